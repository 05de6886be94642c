//! Each mistake in a design or a request gets the error that names it.

use std::sync::{Arc, OnceLock};

use shapegrad::{
    Axis, BuildError, Design, Integrand, Measure, MeasureError, Options, Real, Solid, SolidError, cone, cuboid,
    cylinder, disc, half_plane, half_space, polygon, sphere, torus,
};

use crate::verdict::{Verdict, options};

macro_rules! assert_fails {
    ($result:expr, $pattern:pat $(if $guard:expr)?) => {
        match $result.err() {
            Some($pattern) $(if $guard)? => {}
            other => panic!("wanted {}, found {other:?}", stringify!($pattern)),
        }
    };
}

fn fixed(solid: Solid) -> Design {
    Design::new([], move |[]| solid.clone())
}

fn ball() -> Design {
    Design::new([("r", 1.0)], |[r]| sphere(r))
}

#[test]
fn mixed_dimensions() {
    for solid in
        [sphere(1.0) | disc(1.0), disc(1.0) & sphere(1.0), (sphere(1.0) - disc(1.0)).rotate_x(5.0) | sphere(2.0)]
    {
        assert_fails!(fixed(solid).build(), BuildError::Invalid(SolidError::MixedDimensions));
    }
    for solid in [sphere(1.0).extrude(1.0), sphere(1.0).revolve()] {
        assert_fails!(fixed(solid).build(), BuildError::Invalid(SolidError::NotFlat));
    }
}

#[test]
fn unbounded() {
    let (floor, side) = (half_space([0, 0, 1], 0.0), half_plane([1, 0], 1.0));
    for solid in [
        floor.clone() | sphere(1.0),
        floor.clone() - sphere(1.0),
        floor.clone() & half_space([0, 0, -1], 1.0),
        floor,
        side.clone().extrude(1.0),
        side.clone().revolve(),
        side,
    ] {
        assert_fails!(fixed(solid).build(), BuildError::Unbounded);
    }
}

#[test]
fn half_spaces_that_enclose_a_solid_are_bounded() {
    let sides = [[-1, 0, 0], [0, -1, 0], [0, 0, -1]].map(|normal| half_space(normal, 0.0));
    let design = fixed(Solid::intersection(sides) & half_space([1, 1, 1], 3.0));
    Verdict::default().expect(&design, Measure::Volume, 4.5, &[]);
}

#[test]
fn numbers_that_are_not_finite() {
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        for solid in [
            sphere(bad),
            cuboid([1.0, bad, 1.0]),
            cylinder(1.0, bad),
            cone(1.0, bad, 1.0),
            torus(bad, 1.0),
            half_space([0, 0, 1], bad),
            polygon([[0.0, 0.0], [1.0, 0.0], [bad, 1.0]]),
            disc(1.0).extrude(bad),
            disc(1.0).revolve_by(bad),
            sphere(1.0).translate([bad, 0.0, 0.0]),
            sphere(1.0).rotate_x(bad),
            sphere(1.0).scale([1.0, bad, 1.0]),
            sphere(1.0) - sphere(bad),
        ] {
            assert_fails!(fixed(solid).build(), BuildError::Invalid(SolidError::NotFinite(_)));
        }
        let mut design = ball();
        design.set("r", bad).unwrap();
        assert_fails!(design.build(), BuildError::Invalid(SolidError::NotFinite("sphere")));
    }
}

#[test]
fn directions_of_zero_length() {
    for solid in [sphere(1.0).mirror([0.0; 3]), sphere(1.0).rotate_about([0.0; 3], 30.0)] {
        assert_fails!(fixed(solid).build(), BuildError::Invalid(SolidError::NotFinite(_)));
    }
}

#[test]
fn half_space_with_a_normal_of_zero_length() {
    let solid = cuboid([1.0; 3]) & half_space([0.0; 3], 1.0);
    assert_fails!(
        fixed(solid).measure(Measure::Volume),
        MeasureError::Build(BuildError::Invalid(SolidError::NotFinite(_)))
    );
}

/// Two levels for each round. The other operands miss or enclose the unit cube, so it is all that is left.
fn nested(rounds: usize) -> Solid {
    (0..rounds).fold(cuboid([1.0; 3]), |solid, _| (solid | sphere(1.0).translate([9, 0, 0])) & sphere(4.0))
}

#[test]
fn too_deep() {
    assert_fails!(fixed(nested(100_000)).build(), BuildError::Invalid(SolidError::TooDeep));
}

#[test]
fn just_within_the_depth_limit() {
    let design = fixed(nested(495));
    Verdict::default().expect(&design, Measure::Volume, 1.0, &[]);
    assert!(design.build().unwrap().field([0.5; 3], shapegrad::RSystem::MinMax).value > 0.0);
}

#[test]
fn too_large() {
    let doubled = (0..40).fold(sphere(1.0), |solid, _| solid.clone().rotate_x(1.0) | solid.rotate_y(1.0));
    assert_fails!(fixed(doubled).build(), BuildError::Invalid(SolidError::TooLarge));
}

#[test]
fn number_from_another_run() {
    let uses: [fn(Real, Real) -> Real; 3] = [|old, _| old, |old, _| old * 2.0, |old, new| old + new];
    for radius in uses {
        let first = OnceLock::new();
        let design = Design::new([("r", 1.0)], move |[r]| sphere(radius(*first.get_or_init(|| r), r)));
        design.build().unwrap();
        assert_fails!(design.build(), BuildError::ForeignNumber);
    }
}

#[test]
fn number_from_another_thread() {
    let design = Design::new([("r", 1.0)], |[r]| sphere(std::thread::spawn(move || r * r).join().unwrap()));
    assert_fails!(design.build(), BuildError::ForeignNumber);
}

#[test]
fn number_of_the_design_carried_into_an_integrand() {
    let kept = Arc::new(OnceLock::new());
    let store = Arc::clone(&kept);
    let design = Design::new([("r", 1.0)], move |[r]| sphere(*store.get_or_init(|| r)));
    let result = design.measure(Measure::Integral(Integrand::new([], move |_, []| *kept.get().unwrap())));
    let is_flagged = result.as_ref().map_or(true, |found| !found.warnings.is_empty());
    assert!(is_flagged, "the integrand's derivative by `r` is lost in silence: {result:?}");
}

#[test]
fn unknown_parameter() {
    let part = ball().build().unwrap();
    assert_eq!(ball().set("q", 1.0).unwrap_err().name, "q");
    for error in [
        part.measure(&[Measure::Volume], &options(|o| o.with_respect_to = Some(vec!["q".into()]))).err(),
        part.derivative(Measure::Volume, "q", &Options::default()).err(),
        part.active_boundary("q", 1e-6).err(),
        part.active_primitives("q").err(),
        ball().measure(Measure::Integral(Integrand::new(["q"], |_, [q]| q))).err(),
    ] {
        assert!(matches!(&error, Some(MeasureError::UnknownParameter(unknown)) if unknown.name == "q"), "{error:?}");
    }
}

#[test]
fn faults_of_the_design() {
    let twice = Design::new([("r", 1.0), ("r", 2.0)], |[r, _]| sphere(r));
    assert_fails!(twice.build(), BuildError::RepeatedName(name) if name == "r");
    assert_fails!(fixed(Solid::empty()).build(), BuildError::Empty);
    let refusing = Design::fallible([("r", 1.0)], |_, _| Err("too thin".into()));
    assert_fails!(refusing.build(), BuildError::Rejected(cause) if cause.to_string() == "too thin");
}

#[test]
fn requests_out_of_range() {
    let part = ball().build().unwrap();
    let changes: [fn(&mut Options); 8] = [
        |o| o.tolerance = 0.0,
        |o| o.tolerance = 1.0,
        |o| o.tolerance = f64::NAN,
        |o| o.density = -1.0,
        |o| o.density = f64::INFINITY,
        |o| o.heading = Some(vec![1.0, 1.0]),
        |o| o.heading = Some(vec![f64::NAN]),
        |o| o.with_respect_to = Some(vec!["r".into(), "r".into()]),
    ];
    for change in changes {
        assert_fails!(part.measure(&[Measure::Volume], &options(change)), MeasureError::Request(_));
    }
    for measure in [Measure::Perimeter, Measure::Principal(0), Measure::Principal(4)] {
        assert_fails!(ball().measure(measure), MeasureError::Request(_));
    }
    assert_fails!(fixed(disc(1.0)).measure(Measure::Volume), MeasureError::Request(_));
    assert_fails!(part.boundary(-1.0), MeasureError::Request(_));
}

#[test]
fn nothing_has_no_volume_and_no_centroid() {
    for solid in [sphere(-1.0), sphere(1.0) - sphere(2.0), sphere(1.0).scale([1, 0, 1])] {
        let design = fixed(solid);
        Verdict::default().expect(&design, Measure::Volume, 0.0, &[]).expect(&design, Measure::Area, 0.0, &[]);
        assert_fails!(design.measure(Measure::Centroid(Axis::X)), MeasureError::Undefined(_));
    }
}

#[test]
fn too_many_faces_in_one_place() {
    let heap = Solid::union((0..3000).map(|i| sphere(1.0).translate([1e-4 * f64::from(i), 0.0, 0.0])));
    assert_fails!(fixed(heap).build(), BuildError::TooCrowded);
    let repeated = Solid::union((0..3000).map(|_| cuboid([1.0, 2.0, 3.0])));
    Verdict::default().expect(&fixed(repeated), Measure::Volume, 6.0, &[]);
}
