//! Convex hulls against closed forms, and against an independent program.

use std::f64::consts::{PI, SQRT_2};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shapegrad::Measure::{Area, Perimeter, Volume};
use shapegrad::{
    Design, Real, Solid, SolidError, cone, cuboid, cylinder, disc, half_plane, half_space, polygon, rectangle, sphere,
    torus,
};

use crate::verdict::{NONE, Rate, Verdict, smooth};

fn hull(solids: impl IntoIterator<Item = Solid>) -> Solid {
    Solid::union(solids).hull()
}

/// The area and the perimeter of the hull of two circles, as numbers with derivatives.
fn belt(big: Real, small: Real, distance: Real) -> [Real; 2] {
    let (lean, side) = (((big - small) / distance).asin(), (distance * distance - (big - small).powi(2)).sqrt());
    let (around_big, around_small) = (PI + 2.0 * lean, PI - 2.0 * lean);
    let area = (big + small) * side + 0.5 * (around_big * big * big + around_small * small * small);
    [area, 2.0 * side + around_big * big + around_small * small]
}

/// The value of a formula and its derivatives, which are taken as those of the side of a rectangle.
pub fn differentiated<const N: usize>(
    parameters: [(&'static str, f64); N],
    formula: impl Fn([Real; N]) -> Real + Copy + Send + Sync + 'static,
) -> (f64, [Rate<'static>; N]) {
    let strip = Design::new(parameters, move |values| rectangle((formula(values), 1.0))).measure(Area).unwrap();
    let rate = |name| (name, strip.derivative(name).left.unwrap(), strip.derivative(name).right.unwrap());
    (formula(parameters.map(|(_, value)| value.into())).value(), parameters.map(|(name, _)| rate(name)))
}

/// Compares the size and the boundary of a shape with formulas.
pub fn expect<const N: usize>(
    parameters: [(&'static str, f64); N],
    shape: impl Fn([Real; N]) -> Solid + Send + Sync + 'static,
    formulas: impl Fn([Real; N]) -> [Real; 2] + Copy + Send + Sync + 'static,
) {
    let (design, mut verdict) = (Design::new(parameters, shape), Verdict::default());
    let measures = if design.build().unwrap().dimension() == 2 { [Area, Perimeter] } else { [Volume, Area] };
    for (index, measure) in measures.into_iter().enumerate() {
        let (value, rates) = differentiated(parameters, move |values| formulas(values)[index]);
        verdict.expect(&design, measure, value, &rates);
    }
}

#[test]
fn two_circles_equal_or_not() {
    for small in [0.3, 0.8] {
        let shape = |[a, b, d]: [Real; 3]| hull([disc(a), disc(b).translate((d * 0.6, d * 0.8))]);
        expect([("a", 0.8), ("b", small), ("d", 3.0)], shape, |[a, b, d]| belt(a, b, d));
    }
}

#[test]
fn a_circle_inside_another_adds_nothing() {
    let shape = |[r]: [Real; 1]| hull([disc(r), disc(0.5).translate([0.2, 0.0]), rectangle([0.1, 0.1])]);
    expect([("r", 1.0)], shape, |[r]| [PI * r * r, 2.0 * PI * r]);
}

#[test]
fn a_concave_polygon_loses_its_notch() {
    let shape = |[a]: [Real; 1]| (rectangle([2.0, 2.0]) - rectangle([a, a])).hull();
    expect([("a", 0.5)], shape, |[a]| [4.0 - a * a / 2.0, 8.0 + (SQRT_2 - 2.0) * a]);
}

#[test]
fn an_arc_counts_only_as_far_as_it_goes() {
    let shape = |[r, h]: [Real; 2]| {
        hull([
            disc(r) & half_plane([0.0, -1.0], 0.0),
            polygon([(Real::ZERO, -h), (0.1.into(), Real::ZERO), ((-0.1).into(), Real::ZERO)]),
        ])
    };
    expect([("r", 1.0), ("h", 2.0)], shape, |[r, h]| [PI / 2.0 * r * r + r * h, PI * r + 2.0 * r.hypot(h)]);
}

#[test]
fn ellipses_that_are_alike_are_exact() {
    let design =
        Design::new([("s", 2.0)], |[s]| hull([0.0, 3.0].map(|y| disc(1.0).scale((s, 1.0)).translate([0.0, y]))));
    Verdict::default().expect(&design, Area, 2.0 * (PI + 6.0), &[smooth("s", PI + 6.0)]);
}

#[test]
fn a_third_circle_on_a_side_makes_a_kink() {
    let design = Design::new([("r", 1.0)], |[r]| {
        hull([disc(1.0), disc(r).translate([1.0, 0.0]), disc(1.0).translate([4.0, 0.0])])
    });
    Verdict::default().expect(&design, Area, PI + 8.0, &[("r", 0.0, 4.0)]).expect(
        &design,
        Perimeter,
        2.0 * PI + 8.0,
        &[smooth("r", 0.0)],
    );
}

#[test]
fn cylinders_of_one_height_at_any_angle() {
    let shape = |[a, b, d, h, turn]: [Real; 5]| {
        hull([cylinder(a, h), cylinder(b, h).translate((d, 0.0))].map(|post| post.rotate_about([1.0, 2.0, 3.0], turn)))
    };
    expect([("a", 0.8), ("b", 0.5), ("d", 2.0), ("h", 1.5), ("turn", 40.0)], shape, |[a, b, d, h, _]| {
        let [area, perimeter] = belt(a, b, d);
        [area * h, 2.0 * area + perimeter * h]
    });
}

#[test]
fn cylinders_of_two_heights() {
    // Above the shorter, each section is a slot that shortens evenly.
    let design = Design::new([("r", 0.5), ("d", 2.0), ("h", 3.0), ("k", 1.0)], |[r, d, h, k]| {
        hull([cylinder(r, h), cylinder(r, k).translate((d, 0.0))])
    });
    let rates = [smooth("r", 3.0 * PI + 8.0), smooth("d", 2.0), smooth("h", PI / 4.0 + 1.0), smooth("k", 1.0)];
    Verdict::default().expect(&design, Volume, 0.75 * PI + 4.0, &rates);
}

#[test]
fn a_chamfered_box_of_cones() {
    let shape = |[w, r, c]: [Real; 3]| {
        let post = cone(r - c, r, c) | cylinder(r, 1.0).translate((0.0, 0.0, c));
        hull([0.0, 1.0].into_iter().flat_map(|i| [0.0, 1.0].map(|y| post.clone().translate((w * i, y)))))
    };
    expect([("w", 2.0), ("r", 0.5), ("c", 0.2)], shape, |[w, r, c]| {
        let section = |radius: Real| w + 2.0 * (w + 1.0) * radius + PI * radius * radius;
        let girth = |radius: Real| 2.0 * (w + 1.0) + 2.0 * PI * radius;
        let volume = section(r) + c / 6.0 * (section(r) + 4.0 * section(r - c / 2.0) + section(r - c));
        [volume, section(r) + section(r - c) + girth(r) + SQRT_2 * c * girth(r - c / 2.0)]
    });
}

/// The hull of a plate and a disc `height` above it, both 0.01 thick.
fn loft([length, width]: [Real; 2], radius: Real, [offset, height]: [Real; 2]) -> Solid {
    let plate = cuboid((length, width, 0.01)).translate((length * -0.5, width * -0.5));
    hull([plate, cylinder(radius, 0.01).translate((offset, 0.0, height))])
}

#[test]
fn cones_that_share_a_rim_count_it_once() {
    let shape = |[w, r, h]: [Real; 3]| loft([42.5.into(), w], r, [Real::ZERO, h]);
    expect([("w", 20.0), ("r", 5.0), ("h", 24.005)], shape, |[w, r, h]| {
        // Each section is a blend of the plate and the disc. A quarter of the round part is summed by Simpson's rule.
        const STEPS: usize = 1000;
        let slant = |angle: f64| h.hypot(21.25 * angle.cos() + w / 2.0 * angle.sin() - r);
        let weight = |i: usize| if i.is_multiple_of(STEPS) { 1.0 } else { 2.0 + 2.0 * (i % 2) as f64 };
        let step = PI / 2.0 / STEPS as f64;
        let quarter = (0..=STEPS).map(|i| slant(i as f64 * step) * weight(i)).sum::<Real>() * (step / 3.0);
        let (plate, girth, top) = (42.5 * w, 2.0 * (42.5 + w), PI * r * r);
        let area = plate + 0.01 * girth + top + w * slant(0.0) + 42.5 * slant(PI / 2.0) + 2.0 * r * quarter;
        [0.01 * plate + h * (plate + girth * r / 2.0 + top) / 3.0, area]
    });
}

#[test]
fn a_tied_face_survives_the_loss_of_a_corner() {
    let design = Design::new([("a", 4.0)], |[a]| {
        loft([a, a], Real::ONE, [1.0, 3.0].map(Real::from)) & cuboid([9.0, 9.0, 2.51]).translate([-4.0, -4.0, -1.0])
    });
    let lower_half = 16.0 * 7.0 / 24.0 + 16.0 / 12.0 + PI / 24.0;
    Verdict::default().expect(&design, Volume, 0.16 + 3.0 * lower_half, &[]);
}

#[test]
fn a_wall_that_slides_along_a_boss_does_not_press_on_it() {
    let design = Design::new([("w", 50.0)], |[w]| {
        let post = |x: f64, y: Real| cylinder(2.0, 25.0).translate((x, y, 2.0));
        let pocket = hull([4.0, 76.0].into_iter().flat_map(|x| [post(x, 4.0.into()), post(x, w - 4.0)]));
        (cuboid((80.0, w, 25.0)) - pocket) | cylinder(3.0, 23.0).translate([5.0, 15.0, 0.0])
    });
    let rate = design.measure(Area).unwrap().derivative("w");
    assert!((rate.smooth().unwrap() - 2.0 * (80.0 + 25.0 + 23.0)).abs() <= rate.error, "{rate}");
}

/// The volume and the area of the hull of two balls.
fn egg(a: Real, b: Real, distance: Real) -> [Real; 2] {
    let sine = (a - b) / distance;
    let (square, caps) = (1.0 - sine * sine, [(a, a * (1.0 + sine)), (b, b * (1.0 - sine))]);
    let volume = caps.map(|(r, h)| PI * h * h * (r - h / 3.0)).into_iter().sum::<Real>();
    let area = caps.map(|(r, h)| 2.0 * PI * r * h).into_iter().sum::<Real>();
    [volume + PI / 3.0 * distance * square * square * (a * a + a * b + b * b), area + PI * (a + b) * distance * square]
}

#[test]
fn two_balls_equal_or_not() {
    for b in [0.4, 0.7] {
        let shape = |[a, b, d]: [Real; 3]| hull([sphere(a), sphere(b).translate([2.0, 3.0, 6.0].map(|x| d * x / 7.0))]);
        expect([("a", 0.7), ("b", b), ("d", 2.0)], shape, |[a, b, d]| egg(a, b, d));
    }
}

#[test]
fn balls_at_the_corners_of_a_triangle() {
    let shape =
        |[a, r]: [Real; 2]| hull([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(|[x, y]| sphere(r).translate((a * x, y))));
    expect([("a", 2.0), ("r", 0.3)], shape, |[a, r]| {
        let perimeter = a + 1.0 + a.hypot(1.0);
        [a * r + PI / 2.0 * perimeter * r * r + 4.0 / 3.0 * PI * r.powi(3), a + PI * perimeter * r + 4.0 * PI * r * r]
    });
}

#[test]
fn a_torus_fills_in() {
    expect(
        [("a", 1.0), ("r", 0.3)],
        |[a, r]| torus(a, r).hull(),
        |[a, r]| {
            [
                2.0 * PI * a * a * r + PI * PI * a * r * r + 4.0 / 3.0 * PI * r.powi(3),
                2.0 * PI * (a * a + PI * a * r + 2.0 * r * r),
            ]
        },
    );
}

#[test]
fn a_boolean_counts_by_its_true_boundary() {
    let notched = |[a]: [Real; 1]| (cuboid([2.0; 3]) - cuboid([a + 1.0; 3]).translate([-1.0; 3])).hull();
    expect([("a", 0.5)], notched, |[a]| [8.0 - a.powi(3) / 6.0, 24.0 + (0.75f64.sqrt() - 1.5) * a * a]);
    let tube = |[r, h]: [Real; 2]| ((cylinder(r, 3.0) - cylinder(0.5, 3.0)) & half_space([0.0, 0.0, 1.0], h)).hull();
    expect([("r", 1.0), ("h", 2.0)], tube, |[r, h]| [PI * r * r * h, 2.0 * PI * r * (r + h)]);
}

#[test]
fn blocks_of_equal_height_give_both_sides() {
    // The blocks span x from 0 to 1 and from 3 to 5. The roof is level over the higher, and slopes to the far end of the other.
    let design = Design::new([("h", 1.0), ("k", 1.0)], |[h, k]| {
        hull([cuboid((1.0, 1.0, h)), cuboid((2.0, 1.0, k)).translate([3.0, 0.0])])
    });
    Verdict::default().expect(&design, Volume, 5.0, &[("h", 1.5, 3.0), ("k", 2.0, 3.5)]).expect(
        &design,
        Area,
        22.0,
        &[("h", 4.0, 7.0), ("k", 5.0, 8.0)],
    );
}

#[test]
fn round_posts_of_equal_height_decline_only_their_heights() {
    let design = Design::new([("h", 1.0), ("k", 1.0), ("d", 3.0)], |[h, k, d]| {
        hull([cylinder(1.0, h), cylinder(1.0, k).translate((d, 0.0))])
    });
    Verdict::default().expect(&design, Volume, PI + 6.0, &[("h", NONE, NONE), ("k", NONE, NONE), smooth("d", 2.0)]);
}

#[test]
fn a_general_hull_is_within_its_stated_error() {
    let design = Design::new([("r", 1.0)], |[r]| (sphere(r) & half_space([0.0, 0.0, 1.0], 0.0)).hull());
    let found = design.measure(Volume).unwrap();
    assert!((found.value - 2.0 / 3.0 * PI).abs() <= found.error && found.error < 0.1, "{found}");
    assert!((found.derivative("r").smooth().unwrap() - 2.0 * PI).abs() < 0.05, "{found:?}");
    assert!(found.warnings.iter().any(|warning| warning.contains("hull")), "{:?}", found.warnings);
}

#[test]
fn lattice_points_in_any_position() {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    for _ in 0..40 {
        // Cubes on a small lattice have corners that repeat, and many in each line and plane. Turning adds rounding.
        let places: Vec<[f64; 3]> =
            (0..random.random_range(2..30)).map(|_| [(); 3].map(|()| f64::from(random.random_range(0..4u8)))).collect();
        let corners =
            places.iter().flat_map(|p| (0..8).map(move |bits| [0, 1, 2].map(|i| p[i] + f64::from(bits >> i & 1))));
        let wanted = manifold_volume(corners.collect());
        let (axis, turn): ([f64; 3], f64) =
            ([(); 3].map(|()| random.random_range(-1.0..1.0)), random.random_range(0.0..360.0));
        let design = Design::new([("s", 1.0)], move |[s]| {
            hull(places.iter().map(|&at| {
                cuboid([1.0; 3]).translate(at).scale((s, 1.0, 1.0)).rotate_about(axis, turn).translate([9.0; 3])
            }))
        });
        Verdict::default().expect(&design, Volume, wanted, &[smooth("s", wanted)]);
    }
}

fn manifold_volume(points: Vec<[f64; 3]>) -> f64 {
    let points: Vec<_> = points.into_iter().map(|[x, y, z]| manifold_rust::linalg::Vec3::new(x, y, z)).collect();
    manifold_rust::manifold::Manifold::hull(&points).volume()
}

#[test]
fn a_solid_without_an_end_has_no_hull() {
    assert_eq!(half_space([0.0, 0.0, 1.0], 0.0).hull().error(), Some(&SolidError::Unbounded));
}
