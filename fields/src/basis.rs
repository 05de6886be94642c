//! Truncated hierarchical B-splines (Giannelli, Jüttler and Speleers, 2012), as constraints on plain ones.
//!
//! On a leaf, a field is a sum of the B-splines of that leaf's level, whose coefficients are the *nodes*. A node is an *unknown* if
//! its support holds no coarser leaf. Any other follows from the level above by knot insertion, like a hanging node.

use rustc_hash::FxHashMap;

use crate::grid::{Cell, Grid};
use crate::tables::Tables;

/// A sparse vector over the unknowns.
pub(crate) type Row = Vec<(u32, f64)>;

pub(crate) struct Basis {
    numbers: FxHashMap<Cell, u32>,
    /// Each node as a sum of unknowns.
    pub rows: Vec<Row>,
    /// The nodes of each leaf.
    pub leaves: Vec<Vec<u32>>,
    /// The B-spline of each unknown.
    pub unknowns: Vec<Cell>,
}

/// Adds up the entries of each unknown.
pub(crate) fn merged(mut row: Row) -> Row {
    row.sort_unstable_by_key(|entry| entry.0);
    row.dedup_by(|next, kept| {
        kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
        next.0 == kept.0
    });
    row
}

impl Basis {
    pub fn new(grid: &Grid) -> Self {
        let (rows, leaves, unknowns) = Default::default();
        let numbers = FxHashMap::with_capacity_and_hasher(3 * grid.leaves.len(), Default::default());
        let (mut basis, tables) = (Self { numbers, rows, leaves, unknowns }, grid.knife.tables);
        for leaf in &grid.leaves {
            let nodes = tables.block(tables.splines).map(|offset| basis.node(grid, leaf.cell.plus(offset))).collect();
            basis.leaves.push(nodes);
        }
        basis
    }

    /// The number of a node.
    pub fn node(&mut self, grid: &Grid, spline: Cell) -> u32 {
        if let Some(&number) = self.numbers.get(&spline) {
            return number;
        }
        let tables = grid.knife.tables;
        let (mut has_own, mut support) = (false, tables.block(tables.splines).map(|offset| spline.minus(offset)));
        let has_coarser = support.any(|cell| {
            let level = grid.leaf_over(cell).map(|leaf| grid.leaves[leaf].cell.level);
            has_own |= level == Some(spline.level);
            level.is_some_and(|level| level < spline.level)
        });
        let row = if has_coarser {
            self.inherited(grid, spline)
        } else if has_own {
            self.unknowns.push(spline);
            vec![(self.unknowns.len() as u32 - 1, 1.0)]
        } else {
            // Finer B-splines have taken its place.
            Row::new()
        };
        self.rows.push(row);
        self.numbers.insert(spline, self.rows.len() as u32 - 1);
        self.rows.len() as u32 - 1
    }

    fn inherited(&mut self, grid: &Grid, spline: Cell) -> Row {
        let (tables, mut row) = (grid.knife.tables, Row::with_capacity(16));
        let first = Cell { level: spline.level - 1, index: spline.index.map(|own| own >> 1), ..spline };
        let shares = spline.index.map(|own| [0, 1, 2].map(|step| insertion(tables, own, (own >> 1) + step)));
        for offset in tables.block(3) {
            let share: f64 = (0..tables.dimension).map(|axis| shares[axis][offset[axis]]).product();
            if share > 0.0 {
                let number = self.node(grid, first.plus(offset));
                row.extend(self.rows[number as usize].iter().map(|&(unknown, weight)| (unknown, share * weight)));
            }
        }
        merged(row)
    }

    /// The unknowns that each set of nodes depends on.
    pub fn cliques<'a>(&self, sets: impl Iterator<Item = &'a Vec<u32>>) -> Vec<Vec<u32>> {
        let (mut last_seen, mut clique) = (vec![usize::MAX; self.unknowns.len()], Vec::new());
        let of_set = |(set, nodes): (usize, &Vec<u32>)| {
            clique.clear();
            for &node in nodes {
                let all = self.rows[node as usize].iter().map(|entry| entry.0);
                clique.extend(all.filter(|&own| std::mem::replace(&mut last_seen[own as usize], set) != set));
            }
            clique.clone()
        };
        sets.enumerate().map(of_set).collect()
    }

    /// Gives each unknown a new number.
    pub fn renumber(&mut self, numbers: &[u32]) {
        for row in &mut self.rows {
            row.iter_mut().for_each(|entry| entry.0 = numbers[entry.0 as usize]);
        }
        self.unknowns
            .clone()
            .into_iter()
            .zip(numbers)
            .for_each(|(spline, &number)| self.unknowns[number as usize] = spline);
    }
}

/// The share of a fine B-spline in a coarse one, along one axis.
fn insertion(tables: &Tables, fine: i32, coarse: i32) -> f64 {
    let degree = tables.splines as i32 - 1;
    let rank = usize::try_from(fine + degree - 2 * coarse).ok();
    rank.and_then(|rank| tables.binomials.get(rank)).map_or(0.0, |count| count / f64::from(1 << degree))
}
