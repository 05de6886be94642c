use std::f64::consts::PI;

use serde_json::{Value, json};
use shapegrad::optimize::{Bound, Status};
use shapegrad::study::{Search, Study};
use shapegrad::{Design, rectangle};

use crate::folder::{BLIND_HOLE, Folder, assert_near, keys};

const LEAST_TIN: &str = r#"model = "can.scad"
minimize = "area"
subject_to = ["volume == 330e3"]

[variables]
r = [5, 100]
h = [5, 200]
"#;

/// The radius of the can with the least area for its volume.
fn best_radius() -> f64 {
    (330e3 / (2.0 * PI)).cbrt()
}

#[track_caller]
fn solve(model: &str, study: &str) -> Value {
    Folder::with(&[("a.scad", model), ("a.toml", &format!("model = 'a.scad'\n{study}"))]).json("optimize a.toml")
}

#[test]
fn the_hard_disk_arm_settles_where_its_hole_spares_the_hub() {
    let folder = Folder::with(&[
        ("hard_disk_arm.scad", include_str!("../../examples/hard_disk_arm.scad")),
        ("arm.toml", include_str!("../../examples/hard_disk_arm.toml")),
    ]);
    let result = folder.json("optimize arm.toml");
    assert_near(&result["parameters"]["a"], 13.363644567534, 1e-6);
    assert_near(&result["parameters"]["r"], 5.363644567534, 1e-6);
    assert_near(&result["objective"], 1922.5845063858, 1e-8);
    assert_eq!([0, 1, 2].map(|i| result["constraints"][i]["active"].as_bool().unwrap()), [true, true, false]);
}

#[test]
fn the_multiplier_is_the_price_of_a_constraint() {
    let folder = Folder::with(&[("can.toml", LEAST_TIN)]);
    let run = folder.run("optimize can.toml --json");
    let result = run.json(0);
    assert_near(&result["parameters"]["r"], best_radius(), 1e-6);
    assert_near(&result["constraints"][0]["multiplier"], -2.0 / best_radius(), 1e-6);
    let iterations = result["iterations"].as_u64().unwrap() as usize;
    assert_eq!(result["history"].as_array().unwrap().len(), iterations + 1);
    assert_eq!(run.stderr.lines().count(), iterations + 2, "a header, the start and each iteration");

    let table = folder.run("optimize can.toml");
    assert!(table.has_row(&["converged"]) && table.has_row(&["volume", "==", "330e3"]), "{}", table.stdout);
}

#[test]
fn a_study_needs_no_file() {
    let field = Design::new([("w", 1.0), ("h", 1.0)], |[w, h]| rectangle([w, h]));
    let study = Study::new(field).maximize("area").subject_to("perimeter <= 20").vary("w", 0.1, 2.0);
    let best = study.vary("h", 0.1, f64::INFINITY).optimize(Search::default()).unwrap();
    assert_eq!((best.status, best.variables[0].active), (Status::Converged, Some(Bound::Upper)));
    // The area is w (p / 2 - w).
    for (found, wanted) in [
        (best.objective.unwrap(), 16.0),
        (best.history[0].objective.unwrap(), 1.0),
        (best.design.parameters()[1].value, 8.0),
        (best.constraints[0].multiplier, 1.0),
        (best.variables[0].multiplier, 6.0),
    ] {
        assert!((found - wanted).abs() < 1e-6, "{found}, not {wanted}");
    }
}

#[test]
fn an_optimum_on_a_kink_is_found() {
    let result = solve(BLIND_HOLE, "minimize = 'volume + 10 * h + 3000 / t'\n[variables]\nt = [1, 10]\nh = [1, 10]");
    let thickness = (3000.0 / (110.0 - 4.0 * PI)).sqrt();
    assert_near(&result["parameters"]["t"], thickness, 1e-6);
    assert_near(&result["parameters"]["h"], thickness, 1e-6);
}

#[test]
fn a_distance_is_brought_to_zero() {
    let study = "minimize = 'norm([centroid.x - 1, centroid.y])'\n[variables]\nat[0] = [-9, 9]\nat[1] = [-9, 9]";
    let result = solve("at = [4, 3]; translate(at) square(2);", study);
    assert_near(&result["parameters"]["at[0]"], 0.0, 1e-7);
    assert_near(&result["parameters"]["at[1]"], -1.0, 1e-7);
}

#[test]
fn vector_elements_chains_and_written_bounds() {
    let study = "maximize = 'area'\nsubject_to = '1 < size[0] / size[1] < 2'\n\
                 [variables]\nsize[0] = [1, inf]\n\"size[1]\" = ['-inf', '1.5 * size[1]']";
    let result = solve("size = [3, 2]; square(size);", study);
    assert_eq!(keys(&result["parameters"]), ["size[0]", "size[1]"]);
    assert_near(&result["objective"], 18.0, 1e-8);
    assert_eq!(result["constraints"][1]["expression"], "size[0] / size[1] < 2");
    assert_eq!(result["warnings"], json!([]));
}

#[test]
fn a_start_outside_its_bounds_is_moved_even_if_the_model_fails_there() {
    let result = solve("r = 0; assert(r > 0); circle(r);", "subject_to = 'area = 4 * pi'\n[variables]\nr = [1, 5]");
    assert_near(&result["parameters"]["r"], 2.0, 1e-8);
    assert_eq!(result["objective"], json!(null));
    assert!(result["warnings"][0].as_str().unwrap().contains("starts at 1"));
}

#[test]
fn the_search_backs_off_from_an_empty_solid() {
    let ring = "r = 0.2; difference() { circle(5); circle(r); }";
    let result = solve(ring, "subject_to = 'area == pi'\n[variables]\nr = [0.1, 100]");
    assert_near(&result["parameters"]["r"], 24f64.sqrt(), 1e-8);
}

#[test]
fn initial_values_are_the_models_own_after_overrides_for_every_start() {
    let folder = Folder::with(&[("can.toml", &LEAST_TIN.replace("330e3", "initial(volume)"))]);
    let runs =
        [1, 3].map(|n| folder.run(&format!("optimize can.toml -D h=80 --starts 4 --seed 7 --json --threads {n}")));
    assert_eq!(runs[0].stdout, runs[1].stdout);
    let result = runs[0].json(0);
    for start in 0..4 {
        assert_near(&result["starts"][start]["parameters"]["r"], 16_000f64.cbrt(), 1e-6);
    }
}

#[test]
fn falling_short_still_gives_results() {
    let folder = Folder::with(&[("can.toml", LEAST_TIN), ("huge.toml", &LEAST_TIN.replace("== 330e3", ">= 1e9"))]);
    let result = folder.run("optimize huge.toml --json").json(1);
    assert_eq!(result["status"], "infeasible");
    assert_near(&result["constraints"][0]["violation"], 1e9 - PI * 2e6, 1e-9);
    assert!(result["reason"].as_str().unwrap().contains("`volume >= 1e9`"));
    assert_eq!(folder.run("optimize can.toml --json --max-iterations 1").json(1)["status"], "iteration_limit");
}

#[test]
fn a_study_is_read_as_it_was_saved_or_typed() {
    let folder = Folder::with(&[("can.toml", LEAST_TIN), ("parts/new.scad", crate::folder::CAN)]);
    let wanted = folder.json("optimize can.toml")["parameters"].clone();
    let changed = |from: &str, to: &str| LEAST_TIN.replace(from, to).into_bytes();
    let utf16 = format!("\u{FEFF}{LEAST_TIN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        utf16,
        [b"\xEF\xBB\xBF", &changed("\n", "\r\n")[..]].concat(),
        [b"# Gr\xF6\xDFe\n", LEAST_TIN.as_bytes()].concat(),
        changed("\n", "\r"),
        changed("minimize", "Minimise"),
        changed("subject_to", "subject-to"),
        changed("[\"volume == 330e3\"]", "\"Volume = 330e3\""),
        changed("\"area\"", "“area”"),
        changed("\"can.scad\"", r"'parts\new.scad'"),
        changed("can.scad", r"parts\new.scad"),
        changed("can.scad", r"parts\\new.scad"),
        changed("[5, 100]", "[\"10 / 2\", 1e2,]"),
    ] {
        folder.write("My Can.TOML", &bytes);
        let output = folder.command("optimise --json").arg("My Can.TOML").output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["parameters"], wanted);
    }
}

fn warns(result: &Value, words: &str) -> bool {
    result["warnings"].as_array().unwrap().iter().any(|warning| warning.as_str().unwrap().contains(words))
}

#[test]
fn a_search_follows_a_constraint_that_makes_faces_touch() {
    let model = "w = 12; g = 4; difference() { cylinder(r = 30, h = w, center = true); rotate_extrude() translate([30, 0]) circle(g); }";
    let result =
        solve(model, "maximize = 'area / volume'\nsubject_to = 'w >= 2 * g'\n[variables]\ng = [2, 8]\nw = [6, 16]");
    // Pappus's theorems, for a half disc of radius 3 and for its arc.
    let area = 2.0 * PI * 900.0 + 2.0 * PI * (30.0 * 3.0 * PI - 18.0);
    let volume = PI * 900.0 * 6.0 - 2.0 * PI * (30.0 * 4.5 * PI - 18.0);
    assert_near(&result["objective"], area / volume, 1e-7);
    assert!(warns(&result, "gradient comes from") && !warns(&result, "jumps on the way"), "{result}");
}

#[test]
fn a_search_may_start_or_end_where_a_shape_has_no_size() {
    let model = "c = 0; cylinder(r = 10, h = 10 - c); translate([0, 0, 10 - c]) cylinder(r1 = 10, r2 = 10 - c, h = c);";
    let least = solve(model, "minimize = 'volume'\n[variables]\nc = [0, 3]");
    assert_near(&least["objective"], PI * (700.0 + 100.0 + 70.0 + 49.0), 1e-9);
    assert!(!warns(&least, "gradient comes from"));
    let most = solve(model, "maximize = 'volume - c'\n[variables]\nc = [0, 3]");
    assert_near(&most["objective"], 1000.0 * PI, 1e-9);
    assert_eq!(most["parameters"]["c"], 0.0);
}

#[test]
fn a_borrowed_gradient_does_not_hide_a_jump() {
    let model = "t = 0; cube(10); translate([20, 0, 0]) cube([5, 5, t]);";
    let result = solve(model, "minimize = 'area'\n[variables]\nt = [0, 3]");
    assert_near(&result["objective"], 600.0, 1e-9);
    assert!(warns(&result, "jumps on the way"), "{result}");
}

#[test]
fn a_variable_that_is_counted_or_rounded_gets_a_warning_and_a_guarded_one_does_not() {
    for (model, jumps) in [
        ("for (i = [1:n]) translate([20 * i, 0]) square(n);", true),
        ("square([n, round(n)]);", true),
        ("assert(n > 1); if (n > 0) circle(n > 5 ? n : 5);", false),
    ] {
        let result =
            solve(&format!("n = 6.2; {model}"), "minimize = '(n - 7.3)^2 + area / 1e4'\n[variables]\nn = [3, 12]");
        assert_eq!(warns(&result, "`n` feeds a count"), jumps, "{model}: {result}");
    }
}

#[test]
fn a_variable_at_an_active_bound_equals_it() {
    let plate = Design::new([("a", 5.0), ("b", 2.0)], |[a, b]| rectangle((a + 1.0, b)));
    let study =
        Study::new(plate).minimize("a^2 * exp(a) + (b - 3)^2 + a^2 * b").vary("a", 0.0, 10.0).vary("b", 1.0, 9.0);
    let best = study.optimize(Search::default()).unwrap();
    let a = best.variable("a").unwrap();
    assert_eq!((a.value, a.active), (0.0, Some(Bound::Lower)));
    assert_eq!(best.history.last().unwrap().x[0], 0.0);
    assert!(best.variable("c").is_none());
}

#[test]
fn a_bound_on_a_kink_has_the_multiplier_of_the_side_within_it() {
    let model = "a = 80; b = 50; s = 20; difference() { square([a, b], center = true); square([s, 8], center = true);
        for (i = [-1, 1]) translate([i * s / 2, 0]) circle(4); }";
    let study =
        "minimize = 'perimeter'\nsubject_to = 'area == 3000'\n[variables]\na = [30, 100]\nb = [30, 100]\ns = [0, 30]";
    let result = solve(model, study);
    assert_eq!(result["parameters"]["s"], 0.0);
    // The perimeter is 4 sqrt(3000 + 16 pi + 8 s) + 8 pi + 2 s.
    assert_near(&result["active_bounds"][0]["multiplier"], 2.0 + 16.0 / (3000.0 + 16.0 * PI).sqrt(), 1e-6);
}
