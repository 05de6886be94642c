//! Cuts a face into triangles that use all of its corners and no others.
//!
//! The result is the constrained Delaunay triangulation of the face as seen along the axis nearest to its normal. That
//! avoids slivers, and for a face that is not flat it is the choice that OpenSCAD makes.

use shapegrad_primitives::Vec3;
use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

/// A corner that turns by a smaller sine may be straight but for rounding, and must not be cut off.
const STRAIGHT: f64 = 1e-7;

type Flat = Point2<f64>;

fn turn(a: Flat, b: Flat, c: Flat) -> f64 {
    (b.x - a.x) * (c.y - b.y) - (b.y - a.y) * (c.x - b.x)
}

fn turns_left(a: Flat, b: Flat, c: Flat) -> bool {
    let square = |p: Flat, q: Flat| (q.x - p.x).powi(2) + (q.y - p.y).powi(2);
    turn(a, b, c) > 0.0 && turn(a, b, c).powi(2) > STRAIGHT * STRAIGHT * square(a, b) * square(b, c)
}

/// Appends the triangles of a face, or tells a corner near which it crosses itself. A face that `is_flat` may be cut anyhow.
pub(super) fn face(
    loops: &[&[u32]],
    position: impl Fn(u32) -> Vec3,
    is_flat: bool,
    triangles: &mut Vec<[u32; 3]>,
) -> Result<(), u32> {
    if let &[&[a, b, c]] = loops {
        triangles.push([a, b, c]);
        return Ok(());
    }
    let Some(&first) = loops.iter().find_map(|ring| ring.first()) else { return Ok(()) };
    let sides = || loops.iter().flat_map(|ring| ring.iter().copied().zip(ring.iter().copied().cycle().skip(1)));
    let origin = position(first);
    let areas = || sides().map(|(a, b)| (position(a) - origin).cross(&(position(b) - origin)));
    let (normal, spread): (Vec3, Vec3) = (areas().sum(), areas().map(|area| area.abs()).sum());
    // The lobes of a face that crosses itself can cancel.
    let axis = if normal.amax() > STRAIGHT * spread.amax() { normal.iamax() } else { spread.imax() };
    let [x, y] = if normal[axis] > 0.0 { [1, 2] } else { [2, 1] }.map(|step| (axis + step) % 3);
    let seen = |corner: u32| spade::mitigate_underflow(Flat::new(position(corner)[x], position(corner)[y]));

    match loops {
        [ring] if (is_flat || ring.len() == 4) && is_convex(ring, seen) => {
            let coordinates = |rank: usize| robust::Coord { x: seen(ring[rank]).x, y: seen(ring[rank]).y };
            match !is_flat && robust::incircle(coordinates(0), coordinates(1), coordinates(2), coordinates(3)) >= 0.0 {
                true => triangles.extend([[ring[0], ring[1], ring[3]], [ring[1], ring[2], ring[3]]]),
                false => halve(ring, triangles),
            }
            Ok(())
        }
        _ => delaunay(sides(), seen, triangles).or_else(|corner| match loops {
            // However it is warped, four corners have a way to be two triangles.
            [ring] if ring.len() == 4 && !is_flat => {
                halve(ring, triangles);
                Ok(())
            }
            _ if normal.norm()
                <= 1e-14 * sides().map(|(a, b)| (position(a) - position(b)).norm()).sum::<f64>().powi(2)
                && is_flat =>
            {
                Ok(())
            }
            _ => Err(corner),
        }),
    }
}

fn is_convex(ring: &[u32], seen: impl Fn(u32) -> Flat) -> bool {
    let at = |rank: usize| seen(ring[rank % ring.len()]);
    let summits = (0..ring.len()).filter(|&i| at(i).y < at(i + 1).y && at(i + 1).y >= at(i + 2).y).count();
    summits == 1 && (0..ring.len()).all(|i| turns_left(at(i), at(i + 1), at(i + 2)))
}

/// Cuts a convex polygon by halves, which makes far fewer long triangles than a fan does.
fn halve(ring: &[u32], triangles: &mut Vec<[u32; 3]>) {
    if ring.len() >= 3 {
        let middle = ring.len() / 2;
        triangles.push([ring[0], ring[middle], ring[ring.len() - 1]]);
        halve(&ring[..=middle], triangles);
        halve(&ring[middle..], triangles);
    }
}

fn delaunay(
    sides: impl Iterator<Item = (u32, u32)>,
    seen: impl Fn(u32) -> Flat,
    triangles: &mut Vec<[u32; 3]>,
) -> Result<(), u32> {
    // An edge holds whether it is a side an odd number of times, and a face whether it is inside, once that is known.
    let mut mesh = ConstrainedDelaunayTriangulation::<Flat, (), bool, Option<bool>>::new();
    let (mut corners, mut handles) = (Vec::new(), Vec::<(FixedVertexHandle, FixedVertexHandle)>::new());
    for (from, to) in sides {
        let mut insert = |corner: u32| {
            let handle = mesh.insert(seen(corner)).map_err(|_| corner)?;
            corners.resize(mesh.num_vertices(), corner);
            Ok::<_, u32>(handle)
        };
        handles.push((insert(from)?, insert(to)?));
    }
    for (from, to) in handles.into_iter().filter(|(from, to)| from != to) {
        let edges = mesh.try_add_constraint(from, to);
        if edges.is_empty() {
            return Err(corners[from.index()]);
        }
        edges.into_iter().for_each(|edge| *mesh.undirected_edge_data_mut(edge.as_undirected()).data_mut() ^= true);
    }
    let mut pending: Vec<_> = mesh.convex_hull().map(|edge| (edge.rev().fix(), false)).collect();
    while let Some((entry, was_inside)) = pending.pop() {
        let entry = mesh.directed_edge(entry);
        let Some(face) = entry.face().as_inner().filter(|face| face.data().is_none()) else { continue };
        let is_inside = was_inside ^ entry.as_undirected().data().data();
        triangles.extend(is_inside.then(|| face.vertices().map(|vertex| corners[vertex.fix().index()])));
        pending.extend(face.adjacent_edges().map(|edge| (edge.rev().fix(), is_inside)));
        let face = face.fix();
        *mesh.face_data_mut(face) = Some(is_inside);
    }
    Ok(())
}
