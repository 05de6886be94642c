//! Implicit solids, lattices, blends, level sets, splines and twists, against closed forms.

use std::f64::consts::{PI, SQRT_2, TAU};

use shapegrad::{
    Axis, Design, FormulaError, Integrand, Join, Lattice, Measure, Options, Real, Solid, SolidError, cuboid, cylinder,
    disc, half_space, implicit, lattice, level_set, polygon, rectangle, sphere, spline, superellipsoid,
};

use crate::verdict::{Verdict, measure, smooth};

/// Problem S3 of the splines, with two of its coordinates.
fn outline(x2: Real, y4: Real) -> Solid {
    spline([
        [0.0.into(), 0.0.into()],
        [3.0.into(), (-0.5).into()],
        [x2, 1.0.into()],
        [4.0, 3.0].map(Real::from),
        [2.0.into(), y4],
        [0.5, 3.0].map(Real::from),
    ])
}

/// Its area, its first moment in x and its length, each with the derivatives by those coordinates, to twelve digits.
const S3: [[f64; 3]; 3] = [
    [15.0835017129, 2.39378277336, 1.95187613532],
    [34.5530817261, 11.8671892459, 3.81171298428],
    [15.8462093083, 1.37405222582, -1.12804971853],
];

fn expect_digits(design: &Design, what: Measure, wanted: [f64; 3]) {
    let found = design.measure(what).unwrap();
    let [x2, y4] = ["x2", "y4"].map(|name| found.derivative(name).smooth().unwrap());
    assert!(found.within_tolerance, "{found}");
    for (found, wanted) in [found.value, x2, y4].into_iter().zip(wanted) {
        assert!((found - wanted).abs() <= 1e-10 * wanted.abs(), "{found} is not {wanted}");
    }
}

#[test]
fn a_spline_is_flat_extruded_revolved_and_twisted() {
    let design =
        |sweep: fn(Solid) -> Solid| Design::new([("x2", 5.0), ("y4", 2.0)], move |[x2, y4]| sweep(outline(x2, y4)));
    let ([area, moment, length], mix) =
        (S3, |a: f64, p: [f64; 3], b: f64, q: [f64; 3]| [0, 1, 2].map(|i| a * p[i] + b * q[i]));
    expect_digits(&design(|flat| flat), Measure::Area, area);
    expect_digits(&design(|flat| flat.mirror([1.0, 2.0])), Measure::Perimeter, length);
    expect_digits(&design(|flat| flat.extrude(2.0).rotate_x(31.0)), Measure::Area, mix(2.0, area, 2.0, length));
    expect_digits(
        &design(|flat| flat.translate([3.0, 0.0]).revolve()),
        Measure::Volume,
        mix(3.0 * TAU, area, TAU, moment),
    );
    expect_digits(
        &design(|flat| flat.extrude_twisted(3.0, 100.0, [0.5; 2])),
        Measure::Volume,
        mix(1.75, area, 0.0, area),
    );
}

#[test]
fn a_level_set_is_the_sum_of_its_layers() {
    // The zeros of neighbouring spans cross one another on the sides of this box.
    let block = |rows: std::ops::Range<usize>| {
        let wave = |a: usize, b: usize| ((11 * a + 3 * b) as f64 / 18.0).sin();
        let places = (2..5).flat_map(|i| (rows.start..rows.end + 2).flat_map(move |j| (2..6).map(move |k| [i, j, k])));
        let values: Vec<f64> = places.map(|[i, j, k]| 0.3 + wave(k, j) + wave(j, i) + wave(i, k)).collect();
        let solid = move |[]: [Real; 0]| {
            level_set([0.0; 3], [1.0, rows.len() as f64, 2.0], [3, rows.len() + 2, 4], values.clone())
        };
        Design::new([], solid).measure(Measure::Volume).unwrap()
    };
    let [whole, first, second] = [8..10, 8..9, 9..10].map(block);
    assert!(whole.within_tolerance && (whole.value - first.value - second.value).abs() < 1e-10, "{whole}");
}

#[test]
fn a_far_wall_does_not_hide_a_turned_torus() {
    let torus = Design::new([("r", 0.63)], |[r]| {
        let round = implicit([-1.0, -0.64], [1.0, 0.64], |[x, y]| r * r - x * x - y * y);
        round.translate([1.57, -0.36]).revolve().rotate_x(115.4).rotate_y(199.2).rotate_z(204.8)
    });
    let volume = torus.measure(Measure::Volume).unwrap();
    assert!(volume.within_tolerance && (volume.value - TAU * 1.57 * PI * 0.63 * 0.63).abs() < 1e-9, "{volume}");
}

#[test]
fn a_spline_and_a_disc_obey_inclusion_and_exclusion() {
    let area = |join: fn(Solid, Solid) -> Solid| {
        Design::new([("x2", 5.0), ("y4", 2.0)], move |[x2, y4]| join(outline(x2, y4), disc(1.5).translate([4.0, 2.0])))
            .measure(Measure::Area)
            .unwrap()
    };
    let (either, both) = (area(|a, b| a | b), area(|a, b| a & b));
    assert!((either.value + both.value - S3[0][0] - 2.25 * PI).abs() < 1e-9);
    assert!(
        (either.derivative("x2").smooth().unwrap() + both.derivative("x2").smooth().unwrap() - S3[0][1]).abs() < 1e-9
    );
}

#[test]
fn a_spline_that_crosses_itself_is_refused_with_the_place() {
    let eight = spline([[-2.0, -1.0], [-2.0, 1.0], [2.0, -1.0], [2.0, 1.0]].map(|[x, y]| [x + 7.0, y + 3.0]));
    let message = eight.error().unwrap().to_string();
    assert!(message.contains('7') && message.contains('3') && message.contains("itself"), "{message}");
}

#[test]
fn superellipsoids_have_the_volumes_of_the_gamma_function() {
    // 8 Γ(1 + 1/n)³ / Γ(1 + 3/n), and in 2D 4 Γ(1 + 1/n)² / Γ(1 + 2/n).
    let mut verdict = Verdict::default();
    for (n, volume, area) in [
        (1.0, 4.0 / 3.0, 2.0),
        (2.5, 5.0715948406661155, 3.380935362537384),
        (4.0, 6.481987351786385, 3.708149354602745),
        (9.0, 7.607654051552725, 3.930614378886603),
    ] {
        let solid = Design::new([("a", 2.0)], move |[a]| superellipsoid((a, 1.5, 1.0), n));
        verdict.expect(&solid, Measure::Volume, 3.0 * volume, &[smooth("a", 1.5 * volume)]);
        verdict.expect(&solid, Measure::Size(Axis::X), 4.0, &[smooth("a", 2.0)]);
        let half = Design::new([("a", 2.0)], move |[a]| {
            superellipsoid((a, 1.5), n) & rectangle([9.0; 2]).translate([0.0, -4.0])
        });
        verdict.expect(&half, Measure::Area, 1.5 * area, &[smooth("a", 0.75 * area)]);
    }
    // By the exponent, at 2, the area of the unit superellipse changes by π (ln 2 - 1/2).
    let round = Design::new([("n", 2.0)], |[n]| superellipsoid([1.0; 2], n));
    verdict.expect(&round, Measure::Area, PI, &[smooth("n", PI * (2f64.ln() - 0.5))]);
}

#[test]
fn a_flat_summit_that_touches_its_box_loses_nothing() {
    let quartic = |[x, y, z]: [Real; 3]| 1.0 - x.powi(4) - y.powi(4) - z.powi(4);
    let design = Design::new([("s", 1.0)], move |[s]| implicit([-1.0; 3], [1.0; 3], quartic).scale([s; 3]));
    Verdict::default().expect(&design, Measure::Volume, 6.481987351786385, &[smooth("s", 3.0 * 6.481987351786385)]);
}

#[test]
fn creases_of_a_formula_are_edges() {
    let octahedron =
        Design::new([("r", 1.5)], |[r]| implicit([-2.0; 3], [2.0; 3], |[x, y, z]| r - x.abs() - y.abs() - z.abs()));
    // The usual distance from a rounded box, with the measures of Steiner's formula.
    let rounded = Design::new([("r", 0.5)], |[r]| {
        implicit([-3.0; 3], [3.0; 3], |point| {
            let beyond = point.map(|x| x.abs() - 1.0);
            let [a, b, c] = beyond.map(|x| x.max(0.0));
            r - (a * a + b * b + c * c).sqrt() - beyond[0].max(beyond[1]).max(beyond[2]).min(0.0)
        })
    });
    let root = 3f64.sqrt();
    Verdict::default()
        .expect(&octahedron, Measure::Volume, 4.5, &[smooth("r", 9.0)])
        .expect(&octahedron, Measure::Area, 9.0 * root, &[smooth("r", 12.0 * root)])
        .expect(&rounded, Measure::Volume, 20.0 + 1.5 * PI + PI / 6.0, &[smooth("r", 24.0 + 7.0 * PI)])
        .expect(&rounded, Measure::Area, 24.0 + 7.0 * PI, &[smooth("r", 16.0 * PI)]);
}

#[test]
fn a_piece_a_millionth_of_the_box_is_found() {
    let specks = |r: Real, [x, y]: [Real; 2]| (1.0 - x.hypot(y)).max(r - (x - 2.3).hypot(y - 1.7));
    let design = Design::new([("r", 1e-5)], move |[r]| implicit([-5.0; 2], [5.0; 2], |point| specks(r, point)));
    let found = design.measure(Measure::Perimeter).unwrap();
    assert!((found.value - TAU * (1.0 + 1e-5)).abs() <= found.error && found.error < 1e-9, "{found}");
    assert!((found.derivative("r").smooth().unwrap() - TAU).abs() < 1e-7);
    // A bump whose tails are below rounding at every point of a coarse rule.
    let bump = |[x, y]: [Real; 2]| 0.5 + 0.01 * (-((x - 0.37) / 1e-4).powi(2)).exp() - y;
    let design = Design::new([], move |[]| implicit([0.0; 2], [1.0; 2], bump));
    Verdict::default().expect(&design, Measure::Area, 0.5 + 1e-6 * PI.sqrt(), &[]);
}

#[test]
fn the_error_holds_at_every_tolerance() {
    let ring = Design::new([("r", 0.8)], |[r]| {
        implicit([-4.0; 3], [4.0; 3], |[x, y, z]| r - (x.hypot(y) - 2.5).hypot(z)).rotate_x(20.0)
            & half_space([0.3, 0.5, 1.0], 0.0)
    });
    let (part, mut verdict) = (ring.build().unwrap(), Verdict::default());
    for tolerance in [1e-3, 1e-5, 1e-7, 1e-9, 1e-11] {
        let found = measure(&part, Measure::Volume, &Options::default().tolerance(tolerance));
        verdict.near("volume", found.value, 1.6 * PI * PI, found.error);
        verdict.near("rate", found.derivative("r").smooth().unwrap(), 4.0 * PI * PI, found.derivative("r").error);
        verdict.require(found.within_tolerance && found.error <= tolerance * found.value, || {
            format!("{found} at {tolerance}")
        });
    }
}

#[test]
fn each_lattice_surface_halves_its_cell() {
    let mut verdict = Verdict::default();
    for kind in [Lattice::Gyroid, Lattice::SchwarzP, Lattice::SchwarzD] {
        let half = Design::new([("shift", 0.0)], move |[shift]| {
            implicit([0.0; 3], [10.0; 3], |[x, y, z]| kind.at([x + shift, y, z], 10.0))
        });
        verdict.expect(&half, Measure::Volume, 500.0, &[smooth("shift", 0.0)]);
    }
}

#[test]
fn a_graded_lattice_is_the_space_between_two_surfaces() {
    let volume =
        |build: fn(Real) -> Solid| Design::new([("t", 0.1)], move |[t]| build(t)).measure(Measure::Volume).unwrap();
    let walls = volume(|t| lattice(Lattice::Gyroid, 10.0, [[0.0; 3], [10.0; 3]], |[x, _, _]| 0.5 + t * x));
    let beyond = [
        volume(|t| implicit([0.0; 3], [10.0; 3], |p| Lattice::Gyroid.at(p, 10.0) - 0.15 * PI * (0.5 + t * p[0]))),
        volume(|t| implicit([0.0; 3], [10.0; 3], |p| -Lattice::Gyroid.at(p, 10.0) - 0.15 * PI * (0.5 + t * p[0]))),
    ];
    assert!(
        walls.within_tolerance && (walls.value + beyond[0].value + beyond[1].value - 1000.0).abs() < 1e-7,
        "{walls}"
    );
    assert!(
        [&walls, &beyond[0], &beyond[1]].map(|own| own.derivative("t").smooth().unwrap()).iter().sum::<f64>().abs()
            < 1e-6
    );
}

#[test]
fn a_right_angled_seam_gets_a_fillet_of_the_radius() {
    let tee = Design::new([("r", 1.0)], |[r]| {
        Solid::blend([rectangle([20.0, 4.0]), rectangle([4.0, 8.0]).translate([8.0, 3.0])], r)
    });
    let boss = Design::new([("r", 1.0)], |[r]| {
        Solid::blend([cuboid([20.0, 20.0, 4.0]), cylinder(3.0, 5.0).translate([10.0, 10.0, 4.0])], r).rotate_y(25.0)
    });
    // By Pappus: the fillet's section has the area (1 - π/4) r², and the moment (5/6 - π/4) r³ about the boss's wall.
    let (section, moment) = (1.0 - PI / 4.0, 5.0 / 6.0 - PI / 4.0);
    // Its face is a quarter of a tube about a circle of radius 3 + r, and it hides a band of the boss and a ring of the plate.
    let skin = |r: f64| PI * PI * r * (3.0 + r) - TAU * r * r - TAU * 3.0 * r - PI * (6.0 * r + r * r);
    Verdict::default()
        .expect(&tee, Measure::Area, 108.0 + 2.0 * section, &[smooth("r", 4.0 * section)])
        .expect(&tee, Measure::Perimeter, 58.0 + PI, &[smooth("r", PI - 4.0)])
        .expect(
            &boss,
            Measure::Volume,
            1600.0 + 45.0 * PI + TAU * (3.0 * section + moment),
            &[smooth("r", TAU * (6.0 * section + 3.0 * moment))],
        )
        .expect(&boss, Measure::Area, 1120.0 + 30.0 * PI + skin(1.0), &[smooth("r", skin(1.5) - skin(0.5))]);
}

#[test]
fn a_blend_takes_concave_polygons() {
    let elbow = || polygon([[0.0, 0.0], [20.0, 0.0], [20.0, 12.0], [16.0, 12.0], [16.0, 4.0], [0.0, 4.0]]);
    let design =
        Design::new([("r", 1.0)], move |[r]| Solid::blend([elbow(), rectangle([4.0, 8.0]).translate([5.0, 3.0])], r));
    Verdict::default().expect(&design, Measure::Area, 142.0 - PI / 2.0, &[smooth("r", 4.0 - PI)]);
}

#[test]
fn a_twist_is_exact() {
    let horn = Design::new([("h", 40.0), ("s", 0.4), ("turn", 200.0)], |[h, s, turn]| {
        rectangle([6.0, 4.0]).translate([2.0, -2.0]).extrude_twisted(h, turn, [s; 2])
    });
    // Each side of a twisted square has the element of area sqrt(1 + k² x²), for x from -1 to 1 and k radians to a unit of height.
    let bar = Design::new([("turn", 180.0)], |[turn]| {
        rectangle([2.0; 2]).translate([-1.0; 2]).extrude_twisted(PI, turn, [1.0; 2])
    });
    let (width, rate) = (SQRT_2 + 1f64.asinh(), SQRT_2 - 1f64.asinh());
    assert!(horn.build().unwrap().is_exact());
    Verdict::default()
        .expect(&horn, Measure::Volume, 499.2, &[smooth("h", 12.48), smooth("s", 576.0), smooth("turn", 0.0)])
        .expect(&bar, Measure::Area, 8.0 + 4.0 * PI * width, &[smooth("turn", 4.0 * PI * rate / 180.0)])
        .expect(&bar, Measure::Size(Axis::X), 2.0 * SQRT_2, &[smooth("turn", 0.0)]);
}

#[test]
fn a_level_set_moves_only_near_each_coefficient() {
    // The spline is 2.3 - y, and its coefficient (3, 3) peaks at (2.5, 2.5). Along y = 2.3 that one's mean over x is 0.71.
    let names = (0..49).map(|index| (format!("c{index}"), 2.8 - f64::from(index % 7)));
    let design = Design::fallible(names, |values, _| Ok(level_set([0.0; 2], [5.0; 2], [7; 2], values.iter().copied())));
    let rates = [smooth("c24", 0.71), smooth("c23", 0.245), smooth("c26", 0.0), smooth("c3", 0.71 / 6.0)];
    Verdict::default().expect(&design, Measure::Area, 11.5, &rates);
}

#[test]
fn flush_faces_make_kinks_beside_implicit_surfaces_too() {
    let rod = |r: Real, h: Real| implicit((-2.0, -2.0, 0.0), (2.0, 2.0, h), |[x, y, _]| r - x.hypot(y));
    let drilled =
        Design::new([("h", 2.0)], move |[h]| cuboid([6.0, 6.0, 2.0]).translate([-3.0, -3.0, 0.0]) - rod(Real::ONE, h));
    let sleeved = Design::new([("r", 1.0)], move |[r]| cylinder(1.0, 3.0) | rod(r, 2.0.into()));
    Verdict::default()
        .expect(&drilled, Measure::Volume, 72.0 - TAU, &[("h", -PI, 0.0)])
        .expect(&sleeved, Measure::Volume, 3.0 * PI, &[("r", 0.0, 4.0 * PI)])
        .expect(&sleeved, Measure::Area, 8.0 * PI, &[("r", 0.0, 8.0 * PI)]);
}

#[test]
fn any_integrand_is_taken_over_an_implicit_solid() {
    let ball =
        Design::new([("r", 1.0)], |[r]| implicit([-2.0; 3], [2.0; 3], |[x, y, z]| r * r - x * x - y * y - z * z));
    let rising = || Integrand::new([], |[_, _, z], []| z.exp());
    Verdict::default()
        .expect(&ball, Measure::Integral(rising()), 4.0 * PI / 1f64.exp(), &[smooth("r", 4.0 * PI * 1f64.sinh())])
        .expect(
            &ball,
            Measure::SurfaceIntegral(rising()),
            4.0 * PI * 1f64.sinh(),
            &[smooth("r", 4.0 * PI * 1f64.exp())],
        );
}

#[test]
fn a_vanishing_gradient_is_reported() {
    let cones = Design::new([("c", 0.0)], |[c]| {
        implicit([-2.0, -2.0, 2.0], [2.0, 2.0, 4.0], |[x, y, z]| (z - 3.0).powi(2) - x * x - y * y + c)
    });
    let found = cones.measure(Measure::Volume).unwrap();
    assert!((found.value - TAU / 3.0).abs() <= found.error && found.error < 1e-8, "{found}");
    assert!(
        found.warnings.iter().any(|warning| warning.contains("vanishes on its surface at [0.0, 0.0, 3.0]")),
        "{:?}",
        found.warnings
    );
    // Along a whole line the work must still end, with an error that holds.
    let quarters = Design::new([], |[]| implicit([-1.0; 3], [1.0; 3], |[x, y, z]| (x - 0.1 * z) * (y - 0.1 * z)));
    let found = quarters.measure(Measure::Volume).unwrap();
    assert!((found.value - 4.0 - 0.04 / 3.0).abs() <= found.error && found.warnings[0].contains("vanishes"), "{found}");
}

#[test]
fn formulas_that_cannot_be_followed_are_refused() {
    let fault = |function: fn([Real; 2]) -> Real| match implicit([-1.0; 2], [1.0; 2], function).error() {
        Some(SolidError::Formula(fault)) => fault.clone(),
        other => panic!("{other:?}"),
    };
    assert_eq!(fault(|[x, y]| if x > 0.0 { y } else { -y }), FormulaError::Jumps);
    assert_eq!(fault(|[x, y]| x.floor() - y), FormulaError::Jumps);
    assert_eq!(fault(|[x, y]| x.value().sinh() - y), FormulaError::Opaque);
    assert_eq!(fault(|[x, y]| (0..200_000).fold(x, |sum, _| sum.sin()) - y), FormulaError::TooLong);
    assert!(matches!(fault(|[x, y]| (x + 0.99).sqrt() - y), FormulaError::Undefined(point) if point[0] < -0.99));
    assert!(matches!(fault(|[x, y]| y.atan2(x) - x.hypot(y)), FormulaError::Torn(_)));
    assert!(implicit([1.0; 2], [0.0; 2], |[x, _]| x).error().is_some());
    assert!(level_set([0.0; 2], [1.0; 2], [3, 3], [1.0; 8]).error().is_some());
}

#[test]
fn a_formula_may_be_periodic_in_an_angle() {
    let star = Design::new([("a", 0.2)], |[a]| {
        implicit([-2.0; 2], [2.0; 2], |[x, y]| 1.0 + a * (5.0 * y.atan2(x)).cos() - x.hypot(y))
    });
    Verdict::default().expect(&star, Measure::Area, 1.02 * PI, &[smooth("a", 0.2 * PI)]);
}

#[test]
fn what_is_made_from_an_implicit_boundary_is_approximated_and_says_so() {
    let round = |r: Real| implicit([-2.0; 2], [2.0; 2], move |[x, y]| r - x.hypot(y));
    let rows: [(Design, Measure, f64, f64); 3] = [
        (Design::new([("r", 1.0)], move |[r]| round(r).offset(0.5, Join::Round)), Measure::Area, 2.25 * PI, 3.0 * PI),
        (Design::new([("r", 1.0)], |[r]| superellipsoid([r; 3], 2.0).section()), Measure::Area, PI, TAU),
        (
            Design::new([("r", 1.0)], |[r]| (superellipsoid([r; 3], 2.0) | sphere(0.5)).hull()),
            Measure::Volume,
            PI / 0.75,
            4.0 * PI,
        ),
    ];
    for (design, what, value, rate) in rows {
        let found = design.measure(what).unwrap();
        assert!((found.value - value).abs() <= found.error && found.error < 0.05 * value, "{found} for {value}");
        assert!((found.derivative("r").right.unwrap() - rate).abs() <= found.derivative("r").error.min(0.02 * rate));
        assert!(found.warnings.iter().any(|warning| warning.contains("approximated")));
    }
}

#[cfg(feature = "export")]
#[test]
fn free_forms_are_exported() {
    let solids: [fn() -> Solid; 4] = [
        || lattice(Lattice::Gyroid, 10.0, [[0.0; 3], [10.0; 3]], |_| Real::ONE),
        || outline(5.0.into(), 2.0.into()).extrude_twisted(3.0, 60.0, [1.0; 2]),
        || Solid::blend([cuboid([12.0, 12.0, 4.0]), cylinder(2.0, 5.0).translate([6.0, 6.0, 4.0])], 1.5),
        || superellipsoid([3.0, 2.0, 1.0], 4.0) - cylinder(0.5, 4.0).translate([0.0, 0.0, -2.0]),
    ];
    // The gyroid passes through two corners of its cell, square to the diagonal, and so leaves a chip in each.
    for (solid, pieces) in solids.into_iter().zip([3, 1, 1, 1]) {
        let part = Design::new([], move |[]| solid()).build().unwrap();
        let (mesh, volume) = (part.mesh(None).unwrap(), measure(&part, Measure::Volume, &Options::default()).value);
        assert!(
            mesh.within_tolerance && (mesh.volume / volume - 1.0).abs() < 1e-3 && mesh.pieces == pieces,
            "{} in {} pieces for {volume}: {:?}",
            mesh.volume,
            mesh.pieces,
            mesh.warnings
        );
    }
    assert_eq!(Design::new([], |[]| outline(5.0.into(), 2.0.into())).build().unwrap().drawing().unwrap().pieces, 1);
}
