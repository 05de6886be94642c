//! A measurement on its way to Python. Its many numbers go as doubles, since reading them from JSON would add a tenth to a small call.

use shapegrad::cli::json;
use shapegrad::study::{Measurement, Reading};

use crate::study::Outcome;

/// The JSON, with only the readings that have more than a gradient; the expressions; the parameters of the derivatives; and for
/// each expression a value, its error, and then the right-hand derivatives, the left-hand ones and their errors.
pub type Measured = (Outcome, Vec<String>, Vec<String>, Vec<u8>);

fn numbers(reading: &Reading, count: usize) -> Vec<Option<f64>> {
    let Some(estimate) = &reading.estimate else { return vec![None; 2 + 3 * count] };
    let mut row = vec![Some(estimate.value + 0.0), Some(estimate.error)];
    row.extend(estimate.gradient().map(|(_, own)| own.right));
    row.extend(estimate.gradient().map(|(_, own)| if own.is_kink() { own.left } else { own.right }));
    row.extend(estimate.gradient().map(|(_, own)| Some(own.error)));
    row
}

pub fn measured(mut found: Measurement) -> Measured {
    let rows = found.readings.iter().flat_map(|own| numbers(own, found.with_respect_to.len()));
    let doubles = rows.flat_map(|own| own.unwrap_or(f64::NAN).to_ne_bytes()).collect();
    let (expressions, is_met) =
        (found.readings.iter().map(|own| own.expression.clone()).collect(), found.within_tolerance());
    let has_hessian = |own: &Reading| own.estimate.as_ref().is_some_and(|estimate| estimate.hessian().is_some());
    found.readings.retain(|own| has_hessian(own) || own.spread.is_some() || own.sampled.is_some());
    ((json::measurement(&found, false, None), is_met), expressions, found.with_respect_to, doubles)
}
