//! Solved fields as a file for ParaView.

use std::fmt::Write;

use crate::physics::View;

/// A study's stress, displacement, temperature and modes, on the part's surface, or in 2D on its region.
/// [`Study::fields`](crate::study::Study::fields) finds them.
#[derive(Debug)]
#[non_exhaustive]
pub struct Fields {
    /// What the solves warned of.
    pub warnings: Vec<String>,
    pub(crate) view: View,
}

impl Fields {
    /// The names of its arrays, such as `stress`, `displacement.landing` or `mode.1`.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.view.layers.iter().map(|layer| layer.name.as_str())
    }

    /// A legacy VTK file, with an array of point data for each name.
    pub fn vtk(&self) -> Vec<u8> {
        let View { points, quadrilaterals, layers, .. } = &self.view;
        let mut text = String::from("# vtk DataFile Version 3.0\nshapegrad fields\nASCII\nDATASET POLYDATA\n");
        let _ = writeln!(text, "POINTS {} double", points.len());
        points.iter().for_each(|point| _ = writeln!(text, "{} {} {}", point.x, point.y, point.z));
        let _ = writeln!(text, "POLYGONS {} {}", quadrilaterals.len(), 5 * quadrilaterals.len());
        quadrilaterals.iter().for_each(|[a, b, c, d]| _ = writeln!(text, "4 {a} {b} {c} {d}"));
        let _ = writeln!(text, "POINT_DATA {}\nFIELD fields {}", points.len(), layers.len());
        for layer in layers {
            let _ = writeln!(text, "{} {} {} double", layer.name, layer.components, points.len());
            layer.values.iter().for_each(|value| _ = writeln!(text, "{value:.7e}"));
        }
        text.into()
    }
}
