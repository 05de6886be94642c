//! The shadow of a solid, as far as its tree shows it.
//!
//! The shadow of a union is the union of the shadows, and most leaves have a simple one. A solid of upright prisms is a
//! pile of layers, and casts the union of their sections. A hole that goes straight through is a hole in the shadow.
//! Anything else is left to its [faces](super::faces).

use shapegrad_primitives::Frame;

use super::mesh::revolution;
use super::{PARALLEL, Projection, SLENDER, lowered, placed_bounds};
use crate::derived::plane::{Contours, Doubt, Point, dot, leftward, moved, plain};
use crate::solid::{Boolean, Operation};
use crate::{Real, Solid, SolidError, disc, polygon, rectangle};

/// A pile of more layers is left to its faces, since each layer is a copy of the tree.
const MOST_LAYERS: usize = 16;

/// How a leaf is seen from above.
struct View {
    /// The map of its own xy plane.
    rows: [Point; 2],
    /// The images of its unit z vector and of its origin.
    axis: Point,
    origin: Point,
    /// The most that it lengthens anything, roughly.
    scale: f64,
}

impl View {
    fn new(frame: &Frame) -> Self {
        let [[a, b, x], [c, d, y], _] = frame.linear;
        let scale = frame.values().0.fixed_rows::<2>(0).norm();
        Self { rows: [[a, b], [c, d]], axis: [x, y], origin: [frame.shift[0], frame.shift[1]], scale }
    }

    fn is_upright(&self) -> bool {
        plain(self.axis).norm() <= PARALLEL * self.scale
    }

    fn determinant(&self) -> Real {
        self.rows[0][0] * self.rows[1][1] - self.rows[0][1] * self.rows[1][0]
    }

    /// How wide its xy plane looks: 0 if it is seen edge on.
    fn openness(&self) -> f64 {
        self.determinant().value().abs() / self.rows.map(|row| plain(row).norm_squared()).iter().sum::<f64>()
    }

    fn place(&self, flat: Solid) -> Solid {
        flat.transform(self.rows, self.origin)
    }
}

impl Projection {
    pub(super) fn shadow(&mut self, solid: &Solid, frame: &Frame) -> Result<Solid, SolidError> {
        let exact = match solid.operation() {
            _ if solid.bounds().is_empty() => Some(Solid::empty()),
            Operation::Transform(map, inner) if map.values().0.determinant() != 0.0 => {
                Some(self.shadow(inner, &frame.after(map))?)
            }
            Operation::Boolean(Boolean::Union, operands) => {
                let shadows: Result<Vec<_>, _> = operands.iter().map(|operand| self.shadow(operand, frame)).collect();
                Some(Solid::union(shadows?))
            }
            Operation::Boolean(kind, operands) => match self.pierced(*kind, operands, frame)? {
                None => self.layered(solid, frame)?,
                pierced => pierced,
            },
            _ => self.leaf(solid, frame)?,
        };
        exact.map_or_else(|| self.cast_by_faces(solid, frame), Ok)
    }

    /// The shadow of a difference or an intersection, if some operands are the same all the way through the rest.
    fn pierced(&mut self, kind: Boolean, operands: &[Solid], frame: &Frame) -> Result<Option<Solid>, SolidError> {
        let span = |solid: &Solid| Some(placed_bounds(solid, frame)).map(|bounds| (bounds.low.z, bounds.high.z));
        let spans = operands[..if kind == Boolean::Difference { 1 } else { operands.len() }].iter().filter_map(span);
        let (low, high) = spans.fold((f64::MIN, f64::MAX), |(low, high), span| (low.max(span.0), high.min(span.1)));
        let is_through = |operand: &Solid| {
            let mut levels = Vec::new();
            let is_clear = |level: &Real| level.value() < low - self.slack || level.value() > high + self.slack;
            add_levels(operand, frame, &mut levels) && levels.iter().all(is_clear)
        };
        let (through, rest): (Vec<Solid>, Vec<Solid>) = operands.iter().cloned().partition(is_through);
        if through.is_empty() || rest.is_empty() || (kind == Boolean::Difference && is_through(&operands[0])) {
            return Ok(None);
        }
        let (mut flats, middle) =
            (vec![self.shadow(&kind.of(rest), frame)?], lowered(frame, (0.5 * (low + high)).into()));
        for operand in &through {
            flats.push(self.section(operand, &middle)?);
        }
        Ok(Some(kind.of(flats)))
    }

    /// The shadow of a solid that is made of upright prisms.
    fn layered(&mut self, solid: &Solid, frame: &Frame) -> Result<Option<Solid>, SolidError> {
        let (mut levels, bounds) = (Vec::new(), placed_bounds(solid, frame).padded(self.slack));
        if !add_levels(solid, frame, &mut levels) {
            return Ok(None);
        }
        levels.retain(|level| (bounds.low.z..=bounds.high.z).contains(&level.value()));
        levels.sort_by(|a, b| a.value().total_cmp(&b.value()));
        let slack = 4.0 * self.slack;
        let groups: Vec<&[Real]> = levels.chunk_by(|a, b| b.value() - a.value() <= slack).collect();
        if groups.len() > MOST_LAYERS + 1 {
            return Ok(None);
        }
        // Where flush ends part, a new layer opens between them, and casts all of its shadow at once.
        for pair in groups.iter().flat_map(|group| group.windows(2)) {
            self.notes.doubts.note(Doubt::Sliver, pair[1] - pair[0]);
        }
        let layer = |pair: &[&[Real]]| {
            self.section(solid, &lowered(frame, (0.5 * (pair[0][0].value() + pair[1][0].value())).into()))
        };
        Ok(Some(Solid::union(groups.windows(2).map(layer).collect::<Result<Vec<_>, _>>()?)))
    }

    fn leaf(&mut self, leaf: &Solid, frame: &Frame) -> Result<Option<Solid>, SolidError> {
        let view = View::new(frame);
        match leaf.operation() {
            Operation::Extrude { profile, height } => self.extrusion(profile, *height, &view),
            Operation::Primitive(primitive) => match (primitive.name(), &primitive.numbers()[..]) {
                ("sphere", &[radius]) => Ok(Some(ball(radius, frame))),
                ("cylinder", &[radius, height]) => Ok(self.frustum([radius; 2], height, &view)),
                ("cone", &[bottom, top, height]) => Ok(self.frustum([bottom, top], height, &view)),
                // The faces of a box that may tilt give both sides of the kink.
                ("cuboid", &[x, y, z]) if view.axis.iter().all(|part| part.is_constant()) => {
                    self.extrusion(&rectangle([x, y]), z, &view)
                }
                _ => self.rings(leaf, &view),
            },
            _ => self.rings(leaf, &view),
        }
    }

    /// Notes that a shadow grows by the size of any tilt, to either side.
    fn note_tilt(&mut self, tilts: impl IntoIterator<Item = Real>) {
        tilts.into_iter().for_each(|tilt| self.notes.doubts.note(Doubt::Sliver, tilt));
    }

    /// A 2D solid in the leaf's z and the one direction across it that shows, given that direction.
    fn lying(&mut self, view: &View, outline: impl FnOnce(Point) -> Solid) -> Solid {
        self.note_tilt([view.determinant()]);
        let seen = if plain(view.rows[0]).norm() >= plain(view.rows[1]).norm() { view.rows[0] } else { view.rows[1] };
        let across = seen.map(|part| part / seen[0].hypot(seen[1]));
        outline(across).transform([0, 1].map(|i| [dot(view.rows[i], across), view.axis[i]]), view.origin)
    }

    fn extrusion(&mut self, profile: &Solid, height: Real, view: &View) -> Result<Option<Solid>, SolidError> {
        if height.value() == 0.0 {
            return Ok(None);
        }
        if view.is_upright() {
            self.note_tilt(view.axis);
            return Ok(Some(view.place(profile.clone())));
        }
        if view.openness() > PARALLEL {
            return Ok(None);
        }
        let contours = self.notes.absorb(Contours::of(profile)?);
        let strip = |[low, high]: [Real; 2]| rectangle([high - low, height]).translate([low, Real::ZERO]);
        Ok(Some(self.lying(view, |across| Solid::union(contours.extents(across).into_iter().map(strip)))))
    }

    /// The hull of the two ends.
    fn frustum(&mut self, radii: [Real; 2], height: Real, view: &View) -> Option<Solid> {
        let ([bottom, top], zero) = (radii, Real::ZERO);
        if height.value() == 0.0 {
            return None;
        }
        if view.openness() <= PARALLEL {
            return Some(
                self.lying(view, |_| polygon([[-bottom, zero], [bottom, zero], [top, height], [-top, height]])),
            );
        }
        if view.openness() < SLENDER {
            return None;
        }
        // In the plane of the bottom, where both ends look round.
        let ([[a, b], [c, d]], [x, y]) = (view.rows, view.axis.map(|part| part * height / view.determinant()));
        let shift = [d * x - b * y, a * y - c * x];
        let apart = shift[0].hypot(shift[1]);
        if bottom.is(top) && view.is_upright() {
            self.note_tilt(view.axis);
            return Some(view.place(disc(bottom)));
        }
        let end = |radius: Real| if radius.is(zero) { Solid::empty() } else { disc(radius) };
        let ends = end(bottom) | end(top).translate(shift);
        if apart.value() <= (bottom.value() - top.value()).abs() || view.is_upright() {
            return Some(view.place(ends));
        }
        let (along, cosine) = (shift.map(|part| part / apart), (bottom - top) / apart);
        let sine = (1.0 - cosine * cosine).sqrt();
        let [left, right] = [sine, -sine].map(|sine| moved(along.map(|part| part * cosine), leftward(along), sine));
        let band = [
            moved([zero; 2], left, bottom),
            moved([zero; 2], right, bottom),
            moved(shift, right, top),
            moved(shift, left, top),
        ];
        Some(view.place(ends | polygon(band)))
    }

    /// The shadow of an upright, full revolution: a ring for each part of its profile.
    fn rings(&mut self, leaf: &Solid, view: &View) -> Result<Option<Solid>, SolidError> {
        let (Some((profile, None)), true) = (revolution(leaf), view.is_upright()) else { return Ok(None) };
        self.note_tilt(view.axis);
        let extents = self.notes.absorb(Contours::of(&profile)?).extents([Real::ONE, Real::ZERO]);
        let ring = |[inner, outer]: [Real; 2]| {
            if inner.value() > self.slack { disc(outer) - disc(inner) } else { disc(outer) }
        };
        let rings = Solid::union(extents.iter().copied().map(ring));
        for [inner, _] in extents.into_iter().filter(|[inner, _]| inner.value() <= self.slack) {
            self.notes.doubts.note(Doubt::Bud, inner);
        }
        Ok(Some(view.place(rings)))
    }
}

/// The ellipse of a ball under a map, by the Cholesky factor of the map's first two rows.
fn ball(radius: Real, frame: &Frame) -> Solid {
    let form = |i: usize, j: usize| (0..3).map(|k| frame.linear[i][k] * frame.linear[j][k]).sum::<Real>();
    let first = form(0, 0).sqrt();
    let shear = form(0, 1) / first;
    let rows = [[first, Real::ZERO], [shear, (form(1, 1) - shear * shear).sqrt()]];
    disc(radius).transform(rows, [frame.shift[0], frame.shift[1]])
}

/// Adds the heights of the ends of a solid's leaves, and tells whether all are prisms that stay upright and level.
fn add_levels(solid: &Solid, frame: &Frame, levels: &mut Vec<Real>) -> bool {
    let height = match solid.operation() {
        _ if solid.bounds().is_empty() => return true,
        Operation::Transform(map, inner) => return add_levels(inner, &frame.after(map), levels),
        Operation::Boolean(_, operands) => return operands.iter().all(|operand| add_levels(operand, frame, levels)),
        Operation::Extrude { height, .. } => *height,
        Operation::Primitive(primitive) => match (primitive.name(), &primitive.numbers()[..]) {
            ("cuboid", &[_, _, height]) | ("cylinder", &[_, height]) => height,
            _ => return false,
        },
        _ => return false,
    };
    let [[_, _, a], [_, _, b], [c, d, rise]] = frame.linear;
    levels.extend([frame.shift[2], frame.shift[2] + rise * height]);
    [a, b, c, d].iter().all(|tilt| tilt.is_constant() && tilt.value().abs() <= PARALLEL * rise.value().abs())
}
