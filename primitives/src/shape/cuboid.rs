use super::{Face, Generators, Primitive, Region};
use crate::{Bounds, Real, Vector};

/// A rectangle (`N = 2`) or a box (`N = 3`) with one corner at the origin.
#[derive(Clone, Debug)]
pub struct Cuboid<const N: usize> {
    /// The opposite corner.
    pub size: [Real; N],
}

impl<const N: usize> Primitive for Cuboid<N> {
    fn name(&self) -> &'static str {
        if N == 2 { "rectangle" } else { "cuboid" }
    }

    fn dimension(&self) -> usize {
        N
    }

    fn numbers(&self) -> Vec<Real> {
        self.size.to_vec()
    }

    fn bounds(&self) -> Bounds {
        (0..N).fold(Bounds::ALL, |bounds, axis| bounds.with_range(axis, 0.0, self.size[axis].value()))
    }

    fn region(&self) -> Region<'_> {
        let bounds = self.bounds();
        Region::Within((0..N).flat_map(|axis| Face::ends(axis, self.size[axis], bounds)).collect())
    }

    fn generators(&self) -> Option<Generators> {
        let corner = |bits: usize| {
            std::array::from_fn(|i| if i < N && bits >> (N - 1 - i) & 1 == 1 { self.size[i] } else { Real::ZERO })
        };
        Some((0..1 << N).map(|bits| Vector(corner(bits))).collect())
    }
}
