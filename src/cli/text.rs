//! Results as tables for a person.

use std::fmt::Write;
use std::time::Duration;

use crate::optimize::{Bound, Iteration};
use crate::study::{Check, Comparison, Effect, Measurement, Optimum, Side, SideComparison, Verdict};
use crate::{Derivative, Estimate, SecondDerivative};

use super::table::{Table, bound, number, uncertain};
use super::vectors::Grouped;

const VALUE_DIGITS: usize = 12;
const SLOPE_DIGITS: usize = 7;
const CHECK_DIGITS: usize = 10;
const SPREAD_DIGITS: usize = 4;

/// Measures side by side in one table of derivatives: as many as fit in 100 columns.
const ABREAST: usize = 6;
/// Variables shown on a line of progress.
const VARIABLES_SHOWN: usize = 5;
/// A check with more comparisons than fit a screen or two shows only the worst of each measure, and all that fail.
const COMPARISONS_SHOWN: usize = 60;

/// The written numbers shown for each measure: a screenful.
const LITERALS_SHOWN: usize = 40;

const NOT_EXACT: &str = "\nNot exact: a shape had to be approximated, and a warning names it.";

/// The share of an error that decides how many digits are shown. The bound for an approximated shape is a worst case, and
/// rounding to it would hide digits that are nearly always right.
fn trust(measurement: &Measurement) -> f64 {
    if measurement.exact { 1.0 } else { 1e-4 }
}

fn values(measurement: &Measurement) -> String {
    let mut text = String::new();
    let mut values = Table::new("<", ["measure", "value", "error"]);
    for reading in &measurement.readings {
        let (value, error) = match &reading.estimate {
            Some(estimate) => {
                (uncertain(estimate.value, trust(measurement) * estimate.error, VALUE_DIGITS), bound(estimate.error))
            }
            None => ("undefined".to_owned(), String::new()),
        };
        let met = reading.estimate.as_ref().is_none_or(|estimate| estimate.within_tolerance);
        values.row([reading.expression.as_str(), &value, &error, if met { "" } else { "tolerance not met" }]);
    }
    values.write(&mut text);
    if !measurement.exact {
        let _ = writeln!(text, "{NOT_EXACT} The errors include that.");
    }
    text
}

/// The values, and for each the written numbers that affect it most.
pub fn ranking(measurement: &Measurement) -> String {
    let mut text = values(measurement);
    for reading in measurement.readings.iter().filter(|reading| reading.estimate.is_some()) {
        let subject = format!("effect on {} of", reading.expression);
        let mut table = Table::new("<>>><", [&subject, "number", "derivative ", "change per 1%", "text"]);
        let shown = &reading.literals[..reading.literals.len().min(LITERALS_SHOWN)];
        for Effect { location, context, value, derivative, per_percent, warning, .. } in shown {
            let mark = if warning.is_some() {
                "!"
            } else if derivative.is_kink() {
                "*"
            } else {
                " "
            };
            let file = location.path().file_name().unwrap_or_default().to_string_lossy();
            let place = format!("{file}:{}:{}", location.line(), location.column());
            let change = per_percent.map_or_else(|| "undefined".to_owned(), |change| number(change, 4));
            table.row([
                &place,
                &number(*value, SLOPE_DIGITS),
                &(slope(derivative.right, trust(measurement) * derivative.error) + mark),
                &change,
                context,
            ]);
        }
        table.write(&mut text);
        for warning in shown.iter().filter_map(|effect| effect.warning.as_ref()) {
            let _ = writeln!(text, "! {warning}");
        }
        if reading.literals.len() > shown.len() {
            let _ = writeln!(text, "Shown: {} of {}. For all, use --json.", shown.len(), reading.literals.len());
        }
    }
    text
}

pub fn measurement(measurement: &Measurement) -> String {
    let mut text = values(measurement);
    if !measurement.with_respect_to.is_empty() {
        let defined = measurement.readings.iter().filter_map(|r| Some((r.expression.as_str(), r.estimate.as_ref()?)));
        let defined: Vec<(&str, &Estimate)> = defined.collect();
        let groups = defined.chunk_by(|a, b| defined.len() <= ABREAST || tensor(a.0) == tensor(b.0));
        for block in groups.flat_map(|group| group.chunks(ABREAST)) {
            derivatives(measurement, block).write(&mut text);
        }
        kinks(&defined, trust(measurement), &mut text);
        defined.iter().for_each(|&(name, estimate)| hessian(name, estimate, &mut text));
    }
    spreads(measurement, &mut text);
    text
}

/// The second derivatives of a measure, if it has any.
fn hessian(measure: &str, estimate: &Estimate, text: &mut String) {
    let title = format!("second derivatives of {measure}");
    let names = || estimate.gradient().map(|(name, _)| name);
    let rows: Vec<Vec<_>> = estimate.hessian().into_iter().flatten().map(Iterator::collect).collect();
    for first in (0..rows.len()).step_by(ABREAST).filter(|_| rows.iter().flatten().any(Option::is_some)) {
        let mut table = Table::new("<", [title.as_str()].into_iter().chain(names().skip(first).take(ABREAST)));
        for (name, row) in names().zip(&rows) {
            let cell = |entry: &Option<SecondDerivative>| {
                entry.map_or("none".to_owned(), |own| uncertain(own.value, own.error, SLOPE_DIGITS))
            };
            table.row([name.to_owned()].into_iter().chain(row.iter().skip(first).take(ABREAST).map(cell)));
        }
        table.write(text);
    }
}

/// What the tolerances of dimensions do to each measure, predicted and sampled, and which dimensions are to blame.
fn spreads(measurement: &Measurement, text: &mut String) {
    let mut predicted =
        Table::new("<>>>><", ["spread of", "lowest", "highest", "mean", "deviation", "share of variance"]);
    let mut sampled =
        Table::new("<", ["random parts", "lowest", "highest", "mean", "deviation", "error of mean", "count"]);
    for reading in &measurement.readings {
        let error = reading.estimate.as_ref().map_or(0.0, |estimate| trust(measurement) * estimate.error);
        let cells = |[low, high]: [f64; 2], mean: f64, deviation: f64| {
            let [low, high, mean] = [low, high, mean].map(|value| uncertain(value, error, SLOPE_DIGITS));
            [reading.expression.clone(), low, high, mean, uncertain(deviation, error, SPREAD_DIGITS)].into_iter()
        };
        if let Some(spread) = &reading.spread {
            let mut shares: Vec<_> = spread.shares.iter().filter(|share| share.of_variance >= 0.005).collect();
            shares.sort_by(|a, b| b.of_variance.total_cmp(&a.of_variance));
            let shares: Vec<_> =
                shares.iter().map(|own| format!("{} {:.0}%", own.parameter, 100.0 * own.of_variance)).collect();
            predicted.row(cells(spread.worst_case, spread.mean, spread.deviation).chain([shares.join(", ")]));
        }
        if let Some(own) = &reading.sampled {
            sampled
                .row(cells(own.range, own.mean, own.deviation).chain([bound(own.mean_error), own.count.to_string()]));
        }
    }
    if !predicted.is_empty() {
        predicted.write(text);
        *text +=
            "To first order. Lowest and highest are worst cases; the statistics take each tolerance as 3 deviations.\n";
    }
    if !sampled.is_empty() {
        sampled.write(text);
    }
}

/// The tensor that a measure is an entry of. Among many measures, each tensor has a table to itself.
fn tensor(measure: &str) -> Option<&str> {
    measure.split_once('.').filter(|(name, axes)| name.starts_with("inertia") && axes.len() == 2).map(|(name, _)| name)
}

/// A row for each parameter and a column for each measure.
fn derivatives(measurement: &Measurement, block: &[(&str, &Estimate)]) -> Table {
    let mut table = Table::new(
        "<",
        ["derivative by".to_owned()].into_iter().chain(block.iter().map(|(name, _)| format!("{name} "))),
    );
    let columns: Vec<Vec<Derivative>> = block.iter().map(|(_, e)| e.gradient().map(|(_, d)| d).collect()).collect();
    for (index, parameter) in measurement.with_respect_to.iter().enumerate() {
        let cell = |column: &Vec<Derivative>| {
            let derivative = column[index];
            slope(derivative.right, trust(measurement) * derivative.error)
                + if derivative.is_kink() { "*" } else { " " }
        };
        table.row([parameter.clone()].into_iter().chain(columns.iter().map(cell)));
    }
    let largest = |column: &Vec<Derivative>| bound(column.iter().map(|d| d.error).fold(0.0, f64::max)) + " ";
    table.row(["(largest error)".to_owned()].into_iter().chain(columns.iter().map(largest)));
    table
}

fn kinks(defined: &[(&str, &Estimate)], trust: f64, text: &mut String) {
    let mut table = Table::new("<<", ["* kink of", "by", "left", "right"]);
    for (name, estimate) in defined {
        for (parameter, d) in estimate.gradient().filter(|(_, derivative)| derivative.is_kink()) {
            table.row([name, parameter, &slope(d.left, trust * d.error), &slope(d.right, trust * d.error)]);
        }
    }
    if !table.is_empty() {
        table.write(text);
    }
}

fn slope(side: Option<f64>, error: f64) -> String {
    side.map_or_else(|| "undefined".to_owned(), |slope| uncertain(slope, error, SLOPE_DIGITS))
}

/// The lines that show a search as it runs.
pub struct Progress {
    /// The variables that are shown, each after its position.
    shown: Vec<(usize, String)>,
    many_starts: bool,
    has_begun: bool,
}

impl Progress {
    pub fn new<'a>(variables: impl Iterator<Item = &'a str>, many_starts: bool) -> Self {
        let names: Vec<&str> = variables.collect();
        let listed = Grouped::new(names.iter().copied()).listed.into_iter().take(VARIABLES_SHOWN);
        Self { shown: listed.map(|index| (index, names[index].to_owned())).collect(), many_starts, has_begun: false }
    }

    /// The line for an iteration, after the header if it is the first.
    pub fn line(&mut self, iteration: &Iteration) -> String {
        let mut text = String::new();
        if !std::mem::replace(&mut self.has_begun, true) {
            let names = self.shown.iter().map(|(_, name)| name.clone());
            self.write(&mut text, ["start", "iteration", "objective", "violation", "step"], names);
        }
        let objective = iteration.objective.map_or_else(|| "-".to_owned(), |objective| number(objective, CHECK_DIGITS));
        let step = if iteration.number == 0 { "-".to_owned() } else { bound(iteration.step) };
        let (start, count) = ((iteration.start + 1).to_string(), iteration.number.to_string());
        let values = self.shown.iter().map(|&(index, _)| number(iteration.x[index], SLOPE_DIGITS));
        self.write(&mut text, [&start, &count, &objective, &bound(iteration.violation), &step], values);
        text
    }

    fn write(&self, text: &mut String, cells: [&str; 5], variables: impl Iterator<Item = String>) {
        let [start, count, objective, violation, step] = cells;
        if self.many_starts {
            let _ = write!(text, "{start:>5}  ");
        }
        let _ = write!(text, "{count:>9}  {objective:>15}  {violation:>9}  {step:>7}");
        for (cell, (_, name)) in variables.zip(&self.shown) {
            let _ = write!(text, "  {cell:>width$}", width = name.len().max(11));
        }
        text.push('\n');
    }
}

pub fn optimum(optimum: &Optimum) -> String {
    let (iterations, evaluations) =
        (counted(optimum.iterations, "iteration"), counted(optimum.evaluations, "evaluation"));
    let mut text = format!("{} ({iterations}, {evaluations}): {}\n", optimum.status, optimum.reason);
    let start = optimum.history.first();
    if let Some((first, last)) = start.and_then(|start| start.objective).zip(optimum.objective) {
        let _ = write!(text, "\nobjective  {}  (from {})\n", number(last, VALUE_DIGITS), number(first, VALUE_DIGITS));
    }

    let mut variables = Table::new("<>>>><", ["variable", "value", "start", "lower", "upper", "active", "multiplier"]);
    let grouped = Grouped::of(optimum);
    for (index, variable) in grouped.listed.iter().map(|&index| (index, &optimum.variables[index])) {
        let first = start.map_or(variable.value, |start| start.x[index]);
        let [first, lower, upper] = [first, variable.lower, variable.upper].map(|x| number(x, SLOPE_DIGITS));
        let (active, multiplier) = match variable.active {
            Some(bound) => {
                (if bound == Bound::Lower { "lower" } else { "upper" }, number(variable.multiplier, SLOPE_DIGITS))
            }
            None => ("no", String::new()),
        };
        variables.row([&variable.name, &number(variable.value, 9), &first, &lower, &upper, active, &multiplier]);
    }
    if !variables.is_empty() {
        variables.write(&mut text);
    }
    grouped.summarize(optimum, &mut text);

    let mut constraints = Table::new("<>><", ["constraint", "left - right", "violation", "active", "multiplier"]);
    for constraint in &optimum.constraints {
        let (value, violation) = (number(constraint.value, 4), bound(constraint.violation));
        let (active, multiplier) = if constraint.active {
            ("yes", number(constraint.multiplier, SLOPE_DIGITS))
        } else {
            ("no", String::new())
        };
        constraints.row([&constraint.expression, &value, &violation, active, &multiplier]);
    }
    if !constraints.is_empty() {
        constraints.write(&mut text);
    }
    if optimum.runs.len() > 1 {
        starts(optimum, &grouped.listed).write(&mut text);
    }
    if !optimum.exact {
        let _ = writeln!(text, "{NOT_EXACT}");
    }
    text
}

pub fn pieces(count: Option<usize>) -> String {
    let line =
        |count| format!("\nThe part is in {}. A very thin gap or bridge can be missed.\n", counted(count, "piece"));
    count.map(line).unwrap_or_default()
}

fn starts(optimum: &Optimum, listed: &[usize]) -> Table {
    let names = listed.iter().take(VARIABLES_SHOWN).map(|&index| optimum.variables[index].name.as_str());
    let mut table = Table::new("><", ["start", "status", "objective"].into_iter().chain(names));
    let best = optimum.history.first().map(|first| first.start);
    for (index, run) in optimum.runs.iter().enumerate() {
        let label = format!("{}{}", if best == Some(index) { "best: " } else { "" }, index + 1);
        let Some(run) = run else {
            table.row([&label, "no design"]);
            continue;
        };
        let objective = run.last.objective.map_or_else(|| "-".to_owned(), |objective| number(objective, CHECK_DIGITS));
        let values = listed.iter().take(VARIABLES_SHOWN).map(|&index| number(run.last.x[index], SLOPE_DIGITS));
        table.row([label, run.status.to_string(), objective].into_iter().chain(values));
    }
    table
}

pub fn check(check: &Check) -> String {
    let mut text = String::new();
    let mut table =
        Table::new("<<<>>>><", ["measure", "by", "side", "derivative", "difference", "gap", "error", "verdict"]);
    let abridged = check.comparisons.len() > COMPARISONS_SHOWN;
    for group in check.comparisons.chunk_by(|a, b| a.expression == b.expression) {
        let widest = group.iter().max_by(|a, b| gap(worse(a)).total_cmp(&gap(worse(b))));
        let is_shown = |c: &&Comparison| !abridged || c.verdict() != Verdict::Agrees || widest == Some(*c);
        for comparison in group.iter().filter(is_shown) {
            let [left, right] = &comparison.sides;
            if left.derivative == right.derivative && comparison.verdict() == Verdict::Agrees {
                table.row(comparison_row(comparison, "both", worse(comparison)));
                continue;
            }
            for side in &comparison.sides {
                table.row(comparison_row(comparison, if side.side == Side::Left { "left" } else { "right" }, side));
            }
        }
    }
    if !table.is_empty() {
        table.write(&mut text);
        text.push('\n');
    }
    if abridged {
        text += "Shown: each measure's widest gap, and whatever does not agree. For all, use --json, --of or --wrt.\n";
    }
    let verdicts = [Verdict::Agrees, Verdict::Disagrees, Verdict::Inconclusive, Verdict::Undefined];
    let [agree, disagree, inconclusive, undefined] = verdicts.map(|verdict| check.count(verdict));
    let _ = writeln!(
        text,
        "{}: {agree} agree, {disagree} disagree, {inconclusive} inconclusive, {undefined} undefined.\n\
         The derivatives took 1 evaluation, and the differences {}.",
        counted(check.comparisons.len(), "derivative"),
        check.evaluations
    );
    text
}

fn comparison_row(comparison: &Comparison, label: &str, side: &SideComparison) -> [String; 8] {
    let shown = |value: Option<f64>| value.map_or_else(|| "-".to_owned(), |value| number(value, CHECK_DIGITS));
    let [gap, error] = match side.difference {
        Some(difference) => [gap(side), difference.error].map(bound),
        None => Default::default(),
    };
    let (derivative, difference) = (shown(side.derivative), shown(side.difference.map(|difference| difference.value)));
    let (expression, parameter) = (comparison.expression.clone(), comparison.parameter.clone());
    [expression, parameter, label.to_owned(), derivative, difference, gap, error, side.verdict.to_string()]
}

fn gap(side: &SideComparison) -> f64 {
    side.derivative.zip(side.difference).map_or(0.0, |(derivative, difference)| (derivative - difference.value).abs())
}

fn worse(comparison: &Comparison) -> &SideComparison {
    let [left, right] = &comparison.sides;
    if gap(left) > gap(right) { left } else { right }
}

/// The times of a check. They differ from run to run, so they go to standard error.
pub fn timings(check: &Check) -> String {
    let milliseconds = |time: Duration| time.as_secs_f64() * 1e3;
    format!(
        "time: {:.1} ms for the derivatives, {:.1} ms for the differences ({})\n",
        milliseconds(check.derivative_time),
        milliseconds(check.difference_time),
        counted(check.evaluations, "evaluation"),
    )
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
