//! The kinds of number that a program can be run on.
//!
//! Roots, powers and logarithms go on to negative numbers as odd or even functions. A smooth piece of a formula then has
//! values a little beyond the region where it holds, which the search for its edges needs.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::Real;

/// The root of a cubic is sought between these, which are well beyond the ends of a piece of a spline at 0 and 1.
pub(super) const CUBIC_RANGE: [f64; 2] = [-0.75, 1.75];

/// A number, a number with a derivative, or a range of numbers.
pub trait Scalar:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    /// A constant.
    fn plain(value: f64) -> Self;
    /// The sine and the cosine.
    fn sin_cos(self) -> (Self, Self);
    /// The exponential function.
    fn exp(self) -> Self;
    /// The absolute value.
    fn size(self) -> Self;
    /// The logarithm of the absolute value.
    fn ln_size(self) -> Self;
    /// The square root of the absolute value, with the number's sign.
    fn odd_sqrt(self) -> Self;
    /// The angle of the point `(x, self)`.
    fn atan2(self, x: Self) -> Self;
    /// A whole power that is not negative.
    fn powi(self, exponent: i32) -> Self;
    /// A power of the absolute value, with the number's sign.
    fn odd_power(self, exponent: Self) -> Self;
    /// A power of the absolute value.
    fn size_power(self, exponent: Self) -> Self;
    /// The `t` for which `t + square t² + cube t³` is this number. That cubic must rise from -0.75 to 1.75.
    fn cubic_root(self, square: Self, cube: Self) -> Self;
    /// `above` if this number is not negative, and otherwise `below`.
    fn choose(self, above: Self, below: Self) -> Self;
    /// The greater of two.
    fn greater(self, other: Self) -> Self;
}

impl Scalar for f64 {
    #[inline]
    fn plain(value: f64) -> Self {
        value
    }
    #[inline]
    fn sin_cos(self) -> (Self, Self) {
        self.sin_cos()
    }
    #[inline]
    fn exp(self) -> Self {
        self.exp()
    }
    #[inline]
    fn size(self) -> Self {
        self.abs().max(Self::MIN_POSITIVE)
    }
    #[inline]
    fn ln_size(self) -> Self {
        self.size().ln()
    }
    #[inline]
    fn odd_sqrt(self) -> Self {
        self.abs().sqrt().copysign(self)
    }
    #[inline]
    fn atan2(self, x: Self) -> Self {
        self.atan2(x)
    }
    #[inline]
    fn powi(self, exponent: i32) -> Self {
        match exponent {
            1 => self,
            2 => self * self,
            3 => self * self * self,
            _ => self.powi(exponent),
        }
    }
    #[inline]
    fn odd_power(self, exponent: Self) -> Self {
        self.abs().powf(exponent).copysign(self)
    }
    #[inline]
    fn size_power(self, exponent: Self) -> Self {
        self.size().powf(exponent)
    }

    fn cubic_root(self, square: Self, cube: Self) -> Self {
        let mut t = (self / (1.0 + square + cube)).clamp(CUBIC_RANGE[0], CUBIC_RANGE[1]);
        for _ in 0..32 {
            let next = newton(t, [self, square, cube]).clamp(CUBIC_RANGE[0], CUBIC_RANGE[1]);
            // Newton's method squares the error, so after a step this small the next would be below rounding.
            if (next - std::mem::replace(&mut t, next)).abs() <= 1e-9 {
                break;
            }
        }
        t
    }

    #[inline]
    fn choose(self, above: Self, below: Self) -> Self {
        if self >= 0.0 { above } else { below }
    }
    #[inline]
    fn greater(self, other: Self) -> Self {
        self.max(other)
    }
}

/// One step towards the root of a cubic. From the root itself, each step makes one more order of derivatives right.
fn newton<T: Scalar>(t: T, [target, square, cube]: [T; 3]) -> T {
    let slope = T::plain(1.0) + t * (T::plain(2.0) * square + T::plain(3.0) * cube * t);
    t - (t + t * t * (square + cube * t) - target) / slope
}

/// A number with its derivative along one direction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dual {
    /// The number.
    pub value: f64,
    /// Its derivative.
    pub rate: f64,
}

impl Dual {
    /// A function of it, with that function's derivative.
    #[inline]
    fn through(self, value: f64, slope: f64) -> Self {
        Self { value, rate: if self.rate == 0.0 { 0.0 } else { slope * self.rate } }
    }

    /// A power of it that has this value, and this derivative by the base.
    fn raised(self, exponent: Self, value: f64, slope: f64) -> Self {
        let by_exponent = if exponent.rate == 0.0 { 0.0 } else { value * self.value.ln_size() * exponent.rate };
        Self { value, rate: self.through(value, slope).rate + by_exponent }
    }
}

macro_rules! operator {
    ($trait:ident $method:ident |$a:ident, $b:ident| $value:expr, $rate:expr) => {
        impl $trait for Dual {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self, other);
                Self { value: $value, rate: $rate }
            }
        }
    };
}

operator!(Add add |a, b| a.value + b.value, a.rate + b.rate);
operator!(Sub sub |a, b| a.value - b.value, a.rate - b.rate);
operator!(Mul mul |a, b| a.value * b.value, a.rate * b.value + a.value * b.rate);
operator!(Div div |a, b| a.value / b.value, (a.rate - a.value / b.value * b.rate) / b.value);

impl Neg for Dual {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { value: -self.value, rate: -self.rate }
    }
}

impl Scalar for Dual {
    #[inline]
    fn plain(value: f64) -> Self {
        Self { value, rate: 0.0 }
    }
    #[inline]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.value.sin_cos();
        (self.through(sin, cos), self.through(cos, -sin))
    }
    fn exp(self) -> Self {
        let value = self.value.exp();
        self.through(value, value)
    }
    fn size(self) -> Self {
        self.through(self.value.size(), self.value.signum())
    }
    fn ln_size(self) -> Self {
        self.through(self.value.ln_size(), self.value.signum() / self.value.size())
    }
    fn odd_sqrt(self) -> Self {
        let root = self.value.odd_sqrt();
        self.through(root, 0.5 / root.size())
    }
    fn atan2(self, x: Self) -> Self {
        let square = self.value * self.value + x.value * x.value;
        Self { value: self.value.atan2(x.value), rate: (x.value * self.rate - self.value * x.rate) / square }
    }
    #[inline]
    fn powi(self, exponent: i32) -> Self {
        let slope = if exponent == 0 { 0.0 } else { f64::from(exponent) * Scalar::powi(self.value, exponent - 1) };
        self.through(Scalar::powi(self.value, exponent), slope)
    }
    fn odd_power(self, exponent: Self) -> Self {
        let (x, n) = (self.value, exponent.value);
        self.raised(exponent, x.odd_power(n), n * x.size_power(n - 1.0))
    }
    fn size_power(self, exponent: Self) -> Self {
        let (x, n) = (self.value, exponent.value);
        self.raised(exponent, x.size_power(n), n * x.size_power(n - 1.0).copysign(x))
    }
    fn cubic_root(self, square: Self, cube: Self) -> Self {
        newton(Self::plain(self.value.cubic_root(square.value, cube.value)), [self, square, cube])
    }
    #[inline]
    fn choose(self, above: Self, below: Self) -> Self {
        if self.value >= 0.0 { above } else { below }
    }
    #[inline]
    fn greater(self, other: Self) -> Self {
        (self - other).choose(self, other)
    }
}

impl Scalar for Real {
    fn plain(value: f64) -> Self {
        value.into()
    }
    fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }
    fn exp(self) -> Self {
        self.exp()
    }
    fn size(self) -> Self {
        self.abs()
    }
    fn ln_size(self) -> Self {
        self.abs().ln()
    }
    fn odd_sqrt(self) -> Self {
        self.abs().sqrt() * self.value().signum()
    }
    fn atan2(self, x: Self) -> Self {
        self.atan2(x)
    }
    fn powi(self, exponent: i32) -> Self {
        self.powi(exponent)
    }
    fn odd_power(self, exponent: Self) -> Self {
        self.size_power(exponent) * self.value().signum()
    }
    fn size_power(self, exponent: Self) -> Self {
        self.abs().powf(exponent)
    }
    fn cubic_root(self, square: Self, cube: Self) -> Self {
        let root = self.value().cubic_root(square.value(), cube.value());
        newton(newton(root.into(), [self, square, cube]), [self, square, cube])
    }
    fn choose(self, above: Self, below: Self) -> Self {
        if self.value() >= 0.0 { above } else { below }
    }
    fn greater(self, other: Self) -> Self {
        self.max(other)
    }
}
