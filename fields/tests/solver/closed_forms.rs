//! Problems whose solutions are known.

use std::f64::consts::PI;

use shapegrad_fields::Body;

use super::shapes::*;
use super::*;

fn thick_cylinder() -> Problem {
    let planes = [in_rectangle([[0.0, 0.0], [0.0, 9.0]], roller(0)), in_rectangle([[0.0, 0.0], [9.0, 0.0]], roller(1))];
    problem(SHEET, [tagged(Action::Pressure(1.0))].into_iter().chain(planes))
}

/// Lamé's work of a unit pressure on a quarter of the bore.
fn lame([a, b]: [f64; 2]) -> f64 {
    0.5 * PI * a * a * ((b * b + a * a) / (b * b - a * a) + 0.3) / 1000.0
}

fn gradient(function: impl Fn([f64; 2]) -> f64, [a, b]: [f64; 2]) -> [f64; 2] {
    [[1e-6, 0.0], [0.0, 1e-6]].map(|[da, db]| (function([a + da, b + db]) - function([a - da, b - db])) / 2e-6)
}

#[test]
fn a_thick_cylinder_converges_at_the_sixth_order_or_better() {
    let ring = moving([1.0, 2.0], quarter_ring);
    let error = |cell: f64| {
        (outcome(&thick_cylinder(), &ring, Goal::Compliance(0), uniform(cell)).value / lame([1.0, 2.0]) - 1.0).abs()
    };
    let order = (error(0.25) / error(0.0625)).log2() / 2.0;
    assert!(order > 5.5, "{order}");
}

#[test]
fn a_thick_cylinder_has_its_work_and_its_stress() {
    let ring = moving([1.0, 2.0], quarter_ring);
    let work = outcome(&thick_cylinder(), &ring, Goal::Compliance(0), refined(1e-5));
    assert_holds(&work, lame([1.0, 2.0]), &gradient(lame, [1.0, 2.0]), [0.0, 1e-8]);
    let peak = |[a, b]: [f64; 2]| (3.0 * b.powi(4) + a.powi(4)).sqrt() / (b * b - a * a);
    let stress = outcome(&thick_cylinder(), &ring, Goal::Peak(0), refined(1e-2));
    assert_holds(&stress, peak([1.0, 2.0]), &gradient(peak, [1.0, 2.0]), [0.0, 1e-8]);
}

#[test]
fn a_heated_disc_that_is_cooled_by_convection() {
    let disc = moving([1.5], |[r]| flat([arc([0.0; 2], r, [0.0, 1.0]).into_iter().map(|own| own.tagged(0)).collect()]));
    let source = Body { constant: Vec3::x(), gradient: Default::default(), case: None };
    let heat =
        Problem { bodies: vec![source], ..problem(Law::Conducting(2.0), [tagged(Action::Convection([3.0, 5.0]))]) };
    let middle = outcome(&heat, &disc, Goal::Value(0, (0, Vec3::zeros()), Some(0)), refined(1e-4));
    assert_holds(&middle, 5.0 + 1.5 / 6.0 + 1.5 * 1.5 / 8.0, &[1.0 / 6.0 + 1.5 / 4.0], [0.0, 1e-8]);
}

#[test]
fn a_bar_on_rollers_rings_at_a_quarter_wave() {
    let bar = moving([4.0], |[length]| (rectangle([0.0; 2], [length, 1.0]), Some(0.8)));
    let law = Law::Elastic { young: 9.0, poisson: 0.0, is_plane_stress: false };
    let side = |axis: usize, at: f64| {
        in_box([-9.0, 9.0].map(|far| [0, 1, 2].map(|own| if own == axis { at } else { far })), roller(axis))
    };
    let held = problem(law, [side(0, 0.0), side(1, 0.0), side(1, 1.0), side(2, 0.0), side(2, 0.8)]);
    assert_holds(&outcome(&held, &bar, Goal::Frequency(0), refined(1e-2)), 3.0 / 16.0, &[-3.0 / 64.0], [0.0, 1e-8]);
}

/// The order at which the work of the source `8 x` converges, if the temperature is zero on all the curves.
fn order_under_a_source(curves: impl Fn() -> Vec<Curve>, height: Option<f64>, work: f64, cells: [f64; 2]) -> f64 {
    let solid = moving([0.0], |_| (curves().into_iter().map(|own| own.tagged(0)).collect(), height));
    let gradient = nalgebra::Matrix3::from_diagonal(&(Vec3::x() * 8.0));
    let source = Body { constant: Vec3::zeros(), gradient, case: None };
    let heat = Problem { bodies: vec![source], ..problem(Law::Conducting(1.0), [tagged(roller(0))]) };
    let [coarse, fine] =
        cells.map(|cell| (outcome(&heat, &solid, Goal::Compliance(0), uniform(cell)).value - work).abs());
    (coarse / fine).ln() / (cells[0] / cells[1]).ln()
}

#[test]
fn manufactured_solutions_converge_at_twice_the_degree() {
    let disc = |radius: f64| arc([0.0; 2], radius, [0.0, 1.0]);
    // u = x (5 - r² - 4 / r²) on a ring, and u = x (1 - r²) in a cylinder.
    let flat = order_under_a_source(|| flat([disc(2.0), hole([0.0; 2], 1.0)]).0, None, 18.0 * PI, [0.2, 0.05]);
    let deep = order_under_a_source(|| disc(1.0), Some(0.3), 0.2 * PI, [0.25, 0.0625]);
    assert!(flat > 5.5 && deep > 3.5, "{flat} and {deep}");
}

/// Cubic splines give the stress to the third order, so a hundredth of the error takes 100^(2/3) times the unknowns at most.
#[test]
fn kirschs_plate_converges_to_three_times_its_tension() {
    const FAR: f64 = 1000.0;
    let corners = [[1.0, 0.0], [FAR, 0.0], [FAR, FAR], [0.0, FAR], [0.0, 1.0]];
    let sides = || corners.windows(2).map(|ends| line([ends[0], ends[1]])).collect();
    let plate = moving([0.0], |_| flat([sides(), arc([0.0; 2], 1.0, [0.25, 0.0])]));
    let planes = [in_rectangle([[0.0; 2], [0.0, FAR]], roller(0)), in_rectangle([[0.0; 2], [FAR, 0.0]], roller(1))];
    let pull = in_rectangle([[FAR, 0.0], [FAR, FAR]], Action::Flux(Vec3::x()));
    let pulled = problem(SHEET, planes.into_iter().chain([pull]));
    let [coarse, fine] = [1e-2, 1e-4].map(|tolerance| {
        let found = solve(&pulled, &plate, &[Goal::Peak(0)], &refined(tolerance)).unwrap();
        // The plate's edges raise the peak by a few times the square of the hole's share of it.
        assert_holds(&found.outcomes[0], 3.0, &[], [1e-5, 0.0]);
        found.unknowns as f64
    });
    assert!(fine < coarse * 100f64.powf(2.0 / 3.0), "{coarse} and {fine}");
}

#[test]
fn iteration_gives_what_a_factor_does() {
    let block = moving([0.62], |[height]| (polygon(&[[0.0; 2], [3.0, 0.0], [2.7, 1.0], [0.0, 1.3]]), Some(height)));
    let law = Law::Elastic { young: 1000.0, poisson: 0.3, is_plane_stress: false };
    let held = problem(
        law,
        [
            in_box([[2.5, -9.0, -9.0], [9.0; 3]], Action::Total(Vec3::z())),
            in_box([[0.0, -9.0, -9.0], [0.0, 9.0, 9.0]], CLAMP),
        ],
    );
    let goals = [Goal::Compliance(0), Goal::Frequency(0)];
    let within = |most_bytes: f64| solve(&held, &block, &goals, &Settings { most_bytes, ..uniform(0.2) });
    // The least memory that is accepted holds the matrix, but no factor.
    let least = (0..)
        .map(|step| 1e6 * 1.2f64.powi(step))
        .map(within)
        .find(|own| !matches!(own, Err(shapegrad_fields::Error::TooLarge(_))));
    let least = least.unwrap().unwrap();
    let most = within(2e9).unwrap();
    assert!(least.is_iterated && !most.is_iterated);
    for (found, wanted) in least.outcomes.iter().zip(&most.outcomes) {
        assert!((found.value / wanted.value - 1.0).abs() < 1e-8, "{found:?} is not {wanted:?}");
        assert!((found.rates[0].sides[1] / wanted.rates[0].sides[1] - 1.0).abs() < 1e-5, "{found:?} is not {wanted:?}");
    }
}

/// The peak is the same all round the bore, and small bores have cells that are fine enough for the grid to follow their ends.
#[test]
fn the_stress_in_spinning_and_pressed_rings_is_within_its_error() {
    let spin = Body {
        constant: Vec3::zeros(),
        gradient: nalgebra::Matrix3::from_diagonal(&Vec3::new(1.0, 1.0, 0.0)),
        case: None,
    };
    let mut spun = Problem { bodies: vec![spin], ..thick_cylinder() };
    spun.conditions[0].action = Action::Pressure(0.0);
    let of_spin = |[a, b]: [f64; 2]| (3.3 * b * b + 0.7 * a * a) / 4.0;
    let of_pressure = |[a, b]: [f64; 2]| (3.0 * b.powi(4) + a.powi(4)).sqrt() / (b * b - a * a);
    for (problem, peak) in [(spun, of_spin as fn(_) -> _), (thick_cylinder(), of_pressure)] {
        for bore in [0.01, 0.05, 0.1, 0.15, 0.2, 0.33, 0.5, 0.7, 1.0, 1.4] {
            for tolerance in [1e-2, 1e-3, 1e-4] {
                let found = outcome(&problem, &moving([bore, 2.0], quarter_ring), Goal::Peak(0), refined(tolerance));
                assert_holds(&found, peak([bore, 2.0]), &gradient(peak, [bore, 2.0]), [0.0, 1e-8]);
            }
        }
    }
}
