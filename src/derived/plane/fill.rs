//! From contours to a solid.
//!
//! The inside of a loop is a polygon, with a *segment* of a disc added or taken away for each arc. A segment lies between
//! the arc and the polygon's own path from one end of it to the other. That holds as long as no other part of the loop
//! enters a segment, so arcs are halved until none does. Where two arcs form a cusp one always does, and the segment is
//! joined by an exclusive or, which is right in any case.
//!
//! The path is the chord, or for a shallow arc a *tent* on the far side of the chord. An arc is mostly tangent to its
//! neighbours, so it is the path that marks where it ends, and a shallow chord would mark that too poorly for the
//! derivative of the perimeter.

use std::f64::consts::{PI, TAU};

use shapegrad_primitives::Bounds;

use super::contours::{Contours, corners};
use super::curve::{self, Curve, Curves};
use super::piece::{Course, Piece, Point, TANGENT, difference, dot, leftward, moved, plain, reversed};
use crate::{Solid, disc, half_plane, polygon, polygon_with_holes};

/// An arc that sweeps less is its chord: their lengths differ by 4e-10 of themselves, and their areas by rounding.
const FLAT: f64 = 1e-4;
/// The angle between an arc and its path, unless the chord's is greater or a neighbour is in the way.
const STEEP: f64 = 0.35;
/// The least angle between a path and the next piece that counts as clear. It keeps them from being nearly flush.
const CLEARANCE: f64 = 0.01;
/// How often an arc is halved. A wall that is thinner than about a thousandth of the arc's length is not cleared.
const MOST_HALVINGS: u32 = 7;
/// What is added around the box of a segment, as a share of its size, to cover rounding.
const MARGIN: f64 = 1e-3;

impl Contours {
    /// The solid inside. It remembers its contours, so tracing it again costs nothing.
    pub fn into_solid(self) -> Solid {
        let solid = if self.has_arcs() {
            let is_round = |part: &Vec<&[Piece]>| part.iter().copied().flatten().any(|piece| piece.sweep() != 0.0);
            let (round, straight): (Vec<_>, Vec<_>) = self.parts().into_iter().partition(is_round);
            let fill = |part: &Vec<&[Piece]>| {
                part[1..].iter().fold(inside(part[0]), |body, hole| body - inside(&reversed(hole)))
            };
            Solid::union(round.iter().map(fill).chain(straight.iter().map(|part| enclosed(part.iter().copied()))))
        } else if self.loops.is_empty() {
            Solid::empty()
        } else {
            enclosed(self.loops.iter().map(Vec::as_slice))
        };
        self.vouch(solid).remembering(Self { marks: Vec::new(), ..self })
    }
}

fn enclosed<'a>(loops: impl Iterator<Item = &'a [Piece]>) -> Solid {
    polygon_with_holes(loops.map(corners))
}

/// The inside of one anticlockwise loop.
fn inside(pieces: &[Piece]) -> Solid {
    if let [Piece { course: Course::Arc { centre, radius, .. }, .. }] = *pieces {
        return disc(radius).translate(centre);
    }
    let curves = Curves::new(Curve::all(pieces));
    let (mut path, mut segments) = (Vec::with_capacity(pieces.len()), Vec::new());
    for (index, piece) in pieces.iter().enumerate() {
        if piece.sweep().abs() < FLAT {
            path.push(*piece);
            continue;
        }
        for segment in Segment::along(pieces, index, &curves) {
            path.extend(segment.path().filter_map(|[from, to]| Piece::line(from, to)));
            segments.push(segment);
        }
    }
    let mut body = polygon(corners(&path));
    for layer in apart(segments.iter().filter(|segment| !segment.is_clear)) {
        body = (body.clone() - layer.clone()) | (layer - body);
    }
    let clear = |sense: f64| {
        let chosen = segments.iter().filter(|segment| segment.is_clear && sense * segment.arc.sweep() > 0.0);
        Solid::union(chosen.map(Segment::solid))
    };
    (body | clear(1.0)) - clear(-1.0)
}

/// Some segments, as a few unions within which none overlaps another.
fn apart<'a>(segments: impl Iterator<Item = &'a Segment>) -> Vec<Solid> {
    let mut layers: Vec<Vec<(&Segment, Bounds)>> = Vec::new();
    for segment in segments {
        let bounds = segment.bounds();
        let is_apart = |(other, known): &(&Segment, Bounds)| other.piece == segment.piece || !known.overlaps(&bounds);
        match layers.iter_mut().find(|layer| layer.iter().all(is_apart)) {
            Some(layer) => layer.push((segment, bounds)),
            None => layers.push(vec![(segment, bounds)]),
        }
    }
    layers.iter().map(|layer| Solid::union(layer.iter().map(|(segment, _)| segment.solid()))).collect()
}

/// The region between an arc and the polygon's path.
struct Segment {
    arc: Piece,
    /// The index of the piece that the arc is a part of.
    piece: usize,
    /// The top of the tent, if there is one.
    apex: Option<Point>,
    /// Whether the rest of the loop stays out of it.
    is_clear: bool,
}

impl Segment {
    /// The segments along one arc of a loop, in order.
    fn along(pieces: &[Piece], index: usize, curves: &Curves) -> Vec<Self> {
        let [before, piece, after] = [pieces.len() - 1, 0, 1].map(|step| &pieces[(index + step) % pieces.len()]);
        // The angles between an arc and its two neighbours, on the side of its chord.
        let room = [before.turn_into(piece), piece.turn_into(after)].map(|turn| PI - turn * piece.sweep().signum());
        let parts = |arcs: Vec<Piece>, [first, last]: [f64; 2], halvings: u32| {
            let count = arcs.len();
            let room =
                move |rank: usize| [if rank == 0 { first } else { PI }, if rank + 1 == count { last } else { PI }];
            arcs.into_iter().enumerate().rev().map(move |(rank, arc)| (arc, room(rank), halvings))
        };
        let (mut pending, mut segments) =
            (Vec::from_iter(parts(piece.divided_by_angle(TAU / 3.0), room, 0)), Vec::new());
        while let Some((arc, room, halvings)) = pending.pop() {
            let mut segment = Self::new(arc, index, room);
            segment.is_clear &= !segment.is_entered(curves);
            let is_cusp = room[0].min(room[1]) <= 2.0 * CLEARANCE;
            if segment.is_clear
                || halvings >= MOST_HALVINGS
                || arc.sweep().abs() < if is_cusp { STEEP } else { 2.0 * FLAT }
            {
                segments.push(segment);
            } else {
                pending.extend(parts(arc.divided(2), room, halvings + 1));
            }
        }
        segments
    }

    fn new(arc: Piece, piece: usize, room: [f64; 2]) -> Self {
        let half = 0.5 * arc.sweep().abs();
        let is_clear = room[0].min(room[1]) > half + 2.0 * CLEARANCE;
        let apex = (half < 0.75 * STEEP).then(|| {
            let pitch = |room: f64| (STEEP - half).min(if is_clear { 0.5 * (room - half) } else { PI }).tan();
            let ([first, last], run) = (room.map(pitch), difference(arc.to, arc.from));
            let share = last / (first + last);
            moved(moved(arc.from, run, share.into()), leftward(run), (share * first).copysign(arc.sweep()).into())
        });
        Self { arc, piece, apex, is_clear }
    }

    /// The ends of each side of the path.
    fn path(&self) -> impl Iterator<Item = [Point; 2]> + use<> {
        let Piece { from, to, .. } = self.arc;
        [[from, self.apex.unwrap_or(to)]].into_iter().chain(self.apex.map(|apex| [apex, to]))
    }

    fn bounds(&self) -> Bounds {
        curve::bounds([&self.arc]).union(&Bounds::around(self.apex.map(|apex| plain(apex).push(0.0))))
    }

    /// Whether another piece of the loop meets the path between its ends.
    fn is_entered(&self, curves: &Curves) -> bool {
        let slack = 0.1 * CLEARANCE * TANGENT * self.arc.chord();
        self.path().any(|ends| {
            let inset = |end: usize| match self.apex {
                Some(apex) if plain(apex) == plain(ends[end]) => plain(apex),
                _ => {
                    plain(ends[end])
                        + (plain(ends[1 - end]) - plain(ends[end])).normalize() * TANGENT * self.arc.chord()
                }
            };
            let side = Curve { ends: [inset(0), inset(1)], circle: None, piece: self.piece };
            curves.hierarchy.any(&side.bounds().padded(slack), |index| {
                let other = &curves.list[index];
                let is_met = || {
                    other.ends.iter().any(|&end| side.holds(end, slack))
                        || !side.crossings(other, &[], slack).is_empty()
                };
                other.piece != self.piece && is_met()
            })
        })
    }

    fn solid(&self) -> Solid {
        let Course::Arc { centre, radius, sweep } = self.arc.course else { return Solid::empty() };
        let beside = |[from, to]: [Point; 2]| {
            let outward = leftward(difference(to, from)).map(|part| part * sweep.signum());
            half_plane(outward, dot(outward, from))
        };
        let bounds = self.bounds().padded(MARGIN * self.arc.chord());
        let body =
            self.path().map(beside).fold(disc(radius * sweep.signum()).translate(centre), |body, side| body & side);
        body.confined(&bounds.with_range(2, f64::NEG_INFINITY, f64::INFINITY))
    }
}
