//! Leaves of a tree as meshes in their place, and the cuts of those by planes.

use std::cell::RefCell;

use rustc_hash::FxHashMap;
use shapegrad_primitives::shape::{Face, Polyhedron, Region};
use shapegrad_primitives::{Bounds, Frame, Surface, Vec3};

use super::Projection;
use crate::derived::convex;
use crate::derived::plane::{Chains, Contours, Doubt, Piece, Rule};
use crate::derived::sweep::{Turn, prism, revolved_mesh};
use crate::solid::Operation;
use crate::{Real, Solid, SolidError, disc, half_plane, polygon, rectangle};

const ROUND_PROJECTION: &str = "the projection of a round solid";

/// A plane that is not upright: the points where `z + slope · (x, y) = height`.
#[derive(Clone, Copy, Default)]
pub(super) struct Level {
    pub slope: [Real; 2],
    pub height: Real,
}

impl Level {
    /// How far a point is above it.
    fn lift(&self, [x, y, z]: [Real; 3]) -> Real {
        z + self.slope[0] * x + self.slope[1] * y - self.height
    }

    fn plain_lift(&self, point: &Vec3) -> f64 {
        point.z + self.slope[0].value() * point.x + self.slope[1].value() * point.y - self.height.value()
    }
}

/// A polyhedron under a map. Only those of its points that are asked for get derivatives.
pub(super) struct Mesh {
    solid: Solid,
    frame: Frame,
    pub points: Vec<Vec3>,
    pub bounds: Bounds,
    live: RefCell<FxHashMap<u32, [Real; 3]>>,
}

impl Mesh {
    fn new(solid: Solid, frame: &Frame) -> Result<Option<Self>, SolidError> {
        if let Some(error) = solid.error() {
            return Err(error.clone());
        }
        let (linear, shift) = frame.values();
        let place = |point: &[Real; 3]| linear * Vec3::from(point.map(Real::value)) + shift;
        let Some(polyhedron) = polyhedron(&solid) else { return Ok(None) };
        let points: Vec<Vec3> = polyhedron.points.iter().map(place).collect();
        let bounds = Bounds::around(points.iter().copied());
        Ok(Some(Self { solid, frame: *frame, points, bounds, live: RefCell::default() }))
    }

    pub fn polyhedron(&self) -> &Polyhedron {
        polyhedron(&self.solid).expect("a mesh is made only of a polyhedron")
    }

    /// Whether the map has turned it inside out.
    pub fn is_mirrored(&self) -> bool {
        self.frame.values().0.determinant() < 0.0
    }

    pub fn point(&self, index: u32) -> [Real; 3] {
        let place = || self.frame.apply(self.polyhedron().points[index as usize]);
        *self.live.borrow_mut().entry(index).or_insert_with(place)
    }

    /// The points at the start and the end of a side.
    pub fn ends(&self, side: u32) -> [u32; 2] {
        let corners = self.polyhedron().triangles[side as usize / 3];
        [0, 1].map(|step| corners[(side as usize + step) % 3])
    }

    /// Cuts it just above a plane if `side` is 1, or just below if it is -1.
    pub fn cut<'a>(&'a self, level: &'a Level, side: f64, slack: f64) -> Cut<'a> {
        let slack = slack * (1.0 + level.slope.iter().map(|slope| slope.value().abs()).sum::<f64>());
        let lift = |point: &Vec3| Some(level.plain_lift(point)).filter(|lift| lift.abs() > slack).unwrap_or(0.0);
        let lifts: Vec<f64> = self.points.iter().map(lift).collect();
        let is_above = |point: u32| lifts[point as usize] > 0.0 || (lifts[point as usize] == 0.0 && side < 0.0);
        let (mut chords, mut is_flush) = (Vec::new(), false);
        for (triangle, corners) in (0..).zip(&self.polyhedron().triangles) {
            is_flush |= corners.iter().all(|&point| lifts[point as usize] == 0.0);
            let above = corners.map(is_above);
            let crossing = |way: [bool; 2]| (0..3).find(|&i| [above[i], above[(i + 1) % 3]] == way);
            if let (Some(down), Some(up)) = (crossing([true, false]), crossing([false, true])) {
                chords.push([down, up].map(|side| self.ends(3 * triangle + side as u32)));
            }
        }
        Cut { mesh: self, level, lifts, chords, is_flush }
    }
}

fn polyhedron(solid: &Solid) -> Option<&Polyhedron> {
    let Operation::Primitive(primitive) = solid.operation() else { return None };
    if let Region::Bounded(polyhedron) = primitive.region() { Some(polyhedron) } else { None }
}

/// Where a plane cuts a mesh.
pub(super) struct Cut<'a> {
    mesh: &'a Mesh,
    level: &'a Level,
    /// How far each point is above the plane.
    lifts: Vec<f64>,
    /// For each triangle that is cut, the ends of the two sides that are.
    chords: Vec<[[u32; 2]; 2]>,
    /// Whether a triangle lies in the plane.
    pub is_flush: bool,
}

impl Cut<'_> {
    /// Whether all of a box, seen from above, is inside or outside.
    pub fn side_of(&self, region: &Bounds) -> Option<bool> {
        let (centre, mut is_inside) = (region.centre(), false);
        for chord in &self.chords {
            let [a, b] = chord.map(|ends| {
                let [low, high] = [ends[0].min(ends[1]), ends[0].max(ends[1])].map(|point| point as usize);
                let share = self.lifts[low] / (self.lifts[low] - self.lifts[high]);
                self.mesh.points[low].lerp(&self.mesh.points[high], share)
            });
            if Bounds::around([a, b]).with_range(2, region.low.z, region.high.z).overlaps(region) {
                return None;
            }
            is_inside ^= (a.y > centre.y) != (b.y > centre.y) && a.x > centre.x;
        }
        Some(is_inside)
    }

    /// The region inside, seen from above.
    pub fn contours(&self) -> Result<Contours, SolidError> {
        let (mut chains, mut known) = (Chains::default(), FxHashMap::default());
        let lift = |point: u32| self.level.lift(self.mesh.point(point));
        let mut crossing = |[a, b]: [u32; 2]| {
            *known.entry([a.min(b), a.max(b)]).or_insert_with(|| {
                if let Some(point) = [a, b].into_iter().find(|&point| self.lifts[point as usize] == 0.0) {
                    // A corner that leaves the plane takes the cut onto other faces.
                    chains.doubts.note(Doubt::Sliver, lift(point));
                    return [0, 1].map(|i| self.mesh.point(point)[i]);
                }
                let ([from, to], share) = ([a, b].map(|point| self.mesh.point(point)), lift(a) / (lift(a) - lift(b)));
                [0, 1].map(|i| from[i] + (to[i] - from[i]) * share)
            })
        };
        chains.pieces =
            self.chords.iter().filter_map(|&[from, to]| Piece::line(crossing(from), crossing(to))).collect();
        chains.overlay(Rule::Odd)
    }
}

/// The profile and the angle of a leaf that is a revolution about its z axis.
pub(super) fn revolution(leaf: &Solid) -> Option<(Solid, Option<Real>)> {
    let (profile, degrees) = match leaf.operation() {
        Operation::Revolve { profile, degrees } => (profile.clone(), Some(*degrees)),
        Operation::Primitive(primitive) if matches!(primitive.region(), Region::Within(_)) => {
            let zero = Real::ZERO;
            match (primitive.name(), &primitive.numbers()[..]) {
                ("sphere", &[radius]) => (disc(radius), None),
                ("torus", &[major, minor]) => (disc(minor).translate([major, zero]), None),
                ("cylinder", &[radius, height]) => (rectangle([radius, height]), None),
                ("cone", &[bottom, top, height]) => {
                    (polygon([[zero, zero], [bottom, zero], [top, height], [zero, height]]), None)
                }
                _ => return None,
            }
        }
        _ => return None,
    };
    let profile = if profile.bounds().low.x < 0.0 { profile & half_plane([-1.0, 0.0], 0.0) } else { profile };
    Some((profile, degrees.filter(|degrees| degrees.value() < 360.0 || !degrees.is_constant())))
}

/// A leaf as triangles, in plain numbers.
#[cfg(feature = "export")]
pub(crate) struct Facets {
    pub points: Vec<Vec3>,
    /// Anticlockwise seen from outside.
    pub triangles: Vec<[u32; 3]>,
    /// How far they are from its round faces at most.
    pub deviation: f64,
}

#[cfg(feature = "export")]
impl Facets {
    /// With so many facets to a turn, unless it has no volume. A half-space is cut down to a little more than `window`.
    pub fn of(leaf: &Solid, facets: f64, window: Bounds) -> Result<Option<Self>, SolidError> {
        let mut projection = Projection { window, slack: 0.0, notes: Contours::default() };
        let Some(mesh) = projection.mesh(leaf, &Frame::identity(), facets)? else { return Ok(None) };
        let (mut triangles, marks) = (mesh.polyhedron().triangles.clone(), projection.notes.marks);
        if mesh.is_mirrored() {
            triangles.iter_mut().for_each(|corners| corners.reverse());
        }
        Ok(Some(Self { points: mesh.points, triangles, deviation: marks.iter().map(|(_, deviation)| deviation).sum() }))
    }
}

impl Projection {
    /// A primitive, an extrusion or a revolution as a mesh, with so many facets to a full turn if it is round.
    pub(super) fn mesh(&mut self, leaf: &Solid, frame: &Frame, facets: f64) -> Result<Option<Mesh>, SolidError> {
        let polygon = |profile: &Solid| Contours::of(profile)?.polygonal(ROUND_PROJECTION, facets);
        let (mesh, mut profile) = match (leaf.operation(), revolution(leaf)) {
            (_, Some((profile, degrees))) => {
                let (mut profile, degrees) = (polygon(&profile)?, degrees.filter(|degrees| degrees.value() < 360.0));
                let segments = degrees.map_or(facets, |degrees| (facets * degrees.value() / 360.0).ceil().max(1.0));
                let sag = profile.bounds().high.x.max(0.0) * (1.0 - (std::f64::consts::PI / facets).cos());
                let chords =
                    profile.marks.iter().find(|(what, _)| **what == *ROUND_PROJECTION).map_or(0.0, |mark| mark.1);
                profile.mark((ROUND_PROJECTION.into(), chords + sag));
                (revolved_mesh(&profile, Turn { degrees, segments: segments as usize }), profile)
            }
            (Operation::Extrude { profile, height }, _) => {
                polygon(profile).map(|profile| (prism(&profile, *height), profile))?
            }
            (Operation::Primitive(primitive), _) => match (primitive.region(), &primitive.numbers()[..]) {
                (Region::Bounded(polyhedron), _) => {
                    let mut notes = Contours::default();
                    polyhedron.collapsed.iter().for_each(|&size| notes.doubts.note(Doubt::Sliver, size));
                    polyhedron.budding.iter().for_each(|&size| notes.doubts.note(Doubt::Bud, size));
                    (leaf.clone(), notes)
                }
                (Region::Collapsed(size), _) => {
                    self.notes.doubts.note(Doubt::Sliver, size);
                    return Ok(None);
                }
                (Region::Within(faces), _)
                    if let [Face { surface: Surface::Plane { normal, offset }, .. }] = faces[..] =>
                {
                    return self.block(normal, offset, frame);
                }
                (_, &[x, y, z]) => return self.mesh(&rectangle([x, y]).extrude(z), frame, facets),
                _ if let Some((mesh, ties)) = primitive.generators().and_then(|all| convex::mesh(&all.points)) => {
                    ties.into_iter().for_each(|size| self.notes.doubts.note(Doubt::Sliver, size));
                    (mesh, Contours::default())
                }
                _ => return Ok(None),
            },
            _ => return Ok(None),
        };
        if let Operation::Extrude { height: size, .. } | Operation::Revolve { degrees: size, .. } = leaf.operation()
            && size.value() == 0.0
        {
            self.notes.doubts.note(Doubt::Sliver, *size);
            return Ok(None);
        }
        profile.marks.iter_mut().for_each(|(_, deviation)| *deviation *= frame.stretch(3));
        self.notes.absorb(profile);
        Mesh::new(mesh, frame)
    }

    /// A box that has the same points as a half-space, within the window.
    fn block(&self, normal: [Real; 3], offset: Real, frame: &Frame) -> Result<Option<Mesh>, SolidError> {
        let (linear, shift) = frame.inverse().values();
        let window = self.window.mapped(&linear, &shift);
        let (centre, reach, direction) =
            (window.centre(), 1.5 * window.half_size().norm(), Vec3::from(normal.map(Real::value)));
        // The plane is a graph over the two axes that it is least steep to.
        let up = direction.iamax();
        let (across, along, sense) = ((up + 1) % 3, (up + 2) % 3, direction[up].signum());
        let mut map = Frame::identity();
        map.linear = [[Real::ZERO; 3]; 3];
        (map.linear[across][0], map.linear[along][1]) = (Real::ONE, Real::ONE);
        map.linear[up] = [-normal[across] / normal[up], -normal[along] / normal[up], (-sense).into()];
        (map.shift[across], map.shift[along]) = ((centre[across] - reach).into(), (centre[along] - reach).into());
        map.shift[up] = (offset - normal[across] * map.shift[across] - normal[along] * map.shift[along]) / normal[up];
        let depth = (sense * (map.shift[up].value() - centre[up])).max(0.0) + 5.0 * reach;
        Mesh::new(prism(&Contours::of(&rectangle([2.0 * reach; 2]))?, depth.into()), &frame.after(&map))
    }
}
