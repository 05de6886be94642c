//! The first grid, and the cells to divide in each round.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::grid::{Cell, Grid, Leaf};
use crate::pursuit::Want;
use crate::selection::Selection;
use crate::singular::Singular;
use crate::{Error, Settings, Vec3};

/// The grid starts these shares of a cell below the solid, so that no face of a usual part lies in one of its planes.
const MARGINS: [f64; 3] = [0.011_7, 0.014_3, 0.016_9];
/// The fewest cells along the solid, and about the most on its boundary, that refinement starts from.
const FEWEST_CELLS: f64 = 6.0;
const MOST_CUT_CELLS: f64 = 3000.0;
/// Each round refines the leaves that cause at least this share of the error, and at most the next in 2D and in 3D. Between those, it
/// leaves alone what causes the last share of the error that is allowed.
const BULK: f64 = 0.85;
const MOST_BULK: [f64; 2] = [0.98, 0.85];
const LEFT: f64 = 0.3;
/// No cell is made smaller than this share of the solid, where the error of the boundary's patches would show.
const FINEST: f64 = 2e-6;
/// The bytes that a cell takes at least, in 2D and in 3D.
const CELL_BYTES: [f64; 2] = [3e3, 3e4];
/// The first grid is divided this often, in 2D and in 3D, where the boundary turns by more than the second number of radians along
/// the side of a cell. Residuals understate the error of splines that reach across a hole.
const CURVED_LEVELS: [usize; 2] = [3, 1];
const MOST_TURN: [f64; 2] = [0.4, 1.0];
/// One round may add this many levels at a singular place, in 2D and in 3D. Each halves its error or better.
const MOST_LEVELS: [f64; 2] = [6.0, 3.0];
/// A singular point is allowed one part in this many of the error.
const POINTS: f64 = 16.0;

impl Selection<'_> {
    /// A given grid is fixed in space. Any other fits the solid, with cells about as large as its walls are thick.
    pub fn first_grid(&self, settings: &Settings<'_>) -> Result<Grid, Error> {
        let (dimension, longest) = (self.tables.dimension, (self.bounds[1] - self.bounds[0]).max());
        let finest = (self.area / MOST_CUT_CELLS).powf(1.0 / (dimension - 1) as f64);
        let count = (longest / (2.0 * self.volume / self.area).max(finest)).ceil().max(FEWEST_CELLS);
        let spacing = settings.cell.unwrap_or(longest / (count - 2.5 * MARGINS[2]));
        let cells = (self.volume / spacing).max(0.5 * self.area) / spacing.powi(dimension as i32 - 1);
        let in_box: f64 = (self.bounds[1] - self.bounds[0]).iter().map(|length| 1.0 + length / spacing).product();
        let bytes = cells * CELL_BYTES[dimension - 2] + in_box;
        if bytes > settings.most_bytes {
            return Err(Error::TooLarge(bytes));
        }
        let start = |axis: usize| {
            if settings.cell.is_some() {
                (self.bounds[0][axis] / spacing).floor() * spacing
            } else {
                self.bounds[0][axis]
            }
        };
        let origin =
            Vec3::from_fn(|axis, _| if axis < dimension { start(axis) - MARGINS[axis] * spacing } else { 0.0 });
        let mut grid = Grid::new(self, origin, spacing);
        (0..CURVED_LEVELS[dimension - 2])
            .filter(|_| settings.cell.is_none())
            .for_each(|_| grid.refine(&on_curves(&grid)));
        Ok(grid)
    }
}

/// The block of cells of a level, with `count` along each axis, that has a point nearest to its middle.
fn around(grid: &Grid, level: u8, point: &Vec3, count: usize) -> impl Iterator<Item = Cell> + use<> {
    let tables = grid.knife.tables;
    let back =
        Vec3::from_fn(|axis, _| f64::from(axis < tables.dimension) * 0.5 * (count - 1) as f64 * grid.size(level));
    let first = grid.cell_at((0, point - back), level);
    tables.block(count).map(move |offset| first.plus(offset))
}

fn on_curves(grid: &Grid) -> Vec<Cell> {
    let curved = |leaf: &Leaf| {
        let turning = leaf.pieces.iter().find_map(|piece| {
            let ends = [[0.1, 0.5], [0.9, 0.5], [0.5, 0.1], [0.5, 0.9]].map(|at| piece.sample_at(at));
            let turns = |pair: &[crate::piece::Sample]| {
                let (turn, length) = ((pair[1].normal - pair[0].normal).norm(), (pair[1].point - pair[0].point).norm());
                length > 1e-3 * leaf.size && turn * leaf.size > MOST_TURN[grid.knife.tables.dimension - 2] * length
            };
            ends.chunks(2).any(turns).then(|| ends[0].point)
        });
        turning.map(|point| around(grid, leaf.cell.level, &point, 2))
    };
    grid.leaves.iter().filter_map(curved).flatten().collect()
}

/// The cells to divide, given each leaf's share of the error. A B-spline needs a block of them, so each leaf brings those around
/// its worst corner.
fn bulk(grid: &Grid, shares: &[f64], bulk: f64) -> BTreeSet<Cell> {
    let (tables, mut at_corners) = (grid.knife.tables, FxHashMap::<Cell, f64>::default());
    for (leaf, share) in grid.leaves.iter().zip(shares) {
        tables.block(2).for_each(|offset| *at_corners.entry(leaf.cell.plus(offset)).or_default() += share);
    }
    let mut order: Vec<usize> =
        (0..shares.len()).filter(|&own| grid.leaves[own].size > FINEST * grid.knife.size).collect();
    order.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    let (mut left, mut cells) = (bulk * shares.iter().sum::<f64>(), BTreeSet::new());
    if order.iter().map(|&own| shares[own]).sum::<f64>() < 0.5 * left {
        return cells;
    }
    for number in order {
        let own = grid.leaves[number].cell;
        if left > 0.0 && !cells.contains(&own) {
            let corners = tables.block(2).map(|offset| own.plus(offset));
            let worst = corners.max_by(|a, b| at_corners[a].total_cmp(&at_corners[b])).unwrap_or(own);
            cells.extend(tables.block(2).map(|offset| worst.minus(offset)));
        }
        left -= shares[number];
    }
    cells
}

/// The cells to divide for some goals.
pub(crate) fn marked(grid: &Grid, singular: &Singular, wants: &[Want]) -> Vec<Cell> {
    let kind = grid.knife.tables.dimension - 2;
    let shares: Vec<f64> =
        (0..grid.leaves.len()).map(|leaf| wants.iter().map(|want| want.shares[leaf]).sum()).collect();
    let excess = wants.iter().fold(1.0, |most, want| want.excess.max(most));
    let mut cells = bulk(grid, &shares, (1.0 - LEFT / excess).clamp(BULK, MOST_BULK[kind]));
    // In 3D, the first grid tells too little of the edges to go far on.
    let is_first = grid.leaves.iter().all(|leaf| usize::from(leaf.cell.level) <= CURVED_LEVELS[kind]);
    let most_levels = MOST_LEVELS[kind] - f64::from(kind == 1 && is_first);
    let is_marked = |own: &&(usize, Vec3)| cells.contains(&grid.leaves[own.0].cell);
    for &(number, point) in singular.points.iter().filter(is_marked).collect::<Vec<_>>() {
        let Cell { material, level, .. } = grid.leaves[number].cell;
        let near = around(grid, level, &point, 3).filter_map(|cell| grid.leaf_over(Cell { material, ..cell }));
        // A point has its own share of the error, while the many leaves along an edge are taken alike.
        let of_point = |near: BTreeSet<usize>| {
            let own = |want: &Want| want.excess * near.iter().map(|&own| want.shares[own]).sum::<f64>();
            POINTS * wants.iter().map(own).fold(0.0, f64::max)
        };
        let excess = if kind == 0 { of_point(near.collect()) } else { 2.0 * excess };
        let levels = level..level + excess.log2().clamp(0.0, most_levels) as u8;
        for level in levels.filter(|&level| grid.size(level) > FINEST * grid.knife.size) {
            cells.extend(around(grid, level, &point, 3 - kind));
        }
    }
    cells.into_iter().collect()
}
