//! Regions of the plane, as the lines and circular arcs around them.
//!
//! One mechanism serves every operation. Each writes down closed chains of [`Piece`]s, which may cross and overlap, such
//! that the result is where their winding number is high enough: the operands of a Boolean, the parallel curves of an
//! offset, the convolution of a Minkowski sum, the faces of a solid seen from above.
//!
//! 1. [`curve`] and [`arrangement`] cut the chains wherever they meet, in plain numbers.
//! 2. [`faces`] finds the winding number on each side of every edge, and with it the loops of the boundary.
//! 3. [`overlay`] gives those loops their derivatives.
//! 4. [`fill`] turns loops back into a [`Solid`](crate::Solid).

mod arrangement;
mod contours;
mod convolution;
mod curve;
mod doubt;
mod faces;
mod fill;
mod offset;
mod overlay;
mod piece;
mod trace;

pub(crate) use contours::Contours;
pub(crate) use convolution::planar_sum;
pub(crate) use doubt::{Doubt, Doubts};
pub use offset::Join;
pub(crate) use offset::Turning;
pub(crate) use overlay::{Chains, Rule};
pub(crate) use piece::{Course, Piece, Point, area, cross, difference, dot, junctions, leftward, moved, plain, turns};
