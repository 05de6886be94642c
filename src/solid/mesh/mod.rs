//! From a list of polygons to a sound polyhedron.
//!
//! The polygons are [`triangulate`]d and [`stitch`]ed together along their edges. What comes from a user is also turned
//! the right way out, shell by shell ([`shells`]), and searched for triangles that pass through one another ([`crossing`]).

mod crossing;
mod shells;
mod stitch;
mod triangulate;

use std::fmt;
use std::sync::Arc;

use shapegrad_primitives::Real;
use shapegrad_primitives::shape::{Point, Polyhedron};

use self::stitch::Cloth;
use super::{IntoVector, Solid, SolidError};

/// A point at which something is wrong.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Place([f64; 3]);

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, z] = self.0.map(|x| x as f32 + 0.0);
        write!(f, "[{x}, {y}, {z}]")
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum Fault {
    #[error("face {face} of the mesh uses point {point}, but there are only {count} points")]
    NoSuchPoint { face: usize, point: u32, count: usize },
    #[error("a point of the mesh is not finite")]
    NotFinite,
    #[error(
        "the mesh is open, so it has no volume: {count} edges lack a face on one side, such as the one from {from} to {to}"
    )]
    Open { count: usize, from: Place, to: Place },
    #[error("the mesh crosses itself near {0}, so it has no definite volume")]
    Crossing(Place),
    #[error("the mesh has no consistent outside near {0}, so it has no definite volume")]
    OneSided(Place),
    #[error(
        "the mesh has too many long triangles in one place: the limit is {} pairs whose boxes overlap",
        crossing::MAX_PAIRS
    )]
    TooCrowded,
}

/// Why a mesh does not bound a solid. Its message names a place where that shows.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(transparent)]
pub struct MeshError(#[from] Fault);

impl MeshError {
    /// The place that its message names.
    pub(crate) fn place(&self) -> Option<[f64; 3]> {
        match self.0 {
            Fault::Open { from: place, .. } | Fault::Crossing(place) | Fault::OneSided(place) => Some(place.0),
            _ => None,
        }
    }
}

/// Polygons that are meant to bound a solid. Each runs anticlockwise seen from outside.
#[derive(Default)]
pub(crate) struct Soup {
    pub points: Vec<Point>,
    corners: Vec<u32>,
    /// Where each loop ends in `corners`, and where each face ends among the loops.
    loop_ends: Vec<u32>,
    face_ends: Vec<u32>,
}

impl Soup {
    pub fn add_point(&mut self, point: Point) -> u32 {
        self.points.push(point);
        self.points.len() as u32 - 1
    }

    /// Adds a triangle, or any polygon that does not cross itself.
    pub fn add_face(&mut self, corners: impl IntoIterator<Item = u32>) {
        self.add_loop(corners);
        self.face_ends.push(self.loop_ends.len() as u32);
    }

    /// Adds outlines, and holes that run the other way, all in one plane.
    pub fn add_face_with_holes(&mut self, loops: &[Vec<u32>]) {
        loops.iter().for_each(|corners| self.add_loop(corners.iter().copied()));
        self.face_ends.push(self.loop_ends.len() as u32);
    }

    fn add_loop(&mut self, corners: impl IntoIterator<Item = u32>) {
        self.corners.extend(corners);
        self.loop_ends.push(self.corners.len() as u32);
    }

    /// The loops of each face.
    fn faces(&self) -> impl Iterator<Item = impl Iterator<Item = &[u32]>> {
        let run = |ends: &[u32], index: usize| {
            index.checked_sub(1).map_or(0, |last| ends[last] as usize)..ends[index] as usize
        };
        (0..self.face_ends.len())
            .map(move |face| run(&self.face_ends, face).map(move |ring| &self.corners[run(&self.loop_ends, ring)]))
    }

    /// The solid of a mesh that was made to be closed and the right way out, not to cross itself, and to have faces that
    /// stay flat as parameters change. Points may coincide, and faces may have no area.
    pub fn trusted(self) -> Solid {
        let sewn = Cloth::sew(self, true).and_then(|mut cloth| Ok((cloth.twins()?, cloth)));
        sewn.map_or_else(
            |fault| Solid::invalid(SolidError::Mesh(fault.into())),
            |(twins, cloth)| solid(cloth.finish(twins)),
        )
    }

    /// The solid of any mesh that bounds one, with a warning for each thing that had to be mended.
    pub fn checked(self, warnings: &mut Vec<String>) -> Result<Solid, MeshError> {
        let mut cloth = Cloth::sew(self, false)?;
        let gap = cloth.widest_gap;
        let turned = cloth.agree()?;
        if turned > 0 {
            warnings.push(format!(
                "{turned} triangles of the mesh ran the other way from their neighbours, and were turned round"
            ));
        }
        let solid = shells::solid(cloth, warnings)?;
        Ok(if gap > 0.0 { solid.approximating("a mesh with cracks, which were closed", gap) } else { solid })
    }
}

fn solid(mesh: Polyhedron) -> Solid {
    if mesh.triangles.is_empty() { Solid::empty() } else { Solid::primitive(Arc::new(mesh)) }
}

/// The solid that these faces bound. Each lists the indices of its corners among `points`, either way round, and is cut
/// into triangles if it is not flat. A mesh that is open or crosses itself gives [`SolidError::Mesh`].
pub fn polyhedron(
    points: impl IntoIterator<Item = impl IntoVector<3>>,
    faces: impl IntoIterator<Item = impl IntoIterator<Item = usize>>,
) -> Solid {
    let points: Vec<[Real; 3]> = points.into_iter().map(IntoVector::into_vector).collect();
    let mut soup = Soup { points, ..Soup::default() };
    for face in faces {
        soup.add_face(face.into_iter().map(|index| u32::try_from(index).unwrap_or(u32::MAX)));
    }
    soup.checked(&mut Vec::new()).unwrap_or_else(|error| Solid::invalid(SolidError::Mesh(error)))
}
