//! Smooth problems stated with closures.

use super::{Problem, Rejection, Relation, Sample, Value};

type Function<'a> = Box<dyn Fn(&[f64]) -> Value + Send + Sync + 'a>;

/// A [`Problem`] made of closures that each return a value and its gradient.
///
/// [`Smooth::default`] has no objective: its constraints are solved with the least change to the variables.
/// A closure that returns NaN or an infinity makes the optimiser back off.
#[derive(Default)]
pub struct Smooth<'a> {
    objective: Option<Function<'a>>,
    constraints: Vec<(Relation, Function<'a>)>,
}

impl<'a> Smooth<'a> {
    /// The problem of minimising `objective`.
    pub fn new<G: Into<Vec<f64>>>(objective: impl Fn(&[f64]) -> (f64, G) + Send + Sync + 'a) -> Self {
        Self { objective: Some(boxed(objective)), constraints: Vec::new() }
    }

    /// Adds the constraint that `function` compares with zero as `relation` says.
    #[must_use]
    pub fn subject_to<G: Into<Vec<f64>>>(
        mut self,
        relation: Relation,
        function: impl Fn(&[f64]) -> (f64, G) + Send + Sync + 'a,
    ) -> Self {
        self.constraints.push((relation, boxed(function)));
        self
    }
}

fn boxed<'a, G: Into<Vec<f64>>>(function: impl Fn(&[f64]) -> (f64, G) + Send + Sync + 'a) -> Function<'a> {
    Box::new(move |x| {
        let (value, gradient) = function(x);
        Value::new(value, gradient)
    })
}

impl Problem for Smooth<'_> {
    fn evaluate(&self, x: &[f64], _heading: &[f64]) -> Result<Sample, Rejection> {
        Ok(Sample {
            objective: self.objective.as_ref().map(|function| function(x)),
            constraints: self.constraints.iter().map(|(relation, function)| (*relation, function(x))).collect(),
            on_kink: false,
        })
    }
}
