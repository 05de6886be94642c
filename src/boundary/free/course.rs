//! How a smooth function runs across a rectangle, as told by its values on a grid of Chebyshev points.
//!
//! A quantity keeps its sign between the points if it stays clear of zero by a share of its own range there, and by what
//! the last Chebyshev coefficients say may be hidden between them.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use shapegrad_primitives::Rect;

const COUNT: usize = 8;
/// A parabola dips between these points by up to 0.05 of its range, and a quartic by twice that.
const CLEARANCE: f64 = 0.15;
/// How much the last coefficients can add to a value, a slope and a second derivative.
const GAINS: [f64; 3] = [2.0, 30.0, 200.0];
/// The same for the rounding of one value.
const NOISE_GAINS: [f64; 3] = [1.0, 4.0, 40.0];

/// The extrema of a Chebyshev polynomial, from 0 to 1.
static SHARES: LazyLock<[f64; COUNT]> =
    LazyLock::new(|| from_fn(|i| 0.5 - 0.5 * (PI * i as f64 / (COUNT - 1) as f64).cos()));

/// What a function does along each line on which the first coordinate is constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Course {
    /// Nothing: it is constant along each.
    Upright,
    /// The same along all of them.
    Level,
    /// It only rises or only falls.
    Monotone,
    /// It is convex, or with `false` concave.
    Bent(bool),
}

pub(super) struct Samples {
    values: [[f64; COUNT]; COUNT],
    noise: f64,
    /// The size of the last coefficients along each coordinate.
    tails: [f64; 2],
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

/// The divided differences of some order along a line, on a scale that runs from -1 to 1.
fn differences(mut line: [f64; COUNT], order: usize) -> impl Iterator<Item = f64> {
    for step in 1..=order {
        (0..COUNT - step)
            .for_each(|i| line[i] = (line[i + 1] - line[i]) * step as f64 / (2.0 * (SHARES[i + step] - SHARES[i])));
    }
    line.into_iter().take(COUNT - order)
}

impl Samples {
    /// With `is_prism`, the function does not depend on the second coordinate.
    pub fn new(rect: &Rect, noise: f64, is_prism: bool, function: impl Fn([f64; 2]) -> f64) -> Self {
        let line = |i: usize| match is_prism {
            true => [function(rect.at([SHARES[i], 0.5])); COUNT],
            false => from_fn(|j| function(rect.at([SHARES[i], SHARES[j]]))),
        };
        let mut samples = Self { values: from_fn(line), noise, tails: [0.0; 2] };
        let tail = |line: [f64; COUNT]| {
            let term = |i: usize| line[i] * [1.0, -1.0][i % 2] * if i.is_multiple_of(COUNT - 1) { 0.5 } else { 1.0 };
            let [last, before] =
                [(0..COUNT).map(term).sum::<f64>(), (0..COUNT).map(|i| term(i) * (2.0 - 4.0 * SHARES[i])).sum()];
            (last.abs() + before.abs()) / (COUNT - 1) as f64
        };
        samples.tails = [0, 1].map(|axis| samples.lines(axis).map(tail).fold(0.0, f64::max));
        samples
    }

    fn lines(&self, axis: usize) -> impl Iterator<Item = [f64; COUNT]> {
        (0..COUNT).map(move |i| if axis == 1 { self.values[i] } else { self.values.map(|line| line[i]) })
    }

    fn derivatives(&self, axis: usize, order: usize) -> [f64; 2] {
        range(self.lines(axis).flat_map(|line| differences(line, order)))
    }

    /// The sign that a derivative of some order along an axis keeps.
    fn kept_sign(&self, axis: usize, order: usize) -> Option<bool> {
        let [low, high] = self.derivatives(axis, order);
        let hidden =
            GAINS[order] * self.tails[axis] + GAINS[0] * self.tails[1 - axis] + NOISE_GAINS[order] * self.noise;
        (low.max(-high) > CLEARANCE * (high - low) + hidden).then_some(low > 0.0)
    }

    pub fn are_finite(&self) -> bool {
        self.values.as_flattened().iter().all(|value| value.is_finite())
    }

    /// The sign that the function keeps.
    pub fn sign(&self) -> Option<bool> {
        self.kept_sign(1, 0)
    }

    /// Whether all the samples are zero.
    pub fn vanish(&self) -> bool {
        self.values.as_flattened().iter().all(|value| value.abs() <= self.noise)
    }

    /// The sign of the largest sample, and whether none has the other.
    pub fn leaning(&self) -> (bool, bool) {
        let [low, high] = self.derivatives(1, 0);
        (high > -low, high.min(-low) <= self.noise)
    }

    fn is_constant(&self, axis: usize) -> bool {
        self.lines(axis).all(|line| line.iter().all(|value| (value - line[0]).abs() <= 0.5 * self.noise))
    }

    /// Its course along an axis, if that is a simple one, and how sure it is to stay so a little beyond the rectangle.
    pub fn course(&self, axis: usize) -> Option<(Course, f64)> {
        if self.is_constant(axis) || self.is_constant(1 - axis) {
            return Some((if self.is_constant(axis) { Course::Upright } else { Course::Level }, 1.0));
        }
        if self.kept_sign(axis, 1).is_some() {
            let [low, high] = self.derivatives(axis, 1).map(f64::abs);
            return Some((Course::Monotone, low.min(high) / low.max(high)));
        }
        self.kept_sign(axis, 2).map(|is_convex| (Course::Bent(is_convex), 0.0))
    }

    /// For a function that may only touch zero: its course along an axis if it is bent away from that, however flatly.
    pub fn touching_course(&self, axis: usize) -> Option<Course> {
        let ((is_positive, is_one_sided), [low, high]) = (self.leaning(), self.derivatives(axis, 2));
        let (least, most) = if is_positive { (low, high) } else { (-high, -low) };
        let is_bent = least >= -0.02 * most - NOISE_GAINS[2] * self.noise && GAINS[2] * self.tails[axis] < 0.2 * most;
        (is_one_sided && is_bent).then_some(Course::Bent(is_positive))
    }

    /// How much it varies along each coordinate.
    pub fn variations(&self) -> [f64; 2] {
        let most = |axis: usize, order: usize| {
            self.derivatives(axis, order).into_iter().fold(0.0, |most: f64, x| most.max(x.abs()))
        };
        [0, 1].map(|axis| most(axis, 1) + most(axis, 2))
    }
}
