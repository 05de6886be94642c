//! Where the other cutters cross or touch an arc.

use std::borrow::Cow;

use shapegrad_primitives::{Bounds, Form, Lanes, Locus, Pack, Triple, Vec3, WIDTH};
use smallvec::SmallVec;

use super::arc::{Arc, Path};
use super::cutter::{Cutter, Kind};
use super::gaps::TANGENT;
use super::layout::Layout;
use super::patch::Patch;
use super::wide::{PACKS, packed_mut, wide};
use super::zeros::{self, Batched, NODES, OFF_CENTRE, Series, Zero};
use crate::solid::Formula;

/// Two zeros that are both sharp are never merged across more than this in `t`.
const WIDEST_MERGE: f64 = 1e-7;
/// A simple zero with a larger spread in `t` comes from a shallow crossing.
const SHALLOW: f64 = 1e-12;
/// Each layer of an arc's end is a seventeenth of the last, so this many reach down to rounding.
const MOST_LAYERS: usize = 12;
/// A length of arc below this share of the solid's size may be the rounding at a fold.
const HIDDEN: f64 = 1e-7;
/// At an even pace, the part of an arc beyond its last sample is an eighth of the last step. At this share a pole is still far
/// enough off for the interpolant's tail to tell its error; at 1 that has hidden a crossing.
const UNEVEN: f64 = 0.25;
/// Samples of an arc whose last coefficients reach this share of its extent may have stepped over a spike, such as a slender ellipse
/// makes on a cone. A smaller share would also halve the rounded corners where two cylinders cross.
const SPIKY: f64 = 0.02;
/// The halvings that may be spent on finding such a spike, and the share of the arc at which they stop.
const MOST_HALVINGS: usize = 16;
const NARROWEST: f64 = 1e-3;

/// A surface that stays this many slacks from an arc is not taken to pass through it, however shallow the arc's own crossing is.
const CLEAR: f64 = 4.0 / TANGENT;

/// What is found along one arc. One value serves them all.
#[derive(Default)]
pub(super) struct Crossings {
    /// Where the other cutters cross or touch it, in order.
    pub zeros: Vec<Zero>,
    /// The solid's formula along it, if that is known to be simpler than the patch's.
    narrowed: Formula,
    is_narrowed: bool,
    /// The cutters nearby, each with its values at the nodes.
    nearby: Vec<(usize, Series)>,
    /// How many more times a piece of it may be halved.
    halvings: usize,
}

impl Crossings {
    pub fn formula<'a>(&'a self, patch: &'a Patch<'_>) -> &'a Formula {
        if self.is_narrowed { &self.narrowed } else { &patch.formula }
    }
}

/// Sorts zeros, and makes one of those that rounding cannot tell apart. A piece within the spread of a multiple zero cannot be
/// classified, so such a zero first moves onto a sharper one there. So does a shallow crossing, onto a far sharper one.
fn merge(crossings: &mut Vec<Zero>) {
    for index in 0..crossings.len() {
        let zero = crossings[index];
        if zero.kind == zeros::Kind::Multiple || zero.spread > SHALLOW {
            let near = crossings.iter().filter(|other| (other.at - zero.at).abs() <= 2.0 * zero.spread);
            let near = near.filter(|other| zero.kind == zeros::Kind::Multiple || other.spread < 1e-2 * zero.spread);
            crossings[index].at =
                near.min_by(|a, b| a.spread.total_cmp(&b.spread)).map_or(zero.at, |sharpest| sharpest.at);
        }
    }
    crossings.sort_by(|a, b| a.at.total_cmp(&b.at));
    crossings.dedup_by(|next, kept| {
        let is_same = next.at - kept.at <= 8.0 * next.spread.min(kept.spread).min(WIDEST_MERGE) + 64.0 * f64::EPSILON;
        if is_same {
            let at = if next.spread < kept.spread { next.at } else { kept.at };
            // Where a third surface crosses at a contact, as at the end of a fillet, the place is as sharp as that crossing.
            let is_sharp = [&next, &kept].iter().any(|zero| zero.kind == zeros::Kind::Simple && zero.spread <= SHALLOW)
                || kept.spread <= SHALLOW;
            let spread = if is_sharp { kept.spread.min(next.spread) } else { kept.spread.max(next.spread) };
            *kept = Zero { at, spread, kind: zeros::Kind::Multiple };
        }
        is_same
    });
}

impl<'a> Layout<'a> {
    /// Finds the crossings of an arc, and tells whether any of it may be an edge.
    pub(super) fn find_crossings(&self, arc: &Arc, found: &mut Crossings) -> bool {
        found.zeros.clear();
        found.is_narrowed = false;
        let point = |t: f64| arc.point(self.patch.chart, &self.cutters, t);
        if arc.is_line(self.patch.chart) {
            let (from, to, crossings) = (point(0.0), point(1.0), &mut found.zeros);
            for (_, other) in self.others(arc, Bounds::around([from, to])) {
                if matches!(&other.kind, Kind::Sheet { locus, .. } if locus.form == Form::Plane) {
                    let (a, b) = (other.value(&from), other.value(&to));
                    let crosses = (a > 0.0) != (b > 0.0) && a.abs().max(b.abs()) > other.noise;
                    let matters = |zero: &Zero| {
                        other.bounds.padded(16.0 * zero.spread * (to - from).amax()).contains(&from.lerp(&to, zero.at))
                    };
                    crossings.extend(
                        crosses.then(|| Zero::simple(a / (a - b), other.noise / 8.0 / (a - b).abs())).filter(matters),
                    );
                } else {
                    let value = |t: f64| other.value(&from.lerp(&to, t));
                    zeros::find(&value, arc.range, &zeros::nodes(arc.range).map(value), other.noise, crossings);
                }
            }
        } else {
            let layers = arc.is_steady.map(|is_steady| if is_steady { 0 } else { MOST_LAYERS });
            // Only along a line, and for a quadric, can a root run off towards infinity.
            let may_spike = matches!(arc.path, Path::Branch { gauge, .. } if !gauge.is_round() && gauge.degree <= 2);
            found.halvings = if may_spike { MOST_HALVINGS } else { 0 };
            if !self.cross_curved(arc, arc.range, layers, found) {
                return false;
            }
        }
        merge(&mut found.zeros);
        true
    }

    fn others(&self, arc: &Arc, bounds: Bounds) -> impl Iterator<Item = (usize, &Cutter<'a>)> {
        self.cutters
            .iter()
            .enumerate()
            .filter(move |(index, other)| *index != arc.cutter && other.bounds.overlaps(&bounds))
    }

    /// Whether a formula depends on a sheet, if one is given.
    fn involves(&self, formula: &Formula, sheet: Option<usize>) -> bool {
        let scene = self.patch.scene;
        sheet.is_none_or(|sheet| formula.literals(scene).any(|literal| scene.literals[literal].sheet == sheet))
    }

    fn can_be_edge(&self, arc: &Arc, formula: &Formula) -> bool {
        self.involves(formula, self.patch.sheet) && self.involves(formula, self.cutters[arc.cutter].sheet())
    }

    /// Drops from the formula the surfaces that stay to one side of a whole arc, and with them what they hide. Most crossings
    /// are hidden, and so are never looked for.
    fn narrow(&self, points: &[[Pack; 3]; PACKS], bounds: &Bounds, found: &mut Crossings) {
        let (scene, mut sides) = (self.patch.scene, SmallVec::<[(usize, bool); 16]>::new());
        for (other, samples) in &found.nearby {
            let Kind::Sheet { index, locus, .. } = &self.cutters[*other].kind else { continue };
            let (sheet, margin) = (&scene.sheets[*index], CLEAR * self.cutters[*other].noise);
            let side = match locus {
                Cow::Borrowed(_) => zeros::sign(samples, margin),
                Cow::Owned(_) => zeros::sign(&levels(&sheet.locus, points), margin),
            };
            sides.extend(side.map(|side| (*index, side)));
        }
        let is_inside = |sheet: usize| sides.iter().find(|own| own.0 == sheet).map(|own| own.1);
        found.narrowed.narrow(scene, &self.patch.formula, &bounds.padded(CLEAR * self.patch.slack()), is_inside);
        found.is_narrowed = true;
    }

    /// An arc that is nearly an edge along a curve covers most of its length beyond the last sample. Such an end is taken
    /// apart in up to `layers` ever thinner pieces, and a range with a spike in it is halved. This tells whether any of the arc may be an edge.
    fn cross_curved(&self, arc: &Arc, range: [f64; 2], layers: [usize; 2], found: &mut Crossings) -> bool {
        let point = |t: f64| arc.point(self.patch.chart, &self.cutters, t);
        let (places, last) = (zeros::nodes(range), NODES - 1);
        let packs = arc.points(self.patch.chart, &self.cutters, &places);
        let mut points = [Vec3::zeros(); NODES];
        points.iter_mut().enumerate().for_each(|(index, point)| *point = unpacked(&packs, index));
        let is_hidden = |side: usize, [outer, inner]: [usize; 2]| {
            layers[side] > 0
                && (point(range[side]) - points[outer]).norm()
                    > UNEVEN * (points[outer] - points[inner]).norm() + HIDDEN * self.patch.scene.size
        };
        if is_hidden(0, [0, 1]) {
            self.cross_curved(arc, [range[0], places[2]], [layers[0] - 1, 0], found);
            return self.cross_curved(arc, [places[2], range[1]], [0, layers[1]], found);
        }
        if is_hidden(1, [last, last - 1]) {
            self.cross_curved(arc, [range[0], places[last - 2]], [0, 0], found);
            return self.cross_curved(arc, [places[last - 2], range[1]], [0, layers[1] - 1], found);
        }
        // The layers of an end close in on rounding, which no halving would smooth.
        let may_halve = range[1] - range[0] > NARROWEST * (arc.range[1] - arc.range[0]);
        let bounds = Bounds::around(points);
        let allowed = SPIKY * 2.0 * bounds.half_size().amax() + HIDDEN * self.patch.scene.size;
        if may_halve
            && found.halvings > 0
            && (0..3).any(|axis| zeros::roughness(&points.map(|point| point[axis])) > allowed)
        {
            found.halvings -= 1;
            let middle = range[0] + OFF_CENTRE * (range[1] - range[0]);
            self.cross_curved(arc, [range[0], middle], [layers[0], 0], found);
            return self.cross_curved(arc, [middle, range[1]], [0, layers[1]], found);
        }
        let step = points.windows(2).map(|pair| (pair[1] - pair[0]).amax()).fold(0.0, f64::max);
        let bounds = bounds.padded(0.5 * step);
        found.nearby.clear();
        found.nearby.extend(self.others(arc, bounds).map(|(index, other)| (index, values(other, &packs))));
        if range == arc.range {
            self.narrow(&packs, &bounds, found);
            if !self.can_be_edge(arc, &found.narrowed) {
                return false;
            }
            found.nearby.retain(|(other, _)| self.involves(&found.narrowed, self.cutters[*other].sheet()));
        }
        for (other, samples) in found.nearby.iter().map(|(index, samples)| (&self.cutters[*index], samples)) {
            let function = Batched {
                one: |t: f64| other.value(&point(t)),
                many: |places: &Series| values(other, &arc.points(self.patch.chart, &self.cutters, places)),
            };
            zeros::find(&function, range, samples, other.noise, &mut found.zeros);
        }
        true
    }
}

fn values(cutter: &Cutter<'_>, points: &[[Pack; 3]; PACKS]) -> Series {
    match &cutter.kind {
        Kind::Sheet { locus, .. } => levels(locus, points),
        Kind::Tie { .. } => std::array::from_fn(|index| cutter.value(&unpacked(points, index))),
    }
}

fn levels(locus: &Locus, points: &[[Pack; 3]; PACKS]) -> Series {
    let mut values = [0.0; NODES];
    wide!(zero => for (value, point) in packed_mut(&mut values).iter_mut().zip(points) {
        *value = locus.value_and_twin(Triple::load(zero, point)).0.store();
    });
    values
}

#[inline(always)]
fn unpacked(points: &[[Pack; 3]; PACKS], index: usize) -> Vec3 {
    let [x, y, z] = &points[index / WIDTH];
    Vec3::new(x[index % WIDTH], y[index % WIDTH], z[index % WIDTH])
}
