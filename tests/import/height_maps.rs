//! `surface`.

use png::{BitDepth, ColorType};
use shapegrad::Axis;

use crate::{Folder, as_saved, assert_near};

const SURFACE: &str = "surface(\"a.dat\");";

fn image(size: [u32; 2], (colour, depth): (ColorType, BitDepth), pixels: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size[0], size[1]);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    encoder.write_header().unwrap().write_image_data(pixels).unwrap();
    bytes
}

#[test]
fn a_table_however_it_was_saved() {
    // Each square holds the mean of its corners.
    let text = "# Ø\n1 2 3\n\n4\t5  9.5\n";
    let spreadsheets = ["1,2,3\n4,5,9.5\n", "1, 2, 3\n4, 5, 9.5\n", "\"1\";\"2\";\"3\"\n4;5;9.5;\n;;\n"];
    for bytes in as_saved(text).into_iter().chain(spreadsheets.map(Vec::from)) {
        Folder::with("a.dat", bytes).expect(SURFACE, 3.0 + 4.875, &[]);
    }
    Folder::with("a.dat", "1;2;3\n4;5;9,5\n").expect(SURFACE, 3.0 + 4.875, &["decimal"]);
}

#[test]
fn the_floor_is_below_the_lowest_height() {
    Folder::with("a.dat", "5 6\n7 8").expect(SURFACE, 6.5, &[]);
    Folder::with("a.dat", "0.5 0.5\n0.5 0.5").expect(SURFACE, 1.0, &[]);
    Folder::with("a.dat", "-5 6\n7 8 9").expect(SURFACE, 21.75, &["line 1 has only 2 of 3"]);
}

#[test]
fn rows_run_along_y_and_center_moves_the_middle() {
    let folder = Folder::with("a.dat", "1 1 1\n4 4 4");
    folder.expect_centre(SURFACE, [1.0, 0.6]);
    folder.expect_centre("surface(\"a.dat\", true);", [0.0, 0.1]);
}

#[test]
fn an_image_stands_upright_with_white_100_high() {
    let kinds: [(_, &[u8]); 4] = [
        ((ColorType::Grayscale, BitDepth::Eight), &[255, 255, 0, 0]),
        ((ColorType::Grayscale, BitDepth::One), &[0b1100_0000, 0]),
        ((ColorType::Grayscale, BitDepth::Sixteen), &[255, 255, 255, 255, 0, 0, 0, 0]),
        ((ColorType::GrayscaleAlpha, BitDepth::Eight), &[255, 0, 255, 9, 0, 255, 0, 255]),
    ];
    for (kind, pixels) in kinds {
        let folder = Folder::with("a.dat", image([2, 2], kind, pixels));
        folder.expect(SURFACE, 51.0, &[]);
        assert_near(folder.centroid(SURFACE, Axis::Y), (0.5 + 100.0 / 3.0) / 51.0, 1e-12);
    }
}

#[test]
fn colours_are_weighed_and_invert_hangs_below_the_plane() {
    let folder = Folder::with("a.dat", image([2, 2], (ColorType::Rgb, BitDepth::Eight), &[0, 255, 0].repeat(4)));
    folder.expect(SURFACE, 71.52, &[]);
    // OpenSCAD puts this top at -71.1278.
    assert_near(folder.centroid("surface(\"a.dat\", invert = true);", Axis::Z), -71.1278 - 0.5, 1e-6);
}

#[test]
fn damage_and_size_are_refused() {
    Folder::with("a.dat", "1 2\n3 x").expect_refusal(SURFACE, &["a.dat:2:3", "found `x`"]);
    Folder::with("a.dat", "1 2").expect("cube(1); surface(\"a.dat\");", 1.0, &["two rows"]);
    Folder::with("a.dat", b"\xFF\xD8\xFF\xE0\0\x10JFIF\0\0\0").expect_refusal(SURFACE, &["a.dat", "PNG"]);
    let grey = image([2000, 1000], (ColorType::Grayscale, BitDepth::One), &[0; 250_000]);
    Folder::with("a.dat", &grey[..20]).expect_refusal(SURFACE, &["a.dat", "damaged"]);
    Folder::with("a.dat", grey).expect_refusal(SURFACE, &["pixels", "limit of 1250000"]);
}
