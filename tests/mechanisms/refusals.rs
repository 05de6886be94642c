//! What is wrong with a study, and where.

use super::*;

const LEVER: &str = include_str!("../../examples/lever.toml");
const BLOCKS: &str = include_str!("../../examples/stacked_blocks.toml");

fn fault(text: &str, defines: &[&str], expression: &str) -> String {
    let study = try_open(text, &[("block.scad", "cube(1);")], defines);
    study.and_then(|own| own.measure(&Query::of([expression])).map_err(|error| error.to_string())).expect_err(text)
}

#[test]
fn faults_of_the_file_name_their_line_and_cause() {
    let cases = [
        (FOUR_BAR, "rocker = 3", "rocker = 9", "the joint `B` is open by 0."),
        (FOUR_BAR, "ground.points", "frame.points", ":9:2: one body must be named `ground`"),
        (FOUR_BAR, "crank.points", "crank.pionts", "did you mean `points`?"),
        (FOUR_BAR, "\"crank\", 0", "\"crnak\", 0", ":11:36: `crnak` is neither"),
        (FOUR_BAR, "\"crank\", 0", "\"volume\", 0", "a formula in the parameters"),
        (FOUR_BAR, "\"crank\", 0", "\"1 / 0\", 0", "finite"),
        (FOUR_BAR, "P = [2, 1]", "P = [2]", "2 or 3 numbers"),
        (FOUR_BAR, "P = [2, 1]", "crank = [2, 1]", "in use already"),
        (FOUR_BAR, "{ O = \"angle\" }", "{ P = \"angle\" }", "no joint named `P`"),
        (FOUR_BAR, "{ O = \"angle\" }", "{ O = { travel = 1 } }", "no travel to drive"),
        (FOUR_BAR, "[0, 360]", "[5, 5]", "must differ"),
        (FOUR_BAR, "[bodies]", "minimize = 'P.x'\n[bodies]", "inside the table above it"),
        (FOUR_BAR, "crank = 1", "crank = 'coupler / 4'", "a parameter is a plain number"),
        (SLIDER_CRANK, "slider.C, x)", "slider.C)", "expected `prismatic(point, point, axis, second axis)`"),
        (SLIDER_CRANK, "slider.C, x)", "slider.C, z)", "must lie in the plane"),
        (SLIDER_CRANK, "prismatic", "slider", "unknown constraint `slider`"),
        (SLIDER_CRANK, "rod_mass = 2", "rod_mass = -2", "cannot be negative"),
        (
            LEVER,
            "\"fixed(M)\"",
            "\"fixed(M)\", \"vertical(axis)\"",
            "cannot hold together: `vertical(axis)`, `horizontal(axis)`\n",
        ),
        (LEVER, "tangent(top, heel)", "tangent(top, axis)", "it needs an arc or a circle"),
        (LEVER, "radius(pin) = 3", "radius(pin) = -3", "must be positive"),
        (LEVER, "radius(pin) = 3", "radius(pin) = 11", "crosses or touches itself"),
        (LEVER, "M = [0, 0]", "M = [0, 0, 0]", "the point `M` takes 2 coordinates, not 3"),
        (LEVER, "extrude = 1.5", "revolve = 90", "must lie where x >= 0"),
        (LEVER, "guides = [\"axis\"]", "", "does not join in one pair of curves at `M`"),
        (LEVER, "[\"A\", \"B\"]", "[\"A\", \"A\"]", "positive size"),
        (BLOCKS, "ball(A.foot, [0, 0, 0])", "ball(A.fot, [0, 0, 0])", "did you mean `A.foot`?"),
        (BLOCKS, "B.foot, -z", "B.foot, z", "against(A.top, z, B.foot, z)"),
        (BLOCKS, "block.scad", "brick.scad", "brick.scad"),
    ];
    for (text, from, to, wanted) in cases {
        assert!(text.contains(from), "{from}");
        let message = fault(&text.replace(from, to), &[], "freedoms");
        assert!(message.contains(wanted) && message.contains("study.toml:"), "{to}: {message}");
    }
}

#[test]
fn faults_of_overrides_and_expressions_say_what_to_do() {
    let cases: [(&[&str], &str, &str); 8] = [
        (&["rocker=0.5"], "peak(P.x)", "cannot close at rocker = 0.5, angle = "),
        (&["rockr=2"], "P.x", "did you mean `rocker`?"),
        (&["angle=1e9"], "P.x", "limit"),
        (&[], "volume", "no one solid"),
        (&[], "P.speed", "`P.velocity.x`"),
        (&[], "peak(mean(P.x))", "not a number of one pose"),
        (&[], "at(P.x, 30)", "as in `at(30, P.x)`"),
        (&[], "clearance(crank, rocker)", "has no `model`"),
    ];
    for (defines, expression, wanted) in cases {
        let message = fault(FOUR_BAR, defines, expression);
        assert!(message.contains(wanted), "{expression}: {message}");
    }
}

#[test]
fn an_override_that_makes_a_mass_negative_is_refused() {
    let message = fault(SLIDER_CRANK, &["rod_mass=-2"], "mass");
    assert!(message.contains("negative mass or moment of inertia at rod_mass = -2"), "{message}");
}

#[test]
fn an_override_that_makes_a_size_negative_is_blamed() {
    for (define, constraint) in [("hub=-3", "radius(heel)"), ("span=-3", "length(axis)"), ("bore=-3", "radius(shaft)")]
    {
        let message = fault(LEVER, &[define], "volume");
        assert!(message.contains(&format!("`{constraint} =")) && message.contains("positive, but is -3"), "{message}");
    }
}

#[test]
fn overrides_may_mend_a_file_that_does_not_close() {
    let study = open(&FOUR_BAR.replace("rocker = 3", "rocker = 9"), &[], &["rocker=3"]);
    assert_close(estimate(&study, "P.x").value, 1.659368982286, 1e-12);
}

#[test]
fn new_values_are_written_in_place() {
    let written = example("four_bar").rewritten(&[("rocker", 3.25), ("crank", 1.0)]).unwrap();
    assert_eq!(
        String::from_utf8(written.bytes).unwrap(),
        FOUR_BAR.replace("rocker = 3", "rocker = 3.25").replace("crank = 1", "crank = 1.0")
    );
}
