//! A part as the solver sees it: a region for each material, and the boundary of each.

use shapegrad_fields::{Boundary, Owner};
use shapegrad_primitives::Vec3;

use super::{Entry, Physics, Place};
use crate::measure::{Hindrances, Patchwork, Sighting};
use crate::solid::{Density, Material, Scene};
use crate::source::Diagnostic;
use crate::{Options, Part, Solid};

/// Each is compared with every other, and has a grid of its own.
const MOST_MATERIALS: usize = 16;
/// The cosine of 5°.
const FACING: f64 = 0.996_194_7;
/// The far side of a face is looked at this share of the solid's size away.
const BEYOND: f64 = 1e-7;
/// With more than this share of its size, squared in 3D, unresolved, a boundary does not close well enough to find its volume.
const MOST_LOST: f64 = 1e-6;
/// The two sides of an interface have areas that differ by less than this share.
const SAME_AREA: f64 = 1e-5;

pub(super) struct Regions<'a> {
    pub whole: &'a Part,
    pub materials: Vec<Material>,
    /// There are none if it is all of one material.
    own: Vec<Part>,
}

impl<'a> Regions<'a> {
    pub fn new(physics: &Physics, whole: &'a Part, options: &Options) -> Result<Self, Diagnostic> {
        let density = physics.has_density.then(|| Density::Uniform(options.density.into()));
        let rest = Material { density, ..Material::default() };
        if !whole.solid.contents().has_materials {
            return Ok(Self { whole, materials: vec![rest], own: Vec::new() });
        }
        let mut tape = whole.tape.clone();
        let mut regions = tape.record(|| whole.solid.by_material(&rest));
        if let Some(error) = regions.iter().find_map(|(_, solid)| solid.error()) {
            return Err(Diagnostic::new(error.to_string()));
        }
        let is_filled = |solid: &Solid| {
            let part = whole.derived(tape.clone(), solid.clone(), Scene::lean);
            let content = if part.dimension() == 3 { crate::Measure::Volume } else { crate::Measure::Area };
            let found = part.measure(&[content], &Options::default().values_only());
            found.is_ok_and(|all| all[0].as_ref().is_ok_and(|own| !own.is_nothing()))
        };
        regions.retain(|(_, solid)| !solid.bounds().is_empty() && is_filled(solid));
        if regions.len() > MOST_MATERIALS {
            return Err(Diagnostic::new(format!("a field solve takes at most {MOST_MATERIALS} materials")));
        }
        // Taking away the others changes nothing, but parts each face where an interface begins.
        let parted = |own: usize| {
            let others = regions.iter().enumerate().filter(|other| other.0 != own);
            others.fold(regions[own].1.clone(), |solid, (_, (_, other))| solid - other.clone())
        };
        let solids: Vec<Solid> = tape.record(|| (0..regions.len()).filter(|_| regions.len() > 1).map(parted).collect());
        let own = solids.into_iter().map(|solid| whole.derived(tape.clone(), solid, Scene::new)).collect();
        Ok(Self { whole, materials: regions.into_iter().map(|region| region.0).collect(), own })
    }

    /// The part of each material.
    pub fn parts(&self) -> &[Part] {
        if self.own.is_empty() { std::slice::from_ref(self.whole) } else { &self.own }
    }

    /// The materials at a point and all around it, a rounding away.
    fn holders(&self, point: &Vec3) -> impl Iterator<Item = u8> {
        let reach = 10.0 * BEYOND * self.whole.scene.size;
        let way = |index: usize| Vec3::from([1, 5, 25].map(|unit| [0.0, 0.93, -0.97, 0.11, -0.13][index / unit % 5]));
        let holder = move |way: Vec3| self.parts().iter().position(|part| part.contains(point + way * reach));
        (0..125).map(way).filter_map(holder).map(|material| material as u8)
    }

    /// The material at a point, which may be on the boundary.
    pub fn holder(&self, point: &Vec3) -> Option<u8> {
        self.holders(point).next()
    }

    pub fn is_between_materials(&self, point: &Vec3) -> bool {
        self.holders(point).min() != self.holders(point).max()
    }

    /// The whole boundary, and what hinders its derivatives.
    pub fn boundary(&self, entries: &[&Entry], options: &Options) -> Result<(Boundary, Hindrances), Diagnostic> {
        let (scene, failed) = (&self.whole.scene, |error: crate::MeasureError| Diagnostic::new(error.to_string()));
        let mut all = Patchwork::default();
        for (material, part) in (0..).zip(self.parts()) {
            let owner = |Sighting { point, normal, is_flat, tags }: Sighting<'_>| {
                let chooses = |Place { tag, facing, .. }: &Place| {
                    tag.as_ref().is_none_or(|tag| tags.iter().any(|own| ***own == **tag))
                        && facing.is_none_or(|way| is_flat && Vec3::from(way).normalize().dot(&normal) >= FACING)
                };
                let is_beyond = |(other, part): &(u8, &Part)| {
                    *other != material && part.contains(point + normal * (BEYOND * scene.size))
                };
                let tags = entries.iter().enumerate().map(|(bit, entry)| u64::from(chooses(&entry.place)) << bit).sum();
                Owner { material, beyond: (0..).zip(&self.own).find(is_beyond).map(|own| own.0), tags }
            };
            let Patchwork { faces, rims, hindrances, lost } = part.patchwork(options, &owner).map_err(failed)?;
            all.faces.extend(faces);
            all.rims.extend(rims);
            all.hindrances.extend(hindrances);
            all.lost += lost;
        }
        if !self.own.is_empty() {
            // Only the whole shows where two materials that abut come apart.
            all.hindrances.extend(self.whole.patchwork(options, &|_| Owner::default()).map_err(failed)?.hindrances);
        }
        let parameters = options.with_respect_to.as_ref().map_or(self.whole.parameters.len(), Vec::len);
        let boundary = Boundary { dimension: scene.dimension, parameters, faces: all.faces, rims: all.rims };
        if all.lost > MOST_LOST * scene.size.powi(scene.dimension as i32 - 1) || boundary.faces.is_empty() {
            return Err(Diagnostic::new(
                "too much of the boundary could not be resolved for a field to be solved on it",
            ));
        }
        let areas = boundary.interfaces();
        let differs = |(&[a, b], area): (&[u8; 2], &f64)| {
            (area - areas.get(&[b, a]).unwrap_or(&0.0)).abs()
                > SAME_AREA * (area + 1e-3 * scene.size.powi(scene.dimension as i32 - 1))
        };
        if areas.iter().any(differs) {
            let help = "let the two overlap a little: the later one wins".to_owned();
            return Err(Diagnostic::new("the faces of two materials that touch could not be matched").with_help(help));
        }
        Ok((boundary, all.hindrances))
    }
}
