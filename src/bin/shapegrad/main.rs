//! The `shapegrad` command: a front end to [`shapegrad::study`].

mod arguments;
mod json;
mod report;
mod table;

use std::fmt::Write as _;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::process::ExitCode;

use arguments::{Arguments, Command, Goal, Input, Selection};
use clap::Parser;
use shapegrad::optimize::Status;
use shapegrad::source::Diagnostic;
use shapegrad::study::{Query, Search, Study, StudyError};
use shapegrad::{BuildError, MeasureError, scad};

/// The exit code of a run that gave results but fell short.
const FELL_SHORT: u8 = 1;
/// The exit code for bad input or usage.
const REFUSED: u8 = 2;

/// How to do without the derivatives by a parameter, when measuring and when optimising.
const LEAVE_OUT: &str = "name only the other parameters in `--wrt`";
const HOLD_FIXED: &str = "take it out of `[variables]` or `--vary`";

/// What a command has to say.
struct Results {
    output: Vec<u8>,
    warnings: Vec<String>,
    succeeded: bool,
}

/// Why a command has no results, as messages for the user.
struct Refusal(Vec<String>);

impl From<Diagnostic> for Refusal {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic.to_string()])
    }
}

fn main() -> ExitCode {
    let results = match Arguments::parse().command {
        Command::Measure { input, selection, no_gradient } => measure(&input, &selection, no_gradient),
        Command::Optimize { input, goal, starts, seed, max_iterations } => {
            optimize(&input, &goal, starts, seed, max_iterations)
        }
        Command::Check { input, selection } => check(&input, &selection),
    };
    match results.and_then(deliver) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(FELL_SHORT),
        Err(Refusal(messages)) => {
            tell(&labelled("error", &messages));
            ExitCode::from(REFUSED)
        }
    }
}

fn measure(input: &Input, selection: &Selection, no_gradient: bool) -> Result<Results, Refusal> {
    let study = open(input, &selection.parameters(), selection.literals)?;
    let query = if no_gradient { query(selection).values_only() } else { query(selection) };
    let measurement = study.measure(&query).map_err(|error| refusal(error, input, &study, LEAVE_OUT))?;
    let output = match (input.json, selection.literals) {
        (true, ranks) => json::measurement(&measurement, ranks),
        (false, true) => report::ranking(&measurement).into(),
        (false, false) => report::measurement(&measurement).into(),
    };
    // The process is about to end, and freeing a large model takes longer than that.
    std::mem::forget(study);
    Ok(Results { output, succeeded: measurement.within_tolerance(), warnings: measurement.warnings })
}

fn optimize(
    input: &Input,
    goal: &Goal,
    starts: usize,
    seed: u64,
    max_iterations: Option<usize>,
) -> Result<Results, Refusal> {
    let names: Vec<&str> = goal.vary.iter().map(|variable| variable.name.as_str()).collect();
    let study = pose(open(input, &names, false)?, goal);
    let mut progress = report::Progress::new(study.variables(), starts > 1);
    let mut search = Search::default().starts(starts).seed(seed).observer(move |iteration| {
        tell(&progress.line(iteration));
        ControlFlow::Continue(())
    });
    if let Some(limit) = max_iterations {
        search = search.max_iterations(limit);
    }
    let optimum = study.optimize(search).map_err(|error| refusal(error, input, &study, HOLD_FIXED))?;
    if !input.json {
        tell("\n");
    }
    let output = if input.json { json::optimum(&optimum) } else { report::optimum(&optimum).into() };
    let succeeded = optimum.status == Status::Converged && optimum.within_tolerance;
    Ok(Results { output, succeeded, warnings: optimum.warnings })
}

fn check(input: &Input, selection: &Selection) -> Result<Results, Refusal> {
    let study = open(input, &selection.parameters(), selection.literals)?;
    let check = study.check(&query(selection)).map_err(|error| refusal(error, input, &study, LEAVE_OUT))?;
    tell(&report::timings(&check));
    let output = if input.json { json::check(&check) } else { report::check(&check).into() };
    let succeeded = check.agrees() && check.measurement.within_tolerance();
    Ok(Results { output, succeeded, warnings: check.measurement.warnings })
}

fn open(input: &Input, also: &[&str], literals: bool) -> Result<Study, Refusal> {
    if let Some(threads) = input.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        pool.build_global().map_err(|error| Diagnostic::new(format!("cannot start {threads} threads: {error}")))?;
    }
    let mut options = scad::Options::default().on_echo(|line| tell(&format!("{line}\n")));
    options.defines.clone_from(&input.defines);
    options.facets = input.facets;
    options.limits = options.limits.times(input.raise_limits as usize);
    options.literals = literals;
    let mut study = Study::open(&input.file, &options, also)?.strict(input.strict);
    if let Some(tolerance) = input.tol {
        study = study.tolerance(tolerance);
    }
    if let Some(density) = input.density {
        study = study.density(density);
    }
    Ok(study)
}

fn pose(study: Study, goal: &Goal) -> Study {
    let study = goal.minimize.iter().fold(study, Study::minimize);
    let study = goal.maximize.iter().fold(study, Study::maximize);
    let study = goal.subject_to.iter().fold(study, Study::subject_to);
    goal.vary.iter().fold(study, |study, variable| match variable.bounds {
        Some([lower, upper]) => study.vary(&variable.name, lower, upper),
        None => study.vary_in_range(&variable.name),
    })
}

fn query(selection: &Selection) -> Query {
    let query = Query::of(&selection.of);
    if selection.wrt.is_empty() { query } else { query.with_respect_to(selection.parameters()) }
}

/// Puts the file's name before an error that does not have a place of its own.
fn refusal(error: StudyError, input: &Input, study: &Study, remedy: &str) -> Refusal {
    let file = match &error {
        StudyError::Strict(warnings) => {
            return Refusal(warnings.iter().map(|w| strict_error(w, input, study, remedy)).collect());
        }
        StudyError::Invalid(diagnostic) if diagnostic.location().is_some() => None,
        StudyError::Invalid(_) => Some(input.file.as_path()),
        StudyError::Measure(MeasureError::Build(BuildError::Rejected(_))) => None,
        _ => study.model_path(),
    };
    Refusal(vec![file.map_or_else(|| error.to_string(), |file| format!("{}: {error}", file.display()))])
}

/// A warning as an error: with a file, and with the `remedy` if it is about the derivatives by a parameter.
fn strict_error(warning: &str, input: &Input, study: &Study, remedy: &str) -> String {
    let head = warning.split_once(": ").map_or("", |(head, _)| head);
    if !head.contains('`') && head.rsplit_once(':').is_some_and(|(_, column)| column.parse::<usize>().is_ok()) {
        return warning.to_owned();
    }
    let is_parameter = |name: &&str| study.design().parameters().iter().any(|parameter| parameter.name == *name);
    let is_about_slopes = warning.contains("derivative") || warning.contains("slope");
    let culprit = warning.split('`').skip(1).step_by(2).find(is_parameter).filter(|_| is_about_slopes);
    let help = culprit.map(|name| format!("\n  help: to leave `{name}` out, {remedy}")).unwrap_or_default();
    format!("{}: {warning}{help}", study.model_path().unwrap_or(&input.file).display())
}

/// Prints the results, and tells whether they are a success. A reader that has left, as `head` does, is no error.
fn deliver(results: Results) -> Result<bool, Refusal> {
    tell(&labelled("warning", &results.warnings));
    let mut stdout = io::stdout().lock();
    match stdout.write_all(&results.output).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Refusal(vec![format!("cannot write the results: {error}")]))
        }
        _ => Ok(results.succeeded),
    }
}

fn labelled(label: &str, messages: &[String]) -> String {
    messages.iter().fold(String::new(), |mut text, message| {
        let _ = writeln!(text, "{label}: {message}");
        text
    })
}

/// Writes to standard error in one piece. If that fails there is nowhere to say so.
fn tell(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
