//! Finding the variables that make a study jump, as a count of bolts does.
//!
//! Gradients do not show jumps, so a search can converge between two of them on a design that means nothing. The tape
//! tells which variables were rounded or compared, but most comparisons only guard the model. So each such variable is
//! moved through its range. Over an interval, the change that the slopes at its ends do not explain shrinks as the
//! interval is halved: by 8 if the function is smooth, by 2 at a kink, and not at all across a jump.

use std::sync::atomic::Ordering;

use super::definition::Warnings;
use super::problem::{Posed, vector_of};
use crate::Part;
use crate::optimize::{Outcome, Value};

/// The ends of the intervals on each side of a variable, in multiples of its size. None is a round number.
const REACHES: [f64; 3] = [0.29, 1.43, 7.7];
/// An unexplained change that keeps this share of itself, in this many halvings in a row, is a jump. At the foot of a
/// square root it keeps 0.71.
const KEPT: f64 = 0.85;
const HALVINGS_KEPT: usize = 8;
/// Enough to single out one jump among a million, and then to confirm it.
const MOST_HALVINGS: usize = 30;
/// A smaller jump, relative to the function, changes no result that matters.
const LEAST_JUMP: f64 = 1e-7;
/// The most elements of one vector that are probed. A model treats them alike, and each costs seven evaluations or more.
const ELEMENTS_PROBED: usize = 8;

/// The functions at one value of the variable.
#[derive(Clone)]
struct Station {
    at: f64,
    functions: Vec<Value>,
}

impl Posed<'_> {
    /// For each variable, whether the part's design rounded or compared it.
    pub(super) fn deciding(&self, part: &Part) -> Vec<bool> {
        if !part.tape.has_decisions() {
            return vec![false; self.indices.len()];
        }
        let fed = part.tape.decisions().fed;
        self.indices.iter().map(|&index| fed[index]).collect()
    }

    /// Warns of each variable that makes the study jump, at the last point of the run where it decided anything.
    pub(super) fn warn_of_jumps(&self, run: &Outcome, warnings: &mut Warnings) {
        let all: Vec<usize> = (0..self.names.len()).filter(|&i| self.has_decided[i].load(Ordering::Relaxed)).collect();
        let vectors = all.chunk_by(|&a, &b| vector_of(&self.names[a]) == vector_of(&self.names[b]));
        let mut suspects: Vec<usize> =
            vectors.flat_map(|own| own.iter().copied().step_by(own.len().div_ceil(ELEMENTS_PROBED))).collect();
        for x in run.history.iter().rev().map(|iteration| &iteration.x) {
            if suspects.is_empty() {
                return;
            }
            let Ok(part) = self.evaluator.catalogue.build(&self.design_at(x)) else { continue };
            let deciding = self.deciding(&part);
            for i in suspects.extract_if(.., |i| deciding[*i]) {
                let (Some(at), name) = (self.find_jump(x, i), &self.names[i]) else { continue };
                warnings.add(format!(
                    "`{name}` feeds a count, a rounding or a choice, and results jump as it changes (near {at:.2}): the \
                     search cannot see jumps, so its value may be neither whole nor best; take it out of the \
                     variables and run once for each value"
                ));
            }
        }
    }

    /// A value of variable `i` at which some function jumps, with the other variables as in `x`.
    fn find_jump(&self, x: &[f64], i: usize) -> Option<f64> {
        let variable = &self.variables[i];
        let width = variable.upper - variable.lower;
        let size = [x[i].abs().max(variable.start.abs()), width].into_iter().find(|s| s.is_normal()).unwrap_or(1.0);
        let station = |at: f64| {
            let mut x = x.to_vec();
            x[i] = at;
            Some(Station { at, functions: self.functions(&x, &vec![1.0; x.len()]).ok()?.0 })
        };
        let center = station(x[i])?;
        let mut ends = [center.clone(), center];
        for reach in REACHES {
            for (end, way) in ends.iter_mut().zip([1.0, -1.0]) {
                let at = (x[i] + way * reach * size).clamp(variable.lower, variable.upper);
                let Some(next) = (at != end.at).then(|| station(at)).flatten() else { continue };
                let interval = [std::mem::replace(end, next.clone()), next];
                if let Some(at) = bisect(interval, i, station) {
                    return Some(at);
                }
            }
        }
        None
    }
}

/// Follows the half with more unexplained change, until that change vanishes or proves to be a jump.
fn bisect([mut from, mut to]: [Station; 2], i: usize, station: impl Fn(f64) -> Option<Station>) -> Option<f64> {
    // Counting the slope keeps a constraint that is near zero in proportion.
    let size = |end: &Station, j: usize| end.functions[j].value.abs() + (slope(&end.functions[j], i) * end.at).abs();
    let sizes: Vec<f64> = (0..from.functions.len()).map(|j| size(&from, j).max(size(&to, j))).collect();
    let unexplained = |from: &Station, to: &Station| {
        let gaps = from.functions.iter().zip(&to.functions).map(|(a, b)| {
            (b.value - a.value - slope(a, i).midpoint(slope(b, i)) * (to.at - from.at)).abs() - a.error - b.error
        });
        gaps.zip(&sizes).map(|(gap, size)| gap / size).fold(0.0, f64::max)
    };
    let (mut change, mut kept) = (unexplained(&from, &to), 0);
    for _ in 0..MOST_HALVINGS {
        if change < LEAST_JUMP {
            break;
        }
        let middle = station(from.at.midpoint(to.at))?;
        let (first, second) = (unexplained(&from, &middle), unexplained(&middle, &to));
        kept = if first.max(second) >= KEPT * change { kept + 1 } else { 0 };
        if kept == HALVINGS_KEPT {
            return Some(middle.at);
        }
        change = first.max(second);
        *(if first >= second { &mut to } else { &mut from }) = middle;
    }
    None
}

fn slope(function: &Value, i: usize) -> f64 {
    if function.gradient[i].is_nan() { 0.0 } else { function.gradient[i] }
}
