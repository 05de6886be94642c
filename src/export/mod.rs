//! Handing a part to other programs: as a closed mesh in 3D, as lines and arcs in 2D, as a picture, as an expression for
//! [fidget], or as a rigid body for [parry](parry3d_f64).
//!
//! ```
//! use shapegrad::{Design, cuboid, cylinder};
//!
//! let plate = Design::new([("r", 3.0)], |[r]| cuboid([40.0, 20.0, 2.0]) - cylinder(r, 2.0).translate([9.0, 9.0, 0.0]));
//! let mesh = plate.build()?.mesh(None)?;
//! assert_eq!(mesh.stl().len(), 84 + 50 * mesh.triangles.len());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod body;
mod drawing;
#[cfg(feature = "fields")]
mod fields;
mod films;
mod formulas;
mod mesh;
mod mesh_files;
mod partition;
mod picture;
mod tree;

pub use body::Body;
pub use drawing::Drawing;
#[cfg(feature = "fields")]
pub use fields::Fields;
pub use mesh::Mesh;
pub use picture::Picture;
pub use {fidget, parry3d_f64};

use crate::{Estimate, Measure, MeasureError, Options, Part, SolidError};

/// Why a part could not be exported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// A mesh was asked of a 2D part.
    #[error("a 2D part has no mesh: export it as SVG, DXF or PNG, or extrude it")]
    Flat,
    /// A drawing was asked of a 3D part.
    #[error("a 3D part has no drawing: export it as STL, 3MF, OBJ or PNG, or take its `projection`")]
    NotFlat,
    /// Nothing is left of the part.
    #[error("the solid is empty: nothing is left of its shapes")]
    Empty,
    /// The chord tolerance is not a positive number.
    #[error("the chord tolerance must be a positive number, but is {0}")]
    Chord(f64),
    /// The mesh would be too large.
    #[error("the mesh could have more triangles than the limit of {}: allow a larger chord", mesh::MOST_TRIANGLES)]
    TooFine,
    /// The field would be too long an expression.
    #[error("the part has more faces than the limit of {} for a picture or a field", tree::MOST_FACES)]
    TooManyFaces,
    /// A Boolean operation on meshes failed.
    #[error("the part cannot be meshed: {0}")]
    Boolean(String),
    /// An outline could not be traced.
    #[error(transparent)]
    Outline(#[from] SolidError),
    /// The volume that the mesh is compared with could not be measured.
    #[error(transparent)]
    Measure(#[from] MeasureError),
}

impl Part {
    /// The number of separate pieces. Pieces that only touch may count as one or as two.
    ///
    /// In 3D they are counted on a coarse mesh, which can miss a small gap or bridge that is thinner than 0.3% of the radius
    /// of a face beside it.
    pub fn pieces(&self) -> Result<usize, ExportError> {
        Ok(self.topology()?[0])
    }

    /// Measures with no derivatives, all of which must have a value.
    fn values(&self, measures: &[Measure], options: Options) -> Result<Vec<Estimate>, MeasureError> {
        Ok(self.measure(measures, &options.values_only())?.into_iter().collect::<Result<_, _>>()?)
    }

    /// The numbers of pieces and of through holes.
    pub(crate) fn topology(&self) -> Result<[usize; 2], ExportError> {
        match self.dimension() {
            2 => self.drawing().map(|drawing| [drawing.pieces, drawing.contours.loops.len() - drawing.pieces]),
            _ => self.coarse_mesh().map(|(_, mesh)| [mesh.pieces, mesh.genus]),
        }
    }
}
