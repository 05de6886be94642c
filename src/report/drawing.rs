//! A part, packed for the page: JSON, compressed by gzip, in base 64. `page/shape.js` unpacks it.
//!
//! Coordinates are whole numbers of a `unit` from an `origin`, and normals are whole numbers too, since those compress well.

use std::io::{BufWriter, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;
use shapegrad_primitives::Vec3;

use crate::Part;
use crate::measure::Tile;

/// As many faces make a page of about 8 MB.
const MOST_FACES: usize = 100_000;
/// As many velocities take a few megabytes.
const MOST_VELOCITIES: usize = 4_000_000;
/// Units in the size of the part. A face stays sharp until the view is zoomed about a thousand times.
const UNITS: f64 = 1e6;
const NORMAL_LENGTH: f64 = 500.0;
/// Velocities keep this many bits, which is over three digits.
const VELOCITY_BITS: i32 = 14;

#[derive(Serialize)]
struct Drawing {
    origin: [f64; 3],
    unit: f64,
    has_motions: bool,
    edges: Vec<Vec<i64>>,
    tiles: Vec<Packed>,
}

#[derive(Serialize)]
struct Packed {
    rows: usize,
    points: Vec<i64>,
    normals: Vec<i64>,
    is_face: bool,
    motions: Vec<Motion>,
}

#[derive(Serialize)]
struct Motion {
    parameter: usize,
    /// None if it holds on both.
    #[serde(skip_serializing_if = "Option::is_none")]
    side: Option<&'static str>,
    /// One for each point, or one for all.
    velocities: Vec<f32>,
}

/// There is none if the part has too many faces.
pub fn pack(part: &Part, parameters: &[String]) -> Option<String> {
    let tiling = (part.scene.faces() <= MOST_FACES).then(|| part.tiling(parameters).ok())??;
    let unit = part.scene.size / UNITS;
    let velocities: usize = tiling.tiles.iter().map(|tile| tile.velocities.len() * tile.points.len()).sum();
    let has_motions = velocities <= MOST_VELOCITIES;
    let pack = |tile: &Tile| Packed {
        rows: tile.rows,
        points: whole(&tile.points, unit),
        normals: whole(&tile.normals, NORMAL_LENGTH.recip()),
        is_face: tile.is_face,
        motions: tile.velocities.iter().filter(|_| has_motions).flat_map(|(&own, sides)| motions(own, sides)).collect(),
    };
    let drawing = Drawing {
        origin: part.scene.origin.into(),
        unit,
        has_motions,
        edges: tiling.creases.iter().map(|points| whole(points, unit)).collect(),
        tiles: tiling.tiles.iter().map(pack).collect(),
    };
    compressed(&drawing)
}

/// Solved fields, each as whole numbers of its own unit.
#[cfg(feature = "fields")]
pub fn pack_fields(view: &crate::physics::View) -> Option<String> {
    let [low, high] =
        view.points.iter().fold([*view.points.first()?; 2], |[low, high], own| [low.inf(own), high.sup(own)]);
    let (unit, shifted) = ((high - low).norm() / UNITS, Vec::from_iter(view.points.iter().map(|point| point - low)));
    let layers = view.layers.iter().map(|layer| {
        let unit = layer.values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs())) / UNITS;
        let values: Vec<i64> = layer.values.iter().map(|value| (value / unit).round() as i64).collect();
        serde_json::json!({"name": layer.name, "components": layer.components, "unit": unit, "values": values})
    });
    compressed(&serde_json::json!({
        "origin": low.as_slice(),
        "unit": unit,
        "points": whole(&shifted, unit),
        "normals": whole(&view.normals, NORMAL_LENGTH.recip()),
        "quadrilaterals": view.quadrilaterals,
        "layers": layers.collect::<Vec<_>>(),
    }))
}

fn compressed(data: &impl Serialize) -> Option<String> {
    let mut bytes = BufWriter::new(GzEncoder::new(Vec::new(), Compression::new(4)));
    serde_json::to_writer(&mut bytes, data).ok()?;
    bytes.flush().ok()?;
    Some(BASE64_STANDARD.encode(bytes.into_inner().ok()?.finish().ok()?))
}

fn whole(vectors: &[Vec3], unit: f64) -> Vec<i64> {
    vectors.iter().flatten().map(|x| (x / unit).round() as i64).collect()
}

fn motions(parameter: usize, sides: &[Vec<f64>; 2]) -> Vec<Motion> {
    let [left, right] = sides.each_ref().map(|velocities| rounded(velocities));
    let sides = if left == right { vec![(None, right)] } else { vec![(Some("left"), left), (Some("right"), right)] };
    let moving = sides.into_iter().filter(|(_, velocities)| !velocities.is_empty());
    moving.map(|(side, velocities)| Motion { parameter, side, velocities }).collect()
}

fn rounded(velocities: &[f64]) -> Vec<f32> {
    let fastest = velocities.iter().fold(0.0, |most: f64, velocity| most.max(velocity.abs()));
    let step = (fastest.log2().round() - f64::from(VELOCITY_BITS)).exp2();
    let round = |velocity: &f64| if velocity.is_finite() { ((velocity / step).round() * step) as f32 } else { 0.0 };
    let mut all: Vec<f32> = velocities.iter().map(round).collect();
    if all.iter().all(|velocity| *velocity == all[0]) {
        all.truncate(1);
    }
    all
}
