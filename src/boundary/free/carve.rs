//! Halves the box of an implicit primitive until each of its functions is a height over every part that it passes through.

use shapegrad_primitives::implicit::{Enclosure, Interval, Leaf, Logic, Machine};
use shapegrad_primitives::{Bounds, Form, Vec3};

use super::cover::{Lost, Piece, Walk};
use super::equation::Equation;
use super::face::Graph;
use super::surroundings::{Surroundings, are_companions};
use crate::boundary::OFF_CENTRE;
use crate::solid::{Placed, Scene};

/// A height may be this many times as steep as level. A steeper one nears a fold, and a rule would take more points on it
/// than on two smaller ones.
const STEEPEST: f64 = 5.0;
/// The most radians that a warp turns by within one part, so that a box of the scene holds the part closely.
const WIDEST_TURN: f64 = 1.1;
/// With more smooth functions than this, a box is halved before any is looked at.
const CROWDED: usize = 8;
/// A gradient vanishes if it is this share of what it is a hundredth of the domain away.
const VANISHING: f64 = 1e-3;

/// A local box of an implicit primitive, with the surroundings of a larger one.
#[derive(Clone)]
pub(crate) struct Seed {
    pub(super) implicit: usize,
    bounds: Bounds,
    outer: Surroundings,
    depth: usize,
    /// The one function that is still to be placed, once the others have been.
    only: Option<Leaf>,
}

impl Seed {
    pub(super) fn whole(scene: &Scene, implicit: usize) -> Self {
        let placed = &scene.implicits[implicit];
        let (low, high) = (scene.bounds.low.z, scene.bounds.high.z);
        let bounds = if scene.dimension == 2 { placed.domain.with_range(2, low, high) } else { placed.domain };
        Self { implicit, bounds, outer: Surroundings::unknown(placed.clip), depth: 0, only: None }
    }

    fn surroundings(&self, scene: &Scene) -> Surroundings {
        let block = scene.implicits[self.implicit].block(&self.bounds);
        self.outer.within(scene, &block, None, Some((self.implicit, &self.bounds)))
    }

    /// Its halves, unless it is rounding that parts them. Only an axis with a bit in `axes` is cut.
    fn halves(&self, placed: &Placed, around: Surroundings, axes: u8) -> Option<[Self; 2]> {
        let (Bounds { low, high }, logic) = (self.bounds, &around.local(self.implicit)?.logic);
        let is_wound = (high.z - low.z) * placed.warp.turn() > WIDEST_TURN;
        let lengths = (0..3).filter(|axis| axes >> axis & 1 == 1).map(|axis| (high[axis] - low[axis], axis));
        let (axis, at) = logic.seam(&self.bounds, 4.0 * placed.beside).map_or_else(
            || {
                let axis = if is_wound { 2 } else { lengths.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |own| own.1) };
                (axis, low[axis] + OFF_CENTRE * (high[axis] - low[axis]))
            },
            |(axis, at)| (axis, at + placed.beside),
        );
        let half = |outer, [from, to]: [f64; 2]| Self {
            bounds: self.bounds.with_range(axis, from, to),
            outer,
            depth: self.depth + 1,
            implicit: self.implicit,
            only: self.only.clone(),
        };
        (high[axis] - low[axis] > placed.beside)
            .then(|| [half(around.clone(), [low[axis], at]), half(around, [at, high[axis]])])
    }

    /// Its two halves if it would be halved anyway, none if it holds no boundary, and otherwise itself.
    pub(super) fn sprout(self, scene: &Scene) -> Vec<Self> {
        let (placed, around) = (&scene.implicits[self.implicit], self.surroundings(scene));
        let Some(local) = around.live().find(|local| local.implicit == self.implicit) else { return Vec::new() };
        let is_level =
            |leaf: &Leaf| !leaf.is_face || self.height(&Machine::new(&leaf.program).enclose(&self.bounds)).is_some();
        if self.is_ready(placed, &local.logic) && local.logic.leaves().iter().all(is_level) {
            return vec![self];
        }
        self.halves(placed, around, placed.axes).map_or_else(|| vec![self], Vec::from)
    }

    fn is_ready(&self, placed: &Placed, logic: &Logic) -> bool {
        logic.is_resolved()
            && (self.bounds.high.z - self.bounds.low.z) * placed.warp.turn() <= WIDEST_TURN
            && logic.seam(&self.bounds, 4.0 * placed.beside).is_none()
    }

    /// The axis along which a function is a height.
    fn height(&self, known: &Enclosure) -> Option<usize> {
        let axis = (0..3).max_by(|&a, &b| known.gradient[a].least().total_cmp(&known.gradient[b].least()))?;
        let steepest = STEEPEST * known.gradient[axis].least();
        (known.gradient.iter().all(|slope| slope.most() < steepest) && !known.may_spike).then_some(axis)
    }

    /// A range of heights that holds the surface above every point of the box's base, and in which it is still a height.
    fn column(&self, machine: &mut Machine<Interval>, known: &Enclosure, axis: usize) -> Option<[f64; 2]> {
        let (Bounds { low, high }, is_rising) = (self.bounds, known.gradient[axis].low > 0.0);
        let mut at = |from: f64, to: f64| machine.enclose(&self.bounds.with_range(axis, from, to));
        let mut end = |from: f64, way: f64| {
            let value = at(from, from).value;
            let lack = if is_rising == (way > 0.0) { -value.low } else { value.high };
            let to =
                from + way * (1.5 * lack.max(0.0) / known.gradient[axis].least() + 0.01 * (high[axis] - low[axis]));
            (to.is_finite() && at(to, to).value.sign(0.0) == Some(is_rising == (way > 0.0))).then_some(to)
        };
        let column = [end(low[axis], -1.0)?, end(high[axis], 1.0)?];
        (at(column[0], column[1]).gradient[axis].least() > 0.1 * known.gradient[axis].least()).then_some(column)
    }
}

impl Walk<'_> {
    /// Covers the faces in a box.
    pub(super) fn carve(&mut self, seed: Seed) {
        let scene = self.cover.scene;
        let (placed, around) = (&scene.implicits[seed.implicit], seed.surroundings(scene));
        let Some(local) = around.live().find(|local| local.implicit == seed.implicit) else { return };
        let (leaves, is_ready) = (local.logic.leaves(), seed.is_ready(placed, &local.logic));
        match &seed.only {
            Some(leaf) if around.shows(seed.implicit, leaf) => self.place(&seed, &around, leaf),
            Some(_) => {}
            None if is_ready && (leaves.len() <= CROWDED || seed.depth > self.deepest / 3) => {
                for leaf in leaves.iter().filter(|leaf| leaf.is_face) {
                    self.place(
                        &Seed { only: Some(leaf.clone()), outer: Surroundings::unknown(Bounds::EMPTY), ..seed },
                        &around,
                        leaf,
                    );
                }
            }
            None => self.halve(&seed, around, placed.axes),
        }
    }

    fn halve(&mut self, seed: &Seed, around: Surroundings, axes: u8) {
        let placed = &self.cover.scene.implicits[seed.implicit];
        match seed.halves(placed, around, axes).filter(|_| self.may_descend(seed.depth)) {
            Some(halves) => halves.into_iter().for_each(|half| self.carve(half)),
            None => self.give_up(seed, placed),
        }
    }

    /// Covers one function's face in a box.
    fn place(&mut self, seed: &Seed, around: &Surroundings, leaf: &Leaf) {
        let (scene, mut machine) = (self.cover.scene, Machine::new(&leaf.program));
        let (placed, known) = (&scene.implicits[seed.implicit], machine.enclose(&seed.bounds));
        // Any other surface is followed along this one, also where that has left the box.
        let is_wall = |sheet: usize| {
            let locus = &scene.sheets[sheet].locus;
            locus.form == Form::Plane && placed.wall(locus).is_some()
        };
        let is_company = |logic: &Logic, other: &Leaf| {
            let [own, other] = [leaf, other].map(|leaf| leaf.program.identity());
            own != other && are_companions(logic, own, other)
        };
        let is_alone = around.sheets(scene).all(is_wall)
            && around.live().all(|local| {
                local.implicit == seed.implicit
                    && !local.logic.leaves().iter().any(|other| is_company(&local.logic, other))
            });
        let column =
            |axis: usize| if is_alone { Some(None) } else { seed.column(&mut machine, &known, axis).map(Some) };
        let axis = seed.height(&known);
        match axis.zip(axis.and_then(column)) {
            Some((axis, column)) => {
                let graph = Graph::new(scene, (seed.implicit, leaf), seed.bounds, (axis, &known), column);
                self.divide_graph(&graph, around, seed.depth);
            }
            None => self.halve(seed, around.clone(), leaf.program.axes()),
        }
    }

    fn give_up(&mut self, seed: &Seed, placed: &Placed) {
        let (centre, size) = (seed.bounds.centre(), seed.bounds.high - seed.bounds.low);
        let mut sides = [0, 1, 2].map(|axis| placed.direction(&centre, &Vec3::ith(axis, size[axis])).norm());
        sides.sort_by(f64::total_cmp);
        let (point, reach) = (placed.point(&centre), 0.01 * (placed.domain.high - placed.domain.low));
        let equation = seed.only.as_ref().map(|leaf| Equation::new(Some(&placed.inverse), &leaf.program));
        let is_singular = |equation: &&Equation| {
            let steepness = |offset: Vec3| equation.gradient(&placed.point(&(centre + offset))).norm();
            let nearby =
                (0..6).map(|i| steepness(Vec3::ith(i / 2, reach[i / 2] * [1.0, -1.0][i % 2]))).fold(0.0, f64::max);
            steepness(Vec3::zeros()) <= VANISHING * nearby
        };
        let singular = equation.as_ref().filter(is_singular);
        let lost = Lost { point, sides: [sides[2], sides[1]], primitive: placed.primitive, singular };
        self.note_loss();
        (self.visit)(Piece::Lost(lost));
    }
}
