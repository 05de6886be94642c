//! Parts under affine maps, held together by faces, axes and points.
//!
//! A map is `x -> R H S x + t`: a scale, a shear, a turn and a shift. That reaches every map which keeps handedness, and each of
//! its twelve numbers may be given or free. Normals go by the cofactors of the map (Paoluzzi, 1987).

use std::array::from_fn;

use crate::solver::Equations;
use crate::space::{Axes, Triple};
use crate::term::Unit;
use crate::{Constraint, Coordinates, Solution, SolveError, System, Term};

/// How a part is resized and placed. The default leaves it as it is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Map {
    /// The factors along its own axes, which come first. They must stay positive.
    pub scale: [Term; 3],
    /// What x gains for each unit of y, what x gains for each of z, and what y gains for each of z.
    pub shear: [Term; 3],
    /// The angles in degrees about x, then y, then z, as for OpenSCAD's `rotate`.
    pub turn: [Term; 3],
    /// Where its origin goes.
    pub shift: [Term; 3],
}

impl Default for Map {
    fn default() -> Self {
        let zero = || [0.0; 3].into_terms();
        Self { scale: [1.0; 3].into_terms(), shear: zero(), turn: zero(), shift: zero() }
    }
}

impl Map {
    /// Sets the [`scale`](#structfield.scale).
    #[must_use]
    pub fn scaled(self, scale: [impl Into<Term>; 3]) -> Self {
        Self { scale: scale.into_terms(), ..self }
    }

    /// Lets the solver change the scale from what it is.
    #[must_use]
    pub fn free_scale(self) -> Self {
        Self { scale: self.scale.map(|own| Term::unknown(own.start(), Unit::Ratio, 1.0)), ..self }
    }

    /// The same for the shear.
    #[must_use]
    pub fn free_shear(self) -> Self {
        Self { shear: self.shear.map(|own| Term::unknown(own.start(), Unit::Ratio, 1.0)), ..self }
    }

    /// The same for the turn.
    #[must_use]
    pub fn free_turn(self) -> Self {
        // A radian counts as 1.
        Self { turn: self.turn.map(|own| Term::unknown(own.start(), Unit::Other, 1f64.to_radians().powi(2))), ..self }
    }

    /// The same for the shift.
    #[must_use]
    pub fn free_shift(self) -> Self {
        Self { shift: self.shift.map(|own| Term::free(own.start())), ..self }
    }

    fn linear(&self) -> Axes {
        let ([x, y, z], [xy, xz, yz]) = (&self.scale, &self.shear);
        let stretch =
            Axes([Triple::new((x, 0.0, 0.0)), Triple::new((xy * y, y, 0.0)), Triple::new((xz * z, yz * z, z))]);
        (0..3).fold(stretch, |map, axis| Axes::about(axis, &self.turn[axis].to_radians()).times(&map))
    }

    /// The rows of its matrix.
    pub fn rows(&self) -> [[Term; 3]; 3] {
        self.linear().transposed().0.map(|row| row.0)
    }
}

/// A part of an [`Assembly`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Component(usize);

/// Parts that are resized and placed by constraints. Points and directions are given in each part's own coordinates, before its map.
///
/// The constraints only align planes, axes and points. They do not keep parts from colliding.
///
/// # Panics
///
/// Methods may panic if they are given a part of another assembly.
#[derive(Clone, Debug, Default)]
pub struct Assembly {
    maps: Vec<(Axes, Triple)>,
    system: System,
    count: usize,
    /// The cosine between the normals of each two faces that are to lie on one another.
    facings: Vec<(Constraint, Term)>,
    /// The sizes of the parts, as far as their points tell.
    sizes: Vec<f64>,
}

impl Assembly {
    /// An empty assembly. A part with the default map serves as the ground.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a part. Its terms are read from the solution.
    pub fn part(&mut self, map: &Map) -> Component {
        self.system.others.extend([&map.scale, &map.shear, &map.turn, &map.shift].into_iter().flatten().cloned());
        self.maps.push((map.linear(), Triple::new(map.shift.clone())));
        Component(self.maps.len() - 1)
    }

    /// Where a point of a part goes.
    pub fn position_of(&self, part: Component, point: impl Coordinates) -> [Term; 3] {
        let (linear, shift) = &self.maps[part.0];
        (&linear.apply(&Triple::new(point)) + shift).0
    }

    fn gap(&mut self, (a, from): (Component, impl Coordinates), (b, to): (Component, impl Coordinates)) -> Triple {
        let [from, to] = [Triple::new(from), Triple::new(to)];
        let sizes = [(a, &from), (b, &to)].map(|(part, point)| self.maps[part.0].0.apply(point).start().norm());
        self.sizes.extend(sizes.into_iter().filter(|own| own.is_normal()));
        &Triple(self.position_of(b, to.0)) - &Triple(self.position_of(a, from.0))
    }

    /// The unit normal that a plane has after a part's map.
    fn normal(&self, part: Component, normal: &Triple) -> Triple {
        let columns = &self.maps[part.0].0.0;
        Axes(from_fn(|i| columns[(i + 1) % 3].cross(&columns[(i + 2) % 3]))).apply(normal).unit()
    }

    fn direction(&self, part: Component, direction: &Triple) -> Triple {
        self.maps[part.0].0.apply(direction).unit()
    }

    fn add(&mut self, lengths: impl IntoIterator<Item = Term>, angles: impl IntoIterator<Item = Term>) -> Constraint {
        let constraint = Constraint(self.count);
        self.system.push(constraint, Unit::Length, lengths);
        self.system.push(constraint, Unit::Radian, angles);
        self.count += 1;
        constraint
    }

    /// Lays a face of one part on a face of another. Each is given by a point and its outward normal, and the two face each other.
    pub fn against(
        &mut self,
        (a, point, normal): (Component, impl Coordinates, impl Coordinates),
        (b, other_point, other_normal): (Component, impl Coordinates, impl Coordinates),
    ) -> Constraint {
        let (normal, other) = (Triple::new(normal), self.normal(b, &Triple::new(other_normal)));
        // This grows without limit as the faces come to point the same way, so that is no solution.
        let cosine = self.normal(a, &normal).dot(&other);
        let steepness = 2.0 / (1.0 - &cosine);
        self.facings.push((Constraint(self.count), cosine));
        let Axes([first, second, _]) = Axes::along(&normal);
        let tilts = [first, second].map(|tangent| self.direction(a, &tangent).dot(&other) * &steepness);
        let gap = self.gap((a, point), (b, other_point));
        self.add([gap.dot(&other)], tilts)
    }

    /// Makes two axes one line. Each is given by a point and a direction.
    pub fn fit(
        &mut self,
        (a, point, direction): (Component, impl Coordinates, impl Coordinates),
        (b, other_point, other_direction): (Component, impl Coordinates, impl Coordinates),
    ) -> Constraint {
        let Axes([first, second, _]) = Axes::along(&Triple::new(other_direction));
        let (normals, direction) =
            ([first, second].map(|own| self.normal(b, &own)), self.direction(a, &Triple::new(direction)));
        let gap = self.gap((a, point), (b, other_point));
        self.add(normals.each_ref().map(|own| own.dot(&gap)), normals.each_ref().map(|own| own.dot(&direction)))
    }

    /// Joins two points.
    pub fn ball(&mut self, a: (Component, impl Coordinates), b: (Component, impl Coordinates)) -> Constraint {
        let gap = self.gap(a, b);
        self.add(gap.0, [])
    }

    /// Joins two points of one part to two of another, which also ties the lengths between them.
    pub fn hinge(
        &mut self,
        (a, points): (Component, [impl Coordinates; 2]),
        (b, others): (Component, [impl Coordinates; 2]),
    ) -> Constraint {
        let gaps: Vec<Triple> =
            points.into_iter().zip(others).map(|(own, other)| self.gap((a, own), (b, other))).collect();
        self.add(gaps.into_iter().flat_map(|gap| gap.0), [])
    }

    /// Keeps two points a positive distance apart.
    pub fn distance(
        &mut self,
        a: (Component, impl Coordinates),
        b: (Component, impl Coordinates),
        distance: impl Into<Term>,
    ) -> Constraint {
        let (gap, distance) = (self.gap(a, b), distance.into());
        self.add([(gap.dot(&gap) - distance.powi(2)) / (2.0 * distance.start().max(0.0))], [])
    }

    /// Makes the dimensions of a term the solution's own, so that they can be set although no constraint has them.
    #[doc(hidden)]
    pub fn include(&mut self, term: &Term) {
        self.system.others.push(term.clone());
    }

    fn system(&self) -> System {
        let mut sizes = self.sizes.clone();
        sizes.sort_by(f64::total_cmp);
        System { reach: sizes.get(sizes.len() / 2).copied(), ..self.system.clone() }
    }

    /// The maps that meet the constraints, and are nearest to their starts.
    pub fn solve(&self) -> Result<Solution, SolveError> {
        let solution = self.system().solve()?;
        // Parts that cannot turn have no rows that would show this.
        let cosines = solution.plain_values(&self.facings.iter().map(|own| own.1.clone()).collect::<Vec<_>>());
        match cosines.iter().position(|&own| own > 0.0) {
            Some(index) => Err(SolveError::invalid(
                self.facings[index].0,
                "its faces point the same way, and must face each other",
            )),
            None => Ok(solution),
        }
    }

    /// The same, starting from a solution that has its unknowns.
    #[doc(hidden)]
    pub fn solve_from(&self, earlier: &Solution) -> Result<Solution, SolveError> {
        let equations = std::sync::Arc::new(Equations::new(&self.system())?);
        let start = equations.start_from(&earlier.equations, &earlier.state);
        Solution::assembled(equations, start, None, true)
    }
}
