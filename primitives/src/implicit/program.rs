//! A formula as a list of instructions.

use super::Builder;
use super::scalar::Scalar;
use crate::Real;

/// What an instruction does to its operands `a`, `b` and `c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// The program's number with the index `a`.
    Number,
    /// A coordinate of the point.
    Axis,
    /// `a + b`.
    Add,
    /// `a - b`.
    Sub,
    /// `a b`.
    Mul,
    /// `a / b`.
    Div,
    /// `-a`.
    Neg,
    /// `a` to a whole power of 2 or more.
    Powi(i32),
    /// `a` to the power `b`, which is the same at every point.
    Power,
    /// `√a`.
    Sqrt,
    /// `exp a`.
    Exp,
    /// `ln a`.
    Ln,
    /// `sin a`.
    Sin,
    /// `cos a`, where `b` is its sine.
    Cos,
    /// The angle of the point `(b, a)`.
    Atan2,
    /// The `t` for which `t + b t² + c t³ = a`.
    CubicRoot,
    /// The greater of `a` and `b`.
    Max,
    /// `b` where `a` is not negative, and otherwise `c`. The two join without a crease.
    Seam,
}

impl Op {
    /// How many operands it has.
    #[inline]
    pub fn arity(self) -> usize {
        match self {
            Self::Number | Self::Axis => 0,
            Self::Neg | Self::Powi(_) | Self::Sqrt | Self::Exp | Self::Ln | Self::Sin => 1,
            Self::CubicRoot | Self::Seam => 3,
            _ => 2,
        }
    }

    /// The value alone.
    #[inline(always)]
    pub(super) fn value<T: Scalar>(self, [a, b, c]: [T; 3]) -> T {
        match self {
            Self::Number | Self::Axis => a,
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Neg => -a,
            Self::Powi(exponent) => a.powi(exponent),
            Self::Power => a.odd_power(b),
            Self::Sqrt => a.odd_sqrt(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln_size(),
            Self::Sin => a.sin_cos().0,
            Self::Cos => a.sin_cos().1,
            Self::Atan2 => a.atan2(b),
            Self::CubicRoot => a.cubic_root(b, c),
            Self::Max => a.greater(b),
            Self::Seam => a.choose(b, c),
        }
    }
}

/// One step of a program.
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    /// What it does.
    pub op: Op,
    /// The indices of earlier instructions. Those that it does not use are 0.
    pub operands: [u32; 3],
    /// A bit for each coordinate that its result depends on.
    pub axes: u8,
}

/// Why a function has no program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Untraceable {
    /// It compares or rounds a number that depends on the point.
    Jumps,
    /// It computes with such a number in a way that cannot be followed.
    Opaque,
    /// It takes more than [`Program::LONGEST`] operations.
    TooLong,
}

/// Functions of a point. First come the instructions that do not depend on the point, then its three coordinates, and then
/// the rest.
#[derive(Clone, Debug)]
pub struct Program {
    pub(super) instructions: Vec<Instruction>,
    pub(super) numbers: Vec<Real>,
    /// The index of the first coordinate.
    pub(super) start: usize,
    pub(super) outputs: Vec<u32>,
    pub(super) hash: u64,
}

impl Program {
    /// The most operations in a traced function.
    pub const LONGEST: usize = 100_000;

    /// The program of a function, which is run once, at `point`. The tape of its numbers must be recording.
    pub fn trace<const N: usize>(
        point: [f64; 3],
        function: impl FnOnce([Real; 3]) -> [Real; N],
    ) -> Result<Self, Untraceable> {
        crate::number::trace(point, function)
    }

    /// The program of a function of ours, which has no branch.
    pub fn of<const N: usize>(function: impl FnOnce([Real; 3]) -> [Real; N]) -> Self {
        Self::trace([0.53, 0.71, 0.37], function).expect("the function is short, and does not branch on its point")
    }

    /// The instructions, in order.
    pub fn instructions(&self) -> &[Instruction] {
        &self.instructions
    }

    /// The numbers that define it.
    pub fn numbers(&self) -> &[Real] {
        &self.numbers
    }

    /// The index of the instruction whose result is its first.
    pub fn output(&self) -> usize {
        self.outputs[0] as usize
    }

    /// The index of the instruction that is the first coordinate.
    pub fn start(&self) -> usize {
        self.start
    }

    /// A number that is the same for two programs just if they do the same to the same numbers.
    pub fn identity(&self) -> u64 {
        self.hash
    }

    /// A bit for each coordinate that its first result depends on.
    pub fn axes(&self) -> u8 {
        self.instructions[self.output()].axes
    }

    /// Its results at a point, in any kind of number. `number` gives the one with an index.
    pub fn run<T: Scalar, const N: usize>(&self, point: [T; 3], number: impl Fn(usize) -> T) -> [T; N] {
        let mut values: Vec<T> = Vec::with_capacity(self.instructions.len());
        for &Instruction { op, operands, .. } in &self.instructions {
            values.push(match op {
                Op::Number => number(operands[0] as usize),
                Op::Axis => point[values.len() - self.start],
                _ => op.value(operands.map(|operand| values[operand as usize])),
            });
        }
        std::array::from_fn(|i| values[self.outputs[i] as usize])
    }

    /// Its results at a point, with the plain values of its numbers.
    pub fn at<T: Scalar, const N: usize>(&self, point: [T; 3]) -> [T; N] {
        self.run(point, |index| T::plain(self.numbers[index].value()))
    }

    /// Its results at a point, with derivatives. In a trace, this writes it into the function being traced.
    pub fn live<const N: usize>(&self, point: [Real; 3]) -> [Real; N] {
        if point.iter().any(|x| x.is_traced()) {
            return crate::number::splice(self, point, self.at(point.map(Real::value)));
        }
        self.run(point, |index| self.numbers[index])
    }

    /// Its degree in the coordinates, if it is a polynomial.
    pub fn degree(&self) -> Option<usize> {
        let mut degrees: Vec<usize> = Vec::with_capacity(self.instructions.len());
        for &Instruction { op, operands, axes } in &self.instructions {
            let of = |operand: usize| degrees[operands[operand] as usize];
            degrees.push(match op {
                _ if axes == 0 => 0,
                Op::Axis => 1,
                Op::Add | Op::Sub => of(0).max(of(1)),
                Op::Mul => of(0).saturating_add(of(1)),
                Op::Neg => of(0),
                Op::Div if of(1) == 0 => of(0),
                Op::Powi(exponent) => of(0).saturating_mul(exponent as usize),
                _ => return None,
            });
        }
        Some(degrees[self.output()])
    }

    /// The indices of the instructions at which it changes its course from place to place.
    pub(super) fn kinks(&self) -> impl Iterator<Item = usize> {
        let is_kink = |own: &Instruction| own.axes != 0 && matches!(own.op, Op::Max | Op::Seam);
        (self.start..self.instructions.len()).filter(move |&index| is_kink(&self.instructions[index]))
    }

    /// The program of one of its instructions, with some instructions replaced by the operand that `choice` names.
    pub(super) fn part(&self, index: usize, choice: impl Fn(usize) -> Option<usize>) -> Self {
        let mut builder = Builder::default();
        let ids = builder.copy(self, Builder::AXES, choice);
        builder.finish(&[ids[index]])
    }
}
