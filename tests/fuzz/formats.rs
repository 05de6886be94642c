//! What programs write: meshes, drawings and height maps.
//!
//! A file is read differently as the model itself and through `import`, so its length picks one of the ways.

use std::fs;
use std::io::Write;
use std::path::Path;

use shapegrad::scad::{Facets, Model};

use crate::campaign::{Outcome, Target};
use crate::{built, bytes, options, text_of};

/// Runs a model that lies beside the file, and in which `FILE` is its name.
fn through(model: &str, path: &Path, facets: Facets) -> Outcome {
    let mut options = options();
    options.facets = facets;
    let text = model.replace("FILE", &format!("{:?}", path.file_name().unwrap()));
    built(Model::from_text(path.with_file_name("part.scad"), text, &options))
}

fn read(path: &Path) -> Outcome {
    match fs::metadata(path).unwrap().len() % 3 {
        0 => through("import(FILE, center = true);", path, Facets::OpenScad),
        1 => through("import(FILE);", path, Facets::Auto),
        _ => built(Model::open(path, &options())),
    }
}

/// Reads a file that is made from the input, for a format whose own form would not survive mutation.
fn read_as(path: &Path, extension: &str, contents: &[u8], read: fn(&Path) -> Outcome) -> Outcome {
    let made = path.with_extension(extension);
    crate::campaign::save(&made, contents);
    read(&made)
}

#[test]
fn stl() {
    let corners = [[0.0, 0.0, 0.0], [10.0, 0.0, 0.0], [0.0, 2.5, 0.0], [0.0, 0.0, 3.0f32]];
    let mut binary = [format!("{:80}", "solid, but binary").as_bytes(), &4u32.to_le_bytes()].concat();
    for face in [[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]] {
        binary.extend([0; 12]);
        binary.extend(face.iter().flat_map(|&corner| corners[corner]).flat_map(f32::to_le_bytes));
        binary.extend([0; 2]);
    }
    let text = include_str!("seeds/wedge.stl");
    let seeds = vec![binary, text.into(), format!("{text}{}", include_str!("seeds/spike.stl")).into()];
    Target { file: "part.stl", seeds, words: &["solid", "color 1 0 0\n", "-1.#IND00", "1D0", "vertex 1 1 1 "], read }
        .fuzz();
}

#[test]
fn off() {
    let seeds = bytes(&[
        include_str!("seeds/box.off"),
        "OFF4 4\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 2 1\n3 0 1 3\n3 1 2 3\n3 2 0 3",
    ]);
    Target { file: "part.off", seeds, words: &["OFF", "STCNOFF", "BINARY", "#", "4", "5", "6"], read }.fuzz();
}

#[test]
fn obj() {
    let seeds = bytes(&[include_str!("seeds/pyramids.obj")]);
    Target { file: "part.obj", seeds, words: &["surf", "l", "/", "\\\n", "-9223372036854775808", "#"], read }.fuzz();
}

#[rustfmt::skip]
const XML_WORDS: &[&str] = &[
    "<", ">", "</", "/>", "<!--", "<![CDATA[", "<!DOCTYPE a [<!ENTITY b \"c\">]>", "&b;", "&#x0;", "=\"", ":", "%", "e",
    "<g>", "<svg>", "<use href=\"#b\"/>", "<symbol id=\"a\">", "none", "inherit", "auto", "em", "round", "miter",
    "<item objectid=\"2\"/>", "<component objectid=\"2\"/>", "<beam/>", "micron",
];

/// A ZIP archive of the parts of a text, which `~` separates.
fn archive(text: &str) -> Vec<u8> {
    let mut zipped = Vec::new();
    let mut archive = rawzip::ZipArchiveWriter::new(&mut zipped);
    for (name, part) in ["_rels/.rels", "3D/root.model", "3D/other.model"].into_iter().zip(text.split("~\n")) {
        let (mut entry, settings) = archive.new_file(name).start().unwrap();
        let mut writer = settings.wrap(&mut entry);
        writer.write_all(part.as_bytes()).unwrap();
        let (_, descriptor) = writer.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap();
    zipped
}

/// Checksums stop most damage to an archive at its door, so the parts are also mutated before they are packed.
#[test]
fn three_mf() {
    let parts = include_str!("seeds/assembly.3mf.txt");
    let plain = parts.replace("inch", "millimeter").replace("<item objectid=\"2\"", "<other");
    let read = |path: &Path| match fs::read(path).unwrap() {
        packed if packed.starts_with(b"PK") => read_as(path, "3mf", &packed, read),
        _ => read_as(path, "3mf", &archive(&text_of(path)), read),
    };
    Target { file: "part.parts", seeds: vec![parts.into(), plain.into(), archive(parts)], words: XML_WORDS, read }
        .fuzz();
}

#[test]
fn svg() {
    let seeds = bytes(&[include_str!("seeds/shapes.svg"), include_str!("seeds/paths.svg")]);
    Target { file: "part.svg", seeds, words: XML_WORDS, read }.fuzz();
}

/// The seeds have a record on each line, so that whole records are moved. Spaces become line ends for the reader.
#[test]
fn dxf() {
    const MARKS: &str = r#"echo(dxf_dim(file = FILE, name = "width"), dxf_cross(file = FILE, layer = "cross"));
        square(1); import(FILE, layer = "top", origin = [1, 2], scale = 2);"#;
    let seeds = bytes(&[include_str!("seeds/drawing.dxf.txt"), include_str!("seeds/curves.dxf.txt")]);
    let read = |path: &Path| {
        let text: Vec<u8> =
            fs::read(path).unwrap().iter().map(|&byte| if byte == b' ' { b'\n' } else { byte }).collect();
        let marks = |path: &Path| through(MARKS, path, Facets::OpenScad);
        read_as(path, "dxf", &text, if text.len().is_multiple_of(4) { marks } else { read })
    };
    let words =
        &["pair", "hole", "HATCH", "1 210 1", "1 70 16", "1 70 64", "1 71 25", "1 42 1e9", "33", "34", "38", "102"];
    Target { file: "part.records", seeds, words, read }.fuzz();
}

#[test]
fn height_maps() {
    let mut image = Vec::new();
    let mut encoder = png::Encoder::new(&mut image, 2, 2);
    encoder.set_color(png::ColorType::GrayscaleAlpha);
    encoder.write_header().unwrap().write_image_data(&[0, 255, 90, 255, 200, 0, 255, 9]).unwrap();
    let mut seeds = bytes(&["# A ramp.\n0 1 2.5\n-1 3e0 4\n\n5\t6 7\n", "1 2\r\n3 4 5\r\n"]);
    seeds.push(image);
    let read = |path: &Path| through("surface(FILE, center = true, invert = true);", path, Facets::Auto);
    Target { file: "part.dat", seeds, words: &["#", ",", ";", "%", "1 1 1 1\n"], read }.fuzz();
}
