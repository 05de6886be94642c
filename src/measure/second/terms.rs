//! The terms of a second derivative on the regions and the edges of one plot.

use std::cell::Cell;

use shapegrad_primitives::implicit::Dual;
use shapegrad_primitives::{Real, Vec3};

use super::closure::{self, CHECKS, Closure};
use super::{Functions, SHARE, Second, Task};
use crate::boundary::free::{Edge, Equation, Plot, Region, Stages, Travel, Wedge, rate_of};
use crate::boundary::{Demand, Step, Tally};
use crate::measure::pass::{CELL_BUDGET, term};
use crate::measure::sums::Sum;
use crate::solid::Side;

/// Two ways to the same rate differ by less than this share of their terms.
const SAME: f64 = 1e-8;
/// The relative error of a term that comes from where its point was found.
const PLACEMENT: f64 = 1e-12;
/// An edge shorter than this share of the solid's size is what rounding leaves of a corner, and the surfaces there only seem to
/// run along it. Those are about 1e-13 long.
const SPECK: f64 = 1e-10;
/// Where a tangent join ends, rounding leaves edges of up to 1e-6. One that is shorter than this is no evidence of a kink. Those that
/// are left out show in the [`closure`].
const STUB: f64 = 1e-5;
/// An edge of up to this many stubs, whose strip is this many times wider than its faces move, is a piece of a contact that
/// rounding has tilted. Those gain 1e4 times as much.
const WIDEST: f64 = 100.0;
/// A velocity below this share of a parameter's greatest is what rounding leaves of a face that stands still or slides.
const STILL: f64 = 1e-10;

fn right(parameter: usize) -> Step {
    Step { parameter, side: Side::Right }
}

fn rough_length(plot: &Plot<'_>, edge: &Edge, tally: &mut Tally) -> f64 {
    let budget = &Cell::new(0);
    let demand = Demand { tolerance: 1.0, units: &[1.0], floor: 0.0, budget, is_wary: false, switches: None };
    plot.integrate_edge(edge, demand, tally, |_, _, weight, sums| sums[0] += weight);
    tally.values[0].abs()
}

/// An equation, with its numbers changing as each of some parameters makes them.
struct Mover<'a> {
    equation: &'a Equation,
    parameters: &'a [usize],
    stages: Vec<Stages<Dual>>,
}

/// What a face does at a point, for each parameter of a [`Mover`].
#[derive(Default)]
struct Kinematics {
    /// Each `v_b`.
    velocities: Vec<f64>,
    /// Each `D_c v_b`, row by row.
    changes: Vec<f64>,
    /// Each `D_c n`.
    turns: Vec<Vec3>,
}

impl Second<'_> {
    /// How far each line of a wedge goes as a parameter grows.
    fn travels(&self, wedge: &Wedge<'_>, parameter: usize) -> Vec<Travel> {
        let still = STILL * self.integrator.motions.top_speed(parameter);
        wedge.travels(Some(right(parameter))).iter().map(|own| (own.0, own.1.max(still))).collect()
    }

    /// The size of the terms of a parameter's velocities in a wedge, or its greatest speed if that is more.
    fn speed(&self, wedge: &Wedge<'_>, parameter: usize) -> f64 {
        let own: f64 = wedge.lines.iter().map(|line| rate_of(&line.rates, parameter).size).sum();
        own.max(self.integrator.motions.top_speed(parameter))
    }

    fn mover<'a>(&self, equation: &'a Equation, parameters: &'a [usize]) -> Mover<'a> {
        let slope = |number: Real, parameter: usize| {
            self.integrator
                .motions
                .slopes(number)
                .iter()
                .find(|slope| slope.parameter == parameter)
                .map_or(0.0, |slope| slope.right)
        };
        Mover {
            equation,
            parameters,
            stages: parameters.iter().map(|&own| equation.moving(|number| slope(number, own))).collect(),
        }
    }

    /// Fills in the kinematics along the equation's own outward normal, which is returned.
    fn accelerate(
        &self,
        mover: &mut Mover<'_>,
        point: &Vec3,
        Kinematics { velocities, changes, turns }: &mut Kinematics,
    ) -> Vec3 {
        let (motions, count) = (&self.integrator.motions, mover.parameters.len());
        let (gradient, rates) = mover.equation.rates(point, motions);
        let (steepness, normal) = (gradient.norm(), -gradient.normalize());
        velocities.clear();
        velocities.extend(mover.parameters.iter().map(|&parameter| rate_of(&rates, parameter).sides[1] / steepness));
        turns.clear();
        changes.clear();
        changes.resize(count * count, 0.0);
        for (c, stages) in mover.stages.iter_mut().enumerate() {
            let (_, moved) = stages.sweep([0, 1, 2].map(|i| Dual { value: point[i], rate: velocities[c] * normal[i] }));
            let mut add = |parameter: usize, rate: f64| {
                mover
                    .parameters
                    .binary_search(&parameter)
                    .iter()
                    .for_each(|b| changes[b * count + c] += rate / steepness);
            };
            stages.pull(|number, share| {
                motions.slopes(number).iter().for_each(|slope| add(slope.parameter, share.rate * slope.right));
                let bends = self.bends.of(number).iter().filter(|bend| bend.parameters[1] == mover.parameters[c]);
                bends.for_each(|bend| add(bend.parameters[0], share.value * bend.value));
            });
            let change = Vec3::from(moved.map(|own| own.rate)) / -steepness;
            let growth = normal.dot(&change);
            turns.push(change - normal * growth);
            (0..count).for_each(|b| changes[b * count + c] -= velocities[b] * growth);
        }
        normal
    }

    pub(super) fn add_plot(&self, task: &mut Task, plot: &Plot<'_>, functions: (usize, Functions<'_>)) {
        plot.regions.iter().for_each(|region| self.add_region(task, plot, region, functions));
        plot.edges().iter().for_each(|edge| self.add_edge(task, plot, edge, functions));
        self.add_contacts(task, plot);
    }

    /// The units of a tally: 1, then one for each pair of parameters and each function, and then those of each parameter's
    /// [`closure`]. `per_length` is that of a bend.
    fn units(
        &self,
        task: &mut Task,
        (wedge, point): (&Wedge<'_>, &Vec3),
        (count, functions): (usize, Functions<'_>),
        per_length: f64,
    ) -> Vec<f64> {
        let (mut values, size) = (vec![Default::default(); count], self.integrator.part.scene.size);
        functions(&mut task.probe, point, &mut values);
        let sizes: Vec<f64> = values.iter().map(|(value, gradient)| value.abs() + size * gradient.norm()).collect();
        let speed = |parameter: usize| wedge.lines.iter().map(|line| rate_of(&line.rates, parameter).size).sum::<f64>();
        let speeds: Vec<f64> = wedge.parameters().into_iter().map(speed).collect();
        let pairs = speeds.iter().flat_map(|b| speeds.iter().map(move |c| b * c * per_length));
        task.greatest.resize(count, 0.0);
        task.greatest.iter_mut().zip(&values).for_each(|(most, (value, _))| *most = most.max(value.abs()));
        let checks = wedge.parameters().into_iter().flat_map(|own| [self.speed(wedge, own) * per_length; CHECKS]);
        [1.0]
            .into_iter()
            .chain(pairs.flat_map(|pair| sizes.iter().map(move |size| pair * size)))
            .chain(checks)
            .collect()
    }

    fn add_tally(&self, task: &mut Task, (wedge, count): (&Wedge<'_>, usize), units: &[f64], blur: f64) {
        let parameters = wedge.parameters();
        let checks = task.tally.values[units.len() - CHECKS * parameters.len()..].as_chunks::<CHECKS>().0;
        for (&parameter, &residual) in parameters.iter().zip(checks) {
            let own = Closure { residual: residual.into(), speed: 0.0, scale: self.speed(wedge, parameter) };
            task.closures.entry(parameter).or_default().add(&own);
        }
        let pairs = parameters.iter().flat_map(|&b| parameters.iter().map(move |&c| [b, c]));
        for (rank, pair) in pairs.enumerate() {
            for (function, sum) in
                task.sums.entry(pair).or_insert_with(|| vec![Sum::default(); count]).iter_mut().enumerate()
            {
                let own = term(&task.tally, units, 1 + rank * count + function, blur);
                sum.add(Sum { error: own.error + PLACEMENT * own.scale, ..own });
            }
        }
    }

    fn add_region(
        &self,
        task: &mut Task,
        plot: &Plot<'_>,
        region: &Region,
        all @ (count, functions): (usize, Functions<'_>),
    ) {
        let (motions, sample) = (&self.integrator.motions, &region.sample);
        let wedge = Wedge::new(plot, &region.site, Some(motions), [&sample.point, &sample.normal], None);
        let (parameters, mut kinematics) = (wedge.parameters(), Kinematics::default());
        let mover = |rank: usize| self.mover(plot.equation(region.site.members[rank]), &parameters);
        let per_length = 1.0 / plot.scene.size + plot.curvature(sample).abs();
        if wedge.lines.len() > 1 {
            task.kinked
                .extend(parameters.iter().filter(|&&parameter| !wedge.stays_flush(&self.travels(&wedge, parameter))));
            // Flush faces that move alike may still part to second order.
            let mut accelerations =
                (0..wedge.lines.len()).filter(|&rank| wedge.lines[rank].normal != Vec3::zeros()).map(|rank| {
                    self.accelerate(&mut mover(rank), &sample.point, &mut kinematics);
                    kinematics.changes.iter().map(|change| change * wedge.facing(rank)).collect::<Vec<f64>>()
                });
            let (first, width) = (accelerations.next().unwrap_or_default(), parameters.len());
            let speed = |b: usize| self.speed(&wedge, parameters[b]);
            let is_whole = |b: usize| !task.kinked.contains(&parameters[b]);
            let parts = |(index, (a, b)): (usize, (&f64, f64))| {
                let [row, column] = [index / width, index % width];
                let differs = (a - b).abs() > SAME * (a.abs() + speed(row) * speed(column) * per_length);
                ((differs || (a - b).is_nan()) && is_whole(row) && is_whole(column))
                    .then_some((differs, parameters[row]))
            };
            let parting: Vec<(bool, usize)> = accelerations
                .flat_map(|own| first.iter().zip(own).enumerate().filter_map(parts).collect::<Vec<_>>())
                .collect();
            for (is_known, parameter) in parting {
                if is_known { &mut task.kinked } else { &mut task.doubted }.push(parameter);
            }
        }
        let Some(&(rank, jump)) = wedge.jumps(&wedge.travels(None)).first().filter(|_| !parameters.is_empty()) else {
            return;
        };
        let (facing, mut mover, units) =
            (wedge.facing(rank), mover(rank), self.units(task, (&wedge, &sample.point), all, per_length));
        let (tolerance, budget, mut values) =
            (SHARE * self.integrator.tolerance, &Cell::new(CELL_BUDGET), vec![Default::default(); count]);
        let demand =
            Demand { tolerance, units: &units, floor: plot.floor(tolerance), budget, is_wary: false, switches: None };
        let mut speeds = vec![0.0; parameters.len()];
        plot.integrate(region, demand, (&mut task.tally, &mut task.margins), |spot, weight, sums| {
            let normal = self.accelerate(&mut mover, &spot.point, &mut kinematics);
            let (curvature, signed) = (facing * plot.curvature(spot), weight * facing * f64::from(jump));
            functions(&mut task.probe, &spot.point, &mut values);
            sums[0] = weight;
            let Kinematics { velocities, changes, turns } = &kinematics;
            speeds.iter_mut().zip(velocities).for_each(|(most, own)| *most = own.abs().max(*most));
            let checks = sums[1 + changes.len() * count..].chunks_exact_mut(CHECKS);
            for ((&velocity, turn), check) in velocities.iter().zip(turns).zip(checks) {
                let own = closure::of_face(plot.scene, &spot.point, [&normal, turn], velocity, curvature);
                check.copy_from_slice((own * signed).as_slice());
            }
            let products = velocities.iter().flat_map(|b| velocities.iter().map(move |c| b * c));
            for ((change, product), row) in changes.iter().zip(products).zip(sums[1..].chunks_exact_mut(count)) {
                for (sum, (value, gradient)) in row.iter_mut().zip(&values) {
                    *sum = signed * (value * change + (gradient.dot(&normal) + curvature * value) * product);
                }
            }
        });
        for (&parameter, speed) in parameters.iter().zip(speeds) {
            task.closures.entry(parameter).or_default().add(&Closure { speed, ..Closure::default() });
        }
        self.add_tally(task, (&wedge, count), &units, plot.blur(region));
    }

    fn add_edge(
        &self,
        task: &mut Task,
        plot: &Plot<'_>,
        edge: &Edge,
        all @ (count, functions): (usize, Functions<'_>),
    ) {
        let motions = Some(&self.integrator.motions);
        let middle =
            Wedge::new(plot, &edge.site, motions, [&edge.middle.point, &edge.middle.normal], Some(&edge.across));
        let parameters = middle.parameters();
        if parameters.is_empty() {
            return;
        }
        let length = rough_length(plot, edge, &mut task.tally);
        if plot.scene.dimension == 3 && length < SPECK * plot.scene.size {
            return;
        }
        let is_stub = plot.scene.dimension == 3 && length < STUB * plot.scene.size;
        if edge.is_in_doubt {
            return task.doubted.extend(parameters.iter().filter(|_| !is_stub));
        }
        let gain = |step: Step| {
            let mut gain = [0.0; 2];
            middle.strips(&middle.travels(Some(step)), &middle.velocities(step), |_, [before, after], width| {
                gain = [gain[0] + width * f64::from(before - after), gain[1] + width.abs()];
            });
            gain
        };
        let is_kinked = |&&parameter: &&usize| {
            let [left, right] = Side::BOTH.map(|side| gain(Step { parameter, side }));
            let speed = self.speed(&middle, parameter);
            (left[0] - right[0]).abs() > SAME * (speed + right[1])
        };
        let kinked: Vec<usize> = parameters.iter().filter(is_kinked).copied().collect();
        if is_stub && !kinked.is_empty() {
            return;
        }
        task.kinked.extend(kinked);
        let (units, reach) =
            (self.units(task, (&middle, &edge.middle.point), all, 1.0), plot.scene.size / plot.scene.thickness());
        let (tolerance, budget, mut values) =
            (SHARE * self.integrator.tolerance, &Cell::new(CELL_BUDGET), vec![Default::default(); count]);
        let demand = Demand {
            tolerance,
            units: &units,
            floor: 0.01 * tolerance * reach,
            budget,
            is_wary: false,
            switches: None,
        };
        plot.integrate_edge(edge, demand, &mut task.tally, |spot, across, weight, sums| {
            let wedge = Wedge::new(plot, &edge.site, motions, [&spot.point, &spot.normal], Some(across));
            functions(&mut task.probe, &spot.point, &mut values);
            sums[0] += weight;
            for (c, &parameter) in parameters.iter().enumerate() {
                let step = right(parameter);
                wedge.strips(&wedge.travels(Some(step)), &wedge.velocities(step), |layer, [before, after], width| {
                    let gained = weight * width * f64::from(before - after) * wedge.facing(layer);
                    let strip = closure::of_strip(plot.scene, &spot.point, &wedge.lines[layer].normal) * gained;
                    let checks = &mut sums[1 + parameters.len().pow(2) * count + c * CHECKS..];
                    checks.iter_mut().zip(&strip).for_each(|(sum, own)| *sum += own);
                    for (b, &other) in parameters.iter().enumerate() {
                        let (flow, row) = (
                            gained * rate_of(&wedge.lines[layer].rates, other).sides[1],
                            (b * parameters.len() + c) * count,
                        );
                        sums[1 + row..].iter_mut().zip(&values).for_each(|(sum, (value, _))| *sum += flow * value);
                    }
                });
            }
        });
        let mut checks = task.tally.sizes.iter().zip(&units).rev().take(CHECKS * parameters.len());
        let is_short = plot.scene.dimension == 3 && length < WIDEST * STUB * plot.scene.size;
        if is_short && checks.any(|(gain, speed)| *gain > WIDEST * speed * length) {
            return;
        }
        self.add_tally(task, (&middle, count), &units, 8.0 * f64::EPSILON * reach);
    }
}
