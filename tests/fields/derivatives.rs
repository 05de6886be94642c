//! On a grid that stands still, derivatives agree with differences, whatever moves.

use shapegrad::study::Verdict;

use super::*;

#[track_caller]
fn assert_checks(model: &str, tables: &str, expressions: &[&str]) {
    let check = study(model, tables).check(&Query::of(expressions.iter().copied())).unwrap();
    assert!(!check.comparisons.is_empty());
    for comparison in &check.comparisons {
        let value = check.measurement.get(&comparison.expression).unwrap().value;
        for side in comparison.sides {
            let (own, other) = (side.derivative.unwrap(), side.difference.unwrap().value);
            assert!(
                side.verdict == Verdict::Agrees && (own - other).abs() <= 1e-5 * own.abs().max(value.abs()),
                "{comparison:?}"
            );
        }
    }
}

#[test]
fn a_clamped_bore_and_a_loaded_end_move() {
    let lever = "x = 0.5; r = 0.2; l = 2.1; t = 0.9;\n\
        difference() { polygon([[0, 0], [l, 0], [l, t], [0, 1]]); tagged(\"bore\") translate([x, 0.5]) circle(r); }";
    let tables = format!(
        "{SHEET}[[fixed]]\ntag = \"bore\"\n[[load]]\nfacing = [1, 0]\nforce = [0, -1]\n[[load]]\ngravity = [0, -1]"
    );
    assert_checks(lever, &tables, &["compliance", "frequency.2", "displacement.y(1.5, 0.4)"]);
}

#[test]
fn a_peak_of_stress_slides_around_a_hole() {
    let plate = "x = 0.7; y = 0.65; r = 0.25; difference() { square([2, 1]); translate([x, y]) circle(r); }";
    assert_checks(plate, &format!("{SHEET}{CANTILEVER}"), &["max_stress"]);
}

#[test]
fn a_tagged_hole_moves_through_a_solid() {
    let plate = "x = 0.6; r = 0.25; h = 0.4;\n\
        difference() { cube([2, 1, h]); tagged(\"bore\") translate([x, 0.5, -1]) cylinder(r = r, h = 3); }";
    let tables = format!(
        "{SHEET}[[fixed]]\ntag = \"bore\"\n[[load]]\nfacing = [1, 0, 0]\nforce = [0, 0, -1]\n[grid]\ncell = 0.22"
    );
    assert_checks(plate, &tables, &["compliance"]);
}

#[test]
fn a_formula_cuts_the_clamped_side() {
    let model = "a = 0.25; y = 0.45;\ndifference() { square([2, 1]);\n\
        implicit(function(p) 1 - ((p.x - 0.05) / 0.5)^4 - ((p.y - y) / a)^2, box = [[-1, 0.05], [1, 0.95]]); }";
    assert_checks(model, &format!("{SHEET}{CANTILEVER}"), &["compliance"]);
}

#[test]
fn an_insert_of_another_material_moves() {
    let model = "x = 1; r = 0.3;\nintersection() { square([2, 1]);\n\
        union() { square(3); material(young = 5000, poisson = 0.2, density = 7) translate([x, 0.8]) circle(r); } }";
    assert_checks(model, &format!("{SHEET}{CANTILEVER}"), &["compliance", "frequency.1"]);
}

#[test]
fn derivatives_that_do_not_exist_are_declined_with_a_reason() {
    let cases = [
        ("l = 2; square([l, 1]);", [false, false], "out of the box"),
        ("l = 1; square([l, 1]); translate([1, 0]) square(1);", [false, true], "crack"),
        ("l = 1000; material(young = l) square([2, 1]);", [false, false], "a material of the model changes"),
    ];
    for (model, sides, reason) in cases {
        let found = estimate(&study(model, &format!("{SHEET}{CANTILEVER}")), "compliance");
        assert_eq!([found.derivative("l").left.is_some(), found.derivative("l").right.is_some()], sides, "{model}");
        assert!(found.warnings.concat().contains(reason), "{:?}", found.warnings);
    }
    let joined = study("l = 1; square([2, 1]); material(young = 50) square([l, 1]);", &format!("{SHEET}{CANTILEVER}"));
    assert!(estimate(&joined, "displacement(1, 0.5)").derivative("l").right.is_none());
    let pad = "l = 0.3; square([2, 1]); tagged(\"pad\") translate([1.5, 0.9]) square([l, 0.1]);";
    let found =
        estimate(&study(pad, &format!("{SHEET}{CANTILEVER}[[load]]\ntag = \"pad\"\npressure = 1")), "compliance");
    assert!(found.derivative("l").right.is_none() && found.warnings.concat().contains("tagged face"), "{found:?}");
}
