//! Why there is no spline.

use super::synthesis::{MAX_RADII, MAX_TARGETS};
use super::{LARGEST, MAX_POINTS};

/// Why points give no spline, why it bounds no region, or why none has the curvatures that were asked for.
///
/// Points are numbered from 0, and a span has the number of the point that it starts at.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SplineError {
    /// There are fewer than three points.
    #[error("a closed spline needs at least 3 points, not {count}")]
    TooFewPoints {
        /// How many there are.
        count: usize,
    },
    /// There are too many points.
    #[error("the spline has more points than the limit of {MAX_POINTS}")]
    TooManyPoints,
    /// A coordinate, or the angle of a ray, is infinite or NaN.
    #[error("point {point} of the spline was given a number that is not finite")]
    NotFinite {
        /// The point.
        point: usize,
    },
    /// A coordinate is so large that results would overflow.
    #[error("point {point} of the spline has a coordinate beyond the limit of {LARGEST:e}")]
    TooFar {
        /// The point.
        point: usize,
    },
    /// Two neighbours are in the same place.
    #[error(
        "points {} and {} of the spline coincide{}", points[0], points[1],
        if points[1] == 0 { ": it closes by itself, so leave out the last point" } else { "" }
    )]
    Coincident {
        /// A point and the next.
        points: [usize; 2],
    },
    /// The curve stops and turns back, so that it has no tangent.
    #[error("the spline has a cusp at {}, in the span from point {span} to the next", place(at))]
    Cusp {
        /// The span.
        span: usize,
        /// The tip.
        at: [f64; 2],
    },
    /// The curve crosses or touches itself.
    #[error("the spline crosses or touches itself at {}, {}", place(at), meeting(spans))]
    Crossing {
        /// The spans that meet, in order. For a loop within one span they are equal.
        spans: [usize; 2],
        /// Where they meet.
        at: [f64; 2],
    },
    /// So much of the curve runs so close to itself that the search for a crossing reached its limit.
    #[error("the spline runs close to itself too often to tell whether it crosses itself")]
    TooIntricate,
    /// The numbers of the radii that rays share leave one out.
    #[error("no ray has radius {radius}: number the radii from 0, without gaps")]
    UnusedRadius {
        /// The first that is left out.
        radius: usize,
    },
    /// A list of radii does not fit the rays.
    #[error("these rays take {wanted} radii, not {}", if found > wanted { "more".into() } else { found.to_string() })]
    RadiusCount {
        /// How many the rays have.
        wanted: usize,
        /// How many were read, which is at most one more.
        found: usize,
    },
    /// A radius is not a positive number.
    #[error("radius {radius} must be a positive number")]
    NotPositive {
        /// Its number.
        radius: usize,
    },
    /// A target names a point that does not exist.
    #[error("a curvature is prescribed at point {point}, but the points are numbered 0 to {last}")]
    NoSuchPoint {
        /// The point that was named.
        point: usize,
        /// The last that there is.
        last: usize,
    },
    /// A target is infinite or NaN, or so large that results would overflow.
    #[error("the curvature prescribed at point {point} must be a number between -{LARGEST:e} and {LARGEST:e}")]
    BadTarget {
        /// The point.
        point: usize,
    },
    /// A synthesis is too large.
    #[error("a synthesis is limited to {MAX_RADII} radii and {MAX_TARGETS} targets")]
    TooLargeToSynthesize,
    /// No curve with the prescribed curvatures was found.
    #[error("no curve with these curvatures was found: after {steps} steps the residual is {residual:.3e}")]
    NotReached {
        /// The Euclidean norm of the last curve's curvatures less their targets.
        residual: f64,
        /// The steps that were taken.
        steps: usize,
    },
}

/// A point to six decimals, without trailing zeros.
fn place(at: &[f64; 2]) -> String {
    let [x, y] = at.map(|x| (x * 1e6).round() / 1e6 + 0.0);
    format!("({x}, {y})")
}

fn meeting([first, second]: &[usize; 2]) -> String {
    match first == second {
        true => format!("in a loop of the span from point {first} to the next"),
        false => format!("where the spans that start at points {first} and {second} meet"),
    }
}
