//! What an evaluation keeps track of as it draws: the `!` part, the count and the labels of primitives, and the first
//! thing that could not be drawn.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Shape;
use crate::Solid;
use crate::scad::eval::{Evaluator, Outcome};
use crate::scad::syntax::{Instance, Origin, Place};
use crate::source::Diagnostic;

/// Composing an error takes about as long as this many operators, and under `%` it can happen again and again.
const UNSUPPORTED_STEPS: usize = 500;

#[derive(Default)]
pub struct Canvas {
    /// Why the result would be wrong. It is no error yet, since `%` or `!` may leave the culprit out.
    refusal: Option<Diagnostic>,
    /// Where the first `!` stands.
    root_place: Option<Place>,
    /// What it drew, and why that would be wrong.
    root: Option<(Shape, Option<Diagnostic>)>,
    /// The last call of `children` that gave one child as it is, with none of the call's own modifiers.
    pub handed_on: Option<Place>,
    /// Whether what is drawn now goes into a hull, by way of nothing but unions and maps, so that only its corners count.
    pub is_in_hull: bool,
    primitives: usize,
    /// The faceted sphere of radius 1 for each number of sides.
    pub(super) balls: FxHashMap<usize, Solid>,
    labels: FxHashMap<(Place, &'static str), Arc<str>>,
}

impl Canvas {
    /// The result, given what the top level drew.
    pub fn finish(&mut self, drawn: Shape) -> Outcome<Shape> {
        let (shape, refusal) = self.root.take().unwrap_or((drawn, self.refusal.take()));
        refusal.map_or(Ok(shape), Err)
    }
}

impl Evaluator<'_> {
    /// Runs an instance that is marked `!` or `%`.
    #[inline(never)]
    pub fn modified(
        &mut self,
        instance: &Instance,
        run: impl FnOnce(&mut Self) -> Outcome<Option<Shape>>,
    ) -> Outcome<Option<Shape>> {
        let is_root = instance.root && self.canvas.root_place.is_none();
        if instance.root && *self.canvas.root_place.get_or_insert(instance.place) != instance.place {
            self.warn(|_| "only the first `!` counts".into());
        }
        let earlier = self.canvas.refusal.take();
        let shape = run(self)?;
        let own = std::mem::replace(&mut self.canvas.refusal, earlier);
        let is_background = instance.background && self.canvas.handed_on.take() != Some(instance.place);
        if instance.background && !is_background {
            self.at = instance.place;
            self.warn(|_| {
                "as in OpenSCAD 2021.01, `%` has no effect on a single child: put it on a block around this".into()
            });
        }
        if is_root {
            self.canvas.root = Some((shape.clone().unwrap_or_default(), own));
        } else if !is_background {
            self.canvas.refusal = self.canvas.refusal.take().or(own);
        }
        Ok(shape.filter(|_| !is_background))
    }

    pub(super) fn unsupported(&mut self, what: &str, help: Option<&str>) -> Shape {
        self.refuse(format!("{what} is not supported yet"), help)
    }

    /// Notes that something cannot be drawn, and goes on so that every `echo` is heard.
    pub(super) fn refuse(&mut self, message: String, help: Option<&str>) -> Shape {
        self.refuse_with(|this| this.error(message).with_help(help.map(String::from)))
    }

    pub(super) fn refuse_with(&mut self, error: impl FnOnce(&Self) -> Diagnostic) -> Shape {
        if self.canvas.refusal.is_none() {
            let error = error(self);
            let calls = self.callers.iter().rev().map(|&(_, place)| place);
            self.canvas.refusal = Some(self.with_calls(error, calls));
            self.owe(UNSUPPORTED_STEPS + self.callers.len());
        }
        Shape::Nothing
    }

    pub(super) fn count_primitives(&mut self, count: usize) -> Outcome<()> {
        self.canvas.primitives = self.canvas.primitives.saturating_add(count);
        let limit = self.options.limits.primitives;
        if self.canvas.primitives > limit { Err(self.beyond("the model has more primitives", limit)) } else { Ok(()) }
    }

    /// Counts a primitive and names it.
    pub(super) fn label(&mut self, kind: &'static str, shape: Shape) -> Outcome<Shape> {
        self.count_primitives(1)?;
        let Shape::Solid(solid) = shape else { return Ok(shape) };
        Ok(self.named(kind, solid).into())
    }

    /// Names a solid after its line. One that a library draws takes the line where the model called the library.
    pub(super) fn named(&mut self, kind: &'static str, solid: Solid) -> Solid {
        let program = self.program;
        let mut places = std::iter::once(self.at).chain(self.callers.iter().rev().map(|&(_, place)| place));
        let place = places.find(|place| program[place.file].origin == Origin::Model).unwrap_or(self.at);
        let label = self.canvas.labels.entry((place, kind));
        let label = label.or_insert_with(|| format!("{kind} at {}", program.file_and_line(place)).into());
        solid.named(Arc::clone(label))
    }
}
