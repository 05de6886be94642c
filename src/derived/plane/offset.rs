//! Moves the boundary of a region along its normal.
//!
//! Each piece is replaced by its parallel. At a corner the parallels either part, and a join closes the gap, or overlap,
//! and a link goes back from one to the other. The winding number of these chains at a point counts the separate parts of
//! the region that a disc about the point meets (L. Guibas, L. Ramshaw and J. Stolfi, 1983), so the offset is where it is
//! positive, whatever has merged or vanished. The count fails only if the disc can hold a whole loop that is closing up.
//! Such a loop is dropped, or is linked through its own corners, which makes the chains a plain sum of strips and joins.

use std::f64::consts::{PI, TAU};

use super::contours::Contours;
use super::curve;
use super::doubt::Doubt;
use super::overlay::{Chains, Rule};
use super::piece::{Course, Piece, Point, TANGENT, area, cross, dot, is_same, junctions, leftward, moved, turned};
use crate::{Real, Solid, SolidError};

/// A mitre that would be longer than this many times the distance is chamfered.
const LONGEST_MITRE: f64 = 1e6;
/// Lengths that differ by less than this share may be equal but for rounding.
const ABOUT: f64 = 1e-9;

/// How an offset goes round a corner at which the two sides move apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Join {
    /// By an arc about the corner, so that every point is at the same distance from the old boundary.
    #[default]
    Round,
    /// By going on along both tangents until they meet.
    Mitre,
    /// By a mitre that is cut off square, at the distance of the offset from the corner.
    Chamfer,
}

/// A join, or chords in place of a round one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Turning {
    By(Join),
    /// Chords, so many to a full turn. They are laid off from the start of the join, and the last takes up the rest.
    Chords(f64),
}

impl Solid {
    /// Grows a 2D solid by `distance`, or shrinks it if that is negative.
    ///
    /// It is exact for lines and circular arcs, also where parts merge or vanish. An ellipse is approximated.
    #[must_use]
    pub fn offset(self, distance: impl Into<Real>, join: Join) -> Self {
        let offset =
            Contours::of(&self.as_operand()).and_then(|contours| contours.offset(distance.into(), Turning::By(join)));
        offset.map_or_else(Self::invalid, Contours::into_solid)
    }
}

impl Contours {
    pub fn offset(mut self, distance: Real, turning: Turning) -> Result<Self, SolidError> {
        if !distance.value().is_finite() {
            return Err(SolidError::NotFinite("offset"));
        }
        if distance.is_constant() && distance.value() == 0.0 {
            return Ok(self);
        }
        let is_round = matches!(turning, Turning::By(Join::Round) | Turning::Chords(_));
        if !is_round {
            self.note_steps(Doubt::Step);
        }
        let doubts = match distance.value() {
            0.0 => self.doubts,
            0.0.. => self.doubts.map(|doubt| doubt.grown(is_round)),
            _ => self.doubts.map(|doubt| doubt.complement().grown(is_round)),
        };
        let mut parallels = Parallels { distance, turning, chains: Chains { doubts, ..Chains::default() } };
        self.loops.iter().for_each(|pieces| parallels.add_loop(pieces));
        Ok(Self { marks: self.marks, ..parallels.chains.overlay(Rule::AtLeast(1))? })
    }
}

struct Parallels {
    distance: Real,
    turning: Turning,
    chains: Chains,
}

impl Parallels {
    fn add_loop(&mut self, pieces: &[Piece]) {
        let (distance, size) = (self.distance.value(), curve::bounds(pieces).half_size().xy());
        // No disc that is smaller than this holds the loop.
        let mut room = size.max();
        if area(pieces) * distance < 0.0 && size.min() < distance.abs() * (1.0 - ABOUT) {
            let is_sharp = matches!(self.turning, Turning::By(Join::Mitre | Join::Chamfer));
            // A mitre can reach out of a loop that has closed up.
            if !(is_sharp && junctions(pieces).any(|(piece, next)| piece.turn_into(next) * distance.signum() > TANGENT))
            {
                return;
            }
            room = 0.0;
        } else if area(pieces) * distance > 0.0 {
            room = f64::INFINITY;
        }
        let ends: Vec<[Point; 2]> = junctions(pieces).map(|(piece, next)| self.add_corner(piece, next, room)).collect();
        for (index, piece) in pieces.iter().enumerate() {
            self.add_parallel(piece, ends[(index + pieces.len() - 1) % pieces.len()][1], ends[index][0]);
        }
    }

    fn add_parallel(&mut self, piece: &Piece, from: Point, to: Point) {
        let Course::Arc { centre, radius: old, sweep } = piece.course else {
            return self.chains.pieces.push(Piece { from, to, ..*piece });
        };
        let radius = old + self.distance;
        let share = radius.value() / old.value();
        if share > f64::EPSILON / TANGENT {
            return self.chains.pieces.push(Piece { from, to, course: Course::Arc { centre, radius, sweep } });
        }
        if share >= -f64::EPSILON / TANGENT {
            self.chains.doubts.note(Doubt::Bud, radius);
        }
        // The arc has shrunk through its centre, and sweeps nothing beyond it.
        self.add_links(&[from, centre, to]);
    }

    fn add_links(&mut self, path: &[Point]) {
        self.chains.links.extend(path.windows(2).filter_map(|pair| Piece::line(pair[0], pair[1])));
    }

    fn add_lines(&mut self, path: &[Point]) {
        self.chains.pieces.extend(path.windows(2).filter_map(|pair| Piece::line(pair[0], pair[1])));
    }

    /// Adds what lies between the parallels of two pieces, and returns the end of the first and the start of the second.
    fn add_corner(&mut self, piece: &Piece, next: &Piece, room: f64) -> [Point; 2] {
        let (distance, turn) = (self.distance, piece.turn_into(next));
        let (corner, normals) = (next.from, [piece.normal(piece.to), next.normal(next.from)]);
        let mitre = || {
            let scale = 1.0 / (1.0 + dot(normals[0], normals[1]));
            let direction = [0, 1].map(|i| (normals[0][i] + normals[1][i]) * scale);
            let start = moved(corner, direction, distance);
            [if is_same(piece.to, corner) { start } else { moved(piece.to, direction, distance) }, start]
        };
        let square = || [moved(piece.to, normals[0], distance), moved(corner, normals[1], distance)];
        let is_straight = [piece, next].map(|piece| piece.sweep() == 0.0);
        let is_mitre_short = (0.5 * turn).cos() * LONGEST_MITRE > 1.0;
        if turn.abs() <= TANGENT {
            return mitre();
        }
        if distance.value() == 0.0 {
            if self.turning != Turning::By(Join::Mitre) || !is_mitre_short {
                self.chains.doubts.note(Doubt::Bud, distance);
            }
            return if is_mitre_short { mitre() } else { square() };
        }
        if turn * distance.value() < 0.0 {
            // Parallels that plainly cross are cut to length at once, which spares the overlay most of its work.
            let (reach, overlap) = (distance.value().abs(), (distance.value() * (0.5 * turn).tan()).abs());
            if is_straight == [true; 2]
                && 2.0 * overlap < (1.0 - ABOUT) * piece.chord().min(next.chord())
                && reach.hypot(overlap) < room
            {
                return mitre();
            }
            let [end, start] = square();
            match self.turning {
                _ if reach * (1.0 + ABOUT) >= room => self.add_links(&[end, corner, start]),
                // The link keeps below the depth to which chords cut into a round join nearby.
                Turning::Chords(per_turn) => {
                    let depth = distance * (0.75 * TAU / per_turn).cos();
                    let [first, second] = normals.map(|normal| moved(corner, normal, depth));
                    self.add_links(&[end, first, second, start]);
                }
                Turning::By(_) => self.add_links(&[end, start]),
            }
            return [end, start];
        }
        let [end, start] = square();
        // The angle, with its derivative.
        let sweep = || cross(normals[0], normals[1]).atan2(dot(normals[0], normals[1])).chain(turn, 1.0);
        let tips = match self.turning {
            Turning::By(Join::Round) => {
                let course = Course::Arc { centre: corner, radius: distance, sweep: turn };
                self.chains.pieces.push(Piece { from: end, to: start, course });
                return [end, start];
            }
            Turning::Chords(per_turn) => {
                let step = (TAU / per_turn).copysign(turn);
                let count = (per_turn / TAU * turn.abs().min(PI)).round() as usize;
                let inner = (1..count).map(|k| moved(corner, turned(normals[0], (k as f64 * step).into()), distance));
                self.add_lines(&[end].into_iter().chain(inner).chain([start]).collect::<Vec<_>>());
                return [end, start];
            }
            Turning::By(Join::Mitre) if is_mitre_short => {
                let beyond = distance * (sweep() * 0.5).tan();
                [if turn.abs() < 0.5 * PI + TANGENT { mitre()[1] } else { moved(end, leftward(normals[0]), beyond) }; 2]
            }
            Turning::By(_) => {
                let beyond = distance * (sweep() * 0.25).tan();
                [moved(end, leftward(normals[0]), beyond), moved(start, leftward(normals[1]), -beyond)]
            }
        };
        // A line goes on to the tip itself, and an arc by its tangent.
        let [end, start] = [if is_straight[0] { tips[0] } else { end }, if is_straight[1] { tips[1] } else { start }];
        self.add_lines(&[end, tips[0], tips[1], start]);
        [end, start]
    }
}
