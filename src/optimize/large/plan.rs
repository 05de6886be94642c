//! The step: first towards the constraints, then downhill along them (Byrd and Omojokun).
//!
//! The shortest step that meets the linearised constraints is cut down to fit the trust box, and whatever it achieves
//! is all that is asked of the whole step. So the subproblem
//!
//! ```text
//! minimise   g·d + ½ dᵀB d    for d in the box, with the linearised constraints no worse than that
//! ```
//!
//! always has a solution. It is approached as in L-BFGS-B: a projected gradient step chooses a face of the polytope,
//! and a Newton step minimises on that face. Each lowers the model, so the rounds may end at any time.

use nalgebra::DVector;

use super::polytope::{Plane, Polytope};
use super::search::Search;

/// The share of the trust radius that the way to the constraints may take. The rest is left to the objective.
const NORMAL_SHARE: f64 = 0.8;
/// Faces tried in one plan. The second usually confirms the first, and the next step can mend what the last leaves.
const MOST_ROUNDS: usize = 6;
/// A gradient step that would change the step by less than this fraction is not worth another round.
const SOLVED: f64 = 1e-3;

/// A step, and what the model expects of it.
pub(super) struct Plan {
    pub step: DVector<f64>,
    /// The weights of the functions in the Lagrangian.
    pub weights: DVector<f64>,
    /// The linearised value of each function after the step.
    pub targets: DVector<f64>,
}

impl Search<'_> {
    pub fn plan(&self) -> Plan {
        let mut region = self.region();
        let mut start = DVector::zeros(self.lengths.len());
        if !region.planes.is_empty() {
            start = region.project(&start).point;
            start *= (NORMAL_SHARE * self.radius / start.amax()).min(1.0);
        }
        for plane in &mut region.planes {
            let reached = plane.normal.dot(&start);
            plane.limit = if plane.is_equality { reached } else { plane.limit.max(reached) };
        }
        region.lower.apply(|lower| *lower = lower.max(-self.radius));
        region.upper.apply(|upper| *upper = upper.min(self.radius));
        let (step, multipliers) = self.minimize_model(&region, start);
        Plan {
            targets: &self.center.values + self.center.gradients.tr_mul(&step.component_mul(&self.lengths)),
            weights: self.weights_from(&multipliers),
            step,
        }
    }

    /// The steps that keep to the bounds and, unless restoring, meet the linearised constraints.
    pub fn region(&self) -> Polytope {
        let room = |i: usize, bound: f64| (bound - self.center.x[i]) / self.lengths[i];
        let plane = |j: usize| Plane {
            normal: self.gradient(&self.center, j) / self.norms[j],
            limit: -self.center.values[j] / self.norms[j],
            is_equality: self.is_equality(j),
        };
        Polytope {
            lower: DVector::from_fn(self.lengths.len(), |i, _| room(i, self.limits[i].lower)),
            upper: DVector::from_fn(self.lengths.len(), |i, _| room(i, self.limits[i].upper)),
            planes: self.constraints().filter(|_| !self.restoring).map(plane).collect(),
        }
    }

    /// The Lagrangian's weights, given a multiplier for each plane of the region.
    pub fn weights_from(&self, multipliers: &DVector<f64>) -> DVector<f64> {
        if self.restoring {
            return self.goal(&self.center);
        }
        DVector::from_fn(self.norms.len(), |j, _| if j == 0 { 1.0 } else { multipliers[j - 1] / self.norms[j] })
    }

    /// The model's minimiser and its multipliers, from a `step` that lies in the region.
    fn minimize_model(&self, region: &Polytope, mut step: DVector<f64>) -> (DVector<f64>, DVector<f64>) {
        let (gradient, curvature) = (self.slope(&self.center, &self.goal(&self.center)), self.memory.curvature);
        let mut round = 0;
        loop {
            let slope = &gradient + self.memory.times(&step);
            let corner = region.project(&(&step - &slope / curvature));
            if round == MOST_ROUNDS || (round > 0 && (&corner.point - &step).norm() <= SOLVED * step.norm()) {
                return (step, corner.multipliers * curvature);
            }
            round += 1;
            let mut ends = vec![corner.point.clone()];
            let corner_slope = &gradient + self.memory.times(&corner.point);
            if let Some(newton) = self.memory.newton_step(corner_slope, region.face(&corner)) {
                let reach = region.reach(&corner, &newton);
                ends.push(&corner.point + &newton * reach);
                if reach < 1.0 {
                    ends.push(region.project(&(&corner.point + newton)).point);
                }
            }
            // Along an equality this term changes nothing, but it removes a large slope that would multiply rounding.
            let mut slope = slope;
            for (plane, multiplier) in region.planes.iter().zip(&corner.multipliers).filter(|(p, _)| p.is_equality) {
                slope.axpy(multiplier * curvature, &plane.normal, 1.0);
            }
            let moves = ends.into_iter().map(|end| self.best_part(&slope, end - &step));
            if let Some((_, best)) = moves.max_by(|a, b| a.0.total_cmp(&b.0)) {
                step += best;
            }
        }
    }

    /// The part of `way` over which the model falls most, after that fall.
    fn best_part(&self, slope: &DVector<f64>, way: DVector<f64>) -> (f64, DVector<f64>) {
        let (descent, bend) = (-slope.dot(&way), way.dot(&self.memory.times(&way)));
        if !(descent > 0.0 && bend.is_finite()) {
            return (0.0, DVector::zeros(way.len()));
        }
        let share = if descent < bend { descent / bend } else { 1.0 };
        (share * (descent - share * bend / 2.0), way * share)
    }
}
