//! Test problems written as formulas: forward differentiation that follows a heading across kinks, and changes of units.

use std::cell::Cell;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::{Add, Div, Mul, Neg, Sub};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shapegrad::optimize::{Optimizer, Outcome, Problem, Rejection, Relation, Sample, Status, Value, Variable};

const MOST_VARIABLES: usize = 12;

thread_local! {
    static ON_KINK: Cell<bool> = const { Cell::new(false) };
}

/// A value with its derivative by each variable, and last by the heading.
#[derive(Clone, Copy, Debug)]
pub struct Jet {
    pub value: f64,
    slopes: [f64; MOST_VARIABLES + 1],
}

impl From<f64> for Jet {
    fn from(value: f64) -> Self {
        Self { value, slopes: [0.0; MOST_VARIABLES + 1] }
    }
}

impl Jet {
    fn chain(self, value: f64, slope: f64) -> Self {
        Self { value, slopes: self.slopes.map(|s| if s == 0.0 { 0.0 } else { s * slope }) }
    }

    /// A function of two arguments, from its value and partial derivatives.
    pub fn combine(self, other: Self, value: f64, by_self: f64, by_other: f64) -> Self {
        Self { value, slopes: std::array::from_fn(|i| self.slopes[i] * by_self + other.slopes[i] * by_other) }
    }

    pub fn pow(self, power: i32) -> Self {
        self.chain(self.value.powi(power), f64::from(power) * self.value.powi(power - 1))
    }

    pub fn powf(self, power: f64) -> Self {
        self.chain(self.value.powf(power), power * self.value.powf(power - 1.0))
    }

    pub fn sqrt(self) -> Self {
        self.powf(0.5)
    }

    pub fn exp(self) -> Self {
        self.chain(self.value.exp(), self.value.exp())
    }

    pub fn ln(self) -> Self {
        self.chain(self.value.ln(), 1.0 / self.value)
    }

    pub fn sin(self) -> Self {
        self.chain(self.value.sin(), self.value.cos())
    }

    pub fn cos(self) -> Self {
        self.chain(self.value.cos(), -self.value.sin())
    }

    pub fn acos(self) -> Self {
        self.chain(self.value.acos(), -1.0 / (1.0 - self.value * self.value).sqrt())
    }

    pub fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        let tie = self.value == other.value;
        ON_KINK.set(ON_KINK.get() || tie);
        let greater =
            if tie { self.slopes[MOST_VARIABLES] > other.slopes[MOST_VARIABLES] } else { self.value > other.value };
        if greater { self } else { other }
    }

    pub fn min(self, other: impl Into<Self>) -> Self {
        -(-self).max(-other.into())
    }

    pub fn abs(self) -> Self {
        self.max(-self)
    }
}

impl Neg for Jet {
    type Output = Self;
    fn neg(self) -> Self {
        self.chain(-self.value, -1.0)
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $rule:expr) => {
        impl<T: Into<Jet>> $name<T> for Jet {
            type Output = Jet;
            fn $method(self, other: T) -> Jet {
                let other = other.into();
                let rule: fn(f64, f64) -> [f64; 3] = $rule;
                let [value, by_self, by_other] = rule(self.value, other.value);
                self.combine(other, value, by_self, by_other)
            }
        }
        impl $name<Jet> for f64 {
            type Output = Jet;
            fn $method(self, other: Jet) -> Jet {
                Jet::from(self).$method(other)
            }
        }
    };
}
operator!(Add, add, |a, b| [a + b, 1.0, 1.0]);
operator!(Sub, sub, |a, b| [a - b, 1.0, -1.0]);
operator!(Mul, mul, |a, b| [a * b, b, a]);
operator!(Div, div, |a, b| [a / b, 1.0 / b, -a / (b * b)]);

pub fn sum(terms: impl IntoIterator<Item = Jet>) -> Jet {
    terms.into_iter().fold(0.0.into(), |total, term| total + term)
}

/// The objective if there is one, the functions that must be 0, and those that must be at least 0.
pub type Functions = (Option<Jet>, Vec<Jet>, Vec<Jet>);

/// A problem, and the units and noise with which the optimiser gets to see it.
#[derive(Clone)]
pub struct Case {
    pub variables: Vec<Variable>,
    formulas: fn(&[Jet]) -> Functions,
    /// The factor on each variable, and on each function with the objective first.
    units: Vec<f64>,
    function_units: Vec<f64>,
    noise: f64,
    stated_error: f64,
}

impl Case {
    pub fn new(start: &[f64], formulas: fn(&[Jet]) -> Functions) -> Self {
        let variables = start.iter().map(|&x| Variable::free(x)).collect();
        let units = vec![1.0; start.len()];
        Self { variables, formulas, units, function_units: vec![1.0; 32], noise: 0.0, stated_error: 0.0 }
    }

    /// Sets the bounds. The last pair also serves for any further variables.
    pub fn within(mut self, bounds: &[(f64, f64)]) -> Self {
        for (i, variable) in self.variables.iter_mut().enumerate() {
            (variable.lower, variable.upper) = bounds[i.min(bounds.len() - 1)];
        }
        self
    }

    pub fn starting_at(mut self, start: &[f64]) -> Self {
        self.variables.iter_mut().zip(start).for_each(|(variable, &x)| variable.start = x);
        self
    }

    /// Gives each variable and function its own unit, between 1e-9 and 1e12.
    pub fn in_wild_units(mut self, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        self.units
            .iter_mut()
            .chain(&mut self.function_units)
            .for_each(|u| *u = 10f64.powf(rng.random_range(-9.0..12.0)));
        self
    }

    /// Adds this relative noise to all values and derivatives, and tells the optimiser so or not.
    pub fn with_noise(self, noise: f64, noise_is_stated: bool) -> Self {
        Self { noise, stated_error: if noise_is_stated { noise } else { 0.0 }, ..self }
    }

    /// Copies that start anywhere within the bounds, or within 3 of the start if there are none. Every third starts on
    /// a grid, so as to hit bounds and kinks exactly, and every second is in wild units.
    pub fn scattered(&self, count: u64) -> impl Iterator<Item = Self> {
        (0..count).map(|seed| {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let draw = |v: &Variable| {
                let range =
                    if (v.upper - v.lower).is_finite() { v.lower..v.upper } else { v.start - 3.0..v.start + 3.0 };
                let x = rng.random_range(range);
                if seed % 3 == 0 { x.round() } else { x }
            };
            let case = self.clone().starting_at(&self.variables.iter().map(draw).collect::<Vec<_>>());
            if seed % 2 == 0 { case } else { case.in_wild_units(seed) }
        })
    }

    /// Makes the problem state this relative error, though its values are exact.
    pub fn with_pessimism(self, pessimism: f64) -> Self {
        Self { stated_error: pessimism, ..self }
    }

    pub fn optimizer(&self) -> Optimizer<'static> {
        let scaled = |(v, unit): (&Variable, &f64)| Variable::new(v.start * unit, v.lower * unit, v.upper * unit);
        Optimizer::new(self.variables.iter().zip(&self.units).map(scaled))
    }

    /// The outcome, with the variables, the objective and the constraints' states back in the formulas' units.
    pub fn solve(&self) -> Outcome {
        let mut outcome = self.optimizer().minimize(self).expect("a usable start");
        outcome.x.iter_mut().zip(&self.units).for_each(|(x, unit)| *x /= unit);
        outcome.objective = outcome.objective.map(|f| f / self.function_units[0]);
        for (state, unit) in outcome.constraints.iter_mut().zip(&self.function_units[1..]) {
            state.violation /= unit;
            state.multiplier *= unit / self.function_units[0];
        }
        outcome
    }
}

/// Solves each case and checks that it converges to `optimum`, within `tolerance` relative to each variable (or to 1 if
/// that is more). Returns the most iterations that any took.
#[track_caller]
pub fn assert_reaches(label: &str, cases: impl IntoIterator<Item = Case>, optimum: &[f64], tolerance: f64) -> usize {
    let (mut failures, mut counts, mut worst) = (Vec::new(), Vec::new(), 0f64);
    for case in cases {
        let outcome = case.solve();
        let error =
            outcome.x.iter().zip(optimum).map(|(x, best)| (x - best).abs() / best.abs().max(1.0)).fold(0.0, f64::max);
        if outcome.status != Status::Converged || error > tolerance {
            let variables: Vec<_> = case.variables.iter().map(|v| (v.start, v.lower, v.upper)).collect();
            failures.push(format!(
                "case {} {variables:?} is off by {error:.1e} at {:?}: {}",
                counts.len(),
                outcome.x,
                outcome.reason
            ));
        }
        counts.push((outcome.iterations, outcome.evaluations));
        worst = worst.max(error);
    }
    let (iterations, evaluations): (Vec<_>, Vec<_>) = counts.into_iter().unzip();
    let summary = |counts: &[usize]| {
        format!("mean {} most {}", counts.iter().sum::<usize>() / counts.len(), counts.iter().max().unwrap())
    };
    println!("{label}: iterations {}, evaluations {}, error {worst:.0e}", summary(&iterations), summary(&evaluations));
    assert!(
        failures.is_empty(),
        "{label}: {} failures, such as {:#?}",
        failures.len(),
        &failures[..failures.len().min(4)]
    );
    iterations.into_iter().max().unwrap()
}

impl Problem for Case {
    fn evaluate(&self, x: &[f64], heading: &[f64]) -> Result<Sample, Rejection> {
        let seed = |i: usize| {
            let (variable, unit) = (self.variables[i], self.units[i]);
            assert!(variable.lower * unit <= x[i] && x[i] <= variable.upper * unit, "{x:?} is out of bounds");
            let mut jet = Jet::from(x[i] / unit);
            (jet.slopes[i], jet.slopes[MOST_VARIABLES]) = (1.0, heading[i] / unit);
            jet
        };
        let jets: Vec<Jet> = (0..x.len()).map(seed).collect();
        ON_KINK.set(false);
        let (objective, equalities, inequalities) = (self.formulas)(&jets);

        let mut hasher = DefaultHasher::new();
        x.iter().for_each(|x| x.to_bits().hash(&mut hasher));
        let mut rng = ChaCha8Rng::seed_from_u64(hasher.finish());
        let mut value = |jet: Jet, unit: f64| {
            let size =
                jets.iter().zip(jet.slopes).map(|(x, slope)| (x.value * slope).abs()).fold(jet.value.abs(), f64::max);
            let mut noise = || self.noise * rng.random_range(-1.0..1.0);
            let gradient: Vec<f64> =
                (0..x.len()).map(|i| jet.slopes[i] * (1.0 + noise()) * unit / self.units[i]).collect();
            let error = self.stated_error * size * unit;
            Value::new((jet.value + noise() * size) * unit, gradient).with_error(error)
        };
        let mut sample = Sample::new(objective.map(|jet| value(jet, self.function_units[0])));
        let equalities = equalities.into_iter().map(|jet| (Relation::Equal, jet));
        let constraints = equalities.chain(inequalities.into_iter().map(|jet| (Relation::AtLeast, jet)));
        for ((relation, jet), &unit) in constraints.zip(&self.function_units[1..]) {
            sample = sample.subject_to(relation, value(jet, unit));
        }
        Ok(sample.on_kink(ON_KINK.get()))
    }
}
