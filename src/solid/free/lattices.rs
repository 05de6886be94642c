//! Well-known formulas: triply periodic lattices, and superellipsoids.

use std::f64::consts::{PI, TAU};

use shapegrad_primitives::implicit::{Logic, Program};
use shapegrad_primitives::{Bounds, Real};

use super::{implicit_of, within};
use crate::solid::{IntoVector, Solid, SolidError};

/// About the length of each lattice function's gradient on its zeros, for each radian.
const STEEPNESS: f64 = 1.5;
/// The exponents of a superellipsoid. Below the first it has cusps, and above the second its edges are thinner than 1% of it.
const EXPONENTS: std::ops::RangeInclusive<f64> = 1.0..=100.0;

/// A function of three angles whose zeros are close to a triply periodic minimal surface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lattice {
    /// `sin x cos y + sin y cos z + sin z cos x`.
    Gyroid,
    /// Schwarz's primitive surface, `cos x + cos y + cos z`.
    SchwarzP,
    /// Schwarz's diamond surface, `sin x sin y sin z + sin x cos y cos z + cos x sin y cos z + cos x cos y sin z`.
    SchwarzD,
}

impl Lattice {
    /// The function, at a point of a lattice that repeats after `period` along each axis.
    pub fn at(self, point: [Real; 3], period: impl Into<Real>) -> Real {
        let angles = point.map({
            let pace = TAU / period.into();
            move |x| x * pace
        });
        let ([sx, sy, sz], [cx, cy, cz]) = (angles.map(Real::sin), angles.map(Real::cos));
        match self {
            Self::Gyroid => sx * cy + sy * cz + sz * cx,
            Self::SchwarzP => cx + cy + cz,
            Self::SchwarzD => sx * sy * sz + sx * cy * cz + cx * sy * cz + cx * cy * sz,
        }
    }
}

/// The walls around a lattice's surface, within a box: the points where `|f| <= 1.5 π thickness / period`.
///
/// Thin walls then have about that thickness. It is a function of the point, under the rules of [`implicit`](super::implicit), so
/// they can be graded.
pub fn lattice(
    kind: Lattice,
    period: impl Into<Real>,
    [low, high]: [impl IntoVector<3>; 2],
    mut thickness: impl FnMut([Real; 3]) -> Real,
) -> Solid {
    let period = period.into();
    if !(period.value() > 0.0 && period.value().is_finite()) {
        return Solid::invalid(SolidError::Argument("the period of a lattice must be a positive number"));
    }
    let (corners, gain) = ([low.into_vector(), high.into_vector()], STEEPNESS * PI / period);
    implicit_of("lattice", corners, &mut |point| thickness(point) * gain - kind.at(point, period).abs())
}

/// The points where `|x / a|ⁿ + |y / b|ⁿ + |z / c|ⁿ <= 1`, for the radii `a`, `b` and `c` and an exponent from 1 to 100. With two
/// radii it is a 2D superellipse.
pub fn superellipsoid<const N: usize>(radii: impl IntoVector<N>, exponent: impl Into<Real>) -> Solid {
    let (radii, exponent) = (radii.into_vector(), exponent.into());
    if !EXPONENTS.contains(&exponent.value()) {
        return Solid::invalid(SolidError::Argument("the exponent of a superellipsoid must be from 1 to 100"));
    }
    let program = Program::of(|point| [1.0 - point[..N].iter().map(|x| x.abs().powf(exponent)).sum::<Real>()]);
    let domain = (0..N).fold(Bounds::ALL, |domain, axis| domain.with_range(axis, -1.001, 1.001));
    match radii.iter().any(|radius| radius.value() < 0.0) {
        true => Solid::empty(),
        false => within("superellipsoid", Logic::of(program, true), domain).scale(radii),
    }
}
