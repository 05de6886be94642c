use super::{Face, Generators, Primitive, Region, Round};
use crate::{Bounds, Real, Surface};

/// A ring about the z axis. Its tube may reach or cross the axis.
#[derive(Clone, Debug)]
pub struct Torus {
    /// The distance from the axis to the middle of the tube.
    pub major: Real,
    /// The radius of the tube.
    pub minor: Real,
}

impl Primitive for Torus {
    fn name(&self) -> &'static str {
        "torus"
    }

    fn dimension(&self) -> usize {
        3
    }

    fn numbers(&self) -> Vec<Real> {
        vec![self.major, self.minor]
    }

    fn bounds(&self) -> Bounds {
        let (major, minor) = (self.major.value(), self.minor.value());
        if minor > 0.0 {
            Bounds::flat([major - minor, -minor], [major + minor, minor]).revolved()
        } else {
            Bounds::EMPTY
        }
    }

    fn region(&self) -> Region<'_> {
        let (scale, zero) = (1.0 / self.minor, Real::ZERO);
        let surface = Surface::Torus { centre: [self.major, zero], shrink: [[scale, zero], [zero, scale]] };
        Region::Within(vec![Face { surface, bounds: self.bounds() }])
    }

    fn generators(&self) -> Option<Generators> {
        // A tube whose middle is beyond the axis leaves only a spindle.
        (self.major.value() >= 0.0)
            .then(|| [Round { ring: Some(self.major), ..Round::ball(self.minor) }].into_iter().collect())
    }
}
