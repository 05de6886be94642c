//! The mathematical functions, with OpenSCAD's names and conventions: angles are in degrees and `log` is to base 10.

use super::formula::Corner;
use crate::Real;

#[derive(Clone, Copy)]
pub(super) enum Function {
    Unary(fn(Real) -> Real),
    Stepwise(fn(Real) -> Real),
    Binary(fn(Real, Real) -> Real),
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
    ("sqrt", Function::Unary(Real::sqrt)),
    ("exp", Function::Unary(Real::exp)),
    ("ln", Function::Unary(Real::ln)),
    ("log", Function::Unary(Real::log10)),
    ("sin", Function::Unary(|angle| angle.sin_cos_degrees().0)),
    ("cos", Function::Unary(|angle| angle.sin_cos_degrees().1)),
    ("tan", Function::Unary(tangent)),
    ("asin", Function::Unary(|x| x.asin().to_degrees())),
    ("acos", Function::Unary(|x| x.acos().to_degrees())),
    ("atan", Function::Unary(|x| x.atan().to_degrees())),
    ("atan2", Function::Binary(|y, x| y.atan2(x).to_degrees())),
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

fn tangent(angle: Real) -> Real {
    let (sin, cos) = angle.sin_cos_degrees();
    sin / cos
}
