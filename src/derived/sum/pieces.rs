//! Taking a solid apart into convex pieces.
//!
//! A union falls into its operands, the *terms*. Most of those are convex by their making. Any other is given flat facets, and
//! the cells that the sweep lays out on its faces are its pieces.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;
use shapegrad_primitives::shape::{Generators, Region};
use shapegrad_primitives::{Real, Surface, Vec3, Vector};

use crate::derived::convex::extremes::{Anchor, Survey, scene, visit_cells};
use crate::derived::convex::gather::{generators, swept_part};
use crate::derived::convex::polytope::Polytope;
use crate::derived::convex::ties::Slack;
use crate::derived::plane::Contours;
use crate::solid::{Boolean, MAX_PIECES, Operation};
use crate::{Solid, SolidError};

/// A solid that lacks no more than this share of its hull's volume is convex. Both are good to twelve digits.
const FULL: f64 = 1e-11;
/// An outline that turns by a smaller sine runs straight on.
const STRAIGHT: f64 = 1e-9;

/// The sides to a turn of a round solid that is not convex. Each becomes a piece, and pieces are slow to measure.
const SIDES: usize = 32;

/// A solid that is no union.
pub struct Term {
    pub solid: Solid,
    /// Its generators, if it is convex by its making.
    pub convex: Option<Generators>,
    pieces: OnceCell<Result<Pieces, SolidError>>,
}

#[derive(Default)]
pub struct Pieces {
    pub convex: Vec<Generators>,
    /// The solid itself, if the pieces cover only its boundary.
    pub filling: Option<Solid>,
    /// A point of each connected part.
    pub anchors: Vec<Vector>,
    /// How far the facets that it was given are from the true boundary.
    pub deviation: f64,
}

/// The operands of a valid 3D solid that may be a union.
pub fn terms(solid: &Solid) -> Result<Vec<Term>, SolidError> {
    if !solid.bounds().is_finite(3) {
        return Err(SolidError::Unbounded);
    }
    let mut solids = Vec::new();
    split(solid, &mut solids)?;
    let term = |solid: Solid| {
        let convex = is_convex(&solid)?.then(|| generators(&solid)).transpose()?;
        Ok(Term { solid, convex, pieces: OnceCell::new() })
    };
    solids.into_iter().map(term).collect()
}

fn split(solid: &Solid, solids: &mut Vec<Solid>) -> Result<(), SolidError> {
    match solid.operation() {
        _ if solid.bounds().is_empty() => {}
        _ if solid.recall::<Generators>().is_some() => solids.push(solid.clone()),
        Operation::Boolean(Boolean::Union, operands) => {
            operands.iter().try_for_each(|operand| split(operand, solids))?
        }
        Operation::Transform(map, inner) => {
            let first = solids.len();
            split(inner, solids)?;
            solids[first..].iter_mut().for_each(|term| *term = std::mem::take(term).transform(map.linear, map.shift));
        }
        _ => solids.push(solid.clone()),
    }
    if solids.len() > MAX_PIECES { Err(SolidError::TooManyPieces) } else { Ok(()) }
}

/// Whether a solid is known to be convex, and to stay so, without a sweep.
fn is_convex(solid: &Solid) -> Result<bool, SolidError> {
    Ok(match solid.operation() {
        _ if solid.recall::<Generators>().is_some() => true,
        Operation::Transform(_, inner) | Operation::Extrude { profile: inner, .. } => is_convex(inner)?,
        Operation::Primitive(primitive) => match primitive.region() {
            Region::Implicit(_) => false,
            Region::Collapsed(_) => true,
            Region::Within(faces) => faces.iter().all(|face| !matches!(face.surface, Surface::Torus { .. })),
            Region::Enclosed(_) => turns_left(&Contours::of(solid)?),
            Region::Bounded(mesh) => {
                let origin = mesh.corners(0)[0];
                let cones =
                    (0..mesh.triangles.len() as u32).map(|t| mesh.area(t).dot(&(mesh.corners(t)[0] - origin)) / 6.0);
                fills(&generators(solid)?.points, cones.sum())
            }
        },
        Operation::Revolve { profile, degrees } if degrees.value() >= 360.0 => {
            let half = swept_part(profile);
            turns_left(&Contours::of(&(half.clone() | half.mirror([1.0, 0.0])))?)
        }
        Operation::Boolean(Boolean::Intersection, operands) if solid.dimension() == Some(3) => {
            operands.iter().map(is_convex).try_fold(true, |all, each| Ok(all && each?))?
        }
        _ => solid.dimension() == Some(2) && turns_left(&Contours::of(solid)?),
    })
}

/// Whether an outline is one loop that never turns right, nor starts to.
fn turns_left(contours: &Contours) -> bool {
    let [pieces] = &contours.loops[..] else { return contours.loops.is_empty() };
    let slack = Slack::of(pieces.iter().flat_map(|piece| piece.from));
    pieces.iter().zip(pieces.iter().cycle().skip(1)).all(|(piece, next)| {
        let ([a, b], [c, d]) = (piece.normal(piece.to), next.normal(next.from));
        let length = (piece.to[0] - piece.from[0]).value().hypot((piece.to[1] - piece.from[1]).value());
        let (sine, step) = (a * d - b * c, a * (next.from[0] - piece.to[0]) + b * (next.from[1] - piece.to[1]));
        let stays_straight = || {
            (a * c + b * d).value() > 0.0 && [sine * length, step].iter().all(|&gap| slack.keeps_pace(gap, Real::ZERO))
        };
        piece.sweep() >= 0.0 && (sine.value() > STRAIGHT || (sine.value() >= -STRAIGHT && stays_straight()))
    })
}

/// Whether a solid with these corners and this volume is their hull, and stays so.
fn fills(corners: &[Vector], volume: f64) -> bool {
    let is_full =
        |hull: Polytope| hull.facets.iter().all(|facet| !facet.is_tied) && volume >= (1.0 - FULL) * hull.volume();
    Polytope::of(corners).is_ok_and(is_full)
}

fn mean(points: &[Vector]) -> Vector {
    points.iter().fold(Vector::default(), |sum, &point| sum + point) * (1.0 / points.len() as f64)
}

impl Term {
    pub fn pieces(&self) -> Result<&Pieces, SolidError> {
        let find =
            || self.convex.clone().map_or_else(|| Pieces::of_boundary(&self.solid), |all| Ok(Pieces::whole(all)));
        self.pieces.get_or_init(find).as_ref().map_err(Clone::clone)
    }
}

impl Pieces {
    fn whole(all: Generators) -> Self {
        let centres = all.rounds.iter().filter(|round| round.arc.is_none()).map(|round| Vector(round.frame.shift));
        let inner: Vec<Vector> = all.points.iter().copied().chain(centres).collect();
        Self {
            anchors: Vec::from_iter((!inner.is_empty()).then(|| mean(&inner))),
            convex: vec![all],
            ..Self::default()
        }
    }

    fn of_boundary(solid: &Solid) -> Result<Self, SolidError> {
        let (faceted, deviation) = solid.faceted(SIDES)?;
        let scene = scene(&faceted)?;
        let (mut survey, mut polygons, mut volume) = (Survey::new(&scene), Vec::new(), 0.0);
        for sheet in 0..scene.sheets.len() {
            let (mut cells, locus) = (Vec::new(), &scene.sheets[sheet].locus);
            visit_cells(&scene, sheet, |layout, cell, jump| {
                let places @ [a, b, c, d] =
                    [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|at| layout.cell_point(cell, at));
                volume += jump * (c - a).cross(&(d - b)).norm() * locus.normal(&a).dot(&a) / 6.0;
                cells.push(places.map(|place| survey.anchor(sheet, &place).0));
            });
            add_polygons(&cells, &locus.to_world.column(0).into(), survey.reach(), &mut polygons);
        }
        let doubts =
            Generators { collapsed: survey.collapsed, budding: scene.budding.clone(), ..Generators::default() };
        let corners: Vec<Vector> = polygons.concat();
        if let Some(hull) = fills(&corners, volume).then(|| Polytope::of(&corners).ok()).flatten() {
            return Ok(Self { deviation, ..Self::whole(Generators { points: hull.points, ..doubts }) });
        }
        let anchors = one_of_each_part(&polygons);
        let filling = (!polygons.is_empty()).then_some(faceted);
        let convex = polygons.into_iter().map(|points| Generators { points, ..doubts.clone() }).collect();
        Ok(Self { convex, filling, anchors, deviation })
    }
}

/// Adds the cells of one face as convex polygons. A cell's two walls are at right angles to `across`. A corner of the face may
/// lie on a wall and move off it, and the cell is then cut into triangles that follow.
fn add_polygons(cells: &[[Anchor; 4]], across: &Vec3, reach: f64, polygons: &mut Vec<Vec<Vector>>) {
    let corners = cells.as_flattened().iter().filter(|anchor| anchor.is_corner);
    let mut corners: Vec<(f64, Vector)> =
        corners.map(|anchor| (anchor.point.value().dot(across), anchor.point)).collect();
    corners.sort_by(|a, b| a.0.total_cmp(&b.0));
    let slack = Slack::of(corners.iter().flat_map(|(_, corner)| corner.0));
    let leaving = |from: Vector, to: Vector| {
        let (place, run) = (from.value().dot(across), to.value() - from.value());
        let first = corners.partition_point(|corner| corner.0 < place - reach);
        let level = corners[first..].iter().take_while(|corner| corner.0 <= place + reach);
        let along = level.map(|&(_, corner)| ((corner.value() - from.value()).dot(&run) / run.norm(), corner));
        let mut between: Vec<_> = along.filter(|&(along, _)| along > reach && along < run.norm() - reach).collect();
        between.sort_by(|a, b| a.0.total_cmp(&b.0));
        between.dedup_by(|a, b| a.0 - b.0 <= reach);
        let stays = |&(along, corner): &(f64, Vector)| {
            slack.keeps_pace((corner - from - (to - from) * (along / run.norm())).dot((*across).into()), Real::ZERO)
        };
        if between.iter().all(stays) { Vec::new() } else { between.into_iter().map(|(_, corner)| corner).collect() }
    };
    for cell in cells {
        let [a, b, c, d] = cell.map(|anchor| anchor.point);
        let mut rim = [vec![a, b], leaving(b, c), vec![c, d], leaving(d, a)].concat();
        if rim.len() == 4 {
            polygons.push(rim);
            continue;
        }
        let centre = mean(&rim);
        rim.push(a);
        let sides = rim.windows(2).filter(|side| (side[1].value() - side[0].value()).norm() > reach);
        polygons.extend(sides.map(|side| vec![centre, side[0], side[1]]));
    }
}

/// The middle of one polygon from each group of those that are joined by their corners.
fn one_of_each_part(polygons: &[Vec<Vector>]) -> Vec<Vector> {
    let key = |corner: &Vector| corner.0.map(|x| x.value().to_bits());
    let mut around = FxHashMap::<[u64; 3], Vec<usize>>::default();
    for (index, polygon) in polygons.iter().enumerate() {
        polygon.iter().for_each(|corner| around.entry(key(corner)).or_default().push(index));
    }
    let (mut anchors, mut is_seen) = (Vec::new(), vec![false; polygons.len()]);
    for seed in 0..polygons.len() {
        anchors.extend((!is_seen[seed]).then(|| mean(&polygons[seed])));
        let mut pending = vec![seed];
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut is_seen[index], true) {
                pending.extend(polygons[index].iter().filter_map(|corner| around.remove(&key(corner))).flatten());
            }
        }
    }
    anchors
}
