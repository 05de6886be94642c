//! The solid's formula within a box, with the logic that each implicit primitive has there.

use std::cell::RefCell;

use shapegrad_primitives::implicit::{Leaf, Logic};
use shapegrad_primitives::{Bounds, Vec3};

use crate::solid::{Block, Formula, Scene, Scope, Window};

/// An implicit primitive within a local box.
#[derive(Clone)]
pub(super) struct Local {
    pub implicit: usize,
    pub logic: Logic,
    pub bounds: Bounds,
}

#[derive(Clone)]
pub(super) struct Surroundings {
    pub bounds: Bounds,
    pub formula: Formula,
    /// The literals of `formula` that may make a difference, sorted by sheet.
    pub literals: Vec<usize>,
    /// Every implicit primitive that was looked at, in order. Those that are constant are no longer in `formula`.
    locals: Vec<Local>,
}

impl Surroundings {
    /// Those of a box about which nothing is known yet.
    pub fn unknown(bounds: Bounds) -> Self {
        Self { bounds, formula: Formula::default(), literals: Vec::new(), locals: Vec::new() }
    }

    pub fn local(&self, implicit: usize) -> Option<&Local> {
        Some(&self.locals[self.locals.binary_search_by_key(&implicit, |local| local.implicit).ok()?])
    }

    /// The implicit primitives whose boundaries may pass by.
    pub fn live(&self) -> impl Iterator<Item = &Local> {
        self.formula.implicits().filter_map(|implicit| self.local(implicit))
    }

    /// Those of a smaller block, or of the part of a window in it. `own` is a primitive's local box, if that is known.
    pub fn within(
        &self,
        scene: &Scene,
        block: &Block,
        window: Option<Window<'_>>,
        own: Option<(usize, &Bounds)>,
    ) -> Self {
        let mut inner = Self::unknown(block.bounds().padded(scene.margin).intersection(&self.bounds));
        if inner.bounds.is_empty() {
            return inner;
        }
        let locals = RefCell::new(Vec::new());
        let implicits = |implicit: usize| {
            let placed = &scene.implicits[implicit];
            let bounds = own.filter(|own| own.0 == implicit).map_or_else(|| placed.local_bounds(block), |own| *own.1);
            let logic = placed.refined(self.local(implicit).map_or(&placed.logic, |local| &local.logic), &bounds);
            let constant = logic.constant();
            locals.borrow_mut().push(Local { implicit, logic, bounds });
            constant
        };
        let scope = Scope { bounds: &inner.bounds, window, implicits: &implicits };
        inner.formula.prune(scene, scope);
        inner.literals.extend(inner.formula.literals(scene).filter(|&literal| scope.reaches(scene, literal)));
        inner.literals.sort_unstable_by_key(|&literal| (scene.literals[literal].sheet, literal));
        inner.literals.dedup();
        inner.locals = locals.into_inner();
        inner.locals.sort_by_key(|local| local.implicit);
        inner
    }

    /// The sheets of its literals, each once.
    pub fn sheets(&self, scene: &Scene) -> impl Iterator<Item = usize> {
        let sheet = |literal: &usize| scene.literals[*literal].sheet;
        self.literals.chunk_by(move |a, b| sheet(a) == sheet(b)).map(move |group| sheet(&group[0]))
    }

    /// Whether a smooth function of an implicit primitive may be boundary.
    pub fn shows(&self, implicit: usize, leaf: &Leaf) -> bool {
        self.live().any(|local| local.implicit == implicit && mentions(&local.logic, leaf.program.identity()))
    }

    /// Whether a point of the scene is in its box.
    pub fn holds(&self, point: &Vec3) -> bool {
        self.bounds.contains(point)
    }
}

fn mentions(logic: &Logic, identity: u64) -> bool {
    matches!(logic, Logic::Smooth(leaf) if leaf.program.identity() == identity)
        || logic.operands().any(|operand| mentions(operand, identity))
}

/// Whether it can depend on the second function if the first is boundary. It cannot if a divider keeps them apart, as it does
/// two pieces of one smooth face, whose zeros are too alike to be told apart near their seam.
pub(super) fn are_companions(logic: &Logic, first: u64, second: u64) -> bool {
    let holders = match logic {
        Logic::Choice(choice) if mentions(&choice.divider, second) => return mentions(logic, first),
        Logic::Choice(choice) if mentions(&choice.divider, first) => return mentions(logic, second),
        Logic::Choice(choice) => return choice.branches.iter().any(|branch| are_companions(branch, first, second)),
        _ => logic.operands().filter(|operand| mentions(operand, first)).count(),
    };
    let pairs = |operand: &Logic| match mentions(operand, first) {
        true if holders == 1 => are_companions(operand, first, second),
        _ => holders > 0 && mentions(operand, second),
    };
    logic.operands().any(pairs)
}
