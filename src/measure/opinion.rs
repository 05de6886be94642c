//! A second opinion on a solid whose faces very nearly touch or coincide.
//!
//! Its area, and above all the derivatives of that, then hang on features that are little larger than rounding, and the
//! errors that each edge reports may be too small. Turning the solid changes every rounding and every seam but no result,
//! so a disagreement shows what was missed.

use shapegrad_primitives::ASKEW;

use super::integrals::{Basics, Integrator, listed};
use super::{Derivative, Estimate};
use crate::solid::{Motions, Scene};

/// A turn that no model uses, in degrees.
const TURN: f64 = 58.1;
/// Turning loosens the box of every face, so a solid with more of them could take many times as long. It gets no second opinion.
const MOST_FACES: usize = 500;
/// A disagreement is one sample of the error, and one in this many is that much too small.
const CAUTION: f64 = 30.0;

impl Integrator<'_> {
    /// Widens the errors of the size and of the boundary's measure wherever the solid, turned, disagrees.
    pub(super) fn take_second_opinion(&self, basics: &mut Basics) {
        if self.part.scene.faces() > MOST_FACES {
            return;
        }
        let (part, mut tape) = (self.part, self.part.tape.clone());
        let [axis, there, back] = [ASKEW, -part.scene.origin, part.scene.origin].map(<[f64; 3]>::from);
        let solid = tape.record(|| match part.dimension() {
            2 => part.solid.clone().translate([there[0], there[1]]).rotate_z(TURN).translate([back[0], back[1]]),
            _ => part.solid.clone().translate(there).rotate_about(axis, TURN).translate(back),
        });
        let turned = part.derived(tape, solid, Scene::lean);
        let motions = Motions::new(&turned.scene, &turned.tape, &self.ranks, self.heading.as_deref());
        let (names, heading, ranks) = (self.names.clone(), self.heading.clone(), self.ranks.clone());
        let other = Integrator { part: &turned, names, motions, heading, ranks, ..*self }.first_opinion(false, true).0;
        self.reconcile(&mut basics.moments[0], &other.moments[0]);
        self.reconcile(&mut basics.surface, &other.surface);
    }

    fn reconcile(&self, own: &mut Estimate, other: &Estimate) {
        let widen = |error: &mut f64, gap: f64, allowed: f64, scale: f64| {
            // A gap that the two errors allow may be the other's fault, so it cannot cost this one its tolerance.
            let is_broken = gap > *error + allowed;
            *error = if is_broken { CAUTION * gap } else { error.max((CAUTION * gap).min(self.tolerance * scale)) };
            !is_broken || *error <= self.tolerance * scale
        };
        own.within_tolerance &= widen(&mut own.error, (own.value - other.value).abs(), other.error, own.value.abs());
        let mut unconfirmed = Vec::new();
        for (parameter, (ours, theirs)) in own.derivatives.iter_mut().zip(&other.derivatives).enumerate() {
            let Derivative { left, right, error } = ours;
            if left.is_some() && theirs.left.is_none() || right.is_some() && theirs.right.is_none() {
                unconfirmed.push(self.names[parameter].as_str());
            }
            let gaps =
                [left.zip(theirs.left), right.zip(theirs.right)].map(|pair| pair.map_or(0.0, |(a, b)| (a - b).abs()));
            let scale = self.motions.top_speed(parameter) * own.value.abs() / self.part.scene.size;
            own.within_tolerance &= widen(error, gaps[0].max(gaps[1]), theirs.error, scale);
        }
        if !unconfirmed.is_empty() {
            own.add_warnings([&format!(
                "faces so nearly touch that a derivative by {} is lost if the part is turned, so its error may be too small",
                listed(&unconfirmed)
            )]);
        }
    }
}
