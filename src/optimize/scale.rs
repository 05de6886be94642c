//! A natural length for each variable, so that no decision depends on units.
//!
//! Steps, slopes, the Hessian and the trust region are all expressed in these lengths. Most variables reveal theirs
//! through their bounds and their start. For one that starts at zero, or nearly, the functions are asked: its length is
//! the distance over which they change by their own size.

use std::collections::HashMap;

use nalgebra::DVector;

use super::Variable;
use super::oracle::{Oracle, Point};

/// A variable is expected to move by up to this many times its start.
const REACH: f64 = 4.0;
/// A start this many times smaller than the range says little. 20 in [0, 1e6] is a size with a careless bound, while
/// 2e-5 in [0, 1] is a stand-in for zero, and only the functions can tell which it is.
const AMBIGUOUS: f64 = 1e3;
/// With more ambiguous variables than this, their ranges are believed: probing costs an evaluation each.
const MOST_PROBED: usize = 12;
/// A probe over which the functions change by between these multiples of their own size has found the length.
const MODERATE: (f64, f64) = (0.2, 5.0);
/// The most by which one probe's length differs from the last, and the number of probes. Together they span 1e±32.
const LEAP: f64 = 1e4;
const PROBES: usize = 8;
/// A start this many times the median of its vector is of another kind. A distance field stays well within that.
const OUTLIER: f64 = 10.0;

/// The length in which a variable's change is counted when there is no objective.
pub(super) fn unit_of_change(variable: &Variable) -> f64 {
    [variable.width(), variable.start.abs()].into_iter().find(|length| length.is_normal()).unwrap_or(1.0)
}

/// A first guess at a variable's length, from its bounds and its start.
pub(super) fn guess(variable: &Variable) -> f64 {
    let start = variable.clamp(variable.start).abs();
    if is_ambiguous(variable) {
        [variable.width(), variable.lower.abs(), variable.upper.abs()]
            .into_iter()
            .find(|l| l.is_normal())
            .unwrap_or(1.0)
    } else {
        variable.width().min(REACH * start)
    }
}

/// Lengths for variables that are too many to probe. Those with the same bounds are taken for the elements of one
/// vector and share the length of its median element, since one that happens to start near zero is no finer than the rest.
pub(super) fn shared(variables: &[Variable]) -> DVector<f64> {
    let key = |variable: &Variable| [variable.lower, variable.upper].map(f64::to_bits);
    let size = |variable: &Variable| variable.clamp(variable.start).abs();
    let mut groups: HashMap<[u64; 2], Vec<f64>> = HashMap::new();
    for variable in variables.iter().filter(|variable| size(variable).is_normal()) {
        groups.entry(key(variable)).or_default().push(size(variable));
    }
    groups.values_mut().for_each(|sizes| sizes.sort_by(f64::total_cmp));
    let length = |variable: &Variable| match groups.get(&key(variable)) {
        Some(sizes) => {
            variable.width().min(REACH * sizes[sizes.len() / 2].max(size(variable) / OUTLIER).min(f64::MAX / REACH))
        }
        None => guess(variable),
    };
    DVector::from_iterator(variables.len(), variables.iter().map(length))
}

fn is_ambiguous(variable: &Variable) -> bool {
    let start = variable.clamp(variable.start).abs();
    !start.is_normal() || (variable.width().is_finite() && variable.width() > AMBIGUOUS * start)
}

/// The length of each variable, with the ambiguous ones probed from `start`.
pub(super) fn measure(oracle: &mut Oracle, variables: &[Variable], start: &Point) -> DVector<f64> {
    let mut lengths = DVector::from_iterator(variables.len(), variables.iter().map(guess));
    let ambiguous: Vec<usize> = (0..variables.len()).filter(|&i| is_ambiguous(&variables[i])).collect();
    let mut known = lengths.clone();
    ambiguous.iter().for_each(|&i| known[i] = 0.0);
    for &i in &ambiguous {
        if ambiguous.len() <= MOST_PROBED || variables[i].width().is_infinite() {
            let variation = start.gradients.abs().tr_mul(&known);
            lengths[i] = probe(oracle, start, i, &variables[i], &variation).unwrap_or(lengths[i]);
        }
        known[i] = lengths[i];
    }
    lengths
}

/// Searches for the length of variable `i`. `variation` is how much each function changes over the known lengths.
fn probe(oracle: &mut Oracle, start: &Point, i: usize, variable: &Variable, variation: &DVector<f64>) -> Option<f64> {
    let (above, below) = (variable.upper - start.x[i], start.x[i] - variable.lower);
    let (direction, room) = if above >= below { (1.0, above / REACH) } else { (-1.0, below / REACH) };
    let least = variable.clamp(variable.start).abs();
    let (mut too_short, mut too_long) = (0.0, f64::INFINITY);
    let mut length = (guess(variable) / REACH).min(room);
    for _ in 0..PROBES {
        let mut step = DVector::zeros(start.x.len());
        step[i] = direction * length;
        let change = match oracle.evaluate(&start.x + &step, step) {
            Some(point) => relative_change(start, &point, i, variation),
            None => MODERATE.1 * MODERATE.1,
        };
        if change > MODERATE.1 && length > least {
            too_long = length;
        } else if change < MODERATE.0 && length < room {
            too_short = length;
        } else {
            // Taking the change as proportional makes the length nearly independent of where the search for it began.
            return Some((REACH * (length / change.clamp(MODERATE.0, MODERATE.1)).max(least)).min(variable.width()));
        }
        length = (length / change.clamp(1.0 / LEAP, LEAP)).min(room).max(least);
        if length <= too_short * REACH || length >= too_long / REACH {
            length = if too_short > 0.0 && too_long.is_finite() { (too_short * too_long).sqrt() } else { length };
        }
    }
    too_long.is_finite().then_some(length)
}

/// The most that any function's slope along variable `i` has changed, relative to its size; or its value, if it is
/// linear in that variable.
fn relative_change(start: &Point, probe: &Point, i: usize, variation: &DVector<f64>) -> f64 {
    let length = (probe.x[i] - start.x[i]).abs();
    let change = |j: usize| {
        let bend = (probe.gradients[(i, j)] - start.gradients[(i, j)]).abs() * length;
        let of_slope = bend / (start.gradients[(i, j)].abs() * length + variation[j]);
        // The objective's value may be mostly an offset, so it is the yardstick only when there is no other.
        let size = if j == 0 && variation[j] > 0.0 { 0.0 } else { start.values[j].abs() };
        let of_value = (probe.values[j] - start.values[j]).abs() / (size + variation[j]);
        [of_slope, of_value].into_iter().find(|ratio| ratio.is_normal()).unwrap_or(0.0)
    };
    let first = usize::from(start.sample.objective.is_none());
    (first..start.values.len()).map(change).fold(0.0, f64::max)
}

/// Direction number `index` of a fixed sequence that no symmetry of a problem is likely to share.
pub(super) fn skew_direction(size: usize, index: usize) -> DVector<f64> {
    const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
    DVector::from_fn(size, |i, _| {
        let magnitude = 0.5 + ((i + 1) as f64 * GOLDEN_RATIO).fract() / 2.0;
        if (i & index).count_ones().is_multiple_of(2) { magnitude } else { -magnitude }
    })
}
