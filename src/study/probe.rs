//! Measuring a study at many values of its parameters.

use super::definition::Warnings;
use super::measurement::Survey;
use super::problem::Posed;
use super::{Measurement, Query, Study, StudyError};
use crate::Options;
use crate::optimize::{Relation, Variable};

/// A query that has been read once, and can be measured anywhere. `initial(...)` keeps its value at the study's own parameters.
pub struct Probe<'a> {
    study: &'a Study,
    survey: Survey<'a>,
}

impl Study {
    /// The study with warnings allowed. If its design fails at its own values, as it may when a search starts elsewhere,
    /// `sound` takes its place.
    #[cfg(feature = "export")]
    pub(crate) fn lenient(&self, sound: &crate::Design) -> Self {
        let design = if self.catalogue().build(&self.design).is_ok() { &self.design } else { sound };
        Self { design: design.clone(), strict: false, ..self.clone() }
    }

    /// Gets a query ready to be measured many times, as another optimiser would. The design must build at its own values.
    pub fn probe(&self, query: &Query) -> Result<Probe<'_>, StudyError> {
        Ok(Probe { study: self, survey: self.survey(query)? })
    }

    /// The start and the bounds of each of the [variables](Self::variables), as a search takes them.
    pub fn bounds(&self) -> Result<Vec<Variable>, StudyError> {
        Ok(Posed::new(self, &mut Warnings::default())?.variables)
    }
}

impl std::fmt::Debug for Probe<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Probe").field("expressions", &Vec::from_iter(self.expressions())).finish_non_exhaustive()
    }
}

impl Probe<'_> {
    /// The expressions that it measures.
    pub fn expressions(&self) -> impl ExactSizeIterator<Item = &str> {
        self.survey.statements.iter().map(|statement| statement.text.as_str())
    }

    /// The parameters that it takes derivatives by.
    pub fn with_respect_to(&self) -> &[String] {
        self.survey.options.with_respect_to.as_deref().unwrap_or_default()
    }

    /// Measures with these parameters at these values.
    pub fn measure(&self, names: &[String], point: &[f64]) -> Result<Measurement, StudyError> {
        self.measure_with(names, point, &self.survey.options)
    }

    /// With no derivatives, and a tolerance of its own.
    #[cfg(feature = "export")]
    pub(crate) fn values(&self, names: &[String], point: &[f64], tolerance: f64) -> Result<Measurement, StudyError> {
        let options = self.survey.options.clone().tolerance(tolerance).values_only();
        self.measure_with(names, point, &options)
    }

    fn measure_with(&self, names: &[String], point: &[f64], options: &Options) -> Result<Measurement, StudyError> {
        self.study.measure_at(&self.survey, names.iter().map(String::as_str).zip(point.iter().copied()), options)
    }

    /// Solves any fields on one grid that stands still, and only on that.
    #[cfg(feature = "export")]
    pub(crate) fn on_one_grid(mut self) -> Result<Self, StudyError> {
        self.survey.hold_grid()?;
        self.survey.evaluator.effort.is_discrete = true;
        Ok(self)
    }

    #[cfg(feature = "export")]
    pub(crate) fn has_fields(&self) -> bool {
        self.survey.evaluator.catalogue.fields().next().is_some()
    }

    /// For the [query of a goal](Query::goal): its objective's text, and whether that is minimised.
    pub fn objective(&self) -> Option<(&str, bool)> {
        Some((&self.survey.statements.first()?.text, self.study.objective.as_ref()?.sign > 0.0))
    }

    /// How an expression compares with zero, if it is a constraint.
    pub fn relation(&self, text: &str) -> Option<Relation> {
        self.survey.statements.iter().find(|statement| statement.text == text)?.relation
    }

    #[cfg(feature = "export")]
    pub(crate) fn faces(&self) -> usize {
        self.survey.part.scene.faces()
    }
}
