//! Coordinates in which a swept shape is a prism.

use super::Scalar;
use crate::Real;

/// A map from the coordinates of a [`Logic`](super::Logic) to those of its primitive.
#[derive(Clone, Copy, Debug)]
pub enum Warp {
    /// They are the same.
    None,
    /// They are the distance from the z axis, the height, and the angle about that axis.
    Revolve,
    /// The plane at each height is turned, and then scaled along x and y.
    Twist {
        /// The turn for each unit of height, in radians.
        turn: Real,
        /// What each factor gains for each unit of height. At z = 0 they are 1.
        growth: [Real; 2],
    },
}

impl Warp {
    /// The image of a point.
    #[inline]
    pub fn apply<T: Scalar>(&self, [a, b, c]: [T; 3]) -> [T; 3] {
        match self {
            Self::None => [a, b, c],
            Self::Revolve => {
                let (sin, cos) = c.sin_cos();
                [a * cos, a * sin, b]
            }
            Self::Twist { turn, growth } => {
                let (sin, cos) = (T::plain(turn.value()) * c).sin_cos();
                let [across, up] = growth.map(|growth| T::plain(1.0) + T::plain(growth.value()) * c);
                [(a * cos - b * sin) * across, (a * sin + b * cos) * up, c]
            }
        }
    }

    /// The point that has this image. The angle of a revolution makes no difference to its shape, and is left at 0.
    pub fn undo(&self, [x, y, z]: [Real; 3]) -> [Real; 3] {
        match *self {
            Self::None => [x, y, z],
            Self::Revolve => [x.hypot(y), z, Real::ZERO],
            Self::Twist { turn, growth } => {
                let (angle, x, y) = (turn * z, x / (1.0 + growth[0] * z), y / (1.0 + growth[1] * z));
                [x * angle.cos() + y * angle.sin(), y * angle.cos() - x * angle.sin(), z]
            }
        }
    }

    /// The coordinate that is the same as the image's along an axis, if one is.
    pub fn keeps(&self, axis: usize) -> Option<usize> {
        match (self, axis) {
            (Self::None, _) | (Self::Twist { .. }, 2) => Some(axis),
            (Self::Revolve, 2) => Some(1),
            _ => None,
        }
    }

    /// The radians that it turns by for each unit of the third coordinate.
    pub fn turn(&self) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Revolve => 1.0,
            Self::Twist { turn, .. } => turn.value().abs(),
        }
    }
}
