//! The winding number on each side of every edge of an arrangement.
//!
//! Edge `e` has two *darts*: `2e` runs forward and `2e + 1` back. Sorting the darts around each vertex links those that
//! have the same face on their left. One ray gives the winding number outside each connected part of the graph, and
//! crossing edges gives the rest.
//!
//! The result checks itself. If rounding has hidden a crossing or misordered two darts, then the graph is not planar,
//! which Euler's formula shows, or the winding numbers disagree around some vertex.

use std::f64::consts::TAU;

use super::arrangement::Arrangement;

pub(super) struct Faces<'a> {
    pub graph: &'a Arrangement,
    /// The next dart around the face on the left of each.
    next: Vec<usize>,
    /// The winding number on the left of each dart.
    pub windings: Vec<i32>,
}

/// How a dart leaves its vertex.
#[derive(Clone, Copy)]
struct Departure {
    dart: usize,
    angle: f64,
    curvature: f64,
    chord: f64,
}

impl Departure {
    /// Whether it lies anticlockwise of another. They cannot cross, so they are compared well away from the vertex, where
    /// even tangent ones have parted.
    fn is_after(&self, other: &Self) -> bool {
        let reach = 0.5 * self.chord.min(other.chord);
        let bearing = |departure: &Self| departure.angle + half_sweep(departure.curvature, reach);
        bearing(self) > bearing(other)
    }
}

/// The angle between an arc and its chord.
pub(super) fn half_sweep(curvature: f64, chord: f64) -> f64 {
    if curvature == 0.0 { 0.0 } else { (0.5 * curvature * chord).clamp(-1.0, 1.0).asin() }
}

impl<'a> Faces<'a> {
    /// `None` if the arrangement is not consistent.
    pub fn new(graph: &'a Arrangement) -> Option<Self> {
        let darts = 2 * graph.edges.len();
        let mut faces = Self { graph, next: vec![0; darts], windings: vec![0; darts] };
        let mut order: Vec<usize> = (0..darts).collect();
        order.sort_by_key(|&dart| faces.start(dart));
        for fan in order.chunk_by_mut(|&a, &b| graph.edges[a / 2].ends[a % 2] == graph.edges[b / 2].ends[b % 2]) {
            if fan.len() > 2 {
                faces.sort_anticlockwise(fan);
            }
            for (index, &dart) in fan.iter().enumerate() {
                faces.next[dart ^ 1] = fan[(index + fan.len() - 1) % fan.len()];
            }
        }
        faces.wind().then_some(faces)
    }

    /// The vertex that a dart leaves.
    pub fn start(&self, dart: usize) -> usize {
        self.graph.edges[dart / 2].ends[dart % 2]
    }

    /// The darts that leave the same vertex as this one, clockwise from it.
    pub fn fan(&self, first: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(first), move |&dart| Some(self.next[dart ^ 1]).filter(|&next| next != first))
    }

    fn cycle(&self, first: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(first), move |&dart| Some(self.next[dart]).filter(|&next| next != first))
    }

    fn sort_anticlockwise(&self, fan: &mut [usize]) {
        let departure = |&dart: &usize| {
            let (edge, sense) = (&self.graph.edges[dart / 2], if dart.is_multiple_of(2) { 1.0 } else { -1.0 });
            let (run, curvature) = (self.graph.chord(edge) * sense, edge.curvature * sense);
            let angle = (run.y.atan2(run.x) - half_sweep(curvature, run.norm())).rem_euclid(TAU);
            Departure { dart, angle, curvature, chord: run.norm() }
        };
        let mut all: Vec<Departure> = fan.iter().map(departure).collect();
        all.sort_by(|a, b| a.angle.total_cmp(&b.angle));
        // Angles are counted from the widest gap, so that no two darts that need a closer look lie across the seam.
        let gap = |&i: &usize| {
            if i == 0 { all[0].angle + TAU - all[all.len() - 1].angle } else { all[i].angle - all[i - 1].angle }
        };
        let seam = (0..all.len()).max_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
        all[..seam].iter_mut().for_each(|departure| departure.angle += TAU);
        all.rotate_left(seam);
        for sorted in 1..all.len() {
            let passed = all[..sorted].iter().rev().take_while(|earlier| earlier.is_after(&all[sorted])).count();
            all[sorted - passed..=sorted].rotate_right(1);
        }
        fan.iter_mut().zip(all).for_each(|(dart, departure)| *dart = departure.dart);
    }

    /// The area on the left of a cycle, which is negative for the one around the outside.
    fn area(&self, first: usize) -> f64 {
        let point = |dart: usize| self.graph.vertices[self.start(dart)] - self.graph.vertices[self.start(first)];
        let part = |dart: usize| {
            let (edge, sense) = (&self.graph.edges[dart / 2], if dart.is_multiple_of(2) { 1.0 } else { -1.0 });
            let sweep = 2.0 * half_sweep(edge.curvature, self.graph.chord(edge).norm());
            let bulge = if sweep == 0.0 { 0.0 } else { (sweep - sweep.sin()) / edge.curvature.powi(2) };
            0.5 * (point(dart).perp(&point(dart ^ 1)) + sense * bulge)
        };
        self.cycle(first).map(part).sum()
    }

    /// Sets the winding numbers, and tells whether all agree.
    fn wind(&mut self) -> bool {
        let graph = self.graph;
        let mut windings: Vec<Option<i32>> = vec![None; self.next.len()];
        let mut parts = vec![usize::MAX; graph.vertices.len()];
        for seed in 0..self.next.len() {
            if windings[seed].is_some() {
                continue;
            }
            let (mut pending, mut darts, mut cycles, mut vertices) = (vec![(seed, 0)], Vec::new(), Vec::new(), 0);
            while let Some((first, winding)) = pending.pop() {
                match windings[first] {
                    Some(known) if known == winding => continue,
                    Some(_) => return false,
                    None => cycles.push((first, self.area(first))),
                }
                for dart in self.cycle(first) {
                    windings[dart] = Some(winding);
                    darts.push(dart);
                    vertices += usize::from(std::mem::replace(&mut parts[self.start(dart)], seed) != seed);
                    let weight = graph.edges[dart / 2].weight();
                    pending.push((dart ^ 1, if dart.is_multiple_of(2) { winding - weight } else { winding + weight }));
                }
            }
            if vertices + cycles.len() != darts.len() / 2 + 2 {
                return false;
            }
            let outside = cycles.iter().min_by(|a, b| a.1.total_cmp(&b.1)).and_then(|&(dart, _)| windings[dart]);
            let mut shift = -outside.unwrap_or(0);
            graph.curves.cast(graph.vertices[self.start(seed)], |curve, turns| {
                shift += if parts[graph.ends[curve][0]] == seed { 0 } else { turns };
            });
            darts.into_iter().for_each(|dart| self.windings[dart] = windings[dart].unwrap_or(0) + shift);
        }
        true
    }

    /// The loops of darts that have the inside on their left and the outside on their right. Where loops touch, each keeps
    /// to its own corner of the inside.
    pub fn loops(&self, is_inside: impl Fn(i32) -> bool) -> Vec<Vec<usize>> {
        let is_boundary = |&dart: &usize| is_inside(self.windings[dart]) && !is_inside(self.windings[dart ^ 1]);
        let mut is_taken = vec![false; self.next.len()];
        let mut follow = |first: usize| {
            let onward = |&dart: &usize| self.fan(self.next[dart]).find(is_boundary);
            let darts = std::iter::successors(Some(first), onward);
            darts.take_while(|&dart| !std::mem::replace(&mut is_taken[dart], true)).collect::<Vec<_>>()
        };
        (0..self.next.len()).filter(is_boundary).map(&mut follow).filter(|darts| !darts.is_empty()).collect()
    }
}
