//! The boundary of a region as it crosses a grid of triangles or tetrahedra, which is always closed and never crosses itself.
//!
//! Each corner lies on the true boundary, and moves with its normal velocity. A piece that holds no point of the grid is missed.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use shapegrad_primitives::implicit::Logic;
use shapegrad_primitives::{Bounds, Real, Tape, Vec3};

use crate::solid::Soup;
use crate::{Solid, polygon_with_holes};

/// Cells along the longest side for each facet to a turn, which makes the two about equally accurate.
const CELLS_PER_FACET: f64 = 0.7;
/// The most points of a grid, and the fewest cells along any side.
const MOST_POINTS: f64 = 4e6;
const FEWEST_CELLS: f64 = 8.0;
/// A corner is placed to 2 to the minus this of a cell, and no closer than that to a point of the grid.
const HALVINGS: usize = 13;
/// The deviation is measured at about this many facets, and then enlarged for those between.
const CHECKED: usize = 4000;
const SAFETY: f64 = 1.5;

/// The paths from one corner of a cell to the opposite one, each of which is a simplex, with its orientation.
const TETRAHEDRA: [([usize; 3], bool); 6] = [
    ([0, 1, 2], true),
    ([1, 2, 0], true),
    ([2, 0, 1], true),
    ([0, 2, 1], false),
    ([2, 1, 0], false),
    ([1, 0, 2], false),
];

struct Grid<'a> {
    logic: &'a Logic,
    origin: Vec3,
    steps: Vec3,
    counts: [usize; 3],
    is_inside: Vec<bool>,
    /// For each side of a simplex that is crossed, by its ends, the index of its corner.
    crossed: FxHashMap<[usize; 2], u32>,
    sides: Vec<[usize; 2]>,
}

impl<'a> Grid<'a> {
    /// It reaches beyond the box, and its outermost points count as outside.
    fn new(logic: &'a Logic, region: &Bounds, dimension: usize, facets: f64) -> Self {
        let size = region.high - region.low;
        let finest = (size.iter().take(dimension).product::<f64>() / MOST_POINTS).powf(1.0 / dimension as f64);
        let step = (size.max() / (CELLS_PER_FACET * facets)).max(finest);
        let cells = size.map(|length| (length / step).ceil().max(FEWEST_CELLS));
        let counts = [0, 1, 2].map(|axis| if axis < dimension { cells[axis] as usize + 4 } else { 1 });
        let steps = size.component_div(&cells);
        let origin = region.low - steps.component_mul(&Vec3::new(1.437, 1.471, 1.519));
        let (is_inside, crossed, sides) = Default::default();
        let mut grid = Self { logic, origin, steps, counts, is_inside, crossed, sides };
        let is_inside = |index: usize| !grid.is_outermost(index) && logic.contains(&grid.point(index));
        grid.is_inside = (0..counts.iter().product()).into_par_iter().map(is_inside).collect();
        grid
    }

    fn stride(&self, axis: usize) -> usize {
        self.counts[..axis].iter().product()
    }

    fn place(&self, index: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| index / self.stride(axis) % self.counts[axis])
    }

    fn is_outermost(&self, index: usize) -> bool {
        self.place(index).iter().zip(self.counts).any(|(&at, count)| count > 1 && (at == 0 || at + 1 == count))
    }

    fn point(&self, index: usize) -> Vec3 {
        self.origin + self.steps.component_mul(&Vec3::from(self.place(index).map(|at| at as f64)))
    }

    fn corner(&mut self, inside: usize, outside: usize) -> u32 {
        *self.crossed.entry([inside, outside]).or_insert_with(|| {
            self.sides.push([inside, outside]);
            self.sides.len() as u32 - 1
        })
    }

    /// The boundary between a point inside and one outside.
    fn crossing(&self, mut inside: Vec3, mut outside: Vec3) -> Vec3 {
        for _ in 0..HALVINGS {
            let middle = 0.5 * (inside + outside);
            *if self.logic.contains(&middle) { &mut inside } else { &mut outside } = middle;
        }
        0.5 * (inside + outside)
    }

    /// The facets in one simplex, as corners that run anticlockwise seen from outside, or in 2D with the inside on their left.
    fn add_facets(
        &mut self,
        mut points: smallvec::SmallVec<[usize; 4]>,
        mut is_positive: bool,
        facets: &mut Vec<[u32; 3]>,
    ) {
        for (a, b) in (1..points.len()).flat_map(|end| (0..end).rev().map(|a| (a, a + 1))) {
            if !self.is_inside[points[a]] && self.is_inside[points[b]] {
                points.swap(a, b);
                is_positive ^= true;
            }
        }
        let inside = points.iter().filter(|&&point| self.is_inside[point]).count();
        let ring: &[[usize; 2]] = match (points.len(), inside) {
            (3, 1) => &[[0, 1], [0, 2]],
            (3, 2) => &[[1, 2], [0, 2]],
            (4, 1) => &[[0, 1], [0, 2], [0, 3]],
            (4, 2) => &[[0, 2], [0, 3], [1, 3], [1, 2]],
            (4, 3) => &[[0, 3], [1, 3], [2, 3]],
            _ => return,
        };
        let mut corners: smallvec::SmallVec<[u32; 4]> =
            ring.iter().map(|&[a, b]| self.corner(points[a], points[b])).collect();
        if !is_positive {
            corners.reverse();
        }
        match corners[..] {
            [from, to] => facets.push([from, to, to]),
            _ => facets.extend(corners[1..].windows(2).map(|pair| [corners[0], pair[0], pair[1]])),
        }
    }

    fn facets(&mut self, dimension: usize) -> Vec<[u32; 3]> {
        let (mut facets, strides) = (Vec::new(), [0, 1, 2].map(|axis| self.stride(axis)));
        let offsets: Vec<usize> =
            (0..1 << dimension).map(|bits| (0..3).map(|axis| (bits >> axis & 1) * strides[axis]).sum()).collect();
        for first in 0..self.is_inside.len() - offsets[offsets.len() - 1] {
            if offsets.iter().all(|offset| self.is_inside[first + offset] == self.is_inside[first]) {
                continue;
            }
            for (axes, is_positive) in TETRAHEDRA.into_iter().filter(|(axes, _)| dimension == 3 || axes[2] == 2) {
                let along = |steps: usize| first + axes[..steps].iter().map(|&axis| strides[axis]).sum::<usize>();
                self.add_facets((0..=dimension).map(along).collect(), is_positive, &mut facets);
            }
        }
        facets
    }

    /// How far the middle of a facet is from the boundary.
    fn deviation(&self, [a, b, c]: [Vec3; 3]) -> f64 {
        let (middle, normal) = if b == c {
            (0.5 * (a + b), (b - a).cross(&Vec3::z()))
        } else {
            ((a + b + c) / 3.0, (b - a).cross(&(c - a)))
        };
        let (reach, is_inside) = (self.steps.norm(), self.logic.contains(&middle));
        let way = normal.normalize() * if is_inside { reach } else { -reach };
        let beyond = [0.05, 0.25, 1.0]
            .map(|share| middle + way * share)
            .into_iter()
            .find(|end| self.logic.contains(end) != is_inside);
        beyond.map_or(reach, |end| {
            (if is_inside { self.crossing(middle, end) } else { self.crossing(end, middle) } - middle).norm()
        })
    }

    /// A point of the boundary that moves along its normal as the parameters change.
    fn live(&self, point: Vec3) -> [Real; 3] {
        let (field, step) = (|at: Vec3| self.logic.field([0, 1, 2].map(|i| at[i].into())), 1e-4 * self.steps.max());
        let slope = |axis: usize| {
            (field(point + Vec3::ith(axis, step)) - field(point - Vec3::ith(axis, step))).value() / (2.0 * step)
        };
        let gradient: Vec3 =
            Tape::default().record(|| Vec3::from_fn(|axis, _| if self.counts[axis] > 1 { slope(axis) } else { 0.0 }));
        let (change, way) = (field(point).chain(0.0, 1.0).to_first_order(), gradient / gradient.norm_squared());
        [0, 1, 2].map(|i| if way[i].is_finite() { point[i] - change * way[i] } else { point[i].into() })
    }
}

/// The region within a little more than a box, and how far its facets are from the true boundary.
pub(super) fn march(logic: &Logic, region: &Bounds, dimension: usize, (facets, is_live): (f64, bool)) -> (Solid, f64) {
    let mut grid = Grid::new(logic, region, dimension, facets);
    let facets = grid.facets(dimension);
    let is_closing = |corner: u32| grid.is_outermost(grid.sides[corner as usize][1]);
    let place = |(corner, &[inside, outside]): (usize, &[usize; 2])| match is_closing(corner as u32) {
        true => grid.point(inside).lerp(&grid.point(outside), 0.5),
        false => grid.crossing(grid.point(inside), grid.point(outside)),
    };
    let points: Vec<Vec3> = grid.sides.par_iter().enumerate().map(place).collect();
    let is_shown = |facet: &&[u32; 3]| {
        facet.iter().all(|&corner| !is_closing(corner))
            && region.padded(grid.steps.min() * 1e-3).contains(&points[facet[0] as usize])
    };
    let checked: Vec<_> = facets.iter().filter(is_shown).step_by(1 + facets.len() / CHECKED).collect();
    let deviation = checked
        .par_iter()
        .map(|facet| grid.deviation(facet.map(|corner| points[corner as usize])))
        .reduce(|| 0.0, f64::max);
    let is_live = is_live && logic.numbers().iter().any(|number| !number.is_constant());
    let corner = |(index, &point): (u32, &Vec3)| {
        if is_live && !is_closing(index) { grid.live(point) } else { [0, 1, 2].map(|i| point[i].into()) }
    };
    let corners: Vec<[Real; 3]> = (0..).zip(&points).map(corner).collect();
    (
        if dimension == 2 { polygon(&corners, &facets) } else { polyhedron(corners, &facets) },
        SAFETY * deviation + 1e-4 * grid.steps.norm(),
    )
}

fn polyhedron(points: Vec<[Real; 3]>, triangles: &[[u32; 3]]) -> Solid {
    let mut soup = Soup::default();
    soup.points = points;
    triangles.iter().for_each(|&triangle| soup.add_face(triangle));
    if triangles.is_empty() { Solid::empty() } else { soup.trusted() }
}

fn polygon(points: &[[Real; 3]], sides: &[[u32; 3]]) -> Solid {
    let (mut next, mut loops) = (vec![None; points.len()], Vec::new());
    sides.iter().for_each(|&[from, to, _]| next[from as usize] = Some(to as usize));
    for first in 0..points.len() {
        let ring = std::iter::successors(next[first].take(), |&at| next[at].take());
        loops.push(ring.map(|at| [points[at][0], points[at][1]]).collect::<Vec<_>>());
    }
    polygon_with_holes(loops.into_iter().filter(|ring| !ring.is_empty()))
}
