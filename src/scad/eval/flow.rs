//! The built-in modules that steer the evaluation of their children.

use super::scope::Variables;
use super::{Evaluator, Outcome, Scope, describe};
use crate::Real;
use crate::scad::shapes::Shape;
use crate::scad::syntax::{Argument, Binding, BlockId, Instance};
use crate::scad::value::Value;

/// OpenSCAD skips, with a warning, a range of this many elements in a statement.
const RANGE_IN_STATEMENT: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    For,
    IntersectionFor,
    Let,
    /// The old form of `let`, whose assignments do not see each other.
    Assign,
    Echo,
    Assert,
    Children,
    /// The old form of `children`, which by default is the first child alone.
    Child,
}

impl Evaluator<'_> {
    pub(super) fn control(
        &mut self,
        control: Control,
        instance: &Instance,
        arguments: &[Argument],
        scope: &Scope,
    ) -> Outcome<Option<Shape>> {
        let block = instance.children;
        let mut shapes = Vec::new();
        match control {
            Control::Children | Control::Child => return self.children(control, arguments, scope),
            Control::For | Control::IntersectionFor => {
                let bindings = self.bindings(arguments);
                if !bindings.is_empty() {
                    let mut body = |this: &mut Self, scope: &Scope| this.block(block, scope, &mut shapes);
                    let was_in_hull = self.canvas.is_in_hull;
                    self.canvas.is_in_hull &= control == Control::For;
                    self.for_each(&bindings, scope, RANGE_IN_STATEMENT, &mut body)?;
                    self.canvas.is_in_hull = was_in_hull;
                }
            }
            Control::Let | Control::Assign => {
                let (inner, bindings) = (scope.inner(Variables::new()), self.bindings(arguments));
                self.spend(bindings.len().pow(2) / 16)?;
                for (i, &Binding { name, value }) in bindings.iter().enumerate() {
                    if control == Control::Let && bindings[..i].iter().any(|earlier| earlier.name == name) {
                        self.at = self.program[value].place;
                        self.warn(|this| {
                            format!("`{}` is assigned twice; the first value stands", this.program.name(name))
                        });
                        continue;
                    }
                    let value = self.value(value, if control == Control::Let { &inner } else { scope })?;
                    self.bind(&inner, name, value);
                }
                self.block(block, &inner, &mut shapes)?;
            }
            Control::Echo | Control::Assert => {
                match control {
                    Control::Echo => self.echo(arguments, scope)?,
                    _ => self.assert(arguments, instance.place, scope)?,
                }
                self.block(block, scope, &mut shapes)?;
                if shapes.is_empty() {
                    return Ok(None);
                }
            }
        }
        self.at = instance.place;
        Ok(Some(if control == Control::IntersectionFor { self.intersect(shapes) } else { self.unite(shapes) }))
    }

    fn block(&mut self, block: BlockId, scope: &Scope, shapes: &mut Vec<Shape>) -> Outcome<()> {
        let (inner, before) = (self.enter(block, scope)?, shapes.len());
        self.instances(block, &inner, shapes)?;
        // One empty shape has the same effect as many, and a long loop may draw little.
        if before > 0 && shapes[before - 1].is_nothing() && shapes[before..].iter().all(Shape::is_nothing) {
            shapes.truncate(before);
        }
        Ok(())
    }

    fn bindings(&mut self, arguments: &[Argument]) -> Vec<Binding> {
        let binding = |&Argument { name, value }: &Argument| {
            if name.is_none() {
                self.at = self.program[value].place;
                self.warn(|_| "this value is assigned to no name".into());
            }
            Some(Binding { name: name?, value })
        };
        arguments.iter().filter_map(binding).collect()
    }

    /// Runs children of the module in whose text the call stands, with the specials as they are now.
    fn children(&mut self, control: Control, arguments: &[Argument], scope: &Scope) -> Outcome<Option<Shape>> {
        let place = self.at;
        let Some((block, home)) = scope.children() else { return Ok(None) };
        let selection = match arguments.first() {
            Some(argument) => self.value(argument.value, scope)?,
            None if control == Control::Child => Real::ZERO.into(),
            None => return self.group(*block, home).map(Some),
        };
        let child = |this: &mut Self, index: &Value| {
            let instances = &this.program[*block].instances;
            let position = index.number().map(Real::discrete).filter(|&index| index > -1.0);
            if let Some(instance) = position.and_then(|position| instances.get(position as usize)) {
                return this.instance(instance, home);
            }
            this.at = place;
            this.warn(|_| format!("there is no child {} among these {}", describe(index), instances.len()));
            Ok(None)
        };
        if !matches!(selection, Value::List(_) | Value::Range(_)) {
            let shape = child(self, &selection);
            self.canvas.handed_on = Some(place);
            return shape;
        }
        let mut shapes = Vec::new();
        self.at = place;
        self.iterate(&selection, RANGE_IN_STATEMENT, |this, index| {
            child(this, &index).map(|shape| shapes.extend(shape))
        })?;
        Ok(Some(self.unite(shapes)))
    }
}
