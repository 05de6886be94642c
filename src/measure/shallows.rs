//! What an edge adds to the errors if its faces meet at a shallow angle.
//!
//! Rounding moves a surface a little, and so moves such an edge by that much over the sine of the angle. In the band
//! that this leaves in doubt, either face may be the boundary. That changes no volume. It changes a derivative if the two move
//! differently, and it changes the area if they enclose a crack or a fin rather than continuing one another. Round
//! faces each find the edge for themselves, so those may also both cover the band, or neither.

use shapegrad_primitives::{Form, Locus, Vec3};
use smallvec::SmallVec;

use super::density::Density;
use super::doubts::Delicacy;
use super::pass::{Pass, Task};
use super::sums::Sum;
use crate::boundary::{Edge, Layout, OFF_CENTRE, Step, TANGENT};
use crate::solid::SAME_SPEED;

/// Above this sine the band is within what every cell allows for the rounding of its sides.
pub(super) const SHALLOW: f64 = 0.05;
/// Surfaces that bend apart by less than this over the solid's size are nearly the same one, rather than tangent.
const ALIKE: f64 = 1e-3;
/// Planes at a smaller sine, or round faces that overlap by a smaller share of their radius, very nearly coincide or touch.
pub(super) const NEAR_MISS: f64 = 2e-4;
/// The share of its slack by which rounding moves a surface against another: 8 roundings, where trials have shown up to 2.
const ROUNDING: f64 = 1.0 / 16.0;
/// With more surfaces than this through an edge, it is taken for a crack without trying all their sides.
const MOST_OTHERS: usize = 6;

/// How two surfaces meet at a point of an edge.
pub(super) struct Meeting {
    pub sine: f64,
    /// The difference of their curvatures across it.
    pub bend: f64,
    /// The distance by which rounding can part them.
    pub slack: f64,
}

impl Meeting {
    pub fn new(layout: &Layout<'_>, other: usize, point: &Vec3) -> Self {
        let (ours, theirs) = (layout.patch.locus, &layout.patch.scene.sheets[other]);
        let (normal, other_normal) = (ours.normal(point), theirs.locus.normal(point));
        let lean = other_normal - normal * normal.dot(&other_normal);
        let bend = if ours.form == Form::Plane && theirs.locus.form == Form::Plane {
            0.0
        } else {
            let gap = ours.bending(point) - theirs.locus.bending(point) * normal.dot(&other_normal);
            lean.try_normalize(16.0 * f64::EPSILON).map_or(gap.norm(), |across| across.dot(&(gap * across)).abs())
        };
        let spread = theirs.spread + layout.patch.sheet.map_or(0.0, |own| layout.patch.scene.sheets[own].spread);
        Self { sine: lean.norm(), bend, slack: ROUNDING * layout.patch.slack().max(theirs.slack) + spread }
    }

    /// How far the edge may be from where it was found. Curvature limits that where the faces are tangent.
    pub fn width(&self) -> f64 {
        (self.slack / self.sine).min((2.0 * self.slack / self.bend).sqrt())
    }
}

/// How much a surface magnifies rounding in its edges, if that is by much.
pub(super) fn frailty(locus: &Locus) -> f64 {
    match locus.form {
        Form::Cone { radial, .. } if radial <= SHALLOW => 1.0 / radial,
        _ => 0.0,
    }
}

impl<D: Density<V>, const V: usize> Pass<'_, D, V> {
    pub(super) fn add_shallow(&self, task: &mut Task, layout: &Layout<'_>, sheet: usize, edge: &Edge) {
        let (Some(other), None) = (layout.edge_sheet(edge), layout.touching(edge)) else { return };
        let points = [0.1, OFF_CENTRE, 0.9].map(|share| layout.edge_point_at(edge, share));
        // An edge may pass through one point of contact, where it is as sharp as that contact is exact.
        let meetings = points.iter().map(|point| Meeting::new(layout, other, point));
        let Some(meeting) = meetings.max_by(|a, b| a.sine.total_cmp(&b.sine)) else { return };
        let is_tangent = meeting.sine < TANGENT && meeting.bend * self.scene.size > ALIKE;
        if is_tangent || meeting.sine >= SHALLOW {
            return;
        }
        let length = layout.rough_length(edge, edge.range) / self.scene.thickness();
        let band = length * meeting.width().min(layout.patch.diameter());
        let (volume, surface) = self.density.units(&mut task.probe, points.into_iter());
        let is_flat = [sheet, other].iter().all(|&own| self.scene.sheets[own].locus.form == Form::Plane);
        let is_near_miss = meeting.sine < if is_flat { NEAR_MISS } else { NEAR_MISS.sqrt() };
        let is_crack = is_flat && self.is_crack(edge, [sheet, other], &points[1]);
        if !is_flat || is_crack {
            task.sums.flag(Delicacy::NearMiss.when(is_near_miss));
            task.sums.frail += band;
            task.sums.values[V].add(Sum { error: band * surface, ..Sum::default() });
        }
        let is_face = |&literal: &usize| {
            let literal = &self.scene.literals[literal];
            literal.is_face && [sheet, other].contains(&literal.sheet)
        };
        let literals: SmallVec<[usize; 4]> = edge.formula.literals(self.scene).filter(is_face).collect();
        for step in Step::all(self.motions, literals.iter().copied()) {
            let speed =
                points.iter().map(|point| self.parting_speed(&literals, sheet, step, point)).fold(0.0, f64::max);
            task.sums.flag(Delicacy::NearMiss.when(is_near_miss));
            let speeds = literals.iter().map(|&literal| self.motions.of(literal).speed(step.parameter, step.side));
            if is_crack && meeting.sine < TANGENT && speed > SAME_SPEED * speeds.sum::<f64>() {
                // The two pass for flush and get no strips, though the tip of the crack runs along both.
                task.sums.add_surface_rate(
                    step,
                    Sum { error: 1.1 * length * surface * speed / meeting.sine, ..Sum::default() },
                );
            }
            let rates = task.sums.rates_mut(step.parameter);
            for (rate, unit) in rates.iter_mut().zip(volume.into_iter().chain([surface / self.scene.size])) {
                rate[step.side as usize].error += band * speed * unit;
            }
        }
    }

    /// An almost flat cone is hard to tell from its mirror image, so its edge on another face is as poorly placed as a shallow one.
    pub(super) fn add_flat_cone(&self, task: &mut Task, layout: &Layout<'_>, edge: &Edge) {
        let frailty = layout.edge_sheet(edge).map_or(0.0, |other| frailty(&self.scene.sheets[other].locus));
        if frailty > 0.0 {
            let width = 2.0 * self.scene.size * (f64::EPSILON * frailty).min(f64::EPSILON.sqrt());
            let band = width * layout.rough_length(edge, edge.range) / self.scene.thickness();
            let unit = self.density.units(&mut task.probe, std::iter::once(layout.edge_point_at(edge, OFF_CENTRE))).1;
            task.sums.frail += band;
            task.sums.values[V].add(Sum { error: band * unit, ..Sum::default() });
        }
    }

    /// The greatest difference between the velocities of some literals, along the normal of a sheet.
    pub(super) fn parting_speed(&self, literals: &[usize], sheet: usize, step: Step, point: &Vec3) -> f64 {
        let normal = self.scene.sheets[sheet].locus.normal(point);
        let velocity = |&literal: &usize| {
            let (motion, own) =
                (self.motions.of(literal), self.scene.sheets[self.scene.literals[literal].sheet].locus.normal(point));
            let mode = motion.mode_index(step.parameter, step.side);
            mode.map_or(0.0, |mode| motion.modes[mode].velocity(&motion.basis(point, &own)) * own.dot(&normal).signum())
        };
        let (least, most) =
            literals.iter().map(velocity).fold((f64::MAX, f64::MIN), |own, v| (own.0.min(v), own.1.max(v)));
        most - least
    }

    /// Whether what is between two sheets can differ from what is on both sides of them.
    fn is_crack(&self, edge: &Edge, sheets: [usize; 2], point: &Vec3) -> bool {
        let scene = self.scene;
        let mut all: SmallVec<[usize; 8]> = SmallVec::from_slice(&sheets);
        for sheet in edge.formula.literals(scene).map(|literal| scene.literals[literal].sheet) {
            all.extend((!all.contains(&sheet)).then_some(sheet));
        }
        let [ours, theirs] = sheets.map(|sheet| scene.sheets[sheet].locus.normal(point));
        // A bit for each sheet says that a point is inside it, but the first two say that it is below.
        let opposed = usize::from(ours.dot(&theirs) < 0.0) << 1;
        let is_solid = |bits: usize| {
            edge.formula.evaluate(|literal| {
                let literal = &scene.literals[literal];
                let rank = all.iter().position(|&sheet| sheet == literal.sheet).unwrap_or(0);
                ((bits ^ opposed) >> rank & 1 == 1) != literal.is_flipped
            })
        };
        all.len() > 2 + MOST_OTHERS
            || (0..1 << all.len()).step_by(4).any(|others| {
                let [above, first, second, below] = [0, 1, 2, 3].map(|bits| is_solid(others | bits));
                above == below && (first != above || second != above)
            })
    }
}
