//! Gives literals to the faces of a scene's polyhedra, once all that could cut them is known.

use shapegrad_primitives::{Bounds, Locus, Vec3};

use super::block::Block;
use super::flatten::Builder;
use super::hierarchy::Hierarchy;
use super::scene::Literal;
use super::skin::{Role, Stretch, may_cut};

impl Builder {
    /// If `is_lean`, only the faces that may be cut are swept.
    pub(super) fn dress(&mut self, is_lean: bool) {
        if self.scene.skins.is_empty() {
            return;
        }
        let all = || {
            self.scene.skins.iter().map(|skin| ((0..skin.mesh.faces().len() as u32).collect(), Vec::new())).collect()
        };
        let surveys = if is_lean { self.survey() } else { all() };
        for (number, (touched, stretches)) in surveys.into_iter().enumerate() {
            self.scene.skins[number].stretches = stretches;
            for role in self.scene.skins[number].cast(touched, self.scene.literals.len()) {
                self.add_role(number, role);
            }
        }
    }

    /// For each polyhedron, the faces that may be cut, and stretches that hold the others.
    fn survey(&self) -> Vec<(Vec<u32>, Vec<Stretch>)> {
        let (scene, margin) = (&self.scene, self.scene.margin);
        let is_face = |&literal: &usize| scene.literals[literal].is_face && !scene.literals[literal].bounds.is_empty();
        let faces: Vec<usize> = (0..scene.literals.len()).filter(is_face).collect();
        let among_faces = Hierarchy::new(faces.iter().map(|&literal| scene.literals[literal].bounds));
        let among_skins = Hierarchy::new(scene.skins.iter().map(|skin| skin.clip));
        let among_implicits = Hierarchy::new(scene.implicits.iter().map(|implicit| implicit.clip));
        let survey = |own: usize| {
            scene.skins[own].survey(|bounds: &Bounds, corners: Option<&[Vec3; 3]>| {
                let bounds = bounds.padded(margin);
                among_faces.any(&bounds, |rank| may_cut(&self.loci[faces[rank]], &bounds, corners, margin))
                    || among_implicits.any(&bounds, |_| true)
                    || among_skins.any(&bounds, |other| other != own && scene.skins[other].reaches(&bounds))
            })
        };
        (0..scene.skins.len()).map(survey).collect()
    }

    fn add_role(&mut self, number: usize, role: Role) {
        let (skin, margin) = (&self.scene.skins[number], self.scene.margin);
        let (mesh, (linear, shift)) = (&skin.mesh, &skin.to_scene);
        let (surface, is_face, sides) = match role {
            Role::Face { face, is_swept } => {
                (mesh.plane(face), is_swept, 3 * mesh.face(face).start..3 * mesh.face(face).end)
            }
            Role::Divider { side } => (mesh.fence(side), false, side..side + 1),
        };
        let placed = |point: Vec3| linear * point + shift;
        let corners = sides.clone().map(|side| placed(mesh.side(side)[0])).chain([placed(mesh.side(sides.start)[1])]);
        // Only underflow can leave a face without a plane. It then has no extent either.
        let (locus, bounds) = match Locus::place(&surface, linear, shift) {
            Ok(locus) => (locus, Bounds::around(corners.clone()).padded(margin).intersection(&skin.clip)),
            Err(_) => (Locus::GROUND, Bounds::EMPTY),
        };
        let is_rim = |side: &u32| sides.len() == 1 || mesh.face_at(mesh.twins[*side as usize]) != mesh.face_at(*side);
        let runs = sides.clone().filter(is_rim).map(|side| linear * (mesh.side(side)[1] - mesh.side(side)[0]));
        let longest = runs.max_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()));
        let block = Block::flat(
            corners,
            &locus.to_world.column(2).into(),
            &longest.unwrap_or(locus.to_world.column(0).into()),
            margin,
        );
        let primitive = skin.primitive;
        self.scene.literals.push(Literal { surface, primitive, bounds, block, is_face, sheet: 0, is_flipped: false });
        self.loci.push(locus);
    }
}
