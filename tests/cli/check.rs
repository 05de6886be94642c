use std::f64::consts::PI;

use shapegrad::study::{Query, Study, Verdict};
use shapegrad::{Design, Real, disc, rectangle};

use crate::folder::{BLIND_HOLE, Folder, assert_near};

fn verdicts(design: Design) -> [Verdict; 2] {
    Study::new(design).check(&Query::of(["area"])).unwrap().comparisons[0].sides.map(|side| side.verdict)
}

#[test]
fn true_derivatives_agree_even_where_they_are_zero() {
    let folder = Folder::with(&[]);
    let run = folder.run("check can.scad --json");
    let result = run.json(0);
    let comparisons = result["comparisons"].as_array().unwrap();
    assert_eq!(comparisons.len(), 42);
    assert!(
        comparisons.iter().all(|comparison| comparison["verdict"] == "agrees"),
        "{}",
        folder.run("check can.scad").stdout
    );
    assert_near(&comparisons[0]["right"]["difference"], 2000.0 * PI, 1e-7);
    assert!(run.stderr.contains(" ms "));
    assert_eq!(run.stdout, folder.run("check can.scad --json --threads 1").stdout);
}

#[test]
fn a_step_into_another_branch_is_inconclusive() {
    let design = Design::new([("k", 1.0)], |[k]| rectangle((if k < 1.0 { k } else { Real::ONE }, 2.0)));
    assert_eq!(verdicts(design), [Verdict::Inconclusive, Verdict::Agrees]);
}

#[test]
fn a_kink_is_compared_one_side_at_a_time() {
    let folder = Folder::with(&[("hole.scad", BLIND_HOLE)]);
    let comparison = &folder.json("check hole.scad --of volume --wrt h")["comparisons"][0];
    assert_eq!(comparison["verdict"], "agrees");
    assert_near(&comparison["left"]["difference"], -4.0 * PI, 1e-7);
    assert_near(&comparison["right"]["difference"], 0.0, 1e-7);
    assert!(folder.run("check hole.scad --of volume").has_row(&["volume", "h", "left", "-12.56637061"]));
}

#[test]
fn a_derivative_that_is_wrong_by_a_little_is_caught() {
    for fault in [1.0, 1e-3, 1e-6] {
        let design = Design::new([("r", 2.0)], move |[r]| disc(r.chain(r.value(), 1.0 + fault)));
        assert_eq!(verdicts(design), [Verdict::Disagrees; 2], "{fault}");
    }
    let forgotten = Design::new([("r", 2.0)], |[r]| disc(r.value()));
    assert_eq!(verdicts(forgotten), [Verdict::Disagrees; 2]);
    let hidden_kink = Design::new([("r", 2.0)], |[r]| disc(if r.value() >= 2.0 { r } else { Real::from(2.0) }));
    assert_eq!(verdicts(hidden_kink), [Verdict::Disagrees, Verdict::Agrees]);
}

#[test]
fn a_disagreement_is_exit_code_1() {
    // A staircase far finer than any step has the slope of the ramp that it follows, and a derivative of 0.
    let folder = Folder::with(&[("a.scad", "r = 2; circle(round(r * 2^45) / 2^45);")]);
    assert_eq!(folder.run("check a.scad --of area --json").json(1)["agrees"], false);
}

#[test]
fn a_kink_nearby_or_a_jump_is_no_disagreement() {
    for (distance, wanted) in [(1e-3, Verdict::Agrees), (1e-5, Verdict::Agrees), (1e-10, Verdict::Inconclusive)] {
        let design = Design::new([("w", 2.0 - distance)], |[w]| rectangle([w.min(2.0), 3.0.into()]));
        assert_eq!(verdicts(design), [Verdict::Agrees, wanted], "{distance}");
    }
    let jump = Design::new([("w", 2.0)], |[w]| rectangle([w.value().floor(), 3.0]));
    assert_eq!(verdicts(jump), [Verdict::Inconclusive, Verdict::Agrees]);
}

#[test]
fn a_contact_that_opens_agrees_despite_its_slow_convergence() {
    let model = "c = 3; difference() { square([4, 6]); translate([c, 3]) circle(1); }";
    let result = Folder::with(&[("a.scad", model)]).json("check a.scad --of area");
    assert_eq!(result["comparisons"][0]["verdict"], "agrees", "{result}");
}

#[test]
fn a_kink_that_only_facets_make_is_no_disagreement() {
    let model = "x = 11; hull() {
        cylinder(h = 12, r = 11, center = true);
        translate([-x, 0, 0]) rotate([90, 0, 0]) cylinder(h = 22, r = 6, center = true);
    }";
    let result = Folder::with(&[("lug.scad", model)]).json("check lug.scad --of volume");
    assert_eq!(result["comparisons"][0]["verdict"], "inconclusive");
    assert!(result["warnings"].to_string().contains("rearranges the facets"));
}
