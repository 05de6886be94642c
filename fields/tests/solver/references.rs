//! Values from NGSolve 6.2, on body-fitted meshes of order 7 or more that are graded towards the corners.

use shapegrad_fields::Body;

use super::shapes::*;
use super::*;

const DOUBT: [f64; 2] = [5e-6, 5e-4];

#[test]
fn a_cantilever_with_a_hole() {
    let plate = moving([0.7, 0.55, 0.2], |[x, y, r]| flat([rectangle([0.0; 2], [2.0, 1.0]), hole([x, y], r)]));
    let found = outcome(&cantilever(), &plate, Goal::Compliance(0), refined(1e-3));
    assert_holds(&found, 0.0425637, &[-0.00146005, 0.0101438, 0.0614268], DOUBT);
}

#[test]
fn a_slot_with_sharp_corners_moves() {
    let slot = |u: f64, v: f64| rectangle([u + 0.25, v - 0.1], [u - 0.25, v + 0.1]);
    let plate = moving([0.7, 0.55, 0.2, 1.4, 0.4], |[x, y, r, u, v]| {
        flat([rectangle([0.0; 2], [2.0, 1.0]), hole([x, y], r), slot(u, v)])
    });
    let found = outcome(&cantilever(), &plate, Goal::Compliance(0), refined(1e-3));
    assert_holds(&found, 0.04704, &[0.00308228, -0.00220044, 0.067137, -0.00425104, 0.00516939], DOUBT);
}

#[test]
fn the_stress_at_a_hole() {
    let sides = |r: f64| {
        [[r, 0.0], [4.0, 0.0], [4.0, 2.0], [0.0, 2.0], [0.0, r]]
            .windows(2)
            .map(|ends| line([ends[0], ends[1]]))
            .collect()
    };
    let plate = moving([0.5], |[r]| flat([sides(r), arc([0.0; 2], r, [0.25, 0.0])]));
    let planes = [in_rectangle([[0.0, 0.0], [0.0, 2.0]], roller(0)), in_rectangle([[0.0, 0.0], [4.0, 0.0]], roller(1))];
    let pulled = problem(
        SHEET,
        planes.into_iter().chain([in_rectangle([[4.0, 0.0], [4.0, 2.0]], Action::Total(Vec3::x() * 2.0))]),
    );
    assert_holds(&outcome(&pulled, &plate, Goal::Compliance(0), refined(1e-3)), 0.00863606, &[0.00274249], DOUBT);
    assert_holds(&outcome(&pulled, &plate, Goal::Peak(0), refined(3e-3)), 3.25324, &[1.12103], DOUBT);
}

#[test]
fn a_heat_sink_that_is_cooled_along_part_of_a_side() {
    let plate = moving([0.6, 0.4, 0.2], |[x, y, r]| flat([rectangle([0.0; 2], [2.0, 1.0]), hole([x, y], r)]));
    let source = Body { constant: Vec3::x(), gradient: Default::default(), case: None };
    let heat = Problem {
        bodies: vec![source],
        ..problem(Law::Conducting(1.0), [in_rectangle([[0.0, 0.2], [0.0, 0.6]], roller(0))])
    };
    assert_holds(
        &outcome(&heat, &plate, Goal::Compliance(0), refined(1e-3)),
        3.67981,
        &[-1.58612, -0.394885, 3.33308],
        DOUBT,
    );
}
