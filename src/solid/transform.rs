//! Affine maps of solids, and the sweeps that turn a 2D solid into a 3D one.

use std::array::from_fn;

use shapegrad_primitives::{Frame, Real};

use super::tree::{Operation, Solid, SolidError};

/// `N` numbers: an array of `f64` or of [`Real`], or a tuple that mixes the two, such as `(x, 10.0, 0.0)`.
pub trait IntoVector<const N: usize> {
    /// The numbers.
    fn into_vector(self) -> [Real; N];
}

impl<T: Into<Real>, const N: usize> IntoVector<N> for [T; N] {
    fn into_vector(self) -> [Real; N] {
        self.map(Into::into)
    }
}

impl<T: Into<Real> + nalgebra::Scalar, const N: usize> IntoVector<N> for nalgebra::SVector<T, N> {
    fn into_vector(self) -> [Real; N] {
        from_fn(|i| self[i].clone().into())
    }
}

impl<X: Into<Real>, Y: Into<Real>> IntoVector<2> for (X, Y) {
    fn into_vector(self) -> [Real; 2] {
        [self.0.into(), self.1.into()]
    }
}

impl<X: Into<Real>, Y: Into<Real>, Z: Into<Real>> IntoVector<3> for (X, Y, Z) {
    fn into_vector(self) -> [Real; 3] {
        [self.0.into(), self.1.into(), self.2.into()]
    }
}

/// Two or three numbers as three.
fn padded<const N: usize>(vector: impl IntoVector<N>, fill: Real) -> [Real; 3] {
    const { assert!(N == 2 || N == 3, "a vector has two or three numbers") };
    let numbers = vector.into_vector();
    from_fn(|i| numbers.get(i).copied().unwrap_or(fill))
}

/// Vectors may have two numbers or three. Angles are in degrees, so that right angles are exact. A 2D solid stays in
/// its plane: it takes what a map does to x and y, as if seen along z.
impl Solid {
    /// Moves it by `offset`.
    #[must_use]
    pub fn translate<const N: usize>(self, offset: impl IntoVector<N>) -> Self {
        self.mapped("translation", Frame::translation(padded(offset, Real::ZERO)))
    }

    /// Turns it about the x axis.
    #[must_use]
    pub fn rotate_x(self, degrees: impl Into<Real>) -> Self {
        self.mapped("rotation", Frame::turn(0, degrees.into()))
    }

    /// Turns it about the y axis.
    #[must_use]
    pub fn rotate_y(self, degrees: impl Into<Real>) -> Self {
        self.mapped("rotation", Frame::turn(1, degrees.into()))
    }

    /// Turns it about the z axis, which in 2D is anticlockwise about the origin.
    #[must_use]
    pub fn rotate_z(self, degrees: impl Into<Real>) -> Self {
        self.mapped("rotation", Frame::turn(2, degrees.into()))
    }

    /// Turns it, by the right-hand rule, about the line through the origin along `axis`.
    #[must_use]
    pub fn rotate_about(self, axis: impl IntoVector<3>, degrees: impl Into<Real>) -> Self {
        self.mapped("rotation", Frame::rotation(axis.into_vector(), degrees.into()))
    }

    /// Reflects it in the plane or line through the origin with this normal.
    #[must_use]
    pub fn mirror<const N: usize>(self, normal: impl IntoVector<N>) -> Self {
        self.mapped("mirror", Frame::reflection(padded(normal, Real::ZERO)))
    }

    /// Stretches it from the origin by a factor along each axis.
    #[must_use]
    pub fn scale<const N: usize>(self, factors: impl IntoVector<N>) -> Self {
        self.mapped("scale", Frame::scaling(padded(factors, Real::ONE)))
    }

    /// Applies the affine map `x -> rows * x + shift`. A singular map leaves nothing.
    #[must_use]
    pub fn transform<const N: usize>(self, rows: [impl IntoVector<N>; N], shift: impl IntoVector<N>) -> Self {
        let mut frame = Frame::translation(padded(shift, Real::ZERO));
        frame.linear.iter_mut().zip(rows).for_each(|(target, row)| *target = padded(row, Real::ZERO));
        self.mapped("transform", frame)
    }

    /// Sweeps a 2D solid along z, from 0 to `height`.
    #[must_use]
    pub fn extrude(self, height: impl Into<Real>) -> Self {
        let height = height.into();
        self.swept("height", height, |flat| {
            let bounds = flat.bounds().with_range(2, 0.0, height.value());
            flat.wrap(bounds.intersection(&bounds), 3, |profile| Operation::Extrude { profile, height })
        })
    }

    /// Sweeps a 2D solid through a full turn about the z axis. Its x becomes the distance from the axis and its y the
    /// height; whatever lies at negative x is left out.
    #[must_use]
    pub fn revolve(self) -> Self {
        self.revolve_by(360.0)
    }

    /// As [`revolve`](Self::revolve), but from the +x axis through an angle, which is clockwise if negative.
    #[must_use]
    pub fn revolve_by(self, degrees: impl Into<Real>) -> Self {
        let degrees = degrees.into();
        if degrees.value() < 0.0 {
            return self.revolve_by(-degrees).mirror([0.0, 1.0]);
        }
        self.swept("revolution", degrees, |flat| {
            let bounds = flat.bounds().revolved();
            flat.wrap(bounds, 3, |profile| Operation::Revolve { profile, degrees })
        })
    }

    fn swept(self, what: &'static str, extent: Real, sweep: impl FnOnce(Self) -> Self) -> Self {
        match self.dimension() {
            None => self,
            Some(_) if !extent.value().is_finite() => Self::invalid(SolidError::NotFinite(what)),
            Some(2) => sweep(self),
            Some(_) => Self::invalid(SolidError::NotFlat),
        }
    }

    fn mapped(self, what: &'static str, frame: Frame) -> Self {
        let Some(dimension) = self.dimension() else { return self };
        let frame = if dimension == 2 { frame.flattened() } else { frame };
        // Merging a chain of maps keeps the tree shallow and its bounds tight.
        let (frame, solid) = match &self.0.operation {
            Operation::Transform(inner, solid) if self.is_plain() => (frame.after(inner), solid.clone()),
            _ => (frame, self),
        };
        if !frame.numbers().iter().all(|number| number.value().is_finite()) {
            return Self::invalid(SolidError::NotFinite(what));
        }
        let (linear, shift) = frame.values();
        let bounds = solid.bounds().mapped(&linear, &shift);
        solid.wrap(bounds, dimension, |solid| Operation::Transform(Box::new(frame), solid))
    }
}
