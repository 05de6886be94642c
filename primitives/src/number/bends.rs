//! Second derivatives of recorded numbers.
//!
//! For `f(a, b)` the chain rule reads `f'' = f_a a'' + f_b b'' + f_aa a' a'ᵀ + f_ab (a' b'ᵀ + b' a'ᵀ) + f_bb b' b'ᵀ`. It is
//! carried forward along the tape in sparse form, as [`Slopes`] does for the first order.

use super::tape::{CONSTANT, Node, Rule};
use super::{Real, Slope, Slopes, Tape};

/// The second partial derivatives of an operation, as far as its first ones do not tell them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Bend {
    /// This is the one by the first operand, twice. The others are zero.
    First(f64),
    Product,
    Quotient,
    /// The operation is the length of a vector, which has this value.
    Length(f64),
    /// The operation is the angle of a vector.
    Angle,
    /// The operation has no slope, and passes on the second derivatives of its first operand.
    Remainder,
}

impl Bend {
    pub const NONE: Self = Self::First(0.0);

    /// `f_aa`, `f_ab` and `f_bb`, given `f_a` and `f_b`.
    fn partials(self, [a, b]: [f64; 2]) -> [f64; 3] {
        match self {
            Self::First(bend) => [bend, 0.0, 0.0],
            Self::Product => [0.0, 1.0, 0.0],
            Self::Remainder => [0.0; 3],
            Self::Quotient => [0.0, -a * a, -2.0 * a * b],
            Self::Length(length) => [b * b, -a * b, a * a].map(|product| product / length),
            Self::Angle => [2.0 * a * b, b * b - a * a, -2.0 * a * b],
        }
    }
}

/// The derivative of a number by two parameters. It is NaN if there is none, or if it is not known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SecondSlope {
    /// The parameters' indices. Both orders are listed.
    pub parameters: [usize; 2],
    /// The derivative.
    pub value: f64,
}

/// The sparse Hessians of the numbers whose [`Slopes`] have been computed.
#[derive(Clone, Debug, Default)]
pub struct Bends {
    starts: Vec<usize>,
    entries: Vec<SecondSlope>,
}

impl Bends {
    /// The most entries that are kept, which take about a gigabyte.
    pub const LIMIT: usize = 40_000_000;

    /// `seed` appends the second derivatives of the input with the given index. There is no result past the limit.
    pub fn new(tape: &Tape, slopes: &Slopes, mut seed: impl FnMut(usize, &mut Vec<SecondSlope>)) -> Option<Self> {
        let (mut bends, mut terms) = (Self { starts: vec![0], entries: Vec::new() }, Vec::new());
        for (node, &is_needed) in tape.nodes.iter().zip(&slopes.needed) {
            terms.clear();
            match node.rule {
                _ if !is_needed => {}
                Rule::Input => seed(node.operands[0] as usize, &mut terms),
                Rule::Sum => bends.chain(node, slopes, &mut terms),
                _ => bends.kink(node, slopes, &mut terms),
            }
            terms.sort_by_key(|term| term.parameters);
            bends.entries.extend(terms.chunk_by(|a, b| a.parameters == b.parameters).map(total));
            bends.starts.push(bends.entries.len());
            if bends.entries.len() > Self::LIMIT {
                return None;
            }
        }
        Some(bends)
    }

    /// The second derivatives of a number, in the order of their parameters.
    pub fn of(&self, number: Real) -> &[SecondSlope] {
        self.of_node(number.node)
    }

    fn of_node(&self, node: u32) -> &[SecondSlope] {
        if node == CONSTANT { &[] } else { &self.entries[self.starts[node as usize]..self.starts[node as usize + 1]] }
    }

    fn weighted(&self, node: &Node, operand: usize) -> impl Iterator<Item = SecondSlope> + Clone {
        let weight = if node.bend == Bend::Remainder { 1.0 } else { node.weights[operand] };
        self.of_node(node.operands[operand]).iter().map(move |own| SecondSlope { value: weight * own.value, ..*own })
    }

    fn chain(&self, node: &Node, slopes: &Slopes, terms: &mut Vec<SecondSlope>) {
        terms.extend(self.weighted(node, 0).chain(self.weighted(node, 1)));
        let ([a, b], [aa, ab, bb]) = (node.operands.map(|own| slopes.of_node(own)), node.bend.partials(node.weights));
        for (first, second, factor) in [(a, a, aa), (a, b, ab), (b, a, ab), (b, b, bb)] {
            if factor != 0.0 {
                terms.extend(outer(first, second, factor));
            }
        }
    }

    /// Where two operands tie, only the entries on which they agree exist. Different slopes show in the first order.
    fn kink(&self, node: &Node, slopes: &Slopes, terms: &mut Vec<SecondSlope>) {
        let [a, b] = [0, 1].map(|operand| self.weighted(node, operand));
        let is_shared = |own: &SecondSlope| node.rule != Rule::Length && b.clone().any(|other| other == *own);
        let unknown = |own: SecondSlope| SecondSlope { value: if own.value == 0.0 { 0.0 } else { f64::NAN }, ..own };
        terms.extend(a.clone().map(|own| if is_shared(&own) { own } else { unknown(own) }));
        terms.extend(b.clone().filter(|own| !a.clone().any(|other| other == *own)).map(unknown));
        if node.rule == Rule::Length {
            node.operands.map(|own| slopes.of_node(own)).iter().for_each(|own| terms.extend(outer(own, own, f64::NAN)));
        }
    }
}

/// A product of slopes that differs from side to side, as in `max(p, 0)²`, does not exist.
fn outer<'a>(first: &'a [Slope], second: &'a [Slope], factor: f64) -> impl Iterator<Item = SecondSlope> + 'a {
    let product = move |a: &Slope, b: &Slope| {
        let agrees = |other: f64| other == a.right * b.right;
        let exists = agrees(a.left * b.left)
            && (a.parameter == b.parameter || (agrees(a.left * b.right) && agrees(a.right * b.left)));
        SecondSlope {
            parameters: [a.parameter, b.parameter],
            value: if exists { factor * a.right * b.right } else { f64::NAN },
        }
    };
    first.iter().flat_map(move |a| second.iter().map(move |b| product(a, b)))
}

fn total(terms: &[SecondSlope]) -> SecondSlope {
    SecondSlope { value: terms.iter().map(|term| term.value).sum(), ..terms[0] }
}
