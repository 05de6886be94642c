//! The part of a report that tells of a check.

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::study::{Check, Comparison, Measurement, Query, SideComparison, Study, StudyError, Verdict};

/// Each of these parameters costs about twice what checking it did.
const MOST_LADDERS: usize = 24;
/// Steps fall by tenths from about a tenth of the parameter, to where nothing but rounding is left.
const RUNGS: usize = 12;
const VALUE_TOLERANCE: f64 = 1e-12;

pub fn of(study: &Study, check: &Check) -> Result<Value, StudyError> {
    let Measurement { readings, with_respect_to, .. } = &check.measurement;
    let measures = places(readings.iter().map(|reading| &reading.expression));
    let parameters = places(with_respect_to.iter());
    let side = |side: &SideComparison| {
        json!({
            "derivative": side.derivative,
            "difference": side.difference.map(|own| own.value),
            "error": side.difference.map(|own| own.error),
            "verdict": side.verdict.to_string(),
        })
    };
    let comparison = |own: &Comparison| {
        json!({
            "measure": measures.get(&own.expression),
            "parameter": parameters.get(&own.parameter),
            "verdict": own.verdict().to_string(),
            "sides": own.sides.each_ref().map(side),
        })
    };
    let comparisons: Value = check.comparisons.iter().map(comparison).collect();
    Ok(json!({"comparisons": comparisons, "ladders": ladders(study, check)?}))
}

fn places<'a>(names: impl Iterator<Item = &'a String>) -> HashMap<&'a String, usize> {
    names.zip(0..).collect()
}

/// The place and the value of each parameter that gets a ladder: those that disagree, and then the strongest.
fn chosen(check: &Check) -> Vec<(usize, f64)> {
    let Measurement { readings, with_respect_to, parameters, .. } = &check.measurement;
    let values: HashMap<&String, f64> = parameters.iter().map(|own| (&own.name, own.value)).collect();
    let mut all: Vec<(usize, f64)> =
        with_respect_to.iter().enumerate().filter_map(|(index, name)| Some((index, *values.get(name)?))).collect();
    let doubted = check.comparisons.iter().filter(|own| own.verdict() == Verdict::Disagrees);
    let doubted = places(doubted.map(|own| &own.parameter));
    let weight = |&(index, value): &(usize, f64)| {
        let slope = || readings.first()?.estimate.as_ref()?.derivatives[index].right;
        if doubted.contains_key(&with_respect_to[index]) {
            f64::INFINITY
        } else {
            (value * slope().unwrap_or(0.0)).abs()
        }
    };
    all.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    all.truncate(MOST_LADDERS);
    all
}

/// One-sided quotients of every expression, at each step of each chosen parameter.
fn ladders(study: &Study, check: &Check) -> Result<Value, StudyError> {
    let Measurement { readings, with_respect_to, .. } = &check.measurement;
    let (study, chosen) = (&study.lenient(study.design()), chosen(check));
    let probe = study.probe(&Query::of(readings.iter().map(|reading| &reading.expression)))?.on_one_grid()?;
    let values = |found: Measurement| -> Vec<Option<f64>> {
        found.readings.iter().map(|reading| reading.estimate.as_ref().map(|own| own.value)).collect()
    };
    let centre = values(probe.values(&[], &[], VALUE_TOLERANCE)?);
    let rungs = study.share_out("steps", chosen.len() * RUNGS, |job| {
        let (index, own) = chosen[job / RUNGS];
        let decade = if own == 0.0 { 0.0 } else { own.abs().log10().floor() };
        let step = 10f64.powf(decade - 1.0 - (job % RUNGS) as f64);
        let [ahead, behind] = [own + step, own - step].map(|moved| {
            let found = probe.values(&with_respect_to[index..=index], &[moved], VALUE_TOLERANCE).map(values);
            let quotient = |(measure, centre): (usize, &Option<f64>)| {
                Some((found.as_ref().ok()?[measure]? - (*centre)?) / (moved - own))
            };
            centre.iter().enumerate().map(quotient).collect::<Value>()
        });
        json!({"step": step, "ahead": ahead, "behind": behind})
    });
    Ok(chosen
        .iter()
        .zip(rungs.chunks(RUNGS))
        .map(|((index, _), own)| json!({"parameter": index, "rungs": own}))
        .collect())
}
