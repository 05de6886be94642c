//! Gives literals that lie on one another a single identity.
//!
//! Only literals whose boxes overlap are compared, so a sheet is a connected group. Two are the same if points spread over
//! the smaller lie on the larger to within rounding, which needs no special case for any form of surface.

use std::mem::discriminant;

use shapegrad_primitives::{Chart, Form, Locus, Vec3};
use smallvec::SmallVec;

use super::hierarchy::Hierarchy;
use super::scene::{Literal, Scene, Sheet};

/// Surfaces closer than this share of their coordinates are the same. It must exceed the rounding of a few nested
/// rotations, about 20 ε, and anything that it closes up is counted in the error.
const SLACK: f64 = 128.0 * f64::EPSILON;
/// The same for the distance from the origin at which primitives were put together, which costs a coordinate one rounding or two.
const DISTANT_SLACK: f64 = 2.0 * f64::EPSILON;

fn samples(literal: &Literal, locus: &Locus) -> SmallVec<[Vec3; 8]> {
    let chart = Chart::new(locus);
    literal.own_window(&chart).map(|rect| chart.samples(rect).collect()).unwrap_or_default()
}

fn distance(points: &[Vec3], locus: &Locus) -> f64 {
    points.iter().fold(0.0, |most: f64, point| most.max(locus.value(point).abs()))
}

/// The most triples of faces that may all overlap one another. The work of measuring grows with their number.
pub(crate) const MAX_TRIPLES: usize = 1_000_000_000;
/// The most pairs of overlapping faces that are compared, in a few seconds. So many make far too many triples.
const MAX_PAIRS: usize = 100_000_000;

impl Scene {
    /// Whether there are more than about [`MAX_TRIPLES`]. A face that meets many others, which do not meet one another, is
    /// handled piece by piece and counts for little.
    pub fn is_too_crowded(&self) -> bool {
        if self.has_too_many_pairs || self.sheets.len().saturating_pow(3) <= MAX_TRIPLES {
            return self.has_too_many_pairs;
        }
        let boxes =
            self.sheets.iter().map(|sheet| self.literals[sheet.literals[0]].bounds).filter(|bounds| !bounds.is_empty());
        let boxes: Vec<_> = boxes.collect();
        let hierarchy = Hierarchy::new(boxes.iter().copied());
        let (mut neighbours, mut triples) = (vec![0; boxes.len()], 0);
        boxes.iter().enumerate().any(|(index, bounds)| {
            let mut met = Vec::new();
            hierarchy.overlapping(bounds, |other| met.push(other));
            neighbours[index] = met.len();
            triples += 2 * met.iter().map(|&other| neighbours[other].min(met.len())).sum::<usize>();
            triples > MAX_TRIPLES
        })
    }

    /// Whether the slack is mostly that of the distance from the origin, which rounding may use up.
    pub fn is_remote(&self) -> bool {
        DISTANT_SLACK * self.remoteness > 0.25 * SLACK * self.size
    }

    /// The distance within which a point counts as on a surface, for one that is no larger than the solid.
    pub fn least_slack(&self) -> f64 {
        SLACK * self.size + DISTANT_SLACK * self.remoteness
    }
}

/// If it `may_give_up` on a crowd, the scene must not be used before asking whether it [is too crowded](Scene::is_too_crowded).
pub(super) fn identify(scene: &mut Scene, loci: Vec<Locus>, may_give_up: bool) {
    let samples: Vec<_> = scene.literals.iter().zip(&loci).map(|(literal, locus)| samples(literal, locus)).collect();
    let slack = |i: usize| {
        let (locus, shift) = (&loci[i], scene.frames[scene.literals[i].primitive].values().1);
        let (anchor, radius) = match locus.form {
            Form::Plane => (locus.to_world.column(2).abs().dot(&shift.abs()), 0.0),
            _ => (shift.amax(), locus.gain.abs()),
        };
        let anchor = anchor.max(locus.origin.amax());
        scene.least_slack().max(SLACK * anchor.max(radius))
    };
    let slacks: Vec<f64> = (0..loci.len()).map(slack).collect();

    // The largest literal of each group leads it, since its equation holds over the widest range.
    let mut order: Vec<usize> = (0..loci.len()).filter(|&i| !samples[i].is_empty()).collect();
    let extents: Vec<f64> = scene.literals.iter().map(|literal| literal.bounds.half_size().norm_squared()).collect();
    order.sort_by(|&a, &b| extents[b].total_cmp(&extents[a]));
    let hierarchy = Hierarchy::new(order.iter().map(|&i| scene.literals[i].bounds));
    order.extend((0..loci.len()).filter(|&i| samples[i].is_empty()));

    let (mut is_placed, mut pairs) = (vec![false; loci.len()], 0);
    for &leader in &order {
        if std::mem::replace(&mut is_placed[leader], true) {
            continue;
        }
        let locus = &loci[leader];
        let mut sheet =
            Sheet { locus: locus.clone(), literals: vec![leader], slack: slacks[leader], spread: 0.0, twin: 0.0 };
        let mut next = 0;
        while let Some(&member) = sheet.literals.get(next).filter(|&&member| !samples[member].is_empty()) {
            next += 1;
            // Whatever meets a member inside the leader's box has been seen already.
            let (own, known) = (&scene.literals[member].bounds, &scene.literals[leader].bounds);
            if (member != leader && own.intersection(known) == *own) || pairs > MAX_PAIRS {
                continue;
            }
            hierarchy.overlapping(&scene.literals[member].bounds, |rank| {
                pairs += usize::from(may_give_up);
                let (other, allowed) = (order[rank], slacks[order[rank]].max(slacks[leader]));
                let may_match = !is_placed[other] && discriminant(&loci[other].form) == discriminant(&locus.form);
                if may_match && samples[other].iter().all(|point| locus.value(point).abs() <= allowed) {
                    is_placed[other] = true;
                    sheet.literals.push(other);
                    sheet.slack = sheet.slack.max(allowed);
                    sheet.spread = sheet.spread.max(distance(&samples[other], locus));
                }
            });
        }
        sheet.literals.sort_unstable();
        for &member in &sheet.literals {
            let opposes = |point: &Vec3| loci[member].gradient(point).dot(&locus.gradient(point)) < 0.0;
            scene.literals[member].sheet = scene.sheets.len();
            scene.literals[member].is_flipped = member != leader && opposes(&samples[member][0]);
            sheet.twin = samples[member]
                .iter()
                .fold(sheet.twin, |most, point| most.max(locus.value_and_twin(point.into()).1.abs()));
        }
        scene.sheets.push(sheet);
    }
    scene.has_too_many_pairs = pairs > MAX_PAIRS;
}
