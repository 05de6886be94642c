//! Ways on that the largest slope does not show, tried before the search ends.
//!
//! A variable whose effect is far slighter than another's has a negligible slope wherever it stands. So the slopes are
//! also divided, each by the largest that its own variable has had, which no choice of scales can change. If some have
//! hardly fallen, the search tries that direction, and goes on if it pays.

use super::search::{FIRST_RADIUS, Search};
use super::verdict::Watch;
use crate::optimize::scale;

/// A slope that keeps this fraction of its largest is far above what a converged search leaves.
const UNTOUCHED: f64 = 1e-3;
/// The step that measures the curvature: beyond noise, and well within the range of a quadratic model.
const PROBE: f64 = 1e-3;

impl Search<'_> {
    /// Moves to a better point along the variables that the search has neglected. Whether there was one.
    pub fn serve_neglected(&mut self) -> bool {
        let (center, weights) = (self.center.clone(), self.balance().weights);
        let terms = (center.gradients.abs() * weights.abs()).component_mul(&self.lengths).sup(&self.peaks);
        let stretch = terms.map(|term| if term.is_normal() { term.sqrt().recip() } else { 0.0 });
        let balance = self.stretched_balance(&stretch);
        let (way, weights) = (balance.residual.component_mul(&stretch), balance.weights);
        if way.amax() <= UNTOUCHED {
            return false;
        }
        let size = center.values[0].abs().min(self.gradient(&center, 0).lp_norm(1));
        let least = self.least_relative_gain() * size + 2.0 * self.oracle.noise(&center).dot(&weights.abs());
        let way = &way / way.amax();
        let descent = -self.slope(&center, &weights).dot(&way);
        if descent * FIRST_RADIUS <= least {
            return false;
        }
        let Some(probe) = self.sample_at(&(&way * PROBE)) else { return false };
        let bend = (self.slope(&probe, &weights).dot(&way) + descent) / PROBE;
        let length = if bend * FIRST_RADIUS > descent { descent / bend } else { FIRST_RADIUS };
        let point = (descent * length / 2.0 > least).then(|| self.sample_at(&(way * length))).flatten();
        let Some(point) = point.filter(|point| (&center.values - &point.values).dot(&weights) > least) else {
            return false;
        };
        (self.center, self.watch) = (point, Watch::default());
        self.restart(false, length);
        true
    }

    /// A start without any slope may be a maximum or the edge of a plateau, so it is left if a step either way is
    /// better. Whether it was.
    pub fn leave_level_start(&mut self) -> bool {
        let (center, was_feasible) = (self.center.clone(), self.is_feasible());
        let is_level = |j: usize| center.gradients.column(j).amax() == 0.0;
        let is_in_doubt = if was_feasible { is_level(0) } else { self.constraints().any(is_level) };
        if self.history.len() > 1 || !is_in_doubt || (was_feasible && center.sample.objective.is_none()) {
            return false;
        }
        for way in [FIRST_RADIUS, -FIRST_RADIUS] {
            let Some(point) = self.sample_at(&(scale::skew_direction(self.lengths.len(), 0) * way)) else { continue };
            let is_lower = point.values[0] < center.values[0] - 2.0 * self.oracle.noise(&center)[0];
            let is_nearer = self.violation(&point.values) < self.violation(&center.values);
            if (was_feasible && is_lower) || (!was_feasible && is_nearer) {
                (self.center, self.watch) = (point, Watch::default());
                self.restart(false, FIRST_RADIUS);
                return true;
            }
        }
        false
    }
}
