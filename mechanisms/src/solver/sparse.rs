//! The pseudo-inverse of a sparse Jacobian, from the Cholesky factor of `G = J Jᵀ + μ`.
//!
//! `Jᵀ G⁻¹ r` has no part in the null space of J whatever the rounding, so it is a least step even where rows are redundant.
//! The order of the rows and the shape of the factor are found once for all states.

use std::ops::Range;
use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{self, SymbolicSimplicialCholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use super::{add, norm};
use crate::SolveError;

/// The least μ. It is some hundred roundings of G, and singular values below its root count as 0.
pub(super) const LEAST_DAMPING: f64 = 1e-13;
/// The pairs of rows that share an unknown, and the operations of one factorisation. A solve then takes seconds.
const MOST_PAIRS: usize = 5_000_000;
const MOST_WORK: usize = 50_000_000;
/// Each round of refinement leaves `μ / (σ² + μ)` of the error along a singular value σ.
const MOST_REFINEMENTS: usize = 16;

pub(crate) struct Pattern {
    starts: Vec<usize>,
    /// The row and the column of each entry, row by row.
    places: Vec<[u32; 2]>,
    width: usize,
    /// Each row's place in the order of the factor.
    ranks: Vec<u32>,
    /// The upper triangle of G in that order, by columns that end on the diagonal.
    gram: (Vec<u32>, Vec<u32>),
    /// For each product in G, its place there and its two entries.
    products: Vec<[u32; 3]>,
    shape: SymbolicSimplicialCholesky<u32>,
}

/// The structure of a symmetric matrix with a full diagonal, from the column and the row of each entry above that.
fn upper(size: usize, pairs: impl Iterator<Item = [u32; 2]>) -> (Vec<u32>, Vec<u32>) {
    let mut pairs: Vec<[u32; 2]> = pairs.chain((0..size as u32).map(|own| [own; 2])).collect();
    pairs.sort_unstable();
    pairs.dedup();
    let starts = (0..=size as u32).map(|column| pairs.partition_point(|own| own[0] < column) as u32).collect();
    (starts, pairs.into_iter().map(|own| own[1]).collect())
}

fn structure((starts, rows): &(Vec<u32>, Vec<u32>)) -> SymbolicSparseColMatRef<'_, u32> {
    SymbolicSparseColMatRef::new_checked(starts.len() - 1, starts.len() - 1, starts, None, rows)
}

impl Pattern {
    /// `rows` lists the columns of each.
    pub fn new(rows: Vec<Vec<u32>>, width: usize) -> Result<Self, SolveError> {
        let too_large =
            || SolveError::TooLarge("too many constraints share their unknowns for a solve to end in time".into());
        let (size, mut starts, mut places, mut columns) = (rows.len(), vec![0], Vec::new(), vec![Vec::new(); width]);
        for (own, row) in rows.into_iter().zip(0..) {
            for column in own {
                columns[column as usize].push(places.len() as u32);
                places.push([row, column]);
            }
            starts.push(places.len());
        }
        if columns.iter().map(|own| own.len().pow(2) / 2).sum::<usize>() > MOST_PAIRS {
            return Err(too_large());
        }
        let pairs =
            || columns.iter().flat_map(|own| (0..own.len()).flat_map(move |i| (0..=i).map(move |j| [own[i], own[j]])));
        let ranked = |pair: [u32; 2], ranks: &[u32]| {
            let [a, b] = pair.map(|entry| ranks[places[entry as usize][0] as usize]);
            [a.max(b), a.min(b)]
        };
        let (mut order, mut ranks): (Vec<u32>, Vec<u32>) = (vec![0; size], (0..size as u32).collect());
        let gram = upper(size, pairs().map(|pair| ranked(pair, &ranks)));
        let needs = amd::order_scratch::<u32>(size, gram.1.len());
        let mut room =
            MemBuffer::new(needs.or(simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(size)));
        amd::order(&mut order, &mut ranks, structure(&gram), Default::default(), MemStack::new(&mut room))
            .map_err(|_| too_large())?;

        let gram = upper(size, pairs().map(|pair| ranked(pair, &ranks)));
        let (mut parents, mut counts, stack) = (vec![0; size], vec![0; size], MemStack::new(&mut room));
        let tree =
            simplicial::prefactorize_symbolic_cholesky::<u32>(&mut parents, &mut counts, structure(&gram), stack);
        if counts.iter().map(|&own| (own as usize).pow(2)).sum::<usize>() > MOST_WORK {
            return Err(too_large());
        }
        let shape = simplicial::factorize_simplicial_symbolic_cholesky(structure(&gram), tree, &counts, stack)
            .map_err(|_| too_large())?;
        let product = |pair: [u32; 2]| {
            let [column, row] = ranked(pair, &ranks);
            let [first, end] = [column, column + 1].map(|own| gram.0[own as usize]);
            [first + gram.1[first as usize..end as usize].partition_point(|&own| own < row) as u32, pair[0], pair[1]]
        };
        let products = pairs().map(product).collect();
        Ok(Self { starts, places, width, ranks, gram, products, shape })
    }

    pub fn row(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// The row and the column of each entry.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> {
        self.places.iter().map(|&[row, column]| (row as usize, column as usize))
    }

    /// About the operations of one factorisation.
    pub fn work(&self) -> usize {
        self.products.len()
            + self.shape.col_ptr().windows(2).map(|own| ((own[1] - own[0]) as usize).pow(2)).sum::<usize>()
    }

    pub fn times(&self, entries: &[f64], vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.ranks.len()];
        self.entries().zip(entries).for_each(|((row, column), own)| product[row] += own * vector[column]);
        product
    }

    pub fn transposed_times(&self, entries: &[f64], vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.width];
        self.entries().zip(entries).for_each(|((row, column), own)| product[column] += own * vector[row]);
        product
    }
}

#[derive(Clone)]
pub(super) struct Jacobian {
    pattern: Arc<Pattern>,
    pub entries: Vec<f64>,
    factor: Vec<f64>,
    /// The entries that gave the factor, if that had the least μ.
    factored: Vec<f64>,
}

impl Jacobian {
    pub fn new(pattern: &Arc<Pattern>) -> Self {
        let (entries, factor) = (vec![0.0; pattern.places.len()], vec![0.0; pattern.shape.len_val()]);
        Self { pattern: pattern.clone(), entries, factor, factored: Vec::new() }
    }

    /// Factorises with this μ, or with a greater one if rounding calls for it. It fails only if an entry is not finite.
    pub fn factorise(&mut self, damping: f64) -> bool {
        let Pattern { gram, products, shape, ranks, .. } = &*self.pattern;
        self.factored.clear();
        self.factored.extend_from_slice(if damping <= LEAST_DAMPING { &self.entries } else { &[] });
        let mut values = vec![0.0; gram.1.len()];
        for &[place, a, b] in products {
            values[place as usize] += self.entries[a as usize] * self.entries[b as usize];
        }
        let mut room = MemBuffer::new(simplicial::factorize_simplicial_numeric_llt_scratch::<u32, f64>(ranks.len()));
        [1.0, 9.0, 90.0, 900.0].into_iter().any(|more| {
            for &end in &gram.0[1..] {
                let diagonal = &mut values[end as usize - 1];
                *diagonal += more * damping * diagonal.max(1.0);
            }
            let (matrix, stack) = (SparseColMatRef::new(structure(gram), &values), MemStack::new(&mut room));
            simplicial::factorize_simplicial_numeric_llt(&mut self.factor, matrix, Default::default(), shape, stack)
                .is_ok()
        })
    }

    /// Whether the factor has the least μ, and is that of entries which are all this near.
    pub fn is_within(&self, drift: f64) -> bool {
        !self.factored.is_empty() && self.factored.iter().zip(&self.entries).all(|(a, b)| (a - b).abs() <= drift)
    }

    pub fn pivots(&self) -> impl Iterator<Item = f64> {
        let starts = self.pattern.shape.col_ptr();
        starts[..starts.len() - 1].iter().map(|&first| self.factor[first as usize].powi(2))
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        self.pattern.times(&self.entries, vector)
    }

    pub fn transposed_times(&self, vector: &[f64]) -> Vec<f64> {
        self.pattern.transposed_times(&self.entries, vector)
    }

    /// `G⁻¹ side`. It is written out because most factors are tiny, and faer's solve costs them several times as much.
    fn solve(&self, side: &[f64]) -> Vec<f64> {
        let Pattern { ranks, shape, .. } = &*self.pattern;
        let (mut work, starts, rows) = (vec![0.0; ranks.len()], shape.col_ptr(), shape.row_idx());
        ranks.iter().zip(side).for_each(|(&rank, own)| work[rank as usize] = *own);
        let column = |index: usize| {
            let (first, end) = (starts[index] as usize, starts[index + 1] as usize);
            (self.factor[first], rows[first + 1..end].iter().zip(&self.factor[first + 1..end]))
        };
        for index in 0..work.len() {
            let (diagonal, below) = column(index);
            let own = work[index] / diagonal;
            work[index] = own;
            below.for_each(|(&row, entry)| work[row as usize] -= entry * own);
        }
        for index in (0..work.len()).rev() {
            let (diagonal, below) = column(index);
            work[index] = (work[index] - below.map(|(&row, entry)| entry * work[row as usize]).sum::<f64>()) / diagonal;
        }
        ranks.iter().map(|&rank| work[rank as usize]).collect()
    }

    /// The damped least step that changes the rows by `side`.
    pub fn step(&self, side: &[f64]) -> Vec<f64> {
        self.transposed_times(&self.solve(side))
    }

    /// The damped multipliers that give a force on the unknowns.
    pub fn multipliers(&self, force: &[f64]) -> Vec<f64> {
        self.solve(&self.times(force))
    }

    /// `J⁺ side`, and the part of `side` that no step can give.
    pub fn exact_step(&self, side: &[f64]) -> [Vec<f64>; 2] {
        refined(side, |rest| self.step(rest), |step| self.times(step))
    }

    /// Multipliers that give a force, and the part of that force which acts along freedoms.
    pub fn exact_multipliers(&self, force: &[f64]) -> [Vec<f64>; 2] {
        refined(force, |rest| self.multipliers(rest), |multipliers| self.transposed_times(multipliers))
    }

    /// The part of a vector that lies along freedoms.
    pub fn project(&self, vector: &[f64]) -> Vec<f64> {
        let [_, rest] = self.exact_multipliers(vector);
        rest
    }

    /// The part of some multipliers that gives no force: a stress that redundant rows hold among themselves.
    pub fn self_stress(&self, multipliers: &[f64]) -> Vec<f64> {
        let [given, _] = self.exact_multipliers(&self.transposed_times(multipliers));
        multipliers.iter().zip(given).map(|(own, given)| own - given).collect()
    }
}

/// Solves again for what is left of a side, for as long as that shrinks. It gives the sum of the solutions, and what is left.
fn refined(side: &[f64], solve: impl Fn(&[f64]) -> Vec<f64>, apply: impl Fn(&[f64]) -> Vec<f64>) -> [Vec<f64>; 2] {
    let (mut rest, mut sum, mut last) = (side.to_vec(), Vec::new(), f64::INFINITY);
    for _ in 0..MOST_REFINEMENTS {
        let more = solve(&rest);
        let given = apply(&more);
        sum.resize(more.len(), 0.0);
        add(&mut sum, 1.0, &more);
        add(&mut rest, -1.0, &given);
        // The next round would gain the square of this one's ratio.
        let size = norm(&given);
        if !(size > 1e-8 * norm(side) && size < 0.9 * last) && last.is_finite() {
            break;
        }
        last = size;
    }
    [sum, rest]
}
