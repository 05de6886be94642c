//! Writing new values back into a model's text.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::assignment::{Assignment, Assignments, literal_of};
use super::eval::Linked;
use super::parameters::Path;
use super::syntax::{FileId, Origin, Program, UnitId};
use crate::source::Diagnostic;

/// The contents of a file that holds new values for a model's parameters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rewritten {
    /// The whole file.
    pub bytes: Vec<u8>,
    /// How the file falls short of holding just those values.
    pub warnings: Vec<String>,
}

/// A range of a text, and what to put there.
pub(crate) type Edit = (Range<usize>, String);

/// The shortest text that reads back as the same number.
pub(super) fn numeral(value: f64) -> String {
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) { (value + 0.0).to_string() } else { format!("{value:e}") }
}

/// A part of a text, with some ranges inside it replaced.
pub(crate) fn edited(text: &str, part: Range<usize>, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|(range, _)| range.start);
    edits.dedup();
    let (mut result, mut done) = (String::new(), part.start);
    for (range, replacement) in edits {
        result.extend([&text[done..range.start], &replacement]);
        done = range.end;
    }
    result + &text[done..part.end]
}

/// The names of the variables that overrides assign, wholly or in part.
pub(super) fn overridden(program: &Program) -> impl Iterator<Item = &str> {
    let assignments = program[program[UnitId::MODEL].body].assignments.iter();
    let whole = assignments.filter(|binding| program[program[binding.value].place.file].origin == Origin::Define);
    whole.chain(program.defined_elements.iter().map(|(define, _)| define)).map(|binding| program.name(binding.name))
}

/// The edits that give one variable the `values` of some of its parameters, of which the last for each counts. If one
/// has no text of its own, they must be all of them, and the whole expression gives way to a literal.
fn edits(linked: &Linked, values: &[(&str, Assignment, f64)], line_end: &str) -> Result<Vec<Edit>, Diagnostic> {
    let (program, Assignment { variable, whole, .. }) = (&linked.program, &values[0].1);
    let place = program[*whole].place;
    let is_written = program[place.file].origin != Origin::Define;
    let own_text = |own: &Assignment| own.number.filter(|number| is_written && number.file == place.file);
    let latest: FxHashMap<&Path, f64> = values.iter().map(|(_, own, value)| (&own.path, *value)).collect();
    let Some((name, ..)) = values.iter().find(|(_, own, _)| own_text(own).is_none()) else {
        let text = program[place.file].source.text();
        let numbers = values.iter().filter_map(|(_, own, _)| Some((own_text(own)?.span.range(), latest[&own.path])));
        let changed = numbers.filter(|(range, value)| text[range.clone()].parse() != Ok(*value));
        return Ok(changed.map(|(range, value)| (range, numeral(value))).collect());
    };
    let literal = || literal_of(linked, *variable, |path| latest.get(path).copied(), &format!("{line_end}    "));
    let literal = is_written.then(literal).flatten().ok_or_else(|| {
        let fault = format!("`{name}` is not written as a number of its own, so there is nowhere to put a new one");
        let help =
            format!("vary all of `{}`, or write a parameter set instead, to a `.json` file", program.name(*variable));
        program.diagnostic(place, fault).with_help(help)
    })?;
    Ok(vec![(place.span.range(), literal)])
}

pub(super) fn model(linked: &Linked, values: &[(&str, f64)]) -> Result<Rewritten, Diagnostic> {
    let program = &linked.program;
    let (source, mut assignments) = (&program[FileId::MODEL].source, Assignments::new(program));
    let (mut variables, mut ranks) = (Vec::new(), FxHashMap::default());
    for &(name, value) in values {
        let assignment = assignments.of(name)?;
        let rank = *ranks.entry(assignment.variable).or_insert(variables.len());
        variables.resize_with(ranks.len(), Vec::new);
        variables[rank].push((name, assignment, value));
    }

    let line_end = ["\r\n", "\n", "\r"].into_iter().find(|end| source.text().contains(end)).unwrap_or("\n");
    let (mut own_edits, mut additions, mut warnings) = (Vec::new(), String::new(), Vec::new());
    for values in variables {
        let (Assignment { variable, whole, .. }, edits) = (&values[0].1, edits(linked, &values, line_end)?);
        if edits.is_empty() {
            continue;
        }
        let (place, name) = (program[*whole].place, program.name(*variable));
        if place.file == FileId::MODEL {
            own_edits.extend(edits);
            continue;
        }
        // The last assignment to a name is the one that counts, wherever the first stands.
        let value = edited(program[place.file].source.text(), place.span.range(), edits);
        additions += &format!("{name} = {value};{line_end}");
        let file = program.file_and_line(place);
        warnings.push(format!("`{name}` is set in an included file, at {file}, so its new value is a line at the end"));
    }
    let mut text = edited(source.text(), 0..source.text().len(), own_edits);
    if !additions.is_empty() && !text.ends_with(['\n', '\r']) {
        text += line_end;
    }
    let unwritten = overridden(program).filter(|name| values.iter().all(|(own, _)| own != name));
    warnings.extend(unwritten.map(|name| format!("the override of `{name}` is not written into the model")));
    Ok(Rewritten { bytes: source.encode(&(text + &additions)), warnings })
}
