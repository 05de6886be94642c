//! A mechanism's equations in one choice of coordinates.

use std::ops::Range;

use nalgebra::{Isometry3, Point3, Vector3};

use super::joint::{Kind, Meeting, Rows, Tie, contact_rows};
use super::{Body, Drive, Joint, Marker, Mechanism};
use crate::space::{Axes, Frame, Triple};
use crate::term::{self, Unit};
use crate::{Constraint, SolveError, System, Term};

/// A body's angle is weighed as if it were no smaller than this share of a usual one.
const SMALLEST: f64 = 0.05;

pub(super) struct Layout {
    pub mechanism: Mechanism,
    pub frames: Vec<Frame>,
    pub system: System,
    /// Those of each joint, driver and contact. A joint of the spanning tree has none.
    pub rows: Vec<Range<usize>>,
    /// For each tie: a driver's own rate when it moves alone, or a contact's spare unknown.
    pub spares: Vec<Term>,
    /// The factor on the rates of all drivers, which is 1 unless one moves alone.
    pub pace: Term,
    /// Where a marker is dragged to.
    pub target: Triple,
    /// For each joint, the drivers of its angle and of its travel.
    pub drivers: Vec<[Option<Constraint>; 2]>,
    clock: Term,
}

impl Mechanism {
    pub(super) fn ground(&self) -> Frame {
        let (pivot, place) = (Triple::zero(), Triple::zero());
        Frame { axes: Axes::identity(), angle: self.is_planar.then(|| 0.0.into()), pivot, place }
    }

    /// The middle of each body's markers and their distance from it, and the usual such distance.
    pub(super) fn extents(&self) -> (Vec<(Vector3<f64>, f64)>, f64) {
        let mut points = vec![Vec::new(); self.starts.len()];
        for (body, point) in &self.markers {
            points[body.0].push(if self.is_planar { point.flat() } else { point.clone() }.start());
        }
        let extent = |points: Vec<Vector3<f64>>| {
            let middle = points.iter().sum::<Vector3<f64>>() / points.len().max(1) as f64;
            (middle, points.iter().map(|point| (point - middle).norm()).fold(0.0, f64::max))
        };
        let extents: Vec<_> = points.into_iter().map(extent).collect();
        let lengths = self.ties.iter().filter_map(|tie| match tie {
            Tie::Joint(Joint { kind: Kind::Distance(length), .. }, _) => Some(0.5 * length.start()),
            _ => None,
        });
        let mut sizes: Vec<f64> =
            extents.iter().map(|own| own.1).chain(lengths).filter(|own| own.is_normal()).collect();
        sizes.sort_by(f64::total_cmp);
        let farthest = extents.iter().map(|own| own.0.norm()).fold(0.0, f64::max);
        (extents, sizes.get(sizes.len() / 2).copied().unwrap_or(if farthest > 0.0 { farthest } else { 1.0 }))
    }

    /// A frame with unknowns of its own, weighted so that a turn counts for as much as it moves the body's markers.
    pub(super) fn free_frame(
        &self,
        start: &Isometry3<f64>,
        (middle, size): (Vector3<f64>, f64),
        system: &mut System,
    ) -> Frame {
        let (pivot, at) = (Triple::plain(middle), start * Point3::from(middle));
        let place = Triple([0, 1, 2].map(|i| Term::free(at[i])));
        let weight =
            system.reach.map_or(1.0, |reach| if size > 0.0 { (size / reach).max(SMALLEST).powi(2) } else { 1.0 });
        if self.is_planar {
            let way = start.rotation * Vector3::x();
            return Frame::in_plane(Term::unknown(way.y.atan2(way.x), Unit::Radian, weight), &pivot, &place);
        }
        Frame { axes: free_turn(&start.rotation, weight, system), angle: None, pivot, place }
    }

    pub(super) fn joint(&self, constraint: Constraint) -> Option<(&Joint, [&(Body, Triple); 2])> {
        let Tie::Joint(joint, markers) = &self.ties[constraint.0] else { return None };
        Some((joint, markers.map(|marker| &self.markers[marker.0])))
    }

    /// The drivers of each joint, if nothing is at fault.
    fn vet(&self) -> Result<Vec<[Option<Constraint>; 2]>, SolveError> {
        let mut drivers = vec![[None; 2]; self.ties.len()];
        for (index, tie) in self.ties.iter().enumerate() {
            let alone = "it joins a body to itself";
            let fault = match tie {
                Tie::Joint(joint, [a, b]) => {
                    joint.fault(self.is_planar).or((self.markers[a.0].0 == self.markers[b.0].0).then_some(alone))
                }
                Tie::Contact(surfaces) => (surfaces[0].body == surfaces[1].body).then_some(alone),
                Tie::Driver(joint, drive) => {
                    let slot = usize::from(!drive.is_angle);
                    match self.joint(*joint).filter(|own| own.0.freedoms(self.is_planar)[slot]) {
                        None => Some(
                            [
                                "its joint has no angle to drive; in space, a ball has none",
                                "its joint has no travel to drive",
                            ][slot],
                        ),
                        Some(_) => drivers[joint.0][slot]
                            .replace(Constraint(index))
                            .map(|_| "its joint has such a driver already"),
                    }
                }
            };
            if let Some(cause) = fault {
                return Err(SolveError::invalid(Constraint(index), cause));
            }
        }
        let numbers = self.markers.iter().map(|own| own.1.start()).chain(self.hints.iter().map(|own| own.1));
        let starts = self.starts.iter().map(|own| (own * Point3::new(1.0, 1.0, 1.0)).coords);
        match numbers.chain(starts).all(|own| own.norm_squared().is_finite()) {
            true => Ok(drivers),
            false => Err(SolveError::invalid(None, "the coordinates of a point are not finite")),
        }
    }
}

/// The rotation of an unknown quaternion, whose row goes into the system.
pub(super) fn free_turn(start: &nalgebra::UnitQuaternion<f64>, weight: f64, system: &mut System) -> Axes {
    // A quaternion changes by half the angle.
    let parts = [start.w, start.i, start.j, start.k].map(|own| Term::unknown(own, Unit::Radian, 4.0 * weight));
    system.push(None, Unit::Ratio, [parts.iter().map(|own| own * own).sum::<Term>() - 1.0]);
    Axes::of_quaternion(&parts)
}

impl Layout {
    /// One in absolute coordinates.
    pub fn new(mechanism: &Mechanism) -> Result<Self, SolveError> {
        let (drivers, (extents, reach)) = (mechanism.vet()?, mechanism.extents());
        let mut system = System { reach: Some(reach), ..System::new() };
        let moving = mechanism
            .starts
            .iter()
            .zip(extents)
            .skip(1)
            .map(|(start, extent)| mechanism.free_frame(start, extent, &mut system));
        let spare = |tie: &Tie| {
            if matches!(tie, Tie::Contact(_)) { Term::unknown(0.0, Unit::Ratio, 1.0) } else { Term::dimension(0.0) }
        };
        let layout = Self {
            mechanism: mechanism.clone(),
            frames: [mechanism.ground()].into_iter().chain(moving).collect(),
            system,
            rows: Vec::new(),
            spares: mechanism.ties.iter().map(spare).collect(),
            pace: Term::dimension(1.0),
            target: Triple([0.0; 3].map(Term::dimension)),
            drivers,
            clock: Term::leaf(term::Kind::Clock, 0.0),
        };
        layout.with_rows(&vec![false; mechanism.ties.len()])
    }

    /// The same in other coordinates, in which some joints hold by themselves.
    pub fn reframed(&self, frames: Vec<Frame>, system: System, is_in_tree: &[bool]) -> Result<Self, SolveError> {
        let (mechanism, spares, drivers) = (self.mechanism.clone(), self.spares.clone(), self.drivers.clone());
        let (pace, target, clock) = (self.pace.clone(), self.target.clone(), self.clock.clone());
        Self { mechanism, frames, system, rows: Vec::new(), spares, pace, target, drivers, clock }.with_rows(is_in_tree)
    }

    fn with_rows(mut self, is_in_tree: &[bool]) -> Result<Self, SolveError> {
        for (index, &is_in_tree) in is_in_tree.iter().enumerate() {
            let (constraint, first) = (Constraint(index), self.system.rows.len());
            let rows =
                if is_in_tree { Rows::new() } else { self.rows_of(constraint, &|frame, _| frame.clone(), &0.0.into()) };
            rows.into_iter().for_each(|(unit, term)| self.system.push(constraint, unit, [term]));
            self.rows.push(first..self.system.rows.len());
        }
        let of_frames = self.frames.iter().flat_map(|frame| frame.axes.0.iter().chain([&frame.place]));
        let triples = of_frames.chain(self.mechanism.markers.iter().map(|own| &own.1)).chain([&self.target]);
        self.system.others.extend(triples.flat_map(|triple| triple.0.clone()).chain([self.pace.clone()]));
        let postures = self.mechanism.postures.iter().map(|formula| formula(&|marker| self.position(marker).0));
        self.system.energy = postures.chain(self.potential()?).reduce(|a, b| a + b);
        self.system.action = Some(self.action());
        // A mass may be read, and set, even on a body that never accelerates.
        self.system.others.extend(self.mechanism.masses.iter().flat_map(|own| own.1.terms()));
        Ok(self)
    }

    pub fn position(&self, marker: Marker) -> Triple {
        let (body, point) = &self.mechanism.markers[marker.0];
        self.frames[body.0].point(point)
    }

    pub fn meeting(&self, joint: Constraint, displace: &dyn Fn(&Frame, &Triple) -> Frame) -> Option<(&Joint, Meeting)> {
        let (joint, [(a, point), (b, other)]) = self.mechanism.joint(joint)?;
        Some((joint, Meeting::new(joint, [&self.frames[a.0], &displace(&self.frames[b.0], other)], [point, other])))
    }

    /// What a driver asks for, as time passes.
    pub fn driven(&self, driver: Constraint, Drive { value, rates: [rate, acceleration], .. }: &Drive) -> Term {
        value + &self.clock * (&self.pace * rate + &self.spares[driver.0] + 0.5 * acceleration * &self.clock)
    }

    /// The rows of a tie. For its loads, `displace` moves the second body about its point, and `excess` adds to what it sets.
    pub fn rows_of(&self, constraint: Constraint, displace: &dyn Fn(&Frame, &Triple) -> Frame, excess: &Term) -> Rows {
        let (joint, target) = match &self.mechanism.ties[constraint.0] {
            Tie::Contact(surfaces) => {
                let second = displace(&self.frames[surfaces[1].body.0], &surfaces[1].point);
                return contact_rows(surfaces, [&self.frames[surfaces[0].body.0], &second], &self.spares[constraint.0]);
            }
            Tie::Joint(..) => (constraint, None),
            Tie::Driver(joint, drive) => (*joint, Some((drive.is_angle, self.driven(constraint, drive) + excess))),
        };
        let Some((joint, meeting)) = self.meeting(joint, displace) else { return Rows::new() };
        match (target, &joint.kind) {
            (Some((true, target)), _) => vec![(Unit::Radian, (meeting.angle() - target).wrapped())],
            (Some((_, target)), Kind::Distance(_)) => vec![meeting.distance_row(&target)],
            (Some((_, target)), _) => vec![(Unit::Length, meeting.travel(joint) - target)],
            (None, Kind::Distance(_)) if self.drivers[constraint.0][1].is_some() => Rows::new(),
            (None, Kind::Distance(length)) => vec![meeting.distance_row(&(length + excess))],
            (None, _) => meeting.rows(joint),
        }
    }

    /// The system with more rows that pull the hinted markers to their places, if there are any.
    pub fn hinted(&self) -> Option<System> {
        let mut system = System { energy: None, ..self.system.clone() };
        for (marker, place) in &self.mechanism.hints {
            let gap = &self.position(*marker) - &Triple::plain(*place);
            system.push(None, Unit::Length, gap.0.into_iter().take(3 - usize::from(self.mechanism.is_planar)));
        }
        (!self.mechanism.hints.is_empty()).then_some(system)
    }
}
