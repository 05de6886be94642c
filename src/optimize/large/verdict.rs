//! Deciding when to stop, and what to call it.
//!
//! The *relative slope* is the largest slope that neither constraints nor bounds balance, over the objective's largest
//! slope here or nearby. It is taken from the gradients alone, by projection, so no fault of the Hessian or the trust
//! radius can make it small. A feasible point is a minimum if
//!
//! - the relative slope has vanished and the next step is short, or
//! - the relative slope is slight, and the latest steps together gained less than the tolerance or the noise.
//!
//! The second is for minima that are not unique, around which the slope falls far more slowly than the objective.

use std::collections::VecDeque;

use nalgebra::DVector;

use super::plan::Plan;
use super::search::{FIRST_RADIUS, MOST_NOISE, Search};
use crate::optimize::Reason;
use crate::optimize::oracle::{Point, ROUNDING};
use crate::optimize::sqp::{DEFAULT_TOLERANCE, RUNAWAY};

/// The relative slope that counts as vanished, in tolerances: 1e-7 by default, as in the dense method. It is also the
/// default relative gain that is not worth having: a level set takes five times the steps to come down to 1e-9.
const SETTLED: f64 = 100.0;
/// A tolerance looser than this ends a search sooner, but does not blunt the test for a vanished slope or for a wall.
const COARSEST: f64 = 1e-6;
/// The relative slope that counts as slight, at a tight tolerance and at the loosest. Noise of 1e-6 leaves 1e-3 on a
/// well-conditioned problem, while a kink, a jump or a wall leaves about 1.
const SLIGHT: f64 = 1e-2;
const LOOSEST: f64 = 0.1;
/// Slopes are compared with those within about this distance.
const NEIGHBOURHOOD: f64 = 0.1;
/// The steps whose gains are added up. Quasi-Newton steps gain in bursts, a few steps apart.
const WINDOW: usize = 10;
/// An objective that tends to zero is resolved as if it were this fraction of its variation over a length, and a
/// variable as if it were this fraction of its start.
const SMALLEST_SIZE: f64 = 1e-4;
/// A constraint holds if it is within this many steps of the default tolerance of doing so. A looser tolerance does not
/// widen that, since restoring the last digits takes only a step or two.
const FEASIBLE_STEPS: f64 = 10.0;
/// An inequality this near to its limit may hold up a slope. A step of 1e-3 along a curved one leaves it by less.
const TOUCHING: f64 = 1e-5;
/// Points closer than this are the same place.
const SAME_PLACE: f64 = 1e-5;
/// The radius of a fresh look at one place: beyond noise, and well within the range of a quadratic model.
const RESTART_RADIUS: f64 = 1e-3;
/// Steps in a row that may fail to cut the violation to `HEADWAY` of itself before the objective is set aside. The
/// trust radius reaches its largest in a third as many.
const PATIENCE: usize = 12;
const HEADWAY: f64 = 0.9;

/// What the search has seen of late.
#[derive(Default)]
pub(super) struct Watch {
    /// The objective's largest slope at the points tried, which fades as the search moves on.
    steepest: f64,
    /// The change of slope per unit of distance in the latest trial.
    bend: f64,
    /// The gains in merit of the latest steps on the objective.
    gains: VecDeque<f64>,
    /// Where the search last came to rest, and whether it was restoring.
    rest: Option<(DVector<f64>, bool)>,
    /// Steps in a row that made no headway on a violation greater than themselves, and the violations before them.
    shortfalls: usize,
    mark: Option<DVector<f64>>,
    /// Steps in a row that hardly changed the violation while restoring.
    idle_steps: usize,
}

impl Watch {
    pub fn note_trial(&mut self, steepness: f64, bend: f64) {
        (self.steepest, self.bend) = (self.steepest.max(steepness), if bend.is_finite() { bend } else { 0.0 });
    }
}

/// The slope at the center, with the multipliers that balance most of it.
pub(super) struct Balance {
    /// The direction of steepest feasible descent, as long as the slope along it.
    pub residual: DVector<f64>,
    pub weights: DVector<f64>,
}

impl Search<'_> {
    pub fn balance(&self) -> Balance {
        self.stretched_balance(&DVector::repeat(self.lengths.len(), 1.0))
    }

    /// The balance if each variable's length were multiplied by its `stretch`.
    pub fn stretched_balance(&self, stretch: &DVector<f64>) -> Balance {
        let (mut cone, slack, mut sizes) = (self.region(), self.slack(), Vec::new());
        cone.lower.apply(|room| *room = if *room == 0.0 { 0.0 } else { f64::NEG_INFINITY });
        cone.upper.apply(|room| *room = if *room == 0.0 { 0.0 } else { f64::INFINITY });
        for (plane, j) in cone.planes.iter_mut().zip(1..) {
            if !plane.is_equality && plane.limit > slack[j] / self.norms[j] + TOUCHING * plane.normal.lp_norm(1) {
                plane.normal.fill(0.0);
            }
            plane.limit = 0.0;
            plane.normal.component_mul_assign(stretch);
            sizes.push(plane.normal.try_normalize_mut(0.0).unwrap_or(1.0));
        }
        let descent = cone.project(&-self.slope(&self.center, &self.goal(&self.center)).component_mul(stretch));
        let multipliers = descent.multipliers.component_div(&DVector::from_vec(sizes));
        Balance { residual: descent.point, weights: self.weights_from(&multipliers) }
    }

    /// The largest slope of what is being minimised, by the variables that no bound holds.
    pub fn steepness(&self, point: &Point) -> f64 {
        let slope = self.slope(point, &self.goal(point));
        let is_held = |i: usize| point.x[i] == if slope[i] > 0.0 { self.limits[i].lower } else { self.limits[i].upper };
        (0..slope.len()).filter(|&i| !is_held(i)).map(|i| slope[i].abs()).fold(0.0, f64::max)
    }

    /// The slopes seen nearby count only as far as the curvature here explains them, so a steep start excuses nothing.
    fn reference_slope(&self) -> f64 {
        self.steepness(&self.center).max(self.watch.steepest.min(NEIGHBOURHOOD * self.watch.bend))
    }

    fn relative_slope(&self, balance: &Balance) -> f64 {
        match (balance.residual.amax(), self.restoring) {
            (0.0, _) => 0.0,
            (_, true) => balance.residual.norm() / self.violation(&self.center.values),
            (largest, false) => largest / self.reference_slope(),
        }
    }

    fn shortest_step(&self) -> f64 {
        self.settings.tolerance.min(COARSEST)
    }

    /// For each function, the distance from zero that is as good as none.
    pub fn slack(&self) -> DVector<f64> {
        // A shared length may be far too long for one variable, and then its start is the better guide.
        let sizes = self.center.x.zip_zip_map(&self.start, &self.lengths, |x, start, length| {
            x.abs().max(SMALLEST_SIZE * if start == 0.0 { length } else { start.abs() }).min(length)
        });
        self.center.gradients.abs().tr_mul(&sizes) * (FEASIBLE_STEPS * self.settings.tolerance.min(DEFAULT_TOLERANCE))
            + self.oracle.noise(&self.center) * 2.0
    }

    pub fn is_feasible(&self) -> bool {
        let slack = self.slack();
        self.constraints().all(|j| self.excess(j, self.center.values[j]).abs() <= slack[j])
    }

    /// The gain that is not worth having. The objective's value may be mostly an offset, or may tend to zero, so it is
    /// the yardstick only within limits set by the slopes.
    fn least_gain(&self, balance: &Balance) -> f64 {
        let (here, nearby) = (self.gradient(&self.center, 0).lp_norm(1), self.reference_slope());
        let variation = here.max(nearby / NEIGHBOURHOOD);
        let size = self.center.values[0].abs().max(SMALLEST_SIZE * variation).min(variation);
        // A stated error can be far above the true noise, and the gradients see through it.
        let noise = self.oracle.noise(&self.center).dot(&balance.weights.abs()).min(MOST_NOISE * size);
        self.least_relative_gain() * size + noise
    }

    pub fn least_relative_gain(&self) -> f64 {
        self.settings.tolerance.max(SETTLED * self.settings.tolerance.min(DEFAULT_TOLERANCE))
    }

    /// Takes in a step from `before`, which gained `fall` in merit.
    pub fn note_step(&mut self, before: &Point, length: f64, fall: f64) {
        let violation = self.violation(&self.center.values);
        if self.restoring {
            let is_idle = fall <= self.settings.tolerance * violation * violation;
            self.watch.idle_steps = if is_idle { self.watch.idle_steps + 1 } else { 0 };
            return;
        }
        self.watch.steepest = self.watch.steepest.max(self.steepness(before)) * (-length / NEIGHBOURHOOD).exp();
        if self.watch.gains.len() == WINDOW {
            self.watch.gains.pop_front();
        }
        self.watch.gains.push_back(fall.abs());
        let is_stuck = self.watch.mark.as_ref().is_some_and(|mark| violation > HEADWAY * self.violation(mark));
        if is_stuck && violation > length && !self.is_feasible() {
            self.watch.shortfalls += 1;
        } else {
            (self.watch.shortfalls, self.watch.mark) = (0, Some(self.center.values.clone()));
        }
    }

    fn has_levelled_off(&self, balance: &Balance) -> bool {
        self.watch.gains.len() == WINDOW && self.watch.gains.iter().sum::<f64>() <= self.least_gain(balance)
    }

    fn is_slight(&self, slope: f64) -> bool {
        slope <= self.settings.tolerance.sqrt().clamp(SLIGHT, LOOSEST)
    }

    /// Sets the objective aside if the constraints resist, or if only they are left to settle; or takes it up again.
    pub fn choose_phase(&mut self) {
        if self.restoring != self.is_feasible() {
            return;
        }
        let is_done = || {
            let balance = self.balance();
            self.has_levelled_off(&balance) && self.is_slight(self.relative_slope(&balance))
        };
        if self.restoring || self.watch.shortfalls >= PATIENCE || is_done() {
            (self.watch.shortfalls, self.watch.idle_steps) = (0, 0);
            self.restart(!self.restoring, self.radius.clamp(RESTART_RADIUS, FIRST_RADIUS));
        }
    }

    /// Says so if the center is a minimum.
    pub fn verdict(&self, plan: &Plan) -> Option<Reason> {
        if self.restoring || !self.is_feasible() {
            return None;
        }
        let balance = self.balance();
        let (slope, step, slack) = (self.relative_slope(&balance), plan.step.amax(), self.slack());
        let unused = |j: usize| balance.weights[j].abs() * (self.center.values[j].abs() - slack[j]).max(0.0);
        let is_tight = self.constraints().map(unused).sum::<f64>() <= self.least_gain(&balance);
        let settled = SETTLED * self.shortest_step();
        let has_vanished = slope <= settled && step <= settled;
        let is_level = self.is_slight(slope) && self.has_levelled_off(&balance) && self.wall().is_none();
        (is_tight && (has_vanished || is_level)).then_some(Reason::Optimal { step, slope })
    }

    /// Whether the step is not worth taking.
    pub fn is_spent(&self, plan: &Plan) -> bool {
        // The last of a violation may need a step shorter than any that the objective is worth.
        let shortest = if self.restoring { ROUNDING } else { self.shortest_step() };
        let is_long = plan.step.amax() > shortest && plan.step.iter().all(|entry| entry.is_finite());
        !is_long || self.watch.idle_steps >= WINDOW
    }

    /// Starts afresh when no step is left, and gives the verdict if that has been tried at this place.
    pub fn come_to_rest(&mut self, plan: &Plan) -> Option<Reason> {
        self.watch.idle_steps = 0;
        let restoring = !self.is_feasible();
        let is_same =
            |(place, phase): &(DVector<f64>, bool)| *phase == restoring && self.offset(place).amax() <= SAME_PLACE;
        if restoring != self.restoring || !self.watch.rest.as_ref().is_some_and(is_same) {
            if restoring == self.restoring {
                self.watch.rest = Some((self.center.x.clone(), restoring));
            }
            self.restart(restoring, RESTART_RADIUS);
            return None;
        }
        let slope = self.relative_slope(&self.balance());
        if !self.is_slight(slope) || self.wall().is_some() {
            return Some(self.obstacle());
        }
        let excess = |j: usize| self.excess(j, self.center.values[j]).abs();
        let worst =
            self.constraints().max_by(|&a, &b| (excess(a) / self.norms[a]).total_cmp(&(excess(b) / self.norms[b])));
        Some(match worst {
            Some(j) if restoring => Reason::LeastViolation { constraint: j - 1, violation: excess(j) },
            _ => Reason::Optimal { step: plan.step.amax(), slope },
        })
    }

    fn wall(&self) -> Option<Reason> {
        let (x, cause) = self.oracle.rejection.as_ref()?;
        let distance = self.offset(x).amax();
        (distance <= SAME_PLACE).then(|| Reason::Wall { cause: cause.to_string(), distance })
    }

    pub fn obstacle(&self) -> Reason {
        self.wall().unwrap_or_else(|| Reason::NoDescent { slope: self.relative_slope(&self.balance()) })
    }

    pub fn runaway(&self) -> Option<Reason> {
        let i = self.travel().iter().position(|lengths| lengths.abs() > RUNAWAY)?;
        let unbounded = self.limits[i].width().is_infinite() && self.is_feasible();
        unbounded.then(|| Reason::Unbounded { variable: self.oracle.free[i], value: self.center.x[i] })
    }
}
