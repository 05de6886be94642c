//! Stiffness, stress, heat and vibration, from study files.

mod closed_forms;
mod derivatives;
mod references;
mod refusals;
mod searches;

use shapegrad::study::{Measurement, Query, Study};
use shapegrad::{Estimate, scad};

const SHEET: &str = "[material]\nyoung = 1000\npoisson = 0.3\ndensity = 2\n";
/// Held on the left, and pushed down on the right.
const CANTILEVER: &str = "[[fixed]]\nbox = [[0, -9], [0, 9]]\n[[load]]\nbox = [[2, 0.4], [2, 0.6]]\nforce = [0, -1]\n";

fn try_study(model: &str, tables: &str) -> Result<Study, String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("part.scad"), format!("use <shapegrad.scad>\n{model}")).unwrap();
    std::fs::write(folder.path().join("study.toml"), format!("model = \"part.scad\"\n{tables}")).unwrap();
    Study::open(folder.path().join("study.toml"), &scad::Options::default(), &[]).map_err(|error| error.to_string())
}

fn study(model: &str, tables: &str) -> Study {
    try_study(model, tables).unwrap()
}

fn in_project(path: &str) -> Study {
    Study::open(format!("{}/{path}", env!("CARGO_MANIFEST_DIR")), &scad::Options::default(), &[]).unwrap()
}

fn measure(study: &Study, expressions: &[&str]) -> Measurement {
    study.measure(&Query::of(expressions.iter().copied())).unwrap_or_else(|error| panic!("{error}"))
}

fn estimate(study: &Study, expression: &str) -> Estimate {
    measure(study, &[expression]).get(expression).unwrap().clone()
}

/// The value and each derivative must be within their own errors of a closed form, and those errors must be of some use.
#[track_caller]
fn assert_follows<const N: usize>(found: &Estimate, parameters: [(&str, f64); N], formula: impl Fn([f64; N]) -> f64) {
    let at = |index: usize, step: f64| formula(std::array::from_fn(|i| parameters[i].1 + step * f64::from(i == index)));
    let value = at(0, 0.0);
    assert!(found.within_tolerance && (found.value - value).abs() <= found.error, "{found} is not {value}");
    for (index, (name, own)) in parameters.into_iter().enumerate() {
        let (derivative, wanted) = (found.derivative(name), (at(index, 1e-5) - at(index, -1e-5)) / 2e-5);
        let is_near =
            derivative.smooth().is_some_and(|slope| (slope - wanted).abs() <= derivative.error + 1e-8 * value.abs());
        assert!(
            is_near && derivative.error < 0.2 * wanted.abs().max(value.abs() / own),
            "by {name}, {derivative:?} is not {wanted}"
        );
    }
}
