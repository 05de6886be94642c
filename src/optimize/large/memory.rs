//! The Lagrangian's Hessian from the latest few steps: limited-memory BFGS with Powell's damping.
//!
//! A step `s` over which the slope changed by `y` updates a matrix `B` to `B + y yᵀ / s·y - B s (B s)ᵀ / s·B s`. From
//! a multiple of the identity, `k` updates therefore give
//!
//! ```text
//! B = σ I + U S Uᵀ
//! ```
//!
//! where `U` has `2k` columns and `S` is diagonal with entries ±1. Woodbury's identity inverts that through a matrix of
//! `2k` rows. A variable whose slope has always been zero has a zero row in `U`, and so is never moved.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

/// The steps that are remembered. Evaluations are costly, so it is many, but the arithmetic grows with its square.
const PAIRS: usize = 20;
/// One update leaves at least this fraction of the curvature along the step (Powell's value).
const DAMPING: f64 = 0.2;
/// The curvature assumed where there is no slope to infer one from. It is below that of any problem's units.
const FLAT: f64 = 1e-60;

pub(super) struct Memory {
    /// `σ`: the curvature in the directions that no remembered step has explored.
    pub curvature: f64,
    pairs: VecDeque<(DVector<f64>, DVector<f64>)>,
    /// `U`. Its even columns add curvature and its odd ones remove it.
    columns: DMatrix<f64>,
}

impl Memory {
    /// A multiple of the identity.
    pub fn guess(size: usize, curvature: f64) -> Self {
        Self { curvature: curvature.max(FLAT), pairs: VecDeque::new(), columns: DMatrix::zeros(size, 0) }
    }

    /// `B v`.
    pub fn times(&self, v: &DVector<f64>) -> DVector<f64> {
        self.times_after(self.pairs.len(), v)
    }

    fn times_after(&self, updates: usize, v: &DVector<f64>) -> DVector<f64> {
        let mut image = v * self.curvature;
        for (k, column) in self.columns.column_iter().take(2 * updates).enumerate() {
            image.axpy(sign(k) * column.dot(v), &column, 1.0);
        }
        image
    }

    /// Takes in that the slope changed by `change` over `step`. The curvature `σ` is kept above `least`.
    pub fn update(&mut self, step: DVector<f64>, mut change: DVector<f64>, least: f64) {
        let expected_change = self.times(&step);
        let (found, expected) = (step.dot(&change), step.dot(&expected_change));
        let mut curvature = change.norm_squared() / found;
        if found < DAMPING * expected && !(self.pairs.is_empty() && found > 0.0) {
            let trust = (1.0 - DAMPING) * expected / (expected - found);
            change = change * trust + expected_change * (1.0 - trust);
            // A damped change is mostly invented, and its size must not stiffen the other directions.
            curvature = (change.norm_squared() / step.dot(&change)).min(self.curvature);
        }
        if !(curvature.is_normal() && curvature > 0.0) {
            return;
        }
        if self.pairs.len() == PAIRS {
            self.pairs.pop_front();
        }
        self.curvature = curvature.max(least);
        self.columns = DMatrix::zeros(step.len(), 2 * self.pairs.len() + 2);
        self.pairs.push_back((step, change));
        for (k, (step, change)) in self.pairs.iter().enumerate() {
            let image = self.times_after(k, step);
            let (found, expected) = (step.dot(change), step.dot(&image));
            if found > 0.0 && expected > 0.0 {
                self.columns.set_column(2 * k, &(change / found.sqrt()));
                self.columns.set_column(2 * k + 1, &(image / expected.sqrt()));
            }
        }
    }

    /// The minimiser of `slope·d + ½ dᵀB d` in the subspace that `confine` projects onto, unless rounding spoils it.
    pub fn newton_step(
        &self,
        slope: DVector<f64>,
        confine: impl Fn(DVector<f64>) -> DVector<f64>,
    ) -> Option<DVector<f64>> {
        let slope = confine(slope);
        if self.pairs.is_empty() {
            return Some(slope / -self.curvature);
        }
        let columns: Vec<_> = self.columns.column_iter().map(|column| confine(column.into_owned())).collect();
        let mut core = DMatrix::zeros(columns.len(), columns.len());
        for (i, column) in columns.iter().enumerate() {
            for (j, other) in columns[..i].iter().enumerate() {
                core[(i, j)] = column.dot(other);
            }
            core[(i, i)] = column.norm_squared() + sign(i) * self.curvature;
        }
        core.fill_upper_triangle_with_lower_triangle();
        let shares = core.lu().solve(&DVector::from_fn(columns.len(), |k, _| columns[k].dot(&slope)))?;
        let mut step = -slope;
        columns.iter().zip(&shares).for_each(|(column, &share)| step.axpy(share, column, 1.0));
        let step = confine(step / self.curvature);
        step.iter().all(|entry| entry.is_finite()).then_some(step)
    }
}

fn sign(column: usize) -> f64 {
    if column.is_multiple_of(2) { 1.0 } else { -1.0 }
}
