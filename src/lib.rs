//! Exact shape derivatives of CSG solids.
