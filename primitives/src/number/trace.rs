//! Turns a function of a point into a [`Program`], by running it once on numbers that write down what is done to them.

use std::cell::RefCell;

use super::Real;
use super::tape::STRAY;
use crate::implicit::{Builder, Id, Program, Untraceable};

/// The tape of a number that depends on the point. Its node is then an [`Id`].
pub(super) const TRACED: u32 = u32::MAX;

/// Adds an operation on two operands to a program. One of a single operand ignores the second.
pub(super) type Emit = fn(&mut Builder, Id, Id) -> Id;

thread_local! {
    static BUILDER: RefCell<Option<Builder>> = const { RefCell::new(None) };
    static FAULT: RefCell<Option<Untraceable>> = const { RefCell::new(None) };
}

/// The program of a function, whose numbers have the values that they take at `point` while it runs.
pub(crate) fn trace<const N: usize>(
    point: [f64; 3],
    function: impl FnOnce([Real; 3]) -> [Real; N],
) -> Result<Program, Untraceable> {
    let outer = (BUILDER.replace(Some(Builder::default())), FAULT.take());
    let results = function([0, 1, 2].map(|axis| Real { value: point[axis], node: axis as u32, tape: TRACED }));
    let (builder, fault) = (BUILDER.replace(outer.0), FAULT.replace(outer.1));
    let mut builder = builder.unwrap_or_default();
    let outputs: Option<Vec<Id>> = results.iter().map(|&result| id(&mut builder, result)).collect();
    fault.map_or(Ok(()), Err)?;
    Ok(builder.finish(&outputs.ok_or(Untraceable::Opaque)?))
}

fn id(builder: &mut Builder, number: Real) -> Option<Id> {
    if number.is_traced() { builder.existing(number.node) } else { Some(builder.number(number)) }
}

/// Writes one operation. Outside a trace, the result is a number that no tape owns.
#[cold]
pub(super) fn write(value: f64, [a, b]: [Real; 2], emit: Emit) -> Real {
    let written = BUILDER.with_borrow_mut(|builder| {
        let builder = builder.as_mut()?;
        if builder.len() > Program::LONGEST {
            refuse(Untraceable::TooLong);
            return Some(Builder::AXES[0]);
        }
        let (a, b) = (id(builder, a)?, id(builder, b)?);
        Some(emit(builder, a, b))
    });
    traced(value, written)
}

/// Writes a whole program that is applied to a point, given its values there.
pub(crate) fn splice<const N: usize>(program: &Program, point: [Real; 3], values: [f64; N]) -> [Real; N] {
    let written = BUILDER.with_borrow_mut(|builder| {
        let builder = builder.as_mut()?;
        let [x, y, z] = point.map(|x| id(builder, x));
        Some(builder.call::<N>(program, [x?, y?, z?]))
    });
    std::array::from_fn(|i| traced(values[i], written.map(|ids| ids[i])))
}

fn traced(value: f64, id: Option<Id>) -> Real {
    id.map_or(Real { value, node: 0, tape: STRAY }, |id| Real { value, node: id.index() as u32, tape: TRACED })
}

/// Notes that the function has no program, and gives something to go on with.
#[cold]
pub(super) fn refuse(fault: Untraceable) -> Id {
    FAULT.with_borrow_mut(|first| *first = first.or(Some(fault)));
    Builder::AXES[0]
}

impl Real {
    /// Bits that are the same for two numbers just if they are one and the same.
    pub(crate) fn identity(self) -> [u64; 2] {
        [(self.value + 0.0).to_bits(), self.node.into()]
    }
}
