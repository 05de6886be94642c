//! A short piece of a plane curve, and a function that vanishes along it.

use nalgebra::Vector2;

use super::program::Op;
use super::scalar::CUBIC_RANGE;
use super::{Builder, Program};
use crate::{Frame, Real};

/// A piece that has turned from its chord by more than this tangent, within its reach, is too long to be one stroke.
const STEEPEST: f64 = 1.5;
/// Nor may its pace along the chord fall below this share of that at its start.
const SLOWEST: f64 = 0.4;
/// The function of a curved stroke is trusted this many chords beyond its ends.
pub(super) const REACH: f64 = 0.25;

type Point = [Real; 2];
pub(super) type Vec2 = Vector2<f64>;

pub(super) fn plain(point: Point) -> Vec2 {
    point.map(Real::value).into()
}

/// A piece of curve, which `t` runs along from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub enum Stroke {
    /// From one point to another.
    Line([Point; 2]),
    /// `centre + axes[0] cos θ + axes[1] sin θ`, for θ between two angles at most 45° apart.
    Arc {
        /// The centre of its ellipse.
        centre: Point,
        /// Two conjugate radii.
        axes: [Point; 2],
        /// Where it starts and ends.
        angles: [f64; 2],
        /// Its first point, which may slide along it as parameters change.
        start: Point,
    },
    /// A cubic in `t` with these coefficients, the lowest first.
    Cubic([Point; 4]),
}

impl Stroke {
    /// The part of a cubic from `t = from` to `t = to`.
    pub fn part_of([a, b, c, d]: [Point; 4], [from, to]: [f64; 2]) -> Self {
        let (t, h) = (from, to - from);
        Self::Cubic([
            [0, 1].map(|i| a[i] + t * (b[i] + t * (c[i] + t * d[i]))),
            [0, 1].map(|i| h * (b[i] + t * (2.0 * c[i] + 3.0 * t * d[i]))),
            [0, 1].map(|i| h * h * (c[i] + 3.0 * t * d[i])),
            [0, 1].map(|i| h * h * h * d[i]),
        ])
    }

    /// Whether the part of a cubic between two values of `t` is short enough to be one stroke.
    pub fn is_gentle(cubic: [Point; 4], [from, to]: [f64; 2]) -> bool {
        let [_, b, c, d] = cubic.map(plain);
        let velocity = |share: f64| {
            let t = from + share * (to - from);
            b + (c * 2.0 + d * (3.0 * t)) * t
        };
        let chord = b + c * (from + to) + d * (from * from + from * to + to * to);
        let least = SLOWEST * velocity(0.0).dot(&chord);
        let shares = (0..=10).map(|i| CUBIC_RANGE[0] + 0.1 * f64::from(i) * (CUBIC_RANGE[1] - CUBIC_RANGE[0]));
        shares.map(velocity).all(|v| v.dot(&chord) > least.max(v.perp(&chord).abs() / STEEPEST))
    }

    /// Its point at `t` and its velocity there, given how to read a number.
    fn motion<T: super::Scalar>(&self, t: f64, read: impl Fn(Real) -> T) -> [[T; 2]; 2] {
        let mix = |terms: &[(f64, Point)]| {
            [0, 1].map(|i| terms.iter().fold(T::plain(0.0), |sum, (k, term)| sum + T::plain(*k) * read(term[i])))
        };
        match *self {
            Self::Line([from, to]) => [mix(&[(1.0 - t, from), (t, to)]), mix(&[(-1.0, from), (1.0, to)])],
            Self::Arc { centre, axes: [a, b], angles: [first, last], .. } => {
                let ((sin, cos), turn) = ((first + t * (last - first)).sin_cos(), last - first);
                [mix(&[(1.0, centre), (cos, a), (sin, b)]), mix(&[(-sin * turn, a), (cos * turn, b)])]
            }
            Self::Cubic([a, b, c, d]) => {
                [mix(&[(1.0, a), (t, b), (t * t, c), (t * t * t, d)]), mix(&[(1.0, b), (2.0 * t, c), (3.0 * t * t, d)])]
            }
        }
    }

    /// Its point at `t` and its velocity there, with derivatives.
    pub fn live(&self, t: f64) -> [Point; 2] {
        self.motion(t, |number| number)
    }

    /// Its point at `t`.
    pub fn at(&self, t: f64) -> Vec2 {
        self.motion(t, Real::value)[0].into()
    }

    /// Its velocity at `t`.
    pub fn velocity(&self, t: f64) -> Vec2 {
        self.motion(t, Real::value)[1].into()
    }

    /// Four points whose hull holds it between two values of `t`.
    pub fn hull(&self, [from, to]: [f64; 2]) -> [Vec2; 4] {
        // Those of a Bézier curve, whose arms must be a little longer to hold an arc.
        let arm = (to - from) * if matches!(self, Self::Arc { .. }) { 0.4 } else { 1.0 / 3.0 };
        let (start, end) = (self.at(from), self.at(to));
        [start, start + self.velocity(from) * arm, end - self.velocity(to) * arm, end]
    }

    pub(super) fn mapped(&self, frame: &Frame) -> Self {
        let turn = |[x, y]: Point| [0, 1].map(|i| frame.linear[i][0] * x + frame.linear[i][1] * y);
        let place = |point: Point| std::array::from_fn(|i| turn(point)[i] + frame.shift[i]);
        match *self {
            Self::Line(ends) => Self::Line(ends.map(place)),
            Self::Arc { centre, axes, angles, start } => {
                Self::Arc { centre: place(centre), axes: axes.map(turn), angles, start: place(start) }
            }
            Self::Cubic([a, b, c, d]) => Self::Cubic([place(a), turn(b), turn(c), turn(d)]),
        }
    }

    /// A function that is positive on its left.
    pub(super) fn function(&self) -> Program {
        let left_of = |origin: Point, [a, b]: Point, [x, y, _]: [Real; 3]| a * (y - origin[1]) - b * (x - origin[0]);
        match *self {
            Self::Line([from, to]) => Program::of(|p| [left_of(from, [0, 1].map(|i| to[i] - from[i]), p)]),
            Self::Arc { centre, axes: [a, b], angles, .. } => {
                // With nothing worked out on the tape, all the arcs of one ellipse have the same program.
                let mut builder = Builder::default();
                let offset = [0, 1].map(|i| {
                    let centre = builder.number(centre[i]);
                    builder.sub(Builder::AXES[i], centre)
                });
                let ([first, second], turn) =
                    ([a, b].map(|axis| axis.map(|x| builder.number(x))), plain(a).perp(&plain(b)));
                let squares = [(first, second), (first, offset), (second, offset)].map(|(p, q)| {
                    let [forwards, backwards] = [builder.mul(p[0], q[1]), builder.mul(p[1], q[0])];
                    let area = builder.sub(forwards, backwards);
                    builder.mul(area, area)
                });
                let sign = (turn * (angles[1] - angles[0])).signum();
                let inside = builder.affine(&[sign, -sign, -sign].map(Real::constant), &squares, Real::ZERO);
                builder.finish(&[inside])
            }
            Self::Cubic([origin, terms @ ..]) => {
                // In the frame of its chord, the curve is a graph. That frame need not follow the parameters.
                let chord = (self.at(1.0) - self.at(0.0)).normalize();
                let along = terms.map(|[x, y]| x * chord.x + y * chord.y);
                let across = terms.map(|[x, y]| y * chord.x - x * chord.y);
                let mut builder = Builder::default();
                let offset = [0, 1].map(|i| builder.affine(&[Real::ONE], &[Builder::AXES[i]], -origin[i]));
                let progress = builder.affine(&[chord.x / along[0], chord.y / along[0]], &offset, Real::ZERO);
                let [square, cube] = [1, 2].map(|power| builder.number(along[power] / along[0]));
                let t = builder.apply(Op::CubicRoot, [progress, square, cube]);
                let inner = builder.affine(&[across[2]], &[t], across[1]);
                let inner = builder.mul(inner, t);
                let slope = builder.affine(&[Real::ONE], &[inner], across[0]);
                let curve = builder.mul(slope, t);
                let height = builder.affine(&[(-chord.y).into(), chord.x.into()], &offset, Real::ZERO);
                let above = builder.sub(height, curve);
                builder.finish(&[above])
            }
        }
    }

    /// A function that is positive beyond the joint with the next stroke, and whose zeros halve the angle there.
    pub(super) fn joint(&self, next: &Self) -> Program {
        let onwards = self.velocity(1.0).normalize() + next.velocity(0.0).normalize();
        let (Self::Line([corner, _]) | Self::Arc { start: corner, .. } | Self::Cubic([corner, ..])) = *next;
        Program::of(|[x, y, _]| [(x - corner[0]) * onwards.x + (y - corner[1]) * onwards.y])
    }
}
