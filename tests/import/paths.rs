//! Where files are sought, and how often they are read.

use std::fs;

use shapegrad::Measure;
use shapegrad::study::Study;

use crate::dxf::{drawing, square};
use crate::meshes::{FACES, text_stl};
use crate::{Folder, assert_near};

#[test]
fn a_file_is_sought_beside_the_used_file_and_the_model() {
    let folder = Folder::with("sub/parts.scad", "module part(name) import(name);");
    for (name, side) in [("both.dxf", 1.0), ("sub/both.dxf", 2.0), ("outer.dxf", 3.0), ("sub/inner.dxf", 4.0)] {
        folder.write(name, drawing("", &square(side, "0")));
    }
    folder.expect("use <sub/parts.scad> part(\"both.dxf\");", 4.0, &[]);
    folder.expect("use <sub/parts.scad> part(\"outer.dxf\");", 9.0, &[]);
    folder.expect("include <sub/parts.scad> part(\"both.dxf\");", 1.0, &[]);
    folder.expect("include <sub/parts.scad> part(\"inner.dxf\");", 16.0, &[]);
    folder.expect(r#"import(filename = "sub\\inner.dxf");"#, 16.0, &[]);
}

#[test]
fn a_file_that_gives_nothing_is_a_warning() {
    let folder = Folder::with("empty.stl", "");
    folder.expect("cube(2); import(\"gone.stl\");", 8.0, &["cannot find the file `gone.stl`"]);
    folder.expect("cube(2); surface(\"gone.dat\");", 8.0, &["gone.dat"]);
    folder.expect("cube(2); import(\"empty.stl\");", 8.0, &["`empty.stl` gives no shape"]);
    folder.expect("cube(2); import(\"part.step\");", 8.0, &["part.step", ".stl"]);
    folder.expect_refusal("cube(2); import(\"part.amf\");", &["part.amf", "not supported"]);
}

#[test]
fn a_file_is_read_once_and_warns_every_time() {
    let folder = Folder::with("a.stl", text_stl(&FACES.map(|[a, b, c]| [c, b, a]), 0.0));
    let mut design = folder.design("s = 1; scale(s) import(\"a.stl\");");
    let warnings = design.build().unwrap().warnings().to_vec();
    fs::remove_file(folder.path("a.stl")).unwrap();
    design.set("s", 2.0).unwrap();
    assert_near(design.measure(Measure::Volume).unwrap().value, 8.0 * 36.0, 1e-12);
    assert!(!warnings.is_empty() && design.build().unwrap().warnings() == warnings);
}

#[test]
fn a_mesh_is_the_model_of_a_study() {
    let folder = Folder::with("parts/A.Stl", text_stl(&FACES, 0.0));
    folder.write("study.toml", "model = 'parts\\A.Stl'");
    let study = Study::open(folder.path("study.toml"), &folder.options, &[]).unwrap();
    assert_near(study.design().measure(Measure::Volume).unwrap().value, 36.0, 1e-12);
}
