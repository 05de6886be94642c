//! The curvature of a spline in a part: at a supporting point, and its greatest and least along the whole curve.
//!
//! A spline is taken in the plane of its profile, after the 2D maps above it. An affine map takes a cubic to a cubic, so
//! it is applied to the spans' coefficients. The sign is that of the region which the spline encloses, positive where that
//! is convex, so neither a mirror nor the direction of the points changes it.
//!
//! An extreme is at a supporting point, where the curvature has a corner, or where its slope along a span vanishes. Such
//! a place slides as parameters change, but to first order that does not change the value, so it is held fixed. Places
//! that tie within their rounding make a kink.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use shapegrad_primitives::{Frame, Real, Slope, Slopes};

use super::integrals::Integrator;
use super::{Derivative, Estimate, Measure, MeasureError, Undefined};
use crate::design::BuildError;
use crate::solid::{Operation, Solid};
use crate::spline::{Cubic, Spline, curvature};

/// The rounding of a span's coefficients, relative to its chord, in units of that of the worst chord's direction. The
/// equations magnify the latter by up to 6, and the arithmetic adds as much again.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// A curvature is a product of five of the span's velocities and their derivatives, whose roundings add up in its rate.
const FACTORS: f64 = 5.0;

/// A spline's number, and what is asked of it.
type Request = (usize, Place);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Point(usize),
    Greatest,
    Least,
}

fn request(measure: &Measure) -> Option<Request> {
    match *measure {
        Measure::Curvature { spline, point } => Some((spline, Place::Point(point))),
        Measure::GreatestCurvature { spline } => Some((spline, Place::Greatest)),
        Measure::LeastCurvature { spline } => Some((spline, Place::Least)),
        _ => None,
    }
}

/// The results of those measures in a list that are curvatures. They share one sweep of the tape.
#[derive(Default)]
pub(super) struct Curvatures(BTreeMap<Request, Result<Estimate, Undefined>>);

impl Curvatures {
    pub fn new(integrator: &Integrator<'_>, measures: &[Measure]) -> Result<Self, MeasureError> {
        let requests: Vec<Request> = measures.iter().filter_map(request).collect();
        if requests.is_empty() {
            return Ok(Self::default());
        }
        let (mut tape, mut curves) = (integrator.part.tape.clone(), BTreeMap::new());
        let read = |&(spline, place): &Request| {
            let curve = match curves.entry(spline) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(Curve::find(&integrator.part.solid, spline)?),
            };
            let last = curve.spans.len() - 1;
            if let Place::Point(point) = place
                && point > last
            {
                let fault = format!("spline {spline} has no point {point}: its points are numbered 0 to {last}");
                return Err(MeasureError::Request(fault));
            }
            Ok(curve.read(place))
        };
        let readings: Vec<_> = tape.record(|| requests.iter().map(read).collect::<Result<_, _>>())?;
        let numbers = || readings.iter().flatten().flat_map(Reading::numbers);
        if !numbers().all(|number| tape.owns(number)) {
            return Err(BuildError::ForeignNumber.into());
        }
        let mut slopes = Slopes::default();
        slopes.compute(&tape, numbers(), integrator.heading.as_deref(), |input, seeds| {
            seeds.extend(integrator.ranks[input].map(|rank| Slope::smooth(rank, 1.0)))
        });
        let estimates = readings.into_iter().map(|reading| Ok(reading?.estimate(integrator, &slopes)));
        Ok(Self(requests.into_iter().zip(estimates).collect()))
    }

    /// The result for one of the curvatures in the list.
    pub fn get(&self, measure: &Measure) -> Result<Estimate, Undefined> {
        self.0[&request(measure).expect("the measure is a curvature")].clone()
    }
}

/// The spline that comes after `skipped` others in the tree, with the 2D maps above it, innermost first. `passed` counts.
fn search<'a>(solid: &'a Solid, skipped: usize, passed: &mut usize) -> Option<(&'a Spline, Vec<&'a Frame>)> {
    if let Some(spline) = solid.recall::<Spline>() {
        *passed += 1;
        return (*passed > skipped).then(|| (spline, Vec::new()));
    }
    match solid.operation() {
        Operation::Boolean(_, operands) => operands.iter().find_map(|operand| search(operand, skipped, passed)),
        Operation::Transform(frame, inner) => search(inner, skipped, passed).map(|(spline, mut frames)| {
            frames.extend((inner.dimension() == Some(2)).then_some(&**frame));
            (spline, frames)
        }),
        Operation::Extrude { profile, .. } | Operation::Revolve { profile, .. } => search(profile, skipped, passed),
        Operation::Empty | Operation::Invalid(_) | Operation::Primitive(_) => None,
    }
}

/// A spline as it lies in its profile, but for a shift.
struct Curve {
    spans: Vec<[[Real; 2]; 4]>,
    /// 1 if it runs anticlockwise, -1 if clockwise, and 0 if a map has flattened it.
    sense: f64,
    /// The rounding of each span's coefficients.
    roundings: Vec<f64>,
}

/// A place on a curve, in plain numbers.
#[derive(Clone, Copy)]
struct Sample {
    span: usize,
    t: f64,
    value: f64,
    error: f64,
    /// How far `t` may be from the extreme that it stands for.
    slip: f64,
}

/// A curvature on the tape, and the places where it is reached, each with its span.
struct Reading {
    value: Real,
    places: Vec<(Sample, [[Real; 2]; 4])>,
}

impl Curve {
    fn find(solid: &Solid, index: usize) -> Result<Self, MeasureError> {
        let mut count = 0;
        let Some((spline, frames)) = search(solid, index, &mut count) else {
            return Err(MeasureError::Request(match count {
                0 => "the part has no spline to take a curvature of; one inside an offset, a hull, a sum or a projection \
                      does not count"
                    .into(),
                1 => format!("there is no spline {index}: the part has only spline 0"),
                _ => format!("there is no spline {index}: the part's splines are numbered 0 to {}", count - 1),
            }));
        };
        let frame = frames.into_iter().fold(Frame::identity(), |inner, outer| outer.after(&inner));
        let map = |[x, y]: [Real; 2]| [0, 1].map(|i| frame.linear[i][0] * x + frame.linear[i][1] * y);
        let turn = frame.values().0.fixed_view::<2, 2>(0, 0).into_owned().determinant();

        let chords: Vec<f64> = spline.spans().map(|span| Cubic::new(&span).chord().norm()).collect();
        let blur = |(point, chord): ([Real; 2], &f64)| 1.0 + point[0].value().hypot(point[1].value()) / chord;
        let share = ROUNDING * frame.stretch(2) * spline.points().zip(&chords).map(blur).fold(0.0, f64::max);
        Ok(Self {
            spans: spline.spans().map(|span| span.map(map)).collect(),
            sense: if turn == 0.0 { 0.0 } else { turn.signum() * spline.area().value().signum() },
            roundings: chords.iter().map(|chord| share * chord).collect(),
        })
    }

    fn sample(&self, span: usize, t: f64) -> Sample {
        let cubic = Cubic::new(&self.spans[span]);
        let (speed, acceleration) = (cubic.velocity(t).norm(), cubic.acceleration(t).norm());
        let error = self.roundings[span] * (speed + 4.0 * acceleration) / speed.powi(3);
        Sample { span, t, value: self.sense * cubic.curvature(t), error, slip: 0.0 }
    }

    /// The supporting points, and the maxima between them of the curvature times `sign`.
    fn candidates(&self, sign: f64) -> Vec<Sample> {
        let mut samples = Vec::new();
        for (index, span) in self.spans.iter().enumerate() {
            samples.push(self.sample(index, 0.0));
            for bend in Cubic::new(span).bends().iter().filter(|bend| bend.is_maximum == (sign == self.sense)) {
                let sample = self.sample(index, bend.t);
                samples.push(Sample { slip: (sample.error / bend.sharpness.abs()).min(1.0), ..sample });
            }
        }
        samples
    }

    fn read(&self, place: Place) -> Result<Reading, Undefined> {
        let sign = if place == Place::Least { -1.0 } else { 1.0 };
        let mut samples =
            if let Place::Point(point) = place { vec![self.sample(point, 0.0)] } else { self.candidates(sign) };
        let is_sound = self.sense != 0.0 && samples.iter().all(|sample| (sample.value + sample.error).is_finite());
        let best = samples.iter().max_by(|a, b| (sign * a.value).total_cmp(&(sign * b.value))).filter(|_| is_sound);
        let Some(&Sample { value, error, .. }) = best else {
            return Err(Undefined::new("a map flattens the spline, so it has no curvature"));
        };
        samples.retain(|sample| (sample.value - value).abs() <= sample.error + error);
        let tied = samples.iter().map(|sample| curvature(&self.spans[sample.span], sample.t).chain(value, self.sense));
        let value = tied.reduce(|a, b| if place == Place::Least { a.min(b) } else { a.max(b) }).unwrap_or_default();
        Ok(Reading { value, places: samples.into_iter().map(|sample| (sample, self.spans[sample.span])).collect() })
    }
}

impl Reading {
    fn numbers(&self) -> impl Iterator<Item = Real> {
        self.places.iter().flat_map(|(_, span)| span[1..].iter().flatten().copied()).chain([self.value])
    }

    fn estimate(&self, integrator: &Integrator<'_>, slopes: &Slopes) -> Estimate {
        let mut estimate = Estimate::exact(self.value.value(), None, &integrator.names);
        let mut errors = vec![0.0; integrator.names.len()];
        for (sample, span) in &self.places {
            let speed = Cubic::new(span).velocity(sample.t).norm();
            // The natural size of a curvature on this span. Times a parameter's pace, it is that of the derivative.
            let scale = sample.value.abs() + 1.0 / speed;
            let blur = sample.error + if errors.is_empty() { 0.0 } else { sample.slip * scale };
            estimate.error = estimate.error.max(sample.error);
            estimate.within_tolerance &= blur <= integrator.tolerance * scale;
            for slope in span[1..].iter().flatten().flat_map(|coefficient| slopes.of(*coefficient)) {
                let pace = FACTORS * slope.left.abs().max(slope.right.abs()) / speed;
                errors[slope.parameter] = f64::max(errors[slope.parameter], pace * blur);
            }
        }
        for &Slope { parameter, left, right } in slopes.of(self.value) {
            estimate.derivatives[parameter] = Derivative::new(left, right, errors[parameter]);
            if !(left.is_finite() && right.is_finite()) {
                estimate.add_warnings([&format!(
                    "the model has no finite slope in `{}` here",
                    integrator.names[parameter]
                )]);
            }
        }
        estimate
    }
}

#[cfg(test)]
mod tests;
