//! Measuring a study away from its own parameters, for the maps and charts of a report.

use super::measurement::Survey;
use super::{Measurement, Query, Study, StudyError};
use crate::optimize::Relation;
use crate::{Design, Options};

/// A query that is ready to be measured anywhere.
pub(crate) struct Probe<'a> {
    study: &'a Study,
    survey: Survey<'a>,
}

impl Study {
    /// The study with warnings allowed. If its design fails at its own values, as it may when a search starts elsewhere,
    /// `sound` takes its place.
    pub(crate) fn lenient(&self, sound: &Design) -> Self {
        let design = if self.catalogue().build(&self.design).is_ok() { &self.design } else { sound };
        Self { design: design.clone(), strict: false, ..self.clone() }
    }

    pub(crate) fn probe(&self, query: &Query) -> Result<Probe<'_>, StudyError> {
        Ok(Probe { study: self, survey: self.survey(query)? })
    }
}

impl Probe<'_> {
    pub fn measure(&self, names: &[String], point: &[f64]) -> Result<Measurement, StudyError> {
        self.measure_with(names, point, &self.survey.options)
    }

    /// With no derivatives, and a tolerance of its own.
    pub fn values(&self, names: &[String], point: &[f64], tolerance: f64) -> Result<Measurement, StudyError> {
        let options = self.survey.options.clone().tolerance(tolerance).values_only();
        self.measure_with(names, point, &options)
    }

    fn measure_with(&self, names: &[String], point: &[f64], options: &Options) -> Result<Measurement, StudyError> {
        self.study.measure_at(&self.survey, names.iter().map(String::as_str).zip(point.iter().copied()), options)
    }

    /// Solves any fields on one grid that stands still, and only on that.
    pub fn on_one_grid(mut self) -> Result<Self, StudyError> {
        self.survey.hold_grid()?;
        self.survey.evaluator.effort.is_discrete = true;
        Ok(self)
    }

    pub fn has_fields(&self) -> bool {
        self.survey.evaluator.catalogue.fields().next().is_some()
    }

    /// For the query of a study's goal: its objective's text, and whether that is minimised.
    pub fn objective(&self) -> Option<(&str, bool)> {
        Some((&self.survey.statements.first()?.text, self.study.objective.as_ref()?.sign > 0.0))
    }

    pub fn relation(&self, text: &str) -> Option<Relation> {
        self.survey.statements.iter().find(|statement| statement.text == text)?.relation
    }

    pub fn faces(&self) -> usize {
        self.survey.part.scene.faces()
    }
}
