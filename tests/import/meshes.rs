//! STL, OFF and OBJ.

use shapegrad::Axis;

use crate::{Folder, as_saved, assert_near};

/// A corner cut from a cube of side 6, whose volume is 36.
pub const POINTS: [[f32; 3]; 4] = [[0.0, 0.0, 0.0], [6.0, 0.0, 0.0], [0.0, 6.0, 0.0], [0.0, 0.0, 6.0]];
pub const FACES: [[usize; 3]; 4] = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]];

const OFF: &str = "OFF\n# Ø\n5 5 0\n0 0 0\n3 0 0\n3 3 0\n0 3 0\n1 1 4 # apex\n\
                   4 3 2 1 0\n3 0 1 4 255 0 0\n3 1 2 4\n3 2 3 4\n3 3 0 4\n";

pub fn text_stl(faces: &[[usize; 3]], shift: f32) -> String {
    let vertex =
        |index: usize| format!("vertex {:.2e} {} {}\n", POINTS[index][0] + shift, POINTS[index][1], POINTS[index][2]);
    let facet =
        |face: &[usize; 3]| format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", face.map(vertex).concat());
    format!("solid facet Ø\n{}endsolid facet Ø\n", faces.iter().map(facet).collect::<String>())
}

fn binary_stl(header: &str, count: u32) -> Vec<u8> {
    let mut bytes = format!("{header:80}").into_bytes();
    bytes.extend(count.to_le_bytes());
    for face in FACES {
        bytes.extend(
            [[f32::NAN; 3]].into_iter().chain(face.map(|index| POINTS[index])).flatten().flat_map(f32::to_le_bytes),
        );
        bytes.extend([0xFF, 0x7F]);
    }
    bytes
}

#[test]
fn text_stl_however_it_was_written() {
    let text = text_stl(&FACES, 0.0);
    let spelled = [
        text.to_uppercase(),
        text.replace('.', ","),
        text.replace('\n', " "),
        text.replace("normal 0 0 0", "normal -1.#IND00 nan nan"),
        text.replace("endloop", "end loop").replace("endfacet", "end facet"),
        text.replace("endsolid facet Ø\n", ""),
        text.replace("vertex 0.00e0 0 0", "vertex -0 +0.0 0E+000"),
    ];
    for bytes in as_saved(&text).into_iter().chain(spelled.map(String::into_bytes)) {
        Folder::with("PART.STL", bytes).expect("PART.STL", 36.0, &[]);
    }
}

#[test]
fn binary_stl_is_told_by_its_length() {
    let padded = [binary_stl("solid part", 4), vec![0; 70]].concat();
    for bytes in [binary_stl("", 4), binary_stl("solid part\nfacet normal", 4), binary_stl("solid", 0), padded] {
        let folder = Folder::with("a.stl", bytes);
        folder.expect("import(\"a.stl\");", 36.0, &[]);
        assert_near(folder.centroid("a.stl", Axis::Z), 1.5, 1e-12);
    }
}

#[test]
fn several_solids_in_a_file() {
    let apart = text_stl(&FACES, 0.0) + "\u{FEFF}" + &text_stl(&FACES, 10.0);
    Folder::with("a.stl", apart).expect("a.stl", 72.0, &[]);
    let patches = text_stl(&FACES[..1], 0.0) + &text_stl(&FACES[1..], 0.0);
    Folder::with("a.stl", patches).expect("a.stl", 36.0, &[]);
    // They share a corner of side 3.
    let overlapping = text_stl(&FACES, 0.0) + &text_stl(&FACES, 3.0);
    Folder::with("a.stl", overlapping).expect("a.stl", 72.0 - 4.5, &["union"]);
}

#[test]
fn an_inside_out_mesh_is_turned_with_a_warning() {
    Folder::with("a.stl", text_stl(&FACES.map(|[a, b, c]| [c, b, a]), 0.0)).expect("a.stl", 36.0, &["a.stl"]);
}

#[test]
fn damaged_stl_is_refused_with_its_place() {
    let (text, binary) = (text_stl(&FACES, 0.0), binary_stl("solid", 4));
    let mut not_finite = binary.clone();
    not_finite[146..150].copy_from_slice(&f32::INFINITY.to_le_bytes());
    let cases: [(&[u8], &[&str]); 7] = [
        (&binary[..200], &["a.stl", "announces 4 triangles, but holds 2"]),
        (&not_finite, &["a.stl", "triangle 2", "not finite"]),
        (&text.replacen("6.00e0", "6.0.0", 1).into_bytes(), &["a.stl:6:8", "expected a number, found `6.0.0`"]),
        (&text.replacen("6.00e0", "inf", 1).into_bytes(), &["a.stl:6:8", "finite"]),
        (&text.as_bytes()[..70], &["a.stl:5", "the file ends"]),
        (&text_stl(&FACES[..3], 0.0).into_bytes(), &["a.stl:", "open", "| facet normal"]),
        (b"<!DOCTYPE html>", &["a.stl:1:1", "expected `solid`"]),
    ];
    for (bytes, words) in cases {
        let folder = Folder::with("a.stl", bytes);
        folder.expect_refusal("a.stl", words);
        folder.expect_refusal("\nimport(\"a.stl\");", &[words[0], "part.scad:2"]);
        folder.expect("%import(\"a.stl\"); cube(2);", 8.0, &[]);
    }
}

#[test]
fn a_cut_through_a_mesh_has_the_derivative_of_its_section() {
    let folder = Folder::with("a.stl", binary_stl("", 4));
    let volume =
        folder.size("h = 2; intersection() { import(\"a.stl\"); translate([-1, -1, -1]) cube([9, 9, h + 1]); }");
    assert_near(volume.value, 36.0 - 64.0 / 6.0, 1e-12);
    assert_near(volume.derivative("h").smooth().unwrap(), 8.0, 1e-12);
}

#[test]
fn off_however_it_was_written() {
    let spelled = [OFF.replace("OFF\n# Ø\n", "OFF"), OFF.replace("OFF", "coff"), OFF.replace("OFF\n", "")];
    for bytes in as_saved(OFF).into_iter().chain(spelled.map(String::into_bytes)) {
        Folder::with("a.off", bytes).expect("a.off", 12.0, &[]);
    }
    Folder::with("a.txt", OFF).expect("import_off(\"a.txt\");", 12.0, &[]);
}

#[test]
fn damaged_off_is_refused_with_its_place() {
    let refused = |from, to, words| Folder::with("a.off", OFF.replace(from, to)).expect_refusal("a.off", words);
    refused("3 1 2 4", "3 1 2 5", &["a.off:11:7", "no point 5"]);
    refused("3 1 2 4", "3 1 2", &["a.off:11", "the line ends"]);
    refused("5 5 0", "5 6 0", &["the file ends"]);
    refused("5 5 0", "5 99999999999 0", &["limit of 5000000"]);
}

#[test]
fn obj_counts_points_from_either_end() {
    let text = "# Ø\no corner\nv 0 0 0\nv 6 0 0\nv 0 6 0\nv 0 0 6\nvn 0 0 1\nf 1 3 2\nf 1/1 2/1 4/1\nf 2//1 3//1 4//1\nf -4 -1 -2\n";
    as_saved(text).into_iter().for_each(|bytes| Folder::with("a.obj", bytes).expect("a.obj", 36.0, &[]));
    Folder::with("a.obj", text.replace("f 1 3", "f 0 3")).expect_refusal("a.obj", &["a.obj:8:3", "no point 0"]);
}

#[test]
fn limits_on_bytes_and_triangles() {
    for bytes in [binary_stl("", 4), text_stl(&FACES, 0.0).into_bytes()] {
        let mut folder = Folder::with("a.stl", bytes);
        folder.options.limits.triangles = 3;
        folder.expect_refusal("a.stl", &["a.stl", "triangles", "limit of 3"]);
        folder.options.limits.import_size = 200;
        folder.expect_refusal("a.stl", &["a.stl", "limit of 200 bytes"]);
    }
}
