//! The report of a search, which measures each iteration again, and for two variables a map around them.

use serde_json::{Value, json};

use super::frames::{Course, Stop};
use crate::optimize::{Bound, Relation};
use crate::study::{FinalConstraint, FinalVariable, Optimum, Probe, Query, Study, StudyError};

/// The fewest and the most points along a side of the map.
const MAP_SIDE: [f64; 2] = [9.0, 33.0];
/// Between those, its points times the part's faces come to this, which takes a few seconds.
const MAP_FACES: f64 = 100_000.0;
/// Contours need no more.
const MAP_TOLERANCE: f64 = 1e-5;

pub fn html(study: &Study, optimum: &Optimum) -> Result<String, StudyError> {
    let axes: Vec<String> = optimum.variables.iter().map(|variable| variable.name.clone()).collect();
    let study = &study.lenient(&optimum.design);
    let probe = study.probe(&Query::goal())?;
    let history = &optimum.history;
    let outcomes = study.share_out("iterations", history.len(), |index| probe.measure(&axes, &history[index].x));
    let stops = history.iter().zip(&outcomes).map(|(own, outcome)| Stop { point: &own.x, outcome: outcome.as_ref() });
    let course = Course { study, axes: &axes, stops: stops.collect(), warnings: &optimum.warnings };
    let fields =
        outcomes.iter().flatten().last().map_or(Value::Null, |last| super::fields(study, &optimum.design, last));
    Ok(course.html([
        ("optimum", outcome(&probe, optimum)),
        ("fields", fields),
        ("motion", super::motion(study, &optimum.design)),
        ("map", map(study, &probe, &axes, optimum)),
    ]))
}

fn outcome(probe: &Probe<'_>, optimum: &Optimum) -> Value {
    let variable = |FinalVariable { name, value, lower, upper, active, multiplier }: &FinalVariable| {
        let active = active.map(|bound| if bound == Bound::Lower { "lower" } else { "upper" });
        json!({"name": name, "value": value, "lower": lower, "upper": upper, "active": active, "multiplier": multiplier})
    };
    let constraint = |FinalConstraint { expression, value, violation, active, multiplier }: &FinalConstraint| {
        let relation = match probe.relation(expression) {
            Some(Relation::AtMost) => "<=",
            Some(Relation::AtLeast) => ">=",
            _ => "==",
        };
        json!({
            "expression": expression, "relation": relation, "value": value,
            "violation": violation, "active": active, "multiplier": multiplier,
        })
    };
    let objective = probe.objective().map(|(expression, is_least)| {
        json!({"expression": expression, "sense": if is_least { "minimize" } else { "maximize" }})
    });
    json!({
        "status": optimum.status.to_string(),
        "reason": optimum.reason,
        "evaluations": optimum.evaluations,
        "objective": objective,
        "variables": optimum.variables.iter().map(variable).collect::<Value>(),
        "constraints": optimum.constraints.iter().map(constraint).collect::<Value>(),
    })
}

fn map(study: &Study, probe: &Probe<'_>, axes: &[String], optimum: &Optimum) -> Value {
    let ranges: Vec<[f64; 2]> = (0..axes.len()).map(|axis| range(optimum, axis)).collect();
    let Some(ranges) = <[_; 2]>::try_from(ranges).ok().filter(|both| both.iter().all(|[low, high]| low < high)) else {
        return Value::Null;
    };
    let side = if probe.has_fields() { 0.0 } else { MAP_FACES / probe.faces() as f64 };
    let side = side.sqrt().clamp(MAP_SIDE[0], MAP_SIDE[1]) as usize;
    let at = |[low, high]: [f64; 2], step: usize| low + (high - low) * step as f64 / (side - 1) as f64;
    let points = study.share_out("points of the map", side * side, |index| {
        probe.values(axes, &[at(ranges[0], index / side), at(ranges[1], index % side)], MAP_TOLERANCE).ok()
    });
    super::map(ranges, [side; 2], points.iter().map(Option::as_ref))
}

/// A variable's bounds, or where those are far away or missing, the surroundings of the search.
fn range(optimum: &Optimum, axis: usize) -> [f64; 2] {
    let (variable, visited) = (&optimum.variables[axis], optimum.history.iter().map(|iteration| iteration.x[axis]));
    let [low, high] = [f64::min, f64::max].map(|pick| visited.clone().fold(variable.value, pick));
    let size = low.abs().max(high.abs()).max(high - low);
    let size = if size > 0.0 { size } else { 1.0 };
    let end = |bound: f64, last: f64, way: f64| {
        if (bound - last).abs() <= 10.0 * size { bound } else { last + way * (0.5 * (high - low)).max(0.25 * size) }
    };
    [end(variable.lower, low, -1.0), end(variable.upper, high, 1.0)]
}
