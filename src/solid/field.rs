//! One function whose sign says whether a point is in the solid.
//!
//! Rvachev's R-functions join the functions of the primitives so that the sign follows the Boolean formula. Where only one
//! primitive's function is zero, the whole has that function's gradient and derivatives, up to sign. That is why the
//! derivative of a measure falls apart into one integral for each primitive.

use nalgebra::Vector3;
use shapegrad_primitives::shape::Region;
use shapegrad_primitives::{Real, Slope, Slopes, Surface};

use super::tree::{Boolean, Operation, Solid};

/// How the functions of two primitives are joined. Each line gives the intersection; the union has the opposite sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RSystem {
    /// `min(p, q)`. It stays close to a distance, but has a crease wherever the two are equal.
    MinMax,
    /// `p + q - √(p² + q²)`. It is smooth except on the solid's edges.
    #[default]
    R0,
    /// `p + q - ⁴√(p⁴ + q⁴)`. It is smooth in the same places, and leaves a face more smoothly: it has the nearest
    /// primitive's curvature too, where R0 has only its slope.
    R4,
}

/// The field of a solid at a point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldSample {
    /// Positive inside, zero on the boundary and negative outside.
    pub value: f64,
    /// The gradient in space, which on the boundary points inwards.
    pub gradient: Vector3<f64>,
    /// The derivative by each parameter, in their order. On a crease, this and the gradient are right-hand derivatives.
    pub derivatives: Vec<f64>,
}

impl RSystem {
    fn both(self, p: Real, q: Real) -> Real {
        let (a, b) = (p.value(), q.value());
        let power = match self {
            Self::R0 => 2,
            Self::R4 if a != 0.0 || b != 0.0 => 4,
            _ => return p.min(q),
        };
        if !a.is_finite() || !b.is_finite() {
            return p.min(q);
        }
        let scale = a.abs().max(b.abs());
        p + q - if power == 2 { p.hypot(q) } else { (p / scale).powi(2).hypot((q / scale).powi(2)).sqrt() * scale }
    }

    /// Joins in a balanced tree, since each level can triple a value.
    fn all(self, values: &[Real]) -> Real {
        match values {
            [] => f64::INFINITY.into(),
            [only] => *only,
            _ => self.both(self.all(&values[..values.len() / 2]), self.all(&values[values.len() / 2..])),
        }
    }
}

impl Solid {
    /// The field, with derivatives by the first `parameters` inputs of its tape.
    pub(crate) fn sample_field(
        &self,
        mut tape: shapegrad_primitives::Tape,
        parameters: usize,
        point: [f64; 3],
        system: RSystem,
    ) -> FieldSample {
        let point = point.map(|x| tape.input(x));
        let field = tape.record(|| self.field(point, system));
        let (mut slopes, mut all) = (Slopes::default(), vec![0.0; parameters + 3]);
        slopes.compute(&tape, [field], None, |input, seeds| seeds.push(Slope::smooth(input, 1.0)));
        slopes.of(field).iter().for_each(|slope| all[slope.parameter] = slope.right);
        let gradient = Vector3::from_vec(all.split_off(parameters));
        FieldSample { value: field.value(), gradient, derivatives: all }
    }

    pub(super) fn field(&self, point @ [x, y, z]: [Real; 3], system: RSystem) -> Real {
        let nothing = Real::constant(f64::NEG_INFINITY);
        match &self.0.operation {
            _ if self.bounds().is_empty() => nothing,
            Operation::Empty | Operation::Invalid(_) => nothing,
            Operation::Primitive(primitive) => match primitive.region() {
                Region::Within(faces) => {
                    system.all(&faces.iter().map(|face| face.surface.field(point)).collect::<Vec<_>>())
                }
                Region::Enclosed(polygon) => polygon.field([x, y]),
                Region::Bounded(mesh) => mesh.field(point),
                Region::Implicit(implicit) => implicit.logic.field(implicit.warp.undo(point)),
                Region::Collapsed(_) => nothing,
            },
            Operation::Transform(frame, solid) => {
                let local = frame.inverse().apply(point);
                if local.iter().all(|x| x.value().is_finite()) { solid.field(local, system) } else { nothing }
            }
            Operation::Boolean(kind, operands) => {
                let sign = |index: usize| {
                    if *kind == Boolean::Union || (*kind == Boolean::Difference && index > 0) { -1.0 } else { 1.0 }
                };
                let values: Vec<Real> =
                    operands.iter().enumerate().map(|(i, operand)| operand.field(point, system) * sign(i)).collect();
                system.all(&values) * sign(0)
            }
            Operation::Extrude { profile, height } => {
                system.all(&[profile.field([x, y, Real::ZERO], system), z, *height - z])
            }
            Operation::Revolve { profile, degrees } => {
                let body = profile.field([x.hypot(y), z, Real::ZERO], system);
                let end = Surface::before_angle(*degrees).field(point);
                match degrees.value() {
                    360.0.. => body,
                    180.0 => system.both(body, if x.value() > 0.0 { y } else { end }),
                    ..180.0 => system.all(&[body, y, end]),
                    _ => system.both(body, -system.both(-y, -end)),
                }
            }
        }
    }
}
