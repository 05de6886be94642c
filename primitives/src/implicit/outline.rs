//! The points that an odd number of closed curves enclose.
//!
//! A small box meets few strokes. One that passes through it has the inside on one side, and two that meet in it take turns at
//! their joint. The region is the exclusive or of such passages, and a ray from one point settles which way round.

use std::sync::Arc;

use super::logic::Leaf;
use super::stroke::{REACH, Stroke, Vec2, plain};
use super::{Choice, Logic};
use crate::{Bounds, BoxTree, Frame, Real, Vec3};

/// A box with more passages than this is left for smaller ones. Loops that touch have two through one point.
const MOST_PASSAGES: usize = 2;
/// Places in a box from which to cast a ray. One of them is clear of a few curves.
const LOOKOUTS: [[f64; 2]; 5] = [[0.47, 0.53], [0.11, 0.17], [0.87, 0.13], [0.83, 0.91], [0.19, 0.79]];

#[derive(Debug)]
struct Link {
    stroke: Stroke,
    hull: [Vec2; 4],
    /// The indices of its neighbours.
    previous: usize,
    next: usize,
    side: Leaf,
    /// Positive beyond its end.
    joint: Leaf,
}

/// Closed curves in the plane.
#[derive(Debug)]
pub struct Outline {
    links: Vec<Link>,
    tree: BoxTree,
}

fn bounds_of(points: [Vec2; 4]) -> Bounds {
    Bounds::around(points.map(|point| point.push(0.0)))
}

fn corners(region: &Bounds) -> [Vec2; 4] {
    let Bounds { low, high } = region;
    [low.xy(), Vec2::new(low.x, high.y), Vec2::new(high.x, low.y), high.xy()]
}

/// The least and the greatest of some points' parts along a direction.
fn shadow(points: &[Vec2; 4], direction: &Vec2) -> [f64; 2] {
    let parts = points.map(|point| point.dot(direction));
    [parts.into_iter().fold(f64::INFINITY, f64::min), parts.into_iter().fold(f64::NEG_INFINITY, f64::max)]
}

/// Whether the hull of a stroke may meet a box.
fn may_meet(hull: &[Vec2; 4], region: &Bounds) -> bool {
    let (chord, corners) = (hull[3] - hull[0], corners(region));
    [Vec2::x(), Vec2::y(), chord, Vec2::new(-chord.y, chord.x)].iter().all(|direction| {
        let (own, theirs) = (shadow(hull, direction), shadow(&corners, direction));
        own[0] <= theirs[1] && theirs[0] <= own[1]
    })
}

impl Outline {
    /// Each loop has three strokes or more, and each of those starts where the last ends. The tape must be recording.
    pub fn new(loops: impl IntoIterator<Item = Vec<Stroke>>) -> Self {
        let mut links = Vec::new();
        for strokes in loops {
            let (first, count) = (links.len(), strokes.len());
            links.extend(strokes.iter().enumerate().map(|(index, stroke)| Link {
                stroke: *stroke,
                hull: stroke.hull([0.0, 1.0]),
                previous: first + (index + count - 1) % count,
                next: first + (index + 1) % count,
                side: Leaf { program: Arc::new(stroke.function()), is_face: true },
                joint: Leaf { program: Arc::new(stroke.joint(&strokes[(index + 1) % count])), is_face: false },
            }));
        }
        Self { tree: BoxTree::new(links.len(), |index| bounds_of(links[index as usize].hull)), links }
    }

    /// The strokes of each loop.
    pub fn loops(&self) -> impl Iterator<Item = Vec<Stroke>> {
        let loops = self.links.chunk_by(|link, following| following.previous + 1 == link.next);
        loops.map(|links| links.iter().map(|link| link.stroke).collect())
    }

    /// A box around it, at z = 0.
    pub fn bounds(&self) -> Bounds {
        *self.tree.bounds(self.tree.root())
    }

    pub(super) fn mapped(&self, frame: &Frame) -> Self {
        Self::new(self.loops().map(|strokes| strokes.iter().map(|stroke| stroke.mapped(frame)).collect()))
    }

    pub(super) fn numbers(&self) -> impl Iterator<Item = Real> {
        self.links.iter().flat_map(|link| [&link.side, &link.joint]).flat_map(|leaf| leaf.program.numbers()).copied()
    }

    /// The polygon of the chords, with what lies between each chord and its stroke added or taken away.
    pub(super) fn contains(&self, point: &Vec3) -> bool {
        let (at, mut is_inside) = (point.xy(), false);
        let ray = Bounds::new([at.x, at.y, 0.0], [f64::MAX, at.y, 0.0]);
        self.tree.search(
            |bounds| bounds.overlaps(&ray),
            |index| {
                let link = &self.links[index as usize];
                let (from, to) = (link.hull[0], self.links[link.next].hull[0]);
                let is_left = (to - from).perp(&(at - from)) > 0.0;
                is_inside ^= (from.y > at.y) != (to.y > at.y) && is_left == (to.y > from.y);
                let is_beside = (at - from).dot(&(to - from)) > 0.0 && (at - to).dot(&(to - from)) < 0.0;
                if is_beside
                    && !matches!(link.stroke, Stroke::Line(_))
                    && may_meet(&link.hull, &Bounds::around([*point]))
                {
                    is_inside ^= is_left != (link.side.program.at::<f64, 1>((*point).into())[0] > 0.0);
                }
            },
        );
        is_inside
    }

    /// The distance to the nearest stroke, positive inside.
    pub(super) fn field(&self, [x, y, _]: [Real; 3]) -> Real {
        let at = plain([x, y]);
        let foot = |stroke: &Stroke| {
            let closer = |t: f64, _| {
                let velocity = stroke.velocity(t);
                (t + (at - stroke.at(t)).dot(&velocity) / velocity.norm_squared()).clamp(0.0, 1.0)
            };
            let t = (0..8).fold(0.5, closer);
            ((at - stroke.at(t)).norm(), t)
        };
        let feet = self.links.iter().map(|link| (foot(&link.stroke), &link.stroke));
        let Some(((distance, t), stroke)) = feet.min_by(|a, b| a.0.0.total_cmp(&b.0.0)) else {
            return f64::NEG_INFINITY.into();
        };
        let [[a, b], velocity] = stroke.live(t);
        let (tangent, length) = (plain(velocity).normalize(), plain(velocity).norm());
        let sign = |point: Vec2| if self.contains(&point.push(0.0)) { 1.0 } else { -1.0 };
        // On the curve the distance has a kink, and its sign is in doubt.
        if distance > 1e-6 * length {
            return (x - a).hypot(y - b) * sign(at);
        }
        let beside = stroke.at(t.clamp(0.1, 0.9)) + Vec2::new(-tangent.y, tangent.x) * (1e-5 * length);
        ((y - b) * tangent.x - (x - a) * tangent.y) * sign(beside)
    }

    /// The logic within a box, if that is small enough.
    pub(super) fn refined(&self, region: &Bounds, slack: f64) -> Option<Logic> {
        let (flat, mut met) = (region.with_range(2, 0.0, 0.0), Vec::new());
        let reach = flat.padded(slack);
        let is_crowded = self.tree.any(
            |bounds| bounds.overlaps(&reach),
            |index| {
                met.extend(Some(index as usize).filter(|&index| may_meet(&self.links[index].hull, &reach)));
                met.len() > 2 * MOST_PASSAGES
            },
        );
        let firsts = met.iter().filter(|&&index| !met.contains(&self.links[index].previous));
        let runs: Vec<Vec<usize>> = firsts.map(|&first| self.run(first, &met)).collect();
        let is_whole = runs.iter().map(Vec::len).sum::<usize>() == met.len();
        if is_crowded || !is_whole || runs.len() > MOST_PASSAGES {
            return None;
        }
        let odd = Logic::odd(runs.iter().map(|run| self.passage(run, &flat)).collect::<Option<Vec<_>>>()?);
        let clearance = |point: &Vec3| {
            let of = |&index: &usize| {
                let ([value], chord) =
                    (self.links[index].side.program.at::<f64, 1>((*point).into()), self.links[index].hull);
                (value / (chord[3] - chord[0]).norm()).abs()
            };
            met.iter().map(of).product::<f64>()
        };
        let lookouts =
            LOOKOUTS.map(|shares| flat.low + (flat.high - flat.low).component_mul(&Vec2::from(shares).push(0.0)));
        let lookout = lookouts.iter().max_by(|a, b| clearance(a).total_cmp(&clearance(b)))?;
        Some((if odd.contains(lookout) == self.contains(lookout) { odd } else { !odd }).refined(region, slack))
    }

    /// The strokes that follow one another from `first` on, while they are among `met`.
    fn run(&self, first: usize, met: &[usize]) -> Vec<usize> {
        std::iter::successors(Some(first), |&index| Some(self.links[index].next).filter(|next| met.contains(next)))
            .collect()
    }

    /// The left side of one stroke or of two in a row, if their functions have no other zeros in the box.
    fn passage(&self, run: &[usize], region: &Bounds) -> Option<Logic> {
        let (first, last) = (&self.links[run[0]], &self.links[run[run.len() - 1]]);
        let is_curved = |link: &Link| !matches!(link.stroke, Stroke::Line(_));
        let holds = |link: &Link, beyond: [f64; 2]| !is_curved(link) || !may_meet(&link.stroke.hull(beyond), region);
        // A box that spans a joint reaches past the end of each stroke, but only as far as it is wide.
        let is_small = |link: &Link| {
            !is_curved(link) || (region.high - region.low).norm() <= 2.0 * REACH * (link.hull[3] - link.hull[0]).norm()
        };
        let is_sound = holds(first, [-3.0 * REACH, 0.0]) && holds(last, [1.0, 1.0 + 3.0 * REACH]);
        let branches = [last, first].map(|link| Logic::Smooth(link.side.clone()));
        match run.len() {
            _ if !is_sound || !is_small(first) || !is_small(last) => None,
            ..=2 if first.side.program.identity() == last.side.program.identity() => branches.into_iter().next(),
            2 => Some(Logic::Choice(Box::new(Choice {
                divider: Logic::Smooth(first.joint.clone()),
                branches,
                seam: None,
            }))),
            _ => None,
        }
    }
}
