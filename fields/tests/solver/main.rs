//! The solver on boundaries that are written out by hand.

mod closed_forms;
mod derivatives;
mod refusals;
mod shapes;

use nalgebra::Vector3;
use shapegrad_fields::{Action, Boundary, Condition, Goal, Law, Material, Outcome, Problem, Settings, solve};

type Vec3 = Vector3<f64>;

const SHEET: Law = Law::Elastic { young: 1000.0, poisson: 0.3, is_plane_stress: true };
const CLAMP: Action = Action::Fixed([true; 3], 0.0);

fn in_box([low, high]: [[f64; 3]; 2], action: Action) -> Condition {
    Condition { within: Some([low.into(), high.into()]), is_tagged: false, action, case: None }
}

fn in_rectangle(corners: [[f64; 2]; 2], action: Action) -> Condition {
    in_box(corners.map(|[x, y]| [x, y, 0.0]), action)
}

fn tagged(action: Action) -> Condition {
    Condition { within: None, is_tagged: true, action, case: None }
}

fn roller(axis: usize) -> Action {
    Action::Fixed([0, 1, 2].map(|own| own == axis), 0.0)
}

fn problem(law: Law, conditions: impl IntoIterator<Item = Condition>) -> Problem {
    Problem {
        materials: vec![Material { law, density: 1.0 }],
        conditions: conditions.into_iter().collect(),
        bodies: Vec::new(),
    }
}

fn cantilever() -> Problem {
    let load = Action::Total(-Vec3::y());
    problem(SHEET, [in_rectangle([[0.0, 0.0], [0.0, 1.0]], CLAMP), in_rectangle([[2.0, 0.4], [2.0, 0.6]], load)])
}

fn refined(tolerance: f64) -> Settings<'static> {
    Settings { tolerance, stress_tolerance: tolerance, cell: None, most_bytes: 2e9, heading: None }
}

fn uniform(cell: f64) -> Settings<'static> {
    Settings { cell: Some(cell), ..refined(1e-3) }
}

fn outcome(problem: &Problem, boundary: &Boundary, goal: Goal, settings: Settings<'_>) -> Outcome {
    solve(problem, boundary, &[goal], &settings).unwrap().outcomes.remove(0)
}

/// The value and the derivatives must be within their own error estimates, beyond the `doubt` in those that are wanted.
#[track_caller]
fn assert_holds(found: &Outcome, value: f64, rates: &[f64], doubt: [f64; 2]) {
    let is_near =
        |found: f64, wanted: f64, error: f64, doubt: f64| (found - wanted).abs() <= error + doubt * wanted.abs();
    assert!(found.within_tolerance && is_near(found.value, value, found.error, doubt[0]), "{found:?} is not {value}");
    for (rate, &wanted) in found.rates.iter().zip(rates) {
        assert!(rate.sides.iter().all(|&side| is_near(side, wanted, rate.error, doubt[1])), "{rate:?} is not {wanted}");
    }
}
