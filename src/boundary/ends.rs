//! Checks that the edges of a face join up.
//!
//! Each edge is found and cut to length alone. Near a contact, an apex or a crowded corner, rounding can make one stop short, run on, or
//! vanish. No rule along an edge sees that, but it leaves an end that no other edge shares.

use shapegrad_primitives::{ASKEW, Vec3};
use smallvec::SmallVec;

use super::arc::Path;
use super::cutter::Cutter;
use super::layout::{Edge, Layout, Touch};

/// Ends that are closer than this share of the solid's size are one point, a little blurred.
const JOINED: f64 = 1e-11;
/// The same if one is a root along a curve, which has only half its digits at a fold.
const LOOSELY_JOINED: f64 = 2e-8;
/// Where two arcs cross, their roots have been seen a tenth of this share from the point of contact.
const AT_CONTACT: f64 = 3e-7;

struct End {
    point: Vec3,
    /// Its place in an order in which ends that meet are neighbours.
    height: f64,
    /// How near another must be to meet it.
    reach: f64,
    edge: usize,
    side: usize,
}

impl End {
    fn meets(&self, other: &Self) -> bool {
        (self.point - other.point).amax() <= self.reach.max(other.reach)
    }
}

impl Layout<'_> {
    /// The edges that have loose ends, each with the length that may be missing or too much there.
    pub fn loose_ends(&self) -> SmallVec<[(usize, f64); 2]> {
        if self.is_prism() {
            return SmallVec::new();
        }
        let (size, mut ends) = (self.patch.scene.size, Vec::with_capacity(2 * self.edges.len()));
        for (index, edge) in self.edges.iter().enumerate() {
            let reach =
                size * if matches!(self.arcs[edge.arc].path, Path::Branch { .. }) { LOOSELY_JOINED } else { JOINED };
            for side in 0..2 {
                let point = self.end_point(edge, side);
                ends.push(End {
                    point,
                    height: point.dot(&ASKEW),
                    reach: reach + self.patch.slack(),
                    edge: index,
                    side,
                });
            }
        }
        ends.sort_unstable_by(|a, b| a.height.total_cmp(&b.height));
        let loose = ends.iter().enumerate().filter_map(|(rank, end)| {
            let is_near = |other: &&End| (other.height - end.height).abs() <= 2.0 * LOOSELY_JOINED * size + end.reach;
            let (before, after) = (ends[..rank].iter().rev(), ends[rank + 1..].iter());
            let is_met = before
                .clone()
                .take_while(is_near)
                .chain(after.clone().take_while(is_near))
                .any(|other| end.meets(other));
            let gap = || before.chain(after).map(|other| (other.point - end.point).norm()).fold(size, f64::min);
            // Where more surfaces meet, an edge may be a line of contact with no face on either side, and end anywhere.
            let edge = &self.edges[end.edge];
            let is_loose =
                !is_met && edge.formula.literals(self.patch.scene).count() == 2 && !self.is_on_border(edge, end);
            is_loose.then(|| (end.edge, gap()))
        });
        loose.collect()
    }

    /// Whether an edge only leads from a point of contact to where rounding has put another surface that passes right through it.
    pub fn is_within_contact(&self, edge: &Edge) -> bool {
        let (sheet, reach) = (self.edge_sheet(edge), AT_CONTACT * self.patch.scene.size);
        self.touches.iter().filter(|touch| Some(touch.sheet) == sheet).any(|Touch { point, .. }| {
            let passes = |other: &Cutter<'_>| other.sheet() != sheet && other.value(point).abs() <= other.noise;
            edge.range.iter().all(|&t| (self.edge_point(edge, t) - point).amax() <= reach)
                && self.cutters.iter().any(passes)
        })
    }

    /// Arcs that cross at a point of contact end there. That point has all its digits, and their own roots only half.
    fn end_point(&self, edge: &Edge, side: usize) -> Vec3 {
        let (point, arc) = (self.edge_point(edge, edge.range[side]), &self.arcs[edge.arc]);
        let is_its_end = |touch: &&Touch| {
            Some(touch.sheet) == self.edge_sheet(edge)
                && edge.range[side] == arc.range[side]
                && (touch.point - point).amax() <= AT_CONTACT * self.patch.scene.size
        };
        self.touches.iter().find(is_its_end).map_or(point, |touch| touch.point)
    }

    /// An edge goes on in the next patch there.
    fn is_on_border(&self, edge: &Edge, end: &End) -> bool {
        let (patch, arc, t) = (self.patch, &self.arcs[edge.arc], edge.range[end.side]);
        let u = arc.u(t);
        let v = match arc.path {
            Path::Straight(from, to) => from[1] + t * (to[1] - from[1]),
            _ => arc.v(&self.cutters, u, &patch.chart.curve(u)),
        };
        let is_at =
            |own: f64, sides: [f64; 2], speed: f64| sides.iter().any(|side| (own - side).abs() * speed <= end.reach);
        is_at(u, patch.rect.u, self.speeds[0]) || is_at(v, patch.rect.v, self.speeds[1])
    }
}
