//! The least of some function f over the freedoms that the rows leave.
//!
//! With P the projection onto the freedoms, and H the Hessian of `f + λ·C`, Newton's step solves `P H d = -P ∇f`. Conjugate
//! gradients do that with one product by H for each freedom at most, and a product is a derivative of the programs along a
//! vector. Each step is then brought back onto the rows, so every iterate is a true pose.

use std::sync::Arc;

use super::{Equations, Solution, add, dot, largest, norm};
use crate::program::Program;
use crate::{SolveError, Term};

/// The longest step, in scaled unknowns.
const LONGEST: f64 = 0.5;
/// After a Newton step this short, the next would be rounding.
const SETTLED: f64 = 1e-8;
/// Changes in f are rounding for steps below this, so those are not judged by it.
const BLIND: f64 = 1e-5;
const MOST_STEPS: usize = 500;
/// What is left of a force after its projection is rounding below this share of it.
const FAINT: f64 = 1e-14;

/// A program for a function's gradient, with the function itself last.
pub(crate) struct Energy(Program);

impl Energy {
    pub fn new(equations: &Equations, term: &Term) -> Self {
        Self(equations.compile_gradient(term, 0))
    }
}

/// What is made least.
#[derive(Clone)]
pub(super) enum Aim {
    Energy(Arc<Energy>),
    /// The distance from this state.
    Nearest(Vec<f64>),
}

/// The aim near one state.
pub(super) struct Landscape<'a> {
    solution: &'a Solution,
    aim: &'a Aim,
    slots: Vec<f64>,
    value: f64,
    multipliers: Vec<f64>,
    /// The scaled gradient, and its part along the freedoms.
    gradient: Vec<f64>,
    slope: Vec<f64>,
}

impl Aim {
    /// The value, the scaled gradient and the program's slots.
    fn evaluate(&self, equations: &Equations, state: &[f64]) -> (f64, Vec<f64>, Vec<f64>) {
        match self {
            Self::Nearest(anchor) => {
                let gradient = equations.step_between(anchor, state);
                (0.5 * dot(&gradient, &gradient), gradient, Vec::new())
            }
            Self::Energy(energy) => {
                let slots = energy.0.slots(state);
                let gradient = equations.scales.iter().zip(energy.0.results(&slots)).map(|(a, b)| a * b).collect();
                (energy.0.results(&slots).last().unwrap_or(f64::NAN), gradient, slots)
            }
        }
    }
}

impl Landscape<'_> {
    /// The rate of the scaled gradient of `f + λ·C` as the state moves along `rates`.
    fn curvature(&self, rates: &[f64]) -> Vec<f64> {
        let Solution { equations, linear, .. } = self.solution;
        let mut force = match self.aim {
            Aim::Nearest(_) => {
                equations.range(0).zip(&equations.scales).map(|(own, scale)| rates[own] / scale.powi(2)).collect()
            }
            Aim::Energy(energy) => energy.0.tangents(&self.slots, rates),
        };
        let entries = &equations.program.tangents(&linear.slots, rates)[equations.weights.len()..];
        for ((row, column), rate) in equations.pattern.entries().zip(entries) {
            force[column] -= rate * equations.weights[row] * self.multipliers[row];
        }
        force.iter().zip(&equations.scales).map(|(own, scale)| own * scale).collect()
    }

    /// The step along the freedoms that cancels the `rest` of a force that lies along them, and whether it was found. If f is flat or concave along the way,
    /// the step is instead one of this `radius` that goes down.
    fn cancel(&self, force: &[f64], mut rest: Vec<f64>, radius: f64) -> (Vec<f64>, bool) {
        let Solution { equations, linear, state, .. } = self.solution;
        let (mut step, mut way) = (vec![0.0; rest.len()], rest.clone());
        let (mut square, mut floor) = (dot(&rest, &rest), FAINT * norm(force));
        for _ in 0..2 * rest.len() + 10 {
            if square.sqrt() <= floor {
                return (step, true);
            }
            let mut rates = vec![0.0; state.len()];
            equations.advance(&mut rates, 1.0, &way);
            let pull = self.curvature(&rates);
            let length = square / dot(&way, &pull);
            if !(length > 0.0 && length * largest(&way) < radius) {
                add(&mut step, -radius.min(LONGEST) / largest(&way), &way);
                return (step, false);
            }
            add(&mut step, -length, &way);
            add(&mut rest, -length, &pull);
            (rest, floor) = (linear.jacobian.project(&rest), floor.max(FAINT * length * norm(&pull)));
            let last = std::mem::replace(&mut square, dot(&rest, &rest));
            way.iter_mut().zip(&rest).for_each(|(way, rest)| *way = rest + *way * square / last);
        }
        (step, false)
    }

    /// Adds to the rates of a state the motion along the freedoms that keeps it at the minimum, against `more` force too.
    pub fn keep(&self, rates: &mut [f64], more: &[f64]) -> bool {
        let mut force = self.curvature(rates);
        add(&mut force, 1.0, more);
        let (step, is_found) = self.cancel(&force, self.solution.linear.jacobian.project(&force), f64::INFINITY);
        self.solution.equations.advance(rates, f64::from(is_found), &step);
        is_found
    }

    /// How uncertain each entry of the gradient along the freedoms is.
    pub fn doubts(&self) -> Vec<f64> {
        let roundings = match self.aim {
            Aim::Nearest(_) => {
                vec![f64::EPSILON * self.solution.equations.extent(&self.solution.state); self.slope.len()]
            }
            Aim::Energy(energy) => energy
                .0
                .roundings(&self.slots)
                .iter()
                .zip(&self.solution.equations.scales)
                .map(|(a, b)| a * b)
                .collect(),
        };
        let common = f64::EPSILON * largest(&self.gradient) + largest(&self.slope);
        roundings.iter().map(|own| own + common).collect()
    }
}

impl Solution {
    pub(super) fn landscape(&self) -> Option<Landscape<'_>> {
        let aim = self.aim.as_ref().filter(|_| self.is_loose)?;
        let (value, gradient, slots) = aim.evaluate(&self.equations, &self.state);
        let [multipliers, slope] = self.linear.jacobian.exact_multipliers(&gradient);
        Some(Landscape { solution: self, aim, slots, value, multipliers, gradient, slope })
    }

    /// Goes to the nearest minimum of the aim, if there is an aim.
    pub(super) fn settle(&mut self) -> Result<(), SolveError> {
        let (mut radius, mut spare, mut last) = (LONGEST, None, 0.0);
        for _ in 0..MOST_STEPS {
            let Some(here) = self.landscape() else { return Ok(()) };
            let (step, is_newtons) = here.cancel(&here.gradient, here.slope.clone(), radius);
            let length = largest(&step);
            if length == 0.0 {
                return Ok(());
            }
            let (mut state, linear) = (self.state.clone(), spare.get_or_insert_with(|| self.linear.clone()));
            self.equations.advance(&mut state, 1.0, &step);
            let is_lower = |state: &[f64]| here.aim.evaluate(&self.equations, state).0 < here.value;
            if self.equations.close(&mut state, linear, self.is_damped)
                && (is_newtons && length < BLIND || is_lower(&state))
            {
                std::mem::swap(&mut self.linear, linear);
                (self.state, radius) = (state, (2.0 * radius).min(LONGEST));
                // Newton's steps fall as their squares, so the last two foretell the next.
                let before = std::mem::replace(&mut last, f64::from(is_newtons) * length);
                if is_newtons && (length < SETTLED || length < BLIND && length.powi(3) < (SETTLED * before).powi(2)) {
                    return Ok(());
                }
            } else if length < SETTLED && here.value.is_finite() {
                // No step helps: the rows allow no true motion here, or f is flat to rounding.
                return Ok(());
            } else {
                radius = 0.25 * length.min(radius);
            }
        }
        Err(SolveError::Unsettled)
    }
}
