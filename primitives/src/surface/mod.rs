//! The surfaces that bound primitives.
//!
//! A [`Surface`] is written in its primitive's own coordinates, with sizes that carry derivatives. Placing it in space
//! gives a [`Locus`]: plain numbers in a normal form, so that a cone without taper is a cylinder. A [`Chart`] then
//! covers the locus with a family of lines or circles.

mod chart;
mod locus;

pub use chart::{Chart, Curve, Rect};
pub use locus::{Form, Locus};

use crate::{Frame, Real};

/// A surface with an inside. Below, `ρ` is the distance from the z axis. In 2D a plane is a line and a cylinder a circle.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)] // Each variant's inequality explains its fields.
pub enum Surface {
    /// `normal · x <= offset`.
    Plane { normal: [Real; 3], offset: Real },
    /// `ρ <= radius`.
    Cylinder { radius: Real },
    /// `|x| <= radius`.
    Sphere { radius: Real },
    /// `normal · (ρ, z) <= offset`: a revolved half-plane.
    Cone { normal: [Real; 2], offset: Real },
    /// `|shrink * ((ρ, z) - centre)| <= 1`: a revolved ellipse, which the matrix maps to the unit disc.
    Torus { centre: [Real; 2], shrink: [[Real; 2]; 2] },
}

/// The length of a vector. Along the third axis the length of the first two parts has a kink, which would cost the whole its
/// second derivatives.
fn length(x: Real, y: Real, z: Real) -> Real {
    let is_upright = [x, y].iter().all(|part| !part.is_traced() && part.value() == 0.0);
    if is_upright { x.hypot(z).hypot(y) } else { x.hypot(y).hypot(z) }
}

impl Surface {
    /// The plane where coordinate `axis` equals `at`, with its inside above that or below it.
    pub fn axis_plane(axis: usize, at: Real, inside_above: bool) -> Self {
        let sign = if inside_above { -1.0 } else { 1.0 };
        let mut normal = [Real::ZERO; 3];
        normal[axis] = sign.into();
        Self::Plane { normal, offset: at * sign }
    }

    /// The plane through the z axis at this angle from the x axis, with its inside at smaller angles.
    pub fn before_angle(degrees: Real) -> Self {
        let (sin, cos) = degrees.sin_cos_degrees();
        Self::Plane { normal: [-sin, cos, Real::ZERO], offset: Real::ZERO }
    }

    /// The surface swept by this line or circle as it turns about the z axis, once `placement` has put it in the plane
    /// of radius and height. Surfaces that do not occur in 2D give `None`.
    pub fn revolved(&self, placement: &Frame) -> Option<Self> {
        let inverse = placement.inverse().linear;
        let centre = [placement.shift[0], placement.shift[1]];
        match *self {
            Self::Plane { normal, offset } => {
                let normal = [0, 1].map(|j| normal[0] * inverse[0][j] + normal[1] * inverse[1][j]);
                Some(Self::Cone { normal, offset: offset + normal[0] * centre[0] + normal[1] * centre[1] })
            }
            Self::Cylinder { radius } => {
                Some(Self::Torus { centre, shrink: [0, 1].map(|i| [0, 1].map(|j| inverse[i][j] / radius)) })
            }
            _ => None,
        }
    }

    /// Its sizes in the order of its fields, followed by zeros.
    pub fn sizes(&self) -> [Real; 6] {
        let zero = Real::ZERO;
        match *self {
            Self::Plane { normal: [x, y, z], offset } => [x, y, z, offset, zero, zero],
            Self::Cylinder { radius } | Self::Sphere { radius } => [radius, zero, zero, zero, zero, zero],
            Self::Cone { normal: [radial, axial], offset } => [radial, axial, offset, zero, zero, zero],
            Self::Torus { centre: [r, z], shrink: [[a, b], [c, d]] } => [r, z, a, b, c, d],
        }
    }

    /// The sizes that are zero in a surface that has shrunk onto its axis, where the least change would open it again.
    pub fn collapsed(&self) -> Vec<Real> {
        match *self {
            Self::Cylinder { radius } if radius.value() == 0.0 => vec![radius],
            Self::Cone { normal: [_, axial], offset } if offset.value() == 0.0 => vec![axial, offset],
            _ => Vec::new(),
        }
    }

    /// A function that is positive inside and, but for a torus with an elliptical tube, is the signed distance.
    pub fn field(&self, [x, y, z]: [Real; 3]) -> Real {
        match *self {
            Self::Plane { normal: [a, b, c], offset } => (offset - a * x - b * y - c * z) / length(a, b, c),
            Self::Cylinder { radius } => radius - x.hypot(y),
            Self::Sphere { radius } => radius - length(x, y, z),
            Self::Cone { normal: [a, b], offset } => (offset - a * x.hypot(y) - b * z) / a.hypot(b),
            Self::Torus { centre, shrink: [[a, b], [c, d]] } => {
                let (p, q) = (x.hypot(y) - centre[0], z - centre[1]);
                (1.0 - (a * p + b * q).hypot(c * p + d * q)) / (a * d - b * c).abs().sqrt()
            }
        }
    }
}
