//! Parts of a study file that are read later, once its parameters are known.

use super::expression::Phrase;
use crate::source::Diagnostic;

/// A value of the file, or an argument of a clause.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "mechanisms"), allow(dead_code))]
pub(super) struct Item {
    /// Its text, which is empty unless it is a string or a number.
    pub phrase: Phrase,
    pub form: Form,
}

#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "mechanisms"), allow(dead_code))]
pub(super) enum Form {
    Text,
    List(Vec<Item>),
    Table(Vec<(Phrase, Item)>),
}

impl Item {
    pub fn fault(&self, message: impl Into<String>) -> Diagnostic {
        self.phrase.fault(message)
    }
}
