//! A search in the caller's terms.

use super::search::Search;
use crate::optimize::oracle::{Point, sign};
use crate::optimize::{ActiveBound, Bound, ConstraintState, Iteration, Outcome, Reason, Relation, Variable};

impl Search<'_> {
    /// The center as the next entry of the history, after a step from `before`.
    pub fn iteration(&self, before: &Point) -> Iteration {
        let sample = &self.center.sample;
        Iteration {
            start: self.settings.start,
            number: self.history.len(),
            x: self.oracle.expand(&self.center.x),
            objective: sample.objective.as_ref().map(|objective| objective.value),
            violation: sample.constraints.iter().map(|(relation, c)| relation.violation(c.value)).fold(0.0, f64::max),
            step: self.offset(&before.x).amax(),
            evaluations: self.oracle.evaluations,
        }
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
        // A bound's multiplier is the slope of the Lagrangian that it holds up.
        let active_bound = |(index, variable): (usize, &Variable)| {
            let objective = sample.objective.iter().map(|f| weights[0] * f.gradient[index]);
            let constraints = sample.constraints.iter().zip(weights.iter().skip(1));
            let constraints = constraints.map(|((relation, c), weight)| sign(*relation) * weight * c.gradient[index]);
            let slope: f64 = objective.chain(constraints).sum();
            let (bound, gain) = match (x[index] == variable.lower, x[index] == variable.upper) {
                (false, false) => return None,
                (true, upper) if !upper || slope >= 0.0 => (Bound::Lower, slope),
                _ => (Bound::Upper, -slope),
            };
            Some(ActiveBound { variable: index, bound, multiplier: if gain > 0.0 { gain } else { 0.0 } })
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
