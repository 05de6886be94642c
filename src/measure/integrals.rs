//! Runs passes until their tolerance is met, checks them, and turns their totals into estimates.

use std::sync::Arc;

use shapegrad_primitives::Vec3;

use super::density::{Density, Function, Moments, Probe};
use super::doubts::Delicacy;
use super::pass::Pass;
use super::sums::{Cause, Sum, Sums};
use super::{Derivative, Estimate, Integrand, MeasureError, Options, Undefined, slices};
use crate::design::{Part, position};
use crate::solid::{Motions, Side};

/// Words of the warning about a formula that could not be resolved.
pub(super) const SINGULAR: &str = "vanishes on its surface";
/// The warning about faces at the very distance at which they begin to count as meeting.
const BARELY_MERGED: &str = "faces that miss one another by only about 1e-13 of the part's size are taken to meet; \
                             surface measures and their derivatives would differ if they did not";
/// Cells are first asked for this share of the tolerance, since their errors add up and their fluxes partly cancel. Only
/// thin or sparse solids then need the second pass.
const SHARES: [f64; 2] = [2e-2, 1e-5];
/// Below this, a rule's own rounding would make it refine for ever.
const FINEST: f64 = 2.0 * f64::EPSILON;
/// A boundary that is open by this many times the error of its area has lost a piece.
const TORN: f64 = 1e4;
/// What is asked of an integrand with creases that could not meet the tolerance.
const ROUGH: f64 = 1e-6;
/// One-sided derivatives closer than this share of their natural size differ only by slivers of rounding.
const SAME_SLOPE: f64 = 1e-11;

/// No [delicate](Delicacy) derivative claims a smaller relative error than this, or than a tenth of the tolerance. It is a round
/// number that covers the small losses seen in random trees.
const LEAST_ERROR: f64 = 1e-10;

/// As many parameters as one line of a warning holds.
pub(crate) const NAMES_SHOWN: usize = 8;

/// A part, with the parameters that derivatives are taken by.
pub(super) struct Integrator<'a> {
    pub part: &'a Part,
    pub names: Arc<[String]>,
    pub motions: Motions,
    pub heading: Option<Vec<f64>>,
    pub ranks: Vec<Option<usize>>,
    pub tolerance: f64,
    pub is_moving_only: bool,
}

/// The integrals of 1 and perhaps of the monomials up to degree 2, about the scene's origin; and the boundary's measure.
pub(super) struct Basics {
    pub moments: Vec<Estimate>,
    pub surface: Estimate,
}

impl<'a> Integrator<'a> {
    pub fn new(part: &'a Part, options: &Options) -> Result<Self, MeasureError> {
        let all = || part.parameters.iter().map(|parameter| parameter.name.clone()).collect();
        let names: Arc<[String]> = options.with_respect_to.as_deref().map_or_else(all, Arc::from);
        let mut ranks: Vec<Option<usize>> =
            (0..part.parameters.len()).map(|i| options.with_respect_to.is_none().then_some(i)).collect();
        let mut next = 0;
        for (rank, name) in options.with_respect_to.iter().flatten().enumerate() {
            // A long list is in the design's own order.
            let onwards = position(&part.parameters[next..], name).map(|skipped| next + skipped);
            next = onwards.or_else(|_| position(&part.parameters, name))?;
            if ranks[next].replace(rank).is_some() {
                return Err(MeasureError::Request(format!("derivatives by `{name}` are asked for twice")));
            }
        }
        options.check(names.len())?;
        let heading = options.heading.as_deref().map(generic);
        let motions = Motions::new(&part.scene, &part.tape, &ranks, heading.as_deref());
        Ok(Self { part, names, motions, heading, ranks, tolerance: options.tolerance, is_moving_only: false })
    }

    fn pass<D: Density<V>, const V: usize>(&self, density: &D, tolerance: f64) -> (Sums, Probe) {
        let (scene, parameters, is_moving_only) = (&self.part.scene, self.names.len(), self.is_moving_only);
        let (mut sums, probe) = Pass {
            scene,
            motions: &self.motions,
            density,
            parameters,
            tolerance,
            is_moving_only,
            memory: self.part.memory(),
        }
        .run();
        if !is_moving_only {
            self.check_closure(&mut sums);
            sums.check_contacts();
        }
        (sums, probe)
    }

    /// Repeats an attempt more closely if it falls short. Its flag tells it that this is the second.
    fn refined<T>(&self, attempt: impl Fn(f64, bool) -> (T, bool)) -> T {
        let [first, second] = SHARES.map(|share| (share * self.tolerance).max(FINEST));
        let (result, is_done) = attempt(first, false);
        if is_done { result } else { attempt(second, true).0 }
    }

    /// A boundary that does not close has lost or doubled a piece, of at least the area that is missing.
    fn check_closure(&self, sums: &mut Sums) {
        let (scene, [normals, volumes]) = (&self.part.scene, sums.closure);
        let volumes = &volumes.as_slice()[..scene.dimension];
        let mismatch = volumes.iter().fold(0.0, |most: f64, volume| most.max((volume - volumes[0]).abs()));
        let unresolved = sums.lost[0] * scene.reach().norm();
        let lost_volume = 2.0 * (normals.abs().dot(&scene.reach()) + mismatch) + sums.squeezed + unresolved;
        let lost_area = 2.0 * (normals.norm() + mismatch / scene.size.max(f64::MIN_POSITIVE)) + sums.lost[0];
        let (surface, area) = (sums.values.len() - 1, sums.area.value.max(f64::MIN_POSITIVE));
        for column in 0..=surface {
            sums.values[column].error +=
                sums.units[column] / area * if column == surface { lost_area } else { lost_volume };
        }
        // A piece that is really lost, and not just rounding, is a sliver at a contact, as long as the cube root of its area.
        let (size, is_torn) = (scene.size, scene.dimension == 3 && lost_area > TORN * (sums.area.error + sums.lost[0]));
        let lost_edge = if is_torn { (lost_area * size).cbrt() } else { lost_area / size } + sums.lost[1];
        for parameter in 0..self.names.len() {
            // An implicit surface has no greatest speed, and its mean one stands in.
            let scales = (0..=surface).map(|column| sums.rate(parameter, column)[1].scale / sums.units[column]);
            let mean = scales.take(usize::from(!scene.implicits.is_empty())).fold(0.0, f64::max);
            let speed = self.motions.top_speed(parameter).max(mean);
            for column in 0..=surface {
                let lost = sums.units[column] / area * speed * if column == surface { lost_edge } else { lost_area };
                sums.rates_mut(parameter)[column].iter_mut().for_each(|side| side.error += lost);
            }
        }
    }

    pub fn basics(&self, has_moments: bool, has_surface: bool) -> Basics {
        let (scene, (mut basics, is_near_miss)) = (&self.part.scene, self.first_opinion(has_moments, has_surface));
        if is_near_miss && has_surface && !self.is_moving_only && scene.implicits.is_empty() {
            self.take_second_opinion(&mut basics);
        }
        let columns = basics.moments.iter_mut().enumerate().chain([(10, &mut basics.surface)]);
        self.part.leeway().widen(&Moments::<10>::new(scene, true, false), (scene, &self.motions), columns);
        basics
    }

    /// The basics as built, and whether faces [nearly miss](Delicacy::NearMiss).
    pub fn first_opinion(&self, has_moments: bool, has_surface: bool) -> (Basics, bool) {
        let scene = &self.part.scene;
        self.refined(|tolerance, is_second| {
            let mut sums = match has_moments {
                true => self.pass(&Moments::<10>::new(scene, has_surface, is_second), tolerance).0,
                false => self.pass(&Moments::<1>::new(scene, has_surface, is_second), tolerance).0,
            };
            let surface = sums.values.len() - 1;
            let volume = sums.values[0].value.abs();
            let gyration = sums
                .values
                .get(4..7)
                .map_or(0.0, |squares| squares.iter().map(|sum| sum.value.abs()).sum::<f64>() / volume)
                .sqrt();
            for (column, sum) in sums.values[..surface].iter_mut().enumerate() {
                sum.scale = volume * gyration.powi([0, 1, 2][usize::from(column > 0) + usize::from(column > 3)]);
            }
            let moments: Vec<Estimate> = (0..surface).map(|column| self.estimate(&sums, column)).collect();
            let surface = self.estimate(&sums, surface);
            let is_near_miss = sums.delicacy == Delicacy::NearMiss;
            // At a near miss it is rounding that limits a derivative of area, and a closer pass would only chase that.
            let is_limited = is_near_miss && surface.error <= self.tolerance * surface.value;
            let is_done = moments.iter().all(|moment| moment.within_tolerance)
                && (!has_surface || surface.within_tolerance || is_limited);
            (
                (Basics { moments, surface }, is_near_miss),
                is_done || (has_surface && sums.frail > self.tolerance * sums.area.value),
            )
        })
    }

    /// The integral of a user's function over the surface, or else over the solid, whose volume is given.
    pub fn integral(
        &self,
        integrand: &Integrand,
        volume: Option<&Estimate>,
    ) -> Result<Result<Estimate, Undefined>, MeasureError> {
        let (scene, column) = (&self.part.scene, usize::from(volume.is_none()));
        let function = Function::new(
            integrand,
            volume.is_none(),
            scene,
            (&self.part.parameters, &self.ranks),
            self.heading.as_deref(),
        )?;
        let attempt = |tolerance: f64| {
            let (mut sums, probe) = self.pass(&function, tolerance);
            match volume.map(|volume| Sum { value: volume.value, error: volume.error, scale: 0.0 }) {
                _ if self.is_moving_only => {}
                Some(volume) if function.degree().is_none() => {
                    slices::add_interior(&mut sums, scene, (&function, &probe), volume, tolerance)
                }
                Some(volume) => {
                    sums.values[0].scale = volume.value * sums.units[0] / sums.area.value.max(f64::MIN_POSITIVE)
                }
                None => {}
            }
            let mut estimate = self.estimate(&sums, column);
            if probe.jumps_in_space {
                self.note_jump_in_space(&mut estimate, &probe.deciding);
            }
            estimate
        };
        let mut estimate = match function.degree() {
            Some(_) => self.refined(|tolerance, _| {
                let estimate = attempt(tolerance);
                let is_done = estimate.within_tolerance;
                (estimate, is_done)
            }),
            // A rough function uses up the budget on a small part of the solid, and does better when asked for less.
            None => match attempt((SHARES[0] * self.tolerance).max(FINEST)) {
                close if close.error > ROUGH * close.value.abs() && !close.within_tolerance => {
                    std::cmp::min_by(close, attempt(ROUGH), |a, b| a.error.total_cmp(&b.error))
                }
                close => close,
            },
        };
        self.part.leeway().widen(&function, (scene, &self.motions), [(column, &mut estimate)]);
        let is_finite = estimate.value.is_finite() && estimate.error.is_finite();
        Ok(if is_finite {
            Ok(estimate)
        } else {
            Err(Undefined::new(
                "the integrand is not a finite number everywhere in the solid, or uses a parameter that it did not name",
            ))
        })
    }

    fn note_jump_in_space(&self, estimate: &mut Estimate, deciding: &[usize]) {
        estimate.warnings.push("the integrand rounds or compares a coordinate, so it may jump, and its error estimate may miss a small region".into());
        for &parameter in deciding {
            estimate.derivatives[parameter] = Derivative::new(f64::NAN, f64::NAN, 0.0);
            estimate.add_warnings([&format!(
                "`{}` may move a jump of the integrand, so the derivative by it is not known",
                self.names[parameter]
            )]);
        }
    }

    fn estimate(&self, sums: &Sums, column: usize) -> Estimate {
        let (sum, is_surface) = (sums.values[column], column + 1 == sums.values.len());
        let mut estimate = Estimate { error: sum.error, ..Estimate::exact(sum.value, None, &self.names) };
        estimate.warnings.extend(sums.singular.map(|(primitive, point)| {
            let (scene, round) = (&self.part.scene, |x: f64| (x * 1e4).round() / 1e4 + 0.0);
            let place: Vec<f64> = (point + scene.origin).iter().take(scene.dimension).map(|&x| round(x)).collect();
            format!(
                "the gradient of {} {SINGULAR} at {place:?}, so the shape is not smooth there; a formula should cross 0 with a slope, and be negative outside",
                scene.labels[primitive]
            )
        }));
        // Nothing has no size to be relative to.
        let is_nothing = sum.value.abs() <= sum.error && sums.area.value == 0.0 && sums.singular.is_none();
        estimate.within_tolerance = self.is_moving_only || is_nothing || sum.error <= self.tolerance * sum.scale;
        let is_delicate = sums.delicacy >= if is_surface { Delicacy::Curved } else { Delicacy::NearMiss };
        let least_error = if is_delicate { LEAST_ERROR.min(0.1 * self.tolerance) } else { 0.0 };
        for parameter in 0..self.names.len() {
            let mut sides = sums.rate(parameter, column);
            let mut give_up = |side: Side, reason: &dyn Fn() -> String| {
                sides[side as usize] = Sum { value: f64::NAN, ..Sum::default() };
                estimate.add_warnings([&reason()]);
            };
            let name = &self.names[parameter];
            for trouble in sums.troubles.iter().filter(|t| {
                t.step.parameter == parameter && (is_surface || t.cause.is_of_volume(self.part.dimension()))
            }) {
                give_up(trouble.step.side, &|| self.explain(name, trouble));
            }
            if self.motions.revives(parameter, is_surface) {
                Side::BOTH.into_iter().for_each(|side| give_up(side, &|| self.revival(parameter)));
            }
            if sums.rate(parameter, column).iter().any(|side| !side.value.is_finite()) {
                estimate.add_warnings([&format!("the model or the integrand has no finite slope in `{name}` here")]);
            }
            let existing = sides.iter().filter(|side| side.value.is_finite());
            let (error, scale) =
                existing.fold((0.0, 0.0), |(error, scale), side| (side.error.max(error), side.scale.max(scale)));
            let gap = (sides[0].value - sides[1].value).abs();
            let error = if gap <= SAME_SLOPE * scale { error + gap } else { error };
            let natural = scale.max(self.motions.top_speed(parameter) * sum.scale / self.part.scene.size);
            let error = if scale > 0.0 { error.max(least_error * natural) } else { error };
            estimate.derivatives[parameter] = Derivative::new(sides[0].value, sides[1].value, error);
            estimate.within_tolerance &= is_nothing || error <= self.tolerance * natural;
        }
        let scene = &self.part.scene;
        let has_near_faces = || scene.sheets.iter().any(|sheet| sheet.spread > 0.5 * sheet.slack);
        if is_surface && !scene.is_remote() && (sums.has_near_corner || has_near_faces()) {
            estimate.warnings.push(BARELY_MERGED.into());
        }
        estimate
    }

    pub fn revival(&self, parameter: usize) -> String {
        let name = &self.names[parameter];
        format!("`{name}` opens up a shape or a side whose size is now zero, so a derivative by it is not known")
    }

    fn explain(&self, name: &str, trouble: &super::sums::Trouble) -> String {
        let scene = &self.part.scene;
        let label = &scene.labels[trouble.primitive];
        let measure = if scene.dimension == 2 { "the perimeter" } else { "the surface area" };
        let what = match trouble.cause {
            Cause::Jump => format!("a flush face of {label} opens or closes a gap, so {measure} jumps"),
            Cause::Tangency => format!(
                "{label} moves against a face that it touches or nearly touches, so {measure} has no finite slope that can be found"
            ),
            Cause::Singular => format!("{label} changes its topology where its formula has no gradient"),
            Cause::Bending => {
                format!("a revolved face of {label} bends across a face that it is flush with, which is not resolved")
            }
        };
        declined(name, trouble.step.side, &what)
    }

    /// Says which parameters make the model jump, as by changing a count.
    pub fn jump_warnings(&self) -> Vec<String> {
        let tape = &self.part.tape;
        if self.names.is_empty() || !tape.has_decisions() {
            return Vec::new();
        }
        let (decisions, moves) =
            (tape.decisions(), tape.reached_by(self.part.scene.numbers().chain(self.part.solid.material_numbers())));
        let wanted = self.part.parameters.iter().enumerate().filter(|(index, _)| self.ranks[*index].is_some());
        let those = |is_meant: &dyn Fn(usize) -> bool| {
            let meant = wanted.clone().filter(|(index, _)| is_meant(*index));
            let names: Vec<&str> = meant.map(|(_, own)| own.name.as_str()).collect();
            (!names.is_empty()).then(|| (listed(&names), names.len() == 1))
        };
        let explained = tape.jumps().into_iter().filter_map(|(reason, fed)| {
            those(&|index| fed[index]).map(|(names, _)| format!("results jump with {names}: {reason}"))
        });
        let idle = those(&|index| decisions.fed[index] && !moves[index]).map(|(names, is_one)| {
            let (feed, them, they_change) = if is_one { ("feeds", "it", "it changes") } else { ("feed", "them", "they change") };
            format!("{names} only {feed} a count or a comparison: derivatives by {them} are 0, but results jump as {they_change}")
        });
        let poised = those(&|index| moves[index] && decisions.on_threshold[index]).map(|(names, is_one)| {
            let (are, them) = if is_one { ("is", "it") } else { ("are", "them") };
            format!(
                "{names} {are} exactly where a count or a comparison changes: results may jump, and derivatives by {them} are those of the branch taken"
            )
        });
        explained.chain(idle).chain(poised).collect()
    }

    pub fn origin(&self) -> Vec3 {
        self.part.scene.origin
    }
}

/// The warning about one side of a derivative that is missing, for a reason.
pub(super) fn declined(name: &str, side: Side, reason: &str) -> String {
    let (way, side) = if side == Side::Left { ("falls", "left") } else { ("grows", "right") };
    format!("as `{name}` {way}, {reason}; the {side} derivative is not given")
}

/// Names in a warning, of which the first few are spelt out.
pub(crate) fn listed(names: &[&str]) -> String {
    let more = names.len().checked_sub(NAMES_SHOWN + 1).map(|more| format!(" and {} more", more + 1));
    format!("`{}`{}", names[..names.len().min(NAMES_SHOWN)].join("`, `"), more.unwrap_or_default())
}

/// A heading that runs along a crease leads into neither side, so it is turned a little, always in the same way.
fn generic(heading: &[f64]) -> Vec<f64> {
    let longest = heading.iter().fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
    let wobble = |index: usize| 0.25 + ((index + 1) as f64 * std::f64::consts::SQRT_2).powi(2).sin().abs();
    heading
        .iter()
        .enumerate()
        .map(|(i, x)| x / longest + 1e-5 * wobble(i) * if *x == 0.0 { 1.0 } else { (x / longest).abs() })
        .collect()
}
