//! What rounding can do to an edge, beyond what the rule along it reports.
//!
//! Where the effect has a formula, it is added to the edge's error. Where it hides which faces meet at all, the derivative is
//! declined. What is left is too varied for either, and only sets the [`Delicacy`] of the whole solid.

use shapegrad_primitives::{Form, Locus, Vec3};
use smallvec::SmallVec;

use super::edges::{Rim, SPECK, STUB};
use super::shallows::{Meeting, SHALLOW, frailty};
use crate::boundary::{MovingStrip, OFF_CENTRE, Section};
use crate::solid::Sheet;

/// The share of the solid's size over which a contact of sixth order stays within the slack.
const HIDDEN_BY_TORUS: f64 = 6e-3;
/// A surface that is this many slacks from a point does not pass through it.
const MISSING: f64 = 16.0;
/// An edge shorter than this share of the solid's size may be the chord of a near tangency, which magnifies rounding in its ends.
const CHORD: f64 = 1e-3;

/// How far the errors that cells and edges report can be taken at their word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Delicacy {
    #[default]
    Plain,
    /// Some moving edge has no exact rule, or is short. A derivative of area may have lost a few digits more than was counted.
    Curved,
    /// Faces very nearly touch or coincide. So may any derivative, and the area deserves a [second opinion](super::opinion).
    NearMiss,
}

impl Delicacy {
    /// This one if a condition holds, and otherwise none.
    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::Plain }
    }
}

impl<'a> Rim<'a> {
    fn locus(&self, sheet: usize) -> &'a Locus {
        &self.layout.patch.scene.sheets[sheet].locus
    }

    fn sheets(&self) -> impl Iterator<Item = usize> {
        let scene = self.layout.patch.scene;
        self.edge.formula.literals(scene).map(|literal| scene.literals[literal].sheet)
    }

    pub fn delicacy(&self) -> Delicacy {
        let patch = self.layout.patch;
        // A tube that reaches its own axis touches itself there.
        let is_near_miss = !patch.chart.goes_round()
            || self.crossing.is_some_and(|crossing| {
                (SPECK * patch.slack()..STUB * patch.scene.size).contains(&self.length) || self.grazes_a_torus(crossing)
            });
        let is_chord = self.length < CHORD * patch.scene.size && self.crossing.is_some();
        Delicacy::NearMiss.when(is_near_miss).max(Delicacy::Curved.when(is_chord))
    }

    /// Whether one of its two surfaces is a torus, and they are nearly tangent somewhere. That may be to any order.
    fn grazes_a_torus(&self, crossing: usize) -> bool {
        let loci = [self.layout.patch.locus, self.locus(crossing)];
        let is_shallow = |point: Vec3| loci[0].normal(&point).cross(&loci[1].normal(&point)).norm() < 4.0 * SHALLOW;
        loci.iter().any(|locus| matches!(locus.form, Form::Torus { .. }))
            && (0..=8).any(|step| is_shallow(self.layout.edge_point_at(self.edge, f64::from(step) / 8.0)))
    }

    /// The most slacks by which a third surface misses it, of those that are taken to pass through it.
    pub fn greatest_miss(&self) -> f64 {
        let (patch, traced) = (self.layout.patch, self.layout.edge_sheet(self.edge));
        let thirds = self.sheets().filter(|&sheet| sheet != self.sheet && Some(sheet) != traced);
        let miss = |sheet: &Sheet| {
            sheet.locus.value(&self.layout.edge_point_at(self.edge, OFF_CENTRE)).abs() / sheet.slack.max(patch.slack())
        };
        thirds.map(|sheet| miss(&patch.scene.sheets[sheet])).fold(0.0, f64::max)
    }

    /// Whether it may only seem to be an edge of all its surfaces. A torus can touch another surface to so high an order
    /// that rounding hides which is on top for a visible distance. And a shallow crossing is so poorly placed that it takes in
    /// surfaces that only pass nearby.
    pub fn is_in_doubt(&self, greatest_miss: f64) -> bool {
        let is_crowded =
            || self.crossing.is_none() || self.sheets().any(|own| own != self.sheet && Some(own) != self.crossing);
        let has_torus = || self.sheets().any(|sheet| matches!(self.locus(sheet).form, Form::Torus { .. }));
        (self.length < HIDDEN_BY_TORUS * self.layout.patch.scene.size && has_torus() && is_crowded())
            || (self.edge.sine < SHALLOW && greatest_miss > MISSING)
    }

    /// Whether it is a speck around the apex of the surface that crosses. That surface's own face may be unable to find it.
    pub fn circles_an_apex(&self, crossing: usize, point: &Vec3) -> bool {
        let reach = 10.0 * STUB * self.layout.patch.scene.size;
        self.length < reach && self.locus(crossing).is_apex(point, reach)
    }

    /// How far the rate of each group of strips may be off near a point, if rounding moves the edge or its sine by much.
    pub fn misplacement<'s>(
        &'s self,
        (section, crossing): (&Section<'s>, usize),
        point: &Vec3,
        groups: impl Iterator<Item = &'s [MovingStrip<'s>]>,
    ) -> SmallVec<[f64; 8]> {
        let patch = self.layout.patch;
        let frailty = frailty(patch.locus).max(frailty(self.locus(crossing)));
        let beside = (self.edge.sine < 4.0 * SHALLOW).then(|| {
            let across = self.layout.across(self.edge, 0.0, point, Some(crossing));
            self.section_through(&(point + across * Meeting::new(self.layout, crossing, point).width()), &across)
        });
        let waver = if section.is_plain() { 0.0 } else { section.waver() };
        let of_strip = |strip: &MovingStrip<'_>| {
            let sine = section.sine(strip);
            if sine > 4.0 * SHALLOW && frailty == 0.0 && waver == 0.0 && beside.is_none() {
                return 0.0;
            }
            let (here, most) = (section.width(strip), section.size(strip));
            let moved = beside.as_ref().map_or(0.0, |beside| (beside.width(strip) - here).abs().min(most));
            moved + 2.0 * most * waver / sine + patch.slack() / patch.scene.size * (here.abs() / sine + most * frailty)
        };
        groups.map(|strips| strips.iter().map(of_strip).sum()).collect()
    }
}
