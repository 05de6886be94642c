//! Results as JSON. A number that is missing or not finite is written as `null`.

use crate::optimize::{Bound, Iteration};
use crate::study::{Check, Comparison, Effect, Measurement, Optimum, Reading, Sampled, Share, SideComparison, Spread};
use crate::{Estimate, SecondDerivative};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

/// An object whose entries come from a closure. A gradient can have thousands, and they are written without being stored.
struct Object<F>(F);

impl<F: Fn() -> I, I: Iterator<Item = (K, V)>, K: Serialize, V: Serialize> Serialize for Object<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0())
    }
}

/// A measurement, whether it ranks written numbers, and the part's pieces if they were counted.
struct Measured<'a>(&'a Measurement, bool, Option<usize>);

impl Serialize for Measured<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Measurement { dimension, parameters, with_respect_to, readings, exact, warnings, .. } = self.0;
        let measures =
            || readings.iter().map(|reading| (&reading.expression, Entry { reading, with_respect_to, ranks: self.1 }));
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("dimension", dimension)?;
        object.serialize_entry("parameters", &Object(|| parameters.iter().map(|p| (&p.name, p.value))))?;
        object.serialize_entry("exact", exact)?;
        if let Some(pieces) = &self.2 {
            object.serialize_entry("pieces", pieces)?;
        }
        object.serialize_entry("warnings", warnings)?;
        object.serialize_entry("measures", &Object(measures))?;
        object.end()
    }
}

struct Entry<'a> {
    reading: &'a Reading,
    with_respect_to: &'a [String],
    ranks: bool,
}

#[derive(Serialize)]
struct Kink {
    left: Option<f64>,
    right: Option<f64>,
}

impl Serialize for Entry<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let estimate = self.reading.estimate.as_ref();
        let gradient = || estimate.into_iter().flat_map(|estimate| estimate.gradient());
        let rights = || gradient().map(|(_, derivative)| derivative.right).chain(std::iter::repeat(None));
        let kinks =
            || gradient().filter(|(_, d)| d.is_kink()).map(|(name, d)| (name, Kink { left: d.left, right: d.right }));
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("value", &estimate.map(|estimate| estimate.value + 0.0))?;
        object.serialize_entry("error", &estimate.map(|estimate| estimate.error))?;
        object.serialize_entry("gradient", &Object(|| self.with_respect_to.iter().zip(rights())))?;
        let errors = || gradient().map(|(_, derivative)| Some(derivative.error)).chain(std::iter::repeat(None));
        object.serialize_entry("gradient_error", &Object(|| self.with_respect_to.iter().zip(errors())))?;
        object.serialize_entry("kinks", &Object(kinks))?;
        if estimate.is_some_and(|estimate| estimate.hessian().is_some()) {
            for (key, read) in
                [("hessian", (|own| own.value) as fn(SecondDerivative) -> f64), ("hessian_error", |own| own.error)]
            {
                let row = |entries: Vec<Option<f64>>| Object(move || self.with_respect_to.iter().zip(entries.clone()));
                let rows = || estimate.and_then(Estimate::hessian).into_iter().flatten();
                let rows =
                    || rows().map(|entries| row(entries.map(|entry| entry.map(|own| read(own) + 0.0)).collect()));
                object.serialize_entry(key, &Object(|| self.with_respect_to.iter().zip(rows())))?;
            }
        }
        if let Some(Spread { worst_case, mean, deviation, shares, .. }) = &self.reading.spread {
            let share = |own: &Share| json!({"worst_case": own.of_worst_case, "variance": own.of_variance});
            let shares: Value = shares.iter().map(|own| (own.parameter.as_str(), share(own))).collect();
            let spread = json!({"worst_case": worst_case, "mean": mean, "deviation": deviation, "shares": shares});
            object.serialize_entry("spread", &spread)?;
        }
        if let Some(Sampled { count, mean, mean_error, deviation, range, .. }) = &self.reading.sampled {
            let sampled =
                json!({"count": count, "mean": mean, "mean_error": mean_error, "deviation": deviation, "range": range});
            object.serialize_entry("samples", &sampled)?;
        }
        if self.ranks {
            object.serialize_entry("literals", &self.reading.literals.iter().map(effect).collect::<Value>())?;
        }
        object.end()
    }
}

fn effect(effect: &Effect) -> Value {
    json!({
        "file": effect.location.path().to_string_lossy(),
        "line": effect.location.line(),
        "column": effect.location.column(),
        "value": effect.value,
        "derivative": effect.derivative.right,
        "left": effect.derivative.left,
        "per_percent": effect.per_percent,
        "context": effect.context,
        "warning": effect.warning,
    })
}

pub fn measurement(measurement: &Measurement, ranks: bool, pieces: Option<usize>) -> Vec<u8> {
    line(&Measured(measurement, ranks, pieces))
}

/// One point of a sweep: a measurement, or why there is none.
pub fn row(axes: &[String], point: &[f64], outcome: Result<&Measurement, String>) -> Vec<u8> {
    #[derive(Serialize)]
    struct Row<'a> {
        point: Value,
        #[serde(flatten)]
        measured: Option<Measured<'a>>,
        error: Option<String>,
    }
    let point = axes.iter().map(String::as_str).zip(point.iter().copied()).collect();
    line(&Row {
        point,
        measured: outcome.as_ref().ok().map(|found| Measured(found, false, None)),
        error: outcome.err(),
    })
}

pub fn optimum(optimum: &Optimum, pieces: Option<usize>) -> Vec<u8> {
    /// The history holds every variable at every step, so it is written without being stored.
    #[derive(Serialize)]
    struct Optimized<H> {
        #[serde(flatten)]
        result: Value,
        history: Vec<H>,
        #[serde(flatten)]
        rest: Value,
    }
    #[derive(Serialize)]
    struct State<P> {
        iteration: usize,
        evaluations: usize,
        objective: Option<f64>,
        violation: f64,
        step: f64,
        parameters: P,
    }
    let names = || optimum.variables.iter().map(|variable| variable.name.as_str());
    let point = |x: &[f64]| names().zip(x.iter().copied()).collect::<Value>();
    let history = optimum.history.iter().map(|state| {
        let Iteration { number, evaluations, objective, violation, step, .. } = *state;
        let parameters = Object(move || names().zip(&state.x));
        State { iteration: number, evaluations, objective, violation, step, parameters }
    });
    let constraints = optimum.constraints.iter().map(|constraint| {
        json!({
            "expression": constraint.expression,
            "value": constraint.value,
            "violation": constraint.violation,
            "active": constraint.active,
            "multiplier": constraint.multiplier,
        })
    });
    let bounds = optimum.variables.iter().filter_map(|variable| {
        let bound = if variable.active? == Bound::Lower { "lower" } else { "upper" };
        Some(json!({"parameter": variable.name, "bound": bound, "multiplier": variable.multiplier}))
    });
    let runs = optimum.runs.iter().map(|run| match run {
        Some(run) => json!({
            "status": run.status.to_string(),
            "objective": run.last.objective,
            "parameters": point(&run.last.x),
        }),
        None => Value::Null,
    });
    let result = json!({
        "status": optimum.status.to_string(),
        "reason": optimum.reason,
        "iterations": optimum.iterations,
        "evaluations": optimum.evaluations,
        "objective": optimum.objective,
        "parameters": optimum.variables.iter().map(|v| (v.name.as_str(), v.value)).collect::<Value>(),
        "constraints": constraints.collect::<Value>(),
        "active_bounds": bounds.collect::<Value>(),
    });
    let rest = json!({
        "starts": runs.collect::<Value>(),
        "exact": optimum.exact,
        "pieces": pieces,
        "warnings": optimum.warnings,
    });
    line(&Optimized { result, history: history.collect(), rest })
}

pub fn check(check: &Check) -> Vec<u8> {
    #[derive(Serialize)]
    struct Checked<'a> {
        agrees: bool,
        evaluations: Value,
        #[serde(flatten)]
        measured: Measured<'a>,
        comparisons: Vec<Value>,
    }
    let side = |side: &SideComparison| {
        json!({
            "derivative": side.derivative,
            "difference": side.difference.map(|difference| difference.value + 0.0),
            "error": side.difference.map(|difference| difference.error),
            "step": side.difference.map(|difference| difference.step),
            "verdict": side.verdict.to_string(),
        })
    };
    let comparison = |comparison: &Comparison| {
        json!({
            "measure": comparison.expression,
            "parameter": comparison.parameter,
            "verdict": comparison.verdict().to_string(),
            "left": side(&comparison.sides[0]),
            "right": side(&comparison.sides[1]),
        })
    };
    line(&Checked {
        agrees: check.agrees(),
        evaluations: json!({"derivatives": 1, "differences": check.evaluations}),
        measured: Measured(&check.measurement, false, None),
        comparisons: check.comparisons.iter().map(comparison).collect(),
    })
}

fn line(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec(value).expect("every key is a string");
    bytes.push(b'\n');
    bytes
}
