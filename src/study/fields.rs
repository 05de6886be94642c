//! A study's fields, for a picture or a file.

use super::definition::Warnings;
use super::evaluation::Evaluator;
use super::expression::Phrase;
use super::{Study, StudyError};
use crate::Design;
use crate::export::Fields;
use crate::physics::Kind;
use crate::source::Diagnostic;

impl Study {
    /// Solves for the displacement and the stress in each load case, for the temperature, and for the modes up to the highest
    /// frequency that the study names. The grid is refined for each field as a whole, so a peak of stress may be less accurate
    /// than `max_stress` is.
    pub fn fields(&self) -> Result<Fields, StudyError> {
        let fields = self.fields_of(&self.design, self.set_up().default_measures().iter())?;
        if fields.names().next().is_none() {
            let help = "export a study that has a `[[load]]` or `[heat]`".to_owned();
            return Err(Diagnostic::new("there are no fields to solve for").with_help(help).into());
        }
        self.tolerate(&fields.warnings)?;
        Ok(fields)
    }

    /// Those of any design, with the modes that some more expressions name.
    pub(crate) fn fields_of<'e>(
        &self,
        design: &Design,
        expressions: impl Iterator<Item = &'e String>,
    ) -> Result<Fields, StudyError> {
        let (mut catalogue, mut warnings) = (self.catalogue(), Warnings::default());
        self.statements(&mut catalogue)?;
        for expression in expressions {
            catalogue.statements(&Phrase::new(expression))?;
        }
        let modes = catalogue.fields().map(|own| if let Kind::Frequency(rank) = own.kind { rank + 1 } else { 0 }).max();
        let (options, Evaluator { physics, effort, .. }) =
            (self.options(&mut warnings)?, Evaluator::new(self, catalogue));
        if physics.entries.is_empty() {
            return Ok(Fields { warnings: Vec::new(), view: Default::default() });
        }
        let view = physics.view(&design.build()?, modes.unwrap_or(0), &options, &effort)?;
        warnings.extend(&view.warnings);
        Ok(Fields { warnings: warnings.list, view })
    }
}
