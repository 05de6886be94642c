//! What can cut a face, and its equation along one curve of the face.

use std::borrow::Cow;

use shapegrad_primitives::{Bounds, Chart, Curve, Locus, Rect, Vec3};
use smallvec::SmallVec;

use super::polynomial::{Polynomial, Stations, quadratic_root};
use crate::solid::{Mode, Motion, RADIAL_TERM, SAME_SPEED};

/// At a fold, a root this close in `t` to a station is one of the two that meet there. Rounding parts them by about 1e-8.
const MEETING: f64 = 1e-6;

/// The velocity of one of two flush literals, with the sign by which it enters their difference.
#[derive(Clone, Copy)]
pub(super) struct Contender<'a> {
    pub literal: usize,
    pub motion: &'a Motion,
    pub ranking: Option<(&'a Mode, f64)>,
}

#[allow(clippy::large_enum_variant)] // Most cutters are of the larger kind.
pub(super) enum Kind<'a> {
    /// Another surface, or a plane that meets the face where it does. `is_touch` says that it is tangent there.
    Sheet { index: usize, locus: Cow<'a, Locus>, inverse_twin: f64, is_touch: bool },
    /// The curve on which two flush faces move equally fast, and on either side of which a different one leads.
    Tie { contenders: [Contender<'a>; 2], locus: &'a Locus, scale: f64 },
}

/// A function whose zeros on a face are curves along which something changes.
pub(super) struct Cutter<'a> {
    pub kind: Kind<'a>,
    /// Outside these, it changes nothing.
    pub bounds: Bounds,
    pub window: Rect,
    /// Values this small count as zero.
    pub noise: f64,
}

impl Cutter<'_> {
    /// A value that is like a distance.
    #[inline]
    pub fn value(&self, point: &Vec3) -> f64 {
        match &self.kind {
            Kind::Sheet { locus, .. } => locus.value(point),
            Kind::Tie { .. } => self.tie(point, 1.0),
        }
    }

    /// The difference of the two velocities. A flat face that bends into a cone has a term in the distance from its axis,
    /// which is multiplied by `radial`.
    fn tie(&self, point: &Vec3, radial: f64) -> f64 {
        let Kind::Tie { contenders, locus, scale } = &self.kind else { return 0.0 };
        let gradient = locus.gradient(point);
        let velocity = |contender: &Contender<'_>| {
            let mut basis = contender.motion.basis(point, &-gradient.normalize());
            basis[RADIAL_TERM] *= radial;
            contender.ranking.map_or(0.0, |(mode, sign)| sign * mode.velocity(&basis))
        };
        let difference = (velocity(&contenders[0]) - velocity(&contenders[1])) * gradient.norm() * scale;
        if difference.is_nan() { 0.0 } else { difference }
    }

    /// For a tie with such a term, the size of the solid. Multiplying by its twin then clears the square root.
    fn conical_size(&self) -> Option<f64> {
        let Kind::Tie { contenders, .. } = &self.kind else { return None };
        contenders.iter().any(|contender| contender.motion.is_rough).then(|| self.noise / SAME_SPEED)
    }

    /// A value that is a polynomial along the face's curves. It may have more zeros than [`value`](Self::value).
    #[inline]
    fn polynomial(&self, point: &Vec3) -> f64 {
        match &self.kind {
            Kind::Sheet { locus, inverse_twin, .. } => {
                let (value, twin) = locus.value_and_twin(point);
                value * twin * inverse_twin
            }
            Kind::Tie { .. } => {
                self.tie(point, 1.0) * self.conical_size().map_or(1.0, |size| self.tie(point, -1.0) / size)
            }
        }
    }

    pub fn degree(&self) -> usize {
        match &self.kind {
            Kind::Sheet { locus, .. } => locus.degree(),
            Kind::Tie { locus, .. } => self.conical_size().map_or(locus.degree().min(2), |_| 2),
        }
    }

    pub fn sheet(&self) -> Option<usize> {
        match self.kind {
            Kind::Sheet { index, .. } => Some(index),
            Kind::Tie { .. } => None,
        }
    }
}

/// A range of `v`, with a parameter `t` from -1 to 1 in which a cutter is a polynomial along every curve. On a line `t` is
/// proportional to `v`. On a circle it is proportional to the tangent of half the angle from the middle of the range,
/// and the cutter is multiplied by a power of `1 + tan²`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gauge {
    middle: f64,
    /// Half the range on a line; on a circle, the tangent of a quarter of it.
    reach: f64,
    /// On a circle, the sine and cosine of `middle`.
    turn: Option<(f64, f64)>,
    pub degree: usize,
}

/// Which zero of a cutter's polynomial is meant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Root {
    /// Of degree 1 or 2: where it rises, or where it falls.
    Crossing { is_rising: bool },
    /// Of a higher degree: in the stretch after this station.
    After(usize),
    /// Of a higher degree: the one of this rank, while there are `count`. Where rounding alters their number, as it does
    /// at the ends of an arc, it is the one after `station` instead.
    Ranked { rank: usize, count: usize, station: usize },
    /// Where it touches zero at this station.
    Touch(usize),
}

pub(super) type Roots = SmallVec<[Root; 4]>;

impl Gauge {
    /// On a circle the range must not exceed half a turn.
    pub fn new(chart: &Chart, [low, high]: [f64; 2], degree: usize) -> Self {
        let (middle, half) = (0.5 * (low + high), 0.5 * (high - low));
        match chart.is_round() {
            true => Self { middle, reach: (0.5 * half).tan(), turn: Some(middle.sin_cos()), degree: 2 * degree },
            false => Self { middle, reach: half, turn: None, degree },
        }
    }

    #[inline]
    pub fn v(&self, t: f64) -> f64 {
        self.middle + self.turn.map_or(self.reach * t, |_| 2.0 * (self.reach * t).atan())
    }

    /// The curve's phase at `t`, and the factor that clears the denominators there.
    #[inline]
    pub fn phase(&self, t: f64) -> ([f64; 2], f64) {
        let x = self.reach * t;
        let Some((sin, cos)) = self.turn else { return ([self.middle + x, 0.0], 1.0) };
        let square = 1.0 + x * x;
        let (c, s) = ((1.0 - x * x) / square, 2.0 * x / square);
        ([cos * c - sin * s, sin * c + cos * s], (0..self.degree / 2).fold(1.0, |power, _| power * square))
    }
}

/// A cutter along one curve.
pub(super) struct Along<'a> {
    cutter: &'a Cutter<'a>,
    curve: &'a Curve,
    gauge: &'a Gauge,
    pub polynomial: Polynomial,
}

impl<'a> Along<'a> {
    #[inline]
    pub fn new(cutter: &'a Cutter<'a>, curve: &'a Curve, gauge: &'a Gauge) -> Self {
        let polynomial = Polynomial::through(gauge.degree, |t| Self::sample(cutter, curve, gauge, t));
        Self { cutter, curve, gauge, polynomial }
    }

    #[inline]
    fn sample(cutter: &Cutter<'_>, curve: &Curve, gauge: &Gauge, t: f64) -> f64 {
        let (phase, factor) = gauge.phase(t);
        factor * cutter.polynomial(&curve.at_phase(phase))
    }

    /// The value from the geometry. Near a thin cutter it has more correct digits than the coefficients give.
    #[inline]
    pub fn value(&self, t: f64) -> f64 {
        Self::sample(self.cutter, self.curve, self.gauge, t)
    }

    /// The place and the value of a parabola's vertex, if that is near the range.
    #[inline]
    fn vertex(&self) -> Option<(f64, f64)> {
        let [_, b, a, ..] = self.polynomial.coefficients;
        (b.abs() < 4.0 * a.abs()).then(|| -0.5 * b / a).map(|t| (t, self.value(t)))
    }

    pub fn discriminant(&self) -> f64 {
        let [c, b, a, ..] = self.polynomial.coefficients;
        self.vertex().map_or(b * b - 4.0 * a * c, |(_, value)| -4.0 * a * value)
    }

    /// The `t` of a root. Where it has ceased to exist, this is the nearest thing to it.
    #[inline]
    pub fn locate(&self, root: Root) -> f64 {
        let [c, b, a, ..] = self.polynomial.coefficients;
        match root {
            Root::Crossing { is_rising } => {
                let from_vertex =
                    |(t, value): (f64, f64)| t + (-value / a).max(0.0).sqrt().copysign(if is_rising { a } else { -a });
                let t = match self.gauge.degree {
                    1 => -c / b,
                    _ => self.vertex().map_or_else(|| quadratic_root([c, b, a], is_rising), from_vertex),
                };
                if t.is_nan() { 0.0 } else { t.clamp(-1.0, 1.0) }
            }
            Root::Touch(station) => self.polynomial.stations()[station],
            Root::After(mut station) | Root::Ranked { mut station, .. } => {
                let stations = self.polynomial.stations();
                if let Root::Ranked { rank, count, .. } = root {
                    let roots = self.roots_between(&stations);
                    if let Some(&Root::After(found)) = roots.get(rank).filter(|_| roots.len() == count) {
                        station = found;
                    }
                }
                let (low, high) = (stations[station], stations[station + 1]);
                let t = self.polynomial.root_between(low, high);
                let step = self.value(t) / self.polynomial.value_and_slope(t).1;
                if step.abs() < 0.5 * (t - low).min(high - t) { t - step } else { t }
            }
        }
    }

    /// The `t` of a root at a fold. If it is one of the two that meet there, it has only half its digits, but the station
    /// between them has all.
    pub fn locate_at_fold(&self, root: Root) -> f64 {
        let (t, stations) = (self.locate(root), self.polynomial.stations());
        let inner = stations.into_iter().take(self.gauge.degree).skip(1);
        let meeting = inner.filter(|&station| self.value(station).abs() <= self.cutter.noise);
        let nearest = meeting.min_by(|a, b| (a - t).abs().total_cmp(&(b - t).abs()));
        nearest.filter(|station| (station - t).abs() <= MEETING).unwrap_or(t)
    }

    /// The value at a station, from the geometry if the coefficients leave its sign in doubt.
    #[inline]
    pub fn sharp_value(&self, t: f64) -> f64 {
        let rough = self.polynomial.value_and_slope(t).0;
        if rough.abs() > 1e-3 * self.polynomial.size() { rough } else { self.value(t) }
    }

    /// The roots that exist, read from the signs at the stations. A value within the noise has no sign, so two roots that
    /// close are one touch.
    pub fn roots(&self) -> Roots {
        self.roots_between(&self.polynomial.stations())
    }

    fn roots_between(&self, stations: &Stations) -> Roots {
        let values = (0..=self.gauge.degree).map(|i| (i, self.sharp_value(stations[i])));
        let (mut signed, mut roots) = (values.filter(|(_, value)| value.abs() > self.cutter.noise), Roots::new());
        let Some(mut last) = signed.next() else { return roots };
        for next in signed {
            let station = (last.0 + next.0) / 2;
            match (last.1 > 0.0) != (next.1 > 0.0) {
                true if self.gauge.degree <= 2 => roots.push(Root::Crossing { is_rising: next.1 > 0.0 }),
                true => roots.push(Root::After(station)),
                false if next.0 > last.0 + 1 => roots.push(Root::Touch(station)),
                false => {}
            }
            last = next;
        }
        roots
    }
}
