//! The solid's Boolean formula, cut down to what matters in a box, and then to what matters at a point.
//!
//! At a point, every literal that does not pass through it has a known value. What is left is a small *local* formula,
//! which tells exactly how the solid looks there, however many faces meet. Nothing is ever probed at an offset.

mod local;
mod prune;

pub(crate) use prune::{Scope, Window};
use smallvec::SmallVec;

use super::fingerprint::{Fingerprints, Print};
use super::scene::Scene;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Literal(u32),
    Not,
    All,
    Any,
    /// True if an odd number of operands are. Only in a local formula.
    Odd,
    /// A polygon, whose operands are its sides nearby. Never in a local formula.
    Outline(u32),
    Side(u32),
    /// A polyhedron, whose operands are its literals nearby, and whether it is alone on the sheet. Never in a local formula.
    Skin(u32, bool),
    /// An implicit primitive whose boundary may pass by.
    Implicit(u32),
}

/// One node of a formula in prefix order.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Term {
    kind: Kind,
    /// The number of terms in its subtree, itself included.
    length: u32,
    /// The gate that it came from, outside whose box it is false.
    gate: u32,
}

/// A Boolean formula in literals. The default is the constant `false`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Formula {
    terms: SmallVec<[Term; 6]>,
    /// Its value, if it has no terms.
    constant: bool,
}

/// The constant that a subformula came to, or `None` if its terms were appended.
type Outcome = Option<bool>;

/// The value of each literal, given the side of each sheet.
#[inline]
fn states(scene: &Scene, is_inside: impl Fn(usize) -> Outcome) -> impl Fn(usize) -> Outcome {
    move |literal| {
        let literal = &scene.literals[literal];
        is_inside(literal.sheet).map(|inside| inside != literal.is_flipped)
    }
}

fn operands(terms: &[Term]) -> impl Iterator<Item = &[Term]> {
    let mut rest = &terms[1..];
    std::iter::from_fn(move || {
        let (operand, others) = rest.split_at(rest.first()?.length as usize);
        rest = others;
        Some(operand)
    })
}

impl Formula {
    /// Whether it is the constant `false`.
    pub fn is_false(&self) -> bool {
        self.terms.is_empty() && !self.constant
    }

    /// Adds its terms, with the boxes of their gates and their polygons, to a fingerprint.
    pub(in crate::solid) fn print(&self, prints: &Fingerprints<'_>, print: &mut Print) {
        print.words([self.constant.into()]);
        for &Term { kind, length, gate } in &self.terms {
            let (tag, number) = match kind {
                Kind::Literal(literal) => (0, literal.into()),
                Kind::Side(rank) => (1, rank.into()),
                Kind::Outline(number) => (2, prints.outlines[number as usize]),
                Kind::Skin(number, _) | Kind::Implicit(number) => (3, number.into()),
                Kind::Not => (4, 0),
                Kind::All => (5, 0),
                Kind::Any => (6, 0),
                Kind::Odd => (7, 0),
            };
            print.words([tag << 32 | u64::from(length), number]);
            if !matches!(kind, Kind::Literal(_) | Kind::Side(_) | Kind::Not) {
                print.bounds(&prints.scene.gates[gate as usize].1);
            }
        }
    }

    /// The literals that occur, some perhaps more than once.
    pub fn literals(&self, scene: &Scene) -> impl Iterator<Item = usize> {
        let (mut terms, mut outline, mut divider) = (self.terms.iter(), 0, None);
        std::iter::from_fn(move || {
            while divider.is_none() {
                match terms.next()?.kind {
                    Kind::Literal(literal) => return Some(literal as usize),
                    Kind::Outline(index) => outline = index as usize,
                    Kind::Side(rank) => {
                        let side = &scene.outlines[outline].sides[rank as usize];
                        divider = side.divider;
                        if side.literal.is_some() {
                            return side.literal;
                        }
                    }
                    _ => {}
                }
            }
            divider.take()
        })
    }

    /// The implicit primitives that occur.
    pub fn implicits(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().filter_map(|term| if let Kind::Implicit(own) = term.kind { Some(own as usize) } else { None })
    }

    /// The value of a local formula that has no implicit primitive.
    pub fn evaluate(&self, is_inside: impl Fn(usize) -> bool) -> bool {
        self.evaluate_with(is_inside, |_| false)
    }

    /// The value of a local formula, given those of its literals and of its implicit primitives.
    pub fn evaluate_with(&self, is_inside: impl Fn(usize) -> bool, holds: impl Fn(usize) -> bool) -> bool {
        fn value(terms: &[Term], is_inside: &impl Fn(usize) -> bool, holds: &impl Fn(usize) -> bool) -> bool {
            let mut values = operands(terms).map(|operand| value(operand, is_inside, holds));
            match terms[0].kind {
                Kind::Literal(literal) => is_inside(literal as usize),
                Kind::Implicit(number) => holds(number as usize),
                Kind::Not => !values.any(|operand| operand),
                Kind::All => values.all(|operand| operand),
                Kind::Any => values.any(|operand| operand),
                _ => values.fold(false, |odd, operand| odd != operand),
            }
        }
        if self.terms.is_empty() { self.constant } else { value(&self.terms, &is_inside, &holds) }
    }

    /// A local formula with the values of the literals that are known put in.
    pub fn settled(&self, state: &impl Fn(usize) -> Outcome) -> Self {
        let mut settled = Self::default();
        settled.rewrite(self, |formula, terms| formula.push_settled(terms, state));
        settled
    }

    /// Makes this what `push` leaves of another formula.
    #[inline]
    fn rewrite(&mut self, other: &Self, push: impl FnOnce(&mut Self, &[Term]) -> Outcome) {
        self.terms.clear();
        self.constant = if other.terms.is_empty() { other.constant } else { push(self, &other.terms).unwrap_or(false) };
    }

    fn push_settled(&mut self, terms: &[Term], state: &impl Fn(usize) -> Outcome) -> Outcome {
        let operand = |formula: &mut Self, operand: &[Term]| formula.push_settled(operand, state);
        match terms[0].kind {
            Kind::Literal(literal) => self.push_literal(literal as usize, state(literal as usize)),
            Kind::Not => self.push_not(|formula| operand(formula, &terms[1..])),
            Kind::Odd => {
                let constant = |terms: &&[Term]| Self::default().push_settled(terms, state);
                let is_inverted = operands(terms).filter(|terms| constant(terms) == Some(true)).count() % 2 == 1;
                let rest = operands(terms).filter(|terms| constant(terms).is_none());
                let odd = |formula: &mut Self| formula.push_list(Kind::Odd, 0, rest, operand);
                if is_inverted { self.push_not(odd) } else { odd(self) }
            }
            kind => self.push_list(kind, 0, operands(terms), operand),
        }
    }

    #[inline]
    fn push_literal(&mut self, literal: usize, known: Outcome) -> Outcome {
        if known.is_none() {
            self.open(Kind::Literal(literal as u32), 0);
        }
        known
    }

    fn push_implicit(&mut self, number: u32, gate: usize) -> Outcome {
        self.open(Kind::Implicit(number), gate);
        None
    }

    fn push_not(&mut self, operand: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let start = self.open(Kind::Not, 0);
        let outcome = operand(self);
        self.close(start);
        outcome.map(|value| {
            self.terms.truncate(start);
            !value
        })
    }

    /// Appends a list without its constant operands. Those of an `Odd` list must not be constant.
    fn push_list<T>(
        &mut self,
        kind: Kind,
        gate: usize,
        operands: impl IntoIterator<Item = T>,
        mut push: impl FnMut(&mut Self, T) -> Outcome,
    ) -> Outcome {
        let (start, settles) = (self.open(kind, gate), kind != Kind::All);
        let mut count = 0;
        for operand in operands {
            match push(self, operand) {
                None => count += 1,
                Some(value) if value == settles => {
                    self.terms.truncate(start);
                    return Some(settles);
                }
                Some(_) => {}
            }
        }
        self.close(start);
        // A list of one is kept only where its box can still rule points out.
        if count == 0 || (count == 1 && gate == 0) {
            self.terms.remove(start);
        }
        (count == 0).then_some(!settles)
    }

    fn open(&mut self, kind: Kind, gate: usize) -> usize {
        self.terms.push(Term { kind, length: 1, gate: gate as u32 });
        self.terms.len() - 1
    }

    fn close(&mut self, start: usize) -> usize {
        let length = self.terms.len() - start;
        self.terms[start].length = length as u32;
        length
    }
}
