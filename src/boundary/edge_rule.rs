//! The edges of a layout as curves in space, and quadrature along them.

use std::f64::consts::PI;

use shapegrad_primitives::{Form, Vec3};

use super::arc::Path;
use super::cell_rule::{Node, starting_rule};
use super::gaps::{STEEP, TANGENT};
use super::layout::{Edge, Layout};
use super::quadrature::{Blur, Demand, Tally};
use super::rules::{gauss, ring};
use super::zeros::OFF_CENTRE;

impl Layout<'_> {
    pub fn edge_point(&self, edge: &Edge, t: f64) -> Vec3 {
        self.arcs[edge.arc].point(self.patch.chart, &self.cutters, t)
    }

    /// The length of two chords along part of an edge.
    pub fn rough_length(&self, edge: &Edge, [low, high]: [f64; 2]) -> f64 {
        let [from, middle, to] = [low, 0.5 * (low + high), high].map(|t| self.edge_point(edge, t));
        (middle - from).norm() + (to - middle).norm()
    }

    /// Whether an edge is a straight line.
    pub fn is_line(&self, edge: &Edge) -> bool {
        self.arcs[edge.arc].is_line(self.patch.chart)
    }

    /// The sheet whose crossing an edge is, unless it only parts two orders of flush faces.
    pub fn edge_sheet(&self, edge: &Edge) -> Option<usize> {
        self.cutters[self.arcs[edge.arc].cutter].sheet()
    }

    /// That sheet, if it is tangent to the face along the edge.
    pub fn touching(&self, edge: &Edge) -> Option<usize> {
        self.edge_sheet(edge).filter(|_| self.is_touch(edge.arc))
    }

    /// Each sheet through an edge traces it. This gives the one that counts it, and whether that one crosses the face.
    /// A plane is preferred: two cones on one rim, as in a hull, cross along most of it but are tangent at a point.
    pub fn owner(&self, edge: &Edge) -> Option<(usize, bool)> {
        let (scene, point) =
            (self.patch.scene, self.edge_point(edge, edge.range[0] + OFF_CENTRE * (edge.range[1] - edge.range[0])));
        let normal = self.patch.locus.normal(&point);
        let sheets = edge.formula.literals(scene).map(|literal| scene.literals[literal].sheet);
        let ranked = sheets.filter(|&sheet| Some(sheet) != self.patch.sheet).map(|sheet| {
            let sine = scene.sheets[sheet].locus.normal(&point).cross(&normal).norm();
            let sine = if Some(sheet) == self.touching(edge) { 0.0 } else { sine };
            (sine < STEEP, sine < TANGENT, scene.sheets[sheet].locus.form != Form::Plane, sheet)
        });
        ranked.min().map(|(_, is_tangent, _, sheet)| (sheet, !is_tangent))
    }

    /// The unit tangent of the face across an edge, given the sheet that crosses there, if one does.
    pub fn across(&self, edge: &Edge, t: f64, point: &Vec3, crossing: Option<usize>) -> Vec3 {
        let normal = self.patch.locus.normal(point);
        let along = match crossing {
            Some(sheet) => self.patch.scene.sheets[sheet].locus.normal(point).cross(&normal),
            None => {
                let step = 1e-5 * (edge.range[1] - edge.range[0]);
                self.edge_point(edge, t + step) - self.edge_point(edge, t - step)
            }
        };
        normal.cross(&along).normalize()
    }

    /// Integrates by length along part of an edge where `sheet` crosses the face, as [`integrate_cell`](Self::integrate_cell)
    /// does by area. `degree` promises that where the faces keep their angle, each function is a polynomial of that degree
    /// times a velocity.
    pub fn integrate_edge(
        &self,
        (edge, range): (&Edge, [f64; 2]),
        sheet: usize,
        degree: Option<usize>,
        demand: Demand<'_>,
        tally: &mut Tally,
        mut functions: impl FnMut(&Node, &mut [f64]),
    ) {
        let (chart, arc, other) = (self.patch.chart, &self.arcs[edge.arc], &self.patch.scene.sheets[sheet].locus);
        let (middle, scene) = (self.edge_point(edge, 0.5 * (range[0] + range[1])), self.patch.scene);
        let is_branch = matches!(arc.path, Path::Branch { .. });
        let bend = if is_branch && other.form != Form::Plane { other.bending(&middle).norm() } else { 0.0 };
        // Adds one node, and returns the relative rounding error of its weight.
        let mut add = |t: f64, weight: f64, sums: &mut [f64]| {
            let u = arc.u(t);
            let curves = chart.curve_and_drift(u);
            let phase = arc.phase(&self.cutters, t, u, &curves.0);
            let (node, tangent) = (self.node(&curves, phase, 1.0), curves.0.tangent(phase));
            let (speed, noise) = match arc.path {
                Path::Straight(from, to) => {
                    ((curves.1.at_phase(phase) * (to[0] - from[0]) + tangent * (to[1] - from[1])).norm(), 0.0)
                }
                // The arc runs along the curve as the cutter's slope along it vanishes, and that slope then loses its digits.
                Path::Branch { stretch, .. } => {
                    let normal = other.normal(&node.point);
                    let (slope, square) = (normal.dot(&tangent), tangent.norm_squared());
                    let bend = bend * square + if chart.is_round() { square.sqrt() } else { 0.0 };
                    let speed = stretch.at(t).1 * node.weight * normal.cross(&node.normal).norm() / slope.abs();
                    (speed, f64::EPSILON * scene.size * bend / (slope * slope))
                }
            };
            // At a node that rounding has put on a fold, only the mean speed is known.
            let is_sound = noise < 0.1 && speed.is_finite();
            let speed = if is_sound { speed } else { self.rough_length(edge, range) / (range[1] - range[0]) };
            functions(&Node { weight: weight * speed * self.per_thickness(), ..node }, sums);
            if is_sound {
                Blur { of_size: noise, of_unit: (f64::EPSILON * noise).sqrt() }
            } else {
                Blur { of_size: 2.0, of_unit: 0.0 }
            }
        };
        // Between planes, and on a true circle that a plane cuts, the angle between the faces is the same all along.
        let degree = degree.filter(|_| other.form == Form::Plane);
        let level = match arc.path {
            Path::Straight(from, to) if from[1] == to[1] && self.is_true && !chart.is_round() && !chart.is_flat() => {
                Some([from[0], to[0]])
            }
            _ => None,
        };
        if self.is_prism() || (degree.is_some() && (chart.is_flat() || level.is_some())) {
            tally.clear(demand.units.len());
            let mut add = |t: f64, weight: f64| _ = add(t, weight, &mut tally.values);
            match (degree.filter(|_| !self.is_prism()), level) {
                (None, _) => gauss(1, range, add),
                (Some(degree), None) => gauss((degree + 3) / 2, range, add),
                (Some(degree), Some([from, to])) => {
                    ring(degree + 2, range.map(|t| arc.u(t)), |u, _, weight| {
                        add((u - from) / (to - from), weight / (to - from))
                    });
                }
            }
            return tally.sizes.iter_mut().zip(&tally.values).for_each(|(size, value)| *size = value.abs());
        }
        let angle = match arc.path {
            Path::Branch { stretch, .. } if stretch.is_folded() => PI * (range[1] - range[0]),
            _ if chart.is_flat() => 0.0,
            _ => arc.u(range[1]) - arc.u(range[0]),
        };
        let (rule, parts) = starting_rule(0.5 * angle);
        tally.integrate(rule, range, parts, demand, |t, sums| add(t, 1.0, sums));
    }
}
