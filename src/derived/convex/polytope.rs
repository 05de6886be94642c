//! The hull of points that move.
//!
//! Coplanar triangles of the hull are joined into *facets*. A facet whose points stay in one plane is one face of a mesh.
//! Otherwise it is a tie, which [`kinks`](super::kinks) resolves. Besides its corners, those points include *riders*: any
//! that lie on it without being a corner, and do not move along with it.

use rustc_hash::FxHashMap;
use shapegrad_primitives::{Bounds, Real, Tape, Vec3, Vector};
use smallvec::{SmallVec, smallvec};

use super::kinks;
use super::quickhull::{Flat, Hull, NEAR};
use super::ties::{Doubts, Slack, drift};
use crate::Solid;
use crate::solid::Soup;

/// A flat piece of the hull's boundary.
#[derive(Debug)]
pub struct Facet {
    /// Anticlockwise seen from outside.
    pub corners: Vec<u32>,
    /// The corners of its largest triangle.
    pub base: [u32; 3],
    pub normal: Vec3,
    pub riders: Vec<u32>,
    /// Whether its corners and riders leave one plane.
    pub is_tied: bool,
}

/// A rider on the edge between two facets.
#[derive(Debug)]
pub struct Straddler {
    pub ends: [u32; 2],
    pub facets: [u32; 2],
    pub rider: u32,
}

pub struct Polytope {
    /// The corners and riders.
    pub points: Vec<Vector>,
    pub facets: Vec<Facet>,
    pub straddlers: Vec<Straddler>,
    pub slack: Slack,
}

/// The weights of a triangle's corners in the point of its plane that is nearest to `point`.
pub fn weights([a, b, c]: [Vec3; 3], point: Vec3) -> [f64; 3] {
    let normal = (b - a).cross(&(c - a));
    [(b, c), (c, a), (a, b)].map(|(p, q)| (p - point).cross(&(q - point)).dot(&normal) / normal.norm_squared())
}

/// The fingerprint of a point's velocity against that of a triangle in whose plane it is.
fn lag(triangle: [Vector; 3], point: Vector) -> [Vec3; 2] {
    let (weights, own) = (weights(triangle.map(Vector::value), point.value()), drift(point));
    let corners = triangle.map(drift);
    [0, 1].map(|side| (0..3).map(|i| (own[side] - corners[i][side]) * weights[i]).sum())
}

/// A triangle's corners and a point, from their coordinates.
fn four_points(numbers: &[Real]) -> [Vector; 4] {
    std::array::from_fn(|point| Vector(std::array::from_fn(|axis| numbers[3 * point + axis])))
}

/// Notes that a point is taken to stay in the plane of a triangle.
fn note_coplanar([a, b, c]: [Vector; 3], point: Vector) {
    Tape::note_tie([a.0, b.0, c.0, point.0].as_flattened(), |numbers| {
        let [a, b, c, point] = four_points(numbers);
        vec![[(b - a).cross(c - a).unit().dot(point - a), Real::ZERO]]
    });
}

/// Notes that a point is taken to keep its place in a triangle.
fn note_carried([a, b, c]: [Vector; 3], point: Vector) {
    Tape::note_tie([a.0, b.0, c.0, point.0].as_flattened(), |numbers| {
        let [a, b, c, point] = four_points(numbers);
        let [_, by_b, by_c] = weights([a, b, c].map(Vector::value), point.value());
        let place = a + (b - a) * by_b + (c - a) * by_c;
        (0..3).map(|axis| [point.0[axis], place.0[axis]]).collect()
    });
}

/// The triangles of each facet, with its largest first.
pub fn coplanar_groups(hull: &Hull) -> Vec<Vec<u32>> {
    // The distance between a quadrilateral's diagonals is its one measure of flatness that no thin triangle upsets.
    let is_flat = |index: u32, side: usize| {
        let triangle = &hull.triangles[index as usize];
        let (other, ends) = (&hull.triangles[triangle.across[side] as usize], triangle.side(side));
        let far = other.corners.into_iter().find(|corner| !ends.contains(corner)).unwrap_or(ends[0]);
        let diagonals = [hull.at(ends[1]) - hull.at(ends[0]), hull.at(far) - hull.at(triangle.corners[(side + 2) % 3])];
        triangle.normal.dot(&other.normal) > 0.0
            && -triangle.height(&hull.lattice, far) * triangle.area <= NEAR * diagonals[0].cross(&diagonals[1]).norm()
    };
    let (mut groups, mut is_taken) = (Vec::new(), vec![false; hull.triangles.len()]);
    for seed in 0..hull.triangles.len() {
        if std::mem::replace(&mut is_taken[seed], true) {
            continue;
        }
        let (mut group, mut next) = (vec![seed as u32], 0);
        while let Some(&index) = group.get(next) {
            next += 1;
            for (side, &other) in hull.triangles[index as usize].across.iter().enumerate() {
                if !is_taken[other as usize] && is_flat(index, side) {
                    is_taken[other as usize] = true;
                    group.push(other);
                }
            }
        }
        group.sort_by(|&a, &b| hull.triangles[b as usize].area.total_cmp(&hull.triangles[a as usize].area));
        groups.push(group);
    }
    groups
}

/// The corners around some triangles, if they make one simple polygon.
fn rim(hull: &Hull, group: &[u32], is_member: impl Fn(u32) -> bool) -> Option<Vec<u32>> {
    let triangles = group.iter().map(|&index| &hull.triangles[index as usize]);
    let sides = triangles.flat_map(|triangle| [0, 1, 2].map(|side| (triangle.side(side), triangle.across[side])));
    let mut sides: SmallVec<[[u32; 2]; 8]> =
        sides.filter(|&(_, other)| !is_member(other)).map(|(ends, _)| ends).collect();
    sides.sort_unstable();
    let start = sides.first()?[0];
    let following = |corner: &u32| Some(sides[sides.binary_search_by_key(corner, |ends| ends[0]).ok()?][1]);
    let corners = std::iter::successors(Some(start), |corner| following(corner).filter(|&next| next != start));
    Some(corners.take(sides.len() + 1).collect()).filter(|corners: &Vec<u32>| corners.len() == sides.len())
}

/// A polytope in the making, whose points are those of the hull that have been asked for.
struct Builder<'a> {
    hull: &'a Hull,
    live: &'a dyn Fn(usize) -> Vector,
    ranks: FxHashMap<u32, u32>,
    facet_of: Vec<u32>,
    polytope: Polytope,
}

impl Builder<'_> {
    fn rank(&mut self, point: u32) -> u32 {
        *self.ranks.entry(point).or_insert_with(|| {
            self.polytope.points.push((self.live)(point as usize));
            self.polytope.points.len() as u32 - 1
        })
    }

    fn add_facet(&mut self, group: &[u32]) {
        let (hull, number) = (self.hull, self.polytope.facets.len() as u32);
        group.iter().for_each(|&triangle| self.facet_of[triangle as usize] = number);
        let Some(corners) = rim(hull, group, |other| self.facet_of[other as usize] == number) else {
            group.iter().for_each(|&triangle| self.facet_of[triangle as usize] = u32::MAX);
            return group.iter().for_each(|&triangle| self.add_facet(&[triangle]));
        };
        let largest = &hull.triangles[group[0] as usize];
        let (corners, base) =
            (corners.into_iter().map(|c| self.rank(c)).collect(), largest.corners.map(|c| self.rank(c)));
        self.polytope.facets.push(Facet { corners, base, normal: largest.normal, riders: Vec::new(), is_tied: false });
    }

    /// Notes a point that is on a triangle, if it is a rider.
    fn add_rider(&mut self, index: u32, triangle: u32) {
        let (hull, point) = (self.hull, (self.live)(index as usize));
        let corners = hull.triangles[triangle as usize].corners.map(|corner| self.rank(corner));
        let corners = corners.map(|corner| self.polytope.points[corner as usize]);
        let lag = lag(corners, point);
        let speed = self.polytope.slack.speed.max(Slack::of(point.0).speed);
        if lag.iter().all(|side| side.amax() <= speed) {
            return note_carried(corners, point);
        }
        let (mut under, mut edges, mut next): (SmallVec<[u32; 8]>, Vec<_>, _) = (smallvec![triangle], Vec::new(), 0);
        while let Some(&own) = under.get(next) {
            next += 1;
            for (side, &other) in hull.triangles[own as usize].across.iter().enumerate() {
                let ends = hull.triangles[own as usize].side(side);
                let (run, offset) = (hull.at(ends[1]) - hull.at(ends[0]), hull.at(index) - hull.at(ends[0]));
                if (offset - run * (offset.dot(&run) / run.norm_squared()).clamp(0.0, 1.0)).norm() <= 2.0 * NEAR {
                    let facets = [own, other].map(|triangle| self.facet_of[triangle as usize]);
                    edges.extend((facets[0] < facets[1]).then_some((ends, facets)));
                    under.extend((!under.contains(&other)).then_some(other));
                }
            }
        }
        under.iter_mut().for_each(|triangle| *triangle = self.facet_of[*triangle as usize]);
        under.sort_unstable();
        under.dedup();
        let Polytope { points, facets, .. } = &mut self.polytope;
        for facet in &under {
            note_coplanar(facets[*facet as usize].base.map(|corner| points[corner as usize]), point);
        }
        under.retain(|facet| lag.iter().any(|side| side.dot(&facets[*facet as usize].normal).abs() > speed));
        if under.is_empty() {
            return;
        }
        let rider = points.len() as u32;
        points.push(point);
        under.iter().for_each(|&facet| facets[facet as usize].riders.push(rider));
        for (ends, facets) in edges {
            let ends = ends.map(|end| self.rank(end));
            self.polytope.straddlers.push(Straddler { ends, facets, rider });
        }
    }
}

impl Polytope {
    /// The hull of points, or else the empty solid that stands for a flat one.
    pub fn of(points: &[Vector]) -> Result<Self, Solid> {
        let places: Vec<Vec3> = points.iter().map(|point| point.value()).collect();
        Self::new(&places, &|index| points[index])
    }

    /// The same for points whose derivatives `live` works out, which it is asked to do only for those on the boundary.
    pub fn new(places: &[Vec3], live: &dyn Fn(usize) -> Vector) -> Result<Self, Solid> {
        let hull = Hull::new(places).map_err(|flat| unopened(&flat, places, live))?;
        let polytope = Self { points: Vec::new(), facets: Vec::new(), straddlers: Vec::new(), slack: Slack::of([]) };
        let facet_of = vec![u32::MAX; hull.triangles.len()];
        let mut builder = Builder { hull: &hull, live, ranks: FxHashMap::default(), facet_of, polytope };
        coplanar_groups(&hull).iter().for_each(|group| builder.add_facet(group));
        let speed = Slack::of(builder.polytope.points.iter().flat_map(|point| point.0)).speed;
        builder.polytope.slack = Slack { distance: NEAR * hull.step, speed };

        let mut triangle = 0;
        for point in 0..places.len() as u32 {
            if !builder.ranks.contains_key(&point) {
                triangle = hull.locate(point, triangle);
                if hull.triangles[triangle as usize].height(&hull.lattice, point) >= -NEAR {
                    builder.add_rider(point, triangle);
                }
            }
        }
        let mut polytope = builder.polytope;
        for facet in &mut polytope.facets {
            let base = facet.base.map(|corner| polytope.points[corner as usize]);
            let leaves = |&corner: &u32| {
                !facet.base.contains(&corner)
                    && lag(base, polytope.points[corner as usize])
                        .iter()
                        .any(|lag| lag.dot(&facet.normal).abs() > speed)
            };
            for corner in facet.corners.iter().filter(|corner| !facet.base.contains(corner)) {
                note_coplanar(base, polytope.points[*corner as usize]);
            }
            facet.is_tied = !facet.riders.is_empty() || (speed > 0.0 && facet.corners.iter().any(leaves));
        }
        Ok(polytope)
    }

    pub fn at(&self, point: u32) -> Vec3 {
        self.points[point as usize].value()
    }

    /// The corners of a facet, and then its riders.
    pub fn on(&self, facet: &Facet) -> Vec<Vector> {
        facet.corners.iter().chain(&facet.riders).map(|&point| self.points[point as usize]).collect()
    }

    pub fn volume(&self) -> f64 {
        let offset = |corner: u32| self.at(corner) - self.at(0);
        let fan = |facet: &Facet| {
            let cone = |pair: &[u32]| offset(pair[0]).cross(&offset(pair[1])).dot(&offset(facet.corners[0]));
            facet.corners[1..].windows(2).map(cone).sum::<f64>()
        };
        self.facets.iter().map(fan).sum::<f64>() / 6.0
    }

    /// A facet's area over its diameter, which is between half its least width and all of it.
    fn breadth(&self, facet: &Facet) -> f64 {
        let offsets: Vec<Vec3> = facet.corners.iter().map(|&c| self.at(c) - self.at(facet.corners[0])).collect();
        let area: f64 = offsets.windows(2).map(|pair| 0.5 * pair[0].cross(&pair[1]).norm()).sum();
        area / offsets.iter().fold(0.0, |most, offset| offset.norm().max(most))
    }

    /// The solid. Ties count only on facets that are `exposed`, and broader than `spacing`: a narrower one stands for a
    /// strip of a curved surface, which has no kink.
    pub fn solid(mut self, spacing: f64, is_exposed: impl Fn(&Vec3, &Vec3) -> bool) -> Solid {
        for index in 0..self.facets.len() {
            let facet = &self.facets[index];
            self.facets[index].is_tied = facet.is_tied && self.breadth(facet) > spacing;
        }
        if self.facets.iter().any(|facet| facet.is_tied && is_exposed(&facet.normal, &self.at(facet.base[0]))) {
            return kinks::solid(&self, is_exposed);
        }
        self.mesh()
    }

    /// The mesh, with each tied facet in triangles.
    pub fn mesh(&self) -> Solid {
        let mut soup = Soup::default();
        // Corners come before riders, which a mesh has no use for.
        let count = self.facets.iter().flat_map(|facet| &facet.corners).max().map_or(0, |&last| last as usize + 1);
        self.points[..count].iter().for_each(|point| _ = soup.add_point(point.0));
        for Facet { corners, is_tied, .. } in &self.facets {
            match is_tied {
                true => corners[1..].windows(2).for_each(|pair| soup.add_face([corners[0], pair[0], pair[1]])),
                false => soup.add_face(corners.iter().copied()),
            }
        }
        soup.trusted()
    }
}

/// The empty hull of points in a plane, which has no derivative by what lifts one of them out of it.
fn unopened(flat: &Flat, places: &[Vec3], live: &dyn Fn(usize) -> Vector) -> Solid {
    let Flat::Plane(base) = flat else { return Solid::empty() };
    let ([a, b, c], points) = (base.map(|corner| live(corner as usize)), (0..places.len()).map(live));
    let (normal, points): (_, Vec<Vector>) = ((b - a).cross(c - a).unit(), points.collect());
    let heights: Vec<_> = points.iter().map(|&point| normal.dot(point - a)).collect();
    let of_volume = Slack::of(points.iter().flat_map(|point| point.0)).parting(&heights);
    Doubts { of_volume, ..Doubts::default() }.within(Bounds::around(places.iter().copied()), 3)
}
