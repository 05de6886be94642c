//! Sweeps of 2D children.

use shapegrad_primitives::Bounds;

use super::primitives::is_extent;
use super::{Arguments, Shape};
use crate::boundary::{Layout, Patch, jump};
use crate::scad::eval::{Evaluator, Outcome};
use crate::solid::Scene;
use crate::{Real, Solid, rectangle};

pub const LINEAR_OPTIONS: &[&str] = &["center", "convexity", "twist", "slices", "scale", "file", "layer", "origin"];
pub const ROTARY_OPTIONS: &[&str] = &["angle", "convexity", "layer", "origin", "scale"];

const DEFAULT_HEIGHT: f64 = 100.0;

/// A profile that passes the axis by less than this fraction of its width does not pass it: that is far more
/// than rounding, and far less than the least overlap that people write, 0.001 in 100.
const ON_AXIS: f64 = 1e-7;

/// Finding what is left of one side or arc takes about as long as this many operators.
const STEPS_PER_SEARCH: usize = 2000;

fn profile(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Option<Solid>> {
    let children = super::files::swept(evaluator, arguments, children)?;
    Ok(Shape::from(Solid::union(evaluator.operands(Some(2), children))).into_solid())
}

pub fn linear_extrude(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let height = arguments["height"].finite().unwrap_or(DEFAULT_HEIGHT.into());
    let Some(profile) = profile(evaluator, arguments, children)?.filter(|_| is_extent(height)) else {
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
    let solid = evaluator.named("linear_extrude", profile.extrude(height));
    Ok(if arguments.flag("center") { solid.translate((0.0, 0.0, height * -0.5)) } else { solid }.into())
}

/// A profile at negative x is swept from there, so that it starts half a turn away.
pub fn rotate_extrude(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let angle = arguments["angle"].finite().filter(|angle| angle.value().abs() <= 360.0).unwrap_or(360.0.into());
    let Some(profile) = profile(evaluator, arguments, children)?.filter(|_| is_extent(angle.abs())) else {
        return Ok(Shape::Nothing);
    };
    if evaluator.is_faceted() {
        return Ok(evaluator.unsupported_facets("rotate_extrude"));
    }
    let right = |profile: Solid| profile.revolve_by(angle);
    let left = |profile: Solid| profile.mirror([1.0, 0.0]).revolve_by(angle).rotate_z(180.0);
    let solid = match occupied_sides(evaluator, &profile)? {
        [false, _] => right(profile),
        [true, false] => left(profile),
        [true, true] => {
            evaluator.warn(|_| "the profile lies on both sides of the axis, so it is left out".into());
            return Ok(Shape::Nothing);
        }
    };
    Ok(evaluator.named("rotate_extrude", solid).into())
}

/// Whether the profile has points at negative x, and at positive x.
///
/// Its bounds mostly tell, but those of a difference, such as half of a disc, may cross the axis where it does not.
/// Then it is clipped to each side in turn, and lies on that side if any boundary is left.
fn occupied_sides(evaluator: &mut Evaluator<'_>, profile: &Solid) -> Outcome<[bool; 2]> {
    let Bounds { low, high } = *profile.bounds();
    let slack = ON_AXIS * (high.x - low.x);
    let is_bounded_left = low.x < -slack;
    if !(is_bounded_left && high.x > slack) {
        return Ok([is_bounded_left, !is_bounded_left]);
    }
    let mut is_occupied = |from: f64, to: f64| {
        let height = high.y - low.y;
        let side = rectangle((to - from, 3.0 * height)).translate([from, low.y - height]);
        let scene = Scene::new(&(profile.clone() & side), 2);
        evaluator.spend(STEPS_PER_SEARCH * (1 + scene.literals.len())).map(|()| has_boundary(&scene))
    };
    let width = high.x - low.x;
    let left = is_occupied(low.x - width, -slack)?;
    Ok([left, !left || is_occupied(slack, high.x + width)?])
}

fn has_boundary(scene: &Scene) -> bool {
    (0..scene.sheets.len()).any(|sheet| {
        let mut found = false;
        Patch::cover_sheet(scene, sheet, &mut |patch| {
            found = found || Layout::new(patch, None).cells.iter().any(|cell| jump(scene, &cell.formula) != 0);
        });
        found
    })
}
