use std::f64::consts::PI;
use std::process::Stdio;

use serde_json::json;

use crate::folder::{BLIND_HOLE, Folder, assert_near, keys};

const CAN_VOLUME: f64 = PI * 400.0 * 50.0;

#[test]
fn the_usual_measures_come_with_every_derivative() {
    let result = Folder::with(&[]).json("measure can.scad --density 2");
    assert_eq!(keys(&result), ["dimension", "parameters", "exact", "warnings", "measures"]);
    assert_eq!(result["parameters"], json!({"r": 20.0, "h": 50.0}));
    let measures = &result["measures"];
    assert_eq!(keys(measures).len(), 21);
    assert_near(&measures["volume"]["value"], CAN_VOLUME, 1e-9);
    assert_near(&measures["area"]["gradient"]["r"], 2.0 * PI * (40.0 + 50.0), 1e-9);
    assert_near(&measures["mass"]["gradient"]["h"], 2.0 * PI * 400.0, 1e-9);
    assert_near(&measures["centroid.z"]["gradient"]["h"], 0.5, 1e-9);
    assert_near(&measures["inertia.zz"]["value"], CAN_VOLUME * 400.0, 1e-9);
    assert_eq!(measures["volume"]["kinks"], json!({}));
}

#[test]
fn a_sheet_has_area_and_perimeter() {
    let result = Folder::with(&[("sheet.scad", "size = [4, 3]; square(size);")]).json("measure sheet.scad --wrt size");
    assert_eq!(keys(&result["measures"])[..3], ["area", "perimeter", "mass"]);
    assert_near(&result["measures"]["area"]["gradient"]["size[0]"], 3.0, 1e-9);
    assert_near(&result["measures"]["perimeter"]["gradient"]["size[1]"], 2.0, 1e-9);
}

#[test]
fn expressions_follow_the_chain_rule() {
    let asked = ["-Volume/r", "integral(h*z^2)", "volume/initial(volume)", "integral((z-initial(centroid.z))^2)"];
    let result = Folder::with(&[]).json(&format!("measure can.scad -D r=2 -D h=3 --of {}", asked.join(" --of ")));
    assert_eq!(keys(&result["measures"]), asked);
    let wanted = [(-6.0 * PI, -2.0 * PI), (108.0 * PI, 144.0 * PI), (1.0, 1.0 / 3.0), (9.0 * PI, 9.0 * PI)];
    for (expression, (value, by_h)) in asked.into_iter().zip(wanted) {
        assert_near(&result["measures"][expression]["value"], value, 1e-9);
        assert_near(&result["measures"][expression]["gradient"]["h"], by_h, 1e-9);
    }
}

#[test]
fn a_computed_variable_follows_its_inputs_unless_it_is_named() {
    let folder = Folder::with(&[("a.scad", "a = 2; b = 3 * a; square([a, b]);")]);
    assert_near(&folder.json("measure a.scad")["measures"]["area"]["gradient"]["a"], 12.0, 1e-9);
    let gradient = &folder.json("measure a.scad --wrt b,a")["measures"]["area"]["gradient"];
    assert_eq!(keys(gradient), ["b", "a"]);
    assert_near(&gradient["a"], 6.0, 1e-9);
    assert_eq!(folder.json("measure a.scad --no-gradient")["measures"]["area"]["gradient"], json!({}));
}

#[test]
fn kinks_of_the_solid_and_of_a_formula_show_both_sides() {
    let folder = Folder::with(&[("hole.scad", BLIND_HOLE)]);
    let measures = &folder.json("measure hole.scad --of volume --of max(t,h)")["measures"];
    assert_near(&measures["volume"]["kinks"]["h"]["left"], -4.0 * PI, 1e-9);
    assert_near(&measures["volume"]["gradient"]["h"], 0.0, 1e-9);
    assert_eq!(measures["max(t,h)"]["kinks"]["t"], json!({"left": 0.0, "right": 1.0}));

    let table = folder.run("measure hole.scad --of volume");
    assert!(table.has_row(&["volume", "349.734517543"]), "{}", table.stdout);
    assert!(table.has_row(&["h", "0*"]) && table.has_row(&["volume", "h", "-12.56637", "0"]), "{}", table.stdout);
}

#[test]
fn a_formula_kinks_where_its_measures_tie_within_their_errors() {
    let folder = Folder::with(&[("a.scad", "s = 0; k = 1; translate([s, 0]) rotate(17) scale([k, 1]) circle(2);")]);
    let asked = "--of abs(centroid.x) --of max(inertia.xx,inertia.yy) --of abs(centroid.x-1e-9)";
    let measures = &folder.json(&format!("measure a.scad {asked}"))["measures"];
    assert_near(&measures["abs(centroid.x)"]["kinks"]["s"]["left"], -1.0, 1e-9);
    assert_near(&measures["abs(centroid.x)"]["kinks"]["s"]["right"], 1.0, 1e-9);
    assert_eq!(measures["abs(centroid.x-1e-9)"]["kinks"], json!({}));
    // The ellipse's moments are 4πk and 4πk³, turned by 17 degrees.
    let swing = 4.0 * PI * 34f64.to_radians().cos();
    assert_near(&measures["max(inertia.xx,inertia.yy)"]["kinks"]["k"]["left"], 8.0 * PI - swing, 1e-9);
    assert_near(&measures["max(inertia.xx,inertia.yy)"]["kinks"]["k"]["right"], 8.0 * PI + swing, 1e-9);
}

#[test]
fn what_does_not_exist_is_null_with_a_warning() {
    let folder = Folder::with(&[]);
    let result = folder.json("measure can.scad --of ln(-volume) --of sqrt(r-20)");
    assert_eq!(result["measures"]["ln(-volume)"]["value"], json!(null));
    assert_eq!(result["measures"]["ln(-volume)"]["gradient"], json!({"r": null, "h": null}));
    assert_eq!(result["measures"]["sqrt(r-20)"]["gradient"], json!({"r": null, "h": 0.0}));
    assert_eq!(result["warnings"].as_array().unwrap().len(), 2);
    assert_eq!(folder.run("measure can.scad --of ln(-volume) --strict").code, Some(2));
}

#[test]
fn a_study_lends_its_material_objective_and_constraints() {
    let study = "model = 'can.scad'\nminimize = 'mass / h'\nsubject_to = '1 <= r <= h'\n[material]\ndensity = '1 / 4'";
    let folder = Folder::with(&[("can.toml", study)]);
    let measures = &folder.json("measure can.toml")["measures"];
    assert_eq!(keys(measures)[21..], ["mass / h", "1 <= r", "r <= h"]);
    assert_near(&measures["mass / h"]["value"], 100.0 * PI, 1e-9);
    assert_near(&measures["r <= h"]["value"], -30.0, 1e-9);
    assert_near(&folder.json("measure can.toml --density 3")["measures"]["mass"]["value"], 3.0 * CAN_VOLUME, 1e-9);
}

#[test]
fn warnings_and_echoes_go_once_to_standard_error() {
    let folder = Folder::with(&[("a.scad", "r = 1; echo(r); sphere(r); no_such_module();")]);
    let run = folder.run("measure a.scad --json");
    assert_eq!(run.json(0)["warnings"].as_array().unwrap().len(), 1);
    assert_eq!((run.stderr.matches("ECHO: 1\n").count(), run.stderr.matches("warning: a.scad:1:").count()), (1, 1));
    let strict = folder.run("measure a.scad --strict");
    assert!(strict.code == Some(2) && strict.stderr.contains("error: a.scad:1:") && strict.stdout.is_empty());
}

#[test]
fn facets_can_be_kept_or_ignored() {
    let folder = Folder::with(&[("nut.scad", "circle(2, $fn = 6);")]);
    assert_near(&folder.json("measure nut.scad")["measures"]["area"]["value"], 6.0 * 3f64.sqrt(), 1e-9);
    assert_near(&folder.json("measure nut.scad --facets exact")["measures"]["area"]["value"], 4.0 * PI, 1e-9);
}

#[test]
fn a_tolerance_that_cannot_be_met_falls_short_with_results() {
    let run = Folder::with(&[]).run("measure can.scad --of volume --tol 1e-30 --json");
    assert_near(&run.json(1)["measures"]["volume"]["value"], CAN_VOLUME, 1e-9);
    assert!(run.stderr.contains("warning: `volume` did not meet the tolerance of 1e-30 in its value"), "{run:?}");
    assert!(run.stderr.contains("its derivatives by `r`, `h`"), "{run:?}");
}

#[test]
fn the_number_of_threads_changes_no_byte() {
    let folder = Folder::with(&[("arm.scad", include_str!("../../examples/hard_disk_arm.scad"))]);
    let [one, three] = [1, 3].map(|threads| folder.run(&format!("measure arm.scad --json --threads {threads}")));
    assert_eq!((one.code, one.stdout), (Some(0), three.stdout));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let folder = Folder::with(&[]);
    let output = folder.command("measure can.scad").stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn the_end_faces_of_a_sweep_are_named_after_its_line() {
    let folder = Folder::with(&[(
        "a.scad",
        "h = 1;\ntranslate([0, 0, 1]) linear_extrude(1) square(2);\nlinear_extrude(h) square(2);",
    )]);
    let run = folder.run("measure a.scad --of area");
    assert!(run.stderr.contains("`linear_extrude at a.scad:"), "{run:?}");
}

#[test]
fn an_approximated_shape_is_named_and_counted_in_the_errors() {
    let folder = Folder::with(&[("a.scad", "h = 10;\nlinear_extrude(h, twist = 90, scale = 0) square(4, true);")]);
    let result = folder.json("measure a.scad --of volume");
    assert!(result["exact"] == false && result["warnings"][0].as_str().unwrap().contains("a.scad:2"), "{result}");
    let [value, error] = ["value", "error"].map(|key| result["measures"]["volume"][key].as_f64().unwrap());
    assert!((value - 160.0 / 3.0).abs() <= error && error < 1.0, "{result}");
    assert!(folder.run("measure a.scad --of volume").has_row(&["Not", "exact:"]));
}
