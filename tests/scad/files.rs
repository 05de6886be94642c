//! Files as editors save them, and the search for included ones.

use std::fs;

use shapegrad::Design;
use shapegrad::scad::{Model, Options};
use tempfile::TempDir;

use crate::{assert_mentions, options};

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn open(folder: &TempDir, options: &Options) -> Result<Model, String> {
    Model::open(folder.path().join("part.scad"), options).map_err(|error| error.to_string())
}

fn parameters(design: &Design) -> Vec<(&str, f64)> {
    design.parameters().iter().map(|parameter| (parameter.name.as_str(), parameter.value)).collect()
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let text = "// Ø 40 mm\nr = 20; // radius\nh = 50;\ncylinder(r = r, h = h);";
    let saved: [Vec<u8>; 8] = [
        format!("\u{FEFF}{text}").into(),
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.replace(' ', "\u{A0}").chars().map(|character| character as u8).collect(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace(' ', "\u{A0}\u{200B}\t").into(),
        format!("{text}\x1A").into(),
    ];
    let folder = folder(&[]);
    let path = folder.path().join("PART 1.SCAD");
    for bytes in saved {
        fs::write(&path, &bytes).unwrap();
        let model = Model::open(&path, &options()).unwrap();
        let design = model.design(&[]).unwrap();
        assert_eq!(parameters(&design), [("r", 20.0), ("h", 50.0)]);
        assert!(design.build().unwrap().warnings().is_empty());
        assert_eq!(model.source().encode(model.source().text()), bytes);
    }
}

#[test]
fn includes_are_sought_beside_their_file_and_then_in_libraries() {
    let folder = folder(&[
        ("part.scad", "include <sub\\first.scad>\ninclude <units.scad>\ncube([a, b, inch]);"),
        ("sub/first.scad", "a = 1; include <second.scad>"),
        ("sub/second.scad", "b = 2;"),
        ("library/second.scad", "b = 3;"),
        ("library/units.scad", "inch = 25.4;"),
    ]);
    let mut options = options();
    options.library_paths.push(folder.path().join("library"));
    let model = open(&folder, &options).unwrap();
    assert_eq!(parameters(&model.design(&[]).unwrap()), [("a", 1.0), ("b", 2.0), ("inch", 25.4)]);
    assert!(model.files().iter().any(|file| file.ends_with("sub/second.scad")));
}

#[test]
fn files_may_include_and_use_each_other() {
    let folder = folder(&[
        ("part.scad", "include <a.scad>\nuse <b.scad>\nfunction one() = 1; cube(two());"),
        ("a.scad", "include <./part.scad>"),
        ("b.scad", "use <part.scad>\nfunction two() = 2 * one();"),
    ]);
    let part = open(&folder, &options()).unwrap().design(&[]).unwrap().build().unwrap();
    assert_eq!(part.warnings().len(), 1);
    assert_mentions(&part.warnings()[0], &["a.scad:1:10", "includes itself"]);
}

#[test]
fn an_override_reaches_used_files() {
    let folder = folder(&[("part.scad", "use <b.scad>\nm();"), ("b.scad", "k = 1; module m() assert(false, k);")]);
    let mut options = options();
    options.defines.push("k=5".into());
    let mut design = open(&folder, &options).unwrap().design(&[]).unwrap();
    design.set("k", 6.0).unwrap();
    let error = design.build().unwrap_err().to_string();
    assert_mentions(&error, &["b.scad:1:", "assertion failed: 6", "called from part.scad:2"]);
}

#[test]
fn faults_in_other_files_name_those_files() {
    let folder = folder(&[("part.scad", "use <b.scad>\ncube(1);"), ("b.scad", "\n\nx = ;")]);
    assert_mentions(&open(&folder, &options()).unwrap_err(), &["b.scad:3:5"]);
    fs::write(folder.path().join("b.scad"), [0, 0, 0, 1, 2]).unwrap();
    assert_mentions(&open(&folder, &options()).unwrap_err(), &["part.scad:1:6", "b.scad is not a text file"]);
}

#[test]
fn includes_that_double_at_every_level_are_refused() {
    let files: Vec<_> =
        (0..40).map(|i| (format!("{i}.scad"), format!("include <{}.scad>\n", i + 1).repeat(2))).collect();
    let mut files: Vec<_> = files.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    files.push(("part.scad", "include <0.scad>"));
    let mut options = options();
    options.limits.program_size = 1 << 20;
    assert_mentions(&open(&folder(&files), &options).unwrap_err(), &["limit of 1048576 bytes"]);
}

#[test]
fn a_library_is_parsed_as_far_as_it_is_called() {
    let library = r#"
        function broken() = 1 +;
        function f(x) = 0;
        function f(x, s = "\";}") = /* ; */ g(x) // ;
            * [for (i = 0; i < 1; i = i + 1) 2][0];
        function g(x) = x + (h)();
        function h() = 100;
        { function h() = 1; }
        module block(size) /* ( */ { if (size > 0) { inner() cube(f(size)); } }
        module inner() if (false) { sphere(9); } else children();
        module replaced() { sphere(9); }
        module wrapped() { include <more.scad> }
        function scaled() = factor;
    "#;
    let folder = folder(&[
        (
            "part.scad",
            "include <a.scad>\nuse <b.scad>\nmodule replaced() {} replaced(); wrapped(); scale([used(), 1, 1]) block(1);",
        ),
        ("library/a.scad", library),
        ("library/b.scad", "include <a.scad>\nfunction used() = scaled() + g(0);"),
        ("library/more.scad", "translate([0, 0, -5]) cube(1); blok();"),
    ]);
    let mut options = options();
    options.library_paths.push(folder.path().join("library"));
    options.defines.push("factor=2".into());
    let mass = open(&folder, &options).unwrap().design(&[]).unwrap().measure(shapegrad::Measure::Mass).unwrap();
    assert!((mass.value - 193.0).abs() < 1e-9 && mass.warnings.len() == 1, "{mass:?}");
    assert_mentions(&mass.warnings[0], &["`blok`", "`block`"]);

    fs::write(folder.path().join("part.scad"), "include <a.scad>\ncube(broken());").unwrap();
    assert_mentions(&open(&folder, &options).unwrap_err(), &["a.scad:2:", "expected a value"]);
}
