//! Results as an HTML page that opens offline: the part, the faces that each parameter moves, and charts.
//!
//! ```
//! use shapegrad::study::{Query, Study};
//! use shapegrad::{Design, cylinder, report};
//!
//! let study = Study::new(Design::new([("r", 20.0), ("h", 50.0)], |[r, h]| cylinder(r, h)));
//! let page = report::measurement(&study, &study.measure(&Query::default())?);
//! assert!(page.starts_with("<!doctype html>"));
//! # Ok::<(), shapegrad::study::StudyError>(())
//! ```
//!
//! Each function takes a result and the study that gave it. The look of a page, and the data inside it, may change in any
//! release. `docs/reports.md` describes the pages.

mod differences;
mod drawing;
mod frames;
#[cfg(feature = "mechanisms")]
mod motion;
mod page;
mod search;

use std::collections::HashSet;

use serde_json::{Value, json};

use self::frames::{Course, Stop};
use crate::Design;
use crate::source::Diagnostic;
use crate::study::{Check, Grid, Measurement, Optimum, Row, Study, StudyError};

/// The most points that the report of a sweep takes.
pub const MOST_POINTS: usize = 10_000;

/// The part and its measures, with the parameters ranked by their effect.
pub fn measurement(study: &Study, measurement: &Measurement) -> String {
    Course::at_rest(study, measurement)
        .html([("fields", fields(study, study.design(), measurement)), ("motion", motion(study, study.design()))])
}

/// The course of a search, and what holds it where it ended. With two variables, it measures a map of their ranges.
pub fn optimum(study: &Study, optimum: &Optimum) -> Result<String, StudyError> {
    search::html(study, optimum)
}

/// A check's verdicts, and the error of plain finite differences against their step, which it takes anew.
pub fn check(study: &Study, check: &Check) -> Result<String, StudyError> {
    let details = differences::of(study, check)?;
    Ok(Course::at_rest(study, &check.measurement).html([("check", details)]))
}

/// The rows of a sweep over this grid, or the first of them: at least one, and at most [`MOST_POINTS`].
pub fn sweep(study: &Study, grid: &Grid, rows: &[Row]) -> Result<String, StudyError> {
    let axes = grid.resolved(study)?;
    if !(1..=MOST_POINTS).contains(&rows.len()) || rows.iter().any(|row| row.point.len() != axes.len()) {
        return Err(Diagnostic::new(format!("a report takes from 1 to {MOST_POINTS} points of its grid")).into());
    }
    let map = match &axes[..] {
        [a, b] if a.count * b.count == rows.len() && a.range[0] != a.range[1] && b.range[0] != b.range[1] => {
            map([a.range, b.range], [a.count, b.count], rows.iter().map(|row| row.outcome.as_ref().ok()))
        }
        _ => Value::Null,
    };
    let axes: Vec<String> = axes.into_iter().map(|axis| axis.parameter).collect();
    let (mut seen, mut warnings) = (HashSet::new(), Vec::new());
    for row in rows {
        let place = || axes.iter().zip(&row.point).map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>();
        let new = row.outcome.iter().flat_map(|found| &found.warnings).filter(|&warning| seen.insert(warning));
        warnings.extend(new.map(|warning| format!("first at {}: {warning}", place().join(", "))));
    }
    let stops = rows.iter().map(|row| Stop { point: &row.point, outcome: row.outcome.as_ref() }).collect();
    Ok(Course { study, axes: &axes, stops, warnings: &warnings }.html([("map", map)]))
}

/// The study's fields on a design, or why they were not found, or null if it has none.
#[cfg(feature = "fields")]
fn fields(study: &Study, design: &Design, measurement: &Measurement) -> Value {
    match study.fields_of(design, measurement.readings.iter().map(|reading| &reading.expression)) {
        Ok(fields) if fields.names().next().is_none() => Value::Null,
        Ok(fields) => json!({"drawing": drawing::pack_fields(&fields.view)}),
        Err(error) => json!({"failure": format!("{error:#}")}),
    }
}

#[cfg(not(feature = "fields"))]
fn fields(_: &Study, _: &Design, _: &Measurement) -> Value {
    Value::Null
}

/// The animation of the study's mechanism at a design, or null if it has none.
#[cfg(feature = "mechanisms")]
fn motion(study: &Study, design: &Design) -> Value {
    study.film(design).map_or(Value::Null, |film| motion::packed(&film))
}

#[cfg(not(feature = "mechanisms"))]
fn motion(_: &Study, _: &Design) -> Value {
    Value::Null
}

/// A layer of values for each expression over a grid of two axes, or null if no point of it has any.
fn map<'a>(
    ranges: [[f64; 2]; 2],
    counts: [usize; 2],
    points: impl Iterator<Item = Option<&'a Measurement>> + Clone,
) -> Value {
    let Some(first) = points.clone().flatten().next() else { return Value::Null };
    let layer = |index: usize| -> Value {
        points.clone().map(|found| Some(found?.readings.get(index)?.estimate.as_ref()?.value)).collect()
    };
    json!({"ranges": ranges, "counts": counts, "layers": (0..first.readings.len()).map(layer).collect::<Value>()})
}
