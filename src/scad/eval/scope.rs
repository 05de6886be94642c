//! Where a name gets its value.
//!
//! Ordinary variables are lexical: a chain of frames, each a short list that is searched from its end. A frame fills as
//! its assignments run, so a variable that is not yet assigned is sought further out, as in OpenSCAD. The last frame of
//! the chain is the top level of a unit, which may be long and is indexed instead.
//!
//! Special (`$`) variables are dynamic. Each has one current value, and a log of the values that were covered restores
//! them when a call returns, so reading one costs the same at any depth.

use std::cell::RefCell;
use std::f64::consts::PI;
use std::rc::Rc;

use smallvec::SmallVec;

use super::{Evaluator, Outcome};
use crate::scad::stack::descend;
use crate::scad::syntax::{Binding, BlockId, Symbol, UnitId};
use crate::scad::value::{Held, Value};
use crate::source::did_you_mean;

pub type Variables = SmallVec<[(Symbol, Value); 4]>;

/// Passing over this many variables in a search takes about as long as a step.
const VARIABLES_PER_STEP: usize = 16;

#[derive(Clone)]
pub struct Scope(Rc<Frame>);

struct Frame {
    variables: RefCell<Variables>,
    parent: Option<Scope>,
    unit: UnitId,
    /// The block whose functions and modules are defined here.
    block: BlockId,
    /// In the body of a module, the children of its call.
    children: Option<(BlockId, Scope)>,
    held: Held,
}

impl Drop for Frame {
    fn drop(&mut self) {
        descend(|| {
            self.variables.get_mut().clear();
            (self.parent, self.children) = (None, None);
        });
    }
}

impl Scope {
    fn new(
        parent: Option<Self>,
        unit: UnitId,
        block: BlockId,
        variables: Variables,
        children: Option<(BlockId, Self)>,
    ) -> Self {
        let held = Held::new(size_of::<Frame>() + size_of_val(&*variables));
        Self(Rc::new(Frame { variables: RefCell::new(variables), parent, unit, block, children, held }))
    }

    pub fn top(unit: UnitId, body: BlockId) -> Self {
        Self::new(None, unit, body, Variables::new(), None)
    }

    pub fn inner(&self, variables: Variables) -> Self {
        Self::new(Some(self.clone()), self.0.unit, BlockId::EMPTY, variables, None)
    }

    pub fn of_block(&self, block: BlockId, variables: Variables, children: Option<(BlockId, Self)>) -> Self {
        Self::new(Some(self.clone()), self.0.unit, block, variables, children)
    }

    pub fn unit(&self) -> UnitId {
        self.0.unit
    }

    pub fn block(&self) -> BlockId {
        self.0.block
    }

    /// This scope and those around it.
    pub fn outwards(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |scope| scope.0.parent.as_ref())
    }

    /// The children of the module in whose text this scope lies.
    pub fn children(&self) -> Option<&(BlockId, Self)> {
        self.outwards().find_map(|scope| scope.0.children.as_ref())
    }

    pub fn push(&self, name: Symbol, value: Value) {
        self.0.held.grow(size_of::<(Symbol, Value)>());
        self.0.variables.borrow_mut().push((name, value));
    }

    /// Drops the value of the nearest variable with this name.
    pub fn clear(&self, name: Symbol) {
        self.outwards().find_map(|scope| {
            scope
                .0
                .variables
                .borrow_mut()
                .iter_mut()
                .rfind(|(known, _)| *known == name)
                .map(|(_, value)| std::mem::take(value))
        });
    }

    /// Gives a variable of this very frame a new value, adding it if need be.
    pub fn replace(&self, name: Symbol, value: Value) {
        let position = self.0.variables.borrow().iter().position(|(known, _)| *known == name);
        match position {
            Some(position) => self.0.variables.borrow_mut()[position].1 = value,
            None => self.push(name, value),
        }
    }
}

/// The value of a special variable, and a number that tells this binding of it from all others.
type Bound = Option<(Value, u64)>;

pub struct Specials {
    current: Vec<Bound>,
    covered: Vec<(Symbol, Bound)>,
    bindings: u64,
    /// While a library's top level runs, the specials that have been read.
    read: Option<Vec<Symbol>>,
}

impl Specials {
    pub fn new(symbols: usize) -> Self {
        let mut specials = Self { current: vec![None; symbols], covered: Vec::new(), bindings: 0, read: None };
        let numbers = [(Symbol::FN, 0.0), (Symbol::FA, 12.0), (Symbol::FS, 2.0), (Symbol::TIME, 0.0)];
        for (name, number) in numbers.into_iter().chain([(Symbol::VPD, 140.0), (Symbol::VPF, 22.5)]) {
            specials.bind(name, number.into());
        }
        specials.bind(Symbol::VPR, Value::list([55.0, 0.0, 25.0].map(Value::from)));
        specials.bind(Symbol::VPT, Value::list([0.0; 3].map(Value::from)));
        specials.bind(Symbol::PREVIEW, false.into());
        specials
    }

    pub fn bind(&mut self, name: Symbol, value: Value) {
        self.bindings += 1;
        self.covered.push((name, self.current[name.index()].replace((value, self.bindings))));
    }

    fn get(&mut self, name: Symbol) -> Option<Value> {
        if let Some(read) = self.read.as_mut().filter(|read| !read.contains(&name)) {
            read.push(name);
        }
        self.current[name.index()].as_ref().map(|(value, _)| value.clone())
    }

    fn binding(&self, name: Symbol) -> u64 {
        self.current[name.index()].as_ref().map_or(0, |&(_, binding)| binding)
    }

    /// The state to which [`restore`](Self::restore) returns.
    pub fn mark(&self) -> usize {
        self.covered.len()
    }

    #[inline]
    pub fn restore(&mut self, mark: usize) {
        while self.covered.len() > mark
            && let Some((name, bound)) = self.covered.pop()
        {
            self.current[name.index()] = bound;
        }
    }

    pub fn size(&self) -> usize {
        size_of_val(&*self.covered)
    }
}

/// The top level of a used file, as it last ran.
pub struct Library {
    scope: Scope,
    /// The specials that it assigns.
    assigned: Vec<(Symbol, Value)>,
    /// The specials that it read, and their bindings at its start.
    read: Vec<(Symbol, u64)>,
}

impl Evaluator<'_> {
    pub fn lookup(&mut self, name: Symbol, scope: &Scope) -> Option<Value> {
        if name.is_special() {
            return self.special(name);
        }
        let mut frame = &*scope.0;
        while let Some(parent) = &frame.parent {
            let variables = frame.variables.borrow();
            self.owe(variables.len() / VARIABLES_PER_STEP);
            if let Some((_, value)) = variables.iter().rfind(|(known, _)| *known == name) {
                return Some(value.clone());
            }
            self.owe(1);
            frame = &parent.0;
        }
        let Some(&slot) = self.program[frame.unit].slots.get(&name) else {
            return (name == Symbol::PI).then(|| PI.into());
        };
        self.top_level_reads += u64::from(frame.unit == UnitId::MODEL);
        let assigned = frame.variables.borrow().get(slot).map(|(_, value)| value.clone());
        assigned.or_else(|| (name == Symbol::PI).then(|| PI.into()))
    }

    pub fn special(&mut self, name: Symbol) -> Option<Value> {
        self.top_level_reads += 1;
        self.specials.get(name)
    }

    #[cold]
    pub fn unknown_variable(&mut self, name: Symbol, scope: &Scope) -> Value {
        self.warn_with_help(|Self { program, .. }| {
            let text = program.name(name);
            let mut later = scope.outwards().flat_map(|scope| &program[scope.block()].assignments);
            let help = if later.any(|assignment| assignment.name == name) {
                Some("it is used before it has been assigned".to_owned())
            } else {
                let names =
                    |scope: &Scope| scope.0.variables.borrow().iter().map(|(name, _)| *name).collect::<Vec<_>>();
                did_you_mean(text, scope.outwards().flat_map(names).map(|name| program.name(name)))
            };
            (format!("unknown variable `{text}`, taken as undef"), help)
        });
        Value::Undef
    }

    /// Adds a variable to a scope, or to the specials if it is one.
    #[inline]
    pub fn bind(&mut self, scope: &Scope, name: Symbol, value: Value) {
        if name.is_special() { self.specials.bind(name, value) } else { scope.push(name, value) }
    }

    /// Runs assignments in order, each seeing those before it.
    pub fn assign(&mut self, bindings: &[Binding], scope: &Scope) -> Outcome<()> {
        for binding in bindings {
            let value = self.value(binding.value, scope)?;
            self.bind(scope, binding.name, value);
        }
        Ok(())
    }

    /// The scope of a block, with its assignments run.
    pub fn enter(&mut self, block: BlockId, scope: &Scope) -> Outcome<Scope> {
        let statements = &self.program[block];
        if statements.assignments.is_empty() && statements.functions.is_empty() && statements.modules.is_empty() {
            return Ok(scope.clone());
        }
        let inner = scope.of_block(block, Variables::new(), None);
        self.assign(&statements.assignments, &inner)?;
        Ok(inner)
    }

    /// Runs the next assignment at the top level of a unit, and returns the value.
    pub fn assign_top_level(&mut self, binding: Binding, scope: &Scope) -> Outcome {
        let mut value = self.value(binding.value, scope)?;
        if scope.unit() == UnitId::MODEL || self.program.defined.contains(&binding.name) {
            value = self.with_defined_elements(binding.name, value, scope)?;
            value = self.overrides.apply(binding.name, value);
        }
        if binding.name.is_special() {
            self.specials.bind(binding.name, value.clone());
        }
        scope.push(binding.name, value.clone());
        Ok(value)
    }

    pub(super) fn top_level(&mut self, unit: UnitId) -> Outcome<Scope> {
        let body = self.program[unit].body;
        let scope = Scope::top(unit, body);
        for &binding in &self.program[body].assignments {
            self.assign_top_level(binding, &scope)?;
        }
        Ok(scope)
    }

    /// The top level of a used file, with its specials bound.
    ///
    /// OpenSCAD runs it anew for every call into the file. Here it runs again only if a special that it reads has been
    /// bound anew, since nothing else can change the outcome.
    pub(super) fn library(&mut self, unit: UnitId) -> Outcome<Scope> {
        if let Some(Library { scope, assigned, read }) = self.libraries.get(&unit)
            && read.iter().all(|&(name, binding)| self.specials.binding(name) == binding)
        {
            read.iter().for_each(|&(name, _)| drop(self.specials.get(name)));
            assigned.iter().for_each(|(name, value)| self.specials.bind(*name, value.clone()));
            let (scope, steps) = (scope.clone(), read.len() + assigned.len());
            self.owe(steps);
            return Ok(scope);
        }
        let (mark, outer_reads) = (self.specials.mark(), self.specials.read.replace(Vec::new()));
        let scope = self.deeper(|this| this.top_level(unit))?;
        let read = std::mem::replace(&mut self.specials.read, outer_reads).unwrap_or_default();
        self.specials.restore(mark);

        read.iter().for_each(|&name| drop(self.specials.get(name)));
        let read = read.into_iter().map(|name| (name, self.specials.binding(name))).collect();
        let assigned: Vec<_> =
            scope.0.variables.borrow().iter().filter(|(name, _)| name.is_special()).cloned().collect();
        assigned.iter().for_each(|(name, value)| self.specials.bind(*name, value.clone()));
        // Numbers computed aside have no derivatives, so they must not be kept for later.
        if !self.is_aside {
            self.libraries.insert(unit, Library { scope: scope.clone(), assigned, read });
        }
        Ok(scope)
    }
}
