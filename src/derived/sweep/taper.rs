//! An extrusion whose profile grows or shrinks evenly about the origin.
//!
//! That commutes with Booleans, so the tree is kept and only its leaves are swept: a disc into an oblique cone, and
//! anything else into a mesh.

use shapegrad_primitives::{Bounds, Frame};

use super::Stack;
use crate::derived::plane::{Contours, Doubt};
use crate::solid::Operation;
use crate::{Real, Solid, SolidError, cone};

/// The mesh from a polygon at z = 0 to the same, scaled by `scale`, at z = `height`.
fn frustum(profile: &Contours, height: Real, scale: Real) -> Solid {
    let rings = profile.rings();
    let mut stack = Stack::new(&rings, 2, |level, [x, y]| match level {
        0 => [x, y, Real::ZERO],
        _ => [x * scale, y * scale, height],
    });
    for side in stack.sides() {
        stack.soup.add_face(stack.quadrangle(&side, [0, 1]));
    }
    stack.capped(Some(1), 0)
}

/// The mesh of a polygon's extrusion.
pub(crate) fn prism(profile: &Contours, height: Real) -> Solid {
    frustum(profile, height, Real::ONE)
}

/// The solid from a profile at z = 0 to the same, scaled by a factor that is not negative, at a positive `height`.
pub(crate) fn tapered(profile: &Solid, height: Real, scale: Real) -> Result<Solid, SolidError> {
    let notes = Contours { marks: profile.approximations(), ..Contours::default() };
    let mut taper = Taper { height, scale, notes };
    let solid = taper.sweep(profile, &Frame::identity(), &profile.bounds().with_range(2, 0.0, 0.0))?;
    taper.notes.marks.iter_mut().for_each(|(_, deviation)| *deviation *= scale.value().max(1.0));
    if scale.value() == 0.0 {
        taper.notes.doubts.note(Doubt::Bud, scale);
    }
    Ok(taper.notes.vouch(solid))
}

struct Taper {
    height: Real,
    scale: Real,
    /// What is approximate or in doubt.
    notes: Contours,
}

impl Taper {
    /// The sweep of a part of the profile under a map. It need be right only within `window`.
    fn sweep(&mut self, profile: &Solid, frame: &Frame, window: &Bounds) -> Result<Solid, SolidError> {
        let is_polygon = profile.recall::<Contours>().is_some_and(|known| !known.has_arcs());
        match profile.operation() {
            _ if is_polygon || profile.bounds().is_empty() => {}
            Operation::Transform(map, inner) if map.values().0.determinant() != 0.0 => {
                return self.sweep(inner, &frame.after(map), window);
            }
            Operation::Boolean(kind, operands) => {
                let (linear, shift) = frame.values();
                let window = window.intersection(&profile.bounds().mapped(&linear, &shift));
                let operands: Result<Vec<_>, _> =
                    operands.iter().map(|operand| self.sweep(operand, frame, &window)).collect();
                return Ok(kind.of(operands?));
            }
            Operation::Primitive(primitive) if primitive.name() == "disc" => {
                let (radius, mut map) = (primitive.numbers()[0], *frame);
                (0..2).for_each(|i| map.linear[i][2] = map.shift[i] * (self.scale - 1.0) / self.height);
                return Ok(cone(radius, radius * self.scale, self.height).transform(map.linear, map.shift));
            }
            _ => {}
        }
        let contours = Contours::within(profile, frame, window)?;
        let mesh = frustum(&contours, self.height, self.scale);
        self.notes.absorb(contours);
        Ok(mesh)
    }
}
