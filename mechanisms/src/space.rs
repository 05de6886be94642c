//! Vectors, rotations and frames of terms.

use std::array::from_fn;
use std::ops::{Add, Sub};

use nalgebra::{Matrix3, Vector3};

use crate::Term;

/// Two or three numbers, as an array or as a tuple that mixes types, such as `(length, 0.0)`. A missing z is 0.
pub trait Coordinates {
    /// The numbers.
    fn into_terms(self) -> [Term; 3];
}

impl<T: Into<Term>> Coordinates for [T; 3] {
    fn into_terms(self) -> [Term; 3] {
        self.map(Into::into)
    }
}

impl<T: Into<Term>> Coordinates for [T; 2] {
    fn into_terms(self) -> [Term; 3] {
        let [x, y] = self;
        (x, y).into_terms()
    }
}

impl<X: Into<Term>, Y: Into<Term>> Coordinates for (X, Y) {
    fn into_terms(self) -> [Term; 3] {
        (self.0, self.1, 0.0).into_terms()
    }
}

impl<X: Into<Term>, Y: Into<Term>, Z: Into<Term>> Coordinates for (X, Y, Z) {
    fn into_terms(self) -> [Term; 3] {
        [self.0.into(), self.1.into(), self.2.into()]
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Triple(pub [Term; 3]);

impl Triple {
    pub fn new(coordinates: impl Coordinates) -> Self {
        Self(coordinates.into_terms())
    }

    pub fn plain(vector: Vector3<f64>) -> Self {
        Self(from_fn(|i| vector[i].into()))
    }

    pub fn zero() -> Self {
        Self::new([0.0; 3])
    }

    pub fn start(&self) -> Vector3<f64> {
        Vector3::from_fn(|i, _| self.0[i].start())
    }

    pub fn map(&self, function: impl Fn(&Term) -> Term) -> Self {
        Self(self.0.each_ref().map(function))
    }

    pub fn times(&self, factor: impl Into<Term>) -> Self {
        let factor = factor.into();
        self.map(|own| own * &factor)
    }

    pub fn dot(&self, other: &Self) -> Term {
        (0..3).map(|i| &self.0[i] * &other.0[i]).sum()
    }

    pub fn cross(&self, other: &Self) -> Self {
        let product = |i: usize, j: usize| &self.0[i % 3] * &other.0[j % 3];
        Self(from_fn(|i| product(i + 1, i + 2) - product(i + 2, i + 1)))
    }

    /// The z component of the cross product.
    pub fn wedge(&self, other: &Self) -> Term {
        &self.0[0] * &other.0[1] - &self.0[1] * &other.0[0]
    }

    pub fn norm(&self) -> Term {
        self.dot(self).sqrt()
    }

    pub fn unit(&self) -> Self {
        self.times(1.0 / self.norm())
    }

    /// With a z of 0.
    pub fn flat(&self) -> Self {
        Self::new((&self.0[0], &self.0[1]))
    }

    pub fn rate(&self) -> Self {
        self.map(Term::rate)
    }
}

impl Add for &Triple {
    type Output = Triple;
    fn add(self, other: Self) -> Triple {
        Triple(from_fn(|i| &self.0[i] + &other.0[i]))
    }
}

impl Sub for &Triple {
    type Output = Triple;
    fn sub(self, other: Self) -> Triple {
        Triple(from_fn(|i| &self.0[i] - &other.0[i]))
    }
}

/// A matrix, by its columns.
#[derive(Clone, Debug)]
pub(crate) struct Axes(pub [Triple; 3]);

impl Axes {
    pub fn plain(matrix: &Matrix3<f64>) -> Self {
        Self(from_fn(|j| Triple::plain(matrix.column(j).into())))
    }

    pub fn identity() -> Self {
        Self::plain(&Matrix3::identity())
    }

    /// A turn in radians about a coordinate axis.
    pub fn about(axis: usize, angle: &Term) -> Self {
        let (mut axes, [i, j]) = (Self::identity(), [1, 2].map(|step| (axis + step) % 3));
        let (sin, cos) = (angle.sin(), angle.cos());
        (axes.0[i].0[i], axes.0[j].0[i], axes.0[i].0[j], axes.0[j].0[j]) = (cos.clone(), -&sin, sin, cos);
        axes
    }

    /// The rotation of a quaternion with its scalar first, whatever its length.
    pub fn of_quaternion([w, x, y, z]: &[Term; 4]) -> Self {
        let part = Triple::new([x, y, z]);
        let twice = part.times(2.0 / (w * w + part.dot(&part)));
        Self(Self::identity().0.map(|axis| &axis + &twice.cross(&(&part.cross(&axis) + &axis.times(w)))))
    }

    /// Orthonormal axes of which the last is along a vector. If that is a coordinate axis, the first is the next one.
    pub fn along(vector: &Triple) -> Self {
        let (last, next) = (vector.unit(), Triple::plain(Vector3::ith((vector.start().iamax() + 1) % 3, 1.0)));
        let first = (&next - &last.times(last.dot(&next))).unit();
        Self([first.clone(), last.cross(&first), last])
    }

    pub fn apply(&self, vector: &Triple) -> Triple {
        Triple(from_fn(|i| (0..3).map(|j| &self.0[j].0[i] * &vector.0[j]).sum()))
    }

    pub fn times(&self, other: &Self) -> Self {
        Self(other.0.each_ref().map(|column| self.apply(column)))
    }

    pub fn transposed(&self) -> Self {
        Self(from_fn(|j| Triple(from_fn(|i| self.0[i].0[j].clone()))))
    }
}

/// Where a body is: how it is turned, and the place of one of its points.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub axes: Axes,
    /// In the plane, the angle that gives those axes.
    pub angle: Option<Term>,
    pub pivot: Triple,
    pub place: Triple,
}

impl Frame {
    pub fn in_plane(angle: Term, pivot: &Triple, place: &Triple) -> Self {
        Self { axes: Axes::about(2, &angle), angle: Some(angle), pivot: pivot.flat(), place: place.flat() }
    }

    pub fn point(&self, local: &Triple) -> Triple {
        &self.place + &self.axes.apply(&(local - &self.pivot))
    }

    /// The angular velocity.
    pub fn spin(&self) -> Triple {
        match &self.angle {
            Some(angle) => Triple::new((0.0, 0.0, angle.rate())),
            None => self.axes.0.iter().fold(Triple::zero(), |sum, axis| &sum + &axis.cross(&axis.rate())).times(0.5),
        }
    }
}
