//! The iteration, and trying a step.
//!
//! A step is judged by an augmented Lagrangian with its own multipliers,
//!
//! ```text
//! merit(x) = f(x) + Σ λⱼ cⱼ(x) + ½ ρ Σ (violation of cⱼ(x) / normⱼ)²
//! ```
//!
//! A straight step leaves a curved constraint by the square of its length. The term in `λ` prices that at just what it
//! will cost to go back, so a good step needs no correction, and an iteration mostly takes one evaluation. `ρ` is the
//! curvature along the step, a few times over: a step fails if it leaves the constraints by about its own length.

use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use nalgebra::DVector;

use super::memory::Memory;
use super::plan::Plan;
use super::verdict::Watch;
use crate::optimize::oracle::{Oracle, Point, ROUNDING, SHORT_STEP};
use crate::optimize::sqp::Settings;
use crate::optimize::{Iteration, OptimizeError, Outcome, Problem, Reason, Relation, Variable, scale};

/// The first and the largest trust radius. All variables may move at once, so a step as long as the dense method's
/// could carry a level set across zero everywhere. The largest grows once the search has gone further than a length.
pub(super) const FIRST_RADIUS: f64 = 0.02;
const LARGEST_RADIUS: f64 = 0.2;
/// Fractions of the predicted fall in merit: enough to keep a step, and to enlarge the radius.
const ACCEPTABLE: f64 = 0.01;
const GOOD: f64 = 0.5;
/// The radius after a good step, a failed one and a rejected one, as a multiple of that step.
const GROWTH: f64 = 2.5;
const MILD_SHRINKAGE: f64 = 0.5;
const SHRINKAGE: f64 = 0.25;
/// `ρ` as a multiple of the curvature along the step.
const STIFFNESS: f64 = 4.0;
/// The least curvature, relative to the slope. The subproblem loses as many digits as this has zeros.
const LEAST_CURVATURE: f64 = 1e-6;
/// A constraint's norm is at least this fraction of its value, which keeps it meaningful where the gradient vanishes.
const NORM_FLOOR: f64 = 1e-3;
/// While restoring, a norm is renewed only once it is too large by this factor, and so could hide a slope.
const STALE_NORM: f64 = 10.0;
/// A step that ends this near to a bound, relative to its length, was meant to end on it.
const SNAP: f64 = 1e-6;
/// The largest relative mismatch that counts as noise. A field solve on a moving boundary leaves 1e-6.
pub(super) const MOST_NOISE: f64 = 1e-5;
/// Trials in one iteration. Halving the radius from 1 to rounding takes 52, and a few restarts may each do so.
const MOST_TRIALS: usize = 300;

/// The state of a search. Steps and slopes are in units of `lengths`; points and weights are in the problem's units.
pub(super) struct Search<'a> {
    pub oracle: Oracle<'a>,
    pub settings: Settings,
    pub limits: Vec<Variable>,
    pub lengths: DVector<f64>,
    pub start: DVector<f64>,
    /// The current point.
    pub center: Rc<Point>,
    /// What each constraint is divided by to give a distance. The first entry is not used.
    pub norms: DVector<f64>,
    pub memory: Memory,
    pub radius: f64,
    /// Whether the objective is set aside.
    pub restoring: bool,
    pub watch: Watch,
    /// The objective's largest slope by each variable, at any center so far.
    pub peaks: DVector<f64>,
    pub history: Vec<Iteration>,
}

/// Runs a search from `start`.
pub(in crate::optimize) fn run(
    problem: &dyn Problem,
    variables: &[Variable],
    start: Vec<f64>,
    settings: Settings,
    observe: &dyn Fn(&Iteration) -> ControlFlow<()>,
) -> Result<Outcome, OptimizeError> {
    let mut search = Search::new(Oracle::new(problem, variables), &start, settings)?;
    let mut before = search.center.clone();
    let reason = loop {
        let iteration = search.iteration(&before);
        let (number, flow) = (iteration.number, observe(&iteration));
        search.history.push(iteration);
        before = search.center.clone();
        if flow.is_break() {
            break Reason::Stopped { iteration: number };
        } else if number >= settings.max_iterations {
            break Reason::IterationLimit { limit: settings.max_iterations };
        }
        let Some(reason) = search.runaway().or_else(|| search.advance()) else { continue };
        let is_optimal = matches!(reason, Reason::Optimal { .. });
        if !(search.leave_level_start() || (is_optimal && search.serve_neglected())) {
            break reason;
        }
    };
    match search.oracle.fault.take() {
        Some(fault) => Err(OptimizeError::MalformedSample(fault)),
        None => Ok(search.into_outcome(reason)),
    }
}

impl<'a> Search<'a> {
    fn new(mut oracle: Oracle<'a>, start: &[f64], settings: Settings) -> Result<Self, OptimizeError> {
        let limits = oracle.free_variables();
        let start = DVector::from_iterator(limits.len(), oracle.free.iter().map(|&i| start[i]));
        let lengths = scale::shared(&limits);
        let heading = scale::skew_direction(start.len(), 0).component_mul(&lengths);
        let Some(center) = oracle.evaluate(start.clone(), heading) else { return Err(oracle.start_error()) };
        let mut search = Self {
            oracle,
            settings,
            limits,
            peaks: DVector::zeros(lengths.len()),
            lengths,
            start,
            norms: DVector::zeros(center.values.len()),
            center,
            memory: Memory::guess(0, 0.0),
            radius: FIRST_RADIUS,
            restoring: false,
            watch: Watch::default(),
            history: Vec::new(),
        };
        search.restart(false, FIRST_RADIUS);
        Ok(search)
    }

    /// Takes one step, or says why there is none to take.
    fn advance(&mut self) -> Option<Reason> {
        self.peaks = self.peaks.sup(&self.gradient(&self.center, 0).abs());
        for _ in 0..MOST_TRIALS {
            self.choose_phase();
            let plan = self.plan();
            if let Some(reason) = self.verdict(&plan) {
                return Some(reason);
            } else if self.is_spent(&plan) {
                if let Some(reason) = self.come_to_rest(&plan) {
                    return Some(reason);
                }
            } else if self.try_step(&plan) {
                return None;
            }
        }
        Some(self.obstacle())
    }

    /// Forgets the curvature, so that the next step goes `radius` down the slope of the objective or of the violation.
    pub fn restart(&mut self, restoring: bool, radius: f64) {
        let before = self.norms.clone();
        self.renew_norms();
        // New norms would move the point of least violation, just when it is to be confirmed.
        if restoring && self.restoring {
            self.norms.zip_apply(&before, |new, old| *new = if *new * STALE_NORM < old { *new } else { old });
        }
        (self.restoring, self.radius) = (restoring, radius);
        // The norms give the squared violation a curvature of 1.
        let curvature = (self.balance().residual.amax() / radius).max(self.least_curvature());
        self.memory = Memory::guess(self.lengths.len(), if restoring { 1.0 } else { curvature });
    }

    fn least_curvature(&self) -> f64 {
        LEAST_CURVATURE * self.steepness(&self.center) / self.travel().amax().max(1.0)
    }

    fn renew_norms(&mut self) {
        self.norms = DVector::from_fn(self.norms.len(), |j, _| {
            let norm = self.gradient(&self.center, j).norm().max(NORM_FLOOR * self.center.values[j].abs());
            [norm, self.norms[j]].into_iter().find(|norm| norm.is_normal()).unwrap_or(1.0)
        });
    }

    /// Moves the center if the step succeeds, and otherwise shrinks the box.
    fn try_step(&mut self, plan: &Plan) -> bool {
        let (center, length) = (self.center.clone(), plan.step.amax());
        let Some(point) = self.sample_at(&plan.step) else {
            self.radius = SHRINKAGE * length;
            return false;
        };
        if length < SHORT_STEP {
            self.oracle.learn_noise(&center, &point, MOST_NOISE);
        }
        let (fall, ratio) = self.judge(plan, &point);
        let weights = if self.restoring { self.goal(&point) } else { plan.weights.clone() };
        let (step, change) = (self.offset(&point.x), self.slope(&point, &weights) - self.slope(&center, &plan.weights));
        if !self.restoring {
            self.watch.note_trial(self.steepness(&point), change.amax() / step.amax());
        }
        self.memory.update(step, change, self.least_curvature());
        if ratio < ACCEPTABLE {
            self.radius = MILD_SHRINKAGE * length;
            return false;
        }
        self.center = point;
        self.note_step(&center, length, fall);
        if ratio >= GOOD {
            let travel = self.travel().amax();
            self.radius = self.radius.max(GROWTH * length).min(if travel > 1.0 { travel } else { LARGEST_RADIUS });
        }
        if !self.restoring {
            self.renew_norms();
        }
        true
    }

    /// The fall in merit at `point`, and that as a fraction of the predicted one, with the benefit of any doubt.
    fn judge(&self, plan: &Plan, point: &Point) -> (f64, f64) {
        let (center, changes) = (&self.center, self.oracle.changes(&self.center, point));
        let descent = -self.slope(center, &plan.weights).dot(&plan.step);
        let bend = plan.step.dot(&self.memory.times(&plan.step));
        let gain =
            |values: &DVector<f64>| (self.violation(&center.values).powi(2) - self.violation(values).powi(2)) / 2.0;
        let (mut fall, mut predicted) = (gain(&(&center.values + &changes)), descent - bend / 2.0);
        if !self.restoring {
            let penalty = STIFFNESS * descent.abs().max(bend) / plan.step.norm_squared();
            fall = penalty * fall - changes.dot(&plan.weights);
            predicted += penalty * gain(&plan.targets);
        }
        let doubt = ROUNDING * center.sensitivities().dot(&plan.weights.abs());
        let ratio = (fall + doubt) / (predicted.max(0.0) + doubt);
        (fall, if ratio.is_nan() { -1.0 } else { ratio })
    }

    /// The functions after a step from the center, kept within the bounds.
    pub fn sample_at(&mut self, step: &DVector<f64>) -> Option<Rc<Point>> {
        let change = step.component_mul(&self.lengths);
        let x = DVector::from_fn(step.len(), |i, _| {
            let (limit, x) = (&self.limits[i], self.center.x[i] + change[i]);
            let bound = if change[i] > 0.0 { limit.upper } else { limit.lower };
            if (x - bound).abs() <= SNAP * change[i].abs() { bound } else { limit.clamp(x) }
        });
        let point = self.oracle.evaluate(x, change)?;
        self.oracle.recent.retain(|other| Rc::ptr_eq(other, &point));
        Some(point)
    }

    /// The step from the center to `x`.
    pub fn offset(&self, x: &DVector<f64>) -> DVector<f64> {
        (x - &self.center.x).component_div(&self.lengths)
    }

    /// The step from the center back to the start.
    pub fn travel(&self) -> DVector<f64> {
        self.offset(&self.start)
    }

    /// The gradient of function `j`.
    pub fn gradient(&self, point: &Point, j: usize) -> DVector<f64> {
        point.gradients.column(j).component_mul(&self.lengths)
    }

    /// The gradient of a weighted sum of the functions.
    pub fn slope(&self, point: &Point, weights: &DVector<f64>) -> DVector<f64> {
        (&point.gradients * weights).component_mul(&self.lengths)
    }

    /// The weights that give the gradient of what is being minimised: the objective, or half the squared violation.
    pub fn goal(&self, point: &Point) -> DVector<f64> {
        DVector::from_fn(self.norms.len(), |j, _| match (j, self.restoring) {
            (1.., true) => self.excess(j, point.values[j]) / self.norms[j] / self.norms[j],
            (0, false) => 1.0,
            _ => 0.0,
        })
    }

    /// The numbers of the functions that are constraints.
    pub fn constraints(&self) -> Range<usize> {
        1..self.norms.len()
    }

    pub fn is_equality(&self, j: usize) -> bool {
        self.center.sample.constraints[j - 1].0 == Relation::Equal
    }

    /// The part of this value of constraint `j` that breaks it, with its sign.
    pub fn excess(&self, j: usize, value: f64) -> f64 {
        if self.is_equality(j) { value } else { value.max(0.0) }
    }

    /// About the distance to where the constraints hold, for these values of all functions.
    pub fn violation(&self, values: &DVector<f64>) -> f64 {
        self.constraints().map(|j| self.excess(j, values[j]) / self.norms[j]).fold(0.0, f64::hypot)
    }
}
