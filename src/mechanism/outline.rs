//! A solved sketch as a solid.

use shapegrad_mechanisms::{Entity, Sketch, Solution, Stroke};

use crate::derived::plane::{Chains, Course, Piece, Rule};
use crate::{Solid, SolidError};

/// Why a sketch encloses no region.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OutlineError {
    /// At this point, a curve ends alone or more than two do.
    #[error("the curves do not join in pairs at a point; make guides of those that are not part of the outline")]
    Loose(Entity),
    /// This curve has shrunk to nothing.
    #[error("a curve has no length, or no positive radius")]
    Collapsed(Entity),
    /// The curves could not be made into a solid.
    #[error(transparent)]
    Invalid(#[from] SolidError),
}

/// The 2D solid inside a sketch's curves, less its guides. A loop inside another is a hole, and loops may cross.
pub fn region(sketch: &Sketch, solution: &Solution) -> Result<Solid, OutlineError> {
    let piece = |Stroke { entity, ends: [from, to], bend }| {
        let piece = match bend {
            None => Piece::line(from, to),
            Some((centre, radius, sweep)) => (radius.value() > 0.0 && sweep != 0.0).then(|| Piece {
                from,
                to,
                course: Course::Arc { centre, radius: radius * sweep.signum(), sweep },
            }),
        };
        piece.ok_or(OutlineError::Collapsed(entity))
    };
    let strokes = sketch.outline(solution).map_err(OutlineError::Loose)?.into_iter().flatten();
    let chains = Chains { pieces: strokes.map(piece).collect::<Result<_, _>>()?, ..Chains::default() };
    Ok(chains.overlay(Rule::Odd)?.into_solid())
}
