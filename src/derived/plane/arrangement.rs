//! Cuts curves wherever they meet, which gives a graph drawn in the plane.
//!
//! Points within a *slack* of one another are one vertex, and a curve is cut at every vertex that it passes within the
//! slack. Curves that run together then have the same edges, each of which is kept once, with its *strands*.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::curve::{Curve, Curves, spot};
use super::piece::Vec2;
use crate::SolidError;

/// The most pairs of curves that are compared, and the most cuts that are made. Each limit takes a few seconds to reach.
const MOST_PAIRS: usize = 100_000_000;
pub(super) const MOST_CUTS: usize = 4_000_000;
/// The side of a cell of the grid of vertices, in slacks. Most searches then look into one cell.
const CELL: f64 = 64.0;

/// A piece that runs along an edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Strand {
    pub piece: usize,
    pub is_forward: bool,
}

pub(super) struct Edge {
    pub ends: [usize; 2],
    /// Positive if it bends to the left on its way from the first end to the second.
    pub curvature: f64,
    pub strands: SmallVec<[Strand; 1]>,
}

impl Edge {
    /// How much greater the winding number is on its left than on its right.
    pub fn weight(&self) -> i32 {
        self.strands.iter().map(|strand| if strand.is_forward { 1 } else { -1 }).sum()
    }
}

pub(super) struct Arrangement {
    pub vertices: Vec<Vec2>,
    pub edges: Vec<Edge>,
    pub curves: Curves,
    /// The vertices at the ends of each curve.
    pub ends: Vec<[usize; 2]>,
    pub slack: f64,
}

struct Vertices {
    points: Vec<Vec2>,
    cells: FxHashMap<[i64; 2], SmallVec<[u32; 2]>>,
    slack: f64,
}

impl Vertices {
    /// The first vertex that is within the slack of a point, or else a new one.
    fn at(&mut self, point: Vec2) -> usize {
        let cell = |x: f64| (x / (CELL * self.slack)).round() as i64;
        let [across, up] = [point.x, point.y].map(|x| cell(x - self.slack)..=cell(x + self.slack));
        let cells = across.flat_map(|i| up.clone().map(move |j| [i, j]));
        let nearby = cells.filter_map(|key| self.cells.get(&key)).flatten().map(|&index| index as usize);
        nearby.filter(|&index| (self.points[index] - point).amax() <= self.slack).min().unwrap_or_else(|| {
            self.cells.entry([cell(point.x), cell(point.y)]).or_default().push(self.points.len() as u32);
            self.points.push(point);
            self.points.len() - 1
        })
    }
}

impl Arrangement {
    pub fn new(curves: &[Curve], slack: f64) -> Result<Self, SolidError> {
        let mut vertices = Vertices { points: Vec::new(), cells: FxHashMap::default(), slack };
        let snapped = curves.iter().filter_map(|curve| {
            let ends = curve.ends.map(|end| vertices.at(end));
            (ends[0] != ends[1]).then(|| (Curve { ends: ends.map(|end| vertices.points[end]), ..*curve }, ends))
        });
        let (list, ends): (Vec<_>, Vec<_>) = snapped.unzip();
        let curves = Curves::new(list);
        let cuts = cuts(&curves, &ends, &mut vertices)?;
        let mut arrangement = Self { vertices: vertices.points, edges: Vec::new(), curves, ends, slack };
        arrangement.link(cuts);
        Ok(arrangement)
    }

    pub fn chord(&self, edge: &Edge) -> Vec2 {
        self.vertices[edge.ends[1]] - self.vertices[edge.ends[0]]
    }

    /// Makes an edge between each two cuts of a curve, unless another curve has made it.
    fn link(&mut self, mut cuts: Vec<(usize, usize)>) {
        let progress = |&(curve, vertex): &(usize, usize)| self.curves.list[curve].progress(self.vertices[vertex]);
        cuts.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| progress(a).total_cmp(&progress(b))).then(a.cmp(b)));
        cuts.dedup();
        let mut cuts = cuts.into_iter().peekable();
        let mut known: FxHashMap<[usize; 2], SmallVec<[usize; 1]>> = FxHashMap::default();
        for (index, (curve, &[mut from, last])) in self.curves.list.iter().zip(&self.ends).enumerate() {
            let inner = std::iter::from_fn(|| cuts.next_if(|cut| cut.0 == index).map(|cut| cut.1));
            for to in inner.chain([last]) {
                let strand = Strand { piece: curve.piece, is_forward: from < to };
                let curvature = if strand.is_forward { curve.curvature() } else { -curve.curvature() };
                let (ends, square) =
                    ([from.min(to), from.max(to)], (self.vertices[to] - self.vertices[from]).norm_squared());
                let twins = known.entry(ends).or_default();
                let bulges_alike =
                    |&&twin: &&usize| (self.edges[twin].curvature - curvature).abs() * square <= 16.0 * self.slack;
                match twins.iter().find(bulges_alike) {
                    Some(&twin) => self.edges[twin].strands.push(strand),
                    None => {
                        twins.push(self.edges.len());
                        self.edges.push(Edge { ends, curvature, strands: [strand].into() });
                    }
                }
                from = to;
            }
        }
    }
}

/// Each curve with each vertex between its ends, in any order and perhaps more than once.
fn cuts(curves: &Curves, ends: &[[usize; 2]], vertices: &mut Vertices) -> Result<Vec<(usize, usize)>, SolidError> {
    let (slack, first_crossing) = (vertices.slack, vertices.points.len());
    let (mut cuts, mut pairs) = (Vec::new(), 0);
    for (first, curve) in curves.list.iter().enumerate() {
        curves.hierarchy.overlapping(&curve.bounds().padded(2.0 * slack), |second| {
            if second <= first {
                return;
            }
            pairs += 1;
            let mut shared = SmallVec::<[Vec2; 4]>::new();
            for (host, guest) in [(first, second), (second, first)] {
                for (end, point) in ends[guest].into_iter().zip(curves.list[guest].ends) {
                    if ends[host].contains(&end) {
                        shared.extend((host == first).then_some(point));
                    } else if curves.list[host].holds(point, slack) {
                        shared.push(point);
                        cuts.push((host, end));
                    }
                }
            }
            for point in curve.crossings(&curves.list[second], &shared, slack) {
                let vertex = vertices.at(point);
                cuts.extend([first, second].into_iter().filter(|&i| !ends[i].contains(&vertex)).map(|i| (i, vertex)));
            }
        });
        if pairs > MOST_PAIRS || cuts.len() > MOST_CUTS {
            return Err(SolidError::TooIntricate);
        }
    }
    // Two curves that run together may cross a third at points that are more than the slack apart.
    for (vertex, &point) in vertices.points.iter().enumerate().skip(first_crossing) {
        curves.hierarchy.overlapping(&spot(point).padded(slack), |curve| {
            pairs += 1;
            cuts.extend(curves.list[curve].holds(point, slack).then_some((curve, vertex)));
        });
        if pairs > MOST_PAIRS {
            return Err(SolidError::TooIntricate);
        }
    }
    Ok(cuts)
}
