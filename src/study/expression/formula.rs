//! A compiled expression: steps for a stack machine.

use smallvec::SmallVec;

use super::functions::{Binary, Unary};
use crate::Real;

/// One instruction. The first five push a number, and the rest replace the top one or two by a result.
#[derive(Clone, Copy, Debug)]
pub(in crate::study) enum Step {
    Number(f64),
    Coordinate(usize),
    Parameter(usize),
    Measure(usize),
    Initial(usize),
    Power(i32),
    Unary(Unary),
    Binary(Binary),
    /// A function that is constant between its jumps, and so has no rounding error.
    Stepwise(fn(Real) -> Real),
    Corner(Corner),
    /// A corner whose operands are taken to lie exactly on its kink.
    Tie(Corner),
}

#[cfg(feature = "mechanisms")]
impl Step {
    /// How many numbers it takes from the stack.
    pub fn operands(self) -> usize {
        match self {
            Self::Power(_) | Self::Unary(_) | Self::Stepwise(_) => 1,
            Self::Binary(_) | Self::Corner(_) | Self::Tie(_) => 2,
            _ => 0,
        }
    }
}

/// A function of two numbers that has a kink.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::study) enum Corner {
    Greater,
    Lesser,
    /// The length of a vector. With a second operand of 0 it is the absolute value.
    Length,
}

impl Corner {
    fn apply(self, a: Real, b: Real) -> Real {
        match self {
            // An operand that does not exist must not be passed over, as `f64::max` would.
            _ if a.value().is_nan() || b.value().is_nan() => f64::NAN.into(),
            Self::Greater => a.max(b),
            Self::Lesser => a.min(b),
            Self::Length => a.hypot(b),
        }
    }

    /// Moves the operands onto the kink, keeping their derivatives.
    fn apply_tied(self, a: Real, b: Real) -> Real {
        let value = if self == Self::Length { 0.0 } else { self.apply(a.value().into(), b.value().into()).value() };
        self.apply(a.chain(value, 1.0), b.chain(value, 1.0))
    }

    /// Whether operands with these errors could lie on the kink.
    fn may_tie(self, (a, a_error): Uncertain, (b, b_error): Uncertain) -> bool {
        match self {
            Self::Length => a.abs() <= a_error && b.abs() <= b_error,
            Self::Greater | Self::Lesser => (a - b).is_finite() && (a - b).abs() <= a_error + b_error,
        }
    }
}

/// A value and a bound on its error.
type Uncertain = (f64, f64);

#[derive(Clone, Debug, Default)]
pub(in crate::study) struct Formula {
    pub steps: Vec<Step>,
}

const BALANCED: &str = "the parser writes each operator after its operands";

impl Formula {
    pub fn number(value: f64) -> Self {
        Self { steps: vec![Step::Number(value)] }
    }

    /// The formula's value. `load` gives each coordinate, parameter, measure and initial value.
    pub fn evaluate(&self, load: impl Fn(Step) -> Real) -> Real {
        let mut below: SmallVec<[Real; 16]> = SmallVec::new();
        let mut top = Real::ZERO;
        for &step in &self.steps {
            top = match step {
                Step::Power(exponent) => top.powi(exponent),
                Step::Unary(function) => function.apply(top),
                Step::Stepwise(function) => function(top),
                Step::Binary(function) => function.apply(below.pop().expect(BALANCED), top),
                Step::Corner(corner) => corner.apply(below.pop().expect(BALANCED), top),
                Step::Tie(corner) => corner.apply_tied(below.pop().expect(BALANCED), top),
                _ => {
                    below.push(top);
                    if let Step::Number(value) = step { value.into() } else { load(step) }
                }
            };
        }
        top
    }

    /// The formula as it applies to operands with these values and errors, and the error that it adds to theirs.
    ///
    /// A centroid of `1e-15 ± 1e-13` is as likely to be 0 as anything, so `abs` of it has a kink, not the slope that its
    /// sign would give. Each corner that its operands' errors can reach becomes a tie. The added error covers that move,
    /// and the rounding of the formula's own arithmetic, which matters where large terms cancel.
    pub fn settle(&self, load: impl Fn(Step) -> Uncertain) -> (Self, f64) {
        let (error, ties) = self.propagate(&load);
        let mut settled = self.clone();
        for &(index, corner) in &ties {
            settled.steps[index] = Step::Tie(corner);
        }
        (settled, if ties.is_empty() { self.propagate(|step| (load(step).0, 0.0)).0 } else { error })
    }

    /// The whole error of its value, given operands with these values and errors.
    #[cfg(feature = "mechanisms")]
    pub fn error(&self, load: impl Fn(Step) -> Uncertain) -> f64 {
        self.propagate(load).0
    }

    /// The result's error, and the corners that may tie. Each operation adds a unit in the last place, and passes on what
    /// its operands' errors do to it.
    fn propagate(&self, load: impl Fn(Step) -> Uncertain) -> (f64, Vec<(usize, Corner)>) {
        fn rounded((value, error): Uncertain) -> Uncertain {
            (value, error + f64::EPSILON * value.abs())
        }
        fn spread(function: impl Fn(Real) -> Real, (value, error): Uncertain) -> Uncertain {
            let result = function(value.into()).value();
            let change = |moved: f64| (function(moved.into()).value() - result).abs();
            (result, change(value - error).max(change(value + error)).max(0.0))
        }
        fn spread_both(function: impl Fn(Real, Real) -> Real, left: Uncertain, right: Uncertain) -> Uncertain {
            let (value, by_left) = spread(|x| function(x, right.0.into()), left);
            (value, by_left + spread(|y| function(left.0.into(), y), right).1)
        }
        let (mut below, mut top, mut ties) = (Vec::new(), (0.0, 0.0), Vec::new());
        for (index, &step) in self.steps.iter().enumerate() {
            top = match step {
                Step::Power(exponent) => rounded(spread(|x| x.powi(exponent), top)),
                Step::Unary(function) => rounded(spread(|x| function.apply(x), top)),
                Step::Stepwise(function) => (function(top.0.into()).value(), 0.0),
                Step::Binary(function) => {
                    rounded(spread_both(|a, b| function.apply(a, b), below.pop().expect(BALANCED), top))
                }
                Step::Corner(corner) | Step::Tie(corner) => {
                    let left = below.pop().expect(BALANCED);
                    ties.extend(corner.may_tie(left, top).then_some((index, corner)));
                    rounded(spread_both(|a, b| corner.apply(a, b), left, top))
                }
                _ => {
                    below.push(top);
                    match step {
                        Step::Number(value) if value.fract() == 0.0 || value.is_infinite() => (value, 0.0),
                        Step::Number(value) => rounded((value, 0.0)),
                        _ => load(step),
                    }
                }
            };
        }
        (if top.1.is_finite() { top.1 } else { 0.0 }, ties)
    }

    /// The formula's value, if it is a plain number.
    pub fn constant(&self) -> Option<f64> {
        match self.steps[..] {
            [Step::Number(value)] => Some(value),
            _ => None,
        }
    }

    /// The indices of the parameters that it names, ascending and without repeats.
    pub fn parameters(&self) -> Vec<usize> {
        self.indices(|step| if let Step::Parameter(index) = step { Some(index) } else { None })
    }

    /// The same for measures.
    pub fn measures(&self) -> Vec<usize> {
        self.indices(|step| if let Step::Measure(index) = step { Some(index) } else { None })
    }

    /// The same for initial values.
    pub fn initials(&self) -> Vec<usize> {
        self.indices(|step| if let Step::Initial(index) = step { Some(index) } else { None })
    }

    fn indices(&self, pick: impl Fn(Step) -> Option<usize>) -> Vec<usize> {
        let mut indices: Vec<usize> = self.steps.iter().copied().filter_map(pick).collect();
        indices.sort_unstable();
        indices.dedup();
        indices
    }

    /// Appends a step. An operation on plain numbers is done at once, so `2 * 3` is as constant as `6`.
    pub(super) fn push(&mut self, step: Step) {
        let (operands, result) = match (&self.steps[..], step) {
            (&[.., Step::Number(x)], Step::Power(exponent)) => (1, x.powi(exponent)),
            (&[.., Step::Number(x)], Step::Unary(function)) => (1, function.apply(x.into()).value()),
            (&[.., Step::Number(x)], Step::Stepwise(function)) => (1, function(x.into()).value()),
            (&[.., Step::Number(x), Step::Number(y)], Step::Binary(function)) => {
                (2, function.apply(x.into(), y.into()).value())
            }
            (&[.., Step::Number(x), Step::Number(y)], Step::Corner(corner)) => {
                (2, corner.apply(x.into(), y.into()).value())
            }
            _ => return self.steps.push(step),
        };
        self.steps.truncate(self.steps.len() - operands);
        self.steps.push(Step::Number(result));
    }
}
