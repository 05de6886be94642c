//! Regions and edges as smooth maps of a unit square and of a unit line.

use shapegrad_primitives::{Form, Vec3};

use super::face::Face;
use super::{Edge, Plot, Region, Wedge};
use crate::boundary::{Ending, Step};
use crate::solid::Motions;

impl Plot<'_> {
    pub fn is_plane(&self) -> bool {
        matches!(self.face, Face::Chart { locus, .. } if locus.form == Form::Plane)
    }

    /// Whether a member is a face that lies on the plot's own.
    pub fn is_flush(&self, member: usize) -> bool {
        self.members[member].is_face && self.surfaces[self.members[member].surface].state == super::plot::State::Flush
    }

    /// The point and the face's normal at some shares of a region's sides.
    pub fn map(&self, region: &Region, [s, t]: [f64; 2]) -> [Vec3; 2] {
        let (stretch, [first, last]) = self.stretch(&region.rims, region.u);
        let u = stretch.at(first + s * (last - first)).0;
        let [low, high] = self.heights(&region.rims, u);
        let spot = self.spot([u, low + t * (high - low)]);
        [spot.point, spot.normal]
    }

    /// The point at a share of an edge.
    pub fn edge_point(&self, edge: &Edge, share: f64) -> Vec3 {
        let ([first, last], course) = self.course(edge);
        course(first + share * (last - first)).0.point
    }

    /// How the face ends at a share of an edge, unless it goes on.
    pub fn ending(&self, edge: &Edge, share: f64, motions: &Motions, steps: &[Step]) -> Option<Ending> {
        let ([first, last], course) = self.course(edge);
        let (spot, velocity) = course(first + share * (last - first));
        let across = spot.normal.cross(&velocity).normalize();
        let wedge = Wedge::new(self, &edge.site, Some(motions), [&spot.point, &spot.normal], Some(&across));
        let mut ends = [0; 2];
        wedge.strips(&wedge.travels(None), &[0.0; 16], |_, [before, after], _| {
            ends = [ends[0] + before.abs() - after.abs(), ends[1] + before - after];
        });
        Ending::new([spot.point, spot.normal, across], ends, steps, |step| {
            let (velocities, mut motion) = (wedge.velocities(step), [0.0; 2]);
            wedge.strips(&wedge.travels(Some(step)), &velocities, |layer, [before, after], width| {
                motion = [
                    velocities[layer] * wedge.facing(layer),
                    motion[1] + width * f64::from(before.abs() - after.abs()),
                ];
            });
            motion
        })
    }
}
