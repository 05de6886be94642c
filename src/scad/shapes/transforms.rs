//! Affine maps. A 2D shape takes what each map, on its own, does to x and y.

use shapegrad_primitives::Frame;

use super::primitives::leading_numbers;
use super::{Arguments, Shape};
use crate::Real;
use crate::scad::eval::{Evaluator, Outcome, describe};
use crate::scad::value::Value;

/// A map, with the node that holds it and the operations that compose it with the next.
const BYTES_PER_MAP: usize = 400;

/// Composing two maps takes about as long as this many operators.
const STEPS_PER_MAP: usize = 30;

pub fn apply(evaluator: &mut Evaluator<'_>, frame: &Frame, children: Vec<Shape>) -> Outcome<Shape> {
    evaluator.spend(STEPS_PER_MAP)?;
    let Some(solid) = evaluator.unite(children).into_solid() else { return Ok(Shape::Nothing) };
    if !frame.numbers().iter().all(|number| number.value().is_finite()) {
        evaluator.warn(|_| "this transform has a number that is not finite; its children are left out".into());
        return Ok(Shape::Nothing);
    }
    let acting = if solid.dimension() == Some(2) { frame.flattened() } else { *frame };
    if acting.values().0.determinant() == 0.0 {
        if evaluator.canvas.is_in_hull && solid.dimension() == Some(3) {
            return Ok(solid.squashed(frame).into());
        }
        evaluator.warn(|_| "this transform flattens its children to nothing".into());
        return Ok(Shape::Nothing);
    }
    evaluator.keep(BYTES_PER_MAP)?;
    Ok(solid.transform(frame.linear, frame.shift).into())
}

/// Three numbers, or two and `third`.
fn vector(given: &Value, third: Real) -> Option<[Real; 3]> {
    given.numbers().or_else(|| given.numbers().map(|[x, y]| [x, y, third]))
}

fn warn_of_vector(evaluator: &mut Evaluator<'_>, given: &Value) {
    evaluator.warn(|_| format!("expected a vector of two or three numbers, not {}", describe(given)));
}

/// As [`vector`], or else, with a warning, as much of `default` replaced as can be.
fn vector_or(evaluator: &mut Evaluator<'_>, given: &Value, third: Real, default: [f64; 3]) -> [Real; 3] {
    vector(given, third).unwrap_or_else(|| {
        warn_of_vector(evaluator, given);
        leading_numbers(given, default.map(Real::from))
    })
}

pub fn translate(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Frame {
    let offset = vector(&arguments["v"], Real::ZERO).filter(|offset| offset.iter().all(|x| x.value().is_finite()));
    if offset.is_none() {
        warn_of_vector(evaluator, &arguments["v"]);
    }
    Frame::translation(offset.unwrap_or_default())
}

pub fn scale(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Frame {
    let given = &arguments["v"];
    Frame::scaling(
        given.number().map_or_else(|| vector_or(evaluator, given, Real::ONE, [1.0; 3]), |factor| [factor; 3]),
    )
}

pub fn mirror(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Frame {
    let normal = vector_or(evaluator, &arguments["v"], Real::ZERO, [1.0, 0.0, 0.0]);
    if is_zero(normal) { Frame::identity() } else { Frame::reflection(normal) }
}

fn is_zero(vector: [Real; 3]) -> bool {
    vector.iter().all(|x| x.value() == 0.0) && vector.iter().all(|&x| x == 0.0)
}

/// Turns about x, y and z in that order, or else by one angle about an axis.
pub fn rotate(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Frame {
    let (given, axis) = (&arguments["a"], &arguments["v"]);
    let angles = given.elements().unwrap_or(std::slice::from_ref(given));
    if angles.len() > 3 || angles.iter().any(|angle| angle.finite().is_none()) {
        evaluator.warn(|_| format!("expected an angle or up to three, not {}", describe(given)));
    }
    if given.elements().is_some() {
        if !axis.is_undef() {
            evaluator.warn(|_| "the axis `v` is ignored, since `a` is a vector".into());
        }
        // OpenSCAD reads the angles from the last to the first, and one that is not a number repeats the one before.
        let (mut frame, mut angle) = (None::<Frame>, Real::ZERO);
        for (axis, given) in angles.iter().enumerate().take(3).rev() {
            angle = given.number().unwrap_or(angle);
            if !(angle.is_constant() && angle == 0.0) {
                let turn = Frame::turn(axis, angle);
                frame = Some(frame.map_or(turn, |later| later.after(&turn)));
            }
        }
        return frame.unwrap_or_else(Frame::identity);
    }
    let angle = given.finite().unwrap_or_default();
    if axis.is_undef() {
        return Frame::turn(2, angle);
    }
    let axis = vector_or(evaluator, axis, Real::ZERO, [0.0, 0.0, 1.0]);
    if is_zero(axis) { Frame::identity() } else { Frame::rotation(axis, angle) }
}

/// Entries that are missing are those of the identity. Of the fourth row only the last counts: it divides the rest.
pub fn multmatrix(_: &mut Evaluator<'_>, arguments: &Arguments) -> Frame {
    let given = |row: usize, column: usize| arguments["m"].elements()?.get(row)?.elements()?.get(column)?.number();
    let weight = given(3, 3).unwrap_or(Real::ONE);
    let entry = |row, column| given(row, column).unwrap_or(if row == column { Real::ONE } else { Real::ZERO }) / weight;
    Frame {
        linear: [0, 1, 2].map(|row| [0, 1, 2].map(|column| entry(row, column))),
        shift: [0, 1, 2].map(|row| entry(row, 3)),
    }
}
