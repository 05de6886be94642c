use super::{Face, Generators, Primitive, Region, Round};
use crate::{Bounds, Real, Surface};

/// A cylinder that stands on the origin along z, or a disc about the origin.
#[derive(Clone, Debug)]
pub struct Cylinder {
    /// Its radius.
    pub radius: Real,
    /// Its height, or `None` for a disc.
    pub height: Option<Real>,
}

impl Primitive for Cylinder {
    fn name(&self) -> &'static str {
        self.height.map_or("disc", |_| "cylinder")
    }

    fn dimension(&self) -> usize {
        self.height.map_or(2, |_| 3)
    }

    fn numbers(&self) -> Vec<Real> {
        [self.radius].into_iter().chain(self.height).collect()
    }

    fn bounds(&self) -> Bounds {
        let disc = Bounds::flat([-self.radius.value(); 2], [self.radius.value(); 2]);
        self.height.map_or(disc, |height| disc.with_range(2, 0.0, height.value()))
    }

    fn region(&self) -> Region<'_> {
        let bounds = self.bounds();
        let wall = Face { surface: Surface::Cylinder { radius: self.radius }, bounds };
        let ends = self.height.into_iter().flat_map(|height| Face::ends(2, height, bounds));
        Region::Within(ends.chain([wall]).collect())
    }

    fn generators(&self) -> Option<Generators> {
        Some([Real::ZERO].into_iter().chain(self.height).map(|height| Round::disc(self.radius, height)).collect())
    }
}
