//! How far the tolerances of dimensions scatter a measure.
//!
//! A dimension that is off by `x` changes the measure by `R x` if `x > 0` and by `L x` if not, where `R` and `L` are its two
//! derivatives. The worst cases add up the extremes of that over `|x| <= t`. For the statistics, `x` is normal with
//! `σ = t / 3`, so the change has the mean `(R - L) σ / √(2π)` and the mean square `(R² + L²) σ² / 2`. A kink therefore
//! shifts the mean of a batch of parts away from the nominal value.

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::definition::Warnings;
use super::expression::Names;
use super::measurement::Survey;
use super::{Measurement, Study, StudyError};
use crate::Estimate;
use crate::source::Diagnostic;

/// Standard deviations in a tolerance: 99.7% of parts are within it.
const SIGMAS: f64 = 3.0;
/// As many samples take hours on the smallest model.
const MOST_SAMPLES: usize = 10_000_000;
/// Samples are measured in batches of this size and added up in order, so the number of threads changes nothing.
const BATCH: usize = 256;
const TASK: &str = "random parts";

/// The scatter of an expression, to first order in the [tolerances](Study::toleranced).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spread {
    /// The least and the greatest value with every dimension within its tolerance.
    pub worst_case: [f64; 2],
    /// The mean over many parts, which differs from the nominal value only at a kink.
    pub mean: f64,
    /// The standard deviation.
    pub deviation: f64,
    /// What each dimension adds, in the order of the tolerances.
    pub shares: Vec<Share>,
}

/// One dimension's part in a [`Spread`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Share {
    /// The parameter.
    pub parameter: String,
    /// Its share of the distance between the worst cases, from 0 to 1.
    pub of_worst_case: f64,
    /// Its share of the variance.
    pub of_variance: f64,
}

/// The values of an expression on parts whose dimensions were drawn at random.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sampled {
    /// The parts on which it had a value.
    pub count: usize,
    /// Their mean.
    pub mean: f64,
    /// The standard error of that mean.
    pub mean_error: f64,
    /// Their standard deviation.
    pub deviation: f64,
    /// The least and the greatest.
    pub range: [f64; 2],
}

impl Spread {
    /// There is none if a derivative is missing.
    fn new(estimate: &Estimate, tolerances: &[(String, f64)]) -> Option<Self> {
        let mut spread = Self { worst_case: [estimate.value; 2], mean: estimate.value, deviation: 0.0, shares: vec![] };
        let (mut width, mut variance) = (0.0, 0.0);
        for (parameter, tolerance) in tolerances {
            let derivative = estimate.gradient().find(|(name, _)| name == parameter)?.1;
            // What is only rounding would otherwise take a share of a measure that does not change.
            let change = |slope: f64| if slope.abs() > derivative.error { slope * tolerance } else { 0.0 };
            let (down, up) = (-change(derivative.left?), change(derivative.right?));
            let (least, most) = (down.min(up).min(0.0), down.max(up).max(0.0));
            let shift = (up + down) / SIGMAS / TAU.sqrt();
            let own_variance = 0.5 * (up * up + down * down) / SIGMAS.powi(2) - shift * shift;
            spread.worst_case = [spread.worst_case[0] + least, spread.worst_case[1] + most];
            spread.mean += shift;
            spread.shares.push(Share {
                parameter: parameter.clone(),
                of_worst_case: most - least,
                of_variance: own_variance,
            });
            (width, variance) = (width + (most - least), variance + own_variance);
        }
        for share in spread.shares.iter_mut().filter(|_| variance > 0.0) {
            (share.of_worst_case, share.of_variance) = (share.of_worst_case / width, share.of_variance / variance);
        }
        Some(Self { deviation: variance.sqrt(), ..spread })
    }
}

/// Running statistics, by Welford's update.
#[derive(Clone, Copy)]
struct Tally {
    count: usize,
    mean: f64,
    squares: f64,
    range: [f64; 2],
}

impl Tally {
    const EMPTY: Self = Self { count: 0, mean: 0.0, squares: 0.0, range: [f64::INFINITY, f64::NEG_INFINITY] };

    fn add(&mut self, value: f64) {
        let step = value - self.mean;
        self.count += 1;
        self.mean += step / self.count as f64;
        self.squares += step * (value - self.mean);
        self.range = [self.range[0].min(value), self.range[1].max(value)];
    }

    fn sampled(self) -> Option<Sampled> {
        let Self { count, mean, squares, range } = self;
        let deviation = (count > 1).then(|| (squares / (count - 1) as f64).sqrt())?;
        Some(Sampled { count, mean, mean_error: deviation / (count as f64).sqrt(), deviation, range })
    }
}

impl Measurement {
    /// Gives each reading its spread, if derivatives were taken by all that has a tolerance.
    pub(super) fn add_spreads(&mut self, tolerances: &[(String, f64)]) {
        if tolerances.is_empty() || self.with_respect_to.is_empty() {
            return;
        }
        if let Some((name, _)) = tolerances.iter().find(|(name, _)| !self.with_respect_to.contains(name)) {
            return self.warnings.push(format!("no spread is given, since no derivative is taken by `{name}`"));
        }
        for reading in &mut self.readings {
            let Some(estimate) = &reading.estimate else { continue };
            reading.spread = Spread::new(estimate, tolerances);
            let missing = || format!("`{}` has no spread, since it lacks a derivative", reading.expression);
            self.warnings.extend(reading.spread.is_none().then(missing));
        }
    }
}

/// Random values for the dimensions that have tolerances. Each part's depend only on the seed and its number.
#[derive(Clone, Debug)]
pub struct Draws {
    /// The name, the mean and the standard deviation of each.
    dimensions: Vec<(String, f64, f64)>,
    seed: u64,
}

impl Draws {
    fn new(names: &Names<'_>, tolerances: &[(String, f64)], seed: u64) -> Self {
        let own = |name: &str| names.find(name).map_or(0.0, |index| names.parameters[index].value);
        Self {
            dimensions: tolerances.iter().map(|(name, amount)| (name.clone(), own(name), amount / SIGMAS)).collect(),
            seed,
        }
    }

    /// The names of the dimensions.
    pub fn parameters(&self) -> impl ExactSizeIterator<Item = &str> {
        self.dimensions.iter().map(|own| own.0.as_str())
    }

    /// Their values on the part with this number, from 0.
    pub fn point(&self, index: usize) -> Vec<f64> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(index as u64);
        self.dimensions
            .iter()
            .map(|(_, mean, deviation)| mean + deviation * random.sample::<f64, _>(StandardNormal))
            .collect()
    }
}

fn require_some(tolerances: &[(String, f64)]) -> Result<(), Diagnostic> {
    let help = "give the study a table such as `[tolerances]` with `r = 0.05`".to_owned();
    match tolerances {
        [] => Err(Diagnostic::new("there is nothing to sample: no dimension has a tolerance").with_help(help)),
        _ => Ok(()),
    }
}

impl Study {
    /// The random parts that [`measure_samples`](Self::measure_samples) takes with this seed.
    pub fn draws(&self, seed: u64) -> Result<Draws, Diagnostic> {
        let names = Names::new(self.design.parameters());
        let tolerances = self.tolerances(&names)?;
        require_some(&tolerances).map(|()| Draws::new(&names, &tolerances, seed))
    }

    /// Measures `count` random parts, and adds their statistics to the readings.
    pub(super) fn sample(
        &self,
        survey: &Survey<'_>,
        (count, seed): (usize, u64),
        measurement: &mut Measurement,
    ) -> Result<(), StudyError> {
        require_some(&survey.tolerances)?;
        if !(2..=MOST_SAMPLES).contains(&count) {
            let fault = format!("the number of samples must be from 2 to the limit of {MOST_SAMPLES}, but is {count}");
            return Err(Diagnostic::new(fault).into());
        }
        let (draws, options) = (
            Draws::new(&survey.evaluator.catalogue.names, &survey.tolerances, seed),
            survey.options.clone().values_only(),
        );
        let part = |index: usize| self.measure_at(survey, draws.parameters().zip(draws.point(index)), &options);
        let (mut tallies, mut failure, mut rough) = (vec![Tally::EMPTY; measurement.readings.len()], None, 0);
        for start in (0..count).step_by(BATCH) {
            self.announce(TASK, start, count);
            for outcome in (start..count.min(start + BATCH)).into_par_iter().map(part).collect::<Vec<_>>() {
                match outcome {
                    Ok(found) => {
                        rough += usize::from(!found.within_tolerance());
                        let values = tallies.iter_mut().zip(found.readings.iter().map(|reading| &reading.estimate));
                        values.for_each(|(tally, estimate)| estimate.iter().for_each(|own| tally.add(own.value)));
                    }
                    Err(error) => failure.get_or_insert((0, error)).0 += 1,
                }
            }
        }
        self.announce(TASK, count, count);
        let mut warnings = Warnings::default();
        warnings.extend(&measurement.warnings);
        let failed = failure.as_ref().map_or(0, |(failed, _)| *failed);
        if let Some((_, error)) = failure {
            warnings
                .add(format!("{failed} of {count} random parts failed, and are left out of the statistics: {error:#}"));
        }
        if rough > 0 {
            warnings
                .add(format!("on {rough} of {count} random parts, a value did not meet the tolerance of the measures"));
        }
        for (reading, tally) in measurement.readings.iter_mut().zip(tallies) {
            reading.sampled = tally.sampled();
            if tally.count + failed < count {
                warnings.add(format!(
                    "`{}` has a value on only {} of {count} random parts",
                    reading.expression, tally.count
                ));
            }
        }
        measurement.warnings = warnings.list;
        Ok(())
    }
}
