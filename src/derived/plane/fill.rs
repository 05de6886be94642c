//! From contours to a solid.
//!
//! The inside of a loop is the polygon of its chords, with the *segment* between each arc and its chord added or taken
//! away. That holds as long as no other part of the loop enters a segment, so arcs are halved until none does. Where two
//! arcs form a cusp one always does, and the segment is joined by an exclusive or, which is right in any case.

use std::f64::consts::{PI, TAU};

use shapegrad_primitives::Bounds;

use super::contours::{Contours, corners};
use super::curve::{self, Curve, Curves};
use super::piece::{Course, Piece, TANGENT, difference, dot, leftward, moved, plain, reversed};
use crate::{Real, Solid, disc, half_plane, polygon, polygon_with_holes};

/// An arc that sweeps less is its chord: their lengths differ by 4e-10 of themselves, and their areas by rounding.
const FLAT: f64 = 1e-4;
/// An arc that sweeps less is cut from its disc by a small box rather than a half-plane, to keep its bounds tight.
const SHALLOW: f64 = 0.5;
/// Arcs are not halved beyond this sweep, at which they stray from their chords by 1e-5 of the radius.
const FINEST: f64 = 0.01;
/// The least angle between a chord and the next piece that counts as clear. It keeps them from being nearly flush.
const CLEARANCE: f64 = 0.01;

impl Contours {
    /// The solid inside. It remembers its contours, so tracing it again costs nothing.
    pub fn into_solid(self) -> Solid {
        let solid = if self.has_arcs() {
            let (round, straight): (Vec<_>, Vec<_>) = self
                .parts()
                .into_iter()
                .partition(|part| part.iter().copied().flatten().any(|piece| piece.sweep() != 0.0));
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
    let parts = clear_parts(pieces);
    let mut body = polygon(corners(&parts.iter().map(|(part, _)| *part).collect::<Vec<_>>()));
    let arcs = || parts.iter().filter(|(part, _)| part.sweep().abs() >= FLAT);
    for layer in apart(arcs().filter(|(_, is_clear)| !is_clear).map(|(arc, _)| arc)) {
        body = (body.clone() - layer.clone()) | (layer - body);
    }
    let segments = |sense: f64| {
        Solid::union(
            arcs().filter(|(arc, is_clear)| *is_clear && sense * arc.sweep() > 0.0).map(|(arc, _)| segment(arc)),
        )
    };
    (body | segments(1.0)) - segments(-1.0)
}

/// The pieces of a loop with their arcs cut short, and for each whether its segment is clear of the rest.
fn clear_parts(pieces: &[Piece]) -> Vec<(Piece, bool)> {
    let curves = Curves::new(Curve::all(pieces));
    let mut parts = Vec::with_capacity(pieces.len());
    for (index, piece) in pieces.iter().enumerate() {
        if piece.sweep().abs() < FLAT {
            parts.push((*piece, true));
            continue;
        }
        // The angles, on the side of the chords, between the arc and its two neighbours.
        let [before, after] = [pieces.len() - 1, 1].map(|step| &pieces[(index + step) % pieces.len()]);
        let room = [before.turn_into(piece), piece.turn_into(after)].map(|turn| PI - turn * piece.sweep().signum());
        let with_room = |arcs: Vec<Piece>, [first, last]: [f64; 2]| {
            let count = arcs.len();
            let room =
                move |rank: usize| [if rank == 0 { first } else { PI }, if rank + 1 == count { last } else { PI }];
            arcs.into_iter().enumerate().rev().map(move |(rank, arc)| (arc, room(rank)))
        };
        let mut pending: Vec<_> = with_room(piece.divided_by_angle(TAU / 3.0), room).collect();
        while let Some((arc, room)) = pending.pop() {
            let (sweep, least) = (arc.sweep().abs(), room[0].min(room[1]));
            let is_clear = least > 0.5 * sweep + CLEARANCE && !is_chord_met(&arc, index, &curves);
            if is_clear || sweep < if least > 2.0 * CLEARANCE { FINEST } else { SHALLOW } {
                parts.push((arc, is_clear));
            } else {
                pending.extend(with_room(arc.divided(2), room));
            }
        }
    }
    parts
}

/// Whether any piece of the loop but the arc's own meets its chord between the ends.
fn is_chord_met(arc: &Piece, own: usize, curves: &Curves) -> bool {
    let (from, to) = (plain(arc.from), plain(arc.to));
    let chord = Curve { ends: [from.lerp(&to, TANGENT), to.lerp(&from, TANGENT)], circle: None, piece: own };
    let (slack, mut is_met) = (0.1 * CLEARANCE * TANGENT * arc.chord(), false);
    curves.hierarchy.overlapping(&chord.bounds().padded(slack), |index| {
        let other = &curves.list[index];
        is_met |= other.piece != own
            && (other.ends.iter().any(|&end| chord.holds(end, slack))
                || !chord.crossings(other, &[], slack).is_empty());
    });
    is_met
}

/// The segments of some arcs, as a few unions within which none overlaps another.
fn apart<'a>(arcs: impl Iterator<Item = &'a Piece>) -> Vec<Solid> {
    let mut layers: Vec<Vec<(&Piece, Bounds)>> = Vec::new();
    for arc in arcs {
        let bounds = curve::bounds([arc]);
        // Segments of the same circle follow one another, and only touch.
        let is_apart = |(other, known): &(&Piece, Bounds)| {
            !known.overlaps(&bounds)
                || matches!((arc.course, other.course), (Course::Arc { centre: a, radius: r, .. }, Course::Arc { centre: b, radius: s, .. })
                    if plain(a) == plain(b) && r.value() == s.value())
        };
        match layers.iter_mut().find(|layer| layer.iter().all(is_apart)) {
            Some(layer) => layer.push((arc, bounds)),
            None => layers.push(vec![(arc, bounds)]),
        }
    }
    layers.iter().map(|layer| Solid::union(layer.iter().map(|(arc, _)| segment(arc)))).collect()
}

/// The region between an arc and its chord.
fn segment(arc: &Piece) -> Solid {
    let Course::Arc { centre, radius, sweep } = arc.course else { return Solid::empty() };
    let (from, to) = if sweep > 0.0 { (arc.from, arc.to) } else { (arc.to, arc.from) };
    let inward = leftward(difference(to, from));
    let beyond = if sweep.abs() < SHALLOW {
        let [first, last] = [from, to].map(|end| moved(end, inward, Real::from(-0.25)));
        polygon([to, from, first, last])
    } else {
        half_plane(inward, dot(inward, from))
    };
    disc(radius * sweep.signum()).translate(centre) & beyond
}
