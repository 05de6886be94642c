//! The files that hold a mesh.

use std::fmt::Write as _;
use std::io::Write;

use flate2::Compression;
use flate2::write::DeflateEncoder;
use rawzip::{CompressionMethod, ZipArchiveWriter};
use shapegrad_primitives::Vec3;

use super::Mesh;

const CONTENT_TYPES: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
</Types>
"#;

const RELATIONSHIPS: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="model" Target="/3D/3dmodel.model" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>
</Relationships>
"#;

const MODEL_HEAD: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<model unit="millimeter" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">
<resources><object id="1" type="model"><mesh><vertices>
"#;

const MODEL_TAIL: &str = "</triangles></mesh></object></resources>\n<build><item objectid=\"1\"/></build>\n</model>\n";

impl Mesh {
    /// A binary STL file. Its numbers have single precision, and triangles that this shrinks to a line are left out.
    pub fn stl(&self) -> Vec<u8> {
        let rounded = |corners: &[u32; 3]| corners.map(|corner| self.points[corner as usize].map(|x| x as f32 + 0.0));
        let triangles = || self.triangles.iter().map(rounded).filter(|[a, b, c]| a != b && b != c && c != a);
        let mut bytes = format!("{:80}", "binary STL from shapegrad").into_bytes();
        bytes.extend((triangles().count() as u32).to_le_bytes());
        for corners in triangles() {
            let [a, b, c] = corners.map(|corner| Vec3::from(corner.map(f64::from)));
            let normal = (b - a).cross(&(c - a)).try_normalize(0.0).unwrap_or_default();
            let numbers = normal.iter().map(|&x| x as f32).chain(corners.into_iter().flatten());
            bytes.extend(numbers.flat_map(f32::to_le_bytes).chain([0; 2]));
        }
        bytes
    }

    /// A Wavefront OBJ file.
    pub fn obj(&self) -> Vec<u8> {
        let mut text = String::new();
        self.points.iter().for_each(|[x, y, z]| _ = writeln!(text, "v {x:?} {y:?} {z:?}"));
        self.triangles.iter().for_each(|[a, b, c]| _ = writeln!(text, "f {} {} {}", a + 1, b + 1, c + 1));
        text.into()
    }

    /// A 3MF file, whose unit is the millimetre.
    pub fn three_mf(&self) -> Vec<u8> {
        let mut model = MODEL_HEAD.to_owned();
        self.points.iter().for_each(|[x, y, z]| _ = writeln!(model, r#"<vertex x="{x:?}" y="{y:?}" z="{z:?}"/>"#));
        model += "</vertices><triangles>\n";
        self.triangles.iter().for_each(|[a, b, c]| _ = writeln!(model, r#"<triangle v1="{a}" v2="{b}" v3="{c}"/>"#));
        model += MODEL_TAIL;
        let parts =
            [("[Content_Types].xml", CONTENT_TYPES), ("_rels/.rels", RELATIONSHIPS), ("3D/3dmodel.model", &model)];
        zipped(&parts).expect("writing to memory cannot fail")
    }
}

fn zipped(parts: &[(&str, &str)]) -> Result<Vec<u8>, rawzip::Error> {
    let mut bytes = Vec::new();
    let mut archive = ZipArchiveWriter::new(&mut bytes);
    for (name, text) in parts {
        let (mut entry, settings) = archive.new_file(name).compression_method(CompressionMethod::DEFLATE).start()?;
        let mut writer = settings.wrap(DeflateEncoder::new(&mut entry, Compression::default()));
        writer.write_all(text.as_bytes())?;
        let (encoder, descriptor) = writer.finish()?;
        encoder.finish()?;
        entry.finish(descriptor)?;
    }
    archive.finish()?;
    Ok(bytes)
}
