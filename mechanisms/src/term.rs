//! Formulas in unknowns and dimensions.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use shapegrad_primitives::Real;
use smallvec::{SmallVec, smallvec};

use crate::program::Op;

/// A number that a solver may change, or a formula of such numbers.
///
/// Plain numbers and [`Real`]s convert into it, and a solution has derivatives by whatever those depend on. A clone is the same
/// number, not a copy, and arithmetic works on references too.
#[derive(Clone)]
pub struct Term(pub(crate) Arc<Node>);

pub(crate) struct Node {
    pub kind: Kind,
    pub operands: SmallVec<[Term; 2]>,
    /// Its value before anything is solved or changed.
    pub start: f64,
}

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Constant,
    Dimension(Real),
    Unknown {
        unit: Unit,
        weight: f64,
    },
    /// The time since the present, which is 0 and has the rate 1.
    Clock,
    /// That of the row with this number.
    Multiplier(usize),
    Apply(Op),
    /// The derivative by time.
    Rate,
    /// The derivative of the first operand by the second, which is a dimension or an unknown.
    Partial,
}

/// What an unknown or a row measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Length,
    Radian,
    /// A pure number that is about 1.
    Ratio,
    /// Anything else. Such a row is scaled by its gradient.
    Other,
}

/// A long sum would overflow the stack if it were dropped recursively.
impl Drop for Node {
    fn drop(&mut self) {
        let mut pending = std::mem::take(&mut self.operands);
        while let Some(term) = pending.pop() {
            if let Some(mut node) = Arc::into_inner(term.0) {
                pending.append(&mut node.operands);
            }
        }
    }
}

impl Term {
    pub(crate) fn leaf(kind: Kind, start: f64) -> Self {
        Self(Arc::new(Node { kind, operands: SmallVec::new(), start }))
    }

    /// A locked dimension: the solver leaves it alone, and [`Solution::set`](crate::Solution::set) changes it.
    pub fn dimension(value: impl Into<Real>) -> Self {
        let value = value.into();
        Self::leaf(Kind::Dimension(value), value.value())
    }

    /// A number that the solver may change from `start`.
    pub fn free(start: f64) -> Self {
        Self::weighted(start, 1.0)
    }

    /// As [`free`](Self::free), where the square of its change counts `weight` times toward the least change.
    pub fn weighted(start: f64, weight: f64) -> Self {
        Self::unknown(start, Unit::Length, weight)
    }

    pub(crate) fn unknown(start: f64, unit: Unit, weight: f64) -> Self {
        Self::leaf(Kind::Unknown { unit, weight }, start)
    }

    /// Its value before anything is solved or changed.
    pub fn start(&self) -> f64 {
        self.0.start
    }

    /// Its start, with the derivatives that it was given if it is a dimension.
    pub(crate) fn real(&self) -> Real {
        if let Kind::Dimension(own) = self.0.kind { own } else { self.start().into() }
    }

    /// Tells one term from another for as long as both exist.
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    pub(crate) fn constant(&self) -> Option<f64> {
        matches!(self.0.kind, Kind::Constant).then_some(self.0.start)
    }

    fn apply(op: Op, a: Self, b: Self) -> Self {
        let start = op.value(a.start(), b.start());
        match (op, a.constant(), b.constant()) {
            (_, Some(_), Some(_)) => start.into(),
            (Op::Mul | Op::Div, Some(0.0), _) | (Op::Mul, _, Some(0.0)) => 0.0.into(),
            (Op::Add, Some(0.0), _) | (Op::Mul, Some(1.0), _) => b,
            (Op::Add | Op::Sub, _, Some(0.0)) | (Op::Mul | Op::Div, _, Some(1.0)) => a,
            _ => Self(Arc::new(Node { kind: Kind::Apply(op), operands: smallvec![a, b], start })),
        }
    }

    fn map(&self, op: Op) -> Self {
        Self::apply(op, self.clone(), self.clone())
    }

    pub(crate) fn rate(&self) -> Self {
        match self.constant() {
            Some(_) => 0.0.into(),
            None => Self(Arc::new(Node { kind: Kind::Rate, operands: smallvec![self.clone()], start: 0.0 })),
        }
    }

    pub(crate) fn partial(&self, by: &Self) -> Self {
        Self(Arc::new(Node { kind: Kind::Partial, operands: smallvec![self.clone(), by.clone()], start: f64::NAN }))
    }

    /// The square root.
    pub fn sqrt(&self) -> Self {
        self.map(Op::Sqrt)
    }

    /// The sine of an angle in radians.
    pub fn sin(&self) -> Self {
        self.map(Op::Sin)
    }

    /// The cosine of an angle in radians.
    pub fn cos(&self) -> Self {
        self.map(Op::Cos)
    }

    /// The exponential function.
    pub fn exp(&self) -> Self {
        self.map(Op::Exp)
    }

    /// The natural logarithm.
    pub fn ln(&self) -> Self {
        self.map(Op::Ln)
    }

    /// The angle of the point `(x, self)`, in radians.
    pub fn atan2(&self, x: impl Into<Self>) -> Self {
        Self::apply(Op::Atan2, self.clone(), x.into())
    }

    /// This number to a whole power.
    pub fn powi(&self, exponent: i32) -> Self {
        let (mut power, mut square, mut rest) = (Self::from(1.0), self.clone(), exponent.unsigned_abs());
        while rest > 0 {
            power = if rest % 2 == 1 { power * &square } else { power };
            (square, rest) = (&square * &square, rest / 2);
        }
        if exponent < 0 { 1.0 / power } else { power }
    }

    /// Converts degrees to radians.
    pub fn to_radians(&self) -> Self {
        self * 1f64.to_radians()
    }

    /// Converts radians to degrees.
    pub fn to_degrees(&self) -> Self {
        self * 1f64.to_degrees()
    }

    /// The same angle, within half a turn of 0. Unlike its sine, this vanishes only once in a turn.
    pub(crate) fn wrapped(&self) -> Self {
        self.sin().atan2(self.cos())
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Term").field("start", &self.start()).finish_non_exhaustive()
    }
}

impl From<f64> for Term {
    fn from(value: f64) -> Self {
        Self::leaf(Kind::Constant, value)
    }
}

impl From<i32> for Term {
    fn from(value: i32) -> Self {
        f64::from(value).into()
    }
}

impl From<Real> for Term {
    fn from(value: Real) -> Self {
        if value.is_constant() { value.value().into() } else { Self::dimension(value) }
    }
}

impl From<&Term> for Term {
    fn from(term: &Term) -> Self {
        term.clone()
    }
}

macro_rules! operator {
    ($trait:ident $method:ident) => {
        operator!($trait $method for Term);
        operator!($trait $method for &Term);
    };
    ($trait:ident $method:ident for $type:ty) => {
        impl<T: Into<Term>> $trait<T> for $type {
            type Output = Term;
            fn $method(self, other: T) -> Term {
                Term::apply(Op::$trait, self.into(), other.into())
            }
        }
        impl $trait<$type> for f64 {
            type Output = Term;
            fn $method(self, other: $type) -> Term {
                Term::apply(Op::$trait, self.into(), other.into())
            }
        }
    };
}

operator!(Add add);
operator!(Sub sub);
operator!(Mul mul);
operator!(Div div);

impl Neg for &Term {
    type Output = Term;
    fn neg(self) -> Term {
        0.0 - self
    }
}

impl Neg for Term {
    type Output = Term;
    fn neg(self) -> Term {
        -&self
    }
}

impl Sum for Term {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.0.into(), Add::add)
    }
}
