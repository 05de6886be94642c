//! The polyhedron whose planes have moved to `n_i·x = d_i + h_i`, with its faces joined as before.
//!
//! A vertex of three faces moves by `N⁻¹ h`, where the rows of N are their normals. The columns of `N⁻¹` are the *dual
//! basis*, `n_j × n_k / det N` and so on. At any other vertex, up to three independent faces fix the least motion, and the
//! rest must happen to agree with it, in value and in every derivative; otherwise the vertex would split.
//!
//! Edges keep their directions and their lengths are linear in h. Past a length of zero the formulas carry on smoothly,
//! but describe no solid.

use std::array::from_fn;

use shapegrad_primitives::{Real, Slope, Slopes, Tape};

use super::ball::{Ball, Triple};
use super::polyhedron::{PARALLEL, Polyhedron, PolyhedronError};
use crate::solid::Solid;

/// A face stays with a vertex if it misses it by less than this share of the offsets there. Normals from coordinates of
/// twelve digits are within it, and a difference that is meant is not.
const AGREES: f64 = 1e-9;
/// An edge has vanished if it is shorter than this share of the solid's reach from its middle. A mesh welds ends that
/// are a hundred times closer, and a chamfer of a nanometre on a part of a metre is a thousand times longer.
const VANISHED: f64 = 1e-12;

/// Why offsets give no solid.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum OffsetError {
    /// There is not one offset for each face.
    #[error("there are {faces} faces, but {offsets} offsets")]
    Count { faces: usize, offsets: usize },
    /// An offset is infinite or NaN, or so large that a corner is.
    #[error("the offset of face {face} is not finite, or too large")]
    NotFinite { face: usize },
    /// More than three faces meet at a vertex, or two in one plane do, and the offsets part them.
    #[error("the faces at point {vertex} would no longer meet in one point")]
    Splits { vertex: usize },
    /// An edge would shrink to nothing, or turn round.
    #[error("the offsets shrink the edge from point {from} to point {to} through zero")]
    EdgeVanishes { from: usize, to: usize },
    /// The solid would run into itself.
    #[error("after the offsets, {0}")]
    Collides(PolyhedronError),
}

/// Faces that fix a vertex, each with the vertex's velocity as that face alone is pushed.
type Basis = Vec<(usize, Triple)>;

impl Polyhedron {
    /// The polyhedron with each face pushed outwards by its offset. Faces and points keep their numbers.
    pub fn offset(&self, offsets: &[f64]) -> Result<Self, OffsetError> {
        let moved = Self { points: self.moved(offsets, &self.bases())?, ..self.clone() };
        self.mesh(moved.points.iter().map(|point| point.0.map(|x| x.value.into()))).map_err(OffsetError::Collides)?;
        Ok(moved)
    }

    /// The same as a [`Solid`], whose offsets may depend on the parameters of a [design](crate::Design::fallible).
    ///
    /// A parameter that would split a vertex is refused even where its offset is 0.
    pub fn solid(&self, offsets: &[impl Into<Real> + Copy]) -> Result<Solid, OffsetError> {
        let offsets: Vec<Real> = offsets.iter().map(|&offset| offset.into()).collect();
        let bases = self.bases();
        let points = self.moved(&offsets.iter().map(|offset| offset.value()).collect::<Vec<_>>(), &bases)?;
        self.check_rates(&offsets, &bases)?;
        let point = |(point, basis): (&Triple, &Basis)| {
            from_fn(|axis| {
                let motion: Real = basis.iter().map(|(face, dual)| offsets[*face] * dual.0[axis].value).sum();
                motion.chain(point.0[axis].value, 1.0)
            })
        };
        Ok(self.mesh(points.iter().zip(&bases).map(point)).map_err(OffsetError::Collides)?.translate(self.origin))
    }

    fn faces_at(&self, vertex: usize) -> impl Iterator<Item = usize> {
        self.stars[vertex].iter().map(|(face, _)| *face)
    }

    fn bases(&self) -> Vec<Basis> {
        (0..self.points.len()).map(|vertex| self.basis(vertex)).collect()
    }

    /// Takes each face in turn as far from parallel to those before it as there is.
    fn basis(&self, vertex: usize) -> Basis {
        let normal = |face: usize| self.faces[face].normal;
        let best = |spread: &dyn Fn(Triple) -> Ball| {
            let spreads = self.faces_at(vertex).map(|face| (face, spread(normal(face))));
            let clear = spreads.filter(|(_, spread)| spread.value.abs() > PARALLEL + spread.error);
            clear.max_by(|a, b| a.1.value.abs().total_cmp(&b.1.value.abs())).map(|(face, _)| face)
        };
        let Some(i) = self.faces_at(vertex).next() else { return Vec::new() };
        let Some(j) = best(&|other| normal(i).cross(other).norm()) else { return vec![(i, normal(i))] };
        let along = normal(i).cross(normal(j)).unit();
        let k = best(&|other| along.dot(other));

        let [a, b, c] = [normal(i), normal(j), k.map_or(along, normal)];
        let duals = [b.cross(c), c.cross(a), a.cross(b)].map(|dual| dual / a.dot(b.cross(c)));
        [i, j].into_iter().chain(k).zip(duals).collect()
    }

    /// The faces at a vertex that have no say in how it moves.
    fn followers(&self, vertex: usize, basis: &Basis) -> impl Iterator<Item = usize> {
        self.faces_at(vertex).filter(|face| basis.iter().all(|(own, _)| own != face))
    }

    fn moved(&self, offsets: &[f64], bases: &[Basis]) -> Result<Vec<Triple>, OffsetError> {
        if offsets.len() != self.faces.len() {
            return Err(OffsetError::Count { faces: self.faces.len(), offsets: offsets.len() });
        }
        // The volume goes with the cube of an offset.
        if let Some(face) = offsets.iter().position(|offset| !offset.powi(3).is_finite()) {
            return Err(OffsetError::NotFinite { face });
        }
        let point = |(vertex, basis): (usize, &Basis)| {
            let motion =
                basis.iter().fold(Triple::zero(), |sum, &(face, dual)| sum + dual * Ball::exact(offsets[face]));
            let largest = self.faces_at(vertex).map(|face| offsets[face].abs()).fold(0.0, f64::max);
            self.followers(vertex, basis).try_fold(self.points[vertex] + motion, |point, face| {
                let miss = self.faces[face].normal.dot(motion) - Ball::exact(offsets[face]);
                let agrees = miss.value.abs() <= AGREES * largest + miss.error;
                agrees.then(|| point.widened(miss.value.abs())).ok_or(OffsetError::Splits { vertex })
            })
        };
        let points: Vec<Triple> = bases.iter().enumerate().map(point).collect::<Result<_, _>>()?;

        let edges = || self.faces.iter().flat_map(|face| &face.edges).map(|edge| edge.ends);
        let reach = edges().map(|[from, _]| points[from].value().amax()).fold(0.0, f64::max);
        for [from, to] in edges() {
            let length = (points[to] - points[from]).dot((self.points[to] - self.points[from]).unit());
            if length.finite().is_none_or(|length| length.value <= VANISHED * reach + length.error) {
                return Err(OffsetError::EdgeVanishes { from, to });
            }
        }
        Ok(points)
    }

    /// Checks that no parameter, as it changes, takes a face away from one of its vertices.
    fn check_rates(&self, offsets: &[Real], bases: &[Basis]) -> Result<(), OffsetError> {
        let mut misses = Vec::new();
        for (vertex, basis) in bases.iter().enumerate() {
            for face in self.followers(vertex, basis) {
                let push = |&(own, dual): &(usize, Triple)| offsets[own] * self.faces[face].normal.dot(dual).value;
                let miss = basis.iter().map(push).sum::<Real>() - offsets[face];
                misses.extend((!miss.is_constant()).then_some((vertex, miss)));
            }
        }
        if misses.is_empty() {
            return Ok(());
        }
        // A number that the tape does not own is reported when the design is built.
        let (tape, mut slopes) = (Tape::snapshot(), Slopes::default());
        misses.retain(|(_, miss)| tape.owns(*miss));
        let seed = |input, seeds: &mut Vec<Slope>| seeds.push(Slope::smooth(input, 1.0));
        slopes.compute(&tape, misses.iter().map(|(_, miss)| *miss), None, seed);
        let size = |slope: &Slope| slope.left.abs().max(slope.right.abs());
        for (vertex, miss) in misses {
            let largest = |parameter: usize| {
                let own = self.faces_at(vertex).map(|face| offsets[face]).filter(|offset| tape.owns(*offset));
                let rates = own.flat_map(|offset| slopes.of(offset));
                rates.filter(|slope| slope.parameter == parameter).map(size).fold(0.0, f64::max)
            };
            if slopes.of(miss).iter().any(|slope| size(slope) > AGREES * largest(slope.parameter)) {
                return Err(OffsetError::Splits { vertex });
            }
        }
        Ok(())
    }
}
