//! How far solids reach along the axes, with every kind of tie.

use std::f64::consts::{PI, SQRT_2};

use shapegrad::Axis::{X, Y, Z};
use shapegrad::Measure::{High, Low, Size};
use shapegrad::study::{Search, Study};
use shapegrad::{Design, Options, Real, Solid, cone, cuboid, cylinder, disc, polygon, rectangle, sphere, torus};

use crate::verdict::{NONE, Verdict, measure, options, smooth};

const DEGREE: f64 = PI / 180.0;

#[test]
fn summits_rims_and_corners_are_found() {
    let mut verdict = Verdict::default();
    let ball =
        Design::new([("r", 2.0), ("s", 3.0)], |[r, s]| sphere(r).scale((s, 1.0, 1.0)).translate([1.0, 0.0, 5.0]));
    verdict.expect(&ball, High(X), 7.0, &[smooth("r", 3.0), smooth("s", 2.0)]);
    verdict.expect(&ball, Low(Z), 3.0, &[smooth("r", -1.0), smooth("s", 0.0)]);

    let (sin, cos) = (30.0 * DEGREE).sin_cos();
    let rod = Design::new([("r", 1.0), ("h", 4.0), ("a", 30.0)], |[r, h, a]| cylinder(r, h).rotate_y(a));
    let by_angle = smooth("a", (2.0 * cos - 4.0 * sin) * DEGREE);
    verdict.expect(&rod, Size(Z), 4.0 * cos + 2.0 * sin, &[smooth("r", 2.0 * sin), smooth("h", cos), by_angle]);
    verdict.expect(&rod, Size(Y), 2.0, &[smooth("r", 2.0), smooth("h", 0.0), smooth("a", 0.0)]);

    let ring = Design::new([("r", 1.0), ("a", 30.0)], |[r, a]| torus(3.0, r).rotate_x(a));
    verdict.expect(&ring, High(Z), 3.0 * sin + 1.0, &[smooth("r", 1.0), smooth("a", 3.0 * cos * DEGREE)]);

    let spike = Design::new([("h", 4.0), ("a", 30.0)], |[h, a]| cone(1.0, 0.0, h).rotate_x(a));
    verdict.expect(&spike, High(Z), 4.0 * cos, &[smooth("h", cos), smooth("a", -4.0 * sin * DEGREE)]);

    let block = Design::new([("w", 3.0)], |[w]| cuboid((w, 1.0, 1.0)).rotate_z(45.0));
    verdict.expect(&block, High(Y), 4.0 / SQRT_2, &[smooth("w", 1.0 / SQRT_2)]);
}

#[test]
fn a_boolean_has_its_true_extent_and_not_that_of_its_box() {
    let mut verdict = Verdict::default();
    let lens = |shape: fn(Real) -> Solid| {
        Design::new([("r", 5.0), ("d", 6.0)], move |[r, d]| shape(r) & shape(r).translate((d, 0.0)))
    };
    for lens in [lens(sphere), lens(disc)] {
        verdict.expect(&lens, High(Y), 4.0, &[smooth("r", 1.25), smooth("d", -0.375)]);
        verdict.expect(&lens, Size(X), 4.0, &[smooth("r", 2.0), smooth("d", -1.0)]);
    }
    let bead = Design::new([("r", 3.0)], |[r]| sphere(5.0) - cylinder(r, 20.0).translate([0.0, 0.0, -10.0]));
    verdict.expect(&bead, Size(Z), 8.0, &[smooth("r", -1.5)]);

    // A double cone and a lemon, each with its tips on the axis.
    let top = Design::new([("h", 2.0)], |[h]| polygon([(0.0, -h), (1.0, Real::ZERO), (0.0, h)]).revolve());
    verdict.expect(&top, Size(Z), 4.0, &[smooth("h", 2.0)]);
    let lemon = Design::new([("r", 5.0)], |[r]| disc(r).translate([-3.0, 0.0]).revolve()).measure(High(Z)).unwrap();
    verdict.near("lemon", lemon.value, 4.0, lemon.error);
    verdict.side("lemon by r", lemon.derivative("r").smooth(), 1.25, 1e-8, &[]);
}

#[test]
fn faces_that_tie_give_a_kink() {
    let mut verdict = Verdict::default();
    let pair = |gap: f64| move |[a, b]: [Real; 2]| cuboid((1.0, 1.0, a)) | cuboid((1.0, 1.0, b)).translate([gap, 0.0]);
    for gap in [0.0, 0.5, 1.0, 2.0] {
        let design = Design::new([("a", 2.0), ("b", 2.0)], pair(gap));
        verdict.expect(&design, High(Z), 2.0, &[("a", 0.0, 1.0), ("b", 0.0, 1.0)]);
        let led = measure(&design.build().unwrap(), High(Z), &options(|o| o.heading = Some(vec![-2.0, -1.0])));
        verdict.estimate("along a heading", &led, 2.0, &[smooth("a", 0.0), smooth("b", 1.0)], 1.0);
    }
    let clipped = Design::new([("r", 2.0)], |[r]| sphere(r) & cuboid([9.0, 9.0, 4.0]).translate([-4.0, -4.0, -2.0]));
    verdict.expect(&clipped, Size(Z), 4.0, &[("r", 2.0, 0.0)]);
}

#[test]
fn a_level_face_that_tilts_gives_a_kink() {
    let mut verdict = Verdict::default();
    let tilted = |solid: Solid| Design::new([("a", 0.0)], move |[a]| solid.clone().rotate_about([3.0, 4.0, 0.0], a));
    // A point rises by 0.6 y - 0.8 x for each radian.
    verdict.expect(&tilted(cuboid([1.0, 2.0, 1.0])), High(Z), 1.0, &[("a", -0.8 * DEGREE, 1.2 * DEGREE)]);
    verdict.expect(&tilted(cylinder(2.0, 1.0)), High(Z), 1.0, &[("a", -2.0 * DEGREE, 2.0 * DEGREE)]);
    verdict.expect(&tilted(torus(3.0, 1.0)), High(Z), 1.0, &[("a", -3.0 * DEGREE, 3.0 * DEGREE)]);
    let quarter = disc(1.0).translate([3.0, 0.0]).revolve_by(90.0);
    verdict.expect(&tilted(quarter), High(Z), 1.0, &[("a", -2.4 * DEGREE, 1.8 * DEGREE)]);

    // Two flush tops that tilt against each other leave a roof, whose ridge is in the middle.
    let roof = Design::new([("a", 0.0)], |[a]| {
        let side =
            |sign: f64| rectangle([10.0, 3.0]).translate([-5.0, -3.0]).rotate_z(a * sign).translate([-sign, 0.0]);
        side(1.0) & side(-1.0) & rectangle([6.0, 4.0]).translate([-3.0, -2.0])
    });
    verdict.expect(&roof, High(Y), 0.0, &[smooth("a", DEGREE)]);
}

#[test]
fn a_film_that_opens_is_a_jump() {
    let cut = Design::new([("h", 1.0)], |[h]| cuboid([2.0; 3]) - cuboid((2.0, 2.0, h)).translate([0.0, 0.0, 1.0]));
    let found = cut.measure(High(Z)).unwrap();
    let mut verdict = Verdict::default();
    verdict.estimate("a flush cut", &found, 1.0, &[("h", NONE, 0.0)], 1.0);
    assert!(found.derivative("h").left.is_none() && found.warnings[0].contains("film"), "{found:?}");
}

#[test]
fn the_tip_of_a_cusp_has_a_slope_while_it_stays_whole() {
    let fillet =
        Design::new([("r", 2.0), ("extra", 0.0)], |[r, extra]| rectangle((r, r)) - disc(r + extra).translate((r, r)));
    let found = fillet.measure(High(X)).unwrap();
    Verdict::default().estimate("a fillet", &found, 2.0, &[smooth("r", 1.0), ("extra", 0.0, NONE)], 1.0);
    assert!(found.derivative("extra").right.is_none());
}

#[test]
fn a_sheet_is_flat_and_nothing_has_no_extent() {
    Verdict::default().expect(&Design::new([("r", 1.0)], |[r]| disc(r)), Size(Z), 0.0, &[smooth("r", 0.0)]);
    let nothing = Design::new([], |[]| cuboid([1.0; 3]) - cuboid([1.0; 3])).build().unwrap();
    assert!(nothing.measure(&[Low(X)], &Options::default()).unwrap()[0].is_err());
}

#[test]
fn a_study_keeps_a_part_in_an_envelope() {
    // The longest bar of width 1 in a square of side 10 lies along the diagonal.
    let bar =
        Design::new([("length", 5.0), ("angle", 20.0)], |[length, angle]| rectangle((length, 1.0)).rotate_z(angle));
    let study = Study::new(bar).maximize("area").subject_to("size.x <= 10").subject_to("size.y <= 10");
    let best = study.vary("length", 1.0, 20.0).vary("angle", 10.0, 80.0).optimize(Search::default()).unwrap();
    assert_eq!(best.status, shapegrad::optimize::Status::Converged);
    assert!((best.objective.unwrap() - (10.0 * SQRT_2 - 1.0)).abs() < 1e-7, "{best:?}");

    // Both posts end at the lid, where the height has a kink.
    let posts =
        Design::new([("a", 1.0), ("b", 2.0)], |[a, b]| cylinder(1.0, a) | cylinder(2.0, b).translate([5.0, 0.0]));
    let study =
        Study::new(posts).maximize("volume").subject_to("high.z <= 7").vary("a", 0.5, 20.0).vary("b", 0.5, 20.0);
    let best = study.optimize(Search::default()).unwrap();
    assert_eq!(best.status, shapegrad::optimize::Status::Converged);
    assert!((best.objective.unwrap() - 35.0 * PI).abs() < 1e-6, "{best:?}");
}

#[test]
fn tangent_faces_of_a_hull_leave_its_extent_sharp() {
    let mut verdict = Verdict::default();
    for (radius, distance) in [(8.0, 20.0), (8.0, 40.0), (5.0, 17.0), (10.0, 30.0)] {
        for lower in [cuboid([5.0, 10.0, 3.0]).translate([0.0, -5.0]), cylinder(4.0, 5.0)] {
            let boss = move |[h]: [Real; 1]| (cylinder(radius, h) | lower.clone().translate([distance, 0.0])).hull();
            verdict.expect(&Design::new([("h", 12.0)], boss), Size(Z), 12.0, &[smooth("h", 1.0)]);
        }
    }
    let rounded = Design::new([("a", 60.0), ("r", 3.0)], |[a, r]| cuboid((a, 40.0, 20.0)).minkowski(sphere(r)));
    for (axis, size, by_a) in [(X, 66.0, 1.0), (Y, 46.0, 0.0), (Z, 26.0, 0.0)] {
        verdict.expect(&rounded, Size(axis), size, &[smooth("a", by_a), smooth("r", 2.0)]);
    }
}
