//! Sweeps of 2D children.

use super::primitives::is_extent;
use super::{Arguments, Shape, facets};
use crate::scad::eval::{Evaluator, Outcome};
use crate::{Real, Solid};

pub const LINEAR_OPTIONS: &[&str] = &["center", "convexity", "twist", "slices", "scale", "file", "layer", "origin"];
pub const ROTARY_OPTIONS: &[&str] = &["angle", "convexity", "file", "layer", "origin", "scale"];

const DEFAULT_HEIGHT: f64 = 100.0;

/// A profile that passes the axis by less than this fraction of its width does so only by rounding.
const ON_AXIS: f64 = 1e-12;

fn profile(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Option<Solid> {
    if !arguments["file"].is_undef() {
        evaluator.unsupported("extruding a `file`", None);
    }
    Shape::from(Solid::union(evaluator.operands(Some(2), children))).into_solid()
}

pub fn linear_extrude(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let height = arguments["height"].finite().unwrap_or(DEFAULT_HEIGHT.into());
    let Some(profile) = profile(evaluator, arguments, children).filter(|_| is_extent(height)) else {
        return Ok(Shape::Nothing);
    };
    // A twist of 0 that is a parameter would have a derivative, so it is no less a twist.
    let differs = |number: Real, neutral: f64| number.value() != neutral || !number.is_constant();
    if arguments["twist"].finite().is_some_and(|twist| differs(twist, 0.0)) {
        return Ok(evaluator.unsupported("`linear_extrude` with `twist`", None));
    }
    let scale = arguments["scale"].finite().map(|factor| [factor; 2]).or(arguments["scale"].numbers());
    if scale.is_some_and(|factors| factors.iter().any(|&factor| differs(factor, 1.0))) {
        return Ok(evaluator.unsupported("`linear_extrude` with `scale`", None));
    }
    let solid = profile.extrude(height);
    Ok(if arguments.flag("center") { solid.translate((0.0, 0.0, height * -0.5)) } else { solid }.into())
}

/// A profile at negative x is swept from there, so that it starts half a turn away.
pub fn rotate_extrude(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let angle = arguments["angle"].finite().filter(|angle| angle.value().abs() <= 360.0).unwrap_or(360.0.into());
    let Some(profile) = profile(evaluator, arguments, children).filter(|_| is_extent(angle.abs())) else {
        return Ok(Shape::Nothing);
    };
    if evaluator.is_faceted() {
        return Ok(evaluator.unsupported("a faceted `rotate_extrude`", facets::ADVICE));
    }
    let (low, high) = (profile.bounds().low.x, profile.bounds().high.x);
    let slack = ON_AXIS * (high - low);
    let right = |profile: Solid| profile.revolve_by(angle);
    let left = |profile: Solid| profile.mirror([1.0, 0.0]).revolve_by(angle).rotate_z(180.0);
    Ok(match (low < -slack, high > slack) {
        (false, _) => right(profile),
        (true, false) => left(profile),
        // The bounds may be loose, as for half of a disc, and then one of these is empty.
        (true, true) => right(profile.clone()) | left(profile),
    }
    .into())
}
