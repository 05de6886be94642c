//! Measures at a pose, and over a motion.

use std::f64::consts::PI;

use shapegrad::Real;

use super::*;

/// A point mass on an arm that swings at a steady rate.
const ARM: &str = r#"
[parameters]
length = 2
load = 3
angle = 20
[bodies]
ground.points = { O = [0, 0] }
arm = { points = { O = [0, 0], T = ["length", 0] }, mass = "load", centre = ["length", 0] }
[mechanism]
drive = { O = { angle = "angle", rate = 5 } }
motion = { angle = [-40, 200] }
gravity = [0, -10]
"#;
const OF_ARM: [(&str, f64); 3] = [("length", 2.0), ("load", 3.0), ("angle", 20.0)];

#[test]
fn the_examples_give_the_reference_values() {
    let cases = [
        ("four_bar", "P.x", 1.659368982286),
        ("four_bar", "rocker.angle", 1.609267354202f64.to_degrees()),
        ("stewart", "platform.z", 4.194249209705),
        ("slider_crank", "torque", -7.92162478740),
        ("slider_crank", "C.acceleration.x", -3.338349647696),
        ("slider_crank", "O.force.y", -16.4415608608),
    ];
    for (name, expression, wanted) in cases {
        assert_close(estimate(&example(name), expression).value, wanted, 2e-12);
    }
    for name in ["four_bar", "stewart", "slider_crank", "lever", "stacked_blocks"] {
        let check = example(name).check(&Query::default()).unwrap();
        assert!(check.agrees() && check.measurement.warnings.is_empty(), "{name}: {:?}", check.measurement.warnings);
    }
}

#[test]
fn overrides_move_it_along_its_own_branch() {
    let study = open(FOUR_BAR, &[], &["angle=610", "rocker=2.5"]);
    assert_follows(
        &estimate(&study, "C.y"),
        [("crank", 1.0), ("coupler", 4.0), ("rocker", 2.5), ("angle", 610.0)],
        |[a, b, c, angle]| {
            let (sin, cos) = angle.sin_cos_degrees();
            let [x, y] = [4.0 - a * cos, -a * sin];
            let along = (x * x + y * y + b * b - c * c) / (2.0 * (x * x + y * y));
            a * sin + along * y + (b * b / (x * x + y * y) - along * along).sqrt() * x
        },
    );
    assert_close(estimate(&study, "crank.angle").value, 610.0, 1e-14);
}

#[test]
fn a_rocker_swings_between_the_poses_where_crank_and_coupler_are_in_line() {
    let lengths = [("crank", 1.0), ("coupler", 4.0), ("rocker", 3.0), ("angle", 60.0)];
    let angle = |reach: Real, rocker: Real| {
        180.0 - ((16.0 + rocker * rocker - reach * reach) / (8.0 * rocker)).acos().to_degrees()
    };
    assert_follows(&estimate(&example("four_bar"), "peak(rocker.angle)"), lengths, |[a, b, c, _]| angle(b - a, c));
    assert_follows(&estimate(&example("four_bar"), "least(D.angle)"), lengths, |[a, b, c, _]| angle(b + a, c));
}

#[test]
fn peaks_may_be_at_an_end_or_on_a_kink() {
    let study = open(ARM, &[], &[]);
    let sin = |degrees: f64| degrees.to_radians().sin();
    assert_follows(&estimate(&study, "peak(abs(torque))"), OF_ARM, |[length, load, _]| 10.0 * length * load);
    assert_follows(&estimate(&study, "least(T.y)"), OF_ARM, |[length, ..]| length * sin(-40.0));
    // The two are equal where the tangent is 3 / load.
    assert_follows(&estimate(&study, "peak(min(3 * T.x, load * T.y))"), OF_ARM, |[length, load, _]| {
        3.0 * length * load / load.hypot(3.0)
    });
    assert_follows(&estimate(&study, "peak(norm(T.velocity.x, T.velocity.y))"), OF_ARM, |[length, ..]| 5.0 * length);
    assert_follows(&estimate(&study, "at(2 * angle + load, T.x)"), OF_ARM, |[length, load, angle]| {
        length * (2.0 * angle + load).sin_cos_degrees().1
    });
}

#[test]
fn two_equal_peaks_make_a_kink() {
    let rate = estimate(&open(ARM, &[], &[]), "peak(abs(T.x + load - 3))").derivative("load");
    assert_close(rate.left.unwrap(), -1.0, 1e-9);
    assert_close(rate.right.unwrap(), 1.0, 1e-9);
}

#[test]
fn means_are_integrals_even_across_a_kink() {
    let (study, span) = (open(ARM, &[], &[]), 240.0 * PI / 180.0);
    let [from, to] = [-40.0, 200.0].map(f64::to_radians);
    assert_follows(&estimate(&study, "mean(torque)"), OF_ARM, |[length, load, _]| {
        10.0 * length * load * (to.sin() - from.sin()) / span
    });
    assert_follows(&estimate(&study, "mean(max(T.y - load / 3, 0))"), OF_ARM, |[length, load, _]| {
        let first = (load / 3.0 / length).asin();
        (2.0 * length * first.cos() - (PI - 2.0 * first) * load / 3.0) / span
    });
    // Over a whole turn at a steady rate, the motor does no work.
    let idle = estimate(&example("slider_crank"), "mean(torque)");
    assert!(idle.value.abs() <= idle.error && idle.error < 1e-8 && idle.within_tolerance, "{idle}");
}

#[test]
fn a_jump_over_the_motion_is_not_passed_over() {
    let found = estimate(&open(ARM, &[], &[]), "peak(angle % 70)");
    assert!(!found.within_tolerance && (found.value - 70.0).abs() <= found.error, "{found}");
}

#[test]
fn m7_lengths_are_found_that_pass_through_three_points() {
    let goal = r#"subject_to = ["at(t[0], P.x) == 1.8", "at(t[0], P.y) == 2.7", "at(t[1], P.x) == 0.8", "at(t[1], P.y) == 2.6",
        "at(t[2], P.x) == 0.3", "at(t[2], P.y) == 1.1"]
        variables = { crank = [0.5, 1.5], coupler = [3, 5], rocker = [2, 4], t = [0, 360] }
    "#;
    let found = optimum(&open(
        &(goal.to_owned() + &FOUR_BAR.replace("angle = 60", "angle = 60\nt = [57.3, 131.8, 240.6]")),
        &[],
        &[],
    ));
    for (name, wanted) in [
        ("crank", 1.096741757714),
        ("coupler", 4.603955765827),
        ("rocker", 2.743607828124),
        ("t[2]", 4.501258559155f64.to_degrees()),
    ] {
        assert_close(found.variable(name).unwrap().value, wanted, 1e-7);
    }
}

#[test]
fn m8_and_m10_are_studies_too() {
    let dragged = open(&FOUR_BAR.replace("drive = { O = \"angle\" }", "drag = { P = [3, 4] }"), &[], &[]);
    assert_close(estimate(&dragged, "norm(P.x - 3, P.y - 4)").value, 1.798593824313, 1e-12);
    let flexible = "[parameters]\nk = 100\n[bodies]\nground.points = { A = [0, 1], B = [4, 3] }\n\
        link.points = { A = [0, 0], B = ['4 + z1', '1 + z2'] }\n[mechanism]\nflexible = { z1 = 'k', z2 = 10 }";
    let energy = estimate(&open(flexible, &[], &[]), "(k * z1^2 + 10 * z2^2) / 2");
    assert_close(energy.value, 3.337128863253, 1e-12);
    assert_close(energy.derivative("k").smooth().unwrap(), 0.5 * 0.161895955403f64.powi(2), 1e-12);
}

#[test]
fn m9_a_search_finds_the_most_dexterous_posture() {
    let text = r#"maximize = "T.dexterity"
        subject_to = ["T.x == 1.2", "T.y == 0.6"]
        parameters = { a = [60, -40, -120] }
        variables = { a = [-180, 180] }
        [bodies]
        ground.points = { O = [0, 0] }
        upper.points = { O = [0, 0], E = [1, 0] }
        fore.points = { E = [0, 0], W = [0.8, 0] }
        hand.points = { W = [0, 0], T = [0.5, 0] }
        [mechanism]
        drive = { O = "a[0]", E = "a[1]", hand.W = "a[2]" }"#;
    assert_close(optimum(&open(text, &[], &[])).objective.unwrap(), 1.358257310106, 1e-9);
}

#[test]
fn a_cam_lifts_its_follower_and_says_when_it_would_have_to_pull() {
    let text = r#"parameters = { long = 2, angle = 40, rate = 1 }
        [bodies]
        ground.points = { O = [0, 0] }
        cam = { points = { O = [0, 0], lobe = [0.5, 1] }, surfaces = { lobe = "1 - (x / abs(long))^2 - y^2" }, turn = 40 }
        follower = { points = { face = [0, 0] }, surfaces = { face = "y" }, at = [0, 1.5], mass = 2 }
        [joints]
        touch = "contact(lobe, face)"
        guide = "prismatic(O, face, y)"
        [mechanism]
        drive = { O = { angle = "angle", rate = "rate" } }
        motion = { angle = [0, 180] }
        gravity = [0, -10]"#;
    let least = |rate: &str| estimate(&open(text, &[], &[rate]), "least(touch.thrust)");
    // That is at the tip of the ellipse, where its radius of curvature is 1 / long.
    assert_follows(&least("rate=1"), [("long", 2.0), ("rate", 1.0)], |[long, rate]| {
        2.0 * (10.0 + rate * rate * (1.0 / long - long))
    });
    assert!(least("rate=1").warnings.is_empty() && least("rate=3").warnings[0].contains("has to pull"));
}

#[test]
fn singular_poses_and_loose_freedoms_are_told() {
    let parallelogram =
        open(&FOUR_BAR.replace("rocker = 3", "rocker = 1").replace("C = [4, 3]", "C = [4.5, 1]"), &[], &["angle=-30"]);
    let found = measure(&parallelogram, &["C.y"]);
    assert!(found.warnings[0].contains("singular") && (found.get("C.y").unwrap().value + 0.5).abs() < 1e-12);
    let loose = measure(&open(&FOUR_BAR.replace("drive =", "# drive ="), &[], &[]), &["freedoms", "B.x"]);
    assert_eq!(
        (loose.get("freedoms").unwrap().value, loose.get("B.x").unwrap().derivative("crank").right),
        (1.0, None)
    );
    assert!(
        ["1 freedom", "nothing moves", "leave something free"]
            .iter()
            .zip(&loose.warnings)
            .filter(|own| own.1.contains(own.0))
            .count()
            == 3,
        "{:?}",
        loose.warnings
    );
}

#[test]
fn joint_coordinates_give_the_same_torque() {
    let study = open(&SLIDER_CRANK.replace("[mechanism]", "[mechanism]\ncoordinates = \"joints\""), &[], &[]);
    assert_close(estimate(&study, "torque").value, -7.92162478740, 2e-12);
}

#[test]
fn a_kink_of_the_motion_is_none_of_the_parameters_wherever_it_falls() {
    for level in [0.0, 1.0, 2f64.sqrt()] {
        assert_follows(&estimate(&open(ARM, &[], &[]), &format!("least(abs(T.x - {level}))")), OF_ARM, |_| Real::ZERO);
    }
    assert_close(estimate(&open(ARM, &[], &[]), "peak(sin(67.5 * (angle + 40))^2)").value, 1.0, 1e-9);
}

#[test]
fn hookes_joint_has_derivatives_where_its_redundant_rows_vanish() {
    let text = r#"parameters = { bend = 30, angle = 20 }
        [bodies]
        ground.points = { I = [-1, 0, 0], J = ["cos(bend)", "sin(bend)", 0] }
        input.points = { I = [-1, 0, 0], U = [0, 0, 0] }
        output.points = { J = ["cos(bend)", "sin(bend)", 0], U = [0, 0, 0] }
        [joints]
        i = "revolute(ground.I, input.I, x)"
        o = "revolute(ground.J, output.J, [cos(bend), sin(bend), 0])"
        u = "universal(input.U, output.U, y, z)"
        [mechanism]
        drive = { i = { angle = "angle", rate = 2 } }
        motion = { angle = [0, 360] }"#;
    let fastest = estimate(&open(text, &[], &[]), "peak(norm(output.spin.x, output.spin.y))");
    assert_follows(&fastest, [("bend", 30.0)], |[bend]| 2.0 / bend.sin_cos_degrees().1);
}

#[test]
fn a_quick_return_is_followed_past_its_pivot() {
    let text = r#"parameters = { r = 1.9, angle = 30 }
        [bodies]
        ground.points = { O = [0, 2], Q = [0, 0] }
        crank.points = { O = [0, 0], B = ["r", 0] }
        block.points = { B = [0, 0] }
        lever.points = { Q = [0, 0], T = [5, 0] }
        [joints]
        slot = "prismatic(lever.Q, block.B, x)"
        [mechanism]
        near = { T = [2, 4] }
        drive = { O = { angle = "angle", rate = 1 } }
        motion = { angle = [0, 360] }"#;
    // The lever turns fastest, at r / (2 - r), as the block passes the pivot.
    let found = estimate(&open(text, &[], &["r=1.995"]), "least(lever.spin.z)");
    assert!((found.value + 399.0).abs() <= found.error + 1e-9 && found.error < 1e-6, "{found}");
}
