//! Exact shape derivatives of CSG solids.

pub mod source;
