//! Supporting points that slide on rays from the origin.
//!
//! Curvature does not fix a curve's position, so a synthesis cannot leave every coordinate free. Keeping each point on a
//! ray removes the rigid motions, and letting several points share one radius gives the curve a symmetry.

use nalgebra::DMatrix;
use shapegrad_primitives::Real;

use super::cubic::Vec2;
use super::{MAX_POINTS, Spline, SplineError, check_count};

/// A family of splines whose points lie on fixed rays from the origin, and whose unknowns are the radii.
#[derive(Clone, Debug)]
pub struct Rays {
    /// For each point, its direction and the number of its radius.
    pub(super) points: Vec<(Vec2, usize)>,
    pub(super) radii: usize,
}

impl Rays {
    /// One point at each angle, in degrees, with a radius of its own.
    ///
    /// Without a symmetry, such a curve can all but slide along either axis, which its curvatures hardly show.
    pub fn new(degrees: impl IntoIterator<Item = f64>) -> Result<Self, SplineError> {
        Self::sharing(degrees.into_iter().zip(0..))
    }

    /// One point for each pair of an angle, in degrees, and the number of its radius. Radii are numbered from 0.
    pub fn sharing(rays: impl IntoIterator<Item = (f64, usize)>) -> Result<Self, SplineError> {
        let rays: Vec<(f64, usize)> = rays.into_iter().take(MAX_POINTS + 1).collect();
        check_count(rays.len())?;
        if let Some(point) = rays.iter().position(|(degrees, _)| !degrees.is_finite()) {
            return Err(SplineError::NotFinite { point });
        }
        let used: std::collections::BTreeSet<usize> = rays.iter().map(|(_, radius)| *radius).collect();
        if let Some(radius) = (0..used.len()).find(|radius| !used.contains(radius)) {
            return Err(SplineError::UnusedRadius { radius });
        }
        let ray = |(degrees, radius): (f64, usize)| {
            let (sin, cos) = Real::constant(degrees).sin_cos_degrees();
            (Vec2::new(cos.value(), sin.value()), radius)
        };
        Ok(Self { points: rays.into_iter().map(ray).collect(), radii: used.len() })
    }

    /// `4 (radii - 1)` evenly spaced rays, symmetric about both axes. The first points, from 0° to 90° inclusive, have
    /// one radius each, and the others are their mirror images.
    pub fn quadrant(radii: usize) -> Result<Self, SplineError> {
        let quarter = radii.saturating_sub(1).min(MAX_POINTS);
        Self::sharing(
            (0..4 * quarter)
                .map(|k| (90.0 * k as f64 / quarter as f64, quarter - (k % (2 * quarter)).abs_diff(quarter))),
        )
    }

    /// The spline with these radii, which must be positive.
    pub fn spline(&self, radii: impl IntoIterator<Item = impl Into<Real>>) -> Result<Spline, SplineError> {
        let radii: Vec<Real> = radii.into_iter().take(self.radii + 1).map(Into::into).collect();
        if radii.len() != self.radii {
            return Err(SplineError::RadiusCount { wanted: self.radii, found: radii.len() });
        }
        if let Some(radius) = radii.iter().position(|radius| !(radius.value() > 0.0 && radius.value().is_finite())) {
            return Err(SplineError::NotPositive { radius });
        }
        Spline::new(self.points.iter().map(|(ray, radius)| [radii[*radius] * ray.x, radii[*radius] * ray.y]))
    }

    /// The derivatives of the points' coordinates by the radii. A spline's Jacobian times this is the one by the radii.
    pub fn jacobian(&self) -> DMatrix<f64> {
        DMatrix::from_fn(2 * self.points.len(), self.radii, |row, radius| self.velocity(row / 2, radius)[row % 2])
    }

    /// How a point moves as a radius grows.
    pub(super) fn velocity(&self, point: usize, radius: usize) -> Vec2 {
        let (ray, own) = self.points[point];
        if own == radius { ray } else { Vec2::zeros() }
    }
}
