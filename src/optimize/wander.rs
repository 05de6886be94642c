//! Telling when a search has got as far as values that jump allow. Near an optimum it may go to and fro across the jumps for ever.

use super::Variable;

/// The number of steps that are looked at.
const STEPS: usize = 10;
/// They wander if they end within this share of their length from where they began, and none is above the second share of a range.
const NET: f64 = 0.15;
const LONGEST: f64 = 0.03;

/// Whether the last steps between some points have led nowhere.
pub(super) fn wanders(points: &[Vec<f64>], variables: &[Variable]) -> bool {
    let Some(last) = points.last_chunk::<{ STEPS + 1 }>() else { return false };
    let distance = |a: &[f64], b: &[f64]| {
        let range = |own: &Variable, x: f64| if own.width().is_normal() { own.width() } else { x.abs() };
        a.iter().zip(b).zip(variables).map(|((&a, &b), own)| (a - b).abs() / range(own, a)).fold(0.0, f64::max)
    };
    let steps = || last.windows(2).map(|pair| distance(&pair[0], &pair[1]));
    steps().all(|step| step < LONGEST) && distance(&last[0], &last[STEPS]) < NET * steps().sum::<f64>()
}
