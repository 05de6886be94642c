//! Polytopes whose faces are tied.
//!
//! After a small step, the points of a tied face stand at heights proportional to their velocities, and the face becomes
//! the *roof* over them: their upper hull. Each parameter and side can have a roof of its own, so no one mesh is right for
//! all. An intersection of half-spaces is. It has one for each slope of each roof, which tilts with that slope's corners
//! and rests on whichever point of the face is highest. So every half-space holds the hull after any step, and those of the
//! step's own roof bound it. They are all flush now, and the rule for flush faces gives both sides of the kink.
//!
//! That is exact for volume. It is for area too, unless a step bevels an edge.

use std::collections::BTreeSet;

use shapegrad_primitives::shape::{Face, Generators, Primitive, Region};
use shapegrad_primitives::{Bounds, Rates, Real, Surface, Vec3, Vector};

use super::polytope::{Facet, Polytope, coplanar_groups, weights};
use super::quickhull::Hull;
use super::ties::{Doubts, Slack};
use crate::Solid;

/// The most slopes of all the roofs over one face. The time to measure it grows with the fourth power of their number.
const MOST_SLOPES: usize = 48;
/// The most faces of an intersection of half-spaces. Each is tested against all the others, which a mesh avoids.
const MOST_FACES: usize = 3000;
/// A slope of a roof, in units that make it about 1, is a wall if its normal rises by less. Rounding leaves 1e-12.
const UPRIGHT: f64 = 1e-9;

/// The points that are inside all of some planes.
#[derive(Debug)]
struct HalfSpaces {
    /// Those that it is the hull of.
    points: Vec<Vector>,
    faces: Vec<Face>,
}

impl Primitive for HalfSpaces {
    fn name(&self) -> &'static str {
        "hull"
    }

    fn dimension(&self) -> usize {
        3
    }

    fn numbers(&self) -> Vec<Real> {
        self.faces.iter().flat_map(|face| face.surface.sizes()).collect()
    }

    fn bounds(&self) -> Bounds {
        self.faces.iter().fold(Bounds::EMPTY, |all, face| all.union(&face.bounds))
    }

    fn region(&self) -> Region<'_> {
        Region::Within(self.faces.clone())
    }

    fn generators(&self) -> Option<Generators> {
        Some(self.points.iter().copied().collect())
    }
}

/// A solid that is being cut out face by face.
struct Carving {
    faces: Vec<Face>,
    slack: Slack,
    doubts: Doubts,
}

impl Carving {
    /// Adds the half-space that has the unit normal `normal` now, tilts with `base`, and rests on the highest of `points`.
    /// It is the boundary near `corners`, which are the whole face's: all its slopes must be found flush wherever any is.
    fn add_slope(&mut self, normal: &Vec3, base: [Vector; 3], points: &[Vector], corners: &[Vector]) {
        let [a, b, c] = base;
        let tilting = (b - a).cross(c - a);
        let live = (tilting * (1.0 / tilting.value().dot(normal))).with_value(*normal);
        let level = normal.dot(&points[0].value());
        let heights = points.iter().map(|&point| live.dot(point).chain(level, 1.0));
        let offset = heights.reduce(Real::max).unwrap_or_default();
        let bounds = Bounds::around(corners.iter().map(|corner| corner.value()));
        self.faces.push(Face { surface: Surface::Plane { normal: live.0, offset }, bounds });
    }

    /// Adds the roofs over the points of a tied face, in whose plane `base` is a large triangle.
    fn add_roofs(&mut self, normal: &Vec3, base: [Vector; 3], points: &[Vector]) {
        let places: Vec<Vec3> = points.iter().map(|point| point.value()).collect();
        let mut slopes = BTreeSet::new();
        for rates in Rates::of(&lifts(normal, base, points)) {
            if rates.sides.iter().flatten().all(|rate| rate.abs() <= self.slack.speed) {
                continue;
            }
            let mut more = slopes.clone();
            let roofs = [(&rates.sides[0], -1.0), (&rates.sides[1], 1.0)].map(|(rates, sign)| {
                let heights: Vec<f64> = rates.iter().map(|rate| sign * rate).collect();
                roof(normal, &places, &heights, self.slack.speed).map(|roof| more.extend(roof))
            });
            if roofs.iter().all(Option::is_some) && more.len() <= MOST_SLOPES {
                slopes = more;
            } else {
                self.doubts.of_volume.push(rates.input);
            }
        }
        if slopes.is_empty() {
            return self.add_slope(normal, base, points, points);
        }
        for corners in slopes {
            let corners: Vec<Vector> = corners.iter().map(|&corner| points[corner as usize]).collect();
            self.add_slope(normal, largest_triangle(&corners), points, points);
        }
    }
}

/// How far each point is above the plane of `base`.
fn lifts(normal: &Vec3, base: [Vector; 3], points: &[Vector]) -> Vec<Real> {
    let (up, places) = (Vector::from(*normal), base.map(Vector::value));
    let levels = base.map(|corner| up.dot(corner));
    let lift = |point: &Vector| {
        let shares = weights(places, point.value());
        up.dot(*point) - (0..3).map(|i| levels[i] * shares[i]).sum::<Real>()
    };
    points.iter().map(lift).collect()
}

/// Three of some coplanar points that span about as much as any do.
fn largest_triangle(points: &[Vector]) -> [Vector; 3] {
    let furthest = |measure: &dyn Fn(Vec3) -> f64| {
        let best = points.iter().max_by(|p, q| measure(p.value()).total_cmp(&measure(q.value())));
        best.copied().unwrap_or_default()
    };
    let a = furthest(&|x| (x - points[0].value()).norm_squared());
    let b = furthest(&|x| (x - a.value()).norm_squared());
    [a, b, furthest(&|x| (x - a.value()).cross(&(b.value() - a.value())).norm_squared())]
}

/// The corners of each slope of the upper hull of coplanar points that are raised by `heights`, if those are finite.
fn roof(normal: &Vec3, places: &[Vec3], heights: &[f64], noise: f64) -> Option<Vec<Vec<u32>>> {
    let size = Bounds::around(places.iter().copied()).half_size().norm();
    let most = heights.iter().try_fold(noise, |most, height| height.is_finite().then(|| most.max(height.abs())))?;
    let [across, along] = Vector::from(*normal).normals().map(Vector::value);
    let raise = |(place, height): (&Vec3, &f64)| {
        let offset = (place - places[0]) / size;
        Vec3::new(offset.dot(&across), offset.dot(&along), if height.abs() > noise { height / most } else { 0.0 })
    };
    let mut raised: Vec<Vec3> = places.iter().zip(heights).map(raise).collect();
    // A keel gives the hull a volume even if the roof is flat.
    raised.push((raised.iter().sum::<Vec3>() / raised.len() as f64).xy().push(-2.0));
    let hull = Hull::new(&raised).ok()?;
    let slopes =
        coplanar_groups(&hull).into_iter().filter(|group| hull.triangles[group[0] as usize].normal.z > UPRIGHT);
    let corners = |group: Vec<u32>| {
        let all: BTreeSet<u32> = group.iter().flat_map(|&triangle| hull.triangles[triangle as usize].corners).collect();
        all.into_iter().collect()
    };
    Some(slopes.map(corners).collect())
}

/// The inputs that undo the ties of some facets, which a polytope's mesh does not follow.
pub fn undoing(polytope: &Polytope, counts: impl Fn(&Facet) -> bool) -> Vec<Real> {
    let gaps = |facet: &Facet| {
        lifts(&facet.normal, facet.base.map(|point| polytope.points[point as usize]), &polytope.on(facet))
    };
    polytope.slack.parting(
        &polytope.facets.iter().filter(|facet| facet.is_tied && counts(facet)).flat_map(gaps).collect::<Vec<_>>(),
    )
}

/// A polytope with tied facets. Only between those that are exposed does a bevel count.
pub fn solid(polytope: &Polytope, is_exposed: impl Fn(&Vec3, &Vec3) -> bool) -> Solid {
    let live = |point: u32| polytope.points[point as usize];
    let is_exposed = |facet: &Facet| is_exposed(&facet.normal, &polytope.at(facet.base[0]));
    if polytope.facets.len() > MOST_FACES {
        return Doubts { of_volume: undoing(polytope, is_exposed), ..Doubts::default() }.upon(polytope.mesh());
    }
    let mut carving = Carving { faces: Vec::new(), slack: polytope.slack, doubts: Doubts::default() };
    for facet in &polytope.facets {
        let points = polytope.on(facet);
        let base @ [a, b, c] = largest_triangle(&points[..facet.corners.len()]);
        // The lattice's normal has only twelve digits.
        let normal = (b.value() - a.value()).cross(&(c.value() - a.value()));
        let normal = (normal * normal.dot(&facet.normal).signum()).normalize();
        match facet.is_tied && is_exposed(facet) {
            true => carving.add_roofs(&normal, base, &points),
            false => carving.add_slope(&normal, base, &[a], &points),
        }
    }
    let mut straddlers: Vec<_> = polytope.straddlers.iter().collect();
    straddlers.sort_by_key(|straddler| straddler.ends);
    for riders in straddlers.chunk_by(|a, b| a.ends == b.ends) {
        let ([from, to], facets) = (riders[0].ends.map(live), riders[0].facets.map(|f| &polytope.facets[f as usize]));
        let run = to.value() - from.value();
        let lift = |rider: Vector| {
            let share = (rider.value() - from.value()).dot(&run) / run.norm_squared();
            facets.map(|facet| (rider - from * (1.0 - share) - to * share).dot(facet.normal.into()))
        };
        if facets.iter().all(|facet| facet.is_tied && is_exposed(facet)) {
            let lifts: Vec<_> = riders.iter().map(|straddler| lift(live(straddler.rider))).collect();
            carving.doubts.of_surface.extend(polytope.slack.bevelling(&lifts));
        }
    }
    carving.doubts.upon(Solid::primitive(HalfSpaces { points: polytope.points.clone(), faces: carving.faces }))
}
