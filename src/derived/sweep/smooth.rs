//! A twisted or unevenly scaled extrusion with its true faces: a prism, in coordinates that turn and grow with the height.

use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

use shapegrad_primitives::implicit::{Implicit, Logic, Outline, Stroke, Warp};
use shapegrad_primitives::shape::Region;

use super::Twist;
use crate::derived::plane::{Contours, Course, Doubts, Piece, plain};
use crate::solid::{Boolean, Operation};
use crate::{IntoVector, Real, Solid, SolidError, half_space};

/// The coordinates are singular where the scale is 0, which must be clear of the top.
const LEAST_SCALE: f64 = 0.05;
/// The most pieces of a profile times the radians that it turns by, at which the true faces take some seconds to measure.
const MOST_WORK: f64 = 3000.0;

/// What a true twist was made from.
pub(crate) struct Twisted {
    pub profile: Solid,
    pub twist: Twist,
}

impl Solid {
    /// Sweeps a 2D solid along z from 0 to `height`, turning it anticlockwise by `degrees` and then scaling it along x and y, both
    /// evenly with the height.
    ///
    /// It is exact, unless a factor is below 0.05 or the profile is very intricate. It is then approximated by facets.
    #[must_use]
    pub fn extrude_twisted(self, height: impl Into<Real>, degrees: impl Into<Real>, scale: impl IntoVector<2>) -> Self {
        let twist = Twist {
            height: height.into(),
            degrees: degrees.into(),
            scale: scale.into_vector().map(|factor| factor.max(0.0)),
        };
        let is_finite = [twist.degrees, twist.scale[0], twist.scale[1]].iter().all(|x| x.value().is_finite());
        match self.dimension() {
            Some(2) if !is_finite => Self::invalid(SolidError::NotFinite("twist")),
            Some(2) if self.contents().has_materials => self.as_operand(),
            Some(2) if twist.height.value() > 0.0 && twist.height.value().is_finite() => {
                let faceted =
                    || Contours::of(&self).and_then(|contours| twist.smooth(contours.clone(), twist.plan(&contours).0));
                twist.exact(&self).transpose().unwrap_or_else(faceted).unwrap_or_else(Self::invalid)
            }
            _ => self.extrude(twist.height),
        }
    }
}

impl Twist {
    /// The true solid, for a positive height, if it can be had.
    pub fn exact(&self, profile: &Solid) -> Result<Option<Solid>, SolidError> {
        if !profile.bounds().is_finite(2) {
            return Err(SolidError::Unbounded);
        }
        if self.scale.iter().any(|factor| factor.value() < LEAST_SCALE)
            || !profile.approximations().is_empty()
            || profile.bounds().is_empty()
        {
            return Ok(None);
        }
        let mut tracing = Tracing::default();
        let logic = tracing.logic(profile)?;
        if tracing.strokes as f64 * self.degrees.value().abs().to_radians().max(1.0) > MOST_WORK {
            return Ok(None);
        }
        let warp = Warp::Twist {
            turn: self.degrees.to_radians() / self.height,
            growth: self.scale.map(|factor| (factor - 1.0) / self.height),
        };
        let domain = profile.bounds().padded(1e-6 * profile.bounds().half_size().xy().norm()).with_range(
            2,
            0.0,
            self.height.value(),
        );
        let walls = Solid::primitive(Implicit { name: "twisted extrusion", logic, domain, warp });
        let solid = walls & half_space([0.0, 0.0, -1.0], 0.0) & half_space([0.0, 0.0, 1.0], self.height);
        Ok(Some(tracing.doubts.attach(solid).remembering(Twisted { profile: profile.clone(), twist: *self })))
    }
}

#[derive(Default)]
struct Tracing {
    doubts: Doubts,
    strokes: usize,
}

impl Tracing {
    /// Whatever has exact contours is given by those, so that no face is left that is hidden or flush with another.
    fn logic(&mut self, solid: &Solid) -> Result<Logic, SolidError> {
        if !solid.contents().has_implicits && solid.bounds().is_finite(2) {
            let contours = Contours::of(solid)?;
            if contours.marks.is_empty() {
                let loops: Vec<Vec<Stroke>> =
                    contours.loops.iter().map(|pieces| pieces.iter().flat_map(strokes).collect()).collect();
                self.strokes += loops.iter().map(Vec::len).sum::<usize>();
                self.doubts.append(contours.doubts);
                return Ok(if loops.is_empty() {
                    Logic::Constant(false)
                } else {
                    Logic::Outline(Arc::new(Outline::new(loops)))
                });
            }
        }
        let mut operands =
            solid.operands().iter().map(|operand| self.logic(operand)).collect::<Result<Vec<_>, _>>()?.into_iter();
        Ok(match solid.operation() {
            Operation::Boolean(Boolean::Union, _) => Logic::any(operands),
            Operation::Boolean(Boolean::Intersection, _) => Logic::all(operands),
            Operation::Boolean(Boolean::Difference, _) => {
                Logic::all(operands.next().into_iter().chain(operands.map(|cutter| !cutter)))
            }
            Operation::Transform(map, _) if map.values().0.determinant() != 0.0 => {
                Logic::any(operands).pulled_back(&map.inverse())
            }
            Operation::Primitive(primitive) => match primitive.region() {
                Region::Implicit(implicit) => implicit.logic.clone(),
                Region::Within(faces) => Logic::all(faces.iter().map(|face| {
                    Logic::of(shapegrad_primitives::implicit::Program::of(|point| [face.surface.field(point)]), true)
                })),
                _ => Logic::Constant(false),
            },
            _ => Logic::Constant(false),
        })
    }
}

fn strokes(piece: &Piece) -> Vec<Stroke> {
    let Course::Arc { centre, radius, sweep } = piece.course else { return vec![Stroke::Line([piece.from, piece.to])] };
    let (radius, spoke, count) = (
        radius * radius.value().signum(),
        plain(piece.from) - plain(centre),
        (sweep.abs() / FRAC_PI_4).ceil().max(2.0),
    );
    let arc = |index: usize| {
        let angles = [index, index + 1].map(|end| spoke.y.atan2(spoke.x) + sweep * end as f64 / count);
        let start = if index == 0 {
            piece.from
        } else {
            [centre[0] + radius * angles[0].cos(), centre[1] + radius * angles[0].sin()]
        };
        Stroke::Arc { centre, axes: [[radius, Real::ZERO], [Real::ZERO, radius]], angles, start }
    };
    (0..count as usize).map(arc).collect()
}
