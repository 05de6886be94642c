//! Cuts the solid's formula down to a box, to a part of a surface in that, or to a curve.

use shapegrad_primitives::{Bounds, Chart, Locus, Rect, Vec3};
use smallvec::SmallVec;

use super::{Formula, Kind, Outcome, Term, operands, states};
use crate::solid::block::Block;
use crate::solid::scene::{Gate, Scene};

/// A rectangle of a surface's chart.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a> {
    pub locus: &'a Locus,
    pub chart: &'a Chart,
    /// Its sheet, unless it is a slice through the solid.
    pub sheet: Option<usize>,
    pub rect: &'a Rect,
}

/// Where a formula is wanted: in a box, and there perhaps only on a part of a surface.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub bounds: &'a Bounds,
    pub window: Option<Window<'a>>,
    /// Whether an implicit primitive holds all of it or none of it, if either.
    pub implicits: &'a dyn Fn(usize) -> Option<bool>,
}

impl Window<'_> {
    /// A window of the chart and a box, outside which a literal makes no difference on the surface, unless they miss this
    /// window or `within`.
    #[inline]
    pub fn reach(&self, scene: &Scene, literal: usize, within: &Bounds) -> Option<(Rect, Bounds)> {
        let literal = Some(&scene.literals[literal]).filter(|literal| literal.bounds.overlaps(within))?;
        let (window, bounds) = if self.chart.is_flat() {
            let block = literal.block.cut(self.locus, 4.0 * scene.sheets[literal.sheet].slack)?;
            let bounds = block.bounds().intersection(&literal.bounds);
            let window = bounds.overlaps(within).then(|| block.window(self.chart))?;
            (window.intersection(&Block::of(&bounds).window(self.chart)), bounds)
        } else {
            (literal.window(self.chart), literal.bounds)
        };
        (!window.intersection(self.rect).is_empty()).then_some((window, bounds))
    }
}

impl Scope<'_> {
    /// Whether a literal may make a difference in it.
    #[inline]
    pub fn reaches(&self, scene: &Scene, literal: usize) -> bool {
        match &self.window {
            Some(window) => window.reach(scene, literal, self.bounds).is_some(),
            None => scene.literals[literal].bounds.overlaps(self.bounds),
        }
    }

    fn flat(&self) -> Option<&Window<'_>> {
        self.window.as_ref().filter(|window| window.chart.is_flat())
    }

    /// A point of it, if it is convex and one is at hand.
    fn witness(&self) -> Option<Vec3> {
        self.flat().map(|flat| flat.chart.point(flat.rect.at([0.5; 2]))).filter(|point| self.bounds.contains(point))
    }
}

impl Formula {
    /// Makes this the formula within a scope.
    pub fn prune(&mut self, scene: &Scene, scope: Scope<'_>) {
        self.terms.clear();
        self.constant = scene.root.and_then(|root| self.push_gate(scene, root, scope)).unwrap_or(false);
    }

    fn push_gate(&mut self, scene: &Scene, index: usize, scope: Scope<'_>) -> Outcome {
        let ((gate, bounds), region) = (&scene.gates[index], scope.bounds);
        if !bounds.overlaps(region) {
            return Some(false);
        }
        let side = |literal: usize| {
            let literal = &scene.literals[literal];
            scene.sheets[literal.sheet].locus.side_of(region).map(|inside| inside != literal.is_flipped)
        };
        let operand = |formula: &mut Self, &gate: &usize| formula.push_gate(scene, gate, scope);
        match gate {
            Gate::Literal(literal) => self.push_literal(*literal, side(*literal)),
            Gate::Implicit(number) => (scope.implicits)(*number).or_else(|| self.push_implicit(*number as u32, index)),
            Gate::Not(gate) => self.push_not(|formula| operand(formula, gate)),
            Gate::All(gates) => self.push_list(Kind::All, index, gates, operand),
            Gate::Any(gates, hierarchy) => {
                let mut nearby = SmallVec::<[usize; 32]>::new();
                hierarchy.overlapping(region, |rank| nearby.push(gates[rank]));
                self.push_list(Kind::Any, index, &nearby, operand)
            }
            Gate::Outline(number) => {
                let (outline, start) = (&scene.outlines[*number], self.open(Kind::Outline(*number as u32), index));
                let mut is_crossed = false;
                outline.sides_within(region, |rank| {
                    let Some(literal) = outline.sides[rank].literal else { return };
                    if scope.reaches(scene, literal) && (scope.flat().is_some() || side(literal).is_none()) {
                        self.open(Kind::Side(rank as u32), index);
                    } else {
                        is_crossed = is_crossed || side(literal).is_none();
                    }
                });
                // Only where the polygon matters do its literals show that no side comes between a point and the rest.
                let witness = || scope.witness().filter(|witness| bounds.contains(witness) && outline.spans(witness));
                let is_plain = self.close(start) == 1;
                let point = is_plain.then(|| if is_crossed { witness() } else { Some(region.centre()) }).flatten()?;
                self.terms.truncate(start);
                Some(outline.contains(&point))
            }
            Gate::Skin(number) => {
                let (skin, mut nearby) = (&scene.skins[*number], SmallVec::<[usize; 32]>::new());
                let own = scope
                    .window
                    .and_then(|window| window.sheet)
                    .map(|sheet| &scene.sheets[sheet].literals)
                    .filter(|own| skin.is_alone_on(own));
                let is_near = |literal: &&usize| scene.literals[**literal].bounds.overlaps(region);
                let meets_bare = match own {
                    Some(own) => {
                        own.iter().filter(is_near).for_each(|&face| skin.around(face, |literal| nearby.push(literal)));
                        true
                    }
                    None => skin.meeting(region, scope.window.map(|window| window.locus), scene.margin, |literal| {
                        nearby.push(literal)
                    }),
                };
                nearby.sort_unstable();
                nearby.dedup();
                nearby.retain(|literal| own.is_some() || scope.reaches(scene, *literal));
                match scope.witness().filter(|_| !meets_bare) {
                    _ if !nearby.is_empty() => {}
                    Some(witness) if bounds.contains(&witness) => return Some(skin.contains(&witness)),
                    _ if !skin.reaches(region) => return Some(skin.contains(&region.centre())),
                    _ => {}
                }
                let start = self.open(Kind::Skin(*number as u32, own.is_some()), index);
                nearby.into_iter().for_each(|literal| _ = self.push_literal(literal, None));
                self.close(start);
                None
            }
        }
    }

    /// Makes this what is left of a pruned formula within a box, along a curve that stays on a known side of some sheets.
    pub fn narrow(&mut self, scene: &Scene, pruned: &Self, region: &Bounds, is_inside: impl Fn(usize) -> Option<bool>) {
        self.rewrite(pruned, |formula, terms| formula.push_narrow(scene, terms, region, &states(scene, is_inside)));
    }

    fn push_narrow(
        &mut self,
        scene: &Scene,
        terms: &[Term],
        region: &Bounds,
        state: &impl Fn(usize) -> Outcome,
    ) -> Outcome {
        let (Term { kind, gate, .. }, operand) =
            (terms[0], |formula: &mut Self, operand: &[Term]| formula.push_narrow(scene, operand, region, state));
        match kind {
            Kind::Literal(literal) => self.push_literal(literal as usize, state(literal as usize)),
            Kind::Not => self.push_not(|formula| operand(formula, &terms[1..])),
            _ if !scene.gates[gate as usize].1.overlaps(region) => Some(false),
            Kind::All | Kind::Any => self.push_list(kind, gate as usize, operands(terms), operand),
            _ => {
                let is_met =
                    |literal: usize| scene.literals[literal].bounds.overlaps(region) && state(literal).is_none();
                let is_kept = |term: &&Term| match (kind, term.kind) {
                    (Kind::Outline(number), Kind::Side(rank)) => {
                        scene.outlines[number as usize].sides[rank as usize].literal.is_some_and(is_met)
                    }
                    _ => true,
                };
                let start = self.open(kind, gate as usize);
                self.terms.extend(terms[1..].iter().filter(is_kept).copied());
                self.close(start);
                None
            }
        }
    }
}
