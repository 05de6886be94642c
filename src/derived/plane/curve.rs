//! Pieces in plain numbers, cut so that each is monotone in x and y.
//!
//! The box around a monotone curve is that of its ends, it holds no other part of the same circle, and a ray along an axis
//! crosses the curve once at most.

use std::f64::consts::FRAC_PI_2;

use shapegrad_primitives::{Bounds, Vec3};
use smallvec::SmallVec;

use super::piece::{Course, Piece, TANGENT, Vec2, plain};
use crate::solid::Hierarchy;

#[derive(Clone, Copy, Debug)]
pub(super) struct Curve {
    pub ends: [Vec2; 2],
    /// The centre, and the radius, which is negative if it runs clockwise.
    pub circle: Option<(Vec2, f64)>,
    /// The index of the piece that it is a part of.
    pub piece: usize,
}

pub(super) fn spot(point: Vec2) -> Bounds {
    Bounds { low: point.push(0.0), high: point.push(0.0) }
}

/// The box around some pieces.
pub(super) fn bounds<'a>(pieces: impl IntoIterator<Item = &'a Piece>) -> Bounds {
    Bounds::around(Curve::all(pieces).iter().flat_map(|curve| curve.ends).map(|end| end.push(0.0)))
}

impl Curve {
    pub fn all<'a>(pieces: impl IntoIterator<Item = &'a Piece>) -> Vec<Self> {
        let mut curves = Vec::new();
        for (index, piece) in pieces.into_iter().enumerate() {
            let (mut from, mut circle) = (plain(piece.from), None);
            if let Course::Arc { centre, radius, sweep } = piece.course {
                let (centre, sense) = (plain(centre), sweep.signum());
                circle = Some((centre, radius.value()));
                // In quarter turns, counted the way that the arc runs.
                let start = sense * (from.y - centre.y).atan2(from.x - centre.x) / FRAC_PI_2;
                let end = start + sweep.abs() / FRAC_PI_2;
                for quarter in (start + TANGENT).ceil() as i32..=(end - TANGENT).floor() as i32 {
                    let axis = [Vec2::x(), Vec2::y(), -Vec2::x(), -Vec2::y()];
                    let to = centre + axis[(sense as i32 * quarter).rem_euclid(4) as usize] * radius.value().abs();
                    curves.push(Self { ends: [std::mem::replace(&mut from, to), to], circle, piece: index });
                }
            }
            curves.push(Self { ends: [from, plain(piece.to)], circle, piece: index });
        }
        curves
    }

    pub fn bounds(&self) -> Bounds {
        let [a, b] = self.ends;
        Bounds { low: a.inf(&b).push(0.0), high: a.sup(&b).push(0.0) }
    }

    fn run(&self) -> Vec2 {
        self.ends[1] - self.ends[0]
    }

    pub fn curvature(&self) -> f64 {
        self.circle.map_or(0.0, |(_, radius)| 1.0 / radius)
    }

    /// A number that grows along it, from 0 to 1.
    pub fn progress(&self, point: Vec2) -> f64 {
        self.run().dot(&(point - self.ends[0])) / self.run().norm_squared()
    }

    /// The point across from this share of its chord.
    pub fn at(&self, share: f64) -> Vec2 {
        let point = self.ends[0] + self.run() * share;
        self.circle.map_or(point, |(centre, radius)| centre + (point - centre).normalize() * radius.abs())
    }

    /// How far a point is to the left of its line or circle.
    fn side(&self, point: Vec2) -> f64 {
        match self.circle {
            None => self.run().perp(&(point - self.ends[0])) / self.run().norm(),
            Some((centre, radius)) => radius - (point - centre).norm().copysign(radius),
        }
    }

    /// Whether a point lies on it, between its ends.
    pub fn holds(&self, point: Vec2, slack: f64) -> bool {
        let [a, b] = self.ends;
        (0..2).all(|i| point[i] >= a[i].min(b[i]) - slack && point[i] <= a[i].max(b[i]) + slack)
            && self.side(point).abs() <= slack
            && (0.0..=1.0).contains(&self.progress(point))
    }

    /// The points where it crosses or touches another, apart from those `known` already.
    pub fn crossings(&self, other: &Self, known: &[Vec2], slack: f64) -> SmallVec<[Vec2; 2]> {
        let mut points = match (self.circle, other.circle) {
            (None, None) if known.is_empty() => return self.line_crossing(other).into_iter().collect(),
            (None, None) => return SmallVec::new(),
            (None, Some(circle)) => self.through_circle(circle, slack),
            (Some(circle), None) => other.through_circle(circle, slack),
            (Some(first), Some(second)) => circle_crossings(first, second, slack),
        };
        // A shallow crossing is found far from where a shared end puts it, so it is matched by rank and not by distance.
        for known in known {
            let distance = |index: &usize| (points[*index] - known).norm_squared();
            if let Some(nearest) = (0..points.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))) {
                points.swap_remove(nearest);
            }
        }
        points.retain(|point| self.holds(*point, slack) && other.holds(*point, slack));
        points
    }

    fn line_crossing(&self, other: &Self) -> Option<Vec2> {
        let sides = |line: &Self, ends: [Vec2; 2]| ends.map(|end| line.run().perp(&(end - line.ends[0])));
        let (short, long) =
            if self.run().norm_squared() <= other.run().norm_squared() { (self, other) } else { (other, self) };
        let ([a, b], [c, d]) = (sides(long, short.ends), sides(short, long.ends));
        ((a < 0.0) != (b < 0.0) && (c < 0.0) != (d < 0.0)).then(|| {
            // A line along an axis keeps its coordinate to the last digit.
            let point = short.at(a / (a - b));
            Vec2::from_fn(|i, _| if long.run()[i] == 0.0 { long.ends[0][i] } else { point[i] })
        })
    }

    fn through_circle(&self, (centre, radius): (Vec2, f64), slack: f64) -> SmallVec<[Vec2; 2]> {
        let (along, height) = (self.run().normalize(), self.side(centre));
        let foot = centre - Vec2::new(-along.y, along.x) * height;
        let depth = radius.abs() - height.abs();
        around(foot, along, depth, depth * (radius.abs() + height.abs()), slack)
    }
}

/// The crossings of curves that overlap by `depth`: the root of `square` to each side of `middle`, or one touch there.
fn around(middle: Vec2, along: Vec2, depth: f64, square: f64, slack: f64) -> SmallVec<[Vec2; 2]> {
    match depth {
        _ if depth > slack => [-1.0, 1.0].map(|side| middle + along * (side * square.max(0.0).sqrt())).into(),
        _ if depth >= -slack => SmallVec::from_slice(&[middle]),
        _ => SmallVec::new(),
    }
}

fn circle_crossings(first: (Vec2, f64), second: (Vec2, f64), slack: f64) -> SmallVec<[Vec2; 2]> {
    let (small, large) = if first.1.abs() <= second.1.abs() { (first, second) } else { (second, first) };
    let (a, b, apart) = (small.1.abs(), large.1.abs(), (large.0 - small.0).norm());
    if apart <= slack {
        return SmallVec::new();
    }
    let towards = (large.0 - small.0) / apart;
    let reach = (0.5 * ((apart - b) * (apart + b) + a * a) / apart).clamp(-a, a);
    let depth = (a + b - apart).min(apart - (b - a));
    let reach = if depth <= slack { a.copysign(reach) } else { reach };
    around(small.0 + towards * reach, Vec2::new(-towards.y, towards.x), depth, (a - reach) * (a + reach), slack)
}

/// Curves that can be found by their boxes.
pub(super) struct Curves {
    pub list: Vec<Curve>,
    pub hierarchy: Hierarchy,
    /// The axis along which they span least, so that a ray meets few.
    narrow: usize,
}

impl Curves {
    pub fn new(list: Vec<Curve>) -> Self {
        let size = list.iter().fold(Bounds::EMPTY, |all, curve| all.union(&curve.bounds())).half_size();
        Self { hierarchy: Hierarchy::new(list.iter().map(Curve::bounds)), list, narrow: usize::from(size.y < size.x) }
    }

    /// Visits the index of each curve that a ray from a point crosses, with what it adds to the winding number there.
    pub fn cast(&self, point: Vec2, mut visit: impl FnMut(usize, i32)) {
        let (along, across) = (self.narrow, 1 - self.narrow);
        let ray = Bounds { high: point.push(0.0).sup(&Vec3::ith(along, f64::MAX)), ..spot(point) };
        let ray = ray.with_range(across, point[across], point[across]);
        self.hierarchy.overlapping(&ray, |index| {
            let curve = &self.list[index];
            let [a, b] = curve.ends;
            let is_anticlockwise = (b[across] > a[across]) == (along == 0);
            if (a[across] > point[across]) != (b[across] > point[across])
                && (point[along] < a[along].min(b[along]) || (curve.side(point) > 0.0) == is_anticlockwise)
            {
                visit(index, if is_anticlockwise { 1 } else { -1 });
            }
        });
    }
}
