//! Exact second derivatives: the same optima in fewer evaluations.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use shapegrad::optimize::{OptimizeError, Optimizer, Outcome, Relation, Sample, Status, Value, Variable};

/// Solves a problem after `edit` has had its way with each function, given its number.
fn solve(variables: &[Variable], functions: fn(&[f64]) -> Sample, edit: impl Fn(usize, &mut Value)) -> Outcome {
    let problem = |x: &[f64], _: &[f64]| {
        let mut sample = functions(x);
        let all = sample.objective.iter_mut().chain(sample.constraints.iter_mut().map(|(_, value)| value));
        all.enumerate().for_each(|(number, value)| edit(number, value));
        Ok(sample)
    };
    Optimizer::new(variables.iter().copied()).minimize(&problem).unwrap()
}

/// Checks that both ways reach `optimum`, and that the Hessians save evaluations. Returns the run that had them.
#[track_caller]
fn compare(name: &str, variables: &[Variable], optimum: &[f64], functions: fn(&[f64]) -> Sample) -> Outcome {
    let exact = solve(variables, functions, |_, _| ());
    let estimated = solve(variables, functions, |_, value| value.hessian = None);
    println!("{name}: {} evaluations with Hessians, {} without", exact.evaluations, estimated.evaluations);
    for outcome in [&exact, &estimated] {
        assert_eq!(outcome.status, Status::Converged, "{name}: {}", outcome.reason);
        let is_near = |(x, best): (&f64, &f64)| (x - best).abs() < 1e-7 * best.abs().max(1.0);
        assert!(outcome.x.iter().zip(optimum).all(is_near), "{name}: {:?}", outcome.x);
    }
    assert!(exact.evaluations < estimated.evaluations, "{name}");
    exact
}

fn symmetric(xx: f64, xy: f64, yy: f64) -> DMatrix<f64> {
    DMatrix::from_row_slice(2, 2, &[xx, xy, xy, yy])
}

fn rosenbrock(x: &[f64]) -> Sample {
    let (x, across) = (x[0], x[1] - x[0] * x[0]);
    let gradient = [-400.0 * across * x - 2.0 * (1.0 - x), 200.0 * across];
    let hessian = symmetric(800.0 * x * x - 400.0 * across + 2.0, -400.0 * x, 200.0);
    Sample::new(Value::new(100.0 * across * across + (1.0 - x).powi(2), gradient).with_hessian(hessian))
}

/// The area and the volume of a can. The Lagrangian's Hessian is indefinite at the optimum.
fn can(x: &[f64]) -> Sample {
    let (r, h) = (x[0], x[1]);
    let area = Value::new(2.0 * PI * r * (r + h), [2.0 * PI * (2.0 * r + h), 2.0 * PI * r]);
    let volume = Value::new(PI * r * r * h - 330e3, [2.0 * PI * r * h, PI * r * r]);
    Sample::new(area.with_hessian(symmetric(2.0, 1.0, 0.0) * (2.0 * PI)))
        .subject_to(Relation::AtLeast, volume.with_hessian(symmetric(h, r, 0.0) * (2.0 * PI)))
}

/// The largest box whose sides, weighted by 1, 2, 3 and so on, add up to their count.
fn largest_box(x: &[f64]) -> Sample {
    let (n, volume) = (x.len(), x.iter().product::<f64>());
    let hessian = DMatrix::from_fn(n, n, |i, j| if i == j { 0.0 } else { -volume / x[i] / x[j] });
    let weights: Vec<f64> = (1..=n).map(|i| i as f64).collect();
    let girth = Value::new(x.iter().zip(&weights).map(|(x, weight)| x * weight - 1.0).sum(), weights);
    Sample::new(Value::new(-volume, x.iter().map(|x| -volume / x).collect::<Vec<_>>()).with_hessian(hessian))
        .subject_to(Relation::Equal, girth.with_hessian(DMatrix::zeros(n, n)))
}

const CAN: [(f64, f64, f64); 2] = [(20.0, 5.0, 100.0), (50.0, 5.0, 200.0)];

fn variables(ranges: &[(f64, f64, f64)]) -> Vec<Variable> {
    ranges.iter().map(|&(start, lower, upper)| Variable::new(start, lower, upper)).collect()
}

#[test]
fn a_curved_valley() {
    compare("Rosenbrock", &[Variable::free(-1.2), Variable::free(1.0)], &[1.0, 1.0], rosenbrock);
}

#[test]
fn a_hessian_that_is_positive_only_along_the_constraint() {
    let r = (165e3 / PI).cbrt();
    let outcome = compare("can", &variables(&CAN), &[r, 2.0 * r], can);
    assert!((outcome.constraints[0].multiplier * r / 2.0 - 1.0).abs() < 1e-7);
}

/// Free sides share the girth equally. The first is held by a bound and the second is fixed, which leaves 7.2 for six.
#[test]
fn with_an_active_bound_and_a_fixed_variable_convergence_is_quadratic() {
    let mut ranges = [(0.3, 0.01, 2.0); 8];
    (ranges[0], ranges[1]) = ((0.3, 0.01, 0.4), (0.2, 0.2, 0.2));
    let optimum: Vec<f64> = [0.4, 0.2].into_iter().chain((3..=8).map(|i| 1.2 / f64::from(i))).collect();
    let outcome = compare("box", &variables(&ranges), &optimum, largest_box);
    let error = |x: &[f64]| x.iter().zip(&optimum).map(|(x, best)| (x / best - 1.0).abs()).fold(0.0, f64::max);
    // Squaring takes 1e-2 to 1e-4 and then to 1e-8.
    assert!(outcome.history.iter().filter(|step| (1e-7..1e-2).contains(&error(&step.x))).count() <= 2);
}

/// The nearest point of the parabola `y = x²` lies along its normal, which at (1, 1) leads to (3, 0).
#[test]
fn without_an_objective() {
    compare("parabola", &variables(&[(3.0, -5.0, 5.0), (0.0, -5.0, 5.0)]), &[1.0, 1.0], |x| {
        let gap = Value::new(x[1] - x[0] * x[0], [-2.0 * x[0], 1.0]).with_hessian(symmetric(-2.0, 0.0, 0.0));
        Sample::new(None).subject_to(Relation::Equal, gap)
    });
}

#[test]
fn one_missing_hessian_leaves_the_search_as_it_is_with_none() {
    let none = solve(&variables(&CAN), can, |_, value| value.hessian = None);
    for missing in 0..2 {
        assert_eq!(solve(&variables(&CAN), can, |j, value| drop(value.hessian.take_if(|_| j == missing))), none);
    }
}

#[test]
fn a_bad_hessian_never_passes_a_wrong_point() {
    let r = (165e3 / PI).cbrt();
    for factor in [f64::NAN, f64::INFINITY, 0.0, -1.0, 1e-12, 1e3, 1e6, 1e9, 1e12, 1e15, 1e30, 1e300] {
        let outcome = solve(&variables(&CAN), can, |_, value| value.hessian.iter_mut().for_each(|h| *h *= factor));
        assert!(outcome.status == Status::Converged || factor.is_normal(), "{factor}: {}", outcome.reason);
        assert!(outcome.status != Status::Converged || (outcome.x[0] / r - 1.0).abs() < 1e-6, "{factor:e}");
    }
    let misshapen = |_: &[f64], _: &[f64]| Ok(Sample::new(Value::new(0.0, [1.0]).with_hessian(DMatrix::zeros(2, 1))));
    assert!(matches!(
        Optimizer::new([Variable::free(1.0)]).minimize(&misshapen),
        Err(OptimizeError::MalformedSample(_))
    ));
}
