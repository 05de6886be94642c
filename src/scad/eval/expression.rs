//! The value of an expression.

use std::rc::Rc;

use super::call::Called;
use super::scope::Variables;
use super::{Evaluator, Outcome, Scope};
use crate::Real;
use crate::scad::syntax::{Argument, Expr, ExprId, ExprKind, FunctionId, Place, Symbol};
use crate::scad::value::{Closure, Range, Value};

/// Formatting a line and writing it to a terminal takes at least as long as this many operators.
const STEPS_PER_ECHO: usize = 500;

impl Evaluator<'_> {
    #[inline]
    pub fn value(&mut self, id: ExprId, scope: &Scope) -> Outcome {
        let expression = &self.program[id];
        self.owe(1);
        match expression.kind {
            ExprKind::Number(number) => Ok(self.overrides.number(id, number).into()),
            ExprKind::Variable(name) => Ok(self.lookup(name, scope).unwrap_or_else(|| {
                self.at = expression.place;
                self.unknown_variable(name, scope)
            })),
            _ => self.compound(expression, scope),
        }
    }

    fn compound(&mut self, expression: &Expr, scope: &Scope) -> Outcome {
        self.at = expression.place;
        self.deeper(|this| this.operation(expression, scope))
    }

    fn operation(&mut self, expression: &Expr, scope: &Scope) -> Outcome {
        match &expression.kind {
            ExprKind::Undef => Ok(Value::Undef),
            &ExprKind::Bool(truth) => Ok(truth.into()),
            ExprKind::Text(text, constant) => self.constant(*constant, |_| Ok(Value::text(&**text))),
            ExprKind::Vector(elements, Some(constant)) => self.constant(*constant, |this| this.vector(elements, scope)),
            ExprKind::Vector(elements, None) => self.vector(elements, scope),
            &ExprKind::Range(begin, step, end) => self.range(begin, step, end, expression.place, scope),
            &ExprKind::Unary(operator, a) => {
                let a = self.value(a, scope)?;
                self.at = expression.place;
                self.unary(operator, &a)
            }
            &ExprKind::Binary(operator, a, b) => {
                let (a, b) = (self.value(a, scope)?, self.value(b, scope)?);
                self.at = expression.place;
                self.binary(operator, &a, &b)
            }
            &ExprKind::And(a, b) => Ok((self.holds(a, scope)? && self.holds(b, scope)?).into()),
            &ExprKind::Or(a, b) => Ok((self.holds(a, scope)? || self.holds(b, scope)?).into()),
            &ExprKind::Index(list, index) => {
                let (list, index) = (self.value(list, scope)?, self.value(index, scope)?);
                self.index(&list, &index)
            }
            &ExprKind::Member(list, name) => Ok(member(&self.value(list, scope)?, name)),
            &ExprKind::Function(function) => Ok(self.closure(function, scope)),
            _ => {
                let (mark, mut first_call) = (self.specials.mark(), None);
                let result = self.follow(expression, scope, &mut first_call);
                self.specials.restore(mark);
                result.inspect_err(|_| self.trace.extend(first_call))
            }
        }
    }

    /// Evaluates the forms whose value is that of another expression in a loop, so a tail call takes no stack.
    fn follow(&mut self, start: &Expr, outer: &Scope, first_call: &mut Option<Place>) -> Outcome {
        let (program, mut expression, mut inner, mut calls) = (self.program, start, None, 0);
        loop {
            let scope = inner.as_ref().unwrap_or(outer);
            let next = match &expression.kind {
                &ExprKind::Choice(condition, yes, no) => Some(if self.holds(condition, scope)? { yes } else { no }),
                ExprKind::Let(bindings, body) => {
                    self.assign(bindings, inner.insert(scope.inner(Variables::with_capacity(bindings.len()))))?;
                    Some(*body)
                }
                ExprKind::Assert(arguments, body) => self.assert(arguments, expression.place, scope).map(|()| *body)?,
                ExprKind::Echo(arguments, body) => self.echo(arguments, scope).map(|()| *body)?,
                ExprKind::Call(callee, arguments) => match self.call(*callee, arguments, scope)? {
                    Called::Value(value) => return Ok(value),
                    Called::Body(body, scope) => {
                        self.at = program[*callee].place;
                        first_call.get_or_insert(self.at);
                        (inner, calls) = (Some(scope), calls + 1);
                        if calls > self.options.limits.tail_calls {
                            return Err(self.endless("tail recursion makes more calls", self.options.limits.tail_calls));
                        }
                        Some(body)
                    }
                },
                _ => unreachable!(
                    "`value` and `operation` take all other forms but generators, which stand only in vectors"
                ),
            };
            let Some(next) = next else { return Ok(Value::Undef) };
            expression = &program[next];
            if !leads_on(&expression.kind) {
                return self.value(next, inner.as_ref().unwrap_or(outer));
            }
            self.spend(2)?;
        }
    }

    pub fn holds(&mut self, condition: ExprId, scope: &Scope) -> Outcome<bool> {
        Ok(self.value(condition, scope)?.is_true())
    }

    fn constant(&mut self, index: u32, build: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        if self.constants[index as usize].is_undef() {
            self.constants[index as usize] = build(self)?;
        }
        Ok(self.constants[index as usize].clone())
    }

    #[inline(never)]
    fn range(&mut self, begin: ExprId, step: Option<ExprId>, end: ExprId, place: Place, scope: &Scope) -> Outcome {
        let Some(mut begin) = self.value(begin, scope)?.number() else { return Ok(Value::Undef) };
        let Some(mut end) = self.value(end, scope)?.number() else { return Ok(Value::Undef) };
        let step = match step {
            Some(step) => self.value(step, scope)?.number(),
            None if begin.value() > end.value() => {
                self.at = place;
                self.warn_with_help(|_| {
                    let message = format!("the range from {begin} down to {end} is taken in rising order");
                    (message, Some("give a step, as in `[a : 1 : b]`, for it to be empty instead".to_owned()))
                });
                (begin, end) = (end, begin);
                Some(Real::ONE)
            }
            None => Some(Real::ONE),
        };
        Ok(step.map_or(Value::Undef, |step| Value::Range(Rc::new(Range::new(begin, step, end)))))
    }

    fn index(&mut self, indexed: &Value, index: &Value) -> Outcome {
        // A fraction is dropped, so anything above -1 names an element.
        let Some(index) = index.number().map(Real::discrete).filter(|&index| index > -1.0) else {
            return Ok(Value::Undef);
        };
        let index = index as usize;
        let element = match indexed {
            Value::List(list) => list.get(index).cloned(),
            Value::Range(range) => [range.begin, range.step, range.end].get(index).map(|&number| number.into()),
            Value::Text(text) => {
                self.spend_on_text(if text.has_wide_characters() { text.len() } else { 0 })?;
                text.character(index).map(Value::text)
            }
            _ => None,
        };
        Ok(element.unwrap_or_default())
    }

    #[inline(never)]
    fn closure(&mut self, function: FunctionId, scope: &Scope) -> Value {
        let closure = Rc::new(Closure::new(function, scope.clone()));
        if self.closures.len() == self.closures.capacity() {
            self.closures.retain(|closure| closure.strong_count() > 0);
            self.closures.reserve(self.closures.len());
        }
        self.closures.push(Rc::downgrade(&closure));
        Value::Function(closure)
    }

    #[inline(never)]
    pub(super) fn assert(&mut self, arguments: &[Argument], place: Place, scope: &Scope) -> Outcome<()> {
        let given = |name, position| {
            let named = arguments.iter().find(|argument| argument.name == Some(name));
            named.or_else(|| arguments.iter().filter(|argument| argument.name.is_none()).nth(position)).map(|a| a.value)
        };
        let (condition, message) = (given(Symbol::CONDITION, 0), given(Symbol::MESSAGE, 1));
        self.aside(|this| {
            if condition.map_or(Ok(false), |condition| this.holds(condition, scope))? {
                return Ok(());
            }
            let mut text = String::from("assertion failed");
            if let Some(message) = message {
                text += ": ";
                let message = this.value(message, scope)?;
                this.write_bare(&mut text, &message)?;
            }
            this.at = condition.map_or(place, |condition| this.program[condition].place);
            Err(this.error(text))
        })
    }

    #[inline(never)]
    pub(super) fn echo(&mut self, arguments: &[Argument], scope: &Scope) -> Outcome<()> {
        self.spend(STEPS_PER_ECHO)?;
        let mut line = String::from("ECHO: ");
        for (i, argument) in arguments.iter().enumerate() {
            let value = self.aside(|this| this.value(argument.value, scope))?;
            if self.echo.is_some() {
                line += if i > 0 { ", " } else { "" };
                line.extend(argument.name.iter().flat_map(|&name| [self.program.name(name), " = "]));
                self.write(&mut line, &value)?;
            }
        }
        if let Some(echo) = &mut self.echo {
            echo(&line);
        }
        self.spend(line.len())
    }
}

fn leads_on(kind: &ExprKind) -> bool {
    use ExprKind::{Assert, Call, Choice, Echo, Let};
    matches!(kind, Choice(..) | Let(..) | Assert(..) | Echo(..) | Call(..))
}

fn member(value: &Value, name: Symbol) -> Value {
    let element = match (value, name) {
        (Value::List(list), Symbol::X) => list.first().cloned(),
        (Value::List(list), Symbol::Y) => list.get(1).cloned(),
        (Value::List(list), Symbol::Z) => list.get(2).cloned(),
        (Value::Range(range), Symbol::BEGIN) => Some(range.begin.into()),
        (Value::Range(range), Symbol::STEP) => Some(range.step.into()),
        (Value::Range(range), Symbol::END) => Some(range.end.into()),
        _ => None,
    };
    element.unwrap_or_default()
}
