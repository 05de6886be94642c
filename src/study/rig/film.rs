//! The frames of a mechanism's motion, for a report.

use std::sync::Arc;

use nalgebra::Isometry3;

use super::Rig;
use crate::{Design, Part, Real};

/// A motion is shown in this many steps, or in fewer if that would take more than the second number of placements.
const STEPS: usize = 120;
const MOST_PLACEMENTS: usize = 40_000;

pub(crate) struct Actor {
    pub name: String,
    pub part: Option<Part>,
    /// The positions of its points among all.
    pub points: Vec<usize>,
}

pub(crate) struct Still {
    pub time: f64,
    pub placements: Vec<Isometry3<f64>>,
    pub points: Vec<[f64; 3]>,
}

#[derive(Default)]
pub(crate) struct Film {
    pub is_planar: bool,
    /// The parameter that runs, if there is a motion.
    pub parameter: Option<String>,
    /// The ground is the first.
    pub actors: Vec<Actor>,
    pub rods: Vec<[usize; 2]>,
    pub traces: Vec<(String, usize)>,
    pub stills: Vec<Still>,
    /// Why it ends early.
    pub failure: Option<String>,
}

impl Rig {
    /// There is none unless it has a mechanism.
    pub fn film(self: &Arc<Self>, design: &Design) -> Option<Film> {
        let (linkage, values) =
            (self.linkage.as_ref()?, Vec::from_iter(design.parameters().iter().map(|own| Real::from(own.value))));
        let markers: Vec<_> = linkage.members.iter().flat_map(|own| &own.points).map(|own| own.1).collect();
        let places: std::collections::HashMap<_, usize> = markers.iter().copied().zip(0..).collect();
        let actor = |(index, member): (usize, &super::bodies::Member)| Actor {
            name: member.name.text.clone(),
            part: member.substance.as_ref().and_then(|_| self.design_of(index, &values).build().ok()),
            points: member.points.iter().map(|own| places[&own.1]).collect(),
        };
        let mut film = Film {
            is_planar: linkage.is_planar,
            parameter: linkage.motion.map(|own| self.parameters[own.parameter].name.clone()),
            actors: linkage.members.iter().enumerate().map(actor).collect(),
            rods: linkage
                .links
                .iter()
                .filter(|own| own.kind == "distance")
                .map(|own| own.ends.map(|end| places[&end]))
                .collect(),
            traces: linkage.traces.iter().map(|(name, marker)| (name.clone(), places[marker])).collect(),
            ..Film::default()
        };
        let steps =
            linkage.motion.map_or(0, |_| (MOST_PLACEMENTS / (markers.len() + film.actors.len())).clamp(8, STEPS));
        let mut state = self.state(&values, true);
        for step in 0..=steps {
            let (mut values, mut time) = (values.clone(), 0.0);
            if let Some(motion) = linkage.motion {
                time = motion.range[0] + (motion.range[1] - motion.range[0]) * step as f64 / steps as f64;
                values[motion.parameter] = time.into();
            }
            state = state.and_then(|own| own.moved(&values, &[], false));
            let Some(pose) = state.as_ref().ok().and_then(|own| own.pose.as_ref()) else { break };
            let points = markers.iter().map(|&own| pose.position(own).map(|x| x.value.value())).collect();
            film.stills.push(Still {
                time,
                placements: linkage.members.iter().map(|own| pose.placement(own.body)).collect(),
                points,
            });
        }
        Some(Film { failure: state.err().map(|error| format!("{error:#}")), ..film })
    }
}
