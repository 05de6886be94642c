//! Joins triangles along their edges.
//!
//! Points that coincide share a *site*, by which edges are matched, but each keeps its own derivatives. Triangles of no
//! area are dropped. Where that, or the mesh's author, leaves an edge unmatched, ends that nearly coincide are welded,
//! and an edge that passes through another's end is split there.

use std::f64::consts::TAU;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use shapegrad_primitives::shape::{Point, Polyhedron};
use shapegrad_primitives::{Bounds, BoxTree, Real, Vec3};
use smallvec::SmallVec;

use super::{Fault, Place, Soup, triangulate};

/// A length below this share of the largest coordinate is rounding.
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// The widest crack that is closed, on the same scale: in a mesh that we made, and in one that may have been stored in
/// single precision. Closing more than the first makes the solid approximate.
const CRACKS: [f64; 2] = [1e-13, 1e-6];
/// Each round splits one side of a triangle, and a split can leave a sliver for the next.
const MOST_ROUNDS: usize = 8;
/// Faces that leave an edge at a smaller angle lie on one another.
const FOLDED: f64 = 1e-9;
/// Sorting fewer edges than this is not worth waking other threads.
const MANY: usize = 50_000;

/// The two sites of an edge in ascending order, and a side that lies on it.
type Seam = ([u32; 2], u32);

/// Triangles that are being joined.
pub(super) struct Cloth {
    pub points: Vec<Point>,
    /// For each point, the one that stands for all that coincide with it, or one that leads there.
    sites: Vec<u32>,
    pub triangles: Vec<[u32; 3]>,
    /// For each triangle, a number that it shares with the others of its face.
    pub faces: Vec<u32>,
    /// Every side, with those of one edge together.
    seams: Vec<Seam>,
    collapsed: Vec<Real>,
    /// The largest coordinate.
    pub reach: f64,
    /// The widest crack that was closed, unless that is rounding.
    pub widest_gap: f64,
}

#[inline]
fn position(points: &[Point], point: u32) -> Vec3 {
    let [x, y, z] = &points[point as usize];
    Vec3::new(x.value(), y.value(), z.value())
}

impl Cloth {
    /// The triangles of a closed surface. If the soup `is_trusted`, those of one polygon make one face.
    pub fn sew(mut soup: Soup, is_trusted: bool) -> Result<Self, Fault> {
        let count = soup.points.len();
        for (face, loops) in soup.faces().enumerate() {
            if let Some(&point) = loops.flatten().find(|&&point| point as usize >= count) {
                return Err(Fault::NoSuchPoint { face, point, count });
            }
        }
        let points = std::mem::take(&mut soup.points);
        let mut used = soup.corners.iter().map(|&point| position(&points, point));
        let reach = used
            .try_fold(0.0, |most: f64, at| at.sum().is_finite().then(|| most.max(at.amax())))
            .ok_or(Fault::NotFinite)?;
        let mut known = FxHashMap::default();
        let site = |point: u32| *known.entry(position(&points, point).map(|x| (x + 0.0).to_bits())).or_insert(point);
        let sites = (0..count as u32).map(site).collect();
        drop(known);
        let (triangles, faces, seams, collapsed) = Default::default();
        let mut cloth = Self { points, sites, triangles, faces, seams, collapsed, reach, widest_gap: 0.0 };

        for ring in soup.faces().flatten() {
            for (&a, &b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                if (cloth.at(a) - cloth.at(b)).amax() <= ROUNDING * reach {
                    cloth.weld(a, b);
                }
            }
        }
        cloth.settle();
        cloth.cut(&soup, is_trusted)?;
        drop(soup);
        cloth.close(CRACKS[usize::from(!is_trusted)] * reach)?;
        if cloth.widest_gap <= CRACKS[0] * reach {
            cloth.widest_gap = 0.0;
        }
        Ok(cloth)
    }

    /// A cloth of some of its triangles, which must be closed by themselves.
    pub fn part_of(mesh: &Polyhedron, triangles: &[u32]) -> Result<Self, Fault> {
        let (mut soup, mut known) = (Soup::default(), FxHashMap::default());
        for &triangle in triangles {
            let corners = mesh.triangles[triangle as usize]
                .map(|point| *known.entry(point).or_insert_with(|| soup.add_point(mesh.points[point as usize])));
            soup.add_face(corners);
        }
        Self::sew(soup, false)
    }

    #[inline]
    pub fn at(&self, point: u32) -> Vec3 {
        position(&self.points, point)
    }

    /// The start and the end of a side, and the third corner of its triangle.
    #[inline]
    fn side(&self, side: u32) -> [u32; 3] {
        [0, 1, 2].map(|step| self.triangles[side as usize / 3][(side as usize + step) % 3])
    }

    fn site(&mut self, mut point: u32) -> u32 {
        while self.sites[point as usize] != point {
            self.sites[point as usize] = self.sites[self.sites[point as usize] as usize];
            point = self.sites[point as usize];
        }
        point
    }

    fn weld(&mut self, a: u32, b: u32) {
        let (a, b) = (self.site(a), self.site(b));
        self.sites[a.max(b) as usize] = a.min(b);
    }

    /// Moves every point onto its site.
    fn settle(&mut self) {
        for point in 0..self.points.len() {
            let site = self.site(point as u32);
            self.sites[point] = site;
            if site as usize != point {
                self.widest_gap = self.widest_gap.max((self.at(site) - self.at(point as u32)).norm());
                self.points[point] = [0, 1, 2].map(|i| self.points[point][i].chain(self.at(site)[i], 1.0));
            }
        }
    }

    fn cut(&mut self, soup: &Soup, is_trusted: bool) -> Result<(), Fault> {
        let (mut corners, mut ends) = (Vec::<u32>::new(), Vec::new());
        for (face, loops) in soup.faces().enumerate() {
            corners.clear();
            ends.clear();
            for ring in loops {
                let start = corners.len();
                let sides = ring.iter().zip(ring.iter().cycle().skip(1));
                corners.extend(
                    sides.filter(|(a, b)| self.sites[**a as usize] != self.sites[**b as usize]).map(|(a, _)| a),
                );
                ends.extend((corners.len() - start >= 3).then_some(start..corners.len()));
            }
            let loops: SmallVec<[&[u32]; 2]> = ends.iter().map(|range| &corners[range.clone()]).collect();
            triangulate::face(&loops, |point| position(&self.points, point), is_trusted, &mut self.triangles)
                .map_err(|corner| Fault::Crossing(Place(self.at(corner).into())))?;
            let added = self.faces.len()..self.triangles.len();
            self.faces.extend(added.map(|triangle| if is_trusted { face } else { triangle } as u32));
        }
        Ok(())
    }

    /// Drops the triangles of no area, sorts the sides by their edges, and returns one side of each edge that has an odd number.
    fn match_sides(&mut self) -> Vec<u32> {
        let has_area = |corners: &[u32; 3]| {
            let [a, b, c] = corners.map(|point| self.at(point));
            let longest = (b - a).amax().max((c - b).amax()).max((a - c).amax());
            (b - a).cross(&(c - a)).amax() > ROUNDING * self.reach * longest
        };
        let kept = self.triangles.iter().zip(&self.faces).filter(|(corners, _)| has_area(corners));
        (self.triangles, self.faces) = kept.map(|(corners, face)| (*corners, *face)).unzip();
        self.sort_seams();
        self.edges().filter(|sides| sides.len() % 2 == 1).map(|sides| sides[0].1).collect()
    }

    fn sort_seams(&mut self) {
        let seam = |side: u32| {
            let [a, b, _] = self.side(side).map(|point| self.sites[point as usize]);
            ([a.min(b), a.max(b)], side)
        };
        self.seams = (0..3 * self.triangles.len() as u32).map(seam).collect();
        let key = |&([a, b], side): &Seam| u128::from(a) << 64 | u128::from(b) << 32 | u128::from(side);
        if self.seams.len() > MANY {
            self.seams.par_sort_unstable_by_key(key)
        } else {
            self.seams.sort_unstable_by_key(key)
        }
    }

    fn edges(&self) -> impl Iterator<Item = &[Seam]> {
        self.seams.chunk_by(|a, b| a.0 == b.0)
    }

    fn close(&mut self, crack: f64) -> Result<(), Fault> {
        let mut open = self.match_sides();
        for round in 0..MOST_ROUNDS {
            if open.is_empty() {
                return Ok(());
            }
            let mut ends: Vec<u32> = open.iter().flat_map(|&side| self.side(side).into_iter().take(2)).collect();
            ends.sort_unstable_by_key(|&point| self.sites[point as usize]);
            ends.dedup_by_key(|point| self.sites[*point as usize]);
            let tree = BoxTree::new(ends.len(), |end| Bounds::around([self.at(ends[end as usize])]));
            if round == 0 {
                for &end in &ends {
                    let near = Bounds::around([self.at(end)]).padded(crack);
                    let mut other = end;
                    tree.any(
                        |bounds| bounds.overlaps(&near),
                        |rank| {
                            other =
                                if near.contains(&self.at(ends[rank as usize])) { ends[rank as usize] } else { end };
                            other != end
                        },
                    );
                    self.weld(end, other);
                }
                self.settle();
            } else if !self.split(&open, &ends, &tree, crack) {
                break;
            }
            open = self.match_sides();
        }
        let Some(&side) = open.first() else { return Ok(()) };
        let [from, to, _] = self.side(side).map(|point| Place(self.at(point).into()));
        Err(Fault::Open { count: open.len(), from, to })
    }

    /// Splits open sides at the ends of others that lie on them, and tells whether there were any.
    fn split(&mut self, open: &[u32], ends: &[u32], tree: &BoxTree, crack: f64) -> bool {
        let mut is_split = vec![false; self.triangles.len()];
        for &side in open {
            let (triangle, [from, to, apex]) = (side as usize / 3, self.side(side));
            let (start, run) = (self.at(from), self.at(to) - self.at(from));
            let (near, mut stops) = (Bounds::around([start, start + run]).padded(crack), Vec::new());
            let aside = |point: &Vec3| (point - start).cross(&run).norm() / run.norm();
            let may_hold = |bounds: &Bounds| {
                bounds.overlaps(&near) && aside(&bounds.centre()) <= bounds.half_size().norm() + crack
            };
            tree.search(may_hold, |rank| {
                let point = ends[rank as usize];
                let along = (self.at(point) - start).dot(&run) / run.norm_squared();
                let is_corner =
                    [from, to, apex].iter().any(|&corner| self.sites[corner as usize] == self.sites[point as usize]);
                stops.extend(
                    (along > 0.0 && along < 1.0 && !is_corner && aside(&self.at(point)) <= crack)
                        .then_some((along, point)),
                );
            });
            if stops.is_empty() || std::mem::replace(&mut is_split[triangle], true) {
                continue;
            }
            stops.sort_by(|a, b| a.0.total_cmp(&b.0));
            let plane = Polyhedron::plane_through([from, to, apex].map(|point| self.points[point as usize]));
            let mut last = from;
            for (_, point) in stops {
                self.widest_gap = self.widest_gap.max(aside(&self.at(point)));
                self.collapsed.push(plane.field(self.points[point as usize]));
                self.triangles.push([std::mem::replace(&mut last, point), point, apex]);
                self.faces.push(self.faces[triangle]);
            }
            self.triangles[triangle] = [last, to, apex];
        }
        is_split.contains(&true)
    }

    fn is_forward(&self, seam: &Seam) -> bool {
        self.sites[self.side(seam.1)[0] as usize] == seam.0[0]
    }

    fn place(&self, side: u32) -> Place {
        let [from, to, _] = self.side(side);
        Place(self.at(from).lerp(&self.at(to), 0.5).into())
    }

    /// Turns round the fewest triangles that make neighbours agree on which side is out, and returns their number.
    pub fn agree(&mut self) -> Result<usize, Fault> {
        let pairs = || self.edges().filter_map(|sides| <&[Seam; 2]>::try_from(sides).ok());
        if pairs().all(|[a, b]| self.is_forward(a) != self.is_forward(b)) {
            return Ok(0);
        }
        let mut across = vec![None; self.seams.len()];
        for [a, b] in pairs() {
            let differs = self.is_forward(a) == self.is_forward(b);
            (across[a.1 as usize], across[b.1 as usize]) = (Some((b.1 / 3, differs)), Some((a.1 / 3, differs)));
        }
        let (mut is_odd, mut turned) = (vec![None; self.triangles.len()], Vec::new());
        for seed in 0..self.triangles.len() {
            if is_odd[seed].is_some() {
                continue;
            }
            let (mut piece, mut next) = (vec![seed], 0);
            is_odd[seed] = Some(false);
            while let Some(&triangle) = piece.get(next) {
                next += 1;
                for &(other, differs) in across[3 * triangle..3 * triangle + 3].iter().flatten() {
                    let wanted = is_odd[triangle].map(|own| own != differs);
                    match std::mem::replace(&mut is_odd[other as usize], wanted) {
                        None => piece.push(other as usize),
                        known if known != wanted => return Err(Fault::OneSided(self.place(3 * other))),
                        _ => {}
                    }
                }
            }
            let (odd, even): (Vec<usize>, _) = piece.iter().partition(|&&triangle| is_odd[triangle] == Some(true));
            turned.extend(std::cmp::min_by_key(odd, even, Vec::len));
        }
        self.turn(turned.iter().copied());
        Ok(turned.len())
    }

    pub fn turn(&mut self, triangles: impl Iterator<Item = usize>) {
        triangles.for_each(|triangle| self.triangles[triangle].swap(1, 2));
        self.sort_seams();
    }

    /// For each side, the one that runs back along it. Where more faces share an edge, two that enclose a wedge of the solid
    /// are twins.
    pub fn twins(&mut self) -> Result<Vec<u32>, Fault> {
        let mut twins = vec![u32::MAX; self.seams.len()];
        for sides in self.edges() {
            let (forward, mut backward): (SmallVec<[&Seam; 2]>, SmallVec<[&Seam; 2]>) =
                sides.iter().partition(|seam| self.is_forward(seam));
            if forward.len() != backward.len() {
                return Err(Fault::OneSided(self.place(sides[0].1)));
            }
            for &(_, side) in forward {
                let wedge = |rank: &usize| self.wedge(side, backward[*rank].1);
                let nearest = (0..backward.len()).min_by(|a, b| wedge(a).total_cmp(&wedge(b))).unwrap_or(0);
                let twin = backward.swap_remove(nearest).1;
                (twins[side as usize], twins[twin as usize]) = (twin, side);
            }
        }
        Ok(twins)
    }

    /// The angle from one side's triangle, through the solid behind it, to another's on the same edge.
    fn wedge(&self, side: u32, other: u32) -> f64 {
        let ([from, to, apex], far) = (self.side(side).map(|point| self.at(point)), self.at(self.side(other)[2]));
        let behind = (apex - from).cross(&(to - from)).normalize();
        let along = (to - from).cross(&behind).normalize();
        ((far - from).dot(&behind).atan2((far - from).dot(&along)) - FOLDED).rem_euclid(TAU)
    }

    /// Makes one face of neighbours that lie in one plane and have no derivatives.
    pub fn merge_faces(&mut self, twins: &[u32]) {
        let is_fixed = |triangle: usize| {
            self.triangles[triangle].iter().all(|&point| self.points[point as usize].iter().all(|x| x.is_constant()))
        };
        let (mut faces, mut pending) = (vec![u32::MAX; self.triangles.len()], Vec::new());
        for seed in 0..faces.len() {
            if faces[seed] != u32::MAX {
                continue;
            }
            faces[seed] = seed as u32;
            let [a, b, c] = self.triangles[seed].map(|point| self.at(point));
            let normal = (b - a).cross(&(c - a)).normalize();
            pending.extend(is_fixed(seed).then_some(seed));
            while let Some(triangle) = pending.pop() {
                for &twin in twins[3 * triangle..3 * triangle + 3].iter() {
                    let (other, [from, to, apex]) = (twin as usize / 3, self.side(twin).map(|point| self.at(point)));
                    if faces[other] == u32::MAX
                        && (apex - a).dot(&normal).abs() <= 0.25 * ROUNDING * self.reach
                        && (to - from).cross(&(apex - from)).dot(&normal) > 0.0
                        && is_fixed(other)
                    {
                        faces[other] = seed as u32;
                        pending.push(other);
                    }
                }
            }
        }
        self.faces = faces;
    }

    /// Puts the triangles of each face together, and keeps only the points that are used and differ.
    pub fn finish(mut self, twins: Vec<u32>) -> Polyhedron {
        self.seams = Vec::new();
        let mut order: Vec<u32> = (0..self.triangles.len() as u32).collect();
        order.sort_by_key(|&triangle| self.faces[triangle as usize]);
        let mut ranks = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&triangle, rank)| ranks[triangle as usize] = rank);
        let sides = order.iter().flat_map(|&triangle| &twins[3 * triangle as usize..][..3]);
        let twins = sides.map(|&twin| 3 * ranks[twin as usize / 3] + twin % 3).collect();
        let runs = order.chunk_by(|&a, &b| self.faces[a as usize] == self.faces[b as usize]);
        let face_of = runs.zip(0..).flat_map(|(run, face)| run.iter().map(move |_| face)).collect();

        let is_fixed = |point: u32| self.points[point as usize].iter().all(|x| x.is_constant());
        let (mut points, mut renamed) = (Vec::new(), vec![u32::MAX; self.points.len()]);
        let mut rename = |point: u32| {
            let site = self.sites[point as usize];
            let point = if is_fixed(point) && is_fixed(site) { site } else { point } as usize;
            if renamed[point] == u32::MAX {
                renamed[point] = points.len() as u32;
                points.push(self.points[point]);
            }
            renamed[point]
        };
        let triangles = order.iter().map(|&triangle| self.triangles[triangle as usize].map(&mut rename)).collect();
        let gaps =
            self.points.iter().zip(&self.sites).enumerate().filter(|(point, (_, site))| *point != **site as usize);
        let gaps = gaps.flat_map(|(_, (point, &site))| [0, 1, 2].map(|i| point[i] - self.points[site as usize][i]));
        let budding = gaps.filter(|gap| !gap.is_constant()).collect();
        self.points = Vec::new();
        let mut mesh = Polyhedron::new(points, triangles, twins, face_of);
        (mesh.budding, mesh.collapsed) = (budding, self.collapsed);
        mesh
    }
}
