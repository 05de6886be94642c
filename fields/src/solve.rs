//! Solves on one grid after another, until every goal and its derivatives meet the tolerance.

use rustc_hash::FxHashMap;

use crate::basis::Basis;
use crate::exposure::Exposure;
use crate::field::Field;
use crate::goal::{Answer, Care, Solutions};
use crate::grid::{Cell, Grid};
use crate::history::{History, Record};
use crate::selection::Selection;
use crate::space::Space;
use crate::stress::von_mises;
use crate::{Boundary, Error, Goal, Problem, Spot, Vec3};

/// The grid starts these shares of a cell below the solid, so that no face of a usual part lies in one of its planes.
const MARGINS: [f64; 3] = [0.011_7, 0.014_3, 0.016_9];
/// The fewest cells along the solid, and about the most on its boundary, that refinement starts from.
const FEWEST_CELLS: f64 = 6.0;
const MOST_CUT_CELLS: f64 = 3000.0;
/// Each round refines the leaves that cause this share of the error.
const BULK: f64 = 0.85;
/// No cell is made smaller than this share of the solid, where the error of the boundary's patches would show.
const FINEST: f64 = 2e-6;
/// A round that was not expected to pass the limit on memory may do so by this factor.
const OVERSHOOT: f64 = 2.0;
const MOST_ROUNDS: usize = 40;
/// A derivative's tolerance is this many times a value's.
const SLOPE_ALLOWANCE: f64 = 3.0;
/// Derivatives are taken once the value is within this many tolerances.
const NEARLY: f64 = 12.0;
/// The errors of a value and of a derivative on a given grid, as shares of their scales, in 2D and in 3D.
const NOISE: [[f64; 2]; 2] = [[1e-9, 1e-6], [1e-8, 3e-6]];
/// The bytes that a cell takes at least, in 2D and in 3D.
const CELL_BYTES: [f64; 2] = [3e3, 3e4];
/// A peak at a corner has no limit if it grows by this factor with each of so many halvings of its cell.
const GROWTH: (f64, u8) = (1.04, 3);

/// How to solve.
#[derive(Clone, Copy, Debug)]
pub struct Settings<'a> {
    /// The error that is asked for, relative to each goal.
    pub tolerance: f64,
    /// The same for stresses.
    pub stress_tolerance: f64,
    /// The side of the cells of a uniform grid that stands still. With none, the grid is refined.
    pub cell: Option<f64>,
    /// The most memory that the equations may take.
    pub most_bytes: f64,
    /// A direction of the parameters, which chooses among the sides of a kink.
    pub heading: Option<&'a [f64]>,
}

/// The derivative by one parameter.
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    /// On the left and on the right. It is NaN where there is none.
    pub sides: [f64; 2],
    /// An estimate of the error.
    pub error: f64,
}

/// Something that the user should know of a result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Note {
    /// The piece at this point is neither held nor loaded, and was left out.
    Loose(Vec3),
    /// The stress at this corner grows without limit.
    Unbounded(Vec3),
    /// The stress is as high at the second point as at the first, whose derivatives are given.
    Tie([Vec3; 2]),
    /// A step of a parameter takes a face out of the box of a condition.
    Escape {
        /// The parameter.
        parameter: usize,
        /// The condition.
        condition: usize,
    },
    /// A finer grid would pass the limit on memory.
    OutOfMemory,
}

/// One goal's result. On a given grid, its errors leave out that of the grid.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Its value.
    pub value: f64,
    /// An estimate of the value's error.
    pub error: f64,
    /// Its derivative by each parameter.
    pub rates: Vec<Rate>,
    /// Whether all of those met the tolerance.
    pub within_tolerance: bool,
    /// What the user should know.
    pub notes: Vec<Note>,
}

/// A field at a point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// The displacement. A temperature is its first component.
    pub value: Vec3,
    /// The von Mises stress.
    pub stress: f64,
}

/// The results, and the fields that gave them.
pub struct Solution {
    /// One for each goal.
    pub outcomes: Vec<Outcome>,
    /// The number of equations on the last grid.
    pub unknowns: usize,
    problem: Problem,
    grid: Grid,
    basis: Basis,
    fields: Vec<Field>,
}

impl Solution {
    /// The reading at a point of each case that a goal named, in order, and then of each mode.
    pub fn read(&self, spot @ (_, point): Spot) -> Option<Vec<Reading>> {
        let number = self.grid.leaf_at(spot)?;
        let leaf = &self.grid.leaves[number];
        let states =
            self.fields.iter().map(|field| field.on(self.grid.knife.tables, &self.basis, (number, leaf)).state(&point));
        let law = self.problem.law(leaf);
        Some(states.map(|own| Reading { value: own.value, stress: von_mises(law, &own.gradient).0 }).collect())
    }
}

impl Selection<'_> {
    /// A given grid is fixed in space. Any other fits the solid, with cells about as large as its walls are thick.
    fn first_grid(&self, settings: &Settings<'_>) -> Result<Grid, Error> {
        let (dimension, longest) = (self.tables.dimension, (self.bounds[1] - self.bounds[0]).max());
        let finest = (self.area / MOST_CUT_CELLS).powf(1.0 / (dimension - 1) as f64);
        let count = (longest / (2.0 * self.volume / self.area).max(finest)).ceil().max(FEWEST_CELLS);
        let spacing = settings.cell.unwrap_or(longest / (count - 2.5 * MARGINS[2]));
        let cells = (self.volume / spacing).max(0.5 * self.area) / spacing.powi(dimension as i32 - 1);
        let in_box: f64 = (self.bounds[1] - self.bounds[0]).iter().map(|length| 1.0 + length / spacing).product();
        let bytes = cells * CELL_BYTES[dimension - 2] + in_box;
        if bytes > settings.most_bytes {
            return Err(Error::TooLarge(bytes));
        }
        let start = |axis: usize| {
            if settings.cell.is_some() {
                (self.bounds[0][axis] / spacing).floor() * spacing
            } else {
                self.bounds[0][axis]
            }
        };
        let origin =
            Vec3::from_fn(|axis, _| if axis < dimension { start(axis) - MARGINS[axis] * spacing } else { 0.0 });
        Ok(Grid::new(self, origin, spacing))
    }
}

/// One goal's progress.
#[derive(Default)]
struct Pursuit {
    history: History,
    /// The level of the cell at the peak of stress, with the peak's place and height, on each grid.
    peaks: Vec<(u8, Vec3, f64)>,
}

impl Pursuit {
    /// The place of a peak that keeps growing at a corner.
    fn unbounded(&mut self, space: &Space<'_>, answer: &Answer<'_>) -> Option<Vec3> {
        let (peak, _) = answer.peak?;
        let leaf = &space.grid.leaves[peak.leaf];
        self.peaks.push((leaf.cell.level, peak.point, peak.stress));
        let is_earlier = |own: &&(u8, Vec3, f64)| {
            own.0 + GROWTH.1 <= leaf.cell.level && (own.1 - peak.point).norm() <= 2.0 * space.grid.size(own.0)
        };
        let (level, _, stress) = self.peaks.iter().rev().find(is_earlier)?;
        let is_growing = peak.stress > stress * GROWTH.0.powi(i32::from(leaf.cell.level - level));
        let mut around = space
            .grid
            .leaves
            .iter()
            .filter(|own| (own.corner - peak.point).amax() <= 2.5 * leaf.size)
            .flat_map(|own| &own.pieces);
        let first = around.next().map(|piece| piece.conditions);
        let is_corner = space.rim_near(&peak.point, 1.5 * leaf.size).is_some()
            || around.any(|piece| Some(piece.conditions) != first);
        (is_growing && is_corner && leaf.size < 0.01 * space.selection.knife.size).then_some(peak.point)
    }

    /// The outcome so far, and each leaf's share in what it lacks, if a finer grid would help it.
    fn judge<'a>(
        &mut self,
        space: &Space<'_>,
        (solutions, answer): (&Solutions<'a>, &Answer<'a>),
        settings: &Settings<'_>,
        is_last: bool,
    ) -> (Outcome, Option<Vec<f64>>) {
        let tolerance = if answer.peak.is_some() { settings.stress_tolerance } else { settings.tolerance };
        let (selection, is_given, allowed) = (space.selection, settings.cell.is_some(), tolerance * answer.scale);
        let [noise, slope_noise] = NOISE[selection.tables.dimension - 2];
        let record = Record { value: answer.value, scale: answer.scale, sum: answer.errors.iter().sum(), slopes: None };
        self.history.0.push(record);
        let unbounded = self.unbounded(space, answer);
        let error = if unbounded.is_some() { answer.value } else { self.history.value_error() + noise * answer.scale };
        let is_near =
            is_given || is_last || unbounded.is_some() || error.min(self.history.last().sum) <= NEARLY * allowed;
        let slopes = is_near.then(|| solutions.slopes(answer));
        self.history.0.last_mut().into_iter().for_each(|record| record.slopes.clone_from(&slopes));
        let (mut within_tolerance, exposure, mut exposed) =
            (is_given || error <= allowed, Exposure::new(space, &answer.errors), 0.0f64);
        let rate = |(parameter, slope): (usize, crate::sensitivity::Slope)| {
            let scale = slope.scale.max(answer.scale * selection.speeds[parameter] / selection.knife.size);
            let error = if unbounded.is_some() {
                scale
            } else {
                self.history.slope_error(parameter, scale).max(exposure.parameters[parameter]) + slope_noise * scale
            };
            exposed = exposed.max(exposure.parameters[parameter] / (SLOPE_ALLOWANCE * tolerance * scale));
            within_tolerance &= is_given || error <= SLOPE_ALLOWANCE * tolerance * scale;
            Rate { sides: slope.sides, error }
        };
        let rates: Vec<Rate> = slopes.into_iter().flatten().enumerate().map(rate).collect();
        let tie =
            answer.peak.and_then(|(peak, rival)| Some(Note::Tie([peak.point, rival?]))).filter(|_| !rates.is_empty());
        let notes =
            space.loose.iter().copied().map(Note::Loose).chain(unbounded.map(Note::Unbounded).or(tie)).collect();
        let [per_error, per_exposure] =
            [&answer.errors, &exposure.leaves].map(|all| 1.0 / all.iter().sum::<f64>().max(f64::MIN_POSITIVE));
        let share =
            |(error, exposure): (&f64, &f64)| error * per_error + f64::from(exposed > 1.0) * exposure * per_exposure;
        let shares = (!within_tolerance && unbounded.is_none())
            .then(|| answer.errors.iter().zip(&exposure.leaves).map(share).collect());
        (Outcome { value: answer.value, error, rates, within_tolerance, notes }, shares)
    }
}

/// The cells to divide, given each leaf's share of the error. A B-spline needs a block of them, so each leaf brings those around
/// its worst corner.
fn marked(grid: &Grid, shares: &[f64]) -> Vec<Cell> {
    let (tables, mut at_corners) = (grid.knife.tables, FxHashMap::<Cell, f64>::default());
    for (leaf, share) in grid.leaves.iter().zip(shares) {
        tables.block(2).for_each(|offset| *at_corners.entry(leaf.cell.plus(offset)).or_default() += share);
    }
    let mut order: Vec<usize> =
        (0..shares.len()).filter(|&own| grid.leaves[own].size > FINEST * grid.knife.size).collect();
    order.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    let (mut left, mut cells) = (BULK * shares.iter().sum::<f64>(), std::collections::BTreeSet::new());
    if order.iter().map(|&own| shares[own]).sum::<f64>() < 0.5 * left {
        return Vec::new();
    }
    for number in order {
        let own = grid.leaves[number].cell;
        if left > 0.0 && !cells.contains(&own) {
            let corners = tables.block(2).map(|offset| own.plus(offset));
            let worst = corners.max_by(|a, b| at_corners[a].total_cmp(&at_corners[b])).unwrap_or(own);
            cells.extend(tables.block(2).map(|offset| worst.minus(offset)));
        }
        left -= shares[number];
    }
    cells.into_iter().collect()
}

/// Finds some goals, with their derivatives by the boundary's parameters.
pub fn solve(
    problem: &Problem,
    boundary: &Boundary,
    goals: &[Goal],
    settings: &Settings<'_>,
) -> Result<Solution, Error> {
    let selection = Selection::new(problem, boundary)?;
    let (mut grid, is_adaptive) = (selection.first_grid(settings)?, settings.cell.is_none());
    let care = Care {
        is_adaptive,
        blur: if is_adaptive { 0.5 * settings.tolerance } else { 1e-8 },
        heading: settings.heading,
    };
    let mut pursuits: Vec<Pursuit> = goals.iter().map(|_| Pursuit::default()).collect();
    for round in 1.. {
        let space = Space::new(
            &selection,
            &grid,
            settings.most_bytes * if round == 1 { 1.0 } else { OVERSHOOT },
            settings.most_bytes,
        )?;
        // A round seldom makes the equations four times as large.
        let is_full = 4.0 * space.bytes() > settings.most_bytes;
        let is_last = is_full || round == MOST_ROUNDS;
        let (solutions, mut shares, mut outcomes) =
            (Solutions::new(&space, goals, care), vec![0.0; grid.leaves.len()], Vec::new());
        let answers = goals.iter().map(|&goal| solutions.answer(goal)).collect::<Result<Vec<_>, _>>()?;
        if space.inverse.has_stalled() {
            return Err(Error::Stalled);
        }
        for (pursuit, answer) in pursuits.iter_mut().zip(&answers) {
            let (mut outcome, own) = pursuit.judge(&space, (&solutions, answer), settings, is_last);
            outcome.notes.extend((own.is_some() && is_full).then_some(Note::OutOfMemory));
            shares.iter_mut().zip(own.into_iter().flatten()).for_each(|(share, own)| *share += own);
            outcomes.push(outcome);
        }
        let cells = if is_last { Vec::new() } else { marked(&grid, &shares) };
        if !cells.is_empty() {
            drop((answers, solutions));
            drop(space);
            grid.refine(&cells);
            continue;
        }
        for (outcome, answer) in
            outcomes.iter_mut().zip(&answers).filter(|(own, _)| own.rates.len() < boundary.parameters)
        {
            outcome.rates =
                solutions.slopes(answer).iter().map(|own| Rate { sides: own.sides, error: own.scale }).collect();
        }
        for [parameter, side, condition] in selection.escapes() {
            for outcome in &mut outcomes {
                outcome.rates[parameter].sides[side] = f64::NAN;
                outcome.notes.push(Note::Escape { parameter, condition });
            }
        }
        let fields =
            solutions.cases.values().map(|own| &own.0).chain(&solutions.modes).map(|own| own.field.clone()).collect();
        drop((answers, solutions));
        let (unknowns, basis) = (space.size(), space.basis);
        return Ok(Solution { outcomes, unknowns, problem: problem.clone(), grid, basis, fields });
    }
    unreachable!("the last round returns")
}
