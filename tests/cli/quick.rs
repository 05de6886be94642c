//! Studies that need no file, the ranking of written numbers, and the flag that raises the limits.

use std::f64::consts::PI;

use serde_json::json;

use crate::folder::{Folder, assert_near, keys};

const TUBE: &str = "\
wall = 4; // [0.5:0.1:6]
size = [30, 20]; // [10:50]
bore = 10;
outer = bore + wall;
linear_extrude(size[1]) difference() { circle(outer); circle(bore); }
";

#[test]
fn a_study_may_be_given_on_the_command_line() {
    let folder = Folder::with(&[("tube.scad", TUBE)]);
    let result = folder.json("optimize tube.scad --minimize volume --subject-to inertia.zz>=4e5 --vary wall");
    assert_near(&result["parameters"]["wall"], (4e5 / (10.0 * PI) + 1e4).powf(0.25) - 10.0, 1e-7);

    for (flags, wanted) in [
        ("--maximize volume --vary wall,size[1]", json!({"wall": 6.0, "size[1]": 50.0})),
        ("--minimise volume+size[0] --vary size -D size=[20,20]", json!({"size[0]": 10.0, "size[1]": 10.0})),
        ("--minimize -volume --vary wall=1:5 --vary size.y=[15:25]", json!({"wall": 5.0, "size[1]": 25.0})),
        ("--minimize volume --vary outer=11:", json!({"outer": 11.0})),
    ] {
        assert_eq!(folder.json(&format!("optimize tube.scad {flags}"))["parameters"], wanted, "{flags}");
    }
    let fitted = folder.json("optimize tube.scad --maximize volume --subject-to size.x<=25 --vary wall");
    assert_near(&fitted["parameters"]["wall"], 2.5, 1e-8);
}

#[test]
fn a_study_file_may_leave_its_bounds_to_the_model() {
    let folder = Folder::with(&[("tube.scad", TUBE)]);
    for variables in ["variables = ['wall']", "variables = 'wall'", "[variables]\nwall = []"] {
        folder.write("a.toml", format!("model = 'tube.scad'\nminimize = 'volume'\n{variables}"));
        assert_eq!(folder.json("optimize a.toml")["parameters"], json!({"wall": 0.5}));
    }
    let changed = folder.json("optimize a.toml --maximize volume --vary wall=1:2 --vary size[1]");
    assert_eq!(changed["parameters"], json!({"wall": 2.0, "size[1]": 50.0}));
}

#[test]
fn a_quick_study_says_what_it_lacks() {
    let folder = Folder::with(&[("tube.scad", TUBE)]);
    for (flags, words) in [
        ("--minimize volume", &["no variables", "--vary", "`wall`"][..]),
        ("--vary wall", &["no objective", "--minimize"]),
        ("--minimize volume --vary bore", &["`bore` has no bounds", "--vary bore=", "// ["]),
        ("--minimize volume --vary wal", &["`wall`"]),
        ("--minimize volume --vary wall=5", &["wall=1:5"]),
        ("--minimize volume --vary wall=5:1", &["above its upper bound"]),
        ("--minimize volume --maximize area --vary wall", &["--maximize"]),
    ] {
        let run = folder.run(&format!("optimize tube.scad {flags}"));
        assert!(run.code == Some(2) && words.iter().all(|word| run.stderr.contains(word)), "{flags}: {run:?}");
    }
}

#[test]
fn written_numbers_are_ranked_by_their_effect() {
    let model = "use <hole.scad>\nt = 2;\ndifference() {\n  cube([40, 20, t]);\n  for (i = [1:3]) translate([10 * i, 9, 0]) hole(-3);\n}\n";
    let folder = Folder::with(&[
        ("a.scad", model),
        ("hole.scad", "/* ø */ module hole(d) cylinder(9, r = d / -1.5, center = true);"),
    ]);
    let result = folder.json("measure a.scad --literals");
    assert_eq!((keys(&result["measures"]), &result["parameters"]), (vec!["volume"], &json!({"t": 2.0})));
    let volume = &result["measures"]["volume"];
    assert_near(&volume["gradient"]["t"], 800.0 - 12.0 * PI, 1e-9);

    let wanted = [
        ("a.scad", 4, 9, 40.0, 40.0),
        ("a.scad", 4, 13, 20.0, 80.0),
        ("a.scad", 2, 5, 2.0, 800.0 - 12.0 * PI),
        ("a.scad", 5, 50, -3.0, 16.0 * PI),
        ("hole.scad", 1, 44, -1.5, -32.0 * PI),
    ];
    let found = volume["literals"].as_array().unwrap();
    assert_eq!(found.len(), wanted.len(), "{found:?}");
    for (found, (file, line, column, value, derivative)) in found.iter().zip(wanted) {
        assert_eq!([&found["file"], &found["line"], &found["column"]], [&json!(file), &json!(line), &json!(column)]);
        assert_near(&found["value"], value, 0.0);
        assert_near(&found["derivative"], derivative, 1e-9);
        assert_near(&found["per_percent"], derivative * value / 100.0, 1e-9);
    }
    let table = folder.run("measure a.scad --literals");
    assert!(table.has_row(&["a.scad:4:9", "40", "40", "16", "cube([40,"]), "{table:?}");
    assert_eq!(folder.json("check a.scad --literals --of volume")["agrees"], true);
}

#[test]
fn thousands_of_written_numbers_are_ranked_in_one_evaluation() {
    let posts: String = (1..=2000).map(|i| format!("translate([{}, 1, 1]) cube([1, 1, {i}]);", 2 * i)).collect();
    let result = Folder::with(&[("a.scad", &posts)]).json("measure a.scad --literals");
    let found = result["measures"]["volume"]["literals"].as_array().unwrap();
    assert_eq!(found.len(), 6000);
    assert_near(&found[0]["per_percent"], 20.0, 1e-9);
}

#[test]
fn a_count_that_follows_a_radius_is_warned_of_and_fails_no_check() {
    // At this radius `$fs` asks for exactly 10 sides, and at the other the next count begins 1e-5 further on.
    for radius in ["10 / PI", "10 / PI - 1e-5"] {
        let folder = Folder::with(&[(
            "a.scad",
            &format!("r = {radius}; h = 2; big = 50; cylinder(h, r, r); translate([99, 0]) cylinder(h, big, big);"),
        )]);
        let result = folder.json("check a.scad --facets openscad --of volume");
        let warning = result["warnings"][0].as_str().unwrap();
        assert!(warning.contains("$fs") && warning.contains("`r`") && !warning.contains("`big`"), "{result}");
        assert_near(&result["measures"]["volume"]["gradient"]["r"], 200.0 / PI * (PI / 5.0).sin(), 1e-5);
        for flags in ["--facets openscad --wrt h,big", "--facets openscad -D $fn=30", "--facets auto"] {
            assert_eq!(folder.json(&format!("measure a.scad --of volume {flags}"))["warnings"], json!([]));
        }
    }
}

#[test]
fn a_flag_raises_the_limits() {
    let folder = Folder::with(&[
        ("deep.scad", "function f(n) = n == 0 ? 1 : 0 + f(n - 1); cube(f(120000));"),
        ("nested.scad", &format!("cube({}1{});", "(".repeat(6000), ")".repeat(6000))),
    ]);
    for name in ["deep.scad", "nested.scad"] {
        let run = folder.run(&format!("measure {name} --of volume"));
        assert!(run.code == Some(2) && run.stderr.contains("--raise-limits"), "{run:?}");
        assert_near(
            &folder.json(&format!("measure {name} --raise-limits 5"))["measures"]["volume"]["value"],
            1.0,
            1e-9,
        );
    }
}

#[test]
fn the_constants_of_a_library_are_reported_if_they_shape_the_solid() {
    let library = "inch = 25.4; unused = 3; UP = [0, 0, 1]; table = [4, 5];";
    let folder = Folder::with(&[
        ("lib/units.scad", library),
        ("a.scad", "include <units.scad>\nw = 2; cube([w, inch, table[1]] + UP);"),
    ]);
    let run = |flags: &str| {
        let output = folder.command(&format!("measure a.scad --json {flags}")).env("OPENSCADPATH", "lib").output();
        serde_json::from_slice::<serde_json::Value>(&output.unwrap().stdout).unwrap()
    };
    let result = run("--of volume");
    assert_eq!(keys(&result["parameters"]), ["inch", "table[1]", "w"]);
    assert_near(&result["measures"]["volume"]["gradient"]["inch"], 12.0, 1e-9);
    assert_near(&run("--of volume*unused")["measures"]["volume*unused"]["gradient"]["unused"], 304.8, 1e-9);
    assert_near(&run("--of volume --wrt UP")["measures"]["volume"]["gradient"]["UP[2]"], 50.8, 1e-9);
}
