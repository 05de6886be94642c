//! A polyhedron in a scene, and which of its faces have literals. [`near`] describes it at a point.
//!
//! A face needs a literal only if some other surface may cut it. The rest are *bare*: they are wholly boundary or wholly
//! hidden, and are integrated straight from their corners. So cutting a mesh costs time only near the cut.

mod near;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use shapegrad_primitives::shape::Polyhedron;
use shapegrad_primitives::{Bounds, Branch, Form, Locus, Mat3, Vec3};

/// Faces that meet at a smaller sine get a divider. A fine mesh has thousands of such edges, whose errors add up, so this is
/// larger than for a polygon.
const STRAIGHT: f64 = 2e-3;
/// Faces that meet at a smaller sine may count as one surface, so they are swept together or not at all.
const FLUSH: f64 = 1e-6;
/// The most triangles in one stretch, which is a unit of parallel work and is summed without care for rounding.
const LONGEST_STRETCH: usize = 256;
const NONE: u32 = u32::MAX;

/// Triangles near one another, whose bare ones are all boundary or all hidden.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stretch {
    Branch(Branch),
    Triangle(u32),
}

/// What a literal of a skin stands for, and whether it is swept.
#[derive(Clone, Copy, Debug)]
pub(super) enum Role {
    Face {
        face: u32,
        is_swept: bool,
    },
    /// The plane across a side at which two faces meet too obliquely to mark their own ends.
    Divider {
        side: u32,
    },
}

#[derive(Debug)]
pub(crate) struct Skin {
    pub mesh: Arc<Polyhedron>,
    /// The index of its label and its frame.
    pub primitive: usize,
    pub to_scene: (Mat3, Vec3),
    to_local: (Mat3, Vec3),
    /// The most that `to_local` stretches a length.
    stretch: f64,
    /// Outside this box, it makes no difference to the solid.
    pub(super) clip: Bounds,
    /// Its literals are numbered from `first`, in the order of their roles.
    first: usize,
    roles: Vec<Role>,
    /// The rank in `roles` of each face, and of each divider under the lesser of its two sides.
    faces: Vec<u32>,
    dividers: FxHashMap<u32, u32>,
    pub stretches: Vec<Stretch>,
}

/// How two faces meet.
struct Crease {
    sine: f64,
    is_convex: bool,
    /// Whether they are so nearly parallel that it takes a third plane to say where they end.
    needs_divider: bool,
    is_folded: bool,
}

impl Skin {
    pub(super) fn new(mesh: &Arc<Polyhedron>, primitive: usize, to_scene: (Mat3, Vec3), clip: Bounds) -> Self {
        let inverse = to_scene.0.try_inverse().unwrap_or_default();
        let (roles, faces, dividers, stretches) = Default::default();
        let (mesh, to_local) = (Arc::clone(mesh), (inverse, -inverse * to_scene.1));
        Self {
            mesh,
            primitive,
            to_scene,
            to_local,
            stretch: inverse.norm(),
            clip,
            first: 0,
            roles,
            faces,
            dividers,
            stretches,
        }
    }

    /// The corners of a triangle in the scene.
    #[inline]
    pub fn corners(&self, triangle: u32) -> [Vec3; 3] {
        let ([a, b, c], (linear, shift)) = (self.mesh.corners(triangle), &self.to_scene);
        [linear * a + shift, linear * b + shift, linear * c + shift]
    }

    fn local(&self, point: &Vec3) -> Vec3 {
        self.to_local.0 * point + self.to_local.1
    }

    /// Whether a point of the scene is inside.
    pub(super) fn contains(&self, point: &Vec3) -> bool {
        self.mesh.encloses(&self.local(point), |_| true)
    }

    /// Whether a triangle may pass through a box of the scene.
    pub(super) fn reaches(&self, region: &Bounds) -> bool {
        let local = region.mapped(&self.to_local.0, &self.to_local.1);
        self.mesh.tree.any(
            |bounds| bounds.overlaps(&local),
            |triangle| Bounds::around(self.mesh.corners(triangle)).overlaps(&local),
        )
    }

    fn role(&self, face: u32) -> Option<(usize, bool)> {
        let rank = self.faces[face as usize] as usize;
        self.roles.get(rank).map(|role| (self.first + rank, matches!(role, Role::Face { is_swept: true, .. })))
    }

    /// The bare triangles of a stretch.
    pub fn bare<'a>(&'a self, stretch: &'a Stretch) -> impl Iterator<Item = u32> + Clone {
        let triangles = match stretch {
            Stretch::Branch(branch) => self.mesh.tree.items(*branch),
            Stretch::Triangle(triangle) => std::slice::from_ref(triangle),
        };
        triangles
            .iter()
            .copied()
            .filter(|&triangle| !matches!(self.role(self.mesh.face_of[triangle as usize]), Some((_, true))))
    }

    /// A box of the scene around a stretch.
    pub fn bounds(&self, stretch: &Stretch) -> Bounds {
        match *stretch {
            Stretch::Branch(branch) => self.mesh.tree.bounds(branch).mapped(&self.to_scene.0, &self.to_scene.1),
            Stretch::Triangle(triangle) => Bounds::around(self.corners(triangle)),
        }
    }

    /// The index of a point of the mesh that is within `slack` of a point of the scene.
    pub fn vertex_at(&self, point: &Vec3, slack: f64) -> Option<u32> {
        let (near, mut found) = (Bounds::around([self.local(point)]).padded(slack * self.stretch), None);
        self.mesh.tree.search(
            |bounds| bounds.overlaps(&near),
            |triangle| {
                let mut corners = self.mesh.corners(triangle).into_iter().zip(self.mesh.triangles[triangle as usize]);
                found = found.or_else(|| corners.find(|(corner, _)| near.contains(corner)).map(|(_, index)| index));
            },
        );
        found
    }

    fn crease(&self, side: u32) -> Crease {
        let twin = self.mesh.twins[side as usize];
        let ([from, to, _], [own, other]) =
            (self.mesh.side(side), [self.mesh.area(side / 3), self.mesh.area(twin / 3)]);
        let turn = own.cross(&other);
        let sine = (turn.norm_squared() / (own.norm_squared() * other.norm_squared())).sqrt();
        Crease {
            sine,
            is_convex: turn.dot(&(to - from)) > 0.0,
            needs_divider: sine < STRAIGHT,
            is_folded: own.dot(&other) < 0.0,
        }
    }

    /// The faces that may be cut, and stretches that hold all the others. `is_touched` tells whether another surface may pass
    /// through a box of the scene and, if they are given, between the corners of a triangle.
    pub(super) fn survey(&self, is_touched: impl Fn(&Bounds, Option<&[Vec3; 3]>) -> bool) -> (Vec<u32>, Vec<Stretch>) {
        let (mesh, mut stretches) = (&self.mesh, Vec::new());
        let mut touched: Vec<u32> = mesh.contacts.iter().map(|&triangle| mesh.face_of[triangle as usize]).collect();
        let mut pending = vec![(mesh.tree.root(), true)];
        while let Some((branch, may_be_touched)) = pending.pop() {
            let bounds = mesh.tree.bounds(branch).mapped(&self.to_scene.0, &self.to_scene.1);
            if may_be_touched && !bounds.overlaps(&self.clip) {
                continue;
            }
            match (may_be_touched && is_touched(&bounds, None), branch.halves()) {
                (false, _) if mesh.tree.items(branch).len() <= LONGEST_STRETCH => {
                    stretches.push(Stretch::Branch(branch))
                }
                (is_touched, Some(halves)) => pending.extend(halves.map(|half| (half, is_touched))),
                (_, None) => {
                    for &triangle in mesh.tree.items(branch) {
                        let corners = self.corners(triangle);
                        match is_touched(&Bounds::around(corners), Some(&corners)) {
                            true => touched.push(mesh.face_of[triangle as usize]),
                            false => stretches.push(Stretch::Triangle(triangle)),
                        }
                    }
                }
            }
        }
        (touched, stretches)
    }

    /// Decides what needs a literal: the `touched` faces, those flush with them, their neighbours, and the dividers between.
    /// The literals must then be added to the scene in the order returned, from number `first` on.
    pub(super) fn cast(&mut self, mut touched: Vec<u32>, first: usize) -> Vec<Role> {
        let mesh = Arc::clone(&self.mesh);
        (self.first, self.faces) = (first, vec![NONE; mesh.faces().len()]);
        touched.reverse();
        while let Some(face) = touched.pop() {
            if self.enlist(face, true) {
                continue;
            }
            for side in mesh.rim(face) {
                let (twin, crease) = (mesh.twins[side as usize], self.crease(side));
                if !self.enlist(mesh.face_at(twin), false) && crease.sine < FLUSH {
                    touched.push(mesh.face_at(twin));
                }
                if crease.needs_divider {
                    self.dividers.entry(side.min(twin)).or_insert_with(|| {
                        self.roles.push(Role::Divider { side: side.min(twin) });
                        self.roles.len() as u32 - 1
                    });
                }
            }
        }
        self.roles.clone()
    }

    /// Gives a face a role, and tells whether it was swept already.
    fn enlist(&mut self, face: u32, is_to_be_swept: bool) -> bool {
        if self.faces[face as usize] == NONE {
            self.faces[face as usize] = self.roles.len() as u32;
            self.roles.push(Role::Face { face, is_swept: false });
        }
        let Role::Face { is_swept, .. } = &mut self.roles[self.faces[face as usize] as usize] else { return false };
        std::mem::replace(is_swept, *is_swept || is_to_be_swept)
    }

    fn divider(&self, side: u32) -> Option<usize> {
        self.dividers.get(&side.min(self.mesh.twins[side as usize])).map(|&rank| self.first + rank as usize)
    }

    fn face_of(&self, literal: usize) -> Option<u32> {
        match self.roles.get(literal.checked_sub(self.first)?)? {
            Role::Face { face, .. } => Some(*face),
            Role::Divider { .. } => None,
        }
    }

    /// Whether nothing but its neighbours can cut the faces of a sheet with these literals.
    pub(super) fn is_alone_on(&self, literals: &[usize]) -> bool {
        let own = self.first..self.first + self.roles.len();
        self.mesh.contacts.is_empty()
            && [literals.first(), literals.last()].iter().all(|end| end.is_some_and(|end| own.contains(end)))
    }

    /// Visits the literals of a swept face, of its neighbours, and of the dividers between.
    pub(super) fn around(&self, literal: usize, mut visit: impl FnMut(usize)) {
        let Some(face) = self.face_of(literal).filter(|&face| matches!(self.role(face), Some((_, true)))) else {
            return;
        };
        visit(literal);
        for side in self.mesh.rim(face) {
            let neighbour = self.role(self.mesh.face_at(self.mesh.twins[side as usize]));
            neighbour.map(|(literal, _)| literal).into_iter().chain(self.divider(side)).for_each(&mut visit);
        }
    }

    /// Visits the literals that may meet a box, or a surface within a box of the scene, some more than once. It tells whether a face
    /// without a literal may do so too.
    pub(super) fn meeting(
        &self,
        region: &Bounds,
        surface: Option<&Locus>,
        margin: f64,
        mut visit: impl FnMut(usize),
    ) -> bool {
        let (local, mut meets_bare) = (region.mapped(&self.to_local.0, &self.to_local.1), false);
        // A plane's value is `offset - slope · x` in the mesh's own coordinates.
        let plane = surface.unwrap_or(&Locus::GROUND);
        let (slope, offset) = (self.to_scene.0.tr_mul(&plane.to_world.column(2)), plane.value(&self.to_scene.1));
        let is_flat = surface.is_some_and(|surface| surface.form == Form::Plane);
        let may_hold = |bounds: &Bounds| match is_flat {
            _ if !bounds.overlaps(&local) => false,
            true => (offset - slope.dot(&bounds.centre())).abs() <= slope.abs().dot(&bounds.half_size()) + margin,
            false => surface.is_none_or(|surface| {
                surface.side_of(&bounds.mapped(&self.to_scene.0, &self.to_scene.1).padded(margin)).is_none()
            }),
        };
        self.mesh.tree.search(may_hold, |triangle| {
            let [a, b, c] = self.mesh.corners(triangle);
            let heights = Vec3::new(slope.dot(&a), slope.dot(&b), slope.dot(&c));
            let is_apart = is_flat && (heights.min() > offset + margin || heights.max() < offset - margin);
            if is_apart || !may_hold(&Bounds { low: a.inf(&b).inf(&c), high: a.sup(&b).sup(&c) }) {
                return;
            }
            let Some((literal, _)) = self.role(self.mesh.face_of[triangle as usize]) else { return meets_bare = true };
            visit(literal);
            if !self.dividers.is_empty() {
                (3 * triangle..3 * triangle + 3).filter_map(|side| self.divider(side)).for_each(&mut visit);
            }
        });
        meets_bare
    }
}

/// Whether a surface may pass through a box and, if they are given, within `margin` of a triangle in it.
pub(super) fn may_cut(surface: &Locus, bounds: &Bounds, corners: Option<&[Vec3; 3]>, margin: f64) -> bool {
    match corners.filter(|_| surface.form == Form::Plane) {
        Some(corners) => {
            [1.0, -1.0].iter().all(|sign| corners.iter().any(|corner| sign * surface.value(corner) <= margin))
        }
        None => surface.side_of(bounds).is_none(),
    }
}
