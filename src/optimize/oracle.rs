//! The problem as the solver sees it: fixed variables left out, every inequality as `c <= 0`, and an objective always.
//!
//! Functions are numbered with the objective first. A vector of *weights*, one for each function, makes a Lagrangian.

use std::collections::VecDeque;
use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::scale::unit_of_change;
use super::{Iteration, OptimizeError, Problem, Rejection, Relation, Sample, Value, Variable};

/// The relative error of a value that is exact but for the rounding of a few operations.
pub(super) const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The largest relative mismatch between values and gradients that counts as noise. Quadrature leaves 1e-9 at worst,
/// and a real jump in a measure is far larger.
pub(super) const MOST_NOISE: f64 = 1e-7;
/// Over a step shorter than this, what the gradients do not explain is noise: the cubic term is 1e-12.
pub(super) const SHORT_STEP: f64 = 1e-4;
/// How many points are remembered, as evidence of how steep the functions are nearby.
const MEMORY: usize = 100;

/// All functions at one point, in the problem's units.
#[derive(Debug)]
pub(super) struct Point {
    pub x: DVector<f64>,
    pub values: DVector<f64>,
    /// One column for each function.
    pub gradients: DMatrix<f64>,
    errors: DVector<f64>,
    /// What the problem returned.
    pub sample: Sample,
}

impl Point {
    /// The slope of the Lagrangian by one of the caller's variables, fixed or free.
    pub fn lagrangian_slope(&self, weights: &DVector<f64>, variable: usize) -> f64 {
        let objective = self.sample.objective.iter().map(|f| weights[0] * f.gradient[variable]);
        let constraints = self.sample.constraints.iter().zip(weights.iter().skip(1));
        let constraints = constraints.map(|((relation, c), weight)| sign(*relation) * weight * c.gradient[variable]);
        objective.chain(constraints).sum()
    }

    /// Whether the problem gave second derivatives of all its functions.
    pub fn has_hessians(&self) -> bool {
        functions(&self.sample).all(|(_, value)| value.hessian.is_some())
    }

    /// How much each function changes when the variables change by their own size, which is what rounding them costs.
    pub fn sensitivities(&self) -> DVector<f64> {
        self.gradients.abs().tr_mul(&self.x.abs())
    }

    /// The size of the terms that each value is presumably the sum of.
    fn magnitudes(&self) -> DVector<f64> {
        self.values.abs() + self.sensitivities()
    }

    /// Each function's change from here to `other` by the trapezoid rule, which is exact for a quadratic.
    fn trapezoid(&self, other: &Self) -> DVector<f64> {
        (&self.gradients + &other.gradients).tr_mul(&(&other.x - &self.x)) / 2.0
    }
}

/// Evaluates the problem, checks what comes back, and keeps count.
pub(super) struct Oracle<'a> {
    problem: &'a dyn Problem,
    pub variables: &'a [Variable],
    /// The indices of the variables that can move.
    pub free: Vec<usize>,
    pub evaluations: usize,
    /// The latest points.
    pub recent: VecDeque<Rc<Point>>,
    /// The latest rejection, and where it happened.
    pub rejection: Option<(DVector<f64>, Rejection)>,
    /// What was wrong with a malformed sample. Nothing is evaluated after one.
    pub fault: Option<String>,
    /// Each function's relative noise, as far as it has shown itself.
    noise: DVector<f64>,
}

impl<'a> Oracle<'a> {
    pub fn new(problem: &'a dyn Problem, variables: &'a [Variable]) -> Self {
        Self {
            problem,
            variables,
            free: (0..variables.len()).filter(|&i| variables[i].width() > 0.0).collect(),
            evaluations: 0,
            recent: VecDeque::new(),
            rejection: None,
            fault: None,
            noise: DVector::zeros(0),
        }
    }

    /// The variables that can move.
    pub fn free_variables(&self) -> Vec<Variable> {
        self.free.iter().map(|&i| self.variables[i]).collect()
    }

    /// `x` with the fixed variables put back.
    pub fn expand(&self, x: &DVector<f64>) -> Vec<f64> {
        self.scatter(x, self.variables.iter().map(|v| v.lower).collect())
    }

    fn scatter(&self, part: &DVector<f64>, mut whole: Vec<f64>) -> Vec<f64> {
        for (&index, &value) in self.free.iter().zip(part) {
            whole[index] = value;
        }
        whole
    }

    /// Why the first evaluation gave nothing.
    pub fn start_error(self) -> OptimizeError {
        match self.rejection {
            Some((_, cause)) => OptimizeError::UnusableStart(cause),
            None => OptimizeError::MalformedSample(self.fault.unwrap_or_default()),
        }
    }

    /// The functions at `x`, or `None` if there are none. A heading out of the bounds is reflected, since the pieces
    /// beyond them are of no use.
    pub fn evaluate(&mut self, x: DVector<f64>, mut heading: DVector<f64>) -> Option<Rc<Point>> {
        if self.fault.is_some() {
            return None;
        }
        for (k, &index) in self.free.iter().enumerate() {
            if x[k] <= self.variables[index].lower {
                heading[k] = heading[k].abs();
            } else if x[k] >= self.variables[index].upper {
                heading[k] = -heading[k].abs();
            }
        }
        let whole = self.expand(&x);
        self.evaluations += 1;
        let result = self.problem.evaluate(&whole, &self.scatter(&heading, vec![0.0; whole.len()]));
        self.fault = result.as_ref().ok().and_then(|sample| self.malformation(sample));
        match result.and_then(require_finite) {
            _ if self.fault.is_some() => None,
            Ok(sample) => {
                let point = Rc::new(self.point(x, &whole, sample));
                self.noise.resize_vertically_mut(point.values.len(), ROUNDING);
                if self.recent.len() == MEMORY {
                    self.recent.pop_front();
                }
                self.recent.push_back(point.clone());
                Some(point)
            }
            Err(cause) => {
                self.rejection = Some((x, cause));
                None
            }
        }
    }

    fn malformation(&self, sample: &Sample) -> Option<String> {
        let expected = self.variables.len();
        if let Some((name, value)) = functions(sample).find(|(_, value)| value.gradient.len() != expected) {
            let length = value.gradient.len();
            return Some(format!("the gradient of {} has {length} entries for {expected} variables", describe(name)));
        }
        let mut shapes = functions(sample).filter_map(|(name, value)| Some((name, value.hessian.as_ref()?.shape())));
        if let Some((name, (rows, columns))) = shapes.find(|(_, shape)| *shape != (expected, expected)) {
            return Some(format!("the Hessian of {} is {rows} by {columns} for {expected} variables", describe(name)));
        }
        let earlier = &self.recent.back()?.sample;
        let same = earlier.objective.is_some() == sample.objective.is_some()
            && earlier.constraints.iter().map(|c| c.0).eq(sample.constraints.iter().map(|c| c.0));
        (!same).then(|| "it lists other functions than the samples before it".to_owned())
    }

    fn point(&self, x: DVector<f64>, whole: &[f64], sample: Sample) -> Point {
        let objective = sample.objective.clone().unwrap_or_else(|| self.change_from_start(whole));
        let constraints = sample.constraints.iter().map(|(relation, value)| (sign(*relation), value));
        let all: Vec<(f64, &Value)> = [(1.0, &objective)].into_iter().chain(constraints).collect();
        Point {
            values: DVector::from_fn(all.len(), |j, _| all[j].0 * all[j].1.value),
            gradients: DMatrix::from_fn(x.len(), all.len(), |i, j| all[j].0 * all[j].1.gradient[self.free[i]]),
            // An error that is not a number says nothing, and an infinite one would excuse any violation.
            errors: DVector::from_fn(
                all.len(),
                |j, _| if all[j].1.error.is_finite() { all[j].1.error.abs() } else { 0.0 },
            ),
            x,
            sample,
        }
    }

    /// The objective of a problem that has none: half the squared distance from the caller's start.
    fn change_from_start(&self, x: &[f64]) -> Value {
        let mut change = Value::new(0.0, vec![0.0; x.len()]);
        for &i in &self.free {
            let unit = unit_of_change(&self.variables[i]);
            let relative = (x[i] - self.variables[i].start) / unit;
            change.value += relative * relative / 2.0;
            change.gradient[i] = relative / unit;
        }
        change
    }

    /// The Hessian of a weighted sum of the functions, if each of them has one and the sum is finite.
    pub fn hessian(&self, point: &Point, weights: &DVector<f64>) -> Option<DMatrix<f64>> {
        let free = |value: &Value| Some(value.hessian.as_ref()?.select_rows(&self.free).select_columns(&self.free));
        let of_change = |&i: &usize| unit_of_change(&self.variables[i]).powi(-2);
        let mut sum = match &point.sample.objective {
            Some(objective) => free(objective)?,
            None => DMatrix::from_diagonal(&DVector::from_vec(self.free.iter().map(of_change).collect())),
        } * weights[0];
        for ((relation, value), weight) in point.sample.constraints.iter().zip(weights.iter().skip(1)) {
            sum += free(value)? * (sign(*relation) * weight);
        }
        sum.iter().all(|entry| entry.is_finite()).then(|| sum.symmetric_part())
    }

    /// A point as the entry with this number in the history of a start, after a step of this relative length.
    pub fn iteration(&self, point: &Point, (start, number): (usize, usize), step: f64) -> Iteration {
        let sample = &point.sample;
        Iteration {
            start,
            number,
            x: self.expand(&point.x),
            objective: sample.objective.as_ref().map(|objective| objective.value),
            violation: sample.constraints.iter().map(|(relation, c)| relation.violation(c.value)).fold(0.0, f64::max),
            step,
            evaluations: self.evaluations,
        }
    }

    /// The absolute error of each value.
    pub fn noise(&self, point: &Point) -> DVector<f64> {
        &point.errors + self.noise.component_mul(&point.magnitudes())
    }

    /// Learns the noise from two points close together. Between them a function changes at a rate between those at the
    /// ends, even across a kink, so any change beyond that is noise, up to the relative size `most`.
    pub fn learn_noise(&mut self, from: &Point, to: &Point, most: f64) {
        let leeway = (&to.gradients - &from.gradients).abs().tr_mul(&(&to.x - &from.x).abs());
        let mismatch = (&to.values - &from.values - from.trapezoid(to)).abs() - leeway - &from.errors - &to.errors;
        for (noise, relative) in self.noise.iter_mut().zip(&mismatch.component_div(&from.magnitudes())) {
            if *relative <= most {
                *noise = noise.max(*relative);
            }
        }
    }

    /// Each function's change between two points. The gradients decide what the noise of the values leaves open,
    /// which lets the search go on where the values no longer tell one point from another.
    pub fn changes(&self, from: &Point, to: &Point) -> DVector<f64> {
        let (measured, noise) = (&to.values - &from.values, self.noise(from) + self.noise(to));
        from.trapezoid(to)
            .zip_zip_map(&measured, &noise, |guess, seen, noise| guess.max(seen - noise).min(seen + noise))
    }
}

/// The factor that turns a constraint into the form `c <= 0` or `c == 0`.
pub(super) fn sign(relation: Relation) -> f64 {
    if relation == Relation::AtLeast { -1.0 } else { 1.0 }
}

/// Each function with its number.
fn functions(sample: &Sample) -> impl Iterator<Item = (usize, &Value)> {
    sample.objective.iter().map(|value| (0, value)).chain((1..).zip(sample.constraints.iter().map(|c| &c.1)))
}

fn describe(function: usize) -> String {
    if function == 0 { "the objective".to_owned() } else { format!("constraint {function}") }
}

fn require_finite(sample: Sample) -> Result<Sample, Rejection> {
    for (function, value) in functions(&sample) {
        if !value.value.is_finite() {
            return Err(Rejection::new(format!("{} is not finite", describe(function))));
        }
        if let Some(i) = value.gradient.iter().position(|slope| !slope.is_finite()) {
            let function = describe(function);
            return Err(Rejection::new(format!("the derivative of {function} by variable {} is not finite", i + 1)));
        }
    }
    Ok(sample)
}
