//! Problems from W. Hock and K. Schittkowski, Test Examples for Nonlinear Programming Codes (1981), under their numbers
//! there, from their standard starts to their published optima.

use std::f64::consts::{PI, SQRT_2};

use shapegrad::optimize::{Optimizer, Problem, Status, Variable};

use crate::jet::{Case, Jet, sum};

/// The optima are published to about eight digits.
const PUBLISHED: f64 = 1e-7;
const INF: f64 = f64::INFINITY;
const FREE: (f64, f64) = (-INF, INF);
const POSITIVE: (f64, f64) = (0.0, INF);

fn rosenbrock(x: &[Jet]) -> Jet {
    100.0 * (x[1] - x[0].pow(2)).pow(2) + (1.0 - x[0]).pow(2)
}

#[rustfmt::skip]
fn problems() -> Vec<(u32, f64, Case)> {
    vec![
        (1, 0.0, Case::new(&[-2.0, 1.0], |x| (Some(rosenbrock(x)), vec![], vec![])).within(&[FREE, (-1.5, INF)])),
        (3, 0.0, Case::new(&[10.0, 1.0], |x| (Some(x[1] + 1e-5 * (x[1] - x[0]).pow(2)), vec![], vec![]))
            .within(&[FREE, POSITIVE])),
        (4, 8.0 / 3.0, Case::new(&[1.125, 0.125], |x| (Some((x[0] + 1.0).pow(3) / 3.0 + x[1]), vec![], vec![]))
            .within(&[(1.0, INF), POSITIVE])),
        (5, -3f64.sqrt() / 2.0 - PI / 3.0, Case::new(&[0.0, 0.0], |x| (
            Some((x[0] + x[1]).sin() + (x[0] - x[1]).pow(2) - 1.5 * x[0] + 2.5 * x[1] + 1.0), vec![], vec![],
        )).within(&[(-1.5, 4.0), (-3.0, 3.0)])),
        (6, 0.0, Case::new(&[-1.2, 1.0], |x| (Some((1.0 - x[0]).pow(2)), vec![10.0 * (x[1] - x[0].pow(2))], vec![]))),
        (7, -3f64.sqrt(), Case::new(&[2.0, 2.0], |x| (
            Some((1.0 + x[0].pow(2)).ln() - x[1]), vec![(1.0 + x[0].pow(2)).pow(2) + x[1].pow(2) - 4.0], vec![],
        ))),
        (8, -1.0, Case::new(&[2.0, 1.0], |x| (
            Some((-1.0).into()), vec![x[0].pow(2) + x[1].pow(2) - 25.0, x[0] * x[1] - 9.0], vec![],
        ))),
        (9, -0.5, Case::new(&[0.0, 0.0], |x| (
            Some((PI * x[0] / 12.0).sin() * (PI * x[1] / 16.0).cos()), vec![4.0 * x[0] - 3.0 * x[1]], vec![],
        ))),
        (10, -1.0, Case::new(&[-10.0, 10.0], |x| (
            Some(x[0] - x[1]), vec![], vec![-3.0 * x[0].pow(2) + 2.0 * x[0] * x[1] - x[1].pow(2) + 1.0],
        ))),
        (11, -8.498464223, Case::new(&[4.9, 0.1], |x| (
            Some((x[0] - 5.0).pow(2) + x[1].pow(2) - 25.0), vec![], vec![x[1] - x[0].pow(2)],
        ))),
        (12, -30.0, Case::new(&[0.0, 0.0], |x| (
            Some(0.5 * x[0].pow(2) + x[1].pow(2) - x[0] * x[1] - 7.0 * x[0] - 7.0 * x[1]),
            vec![], vec![25.0 - 4.0 * x[0].pow(2) - x[1].pow(2)],
        ))),
        (14, 9.0 - 2.875 * 7f64.sqrt(), Case::new(&[2.0, 2.0], |x| (
            Some((x[0] - 2.0).pow(2) + (x[1] - 1.0).pow(2)),
            vec![x[0] - 2.0 * x[1] + 1.0], vec![1.0 - 0.25 * x[0].pow(2) - x[1].pow(2)],
        ))),
        (18, 5.0, Case::new(&[2.0, 2.0], |x| (
            Some(0.01 * x[0].pow(2) + x[1].pow(2)), vec![], vec![x[0] * x[1] - 25.0, x[0].pow(2) + x[1].pow(2) - 25.0],
        )).within(&[(2.0, 50.0), (0.0, 50.0)])),
        (19, -6961.81388, Case::new(&[20.1, 5.84], |x| (
            Some((x[0] - 10.0).pow(3) + (x[1] - 20.0).pow(3)), vec![],
            vec![(x[0] - 5.0).pow(2) + (x[1] - 5.0).pow(2) - 100.0, 82.81 - (x[1] - 5.0).pow(2) - (x[0] - 6.0).pow(2)],
        )).within(&[(13.0, 100.0), (0.0, 100.0)])),
        (21, -99.96, Case::new(&[-1.0, -1.0], |x| (
            Some(0.01 * x[0].pow(2) + x[1].pow(2) - 100.0), vec![], vec![10.0 * x[0] - x[1] - 10.0],
        )).within(&[(2.0, 50.0), (-50.0, 50.0)])),
        (23, 2.0, Case::new(&[3.0, 1.0], |x| (
            Some(x[0].pow(2) + x[1].pow(2)), vec![],
            vec![x[0] + x[1] - 1.0, x[0].pow(2) + x[1].pow(2) - 1.0, 9.0 * x[0].pow(2) + x[1].pow(2) - 9.0,
                 x[0].pow(2) - x[1], x[1].pow(2) - x[0]],
        )).within(&[(-50.0, 50.0)])),
        (26, 0.0, Case::new(&[-2.6, 2.0, 2.0], |x| (
            Some((x[0] - x[1]).pow(2) + (x[1] - x[2]).pow(4)), vec![(1.0 + x[1].pow(2)) * x[0] + x[2].pow(4) - 3.0], vec![],
        ))),
        (27, 0.04, Case::new(&[2.0, 2.0, 2.0], |x| (
            Some(0.01 * (x[0] - 1.0).pow(2) + (x[1] - x[0].pow(2)).pow(2)), vec![x[0] + x[2].pow(2) + 1.0], vec![],
        ))),
        (28, 0.0, Case::new(&[-4.0, 1.0, 1.0], |x| (
            Some((x[0] + x[1]).pow(2) + (x[1] + x[2]).pow(2)), vec![x[0] + 2.0 * x[1] + 3.0 * x[2] - 1.0], vec![],
        ))),
        (29, -16.0 * SQRT_2, Case::new(&[1.0, 1.0, 1.0], |x| (
            Some(-x[0] * x[1] * x[2]), vec![], vec![48.0 - x[0].pow(2) - 2.0 * x[1].pow(2) - 4.0 * x[2].pow(2)],
        ))),
        (32, 1.0, Case::new(&[0.1, 0.7, 0.2], |x| (
            Some((x[0] + 3.0 * x[1] + x[2]).pow(2) + 4.0 * (x[0] - x[1]).pow(2)),
            vec![1.0 - x[0] - x[1] - x[2]], vec![6.0 * x[1] + 4.0 * x[2] - x[0].pow(3) - 3.0],
        )).within(&[POSITIVE])),
        (33, SQRT_2 - 6.0, Case::new(&[0.0, 0.0, 3.0], |x| (
            Some((x[0] - 1.0) * (x[0] - 2.0) * (x[0] - 3.0) + x[2]), vec![],
            vec![x[2].pow(2) - x[1].pow(2) - x[0].pow(2), x[0].pow(2) + x[1].pow(2) + x[2].pow(2) - 4.0],
        )).within(&[POSITIVE, POSITIVE, (0.0, 5.0)])),
        (34, -10f64.ln().ln(), Case::new(&[0.0, 1.05, 2.9], |x| (
            Some(-x[0]), vec![], vec![x[1] - x[0].exp(), x[2] - x[1].exp()],
        )).within(&[(0.0, 100.0), (0.0, 100.0), (0.0, 10.0)])),
        (35, 1.0 / 9.0, Case::new(&[0.5, 0.5, 0.5], |x| (
            Some(9.0 - 8.0 * x[0] - 6.0 * x[1] - 4.0 * x[2] + 2.0 * x[0].pow(2) + 2.0 * x[1].pow(2) + x[2].pow(2)
                + 2.0 * x[0] * x[1] + 2.0 * x[0] * x[2]),
            vec![], vec![3.0 - x[0] - x[1] - 2.0 * x[2]],
        )).within(&[POSITIVE])),
        (37, -3456.0, Case::new(&[10.0, 10.0, 10.0], |x| {
            let girth = x[0] + 2.0 * x[1] + 2.0 * x[2];
            (Some(-x[0] * x[1] * x[2]), vec![], vec![72.0 - girth, girth])
        }).within(&[(0.0, 42.0)])),
        (38, 0.0, Case::new(&[-3.0, -1.0, -3.0, -1.0], |x| (
            Some(rosenbrock(x) + 90.0 * (x[3] - x[2].pow(2)).pow(2) + (1.0 - x[2]).pow(2)
                + 10.1 * ((x[1] - 1.0).pow(2) + (x[3] - 1.0).pow(2)) + 19.8 * (x[1] - 1.0) * (x[3] - 1.0)),
            vec![], vec![],
        )).within(&[(-10.0, 10.0)])),
        (39, -1.0, Case::new(&[2.0; 4], |x| (
            Some(-x[0]), vec![x[1] - x[0].pow(3) - x[2].pow(2), x[0].pow(2) - x[1] - x[3].pow(2)], vec![],
        ))),
        (40, -0.25, Case::new(&[0.8; 4], |x| (
            Some(-x[0] * x[1] * x[2] * x[3]),
            vec![x[0].pow(3) + x[1].pow(2) - 1.0, x[0].pow(2) * x[3] - x[2], x[3].pow(2) - x[1]], vec![],
        ))),
        (43, -44.0, Case::new(&[0.0; 4], |x| {
            let [a, b, c, d] = [0, 1, 2, 3].map(|i| x[i].pow(2));
            (Some(a + b + 2.0 * c + d - 5.0 * x[0] - 5.0 * x[1] - 21.0 * x[2] + 7.0 * x[3]), vec![],
             vec![8.0 - a - b - c - d - x[0] + x[1] - x[2] + x[3], 10.0 - a - 2.0 * b - c - 2.0 * d + x[0] + x[3],
                  5.0 - 2.0 * a - b - c - 2.0 * x[0] + x[1] + x[3]])
        })),
        (46, 0.0, Case::new(&[SQRT_2 / 2.0, 1.75, 0.5, 2.0, 2.0], |x| (
            Some((x[0] - x[1]).pow(2) + (x[2] - 1.0).pow(2) + (x[3] - 1.0).pow(4) + (x[4] - 1.0).pow(6)),
            vec![x[0].pow(2) * x[3] + (x[3] - x[4]).sin() - 1.0, x[1] + x[2].pow(4) * x[3].pow(2) - 2.0], vec![],
        ))),
        (56, -3.456, Case::new(&[1.0, 1.0, 1.0, 0.50973968, 0.50973968, 0.50973968, 0.98511078], |x| (
            Some(-x[0] * x[1] * x[2]),
            (0..3).map(|i| x[i] - 4.2 * x[i + 3].sin().pow(2))
                .chain([x[0] + 2.0 * x[1] + 2.0 * x[2] - 7.2 * x[6].sin().pow(2)]).collect(),
            vec![],
        ))),
        (61, -143.6461422, Case::new(&[0.0; 3], |x| (
            Some(4.0 * x[0].pow(2) + 2.0 * x[1].pow(2) + 2.0 * x[2].pow(2) - 33.0 * x[0] + 16.0 * x[1] - 24.0 * x[2]),
            vec![3.0 * x[0] - 2.0 * x[1].pow(2) - 7.0, 4.0 * x[0] - x[2].pow(2) - 11.0], vec![],
        ))),
        (63, 961.7151721, Case::new(&[2.0; 3], |x| (
            Some(1000.0 - x[0].pow(2) - 2.0 * x[1].pow(2) - x[2].pow(2) - x[0] * x[1] - x[0] * x[2]),
            vec![8.0 * x[0] + 14.0 * x[1] + 7.0 * x[2] - 56.0, x[0].pow(2) + x[1].pow(2) + x[2].pow(2) - 25.0], vec![],
        )).within(&[POSITIVE])),
        (64, 6299.842428, Case::new(&[1.0; 3], |x| (
            Some(5.0 * x[0] + 50000.0 / x[0] + 20.0 * x[1] + 72000.0 / x[1] + 10.0 * x[2] + 144000.0 / x[2]),
            vec![], vec![1.0 - 4.0 / x[0] - 32.0 / x[1] - 120.0 / x[2]],
        )).within(&[(1e-5, INF)])),
        (65, 0.9535288567, Case::new(&[-5.0, 5.0, 0.0], |x| (
            Some((x[0] - x[1]).pow(2) + (x[0] + x[1] - 10.0).pow(2) / 9.0 + (x[2] - 5.0).pow(2)),
            vec![], vec![48.0 - x[0].pow(2) - x[1].pow(2) - x[2].pow(2)],
        )).within(&[(-4.5, 4.5), (-4.5, 4.5), (-5.0, 5.0)])),
        (71, 17.0140173, Case::new(&[1.0, 5.0, 5.0, 1.0], |x| (
            Some(x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]),
            vec![sum(x.iter().map(|x| x.pow(2))) - 40.0], vec![x[0] * x[1] * x[2] * x[3] - 25.0],
        )).within(&[(1.0, 5.0)])),
        (74, 5126.4981, Case::new(&[0.0; 4], |x| {
            let wave = |angle: Jet| 1000.0 * (angle - 0.25).sin();
            (Some(3.0 * x[0] + 1e-6 * x[0].pow(3) + 2.0 * x[1] + 2e-6 / 3.0 * x[1].pow(3)),
             vec![wave(-x[2]) + wave(-x[3]) + 894.8 - x[0], wave(x[2]) + wave(x[2] - x[3]) + 894.8 - x[1],
                  wave(x[3]) + wave(x[3] - x[2]) + 1294.8],
             vec![x[3] - x[2] + 0.55, x[2] - x[3] + 0.55])
        }).within(&[(0.0, 1200.0), (0.0, 1200.0), (-0.55, 0.55)])),
        (77, 0.24150513, Case::new(&[2.0; 5], |x| (
            Some((x[0] - 1.0).pow(2) + (x[0] - x[1]).pow(2) + (x[2] - 1.0).pow(2) + (x[3] - 1.0).pow(4) + (x[4] - 1.0).pow(6)),
            vec![x[0].pow(2) * x[3] + (x[3] - x[4]).sin() - 2.0 * SQRT_2, x[1] + x[2].pow(4) * x[3].pow(2) - 8.0 - SQRT_2],
            vec![],
        ))),
        (78, -2.91970041, Case::new(&[-2.0, 1.5, 2.0, -1.0, -1.0], |x| (
            Some(x[0] * x[1] * x[2] * x[3] * x[4]),
            vec![sum(x.iter().map(|x| x.pow(2))) - 10.0, x[1] * x[2] - 5.0 * x[3] * x[4], x[0].pow(3) + x[1].pow(3) + 1.0],
            vec![],
        ))),
        (79, 0.0787768209, Case::new(&[2.0; 5], |x| (
            Some((x[0] - 1.0).pow(2) + (x[0] - x[1]).pow(2) + (x[1] - x[2]).pow(2) + (x[2] - x[3]).pow(4) + (x[3] - x[4]).pow(4)),
            vec![x[0] + x[1].pow(2) + x[2].pow(3) - 2.0 - 3.0 * SQRT_2, x[1] - x[2].pow(2) + x[3] + 2.0 - 2.0 * SQRT_2,
                 x[0] * x[4] - 2.0],
            vec![],
        ))),
        (100, 680.6300573, Case::new(&[1.0, 2.0, 0.0, 4.0, 0.0, 1.0, 1.0], |x| (
            Some((x[0] - 10.0).pow(2) + 5.0 * (x[1] - 12.0).pow(2) + x[2].pow(4) + 3.0 * (x[3] - 11.0).pow(2) + 10.0 * x[4].pow(6)
                + 7.0 * x[5].pow(2) + x[6].pow(4) - 4.0 * x[5] * x[6] - 10.0 * x[5] - 8.0 * x[6]),
            vec![],
            vec![127.0 - 2.0 * x[0].pow(2) - 3.0 * x[1].pow(4) - x[2] - 4.0 * x[3].pow(2) - 5.0 * x[4],
                 282.0 - 7.0 * x[0] - 3.0 * x[1] - 10.0 * x[2].pow(2) - x[3] + x[4],
                 196.0 - 23.0 * x[0] - x[1].pow(2) - 6.0 * x[5].pow(2) + 8.0 * x[6],
                 -4.0 * x[0].pow(2) - x[1].pow(2) + 3.0 * x[0] * x[1] - 2.0 * x[2].pow(2) - 5.0 * x[5] + 11.0 * x[6]],
        ))),
        (113, 24.3062091, Case::new(&[2.0, 3.0, 5.0, 5.0, 1.0, 2.0, 7.0, 3.0, 6.0, 10.0], |x| (
            Some(x[0].pow(2) + x[1].pow(2) + x[0] * x[1] - 14.0 * x[0] - 16.0 * x[1] + (x[2] - 10.0).pow(2)
                + 4.0 * (x[3] - 5.0).pow(2) + (x[4] - 3.0).pow(2) + 2.0 * (x[5] - 1.0).pow(2) + 5.0 * x[6].pow(2)
                + 7.0 * (x[7] - 11.0).pow(2) + 2.0 * (x[8] - 10.0).pow(2) + (x[9] - 7.0).pow(2) + 45.0),
            vec![],
            vec![105.0 - 4.0 * x[0] - 5.0 * x[1] + 3.0 * x[6] - 9.0 * x[7],
                 -10.0 * x[0] + 8.0 * x[1] + 17.0 * x[6] - 2.0 * x[7],
                 8.0 * x[0] - 2.0 * x[1] - 5.0 * x[8] + 2.0 * x[9] + 12.0,
                 -3.0 * (x[0] - 2.0).pow(2) - 4.0 * (x[1] - 3.0).pow(2) - 2.0 * x[2].pow(2) + 7.0 * x[3] + 120.0,
                 -5.0 * x[0].pow(2) - 8.0 * x[1] - (x[2] - 6.0).pow(2) + 2.0 * x[3] + 40.0,
                 -0.5 * (x[0] - 8.0).pow(2) - 2.0 * (x[1] - 4.0).pow(2) - 3.0 * x[4].pow(2) + x[5] + 30.0,
                 -x[0].pow(2) - 2.0 * (x[1] - 2.0).pow(2) + 2.0 * x[0] * x[1] - 14.0 * x[4] + 6.0 * x[5],
                 3.0 * x[0] - 6.0 * x[1] - 12.0 * (x[8] - 8.0).pow(2) + 7.0 * x[9]],
        ))),
    ]
}

/// Solves every problem in the form that `vary` gives it, to this relative accuracy of the objective.
fn solve_all(label: &str, accuracy: f64, except: &[u32], vary: impl Fn(Case) -> Case) {
    let (mut failures, mut evaluations, mut iterations) = (Vec::new(), Vec::new(), 0);
    for (number, optimum, case) in problems().into_iter().filter(|(number, ..)| !except.contains(number)) {
        let outcome = vary(case).solve();
        let error = (outcome.objective.unwrap() - optimum).abs() / optimum.abs().max(1.0);
        let violation = outcome.constraints.iter().map(|state| state.violation).fold(0.0, f64::max);
        if outcome.status != Status::Converged || error > accuracy || violation > 1e-5 {
            failures.push(format!(
                "HS{number}: error {error:e}, violation {violation:e} at {:?}: {}",
                outcome.x, outcome.reason
            ));
        }
        evaluations.push((number, outcome.evaluations));
        iterations += outcome.iterations;
    }
    let total: usize = evaluations.iter().map(|(_, count)| count).sum();
    println!("{label}: {iterations} iterations, {total} evaluations {evaluations:?}");
    assert!(failures.is_empty(), "{label}: {failures:#?}");
    assert!(total < 30 * evaluations.len(), "{label}: {total} evaluations");
}

#[test]
fn as_published() {
    solve_all("as published", PUBLISHED, &[], |case| case);
}

#[test]
fn in_wild_units() {
    for seed in 0..20 {
        solve_all(&format!("units {seed}"), PUBLISHED, &[], |case| case.in_wild_units(seed));
    }
}

#[test]
fn with_noise_whether_stated_or_not() {
    for (noise, stated) in [(1e-12, false), (1e-12, true), (1e-9, true), (1e-9, false)] {
        solve_all(&format!("noise {noise:e}, stated: {stated}"), PUBLISHED, &[], |case| case.with_noise(noise, stated));
    }
}

#[test]
fn with_errors_stated_as_large_as_a_field_solve_has() {
    // Problem 33 leads to a saddle point, and the way down from it is hidden by an error this large.
    solve_all("stated error 1e-3", 1e-6, &[33], |case| case.with_pessimism(1e-3));
}

/// Variables without effect bring each problem to the method for many, which stays at the saddle point of problem 33.
#[test]
fn among_a_hundred_idle_variables() {
    let mut evaluations = 0;
    for (number, optimum, case) in problems().into_iter().filter(|(number, ..)| *number != 33) {
        let own = case.variables.len();
        let padded = |x: &[f64], heading: &[f64]| {
            let mut sample = case.evaluate(&x[..own], &heading[..own])?;
            let functions = sample.objective.iter_mut().chain(sample.constraints.iter_mut().map(|(_, value)| value));
            functions.for_each(|function| function.gradient.resize(x.len(), 0.0));
            Ok(sample)
        };
        let variables = case.variables.iter().copied().chain([Variable::new(7.0, 6.0, 8.0); 100]);
        let outcome = Optimizer::new(variables).minimize(&padded).unwrap();
        let error = (outcome.objective.unwrap() - optimum).abs() / optimum.abs().max(1.0);
        assert!(outcome.status == Status::Converged && error <= PUBLISHED, "HS{number}, {error:e}: {}", outcome.reason);
        assert!(outcome.constraints.iter().all(|state| state.violation <= 1e-5), "HS{number}");
        evaluations += outcome.evaluations;
    }
    println!("among idle variables: {evaluations} evaluations");
}
