//! The mathematical functions, with OpenSCAD's names and conventions: angles are in degrees and `log` is to base 10.

use super::formula::Corner;
use crate::Real;

#[derive(Clone, Copy)]
pub(super) enum Function {
    Unary(Unary),
    Stepwise(fn(Real) -> Real),
    Binary(Binary),
    /// `abs`, the length of a vector with one element.
    Absolute,
    /// Of any number of arguments, which may stand in square brackets.
    Fold(Corner),
    /// `pow`, which is `^`.
    Power,
    Integral,
    SurfaceIntegral,
    Initial,
}

pub(super) const FUNCTIONS: [(&str, Function); 24] = [
    ("abs", Function::Absolute),
    ("sqrt", Function::Unary(Unary::Sqrt)),
    ("exp", Function::Unary(Unary::Exp)),
    ("ln", Function::Unary(Unary::Ln)),
    ("log", Function::Unary(Unary::Log)),
    ("sin", Function::Unary(Unary::Sin)),
    ("cos", Function::Unary(Unary::Cos)),
    ("tan", Function::Unary(Unary::Tan)),
    ("asin", Function::Unary(Unary::Asin)),
    ("acos", Function::Unary(Unary::Acos)),
    ("atan", Function::Unary(Unary::Atan)),
    ("atan2", Function::Binary(Binary::Atan2)),
    ("pow", Function::Power),
    ("min", Function::Fold(Corner::Lesser)),
    ("max", Function::Fold(Corner::Greater)),
    ("norm", Function::Fold(Corner::Length)),
    ("hypot", Function::Fold(Corner::Length)),
    ("floor", Function::Stepwise(Real::floor)),
    ("ceil", Function::Stepwise(Real::ceil)),
    ("round", Function::Stepwise(Real::round)),
    ("sign", Function::Stepwise(|x| if x.value().is_nan() { x } else { x.sign() })),
    ("integral", Function::Integral),
    ("surface_integral", Function::SurfaceIntegral),
    ("initial", Function::Initial),
];

pub(super) fn find(name: &str) -> Option<Function> {
    FUNCTIONS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, function)| function)
}

/// A smooth function of one number.
#[derive(Clone, Copy, Debug)]
pub(in crate::study) enum Unary {
    Negate,
    Sqrt,
    Exp,
    Ln,
    Log,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
}

impl Unary {
    pub fn apply(self, x: Real) -> Real {
        match self {
            Self::Negate => -x,
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Log => x.log10(),
            Self::Sin => x.sin_cos_degrees().0,
            Self::Cos => x.sin_cos_degrees().1,
            Self::Tan => {
                let (sin, cos) = x.sin_cos_degrees();
                sin / cos
            }
            Self::Asin => x.asin().to_degrees(),
            Self::Acos => x.acos().to_degrees(),
            Self::Atan => x.atan().to_degrees(),
        }
    }
}

/// A function of two numbers that has no kink.
#[derive(Clone, Copy, Debug)]
pub(in crate::study) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Atan2,
}

impl Binary {
    #[inline]
    pub fn apply(self, a: Real, b: Real) -> Real {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Remainder => a % b,
            Self::Power => a.powf(b),
            Self::Atan2 => a.atan2(b).to_degrees(),
        }
    }
}
