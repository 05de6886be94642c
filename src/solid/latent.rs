//! Features of no size that a change of parameters would open. A solid that holds one declines the derivatives by those.

use shapegrad_primitives::shape::{Primitive, Region};
use shapegrad_primitives::{Bounds, Real};

use super::Solid;

impl Solid {
    /// The same solid, which gains volume as soon as `wide` changes, and surface as soon as one of `narrow` does.
    pub(crate) fn with_latent(self, wide: Real, narrow: Vec<Real>) -> Self {
        let (Some(dimension), bounds) = (self.dimension(), *self.bounds()) else { return self };
        self | Self::latent(wide, narrow, bounds, dimension)
    }

    /// An empty solid that does so, somewhere in a box.
    pub(crate) fn latent(wide: Real, narrow: Vec<Real>, bounds: Bounds, dimension: usize) -> Self {
        Self::primitive(Latent { wide, narrow, bounds, dimension })
    }
}

/// A primitive that has no points yet.
#[derive(Debug)]
struct Latent {
    wide: Real,
    narrow: Vec<Real>,
    bounds: Bounds,
    dimension: usize,
}

impl Primitive for Latent {
    fn name(&self) -> &'static str {
        "seam"
    }

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn numbers(&self) -> Vec<Real> {
        vec![self.wide]
    }

    fn bounds(&self) -> Bounds {
        self.bounds
    }

    fn region(&self) -> Region<'_> {
        Region::Collapsed(self.wide)
    }

    fn budding(&self) -> Vec<Real> {
        self.narrow.clone()
    }
}
