//! Studies that optimise a field, and the examples.

use shapegrad::optimize::Status;
use shapegrad::study::{Optimum, Search};

use super::*;

#[track_caller]
fn converged(study: &Study) -> Optimum {
    let optimum = study.optimize(Search::default()).unwrap();
    assert!(
        optimum.status == Status::Converged && optimum.within_tolerance,
        "{}: {:?}",
        optimum.reason,
        optimum.warnings
    );
    optimum
}

fn value(optimum: &Optimum, name: &str) -> f64 {
    optimum.variable(name).unwrap().value
}

#[test]
fn a_hole_goes_to_the_best_place_that_a_scan_found() {
    let model = include_str!("cases/cantilever_hole.scad").replace("x = 0.7", "x = 1.1");
    let optimum = converged(
        &study(&model, &format!("{SHEET}{CANTILEVER}")).minimize("compliance").vary("x", 0.3, 1.7).vary("y", 0.3, 0.7),
    );
    assert!((optimum.objective.unwrap() - 0.0414544).abs() < 4.2e-5, "{optimum:?}");
    assert!((value(&optimum, "x") - 1.565).abs() < 0.06 && (value(&optimum, "y") - 0.5).abs() < 0.01, "{optimum:?}");
}

#[test]
fn a_hole_and_a_slot_merge() {
    let optimum = converged(&in_project("examples/hole_and_slot.toml"));
    assert!((value(&optimum, "x") - value(&optimum, "u")).abs() < 0.2, "{optimum:?}");
    assert!((value(&optimum, "y") - value(&optimum, "v")).abs() < 0.1, "{optimum:?}");
}

#[test]
fn a_spline_hole_becomes_the_ellipse_of_least_stress() {
    let optimum = converged(&in_project("examples/spline_hole.toml"));
    // The inverse square of an ellipse's distance is a constant and one wave.
    let waves = [0, 1, 2, 3].map(|index| value(&optimum, &format!("waves[{index}]")));
    let ratio = ((1.0 - waves[0]) / (1.0 + waves[0])).sqrt();
    assert!((ratio / 2.0 - 1.0).abs() < 0.03 && waves[1..].iter().all(|wave| wave.abs() < 0.03), "{optimum:?}");
    assert!((optimum.objective.unwrap() / 3.0 - 1.0).abs() < 0.03, "{optimum:?}");
}

#[test]
fn a_limit_on_stress_is_met_by_the_true_peak() {
    let model = "b = 3;\nintersection() { square(9); difference() { circle(b); tagged(\"bore\") circle(1); } }";
    let tables = "[[fixed]]\nfacing = [-1, 0]\naxes = \"x\"\n[[fixed]]\nfacing = [0, -1]\naxes = \"y\"\n[[load]]\ntag = \"bore\"\npressure = 1";
    let optimum = converged(
        &study(model, &format!("{SHEET}{tables}")).minimize("area").subject_to("max_stress <= 3").vary("b", 1.1, 4.0),
    );
    let square = value(&optimum, "b").powi(2);
    assert!(((3.0 * square * square + 1.0).sqrt() / (square - 1.0) / 3.0 - 1.0).abs() < 1e-2, "{optimum:?}");
}

#[test]
fn a_fillet_is_sized_without_going_to_and_fro() {
    let model = "r = 2; w = 5; offset(r = -r) offset(r = r) { square([20, 10]); square([40, w]); }";
    let tables = "[[fixed]]\nfacing = [-1, 0]\naxes = \"x\"\n[[fixed]]\nfacing = [0, -1]\naxes = \"y\"\n[[load]]\nbox = [[40, 0], [40, 10]]\nforce = [5, 0]";
    let study = study(model, &format!("{SHEET}{tables}")).minimize("area").subject_to("max_stress <= 1.5");
    let optimum = converged(&study.vary("r", 0.3, 4.5).vary("w", 3.0, 5.4));
    assert!(optimum.iterations < 50 && optimum.constraints[0].value.abs() < 0.015, "{optimum:?}");
}

#[test]
fn a_step_that_cuts_the_load_loose_backs_off() {
    let model = "r = 0.1; difference() { square([2, 1]); translate([1, 0.5]) circle(r); }";
    let study = study(model, &format!("{SHEET}{CANTILEVER}")).minimize("area + compliance / 4").vary("r", 0.05, 0.9);
    assert!((0.3..0.5).contains(&value(&converged(&study), "r")));
}

#[test]
#[ignore = "takes a minute"]
fn the_free_form_cantilever_beats_the_pixel_method() {
    let optimum = converged(&in_project("examples/free_form_cantilever.toml"));
    assert!(optimum.objective.unwrap() <= 0.0606 && optimum.constraints[0].violation < 1e-4, "{optimum:?}");
}

#[test]
#[ignore = "takes a minute"]
fn the_bracket_gets_lighter_within_its_limits() {
    let optimum = converged(&in_project("examples/wall_bracket.toml"));
    assert!(optimum.objective < optimum.history[0].objective, "{optimum:?}");
    assert!(optimum.constraints[0].violation < 1.6 && optimum.constraints[1].violation < 22.0, "{optimum:?}");
}
