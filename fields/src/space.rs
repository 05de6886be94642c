//! A problem on one grid, factorised and ready for any load.

use std::borrow::Cow;

use faer::Mat;
use nalgebra::DMatrix;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::basis::{Basis, Row};
use crate::element::{self, constrained};
use crate::field::{Field, Local, shapes};
use crate::ghost::Ghosts;
use crate::grid::{Cell, Grid, Leaf};
use crate::matrix::{Inverse, Matrix, Pattern};
use crate::piece::Piece;
use crate::problem::{JOINT, Load};
use crate::selection::Selection;
use crate::{Error, Mat3, Vec3, holding, ordering};

/// Tried in turn until the equations are positive definite: Nitsche's penalty, in units of the stiffness over a cell's size, and a
/// share of solid that is added to each cut cell. The penalty must be higher on walls that are much thinner than a cell. The share
/// outweighs the rounding of the moments on a speck that has no fuller cell to lean on.
const REMEDIES: [[f64; 2]; 5] = [[100.0, 0.0], [100.0, 1e-9], [100.0, 1e-7], [3e3, 1e-7], [1e5, 1e-6]];
/// The matrices of this many leaves are made in parallel before they are added in order.
const BATCH: usize = 256;

pub(crate) struct Space<'a> {
    pub selection: &'a Selection<'a>,
    pub grid: &'a Grid,
    pub basis: Basis,
    pub ghosts: Ghosts,
    /// The two leaves of each part of an interface, the softer first.
    joints: Vec<[usize; 2]>,
    /// Those of the leaves, and then of the joints.
    cliques: Vec<Vec<u32>>,
    pattern: Pattern,
    pub inverse: Inverse,
    penalty: f64,
    /// Whether each leaf is in a piece that is left out, and a point of each such piece.
    pub is_loose: Vec<bool>,
    pub loose: Vec<Vec3>,
}

/// A load on one point of a leaf: what it does to a unit of value, and to a unit of gradient.
pub(crate) type Poke = (Vec3, Vec3, Mat3);

fn joints(grid: &Grid) -> Vec<[usize; 2]> {
    let mut joints = Vec::new();
    for (own, leaf) in grid.leaves.iter().enumerate() {
        let held = leaf.pieces.iter().filter(|piece| piece.conditions & JOINT != 0);
        joints.extend(held.filter_map(|piece| Some([own, grid.twin(leaf, piece)?])));
    }
    joints.sort_unstable();
    joints.dedup();
    joints
}

fn joint_nodes(basis: &Basis, pair: &[usize; 2]) -> Vec<u32> {
    pair.iter().flat_map(|&leaf| &basis.leaves[leaf]).copied().collect()
}

impl<'a> Space<'a> {
    /// It is refused above `most_bytes`, and is solved by iteration if a factor would take more than `for_factor`.
    pub fn new(selection: &'a Selection<'a>, grid: &'a Grid, most_bytes: f64, for_factor: f64) -> Result<Self, Error> {
        let mut basis = Basis::new(grid);
        let (ghosts, joints) = (Ghosts::new(selection.problem, grid, &mut basis), joints(grid));
        let of_joints: Vec<Vec<u32>> = joints.iter().map(|pair| joint_nodes(&basis, pair)).collect();
        let mut cliques = basis.cliques(basis.leaves.iter().chain(&of_joints));
        let mut of_stencils: Vec<Vec<u32>> =
            ghosts.stencils.iter().map(|own| own.row(&basis).iter().map(|entry| entry.0).collect()).collect();
        let middle = |spline: &Cell| {
            let back = (0.5 * selection.tables.splines as f64 - 1.0) * grid.size(spline.level);
            grid.corner(*spline) - Vec3::from_fn(|axis, _| f64::from(axis < selection.tables.dimension) * back)
        };
        let places = |basis: &Basis| basis.unknowns.iter().map(middle).collect::<Vec<Vec3>>();
        let numbers = ordering::dissect(&places(&basis), cliques.iter().chain(&of_stencils));
        basis.renumber(&numbers);
        cliques.par_iter_mut().chain(&mut of_stencils).for_each(|clique| {
            clique.iter_mut().for_each(|own| *own = numbers[*own as usize]);
            clique.sort_unstable();
        });
        let places = places(&basis);
        let (is_loose, loose) = holding::loose(selection, grid, places.len(), &cliques)?;
        let pattern = Pattern::new(places.len(), cliques.iter().chain(&of_stencils));
        let side = selection.problem.components(selection.tables.dimension);
        if pattern.bytes(side) > most_bytes {
            return Err(Error::TooLarge(pattern.bytes(side)));
        }
        let mut matrix = Matrix::zeros(&pattern, side);
        let inverse = Inverse::plan(&matrix, places, for_factor);
        let mut space =
            Self { selection, grid, basis, ghosts, joints, cliques, pattern, inverse, penalty: 0.0, is_loose, loose };
        for [penalty, floor] in REMEDIES {
            space.penalty = penalty;
            space.assemble_stiffness(&mut matrix, floor);
            match space.inverse.compute(matrix) {
                Ok(()) => return Ok(space),
                Err(indefinite) => matrix = indefinite,
            }
            matrix.clear();
        }
        Err(Error::Singular)
    }

    pub fn components(&self) -> usize {
        self.selection.problem.components(self.selection.tables.dimension)
    }

    /// The least memory that its equations can be solved in.
    pub fn bytes(&self) -> f64 {
        self.pattern.bytes(self.components())
    }

    /// A field on a leaf, and beyond one of its pieces if that is on an interface.
    pub fn local(&self, field: &Field, number: usize, piece: Option<&Piece>) -> Local<'a> {
        let on = |number: usize| field.on(self.selection.tables, &self.basis, (number, &self.grid.leaves[number]));
        let mut local = on(number);
        local.twin = piece.and_then(|piece| self.grid.twin(&self.grid.leaves[number], piece)).map(on).map(Box::new);
        local
    }

    /// The number of equations.
    pub fn size(&self) -> usize {
        self.components() * self.basis.unknowns.len()
    }

    /// Nitsche's `β` on a leaf.
    pub fn penalty(&self, leaf: &Leaf) -> f64 {
        self.penalty * self.selection.problem.law(leaf).stiffness() / leaf.size
    }

    /// The leaves that are not left out, with their numbers.
    pub fn leaves(&self) -> impl ParallelIterator<Item = (usize, &'a Leaf)> {
        self.grid.leaves.par_iter().enumerate().filter(|(number, _)| !self.is_loose[*number])
    }

    fn assemble(&self, matrix: &mut Matrix, element: impl Fn(&Leaf) -> DMatrix<f64> + Sync) {
        let numbers: Vec<usize> = (0..self.grid.leaves.len()).filter(|&number| !self.is_loose[number]).collect();
        let mut whole = FxHashMap::default();
        for leaf in self.grid.leaves.iter().filter(|leaf| leaf.pieces.is_empty()) {
            whole.entry((leaf.cell.material, leaf.cell.level)).or_insert_with(|| element(leaf));
        }
        let element = |leaf: &Leaf| match leaf.pieces.is_empty() {
            true => Cow::Borrowed(&whole[&(leaf.cell.material, leaf.cell.level)]),
            false => Cow::Owned(element(leaf)),
        };
        for batch in numbers.chunks(BATCH) {
            let over_clique = |&own: &usize| {
                constrained(
                    &self.basis,
                    (&self.basis.leaves[own], &self.cliques[own]),
                    &element(&self.grid.leaves[own]),
                )
            };
            for (&own, part) in batch.iter().zip(batch.par_iter().map(over_clique).collect::<Vec<_>>()) {
                matrix.add(&self.pattern, &self.cliques[own], &part);
            }
        }
    }

    fn assemble_stiffness(&self, matrix: &mut Matrix, floor: f64) {
        self.assemble(matrix, |leaf| element::stiffness(self.selection, leaf, self.penalty(leaf), floor));
        let (side, leaves) = (self.components(), &self.grid.leaves);
        for (pair @ &[own, twin], clique) in self.joints.iter().zip(&self.cliques[leaves.len()..]) {
            let (leaf, nodes) = (&leaves[own], joint_nodes(&self.basis, pair));
            let mut part = DMatrix::zeros(side * nodes.len(), side * nodes.len());
            for piece in leaf.pieces.iter().filter(|piece| self.grid.twin(leaf, piece) == Some(twin)) {
                element::add_support(self.selection, (leaf, Some(&leaves[twin])), piece, self.penalty(leaf), &mut part);
            }
            let part = constrained(&self.basis, (&nodes, clique), &part);
            matrix.add(&self.pattern, clique, &part);
        }
        let mut add_square = |row: Row, weight: f64| {
            let (clique, values): (Vec<u32>, Vec<f64>) = row.into_iter().unzip();
            matrix.add_square(&self.pattern, &clique, &values, weight);
        };
        self.ghosts.stencils.iter().for_each(|stencil| add_square(stencil.row(&self.basis), stencil.weight));
        let stiffness = self.selection.problem.materials[0].law.stiffness();
        let dropped = self.cliques.iter().zip(&self.is_loose).filter(|(_, is_loose)| **is_loose);
        dropped.flat_map(|(clique, _)| clique).for_each(|&unknown| add_square(vec![(unknown, 1.0)], stiffness));
    }

    /// The mass, for one component.
    pub fn mass(&self) -> Matrix {
        let mut matrix = Matrix::zeros(&self.pattern, 1);
        self.assemble(&mut matrix, |leaf| element::mass(self.selection, leaf));
        matrix
    }

    /// What a load does to the points of a leaf's boundary.
    fn pokes(&self, leaf: &Leaf, load: &Load) -> Vec<Poke> {
        let (Selection { tables, problem, .. }, mut pokes) = (self.selection, Vec::new());
        for piece in leaf.pieces.iter().filter(|piece| load.acts_on(piece.conditions)) {
            let contact = load.contact(problem, piece.conditions);
            pokes.extend(piece.samples(&tables.fine).into_iter().map(|sample| {
                let force = contact.applied(&sample.normal) + contact.held * self.penalty(leaf);
                let twist = -problem.law(leaf).stress(&(contact.held * sample.normal.transpose()));
                (sample.point, force * sample.weight, twist * sample.weight)
            }));
        }
        pokes
    }

    /// The right-hand side of a load, and of some more on single points.
    pub fn side(&self, load: &Load, more: impl Fn(usize) -> Vec<Poke> + Sync) -> Mat<f64> {
        let (tables, side) = (self.selection.tables, self.components());
        let on_nodes = |(number, leaf): (usize, &Leaf)| {
            let mut forces =
                if load.has_body() { element::body_forces(self.selection, leaf, load) } else { Vec::new() };
            for (point, force, twist) in self.pokes(leaf, load).into_iter().chain(more(number)) {
                forces.resize(self.basis.leaves[number].len(), Vec3::zeros());
                for (sum, (value, gradient)) in forces.iter_mut().zip(shapes(tables, leaf, &point)) {
                    *sum += force * value + twist * gradient;
                }
            }
            (number, forces)
        };
        let mut vector = Mat::zeros(self.size(), 1);
        for (number, forces) in self.leaves().map(on_nodes).collect::<Vec<_>>() {
            for (&node, force) in self.basis.leaves[number].iter().zip(forces) {
                for &(unknown, weight) in &self.basis.rows[node as usize] {
                    (0..side).for_each(|i| vector[(side * unknown as usize + i, 0)] += weight * force[i]);
                }
            }
        }
        vector
    }

    /// The solution for a right-hand side of that load.
    pub fn solve(&self, load: Load, side: &Mat<f64>) -> Field {
        let mut unknowns = side.clone();
        self.inverse.solve(unknowns.as_mut());
        self.field(load, unknowns.col(0).iter().copied().collect())
    }

    pub fn field(&self, load: Load, unknowns: Vec<f64>) -> Field {
        let side = self.components();
        let value =
            |unknown: u32| Vec3::from_fn(|i, _| if i < side { unknowns[side * unknown as usize + i] } else { 0.0 });
        let nodes =
            self.basis.rows.iter().map(|row| row.iter().map(|&(own, weight)| value(own) * weight).sum()).collect();
        Field { load, unknowns, nodes }
    }
}
