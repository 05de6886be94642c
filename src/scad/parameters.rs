//! Which of a model's numbers are parameters, and how other values take their place.
//!
//! The top-level assignments that could be parameters are run once, and the others too only if one of those needs them. At
//! each evaluation an assignment then runs as written, and the numbers in its value that are parameters are replaced.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::customizer;
use super::eval::{Evaluator, Linked, Outcome, Scope, describe};
use super::literals::Literals;
use super::syntax::{Binding, ExprId, FileId, Origin, Place, Program, Symbol, UnitId};
use super::value::Value;
use crate::source::{Diagnostic, did_you_mean};
use crate::{Parameter, Real};

/// The indices that lead from a variable to one of its numbers.
pub type Path = SmallVec<[usize; 2]>;

/// The deepest that a parameter can lie in a variable: enough for a list of matrices.
const DEEPEST: usize = 4;

/// Every parameter costs a name and a column of derivatives, so a huge table of data is not taken for a set of them.
const LONGEST_VECTOR: usize = 10_000;

/// The numbers of a variable that is asked for by name: enough for a grid of 500 by 500, or of 60 by 60 by 60.
const LARGEST_GRID: usize = 250_000;

/// The elements of an override that are vetted at each level: more than anyone types, and few enough to be quick.
const WIDEST_OVERRIDE: usize = 64;

#[derive(Default)]
pub struct Parameters {
    /// Their names and the model's own values, in the order of the text.
    pub listed: Vec<Parameter>,
    literals: Literals,
    by_variable: FxHashMap<Symbol, Variable>,
}

/// A variable that holds parameters.
struct Variable {
    /// The position of the first in the list.
    first: usize,
    /// The paths to them, in order.
    paths: SmallVec<[Path; 1]>,
    /// Whether they are parameters only because they were named, and so may have followed other variables.
    is_named: bool,
}

/// The values of the parameters for one evaluation.
#[derive(Clone, Copy, Default)]
pub struct Overrides<'a>(Option<(&'a Parameters, &'a [Real])>);

impl Overrides<'_> {
    /// The value of a number that is written in the text.
    #[inline]
    pub fn number(self, id: ExprId, written: f64) -> Real {
        let live = self.0.and_then(|(parameters, values)| Some(values[parameters.literals.position(id)?]));
        live.unwrap_or(written.into())
    }

    /// The value of a top-level variable, with its parameters put in.
    pub fn apply(self, name: Symbol, value: Value) -> Value {
        let Some((parameters, values)) = self.0 else { return value };
        match parameters.by_variable.get(&name) {
            Some(Variable { first, paths, is_named }) => {
                // What is not constant in an independent value are written numbers, which are parameters in their own right.
                let own = |rank: usize| parameters.listed[first + rank].value;
                let put = |rank: usize, old: &Value| match old.number().filter(|old| !is_named && !old.is_constant()) {
                    Some(old) => values[first + rank] + (old - own(rank)),
                    None => values[first + rank],
                };
                substitute(value, (paths, 0), &put, 0)
            }
            None => value,
        }
    }
}

impl Evaluator<'_> {
    /// The value of a top-level variable, after overrides such as `size[0]=50`.
    pub fn with_defined_elements(&mut self, name: Symbol, mut value: Value, scope: &Scope) -> Outcome {
        let (program, reads) = (self.program, self.top_level_reads);
        for (define, path) in program.defined_elements.iter().filter(|(define, _)| define.name == name) {
            let element = self.value(define.value, scope)?;
            let Some(number) = element.finite() else { return Err(self.faulty_override(*define, &element)) };
            value = substitute(value, (&[Path::from_slice(path)], 0), &|_, _| number, 0);
        }
        // The other elements follow no more variables than they did.
        self.top_level_reads = reads;
        Ok(value)
    }

    /// Refuses an override whose value is undefined, if that is by mistake or it takes the place of numbers.
    fn vet_override(&mut self, define: Binding, value: &Value, has_warned: bool, scope: &Scope) -> Outcome<()> {
        if !is_undefined(value, DEEPEST) {
            return Ok(());
        }
        let own = self.program.replaced.get(&define.name).filter(|_| !has_warned);
        let own = own.map(|&own| self.value(own, scope)).transpose()?;
        let was_numeric =
            own.is_some_and(|own| collect(&own, &mut Path::new(), &mut Vec::new(), LARGEST_GRID).is_some());
        if has_warned || was_numeric { Err(self.faulty_override(define, value)) } else { Ok(()) }
    }

    fn faulty_override(&self, define: Binding, value: &Value) -> Diagnostic {
        let message = format!("this override of `{}` gives {}", self.program.name(define.name), describe(value));
        let help = r#"write a number with no unit, as `wall=2`, and text in quotes, as `'part="lid"'`"#;
        self.program.diagnostic(self.program[define.value].place, message).with_help(help.to_owned())
    }
}

/// Whether a value is `undef` or NaN, or holds one within `depth` levels.
fn is_undefined(value: &Value, depth: usize) -> bool {
    match value.elements() {
        Some(list) => depth > 0 && list.iter().take(WIDEST_OVERRIDE).any(|element| is_undefined(element, depth - 1)),
        None => value.is_undef() || value.number().is_some_and(|number| number.value().is_nan()),
    }
}

/// Puts numbers at the sorted `paths`, whose first `depth` indices have led to `value`. Each is made from the rank of its
/// path, counting from `rank`, and from the value that it replaces.
fn substitute(
    value: Value,
    (paths, mut rank): (&[Path], usize),
    put: &dyn Fn(usize, &Value) -> Real,
    depth: usize,
) -> Value {
    if paths[0].len() == depth {
        return put(rank, &value).into();
    }
    let Some(mut elements) = value.elements().map(<[Value]>::to_vec) else { return value };
    for group in paths.chunk_by(|a, b| a[depth] == b[depth]) {
        if let Some(element) = elements.get_mut(group[0][depth]) {
            *element = substitute(std::mem::take(element), (group, rank), put, depth + 1);
        }
        rank += group.len();
    }
    Value::list(elements)
}

impl Parameters {
    pub fn find(linked: &Linked, also: &[&str]) -> Result<Self, Diagnostic> {
        let program = &linked.program;
        let elements: Vec<String> = program
            .defined_elements
            .iter()
            .map(|(define, path)| element_name(program.name(define.name), path))
            .collect();
        let names = also.iter().copied().chain(elements.iter().map(String::as_str));
        let named = names.map(|name| Ok((name, resolve_parameter(program, name)?))).collect::<Outcome<Vec<_>>>()?;
        // Running a large library's own assignments takes far longer than finding its constants.
        let mut found = match Self::gather(&mut Evaluator::new(linked), &named, true) {
            Ok(Some(found)) => found,
            _ => Self::gather_in_full(linked, &named)?,
        };
        if linked.options.literals {
            found.literals = Literals::find(program, &mut found.listed);
        }
        Ok(found)
    }

    fn gather_in_full(linked: &Linked, named: &[(&str, (usize, Path))]) -> Outcome<Self> {
        let mut echoes = Vec::new();
        let mut keep = |line: &str| echoes.push(line.to_owned());
        let mut evaluator = Evaluator::new(linked);
        evaluator.echo = Some(&mut keep);
        let found = Self::gather(&mut evaluator, named, false).map_err(|error| evaluator.with_trace(error));
        drop(evaluator);
        // The design will echo these lines itself, if there is a design.
        if let (Err(_), Some(listener)) = (&found, &linked.options.echo) {
            echoes.iter().for_each(|line| listener(line));
        }
        found.map(Option::unwrap_or_default)
    }

    /// If it `skips` the assignments that cannot be parameters, it gives up when one of those turns out to be needed.
    fn gather(evaluator: &mut Evaluator<'_>, named: &[(&str, (usize, Path))], skips: bool) -> Outcome<Option<Self>> {
        let program = evaluator.program;
        let body = program[UnitId::MODEL].body;
        let assignments = &program[body].assignments;
        let origin = |binding: &Binding| program[program[binding.value].place.file].origin;
        let may_be_parameter = |binding: &Binding| match origin(binding) {
            _ if binding.name.is_special() => false,
            Origin::Model | Origin::Library => program.self_contained.contains(&binding.value),
            Origin::Define => true,
        };
        let last =
            assignments.iter().rposition(|binding| may_be_parameter(binding) || origin(binding) == Origin::Define);
        let last = last.max(named.iter().map(|(_, (slot, _))| *slot).max());

        let (mut parameters, scope) = (Self::default(), Scope::top(UnitId::MODEL, body));
        for (slot, binding) in assignments.iter().enumerate().take(last.map_or(0, |last| last + 1)) {
            let own_names = || named.iter().filter(|(_, (named_slot, _))| *named_slot == slot);
            let is_asked_for = own_names().next().is_some() || origin(binding) == Origin::Define;
            if skips && !is_asked_for && !may_be_parameter(binding) {
                scope.push(binding.name, Value::Undef);
                continue;
            }
            // A function may read variables that the assignment does not name.
            let (reads, warned) = (evaluator.top_level_reads, evaluator.warnings.len());
            let value = evaluator.assign_top_level(*binding, &scope)?;
            let independent = evaluator.top_level_reads == reads || origin(binding) == Origin::Define;
            if skips && is_asked_for && (evaluator.top_level_reads != reads || is_undefined(&value, DEEPEST)) {
                return Ok(None);
            }
            if origin(binding) == Origin::Define {
                evaluator.vet_override(*binding, &value, evaluator.warnings.len() > warned, &scope)?;
            }

            let mut numbers = Vec::new();
            let flat = value.elements().is_none_or(|list| list.iter().all(|element| element.finite().is_some()));
            let is_borrowed = origin(binding) == Origin::Library;
            let is_plain = may_be_parameter(binding) && independent && flat && !(is_borrowed && is_direction(&value));
            if is_plain && collect(&value, &mut Path::new(), &mut numbers, LONGEST_VECTOR).is_none() {
                numbers.clear();
            }
            for (name, (_, path)) in own_names() {
                let part = path.iter().try_fold(&value, |value, &index| value.elements()?.get(index));
                if part.and_then(|part| collect(part, &mut path.clone(), &mut numbers, LARGEST_GRID)).is_none() {
                    let what = part.map_or("past the end of the vector".into(), describe);
                    evaluator.at = program[binding.value].place;
                    let fault = match numbers.len() > LARGEST_GRID {
                        true => format!("it holds more than the limit of {LARGEST_GRID} numbers"),
                        false => format!("it is {what}, not a number"),
                    };
                    return Err(evaluator.error(format!("`{name}` cannot be a parameter: {fault}")));
                }
            }
            evaluator
                .keep(numbers.len() * (program.name(binding.name).len() + size_of::<(Parameter, Path, Real)>()))?;
            parameters.add(program, *binding, numbers, (is_borrowed && !is_asked_for, !is_plain));
        }
        Ok(Some(parameters))
    }

    fn add(
        &mut self,
        program: &Program,
        binding: Binding,
        mut numbers: Vec<(Path, f64)>,
        (is_incidental, is_named): (bool, bool),
    ) {
        if numbers.is_empty() {
            return;
        }
        numbers.sort_by(|a, b| a.0.cmp(&b.0));
        numbers.dedup_by(|a, b| a.0 == b.0);
        let first = self.listed.len();
        let mut assignments = [binding.value].into_iter().chain(program.replaced.get(&binding.name).copied());
        let range = assignments.find_map(|id| {
            let Place { file, span } = program[id].place;
            customizer::range(&program[file].source.text()[span.end()..])
        });
        for (path, number) in &numbers {
            let plain = Parameter::new(element_name(program.name(binding.name), path), *number);
            self.listed.push(Parameter { range, is_incidental, ..plain });
        }
        let paths = numbers.into_iter().map(|(path, _)| path).collect();
        self.by_variable.insert(binding.name, Variable { first, paths, is_named });
    }

    /// The paths to the parameters in a variable, in order.
    pub fn paths(&self, variable: Symbol) -> &[Path] {
        self.by_variable.get(&variable).map_or(&[], |variable| &variable.paths)
    }

    pub fn are_own(&self, values: &[Real]) -> bool {
        self.listed.iter().zip(values).all(|(own, value)| own.value == value.value())
    }

    pub fn overrides<'a>(&'a self, values: &'a [Real]) -> Overrides<'a> {
        Overrides(Some((self, values)))
    }
}

/// Whether a value is a vector of nothing but 0, 1 and -1. Libraries use those as names for sides, and compare them.
fn is_direction(value: &Value) -> bool {
    let is_unit = |element: &Value| element.number().is_some_and(|number| [0.0, 1.0].contains(&number.value().abs()));
    value.elements().is_some_and(|elements| elements.iter().all(is_unit))
}

pub fn element_name(variable: &str, path: &[usize]) -> String {
    path.iter().fold(variable.to_owned(), |name, index| format!("{name}[{index}]"))
}

/// Lists the numbers of a value that lies at `path`. It fails if there is anything else in it, or the list grows
/// longer than `most`.
fn collect(value: &Value, path: &mut Path, numbers: &mut Vec<(Path, f64)>, most: usize) -> Option<()> {
    if let Some(number) = value.finite() {
        numbers.push((path.clone(), number.value()));
        return Some(());
    }
    let elements = value.elements().filter(|elements| !elements.is_empty() && path.len() < DEEPEST)?;
    for (index, element) in elements.iter().enumerate() {
        path.push(index);
        collect(element, path, numbers, most).filter(|()| numbers.len() <= most)?;
        path.pop();
    }
    Some(())
}

/// As [`resolve`], for a name that is to be a parameter.
fn resolve_parameter(program: &Program, name: &str) -> Outcome<(usize, Path)> {
    if name.trim_start().starts_with('$') {
        let file = program[FileId::MODEL].source.path().display();
        return Err(Diagnostic::new(format!("{file}: `{name}` is a special variable, which cannot be a parameter")));
    }
    resolve(program, name)
}

/// The position among the top-level assignments, and the indices, that a name such as `size[0]` stands for.
pub fn resolve(program: &Program, name: &str) -> Outcome<(usize, Path)> {
    let indexed =
        [(".x", "[0]"), (".y", "[1]"), (".z", "[2]")].iter().fold(name.to_owned(), |name, (a, b)| name.replace(a, b));
    let mut parts = indexed.split('[').map(str::trim);
    let variable = parts.next().unwrap_or_default();
    let path: Option<Path> = parts.map(|part| part.strip_suffix(']')?.trim().parse().ok()).collect();
    let model = &program[UnitId::MODEL];
    let file = program[FileId::MODEL].source.path().display();
    let slot = program.symbols.find(variable).and_then(|symbol| model.slots.get(&symbol).copied());
    slot.zip(path).ok_or_else(|| {
        let known = program[model.body].assignments.iter().map(|binding| program.name(binding.name));
        Diagnostic::new(format!("{file}: the model has no top-level variable `{name}`"))
            .with_help(did_you_mean(variable, known))
    })
}
