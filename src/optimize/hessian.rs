//! A positive definite estimate of the Lagrangian's Hessian: BFGS with Powell's damping.

use nalgebra::{DMatrix, DVector};

/// One update leaves at least this fraction of the curvature along the step (Powell's value).
const DAMPING: f64 = 0.2;
/// The curvature assumed where there is no slope to infer one from. It is below that of any problem's units, so the
/// first step is limited by the trust region and measures the true curvature.
const FLAT: f64 = 1e-60;
/// BFGS is quick to raise a curvature and slow to lower one, so when a step finds less than expected the whole matrix
/// shrinks, but by no more than this factor.
const MOST_SHRINKAGE: f64 = 0.5;

pub(super) struct Hessian {
    pub matrix: DMatrix<f64>,
    /// Whether the matrix is still a guess, whose size the first measurement sets.
    guessed: bool,
}

impl Hessian {
    /// A multiple of the identity.
    pub fn guess(size: usize, curvature: f64) -> Self {
        Self { matrix: DMatrix::identity(size, size) * curvature.max(FLAT), guessed: true }
    }

    /// A matrix that is known, and must be positive definite.
    pub fn known(matrix: DMatrix<f64>) -> Self {
        Self { matrix, guessed: false }
    }

    /// Raises a guess to the curvature that a failed step has shown.
    pub fn stiffen_guess(&mut self, step: &DVector<f64>, change: &DVector<f64>) {
        let ratio = step.dot(change) / step.dot(&(&self.matrix * step));
        if self.guessed && ratio.is_finite() && ratio > 1.0 {
            self.matrix *= ratio;
        }
    }

    /// Takes in that the Lagrangian's slope changed by `change` over `step`.
    pub fn update(&mut self, step: &DVector<f64>, change: &DVector<f64>) {
        let found = step.dot(change);
        let ratio = found / step.dot(&(&self.matrix * step));
        if !ratio.is_finite() {
            return;
        }
        if std::mem::take(&mut self.guessed) {
            self.matrix *= ratio.max(DAMPING * DAMPING);
        } else if ratio > 0.0 && ratio < 1.0 {
            self.matrix *= ratio.max(MOST_SHRINKAGE);
        }
        let expected_change = &self.matrix * step;
        let expected = step.dot(&expected_change);
        let trust = if found < DAMPING * expected { (1.0 - DAMPING) * expected / (expected - found) } else { 1.0 };
        let change = change * trust + &expected_change * (1.0 - trust);
        if expected > 0.0 {
            let (gained, lost) = (&change / step.dot(&change).sqrt(), expected_change / expected.sqrt());
            self.matrix.ger(1.0, &gained, &gained, 1.0);
            self.matrix.ger(-1.0, &lost, &lost, 1.0);
        }
    }

    /// Removes the coupling between the unit vector `direction` and the directions at right angles to it.
    pub fn decouple(&mut self, direction: &DVector<f64>) {
        let image = &self.matrix * direction;
        let coupling = &image - direction * direction.dot(&image);
        self.matrix.ger(-1.0, &coupling, direction, 1.0);
        self.matrix.ger(-1.0, direction, &coupling, 1.0);
    }

    /// Follows a variable whose length has been multiplied by `factor`.
    pub fn stretch(&mut self, variable: usize, factor: f64) {
        self.matrix.row_mut(variable).scale_mut(factor);
        self.matrix.column_mut(variable).scale_mut(factor);
    }
}
