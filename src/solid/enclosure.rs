//! A finite box around an intersection of half-spaces, each of which is infinite on its own.
//!
//! A huge square on each plane is clipped by all the other planes. What is left are the faces of the polytope, and a
//! face that still reaches far out marks a direction in which the polytope has no end.

use shapegrad_primitives::shape::Region;
use shapegrad_primitives::{Bounds, Form, Locus, Mat3, Vec3};

use super::tree::{Boolean, Operation};

/// The square's size, relative to the planes' distance from the origin. A longer spike counts as infinite; a larger
/// square would cost the box more digits than [`MARGIN`] allows for.
const FAR: f64 = 1e7;
/// What is added around the box, on the same scale, to cover the rounding of the clipping.
const MARGIN: f64 = 1e-6;

/// A plane, and +1 or -1 to select its inside or its outside.
type Side = (Locus, f64);

/// Narrows `bounds` by the half-spaces that the operation intersects with or subtracts.
pub(super) fn within_half_spaces(operation: &Operation, bounds: &Bounds, dimension: usize) -> Bounds {
    let mut sides = Vec::new();
    gather(operation, &Mat3::identity(), &Vec3::zeros(), 1.0, &mut sides);
    for (corner, sign) in [(bounds.low, -1.0), (bounds.high, 1.0)] {
        let finite = (0..3).filter(|&i| corner[i].is_finite());
        sides
            .extend(finite.filter_map(|i| Some((Locus::through(&Vec3::ith(i, corner[i]), &Vec3::ith(i, sign))?, 1.0))));
    }
    let reach = sides.iter().map(|(plane, _)| plane.origin.norm()).fold(0.0, f64::max);
    if reach == 0.0 {
        return *bounds;
    }
    let mut found = Bounds::around(sides.iter().flat_map(|(plane, _)| face(plane, &sides, reach)));
    if found.is_empty() {
        return Bounds::EMPTY;
    }
    for axis in 0..3 {
        // Parallel planes alone have no face that shows how far the region reaches along their normal.
        let is_closed = |sign: f64| sides.iter().any(|(plane, side)| sign * side * plane.to_world[(axis, 2)] > 0.0);
        let end = |end: f64, sign: f64| {
            let is_finite = axis < dimension && is_closed(sign) && sign * end < 0.1 * FAR * reach;
            if is_finite { end + sign * MARGIN * reach } else { sign * f64::INFINITY }
        };
        found = found.with_range(axis, end(found.low[axis], -1.0), end(found.high[axis], 1.0));
    }
    found.intersection(bounds)
}

/// Collects half-spaces that hold the solid (`sign` = 1) or its complement (-1).
fn gather(operation: &Operation, linear: &Mat3, shift: &Vec3, sign: f64, sides: &mut Vec<Side>) {
    match operation {
        Operation::Primitive(primitive) => {
            let Region::Within(faces) = primitive.region() else { return };
            if sign > 0.0 || faces.len() == 1 {
                let loci = faces.iter().filter_map(|face| Locus::place(&face.surface, linear, shift).ok());
                sides.extend(loci.filter(|locus| locus.form == Form::Plane).map(|plane| (plane, sign)));
            }
        }
        Operation::Transform(frame, solid) => {
            let (inner, offset) = frame.values();
            gather(&solid.0.operation, &(linear * inner), &(linear * offset + shift), sign, sides);
        }
        Operation::Extrude { profile, .. } if sign > 0.0 => gather(&profile.0.operation, linear, shift, sign, sides),
        Operation::Boolean(kind, operands) if (*kind == Boolean::Union) == (sign < 0.0) => {
            for (index, operand) in operands.iter().enumerate() {
                let subtracted = *kind == Boolean::Difference && index > 0;
                gather(&operand.0.operation, linear, shift, if subtracted { -sign } else { sign }, sides);
            }
        }
        _ => {}
    }
}

fn face(plane: &Locus, sides: &[Side], reach: f64) -> Vec<Vec3> {
    let square = [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)];
    let mut corners = square.map(|(x, y)| plane.origin + plane.to_world * Vec3::new(x, y, 0.0) * FAR * reach).to_vec();
    for (other, sign) in sides {
        let depth = |point: &Vec3| sign * other.value(point) + 0.1 * MARGIN * reach;
        let mut kept = Vec::with_capacity(corners.len() + 1);
        for (a, b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let (at_a, at_b) = (depth(a), depth(b));
            kept.extend((at_a >= 0.0).then_some(*a));
            kept.extend(((at_a >= 0.0) != (at_b >= 0.0)).then(|| a.lerp(b, at_a / (at_a - at_b))));
        }
        corners = kept;
    }
    corners
}
