//! Trust-region sequential quadratic programming, as an argmin solver.
//!
//! Progress is measured by the exact penalty function
//!
//! ```text
//! merit(x) = f(x) + μ Σ violation of cⱼ(x) / normⱼ
//! ```
//!
//! whose minima are those of the constrained problem once μ exceeds the multipliers. Each iteration
//!
//! 1. minimises a model of the merit within a box around the current point (`subproblem`),
//! 2. makes sure that the cutting planes which the model leant on are up to date (`kink`),
//! 3. tries the step, corrects it for curvature, and keeps it or shrinks the box (`step`),
//! 4. or, if no step is left, looks for a way on that the model cannot see (`poll`) and gives a verdict (`stop`).
//!
//! When the constraints resist, the search drops the objective and *restores* feasibility by the same steps. It returns
//! to the objective if that succeeds, and otherwise ends where the violation is least.

use std::ops::ControlFlow;
use std::rc::Rc;

use argmin::core::{Error, Executor, IterState, KV, Solver, State, TerminationReason};
use nalgebra::DVector;

use super::hessian::Hessian;
use super::oracle::{Oracle, Point};
use super::stop::{Checks, Verdict};
use super::{Iteration, OptimizeError, Outcome, Problem, Reason, Relation, Variable, scale};

/// The step, relative to the variables' lengths, that is too short to take unless the caller says otherwise.
pub(super) const DEFAULT_TOLERANCE: f64 = 1e-9;
/// The first trust radius: far enough to cross the range in a few steps, near enough not to leap over a feature.
pub(super) const FIRST_RADIUS: f64 = 0.2;
/// A variable this many of its first lengths from its start has run off to infinity.
pub(super) const RUNAWAY: f64 = 1e20;
/// A constraint's norm is renewed when it is off by this factor. Renewing it always would change the merit function
/// at every step, and could cycle.
const STALE_NORM: f64 = 10.0;
/// A constraint's norm is at least this fraction of its value, which keeps it meaningful where the gradient vanishes.
const NORM_FLOOR: f64 = 0.1;
/// Steps in a row that may fail to meet the linearised constraints before the objective is set aside. The trust region
/// grows a thousandfold in as many good steps.
const PATIENCE: usize = 8;
/// Subproblems in one iteration. Halving the radius from 1 to rounding takes 52, and a few restarts may each do so.
const MOST_PLANS: usize = 500;

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub max_iterations: usize,
    pub tolerance: f64,
    /// The index of the start.
    pub start: usize,
}

/// The state of a search. Steps and slopes are in units of `lengths`; points and weights are in the problem's units.
pub(super) struct Sqp<'a> {
    pub oracle: Oracle<'a>,
    pub settings: Settings,
    observe: &'a dyn Fn(&Iteration) -> ControlFlow<()>,
    /// The bounds that steps keep to: the variables' own, tightened while the search slides along a wall.
    pub limits: Vec<Variable>,
    pub lengths: DVector<f64>,
    /// The current point.
    pub center: Rc<Point>,
    /// Points on other smooth pieces, across kinks from the center.
    pub sides: Vec<Rc<Point>>,
    /// The size of the slope's jump at the latest kink that was confirmed.
    pub known_jump: Option<f64>,
    /// The start and every center since.
    pub path: Vec<DVector<f64>>,
    /// The objective's weight, then the latest multipliers.
    pub weights: DVector<f64>,
    /// What each constraint is divided by in the merit function. The first entry is not used.
    pub norms: DVector<f64>,
    pub penalty: f64,
    pub hessian: Hessian,
    pub radius: f64,
    /// Whether the objective is set aside.
    pub restoring: bool,
    /// Steps in a row that did not meet the linearised constraints.
    shortfalls: usize,
    pub checks: Checks,
    pub history: Vec<Iteration>,
    first_lengths: DVector<f64>,
    ending: Option<Reason>,
}

/// Runs a search from `start`.
pub(super) fn run(
    problem: &dyn Problem,
    variables: &[Variable],
    start: Vec<f64>,
    settings: Settings,
    observe: &dyn Fn(&Iteration) -> ControlFlow<()>,
) -> Result<Outcome, OptimizeError> {
    let solver = Sqp::new(Oracle::new(problem, variables), &start, settings, observe)?;
    let result =
        Executor::new((), solver).configure(|state| state.max_iters(settings.max_iterations as u64)).ctrlc(false).run();
    let mut solver = result.map_err(|fault| OptimizeError::MalformedSample(fault.to_string()))?.solver;
    let reason = solver.ending.take().unwrap_or(Reason::IterationLimit { limit: settings.max_iterations });
    Ok(solver.into_outcome(reason))
}

type Progress = IterState<Vec<f64>, (), (), (), (), f64>;

impl Solver<(), Progress> for Sqp<'_> {
    fn name(&self) -> &str {
        "Trust-region SQP"
    }

    fn init(&mut self, _: &mut argmin::core::Problem<()>, state: Progress) -> Result<(Progress, Option<KV>), Error> {
        self.ending = self.record();
        self.publish(state)
    }

    fn next_iter(
        &mut self,
        _: &mut argmin::core::Problem<()>,
        state: Progress,
    ) -> Result<(Progress, Option<KV>), Error> {
        self.ending = self.advance().or_else(|| self.record()).or_else(|| self.runaway());
        self.publish(state)
    }
}

impl<'a> Sqp<'a> {
    fn new(
        mut oracle: Oracle<'a>,
        start: &[f64],
        settings: Settings,
        observe: &'a dyn Fn(&Iteration) -> ControlFlow<()>,
    ) -> Result<Self, OptimizeError> {
        let limits = oracle.free_variables();
        let x = DVector::from_iterator(limits.len(), oracle.free.iter().map(|&i| start[i]));
        let heading = scale::skew_direction(x.len(), 0).map_with_location(|i, _, v| v * scale::guess(&limits[i]));
        let Some(center) = oracle.evaluate(x, heading) else { return Err(oracle.start_error()) };
        let lengths = scale::measure(&mut oracle, &limits, &center);
        let functions = center.values.len();
        let mut solver = Self {
            oracle,
            settings,
            observe,
            limits,
            first_lengths: lengths.clone(),
            lengths,
            sides: Vec::new(),
            known_jump: None,
            path: vec![center.x.clone()],
            center,
            weights: DVector::zeros(functions),
            norms: DVector::zeros(functions),
            penalty: 0.0,
            hessian: Hessian::guess(0, 0.0),
            radius: FIRST_RADIUS,
            restoring: false,
            shortfalls: 0,
            checks: Checks::default(),
            history: Vec::new(),
            ending: None,
        };
        solver.begin_phase(false);
        Ok(solver)
    }

    /// Takes one step, or says why there is none to take.
    fn advance(&mut self) -> Option<Reason> {
        if self.restoring && self.is_feasible() {
            self.begin_phase(false);
        }
        self.renew_scales();
        self.adopt_exact_hessian();
        for _ in 0..MOST_PLANS {
            let plan = self.plan();
            if !self.restoring && (plan.hopeless || self.shortfalls >= PATIENCE) && !self.is_feasible() {
                self.begin_phase(true);
            } else if self.refresh_stale_side(&plan) {
                continue;
            } else if self.is_negligible(&plan) {
                match self.conclude(&plan) {
                    Verdict::Stop(reason) => return Some(reason),
                    Verdict::Moved => return None,
                    Verdict::PlanAgain => {}
                }
            } else if self.try_step(&plan) {
                self.shortfalls = if plan.consistent { 0 } else { self.shortfalls + 1 };
                return None;
            }
        }
        let plan = self.plan();
        Some(Reason::NoDescent { slope: self.balance(&plan).overall() })
    }

    /// Starts afresh from the center, on the objective or on the violation alone.
    pub fn begin_phase(&mut self, restoring: bool) {
        self.restoring = restoring;
        self.shortfalls = 0;
        self.known_jump = None;
        self.checks = Checks::default();
        self.limits = self.oracle.free_variables();
        self.weights.fill(0.0);
        self.weights[0] = f64::from(!restoring);
        self.penalty = f64::from(restoring);
        self.norms = self.natural_norms();
        let slope = if restoring { NORM_FLOOR } else { self.slope(&self.center).amax() };
        self.restart(slope, FIRST_RADIUS);
    }

    /// Forgets the curvature and the kinks, so that the next step goes `radius` down a slope of this size.
    pub fn restart(&mut self, slope: f64, radius: f64) {
        self.hessian = Hessian::guess(self.lengths.len(), slope / radius);
        self.radius = radius;
        self.sides.clear();
    }

    /// Makes `point` the center, as a step.
    pub fn move_to(&mut self, point: Rc<Point>) {
        self.path.push(point.x.clone());
        self.center = point;
    }

    /// Keeps the lengths and the norms in proportion to where the search has got to.
    fn renew_scales(&mut self) {
        for i in 0..self.lengths.len() {
            let factor = (self.center.x[i] - self.path[0][i]).abs() / self.lengths[i];
            if factor > 2.0 {
                self.lengths[i] *= factor;
                self.hessian.stretch(i, factor);
            }
        }
        if !self.restoring {
            let keep = |old: f64, new: f64| if (old / new).max(new / old) < STALE_NORM { old } else { new };
            self.norms = self.norms.zip_map(&self.natural_norms(), keep);
        }
    }

    /// Norms that make each violation about the distance to where the constraint holds.
    fn natural_norms(&self) -> DVector<f64> {
        DVector::from_fn(self.norms.len(), |j, _| {
            let norm = self.gradient(&self.center, j).norm().max(NORM_FLOOR * self.center.values[j].abs());
            [norm, self.norms[j]].into_iter().find(|norm| norm.is_normal()).unwrap_or(1.0)
        })
    }

    fn runaway(&self) -> Option<Reason> {
        let travel = (&self.center.x - &self.path[0]).component_div(&self.first_lengths);
        let i = travel.iter().position(|lengths| lengths.abs() > RUNAWAY)?;
        let unbounded = self.limits[i].width().is_infinite() && self.is_feasible();
        unbounded.then(|| Reason::Unbounded { variable: self.oracle.free[i], value: self.center.x[i] })
    }

    /// The center as the next entry of the history.
    pub fn iteration(&self) -> Iteration {
        let step = self.offset(&self.path[self.path.len().saturating_sub(2)]).amax();
        self.oracle.iteration(&self.center, (self.settings.start, self.history.len()), step)
    }

    /// Adds the center to the history and shows it to the observer.
    fn record(&mut self) -> Option<Reason> {
        let iteration = self.iteration();
        let stop = (self.observe)(&iteration).is_break().then_some(Reason::Stopped { iteration: iteration.number });
        self.history.push(iteration);
        stop
    }

    /// Passes the center, and the ending if there is one, to argmin.
    fn publish(&mut self, state: Progress) -> Result<(Progress, Option<KV>), Error> {
        if let Some(fault) = self.oracle.fault.take() {
            return Err(Error::msg(fault));
        }
        let state = state.param(self.oracle.expand(&self.center.x)).cost(self.center.values[0]);
        let state = match &self.ending {
            None => state,
            Some(Reason::Optimal { .. }) => state.terminate_with(TerminationReason::SolverConverged),
            Some(reason) => state.terminate_with(TerminationReason::SolverExit(reason.to_string())),
        };
        Ok((state, None))
    }

    /// The step from the center to `x`.
    pub fn offset(&self, x: &DVector<f64>) -> DVector<f64> {
        (x - &self.center.x).component_div(&self.lengths)
    }

    /// The step between two points.
    pub fn step_between(&self, from: &Point, to: &Point) -> DVector<f64> {
        (&to.x - &from.x).component_div(&self.lengths)
    }

    /// The gradient of function `j`.
    pub fn gradient(&self, point: &Point, j: usize) -> DVector<f64> {
        point.gradients.column(j).component_mul(&self.lengths)
    }

    /// The gradient of the Lagrangian, with the latest multipliers.
    pub fn slope(&self, point: &Point) -> DVector<f64> {
        (&point.gradients * &self.weights).component_mul(&self.lengths)
    }

    /// The numbers of the functions that are constraints.
    pub fn constraints(&self) -> std::ops::Range<usize> {
        1..self.weights.len()
    }

    pub fn is_equality(&self, j: usize) -> bool {
        self.center.sample.constraints[j - 1].0 == Relation::Equal
    }

    /// By how much constraint `j` fails if it has this value.
    pub fn excess(&self, j: usize, value: f64) -> f64 {
        if self.is_equality(j) { value.abs() } else { value.max(0.0) }
    }

    /// The sum in the merit function, for these values of all functions.
    pub fn violation(&self, values: &DVector<f64>) -> f64 {
        self.constraints().map(|j| self.excess(j, values[j]) / self.norms[j]).sum()
    }
}
