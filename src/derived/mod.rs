//! Solids that are made from the boundary of another.

mod convex;
mod faceted;
pub(crate) mod free;
pub(crate) mod plane;
pub(crate) mod projection;
pub(crate) mod sum;
pub(crate) mod sweep;
