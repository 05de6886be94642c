//! Problems that are only piecewise smooth.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use crate::jet::{Case, Functions, Jet, assert_reaches, sum};

fn only(objective: Jet) -> Functions {
    (Some(objective), vec![], vec![])
}

/// Checks a problem from its own start and many others, and with noise.
#[track_caller]
fn check(label: &str, case: Case, optimum: &[f64]) {
    assert_reaches(label, case.scattered(200).chain([case.clone()]), optimum, 5e-8);
    assert_reaches("  with noise", case.with_noise(1e-12, false).scattered(50), optimum, 1e-6);
}

#[test]
fn a_vertex_of_three_curved_pieces() {
    let charalambous_bandler = |x: &[Jet]| {
        only((x[0].pow(4) + x[1].pow(2)).max((2.0 - x[0]).pow(2) + (2.0 - x[1]).pow(2)).max(2.0 * (x[1] - x[0]).exp()))
    };
    check("CB3", Case::new(&[2.0, 2.0], charalambous_bandler), &[1.0, 1.0]);
}

#[test]
fn a_circular_crease() {
    let mifflin = |x: &[Jet]| only(-x[0] + 20.0 * (x[0].pow(2) + x[1].pow(2) - 1.0).max(0.0));
    check("Mifflin 1", Case::new(&[0.8, 0.6], mifflin), &[1.0, 0.0]);
    let lq = |x: &[Jet]| only(-x[0] - x[1] + (x[0].pow(2) + x[1].pow(2) - 1.0).max(0.0));
    check("LQ", Case::new(&[-0.5, -0.5], lq), &[FRAC_1_SQRT_2; 2]);
}

#[test]
fn creases_between_pieces_that_are_not_convex() {
    let crescent = |x: &[Jet]| only(x[1] + (x[0].pow(2) + (x[1] - 1.0).pow(2) - 1.0).abs());
    check("crescent", Case::new(&[-1.5, 2.0], crescent), &[0.0, 0.0]);
    let rosenbrock = |x: &[Jet]| only(8.0 * (x[0].pow(2) - x[1]).abs() + (1.0 - x[0]).pow(2));
    check("Rosenbrock", Case::new(&[-1.2, 1.0], rosenbrock), &[1.0, 1.0]);
}

#[test]
fn several_independent_kinks_at_once() {
    // Soft thresholding: each variable moves 1 towards zero and stays there.
    let lasso =
        |x: &[Jet]| only(sum(x.iter().zip([3.0, 0.5, -0.2, -2.0, 0.8]).map(|(&x, t)| (x - t).pow(2) / 2.0 + x.abs())));
    check("lasso", Case::new(&[1.0; 5], lasso).within(&[(-4.0, 4.0)]), &[2.0, 0.0, 0.0, -1.0, 0.0]);
}

#[test]
fn the_rosen_suzuki_problem_as_a_maximum_of_four_pieces() {
    let case = Case::new(&[0.0; 4], |x| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|i| x[i].pow(2));
        let worst = (a + b + c + d + x[0] - x[1] + x[2] - x[3] - 8.0)
            .max(a + 2.0 * b + c + 2.0 * d - x[0] - x[3] - 10.0)
            .max(2.0 * a + b + c + 2.0 * x[0] - x[1] - x[3] - 5.0);
        only(a + b + 2.0 * c + d - 5.0 * x[0] - 5.0 * x[1] - 21.0 * x[2] + 7.0 * x[3] + 10.0 * worst.max(0.0))
    });
    check("Rosen-Suzuki", case, &[0.0, 1.0, 2.0, -1.0]);
}

#[test]
fn a_corner_of_an_inequality() {
    let case = Case::new(&[0.0, 0.0], |x| {
        (Some((x[0] - 3.0).pow(2) + (x[1] - 0.5).pow(2)), vec![], vec![1.0 - x[0].abs() - x[1].abs()])
    });
    check("corner", case.clone(), &[1.0, 0.0]);
    assert!((case.solve().constraints[0].multiplier - 4.0).abs() < 1e-6);
}

#[test]
fn along_a_crease_of_a_constraint() {
    // The top of the lens in which two balls overlap.
    fn lens(x: &[Jet]) -> Jet {
        3.0 - (x[0].abs() + 1.0).pow(2) - x[1].pow(2) - x[2].pow(2)
    }
    let inequality = Case::new(&[1.0, 0.5, 0.3], |x| (Some(0.3 * x[0] - x[1] - x[2]), vec![], vec![lens(x)]));
    check("lens", inequality, &[0.0, 1.0, 1.0]);
    let equality = Case::new(&[1.0, 0.5, 0.3], |x| (Some(0.3 * x[0] - x[1] - x[2]), vec![lens(x)], vec![]));
    check("surface of a lens", equality, &[0.0, 1.0, 1.0]);
}

#[test]
fn one_kink_that_bends_the_objective_down_and_a_constraint_up() {
    let case = Case::new(&[2.0, 2.0, 2.0], |x| {
        let gap = (x[0] - x[1]).abs();
        (Some(x[2] - gap + 2.0 / x[0]), vec![x[2] - 3.0 * gap - x[1]], vec![])
    });
    check("shared kink", case.within(&[(1.1, 5.0), (0.5, 5.0), (0.0, 20.0)]), &[SQRT_2; 3]);
}

#[test]
fn a_kink_in_the_objective_on_a_curved_constraint() {
    let case = Case::new(&[1.0, 0.2, 0.5], |x| {
        (Some(2.0 * (x[0] - x[1]).abs() - x[0] - x[2]), vec![], vec![6.0 - sum(x.iter().map(|x| x.pow(2)))])
    });
    check("kink on a sphere", case, &[1.0, 1.0, 2.0]);
}

#[test]
fn gradients_that_behave_like_square_roots() {
    let beyond = Case::new(&[-2.0], |x| only(x[0].max(0.0).powf(1.5) - 0.015 * x[0]));
    check("just past a tangency", beyond.within(&[(-3.0, 3.0)]), &[1e-4]);
    let at = Case::new(&[3.0, 3.0], |x| only((x[0] - 1.0).abs().powf(1.5) + (x[1] - x[0]).pow(2)));
    // With the first variable resolved to 1e-9, its term hides the second's up to 1e-9 to the power of 3/4.
    assert_reaches("at a tangency", at.scattered(200), &[1.0, 1.0], 1e-9f64.powf(0.75));
}

#[test]
fn a_concave_kink_does_not_hold_the_search() {
    let level_on_the_right = Case::new(&[1.0], |x| only(x[0].min(1.0))).within(&[(0.0, 2.0)]);
    let level_on_the_left = Case::new(&[1.0], |x| only(-x[0].max(1.0))).within(&[(0.0, 2.0)]);
    assert_reaches("right", [level_on_the_right], &[0.0], 0.0);
    assert_reaches("left", [level_on_the_left], &[2.0], 0.0);
    // The bottom of the parabola is on the kink, whether the search starts there or slides into it.
    let ledge = Case::new(&[1.0], |x| only((x[0] - 1.0).pow(2) + 3.0 * (x[0] - 1.0).min(0.0))).within(&[(0.0, 4.0)]);
    check("ledge", ledge, &[0.0]);
    let diagonal = Case::new(&[1.0, 1.0], |x| only((x[0] - 1.0).pow(2) + (x[1] - 1.0).pow(2) - (x[0] - x[1]).max(0.0)));
    let mirrored = Case::new(&[1.0, 1.0], |x| only((x[0] - 1.0).pow(2) + (x[1] - 1.0).pow(2) - (x[1] - x[0]).max(0.0)));
    assert_reaches("diagonal", [diagonal], &[1.5, 0.5], 1e-8);
    assert_reaches("mirrored", [mirrored], &[0.5, 1.5], 1e-8);
}

#[test]
fn a_kink_on_a_bound_is_seen_from_inside() {
    let case = Case::new(&[2.0], |x| only((x[0] - 1.0).pow(2) - 5.0 * (x[0] - 2.0).max(0.0))).within(&[(0.0, 2.0)]);
    check("kink on a bound", case, &[1.0]);
}
