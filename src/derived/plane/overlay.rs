//! From chains that cross and overlap to the loops around a region, with their derivatives.
//!
//! A first derivative needs only each curve's velocity along its normal. A corner moves so as to stay on both its curves,
//! which is two linear equations. Where the curves are tangent it follows their contact, and each keeps an end of its own.
//! Where pieces are flush, the boundary is the outermost or the innermost of them, and [`Real::max`] and [`Real::min`]
//! keep the kink. Whatever else could happen in a small step is noted as a [`Doubt`].

use super::arrangement::{Arrangement, Strand};
use super::contours::Contours;
use super::curve::Curve;
use super::doubt::{Doubt, Doubts};
use super::faces::{Faces, half_sweep};
use super::piece::{Course, Piece, Point, TANGENT, Vec2, change, difference, dot, fixed, is_same, moved, plain};
use crate::{Real, SolidError};

/// The slacks to try in turn, as shares of the greatest coordinate. The first covers the rounding of a few nested
/// operations. A graph is inconsistent only if some distance is about equal to the slack, which the next one mends.
const SLACKS: [f64; 6] = [2e-13, 1.7e-12, 1.9e-11, 2.3e-10, 2.9e-9, 3.1e-8];
/// An edge that is shorter than this many slacks has no direction to speak of. Its neighbours are joined across it.
const STUB: f64 = 8.0;

/// Which winding numbers are inside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    AtLeast(i32),
    Odd,
}

impl Rule {
    fn holds(self, winding: i32) -> bool {
        match self {
            Self::AtLeast(least) => winding >= least,
            Self::Odd => winding % 2 != 0,
        }
    }
}

/// Pieces, in any order, that make up closed chains.
#[derive(Default)]
pub(crate) struct Chains {
    pub pieces: Vec<Piece>,
    /// Those that only close the chains. They are well inside or outside, so what they happen to touch does not matter.
    pub links: Vec<Piece>,
    pub doubts: Doubts,
}

impl Chains {
    /// The region where the rule holds.
    pub fn overlay(mut self, rule: Rule) -> Result<Contours, SolidError> {
        let first_link = self.pieces.len();
        self.pieces.append(&mut self.links);
        let curves = Curve::all(&self.pieces);
        let reach = |curve: &Curve| curve.ends[0].amax().max(curve.circle.map_or(0.0, |(_, radius)| radius.abs()));
        if !curves.iter().all(|curve| curve.ends.iter().all(|end| end.norm_squared().is_finite())) {
            return Err(SolidError::NotFinite("region of the plane"));
        }
        let reach = curves.iter().map(reach).fold(f64::MIN_POSITIVE.sqrt(), f64::max);
        for share in SLACKS {
            let graph = Arrangement::new(&curves, share * reach)?;
            let Some(faces) = Faces::new(&graph) else { continue };
            let mut overlay = Overlay { faces: &faces, pieces: &self.pieces, first_link, rule, doubts: self.doubts };
            overlay.note_seams();
            let loops = faces.loops(|winding| rule.holds(winding));
            let loops = loops.iter().filter_map(|darts| overlay.contour(darts)).collect();
            return Ok(Contours { loops, doubts: overlay.doubts, marks: Vec::new() });
        }
        Err(SolidError::TooIntricate)
    }
}

struct Overlay<'a> {
    faces: &'a Faces<'a>,
    pieces: &'a [Piece],
    first_link: usize,
    rule: Rule,
    doubts: Doubts,
}

/// Darts in a row that follow the same curve.
struct Run {
    darts: [usize; 2],
    sweep: f64,
    /// The curve, whose ends may lie beyond those of the run.
    piece: Piece,
}

/// How far a piece moves along `normal`, which is its own at this point or the opposite.
fn advance_along(piece: &Piece, at: Vec2, normal: Vec2) -> Real {
    piece.advance(at) * piece.plain_normal(at).dot(&normal).signum()
}

/// Whether two pieces are sure to lie on the same curve for all values of the parameters.
fn is_same_curve(a: &Piece, b: &Piece) -> bool {
    match (a.course, b.course) {
        (Course::Line { .. }, Course::Line { .. }) => {
            (is_same(a.from, b.from) && is_same(a.to, b.to)) || (is_same(a.from, b.to) && is_same(a.to, b.from))
        }
        (Course::Arc { centre, radius, .. }, Course::Arc { centre: other_centre, radius: other_radius, .. }) => {
            is_same(centre, other_centre) && radius.is(other_radius)
        }
        _ => false,
    }
}

/// The velocity that has the given parts along two normals.
fn meeting(normals: [Vec2; 2], advances: [Real; 2]) -> Point {
    let ([a, b], sine) = (normals, normals[0].perp(&normals[1]));
    [advances[0] * (b.y / sine) - advances[1] * (a.y / sine), advances[1] * (a.x / sine) - advances[0] * (b.x / sine)]
}

impl<'a> Overlay<'a> {
    fn point(&self, dart: usize) -> Vec2 {
        self.faces.graph.vertices[self.faces.start(dart)]
    }

    /// The strands of a dart, with their directions relative to it.
    fn strands(&self, dart: usize) -> impl Iterator<Item = Strand> + Clone + use<'a> {
        let strands = self.faces.graph.edges[dart / 2].strands.iter();
        strands.map(move |strand| Strand { is_forward: strand.is_forward == dart.is_multiple_of(2), ..*strand })
    }

    fn oriented(&self, strand: Strand) -> Piece {
        if strand.is_forward { self.pieces[strand.piece] } else { self.pieces[strand.piece].reversed() }
    }

    /// Enough points of a dart to tell how a curve through them moves: its ends, and on an arc its middle.
    fn stations(&self, dart: usize) -> Vec<Vec2> {
        let edge = &self.faces.graph.edges[dart / 2];
        let (ends, run) = ([self.point(dart), self.point(dart ^ 1)], self.faces.graph.chord(edge));
        let bulge = Vec2::new(run.y, -run.x) * (0.5 * (0.5 * half_sweep(edge.curvature, run.norm())).tan());
        ends.into_iter().chain((edge.curvature != 0.0).then(|| 0.5 * (ends[0] + ends[1]) + bulge)).collect()
    }

    fn is_stub(&self, dart: usize) -> bool {
        (self.point(dart) - self.point(dart ^ 1)).norm() < STUB * self.faces.graph.slack
    }

    /// Notes that the strands of a dart may part.
    fn note_parting(&mut self, dart: usize, doubt: Doubt) {
        let (pieces, first_link) = (self.pieces, self.first_link);
        let mut strands =
            self.strands(dart).filter(|strand| strand.piece < first_link).map(|strand| &pieces[strand.piece]);
        let Some(first) = strands.next() else { return };
        for other in strands.filter(|other| !is_same_curve(first, other)) {
            for at in self.stations(dart) {
                self.doubts.note(doubt, first.advance(at) - advance_along(other, at, first.plain_normal(at)));
            }
        }
    }

    /// Notes the edges that are no boundary now, but would be if their strands stood in some order.
    fn note_seams(&mut self) {
        for (index, edge) in self.faces.graph.edges.iter().enumerate().filter(|(_, edge)| edge.strands.len() > 1) {
            let [left, right] = [0, 1].map(|side| self.faces.windings[2 * index + side]);
            let forward = edge.strands.iter().filter(|strand| strand.is_forward).count() as i32;
            let mut between = left - forward..=right + forward;
            let is_inside = self.rule.holds(left);
            if self.rule.holds(right) == is_inside
                && between.any(|winding| self.rule.holds(winding) != is_inside)
                && !self.is_stub(2 * index)
            {
                self.note_parting(2 * index, if is_inside { Doubt::Crack } else { Doubt::Fin });
            }
        }
    }

    /// The curve that a dart of the boundary follows.
    fn course(&mut self, dart: usize) -> Option<Piece> {
        let (strands, pieces) = (self.strands(dart), self.pieces);
        let leader = strands.clone().min_by_key(|strand| (strand.piece >= self.first_link, !strand.is_forward))?;
        let piece = self.oriented(leader);
        if strands.clone().all(|strand| strand == leader || is_same_curve(&piece, &pieces[strand.piece])) {
            return Some(piece);
        }
        // Coming from outside, each strand adds one to the winding number.
        let needed = match self.rule {
            Rule::AtLeast(least) if strands.clone().all(|strand| strand.is_forward) => {
                least - self.faces.windings[dart ^ 1]
            }
            _ => 0,
        };
        let foremost: fn(Real, Real) -> Real = match needed {
            1 => Real::max,
            _ if needed as usize == strands.clone().count() => Real::min,
            _ => {
                self.note_parting(dart, Doubt::Sliver);
                return Some(piece);
            }
        };
        let mut others = strands.filter(|strand| *strand != leader).map(|strand| &pieces[strand.piece]);
        let ends = [self.point(dart), self.point(dart ^ 1)];
        others.try_fold(piece, |piece, other| Some(self.flush(&piece, other, ends, foremost)))
    }

    /// The curve that stays with the foremost of two flush pieces between two points.
    fn flush(&mut self, piece: &Piece, other: &Piece, ends: [Vec2; 2], foremost: fn(Real, Real) -> Real) -> Piece {
        match (piece.course, other.course) {
            (Course::Line { normal }, Course::Line { .. }) => {
                let (normal, length) = (plain(normal), (ends[1] - ends[0]).norm());
                let [ours, theirs] = [piece, other].map(|piece| ends.map(|end| piece.advance(end)));
                // If one leads at one end and the other at the other, the boundary bends in between.
                let leads = [ours[0] - theirs[0], ours[1] - theirs[1]];
                self.doubts.note(Doubt::Sliver, leads[0].abs() + leads[1].abs() - (leads[0] + leads[1]).abs());
                let advances = [0, 1].map(|i| foremost(ours[i], theirs[i]));
                let [from, to] = [0, 1].map(|i| moved(fixed(ends[i]), fixed(normal), advances[i]));
                let tangent = fixed(Vec2::new(-normal.y, normal.x));
                let normal = moved(fixed(normal), tangent, (advances[0] - advances[1]) / length);
                Piece { from, to, course: Course::Line { normal } }
            }
            (Course::Arc { centre, radius, sweep }, Course::Arc { centre: other_centre, radius: other_radius, .. }) => {
                difference(centre, other_centre).into_iter().for_each(|gap| self.doubts.note(Doubt::Sliver, gap));
                let radius = foremost(change(radius), change(other_radius)) + radius.value();
                let [from, to] = ends.map(|end| moved(centre, fixed(piece.plain_normal(end)), radius));
                Piece { from, to, course: Course::Arc { centre, radius, sweep } }
            }
            // A line and an arc run together only within rounding of where they touch.
            _ => *piece,
        }
    }

    /// Whether a run goes on along the curve of the one before it, however the parameters change.
    fn continues(&self, before: &Run, after: &Run) -> bool {
        let (a, b, slack) = (&before.piece, &after.piece, self.faces.graph.slack);
        let at = self.point(after.darts[0]);
        let is_still = |piece: &Piece| match piece.course {
            Course::Line { normal } => normal.iter().all(|x| x.is_constant()) && piece.advance(at).is_constant(),
            Course::Arc { centre, radius, .. } => centre.iter().chain([&radius]).all(|x| x.is_constant()),
        };
        let is_in_line = || match (a.course, b.course) {
            (Course::Line { normal }, Course::Line { normal: other }) => {
                let lengths = [before.darts[0], after.darts[1] ^ 1].map(|dart| (self.point(dart) - at).norm());
                plain(normal).perp(&plain(other)).abs() * lengths[0].max(lengths[1]) <= slack
            }
            (Course::Arc { centre, radius, .. }, Course::Arc { centre: other, radius: other_radius, .. }) => {
                (plain(centre) - plain(other)).norm() + (radius.value() - other_radius.value()).abs() <= slack
            }
            _ => false,
        };
        let is_same_strand = || self.strands(before.darts[1]).eq(self.strands(after.darts[0]));
        a.plain_normal(at).dot(&b.plain_normal(at)) > 0.0
            && !self.is_touched(after.darts[0])
            && (is_same_curve(a, b)
                || (is_same_strand() && self.strands(after.darts[0]).count() == 1)
                || (is_in_line() && is_still(a) && is_still(b)))
    }

    /// Whether another part of the boundary passes through the start of a dart.
    fn is_touched(&self, dart: usize) -> bool {
        let is_inside = |dart: usize| self.rule.holds(self.faces.windings[dart]);
        self.faces.fan(dart).filter(|&dart| is_inside(dart) != is_inside(dart ^ 1)).count() > 2
    }

    /// Makes one run of two if it can. Whatever touches it where they met may yet break through.
    fn extend(&mut self, run: &mut Run, next: &Run) -> bool {
        let continues = self.continues(run, next);
        if continues {
            if self.faces.fan(next.darts[0]).count() > 3 {
                self.junction(run, next);
            }
            (run.darts[1], run.sweep, run.piece.to) = (next.darts[1], run.sweep + next.sweep, next.piece.to);
        }
        continues
    }

    fn runs(&mut self, darts: &[usize]) -> Vec<Run> {
        let mut runs: Vec<Run> = Vec::new();
        for &dart in darts {
            let Some(piece) = (!self.is_stub(dart)).then(|| self.course(dart)).flatten() else { continue };
            let sweep = 2.0 * half_sweep(piece.curvature(), (self.point(dart) - self.point(dart ^ 1)).norm());
            let run = Run { darts: [dart; 2], sweep, piece };
            if !runs.last_mut().is_some_and(|last| self.extend(last, &run)) {
                runs.push(run);
            }
        }
        if let [first, .., last] = &mut runs[..]
            && self.extend(last, first)
        {
            // The last run takes the first one's place, which keeps the order around the loop.
            runs.swap_remove(0);
        }
        runs
    }

    /// The pieces of a loop, unless it is too small to have any area.
    fn contour(&mut self, darts: &[usize]) -> Option<Vec<Piece>> {
        let runs = self.runs(darts);
        let mut pieces: Vec<Piece> = runs.iter().map(|run| run.piece).collect();
        if pieces.len() < 3 && runs.iter().all(|run| run.sweep == 0.0) {
            return None;
        }
        for (index, run) in runs.iter().enumerate() {
            let next = (index + 1) % runs.len();
            [pieces[index].to, pieces[next].from] = self.junction(run, &runs[next]);
            if let Course::Arc { sweep, .. } = &mut pieces[index].course {
                *sweep = run.sweep;
            }
        }
        Some(pieces)
    }

    /// The end of one run and the start of the next.
    fn junction(&mut self, before: &Run, after: &Run) -> [Point; 2] {
        let (a, b, at, pieces) = (&before.piece, &after.piece, self.point(after.darts[0]), self.pieces);
        let normals = [a.plain_normal(at), b.plain_normal(at)];
        let sine = normals[0].perp(&normals[1]);
        let own = self.strands(before.darts[1]).chain(self.strands(after.darts[0])).map(|strand| strand.piece);
        let all = self.faces.fan(after.darts[0]).flat_map(|dart| self.strands(dart)).map(|strand| strand.piece);
        let mut thirds: Vec<usize> =
            all.filter(|&piece| piece < self.first_link && own.clone().all(|known| known != piece)).collect();
        thirds.sort_unstable();
        thirds.dedup();

        let is_kept = is_same(a.to, b.from) && (plain(a.to) - at).amax() <= 2.0 * self.faces.graph.slack;
        let ends = if is_kept {
            [a.to; 2]
        } else if sine.abs() > TANGENT {
            [moved(fixed(at), meeting(normals, [a.advance(at), b.advance(at)]), Real::ONE); 2]
        } else {
            tangent_ends(a, b, at, thirds.iter().map(|&third| &pieces[third]))
        };
        let doubt = match sine {
            _ if sine > TANGENT => Doubt::Tip,
            _ if sine < -TANGENT => Doubt::Notch,
            _ if normals[0].dot(&normals[1]) > 0.0 => Doubt::Step,
            _ => Doubt::Bud,
        };
        for third in thirds.into_iter().map(|third| &pieces[third]) {
            self.doubts.note(doubt, dot(fixed(third.plain_normal(at)), ends[0]) - third.advance(at));
        }
        ends
    }
}

/// The ends of two pieces that are tangent at a point. Both slide with the contact, or if the pieces also bend alike,
/// with a third piece that crosses them there.
fn tangent_ends<'a>(a: &Piece, b: &Piece, at: Vec2, mut thirds: impl Iterator<Item = &'a Piece>) -> [Point; 2] {
    let normal = a.plain_normal(at);
    let (tangent, sense) = (Vec2::new(-normal.y, normal.x), normal.dot(&b.plain_normal(at)).signum());
    let (bend, advances) = (a.curvature() - sense * b.curvature(), [a.advance(at), b.advance(at) * sense]);
    let slide = if bend.abs() > TANGENT * a.curvature().abs() {
        let [ours, theirs] = [a, b].map(|piece| change(dot(fixed(tangent), piece.normal(fixed(at)))));
        (theirs * sense - ours) / bend
    } else if let Some(third) = thirds.find(|third| third.plain_normal(at).dot(&tangent).abs() > TANGENT) {
        dot(fixed(tangent), meeting([normal, third.plain_normal(at)], [advances[0], third.advance(at)]))
    } else if (plain(a.to) - at).norm() <= TANGENT * a.chord() {
        change(dot(fixed(tangent), a.to))
    } else {
        Real::ZERO
    };
    let contact = moved(fixed(at), fixed(tangent), slide);
    let first = moved(contact, fixed(normal), advances[0]);
    [first, if advances[0].is(advances[1]) { first } else { moved(contact, fixed(normal), advances[1]) }]
}
