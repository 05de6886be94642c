//! The shadow of any solid, as the union of the shadows of its faces.
//!
//! Each leaf becomes a mesh. Of a face, the solid keeps the part that has material just behind it, which is a 2D Boolean
//! of the face with the cuts through the other meshes by its plane. Most faces are kept whole, and the sides that two of
//! those share cancel, which leaves little more than the silhouette.
//!
//! The faces that look up would do. Those that look down are taken too, so that an upright face has both its top and its
//! bottom edge in the outline, and whichever way it tilts, one of them leads.

use shapegrad_primitives::shape::Polyhedron;
use shapegrad_primitives::{Bounds, Frame, Surface, Vec3};

use super::Projection;
use super::mesh::{Level, Mesh};
use crate::derived::plane::{Chains, Contours, Doubt, Piece, Rule};
use crate::solid::{Boolean, Operation};
use crate::{Real, Solid, SolidError};

/// The facets to a full turn of a round leaf. They stay within 6e-4 of its radius.
const FACETS: f64 = 96.0;
/// A face whose normal rises by less than this sine is upright, and casts no shadow.
const UPRIGHT: f64 = 1e-12;
/// The most triangles that are tested against planes, which takes a few seconds.
const MOST_TESTS: usize = 1_000_000_000;

/// A tree of meshes.
enum Cell {
    Mesh(Box<Mesh>),
    Boolean(Boolean, Vec<Cell>, Bounds),
}

impl Cell {
    fn bounds(&self) -> &Bounds {
        match self {
            Self::Mesh(mesh) => &mesh.bounds,
            Self::Boolean(_, _, bounds) => bounds,
        }
    }

    /// Visits each mesh, and tells whether it adds material or takes it away.
    fn visit<'a>(&'a self, adds: bool, visit: &mut impl FnMut(&'a Mesh, bool)) {
        match self {
            Self::Mesh(mesh) => visit(mesh, adds),
            Self::Boolean(kind, operands, _) => {
                for (index, operand) in operands.iter().enumerate() {
                    operand.visit(adds != (*kind == Boolean::Difference && index > 0), visit);
                }
            }
        }
    }
}

/// What a tree has of a face's plane, within the face's box.
enum Share {
    Constant(bool),
    Part(Contours),
}

/// The plane of a face, on the side where its material is.
struct Probe<'a> {
    mesh: &'a Mesh,
    /// Whether that side is inside the face's own mesh.
    is_inside: bool,
    level: Level,
    side: f64,
    bounds: Bounds,
    slack: f64,
}

impl Probe<'_> {
    fn share(&self, cell: &Cell, tests: &mut usize) -> Result<Share, SolidError> {
        let (kind, operands) = match cell {
            Cell::Mesh(mesh) if std::ptr::eq(&**mesh, self.mesh) => return Ok(Share::Constant(self.is_inside)),
            _ if !cell.bounds().overlaps(&self.bounds) => return Ok(Share::Constant(false)),
            Cell::Mesh(mesh) => {
                *tests += mesh.polyhedron().triangles.len();
                if *tests > MOST_TESTS {
                    return Err(SolidError::TooIntricate);
                }
                let cut = mesh.cut(&self.level, self.side, self.slack);
                return cut
                    .side_of(&self.bounds)
                    .map_or_else(|| cut.contours().map(Share::Part), |side| Ok(Share::Constant(side)));
            }
            Cell::Boolean(kind, operands, _) => (*kind, operands),
        };
        let (mut parts, settles, mut is_whole) = (Vec::new(), kind == Boolean::Union, false);
        for (index, operand) in operands.iter().enumerate() {
            let is_taken_away = kind == Boolean::Difference && index > 0;
            match self.share(operand, tests)? {
                Share::Constant(value) if (value != is_taken_away) == settles => return Ok(Share::Constant(settles)),
                Share::Constant(_) => is_whole |= kind == Boolean::Difference && index == 0,
                Share::Part(part) => parts.push(if is_taken_away { part.complement() } else { part }),
            }
        }
        if parts.is_empty() {
            return Ok(Share::Constant(!settles));
        }
        if is_whole {
            let sheet = self.bounds.padded(0.031 * self.bounds.half_size().norm());
            parts.push(Contours::of(
                &crate::rectangle(2.0 * sheet.half_size().xy()).translate(sheet.low.xy().into_owned()),
            )?);
        }
        let least = if kind == Boolean::Intersection { parts.len() as i32 } else { 1 };
        Contours::overlay(parts, Rule::AtLeast(least)).map(Share::Part)
    }
}

/// A side of a face that looks up if `sense` is 1, or down if it is -1, with the face's shadow on its left.
fn edge(mesh: &Mesh, side: u32, sense: i8) -> Option<Piece> {
    let [from, to] = mesh.ends(side).map(|point| mesh.point(point)).map(|[x, y, _]| [x, y]);
    if sense > 0 { Piece::line(from, to) } else { Piece::line(to, from) }
}

impl Projection {
    pub(super) fn cast_by_faces(&mut self, solid: &Solid, frame: &Frame) -> Result<Solid, SolidError> {
        let Some(tree) = self.cell(solid, frame)? else { return Ok(Solid::empty()) };
        let (mut meshes, mut chains, mut tests) = (Vec::new(), Chains::default(), 0);
        tree.visit(true, &mut |mesh, adds| meshes.push((mesh, adds)));
        for (mesh, adds) in meshes {
            let polyhedron = mesh.polyhedron();
            // For each face that is kept whole, which way its corners run when seen from above.
            let mut senses = Vec::with_capacity(polyhedron.faces().len());
            for face in 0..polyhedron.faces().len() as u32 {
                let sense = match self.probe(mesh, adds, face) {
                    Some((_, sense)) if matches!(tree, Cell::Mesh(_)) => sense,
                    Some((probe, sense)) => match probe().share(&tree, &mut tests)? {
                        Share::Constant(is_kept) => sense * i8::from(is_kept),
                        Share::Part(part) => {
                            let rim = polyhedron.rim(face).filter_map(|side| edge(mesh, side, sense)).collect();
                            let whole = Contours { loops: vec![rim], ..Contours::default() };
                            let kept = Contours::overlay(vec![whole, part], Rule::AtLeast(2))?;
                            chains.pieces.extend(kept.loops.into_iter().flatten());
                            chains.doubts.append(kept.doubts);
                            0
                        }
                    },
                    None => 0,
                };
                senses.push(sense);
            }
            for (face, &sense) in (0..).zip(&senses).filter(|(_, sense)| **sense != 0) {
                let is_open =
                    |&side: &u32| senses[polyhedron.face_at(polyhedron.twins[side as usize]) as usize] != sense;
                chains.pieces.extend(polyhedron.rim(face).filter(is_open).filter_map(|side| edge(mesh, side, sense)));
            }
        }
        Ok(self.notes.absorb(chains.overlay(Rule::AtLeast(1))?).into_solid())
    }

    /// Unless a face is upright, how to make its probe, and which way its corners run when seen from above.
    fn probe<'a>(&self, mesh: &'a Mesh, adds: bool, face: u32) -> Option<(impl FnOnce() -> Probe<'a> + use<'a>, i8)> {
        let triangles = mesh.polyhedron().face(face).map(|triangle| mesh.polyhedron().triangles[triangle as usize]);
        let area = |corners: [u32; 3]| {
            let [a, b, c] = corners.map(|point| mesh.points[point as usize]);
            (b - a).cross(&(c - a))
        };
        let (normal, slack) = (triangles.clone().map(area).sum::<Vec3>(), self.slack);
        let probe = move || {
            let largest = triangles.clone().max_by(|&a, &b| area(a).norm_squared().total_cmp(&area(b).norm_squared()));
            let plane = Polyhedron::plane_through(largest.unwrap_or_default().map(|point| mesh.point(point)));
            let [x, y, z, offset, ..]: [Real; 6] = Surface::sizes(&plane);
            let side = if (normal.z > 0.0) == (adds != mesh.is_mirrored()) { -1.0 } else { 1.0 };
            let bounds =
                Bounds::around(triangles.flatten().map(|point| mesh.points[point as usize])).padded(4.0 * slack);
            Probe {
                mesh,
                is_inside: adds,
                level: Level { slope: [x / z, y / z], height: offset / z },
                side,
                bounds,
                slack,
            }
        };
        (normal.z.abs() > UPRIGHT * normal.norm()).then_some((probe, normal.z.signum() as i8))
    }

    fn cell(&mut self, solid: &Solid, frame: &Frame) -> Result<Option<Cell>, SolidError> {
        match solid.operation() {
            _ if solid.bounds().is_empty() => Ok(None),
            Operation::Transform(map, _) if map.values().0.determinant() == 0.0 => {
                map.linear.iter().flatten().for_each(|&entry| self.notes.doubts.note(Doubt::Sliver, entry));
                Ok(None)
            }
            Operation::Transform(map, inner) => self.cell(inner, &frame.after(map)),
            Operation::Boolean(kind, operands) => {
                let mut cells = Vec::new();
                for (index, operand) in operands.iter().enumerate() {
                    match self.cell(operand, frame)? {
                        Some(cell) => cells.push(cell),
                        None if *kind == Boolean::Intersection || (*kind, index) == (Boolean::Difference, 0) => {
                            return Ok(None);
                        }
                        None => {}
                    }
                }
                // The box holds every mesh below it, so that a probe always reaches its own.
                let bounds = cells.iter().fold(Bounds::EMPTY, |all, cell| all.union(cell.bounds()));
                Ok(Some(Cell::Boolean(*kind, cells, bounds)))
            }
            _ => Ok(self.mesh(solid, frame, FACETS)?.map(|mesh| Cell::Mesh(Box::new(mesh)))),
        }
    }
}
