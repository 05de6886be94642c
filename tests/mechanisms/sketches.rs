//! Sketches as solids, and as the source of a model's parameters.

use std::f64::consts::PI;

use shapegrad::mechanism::{Sketch, region};
use shapegrad::{Design, Measure, Real};

use super::*;

const LEVER: &str = include_str!("../../examples/lever.toml");
const TRIANGLE: &str = r#"
[parameters]
base = 4
side = 3
[sketch]
points = { A = [1, 0], B = [5, 0.3], C = [5, 3] }
lines = { ab = ["A", "B"], bc = ["B", "C"], ca = ["C", "A"] }
constraints = ["fixed(A)", "horizontal(ab)", "length(ab) = base", "perpendicular(ab, bc)", "distance(B, C) == side"]
"#;
const SIDES: [(&str, f64); 2] = [("base", 4.0), ("side", 3.0)];

fn lever_area([hub, tip, span, bore]: [Real; 4]) -> Real {
    let tilt = ((hub - tip) / span).asin();
    (hub + tip) * span * tilt.cos() + hub * hub * (0.5 * PI + tilt) + tip * tip * (0.5 * PI - tilt)
        - PI * (bore * bore + 9.0)
}

#[test]
fn an_extruded_sketch_has_the_volume_of_its_tangents_and_arcs() {
    for (defines, tip) in [(["tip=9"], 9.0), (["tip=16"], 16.0), (["tip=24"], 24.0)] {
        let found = estimate(&open(LEVER, &[], &defines), "volume");
        assert_follows(&found, [("hub", 16.0), ("tip", tip), ("span", 90.0), ("bore", 6.0)], |x| 1.5 * lever_area(x));
    }
}

#[test]
fn the_lever_is_optimised() {
    let found = optimum(&example("lever"));
    let values = ["hub", "tip", "span", "bore"].map(|name| found.variable(name).unwrap().value);
    assert_close(found.objective.unwrap(), 1.5 * lever_area(values.map(Real::from)).value(), 1e-12);
    // Material does most at the far end, so the hub is as small and the lever as long as they may be.
    assert!(found.constraints[0].active && values[0] == 10.0 && values[2] == 110.0, "{values:?}");
}

#[test]
fn a_revolved_sketch_obeys_pappus() {
    let found = estimate(&open(&format!("{TRIANGLE}revolve = 360"), &[], &[]), "volume");
    assert_follows(&found, SIDES, |[base, side]| PI * base * side * (1.0 + 2.0 * base / 3.0));
}

#[test]
fn a_sketch_sets_a_model_and_a_mechanism() {
    let text = format!(
        "model = 'rod.scad'\n{TRIANGLE}[set]\nsize = ['ca.length', 'C.y']\n[bodies]\nground.points = {{ O = [0, 0] }}\n\
        arm = {{ points = {{ O = [0, 0], T = ['ca.length', 0] }}, model = 'sketch' }}\n[mechanism]\ndrive = {{ O = 30 }}"
    );
    let study = open(
        &text,
        &[("rod.scad", "size = [1, 1]; depth = 2; cube([size.x, size.y, depth]);")],
        &["base=12", "side=5", "depth=3"],
    );
    let all = [("base", 12.0), ("side", 5.0), ("depth", 3.0)];
    assert_follows(&estimate(&study, "volume"), all, |[base, side, depth]| base.hypot(side) * side * depth);
    assert_follows(&estimate(&study, "T.y + arm.mass"), all, |[base, side, _]| {
        0.5 * base.hypot(side) + 0.5 * base * side
    });
}

#[test]
fn what_is_loose_follows_with_the_least_change() {
    let text = "parameters = { gap = 5 }\n[sketch]\npoints = { A = [0, 0], B = [4, 3] }\nweights = { A = 3 }\nconstraints = ['distance(A, B) = gap']";
    assert_follows(&estimate(&open(text, &[], &["gap=9"]), "B.x"), [("gap", 9.0)], |[gap]| {
        4.0 + 0.8 * 0.75 * (gap - 5.0)
    });
    let stepped = estimate(&open(&format!("{text}\nchange = 'shortest'"), &[], &["gap=9"]), "B.x");
    assert!((stepped.value - 6.4).abs() < 1e-12 && stepped.derivative("gap").right.is_none());
}

#[test]
fn redundant_constraints_are_named() {
    let found = measure(
        &open(&TRIANGLE.replace("\"fixed(A)\"", "\"fixed(A)\", \"vertical(bc)\""), &[], &[]),
        &["redundancies"],
    );
    assert!(
        found.warnings[0]
            .ends_with("1 condition is redundant among `vertical(bc)`, `horizontal(ab)`, `perpendicular(ab, bc)`"),
        "{:?}",
        found.warnings
    );
}

#[test]
fn a_sketch_works_inside_a_design_with_its_second_derivatives() {
    let design = Design::fallible([("radius", 2.0)], |x, _| {
        let mut sketch = Sketch::new();
        let [centre, from, to] = [[0.0, 0.0], [2.0, 0.1], [0.1, 2.0]].map(|at| sketch.point(at));
        let (arc, [first, second]) = (sketch.arc(from, to, centre), [from, to].map(|end| sketch.line(centre, end)));
        let _ = [
            sketch.fixed(centre),
            sketch.horizontal(first),
            sketch.angle(first, second, 250.0),
            sketch.radius(arc, x[0]),
        ];
        Ok(region(&sketch, &sketch.solve()?)?)
    });
    assert_follows(&design.measure(Measure::Area).unwrap(), [("radius", 2.0)], |[radius]| {
        radius * radius * PI * 250.0 / 360.0
    });
    let found = Study::new(design).measure(&Query::of(["area"]).with_hessian()).unwrap();
    let bend = found.get("area").unwrap().second_derivative("radius", "radius").unwrap();
    assert!((bend.value - PI * 250.0 / 180.0).abs() <= bend.error, "{bend:?}");
}

#[test]
fn the_area_of_a_nearly_flat_triangle_has_the_errors_of_its_corners() {
    let text = TRIANGLE
        .replace("\"perpendicular(ab, bc)\"", "\"length(ca) = long\"")
        .replace("side = 3", "side = 3\nlong = 5");
    for (define, [a, b, c]) in [("long=6.999999", [4.0, 3.0, 6.999999]), ("long=1.001", [4.0, 3.0, 1.001f64])] {
        let heron = 0.25 * ((a + b + c) * (a + b - c) * (c - (a - b)) * (c + (a - b))).sqrt();
        let found = estimate(&open(&text, &[], &[define]), "area");
        assert!((found.value - heron).abs() <= found.error && found.error < 1e-8, "{found} is not {heron}");
    }
}
