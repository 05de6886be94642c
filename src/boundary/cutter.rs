//! What can cut a face.

use std::borrow::Cow;

use shapegrad_primitives::{Bounds, Form, Lanes, Locus, Rect, Triple, Vec3};

use crate::solid::{Mode, Motion, RADIAL_TERM, SAME_SPEED};

/// The velocity of one of two flush literals, with the sign by which it enters their difference.
#[derive(Clone, Copy)]
pub(super) struct Contender<'a> {
    pub literal: usize,
    pub motion: &'a Motion,
    pub ranking: Option<(&'a Mode, f64)>,
}

#[allow(clippy::large_enum_variant)] // Most cutters are of the larger kind.
pub(super) enum Kind<'a> {
    /// Another surface, or one that meets the face where it does. `is_touch` says that it is tangent there.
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
    #[inline(never)]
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
    #[inline(always)]
    pub fn polynomial<T: Lanes>(&self, points: Triple<T>) -> T {
        match &self.kind {
            Kind::Sheet { locus, inverse_twin, .. } => {
                let (value, twin) = locus.value_and_twin(points);
                value * twin * *inverse_twin
            }
            Kind::Tie { .. } => points.0.by_lane(move |lane| {
                let point = points.lane(lane);
                self.tie(&point, 1.0) * self.conical_size().map_or(1.0, |size| self.tie(&point, -1.0) / size)
            }),
        }
    }

    /// Whether a zero of the [polynomial](Self::polynomial) is plainly one of the twin factor, however near the surface it is.
    pub fn is_twin_at(&self, point: &Vec3) -> bool {
        let Kind::Sheet { locus, .. } = &self.kind else { return false };
        let (value, twin) = locus.value_and_twin(point.into());
        matches!(locus.form, Form::Cone { .. } | Form::Torus { .. })
            && value.abs() > 16.0 * self.noise + 4.0 * (twin * locus.gain).abs()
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
