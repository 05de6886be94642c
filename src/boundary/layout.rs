//! The part of a patch that is boundary, as cells with smooth sides, and the edges around them.
//!
//! The steps are: trace the arcs of every cutter; cut each arc where another cutter crosses it; keep the pieces that
//! the local formula says are edges; sweep across those to form cells; keep the cells that are on a face.

use std::borrow::Cow;

use shapegrad_primitives::{Form, Locus, Vec3};

use super::arc::Arc;
use super::cells::{self, Outline, Run};
use super::crossings::Crossings;
use super::cutter::{Cutter, Kind};
use super::gaps::{STEEP, TANGENT};
use super::patch::Patch;
use super::trace::Traces;
use super::zeros::{self, OFF_CENTRE, Zero};
use crate::solid::{Formula, Motions};

/// Near a fold, `v` has only half its digits, so a crossing closer than this in `t` is at the fold. On an arc that is short
/// in `u`, so is any whose `u` rounding cannot tell from the fold's.
const AT_FOLD: f64 = 1e-6;
/// A root further than this share of the solid's size from its surface belongs to the mirror image that squaring adds to
/// a cone or a torus. A true root is within rounding, or its square root near an apex.
const MIRROR_IMAGE: f64 = 1e-7;
/// Places in a cell at which to classify it, in case another surface touches it at the first.
const PROBES: [[f64; 2]; 3] = [[OFF_CENTRE, 0.531_7], [0.271_3, 0.238_9], [0.743_1, 0.791_3]];

/// A region between two arcs, in which the same literals make up the face.
pub(crate) struct Cell {
    pub(super) outline: Outline,
    /// The local formula, which is `true` for a cell of a slice.
    pub formula: Formula,
    /// A point inside.
    pub sample: Vec3,
}

/// A piece of an arc along which the same literals meet.
pub(crate) struct Edge {
    pub(super) arc: usize,
    pub range: [f64; 2],
    /// Whether each end is where a third surface crosses.
    pub is_corner: [bool; 2],
    /// How far each end may be off.
    pub blur: [f64; 2],
    /// The sine of the angle between its surface and the face, at some point of it.
    pub sine: f64,
    pub formula: Formula,
}

impl Edge {
    /// The `t` at a share of its range.
    pub fn at(&self, share: f64) -> f64 {
        self.range[0] + share * (self.range[1] - self.range[0])
    }
}

/// A point at which another surface touches the face.
pub(crate) struct Touch {
    pub sheet: usize,
    pub point: Vec3,
    pub formula: Formula,
}

pub(crate) struct Layout<'a> {
    pub patch: &'a Patch<'a>,
    pub(super) cutters: Vec<Cutter<'a>>,
    /// The planes that are nearly parallel to the face, each with the steep cutter that tells its sides apart.
    steep: Vec<(usize, usize)>,
    pub(super) arcs: Vec<Arc>,
    pub cells: Vec<Cell>,
    pub edges: Vec<Edge>,
    pub touches: Vec<Touch>,
    /// Bounds on the lengths of the chart's two tangents.
    pub(super) speeds: [f64; 2],
    /// How far apart edges may be, in `u` and in `v`, that bound a cell as one.
    pub(super) smear: [f64; 2],
    /// Whether the face's circles are true ones, on which its measure is a trigonometric polynomial.
    pub(super) is_true: bool,
    /// The sum of the face's principal curvatures, if it is the same everywhere.
    pub even_curvature: Option<f64>,
}

impl<'a> Layout<'a> {
    /// With `motions`, cells are also parted wherever flush faces would change their order after a step.
    pub fn new(patch: &'a Patch<'a>, motions: Option<&'a Motions>) -> Self {
        let (cutters, speeds) = (patch.cutters(motions), patch.chart.speeds(&patch.rect));
        let snap = [0, 1].map(|i| 4.0 * patch.slack() / speeds[i]);
        let mut traces = Traces::with_room(cutters.len());
        for (index, cutter) in cutters.iter().enumerate() {
            traces.add(patch.chart, cutter, index, snap[0]);
        }
        let stands_in = |(index, cutter): (usize, &Cutter<'_>)| match cutter.kind {
            Kind::Sheet { index: sheet, locus: Cow::Owned(Locus { form: Form::Plane, .. }), .. }
                if patch.chart.is_flat() =>
            {
                Some((sheet, index))
            }
            _ => None,
        };
        let mut layout = Self {
            steep: cutters.iter().enumerate().filter_map(stands_in).collect(),
            patch,
            cutters,
            cells: Vec::new(),
            edges: Vec::with_capacity(traces.arcs.len()),
            arcs: traces.arcs,
            touches: Vec::new(),
            speeds,
            smear: [0.0; 2],
            is_true: patch.chart.is_flat() || patch.chart.is_true(),
            even_curvature: patch.even_curvature(),
        };

        let (mut runs, mut crossings) = (Vec::with_capacity(layout.arcs.len()), Crossings::default());
        for arc in 0..layout.arcs.len() {
            if layout.find_crossings(&layout.arcs[arc], &mut crossings) {
                layout.keep_edges(arc, &crossings, snap[0], &mut runs);
            }
        }
        let outlines;
        (outlines, layout.smear) = cells::between(&layout, runs, snap);
        layout.cells = outlines.into_iter().filter_map(|outline| layout.classify(outline, snap[1])).collect();
        traces.touches.into_iter().for_each(|(cutter, point)| layout.keep_touch(cutter, point));
        layout
    }

    /// Whether a plane reaches the face at a smaller sine than this, which must be small, without being parallel to it.
    pub fn has_grazing_plane(&self, sine: f64) -> bool {
        let normal = |locus: &Locus| locus.to_world.column(2).into_owned();
        let lean = |sheet: usize| normal(&self.patch.scene.sheets[sheet].locus).cross(&normal(self.patch.locus)).norm();
        self.steep.iter().any(|&(sheet, _)| (1e3 * f64::EPSILON..sine).contains(&lean(sheet)))
    }

    /// Whether an arc's cutter is tangent to the face along it.
    pub(super) fn is_touch(&self, arc: usize) -> bool {
        self.arcs[arc].is_touch
            || matches!(self.cutters[self.arcs[arc].cutter].kind, Kind::Sheet { is_touch: true, .. })
    }

    /// Records the pieces of an arc that are edges, and the runs of them that bound cells.
    fn keep_edges(&mut self, index: usize, found: &Crossings, snap: f64, runs: &mut Vec<Run>) {
        let (arc, crossings) = (self.arcs[index], &found.zeros);
        let is_folded = arc.is_folded();
        let is_at = |zero: &Zero, end: f64| {
            let is_fold = is_folded && (end == 0.0 || end == 1.0);
            let gap = (zero.at - end).abs();
            let is_unresolved = || gap * gap <= AT_FOLD && (arc.u(zero.at) - arc.u(end)).abs() <= snap / 16.0;
            if is_fold { gap <= AT_FOLD || is_unresolved() } else { gap <= 64.0 * f64::EPSILON }
        };
        let end = |at: f64| {
            let absorbed = crossings.iter().filter(|zero| is_at(zero, at));
            let spread = absorbed.clone().map(|zero| (zero.at - at).abs()).fold(0.0, f64::max);
            let spread = if spread > 0.0 && is_folded && self.is_sharp_corner(&arc, at) { 0.0 } else { spread };
            (Zero::simple(at, spread), absorbed.clone().any(|zero| zero.kind != zeros::Kind::Vague))
        };
        let inner =
            crossings.iter().filter(|zero| !arc.range.iter().any(|&end| is_at(zero, end))).map(|zero| (*zero, true));
        let [mut start, last] = arc.range.map(end);
        for stop in inner.chain([last]) {
            let (from, to) = (start.0, stop.0);
            let point = arc.point(self.patch.chart, &self.cutters, from.at + OFF_CENTRE * (to.at - from.at));
            if let Some((formula, sine)) = self.formula_on(found.formula(self.patch), &self.cutters[arc.cutter], &point)
            {
                // A crossing that is not sharp is passed by its spread, so that the next arc is sure to take over in time.
                let reach = |zero: Zero, sign: f64| {
                    let (sharp, safe) =
                        (arc.u(zero.at), arc.u((zero.at + sign * zero.spread).clamp(arc.range[0], arc.range[1])));
                    if (safe - sharp).abs() > snap { safe } else { sharp }
                };
                let is_pinched = to.kind != zeros::Kind::Simple;
                runs.push(Run { arc: index, u: [reach(from, -1.0), reach(to, 1.0)], is_pinched });
                match self.edges.last_mut() {
                    Some(last) if last.arc == index && last.range[1] == from.at && last.formula == formula => {
                        (last.range[1], last.is_corner[1], last.blur[1]) = (to.at, stop.1, to.error());
                    }
                    _ => self.edges.push(Edge {
                        arc: index,
                        range: [from.at, to.at],
                        is_corner: [start.1, stop.1],
                        blur: [from.error(), to.error()],
                        sine,
                        formula,
                    }),
                }
            }
            // A line of contact may graze the solid at a point and be hidden on both sides of it.
            if self.is_touch(index) && stop.1 {
                self.keep_touch(arc.cutter, arc.point(self.patch.chart, &self.cutters, to.at));
            }
            start = stop;
        }
    }

    /// Whether all the cutters near the end of an arc pass right through it, wherever rounding has put their crossings.
    fn is_sharp_corner(&self, arc: &Arc, end: f64) -> bool {
        let inwards = end + 2.0 * AT_FOLD * if end == arc.range[0] { 1.0 } else { -1.0 };
        let [point, beside] = [end, inwards].map(|t| arc.point(self.patch.chart, &self.cutters, t));
        let reach = (beside - point).norm();
        let is_clear = |other: &Cutter<'_>| !(other.noise..=reach).contains(&other.value(&point).abs());
        self.cutters.iter().filter(|other| other.bounds.padded(reach).contains(&point)).all(is_clear)
    }

    fn keep_touch(&mut self, cutter: usize, point: Vec3) {
        let (cutter, sheets) = (&self.cutters[cutter], &self.patch.scene.sheets);
        // Arcs also meet at the apex of a cone, where nothing is tangent.
        let is_tangent = |&sheet: &usize| {
            let loci = [self.patch.locus, &sheets[sheet].locus];
            let is_apex = |locus: &&Locus| locus.is_apex(&point, MIRROR_IMAGE * self.patch.scene.size);
            loci[0].normal(&point).cross(&loci[1].normal(&point)).norm() < STEEP
                && !loci.iter().any(|locus| matches!(locus.form, Form::Cone { .. }) && is_apex(locus))
        };
        // One point of contact may end several arcs, or lie between two ranges that were traced apart.
        let is_new = |&sheet: &usize| {
            let is_same = |known: &Touch| (known.point - point).amax() <= MIRROR_IMAGE * self.patch.scene.size;
            !self.touches.iter().any(|known| known.sheet == sheet && is_same(known))
        };
        if let Some(sheet) = cutter.sheet().filter(is_tangent).filter(is_new) {
            self.touches.extend(self.formula_on(&self.patch.formula, cutter, &point).map(|(formula, _)| Touch {
                sheet,
                point,
                formula,
            }));
        }
    }

    /// The local formula at a point where a cutter vanishes, if both the face and the cutter matter there, and the sine
    /// of the angle between them.
    fn formula_on(&self, pruned: &Formula, cutter: &Cutter<'_>, point: &Vec3) -> Option<(Formula, f64)> {
        let scene = self.patch.scene;
        let is_beyond = self.patch.chart.is_flat() && cutter.degree() == 1 && !cutter.bounds.contains(point);
        if cutter.sheet().is_some()
            && (is_beyond || cutter.value(point).abs() > MIRROR_IMAGE * scene.size || cutter.is_twin_at(point))
        {
            return None;
        }
        let normal = self.patch.locus.normal(point);
        let sine = cutter.sheet().map_or(1.0, |sheet| normal.cross(&scene.sheets[sheet].locus.normal(point)).norm());
        let formula = self.localized(pruned, point, cutter.sheet().map(|sheet| (sheet, sine)), true);
        let has = |wanted: &dyn Fn(usize) -> bool| formula.literals(scene).any(wanted);
        let matters = match &cutter.kind {
            Kind::Sheet { index, .. } => [Some(*index), self.patch.sheet]
                .into_iter()
                .flatten()
                .all(|sheet| has(&|l| scene.literals[l].sheet == sheet)),
            Kind::Tie { contenders, .. } => {
                contenders.iter().all(|contender| has(&|literal| literal == contender.literal))
            }
        };
        matters.then_some((formula, sine))
    }

    /// The local formula, in which the face's own sheet and `also`, at a sine to it, pass through the point, and so do any others that
    /// are near enough if `is_lenient`.
    fn localized(&self, pruned: &Formula, point: &Vec3, also: Option<(usize, f64)>, is_lenient: bool) -> Formula {
        let (patch, mut formula) = (self.patch, Formula::default());
        let slack = patch.slack();
        // The curve in which two surfaces meet is as uncertain as they are nearly parallel.
        let (also, sine) = (also.map(|own| own.0), also.map_or(1.0, |own| own.1));
        let drift = if sine >= TANGENT { 2.0 * slack * (1.0 / sine - 1.0) } else { 0.0 };
        let is_inside = |sheet: usize| {
            if Some(sheet) == patch.sheet || Some(sheet) == also {
                return None;
            }
            let (own, stand_in) = (&patch.scene.sheets[sheet], self.steep.iter().find(|(index, _)| *index == sheet));
            let value = own.locus.value(point);
            let side = stand_in.map_or(value, |&(_, cutter)| self.cutters[cutter].value(point));
            (!is_lenient || value.abs() > 2.0 * own.slack.max(slack) + drift).then_some(side > 0.0)
        };
        if patch.bounds.contains(point) {
            formula.localize(patch.scene, pruned, (point, drift), is_inside);
        }
        formula
    }

    /// Takes a side of each surface in a local formula that is only very near a point of the face, and curves away from it.
    fn beside_contacts(&self, formula: &Formula, point: &Vec3) -> Formula {
        let scene = self.patch.scene;
        formula.settled(&|literal| {
            let literal = Some(&scene.literals[literal]).filter(|literal| Some(literal.sheet) != self.patch.sheet)?;
            Some(self.is_beside(&scene.sheets[literal.sheet].locus, point)? != literal.is_flipped)
        })
    }

    /// Whether a point of the face is inside a surface that touches it close by, where rounding would decide the sign of its
    /// equation. That follows from how the two bend apart, in the direction in which their normals have parted.
    fn is_beside(&self, other: &Locus, point: &Vec3) -> Option<bool> {
        let (normal, theirs) = (self.patch.locus.normal(point), other.normal(point));
        let lean = theirs - normal * normal.dot(&theirs);
        let gap = other.bending(point) - self.patch.locus.bending(point) * normal.dot(&theirs);
        let (away, along) = (lean.normalize(), normal.cross(&lean).normalize());
        let [a, b, c] = [(away, away), (away, along), (along, along)].map(|(s, t)| s.dot(&(gap * t)));
        let is_line = (a * c - b * b).abs() <= TANGENT * (a * a + b * b + c * c);
        let value = -0.5 * lean.norm_squared() / if is_line { a } else { a - b * b / c };
        (value != 0.0 && value.abs() <= 4.0 * self.patch.slack()).then_some(value > 0.0)
    }

    fn classify(&self, outline: Outline, thinnest: f64) -> Option<Cell> {
        let scene = self.patch.scene;
        for (attempt, [s, t]) in PROBES.into_iter().enumerate() {
            let u = outline.u[0] + s * (outline.u[1] - outline.u[0]);
            let curve = self.patch.chart.curve(u);
            let [low, high] = self.heights(&outline, u, &curve);
            let sample = curve.at(low + t * (high - low));
            let is_last = attempt + 1 == PROBES.len();
            let is_own = |formula: &Formula| {
                formula.literals(scene).all(|literal| Some(scene.literals[literal].sheet) == self.patch.sheet)
            };
            let mut formula = self.localized(&self.patch.formula, &sample, None, true);
            if is_last && !is_own(&formula) {
                formula = Some(self.beside_contacts(&formula, &sample))
                    .filter(is_own)
                    .unwrap_or_else(|| self.localized(&self.patch.formula, &sample, None, false));
            }
            if high - low > 0.25 * thinnest && is_own(&formula) {
                let is_kept =
                    self.patch.sheet.map_or(!formula.is_false(), |_| formula.literals(scene).next().is_some());
                return is_kept.then_some(Cell { outline, formula, sample });
            }
        }
        None
    }
}
