//! An assembled mechanism: moving it, and reading it.

use std::f64::consts::TAU;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, OnceLock};

use nalgebra::{DMatrix, Isometry3, Matrix3, Rotation3, Vector3};
use shapegrad_primitives::{Bounded, Real};

use super::joint::Tie;
use super::layout::Layout;
use super::{Body, Marker, Mechanism};
use crate::program::Program;
use crate::solver::{Energy, Equations};
use crate::space::Triple;
use crate::{Constraint, Coordinates, Solution, SolveError, Term};

/// A mechanism at one pose. It is a [`Solution`], whose [`set`](Solution::set) moves it.
///
/// Vectors are in the world. A rate or a load is `None` where the joints and drivers do not determine it: a freedom is not driven,
/// redundant joints may share the load in any way, or the pose is singular.
#[derive(Clone)]
pub struct Pose {
    pub(super) layout: Arc<Layout>,
    solution: Solution,
    /// The pose as it was assembled, which angles are counted from.
    first: Arc<Solution>,
    /// For each marker, the energy that drags it; and for each body, a program for its placement.
    drags: Arc<[OnceLock<Arc<Energy>>]>,
    placements: Arc<[OnceLock<Program>]>,
}

type Reading = Bounded<Real>;

impl Mechanism {
    /// Closes all joints, from the rough starts and the hints.
    pub fn assemble(&self) -> Result<Pose, SolveError> {
        let layout = Layout::new(self)?;
        let equations = Arc::new(Equations::new(&layout.system)?);
        let (start, hinted) = (equations.start(), layout.hinted().as_ref().map(Equations::new).transpose()?);
        Ok(Pose::new(layout, Solution::assembled(equations, start, hinted.as_ref(), false)?))
    }
}

impl Pose {
    fn new(layout: Layout, solution: Solution) -> Self {
        let drags = layout.mechanism.markers.iter().map(|_| OnceLock::new()).collect();
        let placements = layout.frames.iter().map(|_| OnceLock::new()).collect();
        Self { layout: Arc::new(layout), first: Arc::new(solution.clone()), solution, drags, placements }
    }

    /// The same pose, solved from now on for the angles and travels of the joints of a spanning tree. A least change is then one
    /// of those and of any free dimensions, where a radian counts as much as the length `radian`, or by default as half a usual link.
    ///
    /// Only the [cut joints](Self::cut_joints) then have loads.
    pub fn in_joint_coordinates(&self, radian: Option<f64>) -> Result<Self, SolveError> {
        if radian.is_some_and(|own| !(own > 0.0 && own.is_finite())) {
            return Err(SolveError::invalid(None, "the length that a radian counts as must be positive"));
        }
        let layout = self.tree(radian)?;
        let equations = Arc::new(Equations::new(&layout.system)?);
        let start = equations.start_from(&self.solution.equations, &self.solution.state);
        Ok(Self::new(layout, Solution::assembled(equations, start, None, false)?.with_dimensions_of(&self.solution)))
    }

    /// The joints and contacts that are held by equations. In joint coordinates, those are the ones that close loops.
    pub fn cut_joints(&self) -> Vec<Constraint> {
        let is_cut = |&index: &usize| {
            !self.layout.rows[index].is_empty() && !matches!(self.layout.mechanism.ties[index], Tie::Driver(..))
        };
        (0..self.layout.rows.len()).filter(is_cut).map(Constraint).collect()
    }

    /// Moves a marker as near to a target as the joints and the drivers allow. On failure nothing changes.
    pub fn drag(&mut self, marker: Marker, target: impl Coordinates) -> Result<(), SolveError> {
        let (layout, target) = (&self.layout, Triple::new(target));
        if !target.start().norm_squared().is_finite() {
            return Err(SolveError::invalid(None, "the target is not finite"));
        }
        let energy = self.drags[marker.0].get_or_init(|| {
            let gap = &layout.position(marker) - &layout.target;
            let term = layout.system.energy.iter().cloned().chain([0.5 * gap.dot(&gap)]).sum();
            Arc::new(Energy::new(&self.solution.equations, &term))
        });
        let mut moved = self.solution.clone();
        moved.retune(&[0, 1, 2].map(|i| (&layout.target.0[i], target.0[i].real())), Some(energy.clone()))?;
        self.solution = moved;
        Ok(())
    }

    /// The same pose, moved by its errors in one of a few ways.
    #[doc(hidden)]
    #[must_use]
    pub fn shaken(&self, seed: usize) -> Self {
        Self { solution: self.solution.shaken(seed), ..self.clone() }
    }

    /// Where a body is, in plain numbers. This is the quick way to draw it.
    pub fn placement(&self, body: Body) -> Isometry3<f64> {
        let program = self.placements[body.0].get_or_init(|| {
            let frame = &self.layout.frames[body.0];
            let terms: Vec<Term> =
                frame.axes.0.iter().cloned().chain([frame.point(&Triple::zero())]).flat_map(|own| own.0).collect();
            self.solution.equations.compile(&terms)
        });
        let numbers: Vec<f64> = program.results(&program.slots(&self.solution.state)).collect();
        let rotation = Rotation3::from_matrix_unchecked(Matrix3::from_column_slice(&numbers[..9]));
        Isometry3::from_parts(Vector3::from_column_slice(&numbers[9..]).into(), rotation.into())
    }

    /// Where a marker is.
    pub fn position(&self, marker: Marker) -> [Reading; 3] {
        self.values(&self.layout.position(marker).0)
    }

    /// Where any point of a body is.
    pub fn position_in(&self, body: Body, point: impl Coordinates) -> [Reading; 3] {
        self.values(&self.layout.frames[body.0].point(&Triple::new(point)).0)
    }

    fn vector(&self, vector: Option<Triple>) -> [Option<Reading>; 3] {
        vector.map_or([None; 3], |own| self.determined_values(&own.0))
    }

    /// The velocity of a marker.
    pub fn velocity(&self, marker: Marker) -> [Option<Reading>; 3] {
        self.vector(Some(self.layout.position(marker).rate()))
    }

    /// The acceleration of a marker.
    pub fn acceleration(&self, marker: Marker) -> [Option<Reading>; 3] {
        self.vector(Some(self.layout.position(marker).rate().rate()))
    }

    /// The angular velocity of a body, in radians per unit of time.
    pub fn spin(&self, body: Body) -> [Option<Reading>; 3] {
        self.vector(Some(self.layout.frames[body.0].spin()))
    }

    /// An angle in degrees, which lay within half a turn of 0 when the mechanism was assembled.
    fn degrees(&self, angle: Term) -> Reading {
        let first = self.first.plain_values(std::slice::from_ref(&angle))[0];
        let angle = match self.layout.mechanism.is_planar {
            true => angle - TAU * (first / TAU).round(),
            false => (angle - first).wrapped() + first,
        };
        self.value(&angle.to_degrees())
    }

    /// The angle of a body of a planar mechanism, in degrees. Whole turns count.
    pub fn heading(&self, body: Body) -> Option<Reading> {
        Some(self.degrees(self.layout.frames[body.0].angle.clone()?))
    }

    /// The angle of a joint that turns, in degrees. In space, unless it is driven, it stays within half a turn of its first value.
    pub fn angle(&self, joint: Constraint) -> Option<Reading> {
        let (own, meeting) = self.layout.meeting(joint, &|frame, _| frame.clone())?;
        match self.layout.drivers[joint.0][0].map(|driver| &self.layout.mechanism.ties[driver.0]) {
            Some(Tie::Driver(_, drive)) => Some(self.value(&drive.value.to_degrees())),
            _ => own.freedoms(self.layout.mechanism.is_planar)[0].then(|| self.degrees(meeting.angle())),
        }
    }

    /// The travel of a joint that slides, or the length of a distance joint.
    pub fn travel(&self, joint: Constraint) -> Option<Reading> {
        let (joint, meeting) = self.layout.meeting(joint, &|frame, _| frame.clone())?;
        joint.freedoms(self.layout.mechanism.is_planar)[1].then(|| self.value(&meeting.travel(joint)))
    }

    /// Where the surfaces of a contact touch.
    pub fn touch(&self, contact: Constraint) -> Option<[Reading; 3]> {
        let Tie::Contact(surfaces) = &self.layout.mechanism.ties[contact.0] else { return None };
        Some(self.values(&self.layout.frames[surfaces[0].body.0].point(&surfaces[0].point).0))
    }

    /// The torque or the force with which a driver, a distance joint or a contact pushes its coordinate up.
    pub fn effort(&self, constraint: Constraint) -> Option<Reading> {
        self.determined(&self.layout.effort(constraint)?)
    }

    /// The force that a joint, a driver or a contact puts on its second body.
    pub fn force(&self, constraint: Constraint) -> [Option<Reading>; 3] {
        self.vector(self.layout.wrench(constraint).map(|[force, _]| force))
    }

    /// The torque that it puts on that body, about its marker.
    pub fn moment(&self, constraint: Constraint) -> [Option<Reading>; 3] {
        self.vector(self.layout.wrench(constraint).map(|[_, moment]| moment))
    }

    /// `√det(K Kᵀ)`, where K maps the rates of the drivers to the velocity of a marker, and `with_turning` to its body's angular
    /// velocity too. With fewer drivers than that has entries, it is `√det(Kᵀ K)`.
    pub fn dexterity(&self, marker: Marker, with_turning: bool) -> Option<Reading> {
        let (layout, mut entries) = (&self.layout, Vec::new());
        let (velocity, spin) =
            (layout.position(marker).rate(), layout.frames[layout.mechanism.markers[marker.0].0.0].spin());
        let split = 3 - usize::from(layout.mechanism.is_planar);
        let rows = [&velocity.0[..split], &spin.0[if with_turning { 6 - 2 * split } else { 3 }..]].concat();
        for driver in layout.drivers.iter().flatten().flatten() {
            let mut alone = self.solution.clone();
            alone.retune(&[(&layout.pace, Real::ZERO), (&layout.spares[driver.0], Real::ONE)], None).ok()?;
            entries.extend(rows.iter().map(|row| alone.determined(row)).collect::<Option<Vec<_>>>()?);
        }
        let matrix =
            DMatrix::from_iterator(rows.len(), entries.len() / rows.len(), entries.iter().map(|own| own.value.value()));
        let svd = (!entries.is_empty()).then(|| matrix.svd(true, true))?;
        let (sizes, error) = (&svd.singular_values, entries.iter().map(|own| own.error).sum::<f64>());
        // The derivative of a product of singular values by the matrix. Where one of them vanishes, the product has a kink.
        let others = sizes
            .map_with_location(|own, _, _| (0..sizes.len()).filter(|&i| i != own).map(|i| sizes[i]).product::<f64>());
        let gains = svd.u.as_ref()? * DMatrix::from_diagonal(&others) * svd.v_t.as_ref()?;
        let change: Real = entries.iter().zip(&gains).map(|(entry, &gain)| entry.value.chain(0.0, gain)).sum();
        let error = (error + 16.0 * f64::EPSILON * sizes.max()) * others.sum();
        let value = if sizes.product() <= error { change.abs() } else { change } + sizes.product();
        Some(Bounded::new(value.to_first_order(), error))
    }
}

impl Deref for Pose {
    type Target = Solution;
    fn deref(&self) -> &Solution {
        &self.solution
    }
}

impl DerefMut for Pose {
    fn deref_mut(&mut self) -> &mut Solution {
        &mut self.solution
    }
}

impl std::fmt::Debug for Pose {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Pose").field(&self.solution).finish()
    }
}
