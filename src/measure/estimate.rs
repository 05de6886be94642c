//! A number with its error and its one-sided derivatives, and arithmetic on such numbers.

use std::fmt;
use std::sync::Arc;

use shapegrad_primitives::{Real, Slope, Slopes, Tape};

use super::Undefined;
use super::hessian::Hessian;

/// The derivative of a measure by one parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Derivative {
    /// The rate as the parameter falls, or `None` if the measure jumps or has an infinite slope on that side.
    pub left: Option<f64>,
    /// The rate as the parameter grows. Away from a kink it equals `left` to the last bit.
    pub right: Option<f64>,
    /// A bound on the error of both.
    pub error: f64,
}

impl Derivative {
    /// Sides that agree within the error are made equal, and the error then covers both. One that is not finite does not exist.
    pub(crate) fn new(left: f64, right: f64, error: f64) -> Self {
        let gap = (left - right).abs();
        let (left, error) = if gap <= 2.0 * error { (right, error + gap) } else { (left, error) };
        let [left, right] = [left, right].map(|side| side.is_finite().then_some(side + 0.0));
        Self { left, right, error: if error.is_finite() { error } else { 0.0 } }
    }

    /// The derivative, if it exists and is the same on both sides.
    pub fn smooth(&self) -> Option<f64> {
        self.right.filter(|_| !self.is_kink())
    }

    /// Whether the two sides differ.
    pub fn is_kink(&self) -> bool {
        self.left != self.right
    }

    pub(crate) fn slope(&self, parameter: usize) -> Slope {
        Slope { parameter, left: self.left.unwrap_or(f64::NAN), right: self.right.unwrap_or(f64::NAN) }
    }
}

impl fmt::Display for Derivative {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = |f: &mut fmt::Formatter<'_>, side: Option<f64>| match side {
            Some(value) => fmt::Display::fmt(&value, f),
            None => f.write_str("undefined"),
        };
        if !self.is_kink() {
            return side(f, self.right);
        }
        side(f, self.left)?;
        f.write_str(" on the left, ")?;
        side(f, self.right)?;
        f.write_str(" on the right")
    }
}

/// The value of a measure, with its error and its derivatives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The value.
    pub value: f64,
    /// A bound on the value's absolute error, with what [approximated shapes](crate::Part::is_exact) add to it.
    pub error: f64,
    /// Whether the value and the derivatives that exist met the tolerance, for the solid as it was built.
    pub within_tolerance: bool,
    /// Why a derivative does not exist, where the value can jump, and what fell short.
    pub warnings: Vec<String>,
    pub(crate) names: Arc<[String]>,
    pub(crate) derivatives: Vec<Derivative>,
    /// Its second derivatives, if they were asked for.
    pub(crate) hessian: Option<Hessian>,
    /// The same with narrower errors, if approximated shapes have widened these.
    pub(crate) built: Option<Box<Estimate>>,
}

impl Estimate {
    /// The derivative by the named parameter.
    ///
    /// # Panics
    ///
    /// If no derivative was taken by a parameter of that name. [`gradient`](Self::gradient) lists those that were.
    pub fn derivative(&self, parameter: &str) -> Derivative {
        let found = self.gradient().find(|(name, _)| *name == parameter);
        found.unwrap_or_else(|| panic!("no derivative was taken by `{parameter}`, only by {:?}", self.names)).1
    }

    /// Each parameter's name with the derivative by it, in the order that they were asked for.
    pub fn gradient(&self) -> impl ExactSizeIterator<Item = (&str, Derivative)> {
        self.names.iter().map(String::as_str).zip(self.derivatives.iter().copied())
    }

    /// An exact number with derivatives by `names`: 1 by the name `own`, if it is among them, and otherwise 0.
    pub(crate) fn exact(value: f64, own: Option<&str>, names: &Arc<[String]>) -> Self {
        let rate = |name: &String| f64::from(Some(name.as_str()) == own);
        let derivatives = names.iter().map(|name| Derivative::new(rate(name), rate(name), 0.0)).collect();
        Self {
            value,
            error: 0.0,
            within_tolerance: true,
            warnings: Vec::new(),
            names: names.clone(),
            derivatives,
            hessian: None,
            built: None,
        }
    }

    /// As [`combine`](Self::combine), and keeps apart the errors that approximated shapes add.
    pub(crate) fn combine_built(
        operands: &[&Self],
        names: &Arc<[String]>,
        formula: impl Fn(&[Real]) -> Real,
    ) -> Result<Self, Undefined> {
        let built: Vec<&Self> = operands.iter().map(|operand| operand.as_built()).collect();
        let narrow = Self::combine(&built, names, None, &formula)?;
        match operands.iter().any(|operand| operand.built.is_some()) {
            true => narrow.with_errors_of(Self::combine(operands, names, None, &formula)),
            false => Ok(narrow),
        }
    }

    /// A formula of other estimates, all with derivatives by `names`. Errors are carried to first order. `heading` settles
    /// the formula's own kinks, as in [`Options::heading`](super::Options::heading).
    pub(crate) fn combine(
        operands: &[&Estimate],
        names: &Arc<[String]>,
        heading: Option<&[f64]>,
        formula: impl Fn(&[Real]) -> Real,
    ) -> Result<Self, Undefined> {
        let mut tape = Tape::default();
        let inputs: Vec<Real> = operands.iter().map(|operand| tape.input(operand.value)).collect();
        let result = tape.record(|| formula(&inputs));
        if !result.value().is_finite() || !tape.owns(result) {
            return Err(Undefined::new("its value is not a finite number"));
        }
        let mut combined = Self::exact(result.value(), None, names);
        let mut slopes = Slopes::default();
        slopes.compute(&tape, [result], None, |operand, seeds| seeds.push(Slope::smooth(operand, 1.0)));
        let mut errors = vec![0.0; names.len()];
        combined.error = 2.0 * f64::EPSILON * result.value().abs();
        combined.hessian = Hessian::of_formula(operands, (&tape, &slopes, result));
        let drifts = gain_drifts(operands, slopes.of(result), &formula);
        for (partial, drift) in slopes.of(result).iter().zip(drifts) {
            let (operand, gain) = (operands[partial.parameter], partial.left.abs().max(partial.right.abs()));
            let carried = |error: f64| if error == 0.0 { 0.0 } else { gain * error };
            combined.error += carried(operand.error);
            for (error, derivative) in errors.iter_mut().zip(&operand.derivatives) {
                let size = derivative.right.or(derivative.left).unwrap_or(0.0).abs();
                *error += carried(derivative.error + 8.0 * f64::EPSILON * size) + drift * size;
            }
            combined.within_tolerance &= operand.within_tolerance;
            combined.add_warnings(&operand.warnings);
        }
        if !combined.error.is_finite() {
            return Err(Undefined::new("its formula has an infinite slope here, so its error has no bound"));
        }
        let partials = slopes.of(result);
        if tape.is_smooth() && partials.iter().all(|partial| partial.right.is_finite()) {
            for (parameter, (derivative, error)) in combined.derivatives.iter_mut().zip(errors).enumerate() {
                let (mut left, mut right, mut moves) = (0.0, 0.0, false);
                for partial in partials {
                    let own = operands[partial.parameter].derivatives[parameter].slope(parameter);
                    (left, right) = (left + partial.right * own.left, right + partial.right * own.right);
                    moves |= own.left != 0.0 || own.right != 0.0;
                }
                *derivative = Derivative::new(left, right, if moves { error } else { 0.0 });
            }
            return Ok(combined);
        }
        slopes.compute(&tape, [result], heading, |operand, seeds| {
            let all = operands[operand].derivatives.iter().enumerate().map(|(i, derivative)| derivative.slope(i));
            seeds.extend(all.filter(|slope| slope.left != 0.0 || slope.right != 0.0));
        });
        for slope in slopes.of(result) {
            combined.derivatives[slope.parameter] = Derivative::new(slope.left, slope.right, errors[slope.parameter]);
        }
        Ok(combined)
    }

    pub(crate) fn add_warnings<'a>(&mut self, warnings: impl IntoIterator<Item = &'a String>) {
        for warning in warnings {
            if !self.warnings.contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
    }
}

/// How far each partial derivative of a formula can be off, given the errors of its operands.
fn gain_drifts(operands: &[&Estimate], partials: &[Slope], formula: impl Fn(&[Real]) -> Real) -> Vec<f64> {
    let mut drifts = vec![0.0; partials.len()];
    let has_derivatives = operands.iter().any(|operand| !operand.derivatives.is_empty());
    // At a kink of the formula, a nudge would only pick one of the sides that are reported anyway.
    if !has_derivatives || partials.iter().any(|partial| partial.left != partial.right) {
        return drifts;
    }
    let (mut tape, mut slopes) = (Tape::default(), Slopes::default());
    for nudged in partials.iter().map(|partial| partial.parameter).filter(|&index| operands[index].error > 0.0) {
        tape.clear();
        let value =
            |(index, operand): (usize, &&Estimate)| operand.value + if index == nudged { operand.error } else { 0.0 };
        let inputs: Vec<Real> = operands.iter().enumerate().map(value).map(|value| tape.input(value)).collect();
        let result = tape.record(|| formula(&inputs));
        slopes.compute(&tape, [result], None, |operand, seeds| seeds.push(Slope::smooth(operand, 1.0)));
        for (drift, partial) in drifts.iter_mut().zip(partials) {
            let moved = slopes.of(result).iter().find(|other| other.parameter == partial.parameter);
            *drift +=
                moved.map(|moved| (moved.right - partial.right).abs()).filter(|gap| gap.is_finite()).unwrap_or(0.0);
        }
    }
    drifts
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.value, f)?;
        write!(f, " ± {:.1e}", self.error)
    }
}
