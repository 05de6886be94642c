//! Vectors, list comprehensions and iteration.

use super::scope::Variables;
use super::{Evaluator, Outcome, Scope};
use crate::scad::syntax::{Binding, ExprId, ExprKind, Generator};
use crate::scad::value::Value;

/// OpenSCAD skips, with a warning, a range of this many elements in a list comprehension.
pub const RANGE_IN_LIST: f64 = 1e6;

type Body<'b, 'a> = &'b mut dyn FnMut(&mut Evaluator<'a>, &Scope) -> Outcome<()>;

impl<'a> Evaluator<'a> {
    #[inline(never)]
    pub(super) fn vector(&mut self, elements: &[ExprId], scope: &Scope) -> Outcome {
        let start = self.pending.len();
        for &element in elements {
            self.generate(element, scope, start)?;
        }
        Ok(Value::list(self.pending.drain(start..)))
    }

    /// Adds the values of an element to the list that begins at `start` among the pending values.
    #[inline]
    fn generate(&mut self, element: ExprId, scope: &Scope, start: usize) -> Outcome<()> {
        if let ExprKind::Generator(generator) = &self.program[element].kind {
            self.at = self.program[element].place;
            let mark = self.specials.mark();
            self.deeper(|this| this.run_generator(generator, scope, start))?;
            self.specials.restore(mark);
            return Ok(());
        }
        let value = self.value(element, scope)?;
        self.append(value, start)
    }

    fn append(&mut self, value: Value, start: usize) -> Outcome<()> {
        self.pending.push(value);
        self.check_length(self.pending.len() - start)
    }

    fn run_generator(&mut self, generator: &Generator, scope: &Scope, start: usize) -> Outcome<()> {
        match generator {
            Generator::For(bindings, body) => {
                self.for_each(bindings, scope, RANGE_IN_LIST, &mut |this, scope| this.generate(*body, scope, start))
            }
            Generator::While { start: first, condition, next, body } => {
                let (mark, state) = (self.specials.mark(), scope.inner(Variables::new()));
                self.assign(first, &state)?;
                while self.holds(*condition, &state)? {
                    self.generate(*body, &state, start)?;
                    self.spend(2 + next.len() * (first.len() + next.len()) / 4)?;
                    for &Binding { name, value } in next {
                        let value = self.value(value, &state)?;
                        if name.is_special() { self.specials.bind(name, value) } else { state.replace(name, value) }
                    }
                }
                self.specials.restore(mark);
                Ok(())
            }
            &Generator::If(condition, yes, no) => {
                let chosen = if self.holds(condition, scope)? { Some(yes) } else { no };
                chosen.map_or(Ok(()), |chosen| self.generate(chosen, scope, start))
            }
            Generator::Let(bindings, body) => {
                let inner = scope.inner(Variables::with_capacity(bindings.len()));
                self.assign(bindings, &inner)?;
                self.generate(*body, &inner, start)
            }
            &Generator::Each(lists) => {
                let first = self.pending.len();
                self.generate(lists, scope, start)?;
                let lists: smallvec::SmallVec<[Value; 1]> = self.pending.drain(first..).collect();
                lists
                    .iter()
                    .try_for_each(|list| self.iterate(list, RANGE_IN_LIST, |this, value| this.append(value, start)))
            }
        }
    }

    /// Runs `body` for every combination of the values of the loop variables, the first varying slowest.
    pub(super) fn for_each(
        &mut self,
        bindings: &[Binding],
        scope: &Scope,
        too_many: f64,
        body: Body<'_, 'a>,
    ) -> Outcome<()> {
        let Some((&Binding { name, value }, rest)) = bindings.split_first() else { return body(self, scope) };
        let values = self.value(value, scope)?;
        self.at = self.program[value].place;
        // One frame serves every turn, so a closure that outlives its turn sees the last value, as in OpenSCAD 2021.01.
        let inner = scope.inner(Variables::new());
        self.iterate(&values, too_many, |this, value| {
            let mark = this.specials.mark();
            if name.is_special() {
                this.specials.bind(name, value)
            } else {
                inner.replace(name, value)
            }
            if rest.is_empty() {
                body(this, &inner)?;
            } else {
                this.deeper(|this| this.for_each(rest, &inner, too_many, body))?;
            }
            this.specials.restore(mark);
            Ok(())
        })
    }

    /// Visits the elements of a list or a range, the characters of a string, or any other defined value itself.
    pub fn iterate(
        &mut self,
        values: &Value,
        too_many: f64,
        mut visit: impl FnMut(&mut Self, Value) -> Outcome<()>,
    ) -> Outcome<()> {
        let mut visit = |this: &mut Self, value| this.spend(1).and_then(|()| visit(this, value));
        match values {
            Value::Undef => Ok(()),
            Value::List(list) => list.iter().try_for_each(|value| visit(self, value.clone())),
            Value::Text(text) => text.chars().try_for_each(|character| visit(self, Value::text(character))),
            Value::Range(range) => {
                let count = range.count();
                if count >= too_many || count.is_nan() {
                    self.warn(|_| {
                        format!("this range is skipped: OpenSCAD's limit here is {} elements", too_many - 1.0)
                    });
                    return Ok(());
                }
                (0..count as usize).try_for_each(|index| {
                    let element = self.recorded(range.element(index));
                    visit(self, element.into())
                })
            }
            value => visit(self, value.clone()),
        }
    }
}
