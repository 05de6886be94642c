//! Cells and edges as smooth maps of a unit square and of a unit line.

use shapegrad_primitives::Vec3;

use super::layout::{Cell, Edge, Layout};
use super::{Ending, Section, Step};
use crate::solid::Motions;

impl Layout<'_> {
    /// The point and the sheet's normal at some shares of a cell's sides.
    pub fn map(&self, cell: &Cell, [s, t]: [f64; 2]) -> [Vec3; 2] {
        let (stretch, [first, last]) = self.stretch(cell);
        let u = stretch.at(first + s * (last - first)).0;
        let curves = self.patch.chart.curve_and_drift(u);
        let [low, high] = if self.is_prism() { [0.0; 2] } else { self.heights(&cell.outline, u, &curves.0) };
        let node = self.node(&curves, curves.0.phase(low + t * (high - low)), 1.0);
        [node.point, node.normal]
    }

    /// How the face ends at a share of an edge where the sheet `crossing` crosses it, unless it goes on.
    pub fn ending(
        &self,
        (edge, crossing): (&Edge, usize),
        share: f64,
        motions: &Motions,
        steps: &[Step],
    ) -> Option<Ending> {
        let t = edge.range[0] + share * (edge.range[1] - edge.range[0]);
        let point = self.edge_point(edge, t);
        let (across, sheets) = (self.across(edge, t, &point, Some(crossing)), (self.patch.sheet?, self.touching(edge)));
        let section = Section::new(self.patch.scene, motions, sheets, &edge.formula, &point, &across);
        Ending::new([point, self.patch.locus.normal(&point), across], section.ends(), steps, |step| {
            section.motion(step)
        })
    }
}
