//! The 2D solids that a 3D one gives in the plane z = 0: its section, and its shadow.

mod faces;
mod mesh;
mod section;
mod shadow;

#[cfg(feature = "export")]
pub(crate) use mesh::Facets;

use shapegrad_primitives::{Bounds, Frame};

use super::plane::Contours;
use crate::{Real, Solid, SolidError};

/// Heights that differ by less than this share of the greatest coordinate are the same, as they are for flush faces.
const SLACK: f64 = 256.0 * f64::EPSILON;
/// Directions at a smaller angle are parallel. It admits the rounding of a few rotations.
const PARALLEL: f64 = 64.0 * f64::EPSILON;
/// A map that narrows a shape to less than this share of its length leaves too few digits across it.
const SLENDER: f64 = 1e-5;

impl Solid {
    /// The points of a 3D solid that are in the plane z = 0. A face that lies in the plane counts as part of its
    /// primitive, also of one that is subtracted.
    ///
    /// It is exact where the plane cuts each primitive in lines and ellipses. Other curves are approximated.
    #[must_use]
    pub fn section(self) -> Self {
        self.projected(|projection, solid| projection.section(solid, &Frame::identity()))
    }

    /// The points of the plane z = 0 that have a point of a 3D solid above or below them.
    ///
    /// It is exact for solids with flat faces, for unions of balls, cones and upright extrusions, and for holes that go
    /// straight through those. Other round solids are approximated.
    #[must_use]
    pub fn shadow(self) -> Self {
        self.projected(|projection, solid| projection.shadow(solid, &Frame::identity()))
    }

    fn projected(mut self, project: impl FnOnce(&mut Projection, &Self) -> Result<Self, SolidError>) -> Self {
        self = self.as_operand();
        let window = *self.bounds();
        match self.dimension() {
            None => self,
            Some(2) => Self::invalid(SolidError::Flat),
            Some(_) if window.is_empty() => Self::empty(),
            Some(_) if !window.is_finite(3) => Self::invalid(SolidError::Unbounded),
            Some(_) => {
                let notes = Contours { marks: self.approximations(), ..Contours::default() };
                let slack = SLACK * window.low.amax().max(window.high.amax());
                let mut projection = Projection { window, slack, notes };
                project(&mut projection, &self).map_or_else(Self::invalid, |flat| projection.notes.vouch(flat))
            }
        }
    }
}

/// What is shared by all the parts of one projection.
struct Projection {
    /// A box around the whole solid.
    window: Bounds,
    slack: f64,
    /// What is approximate or in doubt.
    notes: Contours,
}

/// The box around a solid under a map.
fn placed_bounds(solid: &Solid, frame: &Frame) -> Bounds {
    let (linear, shift) = frame.values();
    solid.bounds().mapped(&linear, &shift)
}

/// The map that lowers a height to zero, after `frame`.
fn lowered(frame: &Frame, height: Real) -> Frame {
    Frame { shift: [frame.shift[0], frame.shift[1], frame.shift[2] - height], ..*frame }
}
