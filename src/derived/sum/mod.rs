//! Minkowski sums.
//!
//! The sum of two convex solids is the hull of the sums of their generators, and a sum distributes over unions. A solid that
//! is not convex is first taken apart into convex [`pieces`] of its boundary. Its sum with a connected solid is then the sum
//! of those pieces, together with one shifted copy of itself for the inside.
//!
//! Prisms along one axis are summed in the plane instead, which keeps a concave outline exact and in one piece.

mod pieces;

use shapegrad_primitives::shape::{Generators, Round};
use shapegrad_primitives::{Frame, Real, Vec3, Vector};

use self::pieces::{Term, terms};
use super::convex::flat::Outline;
use super::convex::gather::{generators, mapped};
use super::convex::polytope::Polytope;
use super::convex::sampling::sampled;
use super::convex::ties::Slack;
use super::convex::upright::{Bead, Upright, is_nothing};
use super::convex::{MOST_ROUNDS, doubts, finish, is_void, with_deep_stack, wrap};
use super::plane::planar_sum;
use crate::solid::{MAX_CORNERS, MAX_PIECES, Operation};
use crate::{Solid, SolidError};

const WHAT: &str = "a Minkowski sum of curved shapes";
/// Up to this many points, a sum is worth a look for being a prism.
const FEW_POINTS: usize = 4096;

impl Solid {
    /// The Minkowski sum: every point of this solid plus every point of the other.
    ///
    /// It is exact in the plane and for anything flat-faced. So it is with a ball, a cylinder or a cone wherever the
    /// [`hull`](Self::hull) of such shapes is exact. Otherwise round shapes get flat facets, and results say so. An
    /// operand that is empty or has no size, such as a ball of radius 0, is left out.
    ///
    /// ```
    /// use shapegrad::{Design, Measure, cuboid, sphere};
    ///
    /// let soap = Design::new([("r", 4.0)], |[r]| cuboid([30.0, 20.0, 8.0]).minkowski(sphere(r)));
    ///
    /// // Growing the ball adds a layer all over.
    /// let by_radius = soap.measure(Measure::Volume)?.derivative("r").smooth().unwrap();
    /// assert!((by_radius - soap.measure(Measure::Area)?.value).abs() < 1e-6);
    /// # Ok::<(), shapegrad::MeasureError>(())
    /// ```
    #[must_use]
    pub fn minkowski(self, other: Self) -> Self {
        sum(&self, &other, &mut 0).unwrap_or_else(Self::invalid)
    }
}

/// The sum, or one operand if the other is empty. Adds the points that it handles to `work`.
pub(crate) fn sum(first: &Solid, second: &Solid, work: &mut usize) -> Result<Solid, SolidError> {
    let (first, second) = (&first.as_operand(), &second.as_operand());
    if let Some(error) = first.error().or(second.error()) {
        return Err(error.clone());
    }
    with_deep_stack(|| {
        let sum = match (first.dimension(), second.dimension()) {
            (Some(2), Some(2)) => planar_sum(first, second),
            (Some(3), Some(3)) => in_space(first, second, work)?,
            (Some(_), Some(_)) => return Err(SolidError::MixedDimensions),
            _ => Solid::empty(),
        };
        if sum.error().is_some() || !sum.bounds().is_empty() {
            return Ok(sum);
        }
        let own = generators(first)?;
        Ok(if is_void(&own) {
            doubts(&own).upon(second.clone())
        } else {
            doubts(&generators(second)?).upon(first.clone())
        })
    })
}

fn in_space(first: &Solid, second: &Solid, work: &mut usize) -> Result<Solid, SolidError> {
    let (firsts, seconds) = (terms(first)?, terms(second)?);
    let (mut parts, mut allowance) = (Vec::new(), MAX_PIECES);
    for (a, b) in firsts.iter().flat_map(|a| seconds.iter().map(move |b| (a, b))) {
        if let Some(prism) = of_prisms(a, b).or_else(|| of_prisms(b, a)) {
            allowance = allowance.checked_sub(1).ok_or(SolidError::TooManyPieces)?;
            parts.push(prism);
            continue;
        }
        let (a, b) = (a.pieces()?, b.pieces()?);
        allowance = allowance.checked_sub(a.convex.len() * b.convex.len()).ok_or(SolidError::TooManyPieces)?;
        let mut union = Vec::new();
        for (p, q) in a.convex.iter().flat_map(|p| b.convex.iter().map(move |q| (p, q))) {
            *work += (p.points.len() + p.rounds.len()) * (q.points.len() + q.rounds.len());
            if *work > 4 * MAX_CORNERS {
                return Err(SolidError::TooManyCorners);
            }
            union.push(of_convex(p, q, work)?);
        }
        for (hollow, other) in [(a, b), (b, a)] {
            union.extend(
                hollow.filling.iter().flat_map(|solid| other.anchors.iter().map(|at| solid.clone().translate(at.0))),
            );
        }
        parts.push(match a.deviation + b.deviation {
            0.0 => Solid::union(union),
            deviation => Solid::union(union).approximating(WHAT, deviation),
        });
    }
    let voids = firsts.iter().chain(&seconds).filter_map(|term| term.convex.as_ref()).filter(|own| is_void(own));
    let whole = voids.fold(Solid::union(parts), |whole, own| doubts(own).upon(whole));
    let marks = [first, second].into_iter().flat_map(Solid::approximations);
    Ok(marks.fold(whole, |solid, (what, deviation)| solid.approximating(what, deviation)))
}

/// The profile and the height of an extrusion, and the map that places it.
fn extrusion(solid: &Solid) -> Option<(&Solid, Real, Frame)> {
    match solid.operation() {
        Operation::Extrude { profile, height } => Some((profile, *height, Frame::identity())),
        Operation::Transform(map, inner) => {
            extrusion(inner).map(|(profile, height, frame)| (profile, height, map.after(&frame)))
        }
        _ => None,
    }
}

/// The sum of a concave extrusion and a prism along the same axis, if that is what they are.
fn of_prisms(concave: &Term, other: &Term) -> Option<Solid> {
    let (profile, height, frame) = extrusion(&concave.solid).filter(|_| concave.convex.is_none())?;
    let back = Frame { shift: [Real::ZERO; 3], ..frame }.inverse();
    let (section, [low, high]) = match &other.convex {
        Some(generators) => {
            let plain = generators.deviation == 0.0 && generators.collapsed.is_empty() && generators.budding.is_empty();
            let upright = Upright::as_it_is(&mapped(generators, &back)).filter(|_| plain)?;
            let prism = upright.prism().filter(|_| upright.beads.iter().all(|bead| is_nothing(bead.tube)))?;
            (Some(Outline::new(&prism.beads).solid()).filter(|section| section.dimension().is_some())?, prism.heights)
        }
        None => {
            let (section, length, own) = extrusion(&other.solid)?;
            let (own, zero) = (back.after(&own), Real::ZERO);
            let slack = Slack::of(own.linear.into_iter().flatten());
            let is_upright =
                [(0, 2), (1, 2), (2, 0), (2, 1)].iter().all(|&(i, j)| slack.is_same(own.linear[i][j], zero));
            let mut heights = [zero, length].map(|z| own.apply([zero, zero, z])[2]);
            heights.sort_by(|a, b| a.value().total_cmp(&b.value()));
            is_upright.then(|| (section.clone().transform(own.linear, own.shift), heights))?
        }
    };
    let sum = planar_sum(profile, &section).extrude(height + high - low).translate((0.0, 0.0, low));
    Some(sum.transform(frame.linear, frame.shift))
}

/// The sum of two discs or balls, if it is one too.
fn of_rounds(a: &Round, b: &Round) -> Option<Round> {
    let upright = Upright::new(&[*a, *b].into_iter().collect()).filter(|_| a.arc.is_none() && b.arc.is_none())?;
    let [a, b] = upright.beads[..] else { return None };
    let sum = Bead { centre: a.centre + b.centre, ring: a.ring + b.ring, tube: a.tube + b.tube, arc: None }.round();
    Some(Round { frame: upright.frame.map_or(sum.frame, |frame| frame.after(&sum.frame)), ..sum })
}

fn of_convex(a: &Generators, b: &Generators, work: &mut usize) -> Result<Solid, SolidError> {
    let pairs = (a.points.len() + a.rounds.len()) * (b.points.len() + b.rounds.len());
    if pairs > MAX_CORNERS {
        return Err(SolidError::TooManyCorners);
    }
    let both = a.rounds.iter().flat_map(|p| b.rounds.iter().map(move |q| of_rounds(p, q)));
    let Some(mut rounds) = both.collect::<Option<Vec<Round>>>() else {
        // Discs cost far fewer points than balls do.
        let has_balls = a.rounds.iter().any(|round| round.tube.is_some());
        return if has_balls { of_convex(a, &sampled(b), work) } else { of_convex(&sampled(a), b, work) };
    };
    let mut all = Generators {
        deviation: a.deviation + b.deviation,
        spacing: a.spacing.max(b.spacing),
        collapsed: [&a.collapsed[..], &b.collapsed].concat(),
        budding: [&a.budding[..], &b.budding].concat(),
        ..Generators::default()
    };
    let is_flat_faced = a.rounds.is_empty() && b.rounds.is_empty();
    if is_flat_faced && pairs > FEW_POINTS {
        return Ok(of_polytopes(&a.points, &b.points, all));
    }
    for (own, points) in [(&a.rounds, &b.points), (&b.rounds, &a.points)] {
        let shifted = |round: &Round, by: Vector| Round {
            frame: Frame { shift: (Vector(round.frame.shift) + by).0, ..round.frame },
            ..*round
        };
        rounds.extend(points.iter().flat_map(|&point| own.iter().map(move |round| shifted(round, point))));
    }
    // Each disc or ball is going to be sampled, and it is far cheaper to do that once and before the sum.
    if rounds.len() > MOST_ROUNDS {
        return of_convex(&sampled(a), &sampled(b), work);
    }
    all.points = a.points.iter().flat_map(|&p| b.points.iter().map(move |&q| p + q)).collect();
    Ok(wrap(Generators { rounds, ..all }, 3, WHAT, work))
}

/// Few sums of corners are on the hull, and only those get derivatives.
fn of_polytopes(a: &[Vector], b: &[Vector], all: Generators) -> Solid {
    let places: Vec<Vec3> = a.iter().flat_map(|p| b.iter().map(|q| p.value() + q.value())).collect();
    let (spacing, deviation) = (all.spacing, all.deviation);
    match Polytope::new(&places, &|index| a[index / b.len()] + b[index % b.len()]) {
        Ok(polytope) => {
            let all = Generators { points: polytope.points.clone(), ..all };
            finish(polytope.solid(spacing, |_, _| true), all, WHAT, deviation)
        }
        Err(flat) => flat,
    }
}
