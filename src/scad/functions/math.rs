//! Functions of numbers and of vectors of numbers.

use std::cmp::Ordering;

use super::Returned;
use crate::Real;
use crate::scad::eval::Evaluator;
use crate::scad::value::Value;

pub fn of_one(arguments: &[Value], function: impl Fn(Real) -> Real) -> Returned {
    Ok(if let &[Value::Number(x)] = arguments { Some(function(x).into()) } else { None })
}

pub fn of_two(arguments: &[Value], function: impl Fn(Real, Real) -> Real) -> Returned {
    Ok(if let &[Value::Number(x), Value::Number(y)] = arguments { Some(function(x, y).into()) } else { None })
}

pub fn tan(degrees: Real) -> Real {
    let (sin, cos) = degrees.sin_cos_degrees();
    let tan = sin / cos;
    // The quotient is a rounding away from `sqrt(3) / 3`, which OpenSCAD gives exactly.
    if sin.value().abs() == 0.5 { tan.chain((3f64.sqrt() / 3.0).copysign(tan.value()), 1.0) } else { tan }
}

/// An inverse function's angle in degrees. One that is whole but for rounding is made so: `asin(0.5) == 30` holds.
pub fn degrees(radians: Real) -> Real {
    let degrees = radians.to_degrees();
    let whole = degrees.value().round();
    if (degrees.value() - whole).abs() <= 4.0 * f64::EPSILON * whole.abs() {
        degrees.chain(whole, 1.0)
    } else {
        degrees
    }
}

pub fn min(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    extreme(evaluator, arguments, Ordering::Less)
}

pub fn max(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    extreme(evaluator, arguments, Ordering::Greater)
}

/// The extreme of some numbers, or of the elements of one vector, which may be of any type that has an order.
fn extreme(evaluator: &mut Evaluator<'_>, arguments: &[Value], wanted: Ordering) -> Returned {
    let candidates = match arguments {
        [Value::List(list)] => list,
        numbers if numbers.iter().all(|value| value.number().is_some()) => numbers,
        _ => return Ok(None),
    };
    evaluator.spend(candidates.len())?;
    let Some((mut best, rest)) = candidates.split_first().map(|(first, rest)| (first.clone(), rest)) else {
        return Ok(None);
    };
    for candidate in rest {
        if let (&Value::Number(a), &Value::Number(b)) = (&best, candidate) {
            // Nothing beats a NaN that comes first.
            if !a.value().is_nan() {
                let extreme = if wanted == Ordering::Less { a.min(b) } else { a.max(b) };
                best = if a.value() == b.value() { evaluator.recorded(extreme) } else { extreme }.into();
            }
        } else if evaluator.order(candidate, &best)? == Some(Some(wanted)) {
            best = candidate.clone();
        }
    }
    Ok(Some(best))
}

pub fn norm(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    let [vector] = arguments else { return Ok(None) };
    let Some(elements) = vector.elements() else { return Ok(Some(Value::Undef)) };
    evaluator.spend(2 * elements.len())?;
    let mut square = Real::ZERO;
    for element in elements {
        let Some(x) = element.number() else { return Ok(None) };
        square += evaluator.recorded(x * x);
    }
    // The length of a zero vector has a kink, which `hypot` knows and the root of a sum does not.
    let length = match square.value() {
        0.0 => elements.iter().filter_map(Value::number).fold(Real::ZERO, Real::hypot),
        _ => square.sqrt(),
    };
    Ok(Some(length.into()))
}

pub fn cross(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    let [a, b] = arguments else { return Ok(None) };
    if let (Some([ax, ay]), Some([bx, by])) = (a.numbers(), b.numbers()) {
        return Ok(Some((ax * by - ay * bx).into()));
    }
    let (Some(a), Some(b)) = (a.numbers::<3>(), b.numbers::<3>()) else { return Ok(None) };
    if !a.iter().chain(&b).all(|x| x.value().is_finite()) {
        return Ok(None);
    }
    let mut minor = |i: usize, j: usize| (evaluator.recorded(a[i] * b[j]) - evaluator.recorded(a[j] * b[i])).into();
    Ok(Some(Value::list([minor(1, 2), minor(2, 0), minor(0, 1)])))
}
