//! The Minkowski sum of two regions of the plane.
//!
//! Their *convolution* is the set of sums `a + b` of boundary points that have the same normal, where a corner has every
//! normal that it turns through. It is made of lines and arcs again. Its winding number at `x` is the number of parts of
//! `A ∩ (x - B)` less the number of their holes (L. Guibas, L. Ramshaw and J. Stolfi, 1983). A hole of one region that the
//! other does not fit into makes no difference to the sum (A. Baram and others, 2015), and with those filled the
//! intersection has no holes. So the sum is where the winding number is positive.

use std::f64::consts::{PI, TAU};

use super::arrangement::MOST_CUTS;
use super::contours::Contours;
use super::curve;
use super::doubt::Doubt;
use super::offset::{Join, Turning};
use super::overlay::{Chains, Rule};
use super::piece::{Course, Piece, Point, Vec2, cross, junctions, moved, plain};
use crate::{Real, Solid, SolidError};

/// Sides within this angle are parallel, and sizes within this share are equal, but for rounding.
const ABOUT: f64 = 1e-11;

/// The Minkowski sum of two 2D solids. It is exact for lines and circular arcs.
pub(crate) fn planar_sum(first: &Solid, second: &Solid) -> Solid {
    let sum = || Contours::of(first)?.sum(Contours::of(second)?);
    sum().map_or_else(Solid::invalid, Contours::into_solid)
}

impl Contours {
    pub fn sum(mut self, mut other: Self) -> Result<Self, SolidError> {
        if self.as_disc().is_some() {
            std::mem::swap(&mut self, &mut other);
        }
        // Deviations add up, also where they have the same cause.
        let mut marks = std::mem::take(&mut self.marks);
        marks.append(&mut other.marks);
        if let Some((centre, radius)) = other.as_disc() {
            self.doubts.append(other.doubts);
            let shift = shapegrad_primitives::Frame::translation([centre[0], centre[1], Real::ZERO]);
            return Ok(Self { marks, ..self.mapped(&shift)?.offset(radius, Turning::By(Join::Round))? });
        }
        let mut chains = Chains::default();
        for region in [&mut self, &mut other] {
            region.note_steps(Doubt::Step);
            chains.doubts.append(std::mem::take(&mut region.doubts).map(|doubt| doubt.grown(false)));
        }
        let [ours, theirs] = [&self, &other].map(|region| {
            region
                .parts()
                .iter()
                .map(|part| part.iter().map(|pieces| Tracing::new(pieces)).collect())
                .collect::<Vec<Vec<_>>>()
        });
        let mut pairs = 0;
        for (a, b) in ours.iter().flat_map(|a| theirs.iter().map(move |b| (a, b))) {
            let open = |own: &'_ [Tracing], other: &[Tracing]| {
                (0..own.len()).filter(|&index| index == 0 || own[index].may_hold(&other[0])).collect::<Vec<_>>()
            };
            let (first, second) = (open(a, b), open(b, a));
            for (a, b) in first.iter().flat_map(|&i| second.iter().map(move |&j| (&a[i], &b[j]))) {
                for bend in &a.bends {
                    b.add_around(bend, true, &mut chains);
                    pairs += 1;
                    if pairs + chains.pieces.len() + chains.links.len() > MOST_CUTS {
                        return Err(SolidError::TooIntricate);
                    }
                }
                b.bends.iter().for_each(|bend| a.add_around(bend, false, &mut chains));
                a.note_parallels(b, &mut chains);
            }
        }
        Ok(Self { marks, ..chains.overlay(Rule::AtLeast(1))? })
    }

    /// The centre and the radius, if it is one disc.
    pub fn as_disc(&self) -> Option<(Point, Real)> {
        let [pieces] = &self.loops[..] else { return None };
        let [Piece { course: Course::Arc { centre, radius, .. }, .. }] = pieces[..] else { return None };
        Some((centre, radius))
    }
}

/// An outward normal. All decisions go by its angle, so that they agree with one another.
#[derive(Clone, Copy)]
struct Bearing {
    angle: f64,
    normal: Point,
}

impl Bearing {
    fn new(normal: Point) -> Self {
        Self { angle: plain(normal).y.atan2(plain(normal).x), normal }
    }

    /// The angle from this one anticlockwise to another.
    fn until(&self, other: &Self) -> f64 {
        other.angle - self.angle + if other.angle < self.angle { TAU } else { 0.0 }
    }
}

/// Where the normal turns: an arc, or a corner, which is an arc of no radius.
struct Bend {
    centre: Point,
    radius: Option<Real>,
    /// The normals at its ends, in anticlockwise order.
    range: [Bearing; 2],
    is_convex: bool,
}

impl Bend {
    fn new(centre: Point, radius: Option<Real>, [from, to]: [Bearing; 2], turn: f64) -> Self {
        // The sign of a turn that is almost none must be the one that the angles show.
        let is_convex = if turn.abs() > 0.5 * PI { turn > 0.0 } else { from.until(&to) < PI };
        Self { centre, radius, range: if is_convex { [from, to] } else { [to, from] }, is_convex }
    }

    /// The items of a sorted list whose angles lie in its range. One that equals an end of the range is taken to come just
    /// after it if `is_first`, and otherwise just before.
    fn select<'a, T>(
        &self,
        items: &'a [T],
        angle: fn(&T) -> f64,
        is_first: bool,
    ) -> impl Iterator<Item = &'a T> + use<'a, T> {
        let [low, high] = self.range.map(|end| {
            items.partition_point(|item| if is_first { angle(item) < end.angle } else { angle(item) <= end.angle })
        });
        let (head, tail) =
            if self.range[0].angle <= self.range[1].angle { (low..high, 0) } else { (low..items.len(), high) };
        items[head].iter().chain(&items[..tail])
    }
}

/// A loop, sorted by its normals.
struct Tracing {
    lines: Vec<(Bearing, Piece)>,
    bends: Vec<Bend>,
    size: Vec2,
}

impl Tracing {
    fn new(whole: &[Piece]) -> Self {
        let pieces: Vec<Piece> = whole.iter().flat_map(|piece| piece.divided_by_angle(0.5 * PI)).collect();
        let bearings: Vec<[Bearing; 2]> =
            pieces.iter().map(|piece| [piece.from, piece.to].map(|end| Bearing::new(piece.normal(end)))).collect();
        let (mut lines, mut bends) = (Vec::new(), Vec::new());
        for (index, (piece, next)) in junctions(&pieces).enumerate() {
            match piece.course {
                Course::Line { .. } => lines.push((bearings[index][0], *piece)),
                Course::Arc { centre, radius, sweep } => {
                    bends.push(Bend::new(centre, Some(radius), bearings[index], sweep))
                }
            }
            let range = [bearings[index][1], bearings[(index + 1) % pieces.len()][0]];
            bends.push(Bend::new(next.from, None, range, piece.turn_into(next)));
        }
        bends.retain(|bend| bend.range[0].angle != bend.range[1].angle);
        lines.sort_by(|a, b| a.0.angle.total_cmp(&b.0.angle));
        bends.sort_by(|a, b| a.range[0].angle.total_cmp(&b.range[0].angle));
        Self { lines, bends, size: curve::bounds(whole).half_size().xy() }
    }

    /// Whether another loop may fit into this one, with room to move.
    fn may_hold(&self, other: &Self) -> bool {
        let shares = self.size.component_div(&other.size);
        shares.min() >= 1.0 - ABOUT && shares.max() > 1.0 + ABOUT
    }

    /// Adds the sums of a bend of the other loop with this one's lines, and with its bends that start within that bend.
    fn add_around(&self, bend: &Bend, is_first: bool, chains: &mut Chains) {
        for (bearing, line) in bend.select(&self.lines, |line| line.0.angle, is_first) {
            let shift = moved(bend.centre, bearing.normal, bend.radius.unwrap_or_default());
            let [from, to] = [line.from, line.to].map(|end| moved(end, shift, Real::ONE));
            let piece = Piece { from, to, ..*line };
            if bend.is_convex { chains.pieces.push(piece) } else { chains.links.push(piece.reversed()) }
        }
        for own in bend.select(&self.bends, |own| own.range[0].angle, is_first) {
            let radius = bend.radius.unwrap_or_default() + own.radius.unwrap_or_default();
            let start = own.range[0];
            let end =
                if start.until(&own.range[1]) <= start.until(&bend.range[1]) { own.range[1] } else { bend.range[1] };
            let largest =
                [bend, own].iter().filter_map(|bend| bend.radius).fold(0.0, |most, r| r.value().abs().max(most));
            if radius.value().abs() <= f64::EPSILON * largest {
                chains.doubts.note(Doubt::Bud, radius);
                continue;
            }
            let centre = moved(bend.centre, own.centre, Real::ONE);
            let [from, to] = [start, end].map(|bearing| moved(centre, bearing.normal, radius));
            let course = Course::Arc { centre, radius: radius * radius.value().signum(), sweep: start.until(&end) };
            let arc = Piece { from, to, course };
            let is_hidden = [bend, own].iter().any(|bend| bend.radius.is_none() && !bend.is_convex);
            let list = if is_hidden { &mut chains.links } else { &mut chains.pieces };
            list.push(if bend.is_convex == own.is_convex { arc } else { arc.reversed() });
        }
    }

    /// Two parallel sides follow one another in the sum, in an order that the least turn of either settles.
    fn note_parallels(&self, other: &Self, chains: &mut Chains) {
        for (bearing, line) in &self.lines {
            for angle in [-TAU, 0.0, TAU].map(|turn| bearing.angle + turn) {
                let first = other.lines.partition_point(|(other, _)| other.angle < angle - ABOUT);
                for (other, _) in other.lines[first..].iter().take_while(|(other, _)| other.angle <= angle + ABOUT) {
                    chains.doubts.note(Doubt::Sliver, cross(bearing.normal, other.normal) * line.chord());
                }
            }
        }
    }
}
