//! `resize`, against the sizes that OpenSCAD gives and against closed forms.

use std::f64::consts::PI;

use shapegrad::{Axis, Estimate, Measure, Options};

use crate::build;

fn measure<const N: usize>(text: &str, measures: [Measure; N]) -> [Estimate; N] {
    let found = build(text).unwrap().measure(&measures, &Options::default()).unwrap();
    std::array::from_fn(|i| found[i].clone().unwrap())
}

#[test]
fn the_factors_are_those_of_openscad() {
    for (arguments, factors) in [
        ("[4, 0, 0]", [2.0, 1.0, 1.0]),
        ("[4, 4, 0], true", [2.0, 1.0, 2.0]),
        ("[20, 24, 0], auto = true", [10.0, 6.0, 6.0]),
        ("[6], [0, 1]", [3.0, 3.0, 1.0]),
        ("[6, 0, 0], 1", [3.0, 1.0, 1.0]),
        ("[-6, 8, 0], true", [2.0, 2.0, 2.0]),
        ("[6, undef, 4], true", [3.0, 3.0, 0.5]),
        ("[0, 2, 2], true", [0.5, 0.5, 0.25]),
        ("[0, 0, 0], true", [1.0; 3]),
        ("6", [1.0; 3]),
    ] {
        let text = format!("resize({arguments}) translate([1, 1, 1]) cube([2, 4, 8]);");
        let found = measure(&text, [Axis::X, Axis::Y, Axis::Z].map(Measure::Low)).map(|low| low.value);
        assert!((0..3).all(|axis| (found[axis] - factors[axis]).abs() < 1e-12), "{text}: {found:?}");
    }
    let [area] = measure("resize([4, 0, 9], true) square([2, 4]);", [Measure::Area]);
    assert!((area.value - 32.0).abs() < 1e-12);
}

#[test]
fn a_mesh_reaches_as_far_as_its_vertices_that_are_not_cut_off() {
    // A pyramid with its base on the diagonals, whose apex is at the height h.
    let pyramid = "h = 4; r = 2; t = 3; module pyramid() cylinder(h, r, 0, $fn = 4);";
    for (body, measured, wanted) in [
        ("pyramid();", Measure::High(Axis::Z), [4.0, 1.0, 0.0, 0.0]),
        ("rotate(45) pyramid();", Measure::Size(Axis::X), [8f64.sqrt(), 0.0, 2f64.sqrt(), 0.0]),
        ("intersection() { pyramid(); cube(2 * t, true); }", Measure::High(Axis::Z), [3.0, 0.0, 0.0, 1.0]),
        ("difference() { pyramid(); cube([9, 9, 2 * t], true); }", Measure::High(Axis::X), [0.5, 0.375, 0.25, -0.5]),
        ("difference() { pyramid(); cube([9, 9, 2 * t], true); }", Measure::High(Axis::Z), [4.0, 1.0, 0.0, 0.0]),
        ("pyramid(); cube([1.5, 1.5, t]);", Measure::Size(Axis::Z), [4.0, 1.0, 0.0, 0.0]),
    ] {
        let [found] = measure(&format!("{pyramid} {body}"), [measured]);
        let numbers: Vec<f64> =
            [found.value].into_iter().chain(found.gradient().filter_map(|(_, d)| d.smooth())).collect();
        assert!(numbers.len() == 4 && (0..4).all(|i| (numbers[i] - wanted[i]).abs() < 1e-12), "{body}: {found:?}");
    }
}

#[test]
fn derivatives_pass_through_the_size_of_the_children() {
    // The lens is 2 sqrt(r² - 9) wide, so its length of 2 r - 6 becomes w sqrt((r - 3) / (r + 3)).
    let text = "r = 5; w = 10; resize([0, w], true) intersection() { circle(r); translate([6, 0]) circle(r); }";
    let [length, width] = measure(text, [Measure::Size(Axis::X), Measure::Size(Axis::Y)]);
    for (found, wanted) in [(&length, [5.0, 0.9375, 0.5]), (&width, [10.0, 0.0, 1.0])] {
        let found = [Some(found.value), found.derivative("r").smooth(), found.derivative("w").smooth()];
        assert!((0..3).all(|i| (found[i].unwrap() - wanted[i]).abs() < 1e-9), "{found:?}");
    }

    let [volume] =
        measure("a = 2; resize([0, 0, 1]) { cylinder(a, 1, 1); translate([5, 0]) cube(2); }", [Measure::Volume]);
    let rate = volume.derivative("a");
    assert!((rate.left.unwrap() - PI / 2.0).abs() < 1e-9 && (rate.right.unwrap() + 2.0).abs() < 1e-9, "{rate}");
}
