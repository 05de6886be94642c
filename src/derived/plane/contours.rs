//! The boundary of a region of the plane.

use std::f64::consts::TAU;

use shapegrad_primitives::{Bounds, Frame};

use super::curve::{self, Curve, Curves};
use super::doubt::{Doubt, Doubts};
use super::overlay::{Chains, Rule};
use super::piece::{Course, Piece, Point, area, difference, dot, is_same, junctions, plain, reversed};
use crate::solid::Mark;
use crate::{Real, Solid, SolidError};

/// The chords of a whole ellipse. They stay within 4e-5 of its longer radius.
const CHORDS: f64 = 360.0;
/// A map whose entries are within this share of those of a rotation and a uniform scale keeps circles round. It admits
/// the rounding of a few rotations.
const ROUND: f64 = 32.0 * f64::EPSILON;
/// A share of the way along a curve at which no other loop is likely to touch it.
const OFF_CENTRE: f64 = 0.381_966;

/// Closed loops with the inside on their left, so that outlines run anticlockwise and holes clockwise. They do not cross,
/// but may touch at points.
///
/// Each piece ends where the next starts. Where the two are tangent or in line, each may have an end of its own, with the
/// same value but other derivatives.
#[derive(Clone, Debug, Default)]
pub(crate) struct Contours {
    pub loops: Vec<Vec<Piece>>,
    pub doubts: Doubts,
    /// What it only approximates.
    pub marks: Vec<Mark>,
}

impl Contours {
    pub(super) fn from_loop(pieces: Vec<Piece>) -> Self {
        Self { loops: vec![pieces], ..Self::default() }
    }

    pub fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.loops.iter().flatten()
    }

    pub fn has_arcs(&self) -> bool {
        self.pieces().any(|piece| piece.sweep() != 0.0)
    }

    /// The least box around it, at z = 0.
    pub fn bounds(&self) -> Bounds {
        curve::bounds(self.pieces())
    }

    /// The [`corners`] of each loop.
    pub fn rings(&self) -> Vec<Vec<Point>> {
        self.loops.iter().map(|pieces| corners(pieces)).collect()
    }

    /// For each outline, the least and the greatest distance along a unit direction.
    pub fn extents(&self, direction: Point) -> Vec<[Real; 2]> {
        let furthest = |pieces: &[Piece], direction: Point| {
            let bulge = |piece: &Piece| {
                let Course::Arc { centre, radius, sweep } = piece.course else { return None };
                let (first, towards) = (piece.plain_normal(plain(piece.from)), plain(direction));
                let angle = first.perp(&towards).atan2(first.dot(&towards)).rem_euclid(TAU);
                (angle <= sweep).then(|| dot(centre, direction) + radius)
            };
            let reaches: Vec<Real> = corners(pieces)
                .into_iter()
                .map(|corner| dot(corner, direction))
                .chain(pieces.iter().filter_map(bulge))
                .collect();
            // Those that are level but for rounding must tie.
            let most = reaches.iter().fold(f64::MIN, |most, reach| reach.value().max(most));
            let slack = ROUND * reaches.iter().fold(0.0, |size, reach| reach.value().abs().max(size));
            let level = reaches.into_iter().filter(|reach| reach.value() >= most - slack);
            level.map(|reach| reach.chain(most, 1.0)).reduce(Real::max).unwrap_or_default()
        };
        let outlines = self.loops.iter().filter(|pieces| area(pieces) > 0.0);
        outlines.map(|pieces| [-furthest(pieces, direction.map(|part| -part)), furthest(pieces, direction)]).collect()
    }

    /// Takes over what is approximate or in doubt about other contours, and returns their bare loops.
    pub fn absorb(&mut self, other: Self) -> Self {
        self.doubts.append(other.doubts);
        other.marks.into_iter().for_each(|mark| self.mark(mark));
        Self { loops: other.loops, ..Self::default() }
    }

    /// Passes on what is approximate or in doubt to a solid that was built from the loops, at about their scale.
    pub fn vouch(&self, solid: Solid) -> Solid {
        let mark = |solid: Solid, (what, deviation): &Mark| solid.approximating(what.clone(), *deviation);
        self.marks.iter().fold(self.doubts.attach(solid), mark)
    }

    /// Notes an approximation of some of its loops.
    pub fn mark(&mut self, (what, deviation): Mark) {
        match self.marks.iter_mut().find(|(known, _)| *known == what) {
            Some((_, most)) => *most = most.max(deviation),
            None => self.marks.push((what, deviation)),
        }
    }

    /// The region that has the given winding numbers, when all of these are laid on one another.
    pub fn overlay(regions: Vec<Self>, rule: Rule) -> Result<Self, SolidError> {
        let (mut chains, mut marks) = (Chains::default(), Vec::new());
        for region in regions {
            chains.pieces.extend(region.loops.into_iter().flatten());
            chains.doubts.append(region.doubts);
            marks.extend(region.marks);
        }
        let mut result = chains.overlay(rule)?;
        marks.into_iter().for_each(|mark| result.mark(mark));
        Ok(result)
    }

    /// The loops with inside and outside exchanged, which have the winding number -1.
    pub fn complement(self) -> Self {
        let loops = self.loops.iter().map(|pieces| reversed(pieces)).collect();
        Self { loops, doubts: self.doubts.map(|doubt| Some(doubt.complement())), marks: self.marks }
    }

    /// Notes the steps that open between pieces which have ends of their own.
    pub fn note_steps(&mut self, doubt: Doubt) {
        for (piece, next) in self.loops.iter().flat_map(|pieces| junctions(pieces)) {
            if !is_same(piece.to, next.from) {
                difference(piece.to, next.from).into_iter().for_each(|gap| self.doubts.note(doubt, gap));
            }
        }
    }

    /// Replaces arcs by chords, and tells how far those stray. Loops that were closer than that may then cross.
    pub fn straighten(&mut self, chords_per_turn: f64) -> f64 {
        let mut deviation = 0.0f64;
        for pieces in &mut self.loops {
            let arcs = pieces.iter().flat_map(|piece| piece.divided_by_angle(TAU / chords_per_turn));
            let chord = |piece: Piece| {
                let Course::Arc { radius, sweep, .. } = piece.course else { return Some(piece) };
                deviation = deviation.max(radius.value().abs() * (1.0 - (0.5 * sweep).cos()));
                Piece::line(piece.from, piece.to)
            };
            *pieces = arcs.filter_map(chord).collect();
        }
        deviation
    }

    /// The region with chords for arcs, marked as an approximation of `what` if it had any.
    pub fn polygonal(mut self, what: &str, chords_per_turn: f64) -> Result<Self, SolidError> {
        if !self.has_arcs() {
            return Ok(self);
        }
        let deviation = self.straighten(chords_per_turn);
        self.mark((what.into(), deviation));
        Self::overlay(vec![self], Rule::AtLeast(1))
    }

    /// The image under an invertible map of the plane.
    pub(super) fn mapped(mut self, frame: &Frame) -> Result<Self, SolidError> {
        let [[a, b, _], [c, d, _], _] = frame.linear;
        let sense = (a.value() * d.value() - b.value() * c.value()).signum();
        let is_shift = [a, d].iter().all(|x| x.is(Real::ONE)) && [b, c].iter().all(|x| x.is(Real::ZERO));
        if is_shift && frame.shift.iter().all(|x| x.is(Real::ZERO)) {
            return Ok(self);
        }
        let (scale, skew) = (a.hypot(c), [a - d * sense, c + b * sense]);
        if skew.iter().any(|skew| skew.value().abs() > ROUND * scale.value()) {
            let stretch = frame.values().0.fixed_view::<2, 2>(0, 0).norm();
            self = self.polygonal("an ellipse", CHORDS)?;
            self.marks.iter_mut().for_each(|(_, deviation)| *deviation *= stretch);
        } else if self.has_arcs() {
            skew.into_iter().for_each(|skew| self.doubts.note(Doubt::Sliver, skew));
        }
        let image = |[x, y]: Point| [a * x + b * y + frame.shift[0], c * x + d * y + frame.shift[1]];
        for pieces in &mut self.loops {
            let starts: Vec<Point> = pieces.iter().map(|piece| image(piece.from)).collect();
            let map = |(index, (piece, next)): (usize, (&Piece, &Piece))| {
                let to =
                    if is_same(piece.to, next.from) { starts[(index + 1) % starts.len()] } else { image(piece.to) };
                let course = match piece.course {
                    Course::Line { .. } if is_shift => piece.course,
                    Course::Line { normal: [x, y] } => {
                        let normal = [d * x - c * y, a * y - b * x];
                        let length = normal[0].hypot(normal[1]);
                        Course::Line { normal: normal.map(|x| x / length) }
                    }
                    Course::Arc { centre, radius, sweep } => {
                        Course::Arc { centre: image(centre), radius: radius * scale * sense, sweep: sweep * sense }
                    }
                };
                Piece { from: starts[index], to, course }
            };
            let images: Vec<Piece> = junctions(pieces).enumerate().map(map).collect();
            *pieces = if sense < 0.0 { reversed(&images) } else { images };
        }
        Ok(self)
    }

    /// The connected parts: each an outline followed by its holes.
    pub fn parts(&self) -> Vec<Vec<&[Piece]>> {
        let areas: Vec<f64> = self.loops.iter().map(|pieces| area(pieces)).collect();
        let mut parts: Vec<Vec<&[Piece]>> = self
            .loops
            .iter()
            .zip(&areas)
            .map(|(pieces, &area)| Vec::from_iter((area > 0.0).then_some(&pieces[..])))
            .collect();
        let outlines: Vec<usize> = (0..areas.len()).filter(|&index| areas[index] > 0.0).collect();
        if outlines.len() < areas.len() {
            let owners: Vec<usize> = outlines.iter().flat_map(|&i| self.loops[i].iter().map(move |_| i)).collect();
            let curves = Curves::new(Curve::all(outlines.iter().flat_map(|&index| &self.loops[index])));
            for (hole, _) in self.loops.iter().zip(&areas).filter(|(_, area)| **area < 0.0) {
                let span = |curve: &Curve| curve.bounds().half_size().norm();
                let longest = Curve::all(hole).into_iter().max_by(|a, b| span(a).total_cmp(&span(b)));
                let mut crossed = Vec::new();
                if let Some(curve) = longest {
                    curves.cast(curve.at(OFF_CENTRE), |curve, _| crossed.push(owners[curves.list[curve].piece]));
                }
                crossed.sort_unstable();
                let around = crossed.chunk_by(|a, b| a == b).filter(|same| same.len() % 2 == 1).map(|same| same[0]);
                if let Some(outline) = around.min_by(|&a, &b| areas[a].total_cmp(&areas[b])) {
                    parts[outline].push(hole);
                }
            }
        }
        parts.retain(|part| !part.is_empty());
        parts
    }
}

/// The ends of a loop's pieces, in order. A corner whose two pieces have ends of their own comes twice. The ends of a line
/// that stays parallel to an axis share one number for their other coordinate.
pub(super) fn corners(pieces: &[Piece]) -> Vec<Point> {
    let mut corners = vec![pieces[0].from];
    for (piece, next) in junctions(pieces) {
        let (from, is_own) = (corners[corners.len() - 1], !is_same(piece.to, next.from));
        let mut to = [0, 1].map(|i| piece.to[i].chain(next.from[i].value(), 1.0));
        if let Course::Line { normal } = piece.course {
            to = [0, 1].map(|i| {
                if normal[1 - i].is(Real::ZERO) && from[i].value() == to[i].value() { from[i] } else { to[i] }
            });
        }
        corners.push(to);
        corners.extend((is_own && to.iter().chain(&next.from).any(|x| !x.is_constant())).then_some(next.from));
    }
    // The first corner has come round again, and the last line may have given it a number to share.
    let again = corners.pop().unwrap_or_default();
    let last = corners.len() - 1;
    for i in 0..2 {
        if again[i].is(corners[last][i]) && is_same(pieces[pieces.len() - 1].to, pieces[0].from) {
            corners[last][i] = corners[0][i];
        }
    }
    corners
}
