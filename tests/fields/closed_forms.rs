//! Each kind of load, support and material, on a problem whose solution is known.

use std::f64::consts::{PI, TAU};

use shapegrad::physics::{Condition, Physics, Place};
use shapegrad::{Design, rectangle};

use super::*;

const RING: &str =
    "a = 1; b = 2;\nintersection() { square(9); difference() { circle(b); tagged(\"bore\") circle(a); } }";
const QUARTER: &str = "[[fixed]]\nfacing = [-1, 0]\naxes = \"x\"\n[[fixed]]\nfacing = [0, -1]\naxes = \"y\"\n";
const RADII: [(&str, f64); 2] = [("a", 1.0), ("b", 2.0)];

#[test]
fn a_thick_cylinder_in_plane_stress_and_in_plane_strain() {
    for (plane, young, poisson) in [("stress", 1000.0, 0.3), ("strain", 1000.0 / 0.91, 0.3 / 0.7)] {
        let study =
            study(RING, &format!("{SHEET}plane = \"{plane}\"\n{QUARTER}[[load]]\ntag = \"bore\"\npressure = 1"));
        let radial = |[a, b]: [f64; 2], r: f64| {
            a * a / (b * b - a * a) * ((1.0 - poisson) * r + (1.0 + poisson) * b * b / r) / young
        };
        assert_follows(&estimate(&study, "compliance"), RADII, |own| 0.5 * PI * own[0] * radial(own, own[0]));
        assert_follows(&estimate(&study, "displacement(0.9, 1.2)"), RADII, |own| radial(own, 1.5));
        assert_follows(&estimate(&study, "displacement.y(0.9, 1.2)"), RADII, |own| 0.8 * radial(own, 1.5));
    }
}

#[test]
fn a_spinning_ring_is_most_stressed_at_its_bore() {
    let study = study(RING, &format!("{SHEET}{QUARTER}[[load]]\nspin = 3"));
    assert_follows(&estimate(&study, "max_stress"), RADII, |[a, b]| 2.0 * 9.0 / 4.0 * (3.3 * b * b + 0.7 * a * a));
}

#[test]
fn a_hollow_ball_under_pressure() {
    let model = "a = 1; b = 2;\nintersection() { cube(9); difference() { sphere(b); tagged(\"bore\") sphere(a); } }";
    let planes = ["[-1, 0, 0]\naxes = \"x\"", "[0, -1, 0]\naxes = \"y\"", "[0, 0, -1]\naxes = \"z\""];
    let planes = planes.map(|own| format!("[[fixed]]\nfacing = {own}\n")).concat();
    let study = study(model, &format!("{SHEET}{planes}[[load]]\ntag = \"bore\"\npressure = 1"));
    let work = |[a, b]: [f64; 2]| {
        0.5 * PI * a.powi(3) * (0.4 * a.powi(3) + 0.65 * b.powi(3)) / (b.powi(3) - a.powi(3)) / 1000.0
    };
    assert_follows(&estimate(&study, "compliance"), RADII, work);
}

#[test]
fn load_cases_share_the_loads_that_have_no_name() {
    let loads = "[[load]]\ngravity = [5, 0]\n[[load]]\ncase = \"Pull\"\nfacing = [1, 0]\nforce = [3, 0]\n\
        [[load]]\ncase = \"push\"\nfacing = [1, 0]\ntraction = [-4, 0]";
    let bar = study(
        "l = 4; w = 0.5; square([l, w]);",
        &format!("{}[[fixed]]\nfacing = [-1, 0]\n{loads}", SHEET.replace("0.3", "0")),
    );
    // The integral of the squared tension, which grows from that at the end by the weight.
    let work = |[l, w]: [f64; 2], end: f64| w * ((end + 10.0 * l).powi(3) - end.powi(3)) / 30.0 / 1000.0;
    let found = bar.measure(&Query::default()).unwrap();
    assert_follows(found.get("compliance.pull").unwrap(), [("l", 4.0), ("w", 0.5)], |own| work(own, 3.0 / own[1]));
    assert_follows(found.get("compliance.push").unwrap(), [("l", 4.0), ("w", 0.5)], |own| work(own, -4.0));
}

#[test]
fn plane_strain_and_load_cases_can_be_set_in_rust() {
    let [left, bottom, right] =
        [[-1.0, 0.0], [0.0, -1.0], [1.0, 0.0]].map(|[x, y]| Place::default().facing([x, y, 0.0]));
    let physics = Physics::default().elastic(1000.0, 0.3).plane_strain();
    let physics =
        physics.with(Condition::Fixed([true, false, false]), left).with(Condition::Fixed([false, true, false]), bottom);
    let physics = physics.with_in_case("pull", Condition::Traction([4.0, 0.0, 0.0]), right);
    let bar = Study::new(Design::new([("l", 4.0), ("w", 0.5)], |[l, w]| rectangle([l, w]))).physics(physics);
    assert_follows(&estimate(&bar, "compliance.pull"), [("l", 4.0), ("w", 0.5)], |[l, w]| 16.0 * l * w * 0.91 / 1000.0);
}

#[test]
fn heat_passes_through_a_pipe_and_its_lagging() {
    let model = "a = 1; m = 1.4; b = 2;\ndifference() {\n union() { tagged(\"skin\") circle(b); material(conductivity = 20) circle(m); }\n\
        tagged(\"bore\") circle(a);\n}";
    let tables = "[material]\nconductivity = 0.5\n[[heat.flux]]\ntag = \"bore\"\npower = 7\n\
        [[heat.convection]]\ntag = \"skin\"\ncoefficient = 3\nambient = 1";
    let inside = |[m, b]: [f64; 2]| 1.0 + 7.0 / TAU * ((m / 1.2).ln() / 20.0 + (b / m).ln() / 0.5 + 1.0 / (3.0 * b));
    assert_follows(&estimate(&study(model, tables), "temperature(1.2, 0)"), [("m", 1.4), ("b", 2.0)], inside);
}

#[test]
fn a_bar_of_two_materials_stretches_and_rings() {
    let model = "l = 4; j = 1.5;\ncube([l, 1, 0.8]); material(young = 4000, density = 0.5) cube([j, 1, 0.8]);";
    let sides = [
        "[0, -1, 0]\naxes = \"y\"",
        "[0, 1, 0]\naxes = \"y\"",
        "[0, 0, -1]\naxes = \"z\"",
        "[0, 0, 1]\naxes = \"z\"",
        "[-1, 0, 0]",
    ];
    let sides = sides.map(|own| format!("[[fixed]]\nfacing = {own}\n")).concat();
    let bar =
        study(model, &format!("{}{sides}[[load]]\nfacing = [1, 0, 0]\nforce = [2, 0, 0]", SHEET.replace("0.3", "0")));
    let (found, lengths) = (measure(&bar, &["compliance", "frequency.1"]), [("l", 4.0), ("j", 1.5)]);
    assert_follows(found.get("compliance").unwrap(), lengths, |[l, j]| 4.0 / 0.8 * (j / 4000.0 + (l - j) / 1000.0));
    // The two have the same impedance, so a quarter of a period is the time that a wave takes along both.
    assert_follows(found.get("frequency.1").unwrap(), lengths, |[l, j]| {
        0.25 / (j / 8000f64.sqrt() + (l - j) / 500f64.sqrt())
    });
}

#[test]
fn materials_that_abut_and_overhang_act_as_one_solid() {
    let blocks = |second: &str| format!("j = 1; square([j, 1]); {second} translate([j, 0.3]) square([2 - j, 1]);");
    let [one, two] = ["", "material(young = 1000.000001)"]
        .map(|own| estimate(&study(&blocks(own), &format!("{SHEET}{CANTILEVER}")), "compliance"));
    assert!((one.value - two.value).abs() <= one.error + two.error, "{one} and {two}");
    let [one, two] = [one, two].map(|own| own.derivative("j"));
    assert!((one.smooth().unwrap() - two.smooth().unwrap()).abs() <= one.error + two.error, "{one:?} and {two:?}");
}

#[test]
fn the_two_equal_frequencies_of_a_square_post_are_a_kink() {
    let post = study("w = 1; cube([w, 1, 6]);", &format!("{SHEET}[[fixed]]\nfacing = [0, 0, -1]"));
    let found = measure(&post, &["frequency.1", "frequency.2"]);
    let [first, second] = ["frequency.1", "frequency.2"].map(|name| found.get(name).unwrap());
    // By beam theory, one mode's frequency is in proportion to the width, and the other's does not depend on it.
    let shares = |own: &Estimate| {
        [own.derivative("w").left, own.derivative("w").right].map(|side| (side.unwrap() / own.value).round())
    };
    assert_eq!([shares(first), shares(second)], [[1.0, 0.0], [0.0, 1.0]]);
}

#[test]
fn turning_a_slender_beam_does_not_change_its_frequency() {
    let model = "a = 17; rotate(a) difference() { translate([-1, 0]) square([101, 1]); tagged(\"root\") translate([-2, -1]) square([2, 3]); }";
    assert_follows(
        &estimate(&study(model, &format!("{SHEET}[[fixed]]\ntag = \"root\"")), "frequency.2 / initial(frequency.2)"),
        [("a", 17.0)],
        |_| 1.0,
    );
}

#[test]
fn a_vtk_file_holds_the_field_at_its_points() {
    let fields = study(
        RING,
        "[material]\nconductivity = 1\n[[heat.fixed]]\ntag = \"bore\"\ntemperature = 3\n[heat]\nsource = 2",
    )
    .fields()
    .unwrap();
    let text = String::from_utf8(fields.vtk()).unwrap();
    let after = |header: &str| {
        text.lines()
            .skip_while(|line| !line.starts_with(header))
            .skip(1)
            .map(|line| line.split(' ').map(str::parse::<f64>).collect::<Result<Vec<_>, _>>())
            .map_while(Result::ok)
            .collect::<Vec<_>>()
    };
    let (points, temperatures) = (after("POINTS"), after("temperature 1"));
    assert!(points.len() > 1000 && points.len() == temperatures.len());
    for (point, found) in points.iter().zip(temperatures) {
        let r = point[0].hypot(point[1]);
        assert!((found[0] - (3.5 - 0.5 * r * r + 4.0 * r.ln())).abs() < 1e-2, "{found:?} at {point:?}");
    }
    let area = |corners: &Vec<f64>| {
        let [a, b, c, d] = [1, 2, 3, 4].map(|i| &points[corners[i] as usize]);
        0.5 * ((c[0] - a[0]) * (d[1] - b[1]) - (c[1] - a[1]) * (d[0] - b[0]))
    };
    assert!((after("POLYGONS").iter().map(area).sum::<f64>() / (0.75 * PI) - 1.0).abs() < 1e-2);
}

#[test]
fn a_stress_that_is_the_same_everywhere_has_its_derivative() {
    let bar =
        study("a = 3; b = 1; square([a, b]);", &format!("{SHEET}{QUARTER}[[load]]\nfacing = [1, 0]\nforce = [1, 0]"));
    assert_follows(&estimate(&bar, "max_stress"), [("a", 3.0), ("b", 1.0)], |[_, b]| 1.0 / b);
}

#[test]
fn a_load_on_a_support_goes_into_it() {
    let plate = study("a = 3; b = 1; square([a, b]);", &format!("{SHEET}{QUARTER}[[load]]\npressure = 1"));
    assert_follows(&estimate(&plate, "compliance"), [("a", 3.0), ("b", 1.0)], |[a, b]| 1.4 * a * b / 1000.0);
    let wasted =
        study("square(1);", &format!("{SHEET}[[fixed]]\nfacing = [-1, 0]\n[[load]]\nfacing = [-1, 0]\nforce = [0, 1]"));
    assert_eq!(
        measure(&wasted, &["compliance", "max_stress"])
            .readings
            .iter()
            .flat_map(|own| &own.estimate)
            .map(|own| own.value)
            .collect::<Vec<_>>(),
        [0.0; 2]
    );
}

#[test]
fn the_errors_of_slender_beams_include_rounding() {
    for length in [300.0f64, 1000.0, 5000.0] {
        let tables = format!(
            "{}[[fixed]]\nfacing = [-1, 0]\n[[load]]\nfacing = [1, 0]\nforce = [0, -1]",
            SHEET.replace("0.3", "0")
        );
        let found = estimate(&study(&format!("square([{length}, 1]);"), &tables), "compliance");
        // Timoshenko's beam.
        let wanted = (4.0 * length.powi(3) + 2.4 * length) / 1000.0;
        assert!((found.value - wanted).abs() <= found.error + 1e-6 * wanted, "{found} is not {wanted}");
        assert!(found.within_tolerance || found.warnings.concat().contains("rounding"), "{found:?}");
    }
}

/// The splines hold this field exactly, so all the error is that of the boundary's patches.
#[test]
fn a_heated_ball_is_within_its_error() {
    let tables = "[material]\nconductivity = 3\n[heat]\nsource = 5\n[[heat.fixed]]\nbox = [[-9, -9, -9], [9, 9, 9]]\ntemperature = 0\n";
    let found = estimate(&study("r = 1.5; sphere(r);", tables), "thermal_compliance");
    assert_follows(&found, [("r", 1.5)], |[r]| 4.0 * std::f64::consts::PI * 25.0 * r.powi(5) / (45.0 * 3.0));
}
