//! The seconds of one call that measures the arm. `package.py` times the same call from Python beside it.

use std::error::Error;
use std::time::Instant;

use shapegrad::scad;
use shapegrad::study::{Query, Study};

fn main() -> Result<(), Box<dyn Error>> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/hard_disk_arm.toml");
    let (study, first, mut least) = (Study::open(path, &scad::Options::default(), &[])?, Instant::now(), f64::INFINITY);
    while first.elapsed().as_secs_f64() < 0.1 {
        let start = Instant::now();
        study.measure(&Query::default())?;
        least = least.min(start.elapsed().as_secs_f64());
    }
    println!("{least:.6} s");
    Ok(())
}
