//! Points, lines, arcs and circles in the plane.
//!
//! The unknowns are the coordinates of the points and the radii of the circles. An arc is three points, whose two radii are equal.

mod relations;

use std::f64::consts::TAU;

use shapegrad_primitives::Real;

use self::relations::Relation;
use crate::space::Triple;
use crate::term::Unit;
use crate::{Coordinates, Solution, SolveError, System, Term};

/// A point, a line, an arc or a circle of a [`Sketch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Entity(usize);

#[derive(Clone, Debug)]
enum Shape {
    Point { place: Triple, drawn: Triple },
    Line([Entity; 2]),
    Arc { ends: [Entity; 2], centre: Entity },
    Circle { centre: Entity, radius: Term, drawn: Term },
}

/// A piece of a solved sketch's outline.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Stroke {
    pub entity: Entity,
    pub ends: [[Real; 2]; 2],
    /// The centre and the radius of an arc, and its angle in radians, which is negative if it runs clockwise.
    pub bend: Option<([Real; 2], Real, f64)>,
}

/// A rough drawing with constraints.
///
/// Where a constraint can hold in two ways, as a circle can touch either side of a line, the drawing chooses. A constraint on the
/// wrong kinds of entity is reported by [`solve`](Self::solve).
///
/// # Panics
///
/// Methods may panic if they are given an entity of another sketch.
#[derive(Clone, Debug, Default)]
pub struct Sketch {
    shapes: Vec<Shape>,
    guides: Vec<Entity>,
    relations: Vec<Relation>,
}

impl Sketch {
    /// An empty sketch.
    pub fn new() -> Self {
        Self::default()
    }

    fn add(&mut self, shape: Shape) -> Entity {
        self.shapes.push(shape);
        Entity(self.shapes.len() - 1)
    }

    /// A point, drawn at about this place.
    pub fn point(&mut self, drawn: impl Coordinates) -> Entity {
        self.weighted_point(drawn, 1.0)
    }

    /// A point whose movement counts `weight` times toward the least change.
    pub fn weighted_point(&mut self, drawn: impl Coordinates, weight: f64) -> Entity {
        let drawn = Triple::new(drawn).flat();
        let place = Triple::new([0, 1].map(|i| Term::weighted(drawn.0[i].start(), weight)));
        self.add(Shape::Point { place, drawn })
    }

    /// The line between two points. Constraints take it to go on beyond them.
    pub fn line(&mut self, from: Entity, to: Entity) -> Entity {
        self.add(Shape::Line([from, to]))
    }

    /// The arc that runs anticlockwise between two points.
    pub fn arc(&mut self, from: Entity, to: Entity, centre: Entity) -> Entity {
        self.add(Shape::Arc { ends: [from, to], centre })
    }

    /// A circle of about this radius.
    pub fn circle(&mut self, centre: Entity, drawn: impl Into<Term>) -> Entity {
        let drawn = drawn.into();
        self.add(Shape::Circle { centre, radius: Term::free(drawn.start()), drawn })
    }

    /// Leaves a curve out of the outline, so that it only serves constraints.
    pub fn guide(&mut self, curve: Entity) {
        self.guides.push(curve);
    }

    /// The coordinates of a point, or of the centre of an arc or a circle.
    pub fn position_of(&self, entity: Entity) -> Option<[Term; 2]> {
        let point = self.round(entity).map_or(entity, |own| own.0);
        self.place(point).map(|place| [0, 1].map(|i| place.0[i].clone()))
    }

    /// The length of a line.
    pub fn length_of(&self, line: Entity) -> Option<Term> {
        Some(self.span(line)?.norm())
    }

    /// The radius of an arc or a circle.
    pub fn radius_of(&self, entity: Entity) -> Option<Term> {
        Some(self.round(entity)?.1)
    }

    fn place(&self, point: Entity) -> Option<&Triple> {
        if let Shape::Point { place, .. } = &self.shapes[point.0] { Some(place) } else { None }
    }

    fn ends(&self, curve: Entity) -> Option<[Entity; 2]> {
        if let Shape::Line(ends) | Shape::Arc { ends, .. } = self.shapes[curve.0] { Some(ends) } else { None }
    }

    fn between(&self, from: Entity, to: Entity) -> Option<Triple> {
        Some(self.place(to)? - self.place(from)?)
    }

    /// The vector along a line.
    fn span(&self, line: Entity) -> Option<Triple> {
        if let Shape::Line([from, to]) = self.shapes[line.0] { self.between(from, to) } else { None }
    }

    /// The centre and the radius of an arc or a circle.
    fn round(&self, curve: Entity) -> Option<(Entity, Term)> {
        match &self.shapes[curve.0] {
            &Shape::Arc { ends, centre } => Some((centre, self.between(centre, ends[0])?.norm())),
            Shape::Circle { centre, radius, .. } => self.place(*centre).map(|_| (*centre, radius.clone())),
            _ => None,
        }
    }

    /// The solution that is nearest to the drawing.
    pub fn solve(&self) -> Result<Solution, SolveError> {
        let (mut system, mut sizes) = (System::new(), Vec::new());
        for (index, shape) in self.shapes.iter().enumerate() {
            let (entity, not_points) = (Entity(index), || SolveError::invalid(None, "a curve must be made of points"));
            match shape {
                Shape::Point { place, .. } => system.others.extend_from_slice(&place.0[..2]),
                Shape::Line(_) => sizes.push(self.length_of(entity).ok_or_else(not_points)?.start()),
                Shape::Circle { radius, .. } => system.others.push(radius.clone()),
                &Shape::Arc { ends, centre } => {
                    let [first, last] = ends.map(|end| self.between(centre, end).ok_or_else(not_points));
                    system.push(None, Unit::Length, [first?.norm() - last?.norm()]);
                }
            }
            if matches!(shape, Shape::Arc { .. } | Shape::Circle { .. }) {
                sizes.push(self.radius_of(entity).ok_or_else(not_points)?.start());
            }
        }
        if !sizes.iter().all(|&size| size > 0.0 && size.is_finite()) {
            return Err(SolveError::invalid(
                None,
                "each curve must be drawn with a finite length and a positive radius",
            ));
        }
        sizes.extend(self.write_relations(&mut system)?);
        sizes.sort_by(f64::total_cmp);
        system.reach = sizes.get(sizes.len() / 2).copied();
        system.solve()
    }

    /// The closed loops of its curves, or else a point at which they do not join in pairs. Each stroke ends where the next begins.
    #[doc(hidden)]
    pub fn outline(&self, solution: &Solution) -> Result<Vec<Vec<Stroke>>, Entity> {
        let (roots, mut at_points) = (self.roots(), vec![Vec::new(); self.shapes.len()]);
        let mut is_left: Vec<bool> = self.shapes.iter().map(|shape| !matches!(shape, Shape::Point { .. })).collect();
        self.guides.iter().for_each(|guide| is_left[guide.0] = false);
        for curve in (0..self.shapes.len()).filter(|&own| is_left[own]).map(Entity) {
            self.ends(curve).into_iter().flatten().for_each(|end| at_points[roots[end.0].0].push(curve));
        }
        if let Some(odd) = at_points.iter().position(|curves| !matches!(curves.len(), 0 | 2)) {
            return Err(Entity(odd));
        }
        let position = |point: Entity| self.position_of(point).map(|own| solution.values(&own).map(|x| x.value));
        let places: Vec<[Real; 2]> =
            (0..self.shapes.len()).map(|own| position(Entity(own)).unwrap_or_default()).collect();
        let mut loops = Vec::new();
        for first in (0..self.shapes.len()).map(Entity) {
            let (mut strokes, mut curve, mut start) = (Vec::new(), first, None);
            while std::mem::take(&mut is_left[curve.0]) {
                let bend = self.radius_of(curve).map(|radius| (places[curve.0], solution.value(&radius).value));
                let Some(mut ends) = self.ends(curve).map(|ends| ends.map(|end| roots[end.0])) else {
                    let end = bend.map(|([x, y], radius)| [x + radius, y]).unwrap_or_default();
                    strokes.push(Stroke { entity: curve, ends: [end; 2], bend: bend.map(|own| (own.0, own.1, TAU)) });
                    break;
                };
                let is_reversed = start.is_some_and(|start| start != ends[0]);
                let bend = bend.map(|(centre, radius)| {
                    let [from, to] = ends.map(|end| [0, 1].map(|i| places[end.0][i].value() - centre[i].value()));
                    let sweep = (to[1].atan2(to[0]) - from[1].atan2(from[0])).rem_euclid(TAU);
                    (centre, radius, if is_reversed { -sweep } else { sweep })
                });
                ends.rotate_left(usize::from(is_reversed));
                strokes.push(Stroke { entity: curve, ends: ends.map(|end| places[end.0]), bend });
                start = Some(ends[1]);
                curve = at_points[ends[1].0].iter().copied().find(|&other| other != curve).unwrap_or(curve);
            }
            loops.extend((!strokes.is_empty()).then_some(strokes));
        }
        Ok(loops)
    }
}
