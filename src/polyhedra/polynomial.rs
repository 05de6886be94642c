//! Polynomials in x, y and z, and their means over a point, a segment, a triangle or a tetrahedron.
//!
//! Over a simplex of dimension D, a product of barycentric coordinates `∏ b_m^k_m` has the mean `D! ∏ k_m! / (|k| + D)!`.
//! Put `x = Σ b_m p_m` for its corners `p_m`, and collect terms. With `a` for the three powers of a monomial,
//!
//! ```text
//! mean of x^a = D! a! / (|a| + D)! × the coefficient of t^a in ∏ 1 / (1 - t·p_m)
//! ```
//!
//! Dividing a power series by `1 - t·p` takes one pass over its coefficients, so all monomials share D + 1 passes.

use std::array::from_fn;

use super::ball::{Ball, Triple};
use super::integrals::IntegralError;

/// The greatest total degree. A pass then visits 12,341 coefficients, and the work grows with the degree's cube; mass
/// properties need degree 2.
pub(super) const MAX_DEGREE: u64 = 40;

/// A polynomial in x, y and z.
#[derive(Clone, Debug, PartialEq)]
pub struct Polynomial {
    terms: Vec<(f64, [u32; 3])>,
    centre: [f64; 3],
}

impl Polynomial {
    /// The sum of these terms, where `(c, [i, j, k])` is `c xⁱ yʲ zᵏ`. Its total degree may be up to 40.
    pub fn new(terms: impl IntoIterator<Item = (f64, [u32; 3])>) -> Self {
        Self { terms: terms.into_iter().collect(), centre: [0.0; 3] }
    }

    /// The constant 1, whose integral is the volume.
    pub fn one() -> Self {
        Self::new([(1.0, [0; 3])])
    }

    /// Measures x, y and z from this point. Far from the origin, that keeps the digits that multiplying out would lose.
    #[must_use]
    pub fn about(self, centre: impl Into<[f64; 3]>) -> Self {
        Self { centre: centre.into(), ..self }
    }

    /// The polynomial as a function of coordinates that are measured from `origin`.
    pub(super) fn seen_from(&self, origin: [f64; 3]) -> Result<Terms, IntegralError> {
        let degree = self.terms.iter().map(|(_, powers)| powers.map(u64::from).iter().sum()).max().unwrap_or(0);
        if degree > MAX_DEGREE {
            return Err(IntegralError::DegreeTooHigh { degree });
        }
        if !self.terms.iter().map(|(factor, _)| factor).chain(&self.centre).all(|x| x.is_finite()) {
            return Err(IntegralError::NotFinite);
        }
        let terms = self.terms.iter().map(|&(factor, powers)| (Ball::exact(factor), powers.map(|n| n as usize)));
        Ok(Terms { terms: terms.collect(), shift: Triple::exact(origin) - Triple::exact(self.centre) })
    }
}

/// A polynomial of bounded degree in the coordinates of `point + shift`.
pub(super) struct Terms {
    terms: Vec<(Ball, [usize; 3])>,
    shift: Triple,
}

impl Terms {
    /// The product of the coordinates on these axes. Any other number than 0, 1 and 2 stands for a factor of 1.
    pub fn product(axes: [usize; 2]) -> Self {
        let powers = from_fn(|axis| axes.iter().filter(|&&own| own == axis).count());
        Self { terms: vec![(Ball::exact(1.0), powers)], shift: Triple::zero() }
    }

    /// The derivative along a vector.
    pub fn along(&self, vector: Triple) -> Self {
        let lowered = |&(factor, powers): &(Ball, [usize; 3])| {
            (0..3).filter(move |&axis| powers[axis] > 0).map(move |axis| {
                let rest = from_fn(|other| powers[other] - usize::from(other == axis));
                (factor * vector.0[axis] * Ball::exact(powers[axis] as f64), rest)
            })
        };
        Self { terms: self.terms.iter().flat_map(lowered).collect(), shift: self.shift }
    }

    /// The mean over the simplex with these corners, of which there is at least one.
    pub fn mean(&self, corners: &[Triple]) -> Ball {
        let most = |read: &dyn Fn([usize; 3]) -> usize| self.terms.iter().map(|term| read(term.1)).max().unwrap_or(0);
        let (degree, [x, y, z]) = (most(&|powers| powers.iter().sum()), from_fn(|axis| most(&|powers| powers[axis])));
        let strides = [(y + 1) * (z + 1), z + 1, 1];
        let place = |powers: [usize; 3]| (0..3).map(|axis| powers[axis] * strides[axis]).sum::<usize>();

        let mut series = vec![Ball::exact(0.0); place([x, y, z]) + 1];
        series[0] = Ball::exact(1.0);
        for corner in corners.iter().map(|&corner| corner + self.shift) {
            let rows = (0..=x).flat_map(|i| (0..=y.min(degree - i)).map(move |j| (i, j)));
            for powers in rows.flat_map(|(i, j)| (0..=z.min(degree - i - j)).map(move |k| [i, j, k])) {
                let here = place(powers);
                for axis in (0..3).filter(|&axis| powers[axis] > 0) {
                    series[here] = series[here] + corner.0[axis] * series[here - strides[axis]];
                }
            }
        }
        let term = |&(factor, powers): &(Ball, [usize; 3])| {
            let factorials = powers.into_iter().flat_map(|power| 1..=power).zip(corners.len()..);
            factorials.fold(factor * series[place(powers)], |product, (above, below)| {
                product * Ball::exact(above as f64) / Ball::exact(below as f64)
            })
        };
        self.terms.iter().map(term).sum()
    }
}
