//! A value with its error.

use std::fmt;

/// A number with a bound on its error. The value is an `f64`, or a [`Real`](super::Real) that carries derivatives.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Bounded<T = f64> {
    /// The value, which is finite.
    pub value: T,
    /// A bound on the value's absolute error.
    pub error: f64,
}

impl<T: fmt::Display> fmt::Display for Bounded<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)?;
        write!(f, " ± {:.1e}", self.error)
    }
}

impl<T> Bounded<T> {
    #[doc(hidden)]
    pub fn new(value: T, error: f64) -> Self {
        Self { value, error }
    }
}
