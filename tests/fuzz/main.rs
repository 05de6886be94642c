//! No input makes a parser panic or hang, and the same input always ends the same way.
//!
//! Each test feeds one parser a few hundred mutants of its seeds. For a longer campaign:
//!
//! ```sh
//! SHAPEGRAD_FUZZ_SECONDS=600 SHAPEGRAD_FUZZ_SEED=7 cargo test --test fuzz -- --nocapture
//! ```

mod campaign;
mod languages;
mod mutation;

use shapegrad::scad::Options;

/// Options with limits that a runaway mutant meets within milliseconds, and with no library of the machine's own.
fn options() -> Options {
    let mut options = Options::default();
    options.library_paths.clear();
    let limits = &mut options.limits;
    (limits.nesting, limits.function_depth, limits.module_depth) = (500, 1000, 100);
    (limits.tail_calls, limits.steps, limits.list_length) = (2000, 300_000, 5000);
    (limits.memory, limits.primitives) = (2_000_000, 200);
    options
}
