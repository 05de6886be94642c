//! The hull of circles, arcs and points in the plane, as a solid: the polygon of the points of contact, and the discs.
//!
//! The polygon crosses each disc by a chord, which follows the contact as parameters change. So its sides are known to stay
//! tangent, and the perimeter has a derivative.
//!
//! Anything else that touches a side and does not move along with it is a *rider*. After a step the side is the upper hull
//! of its riders. So it gets a straight corner at each, which rises as the highest chord over that place does, and `max`
//! picks that chord anew for each parameter and side.

use std::f64::consts::TAU;

use shapegrad_primitives::{Bounds, Real, Vec3, Vector};

use super::support::{Circles, Span, Wave, is_within};
use super::ties::{Doubts, Slack};
use super::upright::{Bead, is_nothing};
use crate::{Solid, disc, half_plane, polygon};

/// The chords between the riders of one side grow with the cube of their number.
const MOST_RIDERS: usize = 24;
/// Up to this many sides, trying each is quicker than a search.
const FEW: usize = 8;
/// Riders closer than this share of their side are at one place.
const SAME_SHARE: f64 = 1e-9;

/// The common tangent of two neighbours on the hull. It has no length where a point is at the end of an arc.
struct Tangent {
    ends: [Vector; 2],
    normal: Vec3,
    has_length: bool,
    riders: Vec<Rider>,
}

#[derive(Clone, Copy)]
struct Rider {
    bead: usize,
    /// Its place along the tangent, from 0 to 1.
    share: f64,
    /// Its height above the tangent, which is zero now.
    lift: Real,
}

/// The hull of the beads' rings, seen along z.
pub struct Outline<'a> {
    beads: &'a [Bead],
    slack: Slack,
    circles: Circles,
    spans: Vec<Span>,
    /// The tangent after each span.
    tangents: Vec<Tangent>,
}

fn flat(point: Vector) -> Vector {
    Vector([point.0[0], point.0[1], Real::ZERO])
}

impl Tangent {
    fn new(a: &Bead, b: &Bead, angle: f64, slack: f64) -> Self {
        let (from, to) = (flat(a.centre), flat(b.centre));
        let (run, drop) = (to - from, a.ring - b.ring);
        let has_length = run.value().norm() - drop.value().abs() > 4.0 * slack;
        let contacts = |normal: Vector| [from + normal * a.ring, to + normal * b.ring];
        let plain = Vec3::new(angle.cos(), angle.sin(), 0.0);
        let (ends, normal) = match (has_length, is_nothing(a.ring), is_nothing(b.ring)) {
            (true, true, true) => ([from, to], run.value().cross(&Vec3::z()).normalize()),
            (true, ..) => {
                let square = run.dot(run);
                let normal =
                    run * (drop / square) + run.cross(Vec3::z().into()) * ((square - drop * drop).sqrt() / square);
                (contacts(normal), normal.value())
            }
            (false, true, _) => ([from; 2], plain),
            (false, _, true) => ([to; 2], plain),
            (false, ..) => ([contacts(run.unit() * drop.value().signum())[0]; 2], plain),
        };
        Self { ends, normal, has_length, riders: Vec::new() }
    }

    /// The height of the side at a place after a step.
    fn lift(&self, share: f64) -> Real {
        let ends = [0.0, 1.0].map(|share| (share, Real::ZERO));
        let all = || self.riders.iter().map(|rider| (rider.share, rider.lift)).chain(ends);
        let chords = all().flat_map(|(s, a)| all().map(move |(t, b)| (s, a, t, b)));
        let over = chords.filter(|&(s, _, t, _)| s < share - SAME_SHARE && t > share + SAME_SHARE);
        let own = all().filter(|(s, _)| (s - share).abs() <= SAME_SHARE).map(|(_, lift)| lift);
        let heights = over.map(|(s, a, t, b)| a + (b - a) * ((share - s) / (t - s))).chain(own);
        heights.reduce(Real::max).unwrap_or_default()
    }
}

impl<'a> Outline<'a> {
    pub fn new(beads: &'a [Bead]) -> Self {
        let slack = Slack::of(beads.iter().flat_map(|bead| [bead.centre.0[0], bead.centre.0[1], bead.ring]));
        let wave =
            |bead: &Bead| Wave { x: bead.centre.0[0].value(), y: bead.centre.0[1].value(), level: bead.ring.value() };
        let (waves, arcs) = beads.iter().map(|bead| (wave(bead), bead.arc)).unzip();
        let circles = Circles { waves, arcs, slack: slack.distance };
        let spans = circles.envelope();
        let pairs = spans.iter().zip(spans.iter().cycle().skip(1)).filter(|_| spans.len() > 1);
        let tangent =
            |(a, b): (&Span, &Span)| Tangent::new(&beads[a.circle], &beads[b.circle], a.angles[1], slack.distance);
        let tangents = pairs.map(tangent).collect();
        let mut outline = Self { beads, slack, circles, spans, tangents };
        if slack.speed > 0.0 {
            outline.find_riders();
        }
        outline
    }

    fn find_riders(&mut self) {
        let count = self.tangents.len();
        let centre = self.tangents.iter().map(|tangent| tangent.ends[0].value()).sum::<Vec3>() / count as f64;
        let bearing = |point: Vector| (point.0[1].value() - centre.y).atan2(point.0[0].value() - centre.x);
        let mut starts: Vec<(f64, usize)> =
            self.tangents.iter().map(|tangent| bearing(tangent.ends[0])).zip(0..).collect();
        starts.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (index, bead) in self.beads.iter().enumerate() {
            let nearby = match count > FEW && is_nothing(bead.ring) {
                true => {
                    let bearing = bearing(bead.centre);
                    let next = starts.partition_point(|start| start.0 < bearing) + count;
                    next - 2..next + 2
                }
                false => 0..count,
            };
            for rank in nearby.map(|rank| starts[rank % count].1) {
                let is_own = [rank, (rank + 1) % count].iter().any(|&span| self.spans[span].circle == index);
                let rider = self.rider(&self.tangents[rank], index).filter(|_| !is_own);
                self.tangents[rank].riders.extend(rider);
            }
        }
    }

    fn rider(&self, tangent: &Tangent, index: usize) -> Option<Rider> {
        let (bead, normal, [from, to]) = (&self.beads[index], tangent.normal, tangent.ends);
        let (offset, run) = (bead.centre.value().xy().push(0.0) - from.value(), to.value() - from.value());
        let height = offset.dot(&normal) + bead.ring.value();
        if height < -4.0 * self.slack.distance || bead.arc.is_some_and(|arc| !is_within(normal.y.atan2(normal.x), arc))
        {
            return None;
        }
        let share = if tangent.has_length { (offset.dot(&run) / run.norm_squared()).clamp(0.0, 1.0) } else { 0.0 };
        let lift = (bead.centre - from * (1.0 - share) - to * share).dot(normal.into()) + bead.ring;
        (!self.slack.keeps_pace(lift, Real::ZERO)).then(|| Rider { bead: index, share, lift: lift.chain(0.0, 1.0) })
    }

    /// The beads that make the hull or ride on it. An arc whose whole circle is inside becomes that circle.
    pub fn beads(&self) -> Vec<Bead> {
        let riders = self.tangents.iter().flat_map(|tangent| &tangent.riders).map(|rider| rider.bead);
        let mut chosen: Vec<usize> = self.active().into_iter().chain(riders).collect();
        chosen.sort_unstable();
        chosen.dedup();
        let whole = |index: usize| Bead { arc: None, ..self.beads[index] };
        let mut beads: Vec<Bead> =
            chosen.into_iter().filter(|&i| self.circles.holds(&self.spans, i)).map(whole).collect();
        for (rank, span) in
            self.spans.iter().enumerate().filter(|(_, span)| !self.circles.holds(&self.spans, span.circle))
        {
            beads.push(Bead { arc: Some(span.angles), ..self.beads[span.circle] });
            beads.extend(self.chord(rank).map(Bead::point));
        }
        beads
    }

    /// The beads that have a span, and the circles that coincide with one of those only now.
    fn active(&self) -> Vec<usize> {
        let mut active: Vec<usize> = self.spans.iter().map(|span| span.circle).collect();
        active.sort_unstable();
        active.dedup();
        let numbers =
            |index: usize| [self.beads[index].centre.0[0], self.beads[index].centre.0[1], self.beads[index].ring];
        let pairs = |a: usize, b: usize| numbers(a).into_iter().zip(numbers(b));
        let rounds: Vec<usize> = active.iter().copied().filter(|&index| !is_nothing(self.beads[index].ring)).collect();
        let is_twin = |&index: &usize| {
            let is_parting = |&other: &usize| {
                pairs(index, other).all(|(a, b)| self.slack.is_level(a, b))
                    && !pairs(index, other).all(|(a, b)| self.slack.keeps_pace(a, b))
            };
            !is_nothing(self.beads[index].ring) && rounds.iter().any(is_parting)
        };
        active.extend((0..self.beads.len()).filter(|_| self.slack.speed > 0.0).filter(is_twin));
        active
    }

    /// The ends of a span's arc.
    fn chord(&self, rank: usize) -> [Vector; 2] {
        let count = self.tangents.len();
        [self.tangents[(rank + count - 1) % count].ends[1], self.tangents[rank].ends[0]]
    }

    /// The straight sides, anticlockwise.
    pub fn sides(&self) -> impl Iterator<Item = [Vector; 2]> {
        self.tangents.iter().filter(|tangent| tangent.has_length).map(|tangent| tangent.ends)
    }

    /// Whether a side is tied.
    pub fn has_riders(&self) -> bool {
        self.tangents.iter().any(|tangent| !tangent.riders.is_empty())
    }

    pub fn solid(mut self) -> Solid {
        let mut doubts = Doubts::default();
        let lifts = |tangent: &Tangent| tangent.riders.iter().map(|rider| rider.lift).collect::<Vec<_>>();
        if self.spans.len() < 3 && self.spans.iter().all(|span| is_nothing(self.beads[span.circle].ring)) {
            doubts.of_volume = self.slack.parting(&self.tangents.iter().flat_map(lifts).collect::<Vec<_>>());
            let bounds = Bounds::around(self.beads.iter().map(|bead| bead.centre.value()));
            return doubts.within(bounds.with_range(2, f64::NEG_INFINITY, f64::INFINITY), 2);
        }
        for tangent in
            self.tangents.iter_mut().filter(|tangent| !tangent.has_length || tangent.riders.len() > MOST_RIDERS)
        {
            let doubted = if tangent.has_length { &mut doubts.of_volume } else { &mut doubts.of_surface };
            doubted.extend(self.slack.parting(&lifts(tangent)));
            tangent.riders.clear();
        }
        let corners = self.corners(&mut doubts);
        let mut pieces = Vec::from_iter((corners.len() > 2).then(|| polygon(corners.iter().map(|c| [c.0[0], c.0[1]]))));
        let round = |bead: &Bead| disc(bead.ring).translate([bead.centre.0[0], bead.centre.0[1]]);
        for index in self.active().into_iter().filter(|&index| !is_nothing(self.beads[index].ring)) {
            if self.circles.holds(&self.spans, index) {
                pieces.push(round(&self.beads[index]));
                continue;
            }
            let mut ranks = (0..self.spans.len()).filter(|&rank| self.spans[rank].circle == index).peekable();
            if ranks.peek().is_none() {
                doubts.of_volume.extend(self.beads[index].centre.0.into_iter().chain([self.beads[index].ring]));
            }
            for [from, to] in ranks.map(|rank| self.chord(rank)) {
                let inward = (from - to).cross(Vec3::z().into());
                pieces.push(round(&self.beads[index]) & half_plane([inward.0[0], inward.0[1]], inward.dot(from)));
            }
        }
        doubts.upon(Solid::union(pieces))
    }

    fn corners(&self, doubts: &mut Doubts) -> Vec<Vector> {
        let (mut corners, count) = (Vec::new(), self.tangents.len());
        let raised = |tangent: &Tangent, share: f64| {
            let [from, to] = tangent.ends;
            let place = if share == 0.0 { from } else { to + (from - to) * (1.0 - share) };
            place + Vector::from(tangent.normal) * tangent.lift(share)
        };
        for (rank, tangent) in self.tangents.iter().enumerate() {
            if !is_nothing(self.beads[self.spans[rank].circle].ring) {
                corners.push(raised(tangent, 0.0));
            }
            if !tangent.has_length {
                continue;
            }
            let mut shares: Vec<f64> = tangent.riders.iter().map(|rider| rider.share).collect();
            shares.retain(|share| (SAME_SHARE..1.0 - SAME_SHARE).contains(share));
            shares.sort_by(f64::total_cmp);
            shares.dedup_by(|a, b| *a - *b <= SAME_SHARE);
            corners.extend(shares.into_iter().map(|share| raised(tangent, share)));
            let next = &self.tangents[(rank + 1) % count];
            corners.push(match is_nothing(self.beads[self.spans[(rank + 1) % count].circle].ring) {
                true => self.corner(tangent, next, doubts),
                false => raised(tangent, 1.0),
            });
        }
        corners
    }

    /// The point between two sides, which rises with both.
    fn corner(&self, before: &Tangent, after: &Tangent, doubts: &mut Doubts) -> Vector {
        let (point, normals) = (before.ends[1], [before.normal, after.normal]);
        if before.riders.is_empty() && after.riders.is_empty() {
            return point;
        }
        let ending = before.riders.iter().filter(|rider| rider.share >= 1.0 - SAME_SHARE);
        let twins = ending.chain(after.riders.iter().filter(|rider| rider.share <= SAME_SHARE));
        let lifts = twins.map(|rider| normals.map(|normal| (self.beads[rider.bead].centre - point).dot(normal.into())));
        doubts.of_surface.extend(self.slack.bevelling(&lifts.collect::<Vec<_>>()));
        let [along_before, along_after] =
            normals.map(|normal| Vec3::z().cross(&normal) / normals[0].cross(&normals[1]).z);
        point + Vector::from(along_before) * after.lift(0.0) - Vector::from(along_after) * before.lift(1.0)
    }
}

/// Whether an arc is a whole circle, but for rounding.
pub fn is_whole([from, to]: [f64; 2]) -> bool {
    to - from >= TAU - SAME_SHARE
}
