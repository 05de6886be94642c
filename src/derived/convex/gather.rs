//! From the tree of a solid to points, discs and balls that have the same hull.
//!
//! Primitives, unions, maps and sweeps give theirs directly. Differences and intersections take their true boundary.

use std::f64::consts::TAU;

use shapegrad_primitives::shape::{Generators, Primitive, Region, Round};
use shapegrad_primitives::{Frame, Real, Vec3, Vector};

use super::extremes;
use super::flat::{Outline, is_whole};
use super::sampling::sampled;
use super::ties::Slack;
use super::upright::{Bead, Upright, is_nothing};
use crate::derived::plane::{Contours, Course};
use crate::solid::{Boolean, MAX_CORNERS, Mark, Operation};
use crate::{Solid, SolidError, half_plane};

/// The image of generators under a map.
pub fn mapped(generators: &Generators, frame: &Frame) -> Generators {
    let mut image = Generators::default();
    append(&mut image, generators, frame);
    image
}

fn append(all: &mut Generators, more: &Generators, frame: &Frame) {
    all.points.extend(more.points.iter().map(|point| Vector(frame.apply(point.0))));
    all.rounds.extend(more.rounds.iter().map(|round| Round { frame: frame.after(&round.frame), ..*round }));
    all.collapsed.extend(&more.collapsed);
    all.budding.extend(&more.budding);
    if more.spacing > 0.0 {
        let stretch = frame.stretch(3);
        all.deviation = all.deviation.max(stretch * more.deviation);
        all.spacing = all.spacing.max(stretch * more.spacing);
    }
}

/// The generators of a valid solid.
pub fn generators(solid: &Solid) -> Result<Generators, SolidError> {
    let mut all = Generators::default();
    gather(solid, &Frame::identity(), &mut all)?;
    Ok(all)
}

fn gather(solid: &Solid, frame: &Frame, all: &mut Generators) -> Result<(), SolidError> {
    let Some(dimension) = solid.dimension().filter(|_| !solid.bounds().is_empty()) else { return Ok(()) };
    if !solid.bounds().is_finite(dimension) {
        return Err(SolidError::Unbounded);
    }
    match solid.operation() {
        _ if let Some(known) = solid.recall::<Generators>() => append(all, known, frame),
        Operation::Boolean(Boolean::Union, operands) if solid.recall::<Contours>().is_none() => {
            return operands.iter().try_for_each(|operand| gather(operand, frame, all));
        }
        Operation::Transform(map, _) if map.values().0.determinant() == 0.0 => {
            all.collapsed.extend(map.linear.as_flattened())
        }
        Operation::Transform(map, inner) => return gather(inner, &frame.after(map), all),
        Operation::Extrude { height: size, .. } | Operation::Revolve { degrees: size, .. } if size.value() == 0.0 => {
            all.collapsed.push(*size)
        }
        Operation::Extrude { profile, height } => {
            append(all, &extruded(&trimmed(generators(profile)?), *height), frame)
        }
        Operation::Revolve { profile, degrees } => append(all, &revolved(profile, *degrees)?, frame),
        Operation::Primitive(primitive) if let Some(own) = of_primitive(primitive.as_ref()) => append(all, &own, frame),
        _ if dimension == 2 => append(all, &of_contours(solid)?, frame),
        _ => append(all, &extremes::generators(solid)?, frame),
    }
    if all.points.len() + all.rounds.len() > MAX_CORNERS { Err(SolidError::TooManyCorners) } else { Ok(()) }
}

fn of_primitive(primitive: &dyn Primitive) -> Option<Generators> {
    let nothing_but = |collapsed| Generators { collapsed, budding: primitive.budding(), ..Generators::default() };
    match primitive.region() {
        Region::Collapsed(size) => Some(nothing_but(vec![size])),
        // A shape of no size counts for nothing, though its place would.
        _ if primitive.bounds().half_size().min() == 0.0 => {
            Some(nothing_but(primitive.numbers().into_iter().filter(|size| size.value() == 0.0).collect()))
        }
        Region::Enclosed(polygon) => {
            let has_twins = !primitive.budding().is_empty();
            let ends = polygon.loops().flatten().flat_map(|side| [Some(side.from), has_twins.then_some(side.to)]);
            Some(ends.flatten().map(point).collect())
        }
        Region::Bounded(mesh) => {
            let mut is_used = vec![false; mesh.points.len()];
            mesh.triangles.as_flattened().iter().for_each(|&corner| is_used[corner as usize] = true);
            Some(
                mesh.points
                    .iter()
                    .zip(is_used)
                    .filter(|(_, is_used)| *is_used)
                    .map(|(&corner, _)| Vector(corner))
                    .collect(),
            )
        }
        Region::Within(_) | Region::Implicit(_) => primitive.generators(),
    }
}

fn point([x, y]: [Real; 2]) -> Vector {
    Vector([x, y, Real::ZERO])
}

fn of_contours(solid: &Solid) -> Result<Generators, SolidError> {
    let (contours, mut all) = (Contours::of(solid)?, Generators::default());
    for piece in contours.pieces() {
        if let Course::Arc { centre, radius, sweep: sweep @ 0.0.. } = piece.course {
            let start = (point(piece.from).value() - point(centre).value()).xy();
            let arc = Some([0.0, sweep].map(|turn| start.y.atan2(start.x) + turn)).filter(|&arc| !is_whole(arc));
            all.rounds.push(Round { frame: Frame::translation(point(centre).0), ring: Some(radius), tube: None, arc });
            if arc.is_none() {
                continue;
            }
        }
        all.points.extend([piece.from, piece.to].map(point));
    }
    [all.collapsed, all.budding] = contours.doubts.outward();
    all.deviation = traced_deviation(solid, &contours);
    all.spacing = (8.0 * all.deviation * solid.bounds().half_size().xy().norm()).sqrt();
    Ok(all)
}

/// How far the contours of a solid are from it, apart from the approximations that it is marked with.
pub fn traced_deviation(solid: &Solid, contours: &Contours) -> f64 {
    let total = |marks: &[Mark]| marks.iter().map(|(_, deviation)| deviation).sum::<f64>();
    (total(&contours.marks) - total(&solid.approximations())).max(0.0)
}

/// The generators of a 2D solid without the arcs that are inside its hull, and with whole circles for the others if possible.
fn trimmed(flat: Generators) -> Generators {
    let has_arcs = flat.rounds.iter().any(|round| round.arc.is_some());
    let Some(upright) = has_arcs.then(|| Upright::new(&flat)).flatten() else { return flat };
    let (points, rounds): (Vec<Bead>, Vec<Bead>) =
        Outline::new(&upright.beads).beads().into_iter().partition(Bead::is_point);
    let mut kept: Generators = points.iter().map(|bead| bead.centre).collect();
    kept.rounds = rounds.iter().map(Bead::round).collect();
    let Generators { points, rounds, .. } = upright.frame.map_or_else(|| kept.clone(), |frame| mapped(&kept, &frame));
    Generators { points, rounds, ..flat }
}

fn extruded(flat: &Generators, height: Real) -> Generators {
    let raised = |[x, y, _]: [Real; 3]| [x, y, height];
    let ends =
        |round: &Round| [*round, Round { frame: Frame { shift: raised(round.frame.shift), ..round.frame }, ..*round }];
    let points = flat.points.iter().flat_map(|&point| [point, Vector(raised(point.0))]).collect();
    Generators { points, rounds: flat.rounds.iter().flat_map(ends).collect(), ..flat.clone() }
}

/// The part of a profile that a revolution sweeps.
pub fn swept_part(profile: &Solid) -> Solid {
    if profile.bounds().low.x < 0.0 { profile.clone() & half_plane([-1.0, 0.0], 0.0) } else { profile.clone() }
}

/// The points of a profile sweep circles, and its discs tori. Anything else is taken as its points.
fn revolved(profile: &Solid, degrees: Real) -> Result<Generators, SolidError> {
    let (flat, is_full) = (generators(&swept_part(profile))?, degrees.value() >= 360.0);
    let mut section = flat.clone();
    if is_full && flat.rounds.iter().any(|round| round.arc.is_some()) {
        append(&mut section, &flat, &Frame::scaling([-Real::ONE, Real::ONE, Real::ONE]));
        section = trimmed(section);
    }
    let is_simple = is_full && section.rounds.iter().all(|round| round.arc.is_none());
    let upright = Upright::as_it_is(&section).filter(|_| is_simple);
    let section = if upright.is_some() { section } else { sampled(&flat) };
    let beads =
        upright.map_or_else(|| section.points.iter().copied().map(Bead::point).collect(), |upright| upright.beads);

    let slack = Slack::of(beads.iter().flat_map(Bead::numbers));
    let (mut all, (sin, cos)) =
        (Generators { points: Vec::new(), rounds: Vec::new(), ..section }, degrees.sin_cos_degrees());
    for Bead { centre: Vector([out, height, _]), ring: tube, .. } in beads {
        let ring = (!slack.is_same(out, Real::ZERO)).then(|| out.chain(out.value().max(0.0), 1.0));
        let (axis, tube) = (Vector([Real::ZERO, Real::ZERO, height]), Some(tube).filter(|&tube| !is_nothing(tube)));
        let arc = (!is_full).then(|| [0.0, degrees.value() / 360.0 * TAU]);
        match (ring, tube) {
            _ if out.value() < -slack.distance => {}
            (None, None) => all.points.push(axis),
            _ => all.rounds.push(Round { frame: Frame::translation(axis.0), ring, tube, arc }),
        }
        if ring.is_some() && !is_full {
            all.points.extend([Vec3::x().into(), Vector([cos, sin, Real::ZERO])].map(|spoke| axis + spoke * out));
        }
    }
    Ok(all)
}
