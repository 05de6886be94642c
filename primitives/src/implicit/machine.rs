//! Runs a program, and differentiates it in reverse: one sweep gives the derivatives by the point and by every number.
//!
//! On [`Dual`](super::Dual) numbers that sweep gives second derivatives, and on [`Interval`]s it gives bounds.

use std::sync::Arc;

use super::program::{Instruction, Op, Program};
use super::{Interval, Scalar};
use crate::{Bounds, Vec3};

/// The bits of all three coordinates.
pub const EVERY_AXIS: u8 = 7;
/// An exponential below that of this is lost in rounding.
const VANISHING_EXPONENT: f64 = -36.0;
/// Over a wider range of its exponent, an exponential can rise from rounding to a peak between the points of a rule.
const WIDEST_EXPONENT: f64 = 12.0;

/// A program with the values of its instructions at the last point.
#[derive(Clone, Debug)]
pub struct Machine<T> {
    program: Arc<Program>,
    values: Vec<T>,
    /// The cosine that came with each sine.
    cosines: Vec<T>,
    /// The derivative of the result by each instruction.
    adjoints: Vec<T>,
}

impl<T: Scalar> Machine<T> {
    /// With the plain values of the program's numbers.
    pub fn new(program: &Arc<Program>) -> Self {
        Self::with_numbers(program, |index| T::plain(program.numbers[index].value()))
    }

    /// `number` gives the program's number with an index.
    pub fn with_numbers(program: &Arc<Program>, number: impl Fn(usize) -> T) -> Self {
        let blank = vec![T::plain(f64::NAN); program.instructions.len()];
        let mut machine =
            Self { program: program.clone(), cosines: blank.clone(), adjoints: blank.clone(), values: blank };
        for (index, own) in program.instructions[..program.start].iter().enumerate() {
            match own.op {
                Op::Number => machine.values[index] = number(own.operands[0] as usize),
                _ => step(own, index, &mut machine.values, &mut machine.cosines),
            }
        }
        machine
    }

    /// The program.
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// Runs the instructions that depend on the coordinates with the bits `changed`, and returns the first result.
    #[inline]
    pub fn run(&mut self, point: [T; 3], changed: u8) -> T {
        let Self { program, values, cosines, .. } = self;
        values[program.start..program.start + 3].copy_from_slice(&point);
        for (index, own) in program.instructions.iter().enumerate().skip(program.start + 3) {
            if own.axes & changed != 0 {
                step(own, index, values, cosines);
            }
        }
        values[program.output()]
    }

    /// The results of the last run.
    #[inline]
    pub fn results<const N: usize>(&self) -> [T; N] {
        std::array::from_fn(|i| self.values[self.program.outputs[i] as usize])
    }

    /// The value of an instruction in the last run.
    #[inline]
    pub fn value(&self, index: usize) -> T {
        self.values[index]
    }

    /// The gradient of the results, each times its seed, at the last point. Only its parts along `axes` are right.
    #[inline]
    pub fn gradient(&mut self, seeds: &[T], axes: u8) -> [T; 3] {
        let Self { program, values, cosines, adjoints } = self;
        adjoints.fill(T::plain(0.0));
        for (&output, &seed) in program.outputs.iter().zip(seeds) {
            adjoints[output as usize] = adjoints[output as usize] + seed;
        }
        for (index, own) in program.instructions.iter().enumerate().skip(program.start + 3).rev() {
            if own.axes & axes != 0 {
                spread(own, index, (values, cosines), adjoints);
            }
        }
        std::array::from_fn(|axis| adjoints[program.start + axis])
    }

    /// After a whole [`gradient`](Self::gradient): the derivative by each instruction that does not depend on the point, with
    /// all the others held still.
    #[inline]
    pub fn terms(&self) -> &[T] {
        &self.adjoints[..self.program.start]
    }

    /// Carries derivatives by the [terms](Self::terms) on to the program's numbers, and visits each with its index.
    pub fn pull(&self, terms: &mut [T], mut visit: impl FnMut(usize, T)) {
        for (index, own) in self.program.instructions[..self.program.start].iter().enumerate().rev() {
            match own.op {
                Op::Number => visit(own.operands[0] as usize, terms[index]),
                _ => spread(own, index, (&self.values, &self.cosines), terms),
            }
        }
    }
}

#[inline(always)]
fn step<T: Scalar>(own: &Instruction, index: usize, values: &mut [T], cosines: &mut [T]) {
    let [a, b, c] = own.operands.map(|operand| operand as usize);
    values[index] = match own.op {
        Op::Add => values[a] + values[b],
        Op::Sub => values[a] - values[b],
        Op::Mul => values[a] * values[b],
        Op::Cos => cosines[b],
        Op::Sin => {
            let (sin, cos) = values[a].sin_cos();
            cosines[index] = cos;
            sin
        }
        op => op.value([values[a], values[b], values[c]]),
    };
}

/// Passes an instruction's adjoint on to its operands.
#[inline(always)]
fn spread<T: Scalar>(own: &Instruction, index: usize, (values, cosines): (&[T], &[T]), adjoints: &mut [T]) {
    let (operands, seed, plain) = (own.operands.map(|operand| operand as usize), adjoints[index], T::plain);
    let (of, value) = (|operand: usize| values[operands[operand]], values[index]);
    let mut add = |operand: usize, share: T| adjoints[operands[operand]] = adjoints[operands[operand]] + share;
    match own.op {
        Op::Number | Op::Axis => {}
        Op::Add => [seed, seed].into_iter().enumerate().for_each(|(i, share)| add(i, share)),
        Op::Sub => [seed, -seed].into_iter().enumerate().for_each(|(i, share)| add(i, share)),
        Op::Mul => [of(1), of(0)].into_iter().enumerate().for_each(|(i, factor)| add(i, seed * factor)),
        Op::Div => [seed, -seed * value].into_iter().enumerate().for_each(|(i, share)| add(i, share / of(1))),
        Op::Neg => add(0, -seed),
        Op::Powi(exponent) => add(0, seed * plain(exponent.into()) * of(0).powi(exponent - 1)),
        Op::Power => {
            add(0, seed * of(1) * of(0).size_power(of(1) - plain(1.0)));
            add(1, seed * value * of(0).ln_size());
        }
        Op::Sqrt => add(0, seed * (plain(0.5) / value.size())),
        Op::Exp => add(0, seed * value),
        Op::Ln => add(0, seed / of(0)),
        Op::Sin => add(0, seed * cosines[index]),
        Op::Cos => add(0, -seed * of(1)),
        Op::Atan2 => {
            let share = seed / (of(0).powi(2) + of(1).powi(2)).size();
            [of(1), -of(0)].into_iter().enumerate().for_each(|(i, factor)| add(i, share * factor));
        }
        Op::CubicRoot => {
            let share = seed / (plain(1.0) + value * (plain(2.0) * of(1) + plain(3.0) * of(2) * value));
            [plain(1.0), -value.powi(2), -value.powi(3)].into_iter().enumerate().for_each(|(i, x)| add(i, share * x));
        }
        Op::Max | Op::Seam => {
            let (first, margin) = if own.op == Op::Max { (0, of(0) - of(1)) } else { (1, of(0)) };
            add(first, seed * margin.choose(plain(1.0), plain(0.0)));
            add(first + 1, seed * margin.choose(plain(0.0), plain(1.0)));
        }
    }
}

impl Machine<f64> {
    /// The first result at a point. What depends only on coordinates that are as they were is not computed again.
    #[inline]
    pub fn at(&mut self, point: &Vec3) -> f64 {
        let last = &self.values[self.program.start..self.program.start + 3];
        let changed = (0..3).fold(0, |changed, axis| changed | u8::from(point[axis] != last[axis]) << axis);
        self.run((*point).into(), changed)
    }

    /// After a whole [`gradient`](Self::gradient): how far the rounding of its instructions may have moved the result.
    pub fn rounding(&self) -> f64 {
        let effects = self.values.iter().zip(&self.adjoints).map(|(value, adjoint)| (value * adjoint).abs());
        f64::EPSILON * effects.filter(|effect| effect.is_finite()).sum::<f64>()
    }

    /// As [`pull`](Self::pull), for the sizes of errors, which do not cancel.
    pub fn pull_sizes(&self, terms: &mut [f64], mut visit: impl FnMut(usize, f64)) {
        for (index, own) in self.program.instructions[..self.program.start].iter().enumerate().rev() {
            let operands = &own.operands[..own.op.arity()];
            let before = own.operands.map(|operand| terms.get(operand as usize).copied().unwrap_or(0.0));
            spread(own, index, (&self.values, &self.cosines), terms);
            for (&operand, before) in operands.iter().zip(before) {
                terms[operand as usize] = before + (terms[operand as usize] - before).abs();
            }
            if own.op == Op::Number {
                visit(own.operands[0] as usize, terms[index]);
            }
        }
    }
}

/// What is known of a function all over a box.
#[derive(Clone, Copy, Debug)]
pub struct Enclosure {
    /// Its values.
    pub value: Interval,
    /// Its derivatives along the axes.
    pub gradient: [Interval; 3],
    /// How far rounding may have moved the ends of `value`.
    pub margin: f64,
    /// Whether it could have a peak too narrow for a rule to see.
    pub may_spike: bool,
}

impl Machine<Interval> {
    /// Bounds over a box: the natural ones, narrowed by the mean value theorem about its middle.
    pub fn enclose(&mut self, region: &Bounds) -> Enclosure {
        let (centre, half) = (region.centre(), region.half_size());
        let middle = self.run([0, 1, 2].map(|i| Interval::plain(centre[i])), EVERY_AXIS);
        let natural = self.run([0, 1, 2].map(|i| Interval::between(region.low[i], region.high[i])), EVERY_AXIS);
        let gradient = self.gradient(&[Interval::plain(1.0)], EVERY_AXIS);
        let swing: f64 = (0..3).filter(|&i| half[i] > 0.0).map(|i| gradient[i].most() * half[i]).sum();
        let effects = self.values.iter().zip(&self.adjoints).map(|(value, adjoint)| value.least() * adjoint.least());
        let exponentials = self.program.instructions.iter().filter(|own| own.op == Op::Exp);
        let mut exponents = exponentials.map(|own| self.values[own.operands[0] as usize]);
        Enclosure {
            value: natural.meet(middle + Interval::between(-swing, swing)),
            gradient,
            margin: 4.0 * f64::EPSILON * effects.filter(|effect| effect.is_finite()).sum::<f64>(),
            may_spike: exponents.any(|own| own.high > VANISHING_EXPONENT && own.width() > WIDEST_EXPONENT),
        }
    }
}
