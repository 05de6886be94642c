//! What a polyhedron is near a point.
//!
//! Like a polygon, it is simple there: constant away from its faces, a half-space on a face, and a wedge on an edge. Where it
//! touches itself it is the exclusive or of those, and a ray tells which way round. Corners need no case of their own, because
//! only the insides of cells and edges are integrated. A contact at a corner is declined.

use shapegrad_primitives::shape::Polyhedron;
use shapegrad_primitives::{Bounds, Vec3};
use smallvec::SmallVec;

use super::{STRAIGHT, Skin};
use crate::solid::outline::Feature;

/// A face of more triangles is searched through the tree.
const FEW: usize = 12;

/// A point in the mesh's own coordinates, with how far it may be from a plane that it is on, and how far along one.
struct Spot {
    at: Vec3,
    slack: f64,
    drift: f64,
}

impl Skin {
    /// Describes the polyhedron near a point, given the literals whose planes pass within `slack` of it. It is the
    /// exclusive or of the features and the flag. If it `is_alone` on the point's sheet, the flag is only right on a face.
    pub(in crate::solid) fn near(
        &self,
        (point, drift): (&Vec3, f64),
        slack: f64,
        on_planes: &[usize],
        is_alone: bool,
    ) -> (SmallVec<[Feature; 2]>, bool) {
        let (mesh, mut sides) = (&self.mesh, SmallVec::new());
        let spot = Spot { at: self.local(point), slack: 4.0 * slack * self.stretch, drift: drift * self.stretch };
        let (mut faces, mut unpaired) = (SmallVec::<[u32; 4]>::new(), SmallVec::<[u32; 4]>::new());
        for face in on_planes.iter().filter_map(|&literal| self.face_of(literal)) {
            let layers = self.layers(face, &spot, &mut sides);
            faces.extend((layers > 0).then_some(face));
            unpaired.extend((layers % 2 == 1).then_some(face));
        }
        // Whether an odd number of the features hold the start of the ray, and whether one feature alone would face the right way.
        let (mut features, mut is_held, mut is_regular) = (SmallVec::new(), false, faces.len() == unpaired.len());
        let is_ahead = |side: u32| mesh.area(side / 3).dot(&Polyhedron::RAY) < 0.0;
        for &side in &sides {
            let twin = mesh.twins[side as usize];
            let pair = [mesh.face_at(side), mesh.face_at(twin)];
            let (Some((first, a)), Some((second, b))) = (self.role(pair[0]), self.role(pair[1])) else { continue };
            if twin < side || !(a || b) || !pair.iter().all(|face| unpaired.contains(face)) {
                continue;
            }
            unpaired.retain(|face| !pair.contains(face));
            let (literals, crease) = ([first, second], self.crease(side));
            let divider = crease.needs_divider.then(|| self.divider(side)).flatten();
            if let Some(divider) = divider.filter(|_| crease.is_folded) {
                features.push(Feature::Fold { literals, divider });
                is_regular = false;
                continue;
            }
            let is_both = crease.is_convex;
            is_held ^= if is_both { is_ahead(side) && is_ahead(twin) } else { is_ahead(side) || is_ahead(twin) };
            features.push(
                divider.map_or(Feature::Corner { literals, is_both }, |divider| Feature::Joint { literals, divider }),
            );
        }
        for face in unpaired {
            if let Some((literal, true)) = self.role(face) {
                is_held ^= is_ahead(3 * mesh.face(face).start);
                features.push(Feature::Side(literal));
            }
        }
        let is_known = (features.len() == 1 && is_regular) || (features.is_empty() && is_alone);
        let is_elsewhere = |triangle: u32| !faces.contains(&mesh.face_of[triangle as usize]);
        (features, !is_known && is_held != mesh.encloses(&spot.at, is_elsewhere))
    }

    /// How many times a face covers a point of its plane: more than once only where rounding has creased it. The sides of
    /// its rim that pass through the point are appended.
    fn layers(&self, face: u32, spot: &Spot, sides: &mut SmallVec<[u32; 4]>) -> usize {
        let (mesh, widest) = (&self.mesh, spot.drift + spot.slack / STRAIGHT);
        let (mut is_on, mut within) = (false, 0);
        let mut try_triangle = |triangle: u32| {
            let corners @ [a, b, c] = mesh.corners(triangle);
            let (normal, known, mut is_within) = ((b - a).cross(&(c - a)).normalize(), sides.len(), true);
            for (side, rank) in (3 * triangle..).zip(0..3) {
                let run = corners[(rank + 1) % 3] - corners[rank];
                let depth = run.cross(&(spot.at - corners[rank])).dot(&normal) / run.norm();
                if depth > widest {
                    continue;
                }
                let is_rim = depth >= -widest && mesh.face_at(mesh.twins[side as usize]) != face;
                // The less two planes differ, the further rounding moves the line in which they meet.
                let crease = (is_rim && depth.abs() > spot.slack).then(|| self.crease(side));
                let blur = spot.drift
                    + spot.slack / crease.filter(|crease| !crease.needs_divider).map_or(1.0, |crease| crease.sine);
                if depth < -blur {
                    return sides.truncate(known);
                }
                is_within &= depth > blur;
                sides.extend((is_rim && depth <= blur).then_some(side));
            }
            (is_on, within) = (true, within + usize::from(is_within));
        };
        let triangles = mesh.face(face);
        if triangles.len() <= FEW {
            triangles.for_each(try_triangle);
        } else {
            let near = Bounds::around([spot.at]).padded(widest);
            mesh.tree.search(
                |bounds| bounds.overlaps(&near),
                |triangle| {
                    if triangles.contains(&triangle) {
                        try_triangle(triangle);
                    }
                },
            );
        }
        within.max(is_on.into())
    }
}
