//! Writing new values back into a model's text.

use std::ops::Range;

use super::parameters::{Assignment, assignment_of};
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
type Edit = (Range<usize>, String);

/// The shortest text that reads back as the same number.
pub(super) fn numeral(value: f64) -> String {
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) { (value + 0.0).to_string() } else { format!("{value:e}") }
}

/// A part of a text, with some ranges inside it replaced.
fn edited(text: &str, part: Range<usize>, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|(range, _)| range.start);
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

pub(super) fn model(program: &Program, values: &[(&str, f64)]) -> Result<Rewritten, Diagnostic> {
    let source = &program[FileId::MODEL].source;
    let mut variables: Vec<(Assignment, Vec<Edit>)> = Vec::new();
    for &(name, value) in values {
        let assignment = assignment_of(program, name)?;
        let number = assignment.number.filter(|number| program[number.file].origin != Origin::Define);
        let number = number.filter(|number| number.file == program[assignment.whole].place.file).ok_or_else(|| {
            let fault = format!("`{name}` is not written as a number of its own, so there is nowhere to put a new one");
            let help = "write a parameter set instead, to a `.json` file".to_owned();
            program.diagnostic(program[assignment.whole].place, fault).with_help(help)
        })?;
        if program[number.file].source.text()[number.span.range()].parse() == Ok(value) {
            continue;
        }
        let rank = variables.iter().position(|(known, _)| known.variable == assignment.variable).unwrap_or_else(|| {
            variables.push((assignment, Vec::new()));
            variables.len() - 1
        });
        variables[rank].1.retain(|(range, _)| *range != number.span.range());
        variables[rank].1.push((number.span.range(), numeral(value)));
    }

    let line_end = ["\r\n", "\n", "\r"].into_iter().find(|end| source.text().contains(end)).unwrap_or("\n");
    let (mut own_edits, mut additions, mut warnings) = (Vec::new(), String::new(), Vec::new());
    for (Assignment { variable, whole, .. }, edits) in variables {
        let (place, name) = (program[whole].place, program.name(variable));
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
