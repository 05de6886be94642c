//! Equations as they are written down, and their first solution.

use std::sync::Arc;

use super::{Equations, Solution};
use crate::term::Unit;
use crate::{Constraint, SolveError, Term};

#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub term: Term,
    pub unit: Unit,
    /// A row that has none, like the unit length of a quaternion, is never blamed.
    pub owner: Option<Constraint>,
}

/// Equations of your own between [`Term`]s.
#[derive(Clone, Debug, Default)]
pub struct System {
    pub(crate) rows: Vec<Row>,
    pub(crate) energy: Option<Term>,
    /// What inverse dynamics makes stationary over the accelerations.
    pub(crate) action: Option<Term>,
    /// More terms whose dimensions and unknowns belong to it.
    pub(crate) others: Vec<Term>,
    /// The length that counts as much as a radian.
    pub(crate) reach: Option<f64>,
}

impl System {
    /// No equations yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Requires that a term be 0.
    pub fn require(&mut self, zero: Term) -> Constraint {
        let constraint = Constraint(self.rows.len());
        self.push(constraint, Unit::Other, [zero]);
        constraint
    }

    /// Adds to what is made least over the freedoms that the equations leave.
    pub fn minimize(&mut self, term: Term) {
        self.energy = Some(self.energy.take().into_iter().chain([term]).sum());
    }

    /// Solves the equations. Unless something is to be least, the solution is the one nearest to the starts.
    pub fn solve(&self) -> Result<Solution, SolveError> {
        let equations = Arc::new(Equations::new(self)?);
        let start = equations.start();
        Solution::assembled(equations, start, None, true)
    }

    pub(crate) fn push(
        &mut self,
        owner: impl Into<Option<Constraint>>,
        unit: Unit,
        terms: impl IntoIterator<Item = Term>,
    ) {
        let owner = owner.into();
        self.rows.extend(terms.into_iter().map(|term| Row { term, unit, owner }));
    }
}
