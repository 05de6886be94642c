//! Looking at derivatives while their tape is still recording.
//!
//! A construction such as a hull has to know whether numbers that are equal now stay equal as parameters change. A
//! [`Drift`] answers that in constant time: it is the derivative along one fixed direction of parameter space that no
//! model singles out, so numbers with the same drift have the same gradient. [`Rates`] then name the inputs, for the few
//! numbers that turn out to differ.

use std::collections::BTreeSet;

use super::tape::{self, CONSTANT, Node, Rule};
use super::{Real, Slope, Slopes, Tape};

/// Stands in for a slope that is not finite, which would otherwise hide those by all other inputs.
const UNBOUNDED: f64 = 0.771_3;

/// A fingerprint of a number's gradient, which is linear in the number.
#[derive(Clone, Copy, Debug, Default)]
pub struct Drift {
    /// The left and the right derivative along the fixed direction.
    pub sides: [f64; 2],
    /// The largest term that went into them, which sets the scale of their rounding.
    pub size: f64,
}

/// The derivatives of some numbers by one input.
#[derive(Clone, Debug)]
pub struct Rates {
    /// A number that changes with this input and no other.
    pub input: Real,
    /// The left derivative of each number, and the right one.
    pub sides: [Vec<f64>; 2],
}

impl Real {
    /// The fingerprint of its gradient. That of a number from another recording is zero.
    #[inline]
    pub fn drift(self) -> Drift {
        if self.is_constant() { Drift::default() } else { tape::with_recording(|tape| tape.drift(self)) }
    }
}

impl Rates {
    /// The derivatives of numbers of the current recording, by each input that went into any of them. The work is in
    /// proportion to the operations behind them, however long the tape is.
    pub fn of(numbers: &[Real]) -> Vec<Self> {
        tape::with_recording(|tape| tape.rates(numbers))
    }
}

impl Tape {
    fn drift(&mut self, number: Real) -> Drift {
        if !self.owns(number) {
            return Drift::default();
        }
        while self.drifts.len() <= number.node as usize {
            self.drifts.push(self.drift_of(&self.nodes[self.drifts.len()]));
        }
        self.drifts[number.node as usize]
    }

    fn drift_of(&self, node: &Node) -> Drift {
        if node.rule == Rule::Input {
            // Between 1 and 2, with no simple relation among them.
            let rate = 1.0 + (1e3 * f64::from(node.operands[0] + 2).ln()).sin().powi(2);
            return Drift { sides: [rate; 2], size: rate };
        }
        let [a, b] = [0, 1].map(|i| {
            let operand = self.drifts.get(node.operands[i] as usize).copied().unwrap_or_default();
            let weight = if node.weights[i].is_finite() { node.weights[i] } else { UNBOUNDED };
            Drift { sides: operand.sides.map(|side| weight * side), size: weight.abs() * operand.size }
        });
        let (left, right) = node.rule.combine(a.sides.into(), b.sides.into());
        Drift { sides: [left, right], size: a.size.max(b.size).max(right.abs()) }
    }

    fn rates(&self, numbers: &[Real]) -> Vec<Rates> {
        let is_live = |number: &Real| !number.is_constant() && self.owns(*number);
        let mut pending: BTreeSet<u32> = numbers.iter().filter(|x| is_live(x)).map(|number| number.node).collect();
        let mut behind = Vec::new();
        while let Some(index) = pending.pop_last() {
            behind.push(index);
            let node = &self.nodes[index as usize];
            pending
                .extend(node.operands.into_iter().filter(|&operand| node.rule != Rule::Input && operand != CONSTANT));
        }
        behind.reverse();

        let rank = |index: u32| behind.binary_search(&index).map_or(CONSTANT, |rank| rank as u32);
        let (mut excerpt, mut all) = (Self::default(), Vec::new());
        for &index in &behind {
            let node = self.nodes[index as usize];
            let operands = if node.rule == Rule::Input {
                let input = Real { value: 0.0, node: index, tape: self.id };
                all.push(Rates { input, sides: [(); 2].map(|()| vec![0.0; numbers.len()]) });
                [all.len() as u32 - 1, CONSTANT]
            } else {
                node.operands.map(rank)
            };
            excerpt.nodes.push(Node { operands, ..node });
        }
        let copy =
            |number: &Real| if is_live(number) { Real { node: rank(number.node), ..*number } } else { Real::ZERO };
        let mut slopes = Slopes::default();
        slopes.compute(&excerpt, numbers.iter().map(copy), None, |input, seeds| seeds.push(Slope::smooth(input, 1.0)));
        for (index, number) in numbers.iter().enumerate() {
            for slope in slopes.of(copy(number)) {
                let [left, right] = &mut all[slope.parameter].sides;
                (left[index], right[index]) = (slope.left, slope.right);
            }
        }
        all
    }
}
