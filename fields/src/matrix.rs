//! Sparse symmetric matrices with a dense block for each two unknowns, and their Cholesky factors.
//!
//! faer runs on one thread here, so that no bit of a result depends on how many there are.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Mat, MatMut, MatRef, Par, Side};
use nalgebra::DMatrix;

use crate::Vec3;
use crate::iteration::Iteration;

/// For each unknown, those up to itself that it is coupled with, in order.
pub(crate) struct Pattern(Vec<Vec<u32>>);

impl Pattern {
    pub fn new<'a>(unknowns: usize, cliques: impl Iterator<Item = &'a Vec<u32>> + Clone) -> Self {
        let mut counts = vec![0; unknowns];
        cliques.clone().flatten().for_each(|&own| counts[own as usize] += 1);
        let mut holders: Vec<Vec<&[u32]>> = counts.into_iter().map(Vec::with_capacity).collect();
        for clique in cliques {
            clique.iter().enumerate().for_each(|(rank, &own)| holders[own as usize].push(&clique[..rank]));
        }
        let (mut seen, mut rows) = (vec![u32::MAX; unknowns], vec![0; unknowns + 1]);
        let column = |(cliques, own): (Vec<&[u32]>, u32)| {
            let mut count = 0;
            for clique in cliques {
                for &other in clique {
                    rows[count] = other;
                    count += usize::from(std::mem::replace(&mut seen[other as usize], own) != own);
                }
            }
            rows[count] = own;
            rows[..count].sort_unstable();
            rows[..=count].to_vec()
        };
        Self(holders.into_iter().zip(0..).map(column).collect())
    }

    /// About the memory that a matrix takes, with an incomplete factor.
    pub fn bytes(&self, block: usize) -> f64 {
        (self.0.iter().map(Vec::len).sum::<usize>() * (20 * block * block + 16)) as f64
    }
}

/// The upper triangle, column by column.
pub(crate) struct Matrix {
    /// The side of a block.
    pub block: usize,
    starts: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Matrix {
    pub fn zeros(pattern: &Pattern, block: usize) -> Self {
        let (mut starts, mut rows, side) = (vec![0], Vec::new(), block as u32);
        for (column, own) in
            pattern.0.iter().flat_map(|own| std::iter::repeat_n(own, block)).zip(0..).map(|(own, i)| (i, own))
        {
            own.iter().for_each(|row| rows.extend(side * row..(side * (row + 1)).min(column + 1)));
            starts.push(rows.len() as u32);
        }
        Self { block, starts, values: vec![0.0; rows.len()], rows }
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// Visits each unknown of a clique with the places, in its column of the pattern, of those up to itself.
    #[inline]
    fn visit_places(pattern: &Pattern, clique: &[u32], mut visit: impl FnMut(usize, &[usize])) {
        let mut places = vec![0; clique.len()];
        for (rank, &unknown) in clique.iter().enumerate() {
            let (coupled, mut place) = (&pattern.0[unknown as usize], 0);
            for (slot, own) in places[..=rank].iter_mut().zip(clique) {
                while coupled[place] < *own {
                    place += 1;
                }
                *slot = place;
            }
            visit(rank, &places[..=rank]);
        }
    }

    /// Adds the upper triangle of a matrix over a clique.
    pub fn add(&mut self, pattern: &Pattern, clique: &[u32], part: &DMatrix<f64>) {
        match self.block {
            1 => self.add_blocks::<1>(pattern, clique, part),
            2 => self.add_blocks::<2>(pattern, clique, part),
            _ => self.add_blocks::<3>(pattern, clique, part),
        }
    }

    fn add_blocks<const SIDE: usize>(&mut self, pattern: &Pattern, clique: &[u32], part: &DMatrix<f64>) {
        Self::visit_places(pattern, clique, |rank, places| {
            for j in 0..SIDE {
                let (range, terms) = (
                    self.range(SIDE * clique[rank] as usize + j),
                    &part.as_slice()[(SIDE * rank + j) * part.nrows()..],
                );
                let values = &mut self.values[range];
                for (place, terms) in places[..rank].iter().zip(terms.chunks_exact(SIDE)) {
                    values[SIDE * place..][..SIDE].iter_mut().zip(terms).for_each(|(sum, own)| *sum += own);
                }
                (0..=j).for_each(|i| values[SIDE * places[rank] + i] += terms[SIDE * rank + i]);
            }
        });
    }

    /// Adds a multiple of the square of a row over a clique, for each component alone.
    pub fn add_square(&mut self, pattern: &Pattern, clique: &[u32], row: &[f64], weight: f64) {
        Self::visit_places(pattern, clique, |rank, places| {
            for j in 0..self.block {
                let start = self.range(self.block * clique[rank] as usize + j).start + j;
                places
                    .iter()
                    .zip(row)
                    .for_each(|(place, own)| self.values[start + self.block * place] += weight * row[rank] * own);
            }
        });
    }

    /// The rows and the values of a column, of which the last is on the diagonal.
    #[inline]
    pub fn column(&self, column: usize) -> (&[u32], &[f64]) {
        let range = self.range(column);
        (&self.rows[range.clone()], &self.values[range])
    }

    /// The places of a column among all the entries.
    #[inline]
    pub fn range(&self, column: usize) -> Range<usize> {
        self.starts[column] as usize..self.starts[column + 1] as usize
    }

    /// Its product with some vectors. If those are longer than it, it acts on each of their components.
    pub fn times(&self, vectors: MatRef<'_, f64>) -> Mat<f64> {
        let (mut products, side) = (Mat::zeros(vectors.nrows(), vectors.ncols()), vectors.nrows() / self.size());
        for (index, component) in (0..vectors.ncols()).flat_map(|index| (0..side).map(move |own| (index, own))) {
            let vector: Vec<f64> = vectors.col(index).iter().skip(component).step_by(side).copied().collect();
            let mut product = vec![0.0; vector.len()];
            for (column, range) in self.starts.windows(2).enumerate() {
                let (first, diagonal) = (range[0] as usize, range[1] as usize - 1);
                let mut sum = self.values[diagonal] * vector[column];
                for (&row, value) in self.rows[first..diagonal].iter().zip(&self.values[first..]) {
                    sum += value * vector[row as usize];
                    product[row as usize] += value * vector[column];
                }
                product[column] += sum;
            }
            product.into_iter().enumerate().for_each(|(row, value)| products[(side * row + component, index)] = value);
        }
        products
    }

    fn structure(&self) -> SymbolicSparseColMatRef<'_, u32> {
        SymbolicSparseColMatRef::new_checked(self.size(), self.size(), &self.starts, None, &self.rows)
    }

    /// Finds the shape of the factor, unless it would take more than some bytes.
    pub fn analyse(&self, most_bytes: f64, ordering: SymmetricOrdering<'_, u32>) -> Option<Factor> {
        let shape = factorize_symbolic_cholesky(self.structure(), Side::Upper, ordering, Default::default()).ok()?;
        // The matrix is held twice while it is factorised.
        let bytes = (8 * shape.len_val() + 24 * self.values.len()) as f64;
        (bytes <= most_bytes).then_some(Factor { shape, values: Vec::new() })
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }
}

pub(crate) struct Factor {
    shape: SymbolicCholesky<u32>,
    values: Vec<f64>,
}

impl Factor {
    /// Factorises the matrix that it has the shape for, and tells whether that was positive definite.
    pub fn compute(&mut self, matrix: &Matrix) -> bool {
        self.values.resize(self.shape.len_val(), 0.0);
        let mut room = MemBuffer::new(self.shape.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
        let (matrix, stack) = (SparseColMatRef::new(matrix.structure(), &matrix.values), MemStack::new(&mut room));
        let (regularization, tuning) = Default::default();
        self.shape
            .factorize_numeric_llt(&mut self.values, matrix, Side::Upper, regularization, Par::Seq, stack, tuning)
            .is_ok()
    }

    pub fn solve(&self, sides: MatMut<'_, f64>) {
        let mut room = MemBuffer::new(self.shape.solve_in_place_scratch::<f64>(sides.ncols(), Par::Seq));
        LltRef::new(&self.shape, &self.values).solve_in_place_with_conj(
            Conj::No,
            sides,
            Par::Seq,
            MemStack::new(&mut room),
        );
    }
}

/// A way to solve the equations of one matrix.
pub(crate) enum Inverse {
    Direct(Box<Factor>),
    /// The place of each unknown, until there is a matrix to iterate on.
    Pending(Vec<Vec3>),
    Iterative(Box<Iteration>),
}

impl Inverse {
    /// A factor, if one fits in some bytes.
    pub fn plan(matrix: &Matrix, places: Vec<Vec3>, most_bytes: f64) -> Self {
        matrix
            .analyse(most_bytes, SymmetricOrdering::Identity)
            .map(Box::new)
            .map_or(Self::Pending(places), Self::Direct)
    }

    /// Gets ready to solve, or gives the matrix back if it is not positive definite.
    pub fn compute(&mut self, matrix: Matrix) -> Result<(), Matrix> {
        match self {
            Self::Direct(factor) => return if factor.compute(&matrix) { Ok(()) } else { Err(matrix) },
            Self::Pending(places) => *self = Self::Iterative(Iteration::new(matrix, places)?.into()),
            Self::Iterative(_) => {}
        }
        Ok(())
    }

    pub fn solve(&self, sides: MatMut<'_, f64>) {
        match self {
            Self::Direct(factor) => factor.solve(sides),
            Self::Iterative(iteration) => iteration.solve(sides),
            Self::Pending(_) => unreachable!("a space is computed before it is used"),
        }
    }

    /// Whether any solution so far has failed to converge.
    pub fn has_stalled(&self) -> bool {
        matches!(self, Self::Iterative(iteration) if iteration.has_stalled())
    }
}
