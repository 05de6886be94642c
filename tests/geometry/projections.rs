//! Sections and shadows.

use std::f64::consts::PI;

use shapegrad::Measure::{Area, Centroid, Perimeter};
use shapegrad::{
    Axis, Design, Solid, SolidError, cone, cuboid, cylinder, disc, half_space, polygon, rectangle, sphere, torus,
};

use crate::verdict::{NONE, Verdict, smooth};

const DEGREE: f64 = PI / 180.0;

#[test]
fn quadrics_are_cut_in_ellipses_and_lines() {
    let ball = Design::new([("r", 2.0), ("z", 1.0)], |[r, z]| sphere(r).translate((3.0, 0.0, z)).section());
    let slanted = Design::new([("r", 1.0), ("a", 60.0)], |[r, a]| {
        cylinder(r, 20.0).translate([0.0, 0.0, -10.0]).rotate_x(a).section()
    });
    let lying = Design::new([("r", 5.0), ("z", 3.0)], |[r, z]| {
        cylinder(r, 2.0).rotate_y(90.0).translate((0.0, 0.0, z)).section()
    });
    let level = Design::new([("z", 1.0)], |[z]| cone(2.0, 0.0, 4.0).translate((0.0, 0.0, -z)).section());
    let split = Design::new([("r", 2.0)], |[r]| cone(r, 1.0, 4.0).rotate_x(90.0).section());
    Verdict::default()
        .expect(&ball, Area, 3.0 * PI, &[smooth("r", 4.0 * PI), smooth("z", -2.0 * PI)])
        .expect(&slanted, Area, 2.0 * PI, &[smooth("r", 4.0 * PI), smooth("a", 2.0 * 3f64.sqrt() * PI * DEGREE)])
        .expect(&lying, Area, 16.0, &[smooth("r", 5.0), smooth("z", -3.0)])
        .expect(&level, Area, 2.25 * PI, &[smooth("z", -1.5 * PI)])
        .expect(&split, Area, 12.0, &[smooth("r", 4.0)]);
}

#[test]
fn revolutions_are_cut_along_and_across_their_axis() {
    let along = Design::new([("r", 1.0)], |[r]| torus(3.0, r).rotate_x(90.0).section());
    let across =
        Design::new([("major", 3.0), ("z", 0.6)], |[major, z]| torus(major, 1.0).translate((0.0, 0.0, z)).section());
    let part = Design::new([("a", 200.0)], |[a]| rectangle([1.0, 2.0]).translate([1.0, -1.0]).revolve_by(a).section());
    Verdict::default()
        .expect(&along, Area, 2.0 * PI, &[smooth("r", 4.0 * PI)])
        .expect(&across, Area, 9.6 * PI, &[smooth("major", 3.2 * PI), smooth("z", -9.0 * PI)])
        .expect(&part, Area, 300.0 * DEGREE, &[smooth("a", 1.5 * DEGREE)]);
}

#[test]
fn an_extrusion_is_cut_along_its_length() {
    let design = Design::new([("y", 1.0), ("h", 3.0)], |[y, h]| {
        let profile = polygon([[-4.0, -1.0], [4.0, -1.0], [0.0, 3.0]]) - disc(1.25);
        profile.extrude(h).translate((0.0, -y, 0.0)).rotate_x(90.0).section()
    });
    Verdict::default().expect(&design, Area, 7.5, &[smooth("y", 2.0), smooth("h", 2.5)]);
}

#[test]
fn a_face_in_the_plane_is_part_of_the_section_until_it_moves() {
    let mut verdict = Verdict::default();
    for lift in [0.0, -2.0] {
        let design =
            Design::new([("w", 3.0), ("z", lift)], |[w, z]| cuboid((w, 4.0, 2.0)).translate((0.0, 0.0, z)).section());
        let area = design.measure(Area).unwrap();
        verdict.near("area", area.value, 12.0, 1e-12);
        verdict.side("by w", area.derivative("w").smooth(), 4.0, 1e-12, &area.warnings);
        verdict.side("by z", area.derivative("z").right, NONE, 0.0, &area.warnings);
    }
}

#[test]
fn round_leaves_cast_exact_shadows() {
    let egg = Design::new([("a", 30.0)], |[a]| sphere(1.0).scale([1.0, 1.0, 3.0]).rotate_x(a).shadow());
    let rod = Design::new([("r", 1.0), ("h", 4.0), ("a", 30.0)], |[r, h, a]| cylinder(r, h).rotate_y(a).shadow());
    let ring = Design::new([("r", 1.0)], |[r]| torus(3.0, r).shadow());
    let lying = Design::new([("r", 1.0)], |[r]| {
        (disc(r) | disc(1.0).translate([5.0, 0.0])).extrude(3.0).rotate_x(90.0).shadow()
    });
    let cos = 0.75f64.sqrt();
    let by_angle = (8.0 * cos - 0.5 * PI) * DEGREE;
    Verdict::default()
        .expect(&egg, Area, PI * 3f64.sqrt(), &[smooth("a", 2.0 * PI * DEGREE)])
        .expect(
            &rod,
            Area,
            PI * cos + 4.0,
            &[smooth("r", 2.0 * PI * cos + 4.0), smooth("h", 1.0), smooth("a", by_angle)],
        )
        .expect(&ring, Area, 12.0 * PI, &[smooth("r", 12.0 * PI)])
        .expect(&lying, Area, 12.0, &[smooth("r", 6.0)]);
}

#[test]
fn light_passes_only_through_holes_that_go_all_the_way() {
    let bead = Design::new([("r", 1.0)], |[r]| (sphere(2.0) - cylinder(r, 6.0).translate([0.0, 0.0, -3.0])).shadow());
    // A blind hole, and a counterbored one that starts flush with the bottom.
    let plate = Design::new([("r", 1.0), ("bore", 1.5)], |[r, bore]| {
        let through = (cylinder(r, 3.0) | cylinder(bore, 2.0).translate([0.0, 0.0, 1.0])).translate([6.0, 2.0]);
        (cuboid([8.0, 4.0, 2.0]) - cylinder(r, 1.0).translate([2.0, 2.0]) - through).shadow()
    });
    Verdict::default()
        .expect(&bead, Area, 3.0 * PI, &[smooth("r", -2.0 * PI)])
        .expect(&plate, Area, 32.0 - PI, &[smooth("r", -2.0 * PI), smooth("bore", 0.0)])
        .expect(&plate, Perimeter, 24.0 + 2.0 * PI, &[smooth("r", 2.0 * PI)]);
}

#[test]
fn flat_faces_cast_exact_shadows() {
    let cube =
        Design::new([("s", 2.0)], |[s]| cuboid([s; 3]).rotate_z(45.0).rotate_x(2f64.sqrt().atan() / DEGREE).shadow());
    // Seen at a slant, the opening of a square tube is 2 cos a - sin a long.
    let tube = Design::new([("a", 30.0)], |[a]| {
        (cuboid([4.0, 4.0, 1.0]) - cuboid([2.0, 2.0, 3.0]).translate([1.0, 1.0, -1.0])).rotate_y(a).shadow()
    });
    let corner = Design::new([("c", 1.0)], |[c]| (cuboid([3.0; 3]) & half_space([1.0, 1.0, 1.0], c)).shadow());
    let cos = 0.75f64.sqrt();
    Verdict::default()
        .expect(&cube, Area, 4.0 * 3f64.sqrt(), &[smooth("s", 4.0 * 3f64.sqrt())])
        .expect(&tube, Area, 12.0 * cos + 3.0, &[smooth("a", (6.0 * cos - 6.0) * DEGREE)])
        .expect(&corner, Area, 0.5, &[smooth("c", 1.0)])
        .expect(&corner, Centroid(Axis::X), 1.0 / 3.0, &[smooth("c", 1.0 / 3.0)]);
}

#[test]
fn a_shadow_grows_whichever_way_a_box_tilts() {
    let design = Design::new([("a", 0.0)], |[a]| cuboid([1.0, 2.0, 3.0]).rotate_y(a).shadow());
    Verdict::default().expect(&design, Area, 2.0, &[("a", -6.0 * DEGREE, 6.0 * DEGREE)]);
}

#[test]
fn other_curves_are_approximated_closely() {
    // Villarceau's circles bound two crescents, and a tilted torus casts the band around an ellipse.
    let tilt = (1.0f64 / 3.0).asin();
    let lens = 18.0 * (1.0f64 / 3.0).acos() - 2.0 * 8f64.sqrt();
    let crescents = Design::new([], move |[]| torus(3.0, 1.0).rotate_x(tilt / DEGREE).section());
    let quarter = (0..1000).map(|i| (f64::from(i) + 0.5) * PI / 2000.0).map(|t| (5.0 * t.sin()).hypot(4.0 * t.cos()));
    let band = Design::new([], |[]| torus(5.0, 1.0).rotate_x(0.8f64.acos() / DEGREE).shadow());
    let mut verdict = Verdict::default();
    verdict.near("section", crescents.measure(Area).unwrap().value, 2.0 * (9.0 * PI - lens), 0.03);
    verdict.near("shadow", band.measure(Area).unwrap().value, 8.0 * quarter.sum::<f64>() * PI / 2000.0, 0.06);
}

#[test]
fn mistakes_are_kept() {
    assert_eq!(disc(1.0).shadow().error(), Some(&SolidError::Flat));
    assert_eq!(half_space([0.0, 0.0, 1.0], 1.0).section().error(), Some(&SolidError::Unbounded));
    assert_eq!(Solid::empty().section().error(), None);
}
