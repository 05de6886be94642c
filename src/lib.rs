//! Exact shape derivatives of CSG solids.

pub mod source;
mod design;
mod measure;
mod solid;

pub use design::{BuildError, Design, Parameter, Part, UnknownParameter};
pub use measure::{Axis, Derivative, Estimate, Integrand, Measure, MeasureError, Options, Undefined};
pub use shapegrad_primitives::Real;
pub use solid::{
    IntoVector, Solid, SolidError, cone, cuboid, cylinder, disc, half_plane, half_space, polygon, polygon_with_holes,
    rectangle, sphere, torus,
};
