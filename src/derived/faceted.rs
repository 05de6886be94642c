//! A flat-faced solid in place of a round one.
//!
//! Each convex primitive and each hull becomes the polytope of points on it, each profile a polygon, and each revolution a
//! ring of flat bands. Booleans and maps stay as they are, so every corner keeps its derivatives.

use std::f64::consts::PI;

use shapegrad_primitives::Real;
use shapegrad_primitives::shape::{Generators, Round};

use super::convex::gather::swept_part;
use super::convex::sampling::with_sides;
use super::convex::wrap;
use super::plane::Contours;
use super::sweep::{Turn, revolved_mesh};
use crate::solid::Operation;
use crate::{Solid, SolidError, disc};

/// A flat-faced solid and its deviation, or `None` if the solid has no round face.
type Outcome = Result<Option<(Solid, f64)>, SolidError>;

impl Solid {
    /// The solid with `sides` flat faces to each turn of a round one, and how far those are from it at most. `sides` must be a
    /// multiple of 4. The solid's own [`approximations`](Self::approximations) are for the caller to pass on.
    pub(crate) fn faceted(&self, sides: usize) -> Result<(Self, f64), SolidError> {
        Ok(facet(self, sides)?.unwrap_or_else(|| (self.clone(), 0.0)))
    }
}

fn facet(solid: &Solid, sides: usize) -> Outcome {
    match solid.operation() {
        Operation::Invalid(error) => Err(error.clone()),
        _ if solid.bounds().is_empty() => Ok(None),
        _ if solid.dimension() == Some(2) && solid.bounds().is_finite(2) => {
            let (contours, deviation) = straightened(solid, sides)?;
            Ok((deviation > 0.0).then(|| (contours.into_solid(), deviation)))
        }
        _ if let Some(generators) = solid.recall::<Generators>() => Ok(polytope(generators, sides)),
        Operation::Primitive(primitive) => match primitive.generators() {
            Some(Generators { rounds, .. }) if let [Round { ring: Some(ring), tube: Some(tube), .. }] = rounds[..] => {
                revolution(&disc(tube).translate((ring, 0.0)), 360.0.into(), sides)
            }
            generators => Ok(generators.and_then(|generators| polytope(&generators, sides))),
        },
        Operation::Boolean(kind, operands) => {
            let found: Vec<_> = operands.iter().map(|operand| facet(operand, sides)).collect::<Result<_, _>>()?;
            let Some(deviation) = found.iter().flatten().map(|(_, deviation)| *deviation).reduce(f64::max) else {
                return Ok(None);
            };
            let operands =
                found.into_iter().zip(operands).map(|(new, old)| new.map_or_else(|| old.clone(), |new| new.0));
            Ok(Some((kind.of(operands.collect()), deviation)))
        }
        Operation::Transform(map, inner) => Ok(facet(inner, sides)?
            .map(|(solid, deviation)| (solid.transform(map.linear, map.shift), deviation * map.stretch(3)))),
        Operation::Extrude { profile, height } => {
            Ok(facet(profile, sides)?.map(|(profile, deviation)| (profile.extrude(*height), deviation)))
        }
        Operation::Revolve { profile, degrees } => revolution(profile, *degrees, sides),
        Operation::Empty => Ok(None),
    }
}

fn polytope(generators: &Generators, sides: usize) -> Option<(Solid, f64)> {
    (!generators.rounds.is_empty()).then(|| {
        let points = with_sides(generators, sides, sides);
        let deviation = points.deviation;
        (wrap(Generators { deviation: 0.0, ..points }, 3, "", &mut 0), deviation)
    })
}

/// The outline of a 2D solid in straight pieces, and how far they are from it.
fn straightened(solid: &Solid, sides: usize) -> Result<(Contours, f64), SolidError> {
    let mut contours = Contours::of(solid)?;
    let deviation = super::convex::gather::traced_deviation(solid, &contours) + contours.straighten(sides as f64);
    Ok((Contours { marks: Vec::new(), ..contours }, deviation))
}

fn revolution(profile: &Solid, degrees: Real, sides: usize) -> Outcome {
    let (contours, deviation) = straightened(&swept_part(profile), sides)?;
    let segments = (degrees.value().min(360.0) / 360.0 * sides as f64).ceil().max(1.0) as usize;
    let mesh = revolved_mesh(&contours, Turn { degrees: Some(degrees).filter(|turn| turn.value() < 360.0), segments });
    let sag = profile.bounds().high.x.max(0.0) * (1.0 - (PI / sides as f64).cos());
    Ok(Some((contours.doubts.attach(mesh), deviation + sag)))
}
