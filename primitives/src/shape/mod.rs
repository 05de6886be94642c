//! The primitives. Each describes itself as a [`Region`] bounded by surfaces, and everything else follows from that.

mod cone;
mod cuboid;
mod cylinder;
mod generators;
mod half_space;
mod polygon;
mod polyhedron;
mod sphere;
mod torus;

pub use cone::Cone;
pub use cuboid::Cuboid;
pub use cylinder::Cylinder;
pub use generators::{Generators, Round};
pub use half_space::HalfSpace;
pub use polygon::{Corner, Polygon, Side};
pub use polyhedron::{Point, Polyhedron};
pub use sphere::Sphere;
pub use torus::Torus;

use std::sync::Arc;

use crate::implicit::Implicit;
use crate::{Bounds, Real, Surface};

/// A surface of a primitive, with a box around the part of it that bounds the primitive.
#[derive(Clone, Copy, Debug)]
pub struct Face {
    /// The whole surface.
    pub surface: Surface,
    /// Where the face lies on it.
    pub bounds: Bounds,
}

impl Face {
    /// The two faces that close a primitive with these bounds at 0 and at `length` along an axis.
    pub fn ends(axis: usize, length: Real, bounds: Bounds) -> [Self; 2] {
        [(Real::ZERO, true), (length, false)].map(|(at, inside_above)| Self {
            surface: Surface::axis_plane(axis, at, inside_above),
            bounds: bounds.with_range(axis, at.value(), at.value()),
        })
    }
}

/// The points of a primitive.
#[derive(Clone, Debug)]
pub enum Region<'a> {
    /// Those that are inside every one of these faces' surfaces.
    Within(Vec<Face>),
    /// Those that an odd number of a polygon's loops enclose.
    Enclosed(&'a Polygon),
    /// Those that a closed mesh encloses.
    Bounded(&'a Arc<Polyhedron>),
    /// Those where formulas have the right signs.
    Implicit(&'a Implicit),
    /// None, because this size is zero and the faces are not defined without it.
    Collapsed(Real),
}

/// A leaf of a CSG tree, in its own coordinates.
///
/// A length of zero is a solid about to appear, which has one-sided derivatives. A negative size gives an empty one.
pub trait Primitive: std::fmt::Debug + Send + Sync + 'static {
    /// What users call it.
    fn name(&self) -> &'static str;
    /// 2 or 3.
    fn dimension(&self) -> usize;
    /// Every number that defines it.
    fn numbers(&self) -> Vec<Real>;
    /// A box around it.
    fn bounds(&self) -> Bounds;
    /// Its points.
    fn region(&self) -> Region<'_>;
    /// The numbers that are zero now, and give it a face that `region` lacks as soon as they change.
    fn budding(&self) -> Vec<Real> {
        Vec::new()
    }
    /// Points, discs and balls that have its convex hull. Without them, a hull has to search its boundary.
    fn generators(&self) -> Option<Generators> {
        None
    }
}
