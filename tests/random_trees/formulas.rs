//! Balls, cones and tori that are written as formulas give what the built-in ones do, and second derivatives are the slopes of
//! the first.

use rayon::prelude::*;
use shapegrad::{Axis, Estimate, Measure, Options, scad};

use super::{Case, Outcome, WARNING_SHARE, cancels, seeds};

/// A revolved disc is a torus. The box of the disc touches it, as a user's often does.
const FORMULAS: &str = "use <shapegrad.scad>
module ball(r) implicit(function(q) r * r - q * q, box = [[-2, -2, -2], [2, 2, 2]]);
module round(r) implicit(function(q) r - norm(q), box = [[-r, -r], [r, r]]);
module rod(h, bottom, top)
    implicit(function(q) bottom + (top - bottom) * q.z / h - norm([q.x, q.y]), box = [[-2, -2, 0], [2, 2, h]]);
";

/// Results are compared within their errors, so those must be small.
const LARGEST_ERROR: f64 = 1e-5;

/// The share of trees whose second derivative may have under six digits, or in general position be declined.
const ROUGH_HESSIANS: f64 = 0.02;

/// The volume or area, the boundary, a second moment and the greatest x.
fn measure(case: &Case, text: &str, p: f64, options: &Options) -> Result<Vec<Estimate>, String> {
    let model = scad::Model::from_text("random.scad", text, &scad::Options::default()).map_err(|e| e.to_string())?;
    let mut design = model.design(&[]).map_err(|e| e.to_string())?;
    design.set("p", p).map_err(|e| e.to_string())?;
    let [size, boundary] =
        if case.is_2d { [Measure::Area, Measure::Perimeter] } else { [Measure::Volume, Measure::Area] };
    let measures = [size, boundary, Measure::InertiaAboutOrigin(Axis::Z, Axis::Z), Measure::High(Axis::X)];
    let results = design.build().map_err(|e| e.to_string())?.measure(&measures, options).map_err(|e| e.to_string())?;
    Ok(results.into_iter().flatten().collect())
}

impl Case {
    /// With `is_mixed`, only the first operand is written with formulas.
    fn formulas_agree(&self, body: &str, is_mixed: bool) -> Outcome {
        let written =
            |text: String| text.replace("sphere(", "ball(").replace("circle(", "round(").replace("cylinder(", "rod(");
        let [a, b] = self.operands.each_ref().map(ToString::to_string);
        let text = format!(
            "{FORMULAS}p = 0;\nmodule a() {}\nmodule b() {}\n{body}",
            written(a),
            if is_mixed { b } else { written(b) }
        );
        let built_in = measure(self, &(self.modules() + body), 0.0, &Options::default())?;
        let formulas = measure(self, &text, 0.0, &Options::default())?;
        for (name, (ours, theirs)) in ["size", "boundary", "moment", "high"].iter().zip(formulas.iter().zip(&built_in))
        {
            let (own, other) = (ours.derivative("p"), theirs.derivative("p"));
            let has_lost = |found: Option<f64>, wanted: Option<f64>| found.is_none() && wanted.is_some();
            let is_declined = has_lost(own.left, other.left) || has_lost(own.right, other.right);
            let is_made_up = has_lost(other.left, own.left) || has_lost(other.right, own.right);
            if ours.error > LARGEST_ERROR * (1.0 + ours.value.abs()) || (is_declined && ours.warnings.is_empty()) {
                return Err(format!("{name} is {ours}, with the derivative {own} for {other}: {:?}", ours.warnings));
            }
            if (is_declined || is_made_up) && !self.is_snapped {
                return Err(format!("{name} has the derivative {own} for {other}: {:?}", ours.warnings));
            }
            cancels(name, &[(1.0, ours), (-1.0, theirs)])?;
        }
        self.meets_tolerance.set(formulas[0].within_tolerance || formulas[0].value < 1e-3);
        Ok(())
    }

    /// Central differences of the first derivative, at two steps. Near a tangency, their gap tells how far they can be trusted.
    fn hessians_agree(&self, body: &str) -> Outcome {
        let text = self.modules() + body;
        let found = measure(self, &text, 0.0, &Options::default().with_hessian())?;
        let around = [-4e-5, -1e-5, 1e-5, 4e-5].map(|p| measure(self, &text, p, &Options::default()));
        let around = around.into_iter().collect::<Result<Vec<_>, _>>()?;
        for index in [0, 2] {
            let slopes: Option<Vec<f64>> = around.iter().map(|own| own[index].derivative("p").smooth()).collect();
            let (second, Some(slopes)) = (found[index].second_derivative("p", "p"), slopes) else { continue };
            let Some(second) = second else {
                self.meets_tolerance.set(self.is_snapped);
                return if found[index].warnings.is_empty() { Err("no second derivative".into()) } else { Ok(()) };
            };
            let [near, far] = [(slopes[2] - slopes[1]) / 2e-5, (slopes[3] - slopes[0]) / 8e-5];
            let blur = around.iter().map(|own| own[index].derivative("p").error).sum::<f64>() / 1e-5;
            if (second.value - near).abs() > 5.0 * (far - near).abs() + blur + second.error + 1e-7 * (1.0 + near.abs())
            {
                return Err(format!("measure {index} has {second:?}, but differences give {near} and {far}"));
            }
            self.meets_tolerance.set(self.meets_tolerance.get() && second.error <= 1e-6 * (1.0 + second.value.abs()));
        }
        Ok(())
    }
}

fn run(is_snapped: bool, warning_share: f64, check: impl Fn(&Case, &str, u64) -> Outcome + Sync) {
    // Snapped, tree 93 has an edge that ends at its fold, and in 100, 102 and 226 two edges touch. In 52, 121 and 218 a plane
    // passes through the apex of a cone.
    let seeds = seeds("0..40,52,93,100,102,121,218,226");
    let outcome = |&seed: &u64| {
        let (case, start) = (Case::new(seed, is_snapped, seed % 5 == 4, true), std::time::Instant::now());
        let body = ["a(); b();", "difference() { a(); b(); }"][(seed / 2 % 2) as usize];
        let outcome = check(&case, body, seed).map(|()| case.meets_tolerance.get()).map_err(|_| {
            let (case, fault) = case.clone().smallest_failure_of(&|case| check(case, body, seed)).expect("it fails");
            format!("// seed {seed}: {fault}\n{}{body}\n", case.modules())
        });
        (outcome, start.elapsed())
    };
    let outcomes: Vec<_> = seeds.par_iter().with_max_len(1).map(outcome).collect();
    let faults: Vec<&String> = outcomes.iter().filter_map(|outcome| outcome.0.as_ref().err()).collect();
    let warned: Vec<_> =
        seeds.iter().zip(&outcomes).filter(|(_, outcome)| outcome.0 == Ok(false)).map(|(seed, _)| seed).collect();
    let slowest = seeds.iter().zip(&outcomes).map(|(seed, outcome)| (outcome.1, seed)).max();
    faults.iter().for_each(|fault| println!("{fault}"));
    println!("{} of {} trees missed the tolerance: {warned:?}; the slowest was {slowest:?}", warned.len(), seeds.len());
    assert!(faults.is_empty(), "{} of {} trees failed", faults.len(), seeds.len());
    assert!(warned.len() as f64 <= (warning_share * seeds.len() as f64).ceil());
}

#[test]
fn formulas_in_general_position() {
    run(false, WARNING_SHARE, |case, body, seed| case.formulas_agree(body, seed % 2 == 0));
}

#[test]
fn formulas_snapped_to_a_grid() {
    run(true, WARNING_SHARE, |case, body, seed| case.formulas_agree(body, seed % 2 == 0));
}

#[test]
fn hessians_in_general_position() {
    run(false, ROUGH_HESSIANS, |case, body, _| case.hessians_agree(body));
}

#[test]
fn hessians_snapped_to_a_grid() {
    run(true, ROUGH_HESSIANS, |case, body, _| case.hessians_agree(body));
}
