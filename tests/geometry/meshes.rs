//! Polyhedra: exact integrals, faces that fold, and meshes as they come from other programs.

use std::f64::consts::PI;

use nalgebra::{Rotation3, Vector3};
use shapegrad::Measure::{Area, Centroid, InertiaAboutOrigin, Integral, SurfaceIntegral, Volume};
use shapegrad::{Axis, Design, Integrand, RSystem, Real, Solid, cuboid, cylinder, polyhedron, sphere};

use crate::verdict::{Verdict, smooth};

const TETRAHEDRON: [[usize; 3]; 4] = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]];
/// Corner `i` of a box has the bits of `i` for its x, y and z.
const BOX: [[usize; 4]; 6] = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];

fn tetrahedron(top: Real) -> Solid {
    let [zero, one] = [Real::ZERO, Real::ONE];
    polyhedron(
        [[one, zero, zero], [4.0, 1.0, 0.0].map(Real::from), [2.0, 3.0, 1.0].map(Real::from), [one, one, top]],
        TETRAHEDRON,
    )
}

#[derive(Clone, Default)]
struct Mesh {
    points: Vec<[f64; 3]>,
    faces: Vec<Vec<usize>>,
}

impl Mesh {
    fn with_box(mut self, low: [f64; 3], high: [f64; 3]) -> Self {
        let first = self.points.len();
        self.points.extend((0..8).map(|corner| [0, 1, 2].map(|i| if corner >> i & 1 == 1 { high[i] } else { low[i] })));
        self.faces.extend(BOX.map(|face| face.map(|corner| first + corner).to_vec()));
        self
    }

    fn cube() -> Self {
        Self::default().with_box([0.0; 3], [2.0; 3])
    }

    fn solid(&self) -> Solid {
        polyhedron(self.points.clone(), self.faces.clone())
    }

    fn expect(self, volume: f64, area: f64) {
        // Far from it, a second solid changes nothing; flush with a face, it makes that face go through the sweep.
        let beside = cuboid([9.0, 9.0, 1.0]).translate([-4.0, -4.0, -1.0]);
        let (alone, cut) = (self.solid(), self.solid() - beside);
        for solid in
            [alone.clone(), cut.clone(), cut.rotate_about([0.3, -0.5, 0.9], 37.0), alone.mirror([1.0, 2.0, 3.0])]
        {
            let design = Design::new([], move |[]| solid.clone());
            Verdict::default().expect(&design, Volume, volume, &[]).expect(&design, Area, area, &[]);
        }
    }

    fn refusal(&self) -> String {
        self.solid().error().expect("the mesh is not sound").to_string()
    }
}

/// Problem P1 of Paoluzzi's "Integration Constraints in Parametric Design of Physical Objects".
#[test]
fn polynomials_over_a_tetrahedron_are_exact() {
    let design = Design::new([("top", 3.0)], |[top]| tetrahedron(top));
    let sextic = Integrand::new([], |[x, y, z], []| x * x * y * z * z * z);
    Verdict::default()
        .expect(&design, Volume, 3.5, &[smooth("top", 4.0 / 3.0)])
        .expect(&design, Centroid(Axis::Z), 1.0, &[smooth("top", 0.25)])
        .expect(&design, Area, 4.5 + 2.0 * 18.5f64.sqrt() + 24.75f64.sqrt(), &[])
        .expect(&design, InertiaAboutOrigin(Axis::X, Axis::Y), -357.0 / 40.0, &[])
        .expect(&design, Integral(sextic.clone().polynomial(6)), 9437.0 / 360.0, &[])
        .expect(&design, Integral(sextic), 9437.0 / 360.0, &[]);
}

/// Problem P3 of the same.
#[test]
fn tetrahedron_under_a_reflecting_map() {
    let rows = [[2.0, 1.0, 0.0], [0.0, -1.0, 1.0], [1.0, 0.0, 3.0]];
    let design = Design::new([], move |[]| tetrahedron(3.0.into()).transform(rows, [1.0, -2.0, 0.5]));
    Verdict::default()
        .expect(&design, Volume, 17.5, &[])
        .expect(&design, InertiaAboutOrigin(Axis::X, Axis::Z), -9597.0 / 16.0, &[])
        .expect(&design, InertiaAboutOrigin(Axis::Z, Axis::Z), 2849.0 / 4.0 + 385.0 / 4.0, &[]);
}

/// A box whose lid is four triangles about a point in its middle, which rises by `lift`.
fn tent(width: Real, lift: Real) -> Solid {
    let corners = (0..8).map(|i| [width * (i & 1), Real::from(i & 2), Real::from(i >> 2)]);
    let lid = [[4, 5, 8], [5, 7, 8], [7, 6, 8], [6, 4, 8]].map(Vec::from);
    let faces = BOX.iter().filter(|face| face[0] != 4).map(|face| face.to_vec()).chain(lid);
    polyhedron(corners.chain([[width / 2.0, Real::ONE, lift + 1.0]]), faces)
}

#[test]
fn flat_face_that_folds() {
    let parameters = [("width", 2.0), ("lift", 0.0)];
    let whole = Design::new(parameters, |[width, lift]| tent(width, lift));
    let height = Integrand::new([], |[_, _, z], []| z).polynomial(1);
    Verdict::default()
        .expect(&whole, Volume, 4.0, &[smooth("width", 2.0), smooth("lift", 4.0 / 3.0)])
        .expect(&whole, Area, 16.0, &[smooth("width", 6.0), smooth("lift", 0.0)])
        .expect(&whole, SurfaceIntegral(height), 8.0, &[smooth("width", 3.0), smooth("lift", 4.0 / 3.0)]);

    // Over the bore the lid's height is 1 - max(|x|, |y|), whose mean on a circle of radius r is 1 - 2 √2 r / π.
    let bore = || cylinder(0.5, 4.0).translate([1.0, 1.0, -1.0]);
    let drilled = Design::new(parameters, move |[width, lift]| tent(width, lift) - bore());
    let (under, around) = (PI / 4.0 - 2f64.sqrt() / 6.0, PI - 2f64.sqrt());
    Verdict::default()
        .expect(&drilled, Volume, 4.0 - PI / 4.0, &[smooth("width", 2.0), smooth("lift", 4.0 / 3.0 - under)])
        .expect(&drilled, Area, 16.0 + PI / 2.0, &[smooth("width", 6.0), smooth("lift", around)]);
}

#[test]
fn mesh_hidden_in_a_solid_or_carved_out_of_it() {
    let inner = |size: Real| Mesh::cube().solid().scale([size; 3]);
    let (hidden, hollow) = (
        Design::new([("size", 0.5)], move |[size]| sphere(3.0) | inner(size)),
        Design::new([("size", 0.5)], move |[size]| sphere(3.0) - inner(size)),
    );
    Verdict::default()
        .expect(&hidden, Volume, 36.0 * PI, &[smooth("size", 0.0)])
        .expect(&hollow, Volume, 36.0 * PI - 1.0, &[smooth("size", -6.0)])
        .expect(&hollow, Area, 36.0 * PI + 6.0, &[smooth("size", 24.0)]);
    let part = hollow.build().unwrap();
    assert!(part.contains([-0.5, 0.5, 0.5]) && !part.contains([0.5, 0.5, 0.5]));
}

#[test]
fn field_is_the_signed_distance() {
    let part = Design::new([("lift", 0.0)], |[lift]| tent(2.0.into(), lift)).build().unwrap();
    for (point, distance) in [([1.0, 0.25, 0.5], 0.25), ([5.0, 1.0, 5.0], -5.0), ([-1.0, -2.0, -2.0], -3.0)] {
        assert!((part.field(point, RSystem::MinMax).value - distance).abs() < 1e-14, "{point:?}");
    }
    assert!((part.field([1.0, 0.5, 1.0], RSystem::MinMax).derivatives[0] - 0.5).abs() < 1e-14);
}

#[test]
fn faces_may_run_either_way() {
    for turned in [0..6, 0..1, 1..5] {
        let mut mesh = Mesh::cube();
        mesh.faces[turned].iter_mut().for_each(|face| face.reverse());
        mesh.expect(8.0, 24.0);
    }
}

#[test]
fn shell_within_another_is_a_cavity() {
    let mut mesh = Mesh::cube().with_box([0.5; 3], [1.5; 3]);
    mesh.clone().expect(7.0, 30.0);
    mesh.faces[6..].iter_mut().for_each(|face| face.reverse());
    mesh.expect(7.0, 30.0);
}

#[test]
fn shells_that_touch() {
    Mesh::cube().with_box([2.0, 2.0, 0.0], [3.0, 3.0, 2.0]).expect(10.0, 34.0);
    Mesh::cube().with_box([2.0, 0.0, 0.0], [3.0, 2.0, 2.0]).expect(12.0, 32.0);
    Mesh::cube().with_box([2.0, 0.5, 0.5], [3.0, 1.5, 1.5]).expect(9.0, 28.0);
}

#[test]
fn shells_that_overlap_are_united() {
    Mesh::cube().with_box([1.0; 3], [3.0; 3]).expect(15.0, 42.0);
    Mesh::cube().with_box([1.0, 0.0, 0.0], [3.0, 2.0, 2.0]).expect(12.0, 32.0);
}

#[test]
fn corner_on_the_edge_of_a_neighbour() {
    let mut mesh = Mesh::cube();
    mesh.points.push([0.7, 0.0, 0.0]);
    mesh.faces[2] = vec![0, 8, 1, 5, 4];
    mesh.clone().expect(8.0, 24.0);
    mesh.faces.push(vec![0, 1, 8]);
    mesh.expect(8.0, 24.0);
}

/// Rounding has carried the point in the middle of the lid past a corner's diagonal, so that a sliver lies face down.
#[test]
fn flat_face_with_a_crease() {
    let mut mesh = Mesh::cube();
    mesh.points.extend([[0.5, 0.5, 2.0], [1.0, 1.0 - 1e-6, 2.0]]);
    let lid = [[4, 5, 8], [8, 5, 7], [4, 8, 9], [8, 7, 9], [4, 9, 7], [4, 7, 6]];
    mesh.faces.splice(1..2, lid.map(Vec::from));
    let solid = mesh.solid();
    let design = Design::new([], move |[]| solid.clone() - cylinder(0.25, 4.0).translate([1.5, 0.5, -1.0]));
    let volume = design.measure(Volume).unwrap();
    assert!((volume.value - (8.0 - PI / 8.0)).abs() < 1e-12 && volume.error < 1e-4, "{volume}");
}

#[test]
fn faces_that_share_no_indices() {
    let cube = Mesh::cube();
    let nudged = |(rank, &corner): (usize, &usize)| cube.points[corner].map(|x| x + rank as f64 * 1e-16);
    let points = cube.faces.iter().flatten().enumerate().map(nudged).collect();
    Mesh { points, faces: (0..6).map(|face| (4 * face..4 * face + 4).collect()).collect() }.expect(8.0, 24.0);
}

#[test]
fn open_and_self_crossing_meshes_are_refused() {
    let mut open = Mesh::cube();
    open.faces.pop();
    assert!(open.refusal().contains("open") && open.refusal().contains("4 edges") && open.refusal().contains("[2, "));

    let mut pierced = Mesh::cube();
    pierced.points.push([1.0, 1.0, -1.0]);
    pierced.faces.splice(1..2, [[4, 5, 8], [5, 7, 8], [7, 6, 8], [6, 4, 8]].map(Vec::from));
    assert!(pierced.refusal().contains("crosses itself"));

    let mut twisted = Mesh::cube();
    twisted.points.swap(0, 1);
    twisted.points.swap(4, 5);
    assert!(twisted.refusal().contains("crosses itself"));

    let mut unknown = Mesh::cube();
    unknown.faces[3][1] = 8;
    assert!(unknown.refusal().contains("face 3") && unknown.refusal().contains("point 8"));
}

/// Single precision leaves the triangles of a slanted face at angles of about 1e-7 to one another.
#[test]
fn drilled_mesh_whose_flat_faces_are_rounded_off() {
    let turn = Rotation3::from_euler_angles(0.3, 0.5, 0.7);
    let mut mesh = Mesh::cube();
    mesh.points
        .iter_mut()
        .for_each(|point| *point = (turn * Vector3::from(*point)).map(|x| f64::from(x as f32)).into());
    let rows = [0, 1, 2].map(|i| [0, 1, 2].map(|j| turn[(i, j)]));
    let (solid, placed) = (mesh.solid(), move |tool: Solid| tool.transform(rows, [0.0; 3]));
    let whole = solid.clone();
    let design =
        Design::new([("r", 0.5)], move |[r]| solid.clone() - placed(cylinder(r, 4.0).translate([1.0, 1.0, -1.0])));
    let (volume, mut verdict) = (design.measure(Volume).unwrap(), Verdict::default());
    verdict.near("volume", volume.value, 8.0 - PI / 2.0, 3e-6);
    verdict.near("by r", volume.derivative("r").smooth().unwrap(), -2.0 * PI, 3e-6);
    verdict.require(volume.within_tolerance, || format!("{volume}"));

    // A cut along a face leaves slivers, which must add up to the whole again.
    let slab = move || placed(cuboid([4.0, 4.0, 1.0]).translate([-1.0, -1.0, 2.0]));
    let [all, rest, slivers] = [whole.clone(), whole.clone() - slab(), whole & slab()]
        .map(|solid| Design::new([], move |[]| solid.clone()).measure(Volume).unwrap());
    verdict.near("pieces", rest.value + slivers.value, all.value, all.error + rest.error + slivers.error);
    verdict.require(rest.within_tolerance, || format!("{rest}"));
}
