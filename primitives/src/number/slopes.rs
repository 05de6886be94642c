//! One-sided derivatives of recorded numbers.
//!
//! Through a smooth operation, left and right derivatives each obey the chain rule. At `max(a, b)` with `a = b`, a step
//! to the right follows the faster operand and a step to the left the slower, and the chain rule stays exact for each
//! side. Given a *heading* in parameter space, a tie is instead settled once, for the operand that leads along it. The
//! result is then the whole gradient of the smooth piece that the heading enters.

use super::tape::{CONSTANT, Node, Rule};
use super::{Real, Tape};

/// The derivatives of a number by one parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slope {
    /// The parameter's index.
    pub parameter: usize,
    /// The left-hand derivative.
    pub left: f64,
    /// The right-hand derivative.
    pub right: f64,
}

impl Slope {
    /// A derivative that is the same on both sides.
    pub fn smooth(parameter: usize, derivative: f64) -> Self {
        Self { parameter, left: derivative, right: derivative }
    }
}

/// The sparse gradients of chosen numbers of a tape. One value can be reused without allocating again.
#[derive(Clone, Debug, Default)]
pub struct Slopes {
    /// Node `i` owns `slopes[starts[i]..starts[i + 1]]`, sorted by parameter.
    starts: Vec<usize>,
    slopes: Vec<Slope>,
    pub(super) needed: Vec<bool>,
}

impl Slopes {
    /// Differentiates `numbers`, which `tape` must own. `seed` appends the slopes of the input with the given index, in
    /// the order of their parameters. `heading` has an entry for every parameter.
    pub fn compute(
        &mut self,
        tape: &Tape,
        numbers: impl IntoIterator<Item = Real>,
        heading: Option<&[f64]>,
        mut seed: impl FnMut(usize, &mut Vec<Slope>),
    ) {
        tape.mark_needed(numbers.into_iter().map(|number| number.node), &mut self.needed);
        self.slopes.clear();
        self.starts.clear();
        self.starts.push(0);
        for (index, node) in tape.nodes.iter().enumerate() {
            match node.rule {
                _ if !self.needed[index] => {}
                Rule::Input => seed(node.operands[0] as usize, &mut self.slopes),
                Rule::Sum => self.merge(node),
                _ => self.merge(&heading.map_or(*node, |heading| self.settled(node, heading))),
            }
            self.starts.push(self.slopes.len());
        }
    }

    /// The derivatives of one of the computed numbers, by the parameters that went into it, in their order.
    pub fn of(&self, number: Real) -> &[Slope] {
        self.of_node(number.node)
    }

    pub(super) fn of_node(&self, node: u32) -> &[Slope] {
        &self.slopes[self.range(node)]
    }

    fn range(&self, node: u32) -> std::ops::Range<usize> {
        if node == CONSTANT { 0..0 } else { self.starts[node as usize]..self.starts[node as usize + 1] }
    }

    /// The smooth operation that a kink turns into along `heading`.
    fn settled(&self, node: &Node, heading: &[f64]) -> Node {
        let [a, b] = [0, 1].map(|i| {
            let slopes = &self.slopes[self.range(node.operands[i])];
            node.weights[i] * slopes.iter().map(|s| s.right * heading[s.parameter]).sum::<f64>()
        });
        let shares = match node.rule {
            Rule::Length if a != 0.0 || b != 0.0 => [a / a.hypot(b), b / a.hypot(b)],
            Rule::Greater if a < b => [0.0, 1.0],
            Rule::Lesser if a > b => [0.0, 1.0],
            _ => [1.0, 0.0],
        };
        Node { rule: Rule::Sum, weights: [0, 1].map(|i| shares[i] * node.weights[i]), ..*node }
    }

    fn merge(&mut self, node: &Node) {
        let [mut first, mut second] = node.operands.map(|operand| self.range(operand));
        while !first.is_empty() || !second.is_empty() {
            let next =
                |range: &std::ops::Range<usize>| range.clone().next().map_or(usize::MAX, |i| self.slopes[i].parameter);
            let parameter = next(&first).min(next(&second));
            let take = |range: &mut std::ops::Range<usize>, weight: f64| {
                if next(range) != parameter {
                    return (0.0, 0.0);
                }
                let slope = self.slopes[range.start];
                range.start += 1;
                (weight * slope.left, weight * slope.right)
            };
            let (a, b) = (take(&mut first, node.weights[0]), take(&mut second, node.weights[1]));
            let (left, right) = node.rule.combine(a, b);
            // Zeros stay, so that `sqrt(x * x)` at 0 has no derivative rather than a false one.
            self.slopes.push(Slope { parameter, left, right });
        }
    }
}

impl Rule {
    /// The left and the right derivative of a node, given those of its weighted operands.
    #[inline]
    pub(super) fn combine(self, a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
        match self {
            Self::Input | Self::Sum => (a.0 + b.0, a.1 + b.1),
            Self::Greater => (-greater(-a.0, -b.0), greater(a.1, b.1)),
            Self::Lesser => (greater(a.0, b.0), -greater(-a.1, -b.1)),
            Self::Length => (-a.0.hypot(b.0), a.1.hypot(b.1)),
        }
    }
}

/// Unlike `f64::max`, this keeps a derivative that does not exist from vanishing.
fn greater(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}
