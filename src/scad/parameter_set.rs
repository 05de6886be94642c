//! The files in which OpenSCAD's Customizer keeps named sets of values.
//!
//! Such a file is `{"parameterSets": {"NAME": {"wall": "2", "size": "[30, 20]", "part": "lid"}}, "fileFormatVersion": "1"}`.
//! Every value is a string, and only the model tells whether it stands for text.

use std::collections::hash_map::Entry;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Map, Value};

use super::assignment::{Assignments, literal_of};
use super::eval::Linked;
use super::parameters::{Path as Indices, element_name};
use super::rewrite::{Rewritten, numeral, overridden};
use super::syntax::{ExprKind, Origin};
use crate::Parameter;
use crate::source::{Diagnostic, Source, did_you_mean};

/// Bytes in a file of sets. A set of a thousand values takes 30 kB.
const LARGEST_FILE: usize = 16 << 20;

const SETS: &str = "parameterSets";

/// One named set of values from a Customizer file, to be given to [`Options`](super::Options::parameter_set).
#[derive(Clone, Debug)]
pub struct ParameterSet {
    source: Arc<Source>,
    name: String,
    pub(super) values: Vec<(String, String)>,
}

/// The whole document, which has an object of sets.
fn document(source: &Source) -> Result<Value, Diagnostic> {
    let text = source.text();
    let mut document: Value = serde_json::from_str(text).map_err(|error| {
        let line: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let at = text.floor_char_boundary(line + error.column().saturating_sub(1));
        let message = error.to_string();
        Diagnostic::at(source, at..at, message.split(" at line").next().unwrap_or_default())
    })?;
    match document.get_mut(SETS) {
        // That is how OpenSCAD saves a file whose last set was deleted.
        Some(sets) if *sets == "" => *sets = Map::new().into(),
        Some(Value::Object(_)) => {}
        _ => return Err(Diagnostic::at(source, 0..0, format!("this is no Customizer file: it has no `{SETS}`"))),
    }
    Ok(document)
}

/// The same value as OpenSCAD text, if this is a number, a truth value or a list of such.
fn literal(text: &str) -> Option<String> {
    let is_plain = |word: &str| matches!(word, "" | "true" | "false") || word.parse().is_ok_and(f64::is_finite);
    (!text.trim().is_empty() && text.split(['[', ']', ',']).map(str::trim).all(is_plain))
        .then(|| text.trim().to_owned())
}

fn quoted(text: &str) -> String {
    let escapes = [("\\", "\\\\"), ("\"", "\\\""), ("\n", "\\n"), ("\r", "\\r")];
    format!("\"{}\"", escapes.iter().fold(text.to_owned(), |text, (raw, escaped)| text.replace(raw, escaped)))
}

impl ParameterSet {
    /// Reads the set of this name. With no name, the file must hold just one.
    pub fn read(path: impl AsRef<Path>, name: Option<&str>) -> Result<Self, Diagnostic> {
        let source = Arc::new(Source::read_at_most(path, LARGEST_FILE)?);
        let document = document(&source)?;
        let sets: Vec<(&String, &Value)> = document[SETS].as_object().into_iter().flatten().collect();
        let names = || sets.iter().map(|(name, _)| name.as_str());
        let found = sets.iter().find(|(own, _)| name.map_or(sets.len() == 1, |name| *own == name));
        let Some(&(name, set)) = found else {
            let fault = match name {
                Some(name) => format!("has no set named `{name}`"),
                None if sets.is_empty() => "has no sets".to_owned(),
                None => format!("has {} sets, so one must be named, as with `-P NAME`", sets.len()),
            };
            let listed =
                || (!sets.is_empty()).then(|| format!("its sets are `{}`", names().collect::<Vec<_>>().join("`, `")));
            let help = name.and_then(|name| did_you_mean(name, names())).or_else(listed);
            return Err(Diagnostic::new(format!("{} {fault}", source.path().display())).with_help(help));
        };
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let values = set.as_object().into_iter().flatten().map(|(key, value)| (key.clone(), text(value))).collect();
        let read = Self { source, name: name.clone(), values };
        if set.is_object() || set == "" { Ok(read) } else { Err(read.fault(name, "a set must be an object of values")) }
    }

    pub(super) fn path(&self) -> &Path {
        self.source.path()
    }

    /// A message about a key of this set.
    pub(super) fn fault(&self, key: &str, message: impl Into<String>) -> Diagnostic {
        let after = |start: usize, word: &str| Some(start + self.source.text()[start..].find(&format!("\"{word}\""))?);
        let set = after(0, &self.name).unwrap_or(0);
        Diagnostic::at(&self.source, after(set, key).map_or(set..set, |at| at..at + key.len() + 2), message)
    }

    /// One of its values as an assignment, given whether the model's own value is text.
    pub(super) fn assignment(&self, (key, value): &(String, String), is_text: bool) -> Result<String, Diagnostic> {
        let written = if is_text { Some(quoted(value)) } else { literal(value) };
        let fault = || self.fault(key, format!("`{key}` must be a number, a list of numbers, `true` or `false`"));
        Ok(format!("{key}={}", written.ok_or_else(fault)?))
    }
}

/// A Customizer file whose set `name` holds the overrides and the `varied` among the parameters. The `existing` file's other
/// sets stay as they are.
pub(super) fn written(
    linked: &Linked,
    (parameters, varied): (&[Parameter], &[&str]),
    name: &str,
    existing: Option<&Source>,
) -> Result<Rewritten, Diagnostic> {
    let program = &linked.program;
    let (mut set, mut warnings, mut assignments) = (Map::new(), Vec::new(), Assignments::new(program));
    let (mut wholes, mut warned) = (FxHashMap::default(), FxHashSet::default());
    let values: FxHashMap<&str, f64> = parameters.iter().map(|own| (own.name.as_str(), own.value)).collect();
    let value_of = |name: &str| values.get(name).copied().map(numeral);
    for name in varied.iter().copied().chain(overridden(program)) {
        let assignment = assignments.of(name)?;
        let (variable, current) = (program.name(assignment.variable), &program[assignment.current]);
        let text = &program[current.place.file].source.text()[current.place.span.range()];
        let whole = match wholes.entry(assignment.variable) {
            Entry::Occupied(is_written) if *is_written.get() => continue,
            Entry::Occupied(_) => None,
            Entry::Vacant(is_written) => {
                let value_at = |path: &Indices| values.get(element_name(variable, path).as_str()).copied();
                let has_elements = name != variable || values.contains_key(format!("{variable}[0]").as_str());
                let whole = value_of(variable).or_else(|| match &current.kind {
                    ExprKind::Text(text, _) => Some(text.to_string()),
                    _ => has_elements.then(|| literal_of(linked, assignment.variable, value_at, " ")).flatten(),
                });
                is_written.insert(whole.is_some());
                whole
            }
        };
        let (key, value) = match whole {
            Some(whole) => (variable, Some(whole)),
            None if name != variable => (name, value_of(name)),
            None => (variable, literal(text).filter(|_| program[current.place.file].origin == Origin::Define)),
        };
        let is_listed = name == variable || (assignment.path.len() == 1 && assignment.number.is_some());
        let is_shown = is_listed && program.self_contained.contains(&assignment.whole);
        let warning = match &value {
            None => Some(format!("the override of `{key}` is no plain value, so the set does not hold it")),
            Some(_) if key != variable || !is_shown => {
                Some(format!("OpenSCAD's Customizer ignores `{key}` in the set"))
            }
            Some(_) => None,
        };
        warnings.extend(warning.filter(|warning| warned.insert(warning.clone())));
        set.extend(value.map(|value| (key.to_owned(), value.into())));
    }
    let fresh = || Ok(serde_json::json!({SETS: {}, "fileFormatVersion": "1"}));
    let mut document = existing.filter(|source| !source.text().trim().is_empty()).map_or_else(fresh, document)?;
    document[SETS][name] = set.into();
    Ok(Rewritten { bytes: format!("{document:#}\n").into(), warnings })
}
