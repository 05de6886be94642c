//! The values and derivatives of formulas on a part.
//!
//! All the measures that a set of formulas names are taken in one pass over the boundary. Each formula is then run on
//! them with numbers that carry derivatives, which applies the chain rule one side at a time.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::expression::{Catalogue, Formula, Mention, Quantity, Step};
use super::{Study, StudyError};
use crate::physics::{Effort, FieldMeasure, Physics};
use crate::source::Diagnostic;
use crate::{Estimate, Integrand, Measure, MeasureError, Options, Part, Real, Undefined};

/// Expressions that are ready to be evaluated, with their `initial(...)` values known.
pub(super) struct Evaluator<'a> {
    pub catalogue: Catalogue<'a>,
    initials: Vec<Option<Estimate>>,
    pub physics: Physics,
    pub effort: Effort,
}

/// Formulas at one point.
pub(super) struct Values {
    pub estimates: Vec<Result<Estimate, Undefined>>,
    /// The side of a cube or square with as much in it as the solid.
    pub size: f64,
    /// The relative error that was asked of each formula.
    pub tolerances: Vec<f64>,
    /// Whether no shape was approximated.
    pub is_exact: bool,
}

impl<'a> Evaluator<'a> {
    pub fn new(study: &Study, catalogue: Catalogue<'a>) -> Self {
        let physics = study.set_up();
        let effort =
            Effort { tolerance: study.tolerance, cell: physics.cell.as_ref().map(|own| own.0), ..Effort::default() };
        Self { initials: vec![None; catalogue.initials.len()], catalogue, physics, effort }
    }

    /// Takes the `initial(...)` values from the part at the model's own parameters.
    pub fn take_initials(&mut self, part: &Part, options: &Options) -> Result<(), StudyError> {
        let options = options.clone().values_only();
        let initials = &self.catalogue.initials;
        for height in 0..initials.iter().map(|initial| initial.height + 1).max().unwrap_or(0) {
            let wave: Vec<usize> = (0..initials.len()).filter(|&index| initials[index].height == height).collect();
            let formulas: Vec<&Formula> = wave.iter().map(|&index| &initials[index].formula).collect();
            for (index, estimate) in wave.into_iter().zip(self.evaluate(part, &formulas, &options)?.estimates) {
                let (phrase, range) = (&initials[index].phrase, initials[index].range.clone());
                let undefined = |cause| phrase.fault_at(range, format!("this has no initial value: {cause}"));
                self.initials[index] = Some(estimate.map_err(undefined)?);
            }
        }
        Ok(())
    }

    pub fn evaluate(&self, part: &Part, formulas: &[&Formula], options: &Options) -> Result<Values, StudyError> {
        self.evaluate_with(part, formulas, options, &self.effort)
    }

    /// As [`evaluate`](Self::evaluate), with its own way to solve fields.
    pub fn evaluate_with(
        &self,
        part: &Part,
        formulas: &[&Formula],
        options: &Options,
        effort: &Effort,
    ) -> Result<Values, StudyError> {
        // The solid's content comes first, whether it is named or not: it tells if there is any solid.
        let content = if part.dimension() == 3 { Measure::Volume } else { Measure::Area };
        let mut measures = vec![content];
        let mut places = vec![None; self.catalogue.mentions.len()];
        let field = |index: usize| {
            if let Quantity::Field(field) = &self.catalogue.mentions[index].quantity { Some(field) } else { None }
        };
        let (mut fields, mut of_rig) = (BTreeMap::new(), BTreeSet::new());
        for index in formulas.iter().flat_map(|formula| formula.measures()) {
            if let Some(field) = field(index) {
                fields.insert(index, field);
            } else if self.catalogue.mentions[index].quantity.is_of_rig() {
                of_rig.insert(index);
            } else if places[index].is_none() {
                let measure = self.measure(&self.catalogue.mentions[index], part.dimension())?;
                if matches!((&measure, part.dimension()), (Measure::Volume, 3) | (Measure::Area, 2)) {
                    places[index] = Some(0);
                } else {
                    places[index] = Some(measures.len());
                    measures.push(measure);
                }
            }
        }
        let mut taken = if part.is_bare() { Vec::new() } else { part.measure(&measures, options)? };
        self.catalogue.rig.into_iter().for_each(|rig| rig.widen((part, options), &measures, &mut taken));
        let (names, size) =
            match taken.first().map(Result::as_ref).transpose().map_err(|cause| MeasureError::from(cause.clone()))? {
                Some(content) if content.is_nothing() => return Err(StudyError::Empty),
                Some(content) => (content.names.clone(), content.value.powf(1.0 / part.dimension() as f64)),
                None => (options.names(part.parameters()), self.catalogue.rig.map_or(1.0, |rig| rig.size())),
            };
        let asked: Vec<&FieldMeasure> = fields.values().copied().collect();
        let solved = if asked.is_empty() { Vec::new() } else { self.physics.measure(part, &asked, options, effort)? };
        let mut solved: BTreeMap<usize, _> = fields.into_keys().zip(solved.into_iter().map(Ok)).collect();
        let mut is_exact = part.is_exact();
        if let Some(rig) = self.catalogue.rig.filter(|_| !of_rig.is_empty()) {
            let (estimates, are_exact) = rig.measure(self, &Vec::from_iter(of_rig.iter().copied()), (part, options))?;
            solved.extend(of_rig.into_iter().zip(estimates));
            is_exact &= are_exact;
        }
        let measure = |index: usize| places[index].map_or_else(|| &solved[&index], |place| &taken[place]);
        let tolerance = |formula: &&Formula| {
            let of_fields = formula.measures().into_iter().filter_map(field);
            of_fields
                .map(|own| effort.tolerance(own.kind.is_stress(), part.dimension()))
                .fold(options.tolerance, f64::max)
        };
        let tolerances = formulas.iter().map(tolerance).collect();
        let estimates = formulas.iter().map(|formula| match formula.steps[..] {
            [Step::Measure(index)] => measure(index).clone(),
            _ => self.combine(formula, part, &names, options, measure),
        });
        Ok(Values { estimates: estimates.collect(), size, tolerances, is_exact })
    }

    fn combine<'e>(
        &self,
        formula: &Formula,
        part: &Part,
        names: &Arc<[String]>,
        options: &Options,
        measure: impl Fn(usize) -> &'e Result<Estimate, Undefined>,
    ) -> Result<Estimate, Undefined> {
        let (parameters, initials, measures) = (formula.parameters(), formula.initials(), formula.measures());
        let heading = options.heading.as_deref();
        let exact = |&index: &usize| {
            let parameter = &part.parameters()[index];
            Estimate::exact(parameter.value, Some(&parameter.name), names).straight(options.hessian)
        };
        let still = |initial: &Estimate| {
            let Estimate { value, error, within_tolerance, warnings, .. } = initial.clone();
            Estimate {
                error,
                within_tolerance,
                warnings,
                ..Estimate::exact(value, None, names).straight(options.hessian)
            }
        };
        let frozen = |&index: &usize| {
            let initial = self.initial(index);
            Estimate { built: initial.built.as_deref().map(|built| Box::new(still(built))), ..still(initial) }
        };
        let numbers: Vec<Estimate> = parameters.iter().map(exact).chain(initials.iter().map(frozen)).collect();
        let mut operands: Vec<&Estimate> = numbers.iter().collect();
        for &index in &measures {
            operands.push(measure(index).as_ref().map_err(Undefined::clone)?);
        }
        let place = |step| match step {
            Step::Parameter(index) => rank(&parameters, index),
            Step::Initial(index) => parameters.len() + rank(&initials, index),
            Step::Measure(index) => numbers.len() + rank(&measures, index),
            _ => unreachable!("coordinates occur only in integrands"),
        };
        let apply = |operands: &[&Estimate]| {
            let (formula, added) = formula.settle(|step| (operands[place(step)].value, operands[place(step)].error));
            let mut estimate =
                Estimate::combine(operands, names, heading, |x| formula.evaluate(|step| x[place(step)]))?;
            estimate.error += added;
            let mut estimate = if operands.is_empty() { estimate.straight(options.hessian) } else { estimate };
            if operands.iter().all(|operand| operand.warnings.is_empty()) && options.hessian {
                estimate.review_hessian();
            }
            Ok(estimate)
        };
        if operands.iter().all(|operand| operand.built.is_none()) {
            return apply(&operands);
        }
        let built: Vec<&Estimate> = operands.iter().map(|operand| operand.as_built()).collect();
        let mut estimate = apply(&built)?;
        operands.iter().for_each(|operand| estimate.add_warnings(&operand.warnings));
        estimate.with_errors_of(apply(&operands))
    }

    fn measure(&self, mention: &Mention, dimension: usize) -> Result<Measure, Diagnostic> {
        let misplaced = |message, help: &str| {
            Err(mention.phrase.fault_at(mention.range.clone(), message).with_help(help.to_owned()))
        };
        match (&mention.quantity, dimension) {
            (Quantity::Named(Measure::Volume), 2) => misplaced("a 2D model has no volume", "did you mean `area`?"),
            (Quantity::Named(Measure::Perimeter), 3) => {
                misplaced("a 3D model has no perimeter", "the size of its surface is `area`")
            }
            (Quantity::Named(measure), _) => Ok(measure.clone()),
            (Quantity::Field(_) | Quantity::Readout(_) | Quantity::Moving(..), _) => {
                unreachable!("these are solved apart")
            }
            (Quantity::Integral { over_surface, integrand, degree }, _) => {
                let integrand = self.integrand(integrand);
                let integrand = if let Some(degree) = degree { integrand.polynomial(*degree) } else { integrand };
                Ok(if *over_surface { Measure::SurfaceIntegral(integrand) } else { Measure::Integral(integrand) })
            }
        }
    }

    fn integrand(&self, formula: &Formula) -> Integrand {
        let parameters = formula.parameters();
        let local = |&step| match step {
            Step::Parameter(index) => Step::Parameter(rank(&parameters, index)),
            Step::Initial(index) => Step::Number(self.initial(index).value),
            _ => step,
        };
        let formula = Formula { steps: formula.steps.iter().map(local).collect() };
        let names = parameters.iter().map(|&index| self.catalogue.names.parameters[index].name.as_str());
        Integrand::with_parameters(names, move |point: [Real; 3], values| {
            formula.evaluate(|step| match step {
                Step::Coordinate(axis) => point[axis],
                Step::Parameter(index) => values[index],
                _ => unreachable!("the parser keeps measures out of integrands"),
            })
        })
    }

    pub fn initial(&self, index: usize) -> &Estimate {
        self.initials[index].as_ref().expect("initial values are taken before the formulas that use them")
    }
}

fn rank(sorted: &[usize], index: usize) -> usize {
    sorted.partition_point(|&other| other < index)
}
