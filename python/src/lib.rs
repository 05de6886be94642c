//! `shapegrad._native`: the engine, for the Python package around it. Results cross as the JSON of the command line.

mod fault;
mod measured;
mod number;
mod probe;
mod solid;
mod study;
mod waiting;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `shapegrad` command, and gives its exit code.
#[pyfunction]
fn run(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| shapegrad::cli::run(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::number::Real;
    #[pymodule_export]
    use super::probe::{Points, Probe};
    #[pymodule_export]
    use super::run;
    #[pymodule_export]
    use super::solid::{
        Solid, cone, cuboid, cylinder, disc, half_plane, half_space, implicit, polygon, polyhedron, rectangle, sphere,
        spline, torus,
    };
    #[pymodule_export]
    use super::study::Study;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
