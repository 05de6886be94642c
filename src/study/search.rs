//! Optimising a study: the settings of a search, and its outcome in the study's own terms.

use std::fmt;
use std::ops::ControlFlow;

use super::definition::Warnings;
use super::problem::Posed;
use super::{Study, StudyError};
use crate::Design;
use crate::optimize::{Bound, Iteration, Outcome, Reason, Status, Variable};
use crate::source::Diagnostic;

/// Every run is kept with its history, and ten thousand of them take minutes even on the smallest model.
const MOST_STARTS: usize = 10_000;

type Observer<'a> = Box<dyn FnMut(&Iteration) -> ControlFlow<()> + Send + 'a>;

/// How to [optimise](Study::optimize). The default is one run, from the model's own values.
#[derive(Default)]
pub struct Search<'a> {
    starts: Option<usize>,
    seed: u64,
    only: usize,
    max_iterations: Option<usize>,
    has_hessian: bool,
    observer: Option<Observer<'a>>,
}

impl<'a> Search<'a> {
    /// Runs from this many points in parallel, and keeps the best result: the model's own values, then random ones.
    #[must_use]
    pub fn starts(self, starts: usize) -> Self {
        Self { starts: Some(starts), only: 0, ..self }
    }

    /// Runs only from the one of those [starts](Self::starts) that has this number, so that several machines can share them.
    #[must_use]
    pub fn only_start(self, index: usize) -> Self {
        Self { starts: None, only: index, ..self }
    }

    /// Seeds the random starts. The default is 0.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Limits the steps from each start, as [`Optimizer::max_iterations`](crate::optimize::Optimizer::max_iterations) does.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations), ..self }
    }

    /// Takes second derivatives at every point, where all the expressions have them and there are at most 100 variables. That
    /// saves steps, but each costs more, so it pays only if the model takes much longer to build than to measure.
    #[must_use]
    pub fn with_hessian(self) -> Self {
        Self { has_hessian: true, ..self }
    }

    /// Calls `observer` after each step, as [`Optimizer::observer`](crate::optimize::Optimizer::observer) does. It sees the values of
    /// [`Study::variables`], and the objective as it was written, whether that is minimised or maximised.
    #[must_use]
    pub fn observer(self, observer: impl FnMut(&Iteration) -> ControlFlow<()> + Send + 'a) -> Self {
        Self { observer: Some(Box::new(observer)), ..self }
    }
}

impl fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Search").field("starts", &self.starts).field("seed", &self.seed).finish_non_exhaustive()
    }
}

/// The result of [`Study::optimize`]: the point where the best run ended, which is optimal if that run converged.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimum {
    /// How the run ended.
    pub status: Status,
    /// Why it ended, as a sentence.
    pub reason: String,
    /// The objective's value, if the study has one.
    pub objective: Option<f64>,
    /// The variables, in the study's order.
    pub variables: Vec<FinalVariable>,
    /// The constraints, with one entry for each comparison of a chain.
    pub constraints: Vec<FinalConstraint>,
    /// The design, with the variables at their final values.
    pub design: Design,
    /// The number of steps in the best run.
    pub iterations: usize,
    /// The number of points that all the runs tried.
    pub evaluations: usize,
    /// The best run's start, then its point after each step.
    pub history: Vec<Iteration>,
    /// How the run from each start ended, or `None` if the design could not be evaluated at that start.
    pub runs: Vec<Option<Run>>,
    /// Whether the measures met the tolerance at the final point.
    pub within_tolerance: bool,
    /// Whether no shape had to be approximated there.
    pub exact: bool,
    /// Warnings about the study, and about the design at the final point.
    pub warnings: Vec<String>,
}

impl Optimum {
    /// The variable of this name, such as `r` or `size[0]`, or `None` if the study does not vary it.
    pub fn variable(&self, name: &str) -> Option<&FinalVariable> {
        self.variables.iter().find(|variable| variable.name == name)
    }
}

/// A variable at the end of a search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FinalVariable {
    /// The parameter's name.
    pub name: String,
    /// Its final value.
    pub value: f64,
    /// Its lower bound, or minus infinity.
    pub lower: f64,
    /// Its upper bound, or infinity.
    pub upper: f64,
    /// The bound that it rests on, if any.
    pub active: Option<Bound>,
    /// How much the objective improves per unit by which that bound is moved outwards.
    pub multiplier: f64,
}

/// A constraint at the end of a search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FinalConstraint {
    /// The comparison, as it was written.
    pub expression: String,
    /// Its left side minus its right.
    pub value: f64,
    /// By how much it fails; 0 if it holds exactly.
    pub violation: f64,
    /// Whether it is an equality, or an inequality that is at its limit or beyond.
    pub active: bool,
    /// How much the objective improves per unit by which an inequality is relaxed, or an equality's right side grows.
    pub multiplier: f64,
}

/// The end of the run from one start.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// How it ended.
    pub status: Status,
    /// Its last point.
    pub last: Iteration,
}

impl Study {
    /// Searches for the best values of the variables. With no objective, it solves the constraints with the least
    /// change to them.
    ///
    /// A search that falls short is not an error: see [`Optimum::status`].
    pub fn optimize(&self, search: Search) -> Result<Optimum, StudyError> {
        let starts = search.starts.unwrap_or(1);
        if !(1..=MOST_STARTS).contains(&starts) {
            let message = format!("the number of starts must be from 1 to the limit of {MOST_STARTS}, but is {starts}");
            return Err(Diagnostic::new(message).into());
        }
        let mut warnings = Warnings::default();
        let mut problem = Posed::new(self, &mut warnings)?;
        problem.options.hessian = search.has_hessian && problem.variables.len() <= crate::optimize::MOST_DENSE;
        // A strict study fails before the search, not after it, if the model warns at its own values.
        if self.strict
            && let Ok(part) = self.design.build()
        {
            warnings.extend(part.warnings());
        }
        self.tolerate(&warnings.list)?;

        let sign = problem.sign;
        let as_written = move |iteration: &Iteration| Iteration {
            objective: iteration.objective.map(|objective| sign * objective + 0.0),
            ..iteration.clone()
        };
        let mut observer = search.observer;
        let observe = |own: &Iteration| {
            observer.as_mut().map_or(ControlFlow::Continue(()), |observer| observer(&as_written(own)))
        };
        let (evaluations, runs, mut best) =
            problem.search((starts, search.seed, search.only), search.max_iterations, observe)?;
        let run = |run: Outcome| Some(Run { status: run.status, last: as_written(run.history.last()?) });
        let runs = runs.into_iter().map(|outcome| outcome.and_then(run)).collect();

        let design = problem.design_at(&best.x);
        let (readings, exact) = problem.review(&design, &mut warnings)?;
        let within_tolerance = readings.iter().flat_map(|own| &own.estimate).all(|own| own.within_tolerance);
        if problem.has_fields() {
            problem.restate(&mut best, &readings, &mut warnings);
        }
        problem.warn_of_borrowing(&best.x, &mut warnings);
        problem.warn_of_jumps(&best, &mut warnings);
        self.tolerate(&warnings.list)?;
        Ok(Optimum {
            status: best.status,
            reason: problem.explain(&best.reason),
            objective: best.objective.map(|objective| sign * objective + 0.0),
            variables: problem.final_variables(&best),
            constraints: problem.final_constraints(&best),
            design,
            iterations: best.iterations,
            evaluations,
            history: best.history.into_iter().map(|iteration| as_written(&iteration)).collect(),
            runs,
            within_tolerance,
            exact,
            warnings: warnings.list,
        })
    }
}

impl Posed<'_> {
    /// The optimiser's reason, with names where it has numbers.
    fn explain(&self, reason: &Reason) -> String {
        match *reason {
            Reason::LeastViolation { constraint, violation } => format!(
                "no nearby point comes closer to meeting the constraints: `{}` still fails by {violation:.6e}",
                self.constraints()[constraint].text
            ),
            Reason::Unbounded { variable, value } => {
                format!(
                    "the objective seems unbounded: it still improves with `{}` at {value:.1e}",
                    self.names[variable]
                )
            }
            Reason::Optimal { .. } if !self.has_objective() => {
                "the constraints hold, with the least change to the variables".to_owned()
            }
            Reason::Optimal { step: 0.0, .. } => "no feasible direction improves the objective".to_owned(),
            Reason::Optimal { step, .. } => {
                format!("no feasible direction improves the objective (a relative step of {step:.0e} remains)")
            }
            _ => reason.to_string(),
        }
    }

    fn final_variables(&self, outcome: &Outcome) -> Vec<FinalVariable> {
        let mut resting = outcome.active_bounds.iter().peekable();
        let describe = |(index, &Variable { lower, upper, .. }): (usize, &Variable)| {
            let active = resting.next_if(|active| active.variable == index);
            let (active, multiplier) = (active.map(|a| a.bound), active.map_or(0.0, |a| a.multiplier));
            FinalVariable { name: self.names[index].clone(), value: outcome.x[index], lower, upper, active, multiplier }
        };
        self.variables.iter().enumerate().map(describe).collect()
    }

    fn final_constraints(&self, outcome: &Outcome) -> Vec<FinalConstraint> {
        let pairs = self.constraints().iter().zip(&outcome.constraints);
        pairs
            .map(|(statement, state)| FinalConstraint {
                expression: statement.text.clone(),
                value: state.value,
                violation: state.violation,
                active: state.active,
                multiplier: state.multiplier,
            })
            .collect()
    }
}
