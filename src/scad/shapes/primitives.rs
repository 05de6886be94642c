//! The shapes that are made from numbers alone.
//!
//! A size that is not a number keeps its default of 1, and one that is negative, zero or infinite draws nothing.

use super::facets::{frustum, regular_polygon};
use super::{Arguments, Shape};
use crate::scad::eval::{Evaluator, Outcome, describe};
use crate::scad::value::Value;
use crate::solid::Soup;
use crate::{Real, Solid, solid};

/// Whether a size leaves something to draw. A zero that depends on a parameter does, for the sake of its derivative.
pub fn is_extent(size: Real) -> bool {
    let value = size.value();
    value.is_finite() && (value > 0.0 || value == 0.0 && !size.is_constant())
}

pub fn cube(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    Ok(block(evaluator, arguments, solid::cuboid))
}

pub fn square(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    Ok(block(evaluator, arguments, solid::rectangle))
}

fn block<const N: usize>(evaluator: &mut Evaluator<'_>, arguments: &Arguments, make: fn([Real; N]) -> Solid) -> Shape {
    let given = &arguments["size"];
    let size = given.number().map(|side| [side; N]).or_else(|| given.numbers()).unwrap_or_else(|| {
        if !given.is_undef() {
            evaluator.warn(|_| format!("the size must be a number or {N} numbers, not {}", describe(given)));
        }
        // Of three elements, and only of three, OpenSCAD keeps the numbers that come before the first fault.
        if N == 3 { leading_numbers(given, [Real::ONE; N]) } else { [Real::ONE; N] }
    });
    if !size.iter().all(|&side| is_extent(side)) {
        return Shape::Void(N);
    }
    let solid = make(size);
    if arguments.flag("center") { solid.translate(size.map(|side| side * -0.5)) } else { solid }.into()
}

/// `defaults`, overwritten by as many numbers as a vector of the same length begins with.
pub fn leading_numbers<const N: usize>(given: &Value, mut defaults: [Real; N]) -> [Real; N] {
    let elements = given.elements().filter(|elements| elements.len() == N).unwrap_or_default();
    defaults.iter_mut().zip(elements.iter().map_while(Value::number)).for_each(|(default, number)| *default = number);
    defaults
}

/// A radius that is given as itself or as a diameter, which wins.
fn radius(evaluator: &mut Evaluator<'_>, arguments: &Arguments, [r, d]: [&str; 2]) -> Option<Real> {
    let (radius, diameter) = (arguments[r].number(), arguments[d].number());
    if radius.is_some() && diameter.is_some() {
        evaluator.warn(|_| format!("`{r}` is ignored, since `{d}` is given too"));
    }
    diameter.map(|diameter| diameter * 0.5).or(radius)
}

pub fn sphere(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let radius = radius(evaluator, arguments, ["r", "d"]).unwrap_or(Real::ONE);
    if !is_extent(radius) {
        return Ok(Shape::Void(3));
    }
    Ok(match evaluator.sides(radius)? {
        Some(sides) => evaluator.ball(radius, sides)?.into(),
        None => solid::sphere(radius).into(),
    })
}

pub fn circle(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let radius = radius(evaluator, arguments, ["r", "d"]).unwrap_or(Real::ONE);
    if !is_extent(radius) {
        return Ok(Shape::Void(2));
    }
    Ok(evaluator.sides(radius)?.map_or_else(|| solid::disc(radius), |sides| regular_polygon(radius, sides)).into())
}

pub fn cylinder(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let height = arguments["h"].number().unwrap_or(Real::ONE);
    let [both, bottom, top] = [["r", "d"], ["r1", "d1"], ["r2", "d2"]].map(|names| radius(evaluator, arguments, names));
    let is_straight = bottom.is_none() && top.is_none();
    if both.is_some() && !is_straight {
        evaluator.warn(|_| "a radius is given both for the whole cylinder and for an end; the end's own wins".into());
    }
    let [bottom, top] = [bottom, top].map(|end| end.or(both).unwrap_or(Real::ONE));
    let is_radius = |radius: Real| radius.value() == 0.0 || is_extent(radius);
    if !(is_extent(height) && is_radius(bottom) && is_radius(top) && (is_extent(bottom) || is_extent(top))) {
        return Ok(Shape::Void(3));
    }
    // Equal radii that can change apart make a cone, whose slope has a derivative.
    let is_straight = is_straight || bottom.is_constant() && top.is_constant() && bottom == top;
    let solid = match evaluator.sides(if bottom.value() >= top.value() { bottom } else { top })? {
        None if is_straight => solid::cylinder(bottom, height),
        None => solid::cone(bottom, top, height),
        Some(sides) if is_straight => regular_polygon(bottom, sides).extrude(height),
        Some(sides) => {
            evaluator.keep_mesh(2 * sides)?;
            frustum(bottom, top, height, sides)
        }
    };
    Ok(if arguments.flag("center") { solid.translate((0.0, 0.0, height * -0.5)) } else { solid }.into())
}

pub fn polygon(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let given = arguments["points"].elements().unwrap_or_default();
    evaluator.keep_corners(given.len())?;
    let mut points = Vec::with_capacity(given.len());
    for (index, point) in given.iter().enumerate() {
        let Some(point) = point.numbers::<2>().filter(|point| point.iter().all(|x| x.value().is_finite())) else {
            evaluator.warn(|_| {
                format!("point {index} must be two numbers, not {}; the polygon is left out", describe(point))
            });
            return Ok(Shape::Void(2));
        };
        points.push(point);
    }
    let paths = arguments["paths"].elements().unwrap_or_default();
    let mut loops = Vec::new();
    for path in paths {
        let indices = path.elements().unwrap_or_default();
        evaluator.keep_corners(1 + indices.len())?;
        loops.push(indices.iter().filter_map(|index| Some(points[corner(evaluator, index, points.len())?])).collect());
    }
    if paths.is_empty() {
        loops.push(points);
    }
    loops.retain(|corners| corners.len() >= 3);
    Ok(if loops.is_empty() { Shape::Void(2) } else { solid::polygon_with_holes(loops).into() })
}

pub fn polyhedron(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let given = arguments["points"].elements().unwrap_or_default();
    let faces = arguments["faces"].elements().or(arguments["triangles"].elements()).unwrap_or_default();
    evaluator.keep_mesh(given.len())?;
    let point = |point: &Value| point.numbers().or_else(|| point.numbers().map(|[x, y]| [x, y, Real::ZERO]));
    let points: Vec<_> =
        given.iter().map(|given| point(given).filter(|xs| xs.iter().all(|x| x.value().is_finite()))).collect();
    let (mut soup, mut cloud) = (Soup::default(), evaluator.canvas.is_in_hull.then(|| vec![None; points.len()]));
    soup.points.extend(points.iter().map(|point| point.unwrap_or_default()));
    let mut has_lost_corners = false;
    for face in faces {
        let indices = face.elements().unwrap_or_default();
        evaluator.keep_corners(1 + indices.len())?;
        let corners: Vec<usize> = indices.iter().filter_map(|index| corner(evaluator, index, points.len())).collect();
        has_lost_corners |= corners.len() < indices.len();
        if let Some(&index) = corners.iter().find(|&&index| points[index].is_none()) {
            evaluator.warn(|_| {
                format!(
                    "point {index} must be three numbers, not {}; the polyhedron is left out",
                    describe(&given[index])
                )
            });
            return Ok(Shape::Void(3));
        }
        cloud.iter_mut().for_each(|used| corners.iter().for_each(|&index| used[index] = points[index]));
        // OpenSCAD's faces run clockwise.
        soup.add_face(corners.into_iter().rev().map(|index| index as u32));
    }
    // A hull asks only for corners, and libraries get the hull of a list of points by giving it any faces at all.
    if let Some(used) = cloud {
        return Ok(Solid::cloud(used.into_iter().flatten()).into());
    }
    let mut warnings = Vec::new();
    let checked = soup.checked(&mut warnings);
    if !warnings.is_empty() {
        evaluator.warn(|_| warnings.join("; "));
    }
    Ok(match checked {
        Ok(solid) if solid.dimension().is_some() => solid.into(),
        Ok(_) => Shape::Void(3),
        Err(error) => {
            let help = "a face names a point that does not exist; points are numbered from 0";
            evaluator.refuse(error.to_string(), has_lost_corners.then_some(help))
        }
    })
}

/// The point that an index refers to, if it is one of `count`.
fn corner(evaluator: &mut Evaluator<'_>, index: &Value, count: usize) -> Option<usize> {
    let position = index.number().map_or(0.0, Real::discrete);
    let corner = Some(position as usize).filter(|&corner| position > -1.0 && corner < count);
    if corner.is_none() {
        evaluator.warn(|_| format!("there is no point {} among these {count}", describe(index)));
    }
    corner
}
