//! Exact shape derivatives of CSG solids.

mod boundary;
mod design;
mod measure;
pub mod optimize;
pub mod scad;
mod solid;
pub mod source;
pub mod study;

pub use design::{BuildError, Design, Parameter, Part, UnknownParameter};
pub use measure::{
    ActivePrimitive, Axis, BoundaryPoint, Derivative, Estimate, Integrand, Measure, MeasureError, Options, Undefined,
};
pub use shapegrad_primitives::Real;
pub use solid::{
    FieldSample, IntoVector, RSystem, Solid, SolidError, cone, cuboid, cylinder, disc, half_plane, half_space, polygon,
    polygon_with_holes, rectangle, sphere, torus,
};
