//! Second derivatives that the boundary does not tell, from differences of the exact gradient.
//!
//! The design is built again at 1, 2 and 4 steps `h` to either side of a parameter. With `D(h)` the difference quotient of a
//! first derivative on one side, `2 D(h) - D(2h)` is off by a multiple of `h²`. Its gap from the same at twice the step is three
//! times that error, and is stated as the error. The sides are kept apart, so that a kink shows as a disagreement between them.

use crate::design::Part;
use crate::measure::hessian::SecondDerivative;
use crate::measure::integrals::{Integrator, listed};
use crate::measure::{Estimate, Measure, Options, Undefined};

/// The first step, as a share of a parameter's scale, is the cube root of the gradient's relative error, which makes truncation
/// and noise alike. It stays between these, which suit errors of 1e-12 and 1e-8.
const FIRST_STEP: [f64; 2] = [1e-4, 2e-3];
/// The steps that are tried, as shares of the first. The finer ones are for small features, and for a kink nearby.
const STEPS: [f64; 3] = [1.0, 0.03, 1e-3];
/// Quotients have settled if truncation leaves less than this share of their natural size.
const SETTLED: f64 = 1e-6;
/// The most that the gradient's error may leave at a finer step, where it could otherwise grow until it hides a kink.
const NOISIEST: f64 = 1e-4;
/// The sum of the magnitudes of the weights that one side gives to first derivatives, times the step.
const NOISE_GAIN: f64 = 6.0;
/// Gradients are asked for this share of the tolerance, but no less than rounding lets them meet.
const SHARE: f64 = 1e-2;
const FINEST: f64 = 1e-12;
/// The most parameters that are stepped, each of which costs six builds or more.
const MOST_STEPPED: usize = 100;

/// For each measure, its estimate if it has one.
type Reading = Vec<Option<Estimate>>;

/// What differences say of one entry.
#[derive(Clone, Copy)]
enum Finding {
    Found(SecondDerivative),
    /// The two sides have settled on different values.
    Kink,
    /// A finer step may tell.
    Unsettled,
}

/// Judges a first derivative, with its error, at the centre and at 1, 2 and 4 steps to the left and to the right. `natural` is a
/// size beside which the second derivative may be small.
fn judge(centre: [f64; 2], sides: [[[f64; 2]; 3]; 2], (step, is_first): (f64, bool), natural: f64) -> Finding {
    let noise = NOISE_GAIN / step * sides.as_flattened().iter().fold(centre[1], |most, own| most.max(own[1]));
    let [(left, left_gap), (right, right_gap)] = [(sides[0], -step), (sides[1], step)].map(|(slopes, step)| {
        let [one, two, four] = [0, 1, 2].map(|i| (slopes[i][0] - centre[0]) / (step * f64::from(1 << i)));
        let [near, far] = [2.0 * one - two, 2.0 * two - four];
        (near + (near - far) / 3.0, (near - far).abs())
    });
    let (value, gap, split) = (0.5 * (left + right), left_gap.max(right_gap), (left - right).abs());
    let scale = value.abs() + natural;
    if gap > noise + SETTLED * scale || (!is_first && noise > NOISIEST * scale) {
        Finding::Unsettled
    } else if split > 2.0 * (gap + noise) {
        Finding::Kink
    } else {
        Finding::Found(SecondDerivative { value, error: gap + noise + 0.5 * split })
    }
}

struct Differences<'a> {
    part: &'a Part,
    measures: Vec<Measure>,
    options: Options,
    /// For each parameter that derivatives are taken by: its index in the design, and a change of it that counts as large.
    parameters: Vec<(usize, f64)>,
}

impl Differences<'_> {
    fn read(&self, part: Option<&Part>) -> Reading {
        let results = part.and_then(|part| part.measure(&self.measures, &self.options).ok());
        let built = |result: Result<Estimate, Undefined>| Some(result.ok()?.as_built().clone());
        results.map_or_else(|| vec![None; self.measures.len()], |all| all.into_iter().map(built).collect())
    }

    /// For each measure, the derivatives of its gradient by one parameter. Steps get finer while an entry that is wanted has
    /// not settled.
    fn column(&self, centre: &Reading, stepped: usize, is_wanted: impl Fn(usize, usize) -> bool) -> Vec<Vec<Finding>> {
        let ((index, scale), count) = (self.parameters[stepped], self.parameters.len());
        let mut findings = vec![vec![Finding::Unsettled; count]; self.measures.len()];
        let blur = |own: &Estimate| {
            let slope = own.derivatives[stepped];
            slope.error / (slope.right.unwrap_or(0.0).abs() + own.value.abs() / scale)
        };
        let first = centre.iter().flatten().map(blur).fold(1.0, f64::min).cbrt().clamp(FIRST_STEP[0], FIRST_STEP[1]);
        for (round, share) in STEPS.into_iter().enumerate() {
            let all = (0..self.measures.len()).flat_map(|measure| (0..count).map(move |row| (measure, row)));
            let open: Vec<_> = all
                .filter(|&(measure, row)| {
                    is_wanted(measure, row) && matches!(findings[measure][row], Finding::Unsettled)
                })
                .collect();
            if open.is_empty() {
                break;
            }
            // A power of two is added to the value without rounding.
            let step = (share * first * scale).log2().floor().exp2();
            let around = [-step, step]
                .map(|step| [1.0, 2.0, 4.0].map(|times| self.read(self.part.moved(index, times * step).as_ref())));
            for (measure, row) in open {
                let slope = |reading: &Reading| {
                    let own = reading[measure].as_ref()?.derivatives[row];
                    Some([own.smooth()?, own.error + f64::EPSILON * own.smooth()?.abs()])
                };
                let side = |[one, two, four]: &[Reading; 3]| Some([slope(one)?, slope(two)?, slope(four)?]);
                if let (Some(estimate), Some(middle), Some(left), Some(right)) =
                    (&centre[measure], slope(centre), side(&around[0]), side(&around[1]))
                {
                    let natural = (middle[0].abs() + estimate.value.abs() / self.parameters[row].1) / scale;
                    findings[measure][row] = judge(middle, [left, right], (step, round == 0), natural);
                }
            }
        }
        findings
    }
}

/// The entry that the findings of its one or two columns agree on.
fn agreed(findings: impl Iterator<Item = Finding>) -> Option<SecondDerivative> {
    let found = findings.map(|own| if let Finding::Found(entry) = own { Some(entry) } else { None });
    let found: Vec<SecondDerivative> = found.collect::<Option<_>>()?;
    let best = *found.iter().min_by(|a, b| a.error.total_cmp(&b.error))?;
    found.iter().all(|own| (own.value - best.value).abs() <= own.error + best.error).then_some(best)
}

impl Estimate {
    /// Whether a second derivative is missing, though no kink is known.
    fn lacks(&self, [b, c]: [usize; 2]) -> bool {
        self.hessian.as_ref().is_some_and(|hessian| {
            let is_smooth = |own: usize| self.derivatives[own].smooth().is_some() && !hessian.is_kinked[own];
            !hessian.entries[b * self.names.len() + c].value.is_finite() && is_smooth(b) && is_smooth(c)
        })
    }

    /// Whether a parameter has to be stepped. Where one lacks its own second derivative, its steps give its whole row.
    fn needs_steps(&self, b: usize) -> bool {
        self.lacks([b, b]) || (0..self.names.len()).any(|c| self.lacks([b, c]) && !self.lacks([c, c]))
    }

    /// Takes what it lacks from the columns of the parameters that were stepped, and says so.
    fn adopt(&mut self, columns: &[Option<&[Finding]>]) {
        let (Some(mut hessian), count) = (self.hessian.clone(), self.names.len()) else { return };
        let entry = |b: usize, c: usize| {
            let own = [(b, c), (c, b)].into_iter().filter(|&(stepped, _)| self.needs_steps(stepped));
            agreed(own.filter_map(|(stepped, row)| Some(columns[stepped]?[row])))
        };
        let is_whole: Vec<bool> = (0..count).map(|b| !self.lacks([b, b]) || entry(b, b).is_some()).collect();
        let mut is_approximated = vec![false; count];
        for (b, c) in (0..count).flat_map(|b| (0..count).map(move |c| (b, c))) {
            if let Some(found) = (self.lacks([b, c]) && is_whole[b] && is_whole[c]).then(|| entry(b, c)).flatten() {
                hessian.entries[b * count + c] = found;
                is_approximated[b] |= self.needs_steps(b);
            }
        }
        let names: Vec<&str> = (0..count).filter(|&b| is_approximated[b]).map(|b| self.names[b].as_str()).collect();
        if !names.is_empty() {
            let names = listed(&names);
            self.warnings
                .push(format!("some second derivatives by {names} are approximated by differences of the gradient"));
            self.set_hessian(hessian);
        }
    }
}

impl Integrator<'_> {
    /// For each parameter, its index in the design, and the lesser of its magnitude and what moves a face by the part's size.
    fn scales(&self) -> Vec<(usize, f64)> {
        let mut scales = vec![(0, 0.0); self.names.len()];
        for (index, rank) in self.ranks.iter().enumerate().filter_map(|(index, rank)| Some((index, (*rank)?))) {
            let (value, reach) =
                (self.part.parameters[index].value.abs(), self.part.scene.size / self.motions.top_speed(rank));
            // A length that is nearly zero may well be a position, whose magnitude means nothing.
            let scale = if reach.is_normal() { reach.min(value.max(1.0)) } else { value };
            scales[rank] = (index, if scale.is_normal() { scale } else { 1.0 });
        }
        scales
    }

    /// Approximates the second derivatives that the results of measuring `part` lack.
    pub(in crate::measure) fn fill_hessians(
        &self,
        part: &Part,
        (measures, options): (&[Measure], &Options),
        results: &mut [Result<Estimate, Undefined>],
    ) {
        let count = self.names.len();
        let (measures, mut estimates): (Vec<Measure>, Vec<&mut Estimate>) = (measures.iter().zip(results))
            .filter_map(|(measure, result)| Some((measure, result.as_mut().ok()?)))
            .filter(|(_, estimate)| (0..count).any(|b| estimate.needs_steps(b)))
            .map(|(measure, estimate)| (measure.clone(), estimate))
            .unzip();
        let is_stepped: Vec<bool> = (0..count).map(|b| estimates.iter().any(|own| own.needs_steps(b))).collect();
        if estimates.is_empty() || is_stepped.iter().filter(|&&own| own).count() > MOST_STEPPED {
            return;
        }
        let tolerance = (SHARE * options.tolerance).max(FINEST);
        let options = Options { tolerance, heading: None, hessian: false, ..options.clone() };
        let differences = Differences { part, measures, options, parameters: self.scales() };
        let centre = differences.read(Some(part));
        let column = |b: usize| differences.column(&centre, b, |measure, row| estimates[measure].lacks([row, b]));
        let columns: Vec<_> = (0..count).map(|b| is_stepped[b].then(|| column(b))).collect();
        for (measure, estimate) in estimates.iter_mut().enumerate() {
            estimate.adopt(&columns.iter().map(|own| Some(&own.as_ref()?[measure][..])).collect::<Vec<_>>());
        }
    }
}
