//! A check that the faces and the edges leave nothing out.
//!
//! Over any closed boundary `∮ n dA` is zero, and `∮ x·n dA` is the volume times the dimension. The derivatives of these come from
//! the same terms as a second derivative does, with a shift or a dilation for the other parameter. What is left of them is
//! the area of the strips that were lost or doubled, as where rounding blurs the end of a tangent join.

use nalgebra::Vector4;
use shapegrad_primitives::Vec3;

use crate::solid::Scene;

/// The number of identities: one for each axis, and one for dilation.
pub(super) const CHECKS: usize = 4;
/// Strips with different normals partly cancel, so this many times what is left is taken to be missing.
const SAFETY: f64 = 4.0;

/// What a strip of unit area with this normal adds to each identity.
pub(super) fn of_strip(scene: &Scene, point: &Vec3, normal: &Vec3) -> Vector4<f64> {
    normal.push(point.dot(normal) / scene.size)
}

/// What a unit of a face adds, as its normal turns and it moves with a velocity.
pub(super) fn of_face(
    scene: &Scene,
    point: &Vec3,
    [normal, turn]: [&Vec3; 2],
    velocity: f64,
    curvature: f64,
) -> Vector4<f64> {
    let swept = Vector4::w() * (velocity * (scene.dimension - 1) as f64 / scene.size);
    of_strip(scene, point, &(turn + normal * (curvature * velocity))) - swept
}

/// The totals of one parameter.
#[derive(Clone, Copy, Default)]
pub(super) struct Closure {
    pub residual: Vector4<f64>,
    /// The greatest speed that it gives the boundary.
    pub speed: f64,
    /// The greatest size of the terms of a velocity, which sets the scale of rounding.
    pub scale: f64,
}

impl Closure {
    pub fn add(&mut self, other: &Self) {
        self.residual += other.residual;
        (self.speed, self.scale) = (self.speed.max(other.speed), self.scale.max(other.scale));
    }

    /// The area that a unit of the parameter may add to the faces unseen.
    pub fn missing(&self) -> f64 {
        SAFETY * self.residual.norm()
    }
}
