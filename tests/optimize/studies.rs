//! Shape studies whose measures have closed forms, from their own start and from many others.

use std::f64::consts::PI;

use shapegrad::optimize::{Bound, Outcome, Status};

use crate::jet::{Case, Functions, Jet, assert_reaches};

/// Checks a study as given, then from other starts, with noise, and with other bounds that contain the optimum.
fn check(label: &str, case: &Case, optimum: &[f64], objective: Option<f64>, most_iterations: usize) -> Outcome {
    assert!(assert_reaches(label, [case.clone()], optimum, 1e-8) <= most_iterations / 2);
    let outcome = case.solve();
    assert_eq!(outcome.objective.is_some(), objective.is_some());
    if let Some((found, objective)) = outcome.objective.zip(objective) {
        assert!((found / objective - 1.0).abs() < 1e-8, "{found}");
    }
    assert!(assert_reaches("  other starts", case.scattered(300), optimum, 3e-8) <= most_iterations);
    assert_reaches("  noise 1e-12", case.clone().with_noise(1e-12, false).scattered(100), optimum, 1e-7);
    assert_reaches("  noise 1e-9", case.clone().with_noise(1e-9, true).scattered(100), optimum, 1e-6);
    assert_reaches("  unstated noise 1e-9", case.clone().with_noise(1e-9, false).scattered(100), optimum, 1e-6);
    assert_reaches("  pessimistic errors", case.clone().with_pessimism(1e-7).scattered(100), optimum, 1e-6);
    for shrink in [0.5, 0.03] {
        let bounds =
            case.variables.iter().zip(optimum).map(|(v, x)| (x + shrink * (v.lower - x), x + shrink * (v.upper - x)));
        assert_reaches(
            "  narrow bounds",
            case.clone().within(&bounds.collect::<Vec<_>>()).scattered(50),
            optimum,
            3e-8,
        );
    }
    outcome
}

fn can_measures(x: &[Jet]) -> (Jet, Jet) {
    (2.0 * PI * x[0] * (x[0] + x[1]), PI * x[0].pow(2) * x[1])
}

#[test]
fn the_can_of_least_tin() {
    let case = Case::new(&[20.0, 50.0], |x| (Some(can_measures(x).0), vec![can_measures(x).1 - 330e3], vec![]));
    let r = (330e3 / (2.0 * PI)).cbrt();
    let bounded = case.clone().within(&[(5.0, 100.0), (5.0, 200.0)]);
    let outcome = check("can", &bounded, &[r, 2.0 * r], Some(6.0 * PI * r * r), 25);
    // More volume costs tin: dA/dV = 2 / r.
    assert!((outcome.constraints[0].multiplier * r + 2.0).abs() < 1e-7);
    let careless = [(1e-3, 1e4), (0.0, 1e9), (0.0, f64::INFINITY)].map(|bounds| case.clone().within(&[bounds]));
    assert!(assert_reaches("  careless bounds", careless, &[r, 2.0 * r], 1e-8) <= 25);
}

#[test]
fn a_can_that_cannot_hold_enough_ends_as_large_as_it_can_be() {
    let case = Case::new(&[20.0, 50.0], |x| (Some(can_measures(x).0), vec![], vec![can_measures(x).1 - 1e9]))
        .within(&[(5.0, 100.0), (5.0, 200.0)]);
    for case in case.scattered(100).chain([case.clone()]) {
        let outcome = case.solve();
        assert_eq!(outcome.status, Status::Infeasible, "{}", outcome.reason);
        assert!((outcome.constraints[0].violation / (1e9 - 2e6 * PI) - 1.0).abs() < 1e-12);
        assert_eq!(outcome.active_bounds.iter().map(|active| active.bound).collect::<Vec<_>>(), [Bound::Upper; 2]);
        assert!(outcome.evaluations < 40, "{}", outcome.evaluations);
    }
}

/// The area under a circle of radius `r` between the abscissae 0 and `y`.
fn under_circle(r: Jet, y: f64) -> Jet {
    let angle = (y / r.value).min(1.0).asin();
    r.combine(r, r.value * (y * angle.cos() + r.value * angle) / 2.0, r.value * angle, 0.0)
}

/// A disc of radius 30 with a lug out to x = 36 for |y| < 4, less a hole at x = c, summed over strips in y.
fn rotor(x: &[Jet]) -> Functions {
    let (c, r) = (x[0], x[1]);
    let rim = |y: f64| under_circle(30.0.into(), y).value;
    let rim_squared = |y: f64| 900.0 * y - y.powi(3) / 3.0;
    let mut area = Jet::from(900.0 * PI + 2.0 * (144.0 - rim(4.0)));
    let mut moment = Jet::from(1296.0 * 4.0 - rim_squared(4.0));

    // The integrand is continuous where the hole crosses the outline, so those heights need no derivatives.
    let height_at = |x: f64| (r.value.powi(2) - (x - c.value).powi(2)).max(0.0).sqrt();
    let crossing = (900.0 - r.value.powi(2) + c.value.powi(2)) / (2.0 * c.value);
    let mut heights = [0.0, r.value.min(4.0), height_at(36.0), height_at(crossing), r.value];
    heights.sort_by(f64::total_cmp);
    for (low, high) in heights.into_iter().zip(heights.into_iter().skip(1)) {
        let (middle, half) = ((low + high) / 2.0, under_circle(r, high) - under_circle(r, low));
        let (outline, end, end_squared) = match middle < 4.0 {
            true => (36.0, 36.0 * (high - low), 1296.0 * (high - low)),
            false => ((900.0 - middle * middle).sqrt(), rim(high) - rim(low), rim_squared(high) - rim_squared(low)),
        };
        if c.value + (r.value.powi(2) - middle * middle).sqrt() < outline {
            (area, moment) = (area - 4.0 * half, moment - 4.0 * c * half);
        } else {
            let begin_squared =
                (c.pow(2) + r.pow(2)) * (high - low) - (high.powi(3) - low.powi(3)) / 3.0 - 2.0 * c * half;
            (area, moment) = (area - 2.0 * (end - c * (high - low) + half), moment - (end_squared - begin_squared));
        }
    }
    (Some(-area), vec![moment / area], vec![])
}

#[test]
fn the_rotor_is_balanced_by_a_hole_that_cuts_its_lug_off() {
    let case = Case::new(&[10.0, 3.0], rotor).within(&[(0.0, 29.0), (1.0, 10.0)]);
    let outcome = check("rotor", &case, &[29.0, 4.20101082807877], Some(-2820.78738362753), 30);
    assert_eq!((outcome.active_bounds[0].variable, outcome.active_bounds[0].bound), (0, Bound::Upper));
}

#[test]
fn a_block_that_emerges_stops_on_the_kink() {
    let case = Case::new(&[1.7], |x| (Some(12.0 + (x[0] - 3.0).max(0.0) - x[0] / 2.0), vec![], vec![]));
    assert!(check("on a kink", &case.within(&[(1.0, 3.8)]), &[3.0], Some(10.5), 20).on_kink);
}

#[test]
fn a_blind_hole_slides_along_the_kink_where_it_breaks_through() {
    let case = Case::new(&[6.0, 2.0], |x| {
        let volume = 200.0 * x[0] - 9.0 * PI * x[1].min(x[0]);
        (Some(volume + 10.0 * x[1] + 3000.0 / x[0]), vec![], vec![])
    });
    let t = (3000.0 / (210.0 - 9.0 * PI)).sqrt();
    assert!(check("along a kink", &case.within(&[(1.0, 10.0)]), &[t, t], Some(6000.0 / t), 30).on_kink);
}

#[test]
fn a_ball_floats_where_it_displaces_its_weight() {
    let case = Case::new(&[2.0], |x| (None, vec![PI * x[0].pow(2) * (5.0 - x[0] / 3.0) - 50.0 * PI], vec![]));
    check("floating ball", &case.within(&[(0.1, 9.9)]), &[3.63257491090568], None, 20);
}

/// The area and the polar moment about the origin of the part of a disc at x = `center` that is cut off by a chord.
/// The part spans `angle` to either side of the direction `sign` along x.
fn segment(center: Jet, r: Jet, angle: Jet, sign: f64) -> [Jet; 2] {
    let (sin, cos) = (angle.sin(), angle.cos());
    let area = r.pow(2) * (angle - sin * cos);
    let polar = r.pow(4) * (angle / 2.0 - sin * cos * (1.0 + 2.0 * cos.pow(2)) / 6.0);
    [area, polar + center * sign * 4.0 / 3.0 * (r * sin).pow(3) + center.pow(2) * area]
}

/// The area and polar moment of the union of a hole at x = a and the fixed hole of radius 2.5 at x = 12.
fn holes(a: Jet, r: Jet) -> [Jet; 2] {
    let (distance, sign) = ((a - 12.0) * (a.value - 12.0).signum(), (a.value - 12.0).signum());
    let kept = |own: Jet, other: Jet| {
        let cos = (other.pow(2) - own.pow(2) - distance.pow(2)) / (2.0 * own * distance);
        if cos.value.abs() < 1.0 { cos.acos() } else { Jet::from(if cos.value > 0.0 { 0.0 } else { PI }) }
    };
    let fixed = Jet::from(2.5);
    let (moving, fixed) = (segment(a, r, kept(r, fixed), sign), segment(12.0.into(), fixed, kept(fixed, r), -sign));
    [moving[0] + fixed[0], moving[1] + fixed[1]]
}

/// The arm of a hard disk as a plate 2 thick: as light as can be with its moment of inertia kept.
fn arm(x: &[Jet]) -> Functions {
    const WITHOUT_HOLES: f64 = 1922.5845063858 + 2.0 * PI * 5.363644567534 * 5.363644567534;
    let (a, r) = (x[0], x[1]);
    let inertia = |[_, polar]: [Jet; 2]| 7e5 - 2.0 * polar;
    let kept = inertia(holes(a, r)) - inertia(holes(34.0.into(), 2.0.into()));
    (Some(WITHOUT_HOLES - 2.0 * holes(a, r)[0]), vec![kept], vec![a - r - 8.0, 8.4 - r - 0.15 * a])
}

#[test]
fn the_hole_in_the_arm_swallows_its_neighbour() {
    let case = Case::new(&[34.0, 2.0], arm).within(&[(10.0, 45.0), (0.5, 5.5)]);
    let outcome = check("arm", &case, &[13.363644567534, 5.363644567534], Some(1922.5845063858), 20);
    assert_eq!(outcome.constraints.iter().map(|state| state.active).collect::<Vec<_>>(), [true, true, false]);
    assert!(outcome.constraints[1].multiplier > 0.0);
}
