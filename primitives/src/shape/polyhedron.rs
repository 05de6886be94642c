use std::ops::Range;
use std::sync::Arc;

use super::{Primitive, Region};
use crate::{Bounds, BoxTree, Real, Surface, Vec3};

/// A point of space.
pub type Point = [Real; 3];

/// The points that a closed mesh of triangles encloses.
///
/// Side `s` of triangle `t` runs from its corner `s` to the next, and has the number `3 t + s`.
#[derive(Clone, Debug)]
pub struct Polyhedron {
    /// The corners. Two may coincide and yet move differently.
    pub points: Vec<Point>,
    /// Each runs anticlockwise seen from outside, and has an area.
    pub triangles: Vec<[u32; 3]>,
    /// For each side, the side of another triangle that runs back along it.
    pub twins: Vec<u32>,
    /// For each triangle, its face: a run of triangles that stay in one plane as parameters change.
    pub face_of: Vec<u32>,
    /// The first triangle of each face, and then their number.
    starts: Vec<u32>,
    /// The boxes of the triangles.
    pub tree: BoxTree,
    /// The triangles along which it touches itself.
    pub contacts: Vec<u32>,
    /// The gaps between corners that coincide.
    pub budding: Vec<Real>,
    /// The heights of corners above triangles that were split at them, which give it volume as soon as they change.
    pub collapsed: Vec<Real>,
}

fn less(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

fn dot(a: Point, b: Point) -> Real {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The cross product, with every digit of each part right however slim the angle: Kahan's difference of products.
fn cross(a: Point, b: Point) -> Point {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| {
        let [p, q, r, s] = [a[i], b[j], a[j], b[i]].map(Real::value);
        let sharp = p.mul_add(q, -(r * s)) - r.mul_add(s, -(r * s));
        (a[i] * b[j] - a[j] * b[i]).chain(sharp, 1.0)
    })
}

#[inline(always)]
fn plain([x, y, z]: Point) -> Vec3 {
    Vec3::new(x.value(), y.value(), z.value())
}

fn plane_at(point: Point, normal: Point) -> Surface {
    Surface::Plane { normal, offset: dot(normal, point) }
}

impl Polyhedron {
    /// The direction of the rays that tell inside from outside. No model has faces along it.
    pub const RAY: Vec3 = Vec3::new(1.0, 0.318_471_3, 0.173_205_9);

    /// `face_of` must start at 0 and rise in steps of 1.
    pub fn new(points: Vec<Point>, triangles: Vec<[u32; 3]>, twins: Vec<u32>, face_of: Vec<u32>) -> Self {
        let is_first = |&triangle: &usize| triangle == 0 || face_of.get(triangle) != Some(&face_of[triangle - 1]);
        let starts = (0..=triangles.len()).filter(is_first).map(|triangle| triangle as u32).collect();
        let bounds = |triangle: u32| Bounds::around(triangles[triangle as usize].map(|i| plain(points[i as usize])));
        let tree = BoxTree::new(triangles.len(), bounds);
        let (contacts, budding, collapsed) = Default::default();
        Self { points, triangles, twins, face_of, starts, tree, contacts, budding, collapsed }
    }

    /// The triangles of each face.
    pub fn faces(&self) -> impl ExactSizeIterator<Item = Range<u32>> {
        self.starts.windows(2).map(|pair| pair[0]..pair[1])
    }

    /// The triangles of one face.
    #[inline]
    pub fn face(&self, face: u32) -> Range<u32> {
        self.starts[face as usize]..self.starts[face as usize + 1]
    }

    /// The face that a side belongs to.
    #[inline]
    pub fn face_at(&self, side: u32) -> u32 {
        self.face_of[side as usize / 3]
    }

    /// The sides along which a face meets others.
    pub fn rim(&self, face: u32) -> impl Iterator<Item = u32> {
        let Range { start, end } = self.face(face);
        (3 * start..3 * end).filter(move |&side| self.face_at(self.twins[side as usize]) != face)
    }

    /// The corners of a triangle.
    #[inline]
    pub fn corners(&self, triangle: u32) -> [Vec3; 3] {
        let [a, b, c] = self.triangles[triangle as usize];
        [plain(self.points[a as usize]), plain(self.points[b as usize]), plain(self.points[c as usize])]
    }

    /// The start and the end of a side, and the third corner of its triangle.
    #[inline]
    pub fn side(&self, side: u32) -> [Vec3; 3] {
        let [a, b, c] = self.live_side(side);
        [plain(a), plain(b), plain(c)]
    }

    #[inline]
    fn live_side(&self, side: u32) -> [Point; 3] {
        let corners = self.triangles[side as usize / 3];
        let at = |step: usize| self.points[corners[(side as usize + step) % 3] as usize];
        [at(0), at(1), at(2)]
    }

    /// The plane of a triangle whose corners run anticlockwise seen from outside.
    pub fn plane_through([a, b, c]: [Point; 3]) -> Surface {
        plane_at(a, cross(less(b, a), less(c, a)))
    }

    /// The plane of a face, through three corners that are far apart.
    pub fn plane(&self, face: u32) -> Surface {
        let Range { start, end } = self.face(face);
        let first @ [a, ..] = self.live_side(3 * start);
        if end - start <= 2 {
            let area = |&triangle: &u32| self.area(triangle).norm_squared();
            let largest = (start..end).max_by(|s, t| area(s).total_cmp(&area(t))).unwrap_or(start);
            return Self::plane_through(self.live_side(3 * largest));
        }
        let furthest = |measure: &dyn Fn(Vec3) -> f64| {
            let points = self.triangles[start as usize..end as usize].as_flattened().iter();
            let ranked = points.map(|&point| (measure(plain(self.points[point as usize]) - plain(a)), point));
            ranked.max_by(|p, q| p.0.total_cmp(&q.0)).map_or(first[1], |(_, point)| self.points[point as usize])
        };
        let b = furthest(&|offset| offset.norm_squared());
        let sideways = (start..end).map(|triangle| self.area(triangle)).sum::<Vec3>().cross(&(plain(b) - plain(a)));
        let c = furthest(&|offset| offset.dot(&sideways).abs());
        Self::plane_through(if (plain(c) - plain(a)).dot(&sideways) > 0.0 { [a, b, c] } else { [b, a, c] })
    }

    /// Twice a triangle's area, along its outward normal.
    #[inline]
    pub fn area(&self, triangle: u32) -> Vec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(&(c - a))
    }

    /// The plane through a side, at right angles to its triangle, which is inside it.
    pub fn fence(&self, side: u32) -> Surface {
        let [a, b, _] = self.live_side(side);
        let normal = self.area(side / 3).normalize();
        plane_at(a, cross(less(b, a), [normal.x, normal.y, normal.z].map(Real::constant)))
    }

    /// Whether the ray from a point along [`RAY`](Self::RAY) crosses an odd number of the triangles that `counts` admits.
    pub fn encloses(&self, point: &Vec3, counts: impl Fn(u32) -> bool) -> bool {
        let mut is_odd = false;
        self.tree.along(point, &Self::RAY, |triangle| {
            let [a, b, c] = self.corners(triangle);
            let [a, b, c] = [a - point, b - point, c - point];
            // Seen along the ray, a side gives the same numbers in both of its triangles, so no ray slips between them.
            let see = |corner: &Vec3| [corner.y - Self::RAY.y * corner.x, corner.z - Self::RAY.z * corner.x];
            let seen = [see(&a), see(&b), see(&c)];
            let crosses = |[p, q]: [[f64; 2]; 2]| {
                let [low, high] = if p[1] < q[1] { [p, q] } else { [q, p] };
                low[1] <= 0.0 && high[1] > 0.0 && low[0] * high[1] > low[1] * high[0]
            };
            if (crosses([seen[0], seen[1]]) ^ crosses([seen[1], seen[2]]) ^ crosses([seen[2], seen[0]]))
                && counts(triangle)
            {
                let normal = (b - a).cross(&(c - a));
                is_odd ^= (normal.dot(&a) > 0.0) == (normal.dot(&Self::RAY) > 0.0);
            }
        });
        is_odd
    }

    /// The signed distance to the nearest triangle, positive inside.
    pub fn field(&self, point: Point) -> Real {
        let at = plain(point);
        // The distance to a triangle, and the side that is nearest with the place along it, unless the inside is.
        let nearest = |triangle: u32| {
            let (normal, sides) = (self.area(triangle).normalize(), 3 * triangle..3 * triangle + 3);
            let beyond = sides
                .map(|side| (side, self.side(side)))
                .filter(|(_, [a, b, _])| (b - a).cross(&(at - a)).dot(&normal) < 0.0);
            let on_sides = beyond.map(|(side, [a, b, _])| {
                let along = ((at - a).dot(&(b - a)) / (b - a).norm_squared()).clamp(0.0, 1.0);
                ((at - a.lerp(&b, along)).norm(), Some((side, along)))
            });
            let above = (at - self.corners(triangle)[0]).dot(&normal).abs();
            on_sides.min_by(|p, q| p.0.total_cmp(&q.0)).unwrap_or((above, None))
        };
        let best = std::cell::Cell::new((f64::INFINITY, 0, None));
        self.tree.search(
            |bounds| bounds.padded(best.get().0).contains(&at),
            |triangle| match nearest(triangle) {
                (distance, place) if distance < best.get().0 => best.set((distance, triangle, place)),
                _ => {}
            },
        );
        let (_, triangle, place) = best.get();
        let Some((side, along)) = place else { return Self::plane_through(self.live_side(3 * triangle)).field(point) };
        let [a, b, _] = self.live_side(side);
        let [x, y, z] = std::array::from_fn(|i| point[i] - a[i] * (1.0 - along) - b[i] * along);
        x.hypot(y).hypot(z) * if self.encloses(&at, |_| true) { 1.0 } else { -1.0 }
    }
}

impl Primitive for Arc<Polyhedron> {
    fn name(&self) -> &'static str {
        "polyhedron"
    }

    fn dimension(&self) -> usize {
        3
    }

    fn numbers(&self) -> Vec<Real> {
        self.points.as_flattened().to_vec()
    }

    fn bounds(&self) -> Bounds {
        *self.tree.bounds(self.tree.root())
    }

    fn region(&self) -> Region<'_> {
        Region::Bounded(self)
    }

    fn budding(&self) -> Vec<Real> {
        self.budding.clone()
    }
}
