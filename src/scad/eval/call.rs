//! Finding what a call names, and passing it its arguments.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::scope::Variables;
use super::{Evaluator, Outcome, Scope};
use crate::scad::functions::{self, Function};
use crate::scad::syntax::{Argument, Block, ExprId, ExprKind, Formal, FunctionId, Place, Symbol};
use crate::scad::value::{Closure, Value};
use crate::source::did_you_mean;

/// Making and dropping a frame takes about as long as this many operators.
const STEPS_PER_CALL: usize = 4;

type Values = SmallVec<[Value; 4]>;

/// How far a call of a function has got.
pub enum Called {
    Value(Value),
    /// The body is still to be evaluated, in this scope.
    Body(ExprId, Scope),
}

/// The functions, or the modules, that a block defines.
pub type Definitions<T> = fn(&Block) -> &FxHashMap<Symbol, T>;

impl<'a> Evaluator<'a> {
    /// A name means first a variable that holds a function, then a function of the user's, then a built-in one.
    pub(super) fn call(&mut self, callee: ExprId, arguments: &[Argument], scope: &Scope) -> Outcome<Called> {
        let place = self.program[callee].place;
        let value = match self.program[callee].kind {
            ExprKind::Variable(name) if name.is_special() => {
                self.at = place;
                self.warn(|_| "a function in a special variable cannot be called directly; the result is undef".into());
                return Ok(Called::Value(Value::Undef));
            }
            ExprKind::Variable(name) => match self.function_variable(name, scope) {
                Some(function) => function,
                None => return self.call_by_name(name, arguments, place, scope),
            },
            _ => self.value(callee, scope)?,
        };
        if let Value::Function(closure) = &value
            && let Some(home) = closure.scope.borrow().clone()
        {
            return self.call_function(closure.function, &home, arguments, scope);
        }
        self.at = place;
        self.warn(|_| format!("a {} cannot be called; the result is undef", value.kind()));
        Ok(Called::Value(Value::Undef))
    }

    /// Calls a function of the user's with one argument.
    pub fn apply(&mut self, closure: &Closure, argument: Value) -> Outcome {
        let (function, Some(home)) = (&self.program[closure.function], closure.scope.borrow().clone()) else {
            return Ok(Value::Undef);
        };
        let (mark, mut variables) = (self.specials.mark(), self.pass(&function.formals, &home, &[], &home)?);
        variables.iter_mut().take(1).for_each(|(_, value)| *value = argument.clone());
        let result = self.value(function.body, &home.inner(variables));
        self.specials.restore(mark);
        result
    }

    fn function_variable(&mut self, name: Symbol, scope: &Scope) -> Option<Value> {
        if self.closures.is_empty() {
            return None;
        }
        let reads = self.top_level_reads;
        let function = self.lookup(name, scope).filter(|value| matches!(value, Value::Function(_)));
        if function.is_none() {
            self.top_level_reads = reads;
        }
        function
    }

    fn call_by_name(&mut self, name: Symbol, arguments: &[Argument], place: Place, scope: &Scope) -> Outcome<Called> {
        if let Some((function, home)) = self.definition(name, scope, |block| &block.functions)? {
            return self.call_function(function, &home, arguments, scope);
        }
        if let (Symbol::IS_UNDEF, [argument]) = (name, arguments)
            && let ExprKind::Variable(variable) = self.program[argument.value].kind
        {
            return Ok(Called::Value(self.lookup(variable, scope).is_none_or(|value| value.is_undef()).into()));
        }
        if let Some(builtin) = self.linked.functions[name.index()] {
            return self.call_builtin(builtin, name, arguments, place, scope).map(Called::Value);
        }
        self.at = place;
        self.warn_with_help(|this| {
            let builtins = functions::TABLE.iter().map(|&(name, _)| name);
            let help = this.suggest(name, scope, |block| &block.functions, builtins);
            (format!("unknown function `{}`; the result is undef", this.program.name(name)), help)
        });
        Ok(Called::Value(Value::Undef))
    }

    fn call_function(
        &mut self,
        id: FunctionId,
        home: &Scope,
        arguments: &[Argument],
        scope: &Scope,
    ) -> Outcome<Called> {
        let function = &self.program[id];
        let variables = self.pass(&function.formals, home, arguments, scope)?;
        Ok(Called::Body(function.body, home.inner(variables)))
    }

    /// Nearly all built-in functions take their arguments in order, whatever names they are given.
    fn call_builtin(
        &mut self,
        builtin: Function,
        name: Symbol,
        arguments: &[Argument],
        place: Place,
        scope: &Scope,
    ) -> Outcome {
        self.owe(STEPS_PER_CALL);
        let mut values = Values::new();
        for argument in arguments {
            values.push(self.value(argument.value, scope)?);
        }
        self.at = place;
        if arguments.iter().any(|argument| argument.name.is_some())
            && let Some(parameters) = functions::parameters(self.program.name(name))
        {
            values = self.in_order(parameters, arguments, values);
        }
        if name == Symbol::CONCAT
            && let Some(list) = self.grown(&mut values, arguments, scope)?
        {
            return Ok(list);
        }
        let Some(value) = builtin(self, &values)? else {
            self.warn(|this| {
                let kinds: Vec<_> = values.iter().map(Value::kind).collect();
                format!(
                    "`{}` cannot take these arguments ({}); the result is undef",
                    this.program.name(name),
                    kinds.join(", ")
                )
            });
            return Ok(Value::Undef);
        };
        if let Value::Number(number) = value {
            self.recorded(number);
        }
        Ok(value)
    }

    /// The values of arguments, in the order of the parameters that they name.
    #[cold]
    fn in_order(&mut self, parameters: &[&str], arguments: &[Argument], values: Values) -> Values {
        let (mut ordered, mut unnamed) = (Values::from_elem(Value::Undef, parameters.len()), 0..parameters.len());
        for (argument, value) in arguments.iter().zip(values) {
            let name = argument.name.map(|name| self.program.name(name));
            match (name.map_or_else(|| unnamed.next(), |name| parameters.iter().position(|&own| own == name)), name) {
                (Some(position), _) => ordered[position] = value,
                (None, Some(name)) => self.warn_of_stranger(name, parameters.iter().copied()),
                (None, None) => self.warn_of_surplus(),
            }
        }
        ordered
    }

    /// The user's definition of a name, and the scope that it stands in: around the call, or else in a used file.
    #[inline]
    pub(super) fn definition<T: Copy>(
        &mut self,
        name: Symbol,
        scope: &Scope,
        of: Definitions<T>,
    ) -> Outcome<Option<(T, Scope)>> {
        let program = self.program;
        for home in scope.outwards() {
            self.owe(1);
            if let Some(&found) = of(&program[home.block()]).get(&name) {
                return Ok(Some((found, home.clone())));
            }
        }
        for &unit in &program[scope.unit()].uses {
            self.owe(1);
            if let Some(&found) = of(&program[program[unit].body]).get(&name) {
                return Ok(Some((found, self.library(unit)?)));
            }
        }
        Ok(None)
    }

    /// Help with a function or a module that is not known.
    pub(super) fn suggest<T>(
        &self,
        name: Symbol,
        scope: &Scope,
        of: Definitions<T>,
        builtins: impl Iterator<Item = &'a str>,
    ) -> Option<String> {
        let program = self.program;
        if let Some((_, file)) = &program.missing {
            return Some(format!("it may be in `{file}`, which was not found"));
        }
        let used = program[scope.unit()].uses.iter().map(|&unit| program[unit].body);
        let blocks = scope.outwards().map(Scope::block).chain(used);
        let defined = blocks
            .flat_map(|block| of(&program[block]).keys())
            .chain(&program.uncalled)
            .map(|&known| program.name(known));
        did_you_mean(program.name(name), defined.chain(builtins))
    }

    /// The variables of a call. Specials among them are bound as well.
    ///
    /// As in OpenSCAD 2021.01, the nth unnamed argument goes to the nth parameter whatever was named before it, a default
    /// is evaluated where the callee was defined, and that of a special is in force while the arguments are evaluated.
    pub(super) fn pass(
        &mut self,
        formals: &[Formal],
        home: &Scope,
        arguments: &[Argument],
        scope: &Scope,
    ) -> Outcome<Variables> {
        self.owe(STEPS_PER_CALL + formals.len() * (8 + arguments.len()) / 16);
        let mut variables = Variables::with_capacity(formals.len());
        for formal in formals {
            variables.push((formal.name, Value::Undef));
            if formal.name.is_special() {
                let default = formal.default.map_or(Ok(Value::Undef), |default| self.value(default, home))?;
                self.specials.bind(formal.name, default);
            }
        }
        let mut given: SmallVec<[bool; 32]> = smallvec![false; formals.len()];
        let mut unnamed = 0..formals.len();
        for argument in arguments {
            let value = self.value(argument.value, scope)?;
            self.at = self.program[argument.value].place;
            let position = match argument.name {
                Some(name) => formals.iter().rposition(|formal| formal.name == name),
                None => unnamed.next(),
            };
            match (position, argument.name) {
                (Some(position), name) => {
                    if std::mem::replace(&mut given[position], true) && name.is_some() {
                        self.warn_of_repeat(self.program.name(formals[position].name));
                    }
                    variables[position].1 = value;
                }
                (None, Some(name)) => {
                    if !self.program.name(name).starts_with('$') {
                        let program = self.program;
                        self.warn_of_stranger(
                            program.name(name),
                            formals.iter().map(|formal| program.name(formal.name)),
                        );
                    }
                    variables.push((name, value));
                }
                (None, None) => self.warn_of_surplus(),
            }
        }
        for (position, (name, value)) in variables.iter_mut().enumerate() {
            if given.get(position) == Some(&false) {
                if let (false, Some(default)) = (name.is_special(), formals[position].default) {
                    *value = self.value(default, home)?;
                }
            } else if name.is_special() {
                self.specials.bind(*name, std::mem::take(value));
            }
        }
        Ok(variables)
    }

    pub(super) fn warn_of_repeat(&mut self, name: &str) {
        self.warn(|_| format!("`{name}` is given twice; this value stands"));
    }

    pub(super) fn warn_of_stranger<'n>(&mut self, name: &str, known: impl Iterator<Item = &'n str>) {
        self.warn_with_help(|_| (format!("there is no parameter `{name}`"), did_you_mean(name, known)));
    }

    pub(super) fn warn_of_surplus(&mut self) {
        self.warn(|_| "this argument is one too many, and is ignored".into());
    }
}
