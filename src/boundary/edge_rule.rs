//! The edges of a layout as curves in space, and quadrature along them.

use std::f64::consts::PI;

use shapegrad_primitives::{Chart, Form, Lanes, Locus, Pack, Vec3, WIDTH};
use smallvec::{SmallVec, smallvec};

use super::arc::{Arc, Path};
use super::cell_rule::starting_rule;
use super::gaps::{STEEP, TANGENT};
use super::layout::{Edge, Layout};
use super::nodes::{Functions, Nodes};
use super::quadrature::{Blur, Demand, Tally};
use super::rules::{gauss, ring};
use super::wide::{any, wide};
use super::zeros::OFF_CENTRE;

/// The roundings by which a point can miss a surface that it was solved for.
const SLIP: f64 = 16.0;

impl Layout<'_> {
    pub fn edge_point(&self, edge: &Edge, t: f64) -> Vec3 {
        self.arcs[edge.arc].point(self.patch.chart, &self.cutters, t)
    }

    /// The point at a share of an edge's range.
    pub fn edge_point_at(&self, edge: &Edge, share: f64) -> Vec3 {
        self.edge_point(edge, edge.at(share))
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
        let (scene, point) = (self.patch.scene, self.edge_point_at(edge, OFF_CENTRE));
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
    /// times a velocity. This tells whether the rule was exact.
    pub fn integrate_edge(
        &self,
        (edge, range): (&Edge, [f64; 2]),
        sheet: usize,
        degree: Option<usize>,
        demand: Demand<'_>,
        tally: &mut Tally,
        functions: Functions<'_>,
    ) -> bool {
        let (chart, arc, other) = (self.patch.chart, &self.arcs[edge.arc], &self.patch.scene.sheets[sheet].locus);
        let is_bent = !matches!(arc.path, Path::Straight(..)) && other.form != Form::Plane;
        let bend =
            if is_bent { other.bending(&self.edge_point(edge, 0.5 * (range[0] + range[1]))).norm() } else { 0.0 };
        let mut add = |places: [Pack; 2], count: usize, sums: &mut [Pack]| {
            let (nodes, blur) = self.edge_nodes((edge, range), (other, bend), places, count);
            functions(&[nodes], sums);
            blur
        };
        if let Some(rule) = self.exact_rule(arc, range, other, degree) {
            let mut noise = 0.0f64;
            tally.apply(&rule, demand.units.len(), |places, count, sums| {
                noise = add(places, count, sums).of_size.into_iter().fold(noise, f64::max);
            });
            let blur = noise * tally.sizes[0];
            tally.errors.iter_mut().zip(demand.units).for_each(|(error, unit)| *error += blur * unit);
            return true;
        }
        let angle = match () {
            () if arc.is_folded() => PI * (range[1] - range[0]),
            () if chart.is_flat() => 0.0,
            () => arc.u(range[1]) - arc.u(range[0]),
        };
        let (rule, parts) = starting_rule(0.5 * angle);
        tally.integrate_packs(rule, range, parts, demand, &mut |places, count, sums| {
            add([places, [1.0; WIDTH]], count, sums)
        });
        false
    }

    /// The places and weights of an exact rule, if the face and `other` keep their angle all along an arc. They do if both are
    /// flat, or if one is and cuts a true circle from the other.
    fn exact_rule(
        &self,
        arc: &Arc,
        range: [f64; 2],
        other: &Locus,
        degree: Option<usize>,
    ) -> Option<SmallVec<[[f64; 2]; 12]>> {
        let (chart, is_flat, mut rule) = (self.patch.chart, other.form == Form::Plane, SmallVec::new());
        let is_square = || {
            let lean = other.to_world.column(2).normalize().cross(&self.patch.locus.to_world.column(2)).norm();
            (other.form == Form::Sphere || lean <= 8.0 * f64::EPSILON) && Chart::new(other).is_true()
        };
        let [start, turn] = match arc.path {
            _ if self.is_prism() => return Some(smallvec![[0.5 * (range[0] + range[1]), range[1] - range[0]]]),
            Path::Straight(..) if is_flat && chart.is_flat() => {
                gauss((degree? + 3) / 2, range, |t, weight| rule.push([t, weight]));
                return Some(rule);
            }
            Path::Straight(from, to) if is_flat && from[1] == to[1] && self.is_true && !chart.is_round() => {
                [from[0], to[0] - from[0]]
            }
            Path::Ellipse(_) if is_square() => [0.0, PI],
            _ => return None,
        };
        ring(degree? + 2, range.map(|t| start + t * turn), |angle, _, weight| {
            rule.push([(angle - start) / turn, weight / turn])
        });
        Some(rule)
    }

    /// The nodes at some places of an edge where `other` crosses the face and bends so much, and the rounding of their weights.
    fn edge_nodes(
        &self,
        (edge, range): (&Edge, [f64; 2]),
        (other, bend): (&Locus, f64),
        [places, weights]: [Pack; 2],
        count: usize,
    ) -> (Nodes, Blur<Pack>) {
        let (chart, arc, size) = (self.patch.chart, &self.arcs[edge.arc], self.patch.scene.size);
        wide!(zero => {
            let t = zero.load(&places);
            let (u, rate) = arc.u_and_rate(t);
            let curves = chart.curve_and_drift(u);
            let phase = arc.phase(&self.cutters, t, u, &curves.0);
            let ((point, normal, area), tangent) = (self.site(&curves, phase, rate), curves.0.tangent(phase));
            let (mut speed, noise) = match arc.path {
                Path::Straight(from, to) => {
                    ((curves.1.at_phase(phase) * rate + tangent * zero.constant(to[1] - from[1])).norm(), zero)
                }
                Path::Ellipse(half) => {
                    let (climb, sine) = (half.at(t).1[1], other.normals(point).cross(normal));
                    ((rate * rate + climb * climb).sqrt(), zero.constant(bend * f64::EPSILON * size) / sine.dot(sine))
                }
                // The arc runs along the curve as the cutter's slope along it vanishes, and that slope then loses its digits.
                Path::Branch { .. } => {
                    let theirs = other.normals(point);
                    let (slope, square) = (theirs.dot(tangent), tangent.dot(tangent));
                    let bend = square * bend + if chart.is_round() { square.sqrt() } else { zero };
                    let speed = area * theirs.cross(normal).norm() / slope.abs();
                    // If it does so all along, as beside a ruling, the rounding of `u` also moves its ends a long way.
                    let slip = square.sqrt() * SLIP / (slope.abs() * speed.abs() * (range[1] - range[0]));
                    (speed, (bend / (slope * slope) + slip) * (f64::EPSILON * size))
                }
            };
            // At a node that rounding has put on a fold, only the mean speed is known.
            let is_sound = noise.is_below(zero + 0.1) & speed.abs().is_below(zero + f64::INFINITY);
            if any(zero, !is_sound) {
                speed = Lanes::select(is_sound, speed, zero + self.rough_length(edge, range) / (range[1] - range[0]));
            }
            let blur = Blur {
                of_size: Lanes::select(is_sound, noise, zero + 2.0).store(),
                of_unit: Lanes::select(is_sound, (noise * f64::EPSILON).sqrt(), zero).store(),
            };
            (Nodes::new((point, normal, zero.load(&weights) * speed * self.per_thickness()), count), blur)
        })
    }
}
