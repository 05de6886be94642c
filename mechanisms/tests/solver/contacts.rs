//! Surfaces that touch.

use super::*;

#[test]
fn m11_ball_on_a_cam() {
    let mut mechanism = Mechanism::spatial();
    let (cam, ball) = (mechanism.body(), mechanism.body_at(nalgebra::Isometry3::translation(1.0, 0.5, 1.5)));
    let [a, b, foot, centre, top, bottom] = [
        (GROUND, [0.0; 3]),
        (cam, [0.0; 3]),
        (GROUND, [1.0, 0.5, 0.0]),
        (ball, [0.0; 3]),
        (cam, [1.0, 0.5, 1.0]),
        (ball, [0.0, 0.0, -0.5]),
    ]
    .map(|(body, at)| mechanism.marker(body, at));
    let (shaft, angle) = (mechanism.join(Joint::revolute([0.0, 1.0, 0.0]), a, b), Term::dimension(0.0));
    mechanism.drive(shaft, Drive::angle(&angle));
    mechanism.join(Joint::prismatic([0.0, 0.0, 1.0]), foot, centre);
    let ellipsoid =
        |radii: [f64; 3]| move |point: [Term; 3]| 1.0 - (0..3).map(|i| (&point[i] / radii[i]).powi(2)).sum::<Term>();
    let contact = mechanism.contact((top, ellipsoid([3.0, 2.0, 1.0])), (bottom, ellipsoid([0.5; 3])));
    let mut pose = mechanism.assemble().unwrap();
    assert_near(pose.position(centre), [1.0, 0.5, 1.416574595639]);
    assert_near(pose.touch(contact).unwrap(), [0.943953839931, 0.441076140032, 0.923232111488]);
    pose.set(&[(&angle, 30.0.into())], Change::Shortest).unwrap();
    assert_near(pose.position(centre), [1.0, 0.5, 1.116339716394]);
    assert_near(pose.touch(contact).unwrap(), [0.737408250956, 0.443291399874, 0.694641117860]);
}

#[test]
fn an_elliptic_cam_lifts_a_flat_follower() {
    let solved = |[long, angle, rate]: [Real; 3]| {
        let mut mechanism = Mechanism::planar();
        let (cam, follower) = (mechanism.body(), mechanism.body_at(nalgebra::Isometry3::translation(0.0, 1.0, 0.0)));
        let [a, b, top, face] =
            [(GROUND, 0.0), (cam, 0.0), (cam, 1.0), (follower, 0.0)].map(|(body, y)| mechanism.marker(body, [0.0, y]));
        let (shaft, turn) = (mechanism.pin(a, b), Term::dimension(0.0));
        mechanism.drive(shaft, Drive::angle(&turn).rate(rate));
        mechanism.join(Joint::prismatic([0.0, 1.0]), a, face);
        let contact = mechanism.contact(
            (top, |[x, y, _]: [Term; 3]| 1.0 - (x / long).powi(2) - y.powi(2)),
            (face, |[_, y, _]: [Term; 3]| y),
        );
        mechanism.mass(follower, Mass::new(2.0, [0.0; 2]));
        mechanism.gravity([0.0, -10.0]);
        let mut pose = mechanism.assemble().unwrap();
        pose.set(&[(&turn, angle)], Change::Shortest).unwrap();
        [pose.position(face)[1], pose.effort(contact).unwrap()]
    };
    let height = |[long, angle, _]: [Real; 3]| (1.0 + (long * long - 1.0) * angle.sin_cos_degrees().0.powi(2)).sqrt();
    // The height and its second derivative add up to the radius of curvature.
    let push =
        |x @ [long, _, rate]: [Real; 3]| 2.0 * (10.0 + rate * rate * (long * long / height(x).powi(3) - height(x)));
    for x in [[2.0, 40.0, 1.5], [1.5, 470.0, 6.0]] {
        assert_follows(x, |x| solved(x)[0], height);
        assert_follows(x, |x| solved(x)[1], push);
    }
}
