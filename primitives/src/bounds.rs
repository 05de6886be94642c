//! Boxes aligned with the axes, which may be empty or reach to infinity.

use crate::{Mat3, Vec3};

/// A box aligned with the axes. That of a 2D shape is infinite along z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The least corner.
    pub low: Vec3,
    /// The greatest corner.
    pub high: Vec3,
}

impl Bounds {
    /// The box that holds every point.
    pub const ALL: Self = Self::new([f64::NEG_INFINITY; 3], [f64::INFINITY; 3]);
    /// The box that holds no point.
    pub const EMPTY: Self = Self::new([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);

    /// The box between two corners.
    pub const fn new(low: [f64; 3], high: [f64; 3]) -> Self {
        Self { low: Vec3::new(low[0], low[1], low[2]), high: Vec3::new(high[0], high[1], high[2]) }
    }

    /// The box of a 2D shape.
    pub const fn flat(low: [f64; 2], high: [f64; 2]) -> Self {
        Self::new([low[0], low[1], f64::NEG_INFINITY], [high[0], high[1], f64::INFINITY])
    }

    /// The least box around some points.
    #[inline]
    pub fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |all, point| all.union(&Self { low: point, high: point }))
    }

    /// Whether it holds no point.
    #[inline]
    pub fn is_empty(&self) -> bool {
        (0..3).any(|i| self.low[i] > self.high[i])
    }

    /// Whether it is finite along the first `dimension` axes. An empty box is.
    pub fn is_finite(&self, dimension: usize) -> bool {
        self.is_empty() || (0..dimension).all(|i| self.low[i].is_finite() && self.high[i].is_finite())
    }

    /// The middle of a finite box.
    #[inline]
    pub fn centre(&self) -> Vec3 {
        (self.low + self.high) * 0.5
    }

    /// Half its length along each axis.
    #[inline]
    pub fn half_size(&self) -> Vec3 {
        (self.high - self.low) * 0.5
    }

    /// Whether the point is inside or on it.
    #[inline]
    pub fn contains(&self, point: &Vec3) -> bool {
        self.overlaps(&Self { low: *point, high: *point })
    }

    /// Whether two boxes share a point.
    #[inline]
    pub fn overlaps(&self, other: &Self) -> bool {
        let meets = |i: usize| (self.low[i] <= other.high[i]) & (other.low[i] <= self.high[i]);
        meets(0) & meets(1) & meets(2)
    }

    /// The least box around both.
    #[inline]
    pub fn union(&self, other: &Self) -> Self {
        Self { low: self.low.inf(&other.low), high: self.high.sup(&other.high) }
    }

    /// The box that both share.
    #[inline]
    pub fn intersection(&self, other: &Self) -> Self {
        let shared = Self { low: self.low.sup(&other.low), high: self.high.inf(&other.high) };
        if shared.is_empty() { Self::EMPTY } else { shared }
    }

    /// The box grown by `margin` on every side.
    #[inline]
    pub fn padded(&self, margin: f64) -> Self {
        Self { low: self.low.add_scalar(-margin), high: self.high.add_scalar(margin) }
    }

    /// The box with new limits along one axis.
    pub fn with_range(mut self, axis: usize, low: f64, high: f64) -> Self {
        if !self.is_empty() {
            (self.low[axis], self.high[axis]) = (low, high);
        }
        self
    }

    /// The least box around the image of this one under `x -> linear * x + shift`.
    pub fn mapped(&self, linear: &Mat3, shift: &Vec3) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let mut image = Self { low: *shift, high: *shift };
        for row in 0..3 {
            for column in (0..3).filter(|&column| linear[(row, column)] != 0.0) {
                let ends = [self.low[column], self.high[column]].map(|end| end * linear[(row, column)]);
                image.low[row] += ends[0].min(ends[1]);
                image.high[row] += ends[0].max(ends[1]);
            }
        }
        image
    }

    /// The box that a 2D box in the plane of radius and height sweeps as it turns about the z axis.
    pub fn revolved(&self) -> Self {
        let radius = self.high.x;
        if self.is_empty() || radius < 0.0 {
            return Self::EMPTY;
        }
        Self::new([-radius, -radius, self.low.y], [radius, radius, self.high.y])
    }
}
