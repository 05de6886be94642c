//! What the edges of a face add to the derivatives of a surface integral.
//!
//! Where face `k` ends against surface `j`, it gains the strip `(v_j - c v_k) / s` per unit of length, with `c` and `s`
//! the cosine and sine between them. Where more surfaces meet, [`Section`] says which such strips count.

use shapegrad_primitives::{ASKEW, Pack, Vec3};
use smallvec::{SmallVec, smallvec};

use super::density::Density;
use super::doubts::Delicacy;
use super::pass::{CELL_BUDGET, Pass, Task, term};
use super::shallows::NEAR_MISS;
use super::sums::{Cause, Sum, Trouble};
use crate::boundary::{Demand, Edge, Layout, Node, Nodes, OFF_CENTRE, Section, Step, Strip, Touch};
use crate::solid::{Motion, Motions, SAME_SPEED, Side};

/// Shares of an edge at which its strips are compared. What changes closer to an end is below 1e-10.
const LOOKOUTS: [f64; 9] = [1e-5, 0.061, 0.193, 0.347, OFF_CENTRE, 0.641, 0.797, 0.933, 1.0 - 1e-5];
/// Halvings that locate a change of strips. Where one face hands a whole strip to another, every digit counts.
const HALVINGS: usize = 44;
/// Faces that are tangent along less than this share of an edge only touch at a point of it.
const BRIEF: f64 = 10.0 * LOOKOUTS[0];
/// An edge shorter than this share of the solid's size is left by rounding at a tangency, and is no evidence of one.
pub(super) const STUB: f64 = 1e-6;
/// On an edge shorter than this many times the slack, the surfaces at its ends seem to run along it.
pub(super) const SPECK: f64 = 100.0;
/// An integral along an edge that refinement leaves with this error, relative to speed times the solid's size, diverges. Those that converge reach 1e-10.
const DIVERGENT: f64 = 1e-6;

/// The relative error that a strip has from where its edge was found, which a shallow crossing magnifies.
const PLACEMENT: f64 = 1e-13;

/// The end of a straight edge that is uncertain by more than this share of it is worth a look at the strips there.
const TELLING: f64 = 1e-11;

type Strips = SmallVec<[Strip; 2]>;

/// An edge of a face, with what is needed to look across it.
pub(super) struct Rim<'a> {
    pub layout: &'a Layout<'a>,
    pub edge: &'a Edge,
    pub sheet: usize,
    pub length: f64,
    /// The sheet that crosses the face there, unless all that meet it are tangent.
    pub crossing: Option<usize>,
    /// The length by which its ends miss those of other edges.
    loose: f64,
    motions: &'a Motions,
    steps: SmallVec<[Step; 16]>,
}

impl<'a> Rim<'a> {
    fn section(&self, t: f64) -> Section<'a> {
        let point = self.layout.edge_point(self.edge, t);
        self.section_through(&point, &self.layout.across(self.edge, t, &point, self.crossing))
    }

    pub fn section_through(&self, point: &Vec3, across: &Vec3) -> Section<'a> {
        let sheets = (self.sheet, self.layout.touching(self.edge));
        Section::new(self.layout.patch.scene, self.motions, sheets, &self.edge.formula, point, across)
    }
}

impl<D: Density<V>, const V: usize> Pass<'_, D, V> {
    fn note_tangency(&self, task: &mut Task, section: &Section<'_>, step: Step) {
        let mut literals = section.members.iter().map(|member| member.literal);
        if let Some(literal) =
            literals.find(|&literal| self.motions.of(literal).mode_index(step.parameter, step.side).is_some())
        {
            task.sums.note(Trouble { step, cause: Cause::Tangency, primitive: self.scene.literals[literal].primitive });
        }
    }

    pub(super) fn add_edges(&self, task: &mut Task, layout: &Layout<'_>, sheet: usize) {
        let loose_ends = layout.loose_ends();
        for (index, edge) in layout.edges.iter().enumerate() {
            let loose = loose_ends.iter().filter(|own| own.0 == index).fold(0.0, |sum, own| sum + own.1);
            self.add_edge(task, layout, sheet, edge, loose);
        }
        layout.touches.iter().for_each(|touch| self.add_touch(task, sheet, touch));
        task.sums.flag(Delicacy::NearMiss.when(layout.has_grazing_plane(NEAR_MISS)));
    }

    fn add_edge(&self, task: &mut Task, layout: &Layout<'_>, sheet: usize, edge: &Edge, loose: f64) {
        let steps = Step::all(self.motions, edge.formula.literals(self.scene));
        if steps.is_empty() {
            return;
        }
        let Some((owner, crosses)) = layout.owner(edge).filter(|(owner, _)| layout.edge_sheet(edge) == Some(*owner))
        else {
            return;
        };
        let length = layout.rough_length(edge, edge.range);
        let rim = Rim {
            layout,
            edge,
            sheet,
            length,
            crossing: crosses.then_some(owner),
            loose,
            motions: self.motions,
            steps,
        };
        task.sums.flag(rim.delicacy());
        if self.scene.dimension == 3
            && length < if crosses { SPECK * layout.patch.slack() } else { STUB * self.scene.size }
        {
            // Along a line of contact a face gains no strip, however long that is.
            if layout.touching(edge) != Some(owner) && !layout.is_within_contact(edge) {
                self.leave_out(task, &rim, 4.0);
            }
            return;
        }
        let (section, miss) = (rim.section(edge.at(OFF_CENTRE)), rim.greatest_miss());
        task.sums.has_near_corner |= miss * edge.sine > 0.5;
        if rim.is_in_doubt(miss) {
            return rim.steps.iter().for_each(|&step| self.note_tangency(task, &section, step));
        }
        if section.fold() > 0.0 {
            // Planes that pass for flush get no strips, but their fold gains its angle times its speed.
            self.leave_out(task, &rim, section.fold());
        }
        if section.members.len() == 2 && crosses || !self.may_reorder(&rim, &section) {
            return self.add_strips(task, &rim, edge.range, section);
        }
        let changes = self.changes(&rim, &section);
        for range in changes.windows(2).map(|pair| [pair[0], pair[1]]) {
            let section = rim.section(range[0] + OFF_CENTRE * (range[1] - range[0]));
            // Where a surface is tangent along only a part of the edge, rounding decides how long that is.
            task.sums.flag(Delicacy::NearMiss.when(changes.len() > 2 && section.has_tangent()));
            self.add_strips(task, &rim, range, section);
        }
    }

    /// The ends of an edge, and between them the places where the strips of some step change.
    fn changes(&self, rim: &Rim<'_>, section: &Section<'_>) -> SmallVec<[f64; 4]> {
        let [first, last] = rim.edge.range;
        let at = |share: f64| rim.edge.at(share);
        let is_even = |step: &Step| {
            let varies = |motion: &Motion| {
                motion.mode_index(step.parameter, step.side).is_some_and(|mode| motion.modes[mode].varies)
            };
            !self.motions.has_heading && !section.members.iter().any(|member| varies(self.motions.of(member.literal)))
        };
        let watched: SmallVec<[Step; 16]> =
            rim.steps.iter().copied().filter(|step| !(rim.layout.is_line(rim.edge) && is_even(step))).collect();
        let strips = |t: f64| {
            let section = rim.section(t);
            watched.iter().map(|&step| section.strips(step)).collect::<Vec<_>>()
        };
        let (mut changes, mut known): (SmallVec<[f64; 4]>, _) = (smallvec![first], strips(at(LOOKOUTS[0])));
        for pair in LOOKOUTS.windows(2) {
            let (mut low, next) = (at(pair[0]), strips(at(pair[1])));
            // Several steps may change their order between two lookouts, each at its own place.
            for _ in 0..2 * rim.steps.len() + 2 {
                if known == next {
                    break;
                }
                let mut high = at(pair[1]);
                for _ in 0..HALVINGS {
                    let middle = 0.5 * (low + high);
                    *if strips(middle) == known { &mut low } else { &mut high } = middle;
                }
                let since = changes.len().checked_sub(1).filter(|&before| before > 0);
                // On both sides of a contact at which two faces cross, the faces pass for tangent equally far.
                match since.filter(|&before| {
                    high - changes[before] < BRIEF * (last - first)
                        && rim.section(0.5 * (changes[before] + high)).has_tangent()
                }) {
                    Some(before) => changes[before] = 0.5 * (changes[before] + high),
                    None => changes.push(high),
                }
                (low, known) = (high, strips(high));
            }
            known = next;
        }
        changes.push(last);
        changes
    }

    /// Counts in the error strips that are not found, and are at most `width` times as wide as the surfaces are fast.
    fn leave_out(&self, task: &mut Task, rim: &Rim<'_>, width: f64) {
        let unit =
            self.density.units(&mut task.probe, std::iter::once(rim.layout.edge_point(rim.edge, rim.edge.range[0]))).1;
        let length = rim.length / self.scene.thickness();
        for &step in &rim.steps {
            let speeds = rim
                .edge
                .formula
                .literals(self.scene)
                .map(|literal| self.motions.of(literal).speed(step.parameter, step.side));
            task.sums
                .add_surface_rate(step, Sum { error: width * length * unit * speeds.sum::<f64>(), ..Sum::default() });
        }
    }

    /// Whether the order of the surfaces after a step can differ from place to place along an edge.
    fn may_reorder(&self, rim: &Rim<'_>, section: &Section<'_>) -> bool {
        let varies = |literal: usize| self.motions.of(literal).modes.iter().any(|mode| mode.varies);
        let (cuts, layers): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) =
            section.members.iter().partition(|member| member.is_cut());
        let is_curved = !rim.layout.is_line(rim.edge);
        self.scene.dimension == 3
            && ((cuts.len() > 1 && (is_curved || section.members.iter().any(|member| varies(member.literal))))
                || (layers.len() > 1 && layers.iter().any(|member| varies(member.literal)))
                || (section.has_tangent() && is_curved))
    }

    /// Integrates over a part of an edge on which the strips are those of `section`.
    fn add_strips(&self, task: &mut Task, rim: &Rim<'_>, range: [f64; 2], section: Section<'_>) {
        // Each function of the tally, and the steps that it stands for: usually both sides of one parameter.
        let mut gains = SmallVec::<[(Step, Strips, bool); 8]>::new();
        // Where just two surfaces cross, no step can change their order.
        let always = rim.steps.first().filter(|_| section.is_plain()).map(|&step| section.strips(step));
        for &step in &rim.steps {
            let Some(strips) = always.clone().unwrap_or_else(|| section.strips(step)) else {
                let whole = (range[1] - range[0]) / (rim.edge.range[1] - rim.edge.range[0]);
                if rim.layout.rough_length(rim.edge, range) > STUB * self.scene.size && whole > BRIEF {
                    self.note_tangency(task, &section, step);
                }
                continue;
            };
            match gains.last_mut() {
                Some((left, same, is_both))
                    if left.parameter == step.parameter && *same == strips && section.is_smooth(step.parameter) =>
                {
                    *is_both = true
                }
                _ if strips.is_empty() => {}
                _ => gains.push((step, strips, false)),
            }
        }
        let Some(crossing) = rim.crossing.filter(|_| !gains.is_empty()) else { return };

        let Task { probe, tallies, units, budget, .. } = task;
        let middle = rim.layout.edge_point(rim.edge, range[0] + OFF_CENTRE * (range[1] - range[0]));
        let unit = self.density.units(probe, std::iter::once(middle)).1;
        units.clear();
        units.push(1.0);
        let moving = |(step, strips, _): &(Step, Strips, bool)| {
            strips.iter().map(|&strip| section.moving(strip, *step)).collect()
        };
        let moving: SmallVec<[SmallVec<[_; 2]>; 4]> = gains.iter().map(moving).collect();
        units.extend(moving.iter().map(|strips| unit * strips.iter().map(|strip| section.size(strip)).sum::<f64>()));
        budget.set(CELL_BUDGET);
        let blur = 8.0 * f64::EPSILON * if self.scene.dimension == 2 { 1.0 } else { self.scene.size };
        let demand = Demand {
            tolerance: self.tolerance,
            units,
            floor: 8.0 * blur,
            budget,
            is_wary: self.density.degree().is_none(),
            switches: None,
        };
        let degree = self
            .density
            .degree()
            .filter(|_| section.members.iter().all(|member| !self.motions.of(member.literal).is_rough));
        let is_plain =
            rim.layout.is_line(rim.edge) || section.members.iter().filter(|member| member.is_cut()).count() == 1;
        let degree = degree.filter(|_| is_plain);
        let terms = section.widenings(moving.iter().map(|strips| &strips[..]));
        let mut add = |nodes: &[Nodes], sums: &mut [Pack]| {
            for nodes in nodes {
                sums[0].iter_mut().zip(nodes.weights).for_each(|(sum, weight)| *sum += weight);
                section.widen(
                    self.scene,
                    (nodes, crossing),
                    &terms,
                    &self.density.weighed(probe, nodes),
                    &mut sums[1..],
                );
            }
        };
        let is_exact =
            rim.layout.integrate_edge((rim.edge, range), crossing, degree, demand, &mut tallies.outer, &mut add);
        task.sums.flag(Delicacy::Curved.when(!is_exact));

        // An end that is misplaced adds or loses what the strips gain there.
        let loose = rim.loose + if rim.circles_an_apex(crossing, &middle) { rim.length } else { 0.0 };
        let mut cut_off: SmallVec<[f64; 4]> = task.units[1..].iter().map(|most| loose * most).collect();
        for (end, share) in rim.edge.range.into_iter().zip(rim.edge.blur) {
            let length = 4.0 * share / (rim.edge.range[1] - rim.edge.range[0]) * rim.length / self.scene.thickness();
            let is_telling = length > TELLING * rim.length && rim.layout.is_line(rim.edge);
            let there = is_telling.then(|| rim.section(end));
            for ((error, strips), &most) in cut_off.iter_mut().zip(&moving).zip(&task.units[1..]) {
                let gain =
                    |there: &Section<'_>| unit * strips.iter().map(|strip| there.width(strip).abs()).sum::<f64>();
                *error += length * there.as_ref().map_or(most, |there| gain(there).min(most));
            }
        }
        let misplaced = rim.misplacement((&section, crossing), &middle, moving.iter().map(|strips| &strips[..]));
        let reach = self.scene.size / self.scene.thickness();
        let natural = |step: Step| {
            let speeds =
                section.members.iter().map(|member| self.motions.of(member.literal).speed(step.parameter, step.side));
            unit * speeds.sum::<f64>() * reach
        };
        for (index, (step, _, is_both)) in (1..).zip(&gains) {
            let gain = term(&task.tallies.outer, &task.units, index, blur);
            let placement = PLACEMENT * gain.scale + misplaced[index - 1] * unit * task.tallies.outer.sizes[0];
            let gain = Sum { error: gain.error + cut_off[index - 1] + placement, ..gain };
            task.sums.flag(Delicacy::NearMiss.when(gain.error > 2.0 * self.tolerance * natural(*step).max(gain.scale)));
            // A stub that gains as much as a long edge is a piece of a contact that rounding has tilted.
            let (error, is_stub) =
                (task.tallies.outer.errors[index], task.tallies.outer.sizes[0] < 100.0 * STUB * reach);
            let diverges = (error > 0.0 && error > DIVERGENT.max(100.0 * self.tolerance) * natural(*step))
                || (is_stub && gain.value.abs() > 1e-2 * natural(*step));
            for step in [*step].into_iter().chain(is_both.then_some(Step { side: Side::Right, ..*step })) {
                match diverges {
                    true => self.note_tangency(task, &section, step),
                    false => task.sums.add_surface_rate(step, gain),
                }
            }
        }
    }

    fn add_touch(&self, task: &mut Task, sheet: usize, touch: &Touch) {
        let normal = self.scene.sheets[sheet].locus.normal(&touch.point);
        let across = normal.cross(&ASKEW).normalize();
        let section =
            Section::new(self.scene, self.motions, (sheet, Some(touch.sheet)), &touch.formula, &touch.point, &across);
        let mut direct = vec![0.0; 2 * self.density.parameters().len()];
        let literals = || section.members.iter().map(|member| member.literal);
        let faces = || literals().map(|literal| &self.scene.literals[literal]).filter(|literal| literal.is_face);
        // The local formula of a polyhedron holds on its faces and its edges, but not at its corners.
        let is_corner =
            self.scene.skins.iter().any(|skin| faces().filter(|face| face.primitive == skin.primitive).count() > 2);
        let touching: SmallVec<[usize; 4]> =
            literals().filter(|&literal| [sheet, touch.sheet].contains(&self.scene.literals[literal].sheet)).collect();
        for step in Step::all(self.motions, touch.formula.literals(self.scene)) {
            let least = SAME_SPEED * self.motions.top_speed(step.parameter);
            let is_known = !is_corner || self.parting_speed(&touching, sheet, step, &touch.point) <= least;
            let Some(area) = section.pressed_area(self.scene, &touch.point, step).filter(|_| is_known) else {
                self.note_tangency(task, &section, step);
                continue;
            };
            task.sums.flag(Delicacy::NearMiss.when(area != 0.0));
            let value = area
                * self
                    .density
                    .sample(&mut task.probe, &Node { point: touch.point, normal, weight: 0.0 }, 0.0, &mut direct)
                    .surface;
            task.sums
                .contacts
                .extend((value != 0.0).then_some((step, if sheet < touch.sheet { value } else { -value })));
            task.sums.add_surface_rate(step, Sum { value, error: 1e-12 * value.abs(), scale: value.abs() });
        }
    }
}
