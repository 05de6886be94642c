//! `optimize --write`, and reading Customizer sets.

use std::f64::consts::PI;

use serde_json::{Value, json};

use crate::folder::{CAN, Folder, assert_near};

/// The best of this is at the bound, so its text is known.
const WIDEST: &str = "--maximize volume --vary r=1:32.5";

#[test]
fn only_the_number_changes_in_any_encoding() {
    let text = |r: &str| format!("// Größe: 20\r\nr = {r}; // [1:20]\r\nh = 50.0;\r\ncylinder(r = r, h = h);");
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| format!("\u{FEFF}{text}").into(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|character| character as u8).collect(),
    ];
    let folder = Folder::with(&[]);
    for (encode, out) in encodings.into_iter().zip(["out.scad", "OUT2.SCAD", "in.scad"]) {
        folder.write("in.scad", encode(&text("20")));
        folder.json(&format!("optimize in.scad {WIDEST} --vary h=50:50 --write {out}"));
        assert_eq!(folder.read(out), encode(&text("32.5")));
    }
}

#[test]
fn the_written_model_and_set_are_the_optimum() {
    let folder = Folder::with(&[]);
    let goal = "--minimize area --subject-to volume==330e3 --vary r=5:100,h=5:200";
    folder.json(&format!("optimize can.scad {goal} --write best.scad --write best.json"));
    for model in ["best.scad", "can.scad -p best.json"] {
        let found = folder.json(&format!("measure {model}"));
        assert_near(&found["parameters"]["r"], (165e3 / PI).cbrt(), 1e-6);
        assert_near(&found["measures"]["volume"]["value"], 330e3, 1e-9);
    }
}

#[test]
fn an_included_variable_is_assigned_at_the_end() {
    let model = "include <sizes.scad>\ncube(size); // done";
    let folder = Folder::with(&[("box.scad", model), ("sizes.scad", "size = [1, 2, 3];")]);
    let result = folder.json("optimize box.scad --maximize volume --vary size[1]=1:4 --write out.scad");
    assert_eq!(folder.read("out.scad"), format!("{model}\nsize = [1, 4, 3];\n").as_bytes());
    assert!(result["warnings"].to_string().contains("sizes.scad:1"));
    assert_near(&folder.json("measure out.scad")["measures"]["volume"]["value"], 12.0, 1e-12);
}

#[test]
fn a_set_joins_the_others_and_holds_the_overrides() {
    let model = "size = [1, 2, 3]; part = \"a\"; r = 1; cube(size);";
    let sets = r#"{"parameterSets": {"old": {"r": "2"}}, "fileFormatVersion": "1"}"#;
    let folder = Folder::with(&[("box.scad", model), ("box.json", sets)]);
    folder.json("optimize box.scad -p box.json -D part=\"lid\" --maximize volume --vary size[1]=1:4 --write box.json");
    let written: Value = serde_json::from_slice(&folder.read("box.json")).unwrap();
    let wanted = json!({"old": {"r": "2"}, "optimized": {"size": "[1, 4, 3]", "part": "lid", "r": "2"}});
    assert_eq!(written, json!({"parameterSets": wanted, "fileFormatVersion": "1"}));
    assert!(folder.run("measure box.scad -p box.json").stderr.contains("`old`, `optimized`"));
    let volume = |flags: &str| {
        folder.json(&format!("measure box.scad -p box.json {flags}"))["measures"]["volume"]["value"].clone()
    };
    assert_near(&volume("-P optimized"), 12.0, 1e-12);
    assert_near(&volume("-P optimized -D size=[1,1,1]"), 1.0, 1e-12);
}

#[test]
fn the_values_of_a_set_stay_values() {
    let folder = Folder::with(&[("tag.scad", "label = \"\"; r = 1; echo(len(label)); cube(r);")]);
    let run = |set: Value| {
        folder.write("sets.json", format!("{:#}", json!({"parameterSets": {"a": set}})));
        folder.run("measure tag.scad -p sets.json --json")
    };
    let quoted = run(json!({"label": "\"; r = 9; x = \"\\", "gone": "1"}));
    assert_eq!(quoted.json(0)["parameters"]["r"], 1.0);
    assert!(quoted.stderr.contains("ECHO: 16") && quoted.stderr.contains("sets.json:5"), "{quoted:?}");
    let computed = run(json!({"r": "sqrt(4)"}));
    assert!(computed.code == Some(2) && computed.stderr.contains("sets.json:4"), "{computed:?}");
}

#[test]
fn a_write_that_cannot_work_is_refused_before_the_search_and_harms_nothing() {
    let files = [("part.scad", "include <can.scad>"), ("notes.json", "{\"mine\": 1}"), ("part.stl", "")];
    let folder = Folder::with(&files);
    for (out, cause) in [
        ("can.scad", "an input"),
        ("notes.json", "no Customizer"),
        ("no/out.scad", "folder does not exist"),
        ("part.stl", "`.scad`"),
    ] {
        let run = folder.run(&format!("optimize part.scad {WIDEST} --write {out}"));
        assert!(run.code == Some(2) && run.stderr.contains(cause) && !run.stderr.contains("iteration"), "{run:?}");
    }
    assert_eq!([folder.read("can.scad"), folder.read("notes.json")], [CAN.as_bytes(), files[1].1.as_bytes()]);
    assert_eq!(folder.files(), 4);
}

#[test]
fn an_infeasible_design_does_not_replace_the_model() {
    let folder = Folder::with(&[]);
    let run = folder.run("optimize can.scad --subject-to volume==1e9 --vary r=1:30 --write can.scad");
    assert!(run.code == Some(2) && run.stdout.contains("infeasible") && run.stderr.contains("keeps"), "{run:?}");
    assert_eq!(folder.read("can.scad"), CAN.as_bytes());
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_and_writes_the_design_so_far() {
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Command, Stdio};

    // The lines of progress fill the pipe long before the last start, so the search cannot end first.
    let folder = Folder::with(&[]);
    let mut command = folder.command(&format!("optimize can.scad {WIDEST} --starts 10000 --write out.scad --json"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap());
    progress.read_line(&mut String::new()).unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    std::thread::spawn(move || progress.read_to_end(&mut Vec::new()));
    let output = child.wait_with_output().unwrap();
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.code() == Some(1) && result["starts"].as_array().unwrap().len() < 10_000);
    assert!(result["warnings"].to_string().contains("Ctrl-C"));
    assert_eq!(folder.json("measure out.scad")["parameters"]["r"], result["parameters"]["r"]);
}

#[test]
fn a_set_may_hold_special_and_computed_variables() {
    let folder = Folder::with(&[("a.scad", "$fn = 99; t = 1; r = 2 * t; cylinder(r = r, h = 1);")]);
    folder.json(&format!("optimize a.scad -D $fn=4 {WIDEST} --write a.json"));
    let found = folder.json("measure a.scad -p a.json");
    assert_near(&found["measures"]["volume"]["value"], 2.0 * 32.5 * 32.5, 1e-12);
    assert_eq!(found["warnings"].as_array().unwrap().len(), 1);
    assert!(found["warnings"].to_string().contains("formula for `r`"));
}
