//! Parts under affine maps.

use std::f64::consts::PI;

use super::*;

const CUBE: (&str, &str) = ("block.scad", "cube(1);");

#[test]
fn p8_three_blocks_have_the_least_polar_moment() {
    let found = optimum(&example("stacked_blocks"));
    assert_close(found.objective.unwrap(), 18.4031996698, 1e-10);
    let wanted = [
        ("A.scale.x", 2.43990750191),
        ("A.scale.z", 1.34382668962),
        ("B.scale.x", 1.92678895486),
        ("B.scale.y", 2.03049973868),
    ];
    for (name, size) in wanted.into_iter().chain([("C.scale.y", 1.70715236781), ("C.scale.z", 0.304013988512)]) {
        assert_close(found.variable(name).unwrap().value, size, 1e-6);
    }
    // The hinge ties its length to B's, and every shift follows.
    assert_eq!(found.variables.len(), 8);
}

#[test]
fn p7_a_tetrahedron_becomes_regular_under_any_map() {
    let model =
        "polyhedron([[1, 0, 0], [4, 1, 0], [2, 3, 1], [1, 1, 3]], [[0, 1, 2], [0, 3, 1], [1, 3, 2], [0, 2, 3]]);";
    let text = "minimize = '(inertia_origin.xx + inertia_origin.yy + inertia_origin.zz) / 2'\nsubject_to = 'volume == 3.5'\n\
        parts.T = { model = 'p.scad', free = ['scale', 'shear', 'shift'] }";
    assert_close(optimum(&open(text, &[("p.scad", model)], &[])).objective.unwrap(), 2.51739966143, 1e-9);
}

#[test]
fn a_rigid_lid_sits_on_a_sheared_box() {
    let text = r#"parameters = { height = 2, lean = 0.5, slope = 20 }
        [parts]
        box = { model = "block.scad", free = [], scale = [3, 1, "height"], shear = [0, "lean", 0], turn = [0, "slope", 0], points = { top = [0, 0, 1], far = [1, 0, 1] } }
        lid = { model = "block.scad", points = { foot = [0, 0, 0], knob = [0, 0, 1] }, shift = [1, 0, 2] }
        [assembly]
        constraints = ["against(lid.foot, -z, box.top, z)", "fit(lid.foot, x, box.top, x)", "distance(lid.foot, box.far) = 2.5"]"#;
    let (study, all) = (open(text, &[CUBE], &[]), [("height", 2.0), ("lean", 0.5), ("slope", 20.0)]);
    assert_follows(&estimate(&study, "lid.knob.z"), all, |[height, lean, slope]| {
        let (sin, cos) = slope.sin_cos_degrees();
        (height + 1.0) * cos - (lean * height + 0.5) * sin
    });
    assert_follows(&estimate(&study, "area"), all, |[height, lean, _]| {
        12.0 + 6.0 * height + 2.0 * height * lean.hypot(1.0)
    });
    assert_eq!(estimate(&study, "freedoms").value, 0.0);
}

#[test]
fn a_round_can_has_the_least_area_for_its_volume() {
    let text = "minimize = 'area'\nsubject_to = 'volume == 2 * pi'\nparameters = { r = 2, h = 1 }\nvariables = { r = [0.1, 9], h = [0.1, 9] }\n\
        parts.can = { model = 'can.scad', free = [], scale = ['r', 'r', 'h'] }";
    assert_close(
        optimum(&open(text, &[("can.scad", "cylinder(r = 1, h = 1);")], &[])).objective.unwrap(),
        6.0 * PI,
        1e-9,
    );
}

#[test]
fn a_part_turns_about_the_axis_that_holds_it() {
    let text = "parts.A = { model = 'block.scad', free = [], points = { top = [0.5, 0.5, 1] } }\n\
        parts.B = { model = 'block.scad', points = { foot = [0, 0, 0] } }\n\
        assembly.constraints = ['against(A.top, z, B.foot, -z)', 'fit(A.top, z, B.foot, z)']";
    assert_follows(&estimate(&open(text, &[CUBE], &["B.turn.z=0"]), "centroid.x"), [("B.turn.z", 0.0)], |[turn]| {
        let (sin, cos) = turn.sin_cos_degrees();
        0.5 + 0.25 * (cos - sin)
    });
}
