//! Polygons that others are turned into: the outline of a stroke, and that of overlapping loops.
//!
//! Clipper works on whole numbers. Coordinates are scaled by a power of two, so those with few digits come back as they were.

use std::f64::consts::TAU;

use clipper2_rust::{EndType, JoinType, Path64, Paths64, Point64};
use kurbo::Point;

/// The largest coordinate gets this many bits: rounding is then 1e-11 of it, and crossings are still found to a unit.
const BITS: i32 = 36;

/// A corner whose mitre would be longer than this many half widths is cut off.
const MITRE_LIMIT: f64 = 2.0;

/// Round caps and joins stay within this fraction of their radius from the true circle.
const ROUNDNESS: f64 = 5e-5;

/// The scale of Clipper's coordinates.
struct Lattice(f64);

impl Lattice {
    /// `None` if the points are not finite, or are all at the origin.
    fn around<'a>(points: impl Iterator<Item = &'a Point>, margin: f64) -> Option<Self> {
        let reach = points.flat_map(|point| [point.x.abs(), point.y.abs()]).max_by(f64::total_cmp)? + margin;
        Some(Self((f64::from(BITS) - reach.log2().ceil()).exp2())).filter(|lattice| lattice.0.is_normal())
    }

    fn path(&self, points: &[Point]) -> Path64 {
        points
            .iter()
            .map(|point| Point64::new((point.x * self.0).round() as i64, (point.y * self.0).round() as i64))
            .collect()
    }

    fn loops(&self, paths: &Paths64) -> Vec<Vec<Point>> {
        let point = |point: &Point64| Point::new(point.x as f64 / self.0, point.y as f64 / self.0);
        paths.iter().map(|path| path.iter().map(point).collect()).collect()
    }
}

/// Loops that do not cross, around the points about which the given ones wind.
#[cfg(feature = "text")]
pub(super) fn non_zero(loops: &[Vec<Point>]) -> Vec<Vec<Point>> {
    let Some(lattice) = Lattice::around(loops.iter().flatten(), 0.0) else { return Vec::new() };
    let paths = loops.iter().map(|corners| lattice.path(corners)).collect();
    lattice.loops(&clipper2_rust::union_subjects_64(&paths, clipper2_rust::FillRule::NonZero))
}

/// How a line is drawn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stroke {
    pub width: f64,
    pub cap: EndType,
    pub join: JoinType,
}

impl Stroke {
    /// The loops around the stroke of an open chain of lines.
    pub fn outline(&self, points: &[Point]) -> Vec<Vec<Point>> {
        let Some(lattice) = Lattice::around(points.iter(), self.width) else { return Vec::new() };
        let (paths, radius) = (vec![lattice.path(points)], self.width / 2.0 * lattice.0);
        // Clipper returns the path itself for less than half a unit.
        if radius < 1.0 {
            return Vec::new();
        }
        let tolerance = (ROUNDNESS * radius).max(0.25);
        lattice.loops(&clipper2_rust::inflate_paths_64(&paths, radius, self.join, self.cap, MITRE_LIMIT, tolerance))
    }

    /// About how many corners that outline has before its overlaps are removed.
    pub fn work(&self, points: &[Point]) -> usize {
        let turn = |three: &[Point]| {
            let (before, after) = (three[1] - three[0], three[2] - three[1]);
            before.cross(after).atan2(before.dot(after)).abs()
        };
        let joins: f64 = if self.join == JoinType::Round { points.windows(3).map(turn).sum() } else { 0.0 };
        let caps = if self.cap == EndType::Round { TAU } else { 0.0 };
        2 * points.len() + ((joins + caps) / (8.0 * ROUNDNESS).sqrt()) as usize
    }

    /// How far that outline strays from the true one.
    pub fn deviation(&self) -> f64 {
        if self.cap == EndType::Round || self.join == JoinType::Round { ROUNDNESS * self.width / 2.0 } else { 0.0 }
    }
}
