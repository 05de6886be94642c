//! Solids that are made from the boundary of another.

#[allow(dead_code, unused_imports)]
pub(crate) mod plane;
mod projection;
pub(crate) mod sweep;
