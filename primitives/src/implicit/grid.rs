//! The region where a uniform quadratic B-spline is not negative.
//!
//! With `n` coefficients along an axis there are `n - 2` spans. On the span from `k` to `k + 1`, with `s` measured from its
//! middle, the spline is `(a + 6 b + c) / 8 + s (c - a) / 2 + s² (a - 2 b + c) / 2`, where `a`, `b` and `c` are the
//! coefficients `k`, `k + 1` and `k + 2`. It lies between the least and the greatest of them, which rules out most spans.

use std::ops::Range;
use std::sync::Arc;

use super::logic::{plane_across, shrunk};
use super::{Builder, Id, Logic, Program};
use crate::{Bounds, Frame, Real, Vec3};

/// A B-spline in the plane or in space.
#[derive(Clone, Debug)]
pub struct Grid {
    /// The last index runs fastest.
    values: Arc<[Real]>,
    /// The number of coefficients along each axis. In the plane, the third is 1.
    counts: [usize; 3],
    /// The map to coordinates in which the knots are the whole numbers.
    to_knots: Frame,
}

type Spans = [Range<usize>; 3];

impl Grid {
    /// The spline whose spans fill the box between two corners. It has 3 coefficients or more along each of `N` axes.
    pub fn new<const N: usize>(values: Arc<[Real]>, counts: [usize; N], [low, high]: [[Real; N]; 2]) -> Self {
        let mut to_knots = Frame::identity();
        for axis in 0..N {
            let density = (counts[axis] - 2) as f64 / (high[axis] - low[axis]);
            (to_knots.linear[axis][axis], to_knots.shift[axis]) = (density, -low[axis] * density);
        }
        Self { values, counts: std::array::from_fn(|axis| counts.get(axis).copied().unwrap_or(1)), to_knots }
    }

    pub(super) fn dimension(&self) -> usize {
        if self.counts[2] == 1 { 2 } else { 3 }
    }

    pub(super) fn numbers(&self) -> impl Iterator<Item = Real> {
        self.values.iter().copied().chain(self.to_knots.numbers())
    }

    pub(super) fn pulled_back(&self, frame: &Frame) -> Self {
        Self { to_knots: self.to_knots.after(frame), ..self.clone() }
    }

    /// The spans that a box meets. Those at the sides go on for ever.
    fn spans(&self, region: &Bounds) -> Spans {
        let (linear, shift) = self.to_knots.values();
        let Bounds { low, high } = region.mapped(&linear, &shift);
        std::array::from_fn(|axis| {
            let span = |at: f64| (at.max(0.0) as usize).min(self.counts[axis].saturating_sub(3));
            span(low[axis])..span(high[axis]) + 1
        })
    }

    /// The coefficients of some spans.
    fn coefficients(&self, spans: &Spans) -> impl Iterator<Item = Real> {
        let [x, y, z] = std::array::from_fn(|i| spans[i].start..(spans[i].end + 2).min(self.counts[i]));
        let rows = x.flat_map(move |i| y.clone().map(move |j| (i * self.counts[1] + j) * self.counts[2]));
        rows.flat_map(move |row| self.values[row + z.start..row + z.end].iter().copied())
    }

    /// A coordinate in units of spans, from the place `origin`.
    fn coordinate(&self, builder: &mut Builder, axis: usize, origin: f64) -> Id {
        builder.affine(&self.to_knots.linear[axis], &Builder::AXES, self.to_knots.shift[axis] - origin)
    }

    /// The polynomial of one span.
    fn polynomial(&self, span: &Spans) -> Program {
        let mut builder = Builder::default();
        let mut terms: Vec<Id> = self.coefficients(span).map(|value| builder.number(value)).collect();
        let [half, quarter] = [0.5, 0.25].map(|value| builder.constant(value));
        // All that is the same at every point is worked out first, one axis after another.
        for stride in (0..self.dimension() as u32).map(|power| 3usize.pow(power)) {
            for first in (0..terms.len()).filter(|index| (index / stride).is_multiple_of(3)) {
                let [a, b, c] = [0, 1, 2].map(|step| terms[first + step * stride]);
                let (sum, difference) = (builder.add(a, c), builder.sub(c, a));
                let mean = builder.mul(half, sum);
                let bend = builder.sub(mean, b);
                let lift = builder.mul(quarter, bend);
                let powers = [builder.add(b, lift), builder.mul(half, difference), bend];
                (0..3).for_each(|step| terms[first + step * stride] = powers[step]);
            }
        }
        for axis in (0..self.dimension()).rev() {
            let s = self.coordinate(&mut builder, axis, span[axis].start as f64 + 0.5);
            let mut horner = |powers: &[Id]| {
                powers[..2].iter().rev().fold(powers[2], |sum, &term| {
                    let product = builder.mul(sum, s);
                    builder.add(product, term)
                })
            };
            terms = terms.chunks(3).map(&mut horner).collect();
        }
        builder.finish(&terms)
    }

    /// Its value at a point, in any kind of number.
    fn value<T: super::Scalar>(&self, point: &Vec3, knots: [T; 3], read: impl Fn(Real) -> T) -> T {
        let span = self.spans(&Bounds::around([*point]));
        let mut terms: Vec<T> = self.coefficients(&span).map(read).collect();
        for axis in (0..self.dimension()).rev() {
            let (t, half) = (knots[axis] - T::plain(span[axis].start as f64), T::plain(0.5));
            let (first, last) = (half * (T::plain(1.0) - t).powi(2), half * t.powi(2));
            terms = terms.chunks(3).map(|own| own[1] + first * (own[0] - own[1]) + last * (own[2] - own[1])).collect();
        }
        terms[0]
    }

    pub(super) fn contains(&self, point: &Vec3) -> bool {
        let (linear, shift) = self.to_knots.values();
        self.value(point, (linear * point + shift).into(), Real::value) >= 0.0
    }

    pub(super) fn field(&self, point: [Real; 3]) -> Real {
        self.value(&point.map(Real::value).into(), self.to_knots.apply(point), |number| number)
    }

    /// The axis across which some spans are most, and the knot in their middle.
    fn middle(spans: &Spans) -> Option<(usize, usize)> {
        let axis = (0..3).max_by_key(|&axis| spans[axis].len()).filter(|&axis| spans[axis].len() > 1)?;
        Some((axis, spans[axis].start.midpoint(spans[axis].end)))
    }

    fn divider(&self, (axis, knot): (usize, usize)) -> Program {
        let mut builder = Builder::default();
        let beyond = self.coordinate(&mut builder, axis, knot as f64);
        builder.finish(&[beyond])
    }

    pub(super) fn seam(&self, region: &Bounds) -> Option<(usize, f64)> {
        plane_across(&self.divider(Self::middle(&self.spans(region))?))
    }

    /// The logic within a box, unless that meets more than two spans along an axis and may hold some boundary.
    pub(super) fn refined(&self, region: &Bounds, slack: f64) -> Option<Logic> {
        let spans = self.spans(&shrunk(region, slack));
        match spans.iter().all(|range| range.len() <= 2) {
            true => Some(self.logic(&spans).refined(region, slack)),
            false => self.sign(&spans).map(Logic::Constant),
        }
    }

    fn sign(&self, spans: &Spans) -> Option<bool> {
        [1.0, -1.0].into_iter().find(|sign| self.coefficients(spans).all(|x| sign * x.value() > 0.0)).map(|x| x > 0.0)
    }

    fn logic(&self, spans: &Spans) -> Logic {
        match (self.sign(spans), Self::middle(spans)) {
            (Some(sign), _) => Logic::Constant(sign),
            (None, None) => Logic::of(self.polynomial(spans), true),
            (None, Some((axis, knot))) => {
                let divider = self.divider((axis, knot));
                let seam = plane_across(&divider);
                Logic::choice(Logic::of(divider, false), seam, |side| {
                    let mut half = spans.clone();
                    half[axis] = if side == 0 { knot..spans[axis].end } else { spans[axis].start..knot };
                    self.logic(&half)
                })
            }
        }
    }
}
