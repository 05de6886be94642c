//! Long vectors and grids among a search's variables, which are summarised rather than listed.

use std::collections::HashMap;

use crate::optimize::Bound;
use crate::study::{FinalVariable, Optimum};

use super::table::{Table, number};

/// The most elements of one vector that get a row each: the points of a short spline, and about a screenful.
const LONGEST_LISTED: usize = 24;
const DIGITS: usize = 7;

/// The variables by their positions: those to list, and the long vectors with their names.
pub struct Grouped<'a> {
    pub listed: Vec<usize>,
    long: Vec<(&'a str, Vec<usize>)>,
}

impl<'a> Grouped<'a> {
    pub fn new(names: impl Iterator<Item = &'a str>) -> Self {
        let mut vectors: HashMap<&str, Vec<usize>> = HashMap::new();
        for (index, name) in names.enumerate() {
            vectors.entry(name.split_once('[').map_or(name, |(vector, _)| vector)).or_default().push(index);
        }
        let (mut long, short): (Vec<_>, Vec<_>) = vectors.into_iter().partition(|(_, own)| own.len() > LONGEST_LISTED);
        let mut listed: Vec<usize> = short.into_iter().flat_map(|(_, own)| own).collect();
        listed.sort_unstable();
        long.sort_by_key(|(_, own)| own[0]);
        Self { listed, long }
    }

    pub fn of(optimum: &'a Optimum) -> Self {
        Self::new(optimum.variables.iter().map(|variable| variable.name.as_str()))
    }

    /// Appends a row for each long vector, if there is any.
    pub fn summarize(&self, optimum: &Optimum, text: &mut String) {
        let mut table =
            Table::new("<", ["vector", "elements", "least", "greatest", "largest change", "on lower", "on upper"]);
        for (name, indices) in &self.long {
            let elements = || indices.iter().map(|&index| &optimum.variables[index]);
            let values = || elements().map(|element: &FinalVariable| element.value);
            let starts =
                optimum.history.first().into_iter().flat_map(|start| indices.iter().map(|&index| start.x[index]));
            let change = values().zip(starts).map(|(value, start)| (value - start).abs()).fold(0.0, f64::max);
            let sizes = [values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max), change];
            let resting =
                [Bound::Lower, Bound::Upper].map(|end| elements().filter(|own| own.active == Some(end)).count());
            let cells =
                sizes.map(|size| number(size, DIGITS)).into_iter().chain(resting.map(|count| count.to_string()));
            table.row([(*name).to_owned(), indices.len().to_string()].into_iter().chain(cells));
        }
        if !table.is_empty() {
            table.write(text);
            *text += "For every element, use --json or --write.\n";
        }
    }
}
