//! Thousands of variables with a few constraints.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;

use shapegrad::optimize::{
    Bound, OptimizeError, Optimizer, Outcome, Problem, Reason, Rejection, Relation, Sample, Smooth, Status, Value,
    Variable,
};

const MANY: usize = 5000;
/// Enough for the same method, where the count is not the point.
const SOME: usize = 150;

/// A number from -1 to 1 that changes erratically with `x`.
pub fn jitter(x: &[f64], salt: usize) -> f64 {
    let mut hasher = DefaultHasher::new();
    (salt, x.iter().map(|x| x.to_bits()).collect::<Vec<_>>()).hash(&mut hasher);
    hasher.finish() as f64 / u64::MAX as f64 * 2.0 - 1.0
}

/// `constant` plus a term for each variable, given with its slope.
fn sum(constant: f64, term: impl Fn(usize, f64) -> (f64, f64)) -> impl Fn(&[f64]) -> (f64, Vec<f64>) {
    move |x| {
        let (values, slopes): (Vec<f64>, Vec<f64>) = x.iter().enumerate().map(|(i, &x)| term(i, x)).unzip();
        (constant + values.iter().sum::<f64>(), slopes)
    }
}

/// Evenly spread numbers between 0 and 1.
fn spread(i: usize, count: usize) -> f64 {
    (i as f64 + 0.5) / count as f64
}

fn run(name: &str, variables: Vec<Variable>, problem: &impl Problem) -> Outcome {
    let outcome = Optimizer::new(variables).minimize(problem).unwrap();
    println!("{name}: {} steps, {} evaluations: {}", outcome.iterations, outcome.evaluations, outcome.reason);
    outcome
}

#[track_caller]
fn assert_solution(outcome: &Outcome, solution: impl Fn(usize) -> f64, tolerance: f64) {
    assert_eq!(outcome.status, Status::Converged, "{}", outcome.reason);
    let error = outcome.x.iter().enumerate().map(|(i, x)| (x - solution(i)).abs()).fold(0.0, f64::max);
    assert!(outcome.feasible && error <= tolerance, "off by {error:e}");
}

/// The least `Σ loadᵢ² / xᵢ` for `Σ xᵢ <= Σ loadᵢ` is at `xᵢ = loadᵢ`, with a multiplier of 1.
#[test]
fn bars_are_sized_to_their_loads_in_any_units() {
    let load = |i: usize| 0.5 + 2.0 * spread(i, MANY);
    for (size, cost) in [(1.0, 1.0), (1e-6, 1e9), (1e8, 1e-7)] {
        let compliance = sum(0.0, |i, x| (cost * size * load(i).powi(2) / x, -cost * size * (load(i) / x).powi(2)));
        let volume = sum(-1.5 * size * MANY as f64, |_, x| (x, 1.0));
        let problem = Smooth::new(compliance).subject_to(Relation::AtMost, volume);
        let outcome = run("bars", vec![Variable::new(3.0 * size, 0.01 * size, 10.0 * size); MANY], &problem);
        assert_solution(&outcome, |i| size * load(i), 1e-4 * size);
        assert!((outcome.constraints[0].multiplier * size / cost - 1.0).abs() < 1e-5);
    }
}

/// The objective's slope is chosen to balance multipliers of 2 and 0.5, and of 1 on each bound that is reached.
#[test]
fn a_planted_solution_with_bounds_and_three_constraints() {
    let best = |i: usize| (3.0 * spread(i, MANY) - 1.5).clamp(-1.0, 1.0);
    let wave = |i: usize| (i as f64).sin();
    let objective = sum(0.0, |i, x| {
        let (d, stiffness) = (x - best(i), 1.0 + (i % 30) as f64);
        let slope = -2.0 * wave(i) - best(i) - best(i).trunc();
        (slope * d + stiffness * d * d / 2.0 + d.powi(4), slope + stiffness * d + 4.0 * d.powi(3))
    });
    let problem = Smooth::new(objective)
        .subject_to(Relation::Equal, sum(0.0, |i, x| (wave(i) * (x - best(i)), wave(i))))
        .subject_to(Relation::AtLeast, sum(0.0, |i, x| (best(i).powi(2) - x * x, -2.0 * x)))
        .subject_to(Relation::AtMost, sum(-100.0, |_, x| (x, 1.0)));
    let outcome = run("planted", vec![Variable::new(0.9, -1.0, 1.0); MANY], &problem);
    assert_solution(&outcome, best, 1e-4);
    for (state, (active, multiplier)) in outcome.constraints.iter().zip([(true, 2.0), (true, 0.5), (false, 0.0)]) {
        assert!(state.active == active && (state.multiplier - multiplier).abs() < 1e-4, "{state:?}");
    }
    assert_eq!(outcome.active_bounds.len(), (0..MANY).filter(|&i| best(i).abs() == 1.0).count());
    for active in &outcome.active_bounds {
        assert_eq!(active.bound == Bound::Upper, best(active.variable) > 0.0);
        assert!((active.multiplier - 1.0).abs() < 1e-3);
    }
}

#[test]
fn a_linear_objective_on_a_sphere_and_in_a_knapsack() {
    let price = |i: usize| spread(i, MANY);
    let gain = || Smooth::new(sum(0.0, move |i, x| (-price(i) * x, -price(i))));
    let sphere = gain().subject_to(Relation::Equal, sum(0.0, |i, x| (x * x - price(i).powi(2), 2.0 * x)));
    assert_solution(&run("sphere", vec![Variable::free(0.0); MANY], &sphere), price, 1e-5);
    let knapsack = gain().subject_to(Relation::AtMost, sum(-1000.5, |_, x| (x, 1.0)));
    let packed = |i: usize| (i as f64 - 3998.5).clamp(0.0, 1.0);
    assert_solution(&run("knapsack", vec![Variable::new(0.5, 0.0, 1.0); MANY], &knapsack), packed, 1e-6);
}

#[test]
fn curved_valleys_are_followed() {
    let problem = Smooth::new(|x: &[f64]| {
        let (mut value, mut gradient) = (0.0, Vec::new());
        for pair in x.chunks(2) {
            let (across, along) = (pair[1] - pair[0] * pair[0], 1.0 - pair[0]);
            value += 100.0 * across * across + along * along;
            gradient.extend([-400.0 * across * pair[0] - 2.0 * along, 200.0 * across]);
        }
        (value, gradient)
    });
    let variables = (0..MANY).map(|i| Variable::free([-1.2, 1.0][i % 2])).collect();
    assert_solution(&run("Rosenbrock", variables, &problem), |_| 1.0, 1e-5);
}

#[test]
fn without_an_objective_the_change_is_least() {
    let start = |i: usize| 1.0 + spread(i, MANY);
    let shrink = sum(0.0, |i, x| (x * x - start(i).powi(2) / 4.0, 2.0 * x));
    let problem = Smooth::default().subject_to(Relation::Equal, shrink);
    let outcome = run("no objective", (0..MANY).map(|i| Variable::new(start(i), -5.0, 5.0)).collect(), &problem);
    assert_solution(&outcome, |i| start(i) / 2.0, 1e-6);
    assert_eq!((outcome.objective, outcome.constraints[0].multiplier), (None, 0.0));
}

fn bowl() -> impl Fn(&[f64]) -> (f64, Vec<f64>) {
    sum(1.0, |i, x| ((1 + i % 7) as f64 * (x - 2.0).powi(2), (2 + 2 * (i % 7)) as f64 * (x - 2.0)))
}

fn ones() -> Vec<Variable> {
    vec![Variable::new(1.0, -4.0, 4.0); SOME]
}

#[test]
fn a_steep_start_a_large_offset_and_a_level_start_excuse_nothing() {
    let steep = Smooth::new(sum(0.0, |_, x| (x.powi(-3) + 3.0 * x, 3.0 - 3.0 * x.powi(-4))));
    let variables = (0..SOME).map(|i| Variable::new(if i == 0 { 1e-3 } else { 2.0 }, 1e-3, 9.0)).collect();
    assert_solution(&run("steep", variables, &steep), |_| 1.0, 1e-4);
    let offset = Smooth::new(|x: &[f64]| (bowl()(x).0 + 1e9, bowl()(x).1));
    assert_solution(&run("offset", ones(), &offset), |_| 2.0, 1e-3);
    let summit = Smooth::new(sum(0.0, |_, x| ((x * x - 1.0).powi(2), 4.0 * x * (x * x - 1.0))));
    assert_solution(&run("summit", vec![Variable::new(0.0, -3.0, 3.0); SOME], &summit), |_| 1.0, 1e-5);
    assert_solution(&run("solved", vec![Variable::free(2.0); SOME], &Smooth::new(bowl())), |_| 2.0, 0.0);
}

/// One variable's effect is 1e12 times the others', and hides their slopes.
#[test]
fn variables_of_slight_effect_are_not_left_behind() {
    let stiffness = |i: usize| if i == 0 { 1e12 } else { 1.0 };
    let problem = Smooth::new(sum(0.0, |i, x| (stiffness(i) * (x - 2.0).powi(2), 2.0 * stiffness(i) * (x - 2.0))));
    assert_solution(&run("slight", ones(), &problem), |_| 2.0, 1e-3);
}

#[test]
fn repeated_constraints_share_a_multiplier() {
    let mean = || sum(0.0, |_, x| (x - 0.5, 1.0));
    let problem =
        Smooth::new(sum(0.0, |i, x| ((x - spread(i, SOME) - 1.0).powi(2), 2.0 * (x - spread(i, SOME) - 1.0))))
            .subject_to(Relation::Equal, mean())
            .subject_to(Relation::Equal, mean())
            .subject_to(Relation::AtMost, mean());
    let outcome = run("repeated", ones(), &problem);
    assert_solution(&outcome, |i| spread(i, SOME), 1e-6);
    assert!((outcome.constraints.iter().map(|c| c.multiplier).sum::<f64>() - 2.0).abs() < 1e-6);
}

#[test]
fn impossible_constraints_are_infeasible() {
    let total = |mean: f64| sum(0.0, move |_, x| (x - mean, 1.0));
    let beyond_bounds = Smooth::new(bowl()).subject_to(Relation::AtLeast, total(5.0));
    let contrary =
        Smooth::new(bowl()).subject_to(Relation::AtLeast, total(1.0)).subject_to(Relation::AtMost, total(-1.0));
    let imaginary = Smooth::new(bowl()).subject_to(Relation::Equal, sum(0.0, |_, x| (x * x + 1.0, 2.0 * x)));
    for problem in [beyond_bounds, contrary, imaginary] {
        let outcome = run("impossible", ones(), &problem);
        assert_eq!((outcome.status, outcome.feasible), (Status::Infeasible, false), "{}", outcome.reason);
        assert!((outcome.constraints[0].violation / SOME as f64 - 1.0).abs() < 1e-4);
    }
}

#[test]
fn a_wall_a_wrong_gradient_a_kink_and_a_slope_without_end_do_not_converge() {
    let walled = |x: &[f64], _: &[f64]| {
        let (value, gradient) = bowl()(x);
        if x[3] > 1.5 { Err(Rejection::new("too wide")) } else { Ok(Sample::new(Value::new(value, gradient))) }
    };
    assert!(matches!(run("wall", ones(), &walled).reason, Reason::Wall { cause, .. } if cause == "too wide"));
    let wrong = Smooth::new(sum(0.0, |_, x| (x * x, 2.0 * (x - 3.0))));
    assert_ne!(run("wrong", ones(), &wrong).status, Status::Converged);
    let kinked = Smooth::new(sum(0.0, |i, x| ((x - spread(i, SOME)).abs(), (x - spread(i, SOME)).signum())));
    let outcome = run("kinked", ones(), &kinked);
    assert!(outcome.status != Status::Converged || outcome.objective.unwrap() < 1e-6);
    let endless = Smooth::new(sum(0.0, |_, x| (x, 1.0)));
    assert!(matches!(run("endless", vec![Variable::free(1.0); SOME], &endless).reason, Reason::Unbounded { .. }));
}

/// Values good to 1e-6 place the minimum of a parabola to 1e-3.
#[test]
fn noisy_values_and_slopes_converge() {
    let load = |i: usize| 0.5 + 2.0 * spread(i, SOME);
    for stated in [0.0, 1e-6] {
        let problem = |x: &[f64], _: &[f64]| {
            let rough = |i: usize| 1.0 + 1e-6 * jitter(&x[..4], i);
            let (value, gradient) = sum(0.0, |i, x| (load(i).powi(2) / x, -rough(i) * (load(i) / x).powi(2)))(x);
            let (volume, slopes) = sum(-1.5 * SOME as f64, |_, x| (x, 1.0))(x);
            let objective = Value::new(value * rough(SOME), gradient).with_error(stated * value);
            Ok(Sample::new(objective).subject_to(Relation::AtMost, Value::new(volume, slopes)))
        };
        assert_solution(&run("noisy", vec![Variable::new(1.0, 0.1, 10.0); SOME], &problem), load, 1e-3);
    }
}

#[test]
fn limits_observers_and_starts_work_as_with_few_variables() {
    let problem = Smooth::new(bowl());
    let limited = Optimizer::new(ones()).max_iterations(2).minimize(&problem).unwrap();
    assert_eq!((limited.reason, limited.history.len()), (Reason::IterationLimit { limit: 2 }, 3));
    let stop = |number: usize| if number == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let stopped = Optimizer::new(ones()).observer(|iteration| stop(iteration.number)).minimize(&problem).unwrap();
    assert_eq!(stopped.reason, Reason::Stopped { iteration: 3 });

    let mut variables = ones();
    variables[5] = Variable::new(1.0, 1.0, 1.0);
    let [first, second] = [(); 2].map(|()| Optimizer::new(variables.clone()).multi_start(&problem, 3, 7).unwrap());
    assert_eq!(first.best, second.best);
    first.runs.iter().for_each(|run| assert_solution(run.as_ref().unwrap(), |i| if i == 5 { 1.0 } else { 2.0 }, 1e-4));

    let shrinking = Smooth::new(|x: &[f64]| (x[0], vec![1.0; if x[0] == 1.0 { SOME } else { 1 }]));
    assert!(matches!(Optimizer::new(ones()).minimize(&shrinking), Err(OptimizeError::MalformedSample(_))));
}
