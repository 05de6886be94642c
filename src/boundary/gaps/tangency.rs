//! Contacts at which area has no derivative, or has one that no edge shows.
//!
//! A surface that is tangent to the face stands above or below it: by velocity close to the contact, and by curvature
//! further out. If those two views differ in how many layers of boundary they show, then along a line of contact area
//! appears as the square root of the step, and has no derivative. At a point of contact it appears in proportion to the step.

use std::cmp::Ordering;

use shapegrad_primitives::{ASKEW, Mat3, Vec3};
use smallvec::SmallVec;

use super::{Groups, NEARBY, SAME_BEND, Section, Step, compare, grouped};
use crate::solid::Scene;

impl Section<'_> {
    /// Whether the area near an edge lacks a derivative that velocities can tell, given the layers after the step.
    pub(super) fn is_singular(&self, layers: &Groups, step: Step) -> bool {
        let is_crossing = self.has_tangent() && (self.is_blurred || self.differ(layers, &self.layers(step, false)));
        self.is_grazed
            || is_crossing
            || (self.members.iter().any(|member| member.shape.is_some()) && self.hangs_on_order(layers, step))
    }

    /// Whether two orders of the layers show different amounts of boundary, on either side of the edge.
    fn differ(&self, first: &Groups, second: &Groups) -> bool {
        let mut beyond = self.start();
        self.cuts().for_each(|cut| beyond[cut] ^= true);
        [self.start(), beyond].into_iter().any(|states| self.count(first, states.clone()) != self.count(second, states))
    }

    /// How fast a layer's rise in a step changes across the edge, and how closely that is known per unit of length.
    fn tilt(&self, member: usize, step: Step) -> (f64, f64) {
        let member = &self.members[member];
        match (self.motions.of(member.literal).ranking(step.parameter, step.side), &member.shape) {
            (Some((mode, sign)), Some(shape)) => {
                (sign * member.cosine * mode.velocity(&shape.slope), NEARBY * mode.speed * self.bend)
            }
            _ => (0.0, 0.0),
        }
    }

    /// How far a layer slides across the edge in a unit step, and how closely that is known.
    fn drift(&self, member: usize, step: Step) -> (f64, f64) {
        let member = &self.members[member];
        match (self.motions.of(member.literal).ranking(step.parameter, step.side), &member.shape) {
            (Some((mode, sign)), Some(shape)) => (sign * mode.velocity(&shape.sideways), NEARBY * mode.speed),
            _ => (0.0, 0.0),
        }
    }

    /// Whether two layers keep level on the edge but tilt against one another. Within a distance proportional to the
    /// step, only second derivatives then decide their order. Tangent layers are taken to stay tangent if a cut follows the
    /// contact, as it does at a fillet, or if one slides on the other's plane.
    fn may_swap(&self, pair @ [a, b]: [usize; 2], step: Step) -> bool {
        let (tilts, heights) =
            (pair.map(|member| self.tilt(member, step)), pair.map(|member| self.height(member, step)));
        let (blur, rise) =
            (tilts[0].1 + tilts[1].1, self.members[a].rise.unwrap_or(0.0) - self.members[b].rise.unwrap_or(0.0));
        let is_still_plane = |side: usize| {
            let bend = self.members[pair[side]].shape.as_ref().map_or(0.0, |shape| shape.bend);
            bend.abs() <= SAME_BEND * rise.abs() && tilts[side].0.abs() <= blur
        };
        let follows = |cut: usize| (self.place(cut, heights[0], step).0 * rise + tilts[0].0 - tilts[1].0).abs() <= blur;
        // Flush faces that tilt alike about different pivots slide on one another, and part at second order too.
        let is_shearing = rise == 0.0
            && tilts[0].0.abs() > blur
            && compare(self.drift(a, step), self.drift(b, step)) != Ordering::Equal;
        let stays_tangent = rise != 0.0 && (is_still_plane(0) || is_still_plane(1) || self.cuts().any(follows));
        compare(heights[0], heights[1]) == Ordering::Equal
            && (compare(tilts[0], tilts[1]) != Ordering::Equal || is_shearing)
            && !stays_tangent
    }

    /// Whether the order of layers that [may swap](Self::may_swap) changes how much boundary there is near the edge.
    fn hangs_on_order(&self, layers: &Groups, step: Step) -> bool {
        let members = layers.iter().flatten().copied();
        let mut pairs = members.clone().flat_map(|a| members.clone().filter(move |&b| b != a).map(move |b| [a, b]));
        pairs.any(|[a, b]| {
            if !self.may_swap([a, b], step) {
                return false;
            }
            // A tangent layer that passes through the two is between them somewhere, which neither of its orders shows.
            let further = self.layers(step, false);
            let is_above = |order: &Groups, member: usize| {
                let rank = |member: usize| order.iter().position(|group| group.contains(&member));
                rank(member).cmp(&rank(a))
            };
            let passes = |member: usize| {
                is_above(layers, member) != Ordering::Equal
                    && is_above(layers, member) == is_above(&further, member).reverse()
            };
            if members.clone().any(passes) {
                return true;
            }
            // The first, and those that move just like it, go directly above the second.
            let is_like = |&other: &usize| {
                [Self::tilt, Self::drift]
                    .iter()
                    .all(|rate| compare(rate(self, a, step), rate(self, other, step)) == Ordering::Equal)
            };
            let raised: SmallVec<_> =
                layers.iter().filter(|group| group.contains(&a)).flatten().copied().filter(is_like).collect();
            let mut swapped = layers.clone();
            swapped.iter_mut().for_each(|group| group.retain(|member| !raised.contains(member)));
            swapped.insert(swapped.iter().position(|group| group.contains(&b)).map_or(0, |rank| rank + 1), raised);
            let lift = self.height(a, step);
            let crossings = grouped(self.cuts(), |c, d| compare(self.place(c, lift, step), self.place(d, lift, step)));
            let mut states = self.start();
            std::iter::once(&SmallVec::new()).chain(&crossings).any(|cuts| {
                cuts.iter().for_each(|&cut| states[cut] ^= true);
                self.count(layers, states.clone()) != self.count(&swapped, states.clone())
            })
        })
    }

    /// At a point where surfaces touch: this face's share of the rate at which area appears as they press into one
    /// another, or `None` if that is not known. Alone, they overlap in an ellipse whose area is proportional to the step.
    pub fn pressed_area(&self, scene: &Scene, point: &Vec3, step: Step) -> Option<f64> {
        const MOST_CUTS: usize = 10;
        let (mut close, further) = (self.layers(step, true), self.layers(step, false));
        let is_tilting = close == further
            && further.windows(2).any(|pair| {
                self.members[pair[0][0]].rise != self.members[pair[1][0]].rise
                    && self.tilts(scene, point, [pair[0][0], pair[1][0]], step)
            });
        // `further` is the order along one direction. Around a saddle, or among three surfaces, others occur too.
        let is_parting =
            |pair: [usize; 2]| compare(self.height(pair[0], step), self.height(pair[1], step)) != Ordering::Equal;
        let bent = grouped(further.iter().flatten().copied(), |a, b| {
            self.members[a].rise.partial_cmp(&self.members[b].rise).unwrap_or(Ordering::Equal)
        });
        let mut parting = bent.windows(2).map(|pair| [pair[0][0], pair[1][0]]).filter(|&pair| is_parting(pair));
        if bent.len() > 2 && parting.clone().next().is_some() {
            return None;
        }
        let is_saddle = parting.any(|pair| {
            let (gap, determinant) = self.gap(scene, point, pair);
            determinant < -SAME_BEND * gap.norm_squared()
        });
        if is_tilting || (is_saddle && close == further) {
            close.reverse();
        } else if close == further {
            return Some(0.0);
        }
        // Cuts that are flush and move alike have nothing between them.
        let sheet = |member: usize| scene.literals[self.members[member].literal].sheet;
        let together = grouped(self.cuts(), |a, b| {
            sheet(a).cmp(&sheet(b)).then_with(|| compare(self.travel(a, step), self.travel(b, step)))
        });
        let cuts = together.len();
        let gain = |pattern: usize| {
            let mut states = self.start();
            let passed = together.iter().enumerate().filter(|(bit, _)| pattern >> bit & 1 == 1);
            passed.flat_map(|(_, group)| group).for_each(|&cut| states[cut] ^= true);
            self.count(&close, states.clone()) - self.count(&further, states)
        };
        if cuts <= MOST_CUTS && (0..1 << cuts).all(|pattern| gain(pattern) == 0) {
            return Some(0.0);
        }
        let ([first, second], 0, false) = (&close[..], cuts, self.is_blurred || is_tilting) else { return None };
        let (gap, determinant) = self.gap(scene, point, [first[0], second[0]]);
        // Where the gap is a saddle the surfaces cross, and area changes as the step times its logarithm.
        let along = |member: usize| self.members[member].cosine * self.velocity(member, step);
        let depth = along(second[0]) - along(first[0]);
        (determinant > SAME_BEND * gap.norm_squared())
            .then(|| f64::from(gain(0)) * std::f64::consts::PI * depth / determinant.sqrt())
    }

    /// The part of a member's bending that is not the face's, in the face's tangent plane, and its determinant there.
    fn gap(&self, scene: &Scene, point: &Vec3, [lower, upper]: [usize; 2]) -> (Mat3, f64) {
        let locus = |member: usize| &scene.sheets[scene.literals[self.members[member].literal].sheet].locus;
        let bending = |member: usize| locus(member).bending(point) * self.members[member].cosine;
        let normal = locus(lower).normal(point);
        let tangential = Mat3::identity() - normal * normal.transpose();
        let gap = tangential * (bending(lower) - bending(upper)) * tangential;
        (gap, 0.5 * (gap.trace().powi(2) - gap.norm_squared()))
    }

    /// Whether two tangent members stay close along some direction, and a step tilts one against the other along it.
    fn tilts(&self, scene: &Scene, point: &Vec3, pair: [usize; 2], step: Step) -> bool {
        let (gap, determinant) = self.gap(scene, point, pair);
        if determinant.abs() > SAME_BEND * gap.norm_squared() {
            return false;
        }
        let locus = |member: usize| &scene.sheets[scene.literals[self.members[member].literal].sheet].locus;
        let along = locus(pair[0]).normal(point).cross(&(gap * ASKEW)).normalize() * NEARBY * scene.size;
        let (mut tilt, mut speed) = (0.0, 0.0);
        for (member, sign) in pair.into_iter().zip([1.0, -1.0]) {
            let motion = self.motions.of(self.members[member].literal);
            let Some((mode, _)) = motion.ranking(step.parameter, step.side) else { continue };
            let [ahead, behind] =
                [point + along, point - along].map(|x| mode.velocity(&motion.basis(&x, &locus(member).normal(&x))));
            tilt += sign * self.members[member].cosine * (ahead - behind);
            speed += mode.speed;
        }
        tilt.abs() > 1e-3 * NEARBY * speed
    }

    /// The derivative of a member's position along its sheet's normal.
    #[inline]
    fn velocity(&self, member: usize, step: Step) -> f64 {
        let (member, motion) = (&self.members[member], self.motions.of(self.members[member].literal));
        motion.mode_index(step.parameter, step.side).map_or(0.0, |mode| motion.modes[mode].velocity(&member.basis))
    }
}
