//! What a plot adds to the integrals and to their derivatives: the formulas of [`faces`](super::faces) and
//! [`edges`](super::edges), for surfaces that move by the numbers of their equations.

mod edges;
mod regions;
mod stir;

pub(super) use stir::Stir;

use super::density::Density;
use super::pass::{Pass, Task};
use super::sums::{Cause, Trouble};
use crate::boundary::Step;
use crate::boundary::free::{Lost, Plot};
use crate::solid::Side;

impl<D: Density<V>, const V: usize> Pass<'_, D, V> {
    pub(super) fn add_plot(&self, task: &mut Task, plot: &Plot<'_>) {
        plot.regions.iter().for_each(|region| self.add_region(task, plot, region));
        if self.density.has_surface() && self.parameters > 0 {
            plot.edges().iter().for_each(|edge| self.add_plotted_edge(task, plot, edge));
            plot.contacts().for_each(|(site, point)| self.add_contact(task, plot, &site, &point));
        }
    }

    pub(super) fn add_loss(&self, task: &mut Task, lost: &Lost<'_>) {
        let ([length, width], sums) = (lost.sides, &mut task.sums);
        let extent =
            if self.scene.dimension == 2 { [width, width / self.scene.size] } else { [length * width, length] };
        sums.lost = [0, 1].map(|i| sums.lost[i] + 2.0 * extent[i]);
        if let Some(equation) = lost.singular {
            sums.singular = sums.singular.or(Some((lost.primitive, lost.point)));
            // A parameter that only carries the point along, or scales the formula, keeps it singular.
            let (_, rates) = equation.rates(&lost.point, self.motions);
            let (_, nearby) = equation.rates(&lost.point.add_scalar(1e-2 * self.scene.size), self.motions);
            let lifting = rates.iter().zip(&nearby).filter(|(rate, nearby)| rate.sides[1].abs() > 1e-3 * nearby.size);
            for step in lifting.flat_map(|(rate, _)| Side::BOTH.map(|side| Step { parameter: rate.parameter, side })) {
                sums.note(Trouble { step, cause: Cause::Singular, primitive: lost.primitive });
            }
        }
    }
}
