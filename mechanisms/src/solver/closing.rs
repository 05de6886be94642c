//! Making the rows vanish: by Newton's method from near a solution, and by Levenberg and Marquardt's from anywhere.

use super::equations::Linear;
use super::sparse::LEAST_DAMPING;
use super::{Equations, dot, largest, norm, scatter};

/// Rows this small, relative to the numbers in them, are rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Rows that get no smaller than this still hold. Redundant ones then agree to ten digits, and errors include the rest.
pub(super) const CLOSED: f64 = 1e-10;
/// Newton's steps must shrink by this factor. At a singular pose they only halve, and so many are then needed.
const CONTRACTION: f64 = 0.75;
const MOST_STEPS: usize = 60;
/// The last factor still serves if no entry of J has moved further than the first of these. Once a step has left no more than the
/// share `QUADRATIC` of the rows, no singular pose is near and it is the second. With redundant rows it never does, since the drift is
/// then divided by μ.
const DRIFTS: [f64; 2] = [1e-10, 1e-4];
const QUADRATIC: f64 = 1e-5;
/// Far starts take 10 to 30.
const MOST_DAMPED_STEPS: usize = 300;
/// A step that gains a smaller share of the sum of squares is near a minimum of that.
const LEAST_GAIN: f64 = 1e-7;
/// Rows that vanish only so many times their own size away, as an angle does between ever longer lines, have no solution.
const FARTHEST: f64 = 1e4;
/// How far the unknowns are scattered for each try at a solution. A start on a line of symmetry needs only a nudge.
pub(super) const NUDGES: [f64; 12] = [0.0, 0.02, 0.3, 0.6, 1.0, 1.0, 1.5, 1.5, 2.0, 2.0, 3.0, 3.0];

impl Equations {
    /// Full least steps. On success the factor serves for the last state.
    ///
    /// Where there are both freedoms and redundant rows, J has spurious small singular values away from the solutions. A damping
    /// that falls with the square of the rows keeps those harmless (Yamashita and Fukushima, 2001).
    pub(super) fn close(&self, state: &mut [f64], linear: &mut Linear, is_damped: bool) -> bool {
        let (extent, mut last_miss, mut last_step) = (self.extent(state), f64::INFINITY, f64::INFINITY);
        let is_redundant = is_damped || self.weights.len() > self.scales.len();
        for _ in 0..MOST_STEPS {
            self.evaluate(state, linear);
            let miss = largest(&linear.residuals);
            let (damping, is_near) = (f64::from(is_damped) * 0.01 * miss * miss, miss <= CLOSED * extent);
            let drift = DRIFTS[usize::from(miss <= QUADRATIC * last_miss && last_miss.is_finite())];
            let is_fresh = !is_redundant && linear.jacobian.is_within(drift);
            if !miss.is_finite() || !(is_fresh || linear.jacobian.factorise(damping.max(LEAST_DAMPING))) {
                return false;
            }
            if miss <= ROUNDING * extent || (is_near && miss > CONTRACTION * last_miss) {
                return true;
            }
            let step = linear.jacobian.step(&linear.residuals);
            if norm(&step) > CONTRACTION * last_step && !is_near {
                return false;
            }
            self.advance(state, -1.0, &step);
            (last_miss, last_step) = (miss, norm(&step));
        }
        false
    }

    /// Goes to a minimum of the sum of squares of the rows that are wanted, and tells whether that is a solution.
    pub(super) fn approach(
        &self,
        state: &mut Vec<f64>,
        linear: &mut Linear,
        is_wanted: impl Fn(usize) -> bool,
    ) -> bool {
        let squares = |state: &[f64], linear: &mut Linear| {
            self.evaluate(state, linear);
            for row in (0..self.weights.len()).filter(|&row| !is_wanted(row)) {
                linear.residuals[row] = 0.0;
                linear.jacobian.entries[self.pattern.row(row)].fill(0.0);
            }
            dot(&linear.residuals, &linear.residuals)
        };
        let (extent, mut least, mut damping) = (self.extent(state), squares(state, linear), 0.01);
        let (mut other, farthest) = (linear.clone(), FARTHEST * (extent + least.sqrt()));
        for _ in 0..MOST_DAMPED_STEPS {
            if least.sqrt() <= ROUNDING * extent || damping > 1e8 || !linear.jacobian.factorise(damping) {
                break;
            }
            let mut trial = state.clone();
            self.advance(&mut trial, -1.0, &linear.jacobian.step(&linear.residuals));
            let found = squares(&trial, &mut other);
            if found < least && self.extent(&trial) < farthest {
                let is_flat = least - found < LEAST_GAIN * least && damping < 1.0;
                std::mem::swap(linear, &mut other);
                (*state, least, damping) = (trial, found, (0.1 * damping).max(LEAST_DAMPING));
                if is_flat {
                    break;
                }
            } else if least.sqrt() <= CLOSED * extent {
                break;
            } else {
                damping *= 5.0;
            }
        }
        largest(&linear.residuals) <= CLOSED * self.extent(state)
    }

    /// The state at which one of the tries begins.
    pub(super) fn nudged(&self, state: &[f64], attempt: usize) -> Vec<f64> {
        let mut nudged = state.to_vec();
        let sizes = scatter(NUDGES.len() + attempt, self.scales.len()).into_iter().map(|own| 2.0 * own.abs() - 1.0);
        let step: Vec<f64> =
            scatter(attempt, self.scales.len()).iter().zip(sizes).map(|(a, b)| b.copysign(*a)).collect();
        self.advance(&mut nudged, NUDGES[attempt], &step);
        nudged
    }
}
