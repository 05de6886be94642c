//! Points on discs and balls, for a hull that has no exact form.
//!
//! The points are at fixed directions of space rather than at fixed places of each shape. Turning a disc about its own axis
//! then moves none of them, and parallel discs get parallel sides.

use std::f64::consts::{PI, TAU};

use shapegrad_primitives::shape::{Generators, Round};
use shapegrad_primitives::{Real, Vec3, Vector};

use super::upright::scale;

/// The sides of a disc, which stay within 5.4e-4 of its radius. Like all counts here it is a multiple of 4, so that the
/// extents along the axes are exact.
const DISC_SIDES: usize = 96;
/// The same around a ball, which has half as many rows: 1,152 facets, within 4.3e-3 of its radius.
const BALL_SIDES: usize = 48;
/// Many discs and balls get fewer sides, so as to have no more points than about this in all.
const MOST_POINTS: usize = 100_000;
/// But no fewer than this.
const FEWEST_SIDES: usize = 12;

/// The cosine and the sine of a share of a turn, exact at right angles.
fn phase(step: usize, steps: usize) -> [f64; 2] {
    let (sin, cos) = Real::from(360.0 * step as f64 / steps as f64).sin_cos_degrees();
    [cos.value(), sin.value()]
}

/// Axes that place the same shape as a round's own, but do not turn with it.
fn steady_axes(round: &Round) -> [Vector; 3] {
    let axes @ [u, v, w] = round.frame.axes();
    if round.ring.is_none() {
        return scale(&axes).map_or(axes, |scale| [0, 1, 2].map(|i| Vector::from(Vec3::ith(i, 1.0)) * scale));
    }
    let reach = u.value().zip_map(&v.value(), f64::hypot);
    let Some(axis) = (0..3).find(|&i| reach[i] > 0.5 * reach.max()).filter(|_| round.arc.is_none()) else {
        return axes;
    };
    let length = u.0[axis].hypot(v.0[axis]);
    let (cos, sin) = (u.0[axis] / length, v.0[axis] / length);
    [u * cos + v * sin, v * cos - u * sin, w]
}

fn add_round(round: &Round, sides: usize, generators: &mut Generators) {
    let ([u, v, w], centre) = (steady_axes(round), Vector(round.frame.shift));
    let (ring, tube) = (round.ring.unwrap_or_default(), round.tube.unwrap_or_default());
    let phases: Vec<[f64; 2]> = match round.arc {
        Some([from, to]) => {
            let count = ((to - from) / TAU * sides as f64).ceil() as usize;
            let angles = (1..count).map(|step| from + (to - from) * step as f64 / count as f64);
            angles.map(|angle| [angle.cos(), angle.sin()]).collect()
        }
        None => (0..sides).map(|step| phase(step, sides)).collect(),
    };
    let spokes: Vec<Vector> = phases.into_iter().map(|[cos, sin]| u * cos + v * sin).collect();
    for row in 0..=if round.tube.is_some() { sides / 2 } else { 0 } {
        let [up, out] = phase(row, sides);
        let (middle, radius) = (centre + w * (tube * up), ring + tube * out);
        match round.ring.is_none() && out == 0.0 {
            true => generators.points.push(middle),
            false => generators.points.extend(spokes.iter().map(|&spoke| middle + spoke * radius)),
        }
    }
    let (stretch, half) = (round.frame.stretch(if round.tube.is_some() { 3 } else { 2 }), PI / sides as f64);
    let (ring, tube) = (stretch * ring.value(), stretch * tube.value());
    generators.deviation = generators.deviation.max((ring + 2.0 * tube) * (1.0 - half.cos()));
    generators.spacing = generators.spacing.max((ring + tube) * 2.0 * half);
}

/// The generators with points in place of their discs and balls.
pub fn sampled(generators: &Generators) -> Generators {
    let balls = generators.rounds.iter().filter(|round| round.tube.is_some()).count();
    let discs = generators.rounds.len() - balls;
    let limited = |wanted: usize, allowed: usize| (allowed / 4 * 4).clamp(FEWEST_SIDES, wanted);
    with_sides(
        generators,
        limited(DISC_SIDES, MOST_POINTS / discs.max(1)),
        limited(BALL_SIDES, (2 * MOST_POINTS / balls.max(1)).isqrt()),
    )
}

/// The same with so many points to a turn of each.
pub fn with_sides(generators: &Generators, disc_sides: usize, ball_sides: usize) -> Generators {
    let mut points = Generators { rounds: Vec::new(), deviation: 0.0, ..generators.clone() };
    for round in &generators.rounds {
        add_round(round, if round.tube.is_some() { ball_sides } else { disc_sides }, &mut points);
    }
    Generators { deviation: points.deviation + generators.deviation, ..points }
}
