//! Finds where a closed mesh passes through itself, or lies against itself.
//!
//! Two triangles cross if each has corners on both sides of the other's plane, and the segments in which they meet the two
//! planes overlap. A crossing can also run along an edge, whose two triangles then lie on either side of a third; and
//! two triangles can overlap in one plane, which is a crossing if they face the same way and a contact if not.

use rayon::prelude::*;
use shapegrad_primitives::shape::Polyhedron;
use shapegrad_primitives::{Bounds, Branch, Vec3};

use super::Fault;

/// The most pairs of triangles that are compared: about ten seconds' work. A million even triangles make ten million.
pub(super) const MAX_PAIRS: usize = 1_000_000_000;
/// Distances below this share of the largest coordinate are none. A sliver's plane is that uncertain beside it.
const NOISE: f64 = 1e-12;
/// Pairs of branches with fewer triangles than this are one thread's work.
const SHARE: usize = 4096;

/// Two triangles that pass through one another, and how deeply.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pub triangles: [u32; 2],
    pub depth: f64,
    pub point: Vec3,
}

#[derive(Default)]
pub(super) struct Findings {
    /// The deepest crossing within one shell, and the deepest between two.
    pub deepest: [Option<Crossing>; 2],
    pub contacts: Vec<u32>,
    pairs: usize,
}

impl Findings {
    fn note(&mut self, crossing: Crossing, shells: &[u32]) {
        let [a, b] = crossing.triangles.map(|triangle| shells[triangle as usize]);
        let known = &mut self.deepest[usize::from(a != b)];
        if known.is_none_or(|known| known.depth < crossing.depth) {
            *known = Some(crossing);
        }
    }
}

/// A triangle, with what is asked of it again and again.
struct Facet {
    index: u32,
    corners: [Vec3; 3],
    normal: Vec3,
    bounds: Bounds,
}

struct Search<'a> {
    mesh: &'a Polyhedron,
    shells: &'a [u32],
    noise: f64,
}

/// `shells` tells for each triangle which connected piece it belongs to, and `reach` is the largest coordinate.
pub(super) fn search(mesh: &Polyhedron, shells: &[u32], reach: f64) -> Result<Findings, Fault> {
    let (search, mut shares) = (Search { mesh, shells, noise: NOISE * reach }, Vec::new());
    search.descend([mesh.tree.root(); 2], SHARE, &mut |pair| {
        shares.push(pair);
        true
    });
    let spent = std::sync::atomic::AtomicUsize::new(0);
    let run = |&share: &[Branch; 2]| {
        let mut findings = Findings::default();
        let before = spent.load(std::sync::atomic::Ordering::Relaxed);
        search.descend(share, 0, &mut |leaves| {
            search.compare(leaves, &mut findings);
            before + findings.pairs <= MAX_PAIRS
        });
        spent.fetch_add(findings.pairs, std::sync::atomic::Ordering::Relaxed);
        findings
    };
    let parts: Vec<Findings> =
        if let [share] = &shares[..] { vec![run(share)] } else { shares.par_iter().map(run).collect() };
    let mut all = Findings::default();
    for part in parts {
        part.deepest.into_iter().flatten().for_each(|crossing| all.note(crossing, shells));
        all.contacts.extend(part.contacts);
    }
    if spent.into_inner() > MAX_PAIRS { Err(Fault::TooCrowded) } else { Ok(all) }
}

impl Search<'_> {
    /// Visits the pairs of branches that overlap and are leaves or hold at most `small` triangles, until `visit` says no.
    fn descend(&self, pair @ [a, b]: [Branch; 2], small: usize, visit: &mut dyn FnMut([Branch; 2]) -> bool) -> bool {
        let tree = &self.mesh.tree;
        if !tree.bounds(a).overlaps(&tree.bounds(b).padded(self.noise)) {
            return true;
        }
        let [larger, other] = if tree.items(a).len() >= tree.items(b).len() { [a, b] } else { [b, a] };
        match larger.halves().filter(|_| tree.items(larger).len() > small) {
            None => visit(pair),
            Some([p, q]) if a == b => [[p, p], [p, q], [q, q]].into_iter().all(|pair| self.descend(pair, small, visit)),
            Some(halves) => halves.into_iter().all(|half| self.descend([half, other], small, visit)),
        }
    }

    fn facet(&self, index: u32) -> Facet {
        let corners @ [a, b, c] = self.mesh.corners(index);
        Facet {
            index,
            corners,
            normal: (b - a).cross(&(c - a)).normalize(),
            bounds: Bounds::around(corners).padded(self.noise),
        }
    }

    fn compare(&self, leaves: [Branch; 2], findings: &mut Findings) {
        let [first, second]: [smallvec::SmallVec<[Facet; 4]>; 2] =
            leaves.map(|leaf| self.mesh.tree.items(leaf).iter().map(|&triangle| self.facet(triangle)).collect());
        for (rank, a) in first.iter().enumerate() {
            for b in second.iter().skip(if leaves[0] == leaves[1] { rank + 1 } else { 0 }) {
                if a.bounds.overlaps(&b.bounds) {
                    findings.pairs += 1;
                    self.meet(a, b, findings);
                }
            }
        }
    }

    /// The heights of a triangle's corners above the plane of another. A corner that they share has none.
    fn heights(&self, of: &Facet, above: &Facet) -> [f64; 3] {
        of.corners.map(|corner| match (corner - above.corners[0]).dot(&above.normal) {
            height if height.abs() <= self.noise || above.corners.contains(&corner) => 0.0,
            height => height,
        })
    }

    fn meet(&self, a: &Facet, b: &Facet, findings: &mut Findings) {
        let is_apart = |heights: &[f64; 3]| {
            let count = |sign: f64| heights.iter().filter(|&&height| sign * height > 0.0).count();
            matches!((count(1.0), count(-1.0)), (2.., 0) | (0, 2..))
        };
        let Some(first) = Some(self.heights(a, b)).filter(|heights| !is_apart(heights)) else { return };
        let Some(second) = Some(self.heights(b, a)).filter(|heights| !is_apart(heights)) else { return };
        let triangles = [a.index, b.index];
        if first == [0.0; 3] || second == [0.0; 3] {
            let depth = overlap(a, b).min(overlap(b, a));
            match depth > self.noise {
                true if a.normal.dot(&b.normal) < 0.0 => findings.contacts.extend(triangles),
                true => findings
                    .note(Crossing { triangles, depth, point: a.bounds.intersection(&b.bounds).centre() }, self.shells),
                false => {}
            }
            return;
        }
        // Where both only have an edge on the line, the faces may merely touch there.
        let depth = match [straddle(first), straddle(second)] {
            [0.0, 0.0] => return,
            [0.0, own] => own.min(self.straddle_at_edge(a, first, b)),
            [own, 0.0] => own.min(self.straddle_at_edge(b, second, a)),
            [one, other] => one.min(other),
        };
        if depth <= 0.0 {
            return;
        }
        let line = a.normal.cross(&b.normal).normalize();
        let [p, q] = [(a, first), (b, second)].map(|(facet, heights)| chord(facet, heights, &line));
        let [from, to] = [
            std::cmp::max_by(p[0], q[0], |s, t| s.0.total_cmp(&t.0)),
            std::cmp::min_by(p[1], q[1], |s, t| s.0.total_cmp(&t.0)),
        ];
        if to.0 - from.0 > self.noise {
            findings.note(
                Crossing { triangles, depth: depth.min(to.0 - from.0), point: from.1.lerp(&to.1, 0.5) },
                self.shells,
            );
        }
    }

    /// How far a triangle that has one side in another's plane, and its neighbour there, reach to both sides of it.
    fn straddle_at_edge(&self, facet: &Facet, heights: [f64; 3], other: &Facet) -> f64 {
        let apex = heights.iter().position(|&height| height != 0.0).unwrap_or(0);
        let twin = self.mesh.twins[3 * facet.index as usize + (apex + 1) % 3];
        let beyond = (self.mesh.side(twin)[2] - other.corners[0]).dot(&other.normal);
        straddle([heights[apex], if beyond.abs() > self.noise { beyond } else { 0.0 }, 0.0])
    }
}

/// How far some heights reach to both sides.
fn straddle(heights: [f64; 3]) -> f64 {
    let reach = |sign: f64| heights.iter().fold(0.0, |most: f64, height| most.max(sign * height));
    reach(1.0).min(reach(-1.0)).abs()
}

/// The ends of the segment in which a triangle meets a plane, each with its place along the line of that segment.
fn chord(facet: &Facet, heights: [f64; 3], line: &Vec3) -> [(f64, Vec3); 2] {
    let mut ends = [(f64::INFINITY, Vec3::zeros()), (f64::NEG_INFINITY, Vec3::zeros())];
    for (i, j) in
        [(0, 1), (1, 2), (2, 0)].into_iter().filter(|&(i, j)| heights[i] == 0.0 || heights[i] * heights[j] < 0.0)
    {
        let share = if heights[i] == 0.0 { 0.0 } else { heights[i] / (heights[i] - heights[j]) };
        let point = facet.corners[i].lerp(&facet.corners[j], share);
        let end = (point.dot(line), point);
        ends = [if end.0 < ends[0].0 { end } else { ends[0] }, if end.0 > ends[1].0 { end } else { ends[1] }];
    }
    ends
}

/// The least depth to which a triangle reaches past the sides of another in its plane.
fn overlap(facet: &Facet, other: &Facet) -> f64 {
    let past = |side: usize| {
        let (from, to) = (other.corners[side], other.corners[(side + 1) % 3]);
        let inward = other.normal.cross(&(to - from)).normalize();
        facet.corners.iter().map(|corner| (corner - from).dot(&inward)).fold(f64::NEG_INFINITY, f64::max)
    };
    past(0).min(past(1)).min(past(2))
}
