//! Functions of numbers and of vectors of numbers.
//!
//! They round as OpenSCAD's do, not as well as they might: models compare and floor their results, and `log(1000)`
//! there is just short of 3.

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

/// An angle in degrees. It is made whole if `is_exact` for the whole angle, so that `asin(sin(89)) == 89` holds.
pub fn degrees(radians: Real, is_exact: impl Fn(Real) -> bool) -> Real {
    let degrees = radians.to_degrees();
    let whole = degrees.value().round();
    if is_exact(whole.into()) { degrees.chain(whole, 1.0) } else { degrees }
}

pub fn atan2(y: Real, x: Real) -> Real {
    /// OpenSCAD makes an angle whole that is 2.999e-14 degrees from it, and leaves one that is 3.001e-14 from it.
    const NEARLY_WHOLE: f64 = 3e-14;
    let radians = y.atan2(x);
    degrees(radians, |whole| (radians.value().to_degrees() - whole.value()).abs() < NEARLY_WHOLE)
}

pub fn sin(degrees: Real) -> Real {
    let turn = within(360.0, degrees);
    signed_zero(turn.sin_cos_degrees().0, turn.value() == 180.0)
}

pub fn cos(degrees: Real) -> Real {
    let turn = within(360.0, degrees);
    signed_zero(turn.sin_cos_degrees().1, turn.value() == 270.0)
}

pub fn tan(degrees: Real) -> Real {
    let half_turn = within(180.0, degrees).value();
    let acute = half_turn.min(180.0 - half_turn);
    let tan = match acute {
        0.0 | 90.0 => {
            let (sin, cos) = Real::from(degrees.value()).sin_cos_degrees();
            sin.value() / cos.value()
        }
        30.0 => (3f64.sqrt() / 3.0).copysign(90.0 - half_turn),
        45.0 => 1f64.copysign(90.0 - half_turn),
        60.0 => 3f64.sqrt().copysign(90.0 - half_turn),
        _ => acute.to_radians().tan().copysign(90.0 - half_turn),
    };
    degrees.to_radians().tan().chain(tan, 1.0)
}

/// The same angle from 0 up to `period`.
fn within(period: f64, degrees: Real) -> Real {
    degrees.chain(degrees.value().rem_euclid(period), 1.0)
}

/// One of the two zeros in each turn is negative, which decides whether `atan2` gives 180 or -180.
fn signed_zero(result: Real, is_negative_zero: bool) -> Real {
    if is_negative_zero { result.chain(-0.0, 1.0) } else { result }
}

/// `log(base, x)`, or `log(x)` to base 10.
pub fn log(_: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    match arguments {
        [_] => of_one(arguments, |x| x.ln() / std::f64::consts::LN_10),
        _ => of_two(arguments, |base, x| x.ln() / base.ln()),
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
