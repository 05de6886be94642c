//! Contacts on the border of a face, where only a sector around the point is boundary.

use shapegrad_primitives::Vec3;

use super::plot::{Plot, State};
use super::site::Role;

/// A contact is placed to about half the digits of its surfaces, so those within this share of the solid's size may pass
/// through it.
const NEAR: f64 = 1e-6;

impl Plot<'_> {
    /// What `judge` finds at each point where a surface touches the face while others cross it. It is given the members there
    /// that are tangent and make a difference.
    pub fn grazes<T>(&self, judge: impl Fn(&[usize], &Vec3) -> Vec<T>) -> Vec<T> {
        let found = |(toucher, point): &(usize, Vec3)| {
            let crosses = |surface: usize| {
                let reach = || NEAR * self.scene.size * self.gradient(surface, point).norm();
                let is_cut = surface != *toucher && self.surfaces[surface].state == State::Cuts;
                is_cut && self.value(surface, point).abs() <= reach()
            };
            let is_tangent = |&member: &usize| {
                let surface = self.members[member].surface;
                surface == *toucher || self.surfaces[surface].state == State::Flush
            };
            (0..self.surfaces.len()).find(|&surface| crosses(surface))?;
            // A site with many members is dear, so all that are tangent are judged first.
            judge(&(0..self.members.len()).filter(is_tangent).collect::<Vec<_>>(), point).first()?;
            let role = |own: usize| if own == *toucher || crosses(own) { Role::Through } else { self.role(own, point) };
            let site = self.site(point, role).filter(|site| self.owns(site))?;
            Some(judge(&site.members.iter().copied().filter(is_tangent).collect::<Vec<_>>(), point))
        };
        self.touches.iter().filter_map(found).flatten().collect()
    }
}
