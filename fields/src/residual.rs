//! By how much a solution misses its equations. Splines have no jumps of stress, so that is only inside cells and on the boundary.

use rayon::prelude::*;

use crate::field::{Field, Jet, Local, State};
use crate::grid::Leaf;
use crate::piece::Sample;
use crate::problem::Contact;
use crate::selection::Selection;
use crate::space::Space;
use crate::{Material, Vec3};

impl Space<'_> {
    /// The force on a unit of volume that is not balanced.
    pub fn imbalance(&self, field: &Field, leaf: &Leaf, point: &Vec3, jet: &Jet) -> Vec3 {
        let Material { law, density } = self.selection.problem.material(leaf);
        (field.load.body(point) + jet.state.value * field.load.inertia) * *density + jet.divergence(law)
    }

    /// The traction that is not balanced, leaving aside what holds the fixed components.
    pub fn surplus(
        &self,
        (leaf, local): (&Leaf, &Local<'_>),
        contact: &Contact,
        sample: &Sample,
        state: &State,
    ) -> Vec3 {
        let problem = self.selection.problem;
        let stress = problem.law(leaf).stress(&state.gradient) - local.stress_beyond(problem, &sample.point);
        let traction = stress * sample.normal;
        contact.applied(&sample.normal) - state.value * contact.transfer - traction
            + traction.component_mul(&contact.mask)
    }

    /// For each leaf, the root of the energy that its coefficients would have if they were all strain. Rounding in the matrix acts on
    /// that, which is far more than the true energy where a piece moves nearly as a rigid body.
    pub fn swings(&self, field: &Field) -> Vec<f64> {
        let swing = |(leaf, nodes): (&Leaf, &Vec<u32>)| {
            let square =
                nodes.iter().map(|&node| field.nodes[node as usize].norm_squared()).sum::<f64>() / nodes.len() as f64;
            let weight = self.selection.problem.law(leaf).stiffness()
                * leaf.size.powi(self.selection.tables.dimension as i32 - 2);
            (square * weight * leaf.fill().abs()).sqrt()
        };
        self.grid.leaves.iter().zip(&self.basis.leaves).map(swing).collect()
    }

    /// For each leaf, a number that is about the root of the energy of the error there.
    pub fn residuals(&self, field: &Field) -> Vec<f64> {
        let Selection { tables, problem, .. } = self.selection;
        let residual = |(number, leaf): (usize, &Leaf)| {
            let (local, step) = (self.local(field, number, None), leaf.size / (2 * tables.splines) as f64);
            let inside = leaf.volume_rule(tables, &tables.rough).into_iter().filter(|(_, weight)| *weight > 0.0);
            let square = |(point, weight): (Vec3, f64)| {
                weight * self.imbalance(field, leaf, &point, &local.jet(&point)).norm_squared()
            };
            let mut sum = step * step * inside.map(square).sum::<f64>();
            for piece in &leaf.pieces {
                let (contact, local) =
                    (field.load.contact(problem, piece.conditions), self.local(field, number, Some(piece)));
                for sample in piece.samples(&tables.rough) {
                    let state = local.state(&sample.point);
                    let slip = contact.slip(&state).norm_squared() * self.penalty(leaf) * problem.law(leaf).stiffness();
                    sum += sample.weight
                        * (step * self.surplus((leaf, &local), &contact, &sample, &state).norm_squared() + slip);
                }
            }
            if self.is_loose[number] { 0.0 } else { (sum / problem.law(leaf).stiffness()).sqrt() }
        };
        self.grid.leaves.par_iter().enumerate().map(residual).collect()
    }
}
