//! What the optimiser reports: the point reached, why it stopped there, and how it got there.

use std::fmt;

/// The result of an optimisation. All numbers are in the problem's own units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// Why it ended. Displays as a sentence with its numbers.
    pub reason: Reason,
    /// The variables at the end.
    pub x: Vec<f64>,
    /// The objective at `x`, if the problem has one.
    pub objective: Option<f64>,
    /// Whether `x` meets the constraints, to the tolerance and the stated errors.
    pub feasible: bool,
    /// The state of each constraint at `x`, in the problem's order.
    pub constraints: Vec<ConstraintState>,
    /// The bounds that variables rest on, in the order of the variables.
    pub active_bounds: Vec<ActiveBound>,
    /// Whether `x` lies on a kink.
    pub on_kink: bool,
    /// The number of steps taken from this start.
    pub iterations: usize,
    /// The number of calls to [`Problem::evaluate`](super::Problem::evaluate) from this start.
    pub evaluations: usize,
    /// The start, then the point after each step.
    pub history: Vec<Iteration>,
}

/// How an optimisation ended. Displays as `converged`, `infeasible`, `stalled` or `iteration_limit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The constraints hold and no direction leads downhill.
    Converged,
    /// The constraints do not hold, and no nearby point violates them less.
    Infeasible,
    /// No further progress could be made, though the point is not known to be optimal.
    Stalled,
    /// The run was cut short, by the limit on iterations or by the observer.
    IterationLimit,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::Infeasible => "infeasible",
            Self::Stalled => "stalled",
            Self::IterationLimit => "iteration_limit",
        })
    }
}

/// Why an optimisation ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Reason {
    /// The first-order conditions for a minimum hold.
    Optimal {
        /// The step that remains, relative to the variables' scales.
        step: f64,
        /// The slope that the constraints do not balance, relative to the slopes nearby.
        slope: f64,
    },
    /// The violation is at a local minimum above zero.
    LeastViolation {
        /// The index of the constraint that is furthest from holding.
        constraint: usize,
        /// By how much it fails.
        violation: f64,
    },
    /// The way on leads to points that the problem rejects.
    Wall {
        /// What the problem said of the nearest of them.
        cause: String,
        /// How far away that is, relative to the variables' scales.
        distance: f64,
    },
    /// The objective keeps falling as a variable runs off to infinity.
    Unbounded {
        /// The index of that variable.
        variable: usize,
        /// The value that it reached.
        value: f64,
    },
    /// The gradients promise an improvement that no step delivers.
    NoDescent {
        /// The slope that the constraints do not balance, relative to the slopes nearby.
        slope: f64,
    },
    /// The steps only go to and fro within the errors of a field solve.
    Wandering {
        /// Whether the constraints hold within those errors.
        feasible: bool,
    },
    /// The limit on iterations was reached.
    IterationLimit {
        /// That limit.
        limit: usize,
    },
    /// The observer asked to stop.
    Stopped {
        /// The last iteration that it saw.
        iteration: usize,
    },
}

impl Reason {
    pub(super) fn status(&self) -> Status {
        match self {
            Self::Optimal { .. } | Self::Wandering { feasible: true } => Status::Converged,
            Self::LeastViolation { .. } => Status::Infeasible,
            Self::Wall { .. } | Self::Unbounded { .. } | Self::NoDescent { .. } | Self::Wandering { .. } => {
                Status::Stalled
            }
            Self::IterationLimit { .. } | Self::Stopped { .. } => Status::IterationLimit,
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Optimal { step, slope } => write!(
                f,
                "no feasible direction leads downhill (relative step {step:.1e}, unbalanced slope {slope:.1e})"
            ),
            Self::LeastViolation { constraint, violation } => write!(
                f,
                "no nearby point comes closer to meeting the constraints: constraint {} still fails by {violation:.6e}",
                constraint + 1
            ),
            Self::Wall { cause, distance } => write!(
                f,
                "pressed against points that cannot be evaluated, a relative step of {distance:.1e} away: {cause}"
            ),
            Self::Unbounded { variable, value } => {
                write!(f, "the objective seems unbounded: it still falls with variable {} at {value:.1e}", variable + 1)
            }
            Self::NoDescent { slope } => write!(
                f,
                "no step improves on this point though a relative slope of {slope:.1e} remains: \
                 a value jumps here, is noisy or does not match its gradient, or a constraint's gradient vanishes"
            ),
            Self::Wandering { .. } => f.write_str("the steps only go to and fro within the errors of the measures"),
            Self::IterationLimit { limit } => write!(f, "reached the limit of {limit} iterations"),
            Self::Stopped { iteration } => write!(f, "stopped on request after {iteration} iterations"),
        }
    }
}

/// A constraint at the final point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConstraintState {
    /// The constraint function's value.
    pub value: f64,
    /// By how much the constraint fails; 0 if it holds exactly.
    pub violation: f64,
    /// Whether it is an equality, or an inequality that is at its limit or beyond.
    pub active: bool,
    /// How much the objective falls per unit by which the constraint is relaxed, so never negative for an
    /// inequality. For an equality, the fall when `c(x) == 0` becomes `c(x) == 1`, to first order.
    /// It is an estimate unless the run converged, and 0 if there is no objective or no feasible point.
    pub multiplier: f64,
}

/// One end of a variable's range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bound {
    /// The least value allowed.
    Lower,
    /// The greatest value allowed.
    Upper,
}

/// A bound that a variable rests on at the final point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ActiveBound {
    /// The variable's index.
    pub variable: usize,
    /// Which of its bounds.
    pub bound: Bound,
    /// How much the objective falls per unit by which the bound is moved outwards; never negative.
    pub multiplier: f64,
}

impl ActiveBound {
    /// That of a variable which rests on its lower bound, its upper one, both or neither. The multiplier is the slope of the
    /// Lagrangian that it holds up.
    pub(super) fn holding(variable: usize, rests: [bool; 2], slope: f64) -> Option<Self> {
        let (bound, gain) = match rests {
            [false, false] => return None,
            [true, upper] if !upper || slope >= 0.0 => (Bound::Lower, slope),
            _ => (Bound::Upper, -slope),
        };
        Some(Self { variable, bound, multiplier: if gain > 0.0 { gain } else { 0.0 } })
    }
}

/// The state after one step, as the observer and the history see it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// Which start this run began from; 0 is the caller's own.
    pub start: usize,
    /// The number of steps so far; 0 at the start.
    pub number: usize,
    /// The variables.
    pub x: Vec<f64>,
    /// The objective, if the problem has one.
    pub objective: Option<f64>,
    /// The largest violation of any constraint, in that constraint's units.
    pub violation: f64,
    /// The largest change of any variable in this step, relative to its scale.
    pub step: f64,
    /// The number of evaluations so far.
    pub evaluations: usize,
}
