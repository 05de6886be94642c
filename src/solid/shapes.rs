//! The primitives, as solids. Every number may be an `f64` or a [`Real`]. A negative size gives an empty solid.

use shapegrad_primitives::Real;
use shapegrad_primitives::shape::{Cone, Cuboid, Cylinder, HalfSpace, Polygon, Sphere, Torus};

use super::{IntoVector, Solid};

/// The box between the origin and the corner `size`.
pub fn cuboid(size: impl IntoVector<3>) -> Solid {
    Solid::primitive(Cuboid { size: size.into_vector() })
}

/// The ball about the origin.
pub fn sphere(radius: impl Into<Real>) -> Solid {
    Solid::primitive(Sphere { radius: radius.into() })
}

/// The cylinder about the z axis, from z = 0 to `height`.
pub fn cylinder(radius: impl Into<Real>, height: impl Into<Real>) -> Solid {
    Solid::primitive(Cylinder { radius: radius.into(), height: Some(height.into()) })
}

/// The cone or frustum about the z axis, with radius `bottom` at z = 0 and `top` at z = `height`.
pub fn cone(bottom: impl Into<Real>, top: impl Into<Real>, height: impl Into<Real>) -> Solid {
    Solid::primitive(Cone { bottom: bottom.into(), top: top.into(), height: height.into() })
}

/// The ring about the z axis whose tube has radius `minor` and its middle at `major` from the axis.
pub fn torus(major: impl Into<Real>, minor: impl Into<Real>) -> Solid {
    Solid::primitive(Torus { major: major.into(), minor: minor.into() })
}

/// The points of space where `normal · x <= offset`. The normal points outwards and may have any length.
pub fn half_space(normal: impl IntoVector<3>, offset: impl Into<Real>) -> Solid {
    Solid::primitive(HalfSpace { normal: normal.into_vector(), offset: offset.into() })
}

/// The rectangle between the origin and the corner `size`.
pub fn rectangle(size: impl IntoVector<2>) -> Solid {
    Solid::primitive(Cuboid { size: size.into_vector() })
}

/// The disc about the origin.
pub fn disc(radius: impl Into<Real>) -> Solid {
    Solid::primitive(Cylinder { radius: radius.into(), height: None })
}

/// The points of the plane where `normal · x <= offset`. The normal points outwards and may have any length.
pub fn half_plane(normal: impl IntoVector<2>, offset: impl Into<Real>) -> Solid {
    Solid::primitive(HalfSpace { normal: normal.into_vector(), offset: offset.into() })
}

/// The polygon with these corners, in either order. It may be concave.
pub fn polygon(corners: impl IntoIterator<Item = impl IntoVector<2>>) -> Solid {
    polygon_with_holes([corners])
}

/// The points that an odd number of the loops enclose: an outline and its holes, each in either order.
pub fn polygon_with_holes(loops: impl IntoIterator<Item = impl IntoIterator<Item = impl IntoVector<2>>>) -> Solid {
    let loops = loops.into_iter().map(|corners| corners.into_iter().map(IntoVector::into_vector).collect());
    Solid::primitive(Polygon::new(loops.collect()))
}
