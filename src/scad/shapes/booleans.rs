//! Union, difference and intersection.
//!
//! The first child that has a dimension sets that of the operation. A child of the other dimension counts as empty,
//! with a warning.

use super::{Arguments, Shape};
use crate::Solid;
use crate::scad::eval::{Evaluator, Outcome};

pub fn union(evaluator: &mut Evaluator<'_>, _: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    Ok(evaluator.unite(children))
}

pub fn intersection(evaluator: &mut Evaluator<'_>, _: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    Ok(evaluator.intersect(children))
}

pub fn difference(evaluator: &mut Evaluator<'_>, _: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let mut operands = evaluator.operands(None, children);
    Ok(operands.next().map_or(Shape::Nothing, |kept| kept.less(operands).into()))
}

impl Evaluator<'_> {
    pub fn unite(&mut self, mut shapes: Vec<Shape>) -> Shape {
        match shapes.as_slice() {
            [] | [Shape::Nothing | Shape::Void(_)] => Shape::Nothing,
            [_] => shapes.swap_remove(0),
            _ => Solid::union(self.operands(None, shapes)).into(),
        }
    }

    pub fn intersect(&mut self, shapes: Vec<Shape>) -> Shape {
        Solid::intersection(self.operands(None, shapes)).into()
    }

    /// The shapes as solids of one dimension: the one given, or else that of the first.
    pub(super) fn operands(
        &mut self,
        dimension: Option<usize>,
        shapes: Vec<Shape>,
    ) -> impl Iterator<Item = Solid> + use<> {
        let dimension = dimension.or_else(|| shapes.iter().find_map(Shape::dimension));
        let fits = move |shape: &Shape| shape.dimension().is_none() || shape.dimension() == dimension;
        if !shapes.iter().all(fits) {
            let (kept, left_out) = if dimension == Some(2) { (2, 3) } else { (3, 2) };
            self.warn(|_| {
                format!("2D and 3D shapes cannot be mixed: this is {kept}D, so the {left_out}D shapes are left out")
            });
        }
        shapes
            .into_iter()
            .map(move |shape| if fits(&shape) { shape.into_solid().unwrap_or_default() } else { Solid::empty() })
    }
}
