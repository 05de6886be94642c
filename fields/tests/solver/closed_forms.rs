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
