//! The operators that give a 2D shape from the boundary of their children.

use super::{Arguments, Shape};
use crate::derived::plane::{Contours, Turning, turns};
use crate::scad::eval::{Evaluator, Outcome};
use crate::{Join, Real, Solid, SolidError};

/// Tracing one line or arc, and building a solid from it, takes about as long as this many operators.
const STEPS_PER_PIECE: usize = 100;
/// What that leaves on the tape and in the solid.
const BYTES_PER_PIECE: usize = 2000;

/// No chord of a round join strays from it by more than this share of the radius, however low `$fn` is.
const COARSEST_JOIN: f64 = 0.25;

impl Evaluator<'_> {
    /// Counts the work that went into some contours.
    pub(super) fn traced(&mut self, contours: Result<Contours, SolidError>) -> Outcome<Contours> {
        let contours = contours.map_err(|error| self.error(error.to_string()))?;
        let pieces = contours.pieces().count();
        self.spend(STEPS_PER_PIECE * pieces)?;
        self.keep(BYTES_PER_PIECE * pieces)?;
        Ok(contours)
    }
}

/// `r` wins over `delta`, and with neither the corners are rounded by 1.
pub fn offset(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let region = Solid::union(evaluator.operands(Some(2), children));
    let (distance, join) = match (arguments["r"].number(), arguments["delta"].number()) {
        (None, Some(delta)) => (delta, if arguments.flag("chamfer") { Join::Chamfer } else { Join::Mitre }),
        (r, _) => (r.unwrap_or(Real::ONE), Join::Round),
    };
    if !distance.value().is_finite() {
        evaluator.warn(|_| "the distance is not finite, so the offset is left out".into());
        return Ok(Shape::Nothing);
    }
    let sides = if join == Join::Round { evaluator.sides(distance * distance.value().signum())? } else { None };
    let turning = sides.map_or(Turning::By(join), |sides| Turning::Chords(chords_per_turn(distance.value(), sides)));
    let contours = evaluator.traced(Contours::of(&region.as_operand()))?;
    if let Some(sides) = sides {
        let turns: f64 = contours.loops.iter().map(|pieces| turns(pieces)).sum();
        evaluator.keep_corners((turns * sides as f64) as usize)?;
    }
    let solid = evaluator.traced(contours.offset(distance, turning))?.into_solid();
    Ok(evaluator.named("offset", solid).into())
}

/// The number of sides goes by way of a tolerance. Its rounding decides whether a join of 7½ chords gets 7 or 8.
fn chords_per_turn(distance: f64, sides: usize) -> f64 {
    let radius = distance.abs().max(f64::MIN_POSITIVE);
    let tolerance = radius * (1.0 - Real::from(180.0 / sides as f64).sin_cos_degrees().1.value());
    (std::f64::consts::PI / (1.0 - (tolerance / radius).min(COARSEST_JOIN)).acos()).min(2.0 * sides as f64)
}

pub fn projection(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let solid = Solid::union(evaluator.operands(Some(3), children));
    evaluator.spend(STEPS_PER_PIECE.saturating_mul(solid.primitives() as usize))?;
    let flat = if arguments.flag("cut") { solid.section() } else { solid.shadow() };
    evaluator.keep(BYTES_PER_PIECE.saturating_mul(flat.primitives() as usize))?;
    Ok(evaluator.named("projection", flat).into())
}
