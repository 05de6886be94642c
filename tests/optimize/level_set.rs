//! Least perimeter at a fixed area, by the coefficients of a level set: a degenerate problem with local support.
//!
//! The shape is where a quadratic B-spline on the unit square is positive, traced as a polygon on a finer grid. Only
//! coefficients near the boundary have a slope, and scaling them all changes nothing. The best shape is a disc.

use std::f64::consts::PI;

use shapegrad::optimize::{Optimizer, Outcome, Problem, Rejection, Relation, Sample, Status, Value, Variable};

use crate::many::jitter;

/// Cells of the tracing grid to one of the spline.
const FINENESS: usize = 4;
const AREA: f64 = 0.2;

struct LevelSet {
    /// Coefficients along each side.
    side: usize,
    /// The relative noise on values and slopes, which is not stated.
    noise: f64,
}

type Node = [usize; 2];

impl LevelSet {
    fn cells(&self) -> usize {
        (self.side - 2) * FINENESS
    }

    /// The coefficients that reach a node of the tracing grid, with their weights.
    fn stencil(&self, node: Node) -> impl Iterator<Item = (usize, f64)> {
        let [(i, u), (j, v)] = node.map(|k| {
            let cell = (k / FINENESS).min(self.side - 3);
            let t = k as f64 / FINENESS as f64 - cell as f64;
            (cell, [(1.0 - t) * (1.0 - t) / 2.0, 0.5 + t * (1.0 - t), t * t / 2.0])
        });
        (0..9).map(move |k| ((i + k / 3) * self.side + j + k % 3, u[k / 3] * v[k % 3]))
    }

    fn solve(&self, field: impl Fn(f64, f64) -> f64, relation: Relation, tolerance: f64) -> Outcome {
        let at = |k: usize| (k as f64 - 0.5) / (self.side - 2) as f64;
        let start = (0..self.side * self.side).map(|k| field(at(k / self.side), at(k % self.side)));
        let problem = |x: &[f64], heading: &[f64]| {
            let mut sample = self.evaluate(x, heading)?;
            sample.constraints[0].0 = relation;
            Ok(sample)
        };
        let optimizer = Optimizer::new(start.map(|value| Variable::new(value, -1.0, 1.0))).tolerance(tolerance);
        let outcome = optimizer.minimize(&problem).unwrap();
        let excess = outcome.objective.unwrap() / (2.0 * (PI * AREA).sqrt()) - 1.0;
        let Outcome { iterations, evaluations, reason, .. } = &outcome;
        println!(
            "{0} by {0}: {iterations} steps, {evaluations} evaluations, {excess:.1e} above a disc: {reason}",
            self.side
        );
        outcome
    }

    /// A polygon inscribed in a circle, with sides that subtend at most `θ`, is longer than the circle of its area by
    /// at most `θ² / 24`. No side is longer than a cell's diagonal.
    fn assert_disc(&self, outcome: &Outcome, tolerance: f64) {
        let radius = (AREA / PI).sqrt();
        let polygon = (2f64.sqrt() / self.cells() as f64 / radius).powi(2) / 24.0;
        assert_eq!(outcome.status, Status::Converged, "{}", outcome.reason);
        let excess = outcome.objective.unwrap() / (2.0 * PI * radius) - 1.0;
        assert!(excess.abs() < polygon + tolerance, "{excess}");
        assert!(outcome.constraints[0].violation < (1e-8 + 10.0 * self.noise) * AREA);
        assert!((outcome.constraints[0].multiplier.abs() * radius - 1.0).abs() < 0.01 + tolerance.sqrt());
    }
}

impl Problem for LevelSet {
    fn evaluate(&self, x: &[f64], _: &[f64]) -> Result<Sample, Rejection> {
        let (cells, h) = (self.cells(), 1.0 / self.cells() as f64);
        let nodes = (0..=cells).flat_map(|i| (0..=cells).map(move |j| [i, j]));
        let field: Vec<f64> = nodes.map(|node| self.stencil(node).map(|(k, weight)| weight * x[k]).sum()).collect();
        let at = |[i, j]: Node| field[i * (cells + 1) + j];
        if (0..=cells).any(|k| [[0, k], [k, 0], [cells, k], [k, cells]].into_iter().any(|node| at(node) > 0.0)) {
            return Err(Rejection::new("the shape leaves its box"));
        }
        let (mut perimeter, mut area) = (Value::new(0.0, vec![0.0; x.len()]), Value::new(-AREA, vec![0.0; x.len()]));
        let crossing = |[a, b]: [Node; 2]| {
            [0, 1].map(|k| h * (a[k] as f64 + at(a) / (at(a) - at(b)) * (b[k] as f64 - a[k] as f64)))
        };
        // Adds the effect of a crossing on a function whose gradient by that point is `pull`.
        let add = |function: &mut Value, [a, b]: [Node; 2], pull: [f64; 2]| {
            let along: f64 = (0..2).map(|k| pull[k] * h * (b[k] as f64 - a[k] as f64)).sum();
            for (node, rate) in [(a, -at(b)), (b, at(a))] {
                let rate = along * rate / (at(a) - at(b)).powi(2);
                self.stencil(node).for_each(|(k, weight)| function.gradient[k] += rate * weight);
            }
        };
        for (i, j) in (0..cells).flat_map(|i| (0..cells).map(move |j| (i, j))) {
            let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
            let edge = |k: usize| [corners[k % 4], corners[(k + 1) % 4]];
            let inside = corners.map(|node| at(node) > 0.0);
            for leaving in (0..4).filter(|&k| inside[k] && !inside[(k + 1) % 4]) {
                let entering = (leaving + 1..).find(|k| inside[(k + 1) % 4]).unwrap();
                let (from, to) = (edge(leaving), edge(entering));
                let (p, q) = (crossing(from), crossing(to));
                let length = (q[0] - p[0]).hypot(q[1] - p[1]);
                let tangent = [0, 1].map(|k| (q[k] - p[k]) / length.max(f64::MIN_POSITIVE));
                perimeter.value += length;
                add(&mut perimeter, from, tangent.map(|t| -t));
                add(&mut perimeter, to, tangent);
                area.value += (p[0] * q[1] - p[1] * q[0]) / 2.0;
                add(&mut area, from, [q[1] / 2.0, -q[0] / 2.0]);
                add(&mut area, to, [-p[1] / 2.0, p[0] / 2.0]);
            }
        }
        if perimeter.value == 0.0 {
            return Err(Rejection::new("the shape has vanished"));
        }
        perimeter.value *= 1.0 + self.noise * jitter(x, 0);
        area.value += AREA * self.noise * jitter(x, 1);
        Ok(Sample::new(perimeter).subject_to(Relation::Equal, area))
    }
}

fn square(x: f64, y: f64) -> f64 {
    0.213 - (x - 0.49).abs().max((y - 0.52).abs())
}

#[test]
fn a_square_becomes_a_disc() {
    for side in [16, 32, 71] {
        let problem = LevelSet { side, noise: 0.0 };
        let outcome = problem.solve(square, Relation::Equal, 1e-6);
        problem.assert_disc(&outcome, 1e-5);
        assert_eq!(outcome.x[0], outcome.history[0].x[0], "a coefficient that never had a slope stays");
    }
}

#[test]
fn a_hole_closes_on_the_way() {
    let problem = LevelSet { side: 24, noise: 0.0 };
    let ring = |x: f64, y: f64| (0.3 - (x - 0.5).hypot(1.2 * (y - 0.5))).min((x - 0.53).hypot(y - 0.48) - 0.09);
    problem.assert_disc(&problem.solve(ring, Relation::Equal, 1e-6), 1e-5);
}

#[test]
fn an_island_vanishes_on_the_way() {
    let problem = LevelSet { side: 32, noise: 0.0 };
    let both = |x: f64, y: f64| (0.15 - (x - 0.45).hypot(y - 0.45)).max(0.06 - (x - 0.83).hypot(y - 0.81));
    problem.assert_disc(&problem.solve(both, Relation::AtLeast, 1e-6), 1e-5);
}

#[test]
fn noise_in_the_values_is_survived() {
    let problem = LevelSet { side: 32, noise: 1e-6 };
    problem.assert_disc(&problem.solve(square, Relation::AtLeast, 1e-9), 1e-5);
}

#[test]
fn the_default_tolerance_is_met() {
    let problem = LevelSet { side: 24, noise: 0.0 };
    problem.assert_disc(&problem.solve(square, Relation::Equal, 1e-9), 0.0);
}
