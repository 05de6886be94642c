//! The numbers written in a model's own files, as parameters.
//!
//! Each becomes an input of the tape, so one evaluation gives the derivatives by all of them. A zero stays a constant: it
//! has no relative change to be ranked by, and most zeros only say that something is not moved or turned.

use std::sync::Arc;

use super::syntax::{ExprId, ExprKind, Origin, Place, Program};
use crate::Parameter;
use crate::design::Written;

const NONE: u32 = u32::MAX;

#[derive(Default)]
pub struct Literals {
    /// For each expression, the position of its parameter among the design's.
    positions: Vec<u32>,
}

impl Literals {
    /// Appends a parameter for each number, in the order of the text.
    pub fn find(program: &Program, parameters: &mut Vec<Parameter>) -> Self {
        let is_own = |place: &Place| program[place.file].origin == Origin::Model;
        let numbers = program.expressions.iter().enumerate().filter_map(|(id, expression)| match expression.kind {
            ExprKind::Number(value) if value.is_normal() && is_own(&expression.place) => {
                Some((expression.place, id, value))
            }
            _ => None,
        });
        let mut numbers: Vec<(Place, usize, f64)> = numbers.collect();
        numbers.sort_by_key(|(place, ..)| (place.file.0, place.span.start()));

        let mut positions = vec![NONE; program.expressions.len()];
        for in_file in numbers.chunk_by(|a, b| a.0.file == b.0.file) {
            let source = &program[in_file[0].0.file].source;
            // A file that is included twice has each of its numbers in two expressions.
            let copies = in_file.chunk_by(|a, b| a.0.span.start() == b.0.span.start());
            let locations = source.locations(copies.clone().map(|copies| copies[0].0.span.start()));
            for (copies, location) in copies.zip(locations) {
                copies.iter().for_each(|&(_, id, _)| positions[id] = parameters.len() as u32);
                let (place, _, value) = copies[0];
                let plain = Parameter::new(location.to_string(), value);
                let written = Some(Arc::new(Written { location, context: source.context(place.span) }));
                parameters.push(Parameter { written, is_incidental: true, ..plain });
            }
        }
        Self { positions }
    }

    /// The position of the parameter that stands for a number, if there is one.
    #[inline]
    pub fn position(&self, id: ExprId) -> Option<usize> {
        self.positions.get(id.0 as usize).filter(|&&position| position != NONE).map(|&position| position as usize)
    }
}
