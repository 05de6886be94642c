use super::{Face, Generators, Primitive, Region, Round};
use crate::{Bounds, Real, Surface};

/// A ball about the origin.
#[derive(Clone, Debug)]
pub struct Sphere {
    /// Its radius.
    pub radius: Real,
}

impl Primitive for Sphere {
    fn name(&self) -> &'static str {
        "sphere"
    }

    fn dimension(&self) -> usize {
        3
    }

    fn numbers(&self) -> Vec<Real> {
        vec![self.radius]
    }

    fn bounds(&self) -> Bounds {
        Bounds::new([-self.radius.value(); 3], [self.radius.value(); 3])
    }

    fn region(&self) -> Region<'_> {
        Region::Within(vec![Face { surface: Surface::Sphere { radius: self.radius }, bounds: self.bounds() }])
    }

    fn generators(&self) -> Option<Generators> {
        Some([Round::ball(self.radius)].into_iter().collect())
    }
}
