//! Reading OpenSCAD models.

mod convex;
mod files;
mod growth;
mod language;
mod parameters;
mod planar;
mod refusals;
mod resize;
mod shapes;
mod sweeps;

use std::sync::{Arc, Mutex};

use shapegrad::Part;
use shapegrad::scad::{Model, Options};

/// Options that find no library of the machine's own.
fn options() -> Options {
    let mut options = Options::default();
    options.library_paths.clear();
    options
}

/// Adds a listener to the options, and returns with them the lines that it will have heard.
fn listening(options: Options) -> (Options, impl Fn() -> Vec<String>) {
    let lines = Arc::new(Mutex::new(Vec::new()));
    let heard = Arc::clone(&lines);
    (options.on_echo(move |line| lines.lock().unwrap().push(line.to_owned())), move || heard.lock().unwrap().clone())
}

fn build_with(text: &str, options: &Options) -> Result<Part, String> {
    let design = Model::from_text("part.scad", text, options).and_then(|model| model.design(&[]));
    design.map_err(|error| error.to_string())?.build().map_err(|error| error.to_string())
}

fn build(text: &str) -> Result<Part, String> {
    build_with(text, &options())
}

#[track_caller]
fn assert_mentions(message: &str, words: &[&str]) {
    for word in words {
        assert!(message.contains(word), "no {word:?} in:\n{message}");
    }
}
