//! The number type of a design.

use std::cmp::Ordering;
use std::f64::consts::PI;
use std::fmt;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Rem, Sub, SubAssign};

use super::bends::Bend;
use super::tape::{self, CONSTANT, Rule};
use super::trace::{self, Emit, TRACED};
use crate::implicit::{Builder, Untraceable};

/// Operands of `min` and `max` this close, relative to their size, tie. It admits the rounding of `0.1 + 0.2` against
/// `0.3`, and is far below any step that a user or an optimiser takes on purpose.
const TIE: f64 = 8.0 * f64::EPSILON;

/// A number that remembers how it depends on the parameters of a design.
///
/// It is `Copy`, mixes with `f64` in arithmetic and comparisons, and has the usual functions. [`min`](Self::min),
/// [`max`](Self::max) and [`abs`](Self::abs) give both one-sided derivatives at a tie. Rounding or comparing it is
/// noted, so that a result can warn of a jump.
///
/// It belongs to one run of a design's function, on the thread of that run. Using it anywhere else is reported as an
/// error when the solid is built.
#[derive(Clone, Copy)]
pub struct Real {
    pub(super) value: f64,
    pub(super) node: u32,
    pub(super) tape: u32,
}

impl Real {
    /// Zero.
    pub const ZERO: Self = Self::constant(0.0);
    /// One.
    pub const ONE: Self = Self::constant(1.0);

    /// A number that depends on no parameter.
    pub const fn constant(value: f64) -> Self {
        Self { value, node: CONSTANT, tape: 0 }
    }

    /// The plain value. What is computed from it has no derivative.
    #[inline]
    pub fn value(self) -> f64 {
        self.value
    }

    /// Whether no parameter went into this number.
    #[inline]
    pub fn is_constant(self) -> bool {
        self.node == CONSTANT
    }

    /// Whether the two are one and the same number, and so equal whatever the parameters. Unlike `==`, this notes no jump.
    #[doc(hidden)]
    #[inline]
    pub fn is(self, other: Self) -> bool {
        self.node == other.node && self.value == other.value
    }

    /// The plain value, for use as a count or an index. Results will warn that they can jump.
    #[inline]
    pub fn discrete(self) -> f64 {
        self.switch(self, || (PI * self.value).sin());
        self.decide(self.value.fract() == 0.0);
        self.value
    }

    /// Notes that results jump as this number changes. They will warn with `reason`, and name its parameters.
    #[doc(hidden)]
    #[must_use]
    pub fn jumps(self, reason: &'static str) -> Self {
        tape::note_jump(self, reason);
        self
    }

    /// Applies a function of your own, given its value and its derivative at this number. Its second derivative is not known,
    /// so it has no place in a Hessian, or in the formula of an implicit solid.
    #[inline]
    pub fn chain(self, value: f64, derivative: f64) -> Self {
        match derivative {
            1.0 => Self { value, ..self },
            _ => self.map(value, [derivative, f64::NAN], |_, _, _| trace::refuse(Untraceable::Opaque)),
        }
    }

    /// A number that is known to first order, from its left and right derivatives by some [changes](super::Tape::input_changes).
    #[doc(hidden)]
    pub fn with_slopes(value: f64, slopes: impl IntoIterator<Item = (Self, [f64; 2])>) -> Self {
        let term = |(change, [left, right]): (Self, [f64; 2])| {
            let side = |slope: f64| change.chain(0.0, slope);
            match left == right {
                true => (right != 0.0).then(|| side(right)),
                false => Some(if left < right { side(left).max(side(right)) } else { side(left).min(side(right)) }),
            }
        };
        (slopes.into_iter().filter_map(term).sum::<Self>() + value).to_first_order()
    }

    /// The same number, for a construction that is right only to first order.
    #[doc(hidden)]
    #[must_use]
    pub fn to_first_order(self) -> Self {
        self.map(self.value, [1.0, f64::NAN], |_, x, _| x)
    }

    /// Zero, with no slope and with this number's second derivatives. It corrects a construction that is right to first order.
    #[doc(hidden)]
    #[must_use]
    pub fn second_order_part(self) -> Self {
        self.join(Self::ZERO, 0.0, ([0.0; 2], Bend::Remainder), |_, _, _| trace::refuse(Untraceable::Opaque))
    }

    /// Whether it depends on the coordinates of a formula that is being traced.
    #[doc(hidden)]
    #[inline]
    pub fn is_traced(self) -> bool {
        self.tape == TRACED
    }

    /// A function of this number alone, with its first and its second derivative.
    #[inline]
    pub(super) fn map(self, value: f64, [slope, bend]: [f64; 2], emit: Emit) -> Self {
        self.join(Self::ZERO, value, ([slope, 0.0], Bend::First(bend)), emit)
    }

    #[inline]
    pub(super) fn join(self, other: Self, value: f64, (weights, bend): ([f64; 2], Bend), emit: Emit) -> Self {
        let is_straight = matches!(bend, Bend::NONE | Bend::Product);
        match (self.is_constant(), other.is_constant()) {
            (true, true) => Self::constant(value),
            _ if self.is_traced() | other.is_traced() => trace::write(value, [self, other], emit),
            (false, true) if weights[0] == 1.0 && is_straight => Self { value, ..self },
            (true, false) if weights[1] == 1.0 && is_straight => Self { value, ..other },
            _ => tape::write(value, Rule::Sum, [self, other], (weights, bend)),
        }
    }

    fn kink(self, other: Self, value: f64, rule: Rule, weights: [f64; 2]) -> Self {
        if self.is_constant() && other.is_constant() {
            return Self::constant(value);
        }
        tape::write(value, rule, [self, other], (weights, Bend::NONE))
    }

    #[inline]
    fn decide(self, on_threshold: bool) {
        if self.is_traced() {
            trace::refuse(Untraceable::Jumps);
        } else if !self.is_constant() {
            tape::note_decision(self, on_threshold);
        }
    }

    /// Notes that an operation on two numbers changes its course where `margin` changes sign.
    #[inline]
    fn switch(self, other: Self, margin: impl FnOnce() -> f64) {
        if !self.is_constant() || !other.is_constant() {
            tape::note_switch(margin);
        }
    }

    fn ties(self, other: Self) -> bool {
        (self.value - other.value).abs() <= TIE * self.value.abs().min(other.value.abs())
    }

    /// The greater of two numbers. As with `f64`, a NaN loses.
    pub fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.switch(other, || self.value - other.value);
        match self.value.max(other.value) {
            value if self.is_traced() | other.is_traced() => trace::write(value, [self, other], Builder::max),
            value if self.ties(other) => self.kink(other, value, Rule::Greater, [1.0; 2]),
            value if value == self.value => self,
            _ => other,
        }
    }

    /// The lesser of two numbers. As with `f64`, a NaN loses.
    pub fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.switch(other, || self.value - other.value);
        match self.value.min(other.value) {
            value if self.is_traced() | other.is_traced() => trace::write(value, [self, other], Builder::min),
            value if self.ties(other) => self.kink(other, value, Rule::Lesser, [1.0; 2]),
            value if value == self.value => self,
            _ => other,
        }
    }

    /// The absolute value.
    pub fn abs(self) -> Self {
        self.switch(self, || self.value);
        if self.value == 0.0 && !self.is_traced() {
            return self.kink(self, 0.0, Rule::Greater, [1.0, -1.0]);
        }
        self.map(self.value.abs(), [self.value.signum(), 0.0], |builder, x, _| builder.abs(x))
    }

    /// The length of the vector `(self, other)`, with one-sided derivatives where it is zero.
    pub fn hypot(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        match self.value.hypot(other.value) {
            0.0 if !self.is_traced() && !other.is_traced() => self.kink(other, 0.0, Rule::Length, [1.0; 2]),
            length => {
                let weights = [self.value / length, other.value / length];
                self.join(other, length, (weights, Bend::Length(length)), Builder::hypot)
            }
        }
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        self.map(root, [0.5 / root, -0.25 / (root * self.value)], |builder, x, _| builder.sqrt(x))
    }

    /// This number to a whole power.
    pub fn powi(self, exponent: i32) -> Self {
        let term = |factor: f64, less: i32| if factor == 0.0 { 0.0 } else { factor * self.value.powi(exponent - less) };
        let (value, n) = (self.value.powi(exponent), f64::from(exponent));
        self.join(n.into(), value, ([term(n, 1), 0.0], Bend::First(term(n * (n - 1.0), 2))), Builder::pow)
    }

    /// This number to any power.
    pub fn powf(self, exponent: impl Into<Self>) -> Self {
        let exponent = exponent.into();
        let (x, n) = (self.value, exponent.value);
        let value = x.powf(n);
        let by_base = if self.is_constant() || n == 0.0 { 0.0 } else { n * x.powf(n - 1.0) };
        let by_exponent = if exponent.is_constant() || value == 0.0 { 0.0 } else { value * x.ln() };
        let bend = match (self.is_constant(), exponent.is_constant()) {
            (true, true) => 0.0,
            _ if self.is_traced() | exponent.is_traced() => 0.0,
            (true, false) => return exponent.map(value, [by_exponent, by_exponent * x.ln()], |_, x, _| x),
            (false, true) if n == 0.0 || n == 1.0 => 0.0,
            (false, true) => n * (n - 1.0) * x.powf(n - 2.0),
            (false, false) if x > 0.0 => return (self.ln() * exponent).exp().chain(value, 1.0),
            (false, false) => f64::NAN,
        };
        self.join(exponent, value, ([by_base, by_exponent], Bend::First(bend)), Builder::pow)
    }

    /// The exponential function.
    pub fn exp(self) -> Self {
        let value = self.value.exp();
        self.map(value, [value; 2], |builder, x, _| builder.exp(x))
    }

    /// The natural logarithm.
    pub fn ln(self) -> Self {
        self.map(self.value.ln(), [1.0 / self.value, -self.value.powi(-2)], |builder, x, _| builder.ln(x))
    }

    /// The logarithm to base 10.
    pub fn log10(self) -> Self {
        (self.ln() * std::f64::consts::LOG10_E).chain(self.value.log10(), 1.0)
    }

    /// The greatest whole number that is not above this one.
    pub fn floor(self) -> Self {
        self.discrete().floor().into()
    }

    /// The least whole number that is not below this one.
    pub fn ceil(self) -> Self {
        self.discrete().ceil().into()
    }

    /// The nearest whole number, with halves going away from zero.
    pub fn round(self) -> Self {
        self.switch(self, || (PI * self.value).cos());
        self.decide(self.value.fract().abs() == 0.5);
        self.value.round().into()
    }

    /// -1, 0 or 1.
    pub fn sign(self) -> Self {
        self.switch(self, || self.value);
        self.decide(self.value == 0.0);
        Self::constant(if self.value == 0.0 { 0.0 } else { self.value.signum() })
    }
}

impl Default for Real {
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<f64> for Real {
    #[inline]
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl From<i32> for Real {
    fn from(value: i32) -> Self {
        Self::constant(value.into())
    }
}

impl fmt::Debug for Real {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

impl fmt::Display for Real {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

impl<T: Into<Real> + Copy> PartialEq<T> for Real {
    #[inline]
    fn eq(&self, other: &T) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl<T: Into<Real> + Copy> PartialOrd<T> for Real {
    #[inline]
    fn partial_cmp(&self, other: &T) -> Option<Ordering> {
        let other: Real = (*other).into();
        self.switch(other, || self.value - other.value);
        if self.value == other.value {
            (*self - other).decide(true);
        } else {
            self.decide(false);
            other.decide(false);
        }
        self.value.partial_cmp(&other.value)
    }
}

impl Neg for Real {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self.map(-self.value, [-1.0, 0.0], |builder, x, _| builder.neg(x))
    }
}

macro_rules! operator {
    ($trait:ident $method:ident $(, $assign_trait:ident $assign:ident)?; |$a:ident, $b:ident| $body:expr) => {
        impl<T: Into<Real>> $trait<T> for Real {
            type Output = Real;
            #[inline]
            fn $method(self, other: T) -> Real {
                let ($a, $b): (Real, Real) = (self, other.into());
                $body
            }
        }
        impl $trait<Real> for f64 {
            type Output = Real;
            #[inline]
            fn $method(self, other: Real) -> Real {
                Real::constant(self).$method(other)
            }
        }
        $(impl<T: Into<Real>> $assign_trait<T> for Real {
            #[inline]
            fn $assign(&mut self, other: T) {
                *self = (*self).$method(other);
            }
        })?
    };
}

operator!(Add add, AddAssign add_assign; |a, b| a.join(b, a.value + b.value, ([1.0, 1.0], Bend::NONE), Builder::add));
operator!(Sub sub, SubAssign sub_assign; |a, b| a.join(b, a.value - b.value, ([1.0, -1.0], Bend::NONE), Builder::sub));
operator!(Mul mul, MulAssign mul_assign; |a, b| product(a, b));
operator!(Div div, DivAssign div_assign; |a, b| quotient(a, b));
operator!(Rem rem; |a, b| remainder(a, b));

#[inline]
fn product(a: Real, b: Real) -> Real {
    let is_always_zero = |factor: Real| factor.is_constant() && factor.value == 0.0;
    let value = a.value * b.value;
    if is_always_zero(a) || is_always_zero(b) {
        Real::constant(value)
    } else {
        a.join(b, value, ([b.value, a.value], Bend::Product), Builder::mul)
    }
}

#[inline]
fn quotient(a: Real, b: Real) -> Real {
    let value = a.value / b.value;
    // An involute starts at `sqrt((r / base)^2 - 1)` with `r` the base itself, which has a slope only as a constant.
    if value == 1.0 && (a.node, a.tape) == (b.node, b.tape) {
        return Real::ONE;
    }
    let bend = if b.is_constant() { Bend::NONE } else { Bend::Quotient };
    a.join(b, value, ([1.0 / b.value, -value / b.value], bend), Builder::div)
}

fn remainder(a: Real, b: Real) -> Real {
    let value = a.value % b.value;
    let ratio = a / b;
    ratio.switch(ratio, || (PI * ratio.value).sin());
    ratio.decide(value == 0.0 && a.value != 0.0);
    a.join(b, value, ([1.0, -ratio.value.trunc()], Bend::NONE), Builder::sub)
}

impl std::iter::Sum for Real {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
