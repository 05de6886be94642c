//! The time and the size of the report of the hard-disk arm's search, as a whole process.

use std::error::Error;
use std::process::Command;
use std::time::Instant;

const MOST_SECONDS: f64 = 2.0;
const MOST_MEGABYTES: f64 = 3.0;
const RUNS: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let (page, mut seconds) = (folder.path().join("arm.html"), f64::INFINITY);
    let mut command = Command::new(env!("CARGO_BIN_EXE_shapegrad"));
    command
        .args(["optimize", concat!(env!("CARGO_MANIFEST_DIR"), "/examples/hard_disk_arm.toml"), "--report"])
        .arg(&page);
    for _ in 0..RUNS {
        let (start, run) = (Instant::now(), command.output()?);
        if !run.status.success() {
            return Err(String::from_utf8_lossy(&run.stderr).into());
        }
        seconds = seconds.min(start.elapsed().as_secs_f64());
    }
    let megabytes = page.metadata()?.len() as f64 / 1e6;
    println!("Search and report: {seconds:.2} s, against a target of {MOST_SECONDS}");
    println!("Size: {megabytes:.2} MB, against a target of {MOST_MEGABYTES}");
    if seconds < MOST_SECONDS && megabytes < MOST_MEGABYTES { Ok(()) } else { Err("a target was missed".into()) }
}
