//! `resize`: a stretch from the origin that gives the children a stated size.

use shapegrad_primitives::Frame;

use super::{Arguments, Shape, transforms};
use crate::Real;
use crate::scad::eval::{Evaluator, Outcome};
use crate::scad::value::Value;

/// Placing a face and laying it out takes about as long as this many operators.
const STEPS_PER_FACE: usize = 500;
/// Passing over this many operations on the tape takes about as long as a step.
const OPERATIONS_PER_STEP: usize = 4;

/// A size that is not a positive number leaves its axis alone, unless `auto` gives that the factor of the largest size.
pub fn resize(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let Some(mut solid) = evaluator.unite(children).into_solid() else { return Ok(Shape::Nothing) };
    let dimension = solid.dimension().unwrap_or(3);
    let element = |name: &str, axis: usize| arguments[name].elements()?.get(axis).filter(|_| axis < dimension);
    let wanted = [0, 1, 2].map(|axis| element("newsize", axis).and_then(Value::number).filter(|size| *size > 0.0));
    let is_auto = [0, 1, 2].map(|axis| arguments.flag("auto") || element("auto", axis).is_some_and(Value::is_true));
    if wanted.iter().all(Option::is_none) {
        return Ok(solid.into());
    }

    let (sizes, [faces, operations]) = solid.sizes(wanted.map(|size| size.is_some()));
    if faces == usize::MAX {
        return Err(evaluator.error(crate::BuildError::TooCrowded.to_string()));
    }
    evaluator.spend(faces * STEPS_PER_FACE + operations / OPERATIONS_PER_STEP)?;
    let factors = [0, 1, 2].map(|axis| Some(wanted[axis]? / sizes[axis]?));
    let follows = |axis: usize| axis < dimension && is_auto[axis] && wanted[axis].is_none();
    let given = (0..3).filter_map(|axis| wanted[axis].zip(factors[axis]));
    // The choice makes the model jump, so it is noted only if it is used.
    let is_larger = |a: Real, b: Real| if (0..3).any(follows) { a > b } else { false };
    let Some((_, common)) = given.reduce(|most, next| if is_larger(next.0, most.0) { next } else { most }) else {
        return Ok(Shape::Nothing);
    };
    let factors = [0, 1, 2].map(|axis| factors[axis].unwrap_or(if follows(axis) { common } else { Real::ONE }));

    // A size that is in doubt moves every face, in proportion to its distance from the origin.
    let bounds = *solid.bounds();
    let reach = (0..dimension).map(|axis| bounds.low[axis].abs().max(bounds.high[axis].abs())).fold(0.0, f64::hypot);
    let narrowest = sizes.iter().flatten().fold(f64::INFINITY, |least, size| least.min(size.value()));
    for (what, deviation) in solid.approximations() {
        solid = solid.approximating(what, 2.0 * deviation * reach / narrowest);
    }
    transforms::apply(evaluator, &Frame::scaling(factors), vec![solid.into()])
}
