//! `--report`. The tests that need Chromium run with `--ignored`, and leave screenshots in `target/tmp`.

use std::f64::consts::PI;
use std::io::{Cursor, Read};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::browser::Browser;
use crate::folder::{BLIND_HOLE, Folder, assert_near};

const ARM: [(&str, &str); 2] = [
    ("arm.toml", include_str!("../../examples/hard_disk_arm.toml")),
    ("hard_disk_arm.scad", include_str!("../../examples/hard_disk_arm.scad")),
];
const GASKET: &str =
    "w = 6;\nc = 3;\nassert(w > 2, \"narrow\");\ndifference() { square([w, 4]); translate([c, 2]) circle(1); }";

fn data(folder: &Folder, arguments: &str) -> Value {
    let run = folder.run(&format!("{arguments} --report page.html"));
    assert!(matches!(run.code, Some(0 | 1)), "{run:?}");
    let page = String::from_utf8(folder.read("page.html")).unwrap();
    let text = page.split_once(r#"type="application/json">"#).unwrap().1.split_once("</script>").unwrap().0;
    serde_json::from_str(text).unwrap()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// The area of the faces in the first frame's picture, and the integral of the velocity that it shows for a parameter.
fn drawn(data: &Value, parameter: usize, side: &str) -> [Value; 2] {
    let (packed, mut text) =
        (BASE64_STANDARD.decode(data["frames"][0]["drawing"].as_str().unwrap()).unwrap(), String::new());
    flate2::read::GzDecoder::new(&packed[..]).read_to_string(&mut text).unwrap();
    let (drawing, mut sums): (Value, _) = (serde_json::from_str(&text).unwrap(), [0.0; 2]);
    for tile in drawing["tiles"].as_array().unwrap() {
        let (points, rows) = (numbers(&tile["points"]), tile["rows"].as_u64().unwrap() as usize);
        let point =
            |i: usize| nalgebra::Vector3::from_row_slice(&points[3 * i..][..3]) * drawing["unit"].as_f64().unwrap();
        let is_wanted = |own: &&Value| own["parameter"] == parameter && (own["side"].is_null() || own["side"] == side);
        let motion = tile["motions"].as_array().unwrap().iter().find(is_wanted);
        let velocities = motion.map_or(vec![0.0], |motion| numbers(&motion["velocities"]));
        for i in (0..points.len() / 3 - rows).filter(|i| i % rows != rows - 1) {
            for [a, b, c] in [[i, i + rows, i + 1], [i + 1, i + rows, i + rows + 1]] {
                let area = (point(b) - point(a)).cross(&(point(c) - point(a))).norm() / 2.0;
                sums[0] += if tile["is_face"] == true { area } else { 0.0 };
                sums[1] += area * [a, b, c].iter().map(|&i| velocities[i % velocities.len()]).sum::<f64>() / 3.0;
            }
        }
    }
    sums.map(Value::from)
}

#[test]
fn the_picture_has_the_faces_and_their_velocities() {
    let bitten = "r = 3;\nd = 4;\ndifference() { sphere(r); translate([d, 0, 0]) sphere(3); }";
    let ring = "r = 1;\nrotate([20, 30, 0]) rotate_extrude(angle = 180) translate([5, 0]) circle(r);";
    let folder = Folder::with(&[("bitten.scad", bitten), ("ring.scad", ring), ("blind.scad", BLIND_HOLE)]);
    for (model, parameter, side, area, rate) in [
        ("bitten", 0, "right", 36.0 * PI, 30.0 * PI),
        ("bitten", 1, "right", 36.0 * PI, 5.0 * PI),
        ("ring", 0, "right", 10.0 * PI * PI + 2.0 * PI, 10.0 * PI * PI),
        ("blind", 1, "right", 360.0 + 8.0 * PI, 0.0),
        ("blind", 1, "left", 360.0 + 8.0 * PI, -4.0 * PI),
        ("blind", 0, "right", 360.0 + 8.0 * PI, 100.0),
    ] {
        let found = drawn(&data(&folder, &format!("measure {model}.scad")), parameter, side);
        assert_near(&found[0], area, 4e-3);
        assert_near(&found[1], rate, 4e-3);
    }
}

#[test]
fn a_search_shows_where_its_holes_merge() {
    let folder = Folder::with(&ARM);
    let found = data(&folder, "optimize arm.toml");
    let holes = |frame: &Value| frame["topology"]["holes"].as_u64().unwrap();
    let frames = found["frames"].as_array().unwrap();
    assert_eq!(holes(&frames[0]), holes(frames.last().unwrap()) + 1);
    assert_eq!(found["map"]["ranges"], json!([[10.0, 45.0], [0.5, 5.5]]));
    // The corner of the map at the least `a` and the greatest `r`, for `a - r >= 8`.
    assert_near(&found["map"]["layers"][2][found["map"]["counts"][1].as_u64().unwrap() as usize - 1], -3.5, 1e-12);
    assert_eq!(found, data(&folder, "optimize arm.toml --threads 1"));
}

#[test]
fn a_check_has_plain_quotients() {
    let found = data(&Folder::with(&[]), "check can.scad --of volume --wrt r");
    let rung = &found["check"]["ladders"][0]["rungs"][1];
    assert_near(&rung["step"], 0.1, 1e-15);
    assert_near(&rung["ahead"][0], 50.0 * PI * 40.1, 1e-9);
    assert_near(&rung["behind"][0], 50.0 * PI * 39.9, 1e-9);
}

#[test]
fn a_report_that_cannot_be_written_is_refused_before_the_work() {
    let folder = Folder::with(&[]);
    for (arguments, cause) in [
        ("measure can.scad --report can.scad", "`.html`"),
        ("check can.scad --report nowhere/page.html", "folder"),
        ("sweep can.scad --vary r=1:2:10001 --report page.html", "limit"),
    ] {
        let run = folder.run(arguments);
        assert!(run.code == Some(2) && run.stdout.is_empty() && run.stderr.contains(cause), "{run:?}");
        assert_eq!(folder.files(), 1);
    }
}

/// The numbers of orange and of blue pixels in the picture of the part.
fn lit(browser: &mut Browser) -> [usize; 2] {
    let mut reader = png::Decoder::new(Cursor::new(browser.screenshot("#stage"))).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let samples = reader.next_frame(&mut bytes).unwrap().color_type.samples();
    [1, -1].map(|way| bytes.chunks(samples).filter(|own| way * (i32::from(own[0]) - i32::from(own[2])) > 60).count())
}

fn pick(browser: &mut Browser, name: &str) {
    let row = format!("all('button.rank').find((row) => row.querySelector('code').textContent === '{name}')");
    browser.run(&format!("const row = {row}; if (row.ariaPressed !== 'true') row.click()"));
}

fn set(browser: &mut Browser, selector: &str, value: &str, event: &str) {
    browser.run(&format!("one('{selector}').value = '{value}'; one('{selector}').dispatchEvent(new Event('{event}'))"));
}

/// Keeps a screenshot, and requires that nothing went wrong and that nothing is wider than the window.
fn finish(browser: &mut Browser, name: &str) {
    std::fs::write(format!("{}/{name}.png", env!("CARGO_TARGET_TMPDIR")), browser.screenshot("html")).unwrap();
    assert_eq!(browser.run("document.documentElement.scrollWidth <= innerWidth"), true, "{name}");
    assert!(
        !browser.text("body").contains("NaN") && browser.complaints.is_empty(),
        "{name}: {:#?}",
        browser.complaints
    );
}

#[test]
#[ignore = "needs Chromium"]
fn the_slider_and_the_parameters_change_the_picture() {
    let (folder, browser) = (Folder::with(&ARM), &mut Browser::start());
    folder.json("optimize arm.toml --report arm.html");
    for (width, scheme) in [(1300, "light"), (1300, "dark"), (380, "light")] {
        browser.open(&folder.path("arm.html"), width, scheme);
        assert!(browser.text("#frame-label").contains("a = 13.3636, r = 5.36364"));
        assert!(browser.text("#convergence").contains("The topology has changed"));
        assert!(browser.text("#outcome").contains("Relaxing it by 1 would lower the objective by 17.31"));
        finish(browser, &format!("arm-{scheme}-{width}"));

        pick(browser, "r");
        let last = lit(browser);
        set(browser, "#frame", "0", "input");
        assert!(browser.text("#frame-label").contains("a = 34, r = 2"));
        // A hole that grows only takes material away. One that moves also adds some.
        let first = lit(browser);
        assert!(first[0] == 0 && last[0] == 0 && 0 < first[1] && first[1] < last[1], "{first:?}, {last:?}");
        pick(browser, "a");
        assert!(lit(browser).iter().all(|&count| count > 0));
        let whole = browser.screenshot("#stage");
        set(browser, "#section", "y", "change");
        assert_ne!(whole, browser.screenshot("#stage"));
        finish(browser, &format!("arm-{scheme}-{width}-cut"));
    }
}

#[test]
#[ignore = "needs Chromium"]
fn every_kind_of_report_opens() {
    let (folder, browser) =
        (Folder::with(&[("gasket.scad", GASKET), ("blind.scad", BLIND_HOLE)]), &mut Browser::start());
    folder.write("made.toml", "model = 'can.scad'\n[tolerances]\nr = 0.1\nh = 0.2\n");
    for (name, arguments, selector, words) in [
        ("kink", "measure blind.scad", "#ranking", "kink"),
        ("spread", "measure made.toml --of volume", "#measures", "share of variance"),
        ("still", "measure can.scad --no-gradient", "#ranking", "No derivatives"),
        ("check", "check blind.scad --of volume", "#differences", "forward difference"),
        ("line", "sweep gasket.scad --vary c=3:8:11", "#sweep", "through holes: 1 → 0"),
        ("grid", "sweep gasket.scad --vary w=1:8:8 --vary c=2:6:9", "#map", "18 points failed"),
        ("failures", "sweep gasket.scad --vary w=0:1:2", "#no-shape", "narrow"),
        ("solve", "optimize can.scad --subject-to volume==1e4 --vary r=1:,h=1:", "#summary", "Converged"),
        (
            "hopeless",
            "optimize can.scad --maximize area --subject-to volume>=1e9 --vary r=1:30",
            "#outcome",
            "Fails by",
        ),
    ] {
        data(&folder, arguments);
        browser.open(&folder.path("page.html"), 1300, "light");
        assert!(browser.text(selector).contains(words), "{name}: {}", browser.text(selector));
        finish(browser, name);
    }
}

#[test]
#[ignore = "needs Chromium"]
fn fields_are_drawn_and_exported() {
    let tables = "model = 'bar.scad'\n[material]\nyoung = 100\npoisson = 0\nconductivity = 1\n[[fixed]]\nfacing = [-1, 0, 0]\n\
        [[load]]\nfacing = [1, 0, 0]\ntraction = [5, 0, 0]\n[heat]\nsource = 2\n[[heat.fixed]]\nfacing = [-1, 0, 0]\ntemperature = 1";
    let (folder, browser) =
        (Folder::with(&[("bar.scad", "cube([4, 1, 1]);"), ("bar.toml", tables)]), &mut Browser::start());
    data(&folder, "measure bar.toml");
    browser.open(&folder.path("page.html"), 1300, "light");
    // The stress is the traction, the end moves by 5 L / E, and it is hotter than the root by the source times L² / 2.
    for (name, greatest) in [("von Mises stress", "5"), ("displacement", "0.2"), ("temperature", "17")] {
        set(browser, "#field", name, "change");
        assert_eq!(browser.text("#field-high"), greatest);
    }
    finish(browser, "fields");
    assert_eq!(folder.json("export bar.toml -o bar.vtk")["fields"], json!(["stress", "displacement", "temperature"]));
}

#[test]
#[ignore = "needs Chromium"]
fn the_users_text_stays_text() {
    let markup = "</script><img src=x onerror=console.log(1)><!--{{}}&amp;";
    let model = format!("r = 2;\nassert(r < 3, \"{markup}\");\nsphere(r);");
    let (folder, browser) = (Folder::with(&[("<b>.scad", &model)]), &mut Browser::start());
    data(&folder, "sweep <b>.scad --vary r=2:4:2");
    browser.open(&folder.path("page.html"), 1300, "light");
    assert!(browser.text("#title") == "<b>.scad" && browser.text("#sweep").contains(markup));
    assert_eq!(browser.run("all('img, b').length"), 0);
    finish(browser, "markup");

    // The watch on the console and on the network must be able to fail.
    browser
        .run("new Promise((done) => Object.assign(new Image(), {onerror: () => setTimeout(done, 100), src: 'x.png'}))");
    assert!(!browser.complaints.is_empty());
}

#[test]
#[ignore = "needs chromium"]
fn mechanisms_are_played() {
    let files = [
        ("sticks.toml", include_str!("../../examples/four_bar.toml")),
        ("solids.toml", include_str!("../../examples/balanced_four_bar.toml")),
        ("link.scad", include_str!("../../examples/link.scad")),
        ("stewart.toml", include_str!("../../examples/stewart.toml")),
    ];
    let (folder, mut browser) = (Folder::with(&files), Browser::start());
    for (name, moves) in [("sticks", true), ("solids", true), ("stewart", false)] {
        assert_eq!(folder.run(&format!("measure {name}.toml --report page.html")).code, Some(0));
        browser.open(&folder.path("page.html"), 1300, "light");
        let before = browser.screenshot("#motion canvas");
        browser.run("const time = document.getElementById('motion-time'); time.value = 30; time.oninput();");
        assert_eq!(browser.screenshot("#motion canvas") != before, moves, "{name}");
        assert_eq!(browser.text("#motion-label") == "angle = 90", moves, "{name}");
        std::fs::write(format!("{}/{name}.png", env!("CARGO_TARGET_TMPDIR")), browser.screenshot("body")).unwrap();
    }
    assert_eq!(browser.complaints, Vec::<String>::new());
}
