//! The time of a drag step, and of a step of the expanding ring at two sizes. `benches/peers/sketches.py` times SolveSpace beside the first.

use std::error::Error;
use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Instant;

use shapegrad_mechanisms::{Body, Change, Joint, Marker, Mechanism, Term};

const LEAST_STEPS_A_SECOND: f64 = 200.0;
/// For a ring with ten times the bodies.
const MOST_GROWTH: f64 = 15.0;
/// Steps in one round of a motion. The quickest of some rounds counts.
const STEPS: usize = 360;
const ROUNDS: usize = 7;

type Outcome<T> = Result<T, Box<dyn Error>>;

fn seconds_a_step(steps: usize, mut step: impl FnMut(f64) -> Outcome<()>) -> Outcome<f64> {
    let mut least = f64::INFINITY;
    for _ in 0..ROUNDS {
        let start = Instant::now();
        (1..=steps).try_for_each(|index| step(TAU * index as f64 / steps as f64))?;
        least = least.min(start.elapsed().as_secs_f64() / steps as f64);
    }
    Ok(least)
}

/// The coupler point of a four-bar is dragged toward a target that goes round near its path.
fn drag() -> Outcome<f64> {
    let mut linkage = Mechanism::planar();
    let bodies = [Body::GROUND, linkage.body(), linkage.body(), linkage.body()];
    let [[o, d], [o2, b], [b2, c], [d2, c2]] =
        [0, 1, 2, 3].map(|own| [0.0, [4.0, 1.0, 4.0, 3.0][own]].map(|x| linkage.marker(bodies[own], [x, 0.0])));
    let point = linkage.marker(bodies[2], [2.0, 1.0]);
    for [a, b] in [[o, o2], [b, b2], [c, c2], [d, d2]] {
        linkage.pin(a, b);
    }
    linkage.hint(b, [0.5, 0.9]);
    linkage.hint(c, [3.9, 3.0]);
    let mut pose = linkage.assemble()?;
    seconds_a_step(STEPS, |turn| {
        pose.drag(point, [1.0 + 0.8 * turn.cos(), 2.2 + 0.8 * turn.sin()])?;
        black_box(pose.placement(bodies[2]));
        Ok(())
    })
}

/// A ring of scissors opens and closes by a fifth, and its diameter is checked against the closed form.
fn ring(mut mechanism: Mechanism, pairs: usize) -> Outcome<f64> {
    let step = TAU / pairs as f64;
    let radius = |opening: f64| (1.0 - 0.25 * opening * opening).sqrt() / (0.5 * step).sin();
    let at = |radius: f64, k: f64| [radius * (k * step).cos(), radius * (k * step).sin()];
    let side = |way: f64, k: usize| at(radius(1.0) * (0.5 * step).cos() + way, k as f64);
    let link = |index: usize| {
        let (body, k, way) =
            (if index == 0 { Body::GROUND } else { mechanism.body() }, index / 2, [-0.5, 0.5][index % 2]);
        (
            body,
            [side(way, k), at(radius(1.0), k as f64 + 0.5), side(-way, k + 1)].map(|own| mechanism.marker(body, own)),
        )
    };
    let (bodies, links): (Vec<Body>, Vec<[Marker; 3]>) = (0..2 * pairs).map(link).unzip();
    for (index, link) in links.iter().enumerate() {
        mechanism.pin(link[2], links[((index + 2) % links.len()) ^ 1][0]);
        (index % 2 == 0).then(|| mechanism.pin(link[1], links[index + 1][1]));
    }
    let opening = Term::dimension(1.0);
    mechanism.join(Joint::distance(&opening), links[0][0], links[1][0]);
    let mut pose = mechanism.assemble()?;
    let [near, far] =
        [0.5, 0.5 * pairs as f64 + 0.5].map(|k| at(radius(1.0), k)).map(|[x, y]| nalgebra::Point3::new(x, y, 0.0));
    seconds_a_step(STEPS / 4, |turn| {
        let wanted = 1.0 + 0.2 * turn.sin();
        pose.set(&[(&opening, wanted.into())], Change::Shortest)?;
        let miss = (pose.placement(bodies[pairs]) * far - near).norm() / (2.0 * radius(wanted)) - 1.0;
        if miss.abs() < 1e-9 { Ok(()) } else { Err(format!("the ring's diameter is off by {miss:e}").into()) }
    })
}

fn main() -> Outcome<()> {
    println!("drag {:.2} µs a step", 1e6 * drag()?);
    let mut is_met = true;
    for (name, kind) in [("planar", Mechanism::planar as fn() -> _), ("spatial", Mechanism::spatial)] {
        let [small, large] = [ring(kind(), 66)?, ring(kind(), 660)?];
        println!(
            "{name} ring of 132 bodies: {:.0} steps a second; of 1320: {:.1} times the cost",
            1.0 / small,
            large / small
        );
        // The ring is a planar mechanism. Built in space, it shows the cost of quaternions and of 205 redundant rows.
        is_met &= (name == "spatial" || small * LEAST_STEPS_A_SECOND <= 1.0) && large <= MOST_GROWTH * small;
    }
    if is_met { Ok(()) } else { Err("the ring misses a target".into()) }
}
