//! Why constraints were not solved.

use std::fmt;

/// A constraint, a joint or a driver. They are numbered from 0 in the order that they were added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Constraint(pub(crate) usize);

impl Constraint {
    /// Its number.
    pub fn index(self) -> usize {
        self.0
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "constraint {}", self.0)
    }
}

/// How far a constraint is from holding, where all of them come as near as they can.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap {
    /// The constraint.
    pub constraint: Constraint,
    /// The distance that is left open. For an equation of a [`System`](crate::System), the size of its term.
    pub distance: f64,
    /// The angle that is left, in degrees.
    pub angle: f64,
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |number: f64| format!("{number:.3e}").parse().unwrap_or(number);
        match (short(self.distance), short(self.angle)) {
            (distance, 0.0) => write!(f, "{distance:?}"),
            (0.0, angle) => write!(f, "{angle:?}°"),
            (distance, angle) => write!(f, "{distance:?} and {angle:?}°"),
        }
    }
}

/// Why constraints were not solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// Something makes no sense, such as an axis of length zero.
    #[error("{}{cause}", .constraint.map(|own| format!("{own}: ")).unwrap_or_default())]
    #[non_exhaustive]
    Invalid {
        /// The constraint at fault, if it is one.
        constraint: Option<Constraint>,
        /// What is wrong.
        cause: String,
    },
    /// No solution was found. The parts may not fit, or the start may be too rough.
    #[error("the constraints cannot all hold: {}", listed(.gaps))]
    #[non_exhaustive]
    Open {
        /// The constraints that are left open, the widest first.
        gaps: Vec<Gap>,
        /// A smallest set that cannot hold together. Without any one of these, the others can.
        conflict: Vec<Constraint>,
    },
    /// There is a solution after the change, but no motion leads to it.
    #[error("the motion locks after {:.1}% of the change", 100.0 * .share)]
    #[non_exhaustive]
    Locked {
        /// The share of the change that can be made.
        share: f64,
    },
    /// What is to be least has no minimum nearby.
    #[error("the freedoms that are left do not settle at a minimum")]
    Unsettled,
    /// The work passes a limit, which this names.
    #[error("{0}")]
    TooLarge(String),
}

impl SolveError {
    pub(crate) fn invalid(constraint: impl Into<Option<Constraint>>, cause: impl Into<String>) -> Self {
        Self::Invalid { constraint: constraint.into(), cause: cause.into() }
    }
}

fn listed(gaps: &[Gap]) -> String {
    gaps.iter().take(6).map(|gap| format!("{} is open by {gap}", gap.constraint)).collect::<Vec<_>>().join(", ")
}
