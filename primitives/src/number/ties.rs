//! Equalities that a construction relies on, having checked them only to first order.
//!
//! A hull takes four points for one face if they are in a plane and their [`Drift`](super::Drift)s keep them there. They may still
//! leave it to second order. So the hull notes the tie, and whatever takes second derivatives checks it. A note costs no
//! operations until then.

use super::Real;
use super::tape::{self, Tape};

/// Works out pairs of numbers that are taken to stay equal.
type Sides = fn(&[Real]) -> Vec<[Real; 2]>;

#[derive(Clone, Debug)]
pub(super) struct Tie {
    numbers: Box<[Real]>,
    sides: Sides,
}

impl Tape {
    /// Notes in the current recording that each pair which `sides` makes of `numbers` is taken to stay equal.
    pub fn note_tie(numbers: &[Real], sides: Sides) {
        if !numbers.iter().all(|number| number.is_constant()) {
            tape::with_recording(|tape| {
                if numbers.iter().all(|&number| tape.owns(number)) {
                    tape.ties.push(Tie { numbers: numbers.into(), sides });
                }
            });
        }
    }

    /// If any ties were noted: a copy of the tape on which they are worked out, and their pairs.
    pub fn tied_pairs(&self) -> Option<(Self, Vec<[Real; 2]>)> {
        let mut tape = (!self.ties.is_empty()).then(|| self.clone())?;
        let pairs = tape.record(|| self.ties.iter().flat_map(|tie| (tie.sides)(&tie.numbers)).collect());
        Some((tape, pairs))
    }
}
