//! Convex hulls.
//!
//! The hull of a solid is that of its *generators*: points, discs and balls whose numbers carry derivatives ([`gather`]).
//! The first of these forms that fits them gives the solid. All but the last are exact.
//!
//! | Generators | Hull |
//! |---|---|
//! | Points, circles and arcs of the plane | A polygon and discs ([`flat`]) |
//! | The same at two heights | That, extruded |
//! | Points | A [`polytope`] |
//! | Level discs and points, or balls and points | A polytope, cones and balls ([`bitangents`]) |
//! | Discs, balls and tori on one axis | A hull in the plane, revolved |
//! | A prism plus a ball | Two prisms, with rods, rings and balls along their rims |
//! | Any others | The polytope of points on them ([`sampling`]) |

mod bitangents;
pub(super) mod extremes;
pub(super) mod flat;
pub(super) mod gather;
mod kinks;
pub(super) mod polytope;
mod quickhull;
pub(super) mod sampling;
mod support;
pub(super) mod ties;
pub(super) mod upright;

use shapegrad_primitives::shape::{Generators, Round};
use shapegrad_primitives::{Bounds, Frame, Real, Vec3, Vector};

use self::flat::Outline;
use self::polytope::Polytope;
use self::ties::Doubts;
use self::upright::{Bead, Prism, Upright, is_nothing};
use crate::{Solid, SolidError, cylinder, sphere, torus};

/// The most discs and balls that are worth trying an exact form for.
pub(super) const MOST_ROUNDS: usize = 750;

impl Solid {
    /// The least convex solid that holds it, in the plane or in space.
    ///
    /// It is exact for anything flat-faced, for circles, for parallel cylinders and cones, for balls, and for solids of
    /// revolution about one axis. Any other hull has flat facets, and results then say that they are approximate.
    ///
    /// ```
    /// use shapegrad::{Design, Measure, sphere};
    ///
    /// let capsule = Design::new([("length", 5.0)], |[length]| {
    ///     (sphere(1.0) | sphere(1.0).translate((length, 0.0, 0.0))).hull()
    /// });
    /// let by_length = capsule.measure(Measure::Volume)?.derivative("length").smooth().unwrap();
    /// assert!((by_length - std::f64::consts::PI).abs() < 1e-9);
    /// # Ok::<(), shapegrad::MeasureError>(())
    /// ```
    #[must_use]
    pub fn hull(self) -> Self {
        self.hull_and_work().0
    }

    /// The hull, and the number of points that went into it.
    pub(crate) fn hull_and_work(mut self) -> (Self, usize) {
        self = self.as_operand();
        let Some(dimension) = self.dimension() else { return (self, 0) };
        let mut work = 0;
        let hull = with_deep_stack(|| match gather::generators(&self) {
            Ok(generators) if is_void(&generators) => doubts(&generators).within(*self.bounds(), dimension),
            Ok(generators) => wrap(generators, dimension, "a hull of curved shapes", &mut work),
            Err(error) => Self::invalid(error),
        });
        (self.approximations().into_iter().fold(hull, |hull, (what, by)| hull.approximating(what, by)), work)
    }

    /// A solid with no points of its own, which counts in a hull or a sum as these points do.
    pub(crate) fn cloud(points: impl IntoIterator<Item = [Real; 3]>) -> Self {
        ghost(points.into_iter().map(Vector).collect())
    }

    /// What a map that flattens a 3D solid leaves of it for a hull or a sum.
    pub(crate) fn squashed(&self, frame: &Frame) -> Self {
        let solid = self.as_operand();
        let squashed = gather::generators(&solid).map_or_else(Self::invalid, |all| ghost(gather::mapped(&all, frame)));
        solid.approximations().into_iter().fold(squashed, |solid, (what, by)| solid.approximating(what, by))
    }
}

/// Runs work that walks a tree as deep as any may be, on however small a stack the caller has left.
pub(super) fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    /// A few kilobytes for each of a thousand levels.
    const NEEDED: usize = 6 << 20;
    stacker::maybe_grow(NEEDED, NEEDED, work)
}

pub(super) fn is_void(generators: &Generators) -> bool {
    generators.points.is_empty() && generators.rounds.is_empty()
}

pub(super) fn doubts(generators: &Generators) -> Doubts {
    Doubts { of_volume: generators.collapsed.clone(), of_surface: generators.budding.clone() }
}

/// The hull of points as a mesh, with the numbers whose change that does not follow.
pub(super) fn mesh(points: &[Vector]) -> Option<(Solid, Vec<Real>)> {
    Polytope::of(points).ok().map(|polytope| (polytope.mesh(), kinks::undoing(&polytope, |_| true)))
}

fn ghost(generators: Generators) -> Solid {
    let reach = |round: &Round| {
        let (radius, (linear, shift)) =
            (round.ring.unwrap_or_default() + round.tube.unwrap_or_default(), round.frame.values());
        Bounds::around([Vec3::zeros()]).padded(radius.value()).mapped(&linear, &shift)
    };
    let bounds = Bounds::around(generators.points.iter().map(|point| point.value()));
    let bounds = generators.rounds.iter().fold(bounds, |all, round| all.union(&reach(round)));
    Doubts { of_volume: vec![Real::ZERO], ..Doubts::default() }.within(bounds, 3).remembering(generators)
}

/// The hull of generators, which it remembers. If it is approximate, it stands for `what`. Adds the points handled to `work`.
pub(super) fn wrap(mut generators: Generators, dimension: usize, what: &str, work: &mut usize) -> Solid {
    let (mut deviation, mut has_shrunk) = (generators.deviation, None);
    *work += generators.points.len() + generators.rounds.len();
    let solid = exact(&generators, dimension, &mut has_shrunk).unwrap_or_else(|| {
        let samples = sampling::sampled(&generators);
        (deviation, *work) = (samples.deviation, *work + samples.points.len());
        exact(&samples, dimension, &mut None).unwrap_or_else(|| Solid::invalid(SolidError::NotFinite("hull")))
    });
    generators.points = has_shrunk.unwrap_or(generators.points);
    finish(solid, generators, what, deviation)
}

/// Gives a hull the doubts of its generators, their memory, and its mark.
pub(super) fn finish(solid: Solid, generators: Generators, what: &str, deviation: f64) -> Solid {
    if solid.error().is_some() {
        return solid;
    }
    let solid = doubts(&generators).upon(solid);
    // The mark answers for the deviation from here on.
    let solid = solid.remembering(Generators { deviation: 0.0, ..generators });
    if deviation > 0.0 { solid.approximating(what, deviation) } else { solid }
}

/// The hull in one of its exact forms. If it turns out that fewer points would do, they are left in `fewer`.
fn exact(generators: &Generators, dimension: usize, fewer: &mut Option<Vec<Vector>>) -> Option<Solid> {
    if generators.rounds.is_empty() && dimension == 3 {
        let prism = prism_axes(&generators.points).and_then(|axes| match axes {
            Some(axes) => Upright::along(generators, axes),
            None => Upright::as_it_is(generators),
        });
        if let Some(solid) = prism.and_then(|upright| Some(upright.place(extruded(&upright.prism()?, Real::ZERO)))) {
            return Some(solid);
        }
        return Some(Polytope::of(&generators.points).map_or_else(std::convert::identity, |polytope| {
            *fewer = Some(polytope.points.clone());
            polytope.solid(generators.spacing, |_, _| true)
        }));
    }
    let upright = Upright::new(generators)?;
    let solid =
        if dimension == 2 { Outline::new(&upright.beads).solid() } else { round(&upright, generators.spacing)? };
    Some(upright.place(solid))
}

/// If points come in pairs with one offset, as extrusions give them: axes of which the third is along it, unless z is.
fn prism_axes(points: &[Vector]) -> Option<Option<[Vector; 3]>> {
    /// Any looser test would do, since it only saves a closer look.
    const PARALLEL: f64 = 1e-9;
    let (pairs @ [[from, to], ..], []) = points.as_chunks::<2>() else { return None };
    let axis = (to.value() - from.value()).try_normalize(0.0)?;
    let is_parallel =
        |[a, b]: &[Vector; 2]| (b.value() - a.value()).cross(&axis).norm() <= PARALLEL * (b.value() - a.value()).norm();
    pairs.iter().all(is_parallel).then(|| {
        (axis.xy().norm() > 0.0).then(|| {
            let axis = (*to - *from).unit();
            let [first, second] = axis.normals();
            [first, second, axis]
        })
    })
}

/// The hull of a prism's rings, made longer at each end.
fn extruded(Prism { beads, heights: [low, high] }: &Prism, extra: Real) -> Solid {
    Outline::new(beads).solid().extrude(*high - *low + extra * 2.0).translate((0.0, 0.0, *low - extra))
}

/// The exact hull of beads in space, not all of which are points.
fn round(upright: &Upright, spacing: f64) -> Option<Solid> {
    let Upright { beads, slack, .. } = upright;
    let (has_rings, has_tubes) = (beads.iter().any(|b| !is_nothing(b.ring)), beads.iter().any(|b| !is_nothing(b.tube)));
    if !has_tubes && let Some(prism) = upright.prism() {
        return Some(extruded(&prism, Real::ZERO));
    }
    let first = beads.first().filter(|_| beads.iter().all(|bead| bead.arc.is_none()))?;
    if !(has_rings && has_tubes) {
        return bitangents::hull(beads, *slack, spacing);
    }
    if beads.iter().all(|bead| (0..2).all(|i| slack.is_same(bead.centre.0[i], first.centre.0[i]))) {
        let sides = |bead: &Bead| {
            [bead.ring, -bead.ring]
                .map(|x| Bead { ring: bead.tube, ..Bead::point(Vector([x, bead.centre.0[2], Real::ZERO])) })
        };
        let section = Outline::new(&beads.iter().flat_map(sides).collect::<Vec<_>>()).solid();
        return Some(section.revolve().translate([first.centre.0[0], first.centre.0[1]]));
    }
    let prism = upright.prism().filter(|_| beads.iter().all(|bead| slack.is_same(bead.tube, first.tube)))?;
    rounded(&prism, first.tube, slack.is_same(prism.heights[0], prism.heights[1]))
}

/// The sum of a prism and a ball, unless its outline has a tie.
fn rounded(prism: &Prism, radius: Real, is_flat: bool) -> Option<Solid> {
    let outline = Some(Outline::new(&prism.beads)).filter(|outline| !outline.has_riders())?;
    let mut rim = Vec::new();
    for bead in outline.beads() {
        let corner = if is_nothing(bead.ring) { sphere(radius) } else { torus(bead.ring, radius) };
        rim.push(corner.translate([bead.centre.0[0], bead.centre.0[1]]));
    }
    for [from, to] in outline.sides() {
        let (along, up) = ((to - from).unit(), Vector::from(Vec3::z()));
        let frame = Frame::from_axes([up.cross(along), up, along], from);
        rim.push(cylinder(radius, (to - from).norm()).transform(frame.linear, frame.shift));
    }
    let (rim, [low, high]) = (Solid::union(rim), prism.heights);
    let solid = extruded(prism, radius) | rim.clone().translate((0.0, 0.0, low));
    if is_flat {
        return Some(solid);
    }
    let beads = prism.beads.iter().map(|bead| Bead { ring: bead.ring + radius, ..*bead }).collect();
    Some(solid | rim.translate((0.0, 0.0, high)) | extruded(&Prism { beads, ..*prism }, Real::ZERO))
}
