//! The constraints of a sketch, and their rows.
//!
//! A direction is compared as an angle, so that no line can meet a constraint by shrinking to a point.

use rustc_hash::FxHashSet;

use super::{Entity, Shape, Sketch};
use crate::term::Unit;
use crate::{Constraint, SolveError, System, Term};

#[derive(Clone, Debug)]
pub(super) enum Relation {
    Coincident([Entity; 2]),
    Distance([Entity; 2], Term),
    Length(Entity, Term),
    Radius(Entity, Term),
    Angle([Entity; 2], Term),
    /// Along the axis with this number.
    Aligned(Entity, usize),
    Parallel([Entity; 2]),
    Perpendicular([Entity; 2]),
    Tangent([Entity; 2]),
    Equal([Entity; 2]),
    Symmetric([Entity; 2], Entity),
    Fixed(Entity),
}

type Rows = (Unit, Vec<Term>);

/// What the coincidences say.
struct Meetings {
    /// For each entity, the first point that it coincides with, or itself.
    roots: Vec<Entity>,
    /// Such a point, and a curve that it ends or lies on.
    on_curves: FxHashSet<[Entity; 2]>,
}

/// A term with the sign that makes it positive in the drawing.
fn as_drawn(term: Term) -> Term {
    if term.start() < 0.0 { -term } else { term }
}

/// Tries the two entities in either order.
fn either([a, b]: [Entity; 2], rows: impl Fn(Entity, Entity) -> Option<Rows>) -> Option<Rows> {
    rows(a, b).or_else(|| rows(b, a))
}

impl Sketch {
    fn relate(&mut self, relation: Relation) -> Constraint {
        self.relations.push(relation);
        Constraint(self.relations.len() - 1)
    }

    /// Puts a point on another, or on a curve.
    pub fn coincident(&mut self, a: Entity, b: Entity) -> Constraint {
        self.relate(Relation::Coincident([a, b]))
    }

    /// Sets the distance of a point from another, or from a line.
    pub fn distance(&mut self, a: Entity, b: Entity, distance: impl Into<Term>) -> Constraint {
        self.relate(Relation::Distance([a, b], distance.into()))
    }

    /// Sets the length of a line.
    pub fn length(&mut self, line: Entity, length: impl Into<Term>) -> Constraint {
        self.relate(Relation::Length(line, length.into()))
    }

    /// Sets the radius of an arc or a circle.
    pub fn radius(&mut self, curve: Entity, radius: impl Into<Term>) -> Constraint {
        self.relate(Relation::Radius(curve, radius.into()))
    }

    /// Sets the angle between two lines, in degrees, which opens to the side that it is drawn to. Lines that share an end are taken
    /// to point away from it.
    pub fn angle(&mut self, a: Entity, b: Entity, degrees: impl Into<Term>) -> Constraint {
        self.relate(Relation::Angle([a, b], degrees.into()))
    }

    /// Puts a line along x.
    pub fn horizontal(&mut self, line: Entity) -> Constraint {
        self.relate(Relation::Aligned(line, 0))
    }

    /// Puts a line along y.
    pub fn vertical(&mut self, line: Entity) -> Constraint {
        self.relate(Relation::Aligned(line, 1))
    }

    /// Makes two lines parallel.
    pub fn parallel(&mut self, a: Entity, b: Entity) -> Constraint {
        self.relate(Relation::Parallel([a, b]))
    }

    /// Makes two lines perpendicular.
    pub fn perpendicular(&mut self, a: Entity, b: Entity) -> Constraint {
        self.relate(Relation::Perpendicular([a, b]))
    }

    /// Makes an arc or a circle touch another, or a line. If one ends on the other, they touch there.
    pub fn tangent(&mut self, a: Entity, b: Entity) -> Constraint {
        self.relate(Relation::Tangent([a, b]))
    }

    /// Gives two lines one length, or two arcs or circles one radius.
    pub fn equal(&mut self, a: Entity, b: Entity) -> Constraint {
        self.relate(Relation::Equal([a, b]))
    }

    /// Makes two points mirror images in a line, or in a point.
    pub fn symmetric(&mut self, a: Entity, b: Entity, mirror: Entity) -> Constraint {
        self.relate(Relation::Symmetric([a, b], mirror))
    }

    /// Holds a point, the ends of a line, or a circle just where it is drawn.
    pub fn fixed(&mut self, entity: Entity) -> Constraint {
        self.relate(Relation::Fixed(entity))
    }

    pub(super) fn roots(&self) -> Vec<Entity> {
        let mut roots: Vec<Entity> = (0..self.shapes.len()).map(Entity).collect();
        let root = |roots: &[Entity], own: Entity| {
            std::iter::successors(Some(own), |own| Some(roots[own.0]).filter(|next| next != own)).last().unwrap_or(own)
        };
        for relation in &self.relations {
            if let Relation::Coincident(pair) = *relation
                && self.between(pair[0], pair[1]).is_some()
            {
                let [a, b] = pair.map(|own| root(&roots, own));
                roots[a.max(b).0] = a.min(b);
            }
        }
        (0..roots.len()).for_each(|own| roots[own] = roots[roots[own].0]);
        roots
    }

    fn meetings(&self) -> Meetings {
        let (roots, mut on_curves) = (self.roots(), FxHashSet::default());
        for curve in (0..self.shapes.len()).map(Entity) {
            on_curves.extend(self.ends(curve).into_iter().flatten().map(|end| [roots[end.0], curve]));
        }
        for relation in &self.relations {
            if let Relation::Coincident([a, b]) = *relation {
                on_curves.extend([[roots[a.0], b], [roots[b.0], a]]);
            }
        }
        Meetings { roots, on_curves }
    }

    /// Adds the rows, and gives the distances that they set.
    pub(super) fn write_relations(&self, system: &mut System) -> Result<Vec<f64>, SolveError> {
        let (meetings, mut distances) = (self.meetings(), Vec::new());
        for (index, relation) in self.relations.iter().enumerate() {
            let (constraint, (rows, needs)) = (Constraint(index), self.rows(relation, &meetings));
            let (unit, rows) = rows.ok_or_else(|| SolveError::invalid(constraint, format!("it needs {needs}")))?;
            if let Relation::Distance(_, size) | Relation::Length(_, size) | Relation::Radius(_, size) = relation {
                let may_vanish = matches!(relation, Relation::Distance([a, b], _) if self.between(*a, *b).is_none());
                if size.start() < 0.0 || size.start() == 0.0 && !may_vanish {
                    return Err(SolveError::invalid(
                        constraint,
                        format!("it must be positive, but is {}", size.start()),
                    ));
                }
                distances.extend(Some(size.start()).filter(|own| own.is_normal()));
            }
            system.push(constraint, unit, rows);
        }
        Ok(distances)
    }

    /// How far a point is to the left of a line.
    fn offset(&self, point: Entity, line: Entity) -> Option<Term> {
        Some(self.span(line)?.unit().wedge(&self.between(self.ends(line)?[0], point)?))
    }

    /// The rows, unless the entities are of the wrong kinds; and the kinds that it takes.
    fn rows(&self, relation: &Relation, meetings: &Meetings) -> (Option<Rows>, &'static str) {
        let length = |row: Term| (Unit::Length, vec![row]);
        let sine = |row: Term| (Unit::Radian, vec![row]);
        let directions = |[a, b]: [Entity; 2]| Some([self.span(a)?.unit(), self.span(b)?.unit()]);
        match *relation {
            Relation::Coincident(pair) => {
                (either(pair, |a, b| self.coincidence(a, b)), "a point, and a point or a curve")
            }
            Relation::Distance(pair, ref size) => {
                let distance =
                    |a, b| self.between(a, b).map(|own| own.norm()).or_else(|| self.offset(a, b).map(as_drawn));
                (either(pair, |a, b| Some(length(distance(a, b)? - size))), "a point, and a point or a line")
            }
            Relation::Length(line, ref size) => (self.length_of(line).map(|own| length(own - size)), "a line"),
            Relation::Radius(curve, ref size) => {
                (self.radius_of(curve).map(|own| length(own - size)), "an arc or a circle")
            }
            Relation::Angle(pair, ref degrees) => {
                (self.opening(pair, meetings).map(|own| sine((own - degrees.to_radians()).wrapped())), "two lines")
            }
            Relation::Aligned(line, axis) => {
                (self.span(line).map(|own| sine(own.unit().0[1 - axis].clone())), "a line")
            }
            Relation::Parallel(pair) => (directions(pair).map(|[a, b]| sine(a.wedge(&b))), "two lines"),
            Relation::Perpendicular(pair) => (directions(pair).map(|[a, b]| sine(a.dot(&b))), "two lines"),
            Relation::Tangent(pair) => {
                (either(pair, |a, b| self.tangency(a, b, meetings)), "an arc or a circle, and another curve")
            }
            Relation::Equal([a, b]) => {
                let sizes =
                    self.length_of(a).zip(self.length_of(b)).or_else(|| self.radius_of(a).zip(self.radius_of(b)));
                (sizes.map(|(a, b)| length(a - b)), "two lines, or two arcs or circles")
            }
            Relation::Symmetric(pair, mirror) => (self.symmetry(pair, mirror), "two points, and a line or a point"),
            Relation::Fixed(entity) => {
                (self.fixture(entity).map(|rows| (Unit::Length, rows)), "a point, a line or a circle")
            }
        }
    }

    fn coincidence(&self, point: Entity, other: Entity) -> Option<Rows> {
        let on_round =
            || self.round(other).and_then(|(centre, radius)| Some(self.between(centre, point)?.norm() - radius));
        let on_curve = || Some(vec![self.offset(point, other).or_else(on_round)?]);
        Some((Unit::Length, self.between(point, other).map(|gap| gap.0[..2].to_vec()).or_else(on_curve)?))
    }

    fn opening(&self, [a, b]: [Entity; 2], meetings: &Meetings) -> Option<Term> {
        let [own, other] = [self.ends(a)?, self.ends(b)?].map(|ends| ends.map(|end| meetings.roots[end.0]));
        let is_chained = own[0] == other[1] || own[1] == other[0];
        let (a, b) = (self.span(a)?, self.span(b)?.times(if is_chained { -1.0 } else { 1.0 }));
        Some(as_drawn(a.wedge(&b).atan2(a.dot(&b))))
    }

    /// Where the point of contact is known, the distance between the curves would have a double root. The radius to that point is
    /// compared instead.
    fn tangency(&self, round: Entity, other: Entity, meetings: &Meetings) -> Option<Rows> {
        let (centre, radius) = self.round(round)?;
        let is_shared =
            |end: &Entity| [round, other].iter().all(|&own| meetings.on_curves.contains(&[meetings.roots[end.0], own]));
        let mut ends = [round, other].into_iter().flat_map(|own| self.ends(own)).flatten();
        let spoke = |centre: Entity, end: Entity| self.between(centre, end).map(|own| own.unit());
        Some(match (ends.find(is_shared), self.round(other)) {
            (Some(end), None) => (Unit::Radian, vec![spoke(centre, end)?.dot(&self.span(other)?.unit())]),
            (Some(end), Some((second, _))) => (Unit::Radian, vec![spoke(centre, end)?.wedge(&spoke(second, end)?)]),
            (None, None) => (Unit::Length, vec![as_drawn(self.offset(centre, other)?) - radius]),
            (None, Some((second, other_radius))) => {
                let distance = self.between(centre, second)?.norm();
                let is_inside = distance.start() < radius.start().max(other_radius.start());
                (
                    Unit::Length,
                    vec![distance - if is_inside { as_drawn(radius - other_radius) } else { radius + other_radius }],
                )
            }
        })
    }

    fn symmetry(&self, [a, b]: [Entity; 2], mirror: Entity) -> Option<Rows> {
        let about_point = self.between(mirror, a).zip(self.between(mirror, b)).map(|(a, b)| (&a + &b).0[..2].to_vec());
        let about_line = || {
            let across = self.between(a, b)?.dot(&self.span(mirror)?.unit());
            Some(vec![self.offset(a, mirror)? + self.offset(b, mirror)?, across])
        };
        Some((Unit::Length, about_point.or_else(about_line)?))
    }

    fn fixture(&self, entity: Entity) -> Option<Vec<Term>> {
        match &self.shapes[entity.0] {
            Shape::Point { place, drawn } => Some((place - drawn).0[..2].to_vec()),
            Shape::Line([from, to]) => Some([self.fixture(*from)?, self.fixture(*to)?].concat()),
            Shape::Circle { centre, radius, drawn } => Some([self.fixture(*centre)?, vec![radius - drawn]].concat()),
            Shape::Arc { .. } => None,
        }
    }
}
