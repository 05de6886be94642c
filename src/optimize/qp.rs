//! A dense dual active-set method for strictly convex quadratic programs with elastic rows.
//!
//! The program is `min g·d + ½ dᵀH d` subject to rows `a·d + c`, each with an interval for its multiplier:
//!
//! | Interval | Meaning |
//! |---|---|
//! | `[0, ∞]` | `a·d + c <= 0` |
//! | `[-∞, ∞]` | `a·d + c == 0` |
//! | `[0, μ]` | the penalty `μ max(0, a·d + c)` |
//! | `[-μ, μ]` | the penalty `μ abs(a·d + c)` |
//!
//! The method is that of Goldfarb and Idnani (1983). It starts at the unconstrained minimum, picks the most violated
//! row and moves its multiplier until the row holds, while the rows already active keep holding. A row whose multiplier
//! reaches an end of its interval leaves the active set and keeps that multiplier, which is all that penalties need: no
//! slack variables. A row that depends on the active ones takes over from one of them, so redundancy is harmless.
//!
//! With `H = L Lᵀ` and the active normals `N`, it keeps `L⁻¹N = Q [R; 0]` as `J = L⁻ᵀQ` and `R`, at O(n²) a change.

use nalgebra::{DMatrix, DVector};

/// A residual below this fraction of the row's terms is rounding. A redundant row must not look violated.
const ROUNDING: f64 = 1e-13;
/// A row whose part outside the span of the active rows is below this fraction depends on them. It lies above
/// rounding, and below any angle that double precision could make use of.
const DEPENDENT: f64 = 1e-11;
/// The same for a row that holds within its slack. Noisy gradients of a repeated constraint differ by 1e-9, and the
/// Hessian's conditioning magnifies that.
const IMPLIED: f64 = 1e-4;

/// The linear function `normal·d + constant` and the interval of its multiplier, which contains 0.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub normal: DVector<f64>,
    pub constant: f64,
    pub least: f64,
    pub most: f64,
    /// The residual that is let pass if the active rows imply this one, so that noisy copies of a row do not fight.
    pub slack: f64,
}

impl Row {
    /// The constraint `normal·d + constant <= 0`.
    pub fn at_most_zero(normal: DVector<f64>, constant: f64) -> Self {
        Self { normal, constant, least: 0.0, most: f64::INFINITY, slack: 0.0 }
    }

    /// The constraint `lower <= d[index] <= upper` on a vector of `size` entries.
    pub fn interval(size: usize, index: usize, lower: f64, upper: f64) -> [Self; 2] {
        let axis = DVector::from_fn(size, |i, _| f64::from(i == index));
        [Self::at_most_zero(-&axis, lower), Self::at_most_zero(axis, -upper)]
    }
}

/// The minimiser, and multipliers with `g + H d + Σ multiplier · normal = 0`.
#[derive(Debug)]
pub(super) struct Solution {
    pub point: DVector<f64>,
    pub multipliers: Vec<f64>,
}

/// Solves the program. `None` if the Hessian is not positive definite, the hard rows contradict each other, or
/// rounding makes the method cycle.
pub(super) fn solve(hessian: DMatrix<f64>, gradient: &DVector<f64>, rows: &[Row]) -> Option<Solution> {
    let n = gradient.len();
    let basis = hessian.clone().cholesky()?.l().tr_solve_lower_triangular(&DMatrix::identity(n, n))?;
    let mut set = ActiveSet {
        hessian,
        gradient,
        rows,
        point: -(&basis * basis.tr_mul(gradient)),
        multipliers: vec![0.0; rows.len()],
        active: Vec::new(),
        basis,
        triangle: DMatrix::zeros(n, n),
    };
    // Each row enters about once; many times that means cycling.
    for _ in 0..20 * (rows.len() + 1) {
        let Some(row) = set.most_violated() else {
            let finite = set.point.iter().chain(&set.multipliers).all(|v| v.is_finite());
            return finite.then_some(Solution { point: set.point, multipliers: set.multipliers });
        };
        set.enforce(row)?;
        set.refine()?;
    }
    None
}

struct ActiveSet<'a> {
    hessian: DMatrix<f64>,
    gradient: &'a DVector<f64>,
    rows: &'a [Row],
    point: DVector<f64>,
    multipliers: Vec<f64>,
    active: Vec<usize>,
    /// `J`: its first columns go with the active rows, and the rest span the directions that keep them.
    basis: DMatrix<f64>,
    /// `R`, in the top left corner.
    triangle: DMatrix<f64>,
}

impl ActiveSet<'_> {
    fn residual(&self, row: usize) -> f64 {
        self.rows[row].normal.dot(&self.point) + self.rows[row].constant
    }

    /// The inactive row that is furthest from holding, among those whose multiplier can still respond.
    fn most_violated(&self) -> Option<usize> {
        let size = self.point.amax();
        let mut worst = (0.0, None);
        for (index, row) in self.rows.iter().enumerate() {
            let (residual, multiplier) = (self.residual(index), self.multipliers[index]);
            let responds = if residual > 0.0 { multiplier < row.most } else { multiplier > row.least };
            if !responds || self.active.contains(&index) {
                continue;
            }
            let length = row.normal.norm();
            let distance = residual.abs() / length;
            let is_violated = residual.abs() > ROUNDING * (length * size + row.constant.abs());
            if is_violated && distance > worst.0 && !(residual.abs() <= row.slack && self.is_implied(row)) {
                worst = (distance, Some(index));
            }
        }
        worst.1
    }

    /// Whether the row is a combination of the active ones, but for noise.
    fn is_implied(&self, row: &Row) -> bool {
        let rotated = self.basis.tr_mul(&row.normal);
        rotated.rows_range(self.active.len()..).norm() <= IMPLIED * rotated.norm()
    }

    /// Moves the multiplier of `row` until the row holds or the multiplier reaches the end of its interval.
    fn enforce(&mut self, row: usize) -> Option<()> {
        let sign = self.residual(row).signum();
        loop {
            let (count, n) = (self.active.len(), self.point.len());
            let rotated = self.basis.tr_mul(&self.rows[row].normal);
            let outside = rotated.rows(count, n - count);
            let independent = outside.norm() > DEPENDENT * rotated.norm();
            let rates = self.triangle.view((0, 0), (count, count)).solve_upper_triangular(&rotated.rows(0, count))?;
            let rates = rates * -sign;

            let to_hold = match independent {
                true => (sign * self.residual(row)).max(0.0) / outside.norm_squared(),
                false => f64::INFINITY,
            };
            let to_saturate = self.room(row, sign);
            let blocking =
                (0..count).map(|k| (self.room(self.active[k], rates[k]), k)).min_by(|a, b| a.0.total_cmp(&b.0));
            let length = to_hold.min(to_saturate).min(blocking.map_or(f64::INFINITY, |b| b.0));
            if !length.is_finite() {
                return None;
            }

            if independent {
                self.point -= self.basis.columns(count, n - count) * outside * (sign * length);
            }
            self.multipliers[row] += sign * length;
            for (&other, rate) in self.active.iter().zip(&rates) {
                self.multipliers[other] += rate * length;
            }
            if length == to_hold {
                self.add(row, rotated);
                return Some(());
            }
            if length == to_saturate {
                self.multipliers[row] = self.end(row, sign);
                return Some(());
            }
            let position = blocking?.1;
            self.multipliers[self.active[position]] = self.end(self.active[position], rates[position]);
            self.remove(position);
        }
    }

    /// The end of a row's interval that its multiplier approaches when it changes at `rate`.
    fn end(&self, row: usize, rate: f64) -> f64 {
        if rate > 0.0 { self.rows[row].most } else { self.rows[row].least }
    }

    /// For how long a row's multiplier can change at `rate`.
    fn room(&self, row: usize, rate: f64) -> f64 {
        if rate == 0.0 { f64::INFINITY } else { ((self.end(row, rate) - self.multipliers[row]) / rate).max(0.0) }
    }

    fn add(&mut self, row: usize, mut rotated: DVector<f64>) {
        let count = self.active.len();
        for i in (count + 1..rotated.len()).rev() {
            if rotated[i] != 0.0 {
                let length = rotated[i - 1].hypot(rotated[i]);
                self.rotate_basis(i - 1, rotated[i - 1] / length, rotated[i] / length);
                (rotated[i - 1], rotated[i]) = (length, 0.0);
            }
        }
        self.triangle.set_column(count, &rotated);
        self.active.push(row);
    }

    fn remove(&mut self, position: usize) {
        self.active.remove(position);
        let count = self.active.len();
        for k in position..count {
            self.triangle.swap_columns(k, k + 1);
        }
        for k in position..count {
            let (a, b) = (self.triangle[(k, k)], self.triangle[(k + 1, k)]);
            let (cos, sin) = (a / a.hypot(b), b / a.hypot(b));
            for column in k..count {
                let (a, b) = (self.triangle[(k, column)], self.triangle[(k + 1, column)]);
                self.triangle[(k, column)] = cos * a + sin * b;
                self.triangle[(k + 1, column)] = cos * b - sin * a;
            }
            self.rotate_basis(k, cos, sin);
        }
    }

    /// A Givens rotation of the columns `k` and `k + 1`.
    fn rotate_basis(&mut self, k: usize, cos: f64, sin: f64) {
        let n = self.point.len();
        let (first, second) = self.basis.as_mut_slice()[k * n..(k + 2) * n].split_at_mut(n);
        for (a, b) in first.iter_mut().zip(second) {
            (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
        }
    }

    /// Iterative refinement of the point and the active multipliers. The unconstrained minimum may be many orders of
    /// magnitude further out than the solution, and the way back from it leaves a rounding error of that size.
    fn refine(&mut self) -> Option<()> {
        let count = self.active.len();
        for _ in 0..2 {
            let mut imbalance = self.gradient + &self.hessian * &self.point;
            for (row, &multiplier) in self.rows.iter().zip(&self.multipliers).filter(|(_, m)| **m != 0.0) {
                imbalance.axpy(multiplier, &row.normal, 1.0);
            }
            let triangle = self.triangle.view((0, 0), (count, count));
            let residuals = DVector::from_fn(count, |k, _| self.residual(self.active[k]));
            let across = triangle.tr_solve_upper_triangular(&residuals)?;
            let mut shift = self.basis.tr_mul(&imbalance);
            let changes = triangle.solve_upper_triangular(&(&across - shift.rows(0, count)))?;
            shift.rows_mut(0, count).copy_from(&across);
            self.point -= &self.basis * shift;
            for (&row, change) in self.active.iter().zip(&changes) {
                self.multipliers[row] =
                    (self.multipliers[row] + change).max(self.rows[row].least).min(self.rows[row].most);
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// The Karush-Kuhn-Tucker conditions are sufficient for a convex program. Small whole numbers make rows repeat,
    /// vanish and meet in degenerate vertices.
    #[test]
    fn random_degenerate_programs_meet_the_optimality_conditions() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for case in 0..3000 {
            let n = 1 + case % 5;
            let mut whole = || f64::from(rng.random_range(-2..=2));
            let root = DMatrix::from_fn(n, n, |_, _| whole());
            let hessian = root.tr_mul(&root) + DMatrix::identity(n, n) * 0.01;
            let gradient = DVector::from_fn(n, |_, _| whole());
            let mut rows: Vec<Row> = (0..n).flat_map(|i| Row::interval(n, i, -1.0, 1.0)).collect();
            for k in 0..case % 9 {
                let least = if k % 2 == 0 { 0.0 } else { -3.0 };
                rows.push(Row {
                    normal: DVector::from_fn(n, |_, _| whole()),
                    constant: whole(),
                    least,
                    most: 3.0,
                    slack: 0.0,
                });
            }
            let Solution { point, multipliers } = solve(hessian.clone(), &gradient, &rows).expect("a solution");
            let mut balance = gradient + hessian * &point;
            for (row, multiplier) in rows.iter().zip(multipliers) {
                let residual = row.normal.dot(&point) + row.constant;
                assert!(row.least - 1e-9 <= multiplier && multiplier <= row.most + 1e-9, "case {case}");
                assert!(residual < 1e-9 || multiplier == row.most, "case {case}");
                assert!(residual > -1e-9 || multiplier == row.least, "case {case}");
                balance += &row.normal * multiplier;
            }
            assert!(balance.amax() < 1e-9, "case {case}");
        }
    }

    #[test]
    fn contradictory_hard_rows_have_no_solution() {
        assert!(solve(DMatrix::identity(1, 1), &DVector::zeros(1), &Row::interval(1, 0, 2.0, 1.0)).is_none());
    }
}
