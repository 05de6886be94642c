//! The entry point: settings, one run, and many runs from seeded random starts.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::sqp::{self, Settings};
use super::{Iteration, OptimizeError, Outcome, Problem, Reason, Status, Variable, large, scale};

/// Runs whose variables, or whose objectives, agree to these fractions have found the same optimum, and noise must not
/// choose between them. Both lie above the error of a converged run and below any difference that matters.
const SAME_POINT: f64 = 1e-6;
const SAME_SCORE: f64 = 1e-12;

/// The default limits on steps. A method that remembers only its latest steps needs several times as many.
const DENSE_STEPS: usize = 200;
const LARGE_STEPS: usize = 1000;

type Observer<'a> = Box<dyn FnMut(&Iteration) -> ControlFlow<()> + Send + 'a>;

/// The variables and settings of an optimisation.
pub struct Optimizer<'a> {
    variables: Vec<Variable>,
    max_iterations: Option<usize>,
    tolerance: f64,
    has_jumps: bool,
    observer: Option<Mutex<Observer<'a>>>,
}

/// The runs of [`Optimizer::multi_start`].
#[derive(Debug)]
#[non_exhaustive]
pub struct MultiStart {
    /// The best run: a feasible one with the least objective, or else the one nearest to feasible.
    /// Among equals, a converged run wins, and then the earliest.
    pub best: Outcome,
    /// The index of the best run.
    pub best_start: usize,
    /// Every run, in the order of the starts. An error is a start that could not be evaluated.
    /// If the observer asked to stop, starts that had not begun are left out.
    pub runs: Vec<Result<Outcome, OptimizeError>>,
}

impl MultiStart {
    /// The number of evaluations in all runs.
    pub fn evaluations(&self) -> usize {
        self.runs.iter().map(|run| run.as_ref().map_or(1, |outcome| outcome.evaluations)).sum()
    }
}

impl<'a> Optimizer<'a> {
    /// An optimiser for these variables, with default settings.
    pub fn new(variables: impl IntoIterator<Item = Variable>) -> Self {
        Self {
            variables: variables.into_iter().collect(),
            max_iterations: None,
            tolerance: sqp::DEFAULT_TOLERANCE,
            has_jumps: false,
            observer: None,
        }
    }

    /// Limits the number of steps from each start. The default is 200, or 1,000 with more than 100 free variables.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations), ..self }
    }

    /// Sets the step, relative to the variables' scales, that is too short to be worth taking. The default is 1e-9.
    ///
    /// With more than 100 free variables it is also the relative gain in the objective that is not worth ten more
    /// steps, except that the default stands for 1e-7 there.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Says that values jump by a part of their stated errors, so that a run which only goes to and fro has ended.
    pub(crate) fn with_jumps(self, has_jumps: bool) -> Self {
        Self { has_jumps, ..self }
    }

    /// Calls `observer` at the start and after each step. It can end the run with [`ControlFlow::Break`].
    ///
    /// With several starts the calls come one at a time but in no fixed order, and a break ends all runs.
    #[must_use]
    pub fn observer(self, observer: impl FnMut(&Iteration) -> ControlFlow<()> + Send + 'a) -> Self {
        Self { observer: Some(Mutex::new(Box::new(observer))), ..self }
    }

    /// Searches for a local minimum from the variables' starts.
    ///
    /// # Errors
    ///
    /// If the settings are invalid, the start cannot be evaluated or a sample is malformed. A search that falls short
    /// is not an error: see [`Outcome::status`].
    pub fn minimize(&self, problem: &impl Problem) -> Result<Outcome, OptimizeError> {
        self.validate()?;
        let start = self.variables.iter().map(|v| v.clamp(v.start)).collect();
        self.run(problem, 0, start, &AtomicBool::new(false))
    }

    /// The one run of a [`multi_start`](Self::multi_start) that has this number.
    pub(crate) fn only_start(&self, problem: &impl Problem, index: usize, seed: u64) -> Result<Outcome, OptimizeError> {
        self.validate()?;
        self.run(problem, index, self.draw(seed, index), &AtomicBool::new(false))
    }

    /// Searches from `starts` points in parallel: the variables' own start, and random ones drawn from `seed`.
    ///
    /// A variable with two bounds is drawn uniformly between them, and any other from around its start. The result
    /// does not depend on the number of threads, and more starts only add runs.
    ///
    /// # Errors
    ///
    /// As for [`minimize`](Self::minimize), but starts that cannot be evaluated are an error only if all are so.
    pub fn multi_start(
        &self,
        problem: &(impl Problem + Sync),
        starts: usize,
        seed: u64,
    ) -> Result<MultiStart, OptimizeError> {
        self.validate()?;
        let stopped = AtomicBool::new(false);
        // Starts are handed out in order, so that a break leaves out only the last.
        let mut runs: Vec<_> = (0..starts.max(1))
            .take_while(|_| !stopped.load(Ordering::Relaxed))
            .par_bridge()
            .map(|index| (index, self.run(problem, index, self.draw(seed, index), &stopped)))
            .collect();
        runs.sort_by_key(|&(index, _)| index);
        let mut runs: Vec<_> = runs.into_iter().map(|(_, run)| run).collect();
        let malformed = runs.iter().position(|run| matches!(run, Err(OptimizeError::MalformedSample(_))));
        let best = runs.iter().flatten().reduce(|best, next| if self.beats(next, best) { next } else { best });
        match (best, malformed) {
            (Some(best), None) => Ok(MultiStart { best_start: best.history[0].start, best: best.clone(), runs }),
            _ => Err(runs.swap_remove(malformed.unwrap_or(0)).expect_err("this run has failed")),
        }
    }

    fn validate(&self) -> Result<(), OptimizeError> {
        if !(self.tolerance > 0.0 && self.tolerance < 1.0) {
            return Err(OptimizeError::InvalidTolerance(self.tolerance));
        }
        let valid = |v: &Variable| v.start.is_finite() && v.lower <= v.upper && v.clamp(v.start).is_finite();
        match self.variables.iter().position(|v| !valid(v)) {
            Some(index) => Err(OptimizeError::InvalidVariable { index, variable: self.variables[index] }),
            None => Ok(()),
        }
    }

    fn run(
        &self,
        problem: &dyn Problem,
        index: usize,
        start: Vec<f64>,
        stopped: &AtomicBool,
    ) -> Result<Outcome, OptimizeError> {
        let trail = std::cell::RefCell::new(Vec::new());
        let is_wandering = || super::wander::wanders(&trail.borrow(), &self.variables);
        let observe = |iteration: &Iteration| {
            trail.borrow_mut().extend(self.has_jumps.then(|| iteration.x.clone()));
            if let Some(observer) = &self.observer {
                let mut observer = observer.lock().unwrap_or_else(PoisonError::into_inner);
                stopped.fetch_or(observer(iteration).is_break(), Ordering::Relaxed);
            }
            if stopped.load(Ordering::Relaxed) || is_wandering() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let is_large = self.variables.iter().filter(|v| v.width() > 0.0).count() > large::MOST_DENSE;
        let max_iterations = self.max_iterations.unwrap_or(if is_large { LARGE_STEPS } else { DENSE_STEPS });
        let settings = Settings { max_iterations, tolerance: self.tolerance, start: index };
        let run = if is_large { large::run } else { sqp::run };
        let outcome = run(problem, &self.variables, start, settings, &observe)?;
        let reason = Reason::Wandering { feasible: outcome.feasible };
        Ok(if is_wandering() { Outcome { status: reason.status(), reason, ..outcome } } else { outcome })
    }

    /// Start number `index`. Each has its own stream of random numbers, so none depends on another.
    fn draw(&self, seed: u64, index: usize) -> Vec<f64> {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(index as u64);
        let draw = |v: &Variable| {
            let start = v.clamp(v.start);
            if index == 0 {
                return start;
            }
            let reach = if start == 0.0 { 1.0 } else { 2.0 * start.abs() };
            let (low, high) = if v.width().is_finite() {
                (v.lower, v.upper)
            } else {
                (v.clamp(start - reach), v.clamp(start + reach))
            };
            v.clamp(low + rng.random::<f64>() * (high - low))
        };
        self.variables.iter().map(draw).collect()
    }

    fn beats(&self, challenger: &Outcome, holder: &Outcome) -> bool {
        if challenger.feasible != holder.feasible {
            return challenger.feasible;
        }
        let (ours, theirs) = (self.score(challenger, holder), self.score(holder, challenger));
        let mut ends = self.variables.iter().zip(challenger.x.iter().zip(&holder.x));
        let same_point =
            ends.all(|(v, (a, b))| (a - b).abs() <= SAME_POINT * v.width().min(v.start.abs().max(a.abs())));
        if !same_point && (ours - theirs).abs() > SAME_SCORE * theirs.abs() {
            return ours < theirs;
        }
        challenger.status == Status::Converged && holder.status != Status::Converged
    }

    /// A number by which `run` can be compared with `other`, when both or neither are feasible. Less is better.
    fn score(&self, run: &Outcome, other: &Outcome) -> f64 {
        let share = |ours: f64, theirs: f64| if ours == 0.0 { 0.0 } else { ours / ours.max(theirs) };
        if !run.feasible {
            let pairs = run.constraints.iter().zip(&other.constraints);
            return pairs.map(|(ours, theirs)| share(ours.violation, theirs.violation)).sum();
        }
        let change = |(v, x): (&Variable, &f64)| ((x - v.start) / scale::unit_of_change(v)).powi(2);
        run.objective.unwrap_or_else(|| self.variables.iter().zip(&run.x).map(change).sum())
    }
}
