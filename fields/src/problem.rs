//! The equations, their supports and loads, and what is asked of their solutions.
//!
//! A temperature is treated as a displacement with one component, so that one set of formulas serves both.

use crate::field::State;
use crate::grid::Leaf;
use crate::{Mat3, Vec3};

/// Each piece of the boundary has one bit for each condition.
pub const MOST_CONDITIONS: usize = 63;
/// The last bit marks the softer side of an interface, which is held to the other as if that were a support.
pub(crate) const JOINT: u64 = 1 << MOST_CONDITIONS;

/// How the stress, or the opposite of the heat flux, follows from the gradient.
#[derive(Clone, Copy, Debug)]
pub enum Law {
    /// Hooke's law.
    Elastic {
        /// Young's modulus.
        young: f64,
        /// Poisson's ratio.
        poisson: f64,
        /// Whether the solid is a thin sheet. Otherwise a 2D solid is in plane strain.
        is_plane_stress: bool,
    },
    /// Fourier's law, with this conductivity.
    Conducting(f64),
}

impl Law {
    /// The factors of the trace times the identity, of the gradient, and of its transpose.
    #[inline]
    pub(crate) fn factors(&self) -> [f64; 3] {
        match *self {
            Self::Elastic { young, poisson, is_plane_stress } => {
                let shear = 0.5 * young / (1.0 + poisson);
                [2.0 * shear * poisson / (1.0 - poisson * if is_plane_stress { 1.0 } else { 2.0 }), shear, shear]
            }
            Self::Conducting(conductivity) => [0.0, conductivity, 0.0],
        }
    }

    /// The greatest stress along a unit strain.
    pub(crate) fn stiffness(&self) -> f64 {
        let [trace, own, transpose] = self.factors();
        trace.max(0.0) + own + transpose
    }

    /// A row for each component.
    #[inline]
    pub(crate) fn stress(&self, gradient: &Mat3) -> Mat3 {
        let [trace, own, transpose] = self.factors();
        let mut stress = gradient * own + gradient.transpose() * transpose;
        let axes = if matches!(self, Self::Elastic { is_plane_stress: true, .. }) { 2 } else { 3 };
        (0..axes).for_each(|axis| stress[(axis, axis)] += trace * gradient.trace());
        stress
    }
}

/// What happens on a part of the boundary.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    /// These components have this value.
    Fixed([bool; 3], f64),
    /// A total force or heat, spread evenly.
    Total(Vec3),
    /// A force or a heat that enters through each unit of area.
    Flux(Vec3),
    /// A pressure on the solid.
    Pressure(f64),
    /// Heat leaves by a coefficient times the excess over an ambient temperature.
    Convection([f64; 2]),
}

/// A support or a load.
#[derive(Clone, Debug)]
pub struct Condition {
    /// It acts only inside this closed box.
    pub within: Option<[Vec3; 2]>,
    /// Whether it acts only on the faces that have its bit among their tags.
    pub is_tagged: bool,
    /// What it does.
    pub action: Action,
    /// The load case that it belongs to, or none for all.
    pub case: Option<usize>,
}

/// A force or a heat on each unit of mass.
#[derive(Clone, Debug)]
pub struct Body {
    /// Its value at the origin.
    pub constant: Vec3,
    /// Its derivative by the point.
    pub gradient: Mat3,
    /// The load case that it belongs to, or none for all.
    pub case: Option<usize>,
}

/// What a region is made of.
#[derive(Clone, Copy, Debug)]
pub struct Material {
    /// Its law. All the laws of a problem are of one kind.
    pub law: Law,
    /// Its mass per unit of volume.
    pub density: f64,
}

/// Equations on a solid.
#[derive(Clone, Debug)]
pub struct Problem {
    /// What it is made of. There is at least one.
    pub materials: Vec<Material>,
    /// What happens on the boundary. The rest is free, or insulated.
    pub conditions: Vec<Condition>,
    /// What happens inside.
    pub bodies: Vec<Body>,
}

impl Problem {
    #[inline]
    pub(crate) fn material(&self, leaf: &Leaf) -> &Material {
        &self.materials[usize::from(leaf.cell.material)]
    }

    #[inline]
    pub(crate) fn law(&self, leaf: &Leaf) -> &Law {
        &self.material(leaf).law
    }

    pub(crate) fn is_elastic(&self) -> bool {
        matches!(self.materials[0].law, Law::Elastic { .. })
    }

    pub(crate) fn components(&self, dimension: usize) -> usize {
        if self.is_elastic() { dimension } else { 1 }
    }
}

/// A point, with the number of the material that holds it.
pub type Spot = (u8, Vec3);

/// A number that follows from a solution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// The work of the loads of a case. For heat, only the sources count.
    Compliance(usize),
    /// The energy of a case, which stands for its field as a whole. It has no derivatives.
    Field(usize),
    /// In a case and at a point: one component, or with none the length.
    Value(usize, Spot, Option<usize>),
    /// The greatest von Mises stress in a case.
    Peak(usize),
    /// The norm with this power of that stress over the boundary, which is smooth. It is not divided by the area.
    Norm(usize, i32),
    /// A natural frequency, counted from 0.
    Frequency(usize),
}

/// Why there is no solution.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The condition with this number acts on nothing.
    #[error("it selects no boundary")]
    Unselected(usize),
    /// The solid, or a piece of it that carries a load, is not held.
    #[error("it is free to {motion}")]
    NotHeld {
        /// A point of the piece, if there are several.
        piece: Option<Vec3>,
        /// How it can move.
        motion: &'static str,
    },
    /// A goal asks about a point that no cell holds.
    #[error("the point is outside the part")]
    Outside(Vec3),
    /// The grid would take about this many bytes.
    #[error("the grid would take about {:.1} GB", .0 / 1e9)]
    TooLarge(f64),
    /// Conjugate gradients did not converge.
    #[error("the equations are too large to factorise, and too stiff to solve by iteration")]
    Stalled,
    /// The equations could not be factorised.
    #[error("the equations are singular: some of the part is much thinner than the grid's cells")]
    Singular,
}

/// What acts on one condition's boundary in one solution.
#[derive(Clone, Copy, Default)]
pub(crate) struct Push {
    pub traction: Vec3,
    pub pressure: f64,
    /// The value of the fixed components.
    pub held: f64,
    /// Whether the traction falls as the area grows.
    pub is_spread: bool,
}

/// The right-hand side of one solution.
#[derive(Clone, Default)]
pub(crate) struct Load {
    pub pushes: Vec<Push>,
    pub constant: Vec3,
    pub gradient: Mat3,
    /// For a mode, the force on a unit of mass for each unit of displacement.
    pub inertia: f64,
}

/// All that acts at one point of the boundary.
#[derive(Default)]
pub(crate) struct Contact {
    /// 1 for each component that is fixed.
    pub mask: Vec3,
    pub held: Vec3,
    pub traction: Vec3,
    pub pressure: f64,
    /// The coefficient of convection.
    pub transfer: f64,
    is_joint: bool,
}

/// The conditions whose bits are set.
pub(crate) fn bits(mask: u64) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(mask & !JOINT), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}

impl Load {
    pub fn none(problem: &Problem) -> Self {
        Self { pushes: vec![Push::default(); problem.conditions.len()], ..Self::default() }
    }

    /// What acts inside the solid in a case.
    pub fn of_bodies(problem: &Problem, case: usize) -> Self {
        let bodies = || problem.bodies.iter().filter(|body| body.case.is_none_or(|own| own == case));
        let (constant, gradient) = (bodies().map(|own| own.constant).sum(), bodies().map(|own| own.gradient).sum());
        Self { constant, gradient, ..Self::none(problem) }
    }

    /// All that acts in a case, given the area of each condition.
    pub fn of(problem: &Problem, case: usize, areas: &[f64]) -> Self {
        let still = Push::default();
        let push = |(condition, area): (&Condition, &f64)| match condition.action {
            _ if condition.case.is_some_and(|own| own != case) => still,
            Action::Fixed(_, held) => Push { held, ..still },
            Action::Total(total) => Push { traction: total / *area, is_spread: true, ..still },
            Action::Flux(traction) => Push { traction, ..still },
            Action::Pressure(pressure) => Push { pressure, ..still },
            Action::Convection([coefficient, ambient]) => Push { traction: Vec3::x() * coefficient * ambient, ..still },
        };
        Self { pushes: problem.conditions.iter().zip(areas).map(push).collect(), ..Self::of_bodies(problem, case) }
    }

    pub fn has_body(&self) -> bool {
        self.constant != Vec3::zeros() || self.gradient != Mat3::zeros()
    }

    pub fn acts_on(&self, conditions: u64) -> bool {
        let acts = |push: &Push| push.traction != Vec3::zeros() || push.pressure != 0.0 || push.held != 0.0;
        bits(conditions).any(|index| acts(&self.pushes[index]))
    }

    #[inline]
    pub fn body(&self, point: &Vec3) -> Vec3 {
        self.constant + self.gradient * point
    }

    /// Where several conditions fix a component, the last one counts. A load on such a component goes into the support.
    pub fn contact(&self, problem: &Problem, conditions: u64) -> Contact {
        let is_joint = conditions & JOINT != 0;
        let mut contact = Contact { is_joint, mask: Vec3::repeat(f64::from(is_joint)), ..Contact::default() };
        for index in bits(conditions) {
            let push = &self.pushes[index];
            contact.traction += push.traction;
            contact.pressure += push.pressure;
            match problem.conditions[index].action {
                Action::Fixed(axes, _) => (0..3)
                    .filter(|&axis| axes[axis])
                    .for_each(|axis| (contact.mask[axis], contact.held[axis]) = (1.0, push.held)),
                Action::Convection([coefficient, _]) => contact.transfer += coefficient,
                _ => {}
            }
        }
        contact.traction = contact.free(&contact.traction);
        contact.transfer *= 1.0 - contact.mask.x;
        contact
    }
}

impl Contact {
    /// By how much a value misses its fixed components.
    #[inline]
    pub fn slip(&self, state: &State) -> Vec3 {
        (state.value - if self.is_joint { state.beyond } else { self.held }).component_mul(&self.mask)
    }

    /// The components of a vector that are not fixed.
    #[inline]
    pub fn free(&self, vector: &Vec3) -> Vec3 {
        vector - vector.component_mul(&self.mask)
    }

    #[inline]
    pub fn applied(&self, normal: &Vec3) -> Vec3 {
        self.traction - self.free(normal) * self.pressure
    }
}
