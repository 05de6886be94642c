//! What a tangency does to second derivatives.
//!
//! Across a contact, the gap between two faces after a step `t` is `k x² / 2 + t (d + a x) + O(t²)`. If they press or part, `d` is
//! not zero, and the gap closes over a width of order `√t`: the volume changes by `t²` at a point and by `t^(3/2)` along a line, on one
//! side only. If they stay tangent, as around a fillet, the width is of order `t`, and the volume `t³` does not show. That needs
//! `k` not to be zero.

use shapegrad_primitives::Vec3;
use shapegrad_primitives::implicit::Dual;

use super::{Second, Task};
use crate::boundary::free::{Plot, Site, Wedge, rate_of};

/// A contact is placed to about half the digits of its surfaces, so velocities there that differ by less than this share are equal.
const SLIDING: f64 = 1e-7;
/// Surfaces that meet at a greater sine cross. A plot may take the place where their edge turns back for a contact, at any angle,
/// while those of a true one are within 1e-7.
const CROSSING: f64 = 1e-3;
/// Curvatures that differ by less than this share are equal. A contact of fourth order is placed to 1e-4, which leaves 1e-7.
const OSCULATING: f64 = 1e-4;

impl Second<'_> {
    pub(super) fn add_contacts(&self, task: &mut Task, plot: &Plot<'_>) {
        for (site, point) in plot.contacts() {
            let wedge = Wedge::at_contact(plot, &site, &self.integrator.motions, &point);
            task.kinked.extend(self.pressing(plot, &site.members, &point));
            if osculates(plot, &site, &wedge, &point) {
                task.doubted.extend(wedge.parameters());
            }
        }
        // On the border of a face, a contact may or may not have a sector in which it counts.
        task.doubted.extend(plot.grazes(|members, point| self.pressing(plot, members, point)));
    }

    /// The parameters that press together or part any two members that are tangent at a point.
    fn pressing(&self, plot: &Plot<'_>, members: &[usize], point: &Vec3) -> Vec<usize> {
        let (motions, mut found) = (&self.integrator.motions, Vec::new());
        let all: Vec<_> = members.iter().map(|&member| plot.equation(member).rates(point, motions)).collect();
        for pair in (0..all.len()).flat_map(|a| (0..a).map(move |b| [a, b])).map(|pair| pair.map(|own| &all[own])) {
            let [a, b] = pair.map(|(gradient, _)| gradient.normalize());
            let (sine, facing) = (a.cross(&b).norm(), a.dot(&b).signum());
            let presses = |&parameter: &usize| {
                let [(own, size), (other, other_size)] = pair.map(|(gradient, rates)| {
                    let rate = rate_of(rates, parameter);
                    (rate.sides[1] / gradient.norm(), rate.size / gradient.norm())
                });
                // A face that slides seems to rise by its speed times the sine at the point that stands for the contact.
                let speed = (size + other_size).max(motions.top_speed(parameter));
                sine <= CROSSING && (own - facing * other).abs() > (SLIDING + 2.0 * sine) * speed
            };
            found.extend(pair.iter().flat_map(|(_, rates)| rates).map(|rate| rate.parameter).filter(presses));
        }
        found
    }
}

/// Whether the surfaces at a contact all bend alike in every direction.
fn osculates(plot: &Plot<'_>, site: &Site, wedge: &Wedge<'_>, point: &Vec3) -> bool {
    let ranks: Vec<usize> = (0..wedge.lines.len()).filter(|&rank| wedge.lines[rank].normal != Vec3::zeros()).collect();
    let [first, _, ..] = ranks[..] else { return false };
    let normal = wedge.lines[first].normal;
    let along = normal.cross(&Vec3::ith(normal.iamin(), 1.0)).normalize();
    let across = normal.cross(&along);
    [along, across, (along + across).normalize()].iter().all(|tangent| {
        let curvatures = ranks.iter().map(|&rank| {
            let mut stages = plot.equation(site.members[rank]).moving(|_| 0.0);
            let (_, gradient) = stages.sweep([0, 1, 2].map(|i| Dual { value: point[i], rate: tangent[i] }));
            tangent.dot(&Vec3::from(gradient.map(|own| own.rate)))
                / normal.dot(&Vec3::from(gradient.map(|own| own.value)))
        });
        let [low, high] = curvatures.fold([f64::MAX, f64::MIN], |[low, high], own| [low.min(own), high.max(own)]);
        high - low <= OSCULATING * (high.max(-low) + 1.0 / plot.scene.size)
    })
}
