//! A line or a circular arc whose numbers carry derivatives.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector2;

use crate::Real;

/// A point or a direction.
pub(crate) type Point = [Real; 2];
/// The same without derivatives.
pub(super) type Vec2 = Vector2<f64>;

/// Pieces that meet at a smaller sine are tangent. Taking them so moves a parallel curve by an eighth of its square, which
/// is rounding, while a crossing this shallow is known to ten digits only.
pub(super) const TANGENT: f64 = 1e-6;

pub(crate) fn plain(point: Point) -> Vec2 {
    Vec2::new(point[0].value(), point[1].value())
}

pub(super) fn fixed(point: Vec2) -> Point {
    [point.x.into(), point.y.into()]
}

/// `point + direction * distance`.
pub(crate) fn moved(point: Point, direction: Point, distance: Real) -> Point {
    [0, 1].map(|i| point[i] + direction[i] * distance)
}

pub(crate) fn difference(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

pub(crate) fn dot(a: Point, b: Point) -> Real {
    a[0] * b[0] + a[1] * b[1]
}

pub(crate) fn cross(a: Point, b: Point) -> Real {
    a[0] * b[1] - a[1] * b[0]
}

/// A direction turned a quarter turn anticlockwise. It takes a piece's normal to its tangent.
pub(crate) fn leftward([x, y]: Point) -> Point {
    [-y, x]
}

/// A direction turned anticlockwise.
pub(super) fn turned([x, y]: Point, radians: Real) -> Point {
    let (sin, cos) = (radians.sin(), radians.cos());
    [x * cos - y * sin, x * sin + y * cos]
}

/// Whether two points are one and the same, so that they are sure to move together.
pub(super) fn is_same(a: Point, b: Point) -> bool {
    a[0].is(b[0]) && a[1].is(b[1])
}

/// The derivative of a number that is zero but for rounding, with the value zero.
pub(super) fn change(number: Real) -> Real {
    number.chain(0.0, 1.0)
}

/// The curve that a piece follows.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Course {
    /// `normal` is the outward unit normal. It is kept because the ends of a short piece would tell it poorly.
    Line { normal: Point },
    /// The points `centre + radius * normal`. The radius, and the `sweep` in radians, are positive on a convex arc, which
    /// runs anticlockwise, and negative on a concave one. A whole circle ends where it starts.
    Arc { centre: Point, radius: Real, sweep: f64 },
}

/// A part of a boundary, with the inside on its left.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub from: Point,
    pub to: Point,
    pub course: Course,
}

impl Piece {
    /// The line between two points, unless they are at one place.
    pub fn line(from: Point, to: Point) -> Option<Self> {
        (plain(from) != plain(to)).then(|| {
            let [x, y] = difference(to, from);
            let length = x.hypot(y);
            Self { from, to, course: Course::Line { normal: [y / length, -x / length] } }
        })
    }

    /// The whole circle around a disc.
    pub fn circle(centre: Point, radius: Real) -> Self {
        let from = [centre[0] + radius, centre[1]];
        Self { from, to: from, course: Course::Arc { centre, radius, sweep: TAU } }
    }

    /// The same points, with the inside on the other side.
    pub fn reversed(&self) -> Self {
        let course = match self.course {
            Course::Line { normal } => Course::Line { normal: normal.map(|x| -x) },
            Course::Arc { centre, radius, sweep } => Course::Arc { centre, radius: -radius, sweep: -sweep },
        };
        Self { from: self.to, to: self.from, course }
    }

    /// The outward unit normal at one of its points.
    pub fn normal(&self, at: Point) -> Point {
        match self.course {
            Course::Line { normal } => normal,
            Course::Arc { centre, radius, .. } => difference(at, centre).map(|x| x / radius),
        }
    }

    pub(super) fn plain_normal(&self, at: Vec2) -> Vec2 {
        match self.course {
            Course::Line { normal } => plain(normal),
            Course::Arc { centre, radius, .. } => (at - plain(centre)).normalize() * radius.value().signum(),
        }
    }

    /// How far its normal turns anticlockwise from end to end.
    pub fn sweep(&self) -> f64 {
        if let Course::Arc { sweep, .. } = self.course { sweep } else { 0.0 }
    }

    pub(super) fn curvature(&self) -> f64 {
        if let Course::Arc { radius, .. } = self.course { 1.0 / radius.value() } else { 0.0 }
    }

    pub(super) fn chord(&self) -> f64 {
        (plain(self.to) - plain(self.from)).norm()
    }

    /// How it moves along its normal where it passes through a point: a number that is zero, with that velocity as its
    /// derivative.
    pub(super) fn advance(&self, at: Vec2) -> Real {
        change(match self.course {
            Course::Line { normal } => {
                let is_from_nearer = (plain(self.from) - at).norm_squared() <= (plain(self.to) - at).norm_squared();
                dot(normal, difference(if is_from_nearer { self.from } else { self.to }, fixed(at)))
            }
            Course::Arc { centre, radius, .. } => dot(fixed(self.plain_normal(at)), centre) + radius,
        })
    }

    /// The angle, anticlockwise and up to a half turn, by which the boundary turns from this piece into the next.
    pub(super) fn turn_into(&self, next: &Self) -> f64 {
        let (before, after) = (self.plain_normal(plain(self.to)), next.plain_normal(plain(next.from)));
        let (sine, cosine) = (before.perp(&after), before.dot(&after));
        if cosine > 0.0 || sine.abs() > TANGENT {
            return sine.atan2(cosine);
        }
        // At a cusp the curvatures tell a spike from a crevice.
        let bend = self.curvature() + next.curvature();
        PI.copysign(if bend == 0.0 { sine } else { -bend })
    }

    /// What it adds to the area of its loop, with `origin` the same for every piece.
    pub(super) fn area(&self, origin: Vec2) -> f64 {
        let triangle = 0.5 * (plain(self.from) - origin).perp(&(plain(self.to) - origin));
        match self.course {
            Course::Line { .. } => triangle,
            Course::Arc { radius, sweep, .. } => triangle + 0.5 * radius.value().powi(2) * (sweep - sweep.sin()),
        }
    }

    /// An arc as `count` equal arcs. A line stays whole.
    pub fn divided(&self, count: usize) -> Vec<Self> {
        let (Course::Arc { centre, radius, sweep }, 2..) = (self.course, count) else { return vec![*self] };
        let (first, last) = (difference(self.from, centre), difference(self.to, centre));
        let spin = |arm: Point| change(cross(fixed(plain(arm)), arm)) / plain(arm).norm_squared();
        let whole = if is_same(self.from, self.to) { sweep.into() } else { spin(last) - spin(first) + sweep };
        let course = Course::Arc { centre, radius, sweep: sweep / count as f64 };
        let mut from = self.from;
        let part = |index: usize| {
            let inner = || moved(centre, turned(first, whole * (index as f64 / count as f64)), Real::ONE);
            let to = if index == count { self.to } else { inner() };
            Self { from: std::mem::replace(&mut from, to), to, course }
        };
        (1..=count).map(part).collect()
    }

    /// An arc as the fewest equal arcs that sweep at most `radians` each.
    pub fn divided_by_angle(&self, radians: f64) -> Vec<Self> {
        // A right angle is not to be cut into one part more for the sake of rounding.
        self.divided((self.sweep().abs() / radians - TANGENT).ceil() as usize)
    }
}

/// Each piece of a loop, with the one that follows it.
pub(crate) fn junctions(pieces: &[Piece]) -> impl Iterator<Item = (&Piece, &Piece)> {
    pieces.iter().zip(pieces.iter().cycle().skip(1))
}

/// The area inside a loop, which is negative for a hole.
pub(crate) fn area(pieces: &[Piece]) -> f64 {
    pieces.iter().map(|piece| piece.area(plain(pieces[0].from))).sum()
}

/// A loop that runs the other way.
pub(super) fn reversed(pieces: &[Piece]) -> Vec<Piece> {
    pieces.iter().rev().map(Piece::reversed).collect()
}

/// How many full turns a loop makes at its corners, either way.
pub(crate) fn turns(pieces: &[Piece]) -> f64 {
    junctions(pieces).map(|(piece, next)| piece.turn_into(next).abs()).sum::<f64>() / TAU
}
