//! A part as a rigid body for parry, and for the physics engines that are built on it.

use parry3d_f64::mass_properties::MassProperties;
use parry3d_f64::math::{Matrix, Vector};
use parry3d_f64::shape::{TriMesh, TriMeshFlags};

use super::ExportError;
use crate::{Axis, Measure, Options, Part};

/// A shape for collisions and queries, with the mass properties of the true solid rather than those of its mesh.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Body {
    /// A closed mesh that knows its inside.
    pub shape: TriMesh,
    /// The mass, its centre, and the inertia about that.
    pub mass_properties: MassProperties,
    /// How the mesh or the measures fall short, and which shapes were approximated.
    pub warnings: Vec<String>,
}

impl Part {
    /// The part as a rigid body of this density. `chord` is as for [`mesh`](Self::mesh).
    pub fn body(&self, density: f64, chord: Option<f64>) -> Result<Body, ExportError> {
        let (mesh, axes) = (self.mesh(chord)?, [Axis::X, Axis::Y, Axis::Z]);
        let tensor = axes.into_iter().flat_map(|i| axes.map(|j| Measure::Inertia(i, j)));
        let measures: Vec<Measure> =
            [Measure::Mass].into_iter().chain(axes.map(Measure::Centroid)).chain(tensor).collect();
        let (found, mut warnings) = (self.values(&measures, Options::default().density(density))?, mesh.warnings);
        for warning in found.iter().flat_map(|estimate| &estimate.warnings) {
            warnings.extend((!warnings.contains(warning)).then(|| warning.clone()));
        }
        let values: Vec<f64> = found.iter().map(|estimate| estimate.value).collect();
        let (centre, inertia) = (Vector::from_slice(&values[1..]), Matrix::from_cols_slice(&values[4..]));
        let points = mesh.points.into_iter().map(Vector::from).collect();
        let shape =
            TriMesh::with_flags(points, mesh.triangles, TriMeshFlags::ORIENTED).map_err(|_| ExportError::Empty)?;
        Ok(Body { shape, mass_properties: MassProperties::with_inertia_matrix(centre, values[0], inertia), warnings })
    }
}
