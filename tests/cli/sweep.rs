//! `sweep`, and the spread that tolerances cause.

use std::f64::consts::{PI, TAU};

use serde_json::Value;

use crate::folder::{BLIND_HOLE, Folder, assert_near};

/// The rows of a CSV text, each as an object whose cells are numbers where they can be.
fn rows(text: &[u8]) -> Vec<Value> {
    let mut reader = csv::Reader::from_reader(text);
    let header = reader.headers().unwrap().clone();
    let cell = |cell: &str| cell.parse::<f64>().map_or_else(|_| Value::from(cell), Value::from);
    reader.records().map(|row| header.iter().zip(row.unwrap().iter().map(cell)).collect()).collect()
}

#[test]
fn a_grid_has_values_and_derivatives_in_order() {
    let folder = Folder::with(&[]);
    let command = "sweep can.scad --vary r=0.1:0.5:5 --vary h=3:1:3 --of volume --of volume/initial(volume)";
    let run = folder.run(command);
    let found = rows(run.stdout.as_bytes());
    assert!(run.code == Some(0) && run.stderr.is_empty() && found.len() == 15, "{run:?}");
    let grid = [0.1, 0.2, 0.3, 0.4, 0.5].into_iter().flat_map(|r| [3.0, 2.0, 1.0].map(|h| (r, h)));
    for (row, (r, h)) in found.iter().zip(grid) {
        assert!(row["r"] == r && row["h"] == h && row["status"] == "ok", "{row}");
        assert_near(&row["volume"], PI * r * r * h, row["volume error"].as_f64().unwrap());
        assert_near(&row["volume by r"], TAU * r * h, 1e-12);
        assert_near(&row["volume/initial(volume) by h"], r * r / 20_000.0, 1e-16);
    }
    assert_eq!(folder.run(&format!("{command} --threads 3 -o out.csv")).code, Some(0));
    assert_eq!(folder.read("out.csv"), run.stdout.as_bytes());
}

#[test]
fn a_failure_and_a_kink_are_told_in_their_rows() {
    let folder = Folder::with(&[("hole.scad", &format!("{BLIND_HOLE}assert(h > 2, \"too \\\"shallow\\\", sorry\");"))]);
    let command = "sweep hole.scad --vary h=2:5:4 --of -volume --wrt h";
    let run = folder.run(command);
    let found = rows(run.stdout.as_bytes());
    assert!(run.code == Some(1) && run.stderr.contains("1 of 4 points failed"), "{run:?}");
    assert!(found[0]["status"] == "failed" && found[0]["message"].to_string().contains("hole.scad:4"));
    assert_near(&found[1]["'-volume by h"], 4.0 * PI, 1e-12);
    assert!(found[2]["kinks"].to_string().contains("left -volume by h = 12.566"));

    let lines = folder.run(&format!("{command} --json")).stdout;
    let lines: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(lines[0]["error"].is_string() && lines[3]["point"]["h"] == 5.0);
    assert_near(&lines[3]["measures"]["-volume"]["value"], 16.0 * PI - 400.0, 1e-12);
}

#[test]
fn a_grid_that_means_nothing_is_refused() {
    let folder = Folder::with(&[]);
    for (flags, cause) in [
        ("--vary r=1:2", "wall=1:5:9"),
        ("--vary r=1:2:1", "at least 2"),
        ("--vary r=1:inf:3", "finite"),
        ("--vary radius=1:2:2", "`r`"),
        ("--vary r=1:2:2,r=1:2:2", "twice"),
        ("--vary r=1:2:99999,h=1:2:99999", "limit"),
        ("--vary r=1:2:2 --of perimeter", "no perimeter"),
        ("--vary r=1:2:2 -o other.scad", "`.csv`"),
    ] {
        let run = folder.run(&format!("sweep can.scad {flags}"));
        assert!(run.code == Some(2) && run.stdout.is_empty() && run.stderr.contains(cause), "{run:?}");
    }
}

#[test]
fn tolerances_add_up_by_their_slopes() {
    let folder = Folder::with(&[("can.toml", "model = 'can.scad'\n[tolerances]\nr = 0.05\nh = 'h / 100'")]);
    let volume = &folder.json("measure can.toml --of volume --samples 2000")["measures"]["volume"];
    let (nominal, by_r, by_h) = (20_000.0 * PI, 100.0 * PI, 200.0 * PI);
    let (spread, samples, deviation) = (&volume["spread"], &volume["samples"], by_r.hypot(by_h) / 3.0);
    assert_near(&spread["worst_case"][0], nominal - by_r - by_h, 1e-12);
    assert_near(&spread["worst_case"][1], nominal + by_r + by_h, 1e-12);
    assert_near(&spread["deviation"], deviation, 1e-12);
    assert_near(&spread["shares"]["r"]["variance"], 0.2, 1e-12);
    assert_near(&spread["shares"]["r"]["worst_case"], 1.0 / 3.0, 1e-12);
    // Four standard errors of each statistic.
    assert_near(&samples["mean"], nominal, 4.0 * deviation / 2000f64.sqrt() / nominal);
    assert_near(&samples["deviation"], deviation, 4.0 / 4000f64.sqrt());

    let table = |flags: &str| folder.run(&format!("measure can.toml --of volume --samples 300 {flags}")).stdout;
    assert!(table("--threads 1").contains("h 80%, r 20%"));
    assert_eq!(table("--threads 1"), table("--threads 3"));
    assert_ne!(table("--seed 1"), table("--seed 2"));
}

#[test]
fn a_kink_spreads_to_one_side() {
    let folder =
        Folder::with(&[("hole.scad", BLIND_HOLE), ("hole.toml", "model = 'hole.scad'\n[tolerances]\nh = 0.3")]);
    let found = folder.json("measure hole.toml --of volume --of area --samples 2000");
    // A shallow hole leaves a floor, whose volume is the positive part of a normal variable.
    let (volume, nominal, sigma) = (&found["measures"]["volume"], 400.0 - 16.0 * PI, 0.4 * PI);
    let (mean, deviation) = (nominal + sigma / TAU.sqrt(), sigma * (0.5 - 1.0 / TAU).sqrt());
    assert_near(&volume["spread"]["worst_case"][0], nominal, 1e-12);
    assert_near(&volume["spread"]["worst_case"][1], nominal + 3.0 * sigma, 1e-12);
    assert_near(&volume["spread"]["mean"], mean, 1e-12);
    assert_near(&volume["spread"]["deviation"], deviation, 1e-12);
    assert_near(&volume["samples"]["mean"], mean, 4.0 * deviation / 2000f64.sqrt() / nominal);
    assert!(found["measures"]["area"]["spread"].is_null() && found["warnings"].to_string().contains("no spread"));
}

#[test]
fn a_tolerance_that_means_nothing_is_refused() {
    for (entry, cause) in
        [("r = -1", "0 or more"), ("radius = 1", "`r`"), ("r = 'volume'", "measure"), ("r = [1]", "number")]
    {
        let run =
            Folder::with(&[("a.toml", &format!("model = 'can.scad'\n[tolerances]\n{entry}"))]).run("measure a.toml");
        assert!(run.code == Some(2) && run.stderr.contains("a.toml:3") && run.stderr.contains(cause), "{run:?}");
    }
    assert!(Folder::with(&[]).run("measure can.scad --samples 10").stderr.contains("[tolerances]"));
}
