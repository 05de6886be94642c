//! Running a program: a walk of the syntax tree in which every number is a [`Real`].
//!
//! An [`Evaluator`] lasts for one run on one thread. What OpenSCAD survives with a warning, so does it; an error ends
//! the run, so no state needs restoring on the way out. Its methods are spread over this folder by subject.

mod budget;
mod call;
mod expression;
mod flow;
mod format;
mod growth;
mod list;
mod operators;
mod scope;
mod statement;

use std::panic::Location;
use std::rc::Weak;

use rustc_hash::{FxHashMap, FxHashSet};
use shapegrad_primitives::Tape;

use super::functions::Function;
use super::imports::Imports;
use super::parameters::Overrides;
use super::shapes::{Builtin, Canvas, Shape};
use super::syntax::{ExprId, FileId, Place, Program, Symbol, UnitId};
use super::value::{Closure, Value};
use super::{Options, functions, shapes};
use crate::source::{Diagnostic, Span};
use budget::Budget;
pub use flow::Control;
pub use format::describe;
pub use list::RANGE_IN_LIST;
pub use scope::Scope;
use scope::{Library, Specials};

pub type Outcome<T = Value> = Result<T, Diagnostic>;

/// More warnings than this would not be read, and each costs a search for a name to suggest.
const MOST_WARNINGS: usize = 100;

/// The calls named after an error: this many of the innermost, and as many of the outermost.
const CALLS_SHOWN: usize = 3;

/// A program whose names have been tied to the built-in functions and modules.
pub struct Linked {
    pub program: Program,
    pub options: Options,
    pub imports: Imports,
    functions: Vec<Option<Function>>,
    modules: Vec<Option<&'static Builtin>>,
}

impl Linked {
    pub fn new(program: Program, options: Options) -> Self {
        fn by_symbol<T: Copy>(program: &Program, table: impl Iterator<Item = (&'static str, T)>) -> Vec<Option<T>> {
            let mut entries = vec![None; program.symbols.count()];
            for (symbol, entry) in table.filter_map(|(name, entry)| Some((program.symbols.find(name)?, entry))) {
                entries[symbol.index()] = Some(entry);
            }
            entries
        }
        let functions = by_symbol(&program, functions::TABLE.iter().copied());
        let added = shapes::LIBRARY_TABLE.iter().filter(|_| program.has_library);
        let modules = by_symbol(&program, shapes::TABLE.iter().chain(added).map(|builtin| (builtin.name, builtin)));
        Self { program, options, imports: Imports::default(), functions, modules }
    }
}

pub struct Evaluator<'a> {
    linked: &'a Linked,
    pub program: &'a Program,
    pub options: &'a Options,
    pub imports: &'a Imports,
    /// What a warning or an error would be about.
    pub at: Place,
    pub overrides: Overrides<'a>,
    /// Where `ECHO:` lines go. With none, they are not even formatted.
    pub echo: Option<&'a mut dyn FnMut(&str)>,
    pub warnings: Vec<Diagnostic>,
    /// The user's modules that are running, outermost first, and where each was called.
    pub callers: Vec<(Symbol, Place)>,
    /// How often a top-level variable has been read, or sought in vain.
    pub top_level_reads: u64,
    pub canvas: Canvas,
    /// The source of `rands` without a seed.
    pub random: Option<Box<rand_mt::Mt>>,
    budget: Budget,
    specials: Specials,
    libraries: FxHashMap<UnitId, Library>,
    constants: Vec<Value>,
    /// The elements of the lists being built, innermost last.
    pending: Vec<Value>,
    closures: Vec<Weak<Closure>>,
    /// For each call of `concat`, by its last argument, whether its first is a variable that is not needed afterwards.
    last_uses: FxHashMap<ExprId, bool>,
    warned: FxHashSet<(Place, &'static Location<'static>)>,
    /// The calls that an error has passed through, innermost first.
    trace: Vec<Place>,
    /// Whether numbers are being computed [aside](Self::aside).
    is_aside: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(linked: &'a Linked) -> Self {
        let program = &linked.program;
        Self {
            linked,
            program,
            options: &linked.options,
            imports: &linked.imports,
            at: Place { file: FileId::MODEL, span: Span::default() },
            overrides: Overrides::default(),
            echo: None,
            warnings: Vec::new(),
            callers: Vec::new(),
            top_level_reads: 0,
            canvas: Canvas::default(),
            random: None,
            budget: Budget::new(),
            specials: Specials::new(program.symbols.count()),
            libraries: FxHashMap::default(),
            constants: vec![Value::Undef; program.constants as usize],
            pending: Vec::new(),
            closures: Vec::new(),
            last_uses: FxHashMap::default(),
            warned: FxHashSet::default(),
            trace: Vec::new(),
            is_aside: false,
        }
    }

    /// Runs the whole model.
    pub fn run(&mut self) -> Outcome<Shape> {
        let drawn = self.top_level(UnitId::MODEL).and_then(|scope| match self.imports.model_format {
            Some(format) => self.whole_file(format),
            None => self.group(self.program[UnitId::MODEL].body, &scope),
        });
        let drawn = drawn.map_err(|error| self.with_trace(error))?;
        self.canvas.finish(drawn)
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.program.diagnostic(self.at, message)
    }

    /// Warns about the current place, unless the same warning has been given there.
    #[cold]
    #[track_caller]
    pub fn warn(&mut self, message: impl FnOnce(&Self) -> String) {
        self.warn_with_help(|this| (message(this), None));
    }

    #[cold]
    #[track_caller]
    pub fn warn_with_help(&mut self, words: impl FnOnce(&Self) -> (String, Option<String>)) {
        if self.warnings.len() > MOST_WARNINGS || !self.warned.insert((self.at, Location::caller())) {
            return;
        }
        let (message, help) = words(self);
        let last = self.warnings.len() == MOST_WARNINGS;
        self.warnings.push(if last {
            Diagnostic::new("further warnings are left out")
        } else {
            self.error(message).with_help(help)
        });
    }

    /// Gives a warning that is about no place in the model, unless it has been given.
    pub fn warn_once(&mut self, message: &str) {
        if self.warnings.len() < MOST_WARNINGS && self.warnings.iter().all(|given| given.message() != message) {
            self.warnings.push(Diagnostic::new(message));
        }
    }

    /// Adds to an error the calls that led to it.
    pub fn with_trace(&self, error: Diagnostic) -> Diagnostic {
        self.with_calls(error, self.trace.iter().copied())
    }

    /// Adds to an error these calls, the innermost first.
    pub fn with_calls(&self, error: Diagnostic, calls: impl Iterator<Item = Place>) -> Diagnostic {
        let mut seen = FxHashSet::from_iter([self.at]);
        let mut calls: Vec<Place> = calls.filter(|&place| seen.insert(place)).collect();
        if calls.len() > 2 * CALLS_SHOWN {
            calls.drain(CALLS_SHOWN..calls.len() - CALLS_SHOWN);
        }
        calls
            .iter()
            .fold(error, |error, &call| error.with_note(format!("called from {}", self.program.file_and_line(call))))
    }

    /// Computes something that cannot reach the solid, such as the condition of an `assert`, off the tape. Its
    /// comparisons are then not mistaken for jumps of the design.
    fn aside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (was_aside, recorded) = (std::mem::replace(&mut self.is_aside, true), self.budget.recorded);
        let result = Tape::default().record(|| work(self));
        (self.is_aside, self.budget.recorded) = (was_aside, recorded);
        result
    }
}

impl Drop for Evaluator<'_> {
    fn drop(&mut self) {
        self.closures.iter().filter_map(Weak::upgrade).for_each(|closure| drop(closure.scope.take()));
    }
}
