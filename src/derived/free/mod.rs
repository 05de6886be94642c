//! Flat-faced solids that stand in for implicit ones, for whatever needs corners: a hull, an offset, a projection or a mesh.

mod marching;

use std::f64::consts::TAU;

use shapegrad_primitives::implicit::{Implicit, Logic, Outline, Stroke};
use shapegrad_primitives::shape::Region;

use super::plane::Contours;
use super::sweep::Twisted;
use crate::solid::Operation;
use crate::{Solid, SolidError, polygon_with_holes};

/// The facets to a turn of a stand-in that measures are taken of, in 2D and in 3D. A circle is then within 4e-5 of its radius,
/// and a ball within 2e-3.
const FACETS: [f64; 2] = [360.0, 48.0];

/// How fine a stand-in is.
#[derive(Clone, Copy)]
pub(crate) struct Grain {
    /// About how many facets a full turn of a round face gets. None leaves that to each shape.
    pub facets: Option<f64>,
    /// Whether its corners follow the parameters.
    pub is_live: bool,
}

impl Grain {
    pub const MEASURED: Self = Self { facets: None, is_live: true };

    fn facets(self, dimension: usize) -> f64 {
        self.facets.unwrap_or(FACETS[dimension - 2])
    }
}

impl Solid {
    /// The solid as an operand of something that is made from its boundary alone.
    pub(crate) fn as_operand(&self) -> Self {
        match self.contents().has_materials {
            true => Self::invalid(SolidError::Argument(
                "this operation would lose the materials inside it: give the material to its result",
            )),
            false => self.flat_faced(Grain::MEASURED),
        }
    }

    /// The solid with a stand-in for each implicit primitive, marked as an approximation. Its tape must be recording.
    pub(crate) fn flat_faced(&self, grain: Grain) -> Self {
        self.flat_faced_but(grain, &|_| false)
    }

    /// The same, except for the primitives that `is_kept`.
    pub(crate) fn flat_faced_but(&self, grain: Grain, is_kept: &dyn Fn(&Implicit) -> bool) -> Self {
        match self.operation() {
            _ if !self.contents().has_implicits => self.clone(),
            _ if let Some(Twisted { profile, twist }) = self.recall() => {
                let mesh = Contours::of(&profile.flat_faced(grain)).and_then(|contours| {
                    let step = grain.facets.map_or_else(|| twist.plan(&contours).0, |facets| TAU / facets);
                    twist.smooth(contours, step)
                });
                self.labelled(mesh.unwrap_or_else(Self::invalid))
            }
            Operation::Primitive(primitive) => match primitive.region() {
                Region::Implicit(implicit) if !is_kept(implicit) => {
                    let (solid, deviation) = stand_in(implicit, &implicit.logic, (primitive.dimension(), grain));
                    let article = if implicit.name.starts_with('i') { "an" } else { "a" };
                    self.labelled(
                        solid.approximating(format!("{article} {} with flat faces", implicit.name), deviation),
                    )
                }
                _ => self.clone(),
            },
            _ => self.with_operands(|operand| operand.flat_faced_but(grain, is_kept)),
        }
    }
}

/// The stand-in for a part of a primitive's logic, and how far it is from that. Faces that meet at an edge are made apart and
/// joined by a Boolean operation, which keeps the edge sharp and a thin wall whole.
fn stand_in(implicit: &Implicit, logic: &Logic, (dimension, grain): (usize, Grain)) -> (Solid, f64) {
    let region = if dimension == 2 { implicit.domain.with_range(2, 0.0, 0.0) } else { implicit.domain };
    let refined = if matches!(logic, Logic::Kinked(_)) { logic.refined(&region, 0.0) } else { logic.clone() };
    let (inner, is_negated) = if let Logic::Not(inner) = &refined { (&**inner, true) } else { (&refined, false) };
    let is_face = |logic: &Logic| !matches!(logic, Logic::Smooth(leaf) | Logic::Kinked(leaf) if !leaf.is_face);
    match inner {
        Logic::Outline(outline) => chords(outline, grain.facets(2)),
        Logic::All(operands) | Logic::Any(operands) if implicit.name != "blend" && operands.iter().all(is_face) => {
            let part = |operand: &Logic| {
                stand_in(implicit, &if is_negated { !operand.clone() } else { operand.clone() }, (dimension, grain))
            };
            let (solids, deviations): (Vec<Solid>, Vec<f64>) = operands.iter().map(part).unzip();
            let is_union = matches!(inner, Logic::Any(_)) != is_negated;
            (
                if is_union { Solid::union(solids) } else { Solid::intersection(solids) },
                deviations.into_iter().fold(0.0, f64::max),
            )
        }
        _ => marching::march(
            if refined.is_resolved() { &refined } else { logic },
            &region,
            dimension,
            (grain.facets(dimension), grain.is_live),
        ),
    }
}

fn chords(outline: &Outline, facets: f64) -> (Solid, f64) {
    let mut deviation = 0.0f64;
    let mut corners = |stroke: &Stroke| {
        let turn =
            stroke.velocity(0.0).angle(&stroke.velocity(0.5)) + stroke.velocity(0.5).angle(&stroke.velocity(1.0));
        let count = (turn / TAU * facets).ceil().max(1.0);
        let shares = (0..count as usize).map(|index| [index as f64 / count, (index + 1) as f64 / count]);
        for [from, a, b, to] in shares.clone().map(|range| stroke.hull(range)) {
            // A cubic strays from its chord by at most three quarters of what its control points do.
            deviation = [a, b]
                .iter()
                .fold(deviation, |most, arm| most.max(0.75 * (arm - from).perp(&(to - from).normalize()).abs()));
        }
        shares.map(|[share, _]| stroke.live(share)[0]).collect::<Vec<_>>()
    };
    let loops: Vec<Vec<_>> = outline.loops().map(|strokes| strokes.iter().flat_map(&mut corners).collect()).collect();
    (polygon_with_holes(loops), deviation)
}
