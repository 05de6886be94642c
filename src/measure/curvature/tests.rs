use crate::optimize::Status;
use crate::spline::{Rays, Spline};
use crate::study::{Search, Study};
use crate::{Derivative, Design, Estimate, Measure, Options, Real, Solid, polygon, rectangle};

const GREATEST: Measure = Measure::GreatestCurvature { spline: 0 };
const LEAST: Measure = Measure::LeastCurvature { spline: 0 };

fn at(spline: usize, point: usize) -> Measure {
    Measure::Curvature { spline, point }
}

fn solid(spline: Spline) -> Solid {
    polygon(spline.points()).remembering(spline)
}

/// Four points on the axes. With both radii 1, the curvature at each is 4/3.
fn diamond(a: impl Into<Real>, b: impl Into<Real>) -> Solid {
    solid(Rays::quadrant(2).unwrap().spline([a.into(), b.into()]).unwrap())
}

fn uneven(x: Real, y: Real) -> Spline {
    let mut points =
        [[0.0, 0.0], [3.0, -0.5], [5.0, 1.0], [4.0, 3.0], [2.0, 2.0], [0.5, 3.0]].map(|p| p.map(Real::from));
    (points[2][0], points[4][1]) = (x, y);
    Spline::new(points).unwrap()
}

/// Checks a value and both sides of each derivative against closed forms, within the errors that it claims.
#[track_caller]
fn check(estimate: &Estimate, value: f64, sides: &[[f64; 2]]) {
    assert!((estimate.value - value).abs() <= estimate.error && estimate.error < 1e-12, "{estimate:?}");
    assert!(estimate.within_tolerance && estimate.warnings.is_empty(), "{estimate:?}");
    assert_eq!(estimate.derivatives.len(), sides.len());
    for (found @ Derivative { left, right, error }, wanted) in estimate.derivatives.iter().zip(sides) {
        let gap = (left.unwrap() - wanted[0]).abs().max((right.unwrap() - wanted[1]).abs());
        assert!(gap <= *error && *error < 1e-11, "{estimate:?}");
        assert_eq!(found.is_kink(), wanted[0] != wanted[1]);
    }
}

#[test]
fn the_curvature_at_a_point_has_the_reference_derivatives() {
    let design = Design::new([("x", 5.0), ("y", 2.0)], |[x, y]| solid(uneven(x, y)));
    let found = design.measure(at(0, 4)).unwrap();
    let [by_x, by_y] = ["x", "y"].map(|name| found.derivative(name).smooth().unwrap());
    for (found, wanted) in [(found.value, -1.676026794615), (by_x, -0.065131051009), (by_y, 1.518012263938)] {
        assert!((found - wanted).abs() < 1e-12, "{found} is not {wanted}");
    }
}

#[test]
fn tied_extremes_make_a_kink_that_a_heading_settles() {
    let part = Design::new([("a", 1.0), ("b", 1.0)], |[a, b]| diamond(a, b).rotate_z(17.0)).build().unwrap();
    let greatest = |options: Options| part.measure(&[GREATEST], &options).unwrap().remove(0).unwrap();
    let (own, other) = (4.0 / 3.0, -8.0 / 3.0);
    check(&greatest(Options::default()), 4.0 / 3.0, &[[other, own]; 2]);
    check(&greatest(Options::default().values_only()), 4.0 / 3.0, &[]);
    let towards_b = Options { heading: Some(vec![1.0, 0.0]), ..Options::default().with_respect_to(["b", "a"]) };
    check(&greatest(towards_b), 4.0 / 3.0, &[[own; 2], [other; 2]]);
}

#[test]
fn the_least_curvature_of_a_regular_spline_is_between_its_points() {
    // Half way along a span, the speed is 9/8 and the acceleration 3 √2 / 4.
    let least = 16.0 * 2f64.sqrt() / 27.0;
    let design = Design::new([("r", 2.0)], |[r]| diamond(r, r));
    check(&design.measure(LEAST).unwrap(), least / 2.0, &[[-least / 4.0; 2]]);
}

#[test]
fn extremes_agree_with_sampling_and_differences() {
    const SAMPLES: u32 = 20_000;
    let stretched = |x: Real, y: Real| solid(uneven(x, y)).scale((y, 1.0));
    let design = |x: f64, y: f64| Design::new([("x", x), ("y", y)], move |[x, y]| stretched(x, y));
    for (measure, sign) in [(GREATEST, 1.0), (LEAST, -1.0)] {
        let mut sampled = f64::MIN;
        for span in uneven(5.0.into(), 2.0.into()).spans() {
            let span = span.map(|[x, y]| [x * 2.0, y]);
            let values = (0..SAMPLES).map(|i| crate::spline::curvature(&span, f64::from(i) / f64::from(SAMPLES)));
            sampled = values.fold(sampled, |most, value| most.max(sign * value.value()));
        }
        let found = design(5.0, 2.0).measure(measure.clone()).unwrap();
        assert!((-1e-12..1e-6).contains(&(sign * found.value - sampled)), "{found} against {sampled}");

        let value = |x, y| design(x, y).measure(measure.clone()).unwrap().value;
        for (name, dx, dy) in [("x", 1e-5, 0.0), ("y", 0.0, 1e-5)] {
            let difference = (value(5.0 + dx, 2.0 + dy) - value(5.0 - dx, 2.0 - dy)) / 2e-5;
            assert!((found.derivative(name).smooth().unwrap() - difference).abs() < 1e-7, "{found:?}, {difference}");
        }
    }
}

#[test]
fn maps_count_below_a_sweep_and_not_above_it() {
    let design = Design::new([("a", 2.0), ("b", 3.0)], |[a, b]| {
        let hole = diamond(1.0, 1.0).scale((a, 1.0)).named("hole").rotate_z(30.0).translate([5.0, 5.0]);
        let ring = diamond(1.0, 1.0).scale((1.0, a)).translate([20.0, 0.0]).revolve();
        ((rectangle([10.0, 10.0]) - hole).extrude(1.0) | ring).scale((b, 1.0, 1.0))
    });
    // A stretch along the normal multiplies the curvature, and one along the tangent divides it by the square.
    check(&design.measure(at(0, 0)).unwrap(), 8.0 / 3.0, &[[4.0 / 3.0; 2], [0.0; 2]]);
    check(&design.measure(at(1, 0)).unwrap(), 1.0 / 3.0, &[[-1.0 / 3.0; 2], [0.0; 2]]);
}

#[test]
fn convex_is_positive_whichever_way_the_curve_runs() {
    let mirrored = Design::new([("r", 1.0)], |[r]| diamond(r, r).mirror([1.0, 2.0]));
    let clockwise = Design::new([("r", 1.0)], |[r]| {
        solid(Spline::new([[1.0, 0.0], [0.0, -1.0], [-1.0, 0.0], [0.0, 1.0]].map(|p| p.map(|x| x * r))).unwrap())
    });
    for design in [mirrored, clockwise] {
        check(&design.measure(GREATEST).unwrap(), 4.0 / 3.0, &[[-4.0 / 3.0; 2]]);
    }
}

#[test]
fn what_does_not_exist_is_named() {
    let fault =
        |solid: fn() -> Solid, measure| Design::new([], move |[]| solid()).measure(measure).unwrap_err().to_string();
    assert!(fault(|| rectangle([1.0, 1.0]), LEAST).starts_with("the part has no spline"));
    assert_eq!(fault(|| diamond(1, 1), at(0, 4)), "spline 0 has no point 4: its points are numbered 0 to 3");
    assert_eq!(fault(|| diamond(1, 1), at(1, 0)), "there is no spline 1: the part has only spline 0");
    let two = || diamond(1, 1) | diamond(2, 2);
    assert!(fault(two, at(usize::MAX, 0)).ends_with("the part's splines are numbered 0 to 1"));
    let flattened = || rectangle([1.0, 1.0]) | diamond(1, 1).scale([1.0, 0.0]);
    assert_eq!(fault(flattened, GREATEST), "a map flattens the spline, so it has no curvature");
}

#[test]
fn a_study_evens_out_the_curvature() {
    let design = Design::new([("a", 1.3), ("b", 0.8)], |[a, b]| diamond(a, b));
    let study =
        Study::new(design).minimize("curvature.max").subject_to("a + b == 2").vary("a", 0.5, 2.0).vary("b", 0.5, 2.0);
    let best = study.optimize(Search::default()).unwrap();
    assert_eq!(best.status, Status::Converged);
    assert!(best.variables.iter().all(|variable| (variable.value - 1.0).abs() < 1e-6), "{best:?}");
}
