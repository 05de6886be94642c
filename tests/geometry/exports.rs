//! Meshes, fidget trees, pictures and rigid bodies, against the values in `models/expected.txt` and closed forms.

use std::collections::HashMap;
use std::f64::consts::PI;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use shapegrad::export::fidget::Context;
use shapegrad::export::parry3d_f64::math::Vector;
use shapegrad::export::parry3d_f64::query::PointQuery;
use shapegrad::{
    Design, Part, RSystem, Solid, cone, cuboid, cylinder, disc, polygon, polyhedron, rectangle, sphere, torus,
};

use crate::models::{listed_cases, read_case};

fn built(solid: impl Fn() -> Solid + Send + Sync + 'static) -> Part {
    Design::new([], move |[]| solid()).build().unwrap()
}

#[test]
fn every_model_has_a_closed_mesh_with_its_volume() {
    let mut count = 0;
    for case in listed_cases() {
        let (design, rows) = read_case(case);
        let Some((_, wanted)) = rows.iter().find(|(key, _)| *key == "volume") else { continue };
        let (mesh, mut sides, mut volume) = (design.build().unwrap().mesh(None).unwrap(), HashMap::new(), 0.0);
        for corners in &mesh.triangles {
            (0..3).for_each(|i| *sides.entry([corners[i], corners[(i + 1) % 3]]).or_insert(0) += 1);
            let [a, b, c] =
                corners.map(|corner| Vector::from(mesh.points[corner as usize]) - Vector::from(mesh.points[0]));
            volume += a.dot(b.cross(c)) / 6.0;
        }
        assert!(sides.iter().all(|(&[from, to], &count)| count == 1 && sides.get(&[to, from]) == Some(&1)), "{case}");
        let wanted: f64 = wanted.split(' ').next().unwrap().parse().unwrap();
        assert!((volume / wanted - 1.0).abs() <= 1e-3, "{case}: {volume}, not {wanted}");
        count += 1;
    }
    assert!(count >= 20);
}

/// A ring of 12 by 8 facets, which is neither convex nor small enough for one plane to part.
fn faceted_ring() -> Solid {
    let place = |i: usize| (f64::from(i as u32 / 8) * PI / 6.0, f64::from(i as u32 % 8) * PI / 4.0);
    let point =
        |(turn, tube): (f64, f64)| [(2.0 + tube.cos()) * turn.cos(), (2.0 + tube.cos()) * turn.sin(), tube.sin()];
    let corner = |i: usize, around: usize, across: usize| (i / 8 + around) % 12 * 8 + (i + across) % 8;
    let faces = (0..96).map(|i| [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(around, across)| corner(i, around, across)));
    polyhedron((0..96).map(place).map(point), faces)
}

fn star() -> Solid {
    let corner = |i: i32| [f64::cos, f64::sin].map(|wave| f64::from(1 + 2 * (i % 2)) * wave(f64::from(i) * PI / 15.0));
    polygon((0..30).map(corner))
}

#[test]
fn a_fidget_tree_is_negative_just_where_the_solid_is() {
    let solids: [fn() -> Solid; 8] = [
        || (cuboid([3.0, 2.0, 2.0]) | sphere(1.5)) - cylinder(1.0, 2.0).scale([1.0, 0.5, 2.0]),
        || torus(2.0, 0.7).rotate_x(30.0) | cone(2.0, 0.5, 3.0),
        || (disc(1.0) | rectangle([1.5, 2.0])).translate([1.5, 0.0]).revolve_by(250.0),
        || disc(1.0).translate([2.0, 0.0]).revolve_by(180.0) | disc(0.8).translate([1.0, 1.0]).revolve_by(70.0),
        || star().extrude(2.0).translate([0.0, 0.0, -1.0]),
        || star() - disc(0.5),
        || polygon([[-2.0, -2.0], [2.0, 2.0], [2.0, -2.0], [-2.0, 2.0]]),
        faceted_ring,
    ];
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (index, part) in solids.map(built).iter().enumerate() {
        for system in [RSystem::MinMax, RSystem::R0, RSystem::R4] {
            let (mut context, mut inside) = (Context::new(), 0);
            let root = context.import(&part.fidget_tree(system).unwrap());
            for _ in 0..1000 {
                let [x, y, z]: [f32; 3] = std::array::from_fn(|_| random.random_range(-3.5..3.5));
                let (found, point) = (f64::from(context.eval_xyz(root, x, y, z).unwrap()), [x, y, z].map(f64::from));
                assert_eq!(found < 0.0, part.contains(point), "solid {index} at {point:?}");
                assert!(
                    index >= 4 || (found + part.field(point, system).value).abs() < 1e-4,
                    "solid {index} at {point:?}"
                );
                inside += usize::from(found < 0.0);
            }
            assert!(inside > 10, "solid {index}");
        }
    }
}

#[test]
fn a_picture_covers_what_the_shape_does() {
    // A ball covers π/4 of its square, wherever it is. A ring lacks a quarter of that.
    let solids: [(fn() -> Solid, f64); 3] = [
        (|| sphere(2.0).translate([1e6, 0.0, 0.0]), PI / 4.0),
        (|| sphere(10.0) - sphere(9.995), PI / 4.0),
        (|| disc(2.0) - disc(1.0), 3.0 * PI / 16.0),
    ];
    for (solid, share) in solids {
        let picture = built(solid).picture().unwrap();
        let opacities = |pixels: &[[u8; 4]]| pixels.iter().map(|pixel| f64::from(pixel[3]) / 255.0).sum::<f64>();
        let middle = &picture.pixels[picture.height / 2 * picture.width..][..picture.width];
        let [first, last] = [middle.iter().position(|own| own[3] > 127), middle.iter().rposition(|own| own[3] > 127)];
        let covered = opacities(&picture.pixels) / ((last.unwrap() + 1 - first.unwrap()) as f64).powi(2);
        assert!((covered / share - 1.0).abs() < 0.01 && picture.warnings.is_empty(), "{covered}, not {share}");
    }
}

#[test]
fn a_picture_has_ink_only_along_edges() {
    let solids: [(fn() -> Solid, f64); 4] = [
        (|| rectangle([3e3, 2e3]).scale([1e-3, 1e-3]).extrude(1.0), 0.02),
        (|| (star() | disc(2.0)).scale([1e3, 1e3]).extrude(1.0).scale([1e-3, 1e-3, 1.0]), 0.05),
        (faceted_ring, 0.04),
        (|| sphere(10.0) - sphere(9.9999), 0.02),
    ];
    for (index, (solid, most)) in solids.into_iter().enumerate() {
        let pixels = built(solid).picture().unwrap().pixels;
        let count = |darkest: u8| pixels.iter().filter(|pixel| pixel[3] == 255 && pixel[2] <= darkest).count() as f64;
        // An unlit face has a blue of 111, and ink one of 64.
        assert!(count(105) < most * count(255), "solid {index}: {} of {}", count(105), count(255));
    }
}

#[test]
fn a_body_has_the_mass_properties_of_the_true_solid() {
    let body = built(|| cylinder(1.0, 6.0).rotate_y(45.0)).body(2.0, None).unwrap();
    let (mass, along) = (12.0 * PI, Vector::new(1.0, 0.0, 1.0).normalize());
    let (properties, inertia) = (body.mass_properties, body.mass_properties.reconstruct_inertia_matrix());
    assert!((properties.mass() / mass - 1.0).abs() < 1e-12 && (properties.local_com - 3.0 * along).length() < 1e-12);
    for (axis, moment) in [(along, 0.5), (Vector::Y, 3.25), (along.cross(Vector::Y), 3.25)] {
        assert!((inertia * axis - mass * moment * axis).length() < 1e-7 * mass, "{inertia}");
    }
    assert!(body.shape.contains_local_point(3.0 * along) && !body.shape.contains_local_point(Vector::Z * 3.0));
}
