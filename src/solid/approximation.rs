//! Solids that stand for shapes which cannot be built exactly, such as the facets of a general hull.
//!
//! Such a solid carries a mark: what it stands for, and how far the true boundary can be from its own. A map stretches
//! that distance by at most its greatest singular value, and marks within marks add up.

use std::sync::Arc;

use shapegrad_primitives::Frame;

use super::tree::{Operation, Solid};

/// What a solid stands for, and how far the true boundary can be from its own.
pub(crate) type Mark = (Arc<str>, f64);

/// A marked solid as it is placed in a scene.
#[derive(Clone, Debug)]
pub(crate) struct Approximation {
    /// What it stands for, and what the marked solids around it do.
    pub shapes: Vec<Arc<str>>,
    /// The name of the solid, or of the nearest one around it that has one.
    pub name: Option<Arc<str>>,
    /// How far the true boundary can be from its faces, in the scene's coordinates.
    pub deviation: f64,
}

impl Approximation {
    /// That of a marked solid inside `outer`. It is placed by `frame`, after `profile` if it is inside a revolution.
    pub(super) fn new(
        solid: &Solid,
        outer: Option<&Self>,
        name: Option<&Arc<str>>,
        (frame, profile): (&Frame, Option<&Frame>),
    ) -> Self {
        let gain = match profile {
            Some(profile) => profile.stretch(2) * frame.stretch(3),
            None => frame.stretch(solid.dimension().unwrap_or(3)),
        };
        let mut placed = outer.cloned().unwrap_or(Self { shapes: Vec::new(), name: None, deviation: 0.0 });
        placed.name = name.cloned();
        for (what, deviation) in &solid.0.marks {
            placed.shapes.push(what.clone());
            placed.deviation += gain * deviation;
        }
        placed
    }
}

impl Solid {
    /// Marks a solid as standing for a shape whose true boundary is within `deviation` of its own, in its own
    /// coordinates. Results then say that they are not exact, count it in their errors, and warn that "`what` is
    /// approximated", so `what` is a noun phrase such as "the hull of a torus".
    #[must_use]
    pub(crate) fn approximating(mut self, what: impl Into<Arc<str>>, deviation: f64) -> Self {
        if self.dimension().is_some() {
            let node = Arc::make_mut(&mut self.0);
            node.marks.push((what.into(), deviation));
            node.is_exact = false;
        }
        self
    }

    /// The approximations inside it, scaled to its own coordinates, for an operation that rebuilds the solid to pass on.
    /// Each shape is listed once, with its greatest deviation.
    pub(crate) fn approximations(&self) -> Vec<Mark> {
        if self.0.is_exact {
            return Vec::new();
        }
        let mut marks: Vec<Mark> = Vec::new();
        let mut gather = |solid: &Self, gain: f64| {
            for (what, deviation) in solid.approximations() {
                match marks.iter_mut().find(|(known, _)| *known == what) {
                    Some((_, most)) => *most = most.max(gain * deviation),
                    None => marks.push((what, gain * deviation)),
                }
            }
        };
        match &self.0.operation {
            Operation::Boolean(_, operands) => operands.iter().for_each(|operand| gather(operand, 1.0)),
            Operation::Transform(frame, solid) => gather(solid, frame.stretch(solid.dimension().unwrap_or(3))),
            Operation::Extrude { profile, .. } | Operation::Revolve { profile, .. } => gather(profile, 1.0),
            Operation::Empty | Operation::Invalid(_) | Operation::Primitive(_) => {}
        }
        for (what, deviation) in &self.0.marks {
            match marks.iter_mut().find(|(known, _)| known == what) {
                Some((_, sum)) => *sum += deviation,
                None => marks.push((what.clone(), *deviation)),
            }
        }
        marks
    }
}
