//! Magnitudes that would mislead a scaling taken from the start alone.

use crate::jet::{Case, assert_reaches, sum};

const INF: f64 = f64::INFINITY;

#[test]
fn an_offset_that_swamps_the_objective() {
    let rosenbrock = Case::new(&[-1.2, 1.0], |x| {
        (Some(1e12 + 100.0 * (x[1] - x[0].pow(2)).pow(2) + (1.0 - x[0]).pow(2)), vec![], vec![])
    });
    assert_reaches("offset", rosenbrock.scattered(50), &[1.0, 1.0], 1e-7);
    let circle = Case::new(&[0.0, 0.0], |x| (Some(1e12 - x[0] - x[1]), vec![x[0].pow(2) + x[1].pow(2) - 2.0], vec![]));
    assert_reaches("offset on a circle", circle.scattered(50), &[1.0, 1.0], 1e-7);
    let kink = Case::new(&[0.0, 0.0], |x| (Some(1e6 + (x[0] - x[1]).abs() + (x[0] - 1.0).pow(2)), vec![], vec![]));
    assert_reaches("offset on a kink", kink.scattered(50), &[1.0, 1.0], 1e-7);
}

#[test]
fn starts_that_say_nothing_about_the_size() {
    let case = Case::new(&[0.0, 0.0], |x| (Some(x[0] * (x[0] - 4.0) + (x[1] - x[0]).pow(2)), vec![], vec![]));
    for bounds in [(-INF, INF), (0.0, INF), (0.0, 10.0), (-1e9, 1e9)] {
        for start in [[0.0, 0.0], [1e-12, 1e-12], [1e-12, 1.0], [5.0, 1e-7], [1e5, 0.0], [2.0, 2.0]] {
            let case = case.clone().within(&[bounds]).starting_at(&start);
            let cases = (0..8).map(|seed| case.clone().in_wild_units(seed));
            assert_reaches(&format!("{start:?} in {bounds:?}"), cases, &[2.0, 2.0], 1e-6);
        }
    }
}

#[test]
fn variables_whose_effects_differ_by_ten_orders() {
    let case = Case::new(&[3.0; 3], |x| {
        (Some(sum(x.iter().zip([1e10, 1e5, 1.0]).map(|(&x, weight)| weight * (x - 1.0).pow(2)))), vec![], vec![])
    });
    assert_reaches("ill conditioned", case.scattered(50), &[1.0; 3], 1e-6);
}

#[test]
fn a_start_that_is_astronomically_steep() {
    let case = Case::new(&[60.0, 1.0], |x| (Some(x[0].exp() - x[0] + (x[1] - 2.0).pow(2)), vec![], vec![]));
    assert_reaches("steep", case.scattered(10), &[0.0, 2.0], 1e-6);
}

#[test]
fn a_narrow_range_far_from_zero() {
    let case = Case::new(&[1e6, 1.0], |x| (Some((x[0] - 1e6 - 0.25).pow(2) + x[1]), vec![], vec![x[1] - x[0] + 1e6]));
    let case = case.within(&[(1e6 - 1.0, 1e6 + 1.0), (-2.0, 2.0)]);
    assert_reaches("far", case.scattered(50), &[1e6 - 0.25, -0.25], 1e-7);
}
