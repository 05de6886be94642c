//! A box cut by a few planes, and the nearest point of it.
//!
//! For multipliers `λ` of the planes `aⱼ·d <= bⱼ` or `== bⱼ`, the point of the box that minimises
//! `½ |d - p|² + Σ λⱼ (aⱼ·d - bⱼ)` is found one variable at a time:
//!
//! ```text
//! d(λ) = clamp(p - Σ λⱼ aⱼ)
//! ```
//!
//! That minimum is a concave, piecewise quadratic function of `λ`, whose gradient is the planes' residuals. Newton's
//! method with a line search maximises it, in as many unknowns as there are planes. The multipliers are limited, so
//! planes that contradict each other or miss the box give a point that violates them least.

use nalgebra::{DMatrix, DVector};

use crate::optimize::qp::{self, Row};

/// The largest multiplier, relative to the distances involved. Planes that need more meet at too fine an angle to use.
const LARGEST_MULTIPLIER: f64 = 1e6;
/// Curvature added to the dual, which has none where planes repeat or all variables are clamped. Normals are about 1.
const REGULARISATION: f64 = 1e-11;
/// A change or a residual below this fraction of the distances involved is rounding.
const ROUNDING: f64 = 1e-15;
/// Newton steps. Each finds a new set of clamped variables, and ten are many.
const MOST_STEPS: usize = 40;
/// Halvings in a line search: enough to come back from the largest multiplier to rounding.
const MOST_HALVINGS: usize = 70;
/// A line search ends once the slope has fallen to this fraction.
const LEVEL: f64 = 0.1;
/// A normal whose part outside the span of the others is below this fraction depends on them.
const DEPENDENT: f64 = 1e-8;

/// The condition `normal·d <= limit`, or `== limit`.
pub(super) struct Plane {
    pub normal: DVector<f64>,
    pub limit: f64,
    pub is_equality: bool,
}

pub(super) struct Polytope {
    pub lower: DVector<f64>,
    pub upper: DVector<f64>,
    pub planes: Vec<Plane>,
}

/// The nearest point, and a multiplier for each plane.
pub(super) struct Projection {
    pub point: DVector<f64>,
    pub multipliers: DVector<f64>,
}

impl Polytope {
    pub fn project(&self, target: &DVector<f64>) -> Projection {
        let mut here = self.respond(target, DVector::zeros(self.planes.len()));
        let size = target.norm() + self.violations(&here.point).norm();
        for _ in 0..MOST_STEPS {
            let Some(next) = self.ascend(target, &here, size) else { break };
            here = next;
        }
        here
    }

    /// `d(λ)`.
    fn respond(&self, target: &DVector<f64>, multipliers: DVector<f64>) -> Projection {
        let mut point = target.clone();
        for (plane, &multiplier) in self.planes.iter().zip(&multipliers).filter(|(_, m)| **m != 0.0) {
            point.axpy(-multiplier, &plane.normal, 1.0);
        }
        point.zip_zip_apply(&self.lower, &self.upper, |d, lower, upper| *d = d.max(lower).min(upper));
        Projection { point, multipliers }
    }

    fn residuals(&self, point: &DVector<f64>) -> DVector<f64> {
        DVector::from_iterator(self.planes.len(), self.planes.iter().map(|plane| plane.normal.dot(point) - plane.limit))
    }

    fn violations(&self, point: &DVector<f64>) -> DVector<f64> {
        self.residuals(point).map_with_location(|j, _, r| if self.planes[j].is_equality { r } else { r.max(0.0) })
    }

    /// 1 for each variable that is strictly inside the box, and 0 for the others.
    fn loose(&self, point: &DVector<f64>) -> DVector<f64> {
        point.zip_zip_map(&self.lower, &self.upper, |d, lower, upper| f64::from(lower < d && d < upper))
    }

    /// One Newton step on the dual, or `None` at its maximum.
    fn ascend(&self, target: &DVector<f64>, here: &Projection, size: f64) -> Option<Projection> {
        let (m, residuals, most) = (self.planes.len(), self.residuals(&here.point), LARGEST_MULTIPLIER * size);
        let least = |j: usize| if self.planes[j].is_equality { -most } else { 0.0 };
        let responds = |j: usize| {
            let has_room = if residuals[j] > 0.0 { here.multipliers[j] < most } else { here.multipliers[j] > least(j) };
            has_room && residuals[j].abs() > ROUNDING * size
        };
        if !(0..m).any(responds) {
            return None;
        }
        let loose = self.loose(&here.point);
        let normals: Vec<_> = self.planes.iter().map(|plane| plane.normal.component_mul(&loose)).collect();
        let curvature = DMatrix::from_fn(m, m, |i, j| normals[i].dot(&normals[j]) + REGULARISATION * f64::from(i == j));
        let room = |j: usize| Row::interval(m, j, least(j) - here.multipliers[j], most - here.multipliers[j]);
        let solution = qp::solve(curvature, &-&residuals, &(0..m).flat_map(room).collect::<Vec<_>>())?;
        let is_released = |j: usize| solution.multipliers[2 * j] > 0.0;
        let way =
            solution.point.map_with_location(|j, _, w| if is_released(j) { least(j) - here.multipliers[j] } else { w });
        let first_slope = residuals.dot(&way);
        if first_slope <= 0.0 || way.amax() <= ROUNDING * here.multipliers.amax() {
            return None;
        }
        let (mut short, mut long, mut share, mut best) = (0.0, 1.0, 1.0, None);
        for _ in 0..MOST_HALVINGS {
            let multipliers = (&here.multipliers + &way * share).map_with_location(|j, _, m| m.max(least(j)));
            let next = self.respond(target, multipliers);
            let slope = self.residuals(&next.point).dot(&way);
            // A full step on one quadratic piece ends level, but for rounding and regularisation.
            if (share == 1.0 && slope >= -DEPENDENT * first_slope) || (0.0..=LEVEL * first_slope).contains(&slope) {
                return Some(next);
            } else if slope > 0.0 {
                (short, best) = (share, Some(next));
            } else {
                long = share;
            }
            share = f64::midpoint(short, long);
        }
        best
    }

    /// The orthogonal projector onto the directions that stay on the face where `projection` lies.
    pub fn face(&self, projection: &Projection) -> impl Fn(DVector<f64>) -> DVector<f64> + use<> {
        let (loose, mut basis) = (self.loose(&projection.point), Vec::new());
        let without = |basis: &[DVector<f64>], mut v: DVector<f64>| {
            basis.iter().for_each(|unit| v.axpy(-unit.dot(&v), unit, 1.0));
            v
        };
        for (plane, _) in self.planes.iter().zip(&projection.multipliers).filter(|(p, m)| p.is_equality || **m > 0.0) {
            let normal = plane.normal.component_mul(&loose);
            let least = DEPENDENT * normal.norm();
            basis.extend(without(&basis, without(&basis, normal)).try_normalize(least));
        }
        move |v| without(&basis, v.component_mul(&loose))
    }

    /// The share of a step along the face of `projection`, up to 1, that stays inside.
    pub fn reach(&self, projection: &Projection, step: &DVector<f64>) -> f64 {
        let from = &projection.point;
        let walls = (0..step.len())
            .filter(|&i| step[i] != 0.0)
            .map(|i| (if step[i] > 0.0 { self.upper[i] } else { self.lower[i] } - from[i]) / step[i]);
        let slack = self.planes.iter().zip(&projection.multipliers).filter(|(p, m)| !p.is_equality && **m == 0.0);
        let planes = slack.filter_map(|(plane, _)| {
            let rate = plane.normal.dot(step);
            (rate > 0.0).then(|| (plane.limit - plane.normal.dot(from)) / rate)
        });
        walls.chain(planes).fold(1.0, f64::min).max(0.0)
    }
}
