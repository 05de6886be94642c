//! Telling a lasting equality from one that a parameter undoes.
//!
//! Four corners of a box lie in one plane whatever its sizes are. The tops of two cylinders of heights `h1` and `h2` do so
//! only while those are equal, and there the hull has a kink. Such a *tie* is found from the fingerprints of gradients.
//! Where the solid cannot be made to follow both sides of it, the parameters that undo it become *doubts*, and get no
//! derivative.

use shapegrad_primitives::{Bounds, Rates, Real, Tape, Vec3, Vector};

use crate::Solid;

/// Lengths that differ by less than this share of the coordinates are equal: some hundreds of roundings.
const SAME_PLACE: f64 = 1e-13;
/// The same for velocities, which interpolation across a slender triangle magnifies. It is a tenth of the default tolerance.
const SAME_SPEED: f64 = 1e-10;

/// What counts as no difference among some numbers.
#[derive(Clone, Copy, Debug)]
pub struct Slack {
    pub distance: f64,
    pub speed: f64,
}

impl Slack {
    pub fn of(numbers: impl IntoIterator<Item = Real>) -> Self {
        let grow = |(reach, speed): (f64, f64), x: Real| (reach.max(x.value().abs()), speed.max(x.drift().size));
        let (reach, speed) = numbers.into_iter().fold((0.0, 0.0), grow);
        Self { distance: SAME_PLACE * reach, speed: SAME_SPEED * speed }
    }

    /// Whether two numbers change alike. If so, the tape notes the tie, as they may still part to second order.
    pub fn keeps_pace(&self, a: Real, b: Real) -> bool {
        let (own, other) = (a.drift().sides, b.drift().sides);
        let is_alike = (0..2).all(|side| (own[side] - other[side]).abs() <= self.speed);
        if is_alike && !a.is(b) {
            Tape::note_tie(&[a, b], |pair| vec![[pair[0], pair[1]]]);
        }
        is_alike
    }

    /// Whether they are equal now.
    pub fn is_level(&self, a: Real, b: Real) -> bool {
        (a.value() - b.value()).abs() <= self.distance
    }

    /// Whether they are equal, and stay so.
    pub fn is_same(&self, a: Real, b: Real) -> bool {
        self.is_level(a, b) && self.keeps_pace(a, b)
    }

    /// The inputs that change any of these differences.
    pub fn parting(&self, gaps: &[Real]) -> Vec<Real> {
        if gaps.iter().all(|&gap| self.keeps_pace(gap, Real::ZERO)) {
            return Vec::new();
        }
        Tape::note_tie(gaps, |gaps| gaps.iter().map(|&gap| [gap, Real::ZERO]).collect());
        let is_parting = |rates: &Rates| !rates.sides.iter().flatten().all(|rate| rate.abs() <= self.speed);
        Rates::of(gaps).into_iter().filter(is_parting).map(|rates| rates.input).collect()
    }

    /// The inputs that bevel the edge between two faces, given how far each point on it rises above either. There is no
    /// bevel if those that lead on one face lead on the other too.
    pub fn bevelling(&self, lifts: &[[Real; 2]]) -> Vec<Real> {
        let is_bevelled = |rates: &Vec<f64>| {
            let (pairs, _) = rates.as_chunks::<2>();
            let [a, b] =
                *pairs.iter().max_by(|p, q| p[0].hypot(p[1]).total_cmp(&q[0].hypot(q[1]))).unwrap_or(&[0.0; 2]);
            let is_opposed = a * b < 0.0 && a.abs().min(b.abs()) > self.speed;
            is_opposed || pairs.iter().any(|[c, d]| (a * d - b * c).abs() > self.speed * a.hypot(b))
        };
        let bevelling = Rates::of(lifts.as_flattened()).into_iter().filter(|rates| rates.sides.iter().any(is_bevelled));
        bevelling.map(|rates| rates.input).collect()
    }
}

/// The fingerprint of a point's velocity, on the left and on the right.
pub fn drift(point: Vector) -> [Vec3; 2] {
    let drifts = point.0.map(Real::drift);
    [0, 1].map(|side| drifts.map(|drift| drift.sides[side]).into())
}

/// Numbers whose change the faces of a solid do not follow.
#[derive(Debug, Default)]
pub struct Doubts {
    /// Whatever changes these has no known derivative.
    pub of_volume: Vec<Real>,
    /// Whatever changes these has none of a surface measure.
    pub of_surface: Vec<Real>,
}

impl Doubts {
    /// The solid, with no derivative by the doubted numbers.
    pub fn upon(self, solid: Solid) -> Solid {
        let (dimension, bounds) = (solid.dimension().unwrap_or(3), *solid.bounds());
        self.within(bounds, dimension) | solid
    }

    /// An empty solid, with no derivative by the doubted numbers.
    pub fn within(self, bounds: Bounds, dimension: usize) -> Solid {
        if bounds.is_empty() || (self.of_volume.is_empty() && self.of_surface.is_empty()) {
            return Solid::empty();
        }
        // The length of a vector that is zero changes with each of its parts.
        let of_volume = self.of_volume.iter().fold(Real::ZERO, |length, number| length.hypot(number.chain(0.0, 1.0)));
        Solid::latent(of_volume, self.of_surface, bounds, dimension)
    }
}
