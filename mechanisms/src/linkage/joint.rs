//! Joints, drivers and contacts, and their rows.
//!
//! A joint gives each of its bodies a point and axes f, g, h, of which h is the joint's own. The usual rows, such as `f₁·h₂`, also
//! vanish half a turn away. These do not: angles are taken by `atan2`, and a tilt is divided by `1 + h₁·h₂`.

use super::{Body, Marker, Mechanism};
use crate::space::{Axes, Frame, Triple};
use crate::term::Unit;
use crate::{Constraint, Coordinates, Term};

/// Two unit axes whose sum is shorter are opposite, and are taken to be half a turn about f apart.
const OPPOSED: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Spherical,
    Universal,
    Revolute,
    Cylindrical,
    Prismatic,
    Distance(Term),
}

/// A kind of joint, with its axis in the coordinates of its bodies.
#[derive(Clone, Debug)]
pub struct Joint {
    pub(super) kind: Kind,
    pub(super) axes: [Triple; 2],
}

impl Joint {
    fn new(kind: Kind, axis: impl Coordinates) -> Self {
        let axis = Triple::new(axis);
        Self { kind, axes: [axis.clone(), axis] }
    }

    /// A ball joint. In the plane it is a pin.
    pub fn spherical() -> Self {
        Self::new(Kind::Spherical, [0.0, 0.0, 1.0])
    }

    /// A cross whose two pins lie along these axes, one in each body.
    pub fn universal(pin: impl Coordinates, other_pin: impl Coordinates) -> Self {
        Self::new(Kind::Universal, pin).with_second_axis(other_pin)
    }

    /// A hinge.
    pub fn revolute(axis: impl Coordinates) -> Self {
        Self::new(Kind::Revolute, axis)
    }

    /// A hinge that also slides along its axis.
    pub fn cylindrical(axis: impl Coordinates) -> Self {
        Self::new(Kind::Cylindrical, axis)
    }

    /// A slide that does not turn.
    pub fn prismatic(axis: impl Coordinates) -> Self {
        Self::new(Kind::Prismatic, axis)
    }

    /// A rod with a ball at each end.
    pub fn distance(length: impl Into<Term>) -> Self {
        Self::new(Kind::Distance(length.into()), [0.0, 0.0, 1.0])
    }

    /// Gives the axis in the coordinates of the second body, where those differ. The joint's angle is then 0 where that body is
    /// turned from the first by the least turn that lines up the two axes.
    #[must_use]
    pub fn with_second_axis(self, axis: impl Coordinates) -> Self {
        let [first, _] = self.axes;
        Self { axes: [first, Triple::new(axis)], ..self }
    }

    /// The axes f, g, h in each body. The second are the first after the least turn that takes one h to the other.
    pub(super) fn triads(&self) -> [Axes; 2] {
        let first = Axes::along(&self.axes[0]);
        let (Axes([f, _, from]), to) = (&first, self.axes[1].unit());
        let sum = from + &to;
        let f = if sum.start().norm() < OPPOSED {
            f - &to.times(to.dot(f))
        } else {
            f - &sum.times(2.0 * to.dot(f) / sum.dot(&sum))
        };
        let is_same = self.axes[0].0.iter().zip(&self.axes[1].0).all(|(a, b)| a.identity() == b.identity());
        [first.clone(), if is_same { first } else { Axes([f.unit(), to.cross(&f.unit()), to]) }]
    }

    /// Whether it turns about its axis, and whether it has a travel.
    pub(super) fn freedoms(&self, is_planar: bool) -> [bool; 2] {
        match self.kind {
            Kind::Spherical => [is_planar, false],
            Kind::Universal => [false, false],
            Kind::Revolute => [true, false],
            Kind::Cylindrical => [true, true],
            Kind::Prismatic | Kind::Distance(_) => [false, true],
        }
    }

    /// What is wrong with it.
    pub(super) fn fault(&self, is_planar: bool) -> Option<&'static str> {
        let axes = self.axes.each_ref().map(Triple::start);
        match &self.kind {
            _ if !axes.iter().all(|axis| axis.norm().is_normal()) => Some("its axis must be finite and not zero"),
            Kind::Distance(length) if length.start() <= 0.0 => Some("its length must be positive"),
            Kind::Universal | Kind::Cylindrical if is_planar => Some("a planar mechanism has no such joint"),
            Kind::Revolute if is_planar && axes.iter().any(|axis| axis.xy().norm() > 0.0 || axis.z < 0.0) => {
                Some("in a planar mechanism its axis must be +z")
            }
            Kind::Prismatic if is_planar && axes.iter().any(|axis| axis.z != 0.0) => {
                Some("in a planar mechanism its axis must lie in the plane")
            }
            _ => None,
        }
    }
}

/// What a driver sets, and how fast that changes.
#[derive(Clone, Debug)]
pub struct Drive {
    pub(super) is_angle: bool,
    /// In radians, if it is an angle.
    pub(super) value: Term,
    pub(super) rates: [Term; 2],
}

impl Drive {
    /// The angle of a joint, in degrees.
    pub fn angle(degrees: impl Into<Term>) -> Self {
        Self { is_angle: true, ..Self::travel(degrees.into().to_radians()) }
    }

    /// How far the second marker is from the first along the joint's axis, or the length of a distance joint.
    pub fn travel(distance: impl Into<Term>) -> Self {
        Self { is_angle: false, value: distance.into(), rates: [0.0.into(), 0.0.into()] }
    }

    /// Sets its rate. That of an angle is in radians per unit of time.
    #[must_use]
    pub fn rate(self, rate: impl Into<Term>) -> Self {
        let [_, acceleration] = self.rates;
        Self { rates: [rate.into(), acceleration], ..self }
    }

    /// Sets the rate of its rate.
    #[must_use]
    pub fn acceleration(self, acceleration: impl Into<Term>) -> Self {
        let [rate, _] = self.rates;
        Self { rates: [rate, acceleration.into()], ..self }
    }
}

/// One side of a contact. The point at which it touches is unknown.
#[derive(Clone, Debug)]
pub(super) struct Surface {
    pub body: Body,
    pub point: Triple,
    /// To first order, how far that point is inside.
    depth: Term,
    outward: Triple,
}

impl Surface {
    pub fn new(mechanism: &Mechanism, near: Marker, formula: impl FnOnce([Term; 3]) -> Term) -> Self {
        let (body, start) = &mechanism.markers[near.0];
        let is_flat = |axis: usize| mechanism.is_planar && axis == 2;
        let point =
            Triple(std::array::from_fn(
                |i| if is_flat(i) { start.0[i].clone() } else { Term::free(start.0[i].start()) },
            ));
        let value = formula(point.0.clone());
        let gradient =
            Triple(std::array::from_fn(|i| if is_flat(i) { 0.0.into() } else { value.partial(&point.0[i]) }));
        Self { body: *body, point, depth: value / gradient.norm(), outward: gradient.unit().times(-1.0) }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Tie {
    Joint(Joint, [Marker; 2]),
    Driver(Constraint, Drive),
    Contact(Box<[Surface; 2]>),
}

/// The two sides of a joint, in the world.
pub(super) struct Meeting {
    /// From the first point to the second.
    gap: Triple,
    axes: [Axes; 2],
    /// In the plane, the angle of the second body less that of the first.
    turn: Option<Term>,
}

pub(super) type Rows = Vec<(Unit, Term)>;

fn rows_of(unit: Unit, terms: impl IntoIterator<Item = Term>) -> impl Iterator<Item = (Unit, Term)> {
    terms.into_iter().map(move |term| (unit, term))
}

impl Meeting {
    pub fn new(joint: &Joint, frames: [&Frame; 2], points: [&Triple; 2]) -> Self {
        let (gap, turn) = (
            &frames[1].point(points[1]) - &frames[0].point(points[0]),
            frames[1].angle.as_ref().zip(frames[0].angle.as_ref()),
        );
        let triads = joint.triads();
        Self {
            gap: if turn.is_some() { gap.flat() } else { gap },
            axes: [0, 1].map(|i| frames[i].axes.times(&triads[i])),
            turn: turn.map(|(second, first)| second - first),
        }
    }

    /// In radians. It is 0 where the axes f of the two bodies agree.
    pub fn angle(&self) -> Term {
        let [Axes([f, g, _]), Axes([other, ..])] = &self.axes;
        self.turn.clone().unwrap_or_else(|| g.dot(other).atan2(f.dot(other)))
    }

    pub fn travel(&self, joint: &Joint) -> Term {
        if matches!(joint.kind, Kind::Distance(_)) { self.gap.norm() } else { self.axes[0].0[2].dot(&self.gap) }
    }

    /// The square is divided by a constant, so the least change is the same whether or not the length is free.
    pub fn distance_row(&self, length: &Term) -> (Unit, Term) {
        (Unit::Length, (self.gap.dot(&self.gap) - length.powi(2)) / (2.0 * length.start().max(0.0)))
    }

    pub fn rows(&self, joint: &Joint) -> Rows {
        let ([Axes([f, g, h]), Axes([_, _, other])], gap, is_planar) = (&self.axes, &self.gap, self.turn.is_some());
        let together = || rows_of(Unit::Length, gap.0[..3 - usize::from(is_planar)].to_vec());
        let tilts = || rows_of(Unit::Ratio, [f, g].map(|own| 2.0 * own.dot(other) / (1.0 + h.dot(other))));
        let in_line = || rows_of(Unit::Length, [f, g].map(|own| own.dot(gap))).chain(tilts());
        match &joint.kind {
            Kind::Distance(length) => vec![self.distance_row(length)],
            Kind::Prismatic if is_planar => {
                vec![(Unit::Length, h.wedge(gap)), (Unit::Radian, h.wedge(other).atan2(h.dot(other)))]
            }
            Kind::Revolute if !is_planar => together().chain(tilts()).collect(),
            Kind::Spherical | Kind::Revolute => together().collect(),
            Kind::Universal => together().chain([(Unit::Ratio, h.dot(other))]).collect(),
            Kind::Cylindrical => in_line().collect(),
            Kind::Prismatic => in_line().chain([(Unit::Radian, self.angle())]).collect(),
        }
    }
}

/// The two points lie on their surfaces and coincide, and the normals are opposed. `spare` is an unknown that makes up for the third
/// row of that. Its factor is positive, so the normals cannot agree instead.
pub(super) fn contact_rows(surfaces: &[Surface; 2], frames: [&Frame; 2], spare: &Term) -> Rows {
    let count = if frames[0].angle.is_some() { 2 } else { 3 };
    let [point, other] = [0, 1].map(|i| frames[i].point(&surfaces[i].point));
    let opposed = &contact_normal(surfaces, frames[0]) + &frames[1].axes.apply(&surfaces[1].outward).times(spare.exp());
    let lengths = surfaces.iter().map(|own| own.depth.clone()).chain((&other - &point).0.into_iter().take(count));
    rows_of(Unit::Length, lengths).chain(rows_of(Unit::Ratio, opposed.0.into_iter().take(count))).collect()
}

/// It points out of the first body.
pub(super) fn contact_normal(surfaces: &[Surface; 2], first: &Frame) -> Triple {
    first.axes.apply(&surfaces[0].outward)
}
