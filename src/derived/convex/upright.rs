//! Coordinates in which all balls are round, and all discs are round and level.
//!
//! Hulls commute with affine maps. So a hull is as simple if its discs and balls are all stretched or turned alike as if
//! none were, provided that they stay alike as parameters change.

use shapegrad_primitives::shape::{Generators, Round};
use shapegrad_primitives::{Frame, Real, Vec3, Vector};

use super::gather::mapped;
use super::ties::Slack;
use crate::Solid;

/// Axes that span less than this share of the volume that their lengths allow make poor coordinates.
const SLENDER: f64 = 1e-6;

/// The Minkowski sum of a level disc and a ball, either of which may have no size.
#[derive(Clone, Copy, Debug)]
pub struct Bead {
    pub centre: Vector,
    pub ring: Real,
    pub tube: Real,
    /// The directions in which the disc counts, if not in all.
    pub arc: Option<[f64; 2]>,
}

/// Whether a number is zero, and stays so.
pub fn is_nothing(size: Real) -> bool {
    size.is_constant() && size.value() == 0.0
}

impl Bead {
    pub fn point(centre: Vector) -> Self {
        Self { centre, ring: Real::ZERO, tube: Real::ZERO, arc: None }
    }

    pub fn is_point(&self) -> bool {
        is_nothing(self.ring) && is_nothing(self.tube)
    }

    pub fn numbers(&self) -> [Real; 5] {
        let [x, y, z] = self.centre.0;
        [x, y, z, self.ring, self.tube]
    }

    /// How far it reaches in a unit direction.
    pub fn reach(&self, direction: &Vec3) -> f64 {
        self.centre.value().dot(direction) + self.ring.value() * direction.xy().norm() + self.tube.value()
    }

    /// The bead that a disc or a ball is, if it is round and level.
    fn of(round: &Round) -> Option<Self> {
        let axes = round.frame.axes();
        let scale = scale(&axes[..if round.tube.is_some() { 3 } else { 2 }]).filter(|_| is_level(round))?;
        let [u, v, _] = axes.map(Vector::value);
        let turn = u.y.atan2(u.x);
        let arc = round
            .arc
            .map(|[from, to]| if u.cross(&v).z > 0.0 { [turn + from, turn + to] } else { [turn - to, turn - from] });
        let [ring, tube] = [round.ring, round.tube].map(|radius| radius.map_or(Real::ZERO, |radius| radius * scale));
        Some(Self { centre: Vector(round.frame.shift), ring, tube, arc })
    }

    pub fn round(&self) -> Round {
        let [ring, tube] = [self.ring, self.tube].map(|radius| Some(radius).filter(|&radius| !is_nothing(radius)));
        Round { frame: Frame::translation(self.centre.0), ring, tube, arc: self.arc }
    }
}

/// The length of some axes, if they are of one length and at right angles, and stay so.
pub fn scale(axes: &[Vector]) -> Option<Real> {
    let pairs = || (0..axes.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let products: Vec<Real> = pairs().map(|(i, j)| axes[i].dot(axes[j])).collect();
    let (square, slack) = (products[0], Slack::of(products.iter().copied()));
    let fits =
        |((i, j), &product): ((usize, usize), &Real)| slack.is_same(product, if i == j { square } else { Real::ZERO });
    (square.value() > 0.0 && pairs().zip(&products).all(fits)).then(|| square.sqrt())
}

fn is_level(round: &Round) -> bool {
    let [u, v, _] = round.frame.axes();
    let slack = Slack::of(u.0.into_iter().chain(v.0));
    round.ring.is_none() || [u, v].iter().all(|axis| slack.is_same(axis.0[2], Real::ZERO))
}

fn is_sound(axes: &[Vector; 3]) -> bool {
    let [u, v, w] = axes.map(Vector::value);
    u.cross(&v).dot(&w).abs() > SLENDER * u.norm() * v.norm() * w.norm()
}

/// Generators as beads, with those that are not points first.
pub struct Upright {
    pub beads: Vec<Bead>,
    /// The map back to the generators' coordinates, if those would not do.
    pub frame: Option<Frame>,
    pub slack: Slack,
}

/// Beads that are the same at two heights, with any others between copies of themselves.
pub struct Prism {
    pub beads: Vec<Bead>,
    pub heights: [Real; 2],
}

impl Upright {
    pub fn new(generators: &Generators) -> Option<Self> {
        let Generators { rounds, .. } = generators;
        let ball = rounds.iter().find(|round| round.tube.is_some()).map(|round| round.frame.axes());
        if let Some(axes) = ball.filter(|axes| scale(axes).is_none()) {
            let level = Self::level(&seen_from(generators, axes)?, true)?;
            return Some(level.within(axes));
        }
        Self::level(generators, ball.is_some())
    }

    /// With `is_rigid`, the coordinates may only be turned.
    fn level(generators: &Generators, is_rigid: bool) -> Option<Self> {
        let disc = generators.rounds.iter().find(|round| round.ring.is_some());
        let Some(disc) = disc.filter(|disc| Bead::of(disc).is_none()) else { return Self::as_it_is(generators) };
        let axes @ [u, v, _] = disc.frame.axes();
        let axes = match is_rigid {
            true => scale(&[u, v]).map(|_| [u, v, u.cross(v)].map(Vector::unit))?,
            false if is_sound(&axes) => axes,
            false => [u, v, u.cross(v).unit()],
        };
        Self::along(generators, axes)
    }

    /// The beads in the coordinates of these axes, if they are round and level there.
    pub fn along(generators: &Generators, axes: [Vector; 3]) -> Option<Self> {
        Some(Self::as_it_is(&seen_from(generators, axes)?)?.within(axes))
    }

    pub fn as_it_is(generators: &Generators) -> Option<Self> {
        let points = generators.points.iter().map(|&point| Some(Bead::point(point)));
        let beads: Vec<Bead> = generators.rounds.iter().map(Bead::of).chain(points).collect::<Option<_>>()?;
        Some(Self { slack: Slack::of(beads.iter().flat_map(Bead::numbers)), beads, frame: None })
    }

    fn within(self, axes: [Vector; 3]) -> Self {
        let outer = Frame::from_axes(axes, Vector::default());
        Self { frame: Some(self.frame.map_or(outer, |inner| outer.after(&inner))), ..self }
    }

    /// Takes a solid back to the generators' coordinates.
    pub fn place(&self, solid: Solid) -> Solid {
        match &self.frame {
            Some(frame) => solid.transform(frame.linear, frame.shift),
            None => solid,
        }
    }

    /// The prism that the beads' centres and rings make, if they do. It has no height if they are all level.
    pub fn prism(&self) -> Option<Prism> {
        let (slack, height) = (self.slack, |bead: &Bead| bead.centre.0[2]);
        let order = |a: &Real, b: &Real| a.value().total_cmp(&b.value());
        let heights = [self.beads.iter().map(height).min_by(order)?, self.beads.iter().map(height).max_by(order)?];
        let is_parting = |bead: &Bead| {
            heights.iter().any(|&end| slack.is_level(height(bead), end) && !slack.keeps_pace(height(bead), end))
        };
        if self.beads.iter().any(is_parting) {
            return None;
        }
        // Sorting by a blend of all their numbers, derivatives included, brings copies together.
        let numbers = |bead: &Bead| {
            let [from, to] = bead.arc.unwrap_or_default().map(|angle| angle * bead.ring.value());
            [bead.centre.0[0], bead.centre.0[1], bead.ring, from.into(), to.into()]
        };
        let pace = if slack.speed > 0.0 { 371.3 * slack.distance / slack.speed } else { 0.0 };
        let blend = |bead: &Bead| {
            numbers(bead).iter().fold(0.0, |sum, x| 0.754_877 * sum + x.value() + pace * x.drift().sides[1])
        };
        let mut sorted: Vec<(f64, usize)> = self.beads.iter().map(blend).zip(0..).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_copy = |a: usize, b: usize| {
            numbers(&self.beads[a]).into_iter().zip(numbers(&self.beads[b])).all(|(x, y)| slack.is_same(x, y))
        };
        let mut chosen = Vec::new();
        for copies in sorted.chunk_by(|a, b| is_copy(a.1, b.1)) {
            let at =
                |end: Real| copies.iter().map(|copy| copy.1).find(|&i| slack.is_level(height(&self.beads[i]), end));
            chosen.push(at(heights[1]).and(at(heights[0]))?);
        }
        chosen.sort_unstable();
        Some(Prism { beads: chosen.into_iter().map(|index| self.beads[index]).collect(), heights })
    }
}

fn seen_from(generators: &Generators, axes: [Vector; 3]) -> Option<Generators> {
    is_sound(&axes).then(|| mapped(generators, &Frame::from_axes(axes, Vector::default()).inverse()))
}
