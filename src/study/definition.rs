//! A study: a design, and what is asked of it.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::expression::{Catalogue, Names, Phrase, Statement, Step};
use super::measurement::resolve;
use super::progress::Listener;
use super::rig::Rig;
use crate::physics::Physics;
use crate::scad::{Model, Rewritten};
use crate::source::{Diagnostic, Source};
use crate::{BuildError, Design, MeasureError, Options};

/// Why a study could not be measured, checked or optimised.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StudyError {
    /// An expression, a name, a bound or a setting is at fault.
    #[error(transparent)]
    Invalid(#[from] Diagnostic),
    /// The design gave no part, or the part could not be measured.
    #[error(transparent)]
    Measure(#[from] MeasureError),
    /// The part has no volume, or in 2D no area.
    #[error("the solid is empty: nothing is left of its shapes")]
    Empty,
    /// A [strict](Study::strict) study met these warnings.
    #[error("{}", .0.join("\n"))]
    Strict(Vec<String>),
}

impl From<BuildError> for StudyError {
    fn from(error: BuildError) -> Self {
        Self::Measure(error.into())
    }
}

/// A number, or an expression for one that is evaluated once, at the model's own parameters.
#[derive(Clone, Debug)]
pub(super) enum Number {
    Plain(f64),
    Written(Phrase),
}

#[derive(Clone, Debug)]
pub(super) struct Variable {
    pub name: Phrase,
    /// `None` leaves them to the model.
    pub bounds: Option<[Number; 2]>,
}

#[derive(Clone, Debug)]
pub(super) struct Objective {
    pub phrase: Phrase,
    /// 1 to minimise and -1 to maximise.
    pub sign: f64,
}

/// A design with an objective, constraints and variables, any of which may be left out.
///
/// Expressions and names are checked when the study is run, so building one cannot fail.
#[derive(Clone, Debug)]
pub struct Study {
    pub(super) design: Design,
    pub(super) model: Option<Model>,
    /// Its sketch, mechanism or assembly, and the study file that has that.
    pub(super) rig: Option<(Arc<Rig>, Arc<Source>)>,
    pub(super) objective: Option<Objective>,
    pub(super) constraints: Vec<Phrase>,
    pub(super) variables: Vec<Variable>,
    /// The tolerances of dimensions.
    pub(super) toleranced: Vec<(Phrase, Number)>,
    pub(super) density: Option<Number>,
    pub(super) tolerance: Option<f64>,
    pub(super) physics: Physics,
    pub(super) strict: bool,
    pub(super) listener: Listener,
}

impl Study {
    /// A study that asks nothing yet.
    pub fn new(design: Design) -> Self {
        Self {
            design,
            model: None,
            rig: None,
            objective: None,
            constraints: Vec::new(),
            variables: Vec::new(),
            toleranced: Vec::new(),
            density: None,
            tolerance: None,
            physics: Physics::default(),
            strict: false,
            listener: Listener::default(),
        }
    }

    /// Sets the expression to make least, in place of any earlier objective.
    #[must_use]
    pub fn minimize(self, expression: impl Into<String>) -> Self {
        Self { objective: Some(Objective { phrase: Phrase::new(expression), sign: 1.0 }), ..self }
    }

    /// Sets the expression to make greatest, in place of any earlier objective.
    #[must_use]
    pub fn maximize(self, expression: impl Into<String>) -> Self {
        Self { objective: Some(Objective { phrase: Phrase::new(expression), sign: -1.0 }), ..self }
    }

    /// Adds a constraint such as `mass <= 20`, or a chain such as `1 <= h / r <= 3`.
    #[must_use]
    pub fn subject_to(mut self, comparison: impl Into<String>) -> Self {
        self.constraints.push(Phrase::new(comparison));
        self
    }

    /// Lets the optimiser change a parameter between bounds, which may be infinite. They replace any earlier ones.
    /// The name of a vector or a grid stands for all its elements.
    #[must_use]
    pub fn vary(self, parameter: impl Into<String>, lower: f64, upper: f64) -> Self {
        self.with_variable(Variable { name: Phrase::new(parameter), bounds: Some([lower, upper].map(Number::Plain)) })
    }

    /// As [`vary`](Self::vary), within the [`range`](crate::Parameter::range) that the model gives the parameter.
    #[must_use]
    pub fn vary_in_range(self, parameter: impl Into<String>) -> Self {
        self.with_variable(Variable { name: Phrase::new(parameter), bounds: None })
    }

    fn with_variable(mut self, variable: Variable) -> Self {
        let names = self.variables.iter().map(|earlier| earlier.name.text.clone());
        let positions: HashMap<String, usize> = names.enumerate().map(|(index, name)| (name, index)).rev().collect();
        for variable in self.spelt_out(vec![variable]) {
            match positions.get(&variable.name.text) {
                Some(&earlier) => self.variables[earlier] = variable,
                None => self.variables.push(variable),
            }
        }
        self
    }

    /// The variables under the names of their parameters, with one for each element of a vector.
    pub(super) fn spelt_out(&self, variables: Vec<Variable>) -> Vec<Variable> {
        let (names, mut all) = (Names::new(self.design.parameters()), Vec::new());
        for variable in variables {
            let own = names.find(&variable.name.text).map(|index| names.parameters[index].name.as_str());
            let found: Vec<&str> = own.map_or_else(|| names.elements(&variable.name.text).collect(), |own| vec![own]);
            for name in if found.is_empty() { vec![variable.name.text.as_str()] } else { found } {
                let mut element = variable.clone();
                element.name.text = name.to_owned();
                all.push(element);
            }
        }
        all
    }

    /// Says that a dimension is made to within plus or minus `amount`, which gives each reading a
    /// [spread](super::Reading::spread). The name of a vector stands for all its elements.
    #[must_use]
    pub fn toleranced(mut self, parameter: impl Into<String>, amount: f64) -> Self {
        self.toleranced.push((Phrase::new(parameter), Number::Plain(amount)));
        self
    }

    /// Sets the mass of a unit of volume, or in 2D of area. The default is 1, but a frequency or a weight needs it set.
    #[must_use]
    pub fn density(self, density: f64) -> Self {
        Self { density: Some(Number::Plain(density)), ..self }
    }

    /// Sets the relative error asked of every measure, as [`Options::tolerance`] does. For a field solve the default is 1e-3 in
    /// 2D, and 1e-2 in 3D or for stress.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Sets the material, the supports and the loads that measures such as `compliance` need, in place of any earlier ones.
    #[must_use]
    pub fn physics(self, physics: Physics) -> Self {
        Self { physics, ..self }
    }

    /// Changes the design's own value of a parameter, which is where a search starts and what `initial(...)` means.
    pub fn set(&mut self, parameter: &str, value: f64) -> Result<(), Diagnostic> {
        let names = Names::new(self.design.parameters());
        let unknown = || {
            Diagnostic::new(format!("there is no parameter named `{parameter}`"))
                .with_help(names.advice(parameter, std::iter::empty()))
        };
        let index = names.find(parameter).ok_or_else(unknown)?;
        self.design.set_at(index, value);
        Ok(())
    }

    /// Makes every warning an error.
    #[must_use]
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// The design, at its own parameters.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The model, if the study was [opened](Self::open) and its design is just that model's.
    pub fn model(&self) -> Option<&Model> {
        self.model.as_ref().filter(|_| self.rig.is_none())
    }

    /// The study file, if that has parameters, a sketch, a mechanism or an assembly of its own.
    pub fn source(&self) -> Option<&Source> {
        self.rig.as_ref().map(|own| &*own.1)
    }

    /// That file with new values under `[parameters]`. No other byte changes.
    pub fn rewritten(&self, values: &[(&str, f64)]) -> Result<Rewritten, Diagnostic> {
        let (rig, source) = self.rig.as_ref().ok_or_else(|| Diagnostic::new("the study has no `[parameters]`"))?;
        rig.rewritten(source, values)
    }

    /// The [files](Model::files) of all its models.
    pub fn files(&self) -> Vec<PathBuf> {
        self.model.iter().chain(self.rig().into_iter().flat_map(|rig| rig.models())).flat_map(Model::files).collect()
    }

    /// Whether its design is one part, and not the bodies of a mechanism, the parts of an assembly, or no solid at all.
    pub fn has_part(&self) -> bool {
        self.rig().is_none_or(|rig| rig.has_part())
    }

    pub(super) fn rig(&self) -> Option<&Arc<Rig>> {
        self.rig.as_ref().map(|own| &own.0)
    }

    /// An empty one for its expressions.
    pub(super) fn catalogue(&self) -> Catalogue<'_> {
        let mut catalogue = Catalogue::new(self.design.parameters());
        catalogue.rig = self.rig();
        catalogue.warnings.extend(self.rig().into_iter().flat_map(|rig| rig.warnings()).cloned());
        catalogue
    }

    /// The frames of its mechanism in motion, if it has one.
    #[cfg(all(feature = "export", feature = "mechanisms"))]
    pub(crate) fn film(&self, design: &Design) -> Option<super::Film> {
        self.rig()?.film(design)
    }

    /// The names of the variables, in the order that the optimiser reports their values.
    pub fn variables(&self) -> impl ExactSizeIterator<Item = &str> {
        self.variables.iter().map(|variable| variable.name.text.as_str())
    }

    /// The objective, if there is one, and then the constraints.
    pub(super) fn statements(&self, catalogue: &mut Catalogue) -> Result<Vec<Statement>, Diagnostic> {
        let mut statements = Vec::new();
        if let Some(objective) = &self.objective {
            statements.push(catalogue.expression(&objective.phrase)?);
        }
        for constraint in &self.constraints {
            statements.extend(catalogue.comparisons(constraint)?);
        }
        Ok(statements)
    }

    /// Its physics, with all that a solve needs to know.
    pub(super) fn set_up(&self) -> Physics {
        Physics { has_density: self.density.is_some(), ..self.physics.clone() }
    }

    /// How to measure, with derivatives by no parameter.
    pub(super) fn options(&self, warnings: &mut Warnings) -> Result<Options, Diagnostic> {
        let tolerance = self.tolerance.unwrap_or(Options::default().tolerance);
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(Diagnostic::new(format!("the tolerance must lie between 0 and 1, but is {tolerance}")));
        }
        let (density, phrase) = match &self.density {
            None => (Options::default().density, &Phrase::new("")),
            Some(Number::Plain(density)) => (*density, &Phrase::new("")),
            Some(Number::Written(phrase)) => (self.written_density(phrase, warnings)?, phrase),
        };
        if !(density > 0.0 && density.is_finite()) {
            return Err(phrase.fault(format!("the density must be a positive number, but is {density}")));
        }
        Ok(Options { tolerance, density, with_respect_to: Some(Vec::new()), ..Options::default() })
    }

    fn written_density(&self, phrase: &Phrase, warnings: &mut Warnings) -> Result<f64, Diagnostic> {
        let (density, followed) = self.constant(phrase, "the density")?;
        for name in followed {
            let message = format!("the density is fixed, and does not follow `{name}` in derivatives or in a search");
            let help =
                format!("write `initial({name})` if that is meant, or else multiply by `{name}` in the expressions");
            warnings.add(format!("{:#}", phrase.fault(message).with_help(help)));
        }
        Ok(density)
    }

    /// Each parameter that has a tolerance, with the last one that it was given.
    pub(super) fn tolerances(&self, names: &Names) -> Result<Vec<(String, f64)>, Diagnostic> {
        let mut all: Vec<(String, f64)> = Vec::new();
        for (name, amount) in &self.toleranced {
            let (amount, phrase) = match amount {
                Number::Plain(amount) => (*amount, name),
                Number::Written(phrase) => (self.constant(phrase, "a tolerance")?.0, phrase),
            };
            if !(amount >= 0.0 && amount.is_finite()) {
                return Err(phrase.fault(format!("a tolerance must be a number of 0 or more, but is {amount}")));
            }
            let placed = |error: Diagnostic| name.fault(error.message()).with_help(error.help().map(str::to_owned));
            for parameter in resolve(std::slice::from_ref(&name.text), names).map_err(placed)? {
                all.push((parameter, amount));
            }
        }
        let mut seen = HashSet::new();
        all.reverse();
        all.retain(|(parameter, _)| seen.insert(parameter.clone()));
        all.reverse();
        Ok(all)
    }

    /// The value of an expression that names no measure, and the parameters that it names outside `initial`.
    fn constant(&self, phrase: &Phrase, what: &str) -> Result<(f64, Vec<&str>), Diagnostic> {
        let parameters = self.design.parameters();
        let mut catalogue = Catalogue::new(parameters);
        let formula = catalogue.expression(phrase)?.formula;
        if let Some(mention) = catalogue.mentions.first() {
            return Err(phrase.fault_at(mention.range.clone(), format!("{what} cannot depend on a measure")));
        }
        // An `initial` is listed after those inside it, and the whole after them all.
        let mut values = Vec::new();
        for formula in catalogue.initials.iter().map(|initial| &initial.formula).chain([&formula]) {
            let value = formula.evaluate(|step| match step {
                Step::Parameter(index) => parameters[index].value.into(),
                Step::Initial(index) => values[index],
                _ => unreachable!("it names no measure"),
            });
            values.push(value);
        }
        let named = formula.parameters().into_iter().map(|index| parameters[index].name.as_str());
        Ok((values[values.len() - 1].value(), named.collect()))
    }

    /// Refuses warnings if the study is strict.
    pub(super) fn tolerate(&self, warnings: &[String]) -> Result<(), StudyError> {
        if self.strict && !warnings.is_empty() { Err(StudyError::Strict(warnings.to_vec())) } else { Ok(()) }
    }
}

/// Warnings in the order that they first came, each once.
#[derive(Default)]
pub(super) struct Warnings {
    pub list: Vec<String>,
    seen: HashSet<String>,
}

impl Warnings {
    pub fn add(&mut self, warning: String) {
        self.extend([&warning]);
    }

    pub fn extend<'a>(&mut self, warnings: impl IntoIterator<Item = &'a String>) {
        for warning in warnings {
            if !self.seen.contains(warning) {
                self.seen.insert(warning.clone());
                self.list.push(warning.clone());
            }
        }
    }
}
