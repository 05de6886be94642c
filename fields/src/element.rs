//! What one leaf adds to the matrices.
//!
//! Where components `P u` are fixed at `g`, Nitsche's method adds `β P(u - g)·w - P σ(u)n·w - σ(w)n·P(u - g)` to the weak form.
//! On an interface `g` is the field of the stiffer side, and `w` the jump of the test function.

use nalgebra::DMatrix;

use crate::basis::Basis;
use crate::field::shapes;
use crate::grid::Leaf;
use crate::piece::Piece;
use crate::problem::{JOINT, Load};
use crate::selection::Selection;
use crate::tables::Tables;
use crate::{Mat3, Vec3};

/// The integral over a leaf of the product of each two B-splines, each differentiated along an axis or not at all.
fn gram(tables: &Tables, (leaf, moments): (&Leaf, &[f64]), axes: [Option<usize>; 2]) -> DMatrix<f64> {
    let is_along = |side: usize, axis: usize| usize::from(axes[side] == Some(axis));
    let sums = tables.transform(moments, |axis| &tables.products[is_along(0, axis)][is_along(1, axis)]);
    let (count, scale) =
        (tables.splines, leaf.size.powi(tables.dimension as i32 - axes.iter().flatten().count() as i32));
    let spread: Vec<usize> = tables.block(count).map(|[i, j, k]| i + count * count * (j + count * count * k)).collect();
    DMatrix::from_fn(spread.len(), spread.len(), |a, b| scale * sums[count * spread[a] + spread[b]])
}

/// The mass, for one component.
pub(crate) fn mass(selection: &Selection<'_>, leaf: &Leaf) -> DMatrix<f64> {
    gram(selection.tables, (leaf, &leaf.moments), [None; 2]) * selection.problem.material(leaf).density
}

/// The force on each B-spline from a load on the body, which is linear in the place.
pub(crate) fn body_forces(selection: &Selection<'_>, leaf: &Leaf, load: &Load) -> Vec<Vec3> {
    let tables = selection.tables;
    let mass = selection.problem.material(leaf).density * leaf.size.powi(tables.dimension as i32);
    let shares = |along: Option<usize>| {
        tables.transform(&leaf.moments, |axis| &tables.singles[usize::from(along == Some(axis))])
    };
    let at_corner = load.body(&leaf.corner) * mass;
    let mut forces: Vec<Vec3> = shares(None).into_iter().map(|share| at_corner * share).collect();
    for axis in (0..tables.dimension).filter(|&axis| load.gradient.column(axis) != Vec3::zeros()) {
        let growth = load.gradient.column(axis) * (mass * leaf.size);
        forces.iter_mut().zip(shares(Some(axis))).for_each(|(force, share)| *force += growth * share);
    }
    forces
}

/// The components of each B-spline come together. `penalty` is Nitsche's `β`, and `floor` is added to a cut cell's fill.
pub(crate) fn stiffness(selection: &Selection<'_>, leaf: &Leaf, penalty: f64, floor: f64) -> DMatrix<f64> {
    let mut moments = leaf.moments.clone();
    moments[0] += if leaf.pieces.is_empty() { 0.0 } else { floor };
    let (tables, law) = (selection.tables, selection.problem.law(leaf));
    let (side, [trace, own, transpose]) = (selection.problem.components(tables.dimension), law.factors());
    let count = tables.splines.pow(tables.dimension as u32);
    let mut matrix = DMatrix::zeros(side * count, side * count);
    for (k, l) in (0..tables.dimension).flat_map(|k| (0..=k).map(move |l| (k, l))).filter(|(k, l)| side > 1 || k == l) {
        let gram = gram(tables, (leaf, &moments), [Some(k), Some(l)]);
        for b in 0..count {
            if k == l {
                for i in 0..side {
                    let factor = own + if i == k { trace + transpose } else { 0.0 };
                    let sums = matrix.as_mut_slice()[(side * b + i) * side * count + i..].iter_mut().step_by(side);
                    sums.zip(&gram.as_slice()[b * count..][..count]).for_each(|(sum, own)| *sum += factor * own);
                }
                continue;
            }
            for a in 0..count {
                let entry = trace * gram[(a, b)] + transpose * gram[(b, a)];
                (matrix[(side * a + k, side * b + l)], matrix[(side * b + l, side * a + k)]) = (entry, entry);
            }
        }
    }
    for piece in leaf.pieces.iter().filter(|piece| piece.conditions & !JOINT != 0) {
        add_support(selection, (leaf, None), piece, penalty, &mut matrix);
    }
    matrix
}

/// The gradient of a B-spline that is the `component` of a field.
fn as_component(gradient: &Vec3, component: usize) -> Mat3 {
    Vec3::ith(component, 1.0) * gradient.transpose()
}

/// Adds the terms of a piece. On an interface, the matrix goes on over the B-splines of the `twin` leaf.
pub(crate) fn add_support(
    selection: &Selection<'_>,
    (leaf, twin): (&Leaf, Option<&Leaf>),
    piece: &Piece,
    penalty: f64,
    matrix: &mut DMatrix<f64>,
) {
    let (tables, problem) = (selection.tables, selection.problem);
    let (side, contact) =
        (problem.components(tables.dimension), Load::none(problem).contact(problem, piece.conditions));
    if contact.mask == Vec3::zeros() && contact.transfer == 0.0 {
        return;
    }
    // The terms are symmetric: one half is the value of each B-spline times half its penalty less its traction.
    let samples = piece.samples(&tables.fine);
    let [mut values, mut pulls] = [(); 2].map(|()| faer::Mat::<f64>::zeros(matrix.nrows(), side * samples.len()));
    for (q, sample) in samples.iter().enumerate() {
        let beyond = twin.into_iter().flat_map(|twin| shapes(tables, twin, &sample.point));
        let all = shapes(tables, leaf, &sample.point).chain(beyond.map(|(value, _)| (-value, Vec3::zeros())));
        for (a, (value, gradient)) in all.enumerate() {
            for i in 0..side {
                let traction = problem.law(leaf).stress(&as_component(&gradient, i)) * sample.normal;
                (0..side).for_each(|j| pulls[(side * a + i, side * q + j)] = -contact.mask[j] * traction[j]);
                pulls[(side * a + i, side * q + i)] += 0.5 * value * (penalty * contact.mask[i] + contact.transfer);
                values[(side * a + i, side * q + i)] = value * sample.weight;
            }
        }
    }
    let half = values * pulls.transpose();
    *matrix += DMatrix::from_fn(half.nrows(), half.ncols(), |a, b| half[(a, b)] + half[(b, a)]);
}

/// A symmetric matrix over some nodes, as the upper triangle of one over the unknowns of their clique.
pub(crate) fn constrained(basis: &Basis, (nodes, clique): (&[u32], &[u32]), matrix: &DMatrix<f64>) -> DMatrix<f64> {
    let (side, length) = (matrix.nrows() / nodes.len(), matrix.nrows());
    let rank = |unknown: u32| clique.partition_point(|&other| other < unknown);
    let mut entries = Vec::with_capacity(nodes.iter().map(|&node| basis.rows[node as usize].len()).sum());
    for (a, &node) in nodes.iter().enumerate() {
        entries.extend(basis.rows[node as usize].iter().map(|&(own, weight)| (rank(own), a, weight)));
    }
    if entries.len() == clique.len() {
        // Each unknown has a share in one node only, as everywhere but between two levels.
        let mut sources = vec![(0, 0.0); side * clique.len()];
        for (&(rank, node, weight), i) in entries.iter().flat_map(|entry| (0..side).map(move |i| (entry, i))) {
            sources[side * rank + i] = (side * node + i, weight);
        }
        let mut whole = DMatrix::zeros(sources.len(), sources.len());
        for (rank, (sums, &(column, weight))) in
            whole.as_mut_slice().chunks_exact_mut(sources.len()).zip(&sources).enumerate()
        {
            let terms = &matrix.as_slice()[column * length..];
            sums[..=rank].iter_mut().zip(&sources).for_each(|(sum, &(row, own))| *sum = weight * own * terms[row]);
        }
        return whole;
    }
    let add = |sums: &mut [f64], terms: &[f64], weight: f64| {
        sums.iter_mut().zip(terms).for_each(|(sum, own)| *sum += weight * own)
    };
    let mut half = DMatrix::zeros(length, side * clique.len());
    for &(rank, node, weight) in &entries {
        let [to, from] = [rank, node].map(|own| side * length * own..side * length * (own + 1));
        add(&mut half.as_mut_slice()[to], &matrix.as_slice()[from], weight);
    }
    let (half, size) = (half.transpose(), side * clique.len());
    let mut whole = DMatrix::zeros(size, size);
    for (&(rank, node, weight), i) in entries.iter().flat_map(|entry| (0..side).map(move |i| (entry, i))) {
        let [to, from] = [rank, node].map(|own| (side * own + i) * size);
        add(&mut whole.as_mut_slice()[to..=to + side * rank + i], &half.as_slice()[from..], weight);
    }
    whole
}
