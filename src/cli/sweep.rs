//! The `sweep` command, which streams a line for each point of a grid.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use crate::report::MOST_POINTS;
use crate::source::Diagnostic;
use crate::study::{Grid, Measurement, Row, Sweep};
use indicatif::ProgressBar;

use super::arguments::{Axis, Input, Reporting, Selection};
use super::output::{Output, cannot_write};
use super::report::{Report, despite};
use super::row;
use super::terminal::{self, Interrupt};
use super::{LEAVE_OUT, Refusal, Results, inputs, json, open, query, refusal};

/// The extensions of files that may be written. Any other is likely to be a slip, which would cost a model.
const TABLES: [&str; 5] = ["csv", "txt", "json", "jsonl", "ndjson"];

/// How many points came to each end, and their rows if a report needs them.
#[derive(Default)]
struct Counts {
    done: usize,
    failed: usize,
    short: usize,
    warned: usize,
    kept: Option<Vec<Row>>,
}

/// A stream that may go on when its reader has left, since a report still needs the rows.
struct Lasting<W> {
    output: W,
    outlives_reader: bool,
}

impl<W> Lasting<W> {
    fn excuse<T>(&self, outcome: io::Result<T>, instead: T) -> io::Result<T> {
        outcome.or_else(|error| {
            if self.outlives_reader && error.kind() == io::ErrorKind::BrokenPipe { Ok(instead) } else { Err(error) }
        })
    }
}

impl<W: Write> Write for Lasting<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let outcome = self.output.write(bytes);
        self.excuse(outcome, bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let outcome = self.output.flush();
        self.excuse(outcome, ())
    }
}

pub fn run(
    input: &Input,
    axes: &[Axis],
    (selection, no_gradient): (&Selection, bool),
    path: Option<&Path>,
    reporting: &Reporting,
) -> Result<Results, Refusal> {
    let is_table =
        |path: &&Path| path.extension().is_none_or(|own| TABLES.iter().any(|known| own.eq_ignore_ascii_case(known)));
    if let Some(path) = path.filter(|path| !is_table(path)) {
        return Err(cannot_write(path, "its name must end in `.csv`, or with `--json` in `.jsonl`").into());
    }
    let names: Vec<&str> = axes.iter().map(|axis| axis.name.as_str()).chain(selection.parameters()).collect();
    let study = open(input, &names, false)?;
    let grid =
        axes.iter().fold(Grid::default(), |grid, own| grid.axis(&own.name, own.range[0], own.range[1], own.count));
    let sweep = study.sweep(&grid, &query(selection, no_gradient));
    let sweep = sweep.map_err(|error| refusal(error, input, &study, LEAVE_OUT))?;
    let (total, report) = (sweep.len(), Report::open(reporting, input, &study)?);
    if report.is_wanted() && total > MOST_POINTS {
        let fault = format!("the grid has {total} points, and the limit for a report is {MOST_POINTS}");
        return Err(Diagnostic::new(fault).into());
    }
    let mut counts = Counts { kept: report.is_wanted().then(Vec::new), ..Counts::default() };
    match path.map(|path| Output::create(path, &inputs(input, &study))).transpose()? {
        Some(mut file) => {
            let bar = terminal::progress(total, "points");
            stream(sweep, input.json, (&mut file, &bar), &mut counts).map_err(|error| file.failure(&error))?;
            file.finish()?;
        }
        None => {
            // On a terminal the rows themselves show the progress.
            let bar =
                if io::stdout().is_terminal() { ProgressBar::hidden() } else { terminal::progress(total, "points") };
            let mut output = Lasting { output: io::stdout().lock(), outlives_reader: report.is_wanted() };
            match stream(sweep, input.json, (&mut output, &bar), &mut counts) {
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                    return Ok(Results { output: Vec::new(), warnings: Vec::new(), succeeded: true });
                }
                other => other.map_err(|error| Refusal(vec![format!("cannot write the results: {error}")], None))?,
            }
        }
    }
    let Counts { done, failed, short, warned, kept } = counts;
    let notes = [
        (total - done, "were not reached before Ctrl-C"),
        (failed, "failed; their rows say why"),
        (short, "did not meet the tolerance"),
        (warned, "have warnings in their rows"),
    ];
    let note = |(count, what): (usize, &str)| (count > 0).then(|| format!("{count} of {total} points {what}"));
    let warnings = notes.into_iter().filter_map(note).collect();
    let failure = report.write(|| crate::report::sweep(&study, &grid, &kept.unwrap_or_default())).err();
    despite(failure, Results { output: Vec::new(), warnings, succeeded: done == total && failed + short == 0 })
}

fn stream(
    sweep: Sweep<'_>,
    is_json: bool,
    (output, bar): (&mut dyn Write, &ProgressBar),
    counts: &mut Counts,
) -> io::Result<()> {
    let (axes, header): (Vec<String>, _) = (sweep.axes().map(str::to_owned).collect(), header(&sweep));
    if !is_json {
        output.write_all(&line(&header)?)?;
    }
    let interrupt = Interrupt::catch();
    for row in sweep {
        let (point, outcome) = (&row.point, row.outcome.as_ref().map_err(|error| format!("{error:#}")));
        counts.done += 1;
        counts.failed += usize::from(outcome.is_err());
        counts.short += usize::from(outcome.as_ref().is_ok_and(|found| !found.within_tolerance()));
        counts.warned += usize::from(outcome.as_ref().is_ok_and(|found| !found.warnings.is_empty()));
        let bytes =
            if is_json { json::row(&axes, point, outcome) } else { line(&cells(point, outcome, header.len()))? };
        output.write_all(&bytes)?;
        output.flush()?;
        bar.inc(1);
        if let Some(kept) = &mut counts.kept {
            kept.push(row);
        }
        if interrupt.has_come() {
            break;
        }
    }
    Ok(())
}

fn line(cells: &[String]) -> io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(cells)?;
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}

/// A cell that a spreadsheet will not take for a formula.
fn text(cell: String) -> String {
    if cell.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{cell}") } else { cell }
}

fn header(sweep: &Sweep<'_>) -> Vec<String> {
    let numbers = row::header(sweep.axes(), sweep.expressions(), sweep.with_respect_to());
    numbers.into_iter().chain(row::REMARKS.map(str::to_owned)).map(text).collect()
}

fn cells(point: &[f64], outcome: Result<&Measurement, String>, width: usize) -> Vec<String> {
    let (numbers, remarks) = row::cells(point, outcome, width - row::REMARKS.len());
    let number = |value: Option<f64>| value.map(|value| format!("{:?}", value + 0.0)).unwrap_or_default();
    numbers.into_iter().map(number).chain(remarks.map(text)).collect()
}
