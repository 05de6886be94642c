//! The convex hull of points in space, as triangles.
//!
//! The points are rounded to a lattice of 2⁴⁰ steps, on which every orientation test is exact in 128-bit integers. So
//! Quickhull (Barber, Dobkin and Huhdanpaa, 1996) cannot contradict itself, however many points are coplanar.
//!
//! An exact hull also keeps points that stand out by rounding alone, and the slivers around them have normals that mean
//! nothing. Such corners are taken away, never two neighbours at once, and the hull is found again until none is left.

use std::collections::VecDeque;

use robust::{Coord3D, orient3d};
use shapegrad_primitives::{Bounds, Vec3};

/// The steps across the points' extent. A product of three differences must fit in 127 bits.
const STEPS: f64 = (1u64 << 40) as f64;
/// A step is at least this share of the coordinates, which covers the rounding of a few nested rotations.
const COARSEST_NOISE: f64 = 16.0 * f64::EPSILON;
/// Distances below this many steps count as none. Rounding moves a point and a plane by 0.87 each, and the data's own
/// noise by about one more each.
pub const NEAR: f64 = 4.0;
/// A height in floating point is good to 0.004 steps, so beyond this its sign is right.
const SURE: f64 = 0.02;

/// Marks a triangle that is no longer on the hull, and a corner that has no triangle yet.
const NONE: u32 = u32::MAX;

/// Its corners run anticlockwise seen from outside. Side `i` runs from corner `i` to the next.
#[derive(Clone, Debug)]
pub struct Triangle {
    pub corners: [u32; 3],
    /// The triangle beyond each side.
    pub across: [u32; 3],
    pub normal: Vec3,
    /// Twice the area.
    pub area: f64,
}

/// Why points have no hull with a volume.
#[derive(Debug)]
pub enum Flat {
    /// They lie in the plane through these three.
    Plane([u32; 3]),
    Line,
}

pub struct Hull {
    /// The points, in whole steps.
    pub lattice: Vec<Vec3>,
    /// The length of a step.
    pub step: f64,
    pub triangles: Vec<Triangle>,
    /// A point that is strictly inside.
    centre: Vec3,
}

impl Triangle {
    fn new(lattice: &[Vec3], corners: [u32; 3], across: [u32; 3]) -> Self {
        let normal = Vec3::from(exact_normal(lattice, corners).map(|x| x as f64));
        Self { corners, across, normal: normal.normalize(), area: normal.norm() }
    }

    pub fn side(&self, side: usize) -> [u32; 2] {
        [self.corners[side], self.corners[(side + 1) % 3]]
    }

    /// How far a point is outside its plane. The sign is exact.
    pub fn height(&self, lattice: &[Vec3], point: u32) -> f64 {
        let offset = lattice[point as usize] - lattice[self.corners[0] as usize];
        let height = self.normal.dot(&offset);
        if height.abs() > SURE {
            return height;
        }
        let normal = exact_normal(lattice, self.corners);
        (0..3).map(|i| normal[i] * whole(offset[i])).sum::<i128>() as f64 / self.area
    }
}

fn whole(x: f64) -> i128 {
    i128::from(x as i64)
}

fn exact_normal(lattice: &[Vec3], corners: [u32; 3]) -> [i128; 3] {
    let [a, b, c] = corners.map(|corner| lattice[corner as usize]);
    let (u, v) = (b - a, c - a);
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| whole(u[i]) * whole(v[j]) - whole(u[j]) * whole(v[i]))
}

/// The first of the points with the greatest measure, and that measure.
fn furthest(points: &[u32], measure: impl Fn(u32) -> f64) -> (u32, f64) {
    let ranked = points.iter().map(|&point| (point, measure(point)));
    ranked.fold((NONE, f64::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best })
}

impl Hull {
    /// The hull of finite points, which may be repeated, collinear or coplanar, exactly or to rounding.
    pub fn new(points: &[Vec3]) -> Result<Self, Flat> {
        let bounds = Bounds::around(points.iter().copied());
        let reach = bounds.low.amax().max(bounds.high.amax());
        let step = (2.0 * bounds.half_size().max() / STEPS).max(COARSEST_NOISE * reach).log2().ceil().exp2();
        if points.is_empty() || !step.is_normal() {
            return Err(Flat::Line);
        }
        let middle = bounds.centre();
        let lattice = points.iter().map(|point| ((point - middle) / step).map(f64::round_ties_even)).collect();
        let mut hull = Self { lattice, step, triangles: Vec::new(), centre: Vec3::zeros() };
        let mut candidates: Vec<u32> = (0..points.len() as u32).collect();
        loop {
            hull.wrap(&candidates)?;
            match hull.without_blunt_corners() {
                Some(fewer) => candidates = fewer,
                None => return Ok(hull),
            }
        }
    }

    pub fn at(&self, point: u32) -> Vec3 {
        self.lattice[point as usize]
    }

    /// Four points that span nearly as much as all do, with the last below the triangle of the others.
    fn tetrahedron(&self, points: &[u32]) -> Result<[u32; 4], Flat> {
        let (a, _) = furthest(points, |p| self.at(p).norm_squared());
        let (b, length) = furthest(points, |p| (self.at(p) - self.at(a)).norm_squared());
        let along = self.at(b) - self.at(a);
        let (c, area) = furthest(points, |p| (self.at(p) - self.at(a)).cross(&along).norm_squared());
        if area <= NEAR * NEAR * length {
            return Err(Flat::Line);
        }
        let base = Triangle::new(&self.lattice, [a, b, c], [NONE; 3]);
        match furthest(points, |p| base.normal.dot(&(self.at(p) - self.at(a))).abs()) {
            // Other points may be as far again outside the triangle, where its rounding counts for more.
            (_, height) if height <= 2.0 * NEAR => Err(Flat::Plane([a, b, c])),
            (d, _) if base.height(&self.lattice, d) < 0.0 => Ok([a, b, c, d]),
            (d, _) => Ok([b, a, c, d]),
        }
    }

    /// Makes this the exact hull of some of the points.
    fn wrap(&mut self, points: &[u32]) -> Result<(), Flat> {
        let corners @ [a, b, c, d] = self.tetrahedron(points)?;
        self.centre = corners.map(|corner| self.at(corner)).iter().sum::<Vec3>() * 0.25;
        let first = [([a, b, c], [1, 2, 3]), ([b, a, d], [0, 3, 2]), ([c, b, d], [0, 1, 3]), ([a, c, d], [0, 2, 1])];
        let mut growth = Growth {
            lattice: &self.lattice,
            triangles: first.map(|(corners, across)| Triangle::new(&self.lattice, corners, across)).into(),
            outside: vec![Vec::new(); 4],
            starting: vec![NONE; self.lattice.len()],
            pending: VecDeque::new(),
        };
        growth.share_out(points, 0);
        // Taking triangles in the order of their making halves the gaps evenly, which keeps fans small.
        while let Some(triangle) = growth.pending.pop_front() {
            growth.raise(triangle);
        }
        self.triangles = growth.survivors();
        Ok(())
    }

    /// The corners less some that do not stand out, unless all of them do.
    fn without_blunt_corners(&self) -> Option<Vec<u32>> {
        let mut sides: Vec<([u32; 2], &Vec3)> = (self.triangles.iter())
            .flat_map(|triangle| [0, 1, 2].map(|side| (triangle.side(side), &triangle.normal)))
            .collect();
        sides.sort_unstable_by_key(|(ends, _)| *ends);
        let (mut kept, mut dropped) = (Vec::new(), Vec::new());
        for star in sides.chunk_by(|a, b| a.0[0] == b.0[0]) {
            let (corner, mut neighbours) = (star[0].0[0], star.iter().map(|(ends, _)| ends[1]));
            let outward = star.iter().map(|(_, normal)| *normal).sum::<Vec3>().normalize();
            let is_blunt = neighbours.clone().any(|other| outward.dot(&(self.at(corner) - self.at(other))) <= NEAR);
            let is_free = is_blunt && neighbours.all(|other| dropped.binary_search(&other).is_err());
            if is_free { &mut dropped } else { &mut kept }.push(corner);
        }
        (!dropped.is_empty()).then_some(kept)
    }

    /// The triangle that the ray from the centre through a point meets, found by walking from `start`. Such a walk
    /// cannot go round in circles on a convex hull (Edelsbrunner, 1990).
    pub fn locate(&self, point: u32, start: u32) -> u32 {
        let exact = |x: Vec3| Coord3D { x: x.x, y: x.y, z: x.z };
        let (centre, target, mut at) = (exact(self.centre), exact(self.at(point)), start);
        for _ in 0..self.triangles.len() {
            let triangle = &self.triangles[at as usize];
            let is_beyond = |&side: &usize| {
                let [a, b] = triangle.side(side).map(|corner| exact(self.at(corner)));
                orient3d(a, b, target, centre) < 0.0
            };
            match (0..3).find(is_beyond) {
                Some(side) => at = triangle.across[side],
                None => break,
            }
        }
        at
    }
}

/// A hull on its way to holding all the points.
struct Growth<'a> {
    lattice: &'a [Vec3],
    triangles: Vec<Triangle>,
    /// For each triangle, points that are above it. Each point outside the hull is in one list.
    outside: Vec<Vec<u32>>,
    /// For each corner on the horizon, the new triangle whose first side starts there.
    starting: Vec<u32>,
    pending: VecDeque<u32>,
}

impl Growth<'_> {
    /// Gives each point to a triangle from `first` on that it is above, if there is one.
    fn share_out(&mut self, points: &[u32], first: usize) {
        let (count, mut last) = (self.triangles.len() - first, 0);
        for &point in points {
            // Points come in runs of neighbours, so the triangle of the one before is tried first.
            let mut order = (last..count).chain(0..last);
            if let Some(rank) = order.find(|rank| self.triangles[first + rank].height(self.lattice, point) > 0.0) {
                self.outside[first + rank].push(point);
                last = rank;
            }
        }
        self.pending.extend((first..first + count).filter(|&t| !self.outside[t].is_empty()).map(|t| t as u32));
    }

    /// Adds the highest point above a triangle, in place of all the triangles that it sees.
    fn raise(&mut self, seed: u32) {
        let triangle = &self.triangles[seed as usize];
        let (apex, _) = furthest(&self.outside[seed as usize], |point| triangle.height(self.lattice, point));
        if apex == NONE {
            return;
        }
        let (first, mut orphans, mut seen) = (self.triangles.len(), Vec::new(), vec![self.remove(seed)]);
        while let Some((index, triangle)) = seen.pop() {
            orphans.extend(std::mem::take(&mut self.outside[index as usize]).into_iter().filter(|&p| p != apex));
            for (side, &beyond) in triangle.across.iter().enumerate() {
                let (other, [from, to]) = (&self.triangles[beyond as usize], triangle.side(side));
                if other.corners[0] == NONE {
                    continue;
                }
                if other.height(self.lattice, apex) > 0.0 {
                    seen.push(self.remove(beyond));
                    continue;
                }
                let (new, back) = (self.triangles.len() as u32, other.corners.iter().position(|&corner| corner == to));
                self.triangles[beyond as usize].across[back.expect("neighbours share a side")] = new;
                self.triangles.push(Triangle::new(self.lattice, [from, to, apex], [beyond, NONE, NONE]));
                self.starting[from as usize] = new;
            }
        }
        for new in first..self.triangles.len() {
            let next = self.starting[self.triangles[new].corners[1] as usize];
            self.triangles[new].across[1] = next;
            self.triangles[next as usize].across[2] = new as u32;
        }
        self.outside.resize(self.triangles.len(), Vec::new());
        self.share_out(&orphans, first);
    }

    fn remove(&mut self, index: u32) -> (u32, Triangle) {
        let triangle = self.triangles[index as usize].clone();
        self.triangles[index as usize].corners[0] = NONE;
        (index, triangle)
    }

    fn survivors(mut self) -> Vec<Triangle> {
        let count = |total: &mut u32, triangle: &Triangle| {
            Some(std::mem::replace(total, *total + u32::from(triangle.corners[0] != NONE)))
        };
        let ranks: Vec<u32> = self.triangles.iter().scan(0, count).collect();
        self.triangles.retain(|triangle| triangle.corners[0] != NONE);
        for triangle in &mut self.triangles {
            triangle.across = triangle.across.map(|other| ranks[other as usize]);
        }
        self.triangles
    }
}
