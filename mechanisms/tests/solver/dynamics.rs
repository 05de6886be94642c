//! Rates and loads.

use super::*;

struct SliderCrank {
    pose: Pose,
    bearing: Constraint,
    motor: Constraint,
    slider: Marker,
}

fn slider_crank(mut mechanism: Mechanism, [crank, rod, mass, angle, rate]: [Real; 5]) -> SliderCrank {
    let bodies = [0; 3].map(|_| mechanism.body());
    let [origin, o, b, b2, c, slider] = [
        (GROUND, Real::ZERO),
        (bodies[0], Real::ZERO),
        (bodies[0], crank),
        (bodies[1], Real::ZERO),
        (bodies[1], rod),
        (bodies[2], Real::ZERO),
    ]
    .map(|(body, x)| mechanism.marker(body, (x, 0.0)));
    let [bearing, ..] = [[origin, o], [b, b2], [c, slider]].map(|[a, b]| mechanism.pin(a, b));
    mechanism.join(Joint::prismatic([1.0, 0.0]), origin, slider);
    let motor = mechanism.drive(bearing, Drive::angle(angle).rate(rate));
    mechanism.hint(slider, [0.34, 0.0]);
    mechanism.mass(bodies[0], Mass::new(1.0, (crank / 2.0, 0.0)).with_moment(0.001));
    mechanism.mass(bodies[1], Mass::new(mass, (rod / 2.0, 0.0)).with_moment(0.015));
    mechanism.mass(bodies[2], Mass::new(3.0, [0.0; 2]));
    mechanism.gravity([0.0, -9.81]);
    mechanism.force(slider, [-100.0, 0.0]);
    SliderCrank { pose: mechanism.assemble().unwrap(), bearing, motor, slider }
}

const M5: [f64; 5] = [0.1, 0.3, 2.0, 60.0, 10.0];

#[test]
fn m5_slider_crank() {
    for (mechanism, is_planar) in [(Mechanism::planar(), true), (Mechanism::spatial(), false)] {
        let SliderCrank { pose, bearing, motor, slider } = slider_crank(mechanism, M5.map(Real::from));
        let motion =
            [pose.position(slider)[0], pose.velocity(slider)[0].unwrap(), pose.acceleration(slider)[0].unwrap()];
        assert_near(motion, [0.337228132327, -1.016781076073, -3.338349647696]);
        let [x, y, z] = pose.force(bearing);
        assert_near([pose.effort(motor), x, y].map(Option::unwrap), [-7.92162478740, 79.1466014092, -16.4415608608]);
        // In space, redundant joints may share any load across the plane.
        assert_eq!(z.is_some(), is_planar);
        assert_near([pose.in_joint_coordinates(None).unwrap().effort(motor).unwrap()], [-7.92162478740]);
    }
}

#[test]
fn the_torque_has_the_derivatives_of_a_balance_of_power() {
    let solved = |x: [Real; 5]| {
        let SliderCrank { pose, motor, .. } = slider_crank(Mechanism::planar(), x);
        pose.effort(motor).unwrap()
    };
    // A prime is a derivative by the crank's angle, and the rod makes the angle -φ with x.
    let formula = |[r, l, mass, angle, rate]: [Real; 5]| {
        let (sin, cos) = angle.sin_cos_degrees();
        let (rise, run) = (r * sin, (l * l - (r * sin).powi(2)).sqrt());
        let phi1 = r * cos / run;
        let phi2 = (rise * phi1 * phi1 - rise) / run;
        let (run1, run2) = (-rise * phi1, -r * cos * phi1 - rise * phi2);
        let (x1, x2) = (run1 - rise, run2 - r * cos);
        let of_rod =
            mass * ((0.5 * run1 - rise) * (0.5 * run2 - r * cos) - 0.25 * r * cos * rise) + 0.015 * phi1 * phi2;
        rate * rate * (3.0 * x1 * x2 + of_rod) + 9.81 * 0.5 * r * cos * (1.0 + mass) + 100.0 * x1
    };
    assert_follows(M5, solved, formula);
    assert_follows([0.12, 0.25, 0.5, -130.0, 33.0], solved, formula);
}

#[test]
fn a_spinning_rotor_that_is_swung_needs_a_gyroscopic_torque() {
    let solved = |[polar, spin, swing]: [Real; 3]| {
        let mut mechanism = Mechanism::spatial();
        let [gimbal, rotor] = [0; 2].map(|_| mechanism.body());
        let [a, b, c] = [GROUND, gimbal, rotor].map(|body| mechanism.marker(body, [0.0; 3]));
        let joints = [mechanism.pin(a, b), mechanism.join(Joint::revolute([1.0, 0.0, 0.0]), b, c)];
        mechanism.drive(joints[0], Drive::angle(0.0).rate(swing));
        let motor = mechanism.drive(joints[1], Drive::angle(25.0).rate(spin).acceleration(4.0));
        let [zero, one] = [Real::ZERO, Real::ONE];
        mechanism.mass(
            rotor,
            Mass::new(2.0, [0.0; 3]).with_tensor([[polar, zero, zero], [zero, one, zero], [zero, zero, one]]),
        );
        let pose = mechanism.assemble().unwrap();
        [pose.moment(joints[1])[1], pose.effort(motor), pose.spin(rotor)[2]].map(Option::unwrap)
    };
    assert_follows([1.7, 50.0, 3.0], |x| solved(x)[0], |[polar, spin, swing]| polar * spin * swing);
    assert_follows([1.7, 50.0, 3.0], |x| solved(x)[1], |[polar, ..]| 4.0 * polar);
    assert_follows([1.7, 50.0, 3.0], |x| solved(x)[2], |[.., swing]| swing);
}

#[test]
fn a_strut_and_a_slide_carry_a_mass() {
    // The mass slides along x, and a strut from (0, 3) pushes it there against a force of 7.
    let solved = |[length, rate]: [Real; 2]| {
        let mut mechanism = Mechanism::planar();
        let slider = mechanism.body();
        let [a, top, b] =
            [(GROUND, 0.0), (GROUND, 3.0), (slider, 0.0)].map(|(body, y)| mechanism.marker(body, [0.0, y]));
        let (slide, strut) =
            (mechanism.join(Joint::prismatic([1.0, 0.0]), a, b), mechanism.join(Joint::distance(4.0), top, b));
        mechanism.drive(strut, Drive::travel(length).rate(rate));
        mechanism.hint(b, [4.0, 0.0]);
        mechanism.mass(slider, Mass::new(2.0, [0.0; 2]));
        mechanism.force(b, [-7.0, 0.0]);
        let pose = mechanism.assemble().unwrap();
        [pose.effort(strut), pose.force(slide)[1], pose.travel(slide)].map(Option::unwrap)
    };
    let x = |[length, _]: [Real; 2]| (length * length - 9.0).sqrt();
    let along = |own @ [_, rate]: [Real; 2]| 7.0 - 2.0 * 9.0 * rate * rate / x(own).powi(3);
    assert_follows([5.0, 2.0], |own| solved(own)[0], |own| along(own) * own[0] / x(own));
    assert_follows([5.0, 2.0], |own| solved(own)[1], |own| along(own) * 3.0 / x(own));
    assert_follows([5.0, 2.0], |own| solved(own)[2], x);
}

#[test]
fn a_freedom_that_is_loaded_but_not_driven_has_no_loads() {
    let FourBar { mut mechanism, pins, p, bodies, .. } = four_bar(Mechanism::planar(), [1.0, 4.0, 3.0]);
    mechanism.torque(bodies[0], [0.0, 0.0, 1.0]);
    let pose = mechanism.assemble().unwrap();
    assert!(pose.force(pins[0])[0].is_none() && pose.dexterity(p, false).is_none());
}

#[test]
fn a_force_bends_a_flexible_body_and_loads_its_pin() {
    let solved = |[stiffness, force]: [Real; 2]| {
        let (mut mechanism, sag) = (Mechanism::planar(), Term::free(0.0));
        let beam = mechanism.body();
        let [a, b] = [GROUND, beam].map(|body| mechanism.marker(body, [0.0; 2]));
        let (tip, pin) = (mechanism.marker(beam, (2.0, &sag)), mechanism.pin(a, b));
        let motor = mechanism.drive(pin, Drive::angle(0.0));
        mechanism.strain(0.5 * sag.powi(2) * stiffness);
        mechanism.force(tip, (0.0, force));
        let pose = mechanism.assemble().unwrap();
        [pose.position(tip)[1], pose.effort(motor).unwrap()]
    };
    assert_follows([40.0, -3.0], |x| solved(x)[0], |[stiffness, force]| force / stiffness);
    assert_follows([40.0, -3.0], |x| solved(x)[1], |[_, force]| -2.0 * force);
}
