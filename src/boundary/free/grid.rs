//! Regions and edges as points, close enough together for a picture.

use shapegrad_primitives::Vec3;

use super::Edge;
use super::face::Spot;
use super::plot::Plot;
use super::regions::Region;
use crate::boundary::grid::{CREASE, INSET, SAG};

impl Plot<'_> {
    /// A grid over a region, column by column, and the number of its rows. A piece of a 2D outline has one row.
    pub fn grid(&self, region: &Region) -> (Vec<Spot>, usize) {
        let (stretch, [first, last]) = self.stretch(&region.rims, region.u);
        let at = |t: f64, s: f64| {
            let u = stretch.at(first + t.clamp(INSET, 1.0 - INSET) * (last - first)).0;
            let [low, high] = self.heights(&region.rims, u);
            self.spot([u, low + s.clamp(INSET, 1.0 - INSET) * (high - low)])
        };
        // A chord's sag falls as the square of its length, and is to be below a pixel.
        let gaps = |paths: [[Spot; 3]; 3]| {
            let sag = |[a, b, c]: &[Spot; 3]| (b.point - a.point).cross(&(c.point - a.point).normalize()).norm();
            (paths.iter().map(sag).fold(0.0, f64::max) / (SAG[1] * self.scene.size)).sqrt().ceil().clamp(1.0, 32.0)
                as usize
        };
        let shares = [0.0, 0.5, 1.0];
        let across = gaps(shares.map(|s| shares.map(|t| at(t, s))));
        let up = if self.is_prism() { 0 } else { gaps(shares.map(|t| shares.map(|s| at(t, s)))) };
        let column = |i: usize| {
            (0..=up).map(move |j| (i as f64 / across as f64, if up == 0 { 0.5 } else { j as f64 / up as f64 }))
        };
        ((0..=across).flat_map(column).map(|(t, s)| at(t, s)).collect(), up + 1)
    }

    /// Points along an edge, if the boundary turns there by a visible angle.
    pub fn crease(&self, edge: &Edge) -> Option<Vec<Vec3>> {
        let (([first, last], course), Spot { point, normal, .. }) = (self.course(edge), &edge.middle);
        let turns = |member: usize| self.equation(member).gradient(point).normalize().cross(normal).norm() > CREASE;
        let faces = edge.site.members.iter().filter(|&&member| self.members[member].is_face);
        // Across a divider, the next face is one that makes no difference to this one.
        let is_next =
            |&member: &usize| self.members[member].is_face && self.is_near(self.members[member].surface, point);
        let mut neighbours = faces.copied().chain((0..self.members.len()).filter(is_next));
        let points = || (0..=8).map(|i| course(first + f64::from(i) / 8.0 * (last - first)).0.point).collect();
        (self.is_boundary(edge) && neighbours.any(turns)).then(points)
    }
}
