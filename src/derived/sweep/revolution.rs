//! A profile swept about the z axis in flat segments.

use super::Stack;
use crate::derived::plane::Contours;
use crate::{Real, Solid, half_space};

/// A corner nearer to the axis than this share of the profile's reach is on it: that is the rounding of a few operations.
const ON_AXIS: f64 = 1e-13;

/// How far a profile turns anticlockwise from the x axis, and in how many segments.
#[derive(Clone, Copy)]
pub(crate) struct Turn {
    /// `None` for a full turn.
    pub degrees: Option<Real>,
    /// Each must span less than a half turn.
    pub segments: usize,
}

impl Turn {
    /// The angle after some segments.
    fn after(&self, segments: f64) -> Real {
        self.degrees.unwrap_or(360.0.into()) * segments / self.segments as f64
    }

    /// The solid that a profile with arcs sweeps. Each segment is a prism, cut off by two planes through the axis.
    pub fn prisms(&self, profile: &Solid) -> Solid {
        let (sin, cos) = self.after(0.5).sin_cos_degrees();
        let reach = 1.125 * profile.bounds().high.x * sin.value();
        let prism = profile.clone().scale((cos, 1.0)).extrude(2.0 * reach).translate([0.0, 0.0, -reach]).rotate_x(90.0);
        let segment = prism & half_space((-sin, cos, 0.0), 0.0) & half_space((-sin, -cos, 0.0), 0.0);
        Solid::union((0..self.segments).map(|index| segment.clone().rotate_z(self.after(index as f64 + 0.5))))
    }
}

/// The mesh that a polygon sweeps. Its corners at negative x are put on the axis.
pub(crate) fn revolved_mesh(profile: &Contours, turn: Turn) -> Solid {
    let (rings, axis) = (profile.rings(), ON_AXIS * profile.bounds().high.x);
    let levels = turn.segments + usize::from(turn.degrees.is_some());
    let directions: Vec<(Real, Real)> = (0..levels).map(|level| turn.after(level as f64).sin_cos_degrees()).collect();
    let mut stack = Stack::new(&rings, levels, |level, [radius, z]| {
        let radius = if radius.value() <= axis { radius.chain(0.0, 1.0) } else { radius };
        [radius * directions[level].1, radius * directions[level].0, z]
    });
    for side in stack.sides() {
        let [from, to] = side.points;
        let is_off_axis = [from, to].map(|[radius, _]| radius.value() > axis);
        if from[1].is(to[1]) && is_off_axis.contains(&true) {
            // A level side sweeps one flat face.
            let rim = |end: usize| (0..levels).map(|level| stack.point(level, side.ends[end])).collect::<Vec<_>>();
            let mut rims = [rim(0), rim(1)];
            rims[1].reverse();
            match turn.degrees {
                Some(_) => stack.soup.add_face(rims.concat()),
                None => stack.soup.add_face_with_holes(&rims),
            }
            continue;
        }
        for level in 0..turn.segments {
            let corners = stack.quadrangle(&side, [level, (level + 1) % levels]);
            stack.soup.add_face(corners.into_iter().rev());
        }
    }
    if turn.degrees.is_some() { stack.capped(Some(0), turn.segments) } else { stack.soup.trusted() }
}
