//! The exact hull of level discs and points, or of balls and points.
//!
//! The planes that touch two such beads from one side form a *pencil* with one angle as its parameter, and they envelop a
//! cone: an oblique one between discs, and a right one between balls. How far a third bead stands out of those planes is a
//! sinusoid in that angle, so it rules out one arc of them. Where an arc is left, the cone is on the hull. Each end of that
//! arc is a plane that touches three beads or more, and is a flat face.
//!
//! The hull is then the union of those cones, the balls, and the polytope of the points of contact. That polytope crosses each
//! cone by chords between the lines of contact, so the flat faces are known to stay tangent to it.

use std::f64::consts::TAU;

use rustc_hash::FxHashMap;
use shapegrad_primitives::{Frame, Real, Vec3, Vector};

use super::polytope::Polytope;
use super::support::Wave;
use super::ties::{Doubts, Slack};
use super::upright::Bead;
use crate::{Solid, cone, cylinder, sphere};

/// The most pairs of beads to try, at about a microsecond each.
const MOST_PAIRS: usize = 300_000;
/// The most cones of an exact hull. Beyond it, facets are quicker to measure by far.
const MOST_CONES: usize = 1000;
/// An arc of fewer radians is left by rounding between two corners of one flat face. Its cone would stand out by the square.
const HAIRLINE: f64 = 1e-8;
/// A face of the polytope is hidden if a bead stands out of it by this many times the slack. Its normal has twelve digits.
const HIDDEN: f64 = 1e4;

/// The planes that touch two beads. The first is the lower, if they are discs.
struct Pencil {
    ends: [Bead; 2],
    balls: Option<Taper>,
}

/// The cone between two balls.
struct Taper {
    /// The third runs from the first ball to the second.
    axes: [Vector; 3],
    length: Real,
    /// The parts of its normal along the axis and across it.
    sine: Real,
    cosine: Real,
}

fn radius(bead: &Bead) -> Real {
    bead.ring + bead.tube
}

impl Pencil {
    /// There is none between discs at one height, or balls of which one holds the other.
    fn new(ends @ [a, b]: [Bead; 2], are_balls: bool, slack: f64) -> Option<Self> {
        let (run, drop) = (b.centre - a.centre, radius(&a) - radius(&b));
        if !are_balls {
            let rise = run.0[2].value();
            return (rise.abs() > slack).then_some(Self { ends: if rise > 0.0 { ends } else { [b, a] }, balls: None });
        }
        (run.value().norm() - drop.value().abs() > slack).then(|| {
            let (length, axis) = (run.norm(), run.unit());
            let ([first, second], sine) = (axis.normals(), drop / length);
            Self {
                ends,
                balls: Some(Taper { axes: [first, second, axis], length, sine, cosine: (1.0 - sine * sine).sqrt() }),
            }
        })
    }

    /// A bead's place along the cone, from 0 at the first end to 1 at the second.
    fn share(&self, bead: &Bead) -> Real {
        let ([a, b], offset) = (&self.ends, bead.centre - self.ends[0].centre);
        match &self.balls {
            Some(taper) => offset.dot(taper.axes[2]) / taper.length,
            None => offset.0[2] / (b.centre.0[2] - a.centre.0[2]),
        }
    }

    /// How far a bead stands out of the planes, as the factors of the cosine, the sine and 1. Far beyond the ends it is scaled
    /// down, so that it has no more rounding than the beads have.
    fn excess(&self, bead: &Bead) -> [Real; 3] {
        let ([a, b], offset, share) = (&self.ends, bead.centre - self.ends[0].centre, self.share(bead));
        let level = radius(bead) - radius(a) - (radius(b) - radius(a)) * share;
        let (across, lever) = match &self.balls {
            Some(Taper { axes, length, cosine, .. }) => {
                ([0, 1].map(|i| offset.dot(axes[i]) * *cosine), offset.value().norm() / length.value())
            }
            None => ([0, 1].map(|i| offset.0[i] - (b.centre.0[i] - a.centre.0[i]) * share), share.value().abs()),
        };
        [across[0], across[1], level].map(|factor| factor / lever.max(1.0))
    }

    fn wave(&self, bead: &Bead) -> Wave {
        let [x, y, level] = self.excess(bead).map(Real::value);
        Wave { x, y, level }
    }

    /// From a bead's centre to its contact with a plane, for each unit of its radius.
    fn outward(&self, angle: Real) -> Vector {
        let (cos, sin) = (angle.cos(), angle.sin());
        match &self.balls {
            Some(Taper { axes: [first, second, axis], sine, cosine, .. }) => {
                (*first * cos + *second * sin) * *cosine + *axis * *sine
            }
            None => Vector([cos, sin, Real::ZERO]),
        }
    }

    /// The angle of the plane that touches a third bead too. One step of Newton's method gives it its derivatives.
    fn touching(&self, bead: &Bead, angle: f64) -> Real {
        let ([x, y, level], (sin, cos)) = (self.excess(bead), angle.sin_cos());
        angle - (x * cos + y * sin + level) / (y.value() * cos - x.value() * sin)
    }

    fn solid(&self, slack: &Slack) -> Solid {
        let ([a, b], run) = (&self.ends, self.ends[1].centre - self.ends[0].centre);
        let (radii, height, frame) = match &self.balls {
            Some(Taper { axes, length, sine, cosine }) => {
                let frame = Frame::from_axes(*axes, a.centre + axes[2] * (a.tube * *sine));
                ([a.tube * *cosine, b.tube * *cosine], *length * *cosine * *cosine, frame)
            }
            None => {
                let lean = Vector([run.0[0] / run.0[2], run.0[1] / run.0[2], Real::ONE]);
                ([a.ring, b.ring], run.0[2], Frame::from_axes([Vec3::x().into(), Vec3::y().into(), lean], a.centre))
            }
        };
        let solid = match radii {
            [bottom, top] if slack.is_same(bottom, top) => cylinder(bottom, height),
            [bottom, top] if slack.is_level(bottom, top) => cone(bottom, top.chain(bottom.value(), 1.0), height),
            [bottom, top] => cone(bottom, top, height),
        };
        solid.transform(frame.linear, frame.shift)
    }
}

/// An end of an arc of planes: its angle, and the bead that ends it.
type Stop = (f64, usize);

struct Search {
    beads: Vec<Bead>,
    /// The same without their derivatives, whose arithmetic leaves no record.
    plain: Vec<Bead>,
    /// The beads in a scattered order, in which a few soon rule out most pairs.
    order: Vec<usize>,
    are_balls: bool,
    slack: Slack,
}

impl Search {
    fn pencil(&self, beads: &[Bead], pair: [usize; 2]) -> Option<Pencil> {
        Pencil::new(pair.map(|index| beads[index]), self.are_balls, 4.0 * self.slack.distance)
    }

    /// Whether a bead that is on a pair's cone all round, and stays on it, makes a pair that stands for this one.
    fn supersedes(&self, bead: usize, pair: [usize; 2], plain: &Pencil) -> bool {
        let is_copy = |end: usize| {
            let mut numbers = self.plain[bead].numbers().into_iter().zip(self.plain[end].numbers());
            numbers.all(|(a, b)| self.slack.is_level(a, b))
        };
        let is_better = match pair.into_iter().find(|&end| is_copy(end)) {
            Some(end) => bead < end,
            None => !(0.0..=1.0).contains(&plain.share(&self.plain[bead]).value()),
        };
        let stays = |live: Pencil| live.excess(&self.beads[bead]).iter().all(|&x| self.slack.keeps_pace(x, Real::ZERO));
        is_better && self.pencil(&self.beads, pair).is_some_and(stays)
    }

    /// The arcs of a pair's planes that no bead stands out of, if there are any. None are listed if all of them are clear.
    fn clear_arcs(&self, pair: [usize; 2], pencil: &Pencil) -> Option<Vec<[Stop; 2]>> {
        let (mut arcs, slack) = (Vec::<[Stop; 2]>::new(), 4.0 * self.slack.distance);
        for &rival in self.order.iter().filter(|rival| !pair.contains(rival)) {
            let wave = pencil.wave(&self.plain[rival]);
            let (crest, trough) = (wave.level + wave.amplitude(), wave.level - wave.amplitude());
            match (crest > slack, trough < -slack) {
                (false, false) if self.supersedes(rival, pair, pencil) => return None,
                (false, _) => continue,
                (true, false) => return None,
                (true, true) => {}
            }
            let [rise, fall] = wave.zeros()?;
            let remains = |&[from, to]: &[Stop; 2]| {
                let start = from.0 + (rise - from.0).rem_euclid(TAU);
                let later = |angle: f64| if angle > from.0 { (angle, rival) } else { from };
                let earlier = |angle: f64| if angle < to.0 { (angle, rival) } else { to };
                [[later(start + fall - rise - TAU), earlier(start)], [later(start + fall - rise), to]]
            };
            arcs = match arcs.is_empty() {
                true => vec![[(fall, rival), (rise + TAU, rival)]],
                false => arcs.iter().flat_map(remains).filter(|[from, to]| to.0 - from.0 > HAIRLINE).collect(),
            };
            if arcs.is_empty() {
                return None;
            }
        }
        Some(arcs)
    }

    /// Whether a plane of this normal through this point has every bead behind it.
    fn is_supported(&self, normal: &Vec3, point: &Vec3) -> bool {
        self.plain.iter().all(|bead| bead.reach(normal) <= normal.dot(point) + HIDDEN * self.slack.distance)
    }

    /// What tilts the top or the bottom of a hull of discs. That opens a cone of no height, which has no surface to move.
    fn tilting(&self) -> Vec<Real> {
        let height = |bead: &Bead| bead.centre.0[2];
        let order = |a: &Real, b: &Real| a.value().total_cmp(&b.value());
        let ends = [self.beads.iter().map(height).min_by(order), self.beads.iter().map(height).max_by(order)];
        let gaps = ends.into_iter().flatten().filter(|_| !self.are_balls).flat_map(|end| {
            let level = self.beads.iter().filter(move |bead| self.slack.is_level(height(bead), end));
            let has_disc = level.clone().any(|bead| !bead.is_point());
            level.filter(move |_| has_disc).map(move |bead| height(bead) - end)
        });
        self.slack.parting(&gaps.collect::<Vec<_>>())
    }
}

/// The hull of beads that are all points or whole discs, or all points or balls, unless it would have too many pieces.
pub fn hull(beads: &[Bead], slack: Slack, spacing: f64) -> Option<Solid> {
    let (rounds, points) = beads.split_at(beads.partition_point(|bead| !bead.is_point()));
    let are_balls = rounds.iter().any(|bead| bead.tube.value() > 0.0);
    let mut corners: Vec<Vector> = points.iter().map(|bead| bead.centre).collect();
    let mut riders = Vec::new();
    if let Ok(polytope) = Polytope::of(&corners) {
        // A bead can also touch a face that has no other from within.
        for facet in polytope.facets.iter().take(MOST_PAIRS / rounds.len()) {
            let outward =
                if are_balls { Some(facet.normal) } else { facet.normal.xy().push(0.0).try_normalize(HAIRLINE) };
            let level = facet.normal.dot(&polytope.at(facet.base[0]));
            let touching =
                rounds.iter().filter(|bead| (bead.reach(&facet.normal) - level).abs() <= polytope.slack.distance);
            riders.extend(touching.filter_map(|bead| Some(bead.centre + Vector::from(outward?) * radius(bead))));
        }
        corners = polytope.points;
    }
    let beads: Vec<Bead> = rounds.iter().copied().chain(corners.iter().copied().map(Bead::point)).collect();
    if rounds.len() * (beads.len() - rounds.len() / 2) > MOST_PAIRS {
        return None;
    }
    let still = |bead: &Bead| Bead {
        ring: bead.ring.value().into(),
        tube: bead.tube.value().into(),
        ..Bead::point(bead.centre.value().into())
    };
    let mut order: Vec<usize> = (0..beads.len()).collect();
    order.sort_unstable_by_key(|index| index.reverse_bits());
    let search = Search { plain: beads.iter().map(still).collect(), beads, order, are_balls, slack };

    let (mut pieces, mut is_used) = (Vec::new(), vec![false; search.beads.len()]);
    let mut planes = FxHashMap::<Vec<usize>, Vec<Vec3>>::default();
    for pair in (0..rounds.len()).flat_map(|a| (a + 1..search.beads.len()).map(move |b| [a, b])) {
        let Some(plain) = search.pencil(&search.plain, pair) else { continue };
        let Some(arcs) = search.clear_arcs(pair, &plain) else { continue };
        let live = search.pencil(&search.beads, pair)?;
        pieces.push(live.solid(&slack));
        pair.iter().for_each(|&bead| is_used[bead] = true);
        if pieces.len() > MOST_CONES {
            return None;
        }
        for &(angle, rival) in arcs.as_flattened() {
            let touches =
                |&bead: &usize| bead == rival || plain.wave(&search.plain[bead]).at(angle) >= -16.0 * slack.distance;
            let touching: Vec<usize> = (0..search.beads.len()).filter(touches).collect();
            let (known, direction) = (planes.entry(touching.clone()).or_default(), plain.outward(angle.into()).value());
            if known.iter().all(|other| (other - direction).norm() > HAIRLINE) {
                known.push(direction);
                let outward = live.outward(live.touching(&search.beads[rival], angle));
                let touching = touching.iter().filter_map(|&bead| rounds.get(bead));
                corners.extend(touching.map(|bead| bead.centre + outward * radius(bead)));
            }
        }
    }
    if are_balls {
        pieces.extend(balls(rounds, &is_used, &slack));
    }
    corners.append(&mut riders);
    if let Ok(core) = Polytope::of(&corners) {
        pieces.insert(0, core.solid(spacing, |normal, point| search.is_supported(normal, point)));
    }
    Some(Doubts { of_volume: search.tilting(), ..Doubts::default() }.upon(Solid::union(pieces)))
}

/// The balls that end a cone. If none does, the largest holds all the rest, though others may be as large just now.
fn balls(rounds: &[Bead], is_used: &[bool], slack: &Slack) -> Vec<Solid> {
    let mut chosen: Vec<&Bead> =
        rounds.iter().zip(is_used).filter(|(_, is_used)| **is_used).map(|(bead, _)| bead).collect();
    if chosen.is_empty() {
        let largest = rounds.iter().fold(0.0, |most, bead| bead.tube.value().max(most));
        for bead in rounds.iter().filter(|bead| slack.is_level(bead.tube, largest.into())) {
            let is_copy =
                |other: &&Bead| bead.numbers().into_iter().zip(other.numbers()).all(|(a, b)| slack.is_same(a, b));
            chosen.extend((!chosen.iter().any(is_copy)).then_some(bead));
        }
    }
    chosen.into_iter().map(|bead| sphere(bead.tube).translate(bead.centre.0)).collect()
}
