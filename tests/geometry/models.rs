//! Whole OpenSCAD models, most of them built around one degeneracy, against the values in `models/expected.txt`.

use shapegrad::scad::{self, Model};
use shapegrad::{Axis, Design, Integrand, Measure, Options};

use crate::verdict::{NONE, Verdict};

const EXPECTED: &str = include_str!("models/expected.txt");

pub fn load(file: &str) -> Design {
    let path = format!("{}/tests/geometry/models/{file}", env!("CARGO_MANIFEST_DIR"));
    Model::open(path, &scad::Options::default()).unwrap().design(&[]).unwrap()
}

fn measure_named(name: &str) -> Measure {
    match name {
        "volume" => Measure::Volume,
        "area" => Measure::Area,
        "perimeter" => Measure::Perimeter,
        "centroid.x" => Measure::Centroid(Axis::X),
        "centroid.y" => Measure::Centroid(Axis::Y),
        "centroid.z" => Measure::Centroid(Axis::Z),
        "inertia.zz" => Measure::Inertia(Axis::Z, Axis::Z),
        "inertia_origin.zz" => Measure::InertiaAboutOrigin(Axis::Z, Axis::Z),
        "integral(1/(x^2+y^2))" => Measure::Integral(Integrand::new([], |[x, y, _], []| 1.0 / (x * x + y * y))),
        _ => panic!("no measure is named {name}"),
    }
}

pub fn listed_cases() -> impl Iterator<Item = &'static str> {
    EXPECTED.lines().filter_map(|line| line.strip_prefix("case ")?.split(' ').next())
}

/// A case's design, and each of its keys with the numbers that are expected.
pub fn read_case(case: &str) -> (Design, Vec<(&'static str, &'static str)>) {
    let heading = format!("case {case} ");
    let mut lines = EXPECTED.lines().skip_while(|line| !line.starts_with(&heading)).take_while(|line| !line.is_empty());
    let mut words = lines.next().unwrap().split(' ').skip(2);
    let mut design = load(words.next().unwrap());
    for (name, value) in words.map(|word| word.split_once('=').unwrap()) {
        design.set(name, value.parse().unwrap()).unwrap();
    }
    (design, lines.map(|line| line.split_once(": ").unwrap()).collect())
}

fn check(case: &str) {
    let (design, rows) = read_case(case);
    let names: Vec<&str> = rows.iter().map(|row| row.0).filter(|key| !key.contains(" by ")).collect();
    let measures: Vec<Measure> = names.iter().copied().map(measure_named).collect();
    let results = design.build().unwrap().measure(&measures, &Options::default()).unwrap();
    let result = |name: &str| results[names.iter().position(|own| *own == name).unwrap()].as_ref().unwrap();

    let mut verdict = Verdict::default();
    for &(key, numbers) in &rows {
        let (wanted, margin) = match numbers.split_once(' ') {
            Some((wanted, margin)) => (wanted.parse().unwrap(), margin.parse().unwrap()),
            None => (NONE, 0.0),
        };
        let Some((name, parameter)) = key.trim_start_matches("left ").split_once(" by ") else {
            verdict.near(key, result(key).value, wanted, margin);
            verdict.require(result(key).within_tolerance, || format!("{key}: {} misses the tolerance", result(key)));
            continue;
        };
        let (rate, warnings) = (result(name).derivative(parameter), &result(name).warnings);
        verdict.side(key, if key.starts_with("left ") { rate.left } else { rate.right }, wanted, margin, warnings);
        let has_two_sides = rows.iter().any(|row| row.0 == format!("left {name} by {parameter}"));
        verdict.require(has_two_sides || !rate.is_kink(), || format!("{key}: a false kink, {rate}"));
    }
}

macro_rules! cases {
    ($($(#[$attribute:meta])* $name:ident,)*) => {
        $(#[test] $(#[$attribute])* fn $name() { check(stringify!($name)); })*

        #[test]
        fn every_case_is_run() {
            assert_eq!(listed_cases().collect::<Vec<_>>(), [$(stringify!($name)),*]);
        }
    };
}

cases! {
    triangle,
    hole_inside,
    hole_touches_from_inside,
    hole_breaks_out,
    hole_nearly_gone,
    hole_touches_from_outside,
    hole_gone,
    touching_blocks,
    emerging_block,
    sliding_block,
    flush_hole,
    tricylinder,
    cross_drilled_shaft,
    viviani,
    bitten_sphere,
    cut_torus,
    thin_shell,
    far_pinhole,
    tangent_boss,
    sphere_minus_cube,
    tangent_holes,
    severed_shaft,
    long_tube,
    fillet_cutter,
    merged_holes,
    washer,
    hard_disk_arm,
    valve_block,
    flywheel,
    strut_lattice,
    perforated_plate,
}
