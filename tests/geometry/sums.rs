//! Minkowski sums in space against Steiner's formula and other closed forms.

use std::f64::consts::{PI, SQRT_2};

use shapegrad::Measure::{Area, Volume};
use shapegrad::{Design, Real, Solid, SolidError, cone, cuboid, cylinder, disc, polygon, sphere};

use crate::hulls::{differentiated, expect};
use crate::verdict::{NONE, Verdict, smooth};

/// The volume and the area of a convex solid plus a ball, given its own and its integral of mean curvature.
fn steiner([volume, area, curvature]: [Real; 3], r: Real) -> [Real; 2] {
    [volume + area * r + curvature * r * r + 4.0 / 3.0 * PI * r.powi(3), area + 2.0 * curvature * r + 4.0 * PI * r * r]
}

/// Those three numbers for a convex prism.
fn prism(section: Real, girth: Real, height: Real) -> [Real; 3] {
    [section * height, 2.0 * section + girth * height, PI * (height + girth / 2.0)]
}

/// As [`expect`], for a solid with contacts of high order. A derivative of its area may be declined or miss the tolerance, with
/// a warning, but one that is given is within its error.
fn expect_or_warning<const N: usize>(
    parameters: [(&'static str, f64); N],
    shape: impl Fn([Real; N]) -> Solid + Send + Sync + 'static,
    formulas: impl Fn([Real; N]) -> [Real; 2] + Copy + Send + Sync + 'static,
) {
    let (design, mut verdict) = (Design::new(parameters, shape), Verdict::default());
    let (volume, rates) = differentiated(parameters, move |values| formulas(values)[0]);
    verdict.expect(&design, Volume, volume, &rates);
    let ((area, rates), found) =
        (differentiated(parameters, move |values| formulas(values)[1]), design.measure(Area).unwrap());
    verdict.near("area", found.value, area, found.error.min(1e-9 * area));
    for (name, _, wanted) in rates {
        let rate = found.derivative(name);
        for side in [rate.left, rate.right] {
            let wanted = if side.is_some() { wanted } else { NONE };
            verdict.side(name, side, wanted, rate.error.min(1e-5) + 1e-13 * area, &found.warnings);
        }
    }
}

#[test]
fn a_box_and_a_ball() {
    let shape = |[a, c, r]: [Real; 3]| cuboid((a, 2.0, c)).minkowski(sphere(r));
    expect([("a", 3.0), ("c", 0.8), ("r", 0.4)], shape, |[a, c, r]| steiner(prism(2.0 * a, 2.0 * a + 4.0, c), r));
}

#[test]
fn a_wedge_and_two_balls_in_turn() {
    let shape = |[a, r, s]: [Real; 3]| {
        let wedge =
            polygon([(Real::ZERO, 0.0), (a, 0.0), (Real::ZERO, 1.0)]).extrude(1.0).rotate_about([1.0, 1.0, 2.0], 25.0);
        wedge.minkowski(sphere(r)).minkowski(sphere(s))
    };
    expect_or_warning([("a", 2.0), ("r", 0.2), ("s", 0.1)], shape, |[a, r, s]| {
        steiner(prism(a / 2.0, a + 1.0 + a.hypot(1.0), Real::ONE), r + s)
    });
}

#[test]
fn a_cylinder_and_a_ball() {
    let shape = |[a, h, r]: [Real; 3]| cylinder(a, h).minkowski(sphere(r));
    expect([("a", 1.0), ("h", 0.7), ("r", 0.3)], shape, |[a, h, r]| steiner(prism(PI * a * a, 2.0 * PI * a, h), r));
}

#[test]
fn a_box_and_a_cylinder_and_then_a_ball() {
    let slab = |a: Real, s: Real, h: Real| cuboid((a, 1.0, 0.5)).minkowski(cylinder(s, h));
    let numbers =
        |a: Real, s: Real, h: Real| prism(a + 2.0 * (a + 1.0) * s + PI * s * s, 2.0 * (a + 1.0 + PI * s), h + 0.5);
    expect(
        [("a", 2.0), ("s", 0.4), ("h", 0.5)],
        move |[a, s, h]| slab(a, s, h),
        move |[a, s, h]| steiner(numbers(a, s, h), Real::ZERO),
    );
    let parameters = [("a", 2.0), ("s", 0.4), ("h", 0.5), ("r", 0.2)];
    expect_or_warning(
        parameters,
        move |[a, s, h, r]| slab(a, s, h).minkowski(sphere(r)),
        move |[a, s, h, r]| steiner(numbers(a, s, h), r),
    );
}

#[test]
fn a_box_and_a_cone() {
    let shape = |[a, r]: [Real; 2]| cuboid((a, 1.0, 1.0)).minkowski(cone(r, 0.0, r));
    expect([("a", 2.0), ("r", 0.5)], shape, |[a, r]| {
        let (section, girth) = (a + 2.0 * (a + 1.0) * r + PI * r * r, 2.0 * (a + 1.0 + PI * r));
        let roof = a * r + (a + 1.0) * r * r + PI / 3.0 * r.powi(3);
        [section + roof, section + girth + a + SQRT_2 * r * (2.0 * (a + 1.0) + PI * r)]
    });
}

#[test]
fn the_apex_of_a_cone_is_no_contact() {
    let shape = |[w, c]: [Real; 2]| cuboid((15.0, w, 2.0)).minkowski(cone(2.0, 0.0, c));
    expect([("w", 12.0), ("c", 6.0)], shape, |[w, c]| {
        let (top, sides) = (15.0 * w, 2.0 * (15.0 + w));
        let section = top + 2.0 * sides + 4.0 * PI;
        let area = section + 2.0 * (sides + 4.0 * PI) + top + c.hypot(2.0) * (sides + 2.0 * PI);
        [2.0 * section + c * (top + sides + 4.0 / 3.0 * PI), area]
    });
}

#[test]
fn two_boxes_at_an_angle_make_a_zonotope() {
    let shape = |[a, turn]: [Real; 2]| cuboid((a, 1.0, 1.0)).minkowski(cuboid([1.0; 3]).rotate_z(turn));
    expect([("a", 2.0), ("turn", 25.0)], shape, |[a, turn]| {
        let (sin, cos) = turn.sin_cos_degrees();
        steiner(prism(a + 1.0 + (a + 1.0) * (sin + cos), 2.0 * a + 6.0, 2.0.into()), Real::ZERO)
    });
}

fn angle(a: Real) -> Solid {
    let (zero, end) = (Real::ZERO, Real::from(2.0));
    polygon([[zero, zero], [end, zero], [end, a], [a, a], [a, end], [zero, end]]).extrude(1.0)
}

#[test]
fn a_concave_prism_and_a_parallel_cylinder() {
    expect(
        [("a", 0.7), ("r", 0.2)],
        |[a, r]| angle(a).minkowski(cylinder(r, 0.5)),
        |[a, r]| {
            let (section, girth) = (4.0 * a - a * a + 8.0 * r + (1.25 * PI - 1.0) * r * r, 8.0 + (2.5 * PI - 2.0) * r);
            steiner(prism(section, girth, 1.5.into()), Real::ZERO)
        },
    );
}

#[test]
fn a_concave_prism_and_a_ball() {
    // Each section beyond the ends is the outline grown by the ball's own section there.
    let design = Design::new([("a", 0.7), ("r", 0.2)], |[a, r]| angle(a).minkowski(sphere(r)));
    let (a, r, corners): (f64, f64, _) = (0.7, 0.2, 1.25 * PI - 1.0);
    let section = 4.0 * a - a * a;
    let volume = section * (1.0 + 2.0 * r) + 8.0 * (r + PI / 2.0 * r * r) + corners * (r * r + 4.0 / 3.0 * r.powi(3));
    let by_r = 2.0 * section + 8.0 * (1.0 + PI * r) + corners * (2.0 * r + 4.0 * r * r);
    Verdict::default().expect(
        &design,
        Volume,
        volume,
        &[smooth("a", (4.0 - 2.0 * a) * (1.0 + 2.0 * r)), smooth("r", by_r)],
    );
}

#[test]
fn a_pocket_shrinks_by_a_cube() {
    let shape = |[a, c]: [Real; 2]| {
        (cuboid([3.0, 3.0, 2.0]) - cuboid((a, 1.0, 2.0)).translate([1.0; 3])).minkowski(cuboid([c; 3]))
    };
    expect([("a", 1.2), ("c", 0.3)], shape, |[a, c]| {
        let (side, height) = (3.0 + c, 2.0 + c);
        [
            side * side * height - (a - c) * (1.0 - c),
            2.0 * side * side + 4.0 * side * height + 2.0 * (a + 1.0 - 2.0 * c),
        ]
    });
}

#[test]
fn a_round_concave_solid_is_within_its_stated_error() {
    let design = Design::new([("r", 1.0)], |[r]| (cylinder(2.0, 1.0) - cylinder(r, 1.0)).minkowski(cuboid([0.2; 3])));
    let found = design.measure(Volume).unwrap();
    // The bore keeps the points about which a square of side 0.2 fits in it: four segments of the circle, beyond x = y = 0.1.
    let (c, s) = (0.1f64, 0.99f64.sqrt());
    let bore = 4.0 * (0.5 * (s.asin() - c.asin()) - c * (s - c));
    let wanted = 1.2 * (4.0 * PI + 1.64 - bore);
    assert!((found.value - wanted).abs() <= found.error && found.error < 0.1 * wanted, "{found}, not {wanted}");
}

#[test]
fn dimensions_must_agree() {
    assert_eq!(sphere(1.0).minkowski(disc(1.0)).error(), Some(&SolidError::MixedDimensions));
}
