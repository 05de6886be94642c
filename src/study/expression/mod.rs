//! Expressions over measures and parameters.
//!
//! The parser resolves names as it goes and writes a [`Formula`], a flat program for a stack machine, so a sum of any
//! length needs no recursion to run or to drop. Measures and `initial(...)` values go into a [`Catalogue`] that all the
//! expressions of a study share: each is then taken once, however often it is named.

mod formula;
mod functions;
mod names;
mod parser;
mod token;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

pub(super) use formula::{Formula, Step};
pub(super) use names::{Names, default_measures};

use crate::optimize::Relation;
use crate::physics::{FieldMeasure, Origin};
use crate::source::{Diagnostic, Source, Span};
use crate::{Measure, Parameter};

/// Text that the user wrote, and where.
#[derive(Clone, Debug)]
pub(super) struct Phrase {
    pub text: String,
    /// The study file, and the span in it that holds the text with its quotes.
    place: Option<(Arc<Source>, Span)>,
}

impl Phrase {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), place: None }
    }

    pub fn in_file(text: impl Into<String>, source: &Arc<Source>, span: impl Into<Span>) -> Self {
        Self { text: text.into(), place: Some((source.clone(), span.into())) }
    }

    /// A message about some bytes of the text.
    pub fn fault_at(&self, range: Range<usize>, message: impl Into<String>) -> Diagnostic {
        self.origin(range).fault(message)
    }

    /// Where some bytes of the text stand.
    pub fn origin(&self, range: Range<usize>) -> Origin {
        let Some((source, span)) = &self.place else {
            return Origin(Some((Arc::new(Source::new("expression", self.text.as_str())), range.into())));
        };
        // Escapes make the text differ from its spelling in the file; the whole string is marked then.
        let start = source.text().get(span.range()).and_then(|own| own.find(&self.text)).map(|at| span.start() + at);
        Origin(Some((source.clone(), start.map_or(*span, |start| (start + range.start..start + range.end).into()))))
    }

    /// A message about the whole text, with a place only if it stands in a file.
    pub fn fault(&self, message: impl Into<String>) -> Diagnostic {
        match self.place {
            Some(_) => self.fault_at(0..self.text.len(), message),
            None => Diagnostic::new(message),
        }
    }
}

/// An expression, or one comparison of two.
#[derive(Clone, Debug)]
pub(super) struct Statement {
    pub text: String,
    pub relation: Option<Relation>,
    /// For a comparison, the left side minus the right.
    pub formula: Formula,
}

/// Something that is measured on the solid.
#[derive(Debug)]
pub(super) enum Quantity {
    Named(Measure),
    Field(FieldMeasure),
    Integral { over_surface: bool, integrand: Formula, degree: Option<usize> },
}

/// A quantity, and the first place that names it.
#[derive(Debug)]
pub(super) struct Mention {
    pub quantity: Quantity,
    pub phrase: Arc<Phrase>,
    pub range: Range<usize>,
}

/// The argument of an `initial(...)`.
#[derive(Debug)]
pub(super) struct Initial {
    pub formula: Formula,
    /// How deeply other `initial`s nest inside it. Those of one height can be taken together, the lowest first.
    pub height: usize,
    pub phrase: Arc<Phrase>,
    pub range: Range<usize>,
}

/// What a set of expressions refers to.
#[derive(Debug)]
pub(super) struct Catalogue<'a> {
    pub names: Names<'a>,
    pub mentions: Vec<Mention>,
    pub initials: Vec<Initial>,
    /// The step that loads each measure or initial value, by its spelling.
    known: HashMap<String, Step>,
    /// Doubts about the expressions themselves.
    pub warnings: Vec<String>,
}

impl<'a> Catalogue<'a> {
    pub fn new(parameters: &'a [Parameter]) -> Self {
        let names = Names::new(parameters);
        Self { names, mentions: Vec::new(), initials: Vec::new(), known: HashMap::new(), warnings: Vec::new() }
    }

    /// An expression alone, or one statement for each comparison in a chain such as `1 <= a <= 2`.
    pub fn statements(&mut self, phrase: &Phrase) -> Result<Vec<Statement>, Diagnostic> {
        parser::parse(phrase, self)
    }

    /// The measures that need a field solve.
    pub fn fields(&self) -> impl Iterator<Item = &FieldMeasure> {
        self.mentions
            .iter()
            .filter_map(|own| if let Quantity::Field(field) = &own.quantity { Some(field) } else { None })
    }

    /// An expression that compares nothing.
    pub fn expression(&mut self, phrase: &Phrase) -> Result<Statement, Diagnostic> {
        let statement = self.statements(phrase)?.swap_remove(0);
        if statement.relation.is_some() {
            let help = "a comparison belongs in `subject_to`".to_owned();
            return Err(phrase
                .fault_at(0..phrase.text.len(), "expected a quantity, found a comparison")
                .with_help(help));
        }
        Ok(statement)
    }

    /// One comparison or a chain of them.
    pub fn comparisons(&mut self, phrase: &Phrase) -> Result<Vec<Statement>, Diagnostic> {
        let statements = self.statements(phrase)?;
        if statements[0].relation.is_none() {
            let help = "compare it with something, by `==`, `<=` or `>=`".to_owned();
            return Err(phrase.fault_at(0..phrase.text.len(), "this constraint compares nothing").with_help(help));
        }
        Ok(statements)
    }
}

#[cfg(test)]
mod tests;
