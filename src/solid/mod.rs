//! The CSG tree, its bounds, point membership and its R-function field.

mod enclosure;
mod shapes;
mod transform;
mod tree;

pub use shapes::{
    cone, cuboid, cylinder, disc, half_plane, half_space, polygon, polygon_with_holes, rectangle, sphere, torus,
};
pub use transform::IntoVector;
pub use tree::{Solid, SolidError};
