//! What the solid is like around a point: the members that pass through it, and for which of their sides it is solid.

use shapegrad_primitives::Vec3;
use smallvec::SmallVec;

use super::plot::{Key, Plot, State};
use crate::solid::Formula;

/// The most members through one point. The table doubles with each.
const MOST_MEMBERS: usize = 12;
/// A surface passes through a point if its value there is within this many times its noise.
pub(super) const THROUGH: f64 = 16.0;

/// What a surface is to a site.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// It passes through, and both its sides count.
    Through,
    /// The site is inside it, or outside.
    Beside(bool),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Site {
    /// Only those that make a difference.
    pub members: SmallVec<[usize; 4]>,
    /// Whether it is solid, for each number whose bits say which members it is inside.
    table: SmallVec<[bool; 16]>,
}

impl Site {
    #[inline]
    pub fn is_solid(&self, inside: usize) -> bool {
        self.table[inside]
    }

    /// Drops the members that make no difference.
    fn reduced(mut self) -> Self {
        for rank in (0..self.members.len()).rev() {
            if (0..self.table.len()).all(|inside| self.table[inside] == self.table[inside ^ 1 << rank]) {
                self.members.remove(rank);
                self.table = self
                    .table
                    .iter()
                    .enumerate()
                    .filter(|(inside, _)| inside >> rank & 1 == 0)
                    .map(|own| *own.1)
                    .collect();
            }
        }
        self
    }
}

impl Plot<'_> {
    /// The role that a surface has inside a region.
    pub(super) fn role(&self, surface: usize, point: &Vec3) -> Role {
        match self.surfaces[surface].state {
            State::Flush => Role::Through,
            State::Keeps(sign) => Role::Beside(sign),
            State::Cuts | State::Apart => Role::Beside(self.value(surface, point) > 0.0),
        }
    }

    pub(super) fn is_near(&self, surface: usize, point: &Vec3) -> bool {
        self.value(surface, point).abs() <= THROUGH * self.surfaces[surface].noise
    }

    /// The site at a point, unless too many members pass through it.
    pub(super) fn site(&self, point: &Vec3, role: impl Fn(usize) -> Role) -> Option<Site> {
        let (scene, roles): (_, SmallVec<[Role; 8]>) = (self.scene, (0..self.surfaces.len()).map(role).collect());
        let find = |key: Key| self.surfaces.iter().position(|surface| surface.key == key);
        // A polygon is asked about the point itself, unless it is told that a side passes through that.
        let side = |sheet: usize| match find(Key::Sheet(sheet)).map(|surface| (surface, roles[surface])) {
            Some((surface, Role::Beside(sign))) if !self.is_near(surface, point) => Some(sign),
            Some(_) => None,
            None => Some(scene.sheets[sheet].locus.value(point) > 0.0),
        };
        let mut formula = Formula::default();
        if self.around.holds(point) {
            formula.localize(scene, &self.around.formula, (point, THROUGH * scene.least_slack()), side);
        }
        let is_member = |&member: &usize| match (&self.members[member], self.surfaces[self.members[member].surface].key)
        {
            (own, _) if roles[own.surface] != Role::Through => false,
            (_, Key::Function(implicit, _)) => formula.implicits().any(|own| own == implicit),
            (own, _) => formula.literals(scene).any(|literal| Some(literal) == own.literal),
        };
        let members: SmallVec<[usize; 4]> = (0..self.members.len()).filter(is_member).collect();
        let is_solid = |inside: usize| {
            let state = |key: Key, literal: Option<usize>| {
                let surface = find(key)?;
                let is_own = |&member: &usize| {
                    self.members[member].surface == surface && self.members[member].literal == literal
                };
                match roles[surface] {
                    Role::Beside(sign) => Some(sign != literal.is_some_and(|own| scene.literals[own].is_flipped)),
                    Role::Through => members.iter().position(is_own).map(|rank| inside >> rank & 1 == 1),
                }
            };
            formula.evaluate_with(
                |literal| state(Key::Sheet(scene.literals[literal].sheet), Some(literal)) == Some(true),
                |implicit| {
                    let holds = |leaf: &_| state(Key::Function(implicit, identity(leaf)), None) == Some(true);
                    self.around.local(implicit).is_some_and(|local| local.logic.evaluate(&holds))
                },
            )
        };
        let table = (members.len() <= MOST_MEMBERS).then(|| (0..1 << members.len()).map(is_solid).collect())?;
        Some(Site { members, table }.reduced())
    }

    /// Whether this face is the one that counts a site. Of several that are flush there, the first that is boundary does.
    pub(super) fn owns(&self, site: &Site) -> bool {
        let faces = site.members.iter().map(|&member| &self.members[member]).filter(|member| member.is_face);
        let flush = faces.map(|member| &self.surfaces[member.surface]).filter(|surface| surface.state == State::Flush);
        flush.map(|surface| surface.key).min().is_some_and(|first| first == self.surfaces[0].key)
    }
}

fn identity(leaf: &shapegrad_primitives::implicit::Leaf) -> u64 {
    leaf.program.identity()
}
