//! Outlines of lines and arcs, and prisms over them, with the velocities that parameters give them.

use std::f64::consts::TAU;

use shapegrad_fields::{Boundary, Face, Move, Owner, Patching, Rim};

use crate::Vec3;

/// A smooth curve with the solid on its left: its point and its tangent at each share, and its tags.
pub struct Curve(Box<dyn Fn(f64) -> [Vec3; 2]>, u64);

impl Curve {
    pub fn tagged(self, condition: usize) -> Self {
        Self(self.0, 1 << condition)
    }
}

pub fn line([from, to]: [[f64; 2]; 2]) -> Curve {
    let [from, to] = [from, to].map(|[x, y]| Vec3::new(x, y, 0.0));
    Curve(Box::new(move |t| [from.lerp(&to, t), to - from]), 0)
}

pub fn polygon(corners: &[[f64; 2]]) -> Vec<Curve> {
    (0..corners.len()).map(|index| line([corners[index], corners[(index + 1) % corners.len()]])).collect()
}

pub fn rectangle([left, bottom]: [f64; 2], [right, top]: [f64; 2]) -> Vec<Curve> {
    polygon(&[[left, bottom], [right, bottom], [right, top], [left, top]])
}

/// Its ends are in turns.
pub fn arc([x, y]: [f64; 2], radius: f64, [from, to]: [f64; 2]) -> Vec<Curve> {
    let count = (24.0 * (to - from).abs()).ceil();
    let part = |index: usize| {
        let curve = move |t: f64| {
            let (sin, cos) = (TAU * (from + (index as f64 + t) / count * (to - from))).sin_cos();
            [Vec3::new(x + radius * cos, y + radius * sin, 0.0), Vec3::new(-sin, cos, 0.0) * (to - from)]
        };
        Curve(Box::new(curve), 0)
    };
    (0..count as usize).map(part).collect()
}

pub fn hole(centre: [f64; 2], radius: f64) -> Vec<Curve> {
    arc(centre, radius, [1.0, 0.0])
}

/// A boundary that stands still. A prism's ends are ruled between each curve and the line y = 0, so they overlap with signs.
fn still(curves: &[Curve], height: Option<f64>) -> Boundary {
    let dimension = 2 + usize::from(height.is_some());
    let (nodes, mut boundary) = (Patching::new(dimension).nodes(), Boundary { dimension, ..Boundary::default() });
    let (rows, up) = (if height.is_some() { nodes } else { &[0.0] }, Vec3::z() * height.unwrap_or(0.0));
    for Curve(curve, tags) in curves {
        let (point, tangent, tags) = (|t: f64| curve(t)[0], |t: f64| curve(t)[1].normalize(), *tags);
        let normal = |t: f64| tangent(t).cross(&Vec3::z());
        let mut add_face = |node: &dyn Fn(f64, f64) -> (Vec3, Vec3), tags: u64| {
            let (points, normals) = nodes.iter().flat_map(|&u| rows.iter().map(move |&v| node(u, v))).unzip();
            boundary.faces.push(Face { points, normals, owner: Owner { tags, ..Owner::default() }, moves: Vec::new() });
        };
        add_face(&|u, v| (point(u) + up * v, normal(u)), tags);
        let foot = |t: f64| Vec3::x() * point(t).x;
        if height.is_some() && point(0.5).y != 0.0 && tangent(0.5).x != 0.0 {
            add_face(&|u, v| (point(u).lerp(&foot(u), v) + up, Vec3::z()), 0);
            add_face(&|u, v| (foot(u).lerp(&point(u), v), -Vec3::z()), 0);
        }
        let mut add_rim = |shares: &[f64], node: &dyn Fn(f64) -> [Vec3; 3], tags: u64| {
            let [points, normals, exits] = [0, 1, 2].map(|part| shares.iter().map(|&t| node(t)[part]).collect());
            boundary.rims.push(Rim {
                points,
                normals,
                exits,
                is_concave: false,
                owner: Owner { tags, ..Owner::default() },
                moves: Vec::new(),
            });
        };
        for (end, way) in [(0.0, -1.0), (1.0, 1.0)] {
            let goes_on = |other: &Curve| {
                let [start, along] = other.0(1.0 - end);
                (start - point(end)).norm() < 1e-9 && (along.normalize() - tangent(end)).norm() < 1e-6
            };
            if !curves.iter().any(goes_on) {
                add_rim(rows, &|v| [point(end) + up * v, normal(end), tangent(end) * way], tags);
            }
            if height.is_some() {
                add_rim(nodes, &|u| [point(u) + up * end, normal(u), Vec3::z() * way], tags);
                add_rim(nodes, &|u| [point(u) + up * end, Vec3::z() * way, normal(u)], 0);
            }
        }
    }
    boundary
}

/// The boundary of some curves, or with a height of the prism over them, at these values of their parameters.
pub fn moving<const N: usize>(values: [f64; N], shape: impl Fn([f64; N]) -> (Vec<Curve>, Option<f64>)) -> Boundary {
    const STEP: f64 = 1e-5;
    let at = |parameter: usize, step: f64| {
        let (curves, height) = shape(std::array::from_fn(|i| values[i] + step * f64::from(i == parameter)));
        still(&curves, height)
    };
    let mut boundary = Boundary { parameters: N, ..at(0, 0.0) };
    for parameter in 0..N {
        let [before, after] = [-STEP, STEP].map(|step| at(parameter, step));
        let rates =
            |from: &[Vec3], to: &[Vec3]| from.iter().zip(to).map(|(a, b)| (b - a) / (2.0 * STEP)).collect::<Vec<_>>();
        for (face, (from, to)) in boundary.faces.iter_mut().zip(before.faces.iter().zip(&after.faces)) {
            let speeds: Vec<f64> =
                rates(&from.points, &to.points).iter().zip(&face.normals).map(|(v, n)| v.dot(n)).collect();
            face.moves.extend(
                speeds.iter().any(|v| v.abs() > 1e-9).then(|| Move { parameter, sides: [speeds.clone(), speeds] }),
            );
        }
        for (rim, (from, to)) in boundary.rims.iter_mut().zip(before.rims.iter().zip(&after.rims)) {
            let across = |(v, (n, m)): (&Vec3, (&Vec3, &Vec3))| n * v.dot(n) + m * v.dot(m);
            let own: Vec<Vec3> =
                rates(&from.points, &to.points).iter().zip(rim.normals.iter().zip(&rim.exits)).map(across).collect();
            rim.moves
                .extend(own.iter().any(|v| v.norm() > 1e-9).then(|| Move { parameter, sides: [own.clone(), own] }));
        }
    }
    boundary
}

pub fn flat<const N: usize>(parts: [Vec<Curve>; N]) -> (Vec<Curve>, Option<f64>) {
    (parts.into_iter().flatten().collect(), None)
}

/// A quarter of a ring, whose inner side has the tag 0.
pub fn quarter_ring([inner, outer]: [f64; 2]) -> (Vec<Curve>, Option<f64>) {
    let bore = arc([0.0; 2], inner, [0.25, 0.0]).into_iter().map(|own| own.tagged(0)).collect();
    flat([
        bore,
        vec![line([[inner, 0.0], [outer, 0.0]]), line([[0.0, outer], [0.0, inner]])],
        arc([0.0; 2], outer, [0.0, 0.25]),
    ])
}
