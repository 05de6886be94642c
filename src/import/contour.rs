//! Closed chains of lines and arcs, and the region that an odd number of them enclose.
//!
//! Replace each arc by its chord. The chain then differs from that polygon by one loop for each arc, around the
//! circular segment between arc and chord, and the even-odd rule is linear over such sums. So the region is exactly
//!
//! ```text
//! polygon of the chords  xor  segment 1  xor  segment 2 ...
//! ```
//!
//! however the chains nest or cross. An exclusive or uses each operand twice, so segments that cannot overlap are first
//! united in layers, of which a drawing has only a few. Bézier curves have no exact form here, and become chords.

use std::f64::consts::{PI, TAU};

use kurbo::{Affine, Point, Rect, Vec2};

use super::Imported;
use crate::{Solid, disc, polygon_with_holes, rectangle};

/// An arc within this angle of a whole turn is one. Files give 2π with six digits, and no slit is so narrow.
const WHOLE_TURN_SLACK: f64 = 1e-5;

/// An arc that turns by less than this many radians meets its chord too obliquely for its ends to be found.
const FLATTEST_ARC: f64 = 1e-3;

/// With this many layers each segment is used 32 times. Beyond it, chords cost less.
const MOST_LAYERS: usize = 16;

/// Sorting segments into layers takes at worst the square of their number, which at this count is about a second.
const MOST_ARCS: usize = 50_000;

/// Chords stay within this fraction of a shape's size from its curves, which changes the area of a disc by 7e-5.
pub(super) const FINE: f64 = 2e-5;

/// No curve within its shape's box needs more chords than this to be [`FINE`].
const MOST_CHORDS: usize = 1000;

/// The image of an arc of the unit circle. Angles are in radians.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arc {
    pub frame: Affine,
    pub start: f64,
    pub sweep: f64,
}

impl Arc {
    pub fn circular(centre: Point, radius: f64, start: f64, sweep: f64) -> Self {
        Self { frame: Affine::scale(radius).then_translate(centre.to_vec2()), start, sweep }
    }

    /// The point at a fraction of the way along.
    pub fn at(&self, fraction: f64) -> Point {
        self.frame * Vec2::from_angle(self.start + fraction * self.sweep).to_point()
    }

    fn is_whole(&self) -> bool {
        self.sweep.abs() >= TAU - WHOLE_TURN_SLACK
    }

    /// How far it strays from this many equal chords, at most.
    fn sagitta(&self, chords: usize) -> f64 {
        stretch(self.frame) * (self.sweep / chords as f64).powi(2) / 8.0
    }
}

/// The most that a map stretches a length.
pub(super) fn stretch(map: Affine) -> f64 {
    let [a, b, c, d, ..] = map.as_coeffs();
    ((a + d).hypot(b - c) + (a - d).hypot(b + c)) / 2.0
}

/// A line, or an arc of at most half a turn, or a whole ellipse. Its ends may have been moved a little off the arc.
#[derive(Clone, Debug)]
pub(super) struct Edge {
    pub from: Point,
    pub to: Point,
    pub arc: Option<Box<Arc>>,
}

impl Edge {
    pub fn is_whole_ellipse(&self) -> bool {
        self.arc.as_ref().is_some_and(|arc| arc.is_whole())
    }

    pub fn reversed(self) -> Self {
        let arc = self.arc.map(|arc| Box::new(Arc { start: arc.start + arc.sweep, sweep: -arc.sweep, ..*arc }));
        Self { from: self.to, to: self.from, arc }
    }

    pub fn mapped(&self, map: Affine) -> Self {
        let arc = self.arc.as_ref().map(|arc| Box::new(Arc { frame: map * arc.frame, ..**arc }));
        Self { from: map * self.from, to: map * self.to, arc }
    }

    pub fn bounds(&self) -> Rect {
        let ends = Rect::from_points(self.from, self.to);
        let Some(arc) = &self.arc else { return ends };
        let [a, b, c, d, ..] = arc.frame.as_coeffs();
        let extremes = [c.atan2(a), d.atan2(b)].into_iter().flat_map(|angle| [angle, angle + PI]);
        let fractions =
            extremes.map(|angle| ((angle - arc.start) * arc.sweep.signum()).rem_euclid(TAU) / arc.sweep.abs());
        fractions.filter(|&fraction| fraction <= 1.0).fold(ends, |bounds, fraction| bounds.union_pt(arc.at(fraction)))
    }

    /// Its arc, turned and scaled so as to pass through its ends.
    fn fitted_arc(&self) -> Option<Arc> {
        let arc = **self.arc.as_ref()?;
        if arc.is_whole() {
            return Some(arc);
        }
        let (own, wanted) = (arc.at(1.0) - arc.at(0.0), self.to - self.from);
        let (cos, sin) = (own.dot(wanted) / own.hypot2(), own.cross(wanted) / own.hypot2());
        let turn = Affine::new([cos, sin, -sin, cos, self.from.x, self.from.y]);
        Some(Arc { frame: turn * Affine::translate(-arc.at(0.0).to_vec2()) * arc.frame, ..arc })
            .filter(|arc| arc.frame.determinant().is_normal())
    }
}

/// The box around edges, if there are any.
pub(super) fn bounds<'a>(edges: impl IntoIterator<Item = &'a Edge>) -> Option<Rect> {
    edges.into_iter().map(Edge::bounds).reduce(|all, own| all.union(own))
}

/// How a curve is divided into chords.
#[derive(Clone, Copy, Debug)]
pub(super) enum Chords {
    /// Into so many, which are then the shape that is meant.
    Count(usize),
    /// Into enough to stay within this distance of it.
    Within(f64),
}

/// Edges as they are drawn.
#[derive(Clone, Debug, Default)]
pub(super) struct Pen {
    pub edges: Vec<Edge>,
    /// How far chords stray from the curves that they stand for.
    pub deviation: f64,
}

impl Pen {
    pub fn line(&mut self, from: Point, to: Point) {
        self.edges.push(Edge { from, to, arc: None });
    }

    /// Draws a true arc, or else chords.
    pub fn arc(&mut self, arc: Arc, chords: Option<Chords>) {
        let mut add = |arc: Arc, to| self.edges.push(Edge { from: arc.at(0.0), to: arc.at(to), arc: Some(arc.into()) });
        match chords {
            Some(chords) => self.chords(chords, arc.sagitta(1), |fraction| arc.at(fraction)),
            None if arc.is_whole() => add(Arc { sweep: TAU, ..arc }, 0.0),
            // The chord of nearly a whole turn is too short to place the arc by.
            None if arc.sweep.abs() > PI + WHOLE_TURN_SLACK => {
                let half = Arc { sweep: arc.sweep / 2.0, ..arc };
                add(half, 1.0);
                add(Arc { start: half.start + half.sweep, ..half }, 1.0);
            }
            None => add(arc, 1.0),
        }
    }

    /// Draws the Bézier curve with these control points.
    pub fn bezier<const N: usize>(&mut self, points: [Point; N], chords: Chords) {
        // A chord strays by at most an eighth of the second derivative, which second differences of the points bound.
        let bend = points.windows(3).map(|three| ((three[2] - three[1]) - (three[1] - three[0])).hypot());
        let sagitta = bend.fold(0.0, f64::max) * ((N - 1) * (N - 2)) as f64 / 8.0;
        self.chords(chords, sagitta, |fraction| {
            let mut row = points;
            for length in (1..N).rev() {
                (0..length).for_each(|i| row[i] = row[i].lerp(row[i + 1], fraction));
            }
            if fraction == 1.0 { points[N - 1] } else { row[0] }
        });
    }

    /// Draws equal steps of a curve that strays from a single chord by `sagitta`.
    pub fn chords(&mut self, chords: Chords, sagitta: f64, curve: impl Fn(f64) -> Point) {
        let count = match chords {
            Chords::Count(count) => count,
            Chords::Within(distance) => {
                let count = ((sagitta / distance).sqrt().ceil() as usize).clamp(1, MOST_CHORDS);
                self.deviation = self.deviation.max(sagitta / (count * count) as f64);
                count
            }
        };
        let mut from = curve(0.0);
        for step in 1..=count {
            let to = curve(step as f64 / count as f64);
            self.line(std::mem::replace(&mut from, to), to);
        }
    }
}

/// The corners of a chain, with arcs taken as their chords.
pub(super) fn corners(chain: &[Edge]) -> Vec<Point> {
    let last = chain.last().map(|edge| edge.to).filter(|&end| end != chain[0].from);
    chain.iter().map(|edge| edge.from).chain(last).collect()
}

/// The points that an odd number of polygons enclose.
pub(super) fn polygons(loops: impl IntoIterator<Item = Vec<Point>>) -> Solid {
    let mut loops = loops.into_iter().filter(|corners| corners.len() >= 3).peekable();
    match loops.peek() {
        Some(_) => polygon_with_holes(loops.map(|corners| corners.into_iter().map(|corner| [corner.x, corner.y]))),
        None => Solid::empty(),
    }
}

/// The points that an odd number of chains enclose. A line closes a chain that is open.
///
/// If the chains stray by `deviation` from the curves that they stand for, the solid is marked as approximating `what`.
pub(super) fn enclosed(chains: &[Vec<Edge>], what: &str, mut deviation: f64) -> Imported {
    let is_true_arc = |edge: &Edge| edge.arc.as_ref().is_some_and(|arc| arc.sweep.abs() >= FLATTEST_ARC);
    let layers = layers(chains.iter().flatten().filter(|edge| is_true_arc(edge)).collect());
    let size = bounds(chains.iter().flatten()).map_or(0.0, |bounds| bounds.size().to_vec2().hypot());
    let mut elements = 0;
    let loops = chains.iter().map(|chain| {
        let mut pen = Pen::default();
        for edge in chain {
            match edge.fitted_arc().filter(|_| layers.is_none() || !is_true_arc(edge)) {
                Some(arc) => pen.arc(arc, Some(Chords::Within(FINE * size.min(stretch(arc.frame) * 2.0)))),
                None => pen.line(edge.from, edge.to),
            }
        }
        (deviation, elements) = (deviation.max(pen.deviation), elements + pen.edges.len());
        corners(&pen.edges)
    });
    let solid = exclusive_or(&[polygons(loops), exclusive_or(layers.as_deref().unwrap_or_default())]);
    Imported { solid: if deviation > 0.0 { solid.approximating(what, deviation) } else { solid }, elements }
}

/// The segments of arcs, united in layers within which none overlap. `None` if there would be too many.
fn layers(arcs: Vec<&Edge>) -> Option<Vec<Solid>> {
    if arcs.len() > MOST_ARCS {
        return None;
    }
    let mut segments: Vec<(Rect, Arc)> =
        arcs.iter().filter_map(|edge| Some((edge.bounds(), edge.fitted_arc()?))).collect();
    segments.sort_by(|(a, _), (b, _)| a.x0.total_cmp(&b.x0));
    // Each layer keeps the boxes that reach the one in hand, as the sweep goes towards +x.
    let mut layers: Vec<(Solid, Vec<Rect>)> = Vec::new();
    for (own, arc) in segments {
        let has_room = |(_, boxes): &mut (Solid, Vec<Rect>)| {
            boxes.retain(|other| other.x1 > own.x0);
            boxes.iter().all(|other| other.y1 <= own.y0 || own.y1 <= other.y0)
        };
        let index = layers.iter_mut().position(has_room).unwrap_or(layers.len());
        if index == MOST_LAYERS {
            return None;
        }
        layers.resize_with(layers.len().max(index + 1), Default::default);
        let (solid, boxes) = &mut layers[index];
        *solid = std::mem::take(solid) | segment(&arc);
        boxes.push(own);
    }
    Some(layers.into_iter().map(|(solid, _)| solid).collect())
}

/// The region between an arc and its chord.
fn segment(arc: &Arc) -> Solid {
    let (solid, frame) = if arc.is_whole() {
        (disc(1.0), arc.frame)
    } else {
        // With the arc's middle on the x axis, a box has the chord for one side and stays clear of the arc.
        let (sin, cos) = (arc.sweep.abs() / 2.0).sin_cos();
        let around = rectangle([1.25 * (1.0 - cos), 2.5 * sin]).translate([cos, -1.25 * sin]);
        (disc(1.0) & around, arc.frame * Affine::rotate(arc.start + arc.sweep / 2.0))
    };
    let [a, b, c, d, x, y] = frame.as_coeffs();
    solid.transform([[a, c], [b, d]], [x, y])
}

fn exclusive_or(solids: &[Solid]) -> Solid {
    match solids {
        [] => Solid::empty(),
        [only] => only.clone(),
        _ => {
            let (first, second) = solids.split_at(solids.len() / 2);
            let (first, second) = (exclusive_or(first), exclusive_or(second));
            (first.clone() - second.clone()) | (second - first)
        }
    }
}
