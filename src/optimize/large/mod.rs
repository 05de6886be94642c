//! Many variables and a few constraints: sequential quadratic programming in memory and time linear in their count.
//!
//! Each iteration
//!
//! 1. asks whether the point is a minimum, or the search has come to rest (`verdict`, `poll`),
//! 2. minimises a quadratic model within a box and the linearised constraints (`plan`, on `polytope` and `memory`),
//! 3. tries the step, learns its curvature whether it succeeds or not, and resizes the box (`search`).
//!
//! When the constraints resist, the search drops the objective and *restores* feasibility: it minimises the sum of the
//! squared violations by the same steps. Kinks get no special treatment.

mod memory;
mod plan;
mod poll;
mod polytope;
mod report;
mod search;
mod verdict;

pub(super) use search::run;

/// The most free variables that go to the dense method, which follows kinks and finds each variable's scale. Its
/// subproblem costs a multiple of n³: millions of operations here, like measuring a part, but billions at 1,000.
pub(crate) const MOST_DENSE: usize = 100;
