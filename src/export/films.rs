//! Finds faces of a mesh that the part does not have.
//!
//! Where faces are flush but slanted or round, their facets part by rounding or by a chord, and a Boolean on the meshes
//! leaves a film or a crack between them. That has no volume to betray it. But the true solid is the same on both sides of it.

use rayon::prelude::*;
use shapegrad_primitives::Vec3;

use super::Mesh;
use crate::Part;

/// The first probes are this share of the part's size from a triangle: above the grid of its corners, and below any wall.
const CLOSE: f64 = 1e-9;
/// The probes on each side within a chord. A round wall that is thinner than their spacing may be taken for a film.
const PROBES: usize = 32;

impl Part {
    /// A warning, if some triangles stand for no face.
    pub(super) fn films(&self, mesh: &Mesh) -> Option<String> {
        let close = CLOSE * self.scene.size + 1e-11 * self.scene.origin.amax();
        let stray = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|corner| Vec3::from(mesh.points[corner as usize]));
            let (centre, normal) = ((a + b + c) / 3.0, (b - a).cross(&(c - a)));
            // The middle of a narrow triangle may lie beyond the true edge of its face.
            let clearance = normal.norm() / 3.0 / (b - a).norm().max((c - b).norm()).max((a - c).norm());
            let offsets = (0..=PROBES + 1).map(|step| close + mesh.chord * step as f64 / PROBES as f64);
            let is_off_faces = |point: Vec3| {
                let is_inside = |offset: f64| self.contains(point + normal.normalize() * offset);
                let own = is_inside(close);
                offsets.clone().all(|offset| is_inside(offset) == own && is_inside(-offset) == own)
            };
            // Where round faces cross at a shallow angle, a facet may run a long way past the edge, but not all of it does.
            let points = [centre, centre.lerp(&a, 0.9), centre.lerp(&b, 0.9), centre.lerp(&c, 0.9)];
            let is_stray = clearance > 2.0 * (mesh.chord + close) && points.into_iter().all(is_off_faces);
            is_stray.then(|| (normal.norm(), centre))
        };
        let strays: Vec<(f64, Vec3)> = mesh.triangles.par_iter().filter_map(stray).collect();
        let [x, y, z] = strays.iter().max_by(|a, b| a.0.total_cmp(&b.0))?.1.map(|x| x as f32).into();
        Some(format!(
            "flush faces left a film or a crack in the mesh, as at [{x}, {y}, {z}]: let the shapes that meet there overlap a little"
        ))
    }
}
