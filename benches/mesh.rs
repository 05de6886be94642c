//! A mesh of a million triangles: the memory to measure it, and what drilling it adds to the time.
//!
//! The mesh is a ring with nearly square facets, read from a binary STL file. `docs/performance.md` has the results.

mod memory;

use std::error::Error;
use std::f64::consts::{PI, TAU};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use shapegrad::{Axis, Measure, Options, scad};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The facets about the ring's axis, and about its tube. Each is two triangles.
const FACETS: [usize; 2] = [1250, 400];
const MAJOR: f64 = 50.0;
const MINOR: f64 = 16.0;
const MOST_MEGABYTES: f64 = 500.0;
/// The time for each triangle that the widest hole cuts may be this many times that of the hole before.
const MOST_GROWTH: f64 = 2.0;
/// The growth is a ratio of small differences, so each time is the least of many.
const RUNS: usize = 25;

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    write_ring(&folder.path().join("ring.stl"))?;
    let path = folder.path().join("drilled.scad");
    let hole = format!("translate([{MAJOR}, 0, 0]) cylinder(r = r, h = 99, center = true);");
    std::fs::write(&path, format!("r = -1;\ndifference() {{ import(\"ring.stl\"); {hole} }}"))?;

    let (start, options) = (Instant::now(), Options::default());
    let mut design = scad::Model::open(&path, &scad::Options::default())?.design(&[])?;
    let measures = [Measure::Volume, Measure::Area, Measure::Inertia(Axis::Z, Axis::Z)];
    let volume = design.build()?.measure(&measures, &options)?.remove(0)?;
    println!("Read, checked and measured in {:.2} s: volume {volume}", start.elapsed().as_secs_f64());

    println!(
        "\n| Hole's radius | Triangles cut, about | Derivative of volume alone, ms | Mass properties and area, ms |"
    );
    println!("|--:|--:|--:|--:|");
    let mut times = Vec::new();
    for radius in [-1.0, 0.5, 2.0, 8.0] {
        design.set("r", radius)?;
        let rate = least_milliseconds(|| Ok(design.build()?.derivative(Measure::Volume, "r", &options).map(drop)?))?;
        let whole = least_milliseconds(|| Ok(design.build()?.measure(&measures, &options).map(drop)?))?;
        // A circle crosses each family of lines twice for each spacing in its diameter, and the hole has two rims.
        let cut = 2.0 * 4.0 * radius.max(0.0) * (2.0 + 2f64.sqrt()) * FACETS[1] as f64 / (TAU * MINOR);
        println!(
            "| {} | {cut:.0} | {rate:.1} | {whole:.0} |",
            if radius > 0.0 { radius.to_string() } else { "None".into() }
        );
        times.push((cut, rate));
    }
    let each = |row: usize| (times[row].1 - times[0].1) / times[row].0;
    let megabytes = memory::peak_megabytes().ok_or("this system does not tell a process's peak memory")?;
    println!("\nPeak memory: {megabytes:.0} MB, against a target of {MOST_MEGABYTES}");

    let is_ring = (volume.value / (2.0 * PI * PI * MAJOR * MINOR * MINOR) - 1.0).abs() < 1e-4;
    let is_met = is_ring && megabytes < MOST_MEGABYTES && each(3) < MOST_GROWTH * each(2);
    if is_met { Ok(()) } else { Err("a target was missed".into()) }
}

fn least_milliseconds(job: impl Fn() -> Result<()>) -> Result<f64> {
    (0..RUNS).try_fold(f64::INFINITY, |least, _| {
        let start = Instant::now();
        job().map(|()| least.min(1e3 * start.elapsed().as_secs_f64()))
    })
}

fn write_ring(path: &Path) -> Result<()> {
    let ([around, across], mut file) = (FACETS, BufWriter::new(std::fs::File::create(path)?));
    let corner = |(i, j): (usize, usize)| {
        let (turn, tube) = (TAU * (i % around) as f64 / around as f64, TAU * (j % across) as f64 / across as f64);
        let radius = MAJOR + MINOR * tube.cos();
        [radius * turn.cos(), radius * turn.sin(), MINOR * tube.sin()].map(|x| (x as f32).to_le_bytes())
    };
    file.write_all(&[0; 80])?;
    file.write_all(&(2 * around as u32 * across as u32).to_le_bytes())?;
    for (i, j) in (0..around).flat_map(|i| (0..across).map(move |j| (i, j))) {
        for corners in [[(i, j), (i + 1, j), (i + 1, j + 1)], [(i, j), (i + 1, j + 1), (i, j + 1)]] {
            file.write_all(&[0; 12])?;
            file.write_all(corners.map(corner).as_flattened().as_flattened())?;
            file.write_all(&[0; 2])?;
        }
    }
    Ok(file.flush()?)
}
