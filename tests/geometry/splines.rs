//! Closed splines, against closed forms and the values of a separately written spline.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::DVector;
use shapegrad::optimize::{Optimizer, Relation, Smooth, Status, Variable};
use shapegrad::spline::{Rays, Spline, SplineError};
use shapegrad::{Design, Measure, Real, rectangle};

const DIAMOND: [[f64; 2]; 4] = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];
const UNEVEN: [[f64; 2]; 6] = [[0.0, 0.0], [3.0, -0.5], [5.0, 1.0], [4.0, 3.0], [2.0, 2.0], [0.5, 3.0]];
/// The columns of x at point 2 and of y at point 4.
const COLUMNS: [usize; 2] = [4, 9];
/// For each point of `UNEVEN`: the curvature, its derivatives by those columns, and that of the tangent by the first.
const AT_POINTS: [[f64; 4]; 6] = [
    [0.681165255270, 0.023235285697, -0.011850470250, -0.021369159096],
    [0.078729020212, -0.155774483696, 0.028053791112, -0.141088494769],
    [0.716624026324, 0.448510926358, 0.045960471036, 0.151431637361],
    [2.093204986304, -1.656657054672, -0.942577249025, 0.232852122359],
    [-1.676026794615, -0.065131051009, 1.518012263938, -0.056321543091],
    [2.955589539443, -0.038396791974, -1.522078594786, 0.032578973954],
];
/// Its area, five moments and length, each with its derivatives by those columns.
const INTEGRALS: [[f64; 3]; 7] = [
    [15.0835017129, 2.39378277336, 1.95187613532],
    [34.5530817261, 11.8671892459, 3.81171298428],
    [16.2711081957, 2.92776564449, 4.51578505058],
    [110.945749388, 57.1984942183, 8.70290941561],
    [39.1449229365, 14.0845310231, 9.07050020594],
    [30.0125847921, 4.93630935658, 10.1062518983],
    [15.8462093083, 1.37405222582, -1.12804971853],
];
/// The reference values have twelve decimals, or twelve digits.
const DECIMALS: f64 = 1e-12;
const DIGITS: f64 = 1e-11;

#[track_caller]
fn close(found: impl IntoIterator<Item = impl Into<Real>>, wanted: impl IntoIterator<Item = f64>, tolerance: f64) {
    let found: Vec<f64> = found.into_iter().map(|x| x.into().value()).collect();
    let wanted: Vec<f64> = wanted.into_iter().collect();
    let agree = found.len() == wanted.len() && found.iter().zip(&wanted).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(agree, "found {found:?}, wanted {wanted:?}");
}

fn circle(count: usize) -> impl Iterator<Item = [f64; 2]> {
    (0..count).map(move |k| TAU * k as f64 / count as f64).map(|angle| [angle.cos(), angle.sin()])
}

/// The curvature at each of that many points on the unit circle.
fn regular_curvature(count: usize) -> f64 {
    let c = (TAU / count as f64).cos();
    2.0 * (2.0 + c) / (3.0 * (1.0 + c))
}

/// The five radii of an ellipse in the quadrant layout.
fn ellipse(a: f64, b: f64) -> [f64; 5] {
    std::array::from_fn(|k| PI * k as f64 / 8.0).map(|angle| a * b / (b * angle.cos()).hypot(a * angle.sin()))
}

fn integrals(spline: &Spline) -> Vec<Real> {
    [spline.area()].into_iter().chain(spline.moments()).chain([spline.length()]).collect()
}

#[test]
fn s1_four_points_on_a_circle() {
    let spline = Spline::new(DIAMOND).unwrap();
    close(spline.curvatures(), [4.0 / 3.0; 4], 1e-14);
    close([spline.tangent_angles()[0], spline.tangent_angles()[3]], [FRAC_PI_2, 0.0], 1e-14);
    close([spline.area(), spline.moments()[2], spline.length()], [3.05, 0.740557359307, 6.195471952127], DECIMALS);

    let (curvature, tangent) = (spline.curvature_jacobian(), spline.tangent_jacobian());
    close(curvature.column(0).iter().copied(), [11.0, -12.0, 1.0, -12.0].map(|x| x / 9.0), 1e-14);
    close(curvature.column(1).iter().copied(), [0.0, -5.0, 0.0, 5.0].map(|x| x / 9.0), 1e-14);
    close(tangent.column(0).iter().copied(), [0.0, 1.0, 0.0, -1.0].map(|x| x / 3.0), 1e-14);
    close(tangent.column(1).iter().copied(), [17.0, 3.0, 1.0, 3.0].map(|x| x / 24.0), 1e-14);
    close([spline.area_gradient()[0]], [1.525], 1e-14);

    let by_radii = curvature * Rays::quadrant(2).unwrap().jacobian();
    close(by_radii.rows(0, 2).iter().copied(), [1.0, -2.0, -2.0, 1.0].map(|x| x * 4.0 / 3.0), 1e-14);
}

#[test]
fn s2_convergence_to_the_circle() {
    for (q, area) in [(2, 3.05), (3, 3.137757451328), (5, 3.141377397165), (7, 3.141550986442), (10, 3.141584497093)] {
        let (spline, n) = (Rays::quadrant(q).unwrap().spline(vec![1.0; q]).unwrap(), 4 * (q - 1));
        close(spline.curvatures(), vec![regular_curvature(n); n], DECIMALS);
        close([spline.area()], [area], DECIMALS);
    }
    close(Spline::new(circle(3)).unwrap().curvatures(), [regular_curvature(3); 3], 1e-14);
}

#[test]
fn s3_uneven_spacing() {
    let spline = Spline::new(UNEVEN).unwrap();
    let (curvature, tangent) = (spline.curvature_jacobian(), spline.tangent_jacobian());
    close([spline.tangent_angles()[0]], [f64::atan2(-0.970311785174, 0.492544843870)], DECIMALS);
    for (k, wanted) in AT_POINTS.into_iter().enumerate() {
        let [by_x, by_y] = COLUMNS.map(|column| curvature[(k, column)]);
        close([spline.curvatures()[k].value(), by_x, by_y, tangent[(k, COLUMNS[0])]], wanted, DECIMALS);
    }
    let mut gradients = vec![spline.area_gradient()];
    gradients.extend(spline.moment_jacobian().row_iter().map(|row| row.into_owned()));
    gradients.push(spline.length_gradient());
    for ((value, gradient), wanted) in integrals(&spline).into_iter().zip(gradients).zip(INTEGRALS) {
        let found = [value.value(), gradient[COLUMNS[0]], gradient[COLUMNS[1]]];
        close((0..3).map(|i| found[i] / wanted[i]), [1.0; 3], DIGITS);
    }
}

/// A number of the uneven spline with its derivatives by `COLUMNS`, read as the area of a rectangle of height 1.
fn in_a_design(number: impl Fn(&Spline) -> Real + Send + Sync + 'static) -> [f64; 3] {
    let design = Design::new([("x", 5.0), ("y", 2.0)], move |[x, y]| {
        let mut points = UNEVEN.map(|point| point.map(Real::from));
        (points[2][0], points[4][1]) = (x, y);
        let spline = Spline::new(points).unwrap();
        spline.check_simple().unwrap();
        rectangle((number(&spline) + 4.0, 1.0))
    });
    let area = design.measure(Measure::Area).unwrap();
    assert_eq!(area.warnings, [""; 0]);
    [area.value - 4.0, area.derivative("x").smooth().unwrap(), area.derivative("y").smooth().unwrap()]
}

#[test]
fn s3_inside_a_design() {
    for (k, [curvature, by_x, by_y, turn]) in AT_POINTS.into_iter().enumerate() {
        close(in_a_design(move |spline| spline.curvatures()[k]), [curvature, by_x, by_y], DECIMALS);
        close([in_a_design(move |spline| spline.tangent_angles()[k])[1]], [turn], DECIMALS);
    }
    for (index, wanted) in INTEGRALS.into_iter().enumerate() {
        let found = in_a_design(move |spline| integrals(spline)[index]);
        close((0..3).map(|i| found[i] / wanted[i]), [1.0; 3], DIGITS);
    }
}

#[test]
fn s4_from_an_ellipse_to_a_circle() {
    for (a, dampings) in
        [(2.0, &[0.5, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0][..]), (3.0, &[0.125, 0.5, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0])]
    {
        let found = Rays::quadrant(5).unwrap().synthesize(ellipse(a, 1.0), (0..5).map(|k| (k, 1.0))).unwrap();
        close(found.radii, [regular_curvature(16); 5], DECIMALS);
        close([found.spline.area(), found.spline.length()], [3.224785245621, 6.365834731919], DECIMALS);
        assert_eq!(found.dampings, dampings);
    }
}

#[test]
fn s5_a_varying_curvature() {
    let targets = [2.0, 1.2, 0.7, 0.5, 0.45];
    let found = Rays::quadrant(5).unwrap().synthesize([1.0; 5], targets.into_iter().enumerate()).unwrap();
    close(found.radii, [1.278301389310, 1.175993850113, 0.998792576889, 0.875111341580, 0.834795258606], DECIMALS);
    close([found.spline.area(), found.spline.length()], [3.385103094337, 6.738796170683], DECIMALS);
    assert_eq!(found.dampings, [1.0; 6]);
    assert!(found.residual < DECIMALS);
}

#[test]
fn s6_least_length_at_fixed_area() {
    let rays = Rays::quadrant(5).unwrap();
    let spline = |radii: &[f64]| rays.spline(radii.iter().copied()).unwrap();
    let by_radii = |gradient: nalgebra::RowDVector<f64>| (gradient * rays.jacobian()).as_slice().to_vec();
    let problem = Smooth::new(|z| (spline(z).length().value(), by_radii(spline(z).length_gradient())))
        .subject_to(Relation::Equal, |z| (spline(z).area().value() - PI, by_radii(spline(z).area_gradient())));
    let variables = ellipse(2.0, 1.0).map(|radius| Variable::new(radius, 0.2, 5.0));
    let outcome = Optimizer::new(variables).tolerance(1e-11).minimize(&problem).unwrap();
    assert_eq!(outcome.status, Status::Converged);
    close([spline(&outcome.x).length()], [6.283185716968], DECIMALS);
    close(outcome.x, [1.000034260885; 5], 1e-10);
}

#[test]
fn rigid_motions_keep_the_curvature_and_scaling_divides_it() {
    let spline = Spline::new(UNEVEN).unwrap();
    let follow = |motion: fn([f64; 2]) -> [f64; 2]| {
        let motion = DVector::from_iterator(12, UNEVEN.into_iter().flat_map(motion));
        [spline.curvature_jacobian(), spline.tangent_jacobian()]
            .map(|jacobian| (jacobian * &motion).as_slice().to_vec())
    };
    close(follow(|_| [0.3, -0.7]).concat(), [0.0; 12], 1e-13);
    close(follow(|[x, y]| [-y, x]).concat(), [[0.0; 6], [1.0; 6]].concat(), 1e-13);
    close(follow(|point| point).concat(), [AT_POINTS.map(|row| -row[0]), [0.0; 6]].concat(), DECIMALS);
}

#[test]
fn clockwise_points_flip_the_signs() {
    let spline = Spline::new(UNEVEN.into_iter().rev()).unwrap();
    close(spline.curvatures(), AT_POINTS.iter().rev().map(|row| -row[0]), DECIMALS);
    let ratios = integrals(&spline).into_iter().zip(INTEGRALS).map(|(found, wanted)| found / wanted[0]);
    close(ratios, [-1.0, -1.0, -1.0, -1.0, -1.0, -1.0, 1.0], DIGITS);
}

#[test]
fn any_unit_will_do() {
    for unit in [1e-25, 1e25] {
        let spline = Spline::new(DIAMOND.map(|point| point.map(|x| x * unit))).unwrap();
        assert_eq!(spline.check_simple(), Ok(()));
        close([spline.curvatures()[0] * unit, spline.length() / unit], [4.0 / 3.0, 6.195471952127], DECIMALS);
        let found = Rays::quadrant(5).unwrap().synthesize(ellipse(2.0 * unit, unit), (0..5).map(|k| (k, 1.0 / unit)));
        close(found.unwrap().radii.iter().map(|radius| radius / unit), [regular_curvature(16); 5], DECIMALS);
    }
}

#[test]
fn more_targets_than_radii_are_fitted() {
    // With one radius all curvatures are equal, and the best value for them is the mean of the targets.
    let rays = Rays::sharing((0..8).map(|k| (45.0 * f64::from(k), 0))).unwrap();
    let found = rays.synthesize([1.0], [(0, 1.0), (1, 2.0), (2, 3.0)]).unwrap();
    close([found.radii[0], found.residual], [regular_curvature(8) / 2.0, 2f64.sqrt()], DECIMALS);

    let found = Rays::quadrant(5).unwrap().synthesize(ellipse(2.0, 1.0), (0..16).map(|k| (k, 1.0))).unwrap();
    close(found.radii, [regular_curvature(16); 5], DECIMALS);
}

#[test]
fn fewer_targets_than_radii_take_the_shortest_step() {
    // The gradient is (4/3) (1, -2), so to first order the radii move by (3/20) (1, -2) times the change in curvature.
    let (rays, change) = (Rays::quadrant(2).unwrap(), 1e-7);
    let found = rays.synthesize([1.0; 2], [(0, 4.0 / 3.0 + change)]).unwrap();
    close(found.radii, [1.0 + 0.15 * change, 1.0 - 0.3 * change], 1e-13);
    assert_eq!(rays.synthesize([1.0, 2.0], []).unwrap().radii, [1.0, 2.0]);
}

#[test]
fn radii_without_a_symmetry_meet_their_targets() {
    let rays = Rays::new((0..32).map(|k| 11.25 * f64::from(k))).unwrap();
    let found = rays.synthesize([1.2; 32], (0..32).map(|k| (k, 1.0))).unwrap();
    close(found.radii, [regular_curvature(32); 32], 1e-10);
}

#[test]
fn targets_that_cannot_be_met_give_the_residual() {
    let rays = Rays::quadrant(2).unwrap();
    // Points 0 and 2 are mirror images, so the best is 1.5 at both.
    let Err(SplineError::NotReached { residual, .. }) = rays.synthesize([1.0; 2], [(0, 1.0), (2, 2.0)]) else {
        panic!()
    };
    close([residual], [0.5f64.sqrt()], DECIMALS);
    // A closed curve cannot be concave everywhere.
    let error = Rays::quadrant(5).unwrap().synthesize([1.0; 5], (0..5).map(|k| (k, -1.0))).unwrap_err();
    assert!(matches!(error, SplineError::NotReached { residual, .. } if residual > 1.0), "{error}");
}

#[test]
fn bad_points_are_refused() {
    let refusal = |points: &[[f64; 2]]| Spline::new(points.iter().copied()).unwrap_err();
    assert_eq!(refusal(&[]), SplineError::TooFewPoints { count: 0 });
    assert_eq!(refusal(&DIAMOND[..2]), SplineError::TooFewPoints { count: 2 });
    assert_eq!(Spline::new(DIAMOND.into_iter().cycle()).unwrap_err(), SplineError::TooManyPoints);
    for bad in [f64::NAN, f64::INFINITY] {
        assert_eq!(refusal(&[[0.0, 0.0], [1.0, bad], [0.0, 1.0]]), SplineError::NotFinite { point: 1 });
    }
    assert_eq!(refusal(&[[0.0, 0.0], [1.0, 0.0], [0.0, -1e300]]), SplineError::TooFar { point: 2 });
    assert_eq!(refusal(&[[0.0; 2]; 3]), SplineError::Coincident { points: [0, 1] });
    assert_eq!(refusal(&[0, 1, 1, 2].map(|k| DIAMOND[k])), SplineError::Coincident { points: [1, 2] });
    let closed: Vec<[f64; 2]> = circle(6).chain([[TAU.cos(), TAU.sin()]]).collect();
    assert_eq!(
        refusal(&closed).to_string(),
        "points 6 and 0 of the spline coincide: it closes by itself, so leave out the last point"
    );
}

#[test]
fn cusps_are_refused() {
    let error = Spline::new([[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [1.0, 0.0]]).unwrap_err();
    assert_eq!(error.to_string(), "the spline has a cusp at (0, 0), in the span from point 0 to the next");
    // Unevenly spaced on a line, it turns back between its points.
    let on_a_line = Spline::new([0.0, 1.0, 5.0, 1.5].map(|x| [x, 2.0 * x]));
    assert!(matches!(on_a_line, Err(SplineError::Cusp { .. })));
}

#[test]
fn bad_rays_and_targets_are_refused() {
    assert_eq!(Rays::quadrant(0).unwrap_err(), SplineError::TooFewPoints { count: 0 });
    assert_eq!(Rays::quadrant(usize::MAX).unwrap_err(), SplineError::TooManyPoints);
    assert_eq!(Rays::new([0.0, f64::NAN, 240.0]).unwrap_err(), SplineError::NotFinite { point: 1 });
    let gap = Rays::sharing([(0.0, 0), (120.0, usize::MAX), (240.0, 0)]);
    assert_eq!(gap.unwrap_err(), SplineError::UnusedRadius { radius: 1 });

    let rays = Rays::quadrant(2).unwrap();
    let refusal = |start: &[f64], target| rays.synthesize(start.iter().copied(), [target]).unwrap_err();
    assert_eq!(refusal(&[1.0], (0, 1.0)), SplineError::RadiusCount { wanted: 2, found: 1 });
    assert_eq!(refusal(&[1.0, 0.0], (0, 1.0)), SplineError::NotPositive { radius: 1 });
    assert_eq!(refusal(&[1.0, 1.0], (4, 1.0)), SplineError::NoSuchPoint { point: 4, last: 3 });
    assert_eq!(refusal(&[1.0, 1.0], (1, f64::NAN)), SplineError::BadTarget { point: 1 });
    let endless = rays.synthesize([1.0; 2], std::iter::repeat((0, 1.0)));
    assert_eq!(endless.unwrap_err(), SplineError::TooLargeToSynthesize);
}

#[test]
fn simple_curves_pass() {
    let wavy =
        circle(5000).enumerate().map(|(k, point)| point.map(|x| x * (1.0 + 0.1 * (TAU * k as f64 / 50.0).sin())));
    let thin = [[1.0, 0.0], [0.0, 1e-3], [-1.0, 0.0], [0.0, -1e-3]];
    let crowded = [[1.0, 0.0], [1.0, 1e-8], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];
    for spline in
        [Spline::new(circle(3)), Spline::new(UNEVEN), Spline::new(wavy), Spline::new(thin), Spline::new(crowded)]
    {
        assert_eq!(spline.unwrap().check_simple(), Ok(()));
    }
}

#[test]
fn a_figure_of_eight_crosses_at_its_centre() {
    let eight = Spline::new([[2.0, 2.0], [4.0, 4.0], [4.0, 2.0], [2.0, 4.0]]).unwrap();
    let error = eight.check_simple().unwrap_err();
    let message = "the spline crosses or touches itself at (3, 3), where the spans that start at points 0 and 2 meet";
    assert_eq!(error.to_string(), message);
    let twice_round = Spline::new(circle(5).chain(circle(5))).unwrap();
    assert!(matches!(twice_round.check_simple(), Err(SplineError::Crossing { .. })));
}

#[test]
fn a_waist_that_closes_touches() {
    let waist = |y: f64| {
        let right = [[0.0, -y], [2.0, -1.0], [3.0, 0.0], [2.0, 1.0]];
        Spline::new(right.into_iter().chain(right.map(|[x, y]| [-x, -y]))).unwrap().check_simple()
    };
    assert_eq!(waist(1e-8), Ok(()));
    let Err(SplineError::Crossing { at, .. }) = waist(0.0) else { panic!() };
    // Two curves that touch stay within 1e-9 of each other for the square root of that.
    close(at, [0.0; 2], 1e-4);
}

#[test]
fn a_loop_within_one_span_is_found() {
    // The node is from the closed form for the double point of a cubic. The curve crosses itself again further on.
    let spline = Spline::new([[5.0, 2.0], [1.0, -7.0], [-7.0, 2.0], [4.0, -1.0]]).unwrap();
    let Err(SplineError::Crossing { spans, at }) = spline.check_simple() else { panic!() };
    assert_eq!(spans, [0, 0]);
    close(at, [5.0013431107, 2.0079094150], 1e-7);
}
