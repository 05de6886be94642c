//! On a given grid, a derivative is that of the discrete value.

use shapegrad_fields::Body;

use super::shapes::*;
use super::*;

#[track_caller]
fn assert_agrees<const N: usize>(
    problem: &Problem,
    goals: &[Goal],
    cell: f64,
    values: [f64; N],
    shape: impl Fn([f64; N]) -> (Vec<Curve>, Option<f64>),
) {
    const STEP: f64 = 2e-5;
    let at = |parameter: usize, step: f64| {
        let boundary = moving(std::array::from_fn(|i| values[i] + step * f64::from(i == parameter)), &shape);
        solve(problem, &boundary, goals, &uniform(cell)).unwrap().outcomes
    };
    let (found, mut faults) = (at(0, 0.0), Vec::new());
    for parameter in 0..N {
        let [before, after] = [-STEP, STEP].map(|step| at(parameter, step));
        for (index, own) in found.iter().enumerate() {
            let (rate, difference) = (own.rates[parameter], (after[index].value - before[index].value) / (2.0 * STEP));
            let is_near = |side: &f64| (side - difference).abs() <= 1e-5 * difference.abs().max(own.value.abs());
            faults.extend(
                (!rate.sides.iter().all(is_near))
                    .then(|| format!("{:?} by {parameter}: {rate:?} for {difference}\n", goals[index])),
            );
        }
    }
    assert!(faults.is_empty(), "{}", faults.concat());
}

/// A lever that is clamped in a bore, with a slanted end that a box takes part of.
fn lever([x, r, length, top]: [f64; 4]) -> (Vec<Curve>, Option<f64>) {
    let bore = hole([x, 0.5], r).into_iter().map(|own| own.tagged(0)).collect();
    flat([polygon(&[[0.0, 0.0], [length, 0.0], [1.8, top], [0.0, 1.0]]), bore])
}

#[test]
fn clamped_and_loaded_faces_move() {
    let loads = [
        in_rectangle([[1.7, -1.0], [3.0, 0.6]], Action::Total(-Vec3::y())),
        in_rectangle([[0.5, 0.8], [1.2, 2.0]], Action::Pressure(0.7)),
    ];
    let spin = Body {
        constant: -Vec3::y(),
        gradient: nalgebra::Matrix3::from_diagonal(&Vec3::new(0.5, 0.5, 0.0)),
        case: None,
    };
    let held = Problem { bodies: vec![spin], ..problem(SHEET, [tagged(CLAMP)].into_iter().chain(loads)) };
    let point = Goal::Value(0, (0, Vec3::new(1.5, 0.4, 0.0)), None);
    assert_agrees(
        &held,
        &[Goal::Compliance(0), point, Goal::Frequency(1), Goal::Peak(0), Goal::Norm(0, 32)],
        0.15,
        [0.5, 0.2, 2.1, 0.9],
        lever,
    );
}

#[test]
fn hot_and_cooled_faces_move() {
    let sides = [
        in_rectangle([[1.7, -1.0], [3.0, 0.6]], Action::Convection([2.0, 0.5])),
        in_rectangle([[0.5, 0.8], [1.2, 2.0]], Action::Flux(Vec3::x())),
    ];
    let source = Body { constant: Vec3::x(), gradient: Default::default(), case: None };
    let heat = Problem {
        bodies: vec![source],
        ..problem(Law::Conducting(1.5), [tagged(Action::Fixed([true, false, false], 3.0))].into_iter().chain(sides))
    };
    assert_agrees(
        &heat,
        &[Goal::Compliance(0), Goal::Value(0, (0, Vec3::new(1.5, 0.4, 0.0)), Some(0))],
        0.15,
        [0.5, 0.2, 2.1, 0.9],
        lever,
    );
}

#[test]
fn a_prism_with_a_round_side_moves() {
    let law = Law::Elastic { young: 1000.0, poisson: 0.3, is_plane_stress: false };
    let block = |[r, height]: [f64; 2]| {
        let round = arc([0.0; 2], r, [0.0, 0.25]).into_iter().map(|own| own.tagged(0));
        (round.chain([line([[0.0, r], [0.0; 2]]), line([[0.0; 2], [r, 0.0]])]).collect(), Some(height))
    };
    let held = problem(law, [tagged(Action::Total(Vec3::z())), in_box([[0.0, -9.0, -9.0], [0.0, 9.0, 9.0]], CLAMP)]);
    assert_agrees(&held, &[Goal::Compliance(0), Goal::Frequency(0)], 0.3, [1.0, 0.62], block);
}

#[test]
fn a_face_slides_through_a_line_of_the_grid_without_a_step() {
    let held = problem(
        SHEET,
        [
            in_rectangle([[0.0, 0.0], [0.0, 2.0]], CLAMP),
            in_rectangle([[2.0, 0.4], [2.0, 0.6]], Action::Total(-Vec3::y())),
        ],
    );
    let at = |top: f64| {
        solve(
            &held,
            &moving([top], |[top]| flat([rectangle([0.0; 2], [2.0, top])])),
            &[Goal::Compliance(0)],
            &uniform(0.2),
        )
        .unwrap()
    };
    let (fewest, mut ends) = (at(0.9).unknowns, [0.9, 1.1]);
    for _ in 0..24 {
        let middle = 0.5 * (ends[0] + ends[1]);
        ends[usize::from(at(middle).unknowns > fewest)] = middle;
    }
    let [before, after] = ends.map(at);
    assert!(after.unknowns > before.unknowns);
    let [before, after] = [&before.outcomes[0], &after.outcomes[0]];
    assert!((after.value / before.value - 1.0).abs() < 1e-5, "{before:?} and {after:?}");
}
