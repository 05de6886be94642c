//! Exact derivatives by the supporting points.
//!
//! When the points move by `dp`, the chords and so the matrix move too. Differentiating the spline's equations gives
//!
//! ```text
//! dh[k] = u[k] · (dp[k+1] - dp[k])          du[k] = (dp[k+1] - dp[k] - u[k] dh[k]) / h[k]
//! (A dm)[k] = 6 (du[k] - du[k-1]) - dh[k-1] (m[k-1] + 2 m[k]) - dh[k] (2 m[k] + m[k+1])
//! ```
//!
//! which is one more solve with the factored matrix `A`. The rates of the spans' coefficients follow, and everything else
//! is a function of those. A motion costs linear time, and a whole Jacobian quadratic.

use nalgebra::DMatrix;

use super::Spline;
use super::cubic::{Cubic, Vec2};
use super::cyclic::Cyclic;

/// A Jacobian has the columns `x0, y0, x1, y1` and so on: one for each coordinate of each supporting point.
impl Spline {
    /// The derivatives of the [curvatures](Self::curvatures), with a row for each point.
    pub fn curvature_jacobian(&self) -> DMatrix<f64> {
        let cubics: Vec<Cubic> = self.cubics().collect();
        self.jacobian(cubics.len(), |k, rates| curvature_rate(&cubics[k], &rates[k]))
    }

    /// The derivatives of the [tangents' angles](Self::tangent_angles), with a row for each point.
    pub fn tangent_jacobian(&self) -> DMatrix<f64> {
        let velocities: Vec<Vec2> = self.cubics().map(|cubic| cubic.0[1]).collect();
        self.jacobian(velocities.len(), |k, rates| velocities[k].perp(&rates[k].0[1]) / velocities[k].norm_squared())
    }

    /// `rate` gives that of one row's quantity, from those of all the spans.
    pub(super) fn jacobian(&self, rows: usize, rate: impl Fn(usize, &[Cubic]) -> f64) -> DMatrix<f64> {
        let linearised = Linearised::new(self);
        let mut jacobian = DMatrix::zeros(rows, 2 * self.spans.len());
        for (index, mut column) in jacobian.column_iter_mut().enumerate() {
            let rates = linearised.rates(|k| Vec2::ith(index % 2, f64::from(k == index / 2)));
            column.iter_mut().enumerate().for_each(|(row, entry)| *entry = rate(row, &rates));
        }
        jacobian
    }
}

/// The rate of the curvature at the start of a span, given the rates of its coefficients.
pub(super) fn curvature_rate(Cubic([_, c1, c2, _]): &Cubic, Cubic([_, d1, d2, _]): &Cubic) -> f64 {
    let square = c1.norm_squared();
    2.0 * (d1.perp(c2) + c1.perp(d2) - 3.0 * c1.perp(c2) * c1.dot(d1) / square) / (square * square.sqrt())
}

/// What is needed to follow any motion of a spline's points.
pub(super) struct Linearised {
    h: Vec<f64>,
    u: Vec<Vec2>,
    m: Vec<Vec2>,
    system: Cyclic<f64>,
}

impl Linearised {
    pub fn new(spline: &Spline) -> Self {
        let h: Vec<f64> = spline.cubics().map(|cubic| cubic.chord().norm()).collect();
        let (u, m) =
            spline.cubics().zip(&h).map(|(cubic, h)| (cubic.chord() / *h, cubic.0[2] * (2.0 / (h * h)))).unzip();
        Self { system: Cyclic::new(&h), h, u, m }
    }

    /// The rates of every span's coefficients, as each point `k` moves with the velocity `dp(k)`.
    pub fn rates(&self, dp: impl Fn(usize) -> Vec2) -> Vec<Cubic> {
        let (Self { h, u, m, system }, n) = (self, self.h.len());
        let chords: Vec<Vec2> = (0..n).map(|k| dp((k + 1) % n) - dp(k)).collect();
        let dh: Vec<f64> = (0..n).map(|k| u[k].dot(&chords[k])).collect();
        let du: Vec<Vec2> = (0..n).map(|k| (chords[k] - u[k] * dh[k]) / h[k]).collect();
        let load = |k: usize| {
            let (before, after) = ((k + n - 1) % n, (k + 1) % n);
            (du[k] - du[before]) * 6.0 - (m[before] + m[k] * 2.0) * dh[before] - (m[k] * 2.0 + m[after]) * dh[k]
        };
        let loads: Vec<Vec2> = (0..n).map(load).collect();
        let [x, y] = [0, 1].map(|axis| system.solve(loads.iter().map(|load| load[axis]).collect()));
        let span = |k: usize| {
            // The rate of `h² m` at either end.
            let [start, end] = [k, (k + 1) % n].map(|j| (m[j] * (2.0 * dh[k]) + Vec2::new(x[j], y[j]) * h[k]) * h[k]);
            let (d2, d3) = (start / 2.0, (end - start) / 6.0);
            Cubic([dp(k), chords[k] - d2 - d3, d2, d3])
        };
        (0..n).map(span).collect()
    }
}
