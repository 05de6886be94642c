//! The curve that has prescribed curvatures, by damped Newton.
//!
//! With `f(z)` the curvatures less their targets and `J` its Jacobian by the radii `z`, a step is `d = -J⁺ f`. The
//! pseudo-inverse makes that Newton's step if the counts agree, the least-squares step if there are more targets, and the
//! shortest step if there are fewer. The linear model promises that `|f|` falls to `|f + J d|`. The step is halved until
//! the radii stay positive and a share of that promise is kept (Armijo's rule).

use nalgebra::{DMatrix, DVector};

use super::cubic::Cubic;
use super::jacobian::{Linearised, curvature_rate};
use super::{LARGEST, Rays, Spline, SplineError};

/// Each step decomposes a dense matrix, which with this many columns and rows takes a few tenths of a second.
pub(super) const MAX_RADII: usize = 256;
pub(super) const MAX_TARGETS: usize = 1024;
/// Newton's method takes about ten steps. A least-squares fit converges only linearly, and may take fifty.
const MOST_STEPS: usize = 150;
/// Sweeps of the singular value decomposition for each radius, of which it needs two or three.
const MOST_SWEEPS: usize = 100;
/// The share of the promised fall that a step must deliver: the usual one, which only rules out stalling.
const SUFFICIENT: f64 = 1e-4;
/// A step that has to be cut to this share leads nowhere. A start that is merely poor needs about 1/8.
const LEAST_DAMPING: f64 = 1e-9;
/// Below this share of the curve's size, rounding spoils the test of a step, and it is taken in full.
const TRUSTED: f64 = 1e-10;
/// After a step below this share of the curve's size, the next would be rounding.
const CONVERGED: f64 = 1e-12;
/// Singular values below this share of the greatest are rounding, as when mirror images both have a target. The near
/// translations of 32 free radii have 2e-5, and those of 256 about 1e-8.
const RANK: f64 = 1e-13;
/// The rounding of the curvatures, in units of what rounding each radius once would do to them.
const NOISE: f64 = 16.0 * f64::EPSILON;
/// Targets are met if the residual is within this many times its rounding. Those that conflict leave far more.
const MET: f64 = 100.0;

/// A curve with prescribed curvatures.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Synthesis {
    /// The curve.
    pub spline: Spline,
    /// Its radii.
    pub radii: Vec<f64>,
    /// The Euclidean norm of its curvatures less their targets. It is rounding, unless there are more targets than radii.
    pub residual: f64,
    /// For each step, the share of it that was taken.
    pub dampings: Vec<f64>,
}

impl Rays {
    /// Finds the radii that give each target's point its curvature, from the radii `start`. A target is a pair of a point's
    /// number and a curvature. There may be up to 256 radii and 1024 targets.
    ///
    /// With more targets than radii, the result is the least-squares fit, and its [`residual`](Synthesis::residual) says
    /// how good that is. With fewer, each step changes the radii as little as it can. Targets hold at the points, not
    /// between them, and not all can be met: [`SplineError::NotReached`] then gives the residual.
    pub fn synthesize(
        &self,
        start: impl IntoIterator<Item = f64>,
        targets: impl IntoIterator<Item = (usize, f64)>,
    ) -> Result<Synthesis, SplineError> {
        let problem = Problem::new(self, targets.into_iter().take(MAX_TARGETS + 1).collect())?;
        let mut now = problem.at(DVector::from_vec(start.into_iter().take(self.radii + 1).collect()))?;
        let mut dampings = Vec::new();
        if problem.targets.is_empty() {
            return Ok(now.finish(dampings));
        }
        while dampings.len() < MOST_STEPS {
            let Some(step) = problem.step(&now) else { break };
            let is_last = step.length <= CONVERGED || step.promise <= step.noise;
            match problem.damp(&now, &step) {
                Some((next, damping)) => {
                    now = next;
                    dampings.push(damping);
                }
                None if is_last => {}
                None => break,
            }
            if is_last {
                if problem.targets.len() > self.radii || now.misses.norm() <= MET * step.noise {
                    return Ok(now.finish(dampings));
                }
                break;
            }
        }
        Err(SplineError::NotReached { residual: now.misses.norm(), steps: dampings.len() })
    }
}

struct Problem<'a> {
    rays: &'a Rays,
    targets: Vec<(usize, f64)>,
}

struct Iterate {
    radii: DVector<f64>,
    spline: Spline,
    /// The curvatures less their targets.
    misses: DVector<f64>,
}

struct Step {
    change: DVector<f64>,
    /// Its largest entry, relative to the largest radius.
    length: f64,
    /// By how much the linear model says that the residual falls.
    promise: f64,
    /// The rounding of the residual.
    noise: f64,
}

impl Iterate {
    fn finish(self, dampings: Vec<f64>) -> Synthesis {
        Synthesis { spline: self.spline, radii: self.radii.data.into(), residual: self.misses.norm(), dampings }
    }
}

impl<'a> Problem<'a> {
    fn new(rays: &'a Rays, targets: Vec<(usize, f64)>) -> Result<Self, SplineError> {
        if rays.radii > MAX_RADII || targets.len() > MAX_TARGETS {
            return Err(SplineError::TooLargeToSynthesize);
        }
        for &(point, curvature) in &targets {
            if point >= rays.points.len() {
                return Err(SplineError::NoSuchPoint { point, last: rays.points.len() - 1 });
            }
            if !(-LARGEST..=LARGEST).contains(&curvature) {
                return Err(SplineError::BadTarget { point });
            }
        }
        Ok(Self { rays, targets })
    }

    fn at(&self, radii: DVector<f64>) -> Result<Iterate, SplineError> {
        let spline = self.rays.spline(radii.iter().copied())?;
        let curvatures = spline.curvatures();
        let misses = self.targets.iter().map(|&(point, target)| curvatures[point].value() - target);
        Ok(Iterate { radii, spline, misses: DVector::from_vec(misses.collect()) })
    }

    fn jacobian(&self, spline: &Spline) -> DMatrix<f64> {
        let (linearised, cubics) = (Linearised::new(spline), spline.cubics().collect::<Vec<Cubic>>());
        let mut jacobian = DMatrix::zeros(self.targets.len(), self.rays.radii);
        for (radius, mut column) in jacobian.column_iter_mut().enumerate() {
            let rates = linearised.rates(|point| self.rays.velocity(point, radius));
            for (entry, &(point, _)) in column.iter_mut().zip(&self.targets) {
                *entry = curvature_rate(&cubics[point], &rates[point]);
            }
        }
        jacobian
    }

    fn step(&self, now: &Iterate) -> Option<Step> {
        let jacobian = self.jacobian(&now.spline);
        let decomposed = jacobian.clone().try_svd_unordered(true, true, f64::EPSILON, MOST_SWEEPS * self.rays.radii)?;
        let change = -decomposed.solve(&now.misses, RANK * decomposed.singular_values.max()).ok()?;
        let promise = now.misses.norm() - (&now.misses + &jacobian * &change).norm();
        let noise = NOISE * (jacobian.abs() * &now.radii).norm();
        promise.is_finite().then(|| Step { length: change.amax() / now.radii.amax(), change, promise, noise })
    }

    /// Where a share of the step leads, and that share.
    fn damp(&self, now: &Iterate, step: &Step) -> Option<(Iterate, f64)> {
        let dampings = std::iter::successors(Some(1.0), |t| Some(0.5 * t));
        dampings.take_while(|&t| t >= LEAST_DAMPING).find_map(|t| {
            let next = self.at(&now.radii + &step.change * t).ok()?;
            let is_better = next.misses.norm() <= now.misses.norm() - SUFFICIENT * t * step.promise;
            (is_better || step.length <= TRUSTED).then_some((next, t))
        })
    }
}
