use super::{Face, Generators, Primitive, Region, Round};
use crate::{Bounds, Real, Surface, Vector};

/// A cone or frustum that stands on the origin along z.
#[derive(Clone, Debug)]
pub struct Cone {
    /// The radius at z = 0.
    pub bottom: Real,
    /// The radius at z = `height`.
    pub top: Real,
    /// Its height.
    pub height: Real,
}

impl Primitive for Cone {
    fn name(&self) -> &'static str {
        "cone"
    }

    fn dimension(&self) -> usize {
        3
    }

    fn numbers(&self) -> Vec<Real> {
        vec![self.bottom, self.top, self.height]
    }

    fn bounds(&self) -> Bounds {
        let radius = self.bottom.value().max(self.top.value());
        Bounds::new([-radius, -radius, 0.0], [radius, radius, self.height.value()])
    }

    fn region(&self) -> Region<'_> {
        let surface = match (self.height.value(), self.bottom.value() - self.top.value()) {
            // A chamfer of no size gains volume as a cylinder does.
            (0.0, 0.0) => Surface::Cylinder { radius: self.bottom },
            (0.0, _) => return Region::Collapsed(self.height),
            _ => Surface::Cone { normal: [self.height, self.bottom - self.top], offset: self.height * self.bottom },
        };
        let bounds = self.bounds();
        let [bottom, top] = Face::ends(2, self.height, bounds);
        Region::Within(vec![bottom, top, Face { surface, bounds }])
    }

    fn budding(&self) -> Vec<Real> {
        if self.height.value() == 0.0 { vec![self.bottom - self.top] } else { Vec::new() }
    }

    fn generators(&self) -> Option<Generators> {
        let ends = [(self.bottom, Real::ZERO), (self.top, self.height)];
        let (tips, discs): (Vec<_>, Vec<_>) =
            ends.into_iter().partition(|(radius, _)| radius.is_constant() && radius.value() == 0.0);
        let points = tips.into_iter().map(|(_, height)| Vector([Real::ZERO, Real::ZERO, height])).collect();
        let is_whole = ends.iter().all(|(radius, _)| radius.value() >= 0.0);
        is_whole.then(|| Generators {
            points,
            ..discs.into_iter().map(|(radius, height)| Round::disc(radius, height)).collect()
        })
    }
}
