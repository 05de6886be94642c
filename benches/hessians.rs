//! Whether second derivatives make a search faster.

use std::error::Error;
use std::time::Instant;

use shapegrad::study::{Search, Study};
use shapegrad::{Design, Real, Solid, cuboid, cylinder, scad};

/// Each search is repeated for this many seconds.
const PATIENCE: f64 = 2.0;

/// The lightest plate whose six holes leave it two moments of inertia. Building it takes `work` further operations.
fn plate(work: usize) -> Study {
    let design = Design::fallible((0..6).map(|hole| (format!("r[{hole}]"), 2.0)), move |radii, _| {
        std::hint::black_box((0..work).fold(Real::constant(0.5), |x, _| x.cos()));
        let holes = (0..6).map(|hole| {
            cylinder(radii[hole], 3.0).translate([10.0 + 12.0 * hole as f64, 8.0 + 3.0 * hole as f64, 0.0])
        });
        Ok(cuboid([80.0, 30.0, 3.0]) - Solid::union(holes))
    });
    let shares = "inertia.zz / initial(inertia.zz) + 30 * (centroid.x - 39)^2 + (r[0]^2 + r[5]^2) / 200";
    Study::new(design).minimize(shares).subject_to("volume == 6500").vary("r", 0.5, 5.5)
}

fn main() -> Result<(), Box<dyn Error>> {
    let example = |name: &str| {
        Study::open(format!("{}/examples/{name}.toml", env!("CARGO_MANIFEST_DIR")), &scad::Options::default(), &[])
    };
    let studies = [
        ("hard-disk arm", example("hard_disk_arm")?),
        ("gyroid bracket", example("gyroid_bracket")?),
        ("plate of six holes", plate(0)),
        ("the same, slow to build", plate(5_000_000)),
    ];
    println!("{:24} {:>26} {:>26}", "", "quasi-Newton", "with Hessians");
    for (name, study) in studies {
        let mut cells = Vec::new();
        for search in [Search::default, || Search::default().with_hessian()] {
            let (mut seconds, mut points) = (f64::INFINITY, 0);
            let first = Instant::now();
            while first.elapsed().as_secs_f64() < PATIENCE {
                let (start, optimum) = (Instant::now(), study.optimize(search())?);
                (seconds, points) = (seconds.min(start.elapsed().as_secs_f64()), optimum.evaluations);
                if optimum.status != shapegrad::optimize::Status::Converged {
                    return Err(format!("{name}: {}", optimum.reason).into());
                }
            }
            cells.push(format!("{points} points in {:.1} ms", 1e3 * seconds));
        }
        println!("{name:24} {:>26} {:>26}", cells[0], cells[1]);
    }
    Ok(())
}
