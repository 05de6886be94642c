//! Adaptive integration of many functions at once.
//!
//! The first function is always the measure (length, area) itself. Every other has a *unit*, its natural size per unit of
//! measure, so that a function that vanishes but for rounding does not ask for endless refinement.

use std::cell::Cell;
use std::collections::VecDeque;

use shapegrad_primitives::Vec3;

use super::rules::Nested;

/// The most intervals that one integral is cut into. A kink takes about 30 and a logarithmic end about 60.
const MOST_INTERVALS: usize = 160;
/// The share of its range below which an interval is not cut, because its points would be mostly rounding.
const FINEST: f64 = 1e-11;

/// How closely to integrate.
#[derive(Clone, Copy)]
pub(crate) struct Demand<'a> {
    /// Relative to the integral of a function's size, plus its unit times the measure.
    pub tolerance: f64,
    pub units: &'a [f64],
    /// The measure that rounding leaves uncertain.
    pub floor: f64,
    /// How many more intervals may be added, shared by all the integrals nested in one another.
    pub budget: &'a Cell<usize>,
    /// Whether a function may have a kink or a jump at a place that is not known.
    pub is_wary: bool,
    /// What is known of such places.
    pub switches: Option<Switches<'a>>,
}

/// The error in the values of some functions: a share of each one's size, plus a share of its unit times the measure.
#[derive(Clone, Copy, Default)]
pub(crate) struct Blur {
    pub of_size: f64,
    pub of_unit: f64,
}

/// Fills a list with numbers that change sign where an integrand has a crease or a jump.
pub(crate) type Switches<'a> = &'a dyn Fn(&Vec3, &mut Vec<f64>);

/// Integrals with their errors. One value can be reused without allocating again.
#[derive(Clone, Default)]
pub(crate) struct Tally {
    pub values: Vec<f64>,
    pub errors: Vec<f64>,
    /// The integrals of the functions' sizes.
    pub sizes: Vec<f64>,
    /// The intervals that the last adaptive integral settled on.
    pub intervals: Vec<[f64; 2]>,
    /// The functions at a point; then, over an interval, the fine rule, its three checks, sizes, and inner errors.
    work: [Vec<f64>; 7],
    scales: Vec<f64>,
    queue: VecDeque<[f64; 2]>,
}

fn reset(list: &mut Vec<f64>, length: usize) {
    list.clear();
    list.resize(length, 0.0);
}

impl Tally {
    pub fn clear(&mut self, length: usize) {
        [&mut self.values, &mut self.errors, &mut self.sizes].into_iter().for_each(|list| reset(list, length));
    }

    /// The greatest error, relative to what [`Demand::tolerance`] is relative to.
    pub fn relative_error(&self, units: &[f64]) -> Blur {
        let relative = |i: usize| self.errors[i] / (self.sizes[i] + units[i] * self.sizes[0]);
        let worst = (0..units.len()).map(relative).fold(0.0, f64::max);
        Blur { of_size: worst, of_unit: worst }
    }

    /// Integrates over `range`, cut into `parts` to begin with. `functions` adds its values at a point to a slice of
    /// zeros, and returns their error. A function that is NaN is carried along but not refined.
    pub fn integrate(
        &mut self,
        rule: &Nested,
        range: [f64; 2],
        parts: usize,
        demand: Demand<'_>,
        mut functions: impl FnMut(f64, &mut [f64]) -> Blur,
    ) {
        let (count, length) = (demand.units.len(), range[1] - range[0]);
        self.clear(count);
        reset(&mut self.scales, count);
        self.queue
            .extend((0..parts).map(|part| [part, part + 1].map(|end| range[0] + length * end as f64 / parts as f64)));
        self.intervals.clear();
        while let Some([low, high]) = self.queue.pop_front() {
            self.work.iter_mut().for_each(|list| reset(list, count));
            let [point, fine, excess, at_low, at_high, sizes, inner] =
                self.work.each_mut().map(|list| &mut list[..count]);
            for [t, weight, check, low_check, high_check] in rule.points([low, high], demand.is_wary) {
                point.fill(0.0);
                let error = functions(t, point);
                for i in 0..count {
                    fine[i] += weight * point[i];
                    excess[i] += check * point[i];
                    sizes[i] += weight * point[i].abs();
                }
                for i in (0..count).filter(|_| demand.is_wary) {
                    at_low[i] += low_check * point[i];
                    at_high[i] += high_check * point[i];
                }
                if error.of_size > 0.0 {
                    (0..count).for_each(|i| {
                        inner[i] +=
                            weight * (error.of_size * point[i].abs() + error.of_unit * demand.units[i] * point[0].abs())
                    });
                }
            }
            // A function need not be finite at the very end.
            let ends =
                |i: usize| [at_low[i], at_high[i]].into_iter().filter(|end| end.is_finite()).map(f64::abs).sum::<f64>();
            (0..count).filter(|_| demand.is_wary).for_each(|i| excess[i] = 8.0 * excess[i].abs() + ends(i));
            // An interval gets the square root of its share of the allowance, which lets a singular end converge.
            let (share, mut is_met) = ((high - low) / length, true);
            for i in 0..count {
                self.scales[i] = self.scales[i].max(sizes[i] + demand.units[i] * sizes[0]);
                let allowed = share.sqrt() * (demand.tolerance * self.scales[i] + demand.floor * demand.units[i]);
                is_met &= excess[i].abs().partial_cmp(&(allowed + inner[i] + 8.0 * f64::EPSILON * sizes[i]))
                    != Some(std::cmp::Ordering::Greater);
            }
            if !is_met
                && share > FINEST
                && self.intervals.len() + self.queue.len() < MOST_INTERVALS
                && demand.budget.get() > 0
            {
                demand.budget.set(demand.budget.get() - 1);
                self.queue.extend([[low, 0.5 * (low + high)], [0.5 * (low + high), high]]);
                continue;
            }
            self.intervals.push([low, high]);
            for i in 0..count {
                self.values[i] += fine[i];
                // Where refinement gave up, the two rules are no longer a fine and a coarse one.
                self.errors[i] += excess[i].abs() * if is_met { 1.0 } else { 16.0 } + inner[i];
                self.sizes[i] += sizes[i];
            }
        }
    }
}
