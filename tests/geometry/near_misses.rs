//! Faces that very nearly coincide or touch. Rounding is magnified there, and the errors must own up to it.

use std::f64::consts::PI;

use shapegrad::Measure::{self, Area, Perimeter};
use shapegrad::{Design, Real, Solid, cone, cuboid, cylinder, disc, half_space, polygon, rectangle, sphere};

use crate::verdict::Verdict;

/// Holds a value and its derivative at `p = 0` to their errors in many frames, each of which rounds differently.
fn check(solid: impl Fn(Real) -> Solid + Clone + Send + Sync + 'static, what: Measure, value: f64, rate: f64) {
    let mut verdict = Verdict::default();
    for degrees in (0..12).map(|step| 13.7 * f64::from(step)) {
        let solid = solid.clone();
        let design = Design::new([("p", 0.0)], move |[p]| match solid(p) {
            flat if flat.dimension() == Some(2) => flat.rotate_z(degrees),
            solid => solid.rotate_about([0.3, -0.5, 0.9], degrees),
        });
        let found = design.measure(what.clone()).unwrap();
        let (slope, name) = (found.derivative("p"), format!("{what:?} at {degrees} degrees"));
        verdict.near(&name, found.value, value, found.error + 1e-14 * value);
        verdict.require(found.error <= 1e-2 * value, || format!("{name}: {found} says nothing"));
        match slope.right {
            Some(own) => verdict.near(&format!("slope of {name}"), own, rate, slope.error + 1e-14 * rate.abs()),
            None => verdict.require(!found.warnings.is_empty(), || format!("{name}: no slope and no warning")),
        }
    }
}

#[test]
fn crack_between_sides_that_are_nearly_parallel() {
    for t in [1e-6, 1e-8, 1e-10] {
        // The lid dips into the base as far as x = 1, and stands clear of it from there to 1.5.
        let solid = move |p: Real| {
            let lid = polygon([[0.0, -t], [1.5, 0.5 * t], [1.5, 1.0], [0.0, 1.0]]);
            rectangle([2.0, 1.0]).translate([0.0, -1.0]) | lid.translate((0.0, p))
        };
        check(solid, Area, 3.5 - t / 8.0, 1.0);
        check(move |_| solid(0.0.into()), Perimeter, 8.5 + 0.5 * (1.0 + t * t).sqrt() - 0.5 * t, 0.0);
    }
}

#[test]
fn circles_that_nearly_coincide() {
    for d in [1e-4f64, 1e-5, 1e-6] {
        let solid = move |p: Real| disc(1.0) | disc(1.0).translate((p + d, 0.0));
        check(solid, Perimeter, 4.0 * (PI - (0.5 * d).acos()), 2.0 / (1.0 - 0.25 * d * d).sqrt());
    }
}

#[test]
fn flat_on_a_shaft_that_is_nearly_along_its_rulings() {
    // The tilt is about the middle of the flat, so it changes the area only by its square.
    for tilt in [1e-8, 1e-9, 1e-10] {
        let solid =
            move |p: Real| cylinder(1.0, 2.0).translate([0.0, 0.0, -1.0]) & half_space([1.0, 0.0, tilt], p + 0.5);
        let (angle, sine) = (2.0 * PI / 3.0, 0.75f64.sqrt());
        check(solid, Area, 6.0 * angle + 5.0 * sine, 2.0 / sine + 4.0 * sine);
    }
}

#[test]
fn cone_that_is_nearly_flat() {
    // A quarter of a disc with a very low roof, which is cut by two walls through its axis.
    for rise in [1e-5f64, 1e-7] {
        let solid = move |p: Real| {
            let roofed = cylinder(1.0, 1.0).translate([0.0, 0.0, -1.0]) | cone(1.0, 0.0, rise);
            roofed & cuboid([2.0, 2.0, 4.0]).translate((p, 0.0, -2.0))
        };
        let slant = rise.hypot(1.0);
        check(solid, Area, 0.25 * PI * (3.0 + slant) + 2.0 + rise, -3.0 - slant - rise);
    }
}

#[test]
fn slender_ellipse_on_a_cone_that_a_ball_crosses() {
    // Sliding the whole part changes nothing, if each face ends just where its neighbours do.
    for degrees in [45.1, 45.18, 45.2, 46.0] {
        let design = Design::new([("p", 0.0)], move |[p]| {
            let cut = cuboid([30.0, 60.0, 60.0])
                .translate([0.0, -30.0, -30.0])
                .rotate_y(-degrees)
                .translate([10.0, 0.0, 0.0]);
            (cone(10.0, 0.0, 10.0) - cut - sphere(2.0).translate([6.0, 0.0, 4.0])).translate((p, 0.0, 0.0))
        });
        let slope = design.measure(Area).unwrap().derivative("p");
        assert!(
            slope.smooth().is_some_and(|own| own.abs() <= slope.error) && slope.error < 0.1,
            "{degrees}: {slope:?}"
        );
    }
}

#[test]
fn crack_that_is_too_fine_for_strips() {
    // A block is sunk into a plate by half its length, and slides along it.
    for t in [5e-8, 1e-9] {
        let solid = move |p: Real| {
            let block = polygon([[-3.0, 3.0 * t], [3.0, -3.0 * t], [3.0, 3.0], [-3.0, 3.0]]);
            rectangle([10.0, 4.0]).translate([-5.0, -4.0]) | block.translate((p, 0.0))
        };
        check(solid, Perimeter, 40.0 - 3.0 * t, 0.0);
    }
}

#[test]
fn cut_just_short_of_where_a_side_turns_into_an_arc() {
    // The cut only meets the straight side and the far end, so raising it shortens itself and lengthens both of those.
    for (short, degrees) in [(3e-7, 0.573f64), (1e-8, 5.0)] {
        let solid = move |p: Real| {
            let cut = rectangle([80.0, 10.0]).translate([-40.0, 0.0]).rotate_z(degrees).translate((-short, p + 5.0));
            (disc(5.0) | rectangle([20.0, 10.0]).translate([-20.0, -5.0])) - cut
        };
        let (sin, cos) = degrees.to_radians().sin_cos();
        let value = 30.0 + 5.0 * PI + short + (20.0 - short) * (1.0 - sin) / cos;
        check(solid, Perimeter, value, 1.0 - (1.0 - cos) / sin);
    }
}

#[test]
fn wye_whose_branch_ends_at_the_points_of_contact() {
    // Each wall loses 4 r² over the sine of the angle, and the branch its inner end.
    for degrees in (0..12).map(|step| 13.7 * f64::from(step)) {
        let design = Design::new([("r", 3.0)], move |[r]| {
            let wye = cylinder(r, 30.0).translate([0.0, 0.0, -15.0]) | cylinder(r, 20.0).rotate_y(45.0);
            wye.rotate_about([0.3, -0.5, 0.9], degrees)
        });
        let (found, hidden) = (design.measure(Area).unwrap(), 8.0 * 2f64.sqrt());
        let (value, rate) = (300.0 * PI + 9.0 * (3.0 * PI - hidden), 100.0 * PI + 6.0 * (3.0 * PI - hidden));
        let slope = found.derivative("r");
        assert!((found.value - value).abs() <= found.error + 1e-14 * value, "{degrees}: {found} is not {value}");
        assert!(
            slope.smooth().is_some_and(|own| (own - rate).abs() <= slope.error),
            "{degrees}: {slope:?} is not {rate}"
        );
        assert!(found.warnings.is_empty(), "{degrees}: {:?}", found.warnings);
    }
}
