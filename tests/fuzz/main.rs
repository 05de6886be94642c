//! No input makes a parser panic or hang, and the same input always ends the same way.
//!
//! Each test feeds one parser a few hundred mutants of its seeds. For a longer campaign:
//!
//! ```sh
//! SHAPEGRAD_FUZZ_SECONDS=600 SHAPEGRAD_FUZZ_SEED=7 cargo test --test fuzz -- --nocapture
//! ```

mod campaign;
mod formats;
mod languages;
mod mutation;

use std::fs;
use std::path::Path;

use campaign::Outcome;
use shapegrad::BuildError;
use shapegrad::scad::{Model, Options};
use shapegrad::source::Diagnostic;

/// Options with limits that a runaway mutant meets within milliseconds, and with no library of the machine's own.
fn options() -> Options {
    let mut options = Options::default();
    options.library_paths.clear();
    let limits = &mut options.limits;
    (limits.nesting, limits.function_depth, limits.module_depth) = (500, 1000, 100);
    (limits.tail_calls, limits.steps, limits.list_length) = (2000, 300_000, 5000);
    (limits.memory, limits.primitives) = (2_000_000, 50);
    (limits.import_size, limits.triangles) = (1 << 20, 20_000);
    options
}

/// Builds a model, and gives its warnings. Each file that is read here has a name that begins with `part.`.
fn built(model: Result<Model, Diagnostic>) -> Outcome {
    let placed = |message: String| {
        assert!(message.contains("part.") || message.contains("-D"), "no file is named in: {message}");
        message
    };
    match model.and_then(|model| model.design(&[])).map_err(|error| placed(error.to_string()))?.build() {
        Ok(part) => Ok(part.warnings().join("\n")),
        Err(BuildError::Rejected(cause)) => Err(placed(cause.to_string())),
        Err(error) => Err(error.to_string()),
    }
}

fn bytes(texts: &[&str]) -> Vec<Vec<u8>> {
    texts.iter().map(|text| text.as_bytes().to_vec()).collect()
}

fn text_of(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned()
}
