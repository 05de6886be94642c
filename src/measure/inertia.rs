//! Mass, centroid and inertia from the moments of a solid about a point near it.

use nalgebra::Rotation3;
use shapegrad_primitives::{Mat3, Real};

use super::integrals::Integrator;
use super::{Derivative, Estimate, Undefined};

/// The column of `∫ x_i x_j` among the moments.
const SECOND: [[usize; 3]; 3] = [[4, 7, 8], [7, 5, 9], [8, 9, 6]];

pub(super) struct MassProperties<'a> {
    pub integrator: &'a Integrator<'a>,
    pub moments: &'a [Estimate],
    pub density: f64,
}

/// An entry of the inertia tensor of some second moments.
fn tensor(i: usize, j: usize, second: impl Fn(usize, usize) -> Real) -> Real {
    if i == j { (0..3).filter(|&k| k != i).map(|k| second(k, k)).sum() } else { -second(i, j) }
}

impl MassProperties<'_> {
    fn formula(&self, formula: impl Fn(&[Real]) -> Real) -> Result<Estimate, Undefined> {
        Estimate::combine(&self.moments.iter().collect::<Vec<_>>(), &self.integrator.names, None, formula)
    }

    fn require_matter(&self) -> Result<(), Undefined> {
        let is_empty = self.moments[0].value <= self.moments[0].error;
        if is_empty { Err(Undefined::new("the solid is empty, so it has no centroid")) } else { Ok(()) }
    }

    pub fn mass(&self) -> Result<Estimate, Undefined> {
        self.formula(|m| m[0] * self.density)
    }

    pub fn centroid(&self, axis: usize) -> Result<Estimate, Undefined> {
        self.require_matter()?;
        self.formula(|m| m[1 + axis] / m[0] + self.integrator.origin()[axis])
    }

    pub fn about_centroid(&self, i: usize, j: usize) -> Result<Estimate, Undefined> {
        self.require_matter()?;
        self.formula(|m| self.density * tensor(i, j, |a, b| m[SECOND[a][b]] - m[1 + a] * m[1 + b] / m[0]))
    }

    pub fn about_origin(&self, i: usize, j: usize) -> Result<Estimate, Undefined> {
        let o = self.integrator.origin();
        self.formula(|m| {
            self.density * tensor(i, j, |a, b| m[SECOND[a][b]] + o[a] * m[1 + b] + o[b] * m[1 + a] + o[a] * o[b] * m[0])
        })
    }

    /// The principal moments, ascending.
    ///
    /// A simple eigenvalue changes by `eᵀ I' e`. Equal ones split along the eigenvectors of `I'` within their space, and
    /// since they are listed in order, each has a kink: the least takes the least rate to the right and the greatest to the left.
    pub fn principal(&self) -> Result<[Estimate; 3], Undefined> {
        let pairs = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];
        let entries: Vec<Estimate> = pairs.iter().map(|&(i, j)| self.about_centroid(i, j)).collect::<Result<_, _>>()?;
        let matrix = |read: &dyn Fn(&Estimate) -> f64| Mat3::from_fn(|i, j| read(&entries[SECOND[i][j] - 4]));
        let rates = |parameter: usize| {
            let slope = |entry: &Estimate| entry.derivatives[parameter].slope(parameter);
            [matrix(&|entry| slope(entry).left), matrix(&|entry| slope(entry).right)]
        };
        let inertia = matrix(&|entry| entry.value);
        let error = matrix(&|entry| entry.error).norm() + 8.0 * f64::EPSILON * inertia.norm();
        let (values, mut axes) = eigen(inertia, [0; 3]);
        let is_apart = |k: usize| usize::from(values[k] - values[k - 1] > 4.0 * error);
        let mut spaces = [0, is_apart(1), is_apart(1) + is_apart(2)];
        let gap = |k: usize| {
            (0..3)
                .filter(|&l| spaces[l] != spaces[k])
                .map(|l| (values[l] - values[k]).abs())
                .fold(f64::INFINITY, f64::min)
        };
        let gaps = [0, 1, 2].map(gap);
        if let Some(heading) = &self.integrator.heading {
            let along: Mat3 = heading.iter().enumerate().map(|(parameter, share)| rates(parameter)[1] * *share).sum();
            axes *= eigen(axes.tr_mul(&(along * axes)), spaces).1;
            spaces = [0, 1, 2];
        }

        let mut moments =
            values.map(|value| Estimate { error, ..Estimate::exact(value, None, &self.integrator.names) });
        for moment in &mut moments {
            moment.within_tolerance = entries.iter().all(|entry| entry.within_tolerance);
            entries.iter().for_each(|entry| moment.add_warnings(&entry.warnings));
        }
        for parameter in 0..self.integrator.names.len() {
            let [left, right] = rates(parameter).map(|rate| axes.tr_mul(&(rate * axes)));
            let (falling, rising) = (eigen(-left, spaces).0, eigen(right, spaces).0);
            let size = left.norm().max(right.norm());
            let own_error = matrix(&|entry| entry.derivatives[parameter].error).norm() + 16.0 * f64::EPSILON * size;
            for k in 0..3 {
                moments[k].derivatives[parameter] =
                    Derivative::new(-falling[k], rising[k], own_error + 2.0 * size * error / gaps[k]);
            }
        }
        Ok(moments)
    }
}

/// Eigenvalues and eigenvectors by Jacobi's rotations, which keep full precision for close eigenvalues. Only axes in the same
/// one of `spaces` are mixed, and the eigenvalues ascend within each.
fn eigen(mut matrix: Mat3, spaces: [usize; 3]) -> ([f64; 3], Mat3) {
    let mut axes = Mat3::identity();
    for (p, q) in [(0, 1), (0, 2), (1, 2)].into_iter().cycle().take(3 * 8).filter(|&(p, q)| spaces[p] == spaces[q]) {
        if matrix[(p, q)].abs() > 0.1 * f64::EPSILON * matrix.amax() {
            let angle = 0.5 * (2.0 * matrix[(p, q)] / (matrix[(q, q)] - matrix[(p, p)])).atan();
            let (sin, cos) = angle.sin_cos();
            let mut turn = *Rotation3::identity().matrix();
            (turn[(p, p)], turn[(p, q)], turn[(q, p)], turn[(q, q)]) = (cos, sin, -sin, cos);
            (matrix, axes) = (turn.tr_mul(&(matrix * turn)), axes * turn);
        }
    }
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| spaces[a].cmp(&spaces[b]).then(matrix[(a, a)].total_cmp(&matrix[(b, b)])));
    (order.map(|k| matrix[(k, k)]), Mat3::from_columns(&order.map(|k| axes.column(k))))
}
