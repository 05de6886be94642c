//! From a rule on the boundary to integrals, gradients, kinks and error estimates.

mod estimate;
mod request;

pub use estimate::{Derivative, Estimate};
pub use request::{Axis, Integrand, Measure, MeasureError, Options, Undefined};

use crate::{Design, Part};

impl Design {
    /// Builds the part and measures it, with the default options and derivatives by every parameter.
    pub fn measure(&self, measure: Measure) -> Result<Estimate, MeasureError> {
        let part = self.build()?;
        let mut estimate = part.measure(&[measure], &Options::default())?.remove(0)?;
        estimate.warnings.splice(0..0, part.warnings().iter().cloned());
        Ok(estimate)
    }
}

impl Part {
    /// Takes several measures in one pass over the boundary. There is one result for each, in the same order.
    pub fn measure(
        &self,
        _measures: &[Measure],
        _options: &Options,
    ) -> Result<Vec<Result<Estimate, Undefined>>, MeasureError> {
        Err(MeasureError::Undefined(Undefined::new("measures are not implemented yet")))
    }
}
