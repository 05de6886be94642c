//! Joining loose edges into chains.
//!
//! Ends that fall in the same or in neighbouring cells of a fine grid become one point. If every point then has an even
//! number of edges, the region does not depend on how they are chained. If not, it does, since each open chain is closed
//! with a line; so the order is OpenSCAD's. Chains start at free ends while there are any, and always go on along the
//! earliest edge that is left. One that starts elsewhere is taken to be closed, so its last edge is led to its start.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use kurbo::Point;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::import::contour::{self, Edge, Pen};

/// The step of OpenSCAD's grid. In a drawing of less than one unit, as one in metres, it is this fraction of the size.
const CELL: f64 = 1.0 / 1024.0;

struct Grid {
    step: f64,
    snaps: bool,
    points: FxHashMap<[i64; 2], Point>,
}

impl Grid {
    /// The point that stands for this one: that of the nearest cell which has one.
    fn weld(&mut self, point: Point) -> Point {
        const NEAREST_FIRST: [[i64; 2]; 9] =
            [[0, 0], [-1, 0], [0, -1], [0, 1], [1, 0], [-1, -1], [-1, 1], [1, -1], [1, 1]];
        let steps = [point.x, point.y].map(|x| (x / self.step).round());
        let [x, y] = steps.map(|steps| steps as i64);
        let known = |&[dx, dy]: &[i64; 2]| self.points.get(&[x.saturating_add(dx), y.saturating_add(dy)]).copied();
        NEAREST_FIRST.iter().find_map(known).unwrap_or_else(|| {
            let own = if self.snaps { Point::new(steps[0] * self.step, steps[1] * self.step) } else { point };
            self.points.insert([x, y], own);
            own
        })
    }
}

/// Moves ends that nearly meet onto one another, and drops the edges that are left with no length. If `snaps`, all ends
/// move onto the grid as well.
pub(super) fn weld(pen: &mut Pen, snaps: bool) {
    let size = contour::bounds(&pen.edges).map_or(0.0, |bounds| bounds.size().max_side());
    let mut grid = Grid { step: if snaps { CELL } else { CELL * size.min(1.0) }, snaps, points: FxHashMap::default() };
    let mut furthest: f64 = 0.0;
    // Arcs go first, so that lines yield to them and they keep their radii.
    for is_arc in [true, false] {
        for edge in pen.edges.iter_mut().filter(|edge| edge.arc.is_some() == is_arc && !edge.is_whole_ellipse()) {
            for end in [&mut edge.from, &mut edge.to] {
                furthest = furthest.max(std::mem::replace(end, grid.weld(*end)).distance(*end));
            }
        }
    }
    pen.edges.retain(|edge| edge.from != edge.to || edge.is_whole_ellipse());
    if pen.deviation > 0.0 {
        pen.deviation += furthest;
    }
}

/// An edge, and one of its ends: 0 or 1.
type End = (usize, usize);

#[derive(Default)]
struct Junction {
    /// The ends that meet here, earliest first.
    ends: SmallVec<[End; 2]>,
    /// How many of them are known to be used, from the first on, and how many in all are not.
    passed: usize,
    unused: usize,
}

struct Network {
    edges: Vec<Option<Edge>>,
    junctions: Vec<Junction>,
    /// The junctions at the ends of each edge.
    meets: Vec<[usize; 2]>,
    /// Ends that no other edge met when they were noted.
    free: BinaryHeap<Reverse<End>>,
}

/// Chains welded edges together. No chain is empty.
pub(super) fn chains(edges: Vec<Edge>) -> Vec<Vec<Edge>> {
    let (ellipses, edges): (Vec<Edge>, Vec<Edge>) = edges.into_iter().partition(Edge::is_whole_ellipse);
    let (mut network, mut chains) = (Network::new(edges), Vec::new());
    while let Some(Reverse(end)) = network.free.pop() {
        chains.extend(Some(network.follow(end)).filter(|chain| !chain.is_empty()));
    }
    for edge in 0..network.edges.len() {
        let mut chain = network.follow((edge, 0));
        if chain.last().is_some_and(|last| last.to != chain[0].from) {
            chain.pop();
        }
        chains.extend(Some(chain).filter(|chain| !chain.is_empty()));
    }
    chains.extend(ellipses.into_iter().map(|ellipse| vec![ellipse]));
    chains
}

impl Network {
    fn new(edges: Vec<Edge>) -> Self {
        let (mut junctions, mut by_point) = (Vec::<Junction>::new(), FxHashMap::default());
        let mut meet = |point: Point, end: End| {
            let key = [point.x, point.y].map(|x| (x + 0.0).to_bits().swap_bytes());
            let index = *by_point.entry(key).or_insert(junctions.len());
            junctions.resize_with(junctions.len().max(index + 1), Junction::default);
            junctions[index].ends.push(end);
            junctions[index].unused += 1;
            index
        };
        let meets =
            edges.iter().enumerate().map(|(i, edge)| [meet(edge.from, (i, 0)), meet(edge.to, (i, 1))]).collect();
        let free = junctions.iter().filter(|junction| junction.unused == 1).map(|lone| Reverse(lone.ends[0])).collect();
        Self { edges: edges.into_iter().map(Some).collect(), junctions, meets, free }
    }

    /// The earliest end at a junction whose edge is not used yet.
    fn earliest(&mut self, junction: usize) -> Option<End> {
        let Junction { ends, passed, .. } = &mut self.junctions[junction];
        *passed += ends[*passed..].iter().take_while(|&&(edge, _)| self.edges[edge].is_none()).count();
        ends.get(*passed).copied()
    }

    /// The chain that begins at an end, and goes on as far as it can. It is empty if that edge is used.
    fn follow(&mut self, start: End) -> Vec<Edge> {
        let (mut chain, mut next) = (Vec::new(), Some(start));
        while let Some((index, end)) = next
            && let Some(edge) = self.edges[index].take()
        {
            chain.push(if end == 0 { edge } else { edge.reversed() });
            for junction in self.meets[index] {
                self.junctions[junction].unused -= 1;
            }
            let left = self.meets[index][end];
            if self.junctions[left].unused == 1 {
                let lone = self.earliest(left);
                self.free.extend(lone.map(Reverse));
            }
            next = self.earliest(self.meets[index][1 - end]);
        }
        chain
    }
}
