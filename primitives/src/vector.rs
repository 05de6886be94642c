//! Points and directions whose coordinates carry derivatives.

use std::array::from_fn;
use std::ops::{Add, Mul, Neg, Sub};

use crate::{Frame, Real, Vec3};

/// A point or a direction in space, with derivatives.
#[derive(Clone, Copy, Debug, Default)]
pub struct Vector(pub [Real; 3]);

impl Vector {
    /// The plain values.
    #[inline]
    pub fn value(self) -> Vec3 {
        self.0.map(Real::value).into()
    }

    /// The vector with these derivatives and other values, which should differ only by rounding.
    pub fn with_value(self, value: Vec3) -> Self {
        Self(from_fn(|i| self.0[i].chain(value[i], 1.0)))
    }

    /// The scalar product.
    #[inline]
    pub fn dot(self, other: Self) -> Real {
        self.0[0] * other.0[0] + self.0[1] * other.0[1] + self.0[2] * other.0[2]
    }

    /// The vector product.
    pub fn cross(self, other: Self) -> Self {
        Self([(1, 2), (2, 0), (0, 1)].map(|(i, j)| self.0[i] * other.0[j] - self.0[j] * other.0[i]))
    }

    /// The length.
    pub fn norm(self) -> Real {
        self.dot(self).sqrt()
    }

    /// The direction.
    pub fn unit(self) -> Self {
        let length = self.norm();
        Self(self.0.map(|x| x / length))
    }

    /// Two unit vectors that make a right-handed frame with this unit vector as its third axis.
    pub fn normals(self) -> [Self; 2] {
        let second = self.cross(Vec3::ith(self.value().iamin(), 1.0).into()).unit();
        [second.cross(self), second]
    }
}

impl Frame {
    /// The map that takes the axes and the origin to these.
    pub fn from_axes(axes: [Vector; 3], origin: Vector) -> Self {
        Self { linear: from_fn(|i| axes.map(|axis| axis.0[i])), shift: origin.0 }
    }

    /// The images of the axes.
    pub fn axes(&self) -> [Vector; 3] {
        from_fn(|j| Vector(self.linear.map(|row| row[j])))
    }
}

impl From<Vec3> for Vector {
    #[inline]
    fn from(plain: Vec3) -> Self {
        Self(from_fn(|i| plain[i].into()))
    }
}

impl Add for Vector {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(from_fn(|i| self.0[i] + other.0[i]))
    }
}

impl Sub for Vector {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(from_fn(|i| self.0[i] - other.0[i]))
    }
}

impl Neg for Vector {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self(self.0.map(Neg::neg))
    }
}

impl<T: Into<Real>> Mul<T> for Vector {
    type Output = Self;
    #[inline]
    fn mul(self, factor: T) -> Self {
        let factor = factor.into();
        Self(self.0.map(|x| x * factor))
    }
}
