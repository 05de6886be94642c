//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use shapegrad::scad::Facets;

/// More threads than any machine has cores only exhaust its memory.
const MOST_THREADS: i64 = 1024;

const EXIT_CODES: &str = "\
Exit codes:
  0  Done
  1  Fell short: no convergence, no feasible design, tolerance not met, or a check that disagrees
  2  Bad input or usage";

/// Exact shape derivatives and shape optimisation of OpenSCAD models
#[derive(Parser)]
#[command(name = "shapegrad", version, after_help = EXIT_CODES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print measures of a model, with their errors and derivatives
    Measure {
        #[command(flatten)]
        selection: Selection,
        /// Take no derivatives
        #[arg(long, conflicts_with = "wrt")]
        no_gradient: bool,
        #[command(flatten)]
        input: Input,
    },
    /// Find the best values of a study's variables
    #[command(alias = "optimise")]
    Optimize {
        /// Run from N points, the model's own and then random ones, and keep the best result
        #[arg(long, value_name = "N", default_value_t = 1)]
        starts: usize,
        /// Seed for the random starts
        #[arg(long, value_name = "S", default_value_t = 0)]
        seed: u64,
        /// Most steps from each start [default: 200]
        #[arg(long, value_name = "N")]
        max_iterations: Option<usize>,
        #[command(flatten)]
        input: Input,
    },
    /// Compare derivatives with finite differences, and their costs
    Check {
        #[command(flatten)]
        selection: Selection,
        #[command(flatten)]
        input: Input,
    },
}

// What to measure, and by what to differentiate it.
#[derive(Args)]
pub struct Selection {
    /// Report this expression instead of the usual measures; may be repeated
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub of: Vec<String>,
    /// Take derivatives by just these parameters
    #[arg(long, value_name = "a,b", value_delimiter = ',')]
    pub wrt: Vec<String>,
}

impl Selection {
    pub fn parameters(&self) -> Vec<&str> {
        self.wrt.iter().map(|name| name.trim()).filter(|name| !name.is_empty()).collect()
    }
}

// What every command takes.
#[derive(Args)]
pub struct Input {
    /// A model (.scad) or a study (.toml)
    pub file: PathBuf,
    /// Override a variable of the model, as in OpenSCAD; may be repeated
    #[arg(short = 'D', value_name = "NAME=VALUE")]
    pub defines: Vec<String>,
    /// Relative error asked of values and derivatives [default: 1e-9]
    #[arg(long, value_parser = tolerance, allow_hyphen_values = true)]
    pub tol: Option<f64>,
    /// Mass per unit volume, or per unit area in 2D [default: the study's, or 1]
    #[arg(long, value_parser = positive, allow_hyphen_values = true)]
    pub density: Option<f64>,
    /// Round shapes are round (exact), OpenSCAD's polygons (openscad), or polygons only where $fn <= 16 (auto)
    #[arg(long, value_name = "auto|exact|openscad", default_value = "auto")]
    pub facets: Facets,
    /// Make every warning an error
    #[arg(long)]
    pub strict: bool,
    /// Number of threads, which does not change the results [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=MOST_THREADS))]
    pub threads: Option<u16>,
    /// Print JSON instead of tables
    #[arg(long)]
    pub json: bool,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|number: &f64| *number > 0.0 && number.is_finite())
        .ok_or("expected a positive number")
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    positive(text).ok().filter(|&tolerance| tolerance < 1.0).ok_or("expected a number between 0 and 1, such as 1e-6")
}
