//! The end of a search in the caller's terms.

use nalgebra::DVector;

use super::sqp::Sqp;
use super::subproblem::Plan;
use super::{ActiveBound, ConstraintState, Iteration, Outcome, Reason, Relation, Variable};

/// A side that is further away than this is the trace of a failed step, not of a kink at the center.
const ADJACENT: f64 = 1e-6;

impl Sqp<'_> {
    pub fn into_outcome(mut self, reason: Reason) -> Outcome {
        self.limits = self.oracle.free_variables();
        let plan = self.plan();
        if !matches!(reason, Reason::Stopped { .. }) {
            self.settle_on_bounds(&plan);
        }
        let feasible = self.is_feasible();
        if self.restoring || !plan.consistent || self.center.sample.objective.is_none() {
            self.weights.fill(0.0);
        }
        Outcome {
            status: reason.status(),
            reason,
            x: self.oracle.expand(&self.center.x),
            objective: self.center.sample.objective.as_ref().map(|objective| objective.value),
            feasible,
            constraints: self.constraint_states(),
            active_bounds: self.active_bounds(&plan),
            on_kink: self.center.sample.on_kink || plan.sides().any(|side| self.offset(&side.x).amax() < ADJACENT),
            iterations: self.history.len() - 1,
            evaluations: self.oracle.evaluations,
            history: self.history,
        }
    }

    /// Puts the variables that rest on a bound exactly on it, unless the functions are missing there, or jump for the
    /// worse, or the constraints cannot be kept.
    fn settle_on_bounds(&mut self, plan: &Plan) {
        let (before, was_feasible) = (self.center.clone(), self.is_feasible());
        let x = DVector::from_fn(before.x.len(), |i, _| {
            let (Variable { lower, upper, .. }, x) = (self.limits[i], before.x[i]);
            let nearer = if x - lower <= upper - x { lower } else { upper };
            if self.rests_on(i, nearer) { nearer } else { x }
        });
        let heading = &before.x - &x;
        let Some(point) = (x != before.x).then(|| self.oracle.evaluate(x, heading)).flatten() else { return };
        self.center = point.clone();
        if was_feasible && !self.is_feasible() {
            let step = self.projection(&point, &[], &plan.targets);
            self.center = step.and_then(|step| self.sample_at(&point, &step)).unwrap_or(point);
        }
        let travel = (&self.center.x - &before.x).abs();
        let expected = (before.gradients.abs() + self.center.gradients.abs()).tr_mul(&travel)
            + self.oracle.noise(&before)
            + self.oracle.noise(&self.center);
        let has_jumped = self.center.values[0] - before.values[0] > expected[0]
            || self
                .constraints()
                .any(|j| self.excess(j, self.center.values[j]) - self.excess(j, before.values[j]) > expected[j]);
        if has_jumped || self.is_feasible() != was_feasible {
            self.center = before;
        } else if let Some(last) = self.history.pop() {
            self.history.push(Iteration { step: last.step, ..self.iteration() });
        }
    }

    fn constraint_states(&self) -> Vec<ConstraintState> {
        let slack = self.slack();
        let state = |j: usize| {
            let (relation, function) = &self.center.sample.constraints[j - 1];
            let equality = *relation == Relation::Equal;
            let active = equality || self.center.values[j] >= -slack[j] || self.weights[j] > 0.0;
            let multiplier = if equality || self.weights[j] > 0.0 { self.weights[j] } else { 0.0 };
            ConstraintState { value: function.value, violation: relation.violation(function.value), active, multiplier }
        };
        self.constraints().map(state).collect()
    }

    fn active_bounds(&self, plan: &Plan) -> Vec<ActiveBound> {
        let active_bound = |(index, variable): (usize, &Variable)| {
            let mut slope = 0.0;
            for (share, point) in &plan.blend {
                slope += share * point.lagrangian_slope(&self.weights, index);
            }
            let rests_on = |bound| self.oracle.free.binary_search(&index).map_or(true, |i| self.rests_on(i, bound));
            ActiveBound::holding(index, [variable.lower, variable.upper].map(rests_on), slope)
        };
        self.oracle.variables.iter().enumerate().filter_map(active_bound).collect()
    }
}
