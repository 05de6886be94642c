//! Second derivatives, against closed forms.

use std::f64::consts::{PI, TAU};

use shapegrad::{
    Axis, Design, Integrand, Measure, Options, Real, cuboid, cylinder, disc, implicit, polyhedron, rectangle, sphere,
    torus,
};

use crate::verdict::{Verdict, measure};

/// Each entry is NaN if it must be missing.
fn expect(design: &Design, what: Measure, entries: &[(&str, &str, f64)]) {
    let (found, mut verdict) =
        (measure(&design.build().unwrap(), what, &Options::default().with_hessian()), Verdict::default());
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
        verdict.require(error <= 1e-7 * scale, || format!("by {a} and {b}: an error of {error:e}"));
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
fn meshes_have_them_and_tangent_joins_are_declined() {
    let rounded = Design::new([("r", 0.5), ("a", 2.0)], |[r, a]| cuboid([a; 3]).minkowski(sphere(r)));
    expect(&rounded, Measure::Volume, &[("r", "r", f64::NAN), ("r", "a", f64::NAN)]);
    let corner = Design::new([("a", 2.0), ("b", 3.0)], |[a, b]| {
        let o = Real::ZERO;
        polyhedron([[o, o, o], [a, o, o], [o, b, o], [o, o, a]], [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
    });
    expect(&corner, Measure::Volume, &[("a", "a", 1.0), ("a", "b", 2.0 / 3.0), ("b", "b", 0.0)]);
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
