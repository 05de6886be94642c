//! Where in a model's text a parameter gets its value, and what a whole vector of them looks like as text.

use rustc_hash::FxHashMap;

use super::eval::{Linked, Outcome};
use super::parameters::{Parameters, Path, resolve};
use super::rewrite::numeral;
use super::syntax::{Binding, ExprId, ExprKind, Place, Program, Symbol, UnitId};

/// Where a parameter gets its value.
pub struct Assignment {
    pub variable: Symbol,
    /// The indices that lead from the variable to the parameter.
    pub path: Path,
    /// The variable's expression in the model, and the one that counts after overrides.
    pub whole: ExprId,
    pub current: ExprId,
    /// The parameter's own part of `whole`, if it has one.
    pub number: Option<Place>,
}

/// Finds assignments, in a time for each that does not grow with the length of a vector.
pub struct Assignments<'a> {
    program: &'a Program,
    /// For each vector met so far, how many of its elements come before the first generator.
    listed: FxHashMap<ExprId, usize>,
}

impl<'a> Assignments<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, listed: FxHashMap::default() }
    }

    pub fn of(&mut self, name: &str) -> Outcome<Assignment> {
        let program = self.program;
        let (slot, path) = resolve(program, name)?;
        let Binding { name: variable, value: current } = program[program[UnitId::MODEL].body].assignments[slot];
        let whole = program.replaced.get(&variable).copied().unwrap_or(current);
        let element = |id: ExprId, &index: &usize| {
            let ExprKind::Vector(elements, _) = &program[id].kind else { return None };
            let count =
                || elements.iter().take_while(|&&id| !matches!(program[id].kind, ExprKind::Generator(_))).count();
            (index < *self.listed.entry(id).or_insert_with(count)).then(|| elements[index])
        };
        let number = path.iter().try_fold(whole, element).map(|id| program[id].place);
        Ok(Assignment { variable, path, whole, current, number })
    }
}

/// A variable's value as a literal, if it is all numbers and `value_at` has each of them. The rows of a grid are
/// separated by a comma and `row_break`.
pub fn literal_of(
    linked: &Linked,
    variable: Symbol,
    value_at: impl Fn(&Path) -> Option<f64>,
    row_break: &str,
) -> Option<String> {
    let parameters = Parameters::find(linked, &[linked.program.name(variable)]).ok()?;
    let numbers = parameters.paths(variable).iter().map(|path| Some((&path[..], value_at(path)?)));
    let numbers: Vec<(&[usize], f64)> = numbers.collect::<Option<_>>()?;
    (!numbers.is_empty()).then(|| nested(&numbers, 0, row_break))
}

/// The text of sorted numbers whose paths agree in their first `depth` indices.
fn nested(numbers: &[(&[usize], f64)], depth: usize, row_break: &str) -> String {
    let (path, value) = numbers[0];
    if path.len() == depth {
        return numeral(value);
    }
    let parts = numbers.chunk_by(|a, b| a.0[depth] == b.0[depth]).map(|part| nested(part, depth + 1, row_break));
    let separator = format!(",{}", if path.len() > depth + 1 { row_break } else { " " });
    format!("[{}]", parts.collect::<Vec<_>>().join(&separator))
}
