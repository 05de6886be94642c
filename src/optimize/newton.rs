//! Exact second derivatives, in place of the BFGS estimate.
//!
//! The subproblem needs a positive definite matrix, but at a minimum the Lagrangian's Hessian `H` need only be so along
//! the active constraints and bounds. In orthonormal bases `Z` along them and `Y` across them,
//!
//! ```text
//! H = [ R   C ]      R = ZᵀH Z,  C = ZᵀH Y,  S = YᵀH Y - CᵀR⁻¹C
//!     [ Cᵀ  S + CᵀR⁻¹C ]
//! ```
//!
//! is positive definite just if `R` and `S` are. The constraints fix the step across them, so only `R` and `C` decide the
//! step. The eigenvalues of `R` and `S` are therefore replaced by their sizes, and `C` is kept. Near a strict minimum that
//! changes only `S`, the step is Newton's, and convergence is quadratic. A shift of the whole diagonal would lose that.

use nalgebra::{DMatrix, DVector, SymmetricEigen};

use super::hessian::Hessian;
use super::oracle::ROUNDING;
use super::sqp::Sqp;

/// The least eigenvalue, relative to the largest entry. `R⁻¹` magnifies `C` by as much, and the square must stay well
/// above rounding for the result to be factorised.
const LEAST_CURVATURE: f64 = 1e-7;
/// A direction in which the squared unit normals add up to less than this lies along them all. Rounding leaves 1e-15.
const ALONG: f64 = 1e-12;
/// Sweeps of the eigenvalue iteration for each row. It takes two or three.
const SWEEPS: usize = 30;

impl Sqp<'_> {
    /// Replaces the estimate by the Lagrangian's Hessian at the center, if the problem gave one that is of use.
    pub fn adopt_exact_hessian(&mut self) {
        if self.restoring || self.lengths.is_empty() || !self.center.has_hessians() {
            return;
        }
        // The multipliers of the last step belong to the last center, and at the start there are none.
        if !self.constraints().is_empty() {
            self.plan();
        }
        let Some(exact) = self.oracle.hessian(&self.center, &self.weights) else { return };
        let exact = exact.map_with_location(|i, j, entry| entry * self.lengths[i] * self.lengths[j]);
        // Such a curvature leaves no step above rounding, and its term would swamp the multipliers.
        if exact.amax() * ROUNDING > self.terms_at(&self.center).amax() {
            return;
        }
        let n = self.lengths.len();
        let active = self.constraints().filter(|&j| self.is_equality(j) || self.weights[j] != 0.0);
        let bounds = (0..n).filter(|&i| self.is_on_bound(i)).map(|i| DVector::from_fn(n, |k, _| f64::from(k == i)));
        let normals = active.filter_map(|j| self.gradient(&self.center, j).try_normalize(0.0)).chain(bounds);
        if let Some(matrix) = convexified(exact, normals) {
            self.hessian = Hessian::known(matrix);
        }
    }
}

/// A positive definite matrix that agrees with `exact` as far as it can, first of all at right angles to the unit
/// `normals`. `None` if there is no curvature at all.
fn convexified(exact: DMatrix<f64>, normals: impl Iterator<Item = DVector<f64>>) -> Option<DMatrix<f64>> {
    let (n, least) = (exact.nrows(), LEAST_CURVATURE * exact.amax());
    if !least.is_normal() {
        return None;
    }
    // Measured against the diagonal, so that variables whose effects differ widely keep their own curvatures.
    let is_firm = |root: DMatrix<f64>| (0..n).all(|i| root[(i, i)].powi(2) > LEAST_CURVATURE * exact[(i, i)]);
    if exact.clone().cholesky().is_some_and(|factors| is_firm(factors.unpack())) {
        return Some(exact);
    }
    let span = eigen(normals.fold(DMatrix::zeros(n, n), |sum, normal| sum + &normal * normal.transpose()))?;
    let (along, across): (Vec<usize>, Vec<usize>) = (0..n).partition(|&k| span.eigenvalues[k] < ALONG);
    if along.is_empty() || across.is_empty() {
        return positive(exact, least);
    }
    let (z, y) = (span.eigenvectors.select_columns(&along), span.eigenvectors.select_columns(&across));
    let (reduced, coupling) = (positive(z.tr_mul(&exact) * &z, least)?, z.tr_mul(&exact) * &y);
    let explained = coupling.tr_mul(&reduced.clone().cholesky()?.solve(&coupling));
    let corner = positive(y.tr_mul(&exact) * &y - &explained, least)? + explained;
    let mixed = &z * coupling * y.transpose();
    Some((&z * reduced * z.transpose() + mixed * 2.0 + &y * corner * y.transpose()).symmetric_part())
}

/// The matrix with each eigenvalue replaced by its size, or by `least` if that is more.
fn positive(matrix: DMatrix<f64>, least: f64) -> Option<DMatrix<f64>> {
    let mut parts = eigen(matrix)?;
    parts.eigenvalues.apply(|value| *value = value.abs().max(least));
    Some(parts.recompose())
}

fn eigen(matrix: DMatrix<f64>) -> Option<SymmetricEigen<f64, nalgebra::Dyn>> {
    let limit = SWEEPS * matrix.nrows();
    matrix.try_symmetric_eigen(f64::EPSILON, limit)
}
