//! Affine maps whose entries carry derivatives.

use std::array::from_fn;

use crate::{Mat3, Real, Vec3};

/// The affine map `x -> linear * x + shift`. A map of the plane leaves z alone.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// The rows of the linear part.
    pub linear: [[Real; 3]; 3],
    /// The image of the origin.
    pub shift: [Real; 3],
}

fn dot(a: [Real; 3], b: [Real; 3]) -> Real {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn delta(i: usize, j: usize) -> Real {
    if i == j { Real::ONE } else { Real::ZERO }
}

impl Frame {
    /// The map that moves nothing.
    pub fn identity() -> Self {
        Self::translation([Real::ZERO; 3])
    }

    fn from_entries(entry: impl Fn(usize, usize) -> Real) -> Self {
        Self { linear: from_fn(|i| from_fn(|j| entry(i, j))), shift: [Real::ZERO; 3] }
    }

    /// A shift.
    pub fn translation(shift: [Real; 3]) -> Self {
        Self { shift, ..Self::from_entries(delta) }
    }

    /// A stretch along each axis.
    pub fn scaling(factors: [Real; 3]) -> Self {
        Self::from_entries(|i, j| if i == j { factors[i] } else { Real::ZERO })
    }

    /// A right-handed turn about one of the axes 0, 1 and 2.
    pub fn turn(axis: usize, degrees: Real) -> Self {
        let (sin, cos) = degrees.sin_cos_degrees();
        let (a, b) = ((axis + 1) % 3, (axis + 2) % 3);
        let mut frame = Self::identity();
        (frame.linear[a][a], frame.linear[a][b], frame.linear[b][a], frame.linear[b][b]) = (cos, -sin, sin, cos);
        frame
    }

    /// A right-handed turn about any direction, by Rodrigues' formula.
    pub fn rotation(axis: [Real; 3], degrees: Real) -> Self {
        let length = dot(axis, axis).sqrt();
        let n = axis.map(|component| component / length);
        let (sin, cos) = degrees.sin_cos_degrees();
        let cross = [[Real::ZERO, -n[2], n[1]], [n[2], Real::ZERO, -n[0]], [-n[1], n[0], Real::ZERO]];
        Self::from_entries(|i, j| n[i] * n[j] + (delta(i, j) - n[i] * n[j]) * cos + cross[i][j] * sin)
    }

    /// The reflection in the plane through the origin with this normal.
    pub fn reflection(normal: [Real; 3]) -> Self {
        let square = dot(normal, normal);
        Self::from_entries(|i, j| delta(i, j) - 2.0 * normal[i] * normal[j] / square)
    }

    /// The map that applies `inner`, then `self`.
    pub fn after(&self, inner: &Self) -> Self {
        let linear = if inner.is_translation() {
            self.linear
        } else {
            from_fn(|i| from_fn(|j| dot(self.linear[i], inner.linear.map(|row| row[j]))))
        };
        Self { linear, shift: self.apply(inner.shift) }
    }

    fn is_translation(&self) -> bool {
        let unchanged =
            |i: usize, j: usize| self.linear[i][j].is_constant() && self.linear[i][j].value() == delta(i, j).value();
        (0..3).all(|i| (0..3).all(|j| unchanged(i, j)))
    }

    /// The image of a point.
    pub fn apply(&self, point: [Real; 3]) -> [Real; 3] {
        from_fn(|i| dot(self.linear[i], point) + self.shift[i])
    }

    /// The inverse map. Its entries are not finite if this one is singular.
    pub fn inverse(&self) -> Self {
        let m = &self.linear;
        let cofactor = |i: usize, j: usize| {
            let ([a, b], [c, d]) = ([(i + 1) % 3, (i + 2) % 3], [(j + 1) % 3, (j + 2) % 3]);
            m[a][c] * m[b][d] - m[a][d] * m[b][c]
        };
        let determinant = dot(m[0], from_fn(|j| cofactor(0, j)));
        let inverse = Self::from_entries(|i, j| cofactor(j, i) / determinant);
        Self { shift: inverse.apply(self.shift).map(|component| -component), ..inverse }
    }

    /// What the map does to the xy plane when seen along z.
    pub fn flattened(&self) -> Self {
        let planar = Self::from_entries(|i, j| if i < 2 && j < 2 { self.linear[i][j] } else { delta(i, j) });
        Self { shift: [self.shift[0], self.shift[1], Real::ZERO], ..planar }
    }

    /// The twelve entries: the linear part row by row, then the shift.
    pub fn numbers(&self) -> [Real; 12] {
        from_fn(|k| if k < 9 { self.linear[k / 3][k % 3] } else { self.shift[k - 9] })
    }

    /// The most that it lengthens a vector of the first `dimension` axes.
    pub fn stretch(&self, dimension: usize) -> f64 {
        let mut linear = self.values().0;
        if dimension == 2 {
            linear.column_mut(2).fill(0.0);
        }
        linear.tr_mul(&linear).symmetric_eigenvalues().max().sqrt()
    }

    /// The plain values of the linear part and the shift.
    pub fn values(&self) -> (Mat3, Vec3) {
        (Mat3::from_fn(|i, j| self.linear[i][j].value()), Vec3::from(self.shift.map(Real::value)))
    }
}
