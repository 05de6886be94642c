//! Many starts in parallel.

use std::ops::ControlFlow;

use shapegrad::optimize::{OptimizeError, Optimizer, Outcome, Reason, Status, Variable};

use crate::jet::Case;

/// Has a local minimum near each whole number, and the global one at 0.
fn ripples() -> Case {
    Case::new(&[3.0], |x| (Some(x[0].pow(2) - 10.0 * (std::f64::consts::TAU * x[0]).cos()), vec![], vec![]))
        .within(&[(-2.0, 4.0)])
}

fn runs(case: &Case, starts: usize, seed: u64, threads: usize) -> Vec<Outcome> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| case.optimizer().multi_start(case, starts, seed)).unwrap().runs.into_iter().flatten().collect()
}

#[test]
fn many_starts_find_the_global_minimum_that_one_misses() {
    let case = ripples();
    assert!(case.solve().objective.unwrap() > -9.5);
    let all = case.optimizer().multi_start(&case, 24, 1).unwrap();
    assert!(all.best.status == Status::Converged && all.best.x[0].abs() < 1e-8);
    assert_eq!(all.runs[all.best_start].as_ref().unwrap(), &all.best);
    assert_eq!(all.runs[0].as_ref().unwrap(), &case.solve());
}

#[test]
fn the_runs_depend_on_the_seed_alone() {
    let reference = runs(&ripples(), 12, 7, 1);
    assert_eq!(runs(&ripples(), 12, 7, 4), reference);
    assert_eq!(runs(&ripples(), 5, 7, 2), reference[..5]);
    assert_ne!(runs(&ripples(), 12, 8, 1), reference);
}

#[test]
fn the_first_of_equal_runs_wins() {
    let case =
        Case::new(&[3.0], |x| (Some((x[0] - 1.0).pow(2) + (x[0] - 1.0).pow(4)), vec![], vec![])).within(&[(-5.0, 5.0)]);
    assert_eq!(case.optimizer().multi_start(&case, 16, 0).unwrap().best_start, 0);
}

#[test]
fn a_steep_start_does_not_blur_the_comparison() {
    let case = Case::new(&[40.0], |x| (Some((x[0].pow(2) - 1.0).pow(8) + 0.1 * x[0]), vec![], vec![]))
        .within(&[(-40.0, 40.0)]);
    let all = case.optimizer().multi_start(&case, 16, 0).unwrap();
    assert!(all.best.x[0] < 0.0);
    assert!(all.runs.iter().flatten().all(|run| run.objective.unwrap() > all.best.objective.unwrap() - 1e-7));
}

#[test]
fn unusable_starts_are_an_error_only_if_all_are() {
    let case = Case::new(&[-1.0], |x| (Some(x[0] - x[0].ln()), vec![], vec![])).within(&[(-3.0, 3.0)]);
    let all = case.optimizer().multi_start(&case, 16, 0).unwrap();
    assert!(all.runs[0].is_err() && (all.best.x[0] - 1.0).abs() < 1e-8);
    let case = case.within(&[(-3.0, -1.0)]);
    assert!(matches!(case.optimizer().multi_start(&case, 4, 0), Err(OptimizeError::UnusableStart(_))));
}

#[test]
fn a_break_ends_all_runs() {
    let optimizer = Optimizer::new([Variable::new(3.0, -2.0, 4.0)]).observer(|_| ControlFlow::Break(()));
    let all = optimizer.multi_start(&ripples(), 100, 0).unwrap();
    assert!(all.runs.iter().flatten().all(|run| run.reason == Reason::Stopped { iteration: 0 }));
}

#[test]
fn runs_keep_their_numbers_after_a_break() {
    let optimizer = Optimizer::new([Variable::new(3.0, -2.0, 4.0)])
        .observer(|iteration| if iteration.start == 20 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) });
    let all = optimizer.multi_start(&ripples(), 1000, 0).unwrap();
    assert!(all.runs.iter().enumerate().all(|(index, run)| run.as_ref().unwrap().history[0].start == index));
    assert_eq!(all.runs[all.best_start].as_ref().unwrap().x, all.best.x);
}
