//! Joint coordinates (Abdel-Malek and others, 1999).
//!
//! A spanning tree of the bodies is grown from the ground, always by the joint with the most rows, and then by the one nearest to
//! the ground. The unknowns are the angles and travels of the tree's joints. Each joint that is left out is *cut*, and keeps its rows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nalgebra::{Matrix3, Rotation3, UnitQuaternion, Vector3};

use super::joint::{Kind, Meeting};
use super::layout::{Layout, free_turn};
use super::{Body, Joint, Pose};
use crate::space::{Axes, Frame, Triple};
use crate::term::Unit;
use crate::{Constraint, SolveError, System, Term};

/// The rows that a joint would have if it were cut, unless it must be. In the plane a slide counts for more than a pin, whose rows
/// are simpler.
fn rows(joint: &Joint, is_planar: bool) -> Option<usize> {
    match joint.kind {
        Kind::Distance(_) => None,
        Kind::Prismatic if is_planar => Some(3),
        _ if is_planar => Some(2),
        Kind::Spherical => Some(3),
        Kind::Universal | Kind::Cylindrical => Some(4),
        Kind::Revolute | Kind::Prismatic => Some(5),
    }
}

impl Pose {
    /// The layout in joint coordinates, whose unknowns start at this pose.
    pub(super) fn tree(&self, radian: Option<f64>) -> Result<Layout, SolveError> {
        let (mechanism, (extents, reach)) = (&self.layout.mechanism, self.layout.mechanism.extents());
        let (mut system, mut joints) =
            (System { reach: radian.or(Some(reach)), ..System::new() }, vec![Vec::new(); extents.len()]);
        for constraint in (0..mechanism.ties.len()).map(Constraint) {
            let Some((joint, ends)) = mechanism.joint(constraint) else { continue };
            for (side, rows) in (0..2).filter_map(|side| Some((side, rows(joint, mechanism.is_planar)?))) {
                joints[ends[side].0.0].push((rows, constraint, ends[1 - side].0.0, 1 - side));
            }
        }
        let (mut frames, mut is_in_tree) = (vec![None; extents.len()], vec![false; mechanism.ties.len()]);
        for root in 0..extents.len() {
            let mut pending = BinaryHeap::from([(0, Reverse(0), Reverse(None), root, 0)]);
            while let Some((_, Reverse(depth), Reverse(joint), body, side)) = pending.pop() {
                if frames[body].is_some() {
                    continue;
                }
                frames[body] = match joint {
                    None if body == 0 => Some(mechanism.ground()),
                    None => Some(mechanism.free_frame(&self.placement(Body(body)), extents[body], &mut system)),
                    Some(joint) => self.carried(joint, side, &frames, &mut system),
                };
                joint.into_iter().for_each(|own: Constraint| is_in_tree[own.0] = true);
                let onward =
                    |&(rows, joint, other, side)| (rows, Reverse(depth + 1), Reverse(Some(joint)), other, side);
                pending.extend(joints[body].iter().map(onward));
            }
        }
        self.layout.reframed(frames.into_iter().flatten().collect(), system, &is_in_tree)
    }

    /// The frame of the body on one side of a joint, from that on its other side and new unknowns.
    fn carried(
        &self,
        constraint: Constraint,
        side: usize,
        frames: &[Option<Frame>],
        system: &mut System,
    ) -> Option<Frame> {
        let (joint, ends) = self.layout.mechanism.joint(constraint)?;
        let (parent, pivot, sign) = (frames[ends[1 - side].0.0].as_ref()?, &ends[side].1, [-1.0, 1.0][side]);
        // The bodies as they are now, as frames of plain numbers.
        let now = ends.map(|(body, _)| {
            let (placement, flat) = (self.placement(*body), parent.angle.is_some());
            let rotation = placement.rotation.to_rotation_matrix().into_inner();
            let angle = flat.then(|| rotation.m21.atan2(rotation.m11).into());
            Frame {
                axes: Axes::plain(&rotation),
                angle,
                pivot: Triple::zero(),
                place: Triple::plain(placement.translation.vector),
            }
        });
        let points = ends.map(|(_, point)| Triple::plain(Vector3::from_vec(self.plain_values(&point.0))));
        let (meeting, local) = (Meeting::new(joint, now.each_ref(), points.each_ref()), joint.triads());
        let (angle, [turns, slides]) =
            (|start: f64| Term::unknown(start, Unit::Radian, 1.0), joint.freedoms(parent.angle.is_some()));
        let travel = if slides { Term::free(meeting.travel(joint).start()) } else { 0.0.into() };
        let place = &parent.point(&ends[1 - side].1) + &parent.axes.apply(&local[1 - side].0[2]).times(travel * sign);
        if let Some(own) = &parent.angle {
            let [first, second] = &joint.axes;
            let turn =
                if turns { angle(meeting.angle().start()) } else { second.wedge(first).atan2(second.dot(first)) };
            return Some(Frame::in_plane(own + turn * sign, pivot, &place));
        }
        let [first, second] =
            [0, 1].map(|i| Matrix3::from_columns(&now[i].axes.times(&local[i]).0.map(|axis| axis.start())));
        let between = first.tr_mul(&second);
        let motion = match joint.kind {
            Kind::Spherical => free_turn(
                &UnitQuaternion::from_rotation_matrix(&Rotation3::from_matrix_unchecked(between)),
                1.0,
                system,
            ),
            Kind::Universal => {
                // The second pin lies along the first body's f when both angles are 0.
                let cross = Axes::plain(&Matrix3::new(0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0));
                let turns = [between.m23.atan2(between.m13), between.m31.atan2(between.m32)]
                    .map(|own| Axes::about(2, &angle(own)));
                turns[0].times(&cross).times(&turns[1])
            }
            _ if turns => Axes::about(2, &angle(meeting.angle().start())),
            _ => Axes::identity(),
        };
        let motion = if side == 1 { motion } else { motion.transposed() };
        let axes = parent.axes.times(&local[1 - side].times(&motion).times(&local[side].transposed()));
        Some(Frame { axes, angle: None, pivot: pivot.clone(), place })
    }
}
