//! Cuts a pruned formula down to the literals that pass through one point.

use shapegrad_primitives::Vec3;
use smallvec::SmallVec;

use super::{Formula, Kind, Outcome, Term, operands, states};
use crate::solid::outline::Feature;
use crate::solid::scene::Scene;

impl Formula {
    /// Makes this the local formula of a pruned one at a point. `is_inside` tells on which side of a sheet the point is,
    /// or `None` if the sheet passes through it. `drift` is how far the point may be from where it was meant to be.
    pub fn localize(
        &mut self,
        scene: &Scene,
        pruned: &Self,
        (point, drift): (&Vec3, f64),
        is_inside: impl Fn(usize) -> Option<bool>,
    ) {
        self.rewrite(pruned, |formula, terms| {
            formula.push_local(scene, terms, (point, drift), &states(scene, is_inside))
        });
    }

    fn push_local(
        &mut self,
        scene: &Scene,
        terms: &[Term],
        place @ (point, _): (&Vec3, f64),
        state: &impl Fn(usize) -> Outcome,
    ) -> Outcome {
        let operand = |formula: &mut Self, operand: &[Term]| formula.push_local(scene, operand, place, state);
        match terms[0].kind {
            Kind::Literal(literal) => self.push_literal(literal as usize, state(literal as usize)),
            Kind::Not => self.push_not(|formula| operand(formula, &terms[1..])),
            _ if !scene.gates[terms[0].gate as usize].1.contains(point) => Some(false),
            Kind::Implicit(number) => self.push_implicit(number, 0),
            Kind::Outline(number) => self.push_outline(scene, number as usize, &terms[1..], place, state),
            Kind::Skin(number, is_alone) => {
                let literals = terms.iter().filter_map(|term| match term.kind {
                    Kind::Literal(literal) => Some(literal as usize),
                    _ => None,
                });
                let on_planes: SmallVec<[usize; 4]> = literals.filter(|&literal| state(literal).is_none()).collect();
                let slacks = on_planes.iter().map(|&literal| scene.sheets[scene.literals[literal].sheet].slack);
                let skin = &scene.skins[number as usize];
                self.push_features(skin.near(place, slacks.fold(0.0, f64::max), &on_planes, is_alone), state)
            }
            // Most operands are literals or boxes that miss the point, which need no call.
            kind => self.push_list(kind, 0, operands(terms), |formula, terms| match terms[0].kind {
                Kind::Literal(literal) => formula.push_literal(literal as usize, state(literal as usize)),
                Kind::All if !scene.gates[terms[0].gate as usize].1.contains(point) => Some(false),
                _ => operand(formula, terms),
            }),
        }
    }

    fn push_outline(
        &mut self,
        scene: &Scene,
        number: usize,
        sides: &[Term],
        place: (&Vec3, f64),
        state: &impl Fn(usize) -> Outcome,
    ) -> Outcome {
        let outline = &scene.outlines[number];
        let (mut on_lines, mut slack) = (SmallVec::<[usize; 4]>::new(), 0.0f64);
        for term in sides {
            if let Kind::Side(rank) = term.kind
                && let Some(literal) = outline.sides[rank as usize].literal
                && state(literal).is_none()
            {
                on_lines.push(rank as usize);
                slack = slack.max(scene.sheets[scene.literals[literal].sheet].slack);
            }
        }
        self.push_features(outline.near(place, slack, &on_lines), state)
    }

    /// Appends the exclusive or of some features and a flag.
    fn push_features(
        &mut self,
        (features, is_inverted): (SmallVec<[Feature; 2]>, bool),
        state: &impl Fn(usize) -> Outcome,
    ) -> Outcome {
        let free = |formula: &mut Self, literal: usize| formula.push_literal(literal, None);
        let feature = |formula: &mut Self, feature: &Feature| match *feature {
            Feature::Side(literal) => free(formula, literal),
            Feature::Corner { literals, is_both } => {
                formula.push_list(if is_both { Kind::All } else { Kind::Any }, 0, literals, free)
            }
            Feature::Fold { literals, divider } => {
                formula.push_list(Kind::All, 0, [true, false], |formula, is_divider| match is_divider {
                    true => formula.push_literal(divider, state(divider)),
                    false => formula.push_not(|formula| formula.push_list(Kind::Odd, 0, literals, free)),
                })
            }
            Feature::Joint { literals, divider } => formula.push_list(Kind::Any, 0, [0, 1], |formula, half| {
                formula.push_list(Kind::All, 0, [true, false], |formula, is_divider| match (is_divider, half) {
                    (true, 0) => formula.push_literal(divider, state(divider)),
                    (true, _) => formula.push_not(|formula| formula.push_literal(divider, state(divider))),
                    (false, _) => free(formula, literals[half]),
                })
            }),
        };
        let odd = |formula: &mut Self| formula.push_list(Kind::Odd, 0, &features, feature);
        if is_inverted { self.push_not(odd) } else { odd(self) }
    }
}
