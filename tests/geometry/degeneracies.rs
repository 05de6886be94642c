//! Coincident faces, tangencies, collapsed shapes and ties, with the derivatives on each side.

use std::f64::consts::PI;

use shapegrad::Measure::{Area, Perimeter, Principal, Volume};
use shapegrad::{Design, Real, Solid, cone, cuboid, cylinder, disc, half_space, polygon, sphere};

use crate::models::load;
use crate::verdict::{NONE, Rate, Verdict, measure, options, smooth};

/// A value and its derivatives.
type Wanted<'a> = (f64, &'a [Rate<'a>]);

/// Checks the volume and the area, or in 2D the area and the perimeter: as the solid is drawn, and again in a frame where
/// its coincidences hold only to rounding.
fn check<const N: usize>(
    parameters: [(&str, f64); N],
    solid: fn([Real; N]) -> Solid,
    content: Wanted<'_>,
    surface: Wanted<'_>,
) {
    let askew = move |values| match solid(values) {
        flat if flat.dimension() == Some(2) => flat.rotate_z(37.0).translate([0.1, 0.7]),
        solid => solid.rotate_about([0.3, -0.5, 0.9], 37.0).translate([0.1, 0.7, -0.3]),
    };
    let mut verdict = Verdict::default();
    for (frame, design) in [("upright", Design::new(parameters, solid)), ("askew", Design::new(parameters, askew))] {
        let measures = if design.build().unwrap().dimension() == 2 { [Area, Perimeter] } else { [Volume, Area] };
        for (what, (value, rates)) in measures.into_iter().zip([content, surface]) {
            let found = design.measure(what.clone()).unwrap();
            verdict.estimate(&format!("{frame} {what:?}"), &found, value, rates, value.max(1.0));
        }
    }
}

/// A slab of volume 36 and area 96 whose top is z = 0.
fn slab() -> Solid {
    cuboid([6.0, 6.0, 1.0]).translate([-3.0, -3.0, -1.0])
}

fn corners<const N: usize>(xs: [Real; N], ys: [Real; N]) -> Solid {
    polygon(xs.into_iter().zip(ys))
}

const O: Real = Real::ZERO;

#[test]
fn repeated_primitive() {
    check(
        [("r", 2.0)],
        |[r]| (sphere(r) | sphere(r)) & sphere(r),
        (32.0 / 3.0 * PI, &[smooth("r", 16.0 * PI)]),
        (16.0 * PI, &[smooth("r", 16.0 * PI)]),
    );
}

#[test]
fn repeated_primitive_whose_copies_part() {
    let (sizes, rate) = ([("a", 2.0), ("b", 2.0)], 16.0 * PI);
    let (outer, inner) = ([("a", 0.0, rate), ("b", 0.0, rate)], [("a", rate, 0.0), ("b", rate, 0.0)]);
    check(sizes, |[a, b]| sphere(a) | sphere(b), (32.0 / 3.0 * PI, &outer), (16.0 * PI, &outer));
    check(sizes, |[a, b]| sphere(a) & sphere(b), (32.0 / 3.0 * PI, &inner), (16.0 * PI, &inner));
}

#[test]
fn primitive_less_itself() {
    check(
        [("a", 2.0), ("b", 2.0)],
        |[a, b]| sphere(a) - sphere(b),
        (0.0, &[("a", 0.0, 16.0 * PI), ("b", -16.0 * PI, 0.0)]),
        (0.0, &[("a", 0.0, NONE), ("b", NONE, 0.0)]),
    );
}

/// The plane `z = 1 + k (x - 1)` cuts a wedge 1 long from the block as k grows, and one 3 long as it falls.
#[test]
fn flush_face_that_tilts() {
    check(
        [("k", 0.0)],
        |[k]| cuboid([4.0, 2.0, 1.0]) & half_space((-k, 0.0, 1.0), 1.0 - k),
        (8.0, &[("k", 9.0, -1.0)]),
        (28.0, &[("k", 15.0, -3.0)]),
    );
}

/// The section gains a crescent of area `2r|x|`, and its outline a length of `2|x|`.
#[test]
fn flush_coaxial_cylinders_slide_sideways() {
    check(
        [("x", 0.0)],
        |[x]| cylinder(2.0, 3.0) | cylinder(2.0, 3.0).translate((x, 0.0, 0.0)),
        (12.0 * PI, &[("x", -12.0, 12.0)]),
        (20.0 * PI, &[("x", -14.0, 14.0)]),
    );
}

/// Each cylinder bares a crescent of the other's end.
#[test]
fn stacked_cylinders_slide_sideways() {
    check(
        [("x", 0.0), ("z", 3.0)],
        |[x, z]| cylinder(2.0, 3.0) | cylinder(2.0, 3.0).translate((x, 0.0, z)),
        (24.0 * PI, &[smooth("x", 0.0), ("z", 4.0 * PI, 0.0)]),
        (32.0 * PI, &[("x", -8.0, 8.0), ("z", 4.0 * PI, NONE)]),
    );
}

/// Sinking by d hides a cap and a disc, each of area `2πrd`.
#[test]
fn ball_resting_on_a_plane() {
    check(
        [("r", 1.0), ("z", 1.0)],
        |[r, z]| slab() | sphere(r).translate((0.0, 0.0, z)),
        (36.0 + 4.0 / 3.0 * PI, &[smooth("r", 4.0 * PI), smooth("z", 0.0)]),
        (96.0 + 4.0 * PI, &[("r", 8.0 * PI, 4.0 * PI), ("z", 4.0 * PI, 0.0)]),
    );
}

/// Sinking by d hides strips whose width goes as `√d`.
#[test]
fn roller_resting_on_a_plane() {
    check(
        [("z", 1.0)],
        |[z]| slab() | cylinder(1.0, 2.0).rotate_x(90.0).translate((0.0, 0.0, z)),
        (36.0 + 2.0 * PI, &[smooth("z", 0.0)]),
        (96.0 + 6.0 * PI, &[("z", NONE, 0.0)]),
    );
}

#[test]
fn capsule() {
    check(
        [("r", 1.0), ("h", 3.0)],
        |[r, h]| cylinder(r, h) | sphere(r) | sphere(r).translate((0.0, 0.0, h)),
        (13.0 / 3.0 * PI, &[smooth("r", 10.0 * PI), smooth("h", PI)]),
        (10.0 * PI, &[smooth("r", 14.0 * PI), smooth("h", 2.0 * PI)]),
    );
}

/// A smaller ball bares a ring of the rod's end. A larger one swaps a band of the rod for a zone of the same area.
#[test]
fn capsule_whose_ends_grow_alone() {
    check(
        [("r", 1.0)],
        |[r]| cylinder(1.0, 3.0) | sphere(r) | sphere(r).translate([0.0, 0.0, 3.0]),
        (13.0 / 3.0 * PI, &[smooth("r", 4.0 * PI)]),
        (10.0 * PI, &[("r", 4.0 * PI, 8.0 * PI)]),
    );
}

#[test]
fn pipe_elbow() {
    let length = 1.5 * PI + 4.0;
    check(
        [("bend", 3.0), ("r", 1.0), ("leg", 2.0)],
        |[bend, r, leg]| {
            disc(r).translate((bend, 0.0)).revolve_by(90.0)
                | cylinder(r, leg).rotate_x(90.0).translate((bend, 0.0, 0.0))
                | cylinder(r, leg).rotate_y(-90.0).translate((0.0, bend, 0.0))
        },
        (PI * length, &[smooth("bend", PI * PI / 2.0), smooth("r", 2.0 * PI * length), smooth("leg", 2.0 * PI)]),
        (
            2.0 * PI * (length + 1.0),
            &[smooth("bend", PI * PI), smooth("r", 2.0 * PI * (length + 2.0)), smooth("leg", 4.0 * PI)],
        ),
    );
}

#[test]
fn zero_height_box() {
    check([("h", 0.0)], |[h]| cuboid((2.0, 1.5, h)), (0.0, &[("h", 0.0, 3.0)]), (0.0, &[("h", 0.0, NONE)]));
}

#[test]
fn zero_height_box_on_a_plane() {
    check([("h", 0.0)], |[h]| slab() | cuboid((2.0, 1.5, h)), (36.0, &[("h", 0.0, 3.0)]), (96.0, &[("h", 0.0, 7.0)]));
}

#[test]
fn polygon_with_collinear_corners() {
    fn outline(y: Real) -> Solid {
        corners([0, 2, 4, 4, 0].map(Real::from), [O, y, O, O + 3, O + 3])
    }
    check([("y", 0.0)], |[y]| outline(y), (12.0, &[smooth("y", -2.0)]), (14.0, &[smooth("y", 0.0)]));
    check([("y", 0.0)], |[y]| outline(y).extrude(2.0), (24.0, &[smooth("y", -4.0)]), (52.0, &[smooth("y", -4.0)]));
}

#[test]
fn polygon_with_repeated_corners() {
    fn outline(a: Real) -> Solid {
        corners([O, a, a, a, O, O], [0, 0, 0, 3, 3, 0].map(Real::from))
    }
    check([("a", 4.0)], |[a]| outline(a), (12.0, &[smooth("a", 3.0)]), (14.0, &[smooth("a", 2.0)]));
    check([("a", 4.0)], |[a]| outline(a).extrude(2.0), (24.0, &[smooth("a", 6.0)]), (52.0, &[smooth("a", 10.0)]));
}

/// A chamfer of size zero. A negative one adds a small triangle beyond the corner.
/// The perimeter has the rates -√2 - 2 and √2 - 2, but a side of no length has no direction, so they are declined with a warning.
#[test]
fn polygon_whose_repeated_corners_part() {
    check(
        [("c", 0.0)],
        |[c]| corners([O, O + 4, O + 4, 4.0 - c, O], [O, O, 3.0 - c, O + 3, O + 3]),
        (12.0, &[smooth("c", 0.0)]),
        (14.0, &[("c", NONE, NONE)]),
    );
}

#[test]
fn polygon_that_touches_itself() {
    fn outline(a: Real) -> Solid {
        corners([0, 1, 1, 2, 2, 1, 1, 0].map(|k| a * k), [0, 0, 1, 1, 2, 2, 1, 1].map(|k| a * k))
    }
    check([("a", 1.5)], |[a]| outline(a), (4.5, &[smooth("a", 6.0)]), (12.0, &[smooth("a", 8.0)]));
    check([("a", 1.5)], |[a]| outline(a).extrude(2.0), (9.0, &[smooth("a", 12.0)]), (33.0, &[smooth("a", 28.0)]));
}

#[test]
fn polygon_that_crosses_itself() {
    check(
        [("a", 4.0), ("b", 3.0)],
        |[a, b]| corners([O, a, a, O], [O, b, O, b]),
        (6.0, &[smooth("a", 1.5), smooth("b", 2.0)]),
        (16.0, &[smooth("a", 1.6), smooth("b", 3.2)]),
    );
}

/// What the tip hides as it sinks is of second order.
#[test]
fn cone_apex_on_a_plane() {
    check(
        [("r", 1.5), ("h", 2.0), ("z", 0.0)],
        |[r, h, z]| slab() | cone(0.0, r, h).translate((0.0, 0.0, z)),
        (36.0 + 1.5 * PI, &[smooth("r", 2.0 * PI), smooth("h", 0.75 * PI), smooth("z", 0.0)]),
        (96.0 + 6.0 * PI, &[smooth("r", 6.4 * PI), smooth("h", 1.2 * PI), smooth("z", 0.0)]),
    );
}

#[test]
fn max_and_abs_at_a_tie() {
    check(
        [("a", 3.0), ("b", 3.0), ("c", 0.0)],
        |[a, b, c]| cuboid((a.max(b), 2.0, 1.0 + c.abs())),
        (6.0, &[("a", 0.0, 2.0), ("b", 0.0, 2.0), ("c", -6.0, 6.0)]),
        (22.0, &[("a", 0.0, 6.0), ("b", 0.0, 6.0), ("c", -10.0, 10.0)]),
    );
}

#[test]
fn parameter_that_only_feeds_a_count() {
    let sizes = [("count", 3.0), ("side", 1.0)];
    let row: fn([Real; 2]) -> Solid =
        |[count, side]| Solid::union((0..count.discrete() as i32).map(|i| cuboid([side; 3]).translate([2 * i, 0, 0])));
    let still = smooth("count", 0.0);
    check(sizes, row, (3.0, &[still, smooth("side", 9.0)]), (18.0, &[still, smooth("side", 36.0)]));
    let warnings = Design::new(sizes, row).measure(Volume).unwrap().warnings;
    assert!(matches!(&warnings[..], [only] if only.contains("`count`") && only.contains("jump")), "{warnings:?}");
}

/// The moments are `abc (b² + c²) / 12` and its like. The two that are equal change at 6.5 and 10.5, and stay in order.
#[test]
fn repeated_principal_moments() {
    let design = Design::new([("a", 2.0), ("c", 3.0), ("turn", 37.0)], |[a, c, turn]| {
        cuboid((a, 2.0, c)).rotate_about([0.3, -0.5, 0.9], turn)
    });
    let (still, longer) = (smooth("turn", 0.0), smooth("c", 31.0 / 3.0));
    Verdict::default()
        .expect(&design, Principal(1), 8.0, &[smooth("a", 8.0), smooth("c", 8.0 / 3.0), still])
        .expect(&design, Principal(2), 13.0, &[("a", 10.5, 6.5), longer, still])
        .expect(&design, Principal(3), 13.0, &[("a", 6.5, 10.5), longer, still]);
}

fn blind_hole_at_breakthrough() -> Design {
    let mut design = load("blind_hole.scad");
    design.set("h", 6.0).unwrap();
    design
}

#[test]
fn blind_hole_as_deep_as_its_plate() {
    let design = blind_hole_at_breakthrough();
    Verdict::default()
        .expect(&design, Volume, 1200.0 - 54.0 * PI, &[("t", 200.0 - 9.0 * PI, 200.0), ("h", -9.0 * PI, 0.0)])
        .expect(&design, Area, 760.0 + 18.0 * PI, &[("t", 60.0 + 6.0 * PI, NONE), ("h", NONE, 0.0)]);
}

#[test]
fn a_heading_gives_the_whole_gradient_of_one_side() {
    let (part, mut verdict) = (blind_hole_at_breakthrough().build().unwrap(), Verdict::default());
    let (volume, area) = ((Volume, 1200.0 - 54.0 * PI), (Area, 760.0 + 18.0 * PI));
    let (to_blind, to_through) = ([[1.0, 0.0], [0.0, -1.0], [2.0, 1.0]], [[0.0, 1.0], [-1.0, 0.0], [1.0, 2.0]]);
    for ((what, value), headings, [by_t, by_h]) in [
        (volume.clone(), to_blind, [200.0, -9.0 * PI]),
        (volume, to_through, [200.0 - 9.0 * PI, 0.0]),
        (area, to_through, [60.0 + 6.0 * PI, 0.0]),
    ] {
        for heading in headings {
            let found = measure(&part, what.clone(), &options(|o| o.heading = Some(heading.to_vec())));
            let rates = [smooth("t", by_t), smooth("h", by_h)];
            verdict.estimate(&format!("{what:?} heading {heading:?}"), &found, value, &rates, value);
        }
    }
}

/// Turning further adds nothing. Turning less opens a slit, whose two walls appear at once.
#[test]
fn revolution_of_exactly_a_full_turn() {
    check(
        [("angle", 360.0)],
        |[angle]| disc(1.0).translate([3.0, 0.0]).revolve_by(angle),
        (6.0 * PI * PI, &[("angle", PI * PI / 60.0, 0.0)]),
        (12.0 * PI * PI, &[("angle", NONE, 0.0)]),
    );
}

#[test]
fn ball_on_the_end_of_a_bend() {
    check(
        [("bend", 3.0), ("r", 1.0)],
        |[bend, r]| disc(r).translate((bend, 0.0)).revolve_by(90.0) | sphere(r).translate((bend, 0.0, 0.0)),
        (1.5 * PI * PI + 2.0 / 3.0 * PI, &[smooth("bend", PI * PI / 2.0), smooth("r", 3.0 * PI * PI + 2.0 * PI)]),
        (3.0 * PI * PI + 3.0 * PI, &[smooth("bend", PI * PI), smooth("r", 3.0 * PI * PI + 6.0 * PI)]),
    );
}

/// Both end faces pass through the apex.
#[test]
fn part_of_a_turn_of_a_cone() {
    let turn = 200f64.to_radians();
    check(
        [("angle", 200.0)],
        |[angle]| polygon([[0.0, 0.0], [3.0, 0.0], [0.0, 4.0]]).revolve_by(angle),
        (6.0 * turn, &[smooth("angle", PI / 30.0)]),
        (12.0 * turn + 12.0, &[smooth("angle", PI / 15.0)]),
    );
}

/// The top of the lower disc rises at its centre and falls at its rim, so it crosses the bottom of the upper at ρ = 1.
#[test]
fn flush_face_that_bends_into_a_cone() {
    let design = Design::new([("t", 0.0)], |[t]| {
        corners([O, O + 2, O + 2, O], [O - 1, O - 1, -t, t]).revolve() | cylinder(2.0, 1.0)
    });
    Verdict::default().expect(&design, Volume, 8.0 * PI, &[("t", PI / 3.0, -5.0 * PI / 3.0)]);
}

#[test]
fn chamfer_of_no_size() {
    let design =
        Design::new([("c", 0.0)], |[c]| cylinder(2.0, 3.0 - c) | cone(2.0, 2.0 - c, c).translate((0.0, 0.0, 3.0 - c)));
    Verdict::default().expect(&design, Volume, 12.0 * PI, &[("c", -4.0 * PI, 0.0)]);
}

/// The two ends at x = 1.5 tilt alike but part at second order, which leaves a sliver whose area is of first order.
#[test]
fn flush_faces_that_turn_about_different_pivots() {
    let design = Design::new([("turn", 0.0)], |[turn]| {
        cuboid([1.5, 0.5, 1.0]).translate([0.0, -0.5, 0.0]).rotate_z(turn)
            - cuboid([1.0, 1.0, 1.5]).rotate_z(turn).translate([0.5, 0.0, 0.0])
    });
    let area = design.measure(Area).unwrap();
    assert_eq!(area.derivative("turn").right, None);
    assert!(!area.warnings.is_empty());
}

/// The middle of the horn torus is noisy, which must not hide where the cone leaves its tube.
#[test]
fn cone_with_its_apex_in_the_middle_of_a_horn_torus() {
    let design = Design::new([], |[]| {
        let profile = disc(1.0).translate([1.0, 0.0]) | polygon([[0.0, 0.0], [2.0, 0.0], [2.0, 1.5], [0.5, 1.5]]);
        profile.revolve_by(270.0).scale([2.0, 2.0, 1.0])
    });
    // By Pappus: the polygon, the lower half of the disc, and the segment of the disc that the cone's side cuts off.
    let segment = (0.8f64.acos() - 0.6) / 2.0 - 0.02;
    let moment = (3.0 - 0.0625) + PI / 2.0 + segment;
    Verdict::default().expect(&design, Volume, 4.0 * 1.5 * PI * moment, &[]);
}

#[test]
fn polygon_with_a_corner_that_is_nearly_straight() {
    for y in [1e-5, -1e-7, 1e-9, -1e-11] {
        let outline = move || polygon([[0.0, 0.0], [1.7, y], [4.0, 0.0], [4.0, 3.0], [0.0, 3.0]]).rotate_z(37.0);
        let (flat, prism) = (Design::new([], move |[]| outline()), Design::new([], move |[]| outline().extrude(2.0)));
        Verdict::default().expect(&flat, Area, 12.0 - 2.0 * y, &[]).expect(&prism, Volume, 24.0 - 4.0 * y, &[]);
    }
}
