//! The points of a Boolean's true boundary that can be on its hull, with their derivatives.
//!
//! The sweep finds the cells of the boundary in plain numbers. A point of a cell is then put on the surfaces through it by one
//! step of Newton's method in [`Real`]s, which moves it by nothing and gives it the velocity that keeps it on all of them. A
//! second step gives it the acceleration too.
//!
//! Of a flat face only the corners count, of a cylinder or a cone only the rims, and of a hollow face nothing more. A rim that
//! is a whole circle is kept as one. Other curves and faces are sampled.

use std::f64::consts::TAU;

use nalgebra::{Matrix2, Vector2};
use rustc_hash::FxHashMap;
use shapegrad_primitives::shape::{Generators, Round};
use shapegrad_primitives::{Bounds, Chart, Form, Frame, Real, Surface, Vec3, Vector};
use smallvec::SmallVec;

use super::ties::Slack;
use crate::boundary::{Cell, Layout, Patch, jump};
use crate::solid::{Block, Formula, Scene, Scope, Window};
use crate::{Solid, SolidError};

/// A surface passes through a point if it is within this share of the solid's size. The sweep's corners are good to 1e-13
/// where faces cross steeply, and less at a shallow angle.
const THROUGH: f64 = 1e-10;
/// Surfaces that meet at a smaller sine do not say where on one another a point is.
const INDEPENDENT: f64 = 1e-6;
/// The most that a chord strays from a sampled curve, as a share of the solid's size. A circle gets 64 of them.
const SAG: f64 = 1e-3;
/// A curve that is halved this often has ended in a cusp.
const MOST_HALVINGS: u32 = 12;

/// A point of the boundary, in the solid's own coordinates.
#[derive(Clone, Copy)]
pub struct Anchor {
    pub point: Vector,
    /// Whether three surfaces fix it.
    pub is_corner: bool,
}

/// The boundary of a 3D solid, on which points can be anchored.
pub struct Survey<'a> {
    pub scene: &'a Scene,
    inverses: Vec<Option<Frame>>,
    known: FxHashMap<[i64; 3], Anchor>,
    /// What parts the surfaces through a corner, or opens a flat shape.
    pub collapsed: Vec<Real>,
}

/// The scene of a valid and bounded 3D solid, if it can be swept.
pub fn scene(solid: &Solid) -> Result<Scene, SolidError> {
    Some(Scene::new(solid, 3)).filter(|scene| !scene.is_too_crowded()).ok_or(SolidError::TooManyCorners)
}

/// Visits the cells of a sheet that are boundary, each with 1 if the solid is on the sheet's inside and -1 if not.
pub fn visit_cells(scene: &Scene, sheet: usize, mut visit: impl FnMut(&Layout<'_>, &Cell, f64)) {
    Patch::cover_sheet(scene, sheet, &mut |patch| {
        let layout = Layout::new(patch, None);
        let jumps = layout.cells.iter().map(|cell| (cell, jump(scene, &cell.formula)));
        jumps.filter(|(_, jump)| *jump != 0).for_each(|(cell, jump)| visit(&layout, cell, jump.into()));
    });
}

/// How much faster than the distance a surface's field changes at one of its points.
fn steepness(surface: &Surface, local: &Vec3) -> f64 {
    let (Surface::Torus { .. }, [r, z, a, b, c, d]) = (surface, surface.sizes().map(Real::value)) else { return 1.0 };
    let shrink = Matrix2::new(a, b, c, d);
    shrink.tr_mul(&(shrink * Vector2::new(local.xy().norm() - r, local.z - z))).norm()
        / shrink.determinant().abs().sqrt()
}

/// Surfaces near a point, each with its normal and how far along that it is from the point.
type Surfaces = SmallVec<[(Vec3, Real); 4]>;

/// A point after one step of Newton's method.
struct Projection {
    moved: Vector,
    /// How many independent surfaces it was put on.
    rank: usize,
    /// By how much the shallowest of them magnifies an error.
    magnification: f64,
    /// How far the others are from it.
    gaps: Vec<Real>,
}

/// Gaussian elimination, by the steepest surface that is left.
fn project(mut moved: Vector, mut surfaces: Surfaces) -> Projection {
    let (mut rank, mut magnification) = (0, 1.0);
    loop {
        let steepest = (0..surfaces.len()).max_by(|&a, &b| surfaces[a].0.norm().total_cmp(&surfaces[b].0.norm()));
        let Some(steepest) = steepest.filter(|&index| surfaces[index].0.norm() > INDEPENDENT) else { break };
        let (normal, travel) = surfaces.swap_remove(steepest);
        let step = normal / normal.norm_squared();
        (moved, rank, magnification) = (moved + Vector::from(step) * travel, rank + 1, step.norm());
        for (other, left) in &mut surfaces {
            (*left, *other) = (*left - travel * other.dot(&step), *other - normal * other.dot(&step));
        }
    }
    Projection { moved, rank, magnification, gaps: surfaces.iter().map(|surface| surface.1).collect() }
}

impl<'a> Survey<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        let inverses = vec![None; scene.frames.len()];
        Self { scene, inverses, known: FxHashMap::default(), collapsed: scene.collapsed.clone() }
    }

    pub fn reach(&self) -> f64 {
        THROUGH * self.scene.size + self.scene.least_slack()
    }

    /// The literals that make the boundary at a point of a sheet.
    fn through(&self, sheet: usize, point: &Vec3) -> SmallVec<[usize; 4]> {
        let (scene, mut formula, bounds) =
            (self.scene, Formula::default(), Bounds::around([*point]).padded(self.reach()));
        let (locus, block) = (&scene.sheets[sheet].locus, Block::of(&bounds));
        let chart = Chart::new(locus);
        let rect = block.window(&chart).intersection(&chart.domain);
        let window = Some(Window { locus, chart: &chart, sheet: None, rect: &rect });
        formula.prune(scene, Scope { bounds: &bounds, window, implicits: &|_| None });
        let passes = |&literal: &usize| {
            let literal = &scene.literals[literal];
            literal.is_face
                && literal.bounds.overlaps(&bounds)
                && scene.sheets[literal.sheet].locus.value(point).abs() <= self.reach()
        };
        formula.literals(scene).filter(passes).collect()
    }

    /// A point of the scene in the coordinates of a literal's surface.
    fn local(&mut self, literal: usize, point: Vector) -> [Real; 3] {
        let (scene, primitive) = (self.scene, self.scene.literals[literal].primitive);
        self.inverses[primitive].get_or_insert_with(|| scene.frames[primitive].inverse()).apply(point.0)
    }

    /// Anchors a point of a sheet, given in the scene's coordinates. The flag tells whether it is new.
    pub fn anchor(&mut self, sheet: usize, point: &Vec3) -> (Anchor, bool) {
        let key = (point / self.reach()).map(|x| x.round() as i64).into();
        if let Some(&known) = self.known.get(&key) {
            return (known, false);
        }
        let anchor = self.settle(sheet, point, false);
        let anchor = Anchor { point: anchor.point + self.scene.origin.into(), ..anchor };
        self.known.insert(key, anchor);
        (anchor, true)
    }

    /// A point that is only one sample of a curve or a face follows its surfaces to first order. A corner, or any point if
    /// `is_exact`, takes a second step, which makes that second order.
    fn settle(&mut self, sheet: usize, point: &Vec3, is_exact: bool) -> Anchor {
        let scene = self.scene;
        // Each surface's normal, and how far along that it is from the point; and its literal, with the length of a unit of its field.
        let (mut surfaces, mut fields) = (Surfaces::new(), SmallVec::<[(usize, f64); 4]>::new());
        for index in self.through(sheet, point) {
            let (literal, local) = (&scene.literals[index], self.local(index, (*point).into()));
            let (frame, locus) = (&scene.frames[literal.primitive], &scene.sheets[literal.sheet].locus);
            if let (Surface::Cone { normal, offset }, Form::Cone { .. }) = (literal.surface, locus.form) {
                let apex = Vector(frame.apply([Real::ZERO, Real::ZERO, offset / normal[1]]));
                if (apex.value() - point).norm() <= self.reach() {
                    return Anchor { point: apex, is_corner: true };
                }
            }
            let normal = locus.normal(point);
            let gain = frame.values().0.tr_mul(&normal).norm() / steepness(&literal.surface, &Vector(local).value());
            let gain = if literal.is_flipped { -gain } else { gain };
            surfaces.push((normal, literal.surface.field(local) * gain));
            fields.push((index, gain));
        }
        let slack = Slack::of(surfaces.iter().map(|surface| surface.1));
        let Projection { mut moved, rank, magnification, mut gaps } = project((*point).into(), surfaces.clone());
        if is_exact || rank == 3 {
            for (surface, (index, gain)) in surfaces.iter_mut().zip(fields) {
                surface.1 = scene.literals[index].surface.field(self.local(index, moved)) * gain;
            }
            let again = project(Vec3::zeros().into(), surfaces);
            (moved, gaps) = (moved + Vector(again.moved.0.map(Real::second_order_part)), again.gaps);
        } else {
            moved = Vector(moved.0.map(Real::to_first_order));
        }
        self.collapsed.extend(Slack { speed: slack.speed * magnification, ..slack }.parting(&gaps));
        Anchor { point: moved, is_corner: rank == 3 }
    }

    /// The disc of a rim that goes all round a cylinder or a cone, if it stays level. `points` are spread around it.
    fn disc(&mut self, sheet: usize, points: [Vec3; 3]) -> Option<Round> {
        let scene = self.scene;
        let literal = self.through(sheet, &points[0]).into_iter().find(|&l| scene.literals[l].sheet == sheet)?;
        let locals = points.map(|point| {
            let anchor = self.settle(sheet, &point, true);
            self.local(literal, anchor.point)
        });
        let (slack, [x, y, height]) = (Slack::of(locals.into_iter().flatten()), locals[0]);
        let frame =
            Frame::translation(Vector::from(scene.origin).0).after(&scene.frames[scene.literals[literal].primitive]);
        let disc = Round::disc(x.hypot(y), height);
        locals
            .iter()
            .all(|local| slack.keeps_pace(local[2], height))
            .then(|| Round { frame: frame.after(&disc.frame), ..disc })
    }
}

/// Points on curved cells.
struct Sampler {
    sag: f64,
    spacing: f64,
}

impl Sampler {
    /// The places from 0 to 1 at which chords follow a curve closely enough.
    fn divide(&mut self, curve: impl Fn(f64) -> Vec3) -> Vec<f64> {
        let (mut places, mut from, mut pending) = (vec![0.0], (0.0, curve(0.0)), vec![(1.0, curve(1.0), 0)]);
        while let Some((place, point, depth)) = pending.pop() {
            let (middle, chord) = (0.5 * (from.0 + place), point - from.1);
            let strays = |share: f64| {
                let offset = curve(from.0 + share * (place - from.0)) - from.1;
                (offset - chord * (offset.dot(&chord) / chord.norm_squared().max(f64::MIN_POSITIVE))).norm() > self.sag
            };
            if depth < MOST_HALVINGS && [0.25, 0.5, 0.75].into_iter().any(strays) {
                pending.extend([(place, point, depth + 1), (middle, curve(middle), depth + 1)]);
            } else {
                self.spacing = self.spacing.max(chord.norm());
                from = (place, point);
                places.push(place);
            }
        }
        places
    }

    fn along(&mut self, curve: impl Fn(f64) -> Vec3) -> Vec<Vec3> {
        self.divide(&curve).into_iter().map(curve).collect()
    }

    fn over(&mut self, cell: impl Fn([f64; 2]) -> Vec3) -> Vec<Vec3> {
        let mut rows = [0.0, 0.5, 1.0].map(|t| self.divide(|s| cell([s, t]))).concat();
        rows.sort_by(f64::total_cmp);
        rows.dedup();
        rows.into_iter().flat_map(|s| self.along(|t| cell([s, t]))).collect()
    }
}

/// The lower or upper side of a cell on a cylinder or a cone.
struct Rim {
    side: f64,
    /// Its height along the axis, if that is the same all along.
    level: Option<f64>,
    turn: f64,
    points: Vec<Vec3>,
}

/// The generators of any valid and bounded 3D solid.
pub fn generators(solid: &Solid) -> Result<Generators, SolidError> {
    let scene = scene(solid)?;
    let (mut survey, mut all) = (Survey::new(&scene), Generators::default());
    let mut sampler = Sampler { sag: SAG * scene.size, spacing: 0.0 };
    let mut samples = Vec::new();
    for (sheet, locus) in scene.sheets.iter().map(|sheet| &sheet.locus).enumerate() {
        let (mut rims, level_slack) = (Vec::new(), survey.reach() * locus.to_local.row(2).norm());
        visit_cells(&scene, sheet, |layout, cell, jump| {
            for place in [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]] {
                if let (Anchor { point, is_corner: true }, true) = survey.anchor(sheet, &layout.cell_point(cell, place))
                {
                    all.points.push(point);
                }
            }
            match locus.form {
                Form::Cylinder | Form::Cone { .. } if jump * locus.gain > 0.0 => rims.extend([0.0, 1.0].map(|side| {
                    let points = sampler.along(|s| layout.cell_point(cell, [s, side]));
                    let level = locus.local(&layout.cell_point(cell, [0.5, side])).z;
                    let is_level = points.iter().all(|point| (locus.local(point).z - level).abs() <= level_slack);
                    Rim { side, level: is_level.then_some(level), turn: cell.width(), points }
                })),
                Form::Sphere if jump < 0.0 => {}
                Form::Sphere | Form::Torus { .. } => {
                    samples.push((sheet, sampler.over(|place| layout.cell_point(cell, place))))
                }
                _ => {}
            }
        });
        rims.sort_by(|a, b| {
            a.side.total_cmp(&b.side).then(a.level.unwrap_or(f64::MAX).total_cmp(&b.level.unwrap_or(f64::MAX)))
        });
        let is_one_circle =
            |a: &Rim, b: &Rim| a.side == b.side && a.level.zip(b.level).is_some_and(|(a, b)| b - a <= level_slack);
        for arcs in rims.chunk_by(is_one_circle) {
            let points: Vec<Vec3> = arcs.iter().flat_map(|arc| &arc.points).copied().collect();
            if points.iter().all(|point| (point - points[0]).norm() <= survey.reach()) {
                continue;
            }
            let is_whole = arcs[0].level.is_some() && arcs.iter().map(|arc| arc.turn).sum::<f64>() >= TAU - THROUGH;
            match is_whole.then(|| survey.disc(sheet, [0, 1, 2].map(|i| points[i * points.len() / 3]))).flatten() {
                Some(disc) => all.rounds.push(disc),
                None => samples.push((sheet, points)),
            }
        }
    }
    for (sheet, points) in &samples {
        let anchors = points.iter().map(|point| survey.anchor(*sheet, point).0);
        all.points.extend(anchors.filter(|anchor| !anchor.is_corner).map(|anchor| anchor.point));
        // A chord along the rows and one across them, and a third for what three probes of each may miss.
        (all.deviation, all.spacing) = (3.0 * sampler.sag, sampler.spacing);
    }
    Ok(Generators { collapsed: survey.collapsed, budding: scene.budding.clone(), ..all })
}
