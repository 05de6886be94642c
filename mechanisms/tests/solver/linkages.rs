//! Assembly and motion.

use std::f64::consts::TAU;

use nalgebra::Isometry3;

use super::*;

fn driven(mechanism: Mechanism, [crank, coupler, rocker, angle]: [Term; 4]) -> FourBar {
    let mut linkage = four_bar(mechanism, [crank, coupler, rocker]);
    linkage.mechanism.drive(linkage.pins[0], Drive::angle(angle));
    linkage
}

fn turn(pose: &mut Pose, angle: &Term, degrees: f64) -> Result<(), SolveError> {
    pose.set(&[(angle, degrees.into())], Change::Shortest)
}

#[test]
fn m1_four_bar() {
    for (kind, redundancies) in [(Mechanism::planar as fn() -> _, 0), (Mechanism::spatial, 3)] {
        let loose = four_bar(kind(), [1.0, 4.0, 3.0]).mechanism.assemble().unwrap();
        assert_eq!((loose.freedoms(), loose.redundancies(), loose.is_singular()), (1, redundancies, false));
        let FourBar { mechanism, pins, c, p, .. } = driven(kind(), [1.0, 4.0, 3.0, 60.0].map(Term::from));
        let pose = mechanism.assemble().unwrap();
        for pose in [pose.in_joint_coordinates(None).unwrap(), pose] {
            assert_near(pose.position(c), [3.884615384615, 2.997780243869, 0.0]);
            assert_near(pose.position(p), [1.659368982286, 2.778056669981, 0.0]);
            assert_near([pose.angle(pins[3]).unwrap()], [1.609267354202f64.to_degrees()]);
        }
        let [rates] = gradients([1.0, 4.0, 3.0, 60.0], |x| {
            let linkage = driven(kind(), x.map(Term::from));
            [linkage.mechanism.assemble().unwrap().angle(linkage.pins[3]).unwrap().value]
        });
        assert_close(rates[3], 0.179487179487, 1e-12);
        assert_close(rates[1].to_radians(), -0.384900179460, 1e-12);
    }
}

#[test]
fn far_starts_close_with_no_axis_or_crank_turned_over() {
    for seed in 0..30 {
        let number = |index: usize| 10.0 * ((seed * 31 + index) as f64 * 2.399).sin();
        let mut mechanism = Mechanism::spatial();
        let start = |at: usize| {
            Isometry3::new([0, 1, 2].map(|i| number(at + i)).into(), [3, 4, 5].map(|i| number(at + i)).into())
        };
        let bodies = [0, 6, 12].map(|at| mechanism.body_at(start(at)));
        let [[o, b], [b2, c], [d, c2], [o2, d2]] =
            [(bodies[0], 1.0), (bodies[1], 4.0), (bodies[2], 3.0), (GROUND, 4.0)]
                .map(|(body, length)| [0.0, length].map(|x| mechanism.marker(body, [x, 0.0])));
        let [crank, ..] = [[o2, o], [b, b2], [c, c2], [d2, d]].map(|[a, b]| mechanism.pin(a, b));
        mechanism.drive(crank, Drive::angle(60.0));
        mechanism.hint(c, [[4.0, 2.5], [2.0, -2.0]][seed % 2]);
        let pose = mechanism.assemble().unwrap();
        assert_near(pose.position(c), [[3.884615384615, 2.997780243869, 0.0], [2.5, -2.598076211353, 0.0]][seed % 2]);
        assert!(bodies.iter().all(|&body| (pose.placement(body).rotation * nalgebra::Vector3::z()).z > 0.999));
    }
}

#[test]
fn m2_peaucellier() {
    for (mut mechanism, redundancies) in [(Mechanism::planar(), 0), (Mechanism::spatial(), 9)] {
        let height = (9.0 - 2.6875f64.powi(2)).sqrt();
        let places = [[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [2.6875, height], [2.6875, -height], [3.375, 0.0]];
        let mut first = [0, 1].map(|own| Some(mechanism.marker(GROUND, places[own]))).to_vec();
        first.resize(6, None);
        let mut pins = Vec::new();
        for ends in [[1, 2], [0, 3], [0, 4], [2, 3], [2, 4], [3, 5], [4, 5]] {
            let body = mechanism.body();
            for end in ends {
                let own = mechanism.marker(body, places[end]);
                let other = *first[end].get_or_insert(own);
                pins.extend((other != own).then(|| mechanism.pin(other, own)));
            }
        }
        let angle = Term::dimension(0.0);
        mechanism.drive(pins[0], Drive::angle(&angle));
        let mut pose = mechanism.assemble().unwrap();
        assert_eq!((pins.len(), pose.freedoms(), pose.redundancies()), (10, 0, redundancies));
        for degrees in [60.0, -80.0, 80.0] {
            turn(&mut pose, &angle, degrees).unwrap();
            assert_near(pose.position(first[5].unwrap()), [3.375, 3.375 * (0.5 * degrees.to_radians()).tan(), 0.0]);
        }
    }
}

#[test]
fn m3_stewart_platform() {
    let mut mechanism = Mechanism::spatial();
    let platform = mechanism.body_at(Isometry3::translation(0.0, 0.0, 4.0));
    let base = [[4.0, -1.0], [4.0, 1.0], [-1.0, 4.0], [-3.0, 3.0], [-3.0, -3.0], [-1.0, -4.0]];
    let top = [[2.0, -2.0], [2.0, 2.0], [1.0, 3.0], [-3.0, 0.5], [-3.0, -0.5], [1.0, -3.0]];
    for (leg, length) in [4.8, 5.0, 4.6, 5.1, 4.9, 4.5].into_iter().enumerate() {
        let [a, b] = [mechanism.marker(GROUND, base[leg]), mechanism.marker(platform, top[leg])];
        mechanism.join(Joint::distance(length), a, b);
    }
    let pose = mechanism.assemble().unwrap();
    assert_near(pose.position_in(platform, [0.0; 3]), [-0.453000761042, -0.047859389572, 4.194249209705]);
    let wanted = [0.015724528168, 0.018653347910, 0.019864874291, 0.999504966769];
    pose.placement(platform)
        .rotation
        .coords
        .iter()
        .zip(wanted)
        .for_each(|(&own, wanted)| assert_close(own, wanted, 1e-12));
}

#[test]
fn m4_spatial_four_bar() {
    let mut mechanism = Mechanism::spatial();
    let [crank, coupler, rocker] = [0; 3].map(|_| mechanism.body());
    let mut join = |joint: Joint, bodies: [Body; 2], at: [f64; 3]| {
        let [a, b] = bodies.map(|body| mechanism.marker(body, at));
        (mechanism.join(joint, a, b), b)
    };
    let (input, _) = join(Joint::revolute([0.0, 0.0, 1.0]), [GROUND, crank], [0.0; 3]);
    let (ball, _) = join(Joint::spherical(), [crank, coupler], [1.0, 0.0, 0.0]);
    let (_, c) = join(Joint::universal([0.0, 1.0, -1.0], [1.0, 0.0, 0.0]), [coupler, rocker], [2.0; 3]);
    let (output, _) = join(Joint::revolute([1.0, 0.0, 0.0]), [GROUND, rocker], [2.0, 0.0, 2.0]);
    let angle = Term::dimension(0.0);
    mechanism.drive(input, Drive::angle(&angle));
    let pose = mechanism.assemble().unwrap();
    let by_joints = pose.in_joint_coordinates(None).unwrap();
    assert_eq!(by_joints.cut_joints(), [ball]);
    for mut pose in [pose, by_joints] {
        turn(&mut pose, &angle, 60.0).unwrap();
        assert_eq!((pose.freedoms(), pose.redundancies()), (0, 0));
        assert_near(pose.position(c), [2.0, 1.968696163794, 2.352470445089]);
        assert_close(pose.angle(output).unwrap().value.value().to_radians(), 0.177160491127, 1e-12);
    }
}

#[test]
fn m6_expanding_ring() {
    for (mut mechanism, redundancies) in [(Mechanism::planar(), 4), (Mechanism::spatial(), 205)] {
        let step = TAU / 66.0;
        let radius = 0.75f64.sqrt() / (0.5 * step).sin();
        let at = |radius: f64, k: f64| [radius * (k * step).cos(), radius * (k * step).sin()];
        let side = |way: f64, k: usize| at(radius * (0.5 * step).cos() + way, k as f64);
        let link = |index: usize| {
            let (body, k, way) =
                (if index == 0 { GROUND } else { mechanism.body() }, index / 2, [-0.5, 0.5][index % 2]);
            [side(way, k), at(radius, k as f64 + 0.5), side(-way, k + 1)].map(|point| mechanism.marker(body, point))
        };
        let links: Vec<[Marker; 3]> = (0..132).map(link).collect();
        for (index, link) in links.iter().enumerate() {
            mechanism.pin(link[2], links[((index + 2) % 132) ^ 1][0]);
            (index % 2 == 0).then(|| mechanism.pin(link[1], links[index + 1][1]));
        }
        let loose = mechanism.assemble().unwrap();
        assert_eq!((loose.freedoms(), loose.redundancies(), loose.is_singular()), (1, redundancies, false));
        let opening = Term::dimension(1.0);
        mechanism.join(Joint::distance(&opening), links[0][0], links[1][0]);
        let mut pose = mechanism.assemble().unwrap();
        pose.set(&[(&opening, 1.2.into())], Change::Shortest).unwrap();
        for (index, pin, wanted) in [(0, 1, 33.6262206408), (0, 0, 32.3881335382), (1, 0, 34.7881335382)] {
            let [[x, y, _], [u, v, _]] = [index, index + 66].map(|own| pose.position(links[own][pin]));
            assert_close((x.value - u.value).hypot(y.value - v.value).value(), wanted, 3e-12);
        }
    }
}

#[test]
fn m7_link_lengths_through_three_points() {
    let (lengths, mut mechanism) = ([1.0, 4.0, 3.0].map(Term::free), Mechanism::planar());
    // One copy of the linkage for each point, all with the same lengths.
    let cranks = [(1.0, [1.8, 2.7]), (2.3, [0.8, 2.6]), (4.2, [0.3, 1.1])].map(|(angle, target): (f64, [f64; 2])| {
        let [b, c] =
            [[angle.cos(), angle.sin()], elbow([1.0, 4.0, 3.0, angle.to_degrees()].map(Real::from)).map(Real::value)];
        let link = |mechanism: &mut Mechanism, [x, y]: [f64; 2], [u, v]: [f64; 2], length: &Term| {
            let body = mechanism.body_at(Isometry3::new([x, y, 0.0].into(), [0.0, 0.0, (v - y).atan2(u - x)].into()));
            (body, [mechanism.marker(body, [0.0, 0.0]), mechanism.marker(body, (length, 0.0))])
        };
        let (crank, [o, b1]) = link(&mut mechanism, [0.0; 2], b, &lengths[0]);
        let (coupler, [b2, c1]) = link(&mut mechanism, b, c, &lengths[1]);
        let (_, [d, c2]) = link(&mut mechanism, [4.0, 0.0], c, &lengths[2]);
        let [o2, d2, goal] = [[0.0; 2], [4.0, 0.0], target].map(|point| mechanism.marker(GROUND, point));
        let p = mechanism.marker(coupler, [2.0, 1.0]);
        for [a, b] in [[o2, o], [b1, b2], [c1, c2], [d2, d], [goal, p]] {
            mechanism.pin(a, b);
        }
        crank
    });
    let pose = mechanism.assemble().unwrap();
    assert_near(lengths.each_ref().map(|own| pose.value(own)), [1.096741757714, 4.603955765827, 2.743607828124]);
    for (crank, wanted) in cranks.into_iter().zip([1.313201377631, 2.194830734976, 4.501258559155]) {
        assert_close(pose.heading(crank).unwrap().value.value().to_radians().rem_euclid(TAU), wanted, 1e-12);
    }
}

#[test]
fn m8_dragging_out_of_reach() {
    for mechanism in [Mechanism::planar(), Mechanism::spatial()] {
        let FourBar { mechanism, pins, p, .. } = four_bar(mechanism, [1.0, 4.0, 3.0]);
        let mut pose = mechanism.assemble().unwrap();
        pose.drag(p, [3.0, 4.0]).unwrap();
        assert_near(pose.position(p), [1.733019093830, 2.723403302425, 0.0]);
        assert_close(pose.angle(pins[0]).unwrap().value.value().to_radians(), 0.898705967940, 1e-11);
    }
}

/// An arm from the origin whose tip is at (1.2, 0.6), with its joints and its elbows.
fn arm(elbows: [[f64; 2]; 2]) -> (Mechanism, [Constraint; 3], [Marker; 3]) {
    let mut mechanism = Mechanism::planar();
    let mut last = mechanism.marker(GROUND, [0.0; 2]);
    let links = [(1.0, elbows[0]), (0.8, elbows[1]), (0.5, [1.2, 0.6])].map(|(length, near)| {
        let body = mechanism.body();
        let [root, end] = [0.0, length].map(|x| mechanism.marker(body, [x, 0.0]));
        mechanism.hint(end, near);
        (mechanism.pin(std::mem::replace(&mut last, end), root), end)
    });
    (mechanism, links.map(|own| own.0), links.map(|own| own.1))
}

#[test]
fn m9_dexterity_and_an_obstacle() {
    let held = |elbows| {
        let (mut mechanism, joints, ends) = arm(elbows);
        let goal = mechanism.marker(GROUND, [1.2, 0.6]);
        mechanism.pin(goal, ends[2]);
        (mechanism, joints, ends)
    };
    let (mut mechanism, joints, ends) = held([[0.54, 0.84], [1.3, 1.09]]);
    mechanism.minimize(move |position| {
        let [first, second] = [0, 1].map(|own| position(ends[own]));
        let arms = [[1.2.into(), 0.6.into()], [1.2 - &first[0], 0.6 - &first[1]], [1.2 - &second[0], 0.6 - &second[1]]];
        let minor = |i: usize| (&arms[i][0] * &arms[(i + 1) % 3][1] - &arms[i][1] * &arms[(i + 1) % 3][0]).powi(2);
        1.0 / (0..3).map(minor).sum::<Term>().sqrt()
    });
    let pose = mechanism.assemble().unwrap();
    assert_near(pose.position(ends[0]), [0.045984067012, 0.998942173292, 0.0]);
    assert_near(pose.position(ends[1]), [0.844587010379, 0.951683958703, 0.0]);
    let (mut loose, ..) = arm([[0.0, 1.0], [0.8, 1.0]]);
    for joint in joints {
        loose.drive(joint, Drive::angle(pose.angle(joint).unwrap().value));
    }
    assert_near([loose.assemble().unwrap().dexterity(ends[2], false).unwrap()], [1.358257310106]);

    let (mut mechanism, _, ends) = held([[1.0, 0.0], [1.67, 0.43]]);
    mechanism.minimize(move |position| {
        let nearness = |[x, y, _]: [Term; 3]| 1.0 / ((x - 1.0).powi(2) + (y - 1.4).powi(2)).sqrt();
        nearness(position(ends[0])) + nearness(position(ends[1]))
    });
    let pose = mechanism.assemble().unwrap();
    assert_near(pose.position(ends[0]), [0.799778197834, -0.600295622398, 0.0]);
    assert_near(pose.position(ends[1]), [1.186196480802, 0.100190573461, 0.0]);
}

#[test]
fn dexterity_with_turning_is_the_area_of_the_first_two_links() {
    let solved = |angles: [Real; 3]| {
        let (mut mechanism, joints, ends) = arm([[1.0, 0.3], [1.0, 1.0]]);
        joints.into_iter().zip(angles).for_each(|(joint, angle)| _ = mechanism.drive(joint, Drive::angle(angle)));
        mechanism.assemble().unwrap().dexterity(ends[2], true).unwrap()
    };
    assert_follows([20.0, 70.0, -35.0], solved, |[_, elbow, _]| 0.8 * elbow.sin_cos_degrees().0);
}

#[test]
fn m10_flexible_link() {
    let solved = |stiffness: Real| {
        let (mut mechanism, [first, second]) = (Mechanism::planar(), [0.0; 2].map(Term::free));
        let link = mechanism.body();
        let ends = [mechanism.marker(link, [0.0; 2]), mechanism.marker(link, [4.0 + &first, 1.0 + &second])];
        for (end, place) in ends.into_iter().zip([[0.0, 1.0], [4.0, 3.0]]) {
            let anchor = mechanism.marker(GROUND, place);
            mechanism.pin(anchor, end);
        }
        let energy = 0.5 * (first.powi(2) * stiffness + 10.0 * second.powi(2));
        mechanism.strain(energy.clone());
        let pose = mechanism.assemble().unwrap();
        [first, second, energy].map(|own| pose.value(&own))
    };
    assert_near(solved(100.0.into()), [0.161895955403, 0.636649643755, 3.337128863253]);
    // At a minimum, only the energy's own dependence on the stiffness counts.
    assert_close(gradients([100.0], |[k]| [solved(k)[2].value])[0][0], 0.5 * 0.161895955403f64.powi(2), 1e-12);
}

#[test]
fn a_motion_keeps_its_branch_where_two_nearly_meet() {
    // At 0°, the coupler and the rocker are within 0.001 of lying on one another.
    let (angle, lengths) = (Term::dimension(60.0), [1.0, 5.0, 2.001]);
    let FourBar { mut mechanism, c, .. } =
        driven(Mechanism::planar(), [lengths[0].into(), lengths[1].into(), lengths[2].into(), angle.clone()]);
    mechanism.hint(c, [5.3, 1.5]);
    let mut pose = mechanism.assemble().unwrap();
    for degrees in [-25.0, 31.0, 750.0, -100.0] {
        turn(&mut pose, &angle, degrees).unwrap();
        let [x, y] = elbow([lengths[0], lengths[1], lengths[2], degrees].map(Real::from));
        assert_near(pose.position(c), [x.value(), y.value(), 0.0]);
        assert!(!pose.met_singularity());
    }
}

#[test]
fn a_parallelogram_goes_through_its_change_point_and_says_so() {
    let angle = Term::dimension(60.0);
    let FourBar { mut mechanism, c, .. } =
        driven(Mechanism::planar(), [1.0.into(), 4.0.into(), 1.0.into(), angle.clone()]);
    mechanism.hint(c, [4.5, 0.9]);
    let mut pose = mechanism.assemble().unwrap();
    for degrees in [-50.0, 0.0, 30.0, 180.0, 200.0] {
        turn(&mut pose, &angle, degrees).unwrap();
        let ([x, y, _], (sin, cos)) = (pose.position(c), f64::to_radians(degrees).sin_cos());
        assert!(
            (x.value.value() - 4.0 - cos).abs() <= x.error + 1e-15 && (y.value.value() - sin).abs() <= y.error + 1e-15,
            "{y} at {degrees}"
        );
        assert!(pose.met_singularity() && pose.is_singular() == (degrees % 180.0 == 0.0), "at {degrees}");
    }
}

#[test]
fn a_crank_that_cannot_turn_fully_locks_or_is_left_open() {
    let angle = Term::dimension(60.0);
    let FourBar { mechanism, c, .. } = driven(Mechanism::planar(), [3.0.into(), 3.0.into(), 2.0.into(), angle.clone()]);
    let mut pose = mechanism.assemble().unwrap();
    let before = pose.position(c).map(|own| own.value.value());
    // BD is 5 at 90°, where the coupler and the rocker are in line.
    let Err(SolveError::Locked { share, .. }) = turn(&mut pose, &angle, 300.0) else { panic!("it passed") };
    assert_close(share, 30.0 / 240.0, 1e-8);
    let Err(SolveError::Open { gaps, conflict, .. }) = turn(&mut pose, &angle, 180.0) else { panic!("it closed") };
    assert!(conflict.len() == 5 && gaps.len() >= 4, "{gaps:?} {conflict:?}");
    assert_close(gaps.iter().map(|gap| gap.distance).sum(), 2.0, 1e-2);
    assert_near(pose.position(c), before);
    turn(&mut pose, &angle, 90.0).unwrap();
    assert!(pose.is_singular());
}

#[test]
fn a_change_that_redundant_joints_forbid_has_no_derivative() {
    // Three parallel cranks can grow together, but not one alone.
    let [rates] = gradients([1.0, 0.0], |[length, extra]| {
        let mut mechanism = Mechanism::planar();
        let bar = mechanism.body_at(Isometry3::translation(0.5, 0.8, 0.0));
        let cranks = [(0.0, length), (2.0, length), (5.0, length + extra)].map(|(x, length)| {
            let crank = mechanism.body_at(Isometry3::new([x, 0.0, 0.0].into(), [0.0, 0.0, 1.0].into()));
            let [a, b, c, d] = [(GROUND, x.into()), (crank, Real::ZERO), (crank, length), (bar, x.into())]
                .map(|(body, x)| mechanism.marker(body, (x, 0.0)));
            [mechanism.pin(a, b), mechanism.pin(c, d)][0]
        });
        mechanism.drive(cranks[0], Drive::angle(60.0));
        let pose = mechanism.assemble().unwrap();
        assert_eq!((pose.redundancies(), pose.redundant_constraints().len()), (1, 6));
        [pose.position_in(bar, [0.0; 2])[0].value]
    });
    assert!((rates[0] - 0.5).abs() < 1e-12 && rates[1].is_nan(), "{rates:?}");
}

#[test]
fn a_cylindrical_joint_is_driven_both_ways() {
    let solved = |by_joints: bool, [angle, travel]: [Real; 2]| {
        let mut mechanism = Mechanism::spatial();
        let body = mechanism.body();
        let [a, b, tip] = [(GROUND, 0.0), (body, 0.0), (body, 2.0)].map(|(body, x)| mechanism.marker(body, [x, 0.0]));
        let joint = mechanism.join(Joint::cylindrical([1.0, 0.0, 0.0]).with_second_axis([0.0, 0.0, 3.0]), a, b);
        mechanism.drive(joint, Drive::angle(angle));
        mechanism.drive(joint, Drive::travel(travel));
        let pose = mechanism.assemble().unwrap();
        if by_joints { pose.in_joint_coordinates(None).unwrap() } else { pose }.position(tip)
    };
    for by_joints in [false, true] {
        assert_follows([140.0, -3.0], |x| solved(by_joints, x)[0], |[_, travel]| travel);
        assert_follows([140.0, -3.0], |x| solved(by_joints, x)[2], |[angle, _]| -2.0 * angle.sin_cos_degrees().1);
    }
}

#[test]
fn faults_name_their_joint() {
    let fault = |add: &dyn Fn(&mut FourBar) -> Constraint| {
        let mut linkage = four_bar(Mechanism::planar(), [1.0, 4.0, 3.0]);
        let culprit = add(&mut linkage);
        let Err(SolveError::Invalid { constraint, cause, .. }) = linkage.mechanism.assemble() else {
            panic!("no fault")
        };
        assert_eq!(constraint, Some(culprit));
        cause
    };
    assert!(fault(&|own| own.mechanism.pin(own.c, own.p)).contains("itself"));
    assert!(fault(&|own| own.mechanism.join(Joint::prismatic([0.0; 2]), own.c, own.p)).contains("axis"));
    assert!(fault(&|own| own.mechanism.drive(own.pins[0], Drive::travel(1.0))).contains("no travel"));
    assert!(fault(&|own| own.mechanism.drive(own.pins[0], Drive::angle(f64::NAN))).contains("finite"));
}

#[test]
fn a_tilt_of_an_axis_does_not_move_the_zero_of_its_angle() {
    for tilt in [0.0, 44.0, 46.0, 100.0, 170.0, -60.0] {
        let ((sin, cos), mut mechanism) = (f64::to_radians(tilt).sin_cos(), Mechanism::spatial());
        let arm = mechanism.body();
        let [a, b, tip] = [(GROUND, 0.0), (arm, 0.0), (arm, 1.0)].map(|(body, x)| mechanism.marker(body, [x, 0.0]));
        let joint = mechanism.join(Joint::revolute([0.0, -sin, cos]).with_second_axis([0.0, 0.0, 1.0]), a, b);
        mechanism.drive(joint, Drive::angle(0.0));
        assert_near(mechanism.assemble().unwrap().position(tip), [1.0, 0.0, 0.0]);
    }
}
