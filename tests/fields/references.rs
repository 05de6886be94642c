//! Values from NGSolve 6.2, on body-fitted meshes that are graded towards the corners.

use serde_json::Value;

use super::*;

#[test]
fn the_reference_cases_are_met_and_the_errors_hold() {
    let cases: Value = serde_json::from_str(include_str!("cases/fields.json")).unwrap();
    for case in cases.as_array().unwrap() {
        let (file, expected) = (case["file"].as_str().unwrap(), case["expect"].as_object().unwrap());
        let names: Vec<&str> = expected.keys().map(String::as_str).filter(|key| !key.contains(" by ")).collect();
        let found = measure(&in_project(&format!("tests/fields/cases/{file}")), &names);
        assert!(found.within_tolerance() && found.warnings.is_empty(), "{file}: {:?}", found.warnings);
        // The references' own errors, in values and in derivatives.
        let doubts = if found.dimension == 2 { [5e-6, 5e-4] } else { [1e-3, 4e-3] };
        for (key, pair) in expected {
            let ([wanted, tolerance], (name, parameter)) =
                ([0, 1].map(|i| pair[i].as_f64().unwrap()), key.split_once(" by ").unwrap_or((key, "")));
            let estimate = found.get(name).unwrap();
            let (value, error) = match parameter {
                "" => (estimate.value, estimate.error + doubts[0] * wanted.abs()),
                _ => (
                    estimate.derivative(parameter).smooth().unwrap(),
                    estimate.derivative(parameter).error + doubts[1] * wanted.abs(),
                ),
            };
            assert!((value - wanted).abs() <= tolerance.min(error), "{file}: {key} is {value} ± {error}, not {wanted}");
        }
    }
}

#[test]
fn the_error_on_a_coarse_grid_includes_the_grid() {
    let model = include_str!("cases/cantilever_hole.scad");
    let found = estimate(&study(model, &format!("{SHEET}{CANTILEVER}[grid]\ncell = 0.25")), "compliance");
    assert!(
        (found.value - 0.0425637).abs() <= found.error && found.warnings.concat().contains("too coarse"),
        "{found:?}"
    );
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let study = in_project("tests/fields/cases/cantilever_hole_slot.toml");
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        format!("{:?}", pool.install(|| estimate(&study, "compliance")))
    });
    assert_eq!(one, three);
}
