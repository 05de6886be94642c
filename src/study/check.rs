//! Derivatives beside finite differences.
//!
//! Each parameter is stepped to the left and to the right separately, so a kink is compared one side at a time, and a
//! kink that was not reported shows as a disagreement. The steps shorten until every difference confirms its derivative
//! or no shorter step is of use. A derivative agrees when the gap is within the two error bounds and those bounds are
//! tight enough to mean something.

use std::fmt;
use std::time::{Duration, Instant};

use super::difference::{Difference, Ladder, RATIO};
use super::measurement::{Survey, formulas};
use super::{Measurement, Query, Study, StudyError};
use crate::design::position;
use crate::{Design, Estimate, Options, Undefined};

/// The tolerance of the values that are differenced. A quotient loses three digits or more, and this is about the least
/// error that the measures can vouch for.
const VALUE_TOLERANCE: f64 = 1e-12;
/// The first step, relative to the larger of the parameter and the part. Features are rarely smaller.
const LONGEST_STEP: f64 = 1.0 / 1024.0;
/// The first step is also at most this share of the parameter, so that a thin wall stays a wall.
const LARGEST_SHARE: f64 = 1.0 / 8.0;
/// The last step, on the same scale as the first. Below it, faces that a step parts may still be taken for flush.
const SHORTEST_STEP: f64 = 4e-9;
/// A table of four rows is the least that removes the term in `h`.
const FEWEST_STEPS: usize = 4;
/// A difference that confirms its derivative to this relative error needs no more steps.
const SHARP: f64 = 1e-7;
/// A difference with a greater relative error than this confirms nothing: a forgotten small face would pass.
const BLUNT: f64 = 1e-4;
/// For a derivative near zero, the error is set against the measure's own size over the parameter's scale instead.
const BLUNT_NEAR_ZERO: f64 = 1e-5;

/// How a derivative compares with its finite difference. The later of two is the graver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Verdict {
    /// They agree within their errors, and those are small.
    Agrees,
    /// No derivative exists on this side, so there is nothing to compare.
    Undefined,
    /// The differences do not settle: the value jumps or kinks very near, is noisy, or does not exist on this side.
    Inconclusive,
    /// They differ by more than their errors.
    Disagrees,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Agrees => "agrees",
            Self::Undefined => "undefined",
            Self::Inconclusive => "inconclusive",
            Self::Disagrees => "disagrees",
        })
    }
}

/// A direction in which a parameter is stepped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Towards lower values.
    Left,
    /// Towards higher values.
    Right,
}

/// A derivative and a finite difference on one side.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SideComparison {
    /// The side.
    pub side: Side,
    /// The derivative, if it exists.
    pub derivative: Option<f64>,
    /// The difference, if the expression has values on this side.
    pub difference: Option<Difference>,
    /// How they compare.
    pub verdict: Verdict,
}

/// The derivative of one expression by one parameter, checked on both sides.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The expression, as it was written.
    pub expression: String,
    /// The parameter.
    pub parameter: String,
    /// The left side, then the right.
    pub sides: [SideComparison; 2],
}

impl Comparison {
    /// The graver of the two sides' verdicts.
    pub fn verdict(&self) -> Verdict {
        self.sides[0].verdict.max(self.sides[1].verdict)
    }
}

/// The result of [`Study::check`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The values and derivatives that were checked, with all the warnings.
    pub measurement: Measurement,
    /// For each expression that has a value, a comparison for each parameter.
    pub comparisons: Vec<Comparison>,
    /// How often the design was built and measured for the differences. The derivatives take one time.
    pub evaluations: usize,
    /// The time to build the design and take all the values and derivatives.
    pub derivative_time: Duration,
    /// The time that all the differences took.
    pub difference_time: Duration,
}

impl Check {
    /// Whether no derivative disagrees with its difference.
    pub fn agrees(&self) -> bool {
        self.count(Verdict::Disagrees) == 0
    }

    /// The number of comparisons with this verdict.
    pub fn count(&self, verdict: Verdict) -> usize {
        self.comparisons.iter().filter(|comparison| comparison.verdict() == verdict).count()
    }
}

impl Study {
    /// Compares derivatives with finite differences, at the design's own parameters.
    pub fn check(&self, query: &Query) -> Result<Check, StudyError> {
        let started = Instant::now();
        let mut survey = self.survey(query)?;
        survey.hold_grid()?;
        let values = survey.evaluator.evaluate(&survey.part, &formulas(&survey.statements), &survey.options)?;
        let derivative_time = started.elapsed();
        survey.evaluator.effort.is_discrete = true;
        let size = values.size;
        let mut measurement = survey.measurement(values);
        self.tolerate(&survey.warnings.list)?;

        let started = Instant::now();
        let stepper = Stepper::new(&self.design, &survey, &measurement, size)?;
        let walk = |job: usize| stepper.walk(job / 2, [Side::Left, Side::Right][job % 2]);
        let walks = self.share_out("differences", 2 * measurement.with_respect_to.len(), walk);
        let difference_time = started.elapsed();

        let (mut comparisons, mut leeways) = (Vec::new(), Vec::new());
        for (index, reading) in measurement.readings.iter().enumerate() {
            for (rank, (parameter, pair)) in measurement.with_respect_to.iter().zip(walks.chunks(2)).enumerate() {
                if let (Some(left), Some(right)) = (pair[0].0[index], pair[1].0[index]) {
                    let (expression, parameter) = (reading.expression.clone(), parameter.clone());
                    comparisons.push(Comparison { expression, parameter, sides: [left, right] });
                    let leeway =
                        |wide: &Estimate| wide.derivatives[rank].error - wide.as_built().derivatives[rank].error;
                    leeways.push(reading.estimate.as_ref().map_or(0.0, leeway));
                }
            }
        }
        let on_threshold = survey.part.tape.decisions().on_threshold;
        for (Comparison { parameter, sides, .. }, leeway) in comparisons.iter_mut().zip(leeways) {
            // One side belongs to the branch that was taken, or to the facets as they are, so two that disagree are a fault.
            let odd = match sides.each_ref().map(|side| side.verdict) {
                [Verdict::Disagrees, Verdict::Agrees | Verdict::Inconclusive] => &mut sides[0],
                [Verdict::Agrees | Verdict::Inconclusive, Verdict::Disagrees] => &mut sides[1],
                _ => continue,
            };
            let gap =
                odd.derivative.zip(odd.difference).map_or(f64::INFINITY, |(own, other)| (own - other.value).abs());
            let excuse = if position(&survey.part.parameters, parameter).is_ok_and(|index| on_threshold[index]) {
                "changes a count or a comparison; derivatives by it hold only on the other"
            } else if gap <= leeway && !survey.part.is_exact() {
                "rearranges the facets of an approximated shape, by less than the errors allow for"
            } else {
                continue;
            };
            odd.verdict = Verdict::Inconclusive;
            survey.warnings.add(format!("a step of `{parameter}` to one side {excuse}"));
        }
        for comparison in comparisons.iter().filter(|comparison| comparison.verdict() == Verdict::Inconclusive) {
            survey.warnings.add(format!(
                "some derivatives by `{}` could not be checked: the value jumps or kinks very near, or is too inexact",
                comparison.parameter
            ));
        }
        self.tolerate(&survey.warnings.list)?;
        measurement.warnings = survey.warnings.list;
        let evaluations = 1 + walks.iter().map(|(_, evaluations)| evaluations).sum::<usize>();
        Ok(Check { measurement, comparisons, evaluations, derivative_time, difference_time })
    }
}

/// Takes the differences of every expression at once.
struct Stepper<'a> {
    design: &'a Design,
    survey: &'a Survey<'a>,
    measurement: &'a Measurement,
    options: Options,
    /// Each expression at the design's own parameters.
    centre: Vec<Result<Estimate, Undefined>>,
    /// The own value of each parameter that is stepped.
    values: Vec<f64>,
    /// The natural size of each expression.
    scales: Vec<f64>,
    size: f64,
}

impl<'a> Stepper<'a> {
    fn new(
        design: &'a Design,
        survey: &'a Survey,
        measurement: &'a Measurement,
        size: f64,
    ) -> Result<Self, StudyError> {
        let tolerance = survey.options.tolerance.min(VALUE_TOLERANCE);
        let options = survey.options.clone().tolerance(tolerance).values_only();
        let centre = survey.evaluator.evaluate(&survey.part, &formulas(&survey.statements), &options)?.estimates;
        let names = &survey.evaluator.catalogue.names;
        let value = |name: &String| names.find(name).map_or(0.0, |index| names.parameters[index].value);
        let values = measurement.with_respect_to.iter().map(value).collect();
        let mut stepper = Self { design, survey, measurement, options, centre, values, scales: Vec::new(), size };
        stepper.scales = (0..stepper.centre.len()).map(|index| stepper.scale(index).unwrap_or(0.0)).collect();
        Ok(stepper)
    }

    /// The larger of a parameter and the part.
    fn reach(&self, parameter: usize) -> f64 {
        self.values[parameter].abs().max(self.size)
    }

    /// The natural size of an expression. A value of zero, as by symmetry, still shows it in how far the parameters
    /// can move that value, and in its error over a tolerance that it met.
    fn scale(&self, index: usize) -> Option<f64> {
        let (estimate, centre) = (
            self.measurement.readings[index].estimate.as_ref()?.as_built(),
            self.centre[index].as_ref().ok()?.as_built(),
        );
        let implied =
            |value: &Estimate, options: &Options| value.within_tolerance.then_some(value.error / options.tolerance);
        let implied = implied(centre, &self.options).or(implied(estimate, &self.survey.options));
        let swings = estimate.derivatives.iter().enumerate().filter_map(|(i, d)| Some(d.right?.abs() * self.reach(i)));
        Some(swings.chain(implied).fold(centre.value.abs(), f64::max))
    }

    /// Each expression's comparison on one side of one parameter, and the number of evaluations that they took.
    fn walk(&self, parameter: usize, side: Side) -> (Vec<Option<SideComparison>>, usize) {
        let name = &self.measurement.with_respect_to[parameter];
        let (own, reach) = (self.values[parameter], self.reach(parameter));
        let trial = |index: usize| {
            let derivative = self.measurement.readings[index].estimate.as_ref()?.as_built().derivatives[parameter];
            let centre = self.centre[index].as_ref().ok()?.as_built();
            Some(Trial {
                claim: if side == Side::Left { derivative.left } else { derivative.right },
                claim_error: derivative.error,
                centre: centre.value,
                centre_error: centre.error,
                reach,
                natural_slope: self.scales[index] / reach,
                ladder: Ladder::default(),
            })
        };
        let mut trials: Vec<Option<Trial>> = (0..self.centre.len()).map(trial).collect();

        let mut evaluations = 0;
        for step in steps(own, reach) {
            if trials.iter().flatten().all(Trial::is_done) {
                break;
            }
            evaluations += 1;
            let moved = if side == Side::Left { own - step } else { own + step };
            let values = self.values_at(name, moved).unwrap_or_default();
            for (index, trial) in trials.iter_mut().enumerate() {
                if let Some(trial) = trial.as_mut().filter(|trial| !trial.is_done()) {
                    trial.take(
                        moved - own,
                        values.get(index).and_then(|value| value.as_ref().ok()).map(Estimate::as_built),
                    );
                }
            }
        }
        let conclude = |trial: Trial| SideComparison {
            side,
            derivative: trial.claim,
            difference: trial.ladder.best,
            verdict: trial.verdict(),
        };
        (trials.into_iter().map(|trial| trial.map(conclude)).collect(), evaluations)
    }

    fn values_at(&self, parameter: &str, value: f64) -> Option<Vec<Result<Estimate, Undefined>>> {
        let mut design = self.design.clone();
        design.set(parameter, value).ok()?;
        let part = self.survey.evaluator.catalogue.build(&design).ok()?;
        let values = self.survey.evaluator.evaluate(&part, &formulas(&self.survey.statements), &self.options);
        Some(values.ok()?.estimates)
    }
}

/// The steps for a parameter, longest first. They are powers of two, which add to most numbers without rounding.
fn steps(own: f64, reach: f64) -> impl Iterator<Item = f64> {
    let longest = if own == 0.0 { LONGEST_STEP * reach } else { (LONGEST_STEP * reach).min(LARGEST_SHARE * own.abs()) };
    let all = std::iter::successors(Some(longest.log2().floor().exp2()), |step| Some(step / RATIO)).enumerate();
    all.take_while(move |&(index, step)| index < FEWEST_STEPS || step > SHORTEST_STEP * reach).map(|(_, step)| step)
}

/// One claimed derivative, and the differences that test it.
struct Trial {
    claim: Option<f64>,
    claim_error: f64,
    centre: f64,
    centre_error: f64,
    /// The larger of the parameter and the part.
    reach: f64,
    /// The size of a typical derivative of this expression.
    natural_slope: f64,
    ladder: Ladder,
}

impl Trial {
    fn take(&mut self, step: f64, moved: Option<&Estimate>) {
        let Some(moved) = moved else { return self.ladder.miss() };
        let change = moved.value - self.centre;
        // The model's own arithmetic rounds the parameter too, which no measure's error includes.
        let rounding = 2.0 * f64::EPSILON * (self.centre.abs() + (change / step).abs() * self.reach);
        self.ladder.descend(step, change, self.centre_error + moved.error + rounding);
    }

    fn is_done(&self) -> bool {
        let Some(claim) = self.claim else { return true };
        let is_sharp = |best: Difference| self.ladder.drift == 0.0 || best.error <= SHARP * claim.abs();
        self.verdict() == Verdict::Agrees && self.ladder.best.is_some_and(is_sharp)
    }

    fn verdict(&self) -> Verdict {
        let Some(claim) = self.claim else { return Verdict::Undefined };
        let Some(best) = self.ladder.best else { return Verdict::Inconclusive };
        let (gap, allowed) = ((claim - best.value).abs(), best.error + self.claim_error);
        if gap > allowed {
            // Quotients that still drift at the shortest step may be heading for the claim, past a kink very near.
            return if self.ladder.drift <= BLUNT * gap { Verdict::Disagrees } else { Verdict::Inconclusive };
        }
        let is_telling = best.error <= (BLUNT * claim.abs()).max(BLUNT_NEAR_ZERO * self.natural_slope);
        if is_telling { Verdict::Agrees } else { Verdict::Inconclusive }
    }
}
