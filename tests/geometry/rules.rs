//! The boundary as a quadrature rule, and the primitives that a parameter moves.

use std::f64::consts::PI;

use shapegrad::{BoundaryPoint, Design, Part, cuboid, cylinder, disc, rectangle, sphere};

use crate::models::load;
use crate::verdict::Verdict;

fn total(rule: &[BoundaryPoint], f: impl Fn(&BoundaryPoint) -> f64) -> f64 {
    rule.iter().map(|point| f(point) * point.weight).sum()
}

#[test]
fn the_rule_closes_and_gives_the_area_and_the_volume() {
    let steinmetz = 8.0 * (2.0 - 2f64.sqrt());
    let mut verdict = Verdict::default();
    for (file, content, surface) in [
        ("triangle.scad", 3.0, 5.0 + 13f64.sqrt()),
        ("touching_blocks.scad", 6.0, 12.0),
        ("flush_hole.scad", 800.0 - 36.0 * PI, 640.0 + 6.0 * PI),
        ("tangent_boss.scad", 720.0 + 48.0 * PI, 660.0 + 56.0 * PI),
        ("tricylinder.scad", 3.375 * steinmetz, 6.75 * steinmetz),
        ("viviani.scad", 16.0 * PI / 3.0 + 64.0 / 9.0, 8.0 * PI + 32.0),
        ("sphere_minus_cube.scad", 28.0 * PI, 114.0 * PI),
    ] {
        let part = load(file).build().unwrap();
        for tolerance in [1e-5, 1e-10] {
            let (rule, what) = (part.boundary(tolerance).unwrap(), format!("{file} at {tolerance:e}"));
            let is_sound =
                |p: &BoundaryPoint| p.weight > 0.0 && p.velocity == 0.0 && (p.normal.norm() - 1.0).abs() < 1e-14;
            verdict.require(rule.iter().all(is_sound), || format!("{what}: {:?}", rule.iter().find(|p| !is_sound(p))));
            verdict.near(&format!("{what}, area"), total(&rule, |_| 1.0), surface, tolerance * surface);
            for axis in 0..part.dimension() {
                verdict.near(&format!("{what}, closure"), total(&rule, |p| p.normal[axis]), 0.0, tolerance * surface);
                let volume = total(&rule, |p| p.position[axis] * p.normal[axis]);
                verdict.near(&format!("{what}, volume"), volume, content, tolerance * content);
            }
        }
    }
}

#[test]
fn the_rule_integrates_a_smooth_function() {
    let rule = Design::new([("r", 2.0)], |[r]| sphere(r)).build().unwrap().boundary(1e-9).unwrap();
    let wanted = 16.0 * PI * 1f64.sinh();
    Verdict::default().near("exp(x/2)", total(&rule, |p| (p.position.x / 2.0).exp()), wanted, 1e-9 * wanted);
}

fn check_active(part: &Part, parameter: &str, wanted: &[(&str, &str, f64, f64)]) {
    let (mut found, mut verdict) = (part.active_primitives(parameter).unwrap(), Verdict::default());
    found.sort_by(|a, b| a.name.cmp(&b.name));
    let labels: Vec<_> = found.iter().map(|primitive| (primitive.name.as_deref().unwrap(), primitive.kind)).collect();
    assert_eq!(labels, wanted.iter().map(|row| (row.0, row.1)).collect::<Vec<_>>(), "by {parameter}");
    for (primitive, &(name, _, area, rate)) in found.iter().zip(wanted) {
        verdict.near(&format!("{name} by {parameter}, area"), primitive.area, area, 1e-9 * area);
        verdict.near(&format!("{name} by {parameter}, rate"), primitive.volume_rate, rate, 1e-9 * area);
    }
}

#[test]
fn active_primitives_are_those_whose_visible_faces_move() {
    let sizes = [("t", 2.0), ("r", 1.0), ("x", 3.0), ("buried", 0.2), ("unused", 1.0)];
    let design = Design::new(sizes, |[t, r, x, buried, _]| {
        let plate = cuboid((10.0, 6.0, t)).named("plate") | sphere(buried).translate([1.0; 3]).named("buried");
        let drill = cylinder(r, 9.0).translate([0.0, 3.0, -1.0]);
        plate - drill.clone().translate((x, 0.0, 0.0)).named("hole") - drill.translate([10.0, 0.0, 0.0]).named("notch")
    });
    let (part, top) = (design.build().unwrap(), 60.0 - 1.5 * PI);
    check_active(&part, "t", &[("plate", "cuboid", top, top)]);
    check_active(&part, "r", &[("hole", "cylinder", 4.0 * PI, -4.0 * PI), ("notch", "cylinder", 2.0 * PI, -2.0 * PI)]);
    check_active(&part, "x", &[("hole", "cylinder", 4.0 * PI, 0.0)]);
    check_active(&part, "buried", &[]);
    check_active(&part, "unused", &[]);
}

#[test]
fn active_primitives_in_the_plane() {
    let design =
        Design::new([("a", 4.0), ("r", 1.0)], |[a, r]| rectangle((a, 3.0)).named("sheet") - disc(r).named("bite"));
    let part = design.build().unwrap();
    check_active(&part, "a", &[("sheet", "rectangle", 3.0, 3.0)]);
    check_active(&part, "r", &[("bite", "disc", PI / 2.0, -PI / 2.0)]);
}

#[test]
fn the_active_boundary_includes_the_walls_of_a_gap_that_opens() {
    let design = Design::new([("x", 1.0)], |[x]| cuboid([1.0; 3]) | cuboid([1.0, 2.0, 1.0]).translate((x, 0.0, 0.0)));
    let rule = design.build().unwrap().active_boundary("x", 1e-9).unwrap();
    let mut verdict = Verdict::default();
    verdict.near("volume", total(&rule, |p| p.velocity), 0.0, 1e-12);
    verdict.near("first moment", total(&rule, |p| p.velocity * p.position.x), 2.0, 1e-12);
}
