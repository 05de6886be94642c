//! The linear system of a closed spline, solved in linear time.
//!
//! Its matrix is tridiagonal but for two corners, symmetric, and strictly diagonally dominant, so Gaussian elimination
//! needs no pivoting and takes no branch. The corners only fill the last row and column: the factors are `L D Lᵀ`, where
//! each column of `L` has one entry below the diagonal and one in the last row.

use std::ops::{Add, Div, Mul, Sub};

/// The factored matrix whose row `k` is `h[k-1], 2 (h[k-1] + h[k]), h[k]`.
pub(super) struct Cyclic<T> {
    /// All but the last.
    columns: Vec<Column<T>>,
    last_pivot: T,
}

struct Column<T> {
    pivot: T,
    below: T,
    bottom: T,
}

impl<T: Copy + From<f64> + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>> Cyclic<T> {
    /// There must be three lengths or more, all positive.
    pub fn new(h: &[T]) -> Self {
        let (last, zero) = (h.len() - 1, T::from(0.0));
        let diagonal = |k: usize| T::from(2.0) * (h[(k + last) % h.len()] + h[k]);
        let (mut pivot, mut border, mut last_pivot) = (diagonal(0), h[last], diagonal(last));
        let mut columns = Vec::with_capacity(last);
        for (k, &length) in h[..last].iter().enumerate() {
            // In the last column but one, the entry below the diagonal is in the last row.
            let (below, entry) = if k + 1 == last { (zero, border + length) } else { (length / pivot, border) };
            let bottom = entry / pivot;
            columns.push(Column { pivot, below, bottom });
            last_pivot = last_pivot - bottom * entry;
            (pivot, border) = (diagonal(k + 1) - below * length, zero - below * entry);
        }
        Self { columns, last_pivot }
    }

    /// Turns a right-hand side into the solution.
    pub fn solve(&self, mut x: Vec<T>) -> Vec<T> {
        let last = self.columns.len();
        for (k, column) in self.columns.iter().enumerate() {
            x[k + 1] = x[k + 1] - column.below * x[k];
            x[last] = x[last] - column.bottom * x[k];
        }
        x[last] = x[last] / self.last_pivot;
        for (k, column) in self.columns.iter().enumerate().rev() {
            x[k] = x[k] / column.pivot - column.below * x[k + 1] - column.bottom * x[last];
        }
        x
    }
}
