//! Carrying a solution along a change of dimensions, so that it stays on its branch.
//!
//! Branches meet only where J loses rank. Along a step, J goes from `J₀` to `J₁`, and it keeps its rank on the way if
//! `J₁⁺ (J₀ - J₁)` has no eigenvalue near -1 or beyond. So a step is halved until the greatest eigenvalue is well below 1 in size,
//! and steps shrink as a singular pose comes near. There the motion leaps ahead in the direction that it had, which is what
//! momentum does to a parallelogram. If nothing lies ahead, it is locked.

use super::equations::Linear;
use super::{Equations, Solution, dot, largest, norm, scatter};
use crate::SolveError;
use crate::term::Unit;

/// The greatest eigenvalue that a step may have. Turning all links by a radian gives about 1.
const MOST_BEND: f64 = 0.7;
/// No angle changes by more in a step, in radians, so that no whole turn is skipped.
const MOST_TURN: f64 = 0.5;
/// A step that fails although it moves the unknowns less than this is at a singular pose, and the leap is as long as the next.
const AT_SINGULARITY: f64 = 1e-4;
const LEAP: f64 = 1e-2;
/// A shorter share of a change is rounding.
const SHORTEST: f64 = 1e-14;
/// Enough for 300 turns of a crank.
const MOST_TRIES: usize = 10_000;

/// The change in the dimensions and in the scaled unknowns along the last regular step.
#[derive(Clone)]
pub(super) struct Heading([Vec<f64>; 2]);

impl Heading {
    /// Whether a change is along the last one, and not much longer.
    fn goes_on(&self, change: &[f64]) -> bool {
        let [last, next] = [&self.0[0], change].map(norm);
        dot(change, &self.0[0]).abs() > 0.999 * last * next && next <= 3.0 * last
    }

    /// The step that goes on in this way, for a change of the dimensions.
    fn ahead(&self, change: &[f64]) -> Vec<f64> {
        let [dimensions, step] = &self.0;
        let factor = dot(change, dimensions) / dot(dimensions, dimensions).max(f64::MIN_POSITIVE);
        step.iter().map(|own| own * factor).collect()
    }
}

impl Equations {
    /// The greatest eigenvalue of a step, by three rounds of the power method.
    fn bend(&self, from: &Linear, to: &Linear) -> f64 {
        let change: Vec<f64> = from.jacobian.entries.iter().zip(&to.jacobian.entries).map(|(a, b)| a - b).collect();
        let next = |vector: &[f64]| to.jacobian.step(&self.pattern.times(&change, vector));
        let second = next(&next(&scatter(0, self.scales.len())));
        norm(&next(&second)) / norm(&second).max(f64::MIN_POSITIVE)
    }

    /// The most that a change of the dimensions would turn any row by, if that did not wrap round.
    fn asked_turn(&self, linear: &Linear, change: &[f64]) -> f64 {
        let rates = [change, &vec![0.0; self.scales.len()]].concat();
        let rows = self.system.rows.iter().zip(self.row_rates(linear, &rates));
        rows.filter(|own| own.0.unit == Unit::Radian).fold(0.0, |most, own| own.1.abs().max(most))
    }

    fn turn(&self, from: &[f64], to: &[f64]) -> f64 {
        let angles = self.unknowns.iter().zip(self.range(0)).filter(|own| own.0.is_in(Unit::Radian));
        angles.fold(0.0, |most, (_, place)| (to[place] - from[place]).abs().max(most))
    }
}

impl Solution {
    /// `path` gives all the dimensions at a share of the way.
    pub(super) fn travel(&mut self, path: &dyn Fn(f64) -> Vec<f64>) -> Result<(), SolveError> {
        let (equations, count) = (self.equations.clone(), self.dimensions.len());
        let (mut share, mut stride, mut linear) = (0.0, 1.0f64, self.linear.clone());
        for _ in 0..MOST_TRIES {
            if share == 1.0 {
                return Ok(());
            }
            let towards = |stride: f64| {
                let (end, mut state) = ((share + stride).min(1.0), self.state.clone());
                state[..count].copy_from_slice(&path(end));
                let change: Vec<f64> = state[..count].iter().zip(&self.state).map(|(to, from)| to - from).collect();
                (end, state, change)
            };
            stride = stride.min(1.0 - share);
            let (mut end, mut state, change) = towards(if stride == 1.0 - share { 1.0 } else { stride });
            // A guess would move the freedoms too, and by more than they need.
            if let Some(heading) = self.heading.as_ref().filter(|own| !self.is_loose && own.goes_on(&change)) {
                equations.advance(&mut state, 1.0, &heading.ahead(&change));
            }
            let is_closed = equations.asked_turn(&self.linear, &change) <= MOST_TURN
                && equations.close(&mut state, &mut linear, self.is_damped)
                && equations.turn(&self.state, &state) <= MOST_TURN;
            let step = equations.step_between(&self.state, &state);
            let bend = if is_closed { equations.bend(&self.linear, &linear) } else { f64::INFINITY };
            if bend <= MOST_BEND {
                stride *= (0.7 * MOST_BEND / bend).clamp(1.0, 2.0);
                self.heading = if largest(&step) > 0.0 { Some(Heading([change, step])) } else { self.heading.take() };
            } else {
                let mut has_leapt = false;
                let expected = self.heading.as_ref().map(|heading| (heading, largest(&heading.ahead(&change))));
                if let Some((heading, length)) = expected.filter(|own| own.1 > 0.0 && own.1 < AT_SINGULARITY) {
                    let ((far, mut beyond, change), mut there) = (towards(stride * LEAP / length), linear.clone());
                    equations.advance(&mut beyond, 1.0, &heading.ahead(&change));
                    has_leapt = equations.close(&mut beyond, &mut there, self.is_damped)
                        && largest(&equations.step_between(&self.state, &beyond)) < 3.0 * LEAP;
                    if has_leapt {
                        (stride, end, state, linear) = (far - share, far, beyond, there);
                    }
                }
                if !(has_leapt || is_closed && largest(&step) < 0.1 * AT_SINGULARITY) {
                    stride *= 0.5;
                    if stride < SHORTEST {
                        return Err(self.blocked(share, &path(1.0)));
                    }
                    continue;
                }
                (self.has_crossed, stride) = (true, 2.0 * stride);
            }
            std::mem::swap(&mut self.linear, &mut linear);
            (self.state, share) = (state, end);
            self.settle()?;
        }
        Err(SolveError::TooLarge(format!("the change takes more than the limit of {MOST_TRIES} steps to follow")))
    }

    fn blocked(&self, share: f64, dimensions: &[f64]) -> SolveError {
        let (mut state, mut linear) = ([dimensions, &self.state[dimensions.len()..]].concat(), self.linear.clone());
        let mut attempts = (0..2).map(|attempt| self.equations.nudged(&state, attempt)).collect::<Vec<_>>();
        if attempts.iter_mut().any(|own| self.equations.approach(own, &mut linear, |_| true)) {
            return SolveError::Locked { share };
        }
        state = attempts.swap_remove(1);
        self.equations.failure(&state)
    }
}
