//! `hull` and `minkowski`.

use super::{Arguments, Shape};
use crate::Solid;
use crate::derived::sum::sum;
use crate::scad::eval::{Evaluator, Outcome};

/// Finding a point's place in a hull takes about as long as this many operators.
const STEPS_PER_POINT: usize = 20;
/// What a point leaves on the tape and in the solid, on average.
const BYTES_PER_POINT: usize = 100;

impl Evaluator<'_> {
    fn wrapped(&mut self, kind: &'static str, solid: Solid, points: usize) -> Outcome<Solid> {
        self.spend(STEPS_PER_POINT * points)?;
        self.keep(BYTES_PER_POINT * points)?;
        Ok(self.named(kind, solid))
    }
}

pub fn hull(evaluator: &mut Evaluator<'_>, _: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let (hull, points) = Solid::union(evaluator.operands(None, children)).hull_and_work();
    Ok(evaluator.wrapped("hull", hull, points)?.into())
}

/// Children that are empty are left out, rather than making the sum empty.
pub fn minkowski(evaluator: &mut Evaluator<'_>, _: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let mut total = Solid::empty();
    let (empty, operands): (Vec<_>, Vec<_>) =
        evaluator.operands(None, children).partition(|operand| operand.bounds().is_empty());
    if !empty.is_empty() && operands.first().and_then(Solid::dimension) == Some(2) {
        return Ok(Shape::Void(2));
    }
    for operand in operands {
        if total.dimension().is_none() {
            total = operand;
            continue;
        }
        let mut points = 0;
        let sum = sum(&total, &operand, &mut points).map_err(|error| evaluator.error(error.to_string()))?;
        total = evaluator.wrapped("minkowski", sum, points)?;
    }
    Ok(total.into())
}
