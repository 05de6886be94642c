//! The least change that follows from that of one dimension.

use nalgebra::{Matrix2x3, Quaternion, UnitQuaternion, Vector2, Vector3};

use super::*;

fn m12(length: Real, weights: [f64; 3], change: Change) -> [Bounded<Real>; 3] {
    let starts = [4f64.atan2(3.0), -3f64.atan2(4.0), 7.0];
    let ([a, b, s], l, mut system) =
        ([0, 1, 2].map(|i| Term::weighted(starts[i], weights[i])), Term::dimension(5.0), System::new());
    system.require(&l * a.cos() + 5.0 * b.cos() - &s);
    system.require(&l * a.sin() + 5.0 * b.sin() - 1.0);
    let mut solution = system.solve().unwrap();
    solution.set(&[(&l, length)], change).unwrap();
    [a, b, s].map(|own| solution.value(&own))
}

#[test]
fn m12_dimension_change() {
    assert_near(m12(6.0.into(), [1.0; 3], Change::Shortest), [0.908054713572, -0.841990160301, 7.021580118194]);
    assert_near(m12(6.0.into(), [1.0; 3], Change::Nearest), [0.907936800770, -0.841859436278, 7.022625354939]);
}

#[test]
fn the_nearest_solution_has_derivatives_and_the_shortest_steps_do_not() {
    let [nearest, shortest] =
        gradients([6.0], |[l]| [Change::Nearest, Change::Shortest].map(|own| m12(l, [1.0, 3.0, 0.5], own)[2].value));
    let at = |l: f64| m12(l.into(), [1.0, 3.0, 0.5], Change::Nearest)[2].value.value();
    assert_close(nearest[0], (at(6.0001) - at(5.9999)) / 2e-4, 1e-8);
    assert!(shortest[0].is_nan());
}

/// Full weighted steps on dense matrices. The second angle is that of the body, or `is_relative` that of the joint.
fn stepped(length: f64, weights: [f64; 3], is_relative: bool) -> [f64; 3] {
    let (own, roots) = (f64::from(is_relative), Vector3::from(weights).map(|weight| weight.powf(-0.5)));
    let mut q = Vector3::new(4f64.atan2(3.0), -3f64.atan2(4.0) - own * 4f64.atan2(3.0), 7.0);
    for _ in 0..20 {
        let ((sin, cos), (s, c)) = (q.x.sin_cos(), (q.y + own * q.x).sin_cos());
        let rows = Vector2::new(length * cos + 5.0 * c - q.z, length * sin + 5.0 * s - 1.0);
        let jacobian =
            Matrix2x3::new(-length * sin - own * 5.0 * s, -5.0 * s, -1.0, length * cos + own * 5.0 * c, 5.0 * c, 0.0);
        q -= ((jacobian * nalgebra::Matrix3::from_diagonal(&roots)).pseudo_inverse(0.0).unwrap() * rows)
            .component_mul(&roots);
    }
    q.into()
}

#[test]
fn weights_steer_the_steps() {
    assert_near(m12(5.5.into(), [4.0, 1.0, 0.1], Change::Shortest), stepped(5.5, [4.0, 1.0, 0.1], false));
}

#[test]
fn a_part_of_links_changes_in_joint_coordinates() {
    let (mut part, length) = (Mechanism::planar(), Term::dimension(5.0));
    let start = |(x, y, angle)| nalgebra::Isometry3::new([x, y, 0.0].into(), [0.0, 0.0, angle].into());
    let [first, second, slider] = [(0.0, 0.0, 4f64.atan2(3.0)), (3.0, 4.0, -3f64.atan2(4.0)), (7.0, 1.0, 0.0)]
        .map(|own| part.body_at(start(own)));
    let elbow = part.marker(first, (&length, 0.0));
    let [origin, rail, root, other, end, shoe] = [
        (GROUND, [0.0; 2]),
        (GROUND, [0.0, 1.0]),
        (first, [0.0; 2]),
        (second, [0.0; 2]),
        (second, [5.0, 0.0]),
        (slider, [0.0; 2]),
    ]
    .map(|(body, at)| part.marker(body, at));
    let joints = [
        part.pin(origin, root),
        part.pin(elbow, other),
        part.pin(end, shoe),
        part.join(Joint::prismatic([1.0, 0.0]), rail, shoe),
    ];
    let mut pose = part.assemble().unwrap().in_joint_coordinates(Some(1.0)).unwrap();
    assert_eq!((pose.cut_joints(), pose.freedoms()), (vec![joints[2]], 1));
    pose.set(&[(&length, 6.0.into())], Change::Shortest).unwrap();
    let [a, b, s] = stepped(6.0, [1.0; 3], true);
    assert_near(
        [pose.angle(joints[0]), pose.angle(joints[1]), pose.travel(joints[3])].map(Option::unwrap),
        [a.to_degrees(), b.to_degrees(), s],
    );
}

#[test]
fn m13_joint_points_follow_a_moved_body() {
    let turn = UnitQuaternion::from_euler_angles(0.0, 0.0, std::f64::consts::FRAC_PI_2)
        * UnitQuaternion::from_quaternion(Quaternion::new(0.6980, -0.0320, -0.0529, -0.7137));
    let solved = |length: Term| {
        let ([a, b], matrix) =
            ([[0.0, 1.2675, -0.3748], [0.07, 0.155, -0.186]].map(|own| own.map(Term::free)), turn.to_rotation_matrix());
        let gap = |i: usize| {
            (0..3).map(|j| matrix[(i, j)] * (&b[j] - [0.0, 0.0, 0.4337][j])).sum::<Term>() + [0.5 - 0.276, 1.0, 0.0][i]
                - &a[i]
        };
        // The paper's start does not hold, so a dimension that is then set to 0 takes up what it lacks.
        let row = (0..3).map(|i| gap(i).powi(2)).sum::<Term>() - length.powi(2);
        let (lack, mut system) = (Term::dimension(row.start()), System::new());
        system.require(row - &lack);
        let mut solution = system.solve().unwrap();
        solution.set(&[(&lack, Real::ZERO)], Change::Shortest).unwrap();
        ([a, b].map(|own| own.map(|own| solution.value(&own))), solution.value(&length))
    };
    let ([a, b], _) = solved(0.3742.into());
    assert_near(a, [0.029753554270, 1.259736187781, -0.393002697302]);
    assert_near(b, [0.042457202463, 0.162713198554, -0.164580620157]);
    let ([a, b], length) = solved(Term::free(0.3742));
    assert_near(a, [0.020918744930, 1.262041519106, -0.387597717491]);
    assert_near(b, [0.050635565381, 0.160422896091, -0.170940738863]);
    assert_near([length], [0.395420953358]);
}

#[test]
fn a_long_sum_is_solved_and_dropped() {
    let (unknown, mut system) = (Term::free(0.0), System::new());
    system.require((1..=100_000).map(|k| &unknown - f64::from(k)).sum());
    assert_close(system.solve().unwrap().value(&unknown).value.value(), 50_000.5, 1e-10);
}
