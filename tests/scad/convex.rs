//! `hull` and `minkowski`, against closed forms.

use std::f64::consts::PI;

use shapegrad::scad::Facets;

use crate::shapes::{assert_near, assert_sizes, regular, size};
use crate::{assert_mentions, build};

const NOTHING: &str = "intersection() { cube(1); translate([1, 1, 0]) rotate(45) translate([0.1, -1, 0]) cube(2); }";

#[test]
fn children_count_as_in_openscad() {
    assert_sizes(
        Facets::OpenScad,
        &[
            ("hull(); hull() {} minkowski(); cube(1);", 1.0),
            ("hull() { cube(1); square(5); }", 1.0),
            ("hull() { square(5); cube(1); }", 25.0),
            ("h = 0; hull() { cube(1); translate([0, 0, 5]) cylinder(r = 1, h = h); }", 1.0),
            ("hull() { cube(1); translate([0, 0, 5]) scale([1, 1, 0]) cube(1); }", 5.0),
            ("hull() polyhedron([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [9, 9, 9]], [[0, 1, 2, 3]]);", 1.0 / 6.0),
            ("hull() { cube(1); polyhedron([[0, 0, 5]], [[0]]); }", 7.0 / 3.0),
            (format!("hull() {{ translate([5, 0, 0]) cube(1); {NOTHING} }}").as_str(), 1.0),
            ("minkowski() { cube(2); }", 8.0),
            ("minkowski(convexity = 3) { cube(0); cube(1); union() {} cube(2); %cube(9); }", 27.0),
            (format!("minkowski() {{ {NOTHING} cube(2); }}").as_str(), 8.0),
            (format!("minkowski() {{ cube(2); {NOTHING} }}").as_str(), 8.0),
            ("minkowski() { cube(1); for (x = [0, 5]) translate([x, 0, 0]) cube(1); }", 16.0),
            ("minkowski() { square(1); square(2); }", 9.0),
        ],
    );
}

#[test]
fn an_open_polyhedron_is_refused_unless_only_its_corners_count() {
    let open = "polyhedron([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], [[0, 1, 2], [0, 3, 1]]);";
    assert_mentions(&build(&format!("hull() difference() {{ {open} cube(0.1); }}")).unwrap_err(), &["open"]);
}

#[test]
fn a_faceted_box_has_the_derivatives_of_its_facets() {
    let text = "w = 40; r = 3; hull() for (x = [r, w - r], y = [r, 25 - r]) translate([x, y, 0]) cylinder(r = r, h = 10, $fn = 20);";
    let volume = size(text, Facets::OpenScad);
    assert_near(volume.value, 10.0 * (1000.0 + (regular(20.0) - 4.0) * 9.0), text);
    assert_near(volume.derivative("w").smooth().unwrap(), 250.0, text);
    assert_near(volume.derivative("r").smooth().unwrap(), 60.0 * (regular(20.0) - 4.0), text);
}

#[test]
fn stretching_a_faceted_ball_adds_its_shadow() {
    // With 6 rings, the widest two are 15° from the equator.
    let text = "l = 5; rotate([10, 20, 30]) hull() { sphere(1, $fn = 12); translate([0, 0, l]) sphere(1, $fn = 12); }";
    let by_length = size(text, Facets::OpenScad).derivative("l").smooth().unwrap();
    assert_near(by_length, regular(12.0) * (PI / 12.0).cos().powi(2), text);
}

#[test]
fn a_hull_of_hulls_stays_exact() {
    let text = "r = 2; module rod() hull() { sphere(r); translate([5, 0, 0]) sphere(r); } hull() { rod(); translate([0, 3, 0]) rod(); }";
    assert_near(size(text, Facets::Auto).value, 60.0 + 32.0 * PI + 32.0 / 3.0 * PI, text);
}

#[test]
fn a_ball_of_no_size_is_left_out_and_has_no_derivative() {
    let volume = size("r = 0; a = 2; minkowski() { cube([a, 3, 1]); sphere(r); }", Facets::Auto);
    assert_near(volume.value, 6.0, "volume");
    assert_near(volume.derivative("a").smooth().unwrap(), 3.0, "by a");
    assert_eq!(volume.derivative("r").right, None);
}

#[test]
fn a_tied_hull_casts_its_shadow() {
    let text = "h = 1; k = 1; projection() rotate([0, 90, 0]) hull() { cube([1, 2, h]); translate([3, 0, 0]) cube([2, 1, k]); }";
    assert_near(size(text, Facets::Auto).value, 2.0, text);
}

#[test]
fn a_sum_that_is_too_large_is_refused() {
    let text = "module dust() for (i = [0 : 99]) translate([3 * i, 0, 0]) cube(1);\nminkowski() { dust(); dust(); }";
    assert_mentions(&build(text).unwrap_err(), &["part.scad:2", "convex pieces"]);
}
