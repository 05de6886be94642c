//! Every zero of a piecewise smooth function on an interval, to within a given noise.
//!
//! The function is interpolated at Chebyshev points. The size of the coefficients bounds it, its slope and its curvature,
//! which proves most stretches free of zeros or holding exactly one; the rest is sampled again, closer up. So a narrow
//! dip is found from the function's shape, not by the luck of a sample.
//!
//! Degenerate input is the usual input. A function that only touches zero gives one zero at its extremum, found to full
//! precision, rather than none or two by the toss of rounding. One that is zero along a stretch gives the two ends of
//! that stretch. The interval's own ends are never evaluated.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use shapegrad_primitives::Lanes;

use super::wide::{PACKS, packed, packed_mut, wide};

pub(crate) const NODES: usize = 16;
/// An interval is cut here rather than in the middle, where symmetry tends to put a zero.
pub(crate) const OFF_CENTRE: f64 = 0.487_139_6;
/// The interpolants spent on one function before it is only searched coarsely. A jump takes about 50; only a function that is all noise takes more.
const BUDGET: usize = 300;
/// A stretch of zeros shorter than this share of the interval is one zero of high order.
const SHORT: f64 = 0.02;

/// Near a fold a function keeps only half its digits, so its noise may be this many times the usual.
const NOISIEST: f64 = 1e7;

pub(crate) type Series = [f64; NODES];

/// What is searched for zeros. Any closure is one.
pub(crate) trait Function {
    fn at(&self, x: f64) -> f64;

    fn at_each(&self, places: &Series) -> Series {
        places.map(|x| self.at(x))
    }
}

impl<F: Fn(f64) -> f64> Function for F {
    fn at(&self, x: f64) -> f64 {
        self(x)
    }
}

/// A function that has a quicker way to take many samples.
pub(super) struct Batched<One, Many> {
    pub one: One,
    pub many: Many,
}

impl<One: Fn(f64) -> f64, Many: Fn(&Series) -> Series> Function for Batched<One, Many> {
    fn at(&self, x: f64) -> f64 {
        (self.one)(x)
    }

    fn at_each(&self, places: &Series) -> Series {
        (self.many)(places)
    }
}

struct Tables {
    /// The Chebyshev points, ascending.
    nodes: Series,
    /// Row `j` is what the sample at node `j` adds to each coefficient.
    transform: [Series; NODES],
}

static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let angle = |j: usize| PI * (1.0 - (j as f64 + 0.5) / NODES as f64);
    let weight = |k: usize| if k == 0 { 1.0 } else { 2.0 } / NODES as f64;
    Tables {
        nodes: from_fn(|j| angle(j).sine_and_cosine().1),
        transform: from_fn(|j| {
            from_fn(|k| {
                weight(k)
                    * (PI * ((k * (2 * NODES - 1 - 2 * j)) % (4 * NODES)) as f64 / (2 * NODES) as f64)
                        .sine_and_cosine()
                        .1
            })
        }),
    }
});

/// A place where a function vanishes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Zero {
    pub at: f64,
    /// How far to each side the function is lost in rounding.
    pub spread: f64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// The function has a slope there.
    Simple,
    /// It has none, but the place is sharp all the same, if the zero is truly multiple rather than a cluster.
    Multiple,
    /// It is within the noise all over the spread, and nothing more is known.
    Vague,
}

impl Zero {
    pub fn simple(at: f64, spread: f64) -> Self {
        Self { at, spread, kind: Kind::Simple }
    }

    /// How far the true zero may be.
    pub fn error(&self) -> f64 {
        if self.kind == Kind::Multiple { 0.0 } else { self.spread }
    }
}

/// The points at which [`find`] wants its first samples.
pub(crate) fn nodes([low, high]: [f64; 2]) -> Series {
    let mut nodes = TABLES.nodes;
    nodes.iter_mut().for_each(|x| *x = 0.5 * (low + high) + 0.5 * (high - low) * *x);
    nodes
}

/// The sign of a function, if its samples at the [`nodes`] of a range show that it stays beyond a margin all over that.
pub(super) fn sign(samples: &Series, margin: f64) -> Option<bool> {
    let is_positive = samples[0] > 0.0;
    let is_clear = || {
        let Interpolant { series, tail, .. } = Interpolant::new(samples, 0.0);
        least(&series) > margin + 4.0 * tail
    };
    (samples.iter().all(|&sample| (sample > 0.0) == is_positive) && is_clear()).then_some(is_positive)
}

/// The size of the last few coefficients of the interpolant through some samples. It is small if they resolve their function.
pub(super) fn roughness(samples: &Series) -> f64 {
    let mut last = [0.0; 4];
    for (row, sample) in TABLES.transform.iter().zip(samples) {
        last.iter_mut().zip(&row[NODES - 4..]).for_each(|(sum, weight)| *sum += weight * sample);
    }
    last.iter().map(|c| c.abs()).sum()
}

/// Appends the zeros of `function` in order, given its values at the [`nodes`] of the range.
pub(crate) fn find(function: &dyn Function, range: [f64; 2], samples: &Series, noise: f64, zeros: &mut Vec<Zero>) {
    let resolution = 16.0 * f64::EPSILON * range[0].abs().max(range[1].abs());
    let mut search = Search {
        function,
        noise,
        noisiest: NOISIEST * noise,
        coarse: 1e-3 * (range[1] - range[0]),
        resolution,
        budget: BUDGET,
        first: zeros.len(),
        zeros,
    };
    search.interval(range, samples, &Interpolant::new(samples, noise));
    let mut index = search.first;
    while let Some(&zero) = zeros.get(index) {
        let end = range.into_iter().find(|end| (zero.at - end).abs() <= 2.0 * zero.spread + resolution);
        if zero.kind == Kind::Vague && zero.spread > 0.5 * SHORT * (range[1] - range[0]) {
            let ends = [zero.at - zero.spread, zero.at + zero.spread];
            zeros.splice(index..=index, ends.map(|at| Zero { at, spread: 0.0, kind: Kind::Vague }));
            index += 1;
        } else if let Some(at) = end.filter(|_| zero.kind != Kind::Simple) {
            zeros[index] = Zero { at, spread: 2.0 * zero.spread, kind: Kind::Multiple };
        } else if let Some(at) = (zero.kind == Kind::Vague).then(|| sharpened(function, range, zero, noise)).flatten() {
            zeros[index] = Zero { at, kind: Kind::Multiple, ..zero };
        }
        index += 1;
    }
}

struct Search<'a> {
    function: &'a dyn Function,
    noise: f64,
    noisiest: f64,
    /// Intervals this wide are searched even past the budget, so that one noisy place cannot hide a zero elsewhere.
    coarse: f64,
    resolution: f64,
    budget: usize,
    first: usize,
    zeros: &'a mut Vec<Zero>,
}

struct Interpolant {
    series: Series,
    /// An estimate of how far it is from the function.
    tail: f64,
    rounding: f64,
}

impl Interpolant {
    fn new(samples: &Series, noise: f64) -> Self {
        let mut series = [0.0; NODES];
        let transform = &TABLES.transform;
        wide!(zero => {
            let mut sums = [zero; PACKS];
            for (row, &sample) in transform.iter().zip(samples) {
                for (sum, weights) in sums.iter_mut().zip(packed(row)) {
                    *sum += zero.load(weights) * sample;
                }
            }
            for (pack, sum) in packed_mut(&mut series).iter_mut().zip(sums) {
                *pack = sum.store();
            }
        });
        let size = |part: &[f64]| part.iter().map(|c| c.abs()).sum::<f64>();
        // Coefficients that are only rounding would swamp the derivatives.
        let rounding = noise / 32.0 + f64::EPSILON * size(&series);
        series.iter_mut().rev().take_while(|c| c.abs() <= rounding).for_each(|c| *c = 0.0);
        // Coefficients that fall slowly mark a sharp feature between two nodes, and those cut off then add up to far more.
        let (before, last) = (size(&series[NODES - 8..NODES - 4]), size(&series[NODES - 4..]));
        let tail = if last > 16.0 * rounding { last * (40.0 * last / before).clamp(1.0, 12.0) } else { last };
        Self { series, tail, rounding }
    }
}

/// The place of a zero of high order, from the simple zero that one of the function's derivatives has there.
fn sharpened(function: &dyn Function, range: [f64; 2], zero: Zero, noise: f64) -> Option<f64> {
    const HIGHEST_ORDER: usize = 8;
    let (around, series) = [0.1, 0.02, 0.004].into_iter().find_map(|share| {
        let reach = (share * (range[1] - range[0])).max(8.0 * zero.spread);
        let around = [(zero.at - reach).max(range[0]), (zero.at + reach).min(range[1])];
        let interpolant = Interpolant::new(&function.at_each(&nodes(around)), noise);
        (interpolant.tail <= noise).then_some((around, interpolant.series))
    })?;
    let (middle, half) = (0.5 * (around[0] + around[1]), 0.5 * (around[1] - around[0]));
    let (mut x, radius) = ((zero.at - middle) / half, 20.0 * zero.spread / half);
    let derivatives: Vec<Series> =
        std::iter::successors(Some(series), |series| Some(derivative(series))).take(HIGHEST_ORDER + 1).collect();
    let taylor =
        |order: usize| (1..=order).fold(evaluate(&derivatives[order], x).abs(), |term, k| term * radius / k as f64);
    let order = (1..=HIGHEST_ORDER).max_by(|&a, &b| taylor(a).total_cmp(&taylor(b)))?;
    for _ in 0..3 {
        x -= evaluate(&derivatives[order - 1], x) / evaluate(&derivatives[order], x);
    }
    Some((middle + half * x).clamp(range[0], range[1])).filter(|at| (at - zero.at).abs() <= 2.0 * zero.spread)
}

fn evaluate(series: &Series, x: f64) -> f64 {
    let (next, after) =
        series[1..].iter().rev().fold((0.0, 0.0), |(next, after), c| (2.0 * x * next - after + c, next));
    x * next - after + series[0]
}

fn derivative(series: &Series) -> Series {
    let mut slope = [0.0; NODES];
    for k in (1..NODES).rev() {
        slope[k - 1] = slope.get(k + 1).unwrap_or(&0.0) + 2.0 * k as f64 * series[k];
    }
    slope[0] *= 0.5;
    slope
}

/// A lower bound on the size of a series, which is negative if it may vanish.
fn least(series: &Series) -> f64 {
    series[0].abs() - series[1..].iter().map(|c| c.abs()).sum::<f64>()
}

/// The zero between two points where a function has opposite signs, by the secant method held inside its bracket.
pub(super) fn bracketed(function: impl Fn(f64) -> f64, mut low: [f64; 2], mut high: [f64; 2], resolution: f64) -> f64 {
    let (mut before, mut now) = (low, high);
    for round in 0..100 {
        let secant = now[0] - now[1] * (now[0] - before[0]) / (now[1] - before[1]);
        if (secant - now[0]).abs() <= 0.1 * resolution && round > 0 || high[0] - low[0] <= resolution {
            return if secant.is_nan() { now[0] } else { secant.clamp(low[0], high[0]) };
        }
        let is_trusted = secant > low[0] && secant < high[0] && (round < 8 || round % 2 == 1);
        let x = if is_trusted { secant } else { 0.5 * (low[0] + high[0]) };
        (before, now) = (now, [x, function(x)]);
        *if (now[1] > 0.0) == (low[1] > 0.0) { &mut low } else { &mut high } = now;
    }
    now[0]
}

impl Search<'_> {
    /// If a closer look is no clearer than the last, whose tail is given, the function is noisier here than elsewhere.
    fn zoom(&mut self, range: [f64; 2], last_tail: f64) {
        let (samples, noise) = (self.function.at_each(&nodes(range)), self.noise);
        let mut interpolant = Interpolant::new(&samples, noise);
        if interpolant.tail > noise.max(0.5 * last_tail) && interpolant.tail < self.noisiest {
            self.noise = interpolant.tail;
            interpolant = Interpolant::new(&samples, self.noise);
        }
        self.interval(range, &samples, &interpolant);
        self.noise = noise;
    }

    fn interval(&mut self, range: [f64; 2], samples: &Series, interpolant: &Interpolant) {
        let Interpolant { series, tail, rounding } = *interpolant;
        let blur = self.noise + 2.0 * tail + 4.0 * rounding;
        if !blur.is_finite() || least(&series) > blur - 0.5 * self.noise {
            return;
        }
        let (middle, half) = (0.5 * (range[0] + range[1]), 0.5 * (range[1] - range[0]));
        self.budget = self.budget.saturating_sub(1);
        if samples.iter().all(|sample| sample.abs() <= 2.0 * self.noise)
            || half <= self.resolution
            || (self.budget == 0 && half < self.coarse)
        {
            return self.push(Zero { at: middle, spread: half, kind: Kind::Vague });
        }

        let places = nodes(range);
        let (even, odd) = series.as_chunks().0.iter().fold((0.0, 0.0), |sums, [a, b]| (sums.0 + a, sums.1 + b));
        let mut grid = [[range[0], even - odd]; NODES + 2];
        (0..NODES).for_each(|i| grid[i + 1] = [places[i], samples[i]]);
        grid[NODES + 1] = [range[1], even + odd];
        let (slope, is_sharp) = (derivative(&series), blur <= 8.0 * self.noise);
        let degree = NODES as f64;
        let ends_are_clear = grid[0][1].abs().min(grid[NODES + 1][1].abs()) > blur;
        if least(&slope) > tail * degree.powi(2) && (is_sharp || ends_are_clear) {
            return self.monotone(&grid, blur);
        }
        let bend = derivative(&slope);
        if is_sharp && least(&bend) > tail * degree.powi(4) / 3.0 {
            let [low, high] = [-1.0, 1.0].map(|x| [x, evaluate(&slope, x)]);
            let x = match low[1] * high[1] < 0.0 {
                true => bracketed(|x| evaluate(&slope, x), low, high, f64::EPSILON),
                false => {
                    if low[1].abs() < high[1].abs() {
                        low[0]
                    } else {
                        high[0]
                    }
                }
            };
            let (turn, curvature) = ([middle + half * x, evaluate(&series, x)], evaluate(&bend, x).abs());
            // Near an end, a value within the noise may belong to a simple zero whose extremum lies outside.
            if turn[1].abs() <= self.noise {
                let spread = half * (0.25 * self.noise / curvature).sqrt().min(1.0);
                let is_simple = evaluate(&slope, x).powi(2) > 8.0 * self.noise * curvature;
                return self.push(if is_simple {
                    Zero::simple(turn[0], 0.0)
                } else {
                    Zero { at: turn[0], spread, kind: Kind::Multiple }
                });
            }
            self.monotone(&[grid[0], turn], self.noise);
            return self.monotone(&[turn, grid[NODES + 1]], self.noise);
        }
        self.cell_by_cell(&grid, &series, tail, blur);
    }

    /// Settles the stretches between grid points that the bound on curvature allows, and zooms in on the rest.
    fn cell_by_cell(&mut self, grid: &[[f64; 2]; NODES + 2], series: &Series, tail: f64, blur: f64) {
        // As a function of the Chebyshev angle, the grid is even and the second derivative is at most Σ k² |c|.
        let bend: f64 = series.iter().enumerate().map(|(k, c)| (k * k) as f64 * c.abs()).sum();
        let bend = bend * (PI / NODES as f64).powi(2);
        let is_settled = |i: usize| {
            let (a, b) = (grid[i][1], grid[i + 1][1]);
            let nearest = a.abs().min(b.abs());
            if a * b > 0.0 { nearest > blur + bend / 8.0 } else { nearest > blur && (a - b).abs() > bend + 2.0 * blur }
        };
        let mut start = 0;
        while start <= NODES {
            let end = (start..=NODES).find(|&i| is_settled(i)).unwrap_or(NODES + 1);
            let [low, high] = [grid[start][0], grid[end][0]];
            if high - low > 0.7 * (grid[NODES + 1][0] - grid[0][0]) {
                let cut = low + OFF_CENTRE * (high - low);
                self.zoom([low, cut], tail);
                self.zoom([cut, high], tail);
            } else if end > start {
                self.zoom([low, high], tail);
            }
            if end <= NODES {
                self.monotone(&grid[end..end + 2], 0.0);
            }
            start = end + 1;
        }
    }

    /// Finds the zero, if any, of a function that only rises or only falls through these points.
    fn monotone(&mut self, grid: &[[f64; 2]], blur: f64) {
        let (first, last) = (grid[0], grid[grid.len() - 1]);
        let spread = |a: [f64; 2], b: [f64; 2]| (b[0] - a[0]) * (self.noise / 8.0 / (b[1] - a[1]).abs()).min(1.0);
        if let Some(end) = [first, last].into_iter().find(|end| end[1].abs() <= blur) {
            self.push(Zero::simple(end[0], 8.0 * spread(first, last)));
        } else if let Some(pair) = grid.windows(2).find(|pair| (pair[0][1] > 0.0) != (pair[1][1] > 0.0)) {
            let at = bracketed(|x| self.function.at(x), pair[0], pair[1], self.resolution);
            self.push(Zero::simple(at, spread(pair[0], pair[1])));
        }
    }

    /// Zeros that rounding cannot tell apart become one.
    fn push(&mut self, zero: Zero) {
        let Some(last) = self.zeros[self.first..].last_mut() else { return self.zeros.push(zero) };
        let gap = (zero.at - zero.spread) - (last.at + last.spread);
        if gap > 2.0 * zero.spread.max(last.spread).min(1e3 * zero.spread.min(last.spread)) + self.resolution {
            return self.zeros.push(zero);
        }
        let (low, high) =
            ((last.at - last.spread).min(zero.at - zero.spread), (last.at + last.spread).max(zero.at + zero.spread));
        *last = Zero {
            at: 0.5 * (low + high),
            spread: 0.5 * (high - low),
            kind: if last.kind == zero.kind { zero.kind } else { Kind::Vague },
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn zeros_of(function: impl Fn(f64) -> f64) -> Vec<Zero> {
        let mut zeros = Vec::new();
        find(&function, [0.0, 1.0], &nodes([0.0, 1.0]).map(&function), 1e-14, &mut zeros);
        zeros
    }

    fn assert_at(zeros: &[Zero], expected: &[f64], tolerance: f64) {
        assert_eq!(zeros.len(), expected.len(), "{zeros:?}");
        assert!(zeros.iter().zip(expected).all(|(zero, at)| (zero.at - at).abs() <= tolerance), "{zeros:?}");
    }

    #[test]
    fn finds_every_simple_zero() {
        assert_at(&zeros_of(|x| (20.0 * x - 1.0).sin()), &from_fn::<_, 7, _>(|k| (1.0 + PI * k as f64) / 20.0), 1e-15);
    }

    #[test]
    fn finds_a_dip_far_narrower_than_the_samples() {
        assert_at(&zeros_of(|x| ((x - 0.3).powi(2) - 1e-12) * x.exp()), &[0.3 - 1e-6, 0.3 + 1e-6], 1e-14);
    }

    #[test]
    fn a_touch_is_one_zero_at_full_precision() {
        let zeros = zeros_of(|x| 1.0 - (x - 0.3).cos());
        assert_at(&zeros, &[0.3], 1e-13);
        assert_eq!(zeros[0].kind, Kind::Multiple);
    }

    #[test]
    fn a_zero_of_high_order_is_one_zero_that_knows_its_spread() {
        let zeros = zeros_of(|x| (x - 0.6).powi(4) * x.exp());
        assert_at(&zeros, &[0.6], 1e-11);
        assert!((1e-4..1e-3).contains(&zeros[0].spread));
    }

    #[test]
    fn a_stretch_of_zeros_gives_its_ends() {
        assert_at(&zeros_of(|x| (x - 0.4).max(0.0).powi(2)), &[0.0, 0.4], 1e-6);
    }
}
