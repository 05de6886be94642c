//! Puts a program together. Equal instructions are made once, and those with an evident result not at all.

use rustc_hash::FxHashMap;

use super::program::{Instruction, Op, Program};
use crate::Real;

/// The greatest whole exponent that is taken by multiplying.
const MOST_WHOLE: f64 = 1024.0;

/// An instruction of a [`Builder`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id(u32);

impl Id {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
struct Entry {
    instruction: Instruction,
    /// Of its operation and its operands' hashes.
    hash: u64,
    is_never_negative: bool,
}

/// A program in the making.
pub struct Builder {
    entries: Vec<Entry>,
    numbers: Vec<Real>,
    known: FxHashMap<u64, Id>,
}

/// The finaliser of SplitMix64, applied to a running hash.
fn mix(hash: u64, word: u64) -> u64 {
    let x = (hash.rotate_left(23) ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

impl Default for Builder {
    fn default() -> Self {
        let axis = |axis: u8| Entry {
            instruction: Instruction { op: Op::Axis, operands: [0; 3], axes: 1 << axis },
            hash: mix(1, axis.into()),
            is_never_negative: false,
        };
        let mut entries = Vec::with_capacity(64);
        entries.extend((0..3).map(axis));
        Self { entries, numbers: Vec::new(), known: FxHashMap::with_capacity_and_hasher(64, Default::default()) }
    }
}

#[allow(missing_docs)] // The arithmetic is named as `f64` names it.
impl Builder {
    /// The coordinates of the point.
    pub const AXES: [Id; 3] = [Id(0), Id(1), Id(2)];

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn existing(&self, index: u32) -> Option<Id> {
        ((index as usize) < self.len()).then_some(Id(index))
    }

    fn entry(&self, id: Id) -> &Entry {
        &self.entries[id.index()]
    }

    /// Its operands, if it does this.
    fn operands(&self, id: Id, op: Op) -> Option<[Id; 3]> {
        Some(self.entry(id).instruction).filter(|own| own.op == op).map(|own| own.operands.map(Id))
    }

    fn as_number(&self, id: Id) -> Option<Real> {
        self.operands(id, Op::Number).map(|[index, ..]| self.numbers[index.index()])
    }

    /// Its value, if neither the point nor a parameter changes that.
    fn fixed(&self, id: Id) -> Option<f64> {
        self.as_number(id).filter(|number| number.is_constant()).map(Real::value)
    }

    fn intern(&mut self, entry: Entry) -> Id {
        *self.known.entry(entry.hash).or_insert_with(|| {
            self.entries.push(entry);
            Id(self.entries.len() as u32 - 1)
        })
    }

    /// A number that is the same at every point.
    pub fn number(&mut self, number: Real) -> Id {
        let (hash, before) = (number.identity().into_iter().fold(2, mix), self.len());
        let instruction = Instruction { op: Op::Number, operands: [self.numbers.len() as u32, 0, 0], axes: 0 };
        let id = self.intern(Entry { instruction, hash, is_never_negative: number.value() >= 0.0 });
        self.numbers.extend((self.len() > before).then_some(number));
        id
    }

    pub fn constant(&mut self, value: f64) -> Id {
        self.number(value.into())
    }

    /// An instruction as it is given, unless its operands are constants.
    fn plain(&mut self, op: Op, operands: &[Id]) -> Id {
        if operands.iter().all(|&operand| self.fixed(operand).is_some()) {
            let values = std::array::from_fn(|i| operands.get(i).and_then(|&id| self.fixed(id)).unwrap_or(0.0));
            return self.constant(op.value(values));
        }
        let entries = || operands.iter().map(|&operand| self.entry(operand));
        let name = match op {
            Op::Powi(exponent) => 100 + exponent as u64,
            _ => OPS.iter().position(|&other| other == op).unwrap_or(0) as u64 + 3,
        };
        let is_never_negative = match op {
            Op::Sqrt | Op::Power | Op::Exp => true,
            Op::Powi(exponent) if exponent % 2 == 0 => true,
            Op::Add | Op::Mul | Op::Div | Op::Powi(_) => entries().all(|own| own.is_never_negative),
            Op::Max => entries().any(|own| own.is_never_negative) || self.is_opposite(operands[0], operands[1]),
            Op::Seam => entries().skip(1).all(|own| own.is_never_negative),
            _ => false,
        };
        let instruction = Instruction {
            op,
            operands: std::array::from_fn(|i| operands.get(i).map_or(0, |id| id.0)),
            axes: entries().fold(0, |axes, own| axes | own.instruction.axes),
        };
        self.intern(Entry { instruction, hash: entries().map(|own| own.hash).fold(name, mix), is_never_negative })
    }

    fn is_opposite(&self, a: Id, b: Id) -> bool {
        [(a, b), (b, a)].iter().any(|&(x, y)| self.operands(x, Op::Neg).is_some_and(|[inner, ..]| inner == y))
    }

    /// An operation on as many of these operands as it takes.
    pub fn apply(&mut self, op: Op, operands @ [a, b, c]: [Id; 3]) -> Id {
        let (x, y) = (self.fixed(a), self.fixed(b));
        match op {
            Op::Add if x == Some(0.0) => b,
            Op::Add | Op::Sub if y == Some(0.0) => a,
            Op::Sub if x == Some(0.0) => self.neg(b),
            Op::Sub if a == b => self.constant(0.0),
            Op::Mul if x == Some(1.0) || y == Some(0.0) => b,
            Op::Mul | Op::Div if y == Some(1.0) || x == Some(0.0) => a,
            Op::Mul if a == b => self.whole_power(a, 2),
            Op::Neg if let Some([inner, ..]) = self.operands(a, Op::Neg) => inner,
            Op::Max if a == b => a,
            Op::Seam if b == c || x.is_some() => {
                if x < Some(0.0) {
                    c
                } else {
                    b
                }
            }
            Op::Cos => {
                let sine = self.sin(a);
                self.plain(op, &[a, sine])
            }
            _ => self.plain(op, &operands[..op.arity()]),
        }
    }

    fn unary(&mut self, op: Op, x: Id) -> Id {
        self.apply(op, [x; 3])
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Add, [a, b, b])
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Sub, [a, b, b])
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Mul, [a, b, b])
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Div, [a, b, b])
    }

    pub fn atan2(&mut self, y: Id, x: Id) -> Id {
        self.apply(Op::Atan2, [y, x, x])
    }

    pub fn max(&mut self, a: Id, b: Id) -> Id {
        self.apply(Op::Max, [a, b, b])
    }

    pub fn min(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (self.neg(a), self.neg(b));
        let greater = self.max(a, b);
        self.neg(greater)
    }

    pub fn neg(&mut self, x: Id) -> Id {
        self.unary(Op::Neg, x)
    }

    pub fn abs(&mut self, x: Id) -> Id {
        let opposite = self.neg(x);
        self.max(x, opposite)
    }

    pub fn sqrt(&mut self, x: Id) -> Id {
        self.unary(Op::Sqrt, x)
    }

    pub fn exp(&mut self, x: Id) -> Id {
        self.unary(Op::Exp, x)
    }

    pub fn ln(&mut self, x: Id) -> Id {
        self.unary(Op::Ln, x)
    }

    pub fn sin(&mut self, x: Id) -> Id {
        self.unary(Op::Sin, x)
    }

    pub fn cos(&mut self, x: Id) -> Id {
        self.unary(Op::Cos, x)
    }

    pub fn tan(&mut self, x: Id) -> Id {
        let (sin, cos) = (self.sin(x), self.cos(x));
        self.div(sin, cos)
    }

    pub fn asin(&mut self, x: Id) -> Id {
        let (one, square) = (self.constant(1.0), self.mul(x, x));
        let rest = self.sub(one, square);
        let cosine = self.sqrt(rest);
        self.atan2(x, cosine)
    }

    pub fn hypot(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (self.mul(a, a), self.mul(b, b));
        let sum = self.add(a, b);
        self.sqrt(sum)
    }

    /// The number whose absolute value this is.
    fn inside_abs(&self, id: Id) -> Option<Id> {
        self.operands(id, Op::Max).filter(|&[a, b, _]| self.is_opposite(a, b)).map(|[inner, ..]| inner)
    }

    fn whole_power(&mut self, base: Id, exponent: i32) -> Id {
        match (exponent, self.inside_abs(base)) {
            (..0, _) => {
                let (one, power) = (self.constant(1.0), self.whole_power(base, -exponent));
                self.div(one, power)
            }
            (0, _) => self.constant(1.0),
            (1, _) => base,
            (2, None) if let Some([inner, ..]) = self.operands(base, Op::Sqrt) => inner,
            (_, Some(inner)) if exponent % 2 == 0 => self.whole_power(inner, exponent),
            (_, Some(inner)) => self.even(inner, |builder, x| builder.whole_power(x, exponent)),
            (_, None) => self.unary(Op::Powi(exponent), base),
        }
    }

    /// A function of `|x|` that has no slope at 0, and so no crease.
    fn even(&mut self, x: Id, function: impl Fn(&mut Self, Id) -> Id) -> Id {
        let opposite = self.neg(x);
        let [above, below] = [x, opposite].map(|side| function(self, side));
        self.apply(Op::Seam, [x, above, below])
    }

    /// The tape of the numbers must be recording.
    pub fn pow(&mut self, base: Id, exponent: Id) -> Id {
        let Some(number) = self.as_number(exponent) else {
            let logarithm = self.ln(base);
            let product = self.mul(exponent, logarithm);
            return self.exp(product);
        };
        let n = number.value();
        let is_whole = n.fract() == 0.0 && n.abs() <= MOST_WHOLE;
        match self.inside_abs(base) {
            _ if is_whole && number.is_constant() => self.whole_power(base, n as i32),
            // A negative base has no power at the exponents nearby, and so no derivative by them.
            _ if is_whole && !self.entry(base).is_never_negative => {
                let (power, unknown) = (self.whole_power(base, n as i32), self.number(number.chain(1.0, f64::NAN)));
                self.mul(power, unknown)
            }
            Some(inner) if n > 1.0 => self.even(inner, |builder, x| builder.apply(Op::Power, [x, exponent, exponent])),
            _ => self.apply(Op::Power, [base, exponent, exponent]),
        }
    }

    /// `Σ factors[i] terms[i] + offset`.
    pub fn affine(&mut self, factors: &[Real], terms: &[Id], offset: Real) -> Id {
        let offset = self.number(offset);
        factors.iter().zip(terms).fold(offset, |sum, (&factor, &term)| {
            let factor = self.number(factor);
            let product = self.mul(factor, term);
            self.add(sum, product)
        })
    }

    /// Copies a program that is applied to `point`, and returns where each of its instructions went. Those for which `choice`
    /// names an operand are replaced by that.
    pub(crate) fn copy(
        &mut self,
        program: &Program,
        point: [Id; 3],
        choice: impl Fn(usize) -> Option<usize>,
    ) -> Vec<Id> {
        let mut ids: Vec<Id> = Vec::with_capacity(program.instructions.len());
        for (index, &Instruction { op, operands, .. }) in program.instructions.iter().enumerate() {
            ids.push(match (op, choice(index)) {
                (Op::Number, _) => self.number(program.numbers[operands[0] as usize]),
                (Op::Axis, _) => point[index - program.start],
                (_, Some(operand)) => ids[operands[operand] as usize],
                _ => self.apply(op, operands.map(|operand| ids[operand as usize])),
            });
        }
        ids
    }

    /// Copies a program that is applied to `point`, and returns its results.
    pub fn call<const N: usize>(&mut self, program: &Program, point: [Id; 3]) -> [Id; N] {
        let ids = self.copy(program, point, |_| None);
        std::array::from_fn(|i| ids[program.outputs[i] as usize])
    }

    /// The program of some results.
    pub fn finish(&self, outputs: &[Id]) -> Program {
        let mut is_used = vec![false; self.len()];
        Self::AXES.iter().chain(outputs).for_each(|id| is_used[id.index()] = true);
        for (index, Entry { instruction, .. }) in self.entries.iter().enumerate().rev() {
            if is_used[index] {
                instruction.operands[..instruction.op.arity()].iter().for_each(|&own| is_used[own as usize] = true);
            }
        }
        let (mut places, mut instructions, mut numbers) = (vec![0; self.len()], Vec::new(), Vec::new());
        for is_fixed in [true, false] {
            for (index, entry) in self.entries.iter().enumerate() {
                let mut own = entry.instruction;
                if is_used[index] && (own.axes == 0) == is_fixed {
                    if own.op == Op::Number {
                        numbers.push(self.numbers[own.operands[0] as usize]);
                        own.operands[0] = numbers.len() as u32 - 1;
                    }
                    own.operands[..own.op.arity()].iter_mut().for_each(|operand| *operand = places[*operand as usize]);
                    places[index] = instructions.len() as u32;
                    instructions.push(own);
                }
            }
        }
        let hash = outputs.iter().map(|&id| self.entry(id).hash).fold(0, mix);
        let outputs = outputs.iter().map(|id| places[id.index()]).collect();
        Program { instructions, numbers, start: places[0] as usize, outputs, hash }
    }
}

/// The operations that a hash tells apart by their place here.
const OPS: [Op; 15] = [
    Op::Add,
    Op::Sub,
    Op::Mul,
    Op::Div,
    Op::Neg,
    Op::Power,
    Op::Sqrt,
    Op::Exp,
    Op::Ln,
    Op::Sin,
    Op::Cos,
    Op::Atan2,
    Op::CubicRoot,
    Op::Max,
    Op::Seam,
];
