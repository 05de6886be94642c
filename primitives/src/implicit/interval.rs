//! Ranges of numbers that hold every value which a formula can take.
//!
//! Ends are rounded to nearest, not outwards, so whoever decides a sign from a range must leave a margin.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::scalar::Scalar;

/// The numbers from `low` to `high`, either of which may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The least.
    pub low: f64,
    /// The greatest.
    pub high: f64,
}

impl Interval {
    /// Every number.
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// The numbers between two, in either order. If one is NaN, that is all of them.
    #[inline]
    pub fn between(a: f64, b: f64) -> Self {
        match a.partial_cmp(&b) {
            Some(order) if order.is_le() => Self { low: a, high: b },
            Some(_) => Self { low: b, high: a },
            None => Self::ALL,
        }
    }

    /// Its length.
    #[inline]
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// The least size of its numbers.
    #[inline]
    pub fn least(self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    /// The greatest size of its numbers.
    #[inline]
    pub fn most(self) -> f64 {
        self.high.max(-self.low)
    }

    /// Whether all its numbers are above `margin`, or all below `-margin`.
    #[inline]
    pub fn sign(self, margin: f64) -> Option<bool> {
        (self.least() > margin).then_some(self.low > 0.0)
    }

    /// The numbers that both hold, given that there are some but for rounding.
    #[inline]
    pub fn meet(self, other: Self) -> Self {
        Self::between(self.low.max(other.low), self.high.min(other.high))
    }

    #[inline]
    fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The image under a function that only rises or only falls.
    #[inline]
    fn monotone(self, function: impl Fn(f64) -> f64) -> Self {
        Self::between(function(self.low), function(self.high))
    }

    #[inline]
    fn sizes(self) -> Self {
        Self { low: self.least(), high: self.most() }
    }

    /// The range of a sine wave that has these values at the ends, and a crest at `crest`.
    fn wave(self, ends: [f64; 2], crest: f64) -> Self {
        let holds = |angle: f64| angle + TAU * ((self.low - angle) / TAU).ceil() <= self.high;
        let Self { low, high } = Self::between(ends[0], ends[1]);
        Self { low: if holds(crest + PI) { -1.0 } else { low }, high: if holds(crest) { 1.0 } else { high } }
    }
}

impl Add for Interval {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::between(self.low + other.low, self.high + other.high)
    }
}

impl Neg for Interval {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Sub for Interval {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;
    /// Infinite ends stand for large numbers, so zero times one is zero.
    #[inline]
    fn mul(self, other: Self) -> Self {
        let products = [self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high];
        let [a, b, c, d] = products.map(|product| if product.is_nan() { 0.0 } else { product });
        Self { low: a.min(b).min(c.min(d)), high: a.max(b).max(c.max(d)) }
    }
}

impl Div for Interval {
    type Output = Self;
    #[inline]
    #[allow(clippy::suspicious_arithmetic_impl)] // It multiplies by the reciprocal.
    fn div(self, other: Self) -> Self {
        self * match other {
            Self { low: 0.0, high } if high > 0.0 => Self { low: high.recip(), high: f64::INFINITY },
            _ if other.least() > 0.0 => other.monotone(f64::recip),
            _ => Self::ALL,
        }
    }
}

impl Scalar for Interval {
    #[inline]
    fn plain(value: f64) -> Self {
        Self { low: value, high: value }
    }

    fn sin_cos(self) -> (Self, Self) {
        if self.width() >= TAU || self.width().is_nan() {
            return (Self::between(-1.0, 1.0), Self::between(-1.0, 1.0));
        }
        let (first, last) = (self.low.sin_cos(), self.high.sin_cos());
        (self.wave([first.0, last.0], FRAC_PI_2), self.wave([first.1, last.1], 0.0))
    }

    fn exp(self) -> Self {
        self.monotone(f64::exp)
    }

    fn size(self) -> Self {
        self.sizes()
    }

    fn ln_size(self) -> Self {
        self.sizes().monotone(f64::ln)
    }

    fn odd_sqrt(self) -> Self {
        self.monotone(f64::odd_sqrt)
    }

    /// Across the negative x axis the angle goes on past a half turn, which is right for a formula that is periodic in it.
    fn atan2(self, x: Self) -> Self {
        if self.least() == 0.0 && x.least() == 0.0 {
            return Self::between(-PI, PI);
        }
        let turn = if self.least() == 0.0 && x.high < 0.0 { TAU } else { 0.0 };
        let angle = |y: f64, x: f64| y.atan2(x) + if y.is_sign_negative() { turn } else { 0.0 };
        self.monotone(|y| angle(y, x.low)).join(self.monotone(|y| angle(y, x.high)))
    }

    fn powi(self, exponent: i32) -> Self {
        (if exponent % 2 == 0 { self.sizes() } else { self }).monotone(|x| Scalar::powi(x, exponent))
    }

    fn odd_power(self, exponent: Self) -> Self {
        if exponent.low < 0.0 && self.least() == 0.0 && self.low < 0.0 {
            return Self::ALL;
        }
        self.monotone(|x| (x + 0.0).odd_power(exponent.low))
    }

    fn size_power(self, exponent: Self) -> Self {
        self.sizes().monotone(|x| x.powf(exponent.low))
    }

    fn cubic_root(self, square: Self, cube: Self) -> Self {
        self.monotone(|x| x.cubic_root(square.low, cube.low))
    }

    fn choose(self, above: Self, below: Self) -> Self {
        match self {
            _ if self.low >= 0.0 => above,
            _ if self.high < 0.0 => below,
            _ => above.join(below),
        }
    }

    fn greater(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.max(other.high) }
    }
}
