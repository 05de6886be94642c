//! The mathematical functions, with OpenSCAD's names and conventions: angles are in degrees and `log` is to base 10.

use crate::Real;

#[derive(Clone, Copy)]
pub(super) enum Function {
    Unary(fn(Real) -> Real),
    Stepwise(fn(Real) -> Real),
    Binary(fn(Real, Real) -> Real),
    /// Of any number of arguments, which may stand in square brackets: the first function starts the result from the
    /// first argument, and the second takes in each of the others.
    Fold(fn(Real) -> Real, fn(Real, Real) -> Real),
    /// `pow`, which is `^`.
    Power,
    Integral,
    SurfaceIntegral,
    Initial,
}

pub(super) const FUNCTIONS: [(&str, Function); 24] = [
    ("abs", Function::Unary(Real::abs)),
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
    ("min", Function::Fold(|x| x, |a, b| keeping_nan(a, b, a.min(b)))),
    ("max", Function::Fold(|x| x, |a, b| keeping_nan(a, b, a.max(b)))),
    ("norm", Function::Fold(Real::abs, |a, b| a.hypot(b))),
    ("hypot", Function::Binary(|a, b| a.hypot(b))),
    ("floor", Function::Stepwise(Real::floor)),
    ("ceil", Function::Stepwise(Real::ceil)),
    ("round", Function::Stepwise(Real::round)),
    ("sign", Function::Stepwise(|x| keeping_nan(x, x, x.sign()))),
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

/// An operand that does not exist must not be passed over, as `f64::max` would.
fn keeping_nan(a: Real, b: Real, result: Real) -> Real {
    if a.value().is_nan() || b.value().is_nan() { f64::NAN.into() } else { result }
}
