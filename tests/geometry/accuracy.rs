//! The tolerance is obeyed, and a result does not depend on how it was asked for.

use std::f64::consts::{PI, TAU};

use shapegrad::{Axis, Design, Integrand, Measure, Options, Real, cuboid, half_space, polygon, sphere};

use crate::models::load;
use crate::verdict::{Verdict, measure, options, smooth};

/// At each tolerance, the true error is within the stated one and the stated one within the tolerance.
fn sweep(design: &Design, what: Measure, value: f64, (parameter, rate): (&str, f64)) {
    let (part, mut verdict) = (design.build().unwrap(), Verdict::default());
    for tolerance in (3..=12).map(|digits| 10f64.powi(-digits)) {
        let found = measure(&part, what.clone(), &options(|o| o.tolerance = tolerance));
        let (slope, label) = (found.derivative(parameter), format!("{what:?} at {tolerance:.0e}"));
        let rounding = 4.0 * f64::EPSILON;
        verdict.require(found.within_tolerance, || format!("{label}: {found} misses the tolerance"));
        verdict.near(&label, found.value, value, (found.error + rounding * value).min(tolerance * value));
        verdict.near(&format!("{label}, stated error"), found.error, 0.0, tolerance * value);
        let margin = (slope.error + rounding * rate.abs()).min(tolerance * rate.abs());
        verdict.side(&format!("{label} by {parameter}"), slope.smooth(), rate, margin, &found.warnings);
    }
}

#[test]
fn tolerance_on_the_tricylinder() {
    let (design, unit) = (load("tricylinder.scad"), 8.0 * (2.0 - 2f64.sqrt()));
    sweep(&design, Measure::Volume, unit * 3.375, ("r", unit * 6.75));
    sweep(&design, Measure::Area, unit * 6.75, ("r", unit * 9.0));
}

#[test]
fn tolerance_on_the_volume_of_vivianis_window() {
    let unit = 2.0 * PI / 3.0 + 8.0 / 9.0;
    sweep(&load("viviani.scad"), Measure::Volume, 8.0 * unit, ("R", 12.0 * unit));
}

#[test]
fn tolerance_on_the_area_of_vivianis_window() {
    let area = 8.0 * PI + 32.0;
    sweep(&load("viviani.scad"), Measure::Area, area, ("R", area));
}

#[test]
fn tolerance_on_a_spheroid() {
    // With semi-axes 1, 1 and c, the area is 2π (1 + c² acos(1/c) / √(c² - 1)).
    let design = Design::new([("c", 2.0)], |[c]| sphere(1.0).scale((1.0, 1.0, c)).rotate_x(25.0));
    let root = 3f64.sqrt();
    sweep(
        &design,
        Measure::Area,
        TAU * (1.0 + 4.0 * PI / (3.0 * root)),
        ("c", TAU * (4.0 * PI / (9.0 * root) + 2.0 / 3.0)),
    );
}

#[test]
fn tolerance_on_an_integrand_with_a_pole_nearby() {
    let f = Integrand::new([], |[x, y, _], []| 1.0 / (x * x + y * y));
    sweep(&load("washer.scad"), Measure::Integral(f), 6.0 * PI * 2.5f64.ln(), ("inner", -3.0 * PI));
}

fn one_of_each_kind(parameter: &str) -> Vec<Measure> {
    let weighted = Integrand::new([parameter], |[x, y, _], [p]| p * x * x + y);
    vec![
        Measure::Volume,
        Measure::Area,
        Measure::Mass,
        Measure::Centroid(Axis::X),
        Measure::Inertia(Axis::X, Axis::Y),
        Measure::InertiaAboutOrigin(Axis::Z, Axis::Z),
        Measure::Principal(1),
        Measure::Integral(weighted.clone().polynomial(2)),
        Measure::SurfaceIntegral(weighted),
    ]
}

#[test]
fn the_thread_count_changes_no_bit() {
    let wave = Measure::Integral(Integrand::new([], |[x, _, _], []| (x / 10.0).cos()));
    for (file, measures) in [
        ("hard_disk_arm.scad", one_of_each_kind("r")),
        ("perforated_plate.scad", one_of_each_kind("r7")),
        ("flush_hole.scad", vec![wave]),
    ] {
        let [one, four] = [1, 4].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let part = load(file).build().unwrap();
                // Debug prints the shortest digits that read back as the same bits.
                format!("{:?}", (part.measure(&measures, &Options::default()).unwrap(), part.boundary(1e-4).unwrap()))
            })
        });
        assert!(one == four, "{file}");
    }
}

#[test]
fn one_derivative_is_that_of_the_full_gradient() {
    let mut verdict = Verdict::default();
    for file in ["hard_disk_arm.scad", "flush_hole.scad", "fillet_cutter.scad", "merged_holes.scad"] {
        let (part, options) = (load(file).build().unwrap(), Options::default());
        for what in one_of_each_kind("r") {
            let full = measure(&part, what.clone(), &options);
            for (name, wanted) in full.gradient() {
                let found = part.derivative(what.clone(), name, &options).unwrap();
                let agrees = |a: Option<f64>, b: Option<f64>| match (a, b) {
                    (Some(a), Some(b)) => (a - b).abs() <= found.error + wanted.error,
                    _ => a == b,
                };
                verdict.require(agrees(found.left, wanted.left) && agrees(found.right, wanted.right), || {
                    format!("{file}, {what:?} by {name}: found {found:?}, wanted {wanted:?}")
                });
            }
        }
    }
}

#[test]
fn chosen_parameters_come_in_their_order_and_density_scales_the_mass() {
    let part = Design::new([("a", 1.0), ("b", 2.0), ("c", 3.0)], cuboid).build().unwrap();
    let chosen = options(|o| (o.with_respect_to, o.density) = (Some(vec!["c".into(), "a".into()]), 2.5));
    let mass = measure(&part, Measure::Mass, &chosen);
    assert_eq!(mass.gradient().map(|(name, _)| name).collect::<Vec<_>>(), ["c", "a"]);
    Verdict::default().estimate("mass", &mass, 15.0, &[smooth("c", 5.0), smooth("a", 15.0)], 15.0);
}

/// The top of a unit column is `z = height + slope (x - 1/2)`, and both numbers depend on every parameter.
#[test]
fn face_that_depends_on_300_parameters() {
    let share = |i: usize| (i + 1) as f64 / 45150.0;
    let names: Vec<String> = (0..300).map(|i| format!("p{i}")).collect();
    let design = Design::fallible(names.iter().map(|name| (name, 1.0)), move |p, _| {
        let height: Real = p.iter().enumerate().map(|(i, p)| *p * *p * share(i)).sum();
        let slope = p.iter().copied().sum::<Real>() / 400.0;
        Ok(cuboid([1.0, 1.0, 5.0]) & half_space((-slope, 0.0, 1.0), height - slope / 2.0))
    });
    let rates = |gain: f64, tilt: f64| -> Vec<_> {
        names.iter().enumerate().map(|(i, name)| smooth(name, gain * share(i) + tilt)).collect()
    };
    Verdict::default().expect(&design, Measure::Volume, 1.0, &rates(2.0, 0.0)).expect(
        &design,
        Measure::Area,
        6.25,
        &rates(8.0, 0.6 / 400.0),
    );
}

#[test]
fn polygon_with_a_parameter_for_each_of_300_corners() {
    let names: Vec<String> = (0..300).map(|i| format!("r{i}")).collect();
    let step = TAU / 300.0;
    let design = Design::fallible(names.iter().map(|name| (name, 1.0)), move |radii, _| {
        let corner = |(i, r): (usize, &Real)| [*r * (step * i as f64).cos(), *r * (step * i as f64).sin()];
        Ok(polygon(radii.iter().enumerate().map(corner)).extrude(1.0))
    });
    let rates = |rate: f64| -> Vec<_> { names.iter().map(|name| smooth(name, rate)).collect() };
    let (triangle, side) = (step.sin() / 2.0, 2.0 * (step / 2.0).sin());
    Verdict::default().expect(&design, Measure::Volume, 300.0 * triangle, &rates(2.0 * triangle)).expect(
        &design,
        Measure::Area,
        300.0 * (2.0 * triangle + side),
        &rates(4.0 * triangle + side),
    );
}

#[test]
fn solids_that_fill_little_of_their_box() {
    let ball = 4.0 / 3.0 * PI;
    let apart = Design::new([("r", 1.0)], |[r]| sphere(r) | sphere(r).translate([1e5, 0.0, 0.0]));
    let wire = Design::new([("r", 0.01)], |[r]| shapegrad::cylinder(r, 1000.0).rotate_about([3, 1, 2], 33.0));
    let cut = Design::new([("r", 5.0)], |[r]| sphere(r) - cuboid([1e6; 3]).translate([-5e5, -5e5, 0.0]));
    Verdict::default()
        .expect(&apart, Measure::Volume, 2.0 * ball, &[smooth("r", 6.0 * ball)])
        .expect(&wire, Measure::Volume, 0.1 * PI, &[smooth("r", 20.0 * PI)])
        .expect(&cut, Measure::Volume, 62.5 * ball, &[smooth("r", 50.0 * PI)]);
}

/// The plane passes through the middle of the top face, and shaves a wedge off one half of it.
#[test]
fn planes_that_are_nearly_flush() {
    for slope in [1e-5, 1e-8, 1e-11] {
        let shaved = move |[]: [Real; 0]| {
            (cuboid([2.0; 3]).translate([-1, -1, -2]) & half_space([slope, 0.0, 1.0], 0.0))
                .rotate_about([3, 1, 2], 33.0)
        };
        Verdict::default().expect(&Design::new([], shaved), Measure::Volume, 8.0 - slope, &[]);
    }
}
