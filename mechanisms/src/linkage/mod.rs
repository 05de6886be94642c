//! Rigid and flexible bodies, with joints and drivers between them.
//!
//! Each body has a [`Frame`](crate::space::Frame) of terms. In absolute coordinates its unknowns are the place of its middle and
//! an angle or a quaternion, so a loop needs no special case. In joint coordinates it follows from its parent's.

mod dynamics;
mod joint;
mod layout;
mod pose;
mod tree;

use std::sync::Arc;

use nalgebra::{Isometry3, Vector3};

use self::dynamics::Load;
pub use self::dynamics::Mass;
pub use self::joint::{Drive, Joint};
use self::joint::{Surface, Tie};
pub use self::pose::Pose;
use crate::space::Triple;
use crate::{Constraint, Coordinates, Term};

/// A body of a [`Mechanism`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Body(usize);

impl Body {
    /// The body that stands still. Its coordinates are those of the world.
    pub const GROUND: Self = Self(0);
}

/// A point that is fixed in a [`Body`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Marker(usize);

type Posture = Arc<dyn Fn(&dyn Fn(Marker) -> [Term; 3]) -> Term + Send + Sync>;

/// Bodies and the joints between them. Loops may be closed, and joints may be redundant.
///
/// Every number is a [`Term`]. So it may be a [`Real`](shapegrad_primitives::Real) that results have derivatives by, a dimension
/// that is changed later, or free for the solver to choose. Faults are reported by [`assemble`](Self::assemble).
///
/// # Panics
///
/// Methods may panic if they are given a body, a marker or a joint of another mechanism.
#[derive(Clone)]
pub struct Mechanism {
    is_planar: bool,
    /// Where each body roughly is.
    starts: Vec<Isometry3<f64>>,
    markers: Vec<(Body, Triple)>,
    hints: Vec<(Marker, Vector3<f64>)>,
    ties: Vec<Tie>,
    masses: Vec<(Body, Mass)>,
    loads: Vec<Load>,
    gravity: Triple,
    strains: Vec<Term>,
    postures: Vec<Posture>,
}

impl Mechanism {
    /// A mechanism in space.
    pub fn spatial() -> Self {
        let (markers, hints, ties, masses, loads, strains, postures) = Default::default();
        let (starts, gravity) = (vec![Isometry3::identity()], Triple::zero());
        Self { is_planar: false, starts, markers, hints, ties, masses, loads, gravity, strains, postures }
    }

    /// One whose bodies move in the xy plane and turn about z. Its joints ignore z, so parts may lie in layers.
    pub fn planar() -> Self {
        Self { is_planar: true, ..Self::spatial() }
    }

    /// Adds a body, which starts with the coordinates of the world.
    pub fn body(&mut self) -> Body {
        self.body_at(Isometry3::identity())
    }

    /// Adds a body that starts at about this place.
    pub fn body_at(&mut self, start: Isometry3<f64>) -> Body {
        self.starts.push(start);
        Body(self.starts.len() - 1)
    }

    /// Marks a point of a body, in the body's own coordinates.
    pub fn marker(&mut self, body: Body, at: impl Coordinates) -> Marker {
        self.markers.push((body, Triple::new(at)));
        Marker(self.markers.len() - 1)
    }

    /// Says roughly where a marker is once it is assembled. That chooses among the ways in which a loop can close.
    pub fn hint(&mut self, marker: Marker, near: impl Coordinates) {
        self.hints.push((marker, Triple::new(near).start()));
    }

    fn tie(&mut self, tie: Tie) -> Constraint {
        self.ties.push(tie);
        Constraint(self.ties.len() - 1)
    }

    /// Joins the bodies of two markers there. Its angle, its travel and its loads are those of the second body against the first.
    pub fn join(&mut self, joint: Joint, a: Marker, b: Marker) -> Constraint {
        self.tie(Tie::Joint(joint, [a, b]))
    }

    /// A revolute joint about z.
    pub fn pin(&mut self, a: Marker, b: Marker) -> Constraint {
        self.join(Joint::revolute([0.0, 0.0, 1.0]), a, b)
    }

    /// Sets the angle or the travel of a joint, or the length of a distance joint.
    pub fn drive(&mut self, joint: Constraint, drive: Drive) -> Constraint {
        self.tie(Tie::Driver(joint, drive))
    }

    /// Keeps two smooth surfaces touching from outside, and lets them slide.
    ///
    /// Each is a formula in its body's coordinates that is positive inside, with a marker near where it touches at the start.
    /// The contact can pull as well as push, which the sign of its [`effort`](Pose::effort) tells.
    pub fn contact(
        &mut self,
        (a, surface): (Marker, impl FnOnce([Term; 3]) -> Term),
        (b, other): (Marker, impl FnOnce([Term; 3]) -> Term),
    ) -> Constraint {
        let surfaces = [Surface::new(self, a, surface), Surface::new(self, b, other)];
        self.tie(Tie::Contact(Box::new(surfaces)))
    }

    /// Adds a strain energy, which makes bodies flexible. It is a formula in [free](Term::free) amplitudes that also appear in the
    /// coordinates of markers. The mechanism then rests where this energy, less the work of its loads, is least.
    pub fn strain(&mut self, energy: Term) {
        self.strains.push(energy);
    }

    /// Uses the freedoms that are left to make something least. The formula can ask where each marker is.
    pub fn minimize(&mut self, formula: impl Fn(&dyn Fn(Marker) -> [Term; 3]) -> Term + Send + Sync + 'static) {
        self.postures.push(Arc::new(formula));
    }

    /// Adds to the mass of a body.
    pub fn mass(&mut self, body: Body, mass: Mass) {
        self.masses.push((body, mass));
    }

    /// Sets the acceleration of gravity.
    pub fn gravity(&mut self, acceleration: impl Coordinates) {
        self.gravity = Triple::new(acceleration);
    }

    /// Applies a force at a marker. Its direction is fixed in the world.
    pub fn force(&mut self, marker: Marker, force: impl Coordinates) {
        self.loads.push(Load::Force(marker, Triple::new(force)));
    }

    /// Applies a torque to a body. Its axis is fixed in the world.
    pub fn torque(&mut self, body: Body, torque: [impl Into<Term>; 3]) {
        self.loads.push(Load::Torque(body, Triple::new(torque)));
    }
}

impl std::fmt::Debug for Mechanism {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Mechanism")
            .field("bodies", &self.starts.len())
            .field("joints", &self.ties.len())
            .finish_non_exhaustive()
    }
}
