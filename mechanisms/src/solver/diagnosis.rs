//! What the rows leave free, which of them are redundant, and which are to blame when they cannot hold.

use std::collections::BTreeMap;

use super::closing::CLOSED;
use super::equations::Linear;
use super::sparse::LEAST_DAMPING;
use super::{Equations, Solution, largest, scatter};
use crate::term::Unit;
use crate::{Constraint, Gap, SolveError};

/// A row has no part in a self-stress, or in a misfit, below this share of the greatest.
const IDLE: f64 = 1e-6;
/// The step along a freedom that tells whether it is a true one.
const PROBE: f64 = 1e-2;
/// The operations that the search for a conflict may take, counted as one factorisation for each set that it tries, and the sets
/// that it may try for a smaller conflict than the first.
const MOST_WORK: usize = 100_000_000;
const MOST_SETS: usize = 500;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rank {
    pub freedoms: usize,
    pub redundant: usize,
    pub is_singular: bool,
}

/// The pivot of a row that depends on earlier ones is a multiple of μ, and any other hardly changes with it.
fn redundant_rows(linear: &Linear) -> usize {
    let mut other = linear.jacobian.clone();
    other.factorise(10.0 * LEAST_DAMPING);
    other.pivots().zip(linear.jacobian.pivots()).filter(|(more, less)| *more > 2.0 * less).count()
}

impl Solution {
    /// At a singular pose there is a freedom only to first order, and so a redundant row too. Both vanish at a pose nearby, or no
    /// pose lies along that freedom.
    pub(super) fn find_rank(&self) -> Rank {
        let (equations, redundant) = (&self.equations, redundant_rows(&self.linear));
        let freedoms = (equations.scales.len() + redundant).saturating_sub(equations.weights.len());
        let is_true_freedom = || {
            let way = self.linear.jacobian.project(&scatter(1, equations.scales.len()));
            let (mut state, mut linear) = (self.state.clone(), self.linear.clone());
            equations.advance(&mut state, PROBE / largest(&way), &way);
            equations.approach(&mut state, &mut linear, |_| true)
                && largest(&equations.step_between(&self.state, &state)) > 0.3 * PROBE
                && linear.jacobian.factorise(LEAST_DAMPING)
                && redundant_rows(&linear) == redundant
        };
        Rank { freedoms, redundant, is_singular: freedoms > 0 && redundant > 0 && !is_true_freedom() }
    }

    /// The constraints that have a part in some redundancy. Each says something that others of them imply.
    pub fn redundant_constraints(&self) -> Vec<Constraint> {
        if self.redundancies() == 0 {
            return Vec::new();
        }
        let stress = self.linear.jacobian.self_stress(&scatter(2, self.equations.weights.len()));
        self.equations.owners(&stress).into_keys().collect()
    }
}

impl Equations {
    /// The rows of each constraint in which a vector is not idle.
    fn owners(&self, vector: &[f64]) -> BTreeMap<Constraint, Vec<usize>> {
        let (mut owners, floor) = (BTreeMap::<_, Vec<_>>::new(), IDLE * largest(vector));
        for (index, row) in self.system.rows.iter().enumerate().filter(|own| vector[own.0].abs() > floor) {
            row.owner.into_iter().for_each(|owner| owners.entry(owner).or_default().push(index));
        }
        owners
    }

    /// Why the rows do not hold at a state where their sum of squares is least.
    pub(super) fn failure(&self, state: &[f64]) -> SolveError {
        let Linear { mut residuals, jacobian, .. } = self.linearised(state);
        let is_broken = |row: usize| !(residuals[row] + largest(&jacobian.entries[self.pattern.row(row)])).is_finite();
        if let Some(row) = (0..residuals.len()).find(|&row| is_broken(row)) {
            let cause = "it has no finite value: a number is not finite, or a line or an axis has no length";
            return SolveError::invalid(self.system.rows[row].owner, cause);
        }
        // The minimum is found only to a few digits.
        let floor = (1e-3 * largest(&residuals)).max(CLOSED);
        let suspects = self.owners(&residuals).into_keys().collect();
        residuals.iter_mut().filter(|own| own.abs() < floor).for_each(|own| *own = 0.0);
        let gap = |(constraint, rows): (Constraint, Vec<usize>)| {
            let [distance, angle] = [false, true].map(|is_angle| {
                let own = rows
                    .iter()
                    .filter(|&&row| matches!(self.system.rows[row].unit, Unit::Radian | Unit::Ratio) == is_angle);
                own.fold(0.0, |sum: f64, &row| sum.hypot(residuals[row] / self.weights[row]))
            });
            Gap { constraint, distance, angle: angle.to_degrees() }
        };
        let mut gaps: Vec<Gap> = self.owners(&residuals).into_iter().map(gap).collect();
        let width = |gap: &Gap| (gap.distance / self.reach).hypot(gap.angle.to_radians());
        gaps.sort_by(|a, b| width(b).total_cmp(&width(a)));
        SolveError::Open { gaps, conflict: self.conflict(state, suspects) }
    }

    /// Drops each suspect that the others fail without, and then tries the smaller sets of suspects in turn. If the first step
    /// would take too long, all the suspects are named.
    fn conflict(&self, state: &[f64], mut suspects: Vec<Constraint>) -> Vec<Constraint> {
        let (mut linear, budget) =
            (self.linearised(state), MOST_WORK / (30 * (self.pattern.work() + self.program.steps.len() + 1)));
        let mut fails = |set: &[Constraint]| {
            let is_wanted = |row: usize| self.system.rows[row].owner.is_none_or(|own| set.binary_search(&own).is_ok());
            !(0..3).any(|attempt| self.approach(&mut self.nudged(state, attempt), &mut linear, is_wanted))
        };
        if suspects.len() <= budget && !fails(&suspects) {
            suspects = self.owners(&vec![1.0; self.weights.len()]).into_keys().collect();
        }
        if suspects.len() > budget {
            return suspects;
        }
        let mut conflict = suspects.clone();
        for suspect in &suspects {
            let others: Vec<Constraint> = conflict.iter().copied().filter(|own| own != suspect).collect();
            conflict = if fails(&others) { others } else { conflict };
        }
        let smaller = (1..conflict.len()).flat_map(|size| choices(suspects.len(), size));
        let sets = smaller.map(|choice| choice.into_iter().map(|own| suspects[own]).collect::<Vec<_>>());
        let is_new = |set: &Vec<Constraint>| set.iter().any(|own| conflict.binary_search(own).is_err());
        let is_alone = conflict.len() == suspects.len();
        let found = sets.take(if is_alone { 0 } else { budget.min(MOST_SETS) }).filter(is_new).find(|set| fails(set));
        found.unwrap_or(conflict)
    }
}

/// The ways to choose `size` of `count` things.
fn choices(count: usize, size: usize) -> impl Iterator<Item = Vec<usize>> {
    std::iter::successors(Some(Vec::from_iter(0..size)), move |last| {
        let moved = (0..size).rfind(|&i| last[i] + size < count + i)?;
        Some(last[..moved].iter().copied().chain(last[moved] + 1..).take(size).collect())
    })
}
