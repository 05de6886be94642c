//! Sweeps of 2D children.

use super::primitives::is_extent;
use super::{Arguments, Shape};
use crate::derived::plane::{Contours, Doubt, Doubts, plain};
use crate::derived::sweep::{Turn, Twist, revolved_mesh, tapered};
use crate::scad::eval::{Evaluator, Outcome};
use crate::scad::syntax::Symbol;
use crate::{Real, Solid, SolidError};

pub const LINEAR_OPTIONS: &[&str] = &["center", "convexity", "twist", "slices", "scale", "file", "layer", "origin"];
pub const ROTARY_OPTIONS: &[&str] = &["angle", "convexity", "layer", "origin", "scale"];

const DEFAULT_HEIGHT: f64 = 100.0;

/// A profile that passes the axis by less than this fraction of its width does not pass it: that is far more
/// than rounding, and far less than the least overlap that people write, 0.001 in 100.
const ON_AXIS: f64 = 1e-7;

/// No slice of OpenSCAD's own choosing turns by more degrees.
const COARSEST_SLICE: f64 = 120.0;

/// Making one triangle of a mesh takes about as long as this many operators, and leaves this many bytes.
const STEPS_PER_TRIANGLE: usize = 30;
const BYTES_PER_TRIANGLE: usize = 300;

fn profile(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Option<Solid>> {
    let children = super::files::swept(evaluator, arguments, children)?;
    Ok(Shape::from(Solid::union(evaluator.operands(Some(2), children))).into_solid())
}

fn keep_triangles(evaluator: &mut Evaluator<'_>, count: f64) -> Outcome<()> {
    let count = count.min(u32::MAX.into()) as usize;
    evaluator.keep(count.saturating_mul(BYTES_PER_TRIANGLE))?;
    evaluator.spend(count.saturating_mul(STEPS_PER_TRIANGLE))
}

pub fn linear_extrude(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let height = arguments["height"].finite().unwrap_or(DEFAULT_HEIGHT.into());
    let Some(profile) = profile(evaluator, arguments, children)?.filter(|_| is_extent(height)) else {
        return Ok(Shape::Nothing);
    };
    let given = &arguments["scale"];
    let scale = given.finite().map(|factor| [factor; 2]).or(given.numbers());
    let scale =
        scale.filter(|factors| factors.iter().all(|factor| factor.value().is_finite())).unwrap_or([Real::ONE; 2]);
    let degrees = -arguments["twist"].finite().unwrap_or_default();
    let twist = Twist { height, degrees, scale: scale.map(|factor| factor.max(0.0)) };
    let slices = arguments["slices"].finite().filter(|slices| slices.value() >= 1.0);

    let solid = swept(evaluator, profile, twist, slices)?;
    let solid = evaluator.named("linear_extrude", solid);
    Ok(if arguments.flag("center") { solid.translate((0.0, 0.0, height * -0.5)) } else { solid }.into())
}

/// The simplest solid that has the value of an extrusion. A twist or an uneven scale that is only about to start would
/// cost it its exactness, so the derivatives by those are declined instead.
fn swept(evaluator: &mut Evaluator<'_>, profile: Solid, twist: Twist, slices: Option<Real>) -> Outcome<Solid> {
    let (Twist { height, degrees, scale: [across, up] }, mut doubts) = (twist, Doubts::default());
    let is_even = across.value() == up.value();
    let twist = match degrees.value() {
        0.0 => Twist { degrees: Real::ZERO, ..twist },
        _ => twist,
    };
    if degrees.value() == 0.0 {
        doubts.note(Doubt::Sliver, degrees);
    }
    let solid = if degrees.value() == 0.0 && across.is(Real::ONE) && up.is(Real::ONE) {
        Ok(profile.extrude(height))
    } else if height.value() == 0.0 {
        doubts.note(Doubt::Sliver, height);
        Ok(profile.extrude(height))
    } else if profile.contents().has_materials {
        Ok(profile.as_operand())
    } else if let Some(exact) = exact(evaluator, &profile, twist, slices).transpose() {
        return exact.map_err(|error| evaluator.error(error.to_string())).map(|solid| doubts.attach(solid));
    } else {
        let profile = profile.as_operand();
        let contours = evaluator.traced(Contours::of(&profile))?;
        if degrees.value() == 0.0 && is_even && (across.is(up) || !twist.has_flat_faces(&contours)) {
            if !across.is(up) {
                doubts.note(Doubt::Sliver, across - up);
            }
            keep_triangles(evaluator, 4.0 * contours.pieces().count() as f64)?;
            tapered(&profile, height, across)
        } else {
            warped(evaluator, contours, twist, slices)?
        }
    };
    solid.map(|solid| doubts.attach(solid)).map_err(|error| evaluator.error(error.to_string()))
}

/// Whether the model asks for the very slices that OpenSCAD would make.
fn is_sliced(evaluator: &mut Evaluator<'_>, slices: Option<Real>) -> bool {
    match slices {
        Some(slices) => evaluator.is_intended(slices),
        None => evaluator.is_faceted(),
    }
}

/// The true solid, unless slices are asked for, or cones and flat faces make it more simply.
fn exact(
    evaluator: &mut Evaluator<'_>,
    profile: &Solid,
    twist: Twist,
    slices: Option<Real>,
) -> Result<Option<Solid>, SolidError> {
    let ([across, up], is_straight) = (twist.scale, twist.degrees.value() == 0.0 && !profile.contents().has_implicits);
    if is_sliced(evaluator, slices)
        || (is_straight && (across.value() == up.value() || twist.has_flat_faces(&Contours::of(profile)?)))
    {
        return Ok(None);
    }
    twist.exact(profile)
}

fn warped(
    evaluator: &mut Evaluator<'_>,
    profile: Contours,
    twist: Twist,
    slices: Option<Real>,
) -> Outcome<Result<Solid, SolidError>> {
    if !is_sliced(evaluator, slices) || twist.has_flat_faces(&profile) {
        let (step, triangles) = twist.plan(&profile);
        keep_triangles(evaluator, triangles)?;
        return Ok(twist.smooth(profile, step));
    }
    let slices = slices.map_or_else(|| default_slices(evaluator, &profile, &twist), |slices| slices.discrete().floor());
    keep_triangles(evaluator, 2.0 * slices * Twist::corners(&profile))?;
    Ok(twist.sliced(profile, slices as usize))
}

/// The slices that OpenSCAD chooses: by `$fn`, or else by `$fa` and by `$fs` along the longest path of a corner.
fn default_slices(evaluator: &mut Evaluator<'_>, profile: &Contours, twist: &Twist) -> f64 {
    let [fixed, angle, size] = [Symbol::FN, Symbol::FA, Symbol::FS].map(|name| evaluator.resolution(name));
    let (degrees, [across, up]) = (twist.degrees.abs(), twist.scale);
    let furthest = |factors: [Real; 2]| {
        let length = |point: &[Real; 2]| plain(*point).component_mul(&plain(factors)).norm();
        let [x, y] =
            profile.pieces().map(|piece| piece.from).max_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or_default();
        (x * factors[0]).hypot(y * factors[1])
    };
    let by_size = |path: Real| path.hypot(twist.height) / size.max(super::facets::FINEST);
    let slices = match (degrees.value() == 0.0, fixed > 0.0) {
        (true, true) => fixed.floor(),
        (true, false) => by_size(furthest([across - 1.0, up - 1.0])),
        (false, true) => degrees / 360.0 * fixed.floor(),
        (false, false) => {
            let taper = if across.value() == up.value() { across.min(1.0 / across) } else { Real::ONE };
            let path = furthest([Real::ONE; 2]) * spiral_length(taper, degrees.to_radians());
            by_size(path).min(degrees / angle.max(super::facets::FINEST))
        }
    };
    slices.max(degrees / COARSEST_SLICE).ceil().value().max(1.0)
}

/// The length of the spiral of Archimedes that goes from the radius `inner` out to 1 in this angle.
fn spiral_length(inner: Real, radians: Real) -> Real {
    if inner.value() > 1.0 - ON_AXIS {
        return radians;
    }
    let pitch = (1.0 - inner) / radians;
    let from_centre = |radius: Real| {
        let (angle, root) = (radius / pitch, (radius / pitch).hypot(1.0));
        0.5 * pitch * (angle * root + (angle + root).ln())
    };
    from_centre(Real::ONE) - from_centre(inner)
}

/// A profile at negative x is swept from there, so that it starts half a turn away.
pub fn rotate_extrude(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
    let angle = arguments["angle"].finite().filter(|angle| angle.value().abs() <= 360.0).unwrap_or(360.0.into());
    let Some(profile) = profile(evaluator, arguments, children)?.filter(|_| is_extent(angle.abs())) else {
        return Ok(Shape::Nothing);
    };
    let solid = match occupied_sides(evaluator, &profile)? {
        [false, _] => revolved(evaluator, profile, angle)?,
        [true, false] => revolved(evaluator, profile.mirror([1.0, 0.0]), angle)?.rotate_z(180.0),
        [true, true] => {
            evaluator.warn(|_| "the profile lies on both sides of the axis, so it is left out".into());
            return Ok(Shape::Nothing);
        }
    };
    Ok(evaluator.named("rotate_extrude", solid).into())
}

/// A faceted full turn has a corner on the negative x axis. A part of one has the segments that fit into it whole.
fn revolved(evaluator: &mut Evaluator<'_>, profile: Solid, angle: Real) -> Outcome<Solid> {
    if !evaluator.is_faceted() || angle.value() == 0.0 {
        return Ok(profile.revolve_by(angle));
    }
    let operand = profile.as_operand();
    let contours = evaluator.traced(Contours::of(&operand))?;
    let reach = contours.extents([Real::ONE, Real::ZERO]).into_iter().map(|[_, high]| high).reduce(Real::max);
    let Some(sides) = evaluator.sides(reach.unwrap_or_default())? else { return Ok(profile.revolve_by(angle)) };
    let is_full = angle.abs() == 360.0;
    let segments = if is_full { sides } else { (angle.abs() * sides as f64 / 360.0).floor().value().max(1.0) as usize };
    // One segment of more than a half turn takes the short way round.
    let angle =
        if segments == 1 && angle.value().abs() > 180.0 { angle - 360.0f64.copysign(angle.value()) } else { angle };
    let turn = Turn { degrees: (!is_full).then(|| angle.abs()), segments };
    keep_triangles(evaluator, 2.0 * segments as f64 * contours.pieces().count() as f64)?;
    let solid = if segments == 1 && angle.value().abs() == 180.0 {
        Solid::empty()
    } else if contours.has_arcs() || contours.marks != operand.approximations() {
        turn.prisms(&operand)
    } else {
        contours.vouch(revolved_mesh(&contours, turn))
    };
    Ok(match angle.value() {
        _ if is_full => solid.rotate_z(180.0),
        ..0.0 => solid.mirror([0.0, 1.0]),
        _ => solid,
    })
}

/// Whether the profile has points at negative x, and at positive x.
///
/// Its bounds mostly tell, but those of a difference, such as half of a disc, may cross the axis where it does not.
fn occupied_sides(evaluator: &mut Evaluator<'_>, profile: &Solid) -> Outcome<[bool; 2]> {
    let slack = ON_AXIS * (profile.bounds().high.x - profile.bounds().low.x);
    let is_across = profile.bounds().low.x < -slack && profile.bounds().high.x > slack;
    let bounds = if is_across { evaluator.traced(Contours::of(profile))?.bounds() } else { *profile.bounds() };
    Ok([bounds.low.x < -slack, bounds.high.x > slack])
}
