//! Gradients for a point that has values but no derivatives, as where faces touch or a shape has no size.
//!
//! Active bounds and constraints lead a search to just such points. It keeps their true values and borrows the missing
//! gradients from a neighbour a tiny step away. One side may be of no use, because the value jumps or rises like a
//! square root there, so a neighbour is judged by how well its tangent plane leads back to the true value.

use super::problem::Posed;
use crate::optimize::Value;

/// The steps to try, relative to the variables' sizes. The first clears the distance within which faces count as
/// touching, yet changes a smooth gradient only in its sixth digit. The second is for contacts that open slowly.
const STEPS: [f64; 2] = [1e-6, 1e-4];
/// A tangent plane that misses by less than this fraction of the step is smooth enough to look no further.
const CLOSE: f64 = 1e-2;
/// One that misses by this multiple of the step lies beyond a jump, or a rise too steep to tell from one.
const JUMP: f64 = 1e2;

impl Posed<'_> {
    /// Replaces each gradient that has a gap, and returns a warning that says so, or `None` if no neighbour serves.
    /// `size` is that of the solid.
    pub(super) fn borrow_gradients(&self, x: &[f64], heading: &[f64], size: f64, own: &mut [Value]) -> Option<String> {
        let lacking: Vec<usize> = (0..own.len()).filter(|&j| has_gap(&own[j])).collect();
        let sizes: Vec<f64> =
            self.variables.iter().zip(x).map(|(v, x)| (v.upper - v.lower).min(x.abs().max(size))).collect();
        let direction = direction(heading, &sizes);
        for step in STEPS {
            let mut best: Option<(f64, Vec<Value>)> = None;
            for way in [step, -step] {
                let shift: Vec<f64> = direction.iter().zip(&sizes).map(|(d, size)| way * d * size).collect();
                let near = self.shifted(x, &shift);
                let Ok((theirs, ..)) = self.functions(&near, &shift) else { continue };
                if lacking.iter().any(|&j| has_gap(&theirs[j])) {
                    continue;
                }
                let miss = lacking.iter().map(|&j| miss((x, &own[j]), (&near, &theirs[j]), step)).fold(0.0, f64::max);
                if best.as_ref().is_none_or(|(least, _)| miss < *least) {
                    best = Some((miss, theirs));
                }
                if miss <= CLOSE {
                    break;
                }
            }
            if let Some((miss, theirs)) = best {
                lacking.iter().for_each(|&j| own[j].gradient.clone_from(&theirs[j].gradient));
                let texts: Vec<String> = lacking.iter().map(|&j| format!("`{}`", self.statements[j].text)).collect();
                let doubt =
                    if miss > JUMP { "; the value jumps on the way there, so that point may be better" } else { "" };
                return Some(format!(
                    "a derivative of {} does not exist at the final point, so the gradient comes from a point a \
                     relative step of {step:.0e} away{doubt}",
                    texts.join(" and ")
                ));
            }
        }
        None
    }

    /// `x` after a shift, which is reflected where it would leave the bounds.
    fn shifted(&self, x: &[f64], shift: &[f64]) -> Vec<f64> {
        let ranges = self.variables.iter().map(|variable| variable.lower..=variable.upper);
        ranges.zip(x).zip(shift).map(|((range, x), d)| if range.contains(&(x + d)) { x + d } else { x - d }).collect()
    }
}

pub(super) fn has_gap(function: &Value) -> bool {
    function.gradient.iter().any(|slope| slope.is_nan())
}

/// The heading in units of `sizes`, turned so that every variable moves and the step does not run along a contact.
fn direction(heading: &[f64], sizes: &[f64]) -> Vec<f64> {
    let relative = || heading.iter().zip(sizes).map(|(h, &size)| if size > 0.0 { h / size } else { 0.0 });
    let longest = relative().fold(f64::MIN_POSITIVE, |most, h| most.max(h.abs()));
    let turn = |index: usize| 0.1 + 0.5 * ((index + 1) as f64 * std::f64::consts::SQRT_2).fract();
    relative().enumerate().map(|(index, h)| h / longest + turn(index).copysign(h)).collect()
}

/// By how much the neighbour's tangent plane misses the true value, relative to the value and to the step.
fn miss((x, own): (&[f64], &Value), (near, theirs): (&[f64], &Value), step: f64) -> f64 {
    let rise: f64 = theirs.gradient.iter().zip(near.iter().zip(x)).map(|(slope, (to, from))| slope * (to - from)).sum();
    let gap = (theirs.value - own.value - rise).abs() - own.error - theirs.error;
    if gap > 0.0 { gap / (step * own.value.abs().max(theirs.value.abs())) } else { 0.0 }
}
