//! Scaled and twisted extrusions, and faceted revolutions.

use std::f64::consts::PI;

use shapegrad::scad::Facets;
use shapegrad::{Axis, Measure};

use crate::shapes::{assert_near, assert_sizes, design, regular, size};
use crate::{assert_mentions, build};

#[test]
fn an_even_scale_is_exact() {
    let plate = "difference() { offset(1) square([4, 2]); translate([2, 1]) scale([2, 1]) circle(0.5); }";
    let area = 20.0 + 0.5 * PI;
    let text = format!("h = 3; s = 0.5; linear_extrude(h, scale = s) {plate}");
    let volume = size(&text, Facets::Auto);
    assert_near(volume.value, 1.75 * area, &text);
    assert_near(volume.derivative("h").smooth().unwrap(), 1.75 / 3.0 * area, "by h");
    assert_near(volume.derivative("s").smooth().unwrap(), 2.0 * area, "by s");

    let cone = design("linear_extrude(4, scale = 0) translate([8, 0]) circle(3);", Facets::Auto);
    assert_near(cone.measure(Measure::Centroid(Axis::X)).unwrap().value, 6.0, "an oblique cone");
    assert_sizes(
        Facets::Auto,
        &[
            ("linear_extrude(3, scale = -2) square(1);", 1.0),
            ("linear_extrude(3, scale = [1, 2, 3]) square(1);", 3.0),
            ("linear_extrude(3, scale = 1 / 0, twist = 0 / 0) square(1);", 3.0),
            ("linear_extrude(3, scale = 0) difference() { square(2, true); square(1, true); }", 3.0),
        ],
    );
}

#[test]
fn an_uneven_scale_of_a_rectangle_is_exact() {
    let volume = size("a = 2; b = 0.5; w = 3; linear_extrude(6, scale = [a, b]) square([w, 1], true);", Facets::Auto);
    // The mean section is (2 + a + b + 2 a b) / 6 of the bottom.
    assert_near(volume.value, 19.5, "volume");
    assert_near(volume.derivative("a").smooth().unwrap(), 6.0, "by a");
    assert_near(volume.derivative("b").smooth().unwrap(), 15.0, "by b");
    assert_sizes(Facets::Auto, &[("linear_extrude(6, scale = [0, 1]) square(1);", 3.0)]);
}

/// The volume of a twisted polygon of unit height in slices. `folds` is the sum of its sides' squares, each with the sign of
/// what its diagonal adds.
fn sliced(area: f64, folds: f64, degrees: f64, slices: f64) -> f64 {
    let (sin, cos) = (degrees / slices).to_radians().sin_cos();
    area * (2.0 + cos) / 3.0 + folds * sin / 12.0
}

#[test]
fn slices_are_counted_and_cut_as_openscad_does() {
    let square = |options: &str| format!("linear_extrude(1, {options}) square(2, true);");
    let bar = |options: &str| format!("linear_extrude(10, {options}) square([10, 4], true);");
    assert_sizes(
        Facets::OpenScad,
        &[
            (&square("twist = 30, slices = 1"), sliced(4.0, 16.0, 30.0, 1.0)),
            (&square("twist = -30, slices = 2.7"), sliced(4.0, 16.0, 30.0, 2.0)),
            (&square("twist = 100, $fn = 50"), sliced(4.0, 16.0, 100.0, 14.0)),
            (&square("twist = 350, $fn = 1"), sliced(4.0, 16.0, 350.0, 3.0)),
            (&bar("twist = 100, $fa = 5, $fs = 0.1"), 10.0 * sliced(40.0, 232.0, 100.0, 20.0)),
            (&bar("twist = 100, $fa = 1, $fs = 1"), 10.0 * sliced(40.0, 232.0, 100.0, 14.0)),
            // Sides in line are one side, and the diagonals of those that point at the axis tie.
            (
                "linear_extrude(1, twist = 30, slices = 1) { square(1); translate([0, 1]) square(1); }",
                sliced(2.0, 10.0, 30.0, 1.0),
            ),
        ],
    );
    assert_sizes(Facets::Auto, &[(&square("twist = 30, slices = 4"), sliced(4.0, 16.0, 30.0, 4.0))]);
}

#[test]
fn a_smooth_twist_is_exact() {
    let text = "turn = 90; h = 5; linear_extrude(h, twist = turn, slices = 50) square(2, true);";
    let [volume, area] =
        [Measure::Volume, Measure::Area].map(|measure| design(text, Facets::Auto).measure(measure).unwrap());
    // Each side is a helicoid, whose slope grows with the distance from its middle.
    let rate = 0.5 * PI / 5.0;
    let side = 5.0 * (rate.hypot(1.0) + rate.asinh() / rate);
    assert!((volume.value - 20.0).abs() < 1e-9, "{volume}");
    assert!(volume.derivative("turn").smooth().unwrap().abs() < 1e-10, "{volume}");
    assert!((area.value / (8.0 + 4.0 * side) - 1.0).abs() < 1e-9, "{area}");

    let handed = design("linear_extrude(1, twist = 180) translate([10, 0]) circle(1);", Facets::Auto);
    let centroid = handed.measure(Measure::Centroid(Axis::Y)).unwrap();
    assert!((centroid.value + 20.0 / PI).abs() < 1e-8, "{centroid}");
}

#[test]
fn a_twist_of_zero_keeps_the_extrusion_exact() {
    let volume = size("turn = 0; r = 2; linear_extrude(1, twist = turn) circle(r);", Facets::Auto);
    assert_near(volume.value, 4.0 * PI, "volume");
    assert_near(volume.derivative("r").smooth().unwrap(), 4.0 * PI, "by r");
    assert_eq!(volume.derivative("turn").right, None);
}

#[test]
fn a_faceted_revolution_has_the_corners_of_openscad() {
    let ring = |options: &str| format!("rotate_extrude({options}) translate([1, 0]) square(1);");
    let wedge = |degrees: f64| 1.5 * degrees.to_radians().sin();
    assert_sizes(
        Facets::OpenScad,
        &[
            (&ring("$fn = 5"), 3.0 * regular(5.0)),
            (&ring("$fn = 5, angle = -100"), wedge(100.0)),
            (&ring("$fn = 5, angle = 359"), 4.0 * wedge(359.0 / 4.0)),
            ("rotate_extrude() translate([-5, 0]) square(1);", 9.0 * regular(16.0)),
            ("rotate_extrude($fn = 6) polygon([[0, 0], [1, 0], [0, 3]]);", regular(6.0)),
            ("rotate_extrude($fn = 6, angle = 180) square(1);", 0.5 * regular(6.0)),
        ],
    );
    let triangle = design("rotate_extrude($fn = 3) square(1);", Facets::Auto).build().unwrap();
    assert!(triangle.contains([-0.9, 0.0, 0.5]) && !triangle.contains([0.9, 0.0, 0.5]));

    let part = size("a = 100; r = 1; rotate_extrude($fn = 8, angle = a) translate([r, 0]) square(1);", Facets::Auto);
    assert_near(part.derivative("a").smooth().unwrap(), (1.5 * 50f64.to_radians().cos()).to_radians(), "by a");
    assert_near(part.derivative("r").smooth().unwrap(), 2.0 * 50f64.to_radians().sin(), "by r");
}

#[test]
fn a_round_profile_stays_round_in_a_faceted_revolution() {
    let volume = size("r = 1; rotate_extrude($fn = 6) translate([3, 0]) circle(r, $fn = 64);", Facets::Auto);
    assert_near(volume.value, 6.0 * PI * regular(6.0), "volume");
    assert_near(volume.derivative("r").smooth().unwrap(), 12.0 * PI * regular(6.0), "by r");
}

#[test]
fn endless_slices_are_refused() {
    for options in ["twist = 1e12", "twist = 10, slices = 1e12, $fn = 4", "twist = 1e300, $fn = 4"] {
        let text = format!("linear_extrude(1, {options}) square(1);");
        let outcome = build(&text);
        match options.contains("slices") {
            // So many slices stand for a smooth twist.
            true => assert!(outcome.is_ok()),
            false => assert_mentions(&outcome.unwrap_err(), &["part.scad:1", "limit"]),
        }
    }
}
