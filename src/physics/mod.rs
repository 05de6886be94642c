//! Supports, loads and heat, from which a [study](crate::study::Study::physics) finds stiffness, stress, frequencies and temperature.
//!
//! ```
//! use shapegrad::physics::{Condition, Physics, Place};
//! use shapegrad::study::{Query, Study};
//! use shapegrad::{Design, rectangle};
//!
//! let bar = Design::new([("length", 4.0)], |[length]| rectangle([length, 0.5.into()]));
//! let physics = Physics::default()
//!     .elastic(1000.0, 0.0)
//!     .with(Condition::CLAMPED, Place::default().facing([-1.0, 0.0, 0.0]))
//!     .with(Condition::Force([3.0, 0.0, 0.0]), Place::default().facing([1.0, 0.0, 0.0]));
//! let found = Study::new(bar).physics(physics).measure(&Query::of(["compliance"]))?;
//!
//! // F² L / (E A)
//! let compliance = found.get("compliance").unwrap();
//! assert!((compliance.value - 0.072).abs() <= compliance.error);
//! assert!((compliance.derivative("length").smooth().unwrap() - 0.018).abs() < 1e-5);
//! # Ok::<(), shapegrad::study::StudyError>(())
//! ```
//!
//! `docs/fields.md` describes the measures, the method and its limits.

// Without the solver, a set-up is read and never used.
#![cfg_attr(not(feature = "fields"), allow(dead_code))]

#[cfg(feature = "fields")]
mod body;
mod measure;
#[cfg(feature = "fields")]
mod problem;
mod setup;
#[cfg(feature = "fields")]
mod solve;
#[cfg(all(feature = "fields", feature = "export"))]
mod view;

#[cfg(feature = "fields")]
pub(crate) use measure::Kind;
pub(crate) use measure::{Effort, FieldMeasure};
pub use setup::{Condition, Physics, Place};
pub(crate) use setup::{Entry, Given, Origin};
#[cfg(all(feature = "fields", feature = "export"))]
pub(crate) use view::View;

#[cfg(not(feature = "fields"))]
impl Physics {
    pub(crate) fn measure(
        &self,
        _: &crate::Part,
        _: &[&FieldMeasure],
        _: &crate::Options,
        _: &Effort,
    ) -> Result<Vec<crate::Estimate>, crate::source::Diagnostic> {
        Err(crate::source::Diagnostic::new("this measure needs shapegrad's `fields` feature"))
    }

    pub(crate) fn stress_factors(
        &self,
        part: &crate::Part,
        measures: &[&FieldMeasure],
        options: &crate::Options,
        effort: &Effort,
    ) -> Result<Vec<f64>, crate::source::Diagnostic> {
        self.measure(part, measures, options, effort).map(|_| Vec::new())
    }
}
