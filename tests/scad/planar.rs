//! `offset` and `projection`.

use std::f64::consts::{PI, SQRT_2};

use shapegrad::scad::Facets;

use crate::shapes::{assert_sizes, regular};
use crate::{assert_mentions, build};

#[test]
fn offset_takes_its_arguments_as_openscad_does() {
    assert_sizes(
        Facets::Auto,
        &[
            ("offset() square(1);", 5.0 + PI),
            ("offset(chamfer = true) square(1);", 5.0 + PI),
            ("offset(r = 1, delta = 2, chamfer = true) square(1);", 5.0 + PI),
            ("offset(delta = 1, chamfer = 1) square(1);", 9.0),
            ("offset(delta = 1, chamfer = true) square(1);", 5.0 + 8.0 * (SQRT_2 - 1.0)),
            ("offset(0) square(2);", 4.0),
            ("offset(1) { cube(5); square(1); }", 5.0 + PI),
            ("square(1); offset(1 / 0) square(5); offset(-3) square(5); offset(1) square(0); offset();", 1.0),
        ],
    );
}

#[test]
fn a_faceted_join_is_laid_off_in_whole_steps() {
    let fan = |angles: &[f64]| angles.iter().map(|degrees| 2.0 * degrees.to_radians().sin()).sum::<f64>();
    // However low `$fn` is, no chord strays by more than a quarter of the radius.
    let coarsest = 2.0 * 0.75f64.acos().to_degrees();
    let tip = 180.0 - 0.2f64.atan().to_degrees();
    let spike = 2.5 + 6.0 + 26f64.sqrt() + fan(&[90.0, 270.0 - tip, coarsest, tip - coarsest]) / 4.0;
    assert_sizes(
        Facets::Auto,
        &[
            ("offset(r = 1, $fn = 8) square(1);", 5.0 + regular(8.0)),
            ("offset(r = 1, $fn = 7) square(1);", 5.0 + fan(&[360.0 / 7.0, 90.0 - 360.0 / 7.0])),
            ("offset(r = 1, $fn = 3) polygon([[0, 0], [5, 0], [0, 1]]);", spike),
            ("offset(r = -1, $fn = 8) difference() { square(10, true); square(1); }", 59.0 - regular(8.0)),
        ],
    );
}

#[test]
fn projection_cuts_only_when_told_true() {
    let pyramid = "translate([0, 0, -1]) cylinder(r1 = 2, r2 = 0, h = 2, $fn = 4);";
    let pocket = "difference() { cube(4, true); translate([0, 0, -1]) cube(1); }";
    assert_sizes(
        Facets::Auto,
        &[
            (&format!("projection(true) {pyramid}"), 2.0),
            (&format!("projection(cut = 1) {pyramid}"), 8.0),
            (&format!("projection(cut = true) {pocket}"), 15.0),
            ("projection(cut = true) cube(2);", 4.0),
            ("projection() { square(5); cube(2); }", 4.0),
            ("square(1); projection(); projection(cut = true) translate([0, 0, 1]) cube(5);", 1.0),
        ],
    );
}

#[test]
fn outlines_that_cross_too_often_are_refused() {
    let star = "offset(1) polygon([for (i = [0:4000]) [cos(i * 179.3), sin(i * 179.3)]]);";
    assert_mentions(&build(star).unwrap_err(), &["part.scad:1", "cross one another too often"]);
}
