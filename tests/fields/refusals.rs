//! Bad set-ups are refused with their cause, and doubtful ones warn.

use super::*;

const PLATE: &str = "square([2, 1]);";

#[test]
fn bad_set_ups_name_their_cause() {
    let good = format!("{SHEET}{CANTILEVER}");
    let cases: [(&str, &str, &str, &str); 20] = [
        ("[0, 9]]\n", "[0, 9]]\naxes = \"x\"\n", "compliance", "not held: it is free to slide along y"),
        ("[[2, 0.4], [2, 0.6]]", "[[3, 0.4], [3, 0.6]]", "compliance", "study.toml:9:7: this box selects no boundary"),
        ("[[2, 0.4], [2, 0.6]]", "[[2, 0.6], [2, 0.4]]", "compliance", "low corner first"),
        ("box = [[2, 0.4], [2, 0.6]]", "tag = \"end\"", "compliance", "has the tag `end`"),
        ("box = [[2, 0.4], [2, 0.6]]", "", "compliance", "has no place"),
        ("0.3", "0.5", "compliance", "study.toml:4:11: Poisson's ratio"),
        ("young = 1000", "", "compliance", "the material's `young`"),
        ("young = 1000", "young = -1", "compliance", "must be a positive number"),
        ("young", "yuong", "compliance", "did you mean `young`"),
        ("density = 2", "", "frequency.1", "the material's `density`"),
        ("[0, -1]", "[0, -1, 0]", "compliance", "the model is 2D"),
        ("[0, -1]", "[0, inf]", "compliance", "must be finite"),
        ("[0, -1]", "[0, -1]\npressure = 1", "compliance", "just one of"),
        ("[0, -1]", "[0, -1]\n[grid]\ncell = 1e-5", "compliance", "past the memory limit of 2 GB"),
        (
            "[0, -1]",
            "[0, -1]\ncase = \"a\"\n[[load]]\ngravity = [0, 1]\ncase = \"b\"",
            "compliance",
            "name a load case",
        ),
        ("", "", "compliance.a", "no load case named `a`"),
        ("", "", "displacement(1, 1.01)", "outside the part"),
        ("", "", "displacement", "is taken at a point"),
        ("", "", "temperature(1, 0.5)", "the material's `conductivity`"),
        ("density = 2", "conductivity = 1", "temperature(1, 0.5)", "free to take any temperature"),
    ];
    for (from, to, expression, wanted) in cases {
        let study = try_study(PLATE, &good.replacen(from, to, 1));
        let error =
            study.and_then(|own| own.measure(&Query::of([expression])).map_err(|error| error.to_string())).unwrap_err();
        assert!(error.contains(wanted), "`{wanted}` is not in: {error}");
    }
}

#[test]
fn a_loose_piece_is_left_out_unless_it_is_loaded() {
    let tables = format!("{SHEET}{CANTILEVER}");
    let found = estimate(&study("square([2, 1]); translate([1, 4]) circle(0.3);", &tables), "compliance");
    assert!(
        (found.value - 0.038402).abs() <= found.error + 5e-7 && found.warnings.concat().contains("left out"),
        "{found:?}"
    );
    for gap in [0.5, 0.01] {
        let halves = format!("square(1); translate([1 + {gap}, 0]) square([1 - {gap}, 1]);");
        let error = study(&halves, &tables).measure(&Query::of(["compliance"])).unwrap_err().to_string();
        assert!(error.contains("the loaded piece at") && error.contains("is not held"), "{error}");
    }
}

#[test]
fn stress_in_a_sharp_corner_has_no_limit() {
    let found = estimate(&study("square([1, 2]); square([2, 0.7]);", &format!("{SHEET}{CANTILEVER}")), "max_stress");
    assert!(!found.within_tolerance && found.warnings.concat().contains("sharp corner at (1, 0.7)"), "{found:?}");
    let search = study("h = 0.7; square([1, 2]); square([2, h]);", &format!("{SHEET}{CANTILEVER}"))
        .minimize("max_stress")
        .vary("h", 0.7, 1.0);
    assert!(search.optimize(Default::default()).unwrap_err().to_string().contains("a search cannot use this"));
}
