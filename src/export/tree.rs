//! A solid's R-function field as an expression for fidget.
//!
//! Maps are multiplied together in double precision on the way down the tree, so single precision only rounds the result.

use fidget::context::Tree;
use shapegrad_primitives::shape::Region;
use shapegrad_primitives::{Mat3, Real, Surface, Vec3};

use super::{ExportError, formulas, partition};
use crate::derived::free::Grain;
use crate::solid::{Boolean, Operation};
use crate::{Part, RSystem, Solid};

/// As many faces take about half a minute of a core to render.
pub(super) const MOST_FACES: usize = 50_000;

/// The coordinates of a node of the solid, as an affine map of three expressions.
#[derive(Clone)]
pub(super) struct Place {
    axes: [Tree; 3],
    linear: Mat3,
    shift: Vec3,
    /// If fields are to be distances in fidget's coordinates: the length in `axes` of a unit of those.
    unit: Option<f64>,
}

impl Place {
    /// The model's coordinates as a map of fidget's.
    pub fn new(linear: Mat3, shift: Vec3) -> Self {
        Self { axes: Tree::axes().into(), linear, shift, unit: None }
    }

    /// Makes each face's field the distance from it, or nearly, whatever maps lie above it. At a sample just inside the solid,
    /// the gradient is then that of the nearest face.
    pub fn with_distances(self) -> Self {
        Self { unit: Some(1.0), ..self }
    }

    pub fn has_distances(&self) -> bool {
        self.unit.is_some()
    }

    /// The field of a plane: [`affine`](Self::affine), scaled if it is to be a distance.
    pub fn plane(&self, slope: Vec3, offset: f64) -> Tree {
        let scale = self.unit.map_or(1.0, |unit| unit * self.linear.tr_mul(&slope).norm());
        self.affine(slope / scale, offset / scale)
    }

    /// The unit in the node's first so many coordinates, as a mean over their directions.
    fn mean_unit(&self, axes: usize) -> Option<f64> {
        self.unit.map(|unit| unit * self.linear.rows(0, axes).norm() / (axes as f64).sqrt())
    }

    /// A field that is a distance in the node's first so many coordinates, scaled if it is to be one in fidget's.
    pub fn curved(&self, field: Tree, axes: usize) -> Tree {
        self.mean_unit(axes).map_or(field.clone(), |unit| field * number(unit.recip()))
    }

    /// `offset + slope · x`.
    pub fn affine(&self, slope: Vec3, offset: f64) -> Tree {
        let factors = self.linear.tr_mul(&slope);
        let terms = self.axes.iter().zip(&factors).filter(|(_, factor)| **factor != 0.0);
        terms.fold(number(offset + slope.dot(&self.shift)), |sum, (axis, &factor)| sum + axis.clone() * number(factor))
    }

    /// The length of the first so many coordinates.
    fn distance(&self, axes: usize) -> Tree {
        let square = |axis: usize| self.affine(Vec3::ith(axis, 1.0), 0.0).square();
        (1..axes).fold(square(0), |sum, axis| sum + square(axis)).sqrt()
    }

    /// The distance from the z axis, and the height.
    fn profile(&self) -> Self {
        Self {
            axes: [self.distance(2), self.affine(Vec3::z(), 0.0), number(0.0)],
            unit: self.mean_unit(3),
            ..Self::new(Mat3::identity(), Vec3::zeros())
        }
    }

    /// As [`Surface::field`].
    fn field(&self, surface: &Surface) -> Tree {
        let [a, b, c, d, e, f] = surface.sizes().map(Real::value);
        let below = |place: &Self, normal: Vec3, offset: f64| place.plane(-normal.normalize(), offset / normal.norm());
        match surface {
            Surface::Plane { .. } => below(self, Vec3::new(a, b, c), d),
            Surface::Cylinder { .. } => self.curved(number(a) - self.distance(2), 2),
            Surface::Sphere { .. } => self.curved(number(a) - self.distance(3), 3),
            Surface::Cone { .. } => below(&self.profile(), Vec3::new(a, b, 0.0), c),
            Surface::Torus { .. } => {
                let profile = self.profile();
                let square = |p: f64, q: f64| profile.affine(Vec3::new(p, q, 0.0), -p * a - q * b).square();
                let inside = number(1.0) - (square(c, d) + square(e, f)).sqrt();
                self.curved(inside * number((c * f - d * e).abs().sqrt().recip()), 3)
            }
        }
    }
}

pub(super) fn number(value: f64) -> Tree {
    Tree::constant(value as f32)
}

impl Part {
    /// The solid as an expression for [fidget], to render or to mesh. As is fidget's custom it is negative inside, and in single
    /// precision.
    ///
    /// It is minus the [`field`](Self::field), except that a polygon or a polyhedron has only the sign of its distance, a
    /// formula is scaled to a slope of about 1, and a spline, a level set or a twist is given flat faces.
    pub fn fidget_tree(&self, system: RSystem) -> Result<Tree, ExportError> {
        self.tree_in(&Place::new(Mat3::identity(), Vec3::zeros()), system)
    }

    pub(super) fn tree_in(&self, place: &Place, system: RSystem) -> Result<Tree, ExportError> {
        if self.scene.faces() > MOST_FACES {
            return Err(ExportError::TooManyFaces);
        }
        let mut place = place.clone();
        if self.dimension() == 2 {
            place.linear.row_mut(2).fill(0.0);
            place.shift.z = 0.0;
        }
        let field = self.tape.clone().record(|| {
            let solid = self.solid.flat_faced_but(Grain { is_live: false, ..Grain::MEASURED }, &|own| {
                formulas::is_expressible(&own.logic)
            });
            field(&solid, &place, system)
        });
        Ok(field.ok_or(ExportError::Empty)?.neg())
    }
}

/// The intersection of some fields, joined as in a balanced tree.
fn all(system: RSystem, fields: &[Tree]) -> Option<Tree> {
    let (first, second) = fields.split_at(fields.len() / 2);
    if first.is_empty() {
        return second.first().cloned();
    }
    let (p, q) = (all(system, first)?, all(system, second)?);
    Some(match system {
        RSystem::MinMax => p.min(q),
        RSystem::R0 => p.clone() + q.clone() - (p.square() + q.square()).sqrt(),
        RSystem::R4 => p.clone() + q.clone() - (p.square().square() + q.square().square()).sqrt().sqrt(),
    })
}

/// Positive inside. A solid that is plainly empty has none.
fn field(solid: &Solid, place: &Place, system: RSystem) -> Option<Tree> {
    let all = |fields: &[Tree]| all(system, fields);
    match solid.operation() {
        _ if solid.bounds().is_empty() => None,
        Operation::Empty | Operation::Invalid(_) => None,
        Operation::Primitive(primitive) => match primitive.region() {
            Region::Within(faces) => all(&faces.iter().map(|face| place.field(&face.surface)).collect::<Vec<_>>()),
            Region::Enclosed(polygon) => partition::of_polygon(polygon, place),
            Region::Bounded(mesh) => partition::of_polyhedron(mesh, place),
            Region::Implicit(implicit) => formulas::of_implicit(implicit, primitive.dimension(), place),
            Region::Collapsed(_) => None,
        },
        Operation::Transform(map, inner) => {
            let (linear, shift) = map.values();
            let inverse = linear.try_inverse()?;
            let (linear, shift) = (inverse * place.linear, inverse * (place.shift - shift));
            field(inner, &Place { linear, shift, ..place.clone() }, system)
        }
        Operation::Boolean(kind, operands) => {
            let mut fields = operands.iter().map(|operand| field(operand, place, system));
            match kind {
                Boolean::Intersection => all(&fields.collect::<Option<Vec<_>>>()?),
                Boolean::Union => Some(all(&fields.flatten().map(|own| own.neg()).collect::<Vec<_>>())?.neg()),
                Boolean::Difference => {
                    let first = fields.next()??;
                    all(&[first].into_iter().chain(fields.flatten().map(|own| own.neg())).collect::<Vec<_>>())
                }
            }
        }
        Operation::Extrude { profile, height } => {
            let flat = Mat3::from_diagonal(&Vec3::new(1.0, 1.0, 0.0));
            let plane = Place { linear: flat * place.linear, shift: flat * place.shift, ..place.clone() };
            all(&[
                field(profile, &plane, system)?,
                place.plane(Vec3::z(), 0.0),
                place.plane(-Vec3::z(), height.value()),
            ])
        }
        Operation::Revolve { profile, degrees } => {
            let body = field(profile, &place.profile(), system)?;
            let (start, end) = (place.plane(Vec3::y(), 0.0), place.field(&Surface::before_angle(*degrees)));
            match degrees.value() {
                360.0.. => Some(body),
                180.0 => all(&[body, start]),
                ..180.0 => all(&[body, start, end]),
                _ => all(&[body, all(&[start.neg(), end.neg()])?.neg()]),
            }
        }
    }
}
