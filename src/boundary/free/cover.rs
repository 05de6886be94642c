//! Covers the boundary with pieces that are simple enough to integrate over.

use shapegrad_primitives::{Bounds, Chart, Locus, Rect, Vec3};

use super::carve::Seed;
use super::equation::Equation;
use super::face::{Face, Graph};
use super::plot::{Leanings, Plot};
use super::surroundings::Surroundings;
use crate::boundary::patch::{sheet_window, slice_window};
use crate::boundary::{OFF_CENTRE, Patch};
use crate::solid::{Motions, Scene};

/// The boxes of the implicit primitives are halved into about this many items before the work is shared out.
const SEEDS: usize = 192;
/// The most halvings that lead to one piece. Each side of a box is then 1e-11 of what it was.
const DEEPEST: usize = 110;
/// After this many pieces have been given up, halving stops a level sooner. Around a point it then goes on to full depth, while
/// along a line it soon stops, with a larger error.
const LOSSES_PER_LEVEL: usize = 24;
/// The most halvings within one item, which take about a minute.
const MOST_HALVINGS: usize = 400_000;
/// A rectangle with more surfaces than this is halved, since the work on it grows with the square of their number.
const CROWDED: usize = 9;
/// Where many faces meet at one place, halving is given up after this many tries that part none of them.
const PATIENCE: usize = 4;
/// The most that a spike's tip is of its base, and its base of its length.
const SPIKE: f64 = 0.05;

/// A part of the boundary that could not be resolved.
pub(crate) struct Lost<'a> {
    pub point: Vec3,
    /// Its length and its width.
    pub sides: [f64; 2],
    /// The index of a label.
    pub primitive: usize,
    /// The function, if its gradient vanishes there.
    pub singular: Option<&'a Equation>,
}

pub(crate) enum Piece<'a> {
    /// No implicit surface crosses it.
    Swept(&'a Patch<'a>),
    Plotted(&'a Plot<'a>),
    Lost(Lost<'a>),
}

/// A unit of parallel work.
pub(crate) enum Item {
    Sheet(usize),
    Seed(Box<Seed>),
}

#[derive(Clone, Copy)]
pub(crate) struct Cover<'a> {
    pub scene: &'a Scene,
    /// With these, regions are also parted wherever flush faces would change their order after a step.
    pub motions: Option<&'a Motions>,
    /// Whether every piece is plotted. The scene must then have its equations.
    pub is_general: bool,
}

/// The covering of one item.
pub(super) struct Walk<'a> {
    pub cover: Cover<'a>,
    pub visit: &'a mut dyn FnMut(Piece<'_>),
    pub deepest: usize,
    losses: usize,
    halvings: usize,
}

/// What a rectangle takes over from the larger one that it was cut from.
#[derive(Clone)]
struct Heritage<'a> {
    around: &'a Surroundings,
    leanings: Leanings,
    depth: usize,
    /// The number of surfaces, and for how many halvings it has not fallen.
    crowd: [usize; 2],
}

impl<'a> Cover<'a> {
    pub fn new(scene: &'a Scene, motions: Option<&'a Motions>) -> Self {
        Self { scene, motions, is_general: false }
    }

    /// The sheets in order, and then parts of the implicit primitives.
    pub fn items(&self) -> Vec<Item> {
        let mut seeds: Vec<Seed> = (0..self.scene.implicits.len()).map(|own| Seed::whole(self.scene, own)).collect();
        for _ in 0..2 * SEEDS.ilog2() {
            if seeds.len() < SEEDS {
                seeds = seeds.into_iter().flat_map(|seed| seed.sprout(self.scene)).collect();
            }
        }
        (0..self.scene.sheets.len())
            .map(Item::Sheet)
            .chain(seeds.into_iter().map(|seed| Item::Seed(seed.into())))
            .collect()
    }

    fn walk<'w>(&self, visit: &'w mut dyn FnMut(Piece<'_>)) -> Walk<'w>
    where
        'a: 'w,
    {
        Walk { cover: *self, visit, deepest: DEEPEST, losses: 0, halvings: 0 }
    }

    /// Visits the pieces of an item that may be boundary.
    pub fn visit(&self, item: &Item, visit: &mut dyn FnMut(Piece<'_>)) {
        match item {
            Item::Seed(seed) => self.walk(visit).carve(Seed::clone(seed)),
            &Item::Sheet(sheet) => {
                let locus = &self.scene.sheets[sheet].locus;
                let chart = &Chart::new(locus);
                if let Some((rect, bounds)) = sheet_window(self.scene, sheet, chart) {
                    self.walk(visit).start(Face::Chart { locus, chart, sheet: Some(sheet) }, rect, bounds);
                }
            }
        }
    }

    /// Visits the pieces of a plane through the solid.
    pub fn slice(&self, locus: &Locus, visit: &mut dyn FnMut(Piece<'_>)) {
        let chart = &Chart::new(locus);
        self.walk(visit).start(Face::Chart { locus, chart, sheet: None }, slice_window(self.scene, chart), Bounds::ALL);
    }
}

/// Whether a rectangle is a narrow triangle, as at the apex of a cone. A surface through that point vanishes along the whole of
/// one side, so no narrower triangle is simpler: only a shorter one leaves less unresolved.
fn is_spike(face: Face<'_>, rect: &Rect) -> bool {
    let distance = |from: [f64; 2], to: [f64; 2]| (face.point(rect.at(from)) - face.point(rect.at(to))).norm();
    let [first, last] = [0.0, 1.0].map(|v| distance([0.0, v], [0.5, v]));
    first.min(last) < SPIKE * first.max(last) && first.max(last) < SPIKE * distance([0.0, 0.0], [0.0, 1.0])
}

impl Walk<'_> {
    pub fn may_descend(&mut self, depth: usize) -> bool {
        self.halvings += 1;
        depth < self.deepest && self.halvings < MOST_HALVINGS
    }

    pub fn note_loss(&mut self) {
        self.losses += 1;
        self.deepest = DEEPEST.saturating_sub(self.losses / LOSSES_PER_LEVEL * 2);
    }

    fn start(&mut self, face: Face<'_>, rect: Rect, bounds: Bounds) {
        let around = &Surroundings::unknown(bounds);
        match self.cover.scene.implicits.is_empty() && !self.cover.is_general {
            true => self.sweep(face, &rect, around),
            false => {
                self.divide(face, rect, Heritage { around, leanings: Vec::new(), depth: 0, crowd: [usize::MAX, 0] })
            }
        }
    }

    pub fn divide_graph(&mut self, graph: &Graph<'_>, around: &Surroundings, depth: usize) {
        let heritage = Heritage { around, leanings: Vec::new(), depth: depth * 2 / 3, crowd: [usize::MAX, 0] };
        self.lay_out(Face::Graph(graph), graph.rect(), heritage);
    }

    fn sweep(&mut self, face: Face<'_>, rect: &Rect, around: &Surroundings) {
        let is_full =
            |implicit: usize| around.local(implicit).is_some_and(|local| local.logic.constant() == Some(true));
        if let Some(window) = face.window(rect) {
            Patch::cover(self.cover.scene, (window, around.bounds), &is_full, &mut |patch| {
                (self.visit)(Piece::Swept(patch))
            });
        }
    }

    fn divide(&mut self, face: Face<'_>, rect: Rect, heritage: Heritage<'_>) {
        let (scene, (block, own)) = (self.cover.scene, face.enclose(&rect));
        let own = own.as_ref().map(|(implicit, bounds)| (*implicit, bounds));
        let around = &heritage.around.within(scene, &block, face.window(&rect), own);
        let is_shown = match face {
            Face::Chart { sheet: Some(own), .. } => around.sheets(scene).any(|sheet| sheet == own),
            Face::Chart { sheet: None, .. } => !around.formula.is_false(),
            Face::Graph(graph) => around.shows(graph.implicit, graph.leaf),
        };
        if is_shown && around.live().next().is_none() && !self.cover.is_general {
            self.sweep(face, &rect, around);
        } else if is_shown {
            self.lay_out(face, rect, Heritage { around, ..heritage });
        }
    }

    /// Plots a rectangle whose own surroundings are known, or else halves it.
    fn lay_out(&mut self, face: Face<'_>, rect: Rect, mut heritage: Heritage<'_>) {
        let (scene, around) = (self.cover.scene, heritage.around);
        let count = around.sheets(scene).count() + around.live().map(|local| local.logic.leaves().len()).sum::<usize>();
        heritage.crowd = [count, if count < heritage.crowd[0] { 0 } else { heritage.crowd[1] + 1 }];
        let longer = |[u, v]: [f64; 2]| usize::from(v > u);
        let axis = if let Some(local) = around.live().find(|local| !local.logic.is_resolved()) {
            longer(face.local_lengths(&scene.implicits[local.implicit], &rect))
        } else if count > CROWDED && heritage.crowd[1] < PATIENCE {
            longer(face.lengths(&rect, |point| point))
        } else {
            match Plot::new(self.cover, (face, rect), around, &mut heritage.leanings) {
                Ok(plot) if plot.is_understood() => return (self.visit)(Piece::Plotted(&plot)),
                Ok(_) => return self.abandon(face, &rect, around),
                Err(_) if is_spike(face, &rect) => 1,
                Err(lengths) => longer(lengths),
            }
        };
        let ([a, b], Rect { u, v }) = (rect.at([OFF_CENTRE; 2]), rect);
        let (halves, [low, high]) = match axis == 0 || (scene.dimension == 2 && !face.is_slice()) {
            true => ([Rect { u: [u[0], a], v }, Rect { u: [a, u[1]], v }], u),
            false => ([Rect { u, v: [v[0], b] }, Rect { u, v: [b, v[1]] }], v),
        };
        heritage.depth += 1;
        if high - low > 1e3 * f64::EPSILON * low.abs().max(high.abs()) && self.may_descend(heritage.depth * 3 / 2) {
            halves.into_iter().for_each(|half| self.divide(face, half, heritage.clone()));
        } else {
            self.abandon(face, &rect, around);
        }
    }

    fn abandon(&mut self, face: Face<'_>, rect: &Rect, around: &Surroundings) {
        let (scene, [a, b]) = (self.cover.scene, face.lengths(rect, |point| point));
        let of_implicits = around.live().map(|local| scene.implicits[local.implicit].primitive);
        let primitive = of_implicits.chain(around.literals.iter().map(|&own| scene.literals[own].primitive)).next();
        let (point, sides) = (face.point(rect.at([0.5; 2])), [a.max(b), a.min(b)]);
        self.note_loss();
        (self.visit)(Piece::Lost(Lost { point, sides, primitive: primitive.unwrap_or(0), singular: None }));
    }
}
