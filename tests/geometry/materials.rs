//! Parts of several materials, and densities that vary.

use std::f64::consts::{PI, TAU};

use shapegrad::{Axis, Design, Measure, Options, Real, Solid, cuboid, cylinder, disc, rectangle, superellipsoid};

use crate::verdict::{Verdict, measure, smooth};

#[test]
fn an_interface_is_an_active_boundary() {
    let block = Design::new([("r", 3.0), ("at", 25.0), ("steel", 7.8)], |[r, at, steel]| {
        cuboid([40.0, 20.0, 10.0]).material(1.2) | cylinder(r, 10.0).translate((at, 10.0, 0.0)).material(steel)
    });
    let (pin, by_r) = (6.6 * 90.0 * PI, 6.6 * 60.0 * PI);
    let mass = 9600.0 + pin;
    let shift = [smooth("r", 5.0 * by_r * 9600.0 / (mass * mass)), smooth("at", pin / mass)];
    Verdict::default()
        .expect(&block, Measure::Volume, 8000.0, &[smooth("r", 0.0)])
        .expect(&block, Measure::Mass, mass, &[smooth("r", by_r), smooth("at", 0.0), smooth("steel", 90.0 * PI)])
        .expect(&block, Measure::Centroid(Axis::X), 20.0 + 5.0 * pin / mass, &shift)
        .expect(
            &block,
            Measure::InertiaAboutOrigin(Axis::Z, Axis::Z),
            6.4e6 + pin * 729.5,
            &[smooth("at", 50.0 * pin)],
        );
}

#[test]
fn the_later_and_the_inner_material_win() {
    let (a, b) = (|| rectangle([2.0, 1.0]), || rectangle([2.0, 1.0]).translate([1.0, 0.0]));
    let far = || rectangle([1.0; 2]).translate([9.0, 0.0]);
    let rows: [(Solid, f64); 8] = [
        (a().material(2.0) | b().material(5.0), 12.0),
        (b().material(5.0) | a().material(2.0), 9.0),
        (a().material(2.0) | (b().material(5.0) | far()), 12.5),
        (a().material(2.0) | b(), 4.5),
        ((a().material(2.0) | b()).material(3.0), 7.0),
        (a().material(2.0) - b().material(5.0), 2.0),
        (a().material(2.0) & b().material(5.0), 5.0),
        ((a().material(2.0) | b()).extrude(2.0).scale([1.0, 3.0, 1.0]), 27.0),
    ];
    for (solid, mass) in rows {
        let part = Design::new([], move |[]| solid.clone()).build().unwrap();
        let found = measure(&part, Measure::Mass, &Options::default().density(0.5));
        assert!((found.value - mass).abs() <= found.error + 1e-14 && found.within_tolerance, "{found} for {mass}");
    }
}

#[test]
fn a_graded_density_moves_with_its_solid() {
    let bar = Design::new([("k", 0.5), ("at", 3.0)], |[k, at]| {
        cuboid([2.0, 1.0, 1.0]).graded_material(|[x, _, _]| 1.0 + k * x).translate((at, 0.0, 0.0))
    });
    let plate = Design::new([("r", 1.0)], |[r]| disc(r).graded_material(|[x, y, _]| (-x * x - y * y).exp()));
    let tube = Design::new([("r", 2.0)], |[r]| rectangle((r, 1.0)).graded_material(|[x, _, _]| x * x).revolve());
    Verdict::default()
        .expect(&bar, Measure::Mass, 3.0, &[smooth("k", 2.0), smooth("at", 0.0)])
        .expect(&bar, Measure::Centroid(Axis::X), 3.0 + 10.0 / 9.0, &[smooth("k", 4.0 / 27.0), smooth("at", 1.0)])
        .expect(&plate, Measure::Mass, PI * (1.0 - (-1f64).exp()), &[smooth("r", TAU / 1f64.exp())])
        .expect(&tube, Measure::Mass, 8.0 * PI, &[smooth("r", 16.0 * PI)]);
}

#[test]
fn an_implicit_solid_may_be_an_insert() {
    let design = Design::new([("r", 1.0)], |[r]| {
        cuboid([4.0; 3]) | superellipsoid([r; 3], 2.0).translate([2.0; 3]).material(4.0)
    });
    Verdict::default().expect(&design, Measure::Mass, 64.0 + 4.0 * PI, &[smooth("r", 12.0 * PI)]);
}

#[test]
fn densities_that_would_be_wrong_or_lost_are_refused() {
    let block = || cuboid([1.0; 3]);
    for solid in [
        block().material(-1.0),
        block().material(f64::NAN),
        block().material(2.0).hull(),
        block().graded_material(|[x, _, _]: [Real; 3]| x - 0.5),
    ] {
        assert!(solid.error().is_some());
    }
}
