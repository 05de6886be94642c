//! Statements: calls of modules, `if`, and the modifiers.
//!
//! A statement gives a [`Shape`], which may be empty, or gives nothing at all. The difference matters to `difference`
//! and `intersection`: an `if` that fails, an `echo` and a `%` part are not among their children, but an empty loop is.

use super::{Evaluator, Outcome, Scope};
use crate::scad::shapes::{self, Action, Arguments, Builtin, Shape};
use crate::scad::syntax::{Argument, BlockId, Instance, InstanceKind, ModuleId, Symbol};
use crate::scad::value::Value;

impl Evaluator<'_> {
    /// Runs the instances of a block whose scope has been entered.
    pub(super) fn instances(&mut self, block: BlockId, scope: &Scope, shapes: &mut Vec<Shape>) -> Outcome<()> {
        for instance in &self.program[block].instances {
            shapes.extend(self.instance(instance, scope)?);
        }
        Ok(())
    }

    /// The union of the instances of a block whose scope has been entered.
    pub(super) fn group(&mut self, block: BlockId, scope: &Scope) -> Outcome<Shape> {
        let (mut shapes, place) = (Vec::new(), self.at);
        self.instances(block, scope, &mut shapes)?;
        self.at = self.program[block].instances.first().map_or(place, |first| first.place);
        Ok(self.unite(shapes))
    }

    pub(super) fn instance(&mut self, instance: &Instance, scope: &Scope) -> Outcome<Option<Shape>> {
        self.at = instance.place;
        let mark = self.specials.mark();
        let run = |this: &mut Self| this.deeper_module(|this| this.unmodified(instance, scope));
        let shape = if instance.root || instance.background { self.modified(instance, run) } else { run(self) }?;
        self.specials.restore(mark);
        Ok(shape)
    }

    fn unmodified(&mut self, instance: &Instance, scope: &Scope) -> Outcome<Option<Shape>> {
        let (name, arguments) = match &instance.kind {
            InstanceKind::Call(name, arguments) => (*name, arguments),
            &InstanceKind::If(condition, otherwise) => {
                let chosen = if self.holds(condition, scope)? { Some(instance.children) } else { otherwise };
                let Some(block) = chosen else { return Ok(None) };
                let inner = self.enter(block, scope)?;
                return self.group(block, &inner).map(Some);
            }
        };
        if let Some((module, home)) = self.definition(name, scope, |block| &block.modules)? {
            self.callers.push((name, instance.place));
            let shape = self.call_module(module, &home, instance, arguments, scope);
            self.callers.pop();
            return shape.map(Some).inspect_err(|_| self.trace.push(instance.place));
        }
        if let Some(builtin) = self.linked.modules[name.index()] {
            return self.call_builtin_module(builtin, instance, arguments, scope);
        }
        self.warn_with_help(|this| {
            let added = shapes::LIBRARY_TABLE.iter().filter(|_| this.program.has_library);
            let help = match shapes::LIBRARY_TABLE.iter().any(|builtin| builtin.name == this.program.name(name)) {
                true => Some("begin the model with `use <shapegrad.scad>`".to_owned()),
                false => this.suggest(
                    name,
                    scope,
                    |block| &block.modules,
                    shapes::TABLE.iter().chain(added).map(|own| own.name),
                ),
            };
            (format!("unknown module `{}`, left out", this.program.name(name)), help)
        });
        Ok(None)
    }

    /// As in OpenSCAD 2021.01, the assignments among the children run once, before the arguments, which can see them.
    #[inline(never)]
    fn call_module(
        &mut self,
        id: ModuleId,
        home: &Scope,
        instance: &Instance,
        arguments: &[Argument],
        scope: &Scope,
    ) -> Outcome<Shape> {
        let module = &self.program[id];
        let of_children = self.enter(instance.children, scope)?;
        let mut variables = self.pass(&module.formals, home, arguments, &of_children)?;
        variables.push((Symbol::CHILDREN, self.program[instance.children].instances.len().into()));
        self.specials.bind(Symbol::PARENT_MODULES, self.callers.len().into());
        let inner = home.of_block(module.body, variables, Some((instance.children, of_children)));
        self.assign(&self.program[module.body].assignments, &inner)?;
        self.group(module.body, &inner)
    }

    #[inline(never)]
    fn call_builtin_module(
        &mut self,
        builtin: &'static Builtin,
        instance: &Instance,
        arguments: &[Argument],
        scope: &Scope,
    ) -> Outcome<Option<Shape>> {
        if let Action::Control(control) = builtin.action {
            return self.control(control, instance, arguments, scope);
        }
        let (arguments, specials) = self.builtin_arguments(builtin, arguments, scope)?;
        let bind_specials =
            |this: &mut Self| specials.iter().for_each(|(name, value)| this.specials.bind(*name, value.clone()));
        bind_specials(self);
        let mut children = Vec::new();
        if !matches!(builtin.action, Action::Primitive(_)) {
            let inner = self.enter(instance.children, scope)?;
            // A special among the arguments outranks one that is assigned among the children.
            if !self.program[instance.children].assignments.is_empty() {
                bind_specials(self);
            }
            let was_in_hull = self.canvas.is_in_hull;
            self.canvas.is_in_hull = builtin.leads_to_hull(was_in_hull);
            self.instances(instance.children, &inner, &mut children)?;
            self.canvas.is_in_hull = was_in_hull;
        } else if let Some(child) = self.program[instance.children].instances.first() {
            self.at = child.place;
            self.warn_with_help(|_| {
                let help = format!("is a `;` missing after the `{}`?", builtin.name);
                (format!("`{}` takes no children, so this is left out", builtin.name), Some(help))
            });
        }
        self.at = instance.place;
        self.draw(&arguments, children).map(Some)
    }

    /// The arguments of a built-in module by position among its parameters, and the specials that it is given.
    fn builtin_arguments(
        &mut self,
        builtin: &'static Builtin,
        arguments: &[Argument],
        scope: &Scope,
    ) -> Outcome<(Arguments, Vec<(Symbol, Value)>)> {
        let (mut matched, mut specials) = (Arguments::new(builtin), Vec::new());
        let mut unnamed = builtin.positional.iter();
        for argument in arguments {
            let value = self.value(argument.value, scope)?;
            self.at = self.program[argument.value].place;
            let name = match argument.name {
                Some(name) if name.is_special() => {
                    specials.push((name, value));
                    continue;
                }
                Some(name) => Some(self.program.name(name)),
                None => unnamed.next().copied(),
            };
            match name.map(|name| (name, matched.slot(name))) {
                Some((name, Some(slot))) => {
                    if !std::mem::replace(slot, value).is_undef() && argument.name.is_some() {
                        self.warn_of_repeat(name);
                    }
                }
                _ if matches!(builtin.action, Action::Unsupported) => {}
                Some((name, None)) => self.warn_of_stranger(name, builtin.parameters()),
                None => self.warn_of_surplus(),
            }
        }
        Ok((matched, specials))
    }
}
