//! Models that use `shapegrad.scad`, and second derivatives.

use std::f64::consts::{PI, TAU};

use serde_json::Value;

use crate::folder::{BLIND_HOLE, Folder, assert_near};

const BALL: &str = "r = 2;\nimplicit(function(p) r * r - p * p, box = [[-3, -3, -3], [3, 3, 3]]);";

fn with_library(model: &str) -> Folder {
    Folder::with(&[("part.scad", &format!("use <shapegrad.scad>\n{model}\n"))])
}

/// The outcome of an example, and the folder in which its best design is `best.scad`.
fn optimum(example: &str) -> (Value, Folder) {
    let folder = Folder::with(&[]);
    for name in ["scad", "toml"].map(|kind| format!("{example}.{kind}")) {
        folder.write(&name, std::fs::read(format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap());
    }
    (folder.json(&format!("optimize {example}.toml --write best.scad")), folder)
}

#[test]
fn each_module_gives_its_shape() {
    let shapes = [
        (BALL, 32.0 * PI / 3.0),
        ("linear_extrude(1) implicit(function(p) 1 - abs(p.x) - abs(p.y), [[-2, -2], [2, 2]]);", 2.0),
        ("superellipsoid(r = [3, 2, 1], n = 2);", 8.0 * PI),
        ("implicit(function(p) min(0, 3 - norm(p)), [[-4, -4, -4], [4, 4, 4]]);", 36.0 * PI),
        ("superellipsoid(3, 1);", 36.0),
        ("linear_extrude(2) spline([[1, 0], [0, 1], [-1, 0], [0, -1]]);", 6.1),
        ("linear_extrude(1) level_set([for (i = [0 : 4]) [for (j = [0 : 3]) 2.2 - i]], [[0, 0], [3, 5]]);", 8.5),
        // The walls are so thick that they fill the box.
        ("lattice(\"schwarz_p\", 2, function(p) 5 + p.x, [[0, 0, 0], [1, 2, 3]]);", 6.0),
        ("linear_extrude(1) blend(1) { square([9, 2], true); square([2, 9], true); }", 32.0 + 4.0 - PI),
        ("linear_extrude(1) blend(1) for (a = [0, 90]) rotate(a) square([9, 2], true);", 32.0 + 4.0 - PI),
    ];
    for (model, volume) in shapes {
        let found = with_library(model).json("measure part.scad --of volume");
        assert_near(&found["measures"]["volume"]["value"], volume, 1e-9);
        assert_eq!(found["exact"], true, "{model}");
    }
}

#[test]
fn an_interface_between_materials_moves_mass() {
    let model = "r = 3;\nmaterial(density = 2) cube([20, 20, 5], true);\nmaterial(function(p) 8 + p.z) cylinder(5, r, r, true);";
    let found = with_library(model).json("measure part.scad --of mass --of volume");
    assert_near(&found["measures"]["mass"]["value"], 4000.0 + 6.0 * 45.0 * PI, 1e-9);
    assert_near(&found["measures"]["mass"]["gradient"]["r"], 6.0 * 30.0 * PI, 1e-9);
    assert_near(&found["measures"]["volume"]["gradient"]["r"], 0.0, 1e-9);
}

#[test]
fn misuse_is_refused_at_its_line() {
    let square = "[[-2, -2], [2, 2]]";
    let faults = [
        (format!("implicit(3, {square});"), "a function of a point"),
        ("implicit(function(p) 1, [1, 2]);".into(), "two corners"),
        (format!("implicit(function(p) p, {square});"), "gives a number"),
        (format!("implicit(function(p) p.x > 0 ? 1 : -1, {square});"), "compare"),
        (format!("implicit(function(p) sqrt(p.x) - 1, {square});"), "not a number"),
        (format!("level_set([[1, 2, 3], [1, 2], [1, 2, 3]], {square});"), "equally long"),
        (format!("level_set([[1, 2], [1, 2]], {square});"), "3"),
        ("lattice(\"foam\", 1, 1, [[0, 0, 0], [1, 1, 1]]);".into(), "gyroid"),
        ("superellipsoid(1, 0.5);".into(), "exponent"),
        ("spline([[0, 0], [2, 2], [2, 0], [0, 2]]);".into(), "crosses or touches itself at (1, 1)"),
        ("material(\"steel\") cube(1);".into(), "density"),
        ("hull() material(2) cube(1);".into(), "materials"),
    ];
    for (model, cause) in faults {
        let run = with_library(&model).run("measure part.scad");
        assert!(run.code == Some(2) && run.stderr.contains("part.scad:2") && run.stderr.contains(cause), "{run:?}");
    }
}

#[test]
fn second_derivatives_are_printed() {
    let found = Folder::with(&[]).json("measure can.scad --of volume --hessian");
    let volume = &found["measures"]["volume"];
    for (first, second, wanted) in
        [("r", "r", 50.0 * TAU), ("r", "h", 20.0 * TAU), ("h", "r", 20.0 * TAU), ("h", "h", 0.0)]
    {
        assert_near(&volume["hessian"][first][second], wanted, 1e-9);
        assert!(volume["hessian_error"][first][second].as_f64().unwrap() < 1e-6);
    }
    let table = with_library(BALL).run("measure part.scad --of volume --hessian");
    assert!(table.has_row(&["second", "derivatives", "of", "volume", "r"]), "{table:?}");
    assert!(table.stdout.matches("50.2654").count() == 2, "{table:?}");
}

#[test]
fn a_kink_has_no_second_derivative() {
    let run = Folder::with(&[("hole.scad", BLIND_HOLE)]).run("measure hole.scad --of volume --hessian --json");
    let found: Value = serde_json::from_str(&run.stdout).unwrap();
    assert!(found["measures"]["volume"]["hessian"]["h"]["h"].is_null() && run.stderr.contains("second"), "{run:?}");
}

#[test]
fn the_library_is_installed_but_never_over_another_file() {
    let folder = Folder::with(&[("taken/shapegrad.scad", "// mine\n")]);
    for _ in 0..2 {
        assert_eq!(folder.run("install-library new/libraries").code, Some(0));
        assert_eq!(folder.read("new/libraries/shapegrad.scad"), include_bytes!("../../library/shapegrad.scad"));
    }
    assert_eq!(folder.run("install-library taken").code, Some(2));
    assert_eq!(folder.read("taken/shapegrad.scad"), b"// mine\n");
}

#[test]
fn free_form_parts_are_exported_and_reported() {
    let folder = with_library(BALL);
    for command in
        ["export part.scad -o part.stl", "export part.scad -o part.png", "measure part.scad --report part.html"]
    {
        assert_eq!(folder.run(command).code, Some(0), "{command}");
    }
    assert_near(&folder.json("measure part.stl --of volume")["measures"]["volume"]["value"], 32.0 * PI / 3.0, 1e-3);
}

#[test]
fn the_ellipse_becomes_round() {
    let (found, _) = optimum("round_ellipse");
    // A spline through the corners of a regular polygon bends by 3 / (2 + cos θ) times its chords' turning, at the speed
    // 3 cos(θ / 2) / (2 + cos θ).
    let step = TAU / 16.0;
    let radius = (2.0 + step.cos()) / (3.0 * (step / 2.0).cos().powi(2));
    (0..5).for_each(|index| assert_near(&found["parameters"][format!("radii[{index}]")], radius, 1e-7));
}

#[test]
fn the_blend_finds_its_cheapest_radius() {
    let (found, _) = optimum("blended_boss");
    // By Pappus, a fillet adds the volume 2π (6 a r² + b r³) and the area 2π (6 c r + d r²).
    let (a, b, c, d) = (1.0 - PI / 4.0, 5.0 / 6.0 - PI / 4.0, PI / 2.0 - 2.0, PI / 2.0 - 1.5);
    let (square, linear, constant) = (3.0 * b, 12.0 * a + 8.0 * d, 24.0 * c);
    let best = ((linear * linear - 4.0 * square * constant).sqrt() - linear) / (2.0 * square);
    assert_near(&found["parameters"]["fillet"], best, 1e-5);
}

#[test]
fn two_blobs_merge_into_a_disc() {
    let (_, folder) = optimum("merging_blobs");
    assert_eq!(folder.json("measure merging_blobs.scad --of area --no-gradient --pieces")["pieces"], 2);
    let end = folder.json("measure best.scad --of perimeter/sqrt(area) --no-gradient --pieces");
    assert_eq!(end["pieces"], 1);
    assert_near(&end["measures"]["perimeter/sqrt(area)"]["value"], 2.0 * PI.sqrt(), 1e-4);
}

#[test]
fn the_bracket_reaches_its_mass_and_centroid() {
    let end =
        optimum("gyroid_bracket").1.json("measure best.scad --density 2.7e-3 --of mass --of centroid.x --no-gradient");
    assert_near(&end["measures"]["mass"]["value"], 7.5, 1e-7);
    assert_near(&end["measures"]["centroid.x"]["value"], 10.6, 1e-7);
}
