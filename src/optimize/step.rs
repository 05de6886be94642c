//! Trying a step: compare it with the model, correct it for curvature, and resize the trust region.
//!
//! A straight step leaves a curved constraint or kink by the square of its length, and that alone can make a good step
//! look bad (the Maratos effect). Such a step is projected back before it is judged.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::oracle::{MOST_NOISE, Point, ROUNDING, SHORT_STEP};
use super::qp::{self, Row};
use super::scale::skew_direction;
use super::sqp::Sqp;
use super::subproblem::Plan;

/// Fractions of the predicted fall in merit: enough to keep a step, to keep the radius, and to enlarge it.
const ACCEPTABLE: f64 = 0.02;
const FAIR: f64 = 0.2;
const GOOD: f64 = 0.6;
/// A step that does this badly has gone far beyond where any model holds.
const AWFUL: f64 = -10.0;
/// The radius after a good, a poor and a failed step, as a multiple of that step.
const GROWTH: f64 = 2.5;
const MILD_SHRINKAGE: f64 = 0.5;
const SHRINKAGE: f64 = 0.25;
/// Lengths grow with the distance travelled, so a longer step than this is never needed.
const LARGEST_RADIUS: f64 = 10.0;
/// No step may more than double the violation beyond this. Far outside, an objective can fall faster than any penalty.
const TOLERATED_VIOLATION: f64 = 0.5;
/// A predicted fall within this multiple of the noise may come from the noise in a cut or a constraint.
const LOST_IN_NOISE: f64 = 10.0;
/// How many of the latest points a new one is compared with, to learn the noise.
const WITNESSES: usize = 6;
/// A step that ends this near to a bound, relative to its length, was meant to end on it.
const SNAP: f64 = 1e-10;
/// The heading is tilted by this much, so that it picks one side even when the step runs along a kink.
pub(super) const TILT: f64 = 1e-3;

/// A candidate for the next center.
struct Trial {
    point: Rc<Point>,
    /// Its sides, once they have been gathered.
    sides: Option<Vec<Rc<Point>>>,
    /// The fall in merit as a fraction of the predicted one.
    ratio: f64,
}

impl Sqp<'_> {
    /// Moves the center if the step succeeds, and otherwise changes the model so that the next plan differs.
    pub fn try_step(&mut self, plan: &Plan) -> bool {
        let (center, length) = (self.center.clone(), plan.step.amax());
        let Some(point) = self.sample_at(&center, &plan.step) else {
            self.radius = length * SHRINKAGE;
            return false;
        };

        let mut trial = Trial { ratio: self.ratio(plan, &point), point: point.clone(), sides: None };
        if trial.ratio < GOOD {
            trial = self.correct(plan, trial);
        }
        if trial.ratio >= ACCEPTABLE {
            self.accept(plan, trial);
            return true;
        }
        let change = self.slope(&point) - self.slope(&center);
        if self.known_jump.is_none() {
            self.hessian.stiffen_guess(&plan.step, &change);
        }
        // A new cut already keeps the next step from failing in the same way.
        self.radius = length * if self.keep_as_side(point) && trial.ratio > AWFUL { MILD_SHRINKAGE } else { SHRINKAGE };
        false
    }

    fn accept(&mut self, plan: &Plan, trial: Trial) {
        let length = plan.step.amax();
        if trial.ratio >= GOOD {
            self.radius = self.radius.max(GROWTH * length).min(LARGEST_RADIUS);
        } else if trial.ratio < FAIR {
            self.radius = length * MILD_SHRINKAGE;
        }
        let sides =
            trial.sides.unwrap_or_else(|| self.gather_sides(&trial.point, &self.suspects(plan, &trial.point), plan));
        self.learn_curvature(plan, &trial.point, &sides);
        self.checks.note_step(length, plan.predicted <= LOST_IN_NOISE * self.merit_noise(&self.center));
        self.carry_sides_to(&trial.point, sides);
        self.move_to(trial.point);
    }

    /// The functions after a step from `origin`, kept within the limits.
    pub fn sample_at(&mut self, origin: &Point, step: &DVector<f64>) -> Option<Rc<Point>> {
        let x = DVector::from_fn(step.len(), |i, _| {
            let (limit, change) = (&self.limits[i], step[i] * self.lengths[i]);
            let (x, bound) = (origin.x[i] + change, if change > 0.0 { limit.upper } else { limit.lower });
            // The rounding of a subproblem must not lift a variable off its bound, to where a heading may lead out.
            let stays = [limit.lower, limit.upper].contains(&origin.x[i]) && step[i].abs() <= ROUNDING * step.amax();
            match (stays, (x - bound).abs() <= SNAP * change.abs()) {
                (true, _) => origin.x[i],
                (false, true) => bound,
                (false, false) => limit.clamp(x),
            }
        });
        let heading = step + skew_direction(step.len(), 0) * (TILT * step.amax());
        let point = self.oracle.evaluate(x, heading.component_mul(&self.lengths))?;
        // The origin may lie across a kink, which hides the noise, so the other latest points are asked too.
        let latest = self.oracle.recent.iter().rev().skip(1).take(WITNESSES).cloned().chain([self.center.clone()]);
        let witnesses: Vec<_> = latest.filter(|other| self.step_between(other, &point).amax() < SHORT_STEP).collect();
        witnesses.iter().for_each(|other| self.oracle.learn_noise(other, &point, MOST_NOISE));
        Some(point)
    }

    /// The fall in merit from the center, if the functions change by `changes`.
    pub fn merit_fall(&self, changes: &DVector<f64>) -> f64 {
        let values = &self.center.values;
        self.penalty * (self.violation(values) - self.violation(&(values + changes))) - self.weights[0] * changes[0]
    }

    /// The error of the merit, given each function's.
    fn merit_error(&self, errors: &DVector<f64>) -> f64 {
        let counts = |&j: &usize| self.is_equality(j) || self.weights[j] != 0.0 || self.center.values[j] > -errors[j];
        let violation: f64 = self.constraints().filter(counts).map(|j| errors[j] / self.norms[j]).sum();
        self.weights[0] * errors[0] + self.penalty * violation
    }

    /// The error of a difference in merit near `point`.
    pub fn merit_noise(&self, point: &Point) -> f64 {
        2.0 * self.merit_error(&self.oracle.noise(point))
    }

    /// The fall in merit at `point` as a fraction of the predicted one, with the benefit of any doubt.
    fn ratio(&self, plan: &Plan, point: &Point) -> f64 {
        if self.violation(&point.values) > TOLERATED_VIOLATION.max(2.0 * self.violation(&self.center.values)) {
            return -1.0;
        }
        // Across a kink the gradients cannot stand in for noisy values.
        let doubt = match plan.blend.len() {
            1 => self.merit_error(&(self.center.sensitivities() * ROUNDING)),
            _ => 2.0 * self.merit_noise(&self.center),
        };
        let ratio =
            (self.merit_fall(&self.oracle.changes(&self.center, point)) + doubt) / (plan.predicted.max(0.0) + doubt);
        if ratio.is_nan() { -1.0 } else { ratio }
    }

    /// The better of `trial` and its projection onto the constraints and kinks, where that promises to be worth it.
    fn correct(&mut self, plan: &Plan, mut trial: Trial) -> Trial {
        let suspects = if plan.blend.len() > 1 { self.suspects(plan, &trial.point) } else { Vec::new() };
        let mut sides = Vec::new();
        if !suspects.is_empty() {
            sides = self.gather_sides(&trial.point, &suspects, plan);
            trial.sides = Some(sides.clone());
        }
        let length = plan.step.amax();
        let Some(step) = self.projection(&trial.point, &sides, &plan.targets).filter(|step| step.amax() < length)
        else {
            return trial;
        };
        let changes = self.oracle.changes(&self.center, &trial.point)
            + trial.point.gradients.tr_mul(&step.component_mul(&self.lengths));
        let promise = self.merit_fall(&changes) / plan.predicted;
        let held_back = length >= self.radius * (1.0 - SNAP);
        let worthwhile = if trial.ratio < FAIR { promise >= FAIR } else { promise >= GOOD && held_back };
        let Some(point) = worthwhile.then(|| self.sample_at(&trial.point, &step)).flatten() else { return trial };
        let ratio = self.ratio(plan, &point);
        if ratio <= trial.ratio {
            return trial;
        }
        let sides = (!sides.is_empty()).then(|| self.without_own_piece(&point, sides, trial.point));
        Trial { point, sides, ratio }
    }

    /// The sides of `point`, which lies on the piece of `neighbour` or of one of `neighbour`'s `sides`.
    fn without_own_piece(&self, point: &Point, mut sides: Vec<Rc<Point>>, neighbour: Rc<Point>) -> Vec<Rc<Point>> {
        sides.push(neighbour);
        let jump = |side: &Point| (self.slope(side) - self.slope(point)).norm();
        sides.sort_by(|a, b| jump(b).total_cmp(&jump(a)));
        sides.pop();
        sides
    }

    /// The shortest step from `point` to the kinks with its `sides` and to where the constraints take their `targets`.
    pub fn projection(&self, point: &Point, sides: &[Rc<Point>], targets: &DVector<f64>) -> Option<DVector<f64>> {
        // The rows are elastic, since they may contradict each other. This lets each move the point by one length.
        const PULL: f64 = 1.0;
        let n = self.lengths.len();
        let row = |normal: DVector<f64>, constant: f64, least: f64| {
            let size = normal.norm();
            (size > 0.0).then(|| Row {
                normal: normal / size,
                constant: constant / size,
                least,
                most: PULL,
                slack: 0.0,
            })
        };
        let constraint = |j: usize| match self.is_equality(j) || self.weights[j] != 0.0 {
            true => row(self.gradient(point, j), point.values[j] - targets[j], -PULL),
            false => row(self.gradient(point, j), point.values[j], 0.0),
        };
        let kinks = sides.iter().map(|side| self.cut(point, side)).filter_map(|cut| row(cut.normal, cut.height, -PULL));
        let mut rows: Vec<Row> = self.constraints().filter_map(constraint).chain(kinks).collect();
        let mut bounds = self.box_rows(point, n, 1.0);
        // A variable that the step has put on a bound stays there.
        bounds.iter_mut().filter(|bound| bound.constant == 0.0).for_each(|bound| bound.least = -PULL / 2.0);
        rows.extend(bounds);
        let step = qp::solve(DMatrix::identity(n, n), &DVector::zeros(n), &rows)?.point;
        (step.amax() > 0.0).then_some(step)
    }
}
