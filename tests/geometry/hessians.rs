//! Second derivatives, against closed forms.

use std::f64::consts::{PI, TAU};

use shapegrad::{
    Axis, Design, Integrand, Measure, Options, Real, cuboid, cylinder, disc, implicit, polyhedron, rectangle, scad,
    sphere, torus,
};

use crate::verdict::{Verdict, measure};

/// One degree, in radians.
const DEGREE: f64 = PI / 180.0;

fn model(text: &str) -> Design {
    scad::Model::from_text("part.scad", text, &scad::Options::default()).unwrap().design(&[]).unwrap()
}

/// Each entry is NaN if it must be missing. None may be approximated.
fn expect(design: &Design, what: Measure, entries: &[(&str, &str, f64)]) {
    check(design, what, entries, (false, 1e-7));
}

/// The same, where some must be approximated and say so.
fn expect_roughly(design: &Design, what: Measure, entries: &[(&str, &str, f64)]) {
    check(design, what, entries, (true, 1e-5));
}

/// `useful` is the greatest error that may be stated, relative to the entry or the measure.
fn check(design: &Design, what: Measure, entries: &[(&str, &str, f64)], (is_approximated, useful): (bool, f64)) {
    let (found, mut verdict) =
        (measure(&design.build().unwrap(), what, &Options::default().with_hessian()), Verdict::default());
    let says_so = found.warnings.iter().any(|warning| warning.contains("differences of the gradient"));
    verdict.require(says_so == is_approximated, || format!("the warnings are {:?}", found.warnings));
    for &(a, b, wanted) in entries {
        let second = found.second_derivative(a, b);
        assert_eq!(second, found.second_derivative(b, a));
        let (error, scale) = (second.map_or(0.0, |own| own.error), wanted.abs().max(found.value.abs()));
        verdict.side(
            &format!("by {a} and {b}"),
            second.map(|own| own.value),
            wanted,
            error + 1e-14 * scale,
            &found.warnings,
        );
        verdict.require(error <= useful * scale, || format!("by {a} and {b}: an error of {error:e}"));
    }
}

#[test]
fn a_can_gets_its_mixed_derivative_from_its_rims() {
    let can = Design::new([("r", 2.0), ("h", 5.0)], |[r, h]| cylinder(r, h).rotate_x(33.0).translate([4.0, 0.0, 1.0]));
    expect(&can, Measure::Volume, &[("r", "r", 10.0 * PI), ("r", "h", 4.0 * PI), ("h", "h", 0.0)]);
    let upright = Design::new([("r", 2.0), ("h", 5.0)], |[r, h]| cylinder(r, h));
    expect(
        &upright,
        Measure::Inertia(Axis::Z, Axis::Z),
        &[("r", "r", 120.0 * PI), ("r", "h", 16.0 * PI), ("h", "h", 0.0)],
    );
    expect(&upright, Measure::Centroid(Axis::Z), &[("r", "r", 0.0), ("r", "h", 0.0), ("h", "h", 0.0)]);
}

#[test]
fn the_models_own_arithmetic_has_second_derivatives() {
    let design = Design::new([("a", 0.7), ("b", 1.3)], |[a, b]| rectangle([a.sin() / b, a.hypot(b).powi(2)]));
    // The area is sin(a) (a² / b + b).
    let (a, b) = (0.7f64, 1.3);
    let twice = -a.sin() * (a * a / b + b) + 4.0 * a * a.cos() / b + 2.0 * a.sin() / b;
    let mixed = a.cos() * (1.0 - a * a / (b * b)) - 2.0 * a * a.sin() / (b * b);
    expect(
        &design,
        Measure::Area,
        &[("a", "a", twice), ("a", "b", mixed), ("b", "b", 2.0 * a.sin() * a * a / b.powi(3))],
    );
    let turned = Design::new([("t", 30.0)], |[t]| disc(1.0).translate([2.0, 0.0]).rotate_z(t));
    expect(&turned, Measure::Centroid(Axis::Y), &[("t", "t", -(PI / 180.0).powi(2))]);
}

#[test]
fn a_lens_and_a_torus() {
    // Two unit balls at the distance d share π (4 + d) (2 - d)² / 12.
    let lens = Design::new([("d", 1.2)], |[d]| (sphere(1.0) & sphere(1.0).translate((d, 0.0, 0.0))).rotate_y(40.0));
    expect(&lens, Measure::Volume, &[("d", "d", 0.6 * PI)]);
    let entries = [("c", "c", 0.0), ("c", "r", 3.2 * PI * PI), ("r", "r", 10.0 * PI * PI)];
    expect(&Design::new([("c", 2.5), ("r", 0.8)], |[c, r]| torus(c, r)), Measure::Volume, &entries);
    let formula =
        |[c, r]: [Real; 2]| implicit([-4.0; 3], [4.0; 3], |[x, y, z]| r * r - (x.hypot(y) - c).powi(2) - z * z);
    expect(&Design::new([("c", 2.5), ("r", 0.8)], formula), Measure::Volume, &entries);
}

#[test]
fn meshes_have_them() {
    let corner = Design::new([("a", 2.0), ("b", 3.0)], |[a, b]| {
        let o = Real::ZERO;
        polyhedron([[o, o, o], [a, o, o], [o, b, o], [o, o, a]], [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    });
    expect(&corner, Measure::Volume, &[("a", "a", 1.0), ("a", "b", 2.0 / 3.0), ("b", "b", 0.0)]);
    // The base is level and about to tilt. The volume is (1 - p) / 6.
    let tilting = Design::new([("p", 0.0)], |[p]| {
        let (o, i) = (Real::ZERO, Real::ONE);
        polyhedron([[o, o, p], [i, o, o], [o, i, o], [o, o, i]], [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    });
    expect(&tilting, Measure::Volume, &[("p", "p", 0.0)]);
}

#[test]
fn integrands_and_densities_may_depend_on_parameters() {
    let plate = Design::new([("r", 2.0), ("k", 0.5)], |[r, k]| disc(r).material(k * k));
    let spun = Integrand::new(["k"], |[x, y, _], [k]| k.powi(3) * (x * x + y * y)).polynomial(2);
    expect(&plate, Measure::Integral(spun), &[("r", "r", 3.0 * PI), ("r", "k", 12.0 * PI), ("k", "k", 24.0 * PI)]);
    expect(&plate, Measure::Mass, &[("r", "r", 0.5 * PI), ("r", "k", 2.0 * TAU), ("k", "k", 8.0 * PI)]);
}

#[test]
fn there_is_none_at_a_kink_or_of_a_surface() {
    let drilled = Design::new([("r", 1.0), ("h", 2.0)], |[r, h]| {
        cuboid([6.0, 6.0, 2.0]) - cylinder(r, h).translate([3.0, 3.0, 0.0])
    });
    expect(&drilled, Measure::Volume, &[("r", "r", -4.0 * PI), ("r", "h", f64::NAN), ("h", "h", f64::NAN)]);
    expect(&drilled, Measure::Area, &[("r", "r", f64::NAN)]);
    let touching = Design::new([("r", 1.0)], |[r]| cuboid([4.0; 3]) | sphere(r).translate([2.0, 2.0, 5.0]));
    expect(&touching, Measure::Volume, &[("r", "r", f64::NAN)]);
}

#[test]
fn tangent_joins_that_stay_tangent_have_them() {
    // By Steiner's formula, the volume is a³ + 6 a² r + 3 π a r² + 4 π r³ / 3.
    let entries = [("r", "r", 16.0 * PI), ("r", "a", 24.0 + 3.0 * PI), ("a", "a", 18.0)];
    let rounded = |[r, a]: [Real; 2]| cuboid([a; 3]).minkowski(sphere(r));
    expect(&Design::new([("r", 0.5), ("a", 2.0)], rounded), Measure::Volume, &entries);
    let turned = move |numbers| rounded(numbers).rotate_x(33.0).rotate_z(21.0).translate([7.0, 1.0, 0.0]);
    expect(&Design::new([("r", 0.5), ("a", 2.0)], turned), Measure::Volume, &entries);
    let capsule =
        Design::new([("r", 1.0), ("h", 3.0)], |[r, h]| sphere(r) | cylinder(r, h) | sphere(r).translate((0.0, 0.0, h)));
    expect(&capsule, Measure::Volume, &[("r", "r", 14.0 * PI), ("r", "h", TAU), ("h", "h", 0.0)]);
    // 2 π a² r + π a² h + 2 π a h r + (π h + π² a) r² + 4 π r³ / 3.
    let puck = Design::new([("r", 0.5), ("a", 2.0)], |[r, a]| cylinder(a, 1.0).minkowski(sphere(r)));
    let entries = [("r", "r", 6.0 * PI + 4.0 * PI * PI), ("r", "a", 10.0 * PI + PI * PI), ("a", "a", 4.0 * PI)];
    expect(&puck, Measure::Volume, &entries);
}

#[test]
fn the_errors_of_rounded_boxes_hold_whatever_rounding_leaves_at_their_corners() {
    for seed in 1..=24 {
        let share = |root: f64| (f64::from(seed) * root.sqrt()).fract();
        let ([x, y, z], r) = ([2.0, 3.0, 5.0].map(|root| 0.3 + 2.7 * share(root)), 0.1 + 0.7 * share(7.0));
        let turn = if seed % 2 == 0 { 0.0 } else { 90.0 * share(11.0) };
        let rounded = Design::new([("r", r), ("a", 1.0)], move |[r, a]| {
            cuboid([a * x, a * y, a * z]).minkowski(sphere(r)).rotate_x(turn).rotate_z(0.7 * turn)
        });
        let (area, edges) = (2.0 * (x * y + y * z + z * x), PI * (x + y + z));
        let entries = [
            ("r", "r", 2.0 * edges + 8.0 * PI * r),
            ("r", "a", 2.0 * area + 2.0 * edges * r),
            ("a", "a", 6.0 * x * y * z + 2.0 * area * r),
        ];
        check(&rounded, Measure::Volume, &entries, (false, 1e-4));
    }
}

#[test]
fn a_hull_of_balls_and_an_offset() {
    // The corner of a cube has the volume a³ / 6, the area `area` a², and the mean curvature `edges` a.
    let (area, edges) = (1.5 + 0.75f64.sqrt(), 0.75 * PI + 4.5f64.sqrt() * (PI - (1.0 / 3f64.sqrt()).acos()));
    let corner = model("r = 0.5; a = 2; hull() for (p = [[0,0,0], [a,0,0], [0,a,0], [0,0,a]]) translate(p) sphere(r);");
    let entries = [("r", "r", 4.0 * edges + 4.0 * PI), ("r", "a", 4.0 * area + edges), ("a", "a", 2.0 + area)];
    // Where three tangent joins end askew, their ends are known to half the digits.
    check(&corner, Measure::Volume, &entries, (false, 1e-6));
    // Five corners are rounded, and in the sixth two strips overlap: 3 a² + 8 a r + (5 π / 4 - 1) r².
    let angle = model("r = 0.25; a = 2; offset(r) { square([2 * a, a]); square([a, 2 * a]); }");
    expect(&angle, Measure::Area, &[("r", "r", 2.5 * PI - 2.0), ("r", "a", 8.0), ("a", "a", 6.0)]);
}

#[test]
fn a_contact_has_them_if_it_slides_and_none_if_it_presses() {
    let roller = Design::new([("r", 1.0), ("x", 2.0)], |[r, x]| {
        cuboid([4.0; 3]) | cylinder(r, 2.0).rotate_x(-90.0).translate((x, 1.0, 5.0))
    });
    expect(&roller, Measure::Volume, &[("r", "r", f64::NAN), ("r", "x", f64::NAN), ("x", "x", 0.0)]);
    let ball = Design::new([("x", 2.0)], |[x]| cuboid([4.0; 3]) | sphere(1.0).translate((x, 2.0, 5.0)));
    expect(&ball, Measure::Volume, &[("x", "x", 0.0)]);
    let unequal = Design::new([("r", 1.0)], |[r]| sphere(r) | cylinder(1.0, 3.0));
    expect(&unequal, Measure::Volume, &[("r", "r", f64::NAN)]);
}

#[test]
fn a_contact_at_the_corner_of_a_face_has_none() {
    // A quarter of a ball sinks into the block, and takes a quarter of a cap from it.
    for quarter in [0.0, 90.0, 180.0, 270.0] {
        let dented = Design::new([("z", 5.0)], move |[z]| {
            let sector = sphere(1.0) & cuboid([2.0; 3]).translate([0.0, 0.0, -1.5]).rotate_z(quarter);
            cuboid([4.0; 3]) - sector.translate((2.0, 2.0, z))
        });
        expect(&dented, Measure::Volume, &[("z", "z", f64::NAN)]);
    }
}

#[test]
fn the_corners_and_rims_of_a_boolean_accelerate_in_its_hull() {
    // A wedge of the volume 2 h tan t.
    let wedge = Design::new([("t", 30.0), ("h", 1.5)], |[t, h]| {
        (cuboid((2.0, 2.0, h)) - cuboid([9.0; 3]).translate([-1.0, 0.0, -1.0]).rotate_z(t)).hull()
    });
    let entries = [("t", "t", 8.0 / 3f64.sqrt() * DEGREE * DEGREE), ("t", "h", 8.0 / 3.0 * DEGREE), ("h", "h", 0.0)];
    expect(&wedge, Measure::Volume, &entries);
    // A frustum of the volume π r² (1 - (1 - h / 3)³).
    let frustum = model(
        "r = 2; h = 1.5; hull() difference() { cylinder(r1 = r, r2 = 0, h = 3); translate([-5, -5, h]) cube(10); }",
    );
    expect(&frustum, Measure::Volume, &[("r", "r", 1.75 * PI), ("r", "h", PI), ("h", "h", -4.0 * PI / 3.0)]);
}

#[test]
fn a_graded_density_has_them() {
    // The mass is a + k³ a² / 2.
    let bar = Design::new([("a", 2.0), ("k", 0.5)], |[a, k]| {
        cuboid((a, 1.0, 1.0)).graded_material(|[x, _, _]| k.powi(3) * x + 1.0)
    });
    expect(&bar, Measure::Mass, &[("a", "a", 0.125), ("a", "k", 1.5), ("k", "k", 6.0)]);
    // The density turns with the disc, whose centroid stays 1/8 from its centre.
    let turned = Design::new([("t", 30.0)], |[t]| disc(1.0).graded_material(|[x, _, _]| x + 2.0).rotate_z(t));
    expect(&turned, Measure::Centroid(Axis::Y), &[("t", "t", -DEGREE * DEGREE / 16.0)]);
}

#[test]
fn those_of_a_resize_are_approximated() {
    // The volume is a w / d, with the width d = a cos t + sin t before it is resized.
    let bar = model("a = 2; t = 30; w = 3; resize([w, 0, 0]) rotate(t) cube([a, 1, 1]);");
    let (sin, cos) = (0.5, 0.75f64.sqrt());
    let (d, slope) = (2.0 * cos + sin, cos - 2.0 * sin);
    let entries = [
        ("a", "a", -6.0 * sin * cos / d.powi(3)),
        ("a", "t", 3.0 * (cos * d - 2.0 * sin * slope) / d.powi(3) * DEGREE),
        ("a", "w", sin / (d * d)),
        ("t", "t", 6.0 * (d * d + 2.0 * slope * slope) / d.powi(3) * DEGREE * DEGREE),
        ("w", "w", 0.0),
    ];
    expect_roughly(&bar, Measure::Volume, &entries);
}

#[test]
fn differences_step_short_of_a_kink_and_decline_at_one() {
    // The volume is 2 / (1 + max(p, 0)²).
    let blocks = "cube([0.5, 1, 1]); translate([0.5 + max(p, 0) ^ 2, 2, 0]) cube([0.5, 1, 1]);";
    let text = |p: f64| format!("p = {p}; resize([2, 0, 0]) {{ {blocks} }}");
    expect(&model(&text(0.0)), Measure::Volume, &[("p", "p", f64::NAN)]);
    let p = 0.5f64;
    expect_roughly(&model(&text(p)), Measure::Volume, &[("p", "p", (12.0 * p * p - 4.0) / (1.0 + p * p).powi(3))]);
    // The volume is 2 (a + 1.0001) / 1.0001 until a reaches 1.0001, and then 2 + 2.0002 / a.
    let pair = |a: f64| {
        model(&format!("a = {a}; resize([2, 0, 0]) {{ cube([a, 1, 1]); translate([0, 2, 0]) cube([1.0001, 1, 1]); }}"))
    };
    expect_roughly(&pair(1.0), Measure::Volume, &[("a", "a", 0.0)]);
    expect_roughly(&pair(1.0002), Measure::Volume, &[("a", "a", 4.0004 / 1.0002f64.powi(3))]);
    expect(&pair(1.0001), Measure::Volume, &[("a", "a", f64::NAN)]);
}

#[test]
fn a_size_that_is_least_still_bends_a_resize() {
    // The volume is 2 / (1 + p²).
    let blocks =
        model("p = 0; resize([2, 0, 0]) { cube([0.5, 1, 1]); translate([0.5 + p * p, 2, 0]) cube([0.5, 1, 1]); }");
    expect_roughly(&blocks, Measure::Volume, &[("p", "p", -4.0)]);
}

#[test]
fn a_crease_of_a_density_may_move() {
    // The mass is (1 + k²) / 2.
    let bar = Design::new([("k", 0.4)], |[k]| rectangle([1.0, 1.0]).graded_material(|[x, _, _]| x.max(k)));
    expect_roughly(&bar, Measure::Mass, &[("k", "k", 1.0)]);
}

#[test]
fn a_kink_in_the_slope_of_the_models_arithmetic_has_none() {
    let ramp = Design::new([("p", 0.0)], |[p]| cuboid((p.max(0.0) * p.max(0.0) + 1.0, 1.0, 1.0)));
    expect(&ramp, Measure::Volume, &[("p", "p", f64::NAN)]);
}

#[test]
fn a_point_that_leaves_a_hull_to_second_order_counts() {
    // It raises a pyramid of the volume p² / 3, whether it is in a face or at a corner of that.
    for place in [0.5, 1.0] {
        let roofed = Design::new([("p", 0.0)], move |[p]| {
            let (o, i, at) = (Real::ZERO, Real::ONE, Real::from(place));
            let points = [[o, o, o], [i, o, o], [o, i, o], [at, at, p * p + 1.0]];
            (cuboid([1.0; 3]) | polyhedron(points, [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])).hull()
        });
        expect_roughly(&roofed, Measure::Volume, &[("p", "p", 2.0 / 3.0)]);
    }
}
