//! From points and polygons to faces that know their planes and their neighbours.
//!
//! Points are kept relative to the middle of their box, so that a solid far from the origin loses no digits. Every side
//! of a face must be run backwards by exactly one other face, which makes the surface closed and consistently turned.

use rustc_hash::FxHashMap;
use shapegrad_primitives::{Bounds, Real, Vec3};

use super::ball::{Ball, Triple};
use crate::solid::{MeshError, Solid, Soup};

/// A length below this share of the largest coordinate is rounding: it admits a point that went through a few maps.
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// How far, relative to the solid's size, a corner may be from its face's plane. It admits coordinates written with
/// twelve digits, and refuses a fold that single precision could show.
const WARP: f64 = 1e-9;
/// Planes that meet at a smaller sine are parallel. A corner within [`WARP`] can tilt a face this much, while the sides
/// of a prism of a million faces still meet at 6e-6.
pub(super) const PARALLEL: f64 = 1e-9;

/// Why points and faces do not make a [`Polyhedron`]. Both are numbered from 0, in the order given.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum PolyhedronError {
    /// A coordinate is infinite or NaN.
    #[error("point {point} is not finite")]
    NotFinite { point: usize },
    /// A face lists a point that does not exist.
    #[error("face {face} uses point {point}, which does not exist")]
    NoSuchPoint { face: usize, point: usize },
    /// A face has no plane, or one of its sides has no direction.
    #[error("face {face} has no area, a side of no length or a loop of fewer than three corners")]
    Degenerate { face: usize },
    /// A face is not flat.
    #[error("face {face} is not flat: point {point} is {distance:.1e} from its plane")]
    Warped { face: usize, point: usize, distance: f64 },
    /// The surface is open, a face runs the wrong way round, or more than two faces share an edge.
    #[error("the side of face {face} from point {from} to point {to} must be run backwards by exactly one other face")]
    Unmatched { face: usize, from: usize, to: usize },
    /// The faces enclose nothing.
    #[error("the faces enclose no volume")]
    Empty,
    /// The surface passes through itself.
    #[error("the surface passes through itself, or one of its shells is inside out")]
    Tangled {
        /// A point near which that shows, if one is known.
        near: Option<[f64; 3]>,
    },
    /// The search for crossings would take too long.
    #[error(transparent)]
    Mesh(MeshError),
}

/// A side of a face, in the direction of its loop.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub ends: [usize; 2],
    /// The face on its other side.
    pub other: usize,
    /// The sine of the angle between the two normals, which is negative if the edge is reflex.
    pub sine: Ball,
}

impl Edge {
    pub fn is_flat(&self) -> bool {
        self.sine.value.abs() <= PARALLEL + self.sine.error
    }
}

#[derive(Clone, Debug)]
pub(super) struct Face {
    pub loops: Vec<Vec<usize>>,
    pub normal: Triple,
    pub edges: Vec<Edge>,
}

/// A solid with flat faces, each of which can be pushed along its outward normal.
///
/// It need not be convex, and may have tunnels, cavities and several pieces.
#[derive(Clone, Debug)]
pub struct Polyhedron {
    pub(super) origin: [f64; 3],
    /// Relative to `origin`.
    pub(super) points: Vec<Triple>,
    pub(super) faces: Vec<Face>,
    /// For each point, the edges that leave it, each with its face.
    pub(super) stars: Vec<Vec<(usize, Edge)>>,
}

fn sides(loops: &[Vec<usize>]) -> impl Iterator<Item = [usize; 2]> {
    loops.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&from, &to)| [from, to]))
}

/// The triangles that fan out from the first corner of each loop. Counted with their signs, they cover the face.
pub(super) fn fan(loops: &[Vec<usize>], points: &[Triple]) -> impl Iterator<Item = [Triple; 3]> {
    loops.iter().flat_map(|ring| ring.windows(2).skip(1).map(|pair| [ring[0], pair[0], pair[1]].map(|i| points[i])))
}

fn normal(loops: &[Vec<usize>], points: &[Triple]) -> Triple {
    fan(loops, points).fold(Triple::zero(), |sum, [a, b, c]| sum + (b - a).cross(c - a)).unit()
}

impl Polyhedron {
    /// The solid that these faces bound. Each lists the indices of its corners among `points`, anticlockwise seen from
    /// outside. If all run clockwise, as after a reflection, they are turned round.
    ///
    /// Give each true face as one polygon: between triangles in one plane there are no second derivatives.
    pub fn new(
        points: impl IntoIterator<Item = impl Into<[f64; 3]>>,
        faces: impl IntoIterator<Item = impl IntoIterator<Item = usize>>,
    ) -> Result<Self, PolyhedronError> {
        Self::with_holes(points, faces.into_iter().map(|face| [face]))
    }

    /// As [`new`](Self::new), where a face is a list of loops: its outline, and holes that run the other way.
    pub fn with_holes(
        points: impl IntoIterator<Item = impl Into<[f64; 3]>>,
        faces: impl IntoIterator<Item = impl IntoIterator<Item = impl IntoIterator<Item = usize>>>,
    ) -> Result<Self, PolyhedronError> {
        let given: Vec<[f64; 3]> = points.into_iter().map(Into::into).collect();
        let mut faces: Vec<Vec<Vec<usize>>> =
            faces.into_iter().map(|face| face.into_iter().map(Vec::from_iter).collect()).collect();
        check_lists(&given, &faces)?;

        let bounds = Bounds::around(faces.iter().flatten().flatten().map(|&point| Vec3::from(given[point])));
        let (origin, size): ([f64; 3], _) = (bounds.centre().into(), 2.0 * bounds.half_size().amax());
        let rounding = ROUNDING * (bounds.centre().amax() + size);
        let local: Vec<Triple> = given.iter().map(|&point| Triple::exact(point) - Triple::exact(origin)).collect();
        let points = blur(&local, &faces, rounding, WARP * size + rounding)?;

        let volume: Ball = faces.iter().flat_map(|face| fan(face, &points)).map(|[a, b, c]| a.dot(b.cross(c))).sum();
        if volume.value < 0.0 {
            faces.iter_mut().flatten().for_each(|ring| ring.reverse());
        }
        let faces = join(faces, &points)?;
        let mut stars = vec![Vec::new(); points.len()];
        for (index, face) in faces.iter().enumerate() {
            face.edges.iter().for_each(|edge| stars[edge.ends[0]].push((index, *edge)));
        }
        if volume.finite().is_none_or(|volume| volume.value.abs() <= volume.error) {
            return Err(PolyhedronError::Empty);
        }
        let polyhedron = Self { origin, points, faces, stars };
        polyhedron.mesh(polyhedron.points.iter().map(|point| point.0.map(|x| x.value.into())))?;
        Ok(polyhedron)
    }

    /// The points, in the order that they were given.
    pub fn points(&self) -> impl ExactSizeIterator<Item = [f64; 3]> {
        self.points.iter().map(|point| (point.value() + Vec3::from(self.origin)).into())
    }

    /// The outward unit normal of each face.
    pub fn normals(&self) -> impl ExactSizeIterator<Item = [f64; 3]> {
        self.faces.iter().map(|face| face.normal.value().into())
    }

    /// The solid of these faces on other points, relative to `origin`. What a mesh would have mended is refused, since
    /// the faces would no longer be those that are integrated over.
    pub(super) fn mesh(&self, points: impl Iterator<Item = [Real; 3]>) -> Result<Solid, PolyhedronError> {
        let (mut soup, mut mended) = (Soup::default(), Vec::new());
        soup.points.extend(points);
        for face in &self.faces {
            let narrow = |ring: &Vec<usize>| ring.iter().map(|&point| point as u32).collect();
            soup.add_face_with_holes(&face.loops.iter().map(narrow).collect::<Vec<_>>());
        }
        let solid = soup.checked(&mut mended).map_err(|error| match error.place() {
            Some(place) => {
                PolyhedronError::Tangled { near: Some((Vec3::from(place) + Vec3::from(self.origin)).into()) }
            }
            None => PolyhedronError::Mesh(error),
        })?;
        let is_sound = mended.is_empty() && solid.approximations().is_empty();
        if is_sound { Ok(solid) } else { Err(PolyhedronError::Tangled { near: None }) }
    }
}

fn check_lists(points: &[[f64; 3]], faces: &[Vec<Vec<usize>>]) -> Result<(), PolyhedronError> {
    if let Some(point) = points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
        return Err(PolyhedronError::NotFinite { point });
    }
    for (face, loops) in faces.iter().enumerate() {
        if let Some(&point) = loops.iter().flatten().find(|&&point| point >= points.len()) {
            return Err(PolyhedronError::NoSuchPoint { face, point });
        }
        if loops.is_empty() || loops.iter().any(|ring| ring.len() < 3) {
            return Err(PolyhedronError::Degenerate { face });
        }
    }
    if faces.is_empty() { Err(PolyhedronError::Empty) } else { Ok(()) }
}

/// Checks that the faces are flat, and adds to each point's error its distance from their planes. Results then hold
/// however a face that is not quite flat is cut into triangles.
fn blur(
    points: &[Triple],
    faces: &[Vec<Vec<usize>>],
    shortest: f64,
    warp: f64,
) -> Result<Vec<Triple>, PolyhedronError> {
    let mut distances = vec![0.0_f64; points.len()];
    for (face, loops) in faces.iter().enumerate() {
        let normal = normal(loops, points);
        let is_short = |[from, to]: [usize; 2]| (points[to] - points[from]).value().amax() <= shortest;
        if !normal.error().is_finite() || sides(loops).any(is_short) {
            return Err(PolyhedronError::Degenerate { face });
        }
        for &point in loops.iter().flatten() {
            let height = normal.dot(points[point] - points[loops[0][0]]);
            let distance = height.value.abs();
            if distance > warp + height.error {
                return Err(PolyhedronError::Warped { face, point, distance });
            }
            distances[point] = distances[point].max(distance);
        }
    }
    Ok(points.iter().zip(distances).map(|(point, distance)| point.widened(distance)).collect())
}

/// Finds the face across each side.
fn join(faces: Vec<Vec<Vec<usize>>>, points: &[Triple]) -> Result<Vec<Face>, PolyhedronError> {
    let mut owners = FxHashMap::default();
    for (face, loops) in faces.iter().enumerate() {
        if let Some([from, to]) = sides(loops).find(|&side| owners.insert(side, face).is_some()) {
            return Err(PolyhedronError::Unmatched { face, from, to });
        }
    }
    let normals: Vec<Triple> = faces.iter().map(|loops| normal(loops, points)).collect();
    let joined = |(face, loops): (usize, Vec<Vec<usize>>)| {
        let edge = |[from, to]: [usize; 2]| {
            let other = owners.get(&[to, from]).filter(|&&other| other != face);
            let &other = other.ok_or(PolyhedronError::Unmatched { face, from, to })?;
            let sine = normals[face].cross(normals[other]).dot((points[to] - points[from]).unit());
            Ok(Edge { ends: [from, to], other, sine })
        };
        let edges = sides(&loops).map(edge).collect::<Result<_, _>>()?;
        Ok(Face { loops, normal: normals[face], edges })
    };
    faces.into_iter().enumerate().map(joined).collect()
}
