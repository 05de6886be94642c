//! A compiled expression: steps for a stack machine.

use smallvec::SmallVec;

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
    Unary(fn(Real) -> Real),
    Binary(fn(Real, Real) -> Real),
    /// A function that is constant between its jumps, and so has no rounding error.
    Stepwise(fn(Real) -> Real),
}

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
                Step::Unary(function) | Step::Stepwise(function) => function(top),
                Step::Binary(function) => function(below.pop().expect(BALANCED), top),
                _ => {
                    below.push(top);
                    if let Step::Number(value) = step { value.into() } else { load(step) }
                }
            };
        }
        top
    }

    /// A bound on what rounding in the formula's own arithmetic adds to its error, which matters where large terms
    /// cancel. Each operation adds a unit in the last place, and passes on what its operands' errors do to it.
    pub fn rounding(&self, load: impl Fn(Step) -> f64) -> f64 {
        fn spread(function: impl Fn(Real) -> Real, (value, error): (f64, f64)) -> (f64, f64) {
            let result = function(value.into()).value();
            let change = |moved: f64| (function(moved.into()).value() - result).abs();
            (result, change(value - error).max(change(value + error)).max(0.0))
        }
        let rounded = |(value, error): (f64, f64)| (value, error + f64::EPSILON * value.abs());
        let mut below = Vec::new();
        let mut top = (0.0, 0.0);
        for &step in &self.steps {
            top = match step {
                Step::Power(exponent) => rounded(spread(|x| x.powi(exponent), top)),
                Step::Unary(function) => rounded(spread(function, top)),
                Step::Stepwise(function) => (function(top.0.into()).value(), 0.0),
                Step::Binary(function) => {
                    let left: (f64, f64) = below.pop().expect(BALANCED);
                    let (value, by_left) = spread(|x| function(x, top.0.into()), left);
                    let (_, by_right) = spread(|y| function(left.0.into(), y), top);
                    rounded((value, by_left + by_right))
                }
                _ => {
                    below.push(top);
                    match step {
                        Step::Number(value) if value.fract() == 0.0 => (value, 0.0),
                        Step::Number(value) => rounded((value, 0.0)),
                        _ => (load(step), 0.0),
                    }
                }
            };
        }
        if top.1.is_finite() { top.1 } else { 0.0 }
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
            (&[.., Step::Number(x)], Step::Unary(function) | Step::Stepwise(function)) => {
                (1, function(x.into()).value())
            }
            (&[.., Step::Number(x), Step::Number(y)], Step::Binary(function)) => {
                (2, function(x.into(), y.into()).value())
            }
            _ => return self.steps.push(step),
        };
        self.steps.truncate(self.steps.len() - operands);
        self.steps.push(Step::Number(result));
    }
}
