//! A polygon or a polyhedron as minima and maxima of planes, by partitioning space.
//!
//! A plane `h = 0` parts the faces into two sets, which give a field `F` that holds in front of it and `B` behind. Then
//! `max(min(h, F), min(-h, B))` has the right sign on both sides, but is zero all over the plane. The further term
//! `min(F, B, w - |h|)` mends that wherever both sides are solid. It counts only within `w` of the plane, so that interval
//! arithmetic can drop the far side.

use fidget::context::Tree;
use shapegrad_primitives::shape::{Polygon, Polyhedron};
use shapegrad_primitives::{Bounds, Vec3};

use super::tree::{Place, number};

/// More faces than this are parted across an axis, which keeps the tree shallow. Fewer are parted by one of themselves.
const FEW: usize = 8;
/// Many faces that meet in one place cannot be parted across an axis.
const MOST_CUTS: usize = 40;
/// Corners within this share of the shape's size of a plane are on it. Single precision cannot tell them from it.
const ON_PLANE: f64 = 1e-7;
/// `w`, as a share of the size of the cell that a plane parts.
const SEAM: f64 = 0.01;
/// `w` in a picture, whose unit is a sample. In a narrower seam, the first sample inside a face could have the seam's gradient.
const SEAM_SAMPLES: f64 = 4.0;

/// A convex piece of a face, or in 2D of a side.
#[derive(Clone)]
struct Piece {
    corners: Vec<Vec3>,
    outwards: Vec3,
}

enum Cell {
    Solid(bool),
    Mixed(Tree),
}

struct Partition<'a> {
    place: &'a Place,
    contains: &'a dyn Fn(&Vec3) -> bool,
    slack: f64,
}

pub fn of_polygon(polygon: &Polygon, place: &Place) -> Option<Tree> {
    let contains = |point: &Vec3| polygon.field([point.x.into(), point.y.into()]).value() > 0.0;
    let sides =
        polygon.loops().flatten().map(|side| [side.from, side.to].map(|[x, y]| Vec3::new(x.value(), y.value(), 0.0)));
    let sides: Vec<[Vec3; 2]> = sides.filter(|[from, to]| from != to).collect();
    // Loops may cross and run either way, so each side is cut where another meets it, and asked where its inside is.
    let step = ON_PLANE * Bounds::around(sides.iter().flatten().copied()).half_size().norm();
    let pieces = sides.iter().flat_map(|&[from, to]| {
        let (run, mut ends) = (to - from, vec![0.0, 1.0]);
        ends.extend(sides.iter().filter_map(|[a, b]| {
            let [own, theirs] = [b - a, run].map(|way| (a - from).cross(&way).z / run.cross(&(b - a)).z);
            (own > ON_PLANE && own < 1.0 - ON_PLANE && (0.0..=1.0).contains(&theirs)).then_some(own)
        }));
        ends.sort_by(f64::total_cmp);
        let right = run.cross(&Vec3::z()).normalize();
        let piece = |ends: &[f64]| {
            let middle = from + run * (0.5 * (ends[0] + ends[1]));
            let [is_left, is_right] = [-step, step].map(|step| contains(&(middle + right * step)));
            let corners = ends.iter().map(|&share| from + run * share).collect();
            (is_left != is_right).then(|| Piece { corners, outwards: if is_left { right } else { -right } })
        };
        ends.windows(2).filter_map(piece).collect::<Vec<_>>()
    });
    field(pieces.collect(), place, &contains)
}

pub fn of_polyhedron(mesh: &Polyhedron, place: &Place) -> Option<Tree> {
    let piece = |triangle: u32| {
        Some(Piece { corners: mesh.corners(triangle).into(), outwards: mesh.area(triangle).try_normalize(0.0)? })
    };
    field((0..mesh.triangles.len() as u32).filter_map(piece).collect(), place, &|point| mesh.encloses(point, |_| true))
}

fn field(pieces: Vec<Piece>, place: &Place, contains: &dyn Fn(&Vec3) -> bool) -> Option<Tree> {
    let bounds = extent(&pieces);
    let partition = Partition { place, contains, slack: ON_PLANE * bounds.half_size().norm() };
    match partition.cell(pieces, bounds, MOST_CUTS) {
        Cell::Mixed(field) => Some(field),
        Cell::Solid(_) => None,
    }
}

fn extent(pieces: &[Piece]) -> Bounds {
    Bounds::around(pieces.iter().flat_map(|piece| piece.corners.iter().copied()))
}

impl Partition<'_> {
    /// The field in a convex cell that holds these pieces. While cuts are across axes, the cell is `bounds`.
    fn cell(&self, mut pieces: Vec<Piece>, bounds: Bounds, cuts: usize) -> Cell {
        if pieces.is_empty() {
            return Cell::Solid((self.contains)(&bounds.centre()));
        }
        let seam = if self.place.has_distances() { SEAM_SAMPLES } else { SEAM * bounds.half_size().norm() };
        if pieces.len() > FEW && cuts > 0 {
            let tight = extent(&pieces);
            for axis in
                longest_first(tight.half_size()).into_iter().filter(|&axis| tight.half_size()[axis] > 8.0 * self.slack)
            {
                // Off the middle, where a face or a row of corners would often lie.
                let (normal, at) = (Vec3::ith(axis, 1.0), tight.centre()[axis] + 0.031_7 * tight.half_size()[axis]);
                let ([front, back], flush) = self.part(&pieces, &normal, at);
                if flush.is_empty() && 2 * (front.len() + back.len()) < 3 * pieces.len() + FEW {
                    let front = self.cell(front, bounds.with_range(axis, at, bounds.high[axis]), cuts - 1);
                    let back = self.cell(back, bounds.with_range(axis, bounds.low[axis], at), cuts - 1);
                    return joined(self.place.plane(normal, -at), front, back, seam);
                }
            }
        }
        let middle = pieces.swap_remove(pieces.len() / 2);
        let (normal, at) = (middle.outwards, middle.outwards.dot(&middle.corners[0]));
        let ([front, back], _) = self.part(&pieces, &normal, at);
        let side = |pieces: Vec<Piece>, is_solid: bool| match pieces.is_empty() {
            true => Cell::Solid(is_solid),
            false => stacker::maybe_grow(64 << 10, 1 << 20, || self.cell(pieces, bounds, 0)),
        };
        joined(self.place.plane(normal, -at), side(front, false), side(back, true), seam)
    }

    /// The pieces in front of a plane and behind it, and those that lie in it.
    fn part(&self, pieces: &[Piece], normal: &Vec3, at: f64) -> ([Vec<Piece>; 2], Vec<Piece>) {
        let (mut sides, mut flush) = ([Vec::new(), Vec::new()], Vec::new());
        let height = |corner: &Vec3| Some(normal.dot(corner) - at).filter(|own| own.abs() > self.slack).unwrap_or(0.0);
        for piece in pieces {
            let reaches = [1.0, -1.0].map(|way| piece.corners.iter().any(|corner| way * height(corner) > 0.0));
            if reaches == [false; 2] {
                flush.push(piece.clone());
            }
            for (side, way) in [(0, 1.0), (1, -1.0)].into_iter().filter(|&(side, _)| reaches[side]) {
                let mut corners = Vec::new();
                for (from, to) in piece.corners.iter().zip(piece.corners.iter().cycle().skip(1)) {
                    let (start, end) = (way * height(from), way * height(to));
                    corners.extend((start >= 0.0).then_some(*from));
                    corners.extend((start * end < 0.0).then(|| from.lerp(to, start / (start - end))));
                }
                sides[side].push(Piece { corners, outwards: piece.outwards });
            }
        }
        (sides, flush)
    }
}

fn longest_first(sizes: Vec3) -> [usize; 3] {
    let mut axes = [0, 1, 2];
    axes.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    axes
}

fn joined(height: Tree, front: Cell, back: Cell, seam: f64) -> Cell {
    Cell::Mixed(match (front, back) {
        (Cell::Solid(front), Cell::Solid(back)) if front == back => return Cell::Solid(front),
        (Cell::Solid(true), Cell::Solid(_)) => height,
        (Cell::Solid(_), Cell::Solid(_)) => height.neg(),
        (Cell::Solid(true), Cell::Mixed(back)) => height.max(back),
        (Cell::Solid(false), Cell::Mixed(back)) => height.neg().min(back),
        (Cell::Mixed(front), Cell::Solid(true)) => height.neg().max(front),
        (Cell::Mixed(front), Cell::Solid(false)) => height.min(front),
        (Cell::Mixed(front), Cell::Mixed(back)) => {
            let both = front.min(back.clone()).min(number(seam) - height.abs());
            height.min(front).max(height.neg().min(back)).max(both)
        }
    })
}
