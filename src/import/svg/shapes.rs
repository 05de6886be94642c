//! The outlines of SVG's paths and basic shapes, each in its own coordinates.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use clipper2_rust::{EndType, JoinType};
use kurbo::{Affine, Point, Rect, SvgArc, Vec2};
use svgtypes::{NumberListParser, PathParser, PathSegment};

use super::document::{Document, Element};
use crate::import::Reader;
use crate::import::clipping::Stroke;
use crate::import::contour::{Arc, Chords, Edge, FINE, Pen};
use crate::import::words::LARGEST_NUMBER;
use crate::source::Diagnostic;

/// OpenSCAD's chords, which no `$fn` changes: for an ellipse, for a Bézier curve, and for an arc by its angle.
const ELLIPSE_CHORDS: usize = 40;
const BEZIER_CHORDS: usize = 20;
fn arc_chords(sweep: f64) -> usize {
    /// A half turn still counts as one, though its angle has only the square root of full precision.
    const SLACK: f64 = 1e-6;
    (sweep.abs() * 10.0 / PI + SLACK) as usize + 4
}

/// OpenSCAD fills a path whose ends are no further apart than this many user units.
const CLOSING_GAP: f64 = 0.1;

/// A piece of a path, from where the last one ended.
#[derive(Clone, Copy)]
enum Piece {
    Line(Point),
    Quadratic([Point; 2]),
    Cubic([Point; 3]),
    Arc(Arc, Point),
}

impl Piece {
    /// Its control points, of which the last is its end.
    fn points(&self) -> &[Point] {
        match self {
            Self::Line(end) | Self::Arc(_, end) => std::slice::from_ref(end),
            Self::Quadratic(points) => points,
            Self::Cubic(points) => points,
        }
    }

    fn end(&self) -> Point {
        self.points()[self.points().len() - 1]
    }
}

struct Subpath {
    start: Point,
    pieces: Vec<Piece>,
    is_stroked: bool,
}

impl Subpath {
    fn new(start: Point) -> Self {
        Self { start, pieces: Vec::new(), is_stroked: false }
    }

    fn end(&self) -> Point {
        self.pieces.last().map_or(self.start, Piece::end)
    }

    fn is_open(&self) -> bool {
        self.start.distance(self.end()) > CLOSING_GAP
    }

    /// The diagonal of a box around it.
    fn size(&self) -> f64 {
        let middles = self
            .pieces
            .iter()
            .filter_map(|piece| if let Piece::Arc(arc, _) = piece { Some(arc.at(0.5)) } else { None });
        let points = self.pieces.iter().flat_map(Piece::points).copied().chain(middles);
        points
            .fold(Rect::from_points(self.start, self.start), |all, point| all.union_pt(point))
            .size()
            .to_vec2()
            .hypot()
    }

    fn draw(&self, reader: &Reader<'_>, is_faceted: bool) -> Result<Pen, Diagnostic> {
        let (mut pen, mut from, fine) = (Pen::default(), self.start, Chords::Within(FINE * self.size()));
        let curve = if is_faceted { Chords::Count(BEZIER_CHORDS) } else { fine };
        for piece in &self.pieces {
            let first = pen.edges.len();
            match *piece {
                Piece::Line(to) => pen.line(from, to),
                Piece::Quadratic([control, to]) => pen.bezier([from, control, to], curve),
                Piece::Cubic([a, b, to]) => pen.bezier([from, a, b, to], curve),
                Piece::Arc(arc, _) if is_faceted => pen.arc(arc, Some(Chords::Count(arc_chords(arc.sweep)))),
                Piece::Arc(arc, _) => pen.arc(arc, self.is_stroked.then_some(fine)),
            }
            // The ends of an arc have been through trigonometry; those in the file are the true ones.
            if let [.., last] = &mut pen.edges[first..] {
                last.to = piece.end();
                pen.edges[first].from = from;
            }
            from = piece.end();
            reader.check_edges(pen.edges.len())?;
        }
        Ok(pen)
    }
}

/// The chains that enclose an element's shape by the even-odd rule, and how far they stray from its curves.
pub(super) fn outline(
    reader: &mut Reader<'_>,
    document: &Document,
    element: &Element,
    is_faceted: bool,
) -> Result<(Vec<Vec<Edge>>, f64), Diagnostic> {
    let mut length = |name| document.length(reader, element, name);
    let mut point = |[x, y]: [&'static str; 2]| Ok::<_, Diagnostic>([length(x)?, length(y)?]);
    let or_zero = |[x, y]: [Option<f64>; 2]| Point::new(x.unwrap_or(0.0), y.unwrap_or(0.0));
    let subpaths = match element.name.as_str() {
        "circle" | "ellipse" => {
            let radii = or_zero(point(if element.name == "circle" { ["r", "r"] } else { ["rx", "ry"] })?);
            let centre = or_zero(point(["cx", "cy"])?);
            let (mut pen, frame) = (Pen::default(), Affine::new([radii.x, 0.0, 0.0, radii.y, centre.x, centre.y]));
            pen.arc(Arc { frame, start: 0.0, sweep: TAU }, is_faceted.then_some(Chords::Count(ELLIPSE_CHORDS)));
            reader.count_edges(pen.edges.len())?;
            return Ok((vec![pen.edges], 0.0));
        }
        "rect" => {
            let (corner, size) = (or_zero(point(["x", "y"])?), or_zero(point(["width", "height"])?));
            let [rx, ry] = point(["rx", "ry"])?;
            let radii = or_zero([rx.or(ry), ry.or(rx)]).to_vec2();
            Vec::from_iter(rectangle(Rect::from_points(corner, corner + size.to_vec2()), radii))
        }
        "line" => {
            let (start, end) = (or_zero(point(["x1", "y1"])?), or_zero(point(["x2", "y2"])?));
            vec![Subpath { start, pieces: vec![Piece::Line(end)], is_stroked: true }]
        }
        "polygon" | "polyline" => Vec::from_iter(polyline(document, element)?),
        "path" => path(reader, element.get("d").unwrap_or_default(), |cause| document.unreadable(element, "d", cause))?,
        _ => Vec::new(),
    };
    let is_in_range = |subpath: &Subpath| subpath.start.to_vec2().hypot() + subpath.size() <= LARGEST_NUMBER;
    if !subpaths.iter().all(is_in_range) {
        return Err(document.fault(element, format!("this `{}` is too large", element.name)));
    }
    let stroke = subpaths.iter().any(|subpath| subpath.is_stroked).then(|| stroke(reader, document, element));
    let (stroke, mut chains, mut deviation) = (stroke.transpose()?, Vec::new(), 0.0_f64);
    for subpath in &subpaths {
        let pen = subpath.draw(reader, is_faceted)?;
        reader.count_edges(pen.edges.len())?;
        let Some(stroke) = stroke.filter(|_| subpath.is_stroked) else {
            deviation = deviation.max(pen.deviation);
            chains.push(pen.edges);
            continue;
        };
        deviation = deviation.max(pen.deviation + if is_faceted { 0.0 } else { stroke.deviation() });
        let points: Vec<Point> = pen.edges.iter().map(|edge| edge.from).chain([subpath.end()]).collect();
        reader.count_edges(stroke.work(&points))?;
        for corners in stroke.outline(&points) {
            let mut pen = Pen::default();
            corners.windows(2).for_each(|ends| pen.line(ends[0], ends[1]));
            chains.push(pen.edges);
        }
    }
    Ok((chains, deviation))
}

/// As in OpenSCAD, nothing is inherited, caps are square unless stated, and a bevel touches the circle about its corner.
fn stroke(reader: &mut Reader<'_>, document: &Document, element: &Element) -> Result<Stroke, Diagnostic> {
    /// OpenSCAD takes a narrower stroke as one that has no width stated.
    const NARROWEST: f64 = 0.01;
    let width = document.length(reader, element, "stroke-width")?.filter(|&width| width >= NARROWEST).unwrap_or(1.0);
    let cap = match element.property("stroke-linecap") {
        Some("butt") => EndType::Butt,
        Some("round") => EndType::Round,
        _ => EndType::Square,
    };
    let join = match element.property("stroke-linejoin") {
        Some("bevel") => JoinType::Square,
        Some("round") => JoinType::Round,
        _ => JoinType::Miter,
    };
    Ok(Stroke { width, cap, join })
}

fn rectangle(bounds: Rect, radii: Vec2) -> Option<Subpath> {
    let radii = Vec2::new(radii.x.min(bounds.width() / 2.0), radii.y.min(bounds.height() / 2.0));
    let radii = if radii.x > 0.0 && radii.y > 0.0 { radii } else { Vec2::ZERO };
    let Rect { x0, y0, x1, y1 } = bounds.inflate(-radii.x, -radii.y);
    let outwards = [(radii.x, 0.0), (0.0, radii.y), (-radii.x, 0.0), (0.0, -radii.y)].map(Vec2::from);
    let mut subpath = Subpath::new(Point::new(x1, y0) + outwards[0]);
    for (quarter, centre) in [(x1, y1), (x0, y1), (x0, y0), (x1, y0)].map(Point::from).into_iter().enumerate() {
        subpath.pieces.push(Piece::Line(centre + outwards[quarter]));
        if radii != Vec2::ZERO {
            let frame = Affine::new([radii.x, 0.0, 0.0, radii.y, centre.x, centre.y]);
            let arc = Arc { frame, start: quarter as f64 * FRAC_PI_2, sweep: FRAC_PI_2 };
            subpath.pieces.push(Piece::Arc(arc, centre + outwards[(quarter + 1) % 4]));
        }
    }
    (bounds.area() > 0.0).then_some(subpath)
}

fn polyline(document: &Document, element: &Element) -> Result<Option<Subpath>, Diagnostic> {
    let numbers: Result<Vec<f64>, _> = NumberListParser::from(element.get("points").unwrap_or_default()).collect();
    let numbers = numbers.map_err(|error| document.unreadable(element, "points", error))?;
    let (pairs, []) = numbers.as_chunks::<2>() else {
        return Err(document.unreadable(element, "points", "the last one has no y"));
    };
    let mut points = pairs.iter().map(|&[x, y]| Point::new(x, y));
    let is_stroked = element.name == "polyline";
    Ok(points.next().map(|start| Subpath { start, pieces: points.map(Piece::Line).collect(), is_stroked }))
}

fn path(
    reader: &Reader<'_>,
    data: &str,
    fault: impl Fn(svgtypes::Error) -> Diagnostic,
) -> Result<Vec<Subpath>, Diagnostic> {
    let (mut subpaths, mut current, mut has_closed) = (Vec::new(), Subpath::new(Point::ZERO), false);
    for (count, segment) in PathParser::from(data).enumerate() {
        reader.check_edges(count)?;
        let (segment, at) = (segment.map_err(&fault)?, current.end());
        let base = if segment.is_abs() { Point::ZERO } else { at };
        let point = |x: f64, y: f64| base + Vec2::new(x, y);
        // A smooth curve sets out in the direction in which one of its own kind has just arrived.
        let onward = |is_cubic: bool| match current.pieces.last() {
            Some(&Piece::Cubic([_, control, _])) if is_cubic => at + (at - control),
            Some(&Piece::Quadratic([control, _])) if !is_cubic => at + (at - control),
            _ => at,
        };
        let piece = match segment {
            PathSegment::MoveTo { x, y, .. } => {
                current.is_stroked = current.is_open();
                subpaths.push(std::mem::replace(&mut current, Subpath::new(point(x, y))));
                continue;
            }
            PathSegment::ClosePath { .. } => {
                let next = Subpath::new(current.start);
                subpaths.push(std::mem::replace(&mut current, next));
                has_closed = true;
                continue;
            }
            PathSegment::LineTo { x, y, .. } => Piece::Line(point(x, y)),
            PathSegment::HorizontalLineTo { x, .. } => Piece::Line(Point::new(base.x + x, at.y)),
            PathSegment::VerticalLineTo { y, .. } => Piece::Line(Point::new(at.x, base.y + y)),
            PathSegment::CurveTo { x1, y1, x2, y2, x, y, .. } => {
                Piece::Cubic([point(x1, y1), point(x2, y2), point(x, y)])
            }
            PathSegment::SmoothCurveTo { x2, y2, x, y, .. } => Piece::Cubic([onward(true), point(x2, y2), point(x, y)]),
            PathSegment::Quadratic { x1, y1, x, y, .. } => Piece::Quadratic([point(x1, y1), point(x, y)]),
            PathSegment::SmoothQuadratic { x, y, .. } => Piece::Quadratic([onward(false), point(x, y)]),
            PathSegment::EllipticalArc { rx, ry, x_axis_rotation, large_arc, sweep, x, y, .. } => {
                let (radii, x_rotation) = (Vec2::new(rx, ry), x_axis_rotation.to_radians());
                arc(&SvgArc { from: at, to: point(x, y), radii, x_rotation, large_arc, sweep })
            }
        };
        current.pieces.push(piece);
    }
    // OpenSCAD fills the last subpath if any before it was closed with `z`.
    current.is_stroked = current.is_open() && !has_closed;
    subpaths.push(current);
    subpaths.retain(|subpath| !subpath.pieces.is_empty());
    Ok(subpaths)
}

fn arc(given: &SvgArc) -> Piece {
    let Some(arc) = kurbo::Arc::from_svg_arc(given) else { return Piece::Line(given.to) };
    let frame = Affine::scale_non_uniform(arc.radii.x, arc.radii.y).then_rotate(arc.x_rotation);
    let frame = frame.then_translate(arc.center.to_vec2());
    if !(frame.is_finite() && arc.sweep_angle.is_finite()) {
        return Piece::Line(given.to);
    }
    Piece::Arc(Arc { frame, start: arc.start_angle, sweep: arc.sweep_angle }, given.to)
}
