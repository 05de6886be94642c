//! The boundary as a quadrature rule, and the part of it that a parameter moves.

use nalgebra::{Point3, Vector3};

use super::faces::Response;
use super::free::Stir;
use super::integrals::Integrator;
use super::pass::for_each_piece;
use super::{MeasureError, Options};
use crate::boundary::free::{Cover, Piece, Plot};
use crate::boundary::{Layout, Node, Patch, Step, jump};
use crate::design::Part;
use crate::solid::{Motions, Side};

/// A point of a quadrature rule on the boundary.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BoundaryPoint {
    /// Where it lies. In 2D, z is 0.
    pub position: Point3<f64>,
    /// The unit normal that points out of the solid.
    pub normal: Vector3<f64>,
    /// The area, or in 2D the length, that it stands for. It is positive.
    pub weight: f64,
    /// How fast the boundary moves along `normal` as the parameter grows, or 0 if no parameter was named.
    pub velocity: f64,
    /// The [`index`](ActivePrimitive::index) of the primitive that it lies on.
    pub primitive: usize,
}

/// A primitive whose surface is part of the boundary, and is moved by a parameter. The flat ends of an extrusion or of a
/// partial revolution count as a primitive of their own.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ActivePrimitive {
    /// Its number within the part.
    pub index: usize,
    /// What it is, such as `"cylinder"`.
    pub kind: &'static str,
    /// The name given by [`Solid::named`](crate::Solid::named), or its place in an OpenSCAD file.
    pub name: Option<String>,
    /// The area, or in 2D the length, of its boundary that moves.
    pub area: f64,
    /// Its share of the right-hand derivative of the volume, or in 2D of the area.
    pub volume_rate: f64,
}

impl Part {
    /// A quadrature rule on the whole boundary, which integrates smooth functions to about this relative tolerance.
    pub fn boundary(&self, tolerance: f64) -> Result<Vec<BoundaryPoint>, MeasureError> {
        self.rule(None, tolerance)
    }

    /// A quadrature rule on the faces that a parameter moves as it grows. No other face is visited.
    ///
    /// The sum of `f(position) * velocity * weight` is the right-hand derivative of the volume integral of `f`. Where flush
    /// faces are about to open a gap, the rule includes its walls.
    pub fn active_boundary(&self, parameter: &str, tolerance: f64) -> Result<Vec<BoundaryPoint>, MeasureError> {
        self.rule(Some(parameter), tolerance)
    }

    /// The primitives on the [`active_boundary`](Self::active_boundary) of a parameter.
    pub fn active_primitives(&self, parameter: &str) -> Result<Vec<ActivePrimitive>, MeasureError> {
        let mut found = std::collections::BTreeMap::new();
        for point in self.active_boundary(parameter, Options::default().tolerance)? {
            let (index, label) = (point.primitive, &self.scene.labels[point.primitive]);
            let name = || label.name.as_deref().map(str::to_owned);
            let entry = found.entry(index).or_insert_with(|| ActivePrimitive {
                index,
                kind: label.kind,
                name: name(),
                area: 0.0,
                volume_rate: 0.0,
            });
            entry.area += point.weight;
            entry.volume_rate += point.weight * point.velocity;
        }
        Ok(found.into_values().collect())
    }

    fn rule(&self, parameter: Option<&str>, tolerance: f64) -> Result<Vec<BoundaryPoint>, MeasureError> {
        let with_respect_to = Some(parameter.into_iter().map(str::to_owned).collect());
        let motions =
            Integrator::new(self.swept(), &Options { tolerance, with_respect_to, ..Options::default() })?.motions;
        let rule = Rule { motions: &motions, is_whole: parameter.is_none(), tolerance: 0.1 * tolerance };
        let tasks =
            for_each_piece(Cover::new(&self.swept().scene, Some(&motions)), Vec::new, |points, piece| match piece {
                Piece::Swept(patch) => rule.add_patch(patch, points),
                Piece::Plotted(plot) => rule.add_plot(plot, points),
                Piece::Lost(_) => {}
            });
        Ok(tasks.concat())
    }
}

/// A rule on the whole boundary, or on what the one parameter of the motions moves.
struct Rule<'a> {
    motions: &'a Motions,
    is_whole: bool,
    tolerance: f64,
}

impl Rule<'_> {
    fn add_patch(&self, patch: &Patch<'_>, points: &mut Vec<BoundaryPoint>) {
        let (scene, motions) = (patch.scene, self.motions);
        let moves = |&sheet: &usize| !motions.parameters(scene.sheets[sheet].literals.iter().copied()).is_empty();
        let Some(sheet) = patch.sheet.filter(|sheet| self.is_whole || moves(sheet)) else { return };
        let layout = Layout::new(patch, Some(motions));
        for cell in &layout.cells {
            let before = jump(scene, &cell.formula);
            let still = cell.formula.literals(scene).next().filter(|_| self.is_whole && before != 0);
            let movers = Response::new(scene, motions, sheet, cell, &cell.sample, before).movers;
            let moving =
                movers.iter().filter(|mover| mover.step.side == Side::Right).map(|m| (m.literal, Some(m.mode), m.jump));
            for (literal, mode, jump) in moving.chain(still.map(|literal| (literal, None, before))) {
                let (motion, sign) = (motions.of(literal), f64::from(jump));
                layout.visit_rule(cell, self.tolerance, |Node { point, normal, weight }| {
                    let velocity =
                        mode.map_or(0.0, |mode| sign * motion.modes[mode].velocity(&motion.basis(&point, &normal)));
                    let (position, primitive) = ((point + scene.origin).into(), scene.literals[literal].primitive);
                    points.push(BoundaryPoint { position, normal: normal * sign, weight, velocity, primitive });
                });
            }
        }
    }

    fn add_plot(&self, plot: &Plot<'_>, points: &mut Vec<BoundaryPoint>) {
        let step = Step { parameter: 0, side: Side::Right };
        for region in &plot.regions {
            let stir = Stir::new(plot, region, self.motions);
            let layers = stir.layers(Some(step).filter(|_| !self.is_whole));
            for layer in layers.iter().filter(|layer| self.is_whole || stir.is_moved(layer, 0)) {
                let primitive = plot.members[layer.member].primitive;
                plot.visit_rule(region, self.tolerance, |spot, weight| {
                    let (position, velocity) =
                        ((spot.point + plot.scene.origin).into(), stir.velocity(layer, &spot.point, step));
                    points.push(BoundaryPoint {
                        position,
                        normal: spot.normal * f64::from(layer.jump),
                        weight,
                        velocity,
                        primitive,
                    });
                });
            }
        }
    }
}
