//! 3MF.

use std::io::Write;

use flate2::write::DeflateEncoder;
use rawzip::{CompressionMethod, ZipArchiveWriter};

use crate::Folder;
use crate::meshes::{FACES, POINTS};

const IMPORT: &str = "import(\"a.3mf\");";

fn archive(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut archive = ZipArchiveWriter::new(&mut bytes);
    for &(name, text) in parts {
        let (mut entry, config) =
            archive.new_file(name).compression_method(CompressionMethod::DEFLATE).start().unwrap();
        let mut writer = config.wrap(DeflateEncoder::new(&mut entry, flate2::Compression::default()));
        writer.write_all(text.as_bytes()).unwrap();
        let (encoder, descriptor) = writer.finish().unwrap();
        encoder.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap();
    bytes
}

fn corner(id: usize, shift: f32) -> String {
    let points = POINTS.map(|[x, y, z]| format!("<vertex x='{}' y='{y}' z='{z}'/>", x + shift)).concat();
    let faces = FACES.map(|[a, b, c]| format!("\n<triangle v1='{a}' v2='{b}' v3='{c}'/>")).concat();
    format!("<object id='{id}'><mesh><vertices>{points}</vertices><triangles>{faces}</triangles></mesh></object>")
}

fn assembly(id: usize, components: &str) -> String {
    format!("<object id='{id}'><components>{components}</components></object>")
}

fn model(unit: &str, resources: &str, build: &str) -> String {
    format!(
        "<?xml version='1.0'?><model unit='{unit}'><resources>{resources}</resources><build>{build}</build></model>"
    )
}

fn package(unit: &str, resources: &str, build: &str) -> Folder {
    Folder::with("a.3mf", archive(&[("3D/3dmodel.model", &model(unit, resources, build))]))
}

#[test]
fn objects_are_united() {
    let folder = package("millimeter", &(corner(1, 0.0) + &corner(2, 3.0)), "<item objectid='1'/><item objectid='2'/>");
    folder.expect("a.3mf", 67.5, &[]);
    folder.expect(IMPORT, 67.5, &[]);
}

#[test]
fn import_ignores_the_unit_and_the_build_list_with_a_warning() {
    let pair = assembly(2, "<component objectid='1'/><component objectid='1' transform='-1 0 0 0 1 0 0 0 1 -2 0 0'/>");
    let item = "<item objectid='2' transform='0 2 0 -1 0 0 0 0 1 5 0 0'/>";
    let folder = package("centimeter", &(corner(1, 0.0) + &pair), item);
    folder.expect("a.3mf", 144e3, &[]);
    // The pair's centroid is at (-1, 1.5).
    folder.expect_centre("a.3mf", [35.0, -20.0]);
    folder.expect(IMPORT, 36.0, &["build list", "unit"]);
}

#[test]
fn components_may_lie_in_other_parts() {
    let relationships = "<Relationships><Relationship Type='x/3dmodel' Target='/3D/Root.model'/></Relationships>";
    let root =
        model("millimeter", &assembly(1, "<component p:path='/3D/one.model' objectid='1'/>"), "<item objectid='1'/>");
    let one = model("millimeter", &corner(1, 0.0), "");
    let bytes = archive(&[("_rels/.rels", relationships), ("3D/root.model", &root), ("3D/one.model", &one)]);
    Folder::with("a.3MF", bytes).expect("a.3MF", 36.0, &[]);
}

#[test]
fn damage_is_refused_with_its_place() {
    let refused =
        |resources: &str, words| package("inch", resources, "<item objectid='1'/>").expect_refusal("a.3mf", words);
    refused(&corner(1, 0.0).replace("v3='3'", "v3='4'"), &["a.3mf", "3dmodel.model:3:1", "`v3`", "not `4`"]);
    refused(&corner(1, 0.0).replace("</mesh>", ""), &["3dmodel.model:5", "XML"]);
    refused(&corner(1, 0.0).replace("<triangle v1='0' v2='3' v3='2'/>", ""), &["3dmodel.model:", "open"]);
    refused(&corner(2, 0.0), &["no object 1"]);
    refused(&assembly(1, "<component objectid='1'/>"), &["component of itself"]);
    let mut bytes = archive(&[("3D/3dmodel.model", &model("inch", &corner(1, 0.0), ""))]);
    Folder::with("a.3mf", &bytes[..100]).expect_refusal("a.3mf", &["a.3mf", "ZIP"]);
    bytes[80] ^= 1;
    Folder::with("a.3mf", bytes).expect_refusal("a.3mf", &["a.3mf", "ZIP"]);
}

#[test]
fn limits_on_copies_nesting_and_unpacked_size() {
    let levels = |count: usize, copies: usize| {
        let level = |id: usize| assembly(id, &format!("<component objectid='{}'/>", id + 1).repeat(copies));
        package("inch", &((1..count).map(level).collect::<String>() + &corner(count, 0.0)), "<item objectid='1'/>")
    };
    levels(100, 2).expect_refusal("a.3mf", &["triangles", "limit"]);
    levels(300, 1).expect_refusal("a.3mf", &["nesting", "limit of 250"]);
    let mut folder = package("inch", &" ".repeat(100_000), "");
    folder.options.limits.import_size = 10_000;
    folder.expect_refusal("a.3mf", &["unpacked", "limit of 10000"]);
}
