//! Vectors and grids as one variable of a study.

use std::f64::consts::PI;

use serde_json::Value;

use crate::folder::{Folder, assert_near};

/// A plate whose length is the mean square distance of 5,000 computed numbers from `(i - j) / 100`, plus 1.
const PLATE: &str = "rows = 50;
values = [for (i = [0 : rows - 1]) [for (j = [0 : 99]) 0.5]]; // the grid
width = 3;
squares = [for (i = [0 : 49]) let (gaps = [for (j = [0 : 99]) values[i][j] - (i - j) / 100]) gaps * gaps];
square([1 + squares * [for (row = squares) 1] / 5000, width]);
";

/// A strip as long as the sum of four numbers, which are assigned as `value`.
fn strip(value: &str) -> String {
    format!("k = 1;\r\ng = {value}; // kept\r\nsquare([g[0][0] + g[0][1] + g[1][0] + g[1][1], 1]);\r\n")
}

#[test]
fn a_computed_grid_is_one_variable_and_is_written_back() {
    let study = "model = 'plate.scad'\nminimize = 'area'\n[variables]\nvalues = [-0.895, 2]\nwidth = [2, 5]\n";
    let folder = Folder::with(&[("plate.scad", PLATE), ("plate.toml", study)]);
    let run = folder.run("optimize plate.toml --write best.scad --write best.json");
    assert_eq!(run.code, Some(0), "{run:?}");
    // The 55 elements with `j - i >= 90` rest on the bound.
    assert!(run.has_row(&["vector", "elements"]) && run.has_row(&["values", "5000", "-0.895"]), "{}", run.stdout);
    assert!(run.stdout.lines().any(|line| line.split_whitespace().skip(5).eq(["55", "0"])), "{}", run.stdout);
    assert!(run.has_row(&["width", "2"]) && run.stdout.lines().count() < 20 && !run.stderr.contains("values["));

    let held: f64 = (90..100).map(|k| f64::from(100 - k) * (f64::from(k) / 100.0 - 0.895).powi(2)).sum();
    for model in ["best.scad", "plate.scad -p best.json"] {
        let found = folder.json(&format!("measure {model} --of area --wrt values"));
        assert_near(&found["measures"]["area"]["value"], 2.0 * (1.0 + held / 5000.0), 1e-9);
        assert_near(&found["parameters"]["values[40][7]"], 0.33, 1e-5);
    }
    assert_eq!(String::from_utf8(folder.read("best.scad")).unwrap().lines().count(), PLATE.lines().count() + 49);
}

/// The polygon of least perimeter for its area, with its corners on evenly spaced rays, is the regular one.
#[test]
fn a_long_vector_of_radii_becomes_a_regular_polygon() {
    let model = "r = [for (i = [0 : 119]) 10 + 2 * cos(9 * i)];
        polygon([for (i = [0 : 119]) r[i] * [cos(3 * i), sin(3 * i)]]);";
    let folder = Folder::with(&[("star.scad", model)]);
    let found = folder.json("optimize star.scad --minimize perimeter --subject-to area==300 --vary r=1:20");
    assert_near(&found["objective"], (4.0 * 120.0 * 300.0 * (PI / 120.0).tan()).sqrt(), 1e-7);
    assert_eq!(found["history"][0]["parameters"]["r[0]"], 12.0);
}

#[test]
fn a_written_grid_keeps_its_layout_and_a_computed_one_becomes_a_literal() {
    let cases = [
        ("[[1, /* a */ 2],  [3, 2]]", "[[4, /* a */ 4],  [4, 4]]"),
        ("[for (i = [1, 2]) [i, k]]", "[[4, 4],\r\n    [4, 4]]"),
        ("let (row = [1, 2]) [row, row]", "[[4, 4],\r\n    [4, 4]]"),
        ("concat([[1, 2]], [[k, 3]])", "[[4, 4],\r\n    [4, 4]]"),
    ];
    for (before, after) in cases {
        let folder = Folder::with(&[("strip.scad", &strip(before))]);
        folder.json("optimize strip.scad --maximize area --vary g=0:4 --write out.scad --write out.json");
        assert_eq!(String::from_utf8(folder.read("out.scad")).unwrap(), strip(after));
        let sets: Value = serde_json::from_slice(&folder.read("out.json")).unwrap();
        assert_eq!(sets["parameterSets"]["optimized"], serde_json::json!({"g": "[[4, 4], [4, 4]]"}));
    }
}

#[test]
fn part_of_a_computed_grid_has_no_text_to_replace() {
    let folder = Folder::with(&[("strip.scad", &strip("[for (i = [1, 2]) [i, k]]"))]);
    let run = folder.run("optimize strip.scad --maximize area --vary g[0]=0:4 --write out.scad");
    assert!(run.code == Some(2) && run.stderr.contains("vary all of `g`"), "{run:?}");
    folder.json("optimize strip.scad --maximize area --vary g[0]=0:4 --write out.json");
    assert_near(&folder.json("measure strip.scad -p out.json")["measures"]["area"]["value"], 11.0, 1e-12);
}

#[test]
fn elements_outside_their_bounds_share_a_warning_and_later_bounds_win() {
    let folder = Folder::with(&[("strip.scad", &strip("[[7, 8], [9, 1]]"))]);
    let found = folder.json("optimize strip.scad --maximize area --vary g=0:4 --vary g[1][1]=0:2");
    assert_near(&found["objective"], 14.0, 1e-12);
    assert_eq!(found["warnings"].as_array().unwrap().len(), 1);
    assert!(found["warnings"].to_string().contains("3 elements of `g`"));
}

#[test]
fn a_grid_beyond_the_limit_is_refused() {
    let folder = Folder::with(&[("huge.scad", "g = [for (i = [0 : 500]) [for (j = [0 : 500]) 1]]; square(g[0][0]);")]);
    let run = folder.run("optimize huge.scad --maximize area --vary g=0:4");
    assert!(run.code == Some(2) && run.stderr.contains("limit of 250000"), "{run:?}");
}
