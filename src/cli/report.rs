//! `--report`: the file that a page goes into.

use std::path::Path;

use crate::source::Diagnostic;
use crate::study::{Study, StudyError};

use super::arguments::{Input, Reporting};
use super::output::{Output, cannot_write};
use super::{Refusal, Results, deliver, inputs, tell};

/// The report that was asked for, if one was.
pub struct Report<'a>(Option<(&'a Path, Output)>);

impl<'a> Report<'a> {
    /// It fails before the work if the file cannot be written.
    pub fn open(asked: &'a Reporting, input: &Input, study: &Study) -> Result<Self, Diagnostic> {
        let Some(path) = &asked.report else { return Ok(Self(None)) };
        if !path.extension().is_some_and(|own| own.eq_ignore_ascii_case("html") || own.eq_ignore_ascii_case("htm")) {
            return Err(cannot_write(path, "its name must end in `.html`"));
        }
        Ok(Self(Some((path, Output::create(path, &inputs(input, study))?))))
    }

    pub fn is_wanted(&self) -> bool {
        self.0.is_some()
    }

    pub fn write(self, page: impl FnOnce() -> Result<String, StudyError>) -> Result<(), Refusal> {
        let Some((path, file)) = self.0 else { return Ok(()) };
        let page = page().map_err(|error| cannot_write(path, format!("{error:#}")))?;
        file.save(page.as_bytes())?;
        tell(&format!("wrote {}\n", path.display()));
        Ok(())
    }
}

/// The work may have taken long, so its results are printed even if a file could not be saved.
pub fn despite(failures: impl IntoIterator<Item = Refusal>, results: Results) -> Result<Results, Refusal> {
    let messages: Vec<String> = failures.into_iter().flat_map(|failure| failure.0).collect();
    if messages.is_empty() { Ok(results) } else { deliver(results).and(Err(Refusal(messages, None))) }
}
