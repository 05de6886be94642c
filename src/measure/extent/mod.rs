//! How far a solid reaches along an axis.
//!
//! The reach is a maximum over the boundary, so by Danskin's theorem a step changes it as fast as it raises the fastest of
//! the points that attain it. Where several do, as on a level face that tilts, the two sides differ. [`crest`] finds those
//! points, and [`corner`] the rate at each. Where there are implicit surfaces, [`tips`] does both.

mod corner;
mod crest;
mod plane;
mod tips;

use shapegrad_primitives::{Real, Slope, Tape, Vec3};

use self::corner::{Corner, EXACT_FIT};
use self::crest::{Crest, crests, reach};
use self::plane::{Setting, steps};
use super::integrals::{Integrator, declined};
use super::{Axis, Derivative, Estimate, Measure, Undefined};
use crate::boundary::Step;
use crate::solid::{Motions, SAME_SPEED, Scene, Side, Solid};

/// A point that ties with a summit, without being the highest around it, lies within this share of the solid's size of it.
const NEAR_SUMMIT: f64 = 1e-4;
/// A corner whose normals miss the direction by more than this has not been understood.
const LOST: f64 = 1e-3;

/// Why the reach has no derivative on one side.
#[derive(Clone, Copy)]
enum Cause {
    /// A film opens above the top, at this primitive.
    Film(usize),
    /// The top is a cusp that is being cut off, or a crowded corner that comes apart, at this primitive.
    Tip(usize),
    /// The faces that meet at the top were not found.
    Lost,
}

/// The greatest height of a solid along a direction.
struct Reach {
    value: f64,
    error: f64,
    /// For each parameter, the left and the right derivative, or NaN where there is none, and their error.
    slopes: Vec<([f64; 2], f64)>,
    troubles: Vec<(Step, Cause)>,
    /// The most that the top moves as the faces that meet there move by 1.
    leverage: f64,
    /// The greatest speed of an implicit face there, by any parameter.
    speed: f64,
}

impl Reach {
    fn new(setting: Setting<'_>, parameters: usize, crest: &Crest) -> Option<Self> {
        let Setting { scene, motions, .. } = setting;
        let of_vertices = crest.vertices.first().map(|_| scene.least_slack());
        let error = crest
            .peaks
            .iter()
            .map(|peak| peak.error + (peak.height - crest.height).max(0.0))
            .chain(of_vertices)
            .reduce(f64::max)?;
        let slopes = vec![([0.0; 2], 0.0); parameters];
        let mut reach = Self { value: crest.height, error, slopes, troubles: Vec::new(), leverage: 1.0, speed: 0.0 };
        if parameters == 0 && scene.labels.iter().all(|label| label.approximation.is_none()) {
            return Some(reach);
        }
        let mut corners = corners(setting, crest);
        // A peak that rounding has put off the boundary tells nothing. If all are such, any parameter may move the top.
        corners.retain(|corner| corner.misfit <= LOST || corner.primitive().is_some());
        if corners.is_empty() {
            let moving = (0..parameters).filter(|&parameter| motions.top_speed(parameter) > 0.0);
            reach.troubles.extend(moving.flat_map(steps).map(|step| (step, Cause::Lost)));
        }
        let mut moved: Vec<Vec<&Corner<'_>>> = vec![Vec::new(); parameters];
        for corner in &corners {
            corner.parameters().into_iter().for_each(|parameter| moved[parameter].push(corner));
            reach.leverage = corner.supports().fold(reach.leverage, |most, (_, factor)| most.max(factor));
        }
        let all: Vec<&Corner<'_>> = corners.iter().collect();
        let leader = (parameters > 0 && motions.has_heading).then(|| fastest(&all, steps(0)[1]));
        for (parameter, moved) in moved.iter().enumerate().filter(|(_, moved)| !moved.is_empty()) {
            for step in steps(parameter) {
                // A corner that the parameter does not move keeps the top from falling.
                let own = || fastest(moved, step).filter(|(rise, _)| *rise >= 0.0 || moved.len() == corners.len());
                let taken = if motions.has_heading { Step { side: Side::Right, ..step } } else { step };
                let slope = |(_, corner): (f64, &Corner<'_>)| Some(corner.slope(corner.rise(step).1?, taken));
                let (slope, size) = leader.unwrap_or_else(own).and_then(slope).unwrap_or_default();
                let misfit = moved.iter().fold(0.0, |most: f64, corner| most.max(corner.misfit.min(LOST)));
                let (sides, error) = &mut reach.slopes[parameter];
                sides[step.side as usize] = slope;
                *error = error.max((4.0 * SAME_SPEED + misfit) * size.max(motions.top_speed(parameter)));

                let failing = moved.iter().find(|corner| corner.misfit > LOST || !corner.holds(step));
                reach.troubles.extend(failing.and_then(|corner| Some((step, Cause::Tip(corner.primitive()?)))));
            }
        }
        for film in &crest.films {
            let (Step { parameter, side }, primitive) = (film.step, scene.literals[film.literal].primitive);
            let (sides, error) = reach.slopes[parameter];
            let margin = error + 4.0 * SAME_SPEED * motions.top_speed(parameter);
            let overtakes = !motions.has_heading && film.rise > side.sign() * sides[side as usize] + margin;
            if overtakes || crest.is_below(film) {
                reach.troubles.push((film.step, Cause::Film(primitive)));
            }
        }
        reach.troubles.iter().for_each(|(step, _)| reach.slopes[step.parameter].0[step.side as usize] = f64::NAN);
        Some(reach)
    }
}

/// The corners at the peaks of a crest, but for those that only lie beside a summit.
fn corners<'a>(setting: Setting<'a>, crest: &Crest) -> Vec<Corner<'a>> {
    let place = crest.place();
    let all = crest.peaks.chunk_by(|a, b| place(a) == place(b)).flat_map(|peaks| {
        Corner::at_peaks(setting, peaks, &crest.direction).into_iter().map(|corner| (peaks[0].point, corner))
    });
    let (mut kept, mut doubtful): (Vec<_>, Vec<_>) = all.partition(|(_, corner)| corner.misfit <= EXACT_FIT);
    doubtful.sort_by(|a, b| a.1.misfit.total_cmp(&b.1.misfit));
    for (point, corner) in doubtful {
        if kept.iter().all(|(other, _)| (other - point).norm() > NEAR_SUMMIT * setting.scene.size) {
            kept.push((point, corner));
        }
    }
    let vertices = crest.vertices.iter().map(|&(vertex, _)| Corner::at_vertex(setting, vertex, &crest.direction));
    kept.into_iter().map(|(_, corner)| corner).chain(vertices).collect()
}

fn fastest<'c, 'a>(corners: &[&'c Corner<'a>], step: Step) -> Option<(f64, &'c Corner<'a>)> {
    corners.iter().map(|&corner| (corner.rise(step).0, corner)).max_by(|a, b| a.0.total_cmp(&b.0))
}

/// The reaches against each axis and along it, of which only those that are wanted are found.
fn reaches(setting: Setting<'_>, parameters: usize, wanted: [[bool; 2]; 3]) -> [[Option<Reach>; 2]; 3] {
    let ends =
        (0..setting.scene.dimension).flat_map(|axis| [(axis, 0), (axis, 1)]).filter(|&(axis, end)| wanted[axis][end]);
    let directions: Vec<Vec3> = ends.clone().map(|(axis, end)| Vec3::ith(axis, [-1.0, 1.0][end])).collect();
    let mut found: [[Option<Reach>; 2]; 3] = Default::default();
    if !setting.scene.implicits.is_empty() {
        ends.zip(tips::reaches(setting, parameters, &directions)).for_each(|((axis, end), own)| found[axis][end] = own);
        return found;
    }
    for ((axis, end), crest) in ends.zip(crests(setting, &directions)) {
        found[axis][end] = Reach::new(setting, parameters, &crest);
    }
    found
}

/// The extent of a part, as far as some measures need it.
pub(super) struct Extent<'a> {
    integrator: &'a Integrator<'a>,
    reaches: [[Option<Reach>; 2]; 3],
}

impl<'a> Extent<'a> {
    pub fn new(integrator: &'a Integrator<'a>, measures: &[Measure]) -> Self {
        let mut wanted = [[false; 2]; 3];
        for measure in measures {
            match *measure {
                Measure::Low(axis) => wanted[axis as usize][0] = true,
                Measure::High(axis) => wanted[axis as usize][1] = true,
                Measure::Size(axis) => wanted[axis as usize] = [true; 2],
                _ => {}
            }
        }
        let Integrator { part, motions, heading, .. } = integrator;
        let reaches = reaches(
            Setting { scene: &part.scene, motions, heading: heading.as_deref() },
            integrator.names.len(),
            wanted,
        );
        Self { integrator, reaches }
    }

    /// The least coordinate and the greatest, each times a factor, added up.
    pub fn sum(&self, axis: Axis, factors: [f64; 2]) -> Result<Estimate, Undefined> {
        let Integrator { part, names, motions, tolerance, .. } = self.integrator;
        let (scene, axis) = (&part.scene, axis as usize);
        let origin = if axis < scene.dimension { (factors[0] + factors[1]) * scene.origin[axis] } else { 0.0 };
        let mut sum = Estimate::exact(origin, None, names);
        let mut slopes = vec![([0.0; 2], 0.0); names.len()];
        let (mut deviation, mut leverage, mut speed) = (0.0, 0.0, 0.0);
        for (end, sign) in
            [-1.0, 1.0].into_iter().enumerate().filter(|&(end, _)| factors[end] != 0.0 && axis < scene.dimension)
        {
            let found = self.reaches[axis][end].as_ref();
            let found = found.ok_or_else(|| Undefined::new("the solid is empty, so it has no extent"))?;
            let factor = sign * factors[end];
            speed = found.speed.max(speed);
            sum.value += factor * found.value;
            sum.error += found.error + f64::EPSILON * origin.abs();
            for ((sides, error), (own, own_error)) in slopes.iter_mut().zip(&found.slopes) {
                (*sides, *error) = ([0, 1].map(|side| sides[side] + factor * own[side]), *error + own_error);
            }
            found.troubles.iter().for_each(|&(step, cause)| sum.add_warnings([&self.explain(step, cause)]));
            let near = |bounds: &_, deviation: f64| reach(bounds, &Vec3::ith(axis, sign)) + deviation >= found.value;
            let own = part.leeway().deviation_where(near);
            deviation += own * found.leverage;
            leverage += if own > 0.0 { found.leverage.powi(2) } else { 0.0 };
        }
        sum.within_tolerance = sum.error <= tolerance * 2.0 * scene.size;
        for (parameter, (mut sides, error)) in slopes.into_iter().enumerate() {
            if axis < scene.dimension && motions.revives(parameter, true) {
                sides = [f64::NAN; 2];
                sum.add_warnings([&self.integrator.revival(parameter)]);
            }
            sum.derivatives[parameter] = Derivative::new(sides[0], sides[1], error);
            let natural = sides.iter().fold(motions.top_speed(parameter).max(speed), |most, side| most.max(side.abs()));
            sum.within_tolerance &= error <= tolerance * natural || sides.iter().all(|side| side.is_nan());
        }
        let speeds = part.leeway().speeds((scene, motions), names.len());
        Ok(sum.widened(deviation, |parameter| leverage * part.leeway().tilt() * speeds[parameter]))
    }

    fn explain(&self, step: Step, cause: Cause) -> String {
        let (scene, name) = (&self.integrator.part.scene, &self.integrator.names[step.parameter]);
        let label = |primitive: usize| &scene.labels[primitive];
        let what = match cause {
            Cause::Film(primitive) => {
                format!("a flush face of {} leaves a film beyond the rest of the solid", label(primitive))
            }
            Cause::Lost => "it may move the outermost point, which is too poorly placed to tell".into(),
            Cause::Tip(primitive) => {
                format!(
                    "the outermost tip of {} breaks up, so the extent has no slope that can be found",
                    label(primitive)
                )
            }
        };
        declined(name, step.side, &what)
    }
}

impl Solid {
    /// The sizes of a bounded solid along the axes that are wanted, and the work that they took, in faces and operations
    /// on the tape. They carry derivatives, so the solid's tape must be recording. An empty solid has none, and neither has
    /// one that is too crowded to be measured.
    pub(crate) fn sizes(&self, wanted: [bool; 3]) -> ([Option<Real>; 3], [usize; 2]) {
        let Some(dimension) = self.dimension() else { return Default::default() };
        let scene =
            if self.contents().has_implicits { Scene::new(self, dimension) } else { Scene::lean(self, dimension) };
        let tape = if scene.numbers().all(Real::is_constant) { Tape::default() } else { Tape::snapshot() };
        let work = [
            scene.literals.len() + scene.skins.iter().map(|skin| skin.stretches.len()).sum::<usize>(),
            tape.operations(),
        ];
        if scene.is_too_crowded() {
            return ([None; 3], [usize::MAX, 0]);
        }
        let inputs = tape.input_changes();
        // A size with no slope is a constant, yet may change to second order with anything that shapes the solid.
        let shaping = inputs.iter().zip(tape.reached_by(scene.numbers())).filter(|(_, is_behind)| *is_behind);
        Tape::note_tie(&shaping.map(|(input, _)| *input).collect::<Vec<_>>(), |inputs| {
            vec![[inputs.iter().copied().sum::<Real>().to_first_order(), Real::ZERO]]
        });
        let ranks: Vec<Option<usize>> = (0..inputs.len()).map(Some).collect();
        let motions = Motions::new(&scene, &tape, &ranks, None);
        let size = |[low, high]: [Option<Reach>; 2]| {
            let (low, high) = (low?, high?);
            let changes = inputs.iter().enumerate().map(|(parameter, input)| {
                let [(low, low_error), (high, high_error)] = [low.slopes[parameter], high.slopes[parameter]];
                let unknown = if motions.revives(parameter, true) { f64::NAN } else { 0.0 };
                let [left, right] = [0, 1].map(|side| low[side] + high[side] + unknown);
                let Slope { left, right, .. } = Derivative::new(left, right, low_error + high_error).slope(parameter);
                (*input, [left, right])
            });
            Some(Real::with_slopes(low.value + high.value, changes))
        };
        (
            reaches(
                Setting { scene: &scene, motions: &motions, heading: None },
                inputs.len(),
                wanted.map(|axis| [axis; 2]),
            )
            .map(size),
            work,
        )
    }
}
