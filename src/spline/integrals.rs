//! The area, the moments and the length of a spline.
//!
//! By the divergence theorem, the integral of `f = xᵃ yᵇ` over the region is `∮ f (r × r') dt / (a + b + 2)`, and as the
//! curve moves by `dr` it changes by `∮ f (dr × r') dt`. Both integrands are polynomials. The length is `∮ |r'| dt`, and
//! changes by `∮ r' · dr' / |r'| dt`; those are integrated adaptively.
//!
//! Each integral is taken in plain numbers, together with its derivatives by the spans' coefficients. So the tape grows
//! by a few operations for each span, however many points the rule has.

use std::cell::Cell;

use nalgebra::{DMatrix, RowDVector};
use shapegrad_primitives::Real;

use super::Spline;
use super::cubic::{Cubic, Vec2};
use crate::boundary::{Demand, KRONROD_31, Tally, gauss};

/// The powers of x and y in each moment.
const MOMENTS: [[i32; 2]; 5] = [[1, 0], [0, 1], [2, 0], [1, 1], [0, 2]];
/// Exact up to degree 11, which is that of a second moment's derivative.
const GAUSS_POINTS: usize = 6;
/// What is asked of the coarser of two nested rules for the length. The finer one is then exact but for rounding.
const LENGTH_TOLERANCE: f64 = 1e-12;
/// The most halvings for the length of one span. A span next to a cusp takes about 40.
const MOST_HALVINGS: usize = 200;

/// A number, and its derivatives by the coefficients of each span.
struct Integral {
    value: f64,
    partials: Vec<[Vec2; 4]>,
}

/// If the curve crosses itself, each region counts in the area and the moments as often as the curve winds round it.
/// Derivatives are in the order `x0, y0, x1, y1` and so on.
impl Spline {
    /// The area that it encloses.
    pub fn area(&self) -> Real {
        self.recorded(&self.monomial([0, 0]))
    }

    /// The integrals of `x`, `y`, `x²`, `xy` and `y²` over that area. The first two over the area give the centroid.
    pub fn moments(&self) -> [Real; 5] {
        MOMENTS.map(|powers| self.recorded(&self.monomial(powers)))
    }

    /// The length of the curve, to about 12 digits or better.
    pub fn length(&self) -> Real {
        self.recorded(&self.arc())
    }

    /// The derivatives of the [area](Self::area) by the supporting points.
    pub fn area_gradient(&self) -> RowDVector<f64> {
        self.differentiated(&[self.monomial([0, 0])]).row(0).into_owned()
    }

    /// The derivatives of the [moments](Self::moments) by the supporting points, with a row for each moment.
    pub fn moment_jacobian(&self) -> DMatrix<f64> {
        self.differentiated(&MOMENTS.map(|powers| self.monomial(powers)))
    }

    /// The derivatives of the [length](Self::length) by the supporting points.
    pub fn length_gradient(&self) -> RowDVector<f64> {
        self.differentiated(&[self.arc()]).row(0).into_owned()
    }

    fn monomial(&self, [a, b]: [i32; 2]) -> Integral {
        let mut value = 0.0;
        let span = |cubic: Cubic| {
            let mut partials = [Vec2::zeros(); 4];
            gauss(GAUSS_POINTS, [0.0, 1.0], |t, weight| {
                let (r, v) = (cubic.point(t), cubic.velocity(t));
                let flux = Vec2::new(v.y, -v.x) * (weight * r.x.powi(a) * r.y.powi(b));
                value += r.dot(&flux) / f64::from(a + b + 2);
                (0..).zip(&mut partials).for_each(|(power, partial)| *partial += flux * t.powi(power));
            });
            partials
        };
        let partials = self.cubics().map(span).collect();
        Integral { value, partials }
    }

    fn arc(&self) -> Integral {
        let (mut value, mut tally) = (0.0, Tally::default());
        let span = |cubic: Cubic| {
            let (chord, budget) = (cubic.chord().norm(), &Cell::new(MOST_HALVINGS));
            let (tolerance, units) = (LENGTH_TOLERANCE, &[1.0; 7]);
            let demand = Demand { tolerance, units, floor: 0.0, budget, is_wary: false, switches: None };
            let mut partials = [Vec2::zeros(); 4];
            // The tangent swings round where the curve is slowest, which a rule could miss between its points.
            for range in cubic.speed_stations().windows(2).filter(|range| range[0] < range[1]) {
                tally.integrate(&KRONROD_31, [range[0], range[1]], 1, demand, |t, values| {
                    let (v, [b, c]) = (cubic.velocity(t), [2.0 * t, 3.0 * t * t]);
                    let (x, y) = (v.x / v.norm(), v.y / v.norm());
                    values.copy_from_slice(&[v.norm() / chord, x, y, b * x, b * y, c * x, c * y]);
                    Default::default()
                });
                value += chord * tally.values[0];
                (1..4).for_each(|j| partials[j] += Vec2::new(tally.values[2 * j - 1], tally.values[2 * j]));
            }
            partials
        };
        let partials = self.cubics().map(span).collect();
        Integral { value, partials }
    }

    fn recorded(&self, integral: &Integral) -> Real {
        let coefficients = self.spans.iter().flatten().flatten();
        let partials = integral.partials.iter().flatten().flatten();
        coefficients.zip(partials).map(|(c, partial)| c.chain(0.0, *partial)).sum::<Real>() + integral.value
    }

    fn differentiated(&self, integrals: &[Integral]) -> DMatrix<f64> {
        self.jacobian(integrals.len(), |row, rates| {
            let rates = rates.iter().flat_map(|rate| &rate.0);
            integrals[row].partials.iter().flatten().zip(rates).map(|(partial, rate)| partial.dot(rate)).sum()
        })
    }
}
