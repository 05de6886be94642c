//! The cut through a solid by the plane z = 0.
//!
//! Cutting commutes with Booleans, so the tree is kept and only its leaves are cut, each into the 2D solid that has the
//! same derivatives. A plane gives a half-plane. A quadric gives an ellipse, which is the image of a disc, or two rulings,
//! along which its tangent planes stand in for it. Any other curve is taken from a mesh.
//!
//! A face that lies in the plane belongs to the cut of its leaf, whether that adds material or takes it away. So a leaf that
//! has one gives the union of its cuts just above and just below the plane.

use shapegrad_primitives::shape::{Face, Region};
use shapegrad_primitives::{Bounds, Frame, Surface, Vec3};

use super::mesh::{Level, revolution};
use super::{PARALLEL, Projection, SLENDER};
use crate::derived::plane::{Contours, Doubt, junctions, plain};
use crate::solid::Operation;
use crate::{Real, Solid, SolidError, disc, half_plane, rectangle};

/// The facets to a full turn of a leaf whose cut is not exact. They stay within 1.6e-4 of its radius.
const FACETS: f64 = 180.0;

/// An affine function of x and y: its two slopes, and its value at the origin.
type Row = [Real; 3];

fn sum<const N: usize>(weights: [Real; N], rows: [Row; N]) -> Row {
    [0, 1, 2].map(|i| (0..N).map(|k| weights[k] * rows[k][i]).sum())
}

const ONE: Row = [Real::ZERO, Real::ZERO, Real::ONE];

/// How the plane lies in a leaf's own coordinates.
struct Plane {
    /// Those coordinates, as functions on the plane.
    rows: [Row; 3],
    /// The direction of z.
    up: [Real; 3],
    /// The height of a point is `normal · x + height`.
    normal: Vec3,
    height: f64,
}

impl Plane {
    fn new(frame: &Frame) -> Self {
        let Frame { linear, shift } = frame.inverse();
        Self {
            rows: [0, 1, 2].map(|i| [linear[i][0], linear[i][1], shift[i]]),
            up: linear.map(|row| row[2]),
            normal: frame.linear[2].map(Real::value).into(),
            height: frame.shift[2].value(),
        }
    }

    /// The sine of its angle with the leaf's z axis.
    fn steepness(&self) -> f64 {
        self.normal.z.abs() / self.normal.norm()
    }
}

/// The points of the plane that two functions take into a 2D solid.
fn pulled_back(profile: Solid, [x, y]: [Row; 2]) -> Solid {
    let mut map = Frame::translation([x[2], y[2], Real::ZERO]);
    map.linear[..2].copy_from_slice(&[[x[0], x[1], Real::ZERO], [y[0], y[1], Real::ZERO]]);
    let inverse = map.inverse();
    profile.transform(inverse.linear, inverse.shift)
}

impl Projection {
    pub(super) fn section(&mut self, solid: &Solid, frame: &Frame) -> Result<Solid, SolidError> {
        Knife { projection: self, side: 1.0, is_flush: false }.cut(solid, frame, None)
    }
}

struct Knife<'a> {
    projection: &'a mut Projection,
    /// 1 to cut just above the plane, and -1 just below.
    side: f64,
    /// Whether that has made a difference.
    is_flush: bool,
}

impl Knife<'_> {
    fn note(&mut self, size: Real) {
        self.projection.notes.doubts.note(Doubt::Sliver, size);
    }

    /// The cut through a solid under a map. A 2D solid stands for a prism, which matters between 0 and `length`.
    fn cut(&mut self, solid: &Solid, frame: &Frame, length: Option<f64>) -> Result<Solid, SolidError> {
        let (linear, shift) = frame.values();
        let bounds =
            length.map_or(*solid.bounds(), |length| solid.bounds().with_range(2, 0.0, length)).mapped(&linear, &shift);
        if bounds.is_empty() || bounds.low.z > self.projection.slack || bounds.high.z < -self.projection.slack {
            return Ok(Solid::empty());
        }
        match solid.operation() {
            Operation::Transform(map, _) if map.values().0.determinant() == 0.0 => {
                map.linear.iter().flatten().for_each(|&entry| self.note(entry));
                Ok(Solid::empty())
            }
            Operation::Transform(map, inner) => self.cut(inner, &frame.after(map), length),
            Operation::Boolean(kind, operands) => {
                Ok(kind
                    .of(operands.iter().map(|operand| self.cut(operand, frame, length)).collect::<Result<_, _>>()?))
            }
            _ if length.is_some() => self.any_leaf(solid, frame, length, &bounds),
            _ => {
                (self.side, self.is_flush) = (1.0, false);
                let above = self.any_leaf(solid, frame, None, &bounds)?;
                self.side = -1.0;
                Ok(if self.is_flush { above | self.any_leaf(solid, frame, None, &bounds)? } else { above })
            }
        }
    }

    fn any_leaf(
        &mut self,
        leaf: &Solid,
        frame: &Frame,
        length: Option<f64>,
        bounds: &Bounds,
    ) -> Result<Solid, SolidError> {
        self.leaf(leaf, frame, bounds)?.map_or_else(|| self.faceted(leaf, frame, length), Ok)
    }

    /// The exact cut through a leaf, if it has one.
    fn leaf(&mut self, leaf: &Solid, frame: &Frame, bounds: &Bounds) -> Result<Option<Solid>, SolidError> {
        let plane = Plane::new(frame);
        // Half-planes have no end, so they are cut from a rectangle that is clear of the result.
        let window = bounds.intersection(&self.projection.window.with_range(2, bounds.low.z, bounds.high.z));
        if window.is_empty() {
            return Ok(Some(Solid::empty()));
        }
        let window = window.padded(0.031 * window.half_size().xy().norm());
        let sheet = rectangle(2.0 * window.half_size().xy()).translate(window.low.xy().into_owned());
        let (body, faces) = match leaf.operation() {
            Operation::Extrude { profile, height } => {
                let body = match plane.steepness() > SLENDER {
                    true => pulled_back(profile.clone(), [plane.rows[0], plane.rows[1]]),
                    false => self.cut(profile, frame, Some(height.value()))?,
                };
                (body, Face::ends(2, *height, Bounds::ALL).to_vec())
            }
            Operation::Primitive(primitive) if primitive.name() != "torus" => match primitive.region() {
                Region::Within(faces) => (sheet.clone(), faces),
                _ => return Ok(None),
            },
            _ => return self.revolution(leaf, &plane, &sheet),
        };
        let mut cuts = faces.iter().map(|face| self.surface(&face.surface, &plane, &sheet));
        Ok(cuts.try_fold(body, |body, cut| Some(cut?.of(body))))
    }

    fn faceted(&mut self, leaf: &Solid, frame: &Frame, length: Option<f64>) -> Result<Solid, SolidError> {
        // The prism reaches past both ends of its extrusion, which cuts it to length.
        let mesh = match length {
            Some(length) => {
                let longer = frame.after(&Frame::translation([0.0, 0.0, -length].map(Real::from)));
                self.projection.mesh(&leaf.clone().extrude(3.0 * length), &longer, FACETS)?
            }
            None => self.projection.mesh(leaf, frame, FACETS)?,
        };
        let Some(mesh) = mesh else { return Ok(Solid::empty()) };
        let level = Level::default();
        let cut = mesh.cut(&level, self.side, self.projection.slack);
        self.is_flush |= cut.is_flush;
        Ok(self.projection.notes.absorb(cut.contours()?).into_solid())
    }

    /// The points of the plane that are inside a surface, unless they are bounded by neither lines nor an ellipse.
    fn surface(&mut self, surface: &Surface, plane: &Plane, sheet: &Solid) -> Option<Limit> {
        let [x, y, z] = plane.rows;
        match *surface {
            Surface::Plane { normal, offset } => Some(self.half_space(normal, offset, plane)),
            Surface::Sphere { radius } => self.ellipse(&[x, y, z], sum([radius], [ONE])),
            Surface::Cylinder { radius } => self.cone(Real::ZERO, radius, plane, sheet),
            Surface::Cone { normal: [radial, axial], offset } => {
                self.cone(axial / radial, offset / radial, plane, sheet)
            }
            Surface::Torus { .. } => None,
        }
    }

    fn half_space(&mut self, normal: [Real; 3], offset: Real, plane: &Plane) -> Limit {
        let [x, y, origin] = sum(normal, plane.rows);
        let (rest, rise): (Real, Real) = (offset - origin, (0..3).map(|i| normal[i] * plane.up[i]).sum());
        if x.value().hypot(y.value()) > PARALLEL * rise.value().abs() {
            return Limit::Within(half_plane([x, y], rest));
        }
        if rest.value().abs() > self.projection.slack * rise.value().abs() {
            return Limit::Constant(rest.value() > 0.0);
        }
        // The cut jumps if a face that lies in the plane leaves it.
        [x, y, rest].into_iter().for_each(|part| self.note(part / rise));
        self.is_flush = true;
        Limit::Constant(self.side * rise.value() < 0.0)
    }

    /// The points where `ρ + lean * z <= radius`, or those of the opposite cone.
    fn cone(&mut self, lean: Real, radius: Real, plane: &Plane, sheet: &Solid) -> Option<Limit> {
        let [x, y, z] = plane.rows;
        if let Some(ellipse) = self.ellipse(&[x, y], sum([radius, -lean], [ONE, z])) {
            return Some(ellipse);
        }
        // The rulings in the plane, which must be parallel to a cylinder or hold a cone's apex.
        let (across, normal) = (plane.normal.xy(), plane.normal);
        let cosine = if lean.value().abs() <= PARALLEL {
            (plane.steepness() <= PARALLEL).then(|| -plane.height / (radius.value() * across.norm()))?
        } else {
            let apex = normal.z * radius.value() / lean.value() + plane.height;
            (apex.abs() <= self.projection.slack).then(|| normal.z / (lean.value() * across.norm()))?
        };
        if cosine.abs() >= 1.0 {
            return Some(Limit::Constant(false));
        }
        let (towards, sine) = (across.normalize(), (1.0 - cosine * cosine).sqrt());
        let tangents = [sine, -sine].map(|sine| {
            let outward = [towards.x * cosine - towards.y * sine, towards.y * cosine + towards.x * sine];
            self.half_space([outward[0].into(), outward[1].into(), lean], radius, plane)
        });
        Some(Limit::Within(tangents.into_iter().fold(sheet.clone(), |body, tangent| tangent.of(body))))
    }

    /// The points where the length of some functions is at most the size of another, if that is an ellipse.
    fn ellipse(&mut self, parts: &[Row], limit: Row) -> Option<Limit> {
        let form = |i: usize, j: usize| parts.iter().map(|row| row[i] * row[j]).sum::<Real>() - limit[i] * limit[j];
        let (xx, xy, yy, x, y) = (form(0, 0), form(0, 1), form(1, 1), form(0, 2), form(1, 2));
        let (determinant, trace) = (xx * yy - xy * xy, xx.value() + yy.value());
        if trace <= 0.0 || determinant.value() <= (SLENDER * trace).powi(2) {
            return None;
        }
        let centre = [(xy * y - yy * x) / determinant, (xy * x - xx * y) / determinant];
        let at_centre = |row: &Row| (row[0] * centre[0] + row[1] * centre[1] + row[2]).powi(2);
        let square = at_centre(&limit) - parts.iter().map(at_centre).sum::<Real>();
        let rounding = PARALLEL * at_centre(&limit).value();
        if square.value() <= rounding {
            if square.value() >= -rounding {
                self.note(square);
            }
            return Some(Limit::Constant(false));
        }
        // The inverse of the form's Cholesky factor takes a disc to the ellipse.
        let (first, second) = (xx.sqrt(), (determinant / xx).sqrt());
        let rows = [[1.0 / first, -xy / (xx * second)], [Real::ZERO, 1.0 / second]];
        Some(Limit::Within(disc(square.sqrt()).transform(rows, centre)))
    }

    /// The cut through a revolution by a plane that holds its axis or is at right angles to it.
    fn revolution(&mut self, leaf: &Solid, plane: &Plane, sheet: &Solid) -> Result<Option<Solid>, SolidError> {
        let Some((profile, degrees)) = revolution(leaf) else { return Ok(None) };
        let ([x, y, z], across) = (plane.rows, plane.normal.xy());
        let whole = if plane.steepness() <= PARALLEL && plane.height.abs() <= self.projection.slack {
            let half = |sense: f64| {
                let outward = [across.y, -across.x].map(|part| Real::from(sense * part / across.norm()));
                pulled_back(profile.clone(), [sum(outward, [x, y]), z])
            };
            half(1.0) | half(-1.0)
        } else if across.norm() <= PARALLEL * plane.normal.norm() {
            let Some(rings) = self.rings(profile, plane, sheet)? else { return Ok(None) };
            rings
        } else {
            return Ok(None);
        };
        let Some(degrees) = degrees else { return Ok(Some(whole)) };
        // Each third of the turn is a convex wedge.
        let wedge = |third: i32| {
            let limits = [(third, -1.0), (third + 1, 1.0)].map(|(thirds, sense)| {
                let (sin, cos) = (degrees * thirds / 3.0).sin_cos_degrees();
                self.half_space([-sin * sense, cos * sense, Real::ZERO], Real::ZERO, plane)
            });
            limits.into_iter().fold(sheet.clone(), |body, limit| limit.of(body))
        };
        Ok(Some(whole & Solid::union((0..3).map(wedge))))
    }

    /// The rings in which a plane at right angles to the axis cuts a revolution. Each edge is that of a tangent cone.
    fn rings(&mut self, profile: Solid, plane: &Plane, sheet: &Solid) -> Result<Option<Solid>, SolidError> {
        let (z, slack) = (plane.rows[2], self.projection.slack / plane.normal.z.abs());
        let (level, sense) = (z[2].value(), self.side * plane.normal.z.signum());
        let is_level = |point: [Real; 2]| (point[1].value() - level).abs() <= slack;
        let whole = Contours::of(&profile)?;
        for (piece, next) in whole.loops.iter().flat_map(|pieces| junctions(pieces)) {
            if is_level(next.from) && (plain(piece.normal(piece.to)) - plain(next.normal(next.from))).norm() > SLENDER {
                self.is_flush |= piece.sweep() == 0.0 && is_level(piece.from);
                [z[0], z[1], z[2] - next.from[1]].into_iter().for_each(|part| self.note(part));
            }
        }
        self.projection.notes.absorb(whole);
        let kept = Contours::of(&(profile & half_plane([0.0, -sense], -sense * level)))?;
        let mut rings = Solid::empty();
        for pieces in &kept.loops {
            for (index, piece) in pieces.iter().enumerate() {
                if piece.sweep() != 0.0 || !is_level(piece.from) || !is_level(piece.to) {
                    continue;
                }
                let [before, after] = [pieces.len() - 1, 1].map(|step| &pieces[(index + step) % pieces.len()]);
                let mut edges = [(before, before.to), (after, after.from)];
                edges.sort_by(|a, b| b.1[0].value().total_cmp(&a.1[0].value()));
                let [outer, inner] = edges.map(|(side, at)| {
                    let normal = plain(side.normal(at));
                    // The end of a piece that goes on along the cut is no edge, and any cone will do for it.
                    let lean = if normal.x.abs() > PARALLEL { normal.y / normal.x } else { 0.0 };
                    self.cone(lean.into(), at[0] + at[1] * lean, plane, sheet).map(|limit| limit.of(sheet.clone()))
                });
                let Some((outer, inner)) = outer.zip(inner) else { return Ok(None) };
                rings = rings | (outer - inner);
            }
        }
        Ok(Some(rings))
    }
}

/// The points of the plane that are inside one surface.
enum Limit {
    Constant(bool),
    Within(Solid),
}

impl Limit {
    /// What it leaves of a solid.
    fn of(self, body: Solid) -> Solid {
        match self {
            Self::Constant(true) => body,
            Self::Constant(false) => Solid::empty(),
            Self::Within(limit) => body & limit,
        }
    }
}
