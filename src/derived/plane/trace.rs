//! From the tree of a 2D solid to its contours. Maps go down to the leaves, and Booleans are overlays on the way back up.

use shapegrad_primitives::shape::{Face, Polygon, Primitive, Region};
use shapegrad_primitives::{Bounds, Frame, Surface};

use super::contours::Contours;
use super::doubt::Doubt;
use super::overlay::{Chains, Rule};
use super::piece::{Course, Piece, Point, dot, fixed, leftward, moved};
use crate::derived::free::Grain;
use crate::solid::{Boolean, Operation};
use crate::{Real, Solid, SolidError};

/// Bounds of which a solid fills less than this share cost it two digits or more. As a margin, it is far more than chords
/// take from an ellipse.
const LOOSE: f64 = 0.01;

impl Contours {
    /// The boundary of a 2D solid. Ellipses and implicit curves become chords, and are marked.
    pub fn of(solid: &Solid) -> Result<Self, SolidError> {
        let solid = &solid.flat_faced(Grain::MEASURED);
        match solid.dimension() {
            None => return solid.error().map_or(Ok(Self::default()), |error| Err(error.clone())),
            Some(2) if solid.bounds().is_finite(2) => {}
            Some(2) => return Err(SolidError::Unbounded),
            Some(_) => return Err(SolidError::NotFlat),
        }
        let mut contours = trace(solid, &Frame::identity(), &solid.bounds().with_range(2, 0.0, 0.0))?;
        for (what, deviation) in solid.approximations() {
            match contours.marks.iter_mut().find(|(known, _)| *known == what) {
                Some((_, sum)) => *sum += deviation,
                None => contours.marks.push((what, deviation)),
            }
        }
        Ok(contours)
    }

    /// The boundary of a part of a tree under a map, which need be right only within `window`.
    pub fn within(solid: &Solid, frame: &Frame, window: &Bounds) -> Result<Self, SolidError> {
        trace(solid, frame, window)
    }
}

impl Solid {
    /// This solid less others. In 2D, a huge square less something that covers its rim is the usual way to take a complement.
    /// What is left gets bounds of its own, since rounding errors are in proportion to those.
    pub(crate) fn less(self, cutters: impl IntoIterator<Item = Self>) -> Self {
        let (own, mut is_covered) = (*self.bounds(), false);
        let rest = cutters.into_iter().fold(self, |rest, cutter| {
            is_covered |= (0..2).all(|i| cutter.bounds().low[i] < own.low[i] && cutter.bounds().high[i] > own.high[i]);
            rest - cutter
        });
        let traced = (is_covered && rest.dimension() == Some(2) && !rest.contents().has_implicits)
            .then(|| Contours::of(&rest).ok())
            .flatten();
        let Some(bounds) = traced.map(|contours| contours.bounds()).filter(|bounds| !bounds.is_empty()) else {
            return rest;
        };
        let size = bounds.half_size().norm();
        match size < LOOSE * own.half_size().xy().norm() {
            true => rest.confined(&bounds.padded(LOOSE * size).with_range(2, f64::NEG_INFINITY, f64::INFINITY)),
            false => rest,
        }
    }
}

/// The contours of a solid under a map. They need be right only within `window`.
fn trace(solid: &Solid, frame: &Frame, window: &Bounds) -> Result<Contours, SolidError> {
    if solid.bounds().is_empty() || window.is_empty() {
        return Ok(Contours::default());
    }
    if let Some(known) = solid.recall::<Contours>() {
        return known.clone().mapped(frame);
    }
    match solid.operation() {
        Operation::Primitive(primitive) => leaf(primitive.as_ref(), frame, window),
        Operation::Transform(map, _) if map.values().0.determinant() == 0.0 => {
            let mut flattened = Contours::default();
            map.linear.iter().flatten().for_each(|&entry| flattened.doubts.note(Doubt::Fin, entry));
            Ok(flattened)
        }
        Operation::Transform(map, inner) => trace(inner, &frame.after(map), window),
        Operation::Boolean(kind, operands) => {
            let mut regions = Vec::with_capacity(operands.len());
            for (index, operand) in operands.iter().enumerate() {
                let region = trace(operand, frame, window)?;
                regions.push(if *kind == Boolean::Difference && index > 0 { region.complement() } else { region });
            }
            let least = if *kind == Boolean::Intersection { operands.len() as i32 } else { 1 };
            Contours::overlay(regions, Rule::AtLeast(least))
        }
        _ => Ok(Contours::default()),
    }
}

fn leaf(primitive: &dyn Primitive, frame: &Frame, window: &Bounds) -> Result<Contours, SolidError> {
    let mut contours = match primitive.region() {
        Region::Enclosed(polygon) => enclosed(polygon)?,
        Region::Within(faces) => match faces[..] {
            [Face { surface: Surface::Cylinder { radius }, .. }] => disc(radius),
            [Face { surface: Surface::Plane { normal: [x, y, _], offset }, .. }] => {
                let (linear, shift) = frame.values();
                let inverse = linear.try_inverse().unwrap_or_default();
                half_plane([x, y], offset, &window.mapped(&inverse, &(-inverse * shift)))
            }
            _ => rectangle(&primitive.numbers()),
        },
        Region::Collapsed(size) => nothing_but(Doubt::Sliver, size),
        Region::Bounded(_) | Region::Implicit(_) => return Err(SolidError::NotFlat),
    };
    primitive.budding().into_iter().for_each(|size| contours.doubts.note(Doubt::Bud, size));
    contours.mapped(frame)
}

fn nothing_but(doubt: Doubt, size: Real) -> Contours {
    let mut contours = Contours::default();
    contours.doubts.note(doubt, size);
    contours
}

fn enclosed(polygon: &Polygon) -> Result<Contours, SolidError> {
    let pieces = polygon.loops().flatten().filter_map(|side| Piece::line(side.from, side.to)).collect();
    Chains { pieces, ..Chains::default() }.overlay(Rule::Odd)
}

fn disc(radius: Real) -> Contours {
    match radius.value() > 0.0 {
        true => Contours::from_loop(vec![Piece::circle([Real::ZERO; 2], radius)]),
        false => nothing_but(Doubt::Tip, radius),
    }
}

/// The loop through four corners, anticlockwise, given the normal of its first side.
fn quadrangle(corners: [Point; 4], mut normal: Point) -> Contours {
    let side = |index: usize| {
        let course = Course::Line { normal };
        normal = leftward(normal);
        Piece { from: corners[index], to: corners[(index + 1) % 4], course }
    };
    Contours::from_loop((0..4).map(side).collect())
}

fn rectangle(size: &[Real]) -> Contours {
    let (zero, width, height) = (Real::ZERO, size[0], size[1]);
    match size.iter().find(|side| side.value() == 0.0) {
        Some(&side) => nothing_but(Doubt::Fin, side),
        None => quadrangle([[zero, zero], [width, zero], [width, height], [zero, height]], [zero, -Real::ONE]),
    }
}

/// A rectangle that has the same points as a half-plane within a window.
fn half_plane(normal: Point, offset: Real, window: &Bounds) -> Contours {
    let length = normal[0].hypot(normal[1]);
    let (normal, centre) = (normal.map(|x| x / length), fixed(window.centre().xy()));
    let reach = 2.0 * window.half_size().xy().norm();
    let height = offset / length - dot(normal, centre);
    if height.value() <= -reach || reach == 0.0 {
        return Contours::default();
    }
    let height = if height.value() < reach { height } else { reach.into() };
    let corner = |up: Real, along: f64| moved(moved(centre, normal, up), leftward(normal), (along * reach).into());
    let depth = Real::from(-1.5 * reach);
    quadrangle([corner(height, -1.0), corner(height, 1.0), corner(depth, 1.0), corner(depth, -1.0)], normal)
}
