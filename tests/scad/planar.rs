//! `offset`, `projection` and the Minkowski sum in 2D.

use std::f64::consts::{PI, SQRT_2};

use shapegrad::scad::Facets;

use crate::shapes::{assert_near, assert_sizes, regular, size};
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
fn a_complement_in_a_huge_square_keeps_its_digits() {
    let text = "module invert() difference() { square(1e6, true); children(); } invert() offset(1) invert() square(5);";
    let area = size(text, Facets::Auto);
    assert_near(area.value, 9.0, text);
    assert!(area.within_tolerance, "{area}");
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
fn sums_of_concave_regions_with_holes_are_exact() {
    let frame = |outer: f64, inner: f64| format!("difference() {{ square({outer}, true); square({inner}, true); }}");
    let angle = "polygon([[0, 0], [3, 0], [3, 1], [1, 1], [1, 3], [0, 3]]);";
    let slot = "union() { circle(1); translate([3, 0]) circle(1); translate([0, -1]) square([3, 2]); }";
    let sum = |first: &str, second: &str| format!("minkowski() {{ {first} {second} }}");
    assert_sizes(
        Facets::Auto,
        &[
            (&sum(&frame(10.0, 6.0), "square(2);"), 128.0),
            (&sum(&frame(10.0, 2.0), "square(3);"), 169.0),
            (&sum(&frame(10.0, 8.0), &frame(4.0, 2.0)), 180.0),
            // The small frame fits into the hole of the large one, and fills its own.
            (&sum(&frame(1.0, 0.5), &frame(10.0, 8.0)), 72.0),
            (&sum(angle, angle), 24.0),
            (&sum(angle, "translate([7, 7]) circle(0.5);"), 11.0 + 1.25 * PI / 4.0 - 0.25),
            (&sum(slot, "square(2);"), 24.0 + PI),
            (&sum(slot, &format!("rotate(90) {slot}")), 33.0 + 4.0 * PI),
            (&sum("difference() { circle(5); circle(3); }", "square(1);"), 25.0 * PI + 21.0 - hole_for_a_square()),
        ],
    );
    let turned = size("a = 30; w = 2; minkowski() { square([w, 1]); rotate(a) square(1); }", Facets::Auto);
    let (sin, cos) = 30f64.to_radians().sin_cos();
    assert_near(turned.derivative("w").smooth().unwrap(), 1.0 + sin + cos, "by w");
    assert_near(turned.derivative("a").smooth().unwrap(), (3.0 * (cos - sin)).to_radians(), "by a");
}

/// The area in which the middle of a unit square can be while the square is in a circle of radius 3.
fn hole_for_a_square() -> f64 {
    let (reach, angle) = (8.75f64.sqrt(), 0.5 * PI - 2.0 * (0.5f64 / 3.0).asin());
    4.0 * (4.5 * angle - 0.5 * (reach - 0.5))
}

#[test]
fn a_sum_of_parallel_sides_has_no_derivative_by_their_angle() {
    let sum = size("a = 0; w = 2; minkowski() { square([w, 1]); rotate(a) square(1); }", Facets::Auto);
    assert_near(sum.derivative("w").smooth().unwrap(), 2.0, "by w");
    assert_eq!(sum.derivative("a").smooth(), None);
}

#[test]
fn outlines_that_cross_too_often_are_refused() {
    let star = "offset(1) polygon([for (i = [0:4000]) [cos(i * 179.3), sin(i * 179.3)]]);";
    assert_mentions(&build(star).unwrap_err(), &["part.scad:1", "cross one another too often"]);
}
