//! Offsets, and through them the contours of 2D solids.

use std::f64::consts::{PI, SQRT_2, TAU};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shapegrad::Measure::{Area, Perimeter};
use shapegrad::{Design, Join, Real, Solid, SolidError, cuboid, disc, half_plane, polygon, rectangle};

use crate::verdict::{NONE, Verdict, smooth};

#[test]
fn each_join_goes_round_a_rectangle() {
    let octagon = 8.0 * (SQRT_2 - 1.0);
    // The area of what the four corners add at a distance of 1. Its perimeter is twice that.
    for (join, corners) in [(Join::Round, PI), (Join::Mitre, 4.0), (Join::Chamfer, octagon)] {
        let design =
            Design::new([("w", 3.0), ("d", 0.5)], move |[w, d]| rectangle((w, 2.0)).rotate_z(17.0).offset(d, join));
        Verdict::default()
            .expect(&design, Area, 11.0 + 0.25 * corners, &[smooth("w", 3.0), smooth("d", 10.0 + corners)])
            .expect(&design, Perimeter, 10.0 + corners, &[smooth("w", 2.0), smooth("d", 2.0 * corners)]);
    }
}

#[test]
fn out_and_back_fillets_an_inner_corner() {
    let design = Design::new([("leg", 5.0), ("t", 1.0), ("r", 0.75)], |[leg, t, r]| {
        (rectangle([leg, t]) | rectangle([t, leg])).offset(r, Join::Round).offset(-r, Join::Round)
    });
    let (fillet, saved) = (1.0 - PI / 4.0, 2.0 - PI / 2.0);
    Verdict::default()
        .expect(
            &design,
            Area,
            9.0 + 0.5625 * fillet,
            &[smooth("leg", 2.0), smooth("t", 8.0), smooth("r", 1.5 * fillet)],
        )
        .expect(&design, Perimeter, 20.0 - 0.75 * saved, &[smooth("leg", 4.0), smooth("t", 0.0), smooth("r", -saved)]);
}

#[test]
fn discs_merge_and_holes_vanish() {
    let merged =
        Design::new([("d", 1.0)], |[d]| (disc(1.0) | disc(1.0).translate([2.0 * SQRT_2, 0.0])).offset(d, Join::Round));
    let arcs = 2.0 * 1.5 * PI * 2.0;
    let washer = |distance: f64| Design::new([("d", distance)], |[d]| (disc(3.0) - disc(1.0)).offset(d, Join::Round));
    let plate = Design::new([("d", 0.6)], |[d]| {
        let hole = polygon([[1.0, 1.0], [2.5, 1.0], [1.0, 2.5]]);
        (rectangle([4.0, 4.0]) - hole).offset(d, Join::Mitre)
    });
    Verdict::default()
        .expect(&merged, Area, 6.0 * PI + 4.0, &[smooth("d", arcs)])
        .expect(&merged, Perimeter, arcs, &[smooth("d", 3.0 * PI - 4.0)])
        .expect(&washer(0.5), Area, 12.0 * PI, &[smooth("d", 8.0 * PI)])
        .expect(&washer(2.0), Area, 25.0 * PI, &[smooth("d", 10.0 * PI)])
        .expect(&washer(-0.5), Perimeter, 8.0 * PI, &[smooth("d", 0.0)])
        .expect(&plate, Area, 5.2 * 5.2, &[smooth("d", 4.0 * 5.2)]);
}

#[test]
fn a_shape_that_is_too_thin_leaves_nothing() {
    let triangle = || polygon([[0.0, 0.0], [4.0, 0.0], [0.0, 3.0]]);
    for join in [Join::Round, Join::Mitre, Join::Chamfer] {
        // Its inradius is 1.
        for distance in [-1.001, -1.4, -1.9, -2.1, -50.0] {
            assert_eq!(triangle().offset(distance, join).dimension(), None, "{join:?} by {distance}");
        }
        let design = Design::new([("d", -0.9)], move |[d]| triangle().offset(d, join));
        Verdict::default().expect(&design, Area, 0.06, &[smooth("d", 1.2)]);
    }
}

#[test]
fn loops_that_touch_and_cross_are_traced() {
    let chequer = Design::new([("d", -0.25)], |[d]| {
        (rectangle([1.0, 1.0]) | rectangle([1.0, 1.0]).translate([1.0, 1.0])).offset(d, Join::Round)
    });
    let bow_tie = Design::new([("d", -0.1)], |[d]| {
        polygon([[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 2.0]]).offset(d, Join::Mitre)
    });
    let share = 1.0 - 0.1 * (1.0 + SQRT_2);
    // The hole touches the rim, so its offset does too once both have moved out and back.
    let crescent =
        Design::new([("d", 0.25)], |[d]| (disc(2.0) - disc(1.0).translate([1.0, 0.0])).offset(d, Join::Round));
    let cusps = Design::new([("d", 0.0)], |[d]| {
        ((disc(2.0) - disc(1.0).translate([1.0, 0.0])) & half_plane([0.0, -1.0], 0.0)).offset(d, Join::Round)
    });
    Verdict::default()
        .expect(&chequer, Area, 0.5, &[smooth("d", 4.0)])
        .expect(&bow_tie, Area, 2.0 * share * share, &[smooth("d", 4.0 * share * (1.0 + SQRT_2))])
        .expect(&crescent, Area, 4.5 * PI, &[smooth("d", 6.0 * PI)])
        .expect(&cusps, Area, 1.5 * PI, &[smooth("d", 3.0 * PI + 2.0)]);
}

#[test]
fn flush_sides_keep_their_kink() {
    let flush = |unite: bool| {
        Design::new([("a", 2.0), ("b", 2.0)], move |[a, b]| {
            let (first, second) = (rectangle((a, 1.0)), rectangle((b, 1.0)));
            if unite { first | second } else { first & second }.offset(0.5, Join::Round)
        })
    };
    let area = 5.0 + 0.25 * PI;
    Verdict::default().expect(&flush(true), Area, area, &[("a", 0.0, 2.0), ("b", 0.0, 2.0)]).expect(
        &flush(false),
        Area,
        area,
        &[("a", 2.0, 0.0), ("b", 2.0, 0.0)],
    );
}

#[test]
fn a_crack_that_may_open_declines_only_its_own_derivative() {
    let stacked = |distance: f64| {
        Design::new([("w", 4.0), ("h", 2.0)], move |[w, h]| {
            (rectangle([w, h]) | rectangle((w, 2.0)).translate([0.0, 2.0])).offset(distance, Join::Round)
        })
    };
    // Shrinking would widen the crack to a gap at once. Growing buries it.
    let shrunk = stacked(-0.5).measure(Area).unwrap();
    let mut verdict = Verdict::default();
    verdict.near("area", shrunk.value, 9.0, 1e-12);
    verdict.side("by w", shrunk.derivative("w").smooth(), 3.0, 1e-12, &shrunk.warnings);
    verdict.side("by h", shrunk.derivative("h").left, NONE, 0.0, &shrunk.warnings);
    verdict.expect(&stacked(0.5), Area, 24.0 + 0.25 * PI, &[smooth("w", 5.0), smooth("h", 0.0)]);
}

/// The corners turn by 0.0006 to 0.6 radians, so that many arcs are very short.
#[test]
fn a_convex_polygon_of_many_sides_obeys_steiner() {
    let angles: Vec<f64> =
        (0..200).map(|i| TAU * (f64::from(i) / 200.0).powi(2).mul_add(0.98, f64::from(i) * 1e-4)).collect();
    let steps = || angles.iter().zip(angles[1..].iter().chain([&TAU])).map(|(from, to)| to - from);
    let (area, perimeter): (f64, f64) =
        (steps().map(|step| 0.5 * step.sin()).sum(), steps().map(|step| 2.0 * (0.5 * step).sin()).sum());
    let corners = angles.clone();
    let design = Design::new([("r", 1.0), ("d", 0.5), ("turn", 20.0)], move |[r, d, turn]| {
        polygon(corners.iter().map(|angle| [r * angle.cos(), r * angle.sin()])).rotate_z(turn).offset(d, Join::Round)
    });
    let (found, length) = (design.measure(Area).unwrap(), design.measure(Perimeter).unwrap());
    let mut verdict = Verdict::default();
    verdict.near("area", found.value, area + 0.5 * perimeter + 0.25 * PI, 1e-11);
    for (estimate, name, rate) in [
        (&found, "r", 2.0 * area + 0.5 * perimeter),
        (&found, "d", perimeter + PI),
        (&length, "r", perimeter),
        (&length, "d", TAU),
        (&length, "turn", 0.0),
    ] {
        verdict.side(name, estimate.derivative(name).smooth(), rate, 1e-8, &estimate.warnings);
    }
}

/// Growing by two discs is growing by their sum, and so is shrinking. On a grid, most contacts are degenerate.
#[test]
fn offsets_of_random_regions_add_up() {
    let mut verdict = Verdict::default();
    for seed in 0..120 {
        let region = move || {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let mut number = |low: f64, high: f64| match seed % 2 {
                0 => random.random_range(low..high).round(),
                _ => random.random_range(low..high),
            };
            let mut region = rectangle([6.0, 6.0]);
            for index in 0..6 {
                let shape = match index % 3 {
                    0 => disc(number(1.0, 3.0)),
                    1 => rectangle([number(1.0, 4.0), number(1.0, 4.0)]),
                    _ => polygon([[0.0, 0.0], [number(1.0, 4.0), 0.0], [number(-2.0, 2.0), number(1.0, 4.0)]]),
                };
                let shape = shape.translate([number(-1.0, 7.0), number(-1.0, 7.0)]);
                region = if index % 2 == 0 { region - shape } else { region | shape };
            }
            // This part outlives any shrinking.
            region | disc(2.0).translate([20.0, 0.0])
        };
        let distance = if seed % 4 < 2 { 0.5 } else { -0.25 };
        let whole = Design::new([("d", 2.0 * distance)], move |[d]| region().offset(d, Join::Round));
        let halves = Design::new([], move |[]| region().offset(distance, Join::Round).offset(distance, Join::Round));
        let (area, perimeter) = (whole.measure(Area).unwrap(), whole.measure(Perimeter).unwrap());
        verdict.near(&format!("area {seed}"), halves.measure(Area).unwrap().value, area.value, 1e-9);
        if seed % 2 == 1 {
            verdict.side(&format!("rate {seed}"), area.derivative("d").smooth(), perimeter.value, 1e-8, &[]);
        }
    }
}

#[test]
fn mistakes_are_kept() {
    let error = |solid: Solid, distance: f64| solid.offset(Real::from(distance), Join::Round).error().cloned();
    assert_eq!(error(cuboid([1.0; 3]), 1.0), Some(SolidError::NotFlat));
    assert_eq!(error(half_plane([1.0, 0.0], 0.0), 1.0), Some(SolidError::Unbounded));
    assert_eq!(error(disc(1.0), f64::NAN), Some(SolidError::NotFinite("offset")));
    assert_eq!(error(Solid::empty(), 1.0), None);
}
