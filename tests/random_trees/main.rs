//! Identities that hold for every solid, checked on seeded random trees.
//!
//! `SHAPEGRAD_SEEDS=0..5000,7001` runs those seeds in each test instead of the first few. A failure prints its model, cut down.

mod formulas;
mod survey;
mod tree;

use std::cell::Cell;

use rayon::prelude::*;
use shapegrad::{Axis, Derivative, Estimate, Measure, Options, scad};
use tree::{Generator, SEGMENTS, Tree, prism};

/// No result for a tree as generated may have a larger relative error, even where it warns that it missed the tolerance of 1e-9.
const LARGEST_ERROR: f64 = 1e-4;
/// The share of trees that may give such a warning. It takes a contact of high order, as in the middle of a horn torus, or a
/// step that leaves a cone almost flat.
const WARNING_SHARE: f64 = 0.02;

type Outcome = Result<(), String>;

/// What is measured of a model: its volume or area, its boundary, a second moment, and its greatest coordinates.
struct Found {
    size: Estimate,
    boundary: Estimate,
    moment: Estimate,
    /// None if it is empty, or they are not checked.
    highs: Option<Vec<Estimate>>,
}

#[derive(Clone)]
struct Case {
    operands: [Tree; 2],
    /// Modules that stand in for those of the operands.
    written: Option<&'static str>,
    is_2d: bool,
    is_snapped: bool,
    is_flat: bool,
    /// Whether the greatest coordinates are checked too.
    has_extents: bool,
    meets_tolerance: Cell<bool>,
}

impl Case {
    fn new(seed: u64, is_snapped: bool, has_meshes: bool, has_extents: bool) -> Self {
        Self::of(seed, is_snapped, has_meshes, has_extents, (1 + seed as usize % 2, 0.0))
    }

    fn of(seed: u64, is_snapped: bool, has_meshes: bool, has_extents: bool, (depth, nudge): (usize, f64)) -> Self {
        let (is_2d, is_flat) =
            (seed.is_multiple_of(8) && !has_meshes, seed.is_multiple_of(if has_meshes { 3 } else { 7 }));
        let mut generator = Generator::new(seed, is_snapped, is_flat, has_meshes).nudged(nudge);
        let operands = [(); 2].map(|()| if is_2d { generator.flat(2) } else { generator.solid(depth) });
        Self { operands, written: None, is_2d, is_snapped, is_flat, has_extents, meets_tolerance: Cell::new(true) }
    }

    fn modules(&self) -> String {
        let [a, b] = &self.operands;
        self.written.map_or_else(|| format!("p = 0;\nmodule a() {a}\nmodule b() {b}\n"), str::to_owned)
    }

    fn integrals(&self, body: &str, p: f64) -> Result<Found, String> {
        self.integrals_by("p", body, p)
    }

    /// At `p = 0`, they have derivatives by one parameter.
    fn integrals_by(&self, parameter: &str, body: &str, p: f64) -> Result<Found, String> {
        let fail = |error: &dyn std::fmt::Display| format!("{body} at p = {p}: {error}");
        let model =
            scad::Model::from_text("random.scad", format!("{}{body}", self.modules()), &scad::Options::default())
                .map_err(|e| fail(&e))?;
        let mut design = model.design(&[]).map_err(|e| fail(&e))?;
        design.set("p", p).map_err(|e| fail(&e))?;
        let [size, boundary] =
            if self.is_2d { [Measure::Area, Measure::Perimeter] } else { [Measure::Volume, Measure::Area] };
        let options = Options::default().with_respect_to((p == 0.0).then_some(parameter));
        let part = design.build().map_err(|e| fail(&e))?;
        let results = part
            .measure(&[size, boundary, Measure::InertiaAboutOrigin(Axis::Z, Axis::Z)], &options)
            .map_err(|e| fail(&e))?;
        let [size, boundary, moment] =
            [0, 1, 2].map(|i| results[i].clone().expect("plain integrals always have a value"));
        let highs = self.has_extents.then(|| part.measure(&[Axis::X, Axis::Y, Axis::Z].map(Measure::High), &options));
        let highs =
            highs.transpose().map_err(|e| fail(&e))?.and_then(|highs| highs.into_iter().map(Result::ok).collect());
        Ok(Found { size, boundary, moment, highs })
    }

    /// The identities below hold each result to its own error, so that must be small for them to mean anything.
    fn measure(&self, body: &str, p: f64) -> Result<Found, String> {
        let found = self.integrals(body, p)?;
        let Found { size, boundary, moment, .. } = &found;
        let is_large = |own: &&Estimate| p == 0.0 && own.error > LARGEST_ERROR * (1.0 + own.value);
        if let Some(own) = [size, boundary, moment].into_iter().find(is_large) {
            return Err(format!("{body}: the error is large: {own}"));
        }
        let is_speck = size.value < 1e-3;
        let is_met = size.within_tolerance
            && if self.is_snapped { boundary.error <= 1e-9 * boundary.value } else { boundary.within_tolerance };
        self.meets_tolerance.set(self.meets_tolerance.get() && (is_met || is_speck));
        Ok(found)
    }

    fn inclusion_exclusion(&self, union: &Found) -> Outcome {
        let bodies = ["a();", "b();", "intersection() { a(); b(); }", "difference() { a(); b(); }"];
        let [a, b, both, only_a] = bodies.map(|body| self.measure(body, 0.0));
        let (a, b, both, only_a) = (a?, b?, both?, only_a?);
        for (name, pick) in
            [("size", (|found| &found.size) as fn(&Found) -> &Estimate), ("moment", |found| &found.moment)]
        {
            cancels(
                &format!("union of {name}"),
                &[(1.0, pick(union)), (1.0, pick(&both)), (-1.0, pick(&a)), (-1.0, pick(&b))],
            )?;
            cancels(&format!("difference of {name}"), &[(1.0, pick(&only_a)), (1.0, pick(&both)), (-1.0, pick(&a))])?;
        }
        for (whole, parts) in [(union, [&a, &b]), (&a, [&both, &only_a])] {
            for (axis, high) in whole.highs.iter().flatten().enumerate() {
                let highs = parts.iter().filter_map(|part| Some(&part.highs.as_ref()?[axis]));
                let most = highs.max_by(|a, b| a.value.total_cmp(&b.value));
                if most.is_none_or(|most| (most.value - high.value).abs() > most.error + high.error) {
                    return Err(format!("axis {axis} reaches {high}, but the parts reach {most:?}"));
                }
            }
        }
        Ok(())
    }

    fn invariance(&self, union: &Found) -> Outcome {
        let (dimension, turn) = if self.is_2d { (2, "37") } else { (3, "[17, 41, 73]") };
        let moved = self
            .measure(&format!("translate([30, -7, 0]) rotate({turn}) mirror([1, 2]) scale(3) {{ a(); b(); }}"), 0.0)?;
        cancels("moved size", &[(1.0, &moved.size), (-3f64.powi(dimension), &union.size)])?;
        cancels("moved boundary", &[(1.0, &moved.boundary), (-3f64.powi(dimension - 1), &union.boundary)])?;
        let sheared = self.measure("multmatrix([[2, 0.3, 0, 0], [0, 0.75, 0, 0], [0, 0, 1, 0]]) { a(); b(); }", 0.0)?;
        cancels("sheared size", &[(1.0, &sheared.size), (-1.5, &union.size)])
    }

    /// At a tangency a quotient nears its limit as slowly as the sixth root of the step, so its error is up to four times
    /// its change between two steps.
    fn one_sided_differences(&self, union: &Found, step: f64) -> Outcome {
        for sign in [-1.0, 1.0] {
            let [near, far] = [1.0, 4.0].map(|steps| self.measure("a(); b();", sign * steps * step));
            let (near, far) = (near?, far?);
            let high = |axis: usize| {
                Some(("high", [&union.highs.as_ref()?[axis], &near.highs.as_ref()?[axis], &far.highs.as_ref()?[axis]]))
            };
            let integrals = [
                ("size", [&union.size, &near.size, &far.size]),
                ("boundary", [&union.boundary, &near.boundary, &far.boundary]),
            ];
            for (name, at) in integrals.into_iter().chain((0..3).filter_map(high)) {
                let quotients =
                    [(1, 1.0), (2, 4.0)].map(|(i, steps)| (at[i].value - at[0].value) / (sign * steps * step));
                let trend = 5.0 * (quotients[1] - quotients[0]).abs();
                let blur = 10.0 * at.iter().map(|found| found.error).sum::<f64>() / step + at[0].derivative("p").error;
                match side(at[0].derivative("p"), sign) {
                    Some(rate) if (rate - quotients[0]).abs() <= 1e-4 * (1.0 + rate.abs()) + trend + blur => {}
                    None if self.is_snapped && name != "size" && !at[0].warnings.is_empty() => {}
                    found => {
                        return Err(format!("{name} on side {sign}: {found:?}, but differences give {quotients:?}"));
                    }
                }
            }
        }
        Ok(())
    }

    /// A step can pass a change of topology, or two slow terms of opposite sign can hide its trend. So a mismatch must persist at a smaller one.
    fn differences(&self, union: &Found) -> Outcome {
        self.one_sided_differences(union, if self.is_snapped { 1e-5 } else { 1e-6 })
            .or_else(|_| self.one_sided_differences(union, if self.is_snapped { 1e-7 } else { 1e-8 }))
    }

    /// A mesh is within about twice its sagitta of the round surface, whose radii are below 5.
    fn against_manifold(&self, union: &Found) -> Outcome {
        let [a, b] = self.operands.each_ref().map(|operand| operand.mesh(&|ring| prism(ring, 1.0)));
        let sagitta = 2.0 * (1.0 - (std::f64::consts::PI / f64::from(SEGMENTS)).cos());
        let allowed = if self.is_flat { 1e-9 } else { 2.0 * sagitta } * (a.surface_area() + b.surface_area() + 1.0);
        let volume = a.union(&b).volume();
        if (volume - union.size.value).abs() <= allowed {
            Ok(())
        } else {
            Err(format!("size {}, but the mesh has {volume}", union.size))
        }
    }

    /// The smallest case that can be reached from this one and still fails, with its fault.
    fn smallest_failure_of(self, check: &dyn Fn(&Self) -> Outcome) -> Option<(Self, String)> {
        let fault = check(&self).err()?;
        let replaced = |side: usize, tree: Tree| {
            let mut case = self.clone();
            case.operands[side] = tree;
            case
        };
        let mut simpler = [0, 1]
            .into_iter()
            .flat_map(|side| self.operands[side].simpler().into_iter().map(move |tree| replaced(side, tree)));
        let smaller = simpler.find_map(|case| case.smallest_failure_of(check));
        smaller.or_else(|| Some((self.clone(), fault)))
    }

    fn check(&self) -> Outcome {
        let union = self.measure("a(); b();", 0.0)?;
        self.inclusion_exclusion(&union)?;
        self.invariance(&union)?;
        self.differences(&union)?;
        self.against_manifold(&union)
    }
}

fn side(derivative: Derivative, sign: f64) -> Option<f64> {
    if sign < 0.0 { derivative.left } else { derivative.right }
}

/// Checks that a weighted sum of estimates is zero within their own errors, and so are its one-sided derivatives.
fn cancels(what: &str, terms: &[(f64, &Estimate)]) -> Outcome {
    cancels_up_to(3, what, terms)
}

/// The same for the first so many of the value, the left derivative and the right one.
fn cancels_up_to(count: usize, what: &str, terms: &[(f64, &Estimate)]) -> Outcome {
    let total = |read: &dyn Fn(&Estimate) -> Option<(f64, f64)>| {
        let parts =
            terms.iter().map(|(weight, term)| read(term).map(|(value, error)| (weight * value, weight.abs() * error)));
        parts
            .collect::<Option<Vec<_>>>()
            .map(|parts| parts.iter().fold((0.0, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1)))
    };
    let rate =
        |sign: f64| total(&|term| side(term.derivative("p"), sign).map(|rate| (rate, term.derivative("p").error)));
    for (name, sum) in
        [("value", total(&|term| Some((term.value, term.error)))), ("left", rate(-1.0)), ("right", rate(1.0))]
            .into_iter()
            .take(count)
    {
        if let Some((sum, error)) = sum.filter(|(sum, error)| sum.abs() > *error) {
            return Err(format!("{what}: the {name} is off by {sum:e}, but its error is {error:e}"));
        }
    }
    Ok(())
}

fn seeds(usual: &str) -> Vec<u64> {
    let seeds = std::env::var("SHAPEGRAD_SEEDS").unwrap_or_else(|_| usual.into());
    let number = |text: &str| text.parse::<u64>().expect("SHAPEGRAD_SEEDS has the form 0..5000,7001");
    let range = |part: &str| {
        part.split_once("..").map_or_else(|| number(part)..number(part) + 1, |(low, end)| number(low)..number(end))
    };
    seeds.split(',').flat_map(range).collect()
}

fn run(is_snapped: bool, has_meshes: bool, has_extents: bool) {
    // Snapped, tree 1377 has a face that crosses a very short arc just at its fold, and in 2126, 3919 and 4847 a third surface
    // passes through the cusp of a crescent. In general position, 1694 has three planes through one line, two nearly parallel.
    let seeds = seeds("0..60,1377,1694,2126,3919,4847");
    let outcome = |&seed: &u64| {
        let case = Case::new(seed, is_snapped, has_meshes, has_extents);
        let report = |(case, fault): (Case, String)| format!("// seed {seed}: {fault}\n{}", case.modules());
        case.check()
            .map(|()| case.meets_tolerance.get())
            .map_err(|_| case.smallest_failure_of(&Case::check).map(report))
    };
    let outcomes: Vec<_> = seeds.par_iter().with_max_len(1).map(outcome).collect();
    let faults: Vec<&String> = outcomes.iter().filter_map(|outcome| outcome.as_ref().err()?.as_ref()).collect();
    let warned: Vec<_> =
        seeds.iter().zip(&outcomes).filter(|(_, outcome)| **outcome == Ok(false)).map(|(seed, _)| seed).collect();
    faults.iter().for_each(|fault| println!("{fault}"));
    println!("{} of {} trees warned of a missed tolerance: {warned:?}", warned.len(), seeds.len());
    assert!(faults.is_empty(), "{} of {} trees failed", faults.len(), seeds.len());
    assert!(warned.len() as f64 <= (WARNING_SHARE * seeds.len() as f64).ceil());
}

#[test]
fn trees_in_general_position() {
    run(false, false, false);
}

#[test]
fn trees_snapped_to_a_grid() {
    run(true, false, false);
}

#[test]
fn polyhedra_in_general_position() {
    run(false, true, true);
}

#[test]
fn polyhedra_snapped_to_a_grid() {
    run(true, true, false);
}

#[test]
fn extents_in_general_position() {
    run(false, false, true);
}

#[test]
fn extents_snapped_to_a_grid() {
    run(true, false, true);
}
