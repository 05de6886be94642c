//! Handing a part to other programs: as a closed mesh in 3D, or as lines and arcs in 2D.
//!
//! ```
//! use shapegrad::{Design, cuboid, cylinder};
//!
//! let plate = Design::new([("r", 3.0)], |[r]| cuboid([40.0, 20.0, 2.0]) - cylinder(r, 2.0).translate([9.0, 9.0, 0.0]));
//! let mesh = plate.build()?.mesh(None)?;
//! assert_eq!(mesh.stl().len(), 84 + 50 * mesh.triangles.len());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod drawing;
mod films;
mod mesh;
mod mesh_files;

pub use drawing::Drawing;
pub use mesh::Mesh;

use crate::{MeasureError, Part, SolidError};

/// Why a part could not be exported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// A mesh was asked of a 2D part.
    #[error("a 2D part has no mesh: export it as SVG or DXF, or extrude it")]
    Flat,
    /// A drawing was asked of a 3D part.
    #[error("a 3D part has no drawing: export it as STL, 3MF or OBJ, or take its `projection`")]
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
    /// In 3D they are counted on a coarse mesh, which can miss a gap or a bridge that is thinner than 0.3% of the radius of
    /// a face beside it.
    pub fn pieces(&self) -> Result<usize, ExportError> {
        Ok(if self.dimension() == 2 { self.drawing()?.pieces } else { self.faceted(mesh::FEWEST_FACETS)?.pieces })
    }
}
