//! What the optimiser is told: the variables, and the functions sampled at a point.

use std::error::Error;

use nalgebra::DMatrix;

/// A function to minimise and the constraints on it, evaluated together.
///
/// The functions need only be piecewise smooth. For smooth ones given as closures, see [`Smooth`](super::Smooth).
pub trait Problem {
    /// The objective, the constraints and their gradients at `x`, which is always within the bounds.
    ///
    /// Where `x` lies exactly on a kink, return the whole gradients of the smooth piece that the direction `heading`
    /// leads into (of any adjoining piece, if it leads along the kink) and say so with [`Sample::on_kink`].
    /// Elsewhere `heading` does not matter. Every sample must list the same constraints in the same order.
    ///
    /// # Errors
    ///
    /// A [`Rejection`] says that there is no design at `x`. The optimiser backs off and tries a shorter step.
    fn evaluate(&self, x: &[f64], heading: &[f64]) -> Result<Sample, Rejection>;
}

impl<F: Fn(&[f64], &[f64]) -> Result<Sample, Rejection>> Problem for F {
    fn evaluate(&self, x: &[f64], heading: &[f64]) -> Result<Sample, Rejection> {
        self(x, heading)
    }
}

/// A number that the optimiser may change.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variable {
    /// Where the search begins. A start outside the bounds is moved onto the nearer one.
    pub start: f64,
    /// The least value allowed, or minus infinity.
    pub lower: f64,
    /// The greatest value allowed, or infinity. Equal bounds fix the variable.
    pub upper: f64,
}

impl Variable {
    /// A variable between bounds, either of which may be infinite.
    pub fn new(start: f64, lower: f64, upper: f64) -> Self {
        Self { start, lower, upper }
    }

    /// A variable without bounds.
    pub fn free(start: f64) -> Self {
        Self::new(start, f64::NEG_INFINITY, f64::INFINITY)
    }

    pub(super) fn clamp(&self, x: f64) -> f64 {
        x.clamp(self.lower, self.upper)
    }

    pub(super) fn width(&self) -> f64 {
        self.upper - self.lower
    }
}

/// One function at one point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Value {
    /// The function's value.
    pub value: f64,
    /// Its derivative by each variable.
    pub gradient: Vec<f64>,
    /// The absolute error of `value`, or 0 if it is only rounding.
    pub error: f64,
    /// Its second derivatives by all the variables, if they are known.
    pub hessian: Option<DMatrix<f64>>,
}

impl Value {
    /// A value that is exact but for rounding.
    pub fn new(value: f64, gradient: impl Into<Vec<f64>>) -> Self {
        Self { value, gradient: gradient.into(), error: 0.0, hessian: None }
    }

    /// States the value's absolute error. Changes smaller than this are judged from the gradients.
    #[must_use]
    pub fn with_error(self, error: f64) -> Self {
        Self { error, ..self }
    }

    /// States the second derivatives, with a row and a column for each variable.
    ///
    /// They save steps wherever every function of a sample has finite ones, with up to 100 free variables. They never
    /// decide whether a point is a minimum.
    #[must_use]
    pub fn with_hessian(self, hessian: DMatrix<f64>) -> Self {
        Self { hessian: Some(hessian), ..self }
    }
}

/// How a constraint's value must compare with zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relation {
    /// `c(x) == 0`.
    Equal,
    /// `c(x) <= 0`.
    AtMost,
    /// `c(x) >= 0`.
    AtLeast,
}

impl Relation {
    /// How far `value` is from meeting the relation; 0 if it does.
    pub fn violation(self, value: f64) -> f64 {
        match self {
            Self::Equal => value.abs(),
            Self::AtMost if value > 0.0 => value,
            Self::AtLeast if value < 0.0 => -value,
            Self::AtMost | Self::AtLeast => 0.0,
        }
    }
}

/// All of a problem's functions at one point.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// What to minimise. Without it the constraints are solved with the least change to the variables.
    pub objective: Option<Value>,
    /// Each constraint, as a function that is compared with zero.
    pub constraints: Vec<(Relation, Value)>,
    /// Whether another heading could give other gradients at this very point.
    pub on_kink: bool,
}

impl Sample {
    /// A sample with no constraints yet. Pass a [`Value`], or `None` for no objective.
    pub fn new(objective: impl Into<Option<Value>>) -> Self {
        Self { objective: objective.into(), ..Self::default() }
    }

    /// Adds a constraint.
    #[must_use]
    pub fn subject_to(mut self, relation: Relation, value: Value) -> Self {
        self.constraints.push((relation, value));
        self
    }

    /// Says whether the point lies on a kink.
    #[must_use]
    pub fn on_kink(self, on_kink: bool) -> Self {
        Self { on_kink, ..self }
    }
}

/// Why a problem has no value at a point: the solid vanished, an assertion failed.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Rejection(Box<dyn Error + Send + Sync>);

impl Rejection {
    /// Wraps an error or a message.
    pub fn new(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self(cause.into())
    }

    /// The error that was wrapped, which can be downcast to its own type.
    pub fn into_cause(self) -> Box<dyn Error + Send + Sync> {
        self.0
    }
}

/// Why an optimisation could not be run.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OptimizeError {
    /// A variable's start is not finite, or no number lies between its bounds.
    #[error(
        "variable {index} needs a finite start and a range to move in, but has start {} and bounds [{}, {}]",
        .variable.start, .variable.lower, .variable.upper
    )]
    InvalidVariable {
        /// Its position in the list of variables.
        index: usize,
        /// The variable as given.
        variable: Variable,
    },
    /// The tolerance is not between 0 and 1.
    #[error("the tolerance must lie between 0 and 1, but is {0}")]
    InvalidTolerance(f64),
    /// The start was rejected, or a value or a derivative there is not finite.
    #[error("the starting point cannot be used: {0}")]
    UnusableStart(Rejection),
    /// A gradient or a Hessian has the wrong size, or the list of functions changed between samples.
    #[error("the problem returned a malformed sample: {0}")]
    MalformedSample(String),
}
