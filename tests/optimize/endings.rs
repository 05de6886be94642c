//! Each way for a run to end, and what it reports.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use shapegrad::optimize::{
    Bound, OptimizeError, Optimizer, Reason, Rejection, Relation, Sample, Smooth, Status, Value, Variable,
};

use crate::jet::{Case, Jet, assert_reaches};

fn rosenbrock() -> Smooth<'static> {
    Smooth::new(|x| {
        let valley = x[1] - x[0] * x[0];
        (100.0 * valley * valley + (1.0 - x[0]).powi(2), [-400.0 * valley * x[0] - 2.0 * (1.0 - x[0]), 200.0 * valley])
    })
}

/// The squared distance from (3, 1), rejected where `is_wall` says.
fn walled(is_wall: fn(&[f64]) -> bool) -> impl Fn(&[f64], &[f64]) -> Result<Sample, Rejection> {
    move |x, _| match is_wall(x) {
        true => Err(Rejection::new("the solid is empty")),
        false => Ok(Sample::new(Value::new(
            (x[0] - 3.0).powi(2) + (x[1] - 1.0).powi(2),
            [2.0 * x[0] - 6.0, 2.0 * x[1] - 2.0],
        ))),
    }
}

#[test]
fn multipliers_say_what_relaxing_gains() {
    // Each term has its own variable, held by its own constraint or bound.
    let axis = |i: usize, slope: f64| (0..7).map(|k| if k == i { slope } else { 0.0 }).collect::<Vec<_>>();
    let problem = Smooth::new(|x| (x.iter().map(|x| x * x).sum(), x.iter().map(|x| 2.0 * x).collect::<Vec<_>>()))
        .subject_to(Relation::AtLeast, |x| (1e3 * (x[0] - 1.0), axis(0, 1e3)))
        .subject_to(Relation::AtMost, |x| (x[1] + 2.0, axis(1, 1.0)))
        .subject_to(Relation::Equal, |x| (x[2] - 3.0, axis(2, 1.0)))
        .subject_to(Relation::AtMost, |x| (x[3] - 4.0, axis(3, 1.0)));
    let bounded = [Variable::new(9.0, 5.0, 10.0), Variable::new(-9.0, -10.0, -6.0), Variable::new(0.0, 7.0, 7.0)];
    let outcome = Optimizer::new([Variable::free(5.0); 4].into_iter().chain(bounded)).minimize(&problem).unwrap();
    assert_eq!(outcome.status, Status::Converged);
    for (state, (active, gain)) in
        outcome.constraints.iter().zip([(true, 2e-3), (true, 4.0), (true, -6.0), (false, 0.0)])
    {
        assert!(state.active == active && (state.multiplier - gain).abs() <= 1e-7 * gain.abs(), "{state:?}");
    }
    let bounds: Vec<_> = outcome.active_bounds.iter().map(|b| (b.variable, b.bound, b.multiplier)).collect();
    assert_eq!(bounds, [(4, Bound::Lower, 10.0), (5, Bound::Upper, 12.0), (6, Bound::Lower, 14.0)]);
}

#[test]
fn without_an_objective_the_change_is_least() {
    let circle =
        Case::new(&[3.0, 4.0], |x| (None, vec![x[0].pow(2) + x[1].pow(2) - 1.0], vec![])).within(&[(-5.0, 5.0)]);
    assert_reaches("circle", (0..20).map(|seed| circle.clone().in_wild_units(seed)), &[0.6, 0.8], 1e-8);
    assert_eq!(assert_reaches("already there", [circle.starting_at(&[0.28, 0.96])], &[0.28, 0.96], 0.0), 0);
    let plane = Case::new(&[0.0, 0.0], |x| (None, vec![], vec![x[0] + 2.0 * x[1] - 5.0]));
    assert_reaches("plane", [plane], &[1.0, 2.0], 1e-8);
}

#[test]
fn redundant_constraints_share_their_multiplier() {
    let case = Case::new(&[3.0, 0.0], |x| {
        let circle = 2.0 - x[0].pow(2) - x[1].pow(2);
        (Some(-x[0] - x[1]), vec![circle, 3.0 * circle, 0.0.into()], vec![circle, 1.0.into()])
    });
    assert_reaches("repeated", case.scattered(100), &[1.0, 1.0], 1e-7);
    assert_reaches("repeated with noise", case.clone().with_noise(1e-12, false).scattered(100), &[1.0, 1.0], 1e-6);
    let gains: Vec<f64> = case.solve().constraints.iter().map(|state| state.multiplier).collect();
    assert!((gains[3] - gains[0] - 3.0 * gains[1] - 0.5).abs() < 1e-7, "{gains:?}");
    let overdetermined = Case::new(&[0.0, 0.0], |x| (None, vec![x[0] - 1.0, x[1] - 2.0, x[0] * x[1] - 2.0], vec![]));
    assert_reaches("overdetermined", overdetermined.scattered(50), &[1.0, 2.0], 1e-7);
}

#[test]
fn constraint_gradients_that_vanish() {
    let at_the_start = Case::new(&[0.0, 0.0], |x| (None, vec![x[0] * x[1] - 1.0], vec![])).within(&[(0.0, 4.0)]);
    assert_reaches("at the start", [at_the_start], &[1.0, 1.0], 1e-7);
    let at_the_end = Case::new(&[2.0, 2.0], |x| (Some(x[0] + (x[1] - 1.0).pow(2)), vec![(x[0] - 1.0).pow(2)], vec![]));
    let outcomes: Vec<_> = at_the_end.scattered(50).map(|case| case.solve()).collect();
    assert!(outcomes.iter().filter(|outcome| outcome.status == Status::Converged).count() > 25);
    for outcome in outcomes {
        // No multiplier exists at this solution, so a search that lands exactly on it cannot show that it is one.
        assert!(matches!(outcome.reason, Reason::Optimal { .. } | Reason::NoDescent { .. }), "{}", outcome.reason);
        assert!(outcome.feasible && (outcome.objective.unwrap() - 1.0).abs() < 1e-7, "{:?}", outcome.x);
        assert!(outcome.status == Status::Stalled || (outcome.x[1] - 1.0).abs() < 1e-6, "{:?}", outcome.x);
    }
}

#[test]
fn maxima_saddles_and_plateaus_are_left() {
    let maximum = Case::new(&[0.0], |x| (Some(x[0].cos()), vec![], vec![])).within(&[(0.0, 5.0)]);
    assert_reaches("maximum", [maximum], &[std::f64::consts::PI], 1e-8);
    let saddle = Case::new(&[0.0, 0.0], |x| (Some(-x[0] * x[1]), vec![], vec![])).within(&[(0.0, 2.0)]);
    assert_reaches("saddle", [saddle], &[2.0, 2.0], 0.0);
    let plateau = Case::new(&[1.0], |x| (Some(-(x[0] - 3.0).max(0.0).pow(2)), vec![], vec![])).within(&[(0.0, 4.0)]);
    assert_reaches("plateau", [plateau], &[4.0], 0.0);
    let inflection = Case::new(&[1.0], |x| (Some(x[0].pow(3)), vec![], vec![])).within(&[(-1.0, 2.0)]);
    assert_reaches("inflection", inflection.scattered(20), &[-1.0], 1e-15);
}

#[test]
fn an_infeasible_problem_ends_where_the_violation_is_least() {
    let smooth =
        Case::new(&[3.0, 3.0], |x| (Some(x[0]), vec![], vec![-1.0 - (x[0] - 1.0).pow(2) - (x[1] - 2.0).pow(2)]));
    let kinked = Case::new(&[3.0, 3.0], |x| (Some(x[0]), vec![1.0 + (x[0] - 1.0).abs() + (x[1] - 2.0).pow(2)], vec![]));
    for case in smooth.scattered(50).chain(kinked.scattered(50)) {
        let outcome = case.solve();
        assert_eq!(outcome.status, Status::Infeasible, "{:?}: {}", case.variables, outcome.reason);
        assert!(!outcome.feasible && (outcome.x[0] - 1.0).hypot(outcome.x[1] - 2.0) < 1e-6, "{:?}", outcome.x);
    }
    let contradictory = Case::new(&[3.0, 3.0], |x| (Some(x[1].pow(2)), vec![], vec![x[0] - 1.000001, 1.0 - x[0]]));
    let apart = Case::new(&[3.0, 3.0], |x| (None, vec![], vec![1.0 - x[0].pow(2) - x[1].pow(2), x[0] + x[1] - 3.0]));
    for case in contradictory.scattered(50).chain(apart.scattered(50)) {
        let outcome = case.solve();
        assert_eq!(outcome.status, Status::Infeasible, "{:?}: {}", case.variables, outcome.reason);
    }
}

#[test]
fn an_unbounded_objective_is_named() {
    let line = Case::new(&[1.0, 1.0], |x| (Some(-x[1] + (x[0] - 2.0).pow(2)), vec![], vec![]));
    let ray = Case::new(&[1.0, 1.0], |x| (Some(-x[1]), vec![x[0] - x[1]], vec![]));
    let logarithm = Case::new(&[5.0], |x| (Some(-x[0].ln()), vec![], vec![]));
    for case in line.scattered(10).chain(ray.scattered(10)).chain(logarithm.scattered(10)) {
        let outcome = case.solve();
        assert!(
            matches!(outcome.reason, Reason::Unbounded { .. }),
            "{:?} {:?}: {}",
            case.variables,
            outcome.x,
            outcome.reason
        );
        assert_eq!(outcome.status, Status::Stalled);
    }
}

#[test]
fn rejected_steps_are_shortened() {
    let start = [Variable::new(2.5, 0.0, 10.0), Variable::new(1.0, 0.0, 10.0)];
    let outcome = Optimizer::new(start).minimize(&walled(|x| x[0] > 3.01)).unwrap();
    assert!(outcome.status == Status::Converged && (outcome.x[0] - 3.0).abs() < 1e-8);
    let not_a_number = Case::new(&[5.0], |x| (Some(x[0] - 0.01 * x[0].ln()), vec![], vec![]));
    assert_reaches("logarithm", not_a_number.scattered(20), &[0.01], 1e-8);
}

#[test]
fn the_search_slides_along_a_wall_and_says_what_it_is() {
    let optimizer = Optimizer::new([Variable::new(1.0, 0.0, 10.0), Variable::new(9.0, 0.0, 10.0)]);
    let outcome = optimizer.minimize(&walled(|x| x[0] > 2.0)).unwrap();
    assert_eq!(outcome.status, Status::Stalled);
    assert!(outcome.reason.to_string().ends_with("the solid is empty"), "{}", outcome.reason);
    assert!((outcome.x[0] - 2.0).hypot(outcome.x[1] - 1.0) < 1e-6, "{:?}", outcome.x);
    println!("wall: {} iterations, {} evaluations", outcome.iterations, outcome.evaluations);

    let outcome = optimizer.minimize(&walled(|x| x[0] > 1.2 && x[1] > 2.0)).unwrap();
    assert!(outcome.status == Status::Converged && (outcome.x[0] - 3.0).abs() < 1e-7, "{outcome:?}");
    let outcome = optimizer.minimize(&walled(|x| x[1] < x[0])).unwrap();
    assert!(matches!(outcome.reason, Reason::Wall { .. }), "{}", outcome.reason);
}

#[test]
fn wrong_gradients_and_jumps_never_pass_for_convergence() {
    let uphill = Smooth::new(|x| (x[0] * x[0], [-2.0 * x[0]]));
    let jump = Smooth::new(|x| (x[0] + f64::from(x[0] < 0.5), [1.0]));
    for problem in [uphill, jump] {
        let outcome = Optimizer::new([Variable::new(1.0, -4.0, 4.0)]).minimize(&problem).unwrap();
        assert!(matches!(outcome.reason, Reason::NoDescent { .. }), "{}", outcome.reason);
    }
}

#[test]
fn an_unusable_start_carries_its_cause() {
    let optimizer = Optimizer::new([Variable::free(1.0)]);
    let rejected = |_: &[f64], _: &[f64]| Err(Rejection::new(std::fmt::Error));
    let Err(OptimizeError::UnusableStart(rejection)) = optimizer.minimize(&rejected) else { panic!("no error") };
    assert!(rejection.into_cause().is::<std::fmt::Error>());
    let error = optimizer.minimize(&Smooth::new(|_| (1.0, [f64::NAN]))).unwrap_err().to_string();
    assert!(error.ends_with("the derivative of the objective by variable 1 is not finite"), "{error}");
}

#[test]
fn bad_settings_and_samples_are_errors() {
    let problem = Smooth::new(|x| (x[0], [1.0]));
    for (start, lower, upper) in
        [(0.0, 2.0, 1.0), (f64::NAN, 0.0, 1.0), (0.0, f64::NAN, 1.0), (0.0, f64::INFINITY, f64::INFINITY)]
    {
        let result = Optimizer::new([Variable::new(start, lower, upper)]).minimize(&problem);
        assert!(matches!(result, Err(OptimizeError::InvalidVariable { index: 0, .. })));
    }
    let optimizer = || Optimizer::new([Variable::free(1.0)]);
    assert!(matches!(optimizer().tolerance(0.0).minimize(&problem), Err(OptimizeError::InvalidTolerance(_))));
    assert!(matches!(
        optimizer().minimize(&Smooth::new(|_| (0.0, [1.0, 2.0]))),
        Err(OptimizeError::MalformedSample(_))
    ));
    let fickle = |x: &[f64], _: &[f64]| Ok(Sample::new((x[0] == 1.0).then(|| Value::new(1.0, [1.0]))));
    assert!(matches!(optimizer().minimize(&fickle), Err(OptimizeError::MalformedSample(_))));
}

#[test]
fn with_nothing_to_move_the_start_is_judged() {
    let fixed = |start: f64| Case::new(&[start], |x| (Some(x[0]), vec![], vec![x[0] - 1.0])).within(&[(start, start)]);
    assert_eq!(fixed(2.0).solve().status, Status::Converged);
    assert_eq!(fixed(0.0).solve().status, Status::Infeasible);
    assert_eq!(Case::new(&[], |_| (Some(Jet::from(1.0)), vec![], vec![])).solve().status, Status::Converged);
}

#[test]
fn the_limit_and_the_observer_cut_a_run_short() {
    let optimizer = || Optimizer::new([Variable::free(-1.2), Variable::free(1.0)]);
    let outcome = optimizer().max_iterations(3).minimize(&rosenbrock()).unwrap();
    assert_eq!((outcome.status, outcome.iterations, outcome.history.len()), (Status::IterationLimit, 3, 4));

    let mut seen = Vec::new();
    let observed = optimizer().observer(|iteration| {
        seen.push(iteration.clone());
        if iteration.number == 5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let outcome = observed.minimize(&rosenbrock()).unwrap();
    drop(observed);
    assert_eq!(outcome.reason, Reason::Stopped { iteration: 5 });
    assert_eq!(outcome.history, seen);
    assert_eq!(outcome.x, seen[5].x);
}

#[test]
fn a_looser_tolerance_costs_fewer_evaluations() {
    let run = |tolerance: f64| {
        let calls = AtomicUsize::new(0);
        let problem = rosenbrock()
            .subject_to(Relation::AtLeast, |_| (calls.fetch_add(1, Ordering::Relaxed).max(1) as f64, [0.0; 2]));
        let outcome = Optimizer::new([Variable::free(-1.2), Variable::free(1.0)])
            .tolerance(tolerance)
            .minimize(&problem)
            .unwrap();
        assert_eq!((outcome.status, outcome.evaluations), (Status::Converged, calls.load(Ordering::Relaxed)));
        assert!((outcome.x[0] - 1.0).abs() < 30.0 * tolerance, "{:?} at {tolerance}", outcome.x);
        outcome.evaluations
    };
    assert!([1e-4, 1e-6, 1e-9, 1e-12].map(run).is_sorted());
}

#[test]
fn hundreds_of_variables() {
    // The nearest point of the simplex to the targets i / n: all targets less a constant, but not below zero.
    const N: usize = 200;
    let target = |i: usize| i as f64 / N as f64;
    let solution = |i: usize| (target(i) - 0.5025).max(0.0);
    let total: f64 = (0..N).map(solution).sum();
    let problem = Smooth::new(|x| {
        let gradient: Vec<f64> = (0..N).map(|i| x[i] - target(i)).collect();
        (gradient.iter().map(|g| g * g / 2.0).sum(), gradient)
    })
    .subject_to(Relation::Equal, |x| (x.iter().sum::<f64>() - total, [1.0; N]));
    let outcome = Optimizer::new([Variable::new(0.5, 0.0, 1.0); N]).minimize(&problem).unwrap();
    assert!(outcome.status == Status::Converged && outcome.evaluations < 20, "{}", outcome.evaluations);
    assert!((0..N).all(|i| (outcome.x[i] - solution(i)).abs() < 1e-8));
}
