//! The numbers written in a model, in the order of their effect on a measure.

use std::collections::HashMap;
use std::sync::Arc;

use super::Measurement;
use crate::source::Location;
use crate::{Derivative, Estimate, Parameter};

/// What one number that is [written in the model](crate::scad::Options::literals) does to an expression.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Effect {
    /// Where the number is written.
    pub location: Location,
    /// The text around it.
    pub context: String,
    /// The number.
    pub value: f64,
    /// The derivative by it.
    pub derivative: Derivative,
    /// How much the expression changes for each percent by which the number grows in size. At a kink it is the larger
    /// side's, and it is `None` if neither side has a derivative.
    pub per_percent: Option<f64>,
    /// Why the derivative is missing, or how the results can jump.
    pub warning: Option<String>,
}

impl Measurement {
    /// Moves the derivatives by written numbers, and the warnings about them, to the [`literals`](super::Reading::literals)
    /// of each reading.
    pub(super) fn rank_literals(&mut self) {
        let (written, named): (Vec<Parameter>, _) =
            std::mem::take(&mut self.parameters).into_iter().partition(|parameter| parameter.written.is_some());
        self.parameters = named;
        if written.is_empty() {
            return;
        }
        let written: HashMap<&str, &Parameter> = written.iter().map(|number| (number.name.as_str(), number)).collect();
        let subject = |warning: &str| {
            let first = warning.split('`').skip(1).step_by(2).find_map(|name| written.get_key_value(name));
            first.filter(|_| !warning.contains(super::measurement::MISSED)).map(|(name, _)| *name)
        };
        let mut caveats = HashMap::new();
        self.warnings.retain(|warning| {
            subject(warning).map(|name| _ = caveats.entry(name).or_insert_with(|| warning.clone())).is_none()
        });
        self.with_respect_to.retain(|name| !written.contains_key(name.as_str()));
        let names: Arc<[String]> = self.with_respect_to.as_slice().into();

        for reading in &mut self.readings {
            let Some(estimate) = &mut reading.estimate else { continue };
            let effect = |(name, derivative): (&str, Derivative)| {
                let number = written.get(name)?;
                let sides = derivative.left.into_iter().chain(derivative.right);
                let steepest = sides.clone().max_by(|a, b| a.abs().total_cmp(&b.abs()));
                let matters = sides.count() < 2 || steepest.is_some_and(|slope| slope.abs() > derivative.error);
                number.written.as_ref().filter(|_| matters).map(|place| Effect {
                    location: place.location.clone(),
                    context: place.context.clone(),
                    value: number.value,
                    derivative,
                    per_percent: steepest.map(|slope| slope * number.value / 100.0),
                    warning: caveats.get(name).cloned(),
                })
            };
            reading.literals = estimate
                .as_built()
                .gradient()
                .zip(estimate.gradient())
                .filter_map(|(built, whole)| effect(built).map(|effect| Effect { derivative: whole.1, ..effect }))
                .collect();
            // Effects that differ only by rounding stay in the order of the text.
            let size = |effect: &Effect| effect.per_percent.map_or(0.0, |change| change.abs() as f32);
            reading.literals.sort_by(|a, b| size(b).total_cmp(&size(a)));

            let kept = estimate.gradient().filter(|(name, _)| !written.contains_key(name));
            let derivatives = kept.map(|(_, derivative)| derivative).collect();
            estimate.warnings.retain(|warning| subject(warning).is_none());
            *estimate = Estimate { names: names.clone(), derivatives, built: None, ..estimate.clone() };
        }
        if self.readings.iter().flat_map(|reading| &reading.literals).any(|effect| effect.warning.is_some()) {
            let summary =
                "results jump, or have no derivative, as some of the written numbers change; the ranking says which";
            self.warnings.push(summary.into());
        }
    }
}
