//! Ways on that gradients do not show, tried before the search ends.
//!
//! A zero slope may be a maximum, a saddle, a plateau (a hole that lies outside its plate) or the edge of a concave
//! kink. A slope that looks negligible may belong to a variable whose length was underestimated. And a wall may block
//! one variable while the others could go on. Each check costs evaluations only where there is a sign of its case.

use std::rc::Rc;

use nalgebra::DVector;

use super::kink::CURVED;
use super::oracle::Point;
use super::scale::skew_direction;
use super::sqp::{FIRST_RADIUS, Sqp};
use super::step::TILT;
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
/// The least curvature that one variable is given beside another, so that the Hessian can still be factorised.
const SLIGHTEST: f64 = 1e-12;
/// Gradients that differ by less than this fraction are those of one piece.
const IDENTICAL: f64 = 1e-7;
/// A slope, or a violation, that changes by less than this over a long step has not responded to it.
const UNCHANGED: f64 = 0.01;
/// A rise that is this many times what the slopes could cause is a jump.
const JUMP: f64 = 100.0;
/// A fall in merit must be this many times its noise to be believed.
const SIGNIFICANT: f64 = 1.5;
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
        if self.center.sample.objective.is_none() && self.center.values[0] == 0.0 && !self.restoring {
            // No change is less than none.
            return None;
        }
        let balance = self.balance(plan);
        if self.stretch_lengths(&balance) {
            self.begin_phase(self.restoring);
            return Some(Verdict::PlanAgain);
        }
        let better = self.overshoot(plan).or_else(|| self.search_dormant(&balance))?;
        self.move_to(better);
        self.begin_phase(self.restoring);
        // A variable may have been left behind because its effect is slight, so each gets a curvature to match.
        let terms = balance.terms.sup(&self.terms_at(&self.center));
        if !self.restoring && terms.amax() > 0.0 {
            self.hessian.matrix.set_diagonal(&terms.map(|term| term.max(SLIGHTEST * terms.amax()) / FIRST_RADIUS));
        }
        Some(Verdict::Moved)
    }

    /// Tries the variables that have shown no effect; or all of them, before a problem is called infeasible.
    fn search_dormant(&mut self, balance: &Balance) -> Option<Rc<Point>> {
        let here = self.terms_at(&self.center);
        let is_dormant = |&i: &usize| {
            let began_level = self.center.x[i] == self.path[0][i] && here[i] <= DORMANT * balance.terms[i];
            self.restoring
                || began_level
                || balance.is_untouched(i)
                || balance.terms[i] <= DORMANT * balance.terms.amax()
        };
        let dormant: Vec<usize> = (0..self.lengths.len()).filter(is_dormant).collect();
        // Where the constraints leave a choice of way, the objective makes it.
        let (mut directions, objective) = (self.directions(&dormant), self.gradient(&self.center, 0));
        directions.sort_by(|a, b| a.dot(&objective).total_cmp(&b.dot(&objective)));
        for direction in directions {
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

    pub fn is_on_bound(&self, i: usize) -> bool {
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
            Some(point) if self.merit_fall(&(&point.values - &center.values)) >= -doubt => Finding::Level,
            _ => Finding::Worse,
        }
    }

    /// Raises the length of each unsettled variable for as long as its slope stays the same. Whether any was raised.
    fn stretch_lengths(&mut self, balance: &Balance) -> bool {
        let center = self.center.clone();
        let mut unsettled: Vec<usize> = (0..self.lengths.len()).filter(|&i| balance.is_untouched(i)).collect();
        unsettled.truncate(MOST_AXES);
        let before = self.lengths.clone();
        for i in unsettled {
            let mut step = DVector::zeros(self.lengths.len());
            step[i] = -balance.residual[i].signum() * FIRST_RADIUS;
            for _ in 0..MOST_STRETCHES {
                let Some(point) = self.sample_at(&center, &step) else { break };
                let unchanged = (self.slope(&point)[i] / self.slope(&center)[i] - 1.0).abs() < UNCHANGED;
                let is_held = self.violation(&point.values) > self.violation(&center.values) + UNCHANGED;
                if !unchanged || is_held || self.lengths[i] * STRETCH > self.limits[i].width() {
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
                let heading = (direction + skew_direction(n, 0) * TILT).component_mul(&self.lengths);
                let Some(piece) = self.oracle.evaluate(self.center.x.clone(), heading) else { continue };
                if !pieces.iter().chain(&self.sides).any(|known| self.is_same_piece(known, &piece)) {
                    pieces.push(piece);
                }
            }
        }
        pieces.split_off(1)
    }

    /// Makes a side that all but coincides with the center the center, if there is one. A constraint that is slack on
    /// the center's piece has no multiplier and makes no cut, though it may block the way just across a kink.
    pub fn change_sides(&mut self, balance: &Balance) -> bool {
        let adjoins = |side: &&Rc<Point>| {
            let distance = self.offset(&side.x).amax();
            let rise = (&side.values - &self.center.values).dot(&self.weights);
            let is_continuous = rise <= JUMP * distance * balance.terms.amax() + self.merit_noise(side);
            distance < SAME_PLACE && is_continuous && !self.is_same_piece(side, &self.center)
        };
        let Some(side) = self.sides.iter().rfind(adjoins).cloned() else { return false };
        self.sides = vec![std::mem::replace(&mut self.center, side)];
        self.radius = SAME_PLACE;
        true
    }

    fn is_same_piece(&self, a: &Point, b: &Point) -> bool {
        let tolerance = (IDENTICAL + CURVED * self.step_between(a, b).norm()).min(UNCHANGED);
        (0..self.weights.len()).all(|j| {
            let (a, b) = (self.gradient(a, j), self.gradient(b, j));
            (&a - &b).norm() <= tolerance * a.norm().max(b.norm())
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
            let jump = JUMP * SAME_PLACE * balance.terms.amax();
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
