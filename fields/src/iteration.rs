//! Conjugate gradients, for equations whose Cholesky factor would not fit in memory.
//!
//! The preconditioner is a sum of two. An incomplete factor deals with what is local, slivers of cells above all. The hat functions
//! of a coarse lattice deal with the rest: splines reproduce them where they are linear, so they hold every rigid motion.

use std::sync::atomic::{AtomicBool, Ordering};

use faer::sparse::linalg::cholesky::SymmetricOrdering;
use faer::{Mat, MatMut};
use nalgebra::DMatrix;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::Vec3;
use crate::matrix::{Factor, Matrix, Pattern};

/// The diagonal is raised by the first of these shares with which the incomplete factor exists.
const SHIFTS: [f64; 6] = [1e-4, 1e-3, 1e-2, 4e-2, 0.2, 1.0];
/// The lattice has a node for about this many unknowns, and no more nodes than the second number.
const COARSENESS: [usize; 2] = [12, 6000];
/// Hats that share their few unknowns are not independent, so their diagonal is raised by this share.
const COARSE_SHIFT: f64 = 1e-11;
/// The error that is left in a solution, relative to it, in the norm of the energy.
const ACCURACY: f64 = 1e-8;
const MOST_STEPS: usize = 3000;

/// The hats that reach one unknown, with their values there.
type Hats = Vec<(u32, f64)>;

pub(crate) struct Iteration {
    matrix: Matrix,
    /// An upper triangle with the matrix's own pattern.
    incomplete: Vec<f64>,
    hats: Vec<Hats>,
    /// The factor over the hats, and its size.
    coarse: (Factor, usize),
    has_stalled: AtomicBool,
}

fn incomplete(matrix: &Matrix, shift: f64) -> Option<Vec<f64>> {
    let (mut factor, mut spread) = (Vec::<f64>::new(), vec![0.0; matrix.size()]);
    factor.reserve_exact(matrix.range(matrix.size() - 1).end);
    for column in 0..matrix.size() {
        let ((rows, values), mut pivot) = (matrix.column(column), 0.0);
        for (&row, value) in rows[..rows.len() - 1].iter().zip(values) {
            let (earlier, own) = (matrix.column(row as usize).0, &factor[matrix.range(row as usize)]);
            let overlap: f64 = earlier.iter().zip(own).map(|(&k, entry)| entry * spread[k as usize]).sum();
            spread[row as usize] = (value - overlap) / own[own.len() - 1];
            pivot -= spread[row as usize].powi(2);
        }
        pivot += (1.0 + shift) * values[values.len() - 1];
        factor.extend(rows[..rows.len() - 1].iter().map(|&row| std::mem::take(&mut spread[row as usize])));
        factor.push((pivot > 0.0).then(|| pivot.sqrt())?);
    }
    Some(factor)
}

/// The hats at each place, on the finest lattice that has few enough, and their number.
fn hats(places: &[Vec3]) -> (Vec<Hats>, usize) {
    let [low, high] = places.iter().fold([places[0]; 2], |[low, high], place| [low.inf(place), high.sup(place)]);
    let on_lattice = |spacing: f64| {
        let mut numbers = FxHashMap::<[i32; 3], u32>::default();
        let of_place = |place: &Vec3| {
            let local = (place - low) / spacing;
            let hat = |corner: usize| {
                let node = [0, 1, 2].map(|axis| local[axis] as i32 + (corner >> axis & 1) as i32);
                let value: f64 = (0..3).map(|axis| 1.0 - (local[axis] - f64::from(node[axis])).abs()).product();
                let next = numbers.len() as u32;
                (value > 1e-9).then(|| (*numbers.entry(node).or_insert(next), value))
            };
            (0..8).filter_map(hat).collect()
        };
        (places.iter().map(of_place).collect(), numbers.len())
    };
    let spacings = std::iter::successors(Some((high - low).max()), |spacing| Some(spacing / 1.3)).take(60);
    let most = (places.len() / COARSENESS[0]).clamp(27, COARSENESS[1]);
    spacings.map(on_lattice).take_while(|own| own.1 <= most).last().unwrap_or_default()
}

/// The factor of the matrix over the hats.
fn coarse(matrix: &Matrix, hats: &[Hats], count: usize) -> Option<Factor> {
    let (side, mut blocks) = (matrix.block, FxHashMap::<[u32; 2], [[f64; 3]; 3]>::default());
    let mut gathered = FxHashMap::<u32, [[f64; 3]; 3]>::default();
    for (unknown, own) in hats.iter().enumerate() {
        for j in 0..side {
            let (rows, values) = matrix.column(side * unknown + j);
            for (&row, value) in rows.iter().zip(values) {
                let (row, value) =
                    (row as usize, if row as usize == side * unknown + j { 0.5 * value } else { *value });
                hats[row / side]
                    .iter()
                    .for_each(|hat| gathered.entry(hat.0).or_default()[row % side][j] += hat.1 * value);
            }
        }
        for ((a, block), &(b, share)) in gathered.drain().flat_map(|entry| own.iter().map(move |hat| (entry, hat))) {
            let sum = blocks.entry([a.min(b), a.max(b)]).or_default();
            for (i, j) in (0..side).flat_map(|i| (0..side).map(move |j| (i, j))) {
                sum[i][j] += share * (f64::from(a <= b) * block[i][j] + f64::from(a >= b) * block[j][i]);
            }
        }
    }
    let cliques: Vec<Vec<u32>> = blocks.keys().map(|&[a, b]| if a == b { vec![a] } else { vec![a, b] }).collect();
    let pattern = Pattern::new(count, cliques.iter());
    let mut small = Matrix::zeros(&pattern, side);
    for (clique, block) in cliques.iter().zip(blocks.values()) {
        let part = DMatrix::from_fn(side * clique.len(), side * clique.len(), |i, j| match clique.len() {
            1 => block[i][j] * (1.0 + f64::from(i == j) * COARSE_SHIFT),
            _ if i < side && j >= side => block[i][j - side],
            _ => 0.0,
        });
        small.add(&pattern, clique, &part);
    }
    let mut factor = small.analyse(f64::INFINITY, SymmetricOrdering::Amd)?;
    factor.compute(&small).then_some(factor)
}

impl Iteration {
    /// Gives the matrix back if it is plainly not positive definite.
    pub fn new(matrix: Matrix, places: &[Vec3]) -> Result<Self, Matrix> {
        let (hats, count) = hats(places);
        let local = || SHIFTS.into_iter().find_map(|shift| incomplete(&matrix, shift));
        match rayon::join(local, || coarse(&matrix, &hats, count)) {
            (Some(incomplete), Some(factor)) => {
                let coarse = (factor, count * matrix.block);
                Ok(Self { matrix, incomplete, hats, coarse, has_stalled: AtomicBool::new(false) })
            }
            _ => Err(matrix),
        }
    }

    pub fn has_stalled(&self) -> bool {
        self.has_stalled.load(Ordering::Relaxed)
    }

    fn precondition(&self, residual: &Mat<f64>) -> Mat<f64> {
        let (side, mut guess) = (self.matrix.block, residual.col(0).iter().copied().collect::<Vec<f64>>());
        let column = |column: usize| {
            let (rows, values) = (self.matrix.column(column).0, &self.incomplete[self.matrix.range(column)]);
            (rows[..rows.len() - 1].iter().map(|&row| row as usize).zip(values), values[values.len() - 1])
        };
        for own in 0..guess.len() {
            let (entries, pivot) = column(own);
            guess[own] = (guess[own] - entries.map(|(row, value)| value * guess[row]).sum::<f64>()) / pivot;
        }
        for own in (0..guess.len()).rev() {
            let (entries, pivot) = column(own);
            guess[own] /= pivot;
            entries.for_each(|(row, value)| guess[row] -= value * guess[own]);
        }
        let hats =
            |row: usize| self.hats[row / side].iter().map(move |hat| (side * hat.0 as usize + row % side, hat.1));
        let mut small = Mat::zeros(self.coarse.1, 1);
        (0..guess.len())
            .for_each(|row| hats(row).for_each(|(hat, value)| small[(hat, 0)] += value * residual[(row, 0)]));
        self.coarse.0.solve(small.as_mut());
        Mat::from_fn(guess.len(), 1, |row, _| {
            guess[row] + hats(row).map(|(hat, value)| value * small[(hat, 0)]).sum::<f64>()
        })
    }

    fn solution(&self, mut residual: Mat<f64>) -> Mat<f64> {
        let dot = |a: &Mat<f64>, b: &Mat<f64>| a.col(0).iter().zip(b.col(0).iter()).map(|(a, b)| a * b).sum::<f64>();
        let (mut solution, mut way) = (Mat::zeros(residual.nrows(), 1), self.precondition(&residual));
        let (mut size, mut energy) = (dot(&residual, &way), 0.0);
        for _ in 0..MOST_STEPS {
            if size <= ACCURACY * ACCURACY * energy {
                return solution;
            }
            let pushed = self.matrix.times(way.as_ref());
            let step = size / dot(&way, &pushed);
            if step.is_nan() || step <= 0.0 {
                break;
            }
            solution += &way * step;
            residual -= pushed * step;
            energy += step * size;
            let guess = self.precondition(&residual);
            let next = dot(&residual, &guess);
            (way, size) = (guess + way * (next / size), next);
        }
        self.has_stalled.store(true, Ordering::Relaxed);
        solution
    }

    pub fn solve(&self, mut sides: MatMut<'_, f64>) {
        let columns: Vec<Mat<f64>> =
            (0..sides.ncols()).map(|index| sides.as_ref().subcols(index, 1).to_owned()).collect();
        for (index, solution) in
            columns.into_par_iter().map(|own| self.solution(own)).collect::<Vec<_>>().iter().enumerate()
        {
            sides.as_mut().subcols_mut(index, 1).copy_from(solution);
        }
    }
}
