//! `export`. Meshes are read back by the few lines here, which share nothing with the program.

use std::collections::HashMap;
use std::f64::consts::PI;

use crate::folder::{Folder, assert_near};

type Triangle = [[f32; 3]; 3];

fn triangles(stl: &[u8]) -> Vec<Triangle> {
    let number = |record: &[u8], index: usize| f32::from_le_bytes(record[4 * index..][..4].try_into().unwrap());
    assert_eq!(stl.len(), 84 + 50 * u32::from_le_bytes(stl[80..84].try_into().unwrap()) as usize);
    stl[84..]
        .chunks(50)
        .map(|record| [1, 2, 3].map(|corner| [0, 1, 2].map(|i| number(record, 3 * corner + i))))
        .collect()
}

/// The volume of a mesh in which each side is met once in each direction.
fn closed_volume(triangles: &[Triangle]) -> f64 {
    let (mut sides, mut volume) = (HashMap::new(), 0.0);
    for corners in triangles {
        (0..3).for_each(|i| *sides.entry([i, (i + 1) % 3].map(|end| corners[end].map(f32::to_bits))).or_insert(0) += 1);
        let [a, b, c] = corners.map(|corner| corner.map(f64::from));
        volume +=
            (0..3).map(|i| a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3])).sum::<f64>()
                / 6.0;
    }
    assert!(sides.iter().all(|(&[from, to], &count)| count == 1 && sides.get(&[to, from]) == Some(&1)));
    volume
}

#[test]
fn meshes_are_closed_and_have_the_volume() {
    for (model, volume, pieces) in [
        ("difference() { cube([40, 20, 2]); translate([9, 9, 0]) cylinder(r = 3, h = 2); }", 1600.0 - 18.0 * PI, 1),
        ("r = 5; difference() { sphere(r); sphere(r - 1); }", 244.0 / 3.0 * PI, 1),
        ("difference() { cylinder(r = 50, h = 9); cylinder(r = 49.99, h = 9); }", 9.0 * PI * 0.9999, 1),
        ("rotate([33, 12, 0]) difference() { cylinder(r = 5, h = 1e3); cylinder(r = 4.5, h = 1e3); }", 4750.0 * PI, 1),
        ("cube([9, 9, 2.4]); translate([0, 0, 2.4]) cube([5, 5, 1.2]); translate([0, 0, 3.6]) cube(2);", 232.4, 1),
        ("mirror([1, 2, 3]) rotate_extrude(angle = 90) translate([5, 0]) circle(1);", 2.5 * PI * PI, 1),
        ("cylinder(r1 = 3, r2 = 0, h = 4); translate([9, 0, 0]) scale([1, 2, 3]) cube(1);", 12.0 * PI + 6.0, 2),
        (
            "difference() { cylinder(r = 50, h = 5); cylinder(r = 40.02, h = 5); } rotate(2) cylinder(r = 40, h = 15);",
            (24_000.0 + 5.0 * (2500.0 - 40.02 * 40.02)) * PI,
            2,
        ),
        ("intersection() { rotate([90, 0, 0]) cylinder(r = 3, h = 9, center = true); cube(2); }", 8.0, 1),
    ] {
        let folder = Folder::with(&[("part.scad", model)]);
        let result = folder.json("export part.scad -o part.STL");
        let found = closed_volume(&triangles(&folder.read("part.STL")));
        assert!((found / volume - 1.0).abs() <= 1e-3 && result["pieces"] == pieces, "{model}: {found}, {result}");
        for file in ["part.obj", "part.3mf"] {
            folder.json(&format!("export part.scad -o {file}"));
            assert_near(&folder.json(&format!("measure {file}"))["measures"]["volume"]["value"], volume, 1e-3);
        }
    }
}

#[test]
fn a_mesh_meets_its_chord_tolerance() {
    let folder = Folder::with(&[("ball.scad", "sphere(10);")]);
    let stated = folder.json("export ball.scad -o ball.stl --chord 0.01")["chord"].as_f64().unwrap();
    let depth = |corners: &Triangle| {
        let centre = [0, 1, 2].map(|i| corners.iter().map(|corner| f64::from(corner[i])).sum::<f64>() / 3.0);
        10.0 - centre[0].hypot(centre[1]).hypot(centre[2])
    };
    let deepest = triangles(&folder.read("ball.stl")).iter().map(depth).fold(0.0, f64::max);
    assert!(0.002 < deepest && deepest <= stated && stated <= 0.01, "{deepest}, {stated}");
}

#[test]
fn single_precision_far_from_the_origin_is_a_shortfall() {
    let folder = Folder::with(&[("far.scad", "x = 1e6; translate([x, 0, 0]) cylinder(r = 1, h = 1);")]);
    let run = folder.run("export far.scad -o far.stl");
    assert!(run.code == Some(1) && run.stderr.contains("single precision"), "{run:?}");
    for arguments in ["-o far.3mf", "-o far.stl -D x=1000"] {
        assert_eq!(folder.json(&format!("export far.scad {arguments}"))["warnings"].to_string(), "[]");
    }
}

#[test]
fn drawings_keep_their_arcs() {
    let model =
        "difference() { offset(2) square([10, 6]); translate([5, 3]) circle(1.5); translate([5, 8]) circle(1); }";
    let folder = Folder::with(&[("plate.scad", model)]);
    for (file, arc) in [("plate.svg", " A 1.5 1.5 "), ("plate.dxf", "CIRCLE")] {
        assert_eq!(folder.json(&format!("export plate.scad -o {file}"))["pieces"], 1);
        assert!(String::from_utf8(folder.read(file)).unwrap().contains(arc));
        let found = folder.json(&format!("measure {file} --of area --of centroid.y-low.y"));
        let area = 124.0 + 1.25 * PI;
        assert_near(&found["measures"]["area"]["value"], area, 1e-9);
        assert_near(&found["measures"]["centroid.y-low.y"]["value"], 5.0 - (2.5 * PI - 2.0 / 3.0) / area, 1e-9);
    }
}

#[test]
fn a_picture_is_a_png_file() {
    let folder = Folder::with(&[("bar.scad", "square([4, 1]);")]);
    let stated = folder.json("export bar.scad -o bar.PNG");
    let file = png::Decoder::new(std::io::Cursor::new(folder.read("bar.PNG"))).read_info().unwrap();
    let (width, height) = file.info().size();
    assert!(
        stated["width"] == width && stated["height"] == height && (3.8..4.0).contains(&(width as f32 / height as f32))
    );
}

#[test]
fn pieces_are_counted_on_request() {
    let folder = Folder::with(&[("pair.scad", "difference() { cube([9, 2, 2]); translate([4, 1, 1]) sphere(2); }")]);
    assert_eq!(folder.json("measure pair.scad --pieces")["pieces"], 2);
    assert!(folder.run("measure can.scad --pieces").stdout.contains("The part is in 1 piece."));
}

#[test]
fn what_cannot_be_exported_is_refused_and_leaves_no_file() {
    let folder = Folder::with(&[("flat.scad", "circle(1);"), ("none.scad", "difference() { cube(1); cube(2); }")]);
    for (arguments, cause) in [
        ("flat.scad -o a.stl", "SVG, DXF or PNG"),
        ("can.scad -o a.svg", "STL"),
        ("can.scad -o a.step", "`.3mf`"),
        ("can.scad -o a.stl --chord 1e-12", "limit"),
        ("can.scad -o a.png --chord 1", "only to a mesh"),
        ("none.scad -o a.stl", "empty"),
    ] {
        let run = folder.run(&format!("export {arguments}"));
        assert!(run.code == Some(2) && run.stderr.contains(cause) && folder.files() == 3, "{run:?}");
    }
}

#[test]
fn an_optimum_that_has_fallen_apart_says_so() {
    let bar = "r = 1; difference() { square([20, 4], center = true); circle(r); }";
    let folder = Folder::with(&[("bar.scad", bar), ("thick.scad", &format!("r = 1; linear_extrude(1) {}", &bar[7..]))]);
    for model in ["bar.scad", "thick.scad"] {
        let warnings = |most: f64| {
            folder.json(&format!("optimize {model} --minimize mass --vary r=1:{most}"))["warnings"].to_string()
        };
        assert!(warnings(3.0).contains("2 separate pieces") && warnings(1.9) == "[]");
    }
}

#[test]
fn a_half_space_is_cut_down_to_the_part() {
    use shapegrad::{Design, cuboid, half_space};
    let wedge = Design::new([("a", 2.0)], |[a]| (cuboid([a; 3]) & half_space([1.0, 1.0, 0.0], a)).rotate_x(30.0));
    assert!((closed_volume(&triangles(&wedge.build().unwrap().mesh(None).unwrap().stl())) - 4.0).abs() < 1e-5);
}

#[test]
fn a_flush_pocket_has_no_lid_and_a_crack_is_not_kept_quiet() {
    let pocket = "difference() { cube([20, 20, 3.6]); translate([5, 5, 2.4]) cube([9, 9, 1.2]); }";
    let shaft = "difference() { cube(10, center = true); cylinder(r = 3, h = 20, center = true); } rotate(1) cylinder(r = 3, h = 9);";
    let folder = Folder::with(&[("pocket.scad", pocket), ("shaft.scad", shaft)]);
    folder.json("export pocket.scad -o pocket.obj");
    assert_near(&folder.json("measure pocket.obj")["measures"]["area"]["value"], 800.0 + 288.0 + 43.2, 1e-9);
    assert!(folder.run("export shaft.scad -o shaft.stl --json").json(1)["warnings"].to_string().contains("crack"));
}
