//! A system compiled for the solver.
//!
//! Its *state* is one list: the dimensions, the unknowns, their rates, their accelerations, and a multiplier for each row.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};
use shapegrad_primitives::Real;

use super::sparse::{Jacobian, Pattern};
use super::{Energy, System, largest, norm};
use crate::graph::{Graph, Id};
use crate::program::{Program, Source};
use crate::term::{Kind, Unit};
use crate::{SolveError, Term};

/// Operations in the rows and their derivatives. So many take a gigabyte and some seconds to compile.
const MOST_OPERATIONS: usize = 10_000_000;

pub(crate) struct Equations {
    pub(super) system: System,
    pub(super) dimensions: Vec<Term>,
    pub(super) unknowns: Vec<Term>,
    /// The place in the state of each of those.
    places: FxHashMap<usize, usize>,
    pub(super) reach: f64,
    /// The change in each unknown that counts as 1.
    pub(super) scales: Vec<f64>,
    /// The factor of each row.
    pub(super) weights: Vec<f64>,
    pub(super) pattern: Arc<Pattern>,
    /// The rows, and then the entries of the Jacobian.
    pub(super) program: Program,
    pub(super) energy: Option<Arc<Energy>>,
    /// What the rates, the accelerations and the multipliers must make 0.
    stages: [OnceLock<Program>; 3],
}

/// The equations near one state.
#[derive(Clone)]
pub(super) struct Linear {
    pub slots: Vec<f64>,
    pub residuals: Vec<f64>,
    pub jacobian: Jacobian,
}

/// The dimensions and the unknowns of some terms, in the order that they are met.
fn leaves<'a>(roots: impl Iterator<Item = &'a Term>) -> [Vec<Term>; 2] {
    let (mut seen, mut found) = (FxHashSet::default(), [Vec::new(), Vec::new()]);
    for root in roots {
        let mut pending = vec![root];
        while let Some(term) = pending.pop() {
            match term.0.kind {
                _ if !seen.insert(term.identity()) => {}
                Kind::Dimension(_) => found[0].push(term.clone()),
                Kind::Unknown { .. } => found[1].push(term.clone()),
                _ => pending.extend(term.0.operands.iter().rev()),
            }
        }
    }
    found
}

impl Equations {
    pub fn new(system: &System) -> Result<Self, SolveError> {
        let rows = system.rows.iter().map(|row| &row.term);
        let [dimensions, unknowns] =
            leaves(system.others.iter().chain(rows).chain(&system.energy).chain(&system.action));
        let places: FxHashMap<usize, usize> = dimensions.iter().chain(&unknowns).map(Term::identity).zip(0..).collect();
        let starts: Vec<f64> = unknowns.iter().map(Term::start).collect();
        let reach = system.reach.into_iter().chain([largest(&starts)]).find(|own| own.is_normal()).unwrap_or(1.0);
        let scale = |unknown: &Term| match unknown.0.kind {
            Kind::Unknown { unit, weight } if weight > 0.0 && weight.is_finite() => {
                Ok(if unit == Unit::Length { reach } else { 1.0 } / weight.sqrt())
            }
            _ => Err(SolveError::invalid(None, "a weight must be a positive number")),
        };
        let scales = unknowns.iter().map(scale).collect::<Result<_, _>>()?;

        let (mut graph, mut columns) = (Graph::new(), Vec::new());
        let mut outputs: Vec<Id> = system.rows.iter().map(|row| graph.import(&row.term)).collect();
        for row in 0..system.rows.len() {
            let gradient = graph.gradient(outputs[row], 0);
            columns.push(gradient.iter().map(|own| (places[&own.0.identity()] - dimensions.len()) as u32).collect());
            outputs.extend(gradient.iter().map(|own| own.1));
            if graph.len() > MOST_OPERATIONS {
                let limit = format!("the constraints take more than the limit of {MOST_OPERATIONS} operations");
                return Err(SolveError::TooLarge(limit));
            }
        }
        let mut equations = Self {
            system: system.clone(),
            pattern: Arc::new(Pattern::new(columns, unknowns.len())?),
            weights: system.rows.iter().map(|row| if row.unit == Unit::Length { 1.0 / reach } else { 1.0 }).collect(),
            program: Program { sources: Vec::new(), steps: Vec::new(), outputs: Vec::new() },
            energy: None,
            stages: Default::default(),
            dimensions,
            unknowns,
            places,
            reach,
            scales,
        };
        equations.program = graph.program(&outputs, |term, order| equations.source(term, order));
        equations.energy = system.energy.as_ref().map(|term| Arc::new(Energy::new(&equations, term)));
        equations.weigh_by_gradients();
        Ok(equations)
    }

    fn weigh_by_gradients(&mut self) {
        if self.system.rows.iter().any(|row| row.unit == Unit::Other) {
            let linear = self.linearised(&self.start());
            for (index, _) in self.system.rows.iter().enumerate().filter(|own| own.1.unit == Unit::Other) {
                let sizes = [norm(&linear.jacobian.entries[self.pattern.row(index)]), linear.residuals[index].abs()];
                self.weights[index] = 1.0 / sizes.into_iter().find(|own| own.is_normal()).unwrap_or(1.0);
            }
        }
    }

    /// The places in the state of the unknowns (0), their rates (1), their accelerations (2) or the multipliers (3).
    pub(super) fn range(&self, stage: usize) -> Range<usize> {
        let first = self.dimensions.len() + stage * self.unknowns.len();
        first..first + if stage == 3 { self.weights.len() } else { self.unknowns.len() }
    }

    pub(super) fn place(&self, term: &Term) -> Option<usize> {
        self.places.get(&term.identity()).copied()
    }

    fn source(&self, term: &Term, order: usize) -> Source {
        match (term.0.kind, self.place(term)) {
            (_, Some(place)) => Source::State(place + order * self.unknowns.len()),
            (Kind::Multiplier(row), _) => Source::State(self.range(3).start + row),
            (Kind::Dimension(own), _) => Source::Own(own),
            _ => Source::Own(if order == 0 { term.start().into() } else { Real::ZERO }),
        }
    }

    pub fn compile(&self, terms: &[Term]) -> Program {
        let mut graph = Graph::new();
        let outputs: Vec<Id> = terms.iter().map(|term| graph.import(term)).collect();
        graph.program(&outputs, |term, order| self.source(term, order))
    }

    /// Its outputs are the derivative of a term by each unknown, or by its acceleration, and last the term itself.
    pub(super) fn compile_gradient(&self, term: &Term, order: usize) -> Program {
        let (zero, mut graph) = (Term::from(0.0), Graph::new());
        let (mut outputs, root) = (vec![graph.import(&zero); self.unknowns.len()], graph.import(term));
        for (unknown, derivative) in graph.gradient(root, order) {
            self.place(&unknown).into_iter().for_each(|place| outputs[place - self.dimensions.len()] = derivative);
        }
        outputs.push(root);
        graph.program(&outputs, |term, order| self.source(term, order))
    }

    /// What the unknowns of a stage from 1 to 3 must make 0. Each is linear in those, with the matrix J or its transpose.
    pub(super) fn stage(&self, stage: usize) -> &Program {
        self.stages[stage - 1].get_or_init(|| {
            let rows =
                self.system.rows.iter().map(|row| if stage == 1 { row.term.rate() } else { row.term.rate().rate() });
            if stage < 3 {
                return self.compile(&rows.collect::<Vec<_>>());
            }
            let reactions = rows.enumerate().map(|(index, row)| row * Term::leaf(Kind::Multiplier(index), 0.0));
            let mut program = self.compile_gradient(&reactions.chain(self.system.action.clone()).sum(), 2);
            program.outputs.pop();
            program
        })
    }

    pub fn start(&self) -> Vec<f64> {
        self.dimensions.iter().chain(&self.unknowns).map(Term::start).collect()
    }

    /// A start that takes the values of another system's dimensions and unknowns, where the two share them.
    pub fn start_from(&self, other: &Self, state: &[f64]) -> Vec<f64> {
        let value = |term: &Term| other.place(term).map_or(term.start(), |place| state[place]);
        self.dimensions.iter().chain(&self.unknowns).map(value).collect()
    }

    pub(super) fn linearised(&self, state: &[f64]) -> Linear {
        let mut linear = Linear { slots: Vec::new(), residuals: Vec::new(), jacobian: Jacobian::new(&self.pattern) };
        self.evaluate(state, &mut linear);
        linear
    }

    /// Brings all but the factor up to date.
    pub(super) fn evaluate(&self, state: &[f64], linear: &mut Linear) {
        self.program.run(state, &mut linear.slots);
        let mut results = self.program.results(&linear.slots);
        linear.residuals.clear();
        linear.residuals.extend(self.weights.iter().zip(&mut results).map(|(weight, own)| weight * own));
        let places = self.pattern.entries();
        for ((entry, (row, column)), own) in linear.jacobian.entries.iter_mut().zip(places).zip(results) {
            *entry = self.weights[row] * own * self.scales[column];
        }
    }

    /// The rate of each scaled row as the state moves along `rates`.
    pub(super) fn row_rates(&self, linear: &Linear, rates: &[f64]) -> Vec<f64> {
        self.program
            .tangents(&linear.slots, rates)
            .iter()
            .zip(&self.weights)
            .map(|(own, weight)| own * weight)
            .collect()
    }

    /// Moves the unknowns by a multiple of a scaled step.
    pub(super) fn advance(&self, state: &mut [f64], factor: f64, step: &[f64]) {
        for ((own, step), scale) in state[self.range(0)].iter_mut().zip(step).zip(&self.scales) {
            *own += factor * step * scale;
        }
    }

    /// The scaled step from one state to another.
    pub(super) fn step_between(&self, from: &[f64], to: &[f64]) -> Vec<f64> {
        self.range(0).zip(&self.scales).map(|(place, scale)| (to[place] - from[place]) / scale).collect()
    }

    /// The size of the numbers in the scaled rows, which rounding is in proportion to.
    pub(super) fn extent(&self, state: &[f64]) -> f64 {
        let lengths = self.unknowns.iter().zip(&state[self.range(0)]);
        let size =
            |(unknown, own): (&Term, &f64)| own.abs() / if unknown.is_in(Unit::Length) { self.reach } else { 1.0 };
        lengths.map(size).fold(1.0, f64::max)
    }
}

impl Term {
    pub(super) fn is_in(&self, wanted: Unit) -> bool {
        matches!(self.0.kind, Kind::Unknown { unit, .. } if unit == wanted)
    }
}
