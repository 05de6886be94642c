//! Whether a spline crosses or touches itself.
//!
//! The spans are halved into Bézier pieces whose tangents all lie within 30° of the piece's chord. Two pieces in a row
//! then stay within 60° of the tangent where they join, so they advance along it and cannot meet again. Only pieces that
//! are not neighbours are left to compare, and a tree of boxes finds the few pairs that are close.
//!
//! A piece lies in the hull of its control points, and so within their greatest distance from its chord: its *sag*. Two
//! pieces are apart if their chords are further apart than their sags. Otherwise the one that sags more is halved, which
//! quarters its sag, until both are as good as straight.

use shapegrad_primitives::{Bounds, BoxTree, Vec3};

use super::cubic::{Cubic, Vec2};
use super::{Spline, SplineError};

/// Parts of the curve this close, relative to its size, touch. It is far above rounding, and a tenth of the shortest
/// chord, so that the spans on either side of that chord do not count as touching.
const TOUCH: f64 = 0.1 * super::COINCIDENT;
/// The cosine of 30°. Any angle below 45° would do.
const CONE: f64 = 0.866;
/// The most pairs of pieces that are compared, which take a few seconds. An ordinary curve needs about one for each span,
/// and two long sides that all but touch need a million.
const MOST_COMPARISONS: usize = 50_000_000;

impl Spline {
    /// Refuses a curve that crosses itself, or comes within 1e-10 of its size of doing so, and says where.
    ///
    /// A spline overshoots next to uneven spacing, so it may cross itself although the polygon of its points does not.
    /// The time is `n log n` unless many long spans run side by side.
    pub fn check_simple(&self) -> Result<(), SplineError> {
        let mut search = Search { touch: TOUCH * self.size, comparisons: 0 };
        let mut pieces = Vec::new();
        for (span, cubic) in self.cubics().enumerate() {
            Piece::new(span, &cubic).cut(search.touch, &mut pieces);
        }
        let tree = BoxTree::new(pieces.len(), |index| pieces[index as usize].bounds());
        let mut near = Vec::new();
        for (index, piece) in pieces.iter().enumerate() {
            let (reach, strangers) =
                (piece.bounds().padded(search.touch), index + 2..pieces.len() - usize::from(index == 0));
            tree.search(|bounds| bounds.overlaps(&reach), |other| near.push(other as usize));
            near.drain(..)
                .filter(|other| strangers.contains(other))
                .try_for_each(|other| search.separate(piece, &pieces[other]))?;
        }
        Ok(())
    }
}

struct Search {
    touch: f64,
    comparisons: usize,
}

impl Search {
    /// Shows that two pieces are apart. Sags reach `touch` within some 20 halvings of each, which bounds the depth.
    fn separate(&mut self, a: &Piece, b: &Piece) -> Result<(), SplineError> {
        self.comparisons += 1;
        if self.comparisons > MOST_COMPARISONS {
            return Err(SplineError::TooIntricate);
        }
        let (gap, at) = closest(a.ends(), b.ends());
        if gap > a.sag + b.sag + self.touch {
            Ok(())
        } else if a.sag + b.sag <= self.touch {
            Err(SplineError::Crossing { spans: [a.span, b.span], at: at.into() })
        } else if a.sag > b.sag {
            a.halves().iter().try_for_each(|half| self.separate(half, b))
        } else {
            b.halves().iter().try_for_each(|half| self.separate(a, half))
        }
    }
}

/// A part of a span, by its Bézier control points.
struct Piece {
    span: usize,
    controls: [Vec2; 4],
    sag: f64,
}

impl Piece {
    fn new(span: usize, cubic: &Cubic) -> Self {
        let [c0, c1, c2, _] = cubic.0;
        Self::with_controls(span, [c0, c0 + c1 / 3.0, c0 + (c1 * 2.0 + c2) / 3.0, cubic.point(1.0)])
    }

    fn with_controls(span: usize, controls: [Vec2; 4]) -> Self {
        let off = |point: Vec2| (point - nearest(point, [controls[0], controls[3]])).norm();
        Self { span, controls, sag: off(controls[1]).max(off(controls[2])) }
    }

    fn ends(&self) -> [Vec2; 2] {
        [self.controls[0], self.controls[3]]
    }

    fn bounds(&self) -> Bounds {
        Bounds::around(self.controls.map(|point| Vec3::new(point.x, point.y, 0.0)))
    }

    /// By de Casteljau's construction.
    fn halves(&self) -> [Self; 2] {
        let ([a, b, c, d], middle) = (self.controls, |p: Vec2, q: Vec2| (p + q) * 0.5);
        let (ab, bc, cd) = (middle(a, b), middle(b, c), middle(c, d));
        let (abc, bcd) = (middle(ab, bc), middle(bc, cd));
        [[a, ab, abc, middle(abc, bcd)], [middle(abc, bcd), bcd, cd, d]]
            .map(|half| Self::with_controls(self.span, half))
    }

    /// Appends parts of it that keep to their chords' directions, or are too short to have a direction.
    fn cut(self, shortest: f64, pieces: &mut Vec<Self>) {
        let chord = self.controls[3] - self.controls[0];
        let legs = [0, 1, 2].map(|i| self.controls[i + 1] - self.controls[i]);
        let is_straight = legs.iter().all(|leg| leg.dot(&chord) > CONE * leg.norm() * chord.norm());
        if is_straight || legs.iter().all(|leg| leg.norm() <= shortest) {
            pieces.push(self);
        } else {
            self.halves().into_iter().for_each(|half| half.cut(shortest, pieces));
        }
    }
}

/// The point of a segment that is nearest to another point.
fn nearest(point: Vec2, [start, end]: [Vec2; 2]) -> Vec2 {
    let along = end - start;
    let share = (point - start).dot(&along) / along.norm_squared();
    if share > 0.0 { start + along * share.min(1.0) } else { start }
}

/// The distance between two segments, and a point of one of them at which it is reached.
fn closest(a: [Vec2; 2], b: [Vec2; 2]) -> (f64, Vec2) {
    let [from, to] = a.map(|point| (b[1] - b[0]).perp(&(point - b[0])));
    // Where `a` crosses the line of `b` is measured like the ends, since for segments on one line it is only rounding.
    let crossing = (from * to < 0.0).then(|| (a[0] + (a[1] - a[0]) * (from / (from - to)), b));
    let candidates = [(a[0], b), (a[1], b), (b[0], a), (b[1], a)].into_iter().chain(crossing);
    let gaps = candidates.map(|(point, other)| ((point - nearest(point, other)).norm(), point));
    gaps.fold((f64::INFINITY, a[0]), |best, next| if next.0 < best.0 { next } else { best })
}
