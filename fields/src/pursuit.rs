//! One goal's progress from grid to grid: its errors, and whether it wants a finer grid.

use crate::corners::FINE;
use crate::exposure::Exposure;
use crate::goal::{Answer, Solutions};
use crate::history::{History, Record};
use crate::sensitivity::Slope;
use crate::singular::Singular;
use crate::space::Space;
use crate::{Note, Outcome, Rate, Settings, Vec3};

/// The tolerance is on values, but a derivative aims at this many times it, in 2D, and in 3D or for stress.
const SLOPE_ALLOWANCES: [f64; 2] = [1.5, 3.0];
/// The most rounds that are spent on derivatives alone, in 2D and in 3D.
const EXTRA_ROUNDS: [usize; 2] = [2, 0];
/// None is, on a grid with more equations than this.
const MOST_FOR_EXTRA: usize = 20_000;
/// Refinement is given up if the equations have grown by this factor, from more than the second number, without halving the error.
const STUCK: [usize; 2] = [6, 3000];
/// In 3D, where a round is dear, a value whose error has a known sign is moved by this share of it. What is left still covers the whole
/// of that side, and a fifth as much of the other.
const SHIFT: f64 = 0.4;
/// A hole among coarse cells can show more than its exposure, so this multiple of that is reported.
const EXPOSURE_MARGIN: f64 = 2.0;
/// The error of a peak that has no limit is given as this share of it, which leaves one digit to show.
const UNBOUNDED: f64 = 0.9;
/// Derivatives are taken once the value is within this many tolerances, in 2D and in 3D.
const NEARLY: [f64; 2] = [300.0, 8.0];
/// The errors of a value and of a derivative on a given grid, as shares of their scales, in 2D and in 3D.
const NOISE: [[f64; 2]; 2] = [[2e-11, 1e-6], [3e-10, 3e-6]];
/// The boundary's patches are not quite the true faces. This is the error that they give a value, in 2D and in 3D, as a share of its
/// scale. A sphere shows a tenth of it.
const OF_PATCHES: [f64; 2] = [5e-9, 5e-7];
/// Below this share of its scale, the change in a derivative from grid to grid says little, so its error is at least the tolerance.
const FINEST_SLOPE: f64 = 2e-5;
/// A peak at a corner has no limit if it grows by this factor with each of so many halvings of its cell.
const GROWTH: (f64, u8) = (1.04, 3);

/// What a goal lacks.
pub(crate) struct Want {
    /// Each leaf's share in that.
    pub shares: Vec<f64>,
    /// The factor by which its error is to fall.
    pub excess: f64,
}

pub(crate) struct Pursuit {
    history: History,
    /// The level of the cell at the peak of stress, with the peak's place and height, on each grid.
    peaks: Vec<(u8, Vec3, f64)>,
    extra_rounds: usize,
}

impl Pursuit {
    pub fn new(dimension: usize) -> Self {
        Self { history: History::new(dimension), peaks: Vec::new(), extra_rounds: EXTRA_ROUNDS[dimension - 2] }
    }

    /// The place of a peak that keeps growing at a corner.
    fn unbounded(&mut self, space: &Space<'_>, answer: &Answer<'_>, singular: &Singular) -> Option<Vec3> {
        let (peak, _) = answer.peak?;
        let leaf = &space.grid.leaves[peak.leaf];
        self.peaks.push((leaf.cell.level, peak.point, peak.stress));
        let is_earlier = |own: &&(u8, Vec3, f64)| {
            own.0 + GROWTH.1 <= leaf.cell.level && (own.1 - peak.point).norm() <= 2.0 * space.grid.size(own.0)
        };
        let (level, _, stress) = self.peaks.iter().rev().find(is_earlier)?;
        let is_growing = peak.stress > stress * GROWTH.0.powi(i32::from(leaf.cell.level - level));
        let distance = |point: &Vec3| (point - peak.point).amax();
        let corner = singular.points.iter().map(|own| own.1).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        (is_growing && distance(&corner) <= 1.5 * leaf.size && leaf.size < FINE * space.selection.knife.size)
            .then_some(corner)
    }

    /// The outcome so far, and what it lacks, if a finer grid would help it.
    pub fn judge<'a>(
        &mut self,
        space: &Space<'_>,
        (solutions, answer, singular): (&Solutions<'a>, &Answer<'a>, &Singular),
        settings: &Settings<'_>,
        is_last: bool,
    ) -> (Outcome, Option<Want>) {
        let (selection, is_given, is_stress) = (space.selection, settings.cell.is_some(), answer.peak.is_some());
        let (tolerance, kind) =
            (if is_stress { settings.stress_tolerance } else { settings.tolerance }, selection.tables.dimension - 2);
        let ([noise, slope_noise], allowed) = (NOISE[kind], tolerance * answer.scale);
        let (noise, least_slope) =
            if is_given { (noise, 0.0) } else { (OF_PATCHES[kind], tolerance.min(FINEST_SLOPE)) };
        let slope_tolerance = tolerance * SLOPE_ALLOWANCES[kind.max(is_stress.into())];
        let (sum, size) = (answer.errors.iter().sum(), space.size());
        self.history.records.push(Record { value: answer.value, scale: answer.scale, sum, size, slopes: None });
        let unbounded = self.unbounded(space, answer, singular);
        let lean = if kind == 1 && !is_given { answer.lean() } else { 0.0 };
        let shift = SHIFT * lean * self.history.least_error().min(0.1 * answer.scale);
        let (of_grid, rounding) = (self.history.value_error() - shift.abs(), answer.rounding());
        let error =
            if unbounded.is_some() { UNBOUNDED * answer.value } else { of_grid + rounding + noise * answer.scale };
        // A finer grid only adds to the rounding.
        let is_rounded = rounding > 0.5 * allowed && rounding > 0.3 * self.history.least_error();
        let is_stuck = self
            .history
            .records
            .iter()
            .any(|own| STUCK[0] * own.size < size && own.size > STUCK[1] && own.sum < 2.0 * sum);
        let is_last = is_last || is_rounded || is_stuck;
        let slope_noise = slope_noise + 4.0 * rounding / answer.scale.max(f64::MIN_POSITIVE);
        let is_near =
            is_given || is_last || unbounded.is_some() || self.history.least_error() <= NEARLY[kind] * allowed;
        let mut slopes = is_near.then(|| solutions.slopes(answer));
        self.history.records.last_mut().into_iter().for_each(|record| record.slopes.clone_from(&slopes));
        slopes.iter_mut().filter(|_| lean != 0.0).for_each(|slopes| self.history.extrapolate(slopes));

        let exposure = Exposure::new(space, singular, &answer.errors, is_stress);
        let (mut excesses, mut exposed) = (Vec::new(), 0.0f64);
        let rate = |(parameter, Slope { sides, scale }): (usize, Slope)| {
            let natural = answer.scale * selection.speeds[parameter] / selection.knife.size;
            // Terms beyond those of a wall that thickens are only those of penalties that cancel.
            let scale = scale
                .min(natural * selection.knife.size * selection.area / (2.0 * selection.volume))
                .max(natural)
                .max(sides[0].abs())
                .max(sides[1].abs());
            let of_grid = || self.history.slope_error(parameter, scale).max(exposure.parameters[parameter]);
            let error = if unbounded.is_some() { scale } else { of_grid() + slope_noise * scale };
            exposed = exposed.max(exposure.parameters[parameter] / (slope_tolerance * scale));
            excesses.extend((scale > 0.0).then(|| (error / (slope_tolerance * scale)).powi(2)));
            let error = error.max(EXPOSURE_MARGIN * exposure.parameters[parameter]).max(least_slope * scale);
            Rate { sides, error: error + answer.bias * scale }
        };
        let rates: Vec<Rate> = slopes.into_iter().flatten().enumerate().map(rate).collect();
        let tie =
            answer.peak.and_then(|(peak, rival)| Some(Note::Tie([peak.point, rival?]))).filter(|_| !rates.is_empty());
        let rounded = (is_rounded && error > allowed).then_some(Note::Rounding);
        let notes = space
            .loose
            .iter()
            .copied()
            .map(Note::Loose)
            .chain(unbounded.map(Note::Unbounded).or(rounded).or(tie))
            .collect();

        let within_tolerance = is_given || error <= allowed;
        let is_extra = within_tolerance
            && !is_stress
            && excesses.iter().sum::<f64>() > excesses.len() as f64
            && self.extra_rounds > 0
            && space.size() < MOST_FOR_EXTRA;
        self.extra_rounds -= usize::from(is_extra);
        let want = (!is_given && !is_rounded && !is_stuck && unbounded.is_none() && (!within_tolerance || is_extra))
            .then(|| {
                let [per_error, per_exposure] =
                    [&answer.errors, &exposure.leaves].map(|all| 1.0 / all.iter().sum::<f64>().max(f64::MIN_POSITIVE));
                let share = |(error, exposure): (&f64, &f64)| {
                    error * per_error + f64::from(exposed > 1.0) * exposure * per_exposure
                };
                let margin = if selection.boundary.parameters > 0 && !is_stress {
                    3.0 * tolerance / slope_tolerance
                } else {
                    1.0
                };
                Want {
                    shares: answer.errors.iter().zip(&exposure.leaves).map(share).collect(),
                    excess: margin * self.history.least_error() / allowed,
                }
            });
        (Outcome { value: answer.value + shift, error, rates, within_tolerance, notes }, want)
    }
}
