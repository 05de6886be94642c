//! The sweeps of a 2D solid that its tree cannot express: in flat segments about an axis, tapered, and twisted.
//!
//! All but the [`smooth`] one place copies of the profile's corners at several *levels*, and span a mesh between them.

mod revolution;
mod smooth;
mod taper;
mod twist;

use super::plane::Point;
use crate::solid::Soup;
use crate::{Real, Solid};
pub(crate) use revolution::{Turn, revolved_mesh};
pub(crate) use smooth::Twisted;
pub(crate) use taper::{prism, tapered};
pub(crate) use twist::Twist;

/// Copies of some closed rings of points.
struct Stack<'a> {
    soup: Soup,
    rings: &'a [Vec<Point>],
    per_level: usize,
}

/// A side of a ring.
struct Side {
    ring: usize,
    /// The ranks of its ends among the points of one level.
    ends: [usize; 2],
    points: [Point; 2],
}

impl<'a> Stack<'a> {
    fn new(rings: &'a [Vec<Point>], levels: usize, place: impl Fn(usize, Point) -> [Real; 3]) -> Self {
        let mut soup = Soup::default();
        for level in 0..levels {
            soup.points.extend(rings.iter().flatten().map(|&point| place(level, point)));
        }
        Self { soup, rings, per_level: rings.iter().map(Vec::len).sum() }
    }

    fn point(&self, level: usize, rank: usize) -> u32 {
        (level * self.per_level + rank) as u32
    }

    /// The ranks of each ring's points.
    fn ranks(&self) -> impl Iterator<Item = std::ops::Range<usize>> + use<'a> {
        self.rings.iter().scan(0, |end, ring| Some(std::mem::replace(end, *end + ring.len())..*end))
    }

    fn sides(&self) -> impl Iterator<Item = Side> + use<'a> {
        self.rings.iter().zip(self.ranks()).enumerate().flat_map(|(ring, (points, ranks))| {
            (0..points.len()).map(move |index| {
                let ends = [index, (index + 1) % points.len()];
                Side { ring, ends: ends.map(|end| ranks.start + end), points: ends.map(|end| points[end]) }
            })
        })
    }

    /// The corners of the face that a side sweeps from one level to another: its start and end, and then its end and start.
    fn quadrangle(&self, side: &Side, levels: [usize; 2]) -> [u32; 4] {
        [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(level, end)| self.point(levels[level], side.ends[end]))
    }

    /// Closes it with the profile as it is at one level, and with the profile turned over at another.
    fn capped(mut self, upright: Option<usize>, turned_over: usize) -> Solid {
        for (level, is_turned) in upright.map(|level| (level, false)).into_iter().chain([(turned_over, true)]) {
            let mut loops: Vec<Vec<u32>> =
                self.ranks().map(|ranks| ranks.map(|rank| self.point(level, rank)).collect()).collect();
            loops.iter_mut().filter(|_| is_turned).for_each(|corners| corners.reverse());
            self.soup.add_face_with_holes(&loops);
        }
        self.soup.trusted()
    }
}
