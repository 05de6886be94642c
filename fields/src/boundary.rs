//! A solid as the solver sees it: patches that close around it, and how parameters move them.

use std::collections::BTreeMap;

use crate::Vec3;
use crate::piece::Piece;
use crate::tables::Tables;

/// How one parameter moves a face or a rim.
#[derive(Clone, Debug)]
pub struct Move<T> {
    /// The parameter's number.
    pub parameter: usize,
    /// The derivative at each node, on the left and on the right.
    pub sides: [Vec<T>; 2],
}

/// What lies on the two sides of a face, and what may act on it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Owner {
    /// The number of the material behind it.
    pub material: u8,
    /// That of the material in front, if it is an interface. That one has a face there too.
    pub beyond: Option<u8>,
    /// A bit for each condition whose tag it has.
    pub tags: u64,
}

/// A smooth part of the boundary, through points at the [nodes](crate::Patching::nodes) of a square, or in 2D of a line.
///
/// The second coordinate runs fastest. The cross product of the two tangents points out of the solid, and in 2D the solid is on
/// the left. Faces need not share their nodes.
#[derive(Clone, Debug)]
pub struct Face {
    /// Its nodes.
    pub points: Vec<Vec3>,
    /// The unit normals there, out of the solid.
    pub normals: Vec<Vec3>,
    /// What it belongs to.
    pub owner: Owner,
    /// Velocities along the normals.
    pub moves: Vec<Move<f64>>,
}

/// A curve at which a face ends at an angle, through points at the nodes of a line. In 2D it is one point.
#[derive(Clone, Debug)]
pub struct Rim {
    /// Its nodes.
    pub points: Vec<Vec3>,
    /// The face's unit normals there, out of the solid.
    pub normals: Vec<Vec3>,
    /// The face's unit tangents that lead off it.
    pub exits: Vec<Vec3>,
    /// Whether the solid has an inner corner there.
    pub is_concave: bool,
    /// What the face belongs to.
    pub owner: Owner,
    /// The rim's own velocities, at right angles to it.
    pub moves: Vec<Move<Vec3>>,
}

/// The whole boundary of each material of a solid.
#[derive(Clone, Debug, Default)]
pub struct Boundary {
    /// 2 or 3. In 2D, z is 0.
    pub dimension: usize,
    /// The number of parameters.
    pub parameters: usize,
    /// Its faces.
    pub faces: Vec<Face>,
    /// Each edge once for each of its faces.
    pub rims: Vec<Rim>,
}

impl Boundary {
    /// The area of the faces that each material has against each other.
    pub fn interfaces(&self) -> BTreeMap<[u8; 2], f64> {
        let (tables, mut areas) = (Tables::of(self.dimension), BTreeMap::new());
        for (face, beyond) in self.faces.iter().filter_map(|face| Some((face, face.owner.beyond?))) {
            let samples = Piece::through(tables, 0, &face.points).samples(&tables.fine);
            *areas.entry([face.owner.material, beyond]).or_default() +=
                samples.iter().map(|own| own.weight).sum::<f64>();
        }
        areas
    }
}
