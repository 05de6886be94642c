//! The lightest actuator arm of a hard disk that keeps its moment of inertia about the pivot.
//!
//! A hole at `x = a` with radius `r` is free to move. On its way to the optimum it swallows a fixed hole, which changes
//! the arm's topology and needs no special care. `hard_disk_arm.toml` is the same study of an OpenSCAD model.
//!
//!     cargo run --release --example hard-disk-arm

use std::error::Error;

use shapegrad::study::{Search, Study};
use shapegrad::{Design, Measure, Real, Solid, cone, cylinder, disc, polygon};

/// The arm in millimetres, turning about the z axis. The coil's fork is at negative x and the head at x = 50.
fn arm([a, r]: [Real; 2]) -> Solid {
    let side = [[50.0, 2.0], [20.0, 6.5], [0.0, 6.5], [-18.0, 13.0], [-20.0, 10.5], [-8.0, 4.0]];
    let other_side = side.into_iter().rev().map(|[x, y]| [x, -y]);
    let outline = polygon(side.into_iter().chain(other_side)) | disc(2.5).translate([50.0, 0.0]);
    let blade = outline.extrude(2.0).translate([0.0, 0.0, -1.0]);
    let hub = cylinder(7.0, 8.0).translate([0.0, 0.0, -4.0]);

    let bore = hole(0.0, 3.5) | cone(3.0, 4.5, 1.5).translate([0.0, 0.0, 3.0]);
    let set_screw = cylinder(0.8, 10.0).rotate_x(90.0).translate([0.0, 0.0, 2.2]);

    (hub | blade) - bore - set_screw - hole(12.0, 2.5) - hole(50.0, 1.0) - hole(a, r)
}

/// A hole right through the arm, on its centre line.
fn hole(x: impl Into<Real>, radius: impl Into<Real>) -> Solid {
    cylinder(radius, 10.0).translate((x, 0.0, -5.0))
}

fn main() -> Result<(), Box<dyn Error>> {
    let design = Design::new([("a", 34.0), ("r", 2.0)], arm);

    let volume = design.measure(Measure::Volume)?;
    println!("At the start the volume is {volume:.6} mm³, and dV/dr = {:.6} mm².\n", volume.derivative("r"));

    let best = Study::new(design)
        .minimize("volume")
        .subject_to("inertia_origin.zz == initial(inertia_origin.zz)")
        .subject_to("a - r >= 8") // Spare the hub.
        .subject_to("r + 0.15 * a <= 8.4") // Keep a wall along the taper.
        .vary("a", 10.0, 45.0)
        .vary("r", 0.5, 5.5)
        .optimize(Search::default())?;

    println!("{:>4} {:>9} {:>9} {:>11}", "step", "a", "r", "volume");
    for step in &best.history {
        let volume = step.objective.unwrap_or(f64::NAN);
        println!("{:4} {:9.4} {:9.4} {volume:11.4}", step.number, step.x[0], step.x[1]);
    }

    println!("\n{}: {}", best.status, best.reason);
    for constraint in best.constraints.iter().filter(|constraint| constraint.active) {
        println!("  held by `{}`, with multiplier {:.6}", constraint.expression, constraint.multiplier);
    }
    Ok(())
}
