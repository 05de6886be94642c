//! Running the optimiser: once, or for a peak of stress in stages, each of which goes on from the last with its norm scaled anew.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};

use super::definition::Warnings;
use super::evaluation::Evaluator;
use super::problem::Posed;
use super::{Reading, StudyError};
use crate::Options;
use crate::optimize::{Iteration, OptimizeError, Optimizer, Outcome, Relation, Status, Variable};
use crate::source::Diagnostic;

/// The most stages after the first.
const MOST_STAGES: usize = 5;
/// A norm of stress agrees with its peak if they are within this many tolerances.
const SETTLED: f64 = 0.5;

/// An iteration of a run that goes on from an earlier one, whose last point it does not repeat.
fn following(earlier: Option<&Outcome>, iteration: &Iteration) -> Option<Iteration> {
    let Some(last) = earlier.and_then(|earlier| earlier.history.last()) else { return Some(iteration.clone()) };
    let (number, evaluations) = (last.number + iteration.number, last.evaluations + iteration.evaluations);
    (iteration.number > 0).then(|| Iteration { start: last.start, number, evaluations, ..iteration.clone() })
}

/// The study's own error, if it was one that stopped the optimiser.
fn cause(error: OptimizeError) -> StudyError {
    match error {
        OptimizeError::UnusableStart(rejection) => match rejection.into_cause().downcast::<StudyError>() {
            Ok(error) => *error,
            Err(other) => Diagnostic::new(format!("the search cannot start: {other}")).into(),
        },
        other => Diagnostic::new(other.to_string()).into(),
    }
}

impl Posed<'_> {
    /// The number of evaluations, the first stage's run from each start that could be evaluated, and the best run in all.
    pub fn search(
        &mut self,
        (starts, seed, only): (usize, u64, usize),
        max_iterations: Option<usize>,
        mut observe: impl FnMut(&Iteration) -> ControlFlow<()> + Send,
    ) -> Result<(usize, Vec<Option<Outcome>>, Outcome), StudyError> {
        let is_stopped = AtomicBool::new(false);
        let mut run_from = |problem: &Posed<'_>, earlier: Option<&Outcome>, starts: usize| {
            let start = |(index, own): (usize, &Variable)| Variable {
                start: earlier.map_or(own.start, |last| last.x[index]),
                ..*own
            };
            let mut optimizer =
                Optimizer::new(problem.variables.iter().enumerate().map(start)).with_jumps(problem.has_fields());
            if let Some(tolerance) = problem.step_tolerance() {
                optimizer = optimizer.tolerance(tolerance);
            }
            if let Some(limit) = max_iterations {
                optimizer = optimizer.max_iterations(limit - earlier.map_or(0, |last| last.iterations));
            }
            let optimizer = optimizer.observer(|iteration| {
                let flow = following(earlier, iteration).map_or(ControlFlow::Continue(()), |own| observe(&own));
                is_stopped.fetch_or(flow.is_break(), Ordering::Relaxed);
                flow
            });
            if starts == 1 {
                return optimizer
                    .only_start(problem, if earlier.is_some() { 0 } else { only }, seed)
                    .map(|only| (only.evaluations, vec![Some(only.clone())], only))
                    .map_err(cause);
            }
            let all = optimizer.multi_start(problem, starts, seed).map_err(cause)?;
            Ok((all.evaluations(), all.runs.into_iter().map(Result::ok).collect(), all.best))
        };
        let start: Vec<f64> = self.variables.iter().map(|own| own.start.clamp(own.lower, own.upper)).collect();
        self.calibrate(&start)?;
        let (mut evaluations, runs, mut best) = run_from(self, None, starts)?;
        for _ in 0..MOST_STAGES {
            let is_over = is_stopped.load(Ordering::Relaxed) || best.status == Status::IterationLimit;
            if is_over || !self.calibrate(&best.x)? {
                break;
            }
            let (more, _, mut next) = run_from(self, Some(&best), 1)?;
            let steps: Vec<Iteration> = next.history.iter().filter_map(|own| following(Some(&best), own)).collect();
            (next.iterations, next.evaluations) =
                (next.iterations + best.iterations, next.evaluations + best.evaluations);
            next.history = best.history.into_iter().chain(steps).collect();
            (evaluations, best) = (evaluations + more, next);
        }
        Ok((evaluations, runs, best))
    }

    /// Scales the norms of stress to the peaks at a point. Tells if that changes them by enough to matter.
    fn calibrate(&mut self, x: &[f64]) -> Result<bool, StudyError> {
        let Evaluator { catalogue, physics, effort, .. } = &self.evaluator;
        let peaks: Vec<_> = catalogue.fields().filter(|own| own.kind.is_stress()).collect();
        if peaks.is_empty() {
            return Ok(false);
        }
        let factors = physics.stress_factors(&self.design_at(x).build()?, &peaks, &self.options, effort)?;
        let is_near = |(new, old): (&f64, &f64)| (new / old - 1.0).abs() <= SETTLED * effort.tolerance(true, 3);
        let is_same = effort.stress_factors.as_ref().is_some_and(|old| factors.iter().zip(old).all(is_near));
        self.evaluator.effort.stress_factors = Some(factors);
        Ok(!is_same)
    }

    /// Steps finer than the measures' own error tell nothing.
    fn step_tolerance(&self) -> Option<f64> {
        let of_fields = self.has_fields().then(|| self.evaluator.effort.tolerance(false, 2));
        of_fields.or(Some(self.options.tolerance).filter(|&own| own > Options::default().tolerance))
    }

    /// Puts the true values at the end of a search in place of those of its own grid and of its norms of stress.
    pub fn restate(&self, outcome: &mut Outcome, readings: &[Reading], warnings: &mut Warnings) {
        let (objective, constraints) = readings.split_at(usize::from(self.has_objective()));
        if let Some(estimate) = objective.first().and_then(|reading| reading.estimate.as_ref()) {
            outcome.objective = Some(self.sign * estimate.value);
        }
        for ((state, reading), statement) in outcome.constraints.iter_mut().zip(constraints).zip(self.constraints()) {
            let Some(estimate) = &reading.estimate else { continue };
            let violation = match statement.relation {
                Some(Relation::AtMost) => estimate.value.max(0.0),
                Some(Relation::AtLeast) => (-estimate.value).max(0.0),
                _ => estimate.value.abs(),
            };
            if violation > state.violation + 2.0 * estimate.error {
                warnings.add(format!("`{}` fails by {violation:.3e} on a refined grid", statement.text));
            }
            (state.value, state.violation) = (estimate.value, violation);
        }
    }
}
