//! Ways on that gradients do not show, tried before the search ends.
//!
//! A zero slope may be a maximum, a saddle, a plateau (a hole that lies outside its plate) or the edge of a concave
//! kink. A slope that looks negligible may belong to a variable whose length was underestimated. And a wall may block
//! one variable while the others could go on. Each check costs evaluations only where there is a sign of its case.

use std::rc::Rc;

use nalgebra::DVector;

use super::oracle::Point;
use super::scale::skew_direction;
use super::sqp::{FIRST_RADIUS, Sqp};
use super::stop::{Balance, SAME_PLACE, Verdict};
use super::subproblem::Plan;

/// Up to this many variables are tried one by one. More are tried together, in a few skew directions.
const MOST_AXES: usize = 8;
/// The distances tried along a direction in which nothing changes: first for curvature, then for the end of a plateau.
const DISTANCES: [f64; 4] = [0.02, 0.1, 0.35, 1.0];
/// How far the search looks beyond its end, in the direction that it came from.
const OVERSHOOT: f64 = 1e-3;
/// A variable whose terms are below this fraction of the largest has shown no effect but for noise.
const DORMANT: f64 = 1e-9;
/// Gradients that differ by less than this fraction are those of one piece.
const IDENTICAL: f64 = 1e-7;
/// A fall in merit must be this many times its noise to be believed.
const SIGNIFICANT: f64 = 4.0;
/// A length is underestimated if the slope is still the same after it. It is then raised by this factor at a time.
const STRETCH: f64 = 100.0;
const MOST_STRETCHES: usize = 15;

/// How the Lagrangian at a polled point compares with the center's.
enum Finding {
    Better(Rc<Point>),
    Level,
    Worse,
}

impl Sqp<'_> {
    /// Looks for a way on. `None` if there is none.
    pub fn poll(&mut self, plan: &Plan) -> Option<Verdict> {
        let balance = self.balance(plan);
        if self.stretch_lengths(&balance) {
            self.begin_phase(self.restoring);
            return Some(Verdict::PlanAgain);
        }
        let better = self.overshoot(plan).or_else(|| self.search_dormant(&balance))?;
        self.move_to(better);
        self.begin_phase(self.restoring);
        Some(Verdict::Moved)
    }

    /// Tries the variables that have shown no effect; or all of them, before a problem is called infeasible.
    fn search_dormant(&mut self, balance: &Balance) -> Option<Rc<Point>> {
        let is_dormant = |&i: &usize| self.restoring || balance.terms[i] <= DORMANT * balance.terms.amax();
        let dormant: Vec<usize> = (0..self.lengths.len()).filter(is_dormant).collect();
        for direction in self.directions(&dormant) {
            for distance in DISTANCES {
                match self.examine(&(&direction * distance)) {
                    Finding::Better(point) => return Some(point),
                    Finding::Worse if !self.restoring => break,
                    Finding::Worse | Finding::Level => {}
                }
            }
        }
        None
    }

    /// Tries a little further on, in case the search has crept up to an inflection or a concave kink.
    fn overshoot(&mut self, plan: &Plan) -> Option<Rc<Point>> {
        let on_bounds = (0..self.lengths.len()).filter(|&i| self.is_on_bound(i)).count();
        let on_constraints = self.constraints().filter(|&j| self.weights[j] != 0.0).count();
        if on_bounds + on_constraints + plan.sides().count() >= self.lengths.len() {
            return None;
        }
        let behind = self.path.iter().rev().map(|x| self.offset(x)).find(|step| step.amax() > SAME_PLACE)?;
        let ahead = behind.map_with_location(|i, _, step| if self.is_on_bound(i) { 0.0 } else { -step });
        match self.examine(&(ahead.try_normalize(0.0)? * OVERSHOOT)) {
            Finding::Better(point) => Some(point),
            Finding::Level | Finding::Worse => None,
        }
    }

    fn is_on_bound(&self, i: usize) -> bool {
        self.rests_on(i, self.limits[i].lower) || self.rests_on(i, self.limits[i].upper)
    }

    /// Both ways along each of these variables, and along a few combinations of them.
    fn directions(&self, variables: &[usize]) -> Vec<DVector<f64>> {
        let count = variables.len();
        let axes = (0..count).filter(|_| count <= MOST_AXES).map(|k| DVector::from_fn(count, |i, _| f64::from(i == k)));
        let skew = (0..count.min(3)).filter(|_| count > 1).map(|index| skew_direction(count, index));
        let spread = |part: DVector<f64>| {
            let mut whole = DVector::zeros(self.lengths.len());
            variables.iter().zip(&part).for_each(|(&i, &value)| whole[i] = value);
            [whole.clone(), -whole]
        };
        axes.chain(skew).flat_map(spread).collect()
    }

    /// Samples after `step`. A point with a lower Lagrangian is brought back to the constraints before it is judged.
    fn examine(&mut self, step: &DVector<f64>) -> Finding {
        let center = self.center.clone();
        let is_blocked = |i: usize| self.limits[i].clamp(center.x[i] + step[i] * self.lengths[i]) == center.x[i];
        if (0..step.len()).all(is_blocked) {
            return Finding::Worse;
        }
        let Some(point) = self.sample_at(&center, step) else { return Finding::Worse };
        let doubt = SIGNIFICANT * (self.merit_noise(&center) + self.merit_noise(&point)) / 2.0;
        let is_better = |solver: &Self, point: &Point| solver.merit_fall(&(&point.values - &center.values)) > doubt;
        if is_better(self, &point) {
            return Finding::Better(point);
        }
        let rise = (&point.values - &center.values).dot(&self.weights);
        if rise >= -doubt {
            return if rise > doubt { Finding::Worse } else { Finding::Level };
        }
        let back = self.projection(&point, &[], &center.values);
        match back.and_then(|back| self.sample_at(&point, &back)) {
            Some(point) if is_better(self, &point) => Finding::Better(point),
            _ => Finding::Worse,
        }
    }

    /// Raises the length of each unsettled variable for as long as its slope stays the same. Whether any was raised.
    fn stretch_lengths(&mut self, balance: &Balance) -> bool {
        let center = self.center.clone();
        let mut unsettled: Vec<usize> = (0..self.lengths.len()).filter(|&i| !balance.is_settled(i)).collect();
        unsettled.retain(|&i| balance.residual[i].abs() > balance.terms[i] / STRETCH);
        unsettled.truncate(MOST_AXES);
        let before = self.lengths.clone();
        for i in unsettled {
            let mut step = DVector::zeros(self.lengths.len());
            step[i] = -balance.residual[i].signum() * FIRST_RADIUS;
            for _ in 0..MOST_STRETCHES {
                let Some(point) = self.sample_at(&center, &step) else { break };
                let unchanged = (self.slope(&point)[i] / self.slope(&center)[i] - 1.0).abs() < 1.0 / STRETCH;
                if !unchanged || self.lengths[i] * STRETCH > self.limits[i].width() {
                    break;
                }
                self.lengths[i] *= STRETCH;
            }
        }
        self.lengths != before
    }

    /// The pieces that meet at the center, other than its own and those that are known to rise from it.
    pub fn other_pieces(&mut self) -> Vec<Rc<Point>> {
        let mut pieces = vec![self.center.clone()];
        if self.center.sample.on_kink {
            let n = self.lengths.len();
            for direction in self.directions(&(0..n).collect::<Vec<_>>()) {
                let heading = (direction + skew_direction(n, 0) * OVERSHOOT).component_mul(&self.lengths);
                let Some(piece) = self.oracle.evaluate(self.center.x.clone(), heading) else { continue };
                if !pieces.iter().chain(&self.sides).any(|known| self.is_same_piece(known, &piece)) {
                    pieces.push(piece);
                }
            }
        }
        pieces.split_off(1)
    }

    fn is_same_piece(&self, a: &Point, b: &Point) -> bool {
        let tolerance = IDENTICAL + 100.0 * self.step_between(a, b).norm();
        (0..self.weights.len()).all(|j| {
            let (a, b) = (self.gradient(a, j), self.gradient(b, j));
            (&a - &b).norm() <= tolerance.min(0.01) * a.norm().max(b.norm())
        })
    }

    /// Holds each variable that cannot go downhill, because the problem rejects that or the Lagrangian jumps up.
    /// Whether there was one.
    pub fn fence(&mut self, balance: &Balance) -> bool {
        let center = self.center.clone();
        let mut fenced = false;
        for i in (0..self.lengths.len()).filter(|&i| !balance.is_settled(i)) {
            let mut step = DVector::zeros(self.lengths.len());
            step[i] = -balance.residual[i].signum() * SAME_PLACE;
            let jump = STRETCH * SAME_PLACE * balance.terms.amax();
            if self
                .sample_at(&center, &step)
                .is_none_or(|point| (&point.values - &center.values).dot(&self.weights) > jump)
            {
                *(if step[i] > 0.0 { &mut self.limits[i].upper } else { &mut self.limits[i].lower }) = center.x[i];
                fenced = true;
            }
        }
        fenced
    }
}
