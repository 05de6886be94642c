//! The solids that models draw, and their derivatives, against closed forms.

use std::f64::consts::PI;

use shapegrad::scad::{Facets, Model};
use shapegrad::{Axis, Design, Estimate, Measure};

use crate::{assert_mentions, build, options};

pub fn design(text: &str, facets: Facets) -> Design {
    let mut options = options();
    options.facets = facets;
    Model::from_text("part.scad", text, &options).unwrap().design(&[]).unwrap()
}

/// The volume, or in 2D the area.
pub fn size(text: &str, facets: Facets) -> Estimate {
    design(text, facets).measure(Measure::Mass).unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, text: &str) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs().max(1.0), "{text}: {found}, not {expected}");
}

pub fn assert_sizes(facets: Facets, cases: &[(&str, f64)]) {
    cases.iter().for_each(|&(text, expected)| assert_near(size(text, facets).value, expected, text));
}

/// The area of the regular polygon in the unit circle.
pub fn regular(sides: f64) -> f64 {
    sides / 2.0 * (2.0 * PI / sides).sin()
}

#[test]
fn primitives_take_their_arguments_as_openscad_does() {
    assert_sizes(
        Facets::Auto,
        &[
            ("cube();", 1.0),
            ("cube([2, 3]);", 1.0),
            ("cube([2, 3, undef]);", 6.0),
            ("square([2, 3], true);", 6.0),
            ("sphere(5, d = 2);", 4.0 * PI / 3.0),
            ("circle(r = undef, d = 4);", 4.0 * PI),
            ("cylinder(3, 2);", 7.0 * PI),
            ("cylinder(h = 3, d = 4, r2 = 0);", 4.0 * PI),
            ("polygon([[0, 0], [2, 2], [2, 0], [0, 2]]);", 2.0),
            ("polygon([[0, 0], [2, 0], [2, 2], [0, 2]], [[0, 1, 7, 2]]);", 2.0),
            ("polygon([[0,0], [2,0], [2,2], [0,2], [1,1], [3,1], [3,3], [1,3]], [[0,1,2,3], [4,5,6,7]]);", 6.0),
            ("cube(1); cube([5, -5, 5]); sphere(1 / 0); cylinder(r1 = -1, r2 = 9); linear_extrude(-1) square(9);", 1.0),
            ("linear_extrude() square(1);", 100.0),
        ],
    );
}

#[test]
fn a_statement_that_gives_nothing_is_no_operand_but_an_empty_one_is() {
    let rest = "cube(2); cube(1); } translate([9, 0, 0]) cube(1);";
    for skipped in ["if (false) cube(5);", "echo();", "assert(true);", "%cube(5);", "*cube(5);", "nowhere();"] {
        assert_sizes(Facets::Auto, &[(&format!("difference() {{ {skipped} {rest}"), 8.0)]);
        assert_sizes(Facets::Auto, &[(&format!("intersection() {{ {skipped} {rest}"), 2.0)]);
    }
    for empty in
        ["cube(0);", "union();", "if (true);", "for (i = []) cube(5);", "for (i = [1:3]) union();", "color() %cube();"]
    {
        assert_sizes(Facets::Auto, &[(&format!("difference() {{ {empty} {rest}"), 1.0)]);
        assert_sizes(Facets::Auto, &[(&format!("intersection() {{ {empty} {rest}"), 1.0)]);
    }
    assert_sizes(
        Facets::Auto,
        &[
            ("module m() difference() children(); m() { cube(2); cube(1); }", 8.0),
            ("module m() difference() { children(0); children(1); } m() { cube(2); cube(1); }", 7.0),
            ("intersection_for (i = [1:3]) if (i > 1) cube(i);", 8.0),
            ("cube(9); scale(5) !scale([2, 1, 1]) #cube(1); !cube(3);", 2.0),
        ],
    );
}

#[test]
fn the_first_child_decides_the_dimension() {
    assert_sizes(
        Facets::Auto,
        &[
            ("square(5); cube(2);", 25.0),
            ("cube(2); square(5);", 8.0),
            ("linear_extrude(1) { cube(3); square(2); }", 4.0),
            ("rotate([60, 0, 0]) translate([0, 0, 5]) square(2);", 2.0),
            ("rotate([-60, 0, 0]) rotate([60, 0, 0]) square(2);", 1.0),
            ("rotate([90, 0, 0]) square(2); scale([1, 1, 0]) square(1);", 1.0),
        ],
    );
}

#[test]
fn transforms_put_the_centroid_where_they_should() {
    let quarter_ring = 4.0 * 7.0 / (9.0 * PI);
    let cases = [
        ("translate([1, 2]) cube(2, true);", [1.0, 2.0, 0.0]),
        ("cylinder(4, 3, 0, true);", [0.0, 0.0, -1.0]),
        ("rotate([90, 0, 90]) cube([2, 4, 6]);", [3.0, 1.0, 2.0]),
        ("rotate(90) cube([2, 4, 6]);", [-2.0, 1.0, 3.0]),
        ("rotate(120, [1, 1, 1]) cube([2, 4, 6]);", [3.0, 1.0, 2.0]),
        ("mirror([1, 1]) cube([2, 4, 6]);", [-2.0, -1.0, 3.0]),
        ("mirror([0, 0, 0]) scale([-1, 2]) cube([2, 4, 6]);", [-1.0, 4.0, 3.0]),
        ("multmatrix([[1, 1, 0, 5], [0, 1], [], [0, 0, 0, 2]]) cube([2, 4, 6]);", [4.0, 1.0, 1.5]),
        ("linear_extrude(4, center = true) square(2);", [1.0, 1.0, 0.0]),
        ("rotate_extrude(angle = 90) translate([1, 0]) square(1);", [quarter_ring, quarter_ring, 0.5]),
        ("rotate_extrude(angle = -90) translate([1, 0]) square(1);", [quarter_ring, -quarter_ring, 0.5]),
        ("rotate_extrude(angle = 90) translate([-2, 0]) square(1);", [-quarter_ring, -quarter_ring, 0.5]),
        ("rotate_extrude(angle = -90) translate([-2, 0]) square(1);", [-quarter_ring, quarter_ring, 0.5]),
    ];
    for (text, centroid) in cases {
        for (axis, expected) in [Axis::X, Axis::Y, Axis::Z].into_iter().zip(centroid) {
            assert_near(design(text, Facets::Auto).measure(Measure::Centroid(axis)).unwrap().value, expected, text);
        }
    }
}

#[test]
fn a_profile_is_revolved_from_the_side_that_it_lies_on() {
    let half_disc =
        |x: f64| format!("rotate_extrude() difference() {{ circle(1); translate([{x}, -2]) square([2, 4]); }}");
    assert_sizes(Facets::Auto, &[(&half_disc(-2.0), 4.0 * PI / 3.0), (&half_disc(0.0), 4.0 * PI / 3.0)]);
    let speck = "rotate_extrude() { square(10); translate([-7.3, 3.1]) circle(0.001); }";
    for across in ["rotate_extrude() translate([-1, 0]) square(3);".into(), half_disc(-2.001), speck.into()] {
        let text = format!("{across} cube(0.5);");
        assert_sizes(Facets::Auto, &[(&text, 0.125)]);
        assert_mentions(&build(&text).unwrap().warnings().concat(), &["part.scad:1:1", "both sides"]);
    }
}

#[test]
fn facets_follow_the_mode() {
    let hexagon = regular(6.0);
    assert_sizes(Facets::Exact, &[("circle(1, $fn = 6);", PI)]);
    assert_sizes(
        Facets::Auto,
        &[
            ("circle(1, $fn = 16);", regular(16.0)),
            ("circle(1, $fn = 17);", PI),
            ("$fn = 6.9; cylinder(r = 1, h = 2);", 2.0 * hexagon),
            ("cylinder(3, 2, 1, $fn = 6);", 7.0 * hexagon),
            ("cylinder(3, 0, 1, $fn = 1);", regular(3.0)),
            ("intersection() { cylinder(3, 1, 0, $fn = 4); translate([0.5, -1, 0]) cube(3); }", 0.125),
        ],
    );
    assert_sizes(
        Facets::OpenScad,
        &[
            ("circle(1);", regular(5.0)),
            ("circle(4);", 16.0 * regular(13.0)),
            ("circle(100);", 1e4 * regular(30.0)),
            ("cylinder(3, 0, 4, $fa = 45);", 16.0 * regular(8.0)),
        ],
    );
}

#[test]
fn derivatives_flow_through_the_language() {
    let cases = [
        ("a = 2; b = a * a; square([a, b]);", 12.0, 12.0),
        ("a = 2; function f(n) = n == 0 ? 1 : a * f(n - 1); square([f(3), 1]);", 12.0, 12.0),
        ("a = 2; module m() square([$w, 1]); m($w = norm([a, 0] * [[3, 4], [0, 0]]));", 5.0, 5.0),
        ("a = 2; for (x = [0 : a : 5]) translate([0, 9 * x]) square([1 + x, 1]);", 3.0, 3.0),
        ("a = 30; square([sin(a), 1]);", 0.75f64.sqrt() * PI / 180.0, 0.75f64.sqrt() * PI / 180.0),
        ("a = 45; square([tan(a), 1]);", PI / 90.0, PI / 90.0),
        ("a = 1; square([atan(a), 1]);", 90.0 / PI, 90.0 / PI),
        ("a = 2; square([max(a, 2), 3]);", 0.0, 3.0),
        ("a = 1; square([lookup(a, [[0, 0], [1, 4], [2, 20]]), 1]);", 4.0, 16.0),
        ("a = 1; cylinder(h = 2, r1 = a, r2 = 1);", 2.0 * PI, 2.0 * PI),
        ("a = 1; cylinder(h = 2, r1 = a, r2 = 1, $fn = 4);", 4.0, 4.0),
        ("a = 90; rotate_extrude(angle = a) square(1);", PI / 360.0, PI / 360.0),
    ];
    for (text, left, right) in cases {
        let derivative = size(text, Facets::Auto).derivative("a");
        assert_near(derivative.left.unwrap(), left, text);
        assert_near(derivative.right.unwrap(), right, text);
    }
}

#[test]
fn a_branch_warns_of_a_jump_but_an_assertion_does_not() {
    let warnings = |text| size(text, Facets::Auto).warnings.concat();
    assert_mentions(&warnings("n = 3; for (i = [1:n]) translate([2 * i, 0]) square(1);"), &["`n`", "jump"]);
    assert_eq!(warnings("n = 3; assert(n >= 3); echo(floor(n)); square(n);"), "");
}

#[test]
fn the_background_modifier_passes_over_a_single_child() {
    let beside = |call: &str| {
        crate::build(&format!("module m() {{ cube(1); {call} }} m() translate([5, 0, 0]) cube(1);")).unwrap()
    };
    let (single, all) = (beside("%children(0);"), beside("%children();"));
    assert!(single.contains([5.5, 0.5, 0.5]) && single.warnings()[0].contains("`%` has no effect"));
    assert!(!all.contains([5.5, 0.5, 0.5]) && all.warnings().is_empty());
}
