//! Masses and loads, and what they ask of the joints.
//!
//! By the principle of Gibbs and Appell, the force that each coordinate needs is the derivative by its acceleration of
//!
//! ```text
//! S = Σ m c̈·(c̈ / 2 - g) + α·(I α / 2 + ω × I ω) - F·p̈ - T·α
//! ```
//!
//! That holds in any coordinates. The solver finds multipliers λ that cancel it, and the load of a joint is then the work that
//! its rows do, `-λ·δC`, as its second body is displaced.

use super::joint::{Tie, contact_normal};
use super::layout::Layout;
use super::{Body, Marker};
use crate::space::{Axes, Frame, Triple};
use crate::term::Kind;
use crate::{Constraint, Coordinates, SolveError, Term};

/// A mass, its centre, and its inertia about that, in the coordinates of a body.
#[derive(Clone, Debug)]
pub struct Mass {
    mass: Term,
    centre: Triple,
    inertia: Axes,
}

impl Mass {
    /// A mass at a point.
    pub fn new(mass: impl Into<Term>, centre: impl Coordinates) -> Self {
        Self { mass: mass.into(), centre: Triple::new(centre), inertia: Axes([0; 3].map(|_| Triple::zero())) }
    }

    pub(super) fn terms(&self) -> impl Iterator<Item = Term> {
        self.inertia.0.iter().chain([&self.centre]).flat_map(|own| own.0.clone()).chain([self.mass.clone()])
    }

    /// Gives it one moment of inertia about every axis through its centre.
    #[must_use]
    pub fn with_moment(self, moment: impl Into<Term>) -> Self {
        let moment = moment.into();
        Self { inertia: Axes(Axes::identity().0.map(|axis| axis.times(&moment))), ..self }
    }

    /// Gives it a symmetric inertia tensor about its centre. Off the diagonal that is `-∫ρxy`.
    #[must_use]
    pub fn with_tensor(self, rows: [[impl Into<Term>; 3]; 3]) -> Self {
        Self { inertia: Axes(rows.map(Triple::new)), ..self }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Load {
    Force(Marker, Triple),
    Torque(Body, Triple),
}

impl Layout {
    pub fn action(&self) -> Term {
        let mechanism = &self.mechanism;
        let of_mass = |(body, Mass { mass, centre, inertia }): &(Body, Mass)| {
            let frame = &self.frames[body.0];
            let (push, spin) = (frame.point(centre).rate().rate(), frame.spin());
            let [spin, whirl] = [&spin, &spin.rate()].map(|own| frame.axes.transposed().apply(own));
            let torque = &inertia.apply(&whirl).times(0.5) + &spin.cross(&inertia.apply(&spin));
            mass * push.dot(&(&push.times(0.5) - &mechanism.gravity)) + whirl.dot(&torque)
        };
        let of_load = |load: &Load| match load {
            Load::Force(marker, force) => -force.dot(&self.position(*marker).rate().rate()),
            Load::Torque(body, torque) => -torque.dot(&self.frames[body.0].spin().rate()),
        };
        let strains = mechanism.strains.iter().map(|own| own.rate().rate());
        mechanism.masses.iter().map(of_mass).chain(mechanism.loads.iter().map(of_load)).chain(strains).sum()
    }

    /// If anything is flexible, the strain energy less the work of the loads.
    pub fn potential(&self) -> Result<Option<Term>, SolveError> {
        let mechanism = &self.mechanism;
        if mechanism.strains.is_empty() {
            return Ok(None);
        }
        let work = |load: &Load| match load {
            Load::Force(marker, force) => Ok(force.dot(&self.position(*marker))),
            Load::Torque(body, torque) => (self.frames[body.0].angle.as_ref().map(|angle| angle * &torque.0[2]))
                .ok_or_else(|| SolveError::invalid(None, "in space, a flexible mechanism takes forces but no torques")),
        };
        let weight =
            |(body, own): &(Body, Mass)| &own.mass * mechanism.gravity.dot(&self.frames[body.0].point(&own.centre));
        let work = mechanism.loads.iter().map(work).sum::<Result<Term, _>>()?
            + mechanism.masses.iter().map(weight).sum::<Term>();
        Ok(Some(mechanism.strains.iter().cloned().sum::<Term>() - work))
    }

    /// `λ·C` over the rows of a tie, unless it has none.
    fn reaction(
        &self,
        constraint: Constraint,
        displace: &dyn Fn(&Frame, &Triple) -> Frame,
        excess: &Term,
    ) -> Option<Term> {
        let rows = self.rows[constraint.0].clone().zip(self.rows_of(constraint, displace, excess));
        rows.map(|(index, (_, row))| row * Term::leaf(Kind::Multiplier(index), 0.0)).reduce(|a, b| a + b)
    }

    /// The force that a tie puts on its second body, and the torque about its point there.
    pub fn wrench(&self, constraint: Constraint) -> Option<[Triple; 2]> {
        let [shift, turn] = [0; 2].map(|_| Triple([0.0; 3].map(Term::dimension)));
        let displace = |frame: &Frame, point: &Triple| {
            let (axes, angle) = (&frame.axes.0, frame.angle.as_ref().map(|angle| angle + &turn.0[2]));
            let turn = if angle.is_some() { Triple::new((0.0, 0.0, &turn.0[2])) } else { turn.clone() };
            let axes = Axes(axes.each_ref().map(|axis| axis + &turn.cross(axis)));
            Frame { axes, angle, pivot: point.clone(), place: &frame.point(point) + &shift }
        };
        let reaction = self.reaction(self.bearer(constraint), &displace, &0.0.into())?;
        Some([&shift, &turn].map(|own| own.map(|by| -reaction.partial(by))))
    }

    /// The tie that holds the rows of another: a distance joint leaves its row to its driver.
    fn bearer(&self, constraint: Constraint) -> Constraint {
        let is_rod =
            self.mechanism.joint(constraint).is_some_and(|own| matches!(own.0.kind, super::joint::Kind::Distance(_)));
        self.drivers[constraint.0][1].filter(|_| is_rod).unwrap_or(constraint)
    }

    /// What a driver, a distance joint or a contact does to increase its own coordinate.
    pub fn effort(&self, constraint: Constraint) -> Option<Term> {
        let (excess, bearer) = (Term::dimension(0.0), self.bearer(constraint));
        match &self.mechanism.ties[bearer.0] {
            Tie::Contact(surfaces) => {
                Some(self.wrench(bearer)?[0].dot(&contact_normal(surfaces, &self.frames[surfaces[0].body.0])))
            }
            Tie::Joint(joint, _) if !matches!(joint.kind, super::joint::Kind::Distance(_)) => None,
            _ => Some(self.reaction(bearer, &|frame, _| frame.clone(), &excess)?.partial(&excess)),
        }
    }
}
