//! Polynomials of low degree on `[-1, 1]`, with roots that keep their identity as the coefficients change.
//!
//! Between neighbouring roots of its derivative a polynomial is monotone, and has one root or none. Where it has none,
//! take the end at which it is nearer to zero. A polynomial of degree `d` then always has `d` such *roots*, in order, each
//! a continuous function of the coefficients. So rounding never makes one appear, vanish or change its number.

use std::f64::consts::PI;
use std::sync::LazyLock;

/// The degree of a torus along an ellipse.
pub(super) const MAX_DEGREE: usize = 8;

/// The ends of the interval, with the roots of a derivative between them.
pub(super) type Stations = [f64; MAX_DEGREE + 1];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Polynomial {
    /// Ascending.
    pub coefficients: [f64; MAX_DEGREE + 1],
    pub degree: usize,
}

static NODES: LazyLock<[Stations; MAX_DEGREE + 1]> =
    LazyLock::new(|| std::array::from_fn(|degree| std::array::from_fn(|k| (PI * k as f64 / degree as f64).cos())));

impl Polynomial {
    /// The polynomial of this degree that agrees with a function at the Chebyshev extrema.
    #[inline]
    pub fn through(degree: usize, function: impl Fn(f64) -> f64) -> Self {
        let mut c = [0.0; MAX_DEGREE + 1];
        match degree {
            0 => c[0] = function(0.0),
            1 => {
                let (low, high) = (function(-1.0), function(1.0));
                (c[0], c[1]) = (0.5 * (high + low), 0.5 * (high - low));
            }
            2 => {
                let (low, middle, high) = (function(-1.0), function(0.0), function(1.0));
                (c[0], c[1], c[2]) = (middle, 0.5 * (high - low), 0.5 * (high + low) - middle);
            }
            _ => {
                // Divided differences, then their Newton form multiplied out (Björck and Pereyra, 1970).
                let x = &NODES[degree];
                (0..=degree).for_each(|k| c[k] = function(x[k]));
                for step in 1..=degree {
                    (step..=degree).rev().for_each(|k| c[k] = (c[k] - c[k - 1]) / (x[k] - x[k - step]));
                }
                for step in (0..degree).rev() {
                    (step..degree).for_each(|k| c[k] -= x[step] * c[k + 1]);
                }
            }
        }
        Self { coefficients: c, degree }
    }

    #[inline]
    pub fn value_and_slope(&self, t: f64) -> (f64, f64) {
        self.coefficients[..=self.degree]
            .iter()
            .rev()
            .fold((0.0, 0.0), |(value, slope), c| (value * t + c, slope * t + value))
    }

    /// The sum of the coefficients' sizes, which bounds it.
    pub fn size(&self) -> f64 {
        self.coefficients.iter().map(|c| c.abs()).sum()
    }

    pub fn derivative(&self) -> Self {
        let coefficients = std::array::from_fn(|k| self.coefficients.get(k + 1).map_or(0.0, |c| (k + 1) as f64 * c));
        Self { coefficients, degree: self.degree - 1 }
    }

    /// The `degree + 1` points that part the interval into stretches where it is monotone.
    pub fn stations(&self) -> Stations {
        let mut stations = [1.0; MAX_DEGREE + 1];
        stations[0] = -1.0;
        if self.degree >= 2 {
            let slope = self.derivative();
            let inner = slope.stations();
            (0..slope.degree).for_each(|i| stations[i + 1] = slope.root_between(inner[i], inner[i + 1]));
        }
        stations
    }

    /// The root in a stretch where it is monotone, or else the end where it is nearer to zero.
    pub fn root_between(&self, mut low: f64, mut high: f64) -> f64 {
        let (at_low, at_high) = (self.value_and_slope(low).0, self.value_and_slope(high).0);
        if at_low * at_high >= 0.0 {
            return if at_low.abs() <= at_high.abs() { low } else { high };
        }
        let [c, b, a, ..] = self.coefficients;
        match self.degree {
            1 => return (-c / b).clamp(low, high),
            2 => return quadratic_root([c, b, a], at_high > 0.0).max(low).min(high),
            _ => {}
        }
        let mut t = low + (high - low) * (at_low / (at_low - at_high)).clamp(0.2, 0.8);
        for _ in 0..64 {
            let (value, slope) = self.value_and_slope(t);
            *if (value > 0.0) == (at_low > 0.0) { &mut low } else { &mut high } = t;
            let next = t - value / slope;
            // Newton's method squares the error, so after a step this small the next would be below rounding.
            if (next - t).abs() <= 1e-10 || high - low <= f64::EPSILON {
                return next.max(low).min(high);
            }
            t = if next > low && next < high { next } else { 0.5 * (low + high) };
        }
        t
    }
}

/// The root at which `c + b t + a t²` rises or falls, without cancellation. It may be infinite or NaN if there is none.
#[inline]
pub(super) fn quadratic_root([c, b, a]: [f64; 3], is_rising: bool) -> f64 {
    let q = -0.5 * (b + (b * b - 4.0 * a * c).max(0.0).sqrt().copysign(b));
    if b.is_sign_positive() == is_rising { c / q } else { q / a }
}
