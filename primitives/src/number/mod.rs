//! Automatic differentiation that knows about kinks and jumps.
//!
//! Arithmetic on a [`Real`] is written to the [`Tape`] that is recording on the current thread. [`Slopes`] then carries
//! sparse left and right derivatives forward through the part of the tape that the wanted numbers depend on.
//! [`Bends`] does the same for second derivatives.

mod bends;
mod bounded;
mod drift;
mod real;
mod slopes;
mod tape;
mod ties;
mod trace;
mod trigonometry;

pub use bends::{Bends, SecondSlope};
pub use bounded::Bounded;
pub use drift::{Drift, Rates};
pub use real::Real;
pub use slopes::{Slope, Slopes};
pub use tape::{Decisions, Tape};
pub(crate) use trace::{splice, trace};
