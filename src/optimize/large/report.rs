//! A search in the caller's terms.

use super::search::Search;
use crate::optimize::oracle::Point;
use crate::optimize::{ActiveBound, ConstraintState, Iteration, Outcome, Reason, Relation, Variable};

impl Search<'_> {
    /// The center as the next entry of the history, after a step from `before`.
    pub fn iteration(&self, before: &Point) -> Iteration {
        self.oracle.iteration(&self.center, (self.settings.start, self.history.len()), self.offset(&before.x).amax())
    }

    pub fn into_outcome(self, reason: Reason) -> Outcome {
        let (sample, x, slack) = (&self.center.sample, self.oracle.expand(&self.center.x), self.slack());
        let mut weights = self.balance().weights;
        if self.restoring || sample.objective.is_none() {
            weights.fill(0.0);
        }
        let state = |j: usize| {
            let (relation, function) = &sample.constraints[j - 1];
            let active = *relation == Relation::Equal || self.center.values[j] >= -slack[j] || weights[j] > 0.0;
            let (value, multiplier) = (function.value, weights[j]);
            ConstraintState { value, violation: relation.violation(value), active, multiplier }
        };
        let active_bound = |(index, variable): (usize, &Variable)| {
            let rests = [variable.lower, variable.upper].map(|bound| x[index] == bound);
            ActiveBound::holding(index, rests, self.center.lagrangian_slope(&weights, index))
        };
        Outcome {
            status: reason.status(),
            reason,
            objective: sample.objective.as_ref().map(|objective| objective.value),
            feasible: self.is_feasible(),
            constraints: self.constraints().map(state).collect(),
            active_bounds: self.oracle.variables.iter().enumerate().filter_map(active_bound).collect(),
            on_kink: sample.on_kink,
            iterations: self.history.len() - 1,
            evaluations: self.oracle.evaluations,
            history: self.history,
            x,
        }
    }
}
