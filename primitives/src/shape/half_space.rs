use super::{Face, Primitive, Region};
use crate::{Bounds, Real, Surface};

/// The points where `normal · x <= offset`: a half-plane (`N = 2`) or a half-space (`N = 3`).
#[derive(Clone, Debug)]
pub struct HalfSpace<const N: usize> {
    /// Points outwards, and may have any length.
    pub normal: [Real; N],
    /// The value of `normal · x` on the boundary.
    pub offset: Real,
}

impl<const N: usize> Primitive for HalfSpace<N> {
    fn name(&self) -> &'static str {
        if N == 2 { "half-plane" } else { "half-space" }
    }

    fn dimension(&self) -> usize {
        N
    }

    fn numbers(&self) -> Vec<Real> {
        // The distance from the origin is among them, so that a normal of no length is refused as not finite.
        let distance = self.offset.value() / self.normal.iter().fold(0.0, |length: f64, x| length.hypot(x.value()));
        self.normal.into_iter().chain([self.offset, distance.into()]).collect()
    }

    fn bounds(&self) -> Bounds {
        Bounds::ALL
    }

    fn region(&self) -> Region<'_> {
        let normal = std::array::from_fn(|i| self.normal.get(i).copied().unwrap_or_default());
        Region::Within(vec![Face { surface: Surface::Plane { normal, offset: self.offset }, bounds: Bounds::ALL }])
    }
}
