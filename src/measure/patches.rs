//! The boundary as polynomial patches with their velocities, which is all that a field solve knows of a solid.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use shapegrad_fields::{Face, Move, Owner, Patching, Rim};
use shapegrad_primitives::{Form, Vec3};

use super::faces::{Response, SLIVER};
use super::free::Stir;
use super::integrals::Integrator;
use super::pass::for_each_piece;
use super::{MeasureError, Options};
use crate::boundary::free::{self, Cover, Piece, Plot, Region, Wedge, rate_of};
use crate::boundary::{Cell, Edge, Ending, Layout, OFF_CENTRE, Step, jump};
use crate::design::Part;
use crate::solid::{Motions, Scene, Side};

/// The most patches of one cell or edge. Only one with a singular corner gets near it.
const MOST_PATCHES: usize = 512;
/// An edge that is shorter than this share of the solid's size is left out.
const SHORTEST: f64 = 1e-6;
/// A face that is slower than this share of its parameter's greatest speed only slides along itself.
const SLIDING: f64 = 1e-11;
/// A rim's face is looked at this share of the solid's size away from it.
const INSET: f64 = 1e-5;
/// An edge is concave if the next face rises from it with this slope, of 6°.
const CONCAVE: f64 = 0.1;

/// A point of a face, from which its owner is told.
pub(crate) struct Sighting<'a> {
    pub point: Vec3,
    pub normal: Vec3,
    pub is_flat: bool,
    pub tags: &'a [&'a Arc<str>],
}

/// Why a field has no derivative on one side of a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Hindrance {
    /// Flush faces part, and leave a crack or a film.
    Parting,
    /// A face with a tag goes on smoothly into one without, and the line between them moves.
    Seam,
}

/// For a parameter and a side: what hinders its derivative, and at which primitive.
pub(crate) type Hindrances = BTreeMap<[usize; 2], (Hindrance, String)>;

#[derive(Default)]
pub(crate) struct Patchwork {
    pub faces: Vec<Face>,
    pub rims: Vec<Rim>,
    pub hindrances: Hindrances,
    /// The area, or in 2D the length, that could not be resolved.
    pub lost: f64,
}

struct Tailor<'a> {
    scene: &'a Scene,
    motions: &'a Motions,
    patching: Patching,
    owner: &'a (dyn Fn(Sighting<'_>) -> Owner + Sync),
}

impl Part {
    pub(crate) fn patchwork(
        &self,
        options: &Options,
        owner: &(dyn Fn(Sighting<'_>) -> Owner + Sync),
    ) -> Result<Patchwork, MeasureError> {
        let Integrator { motions, names, .. } = &Integrator::new(self.swept(), options)?;
        let scene = &self.swept().scene;
        let tailor = Tailor { scene, motions, patching: Patching::new(scene.dimension), owner };
        let tasks = for_each_piece(Cover::new(scene, Some(motions)), Patchwork::default, |work, piece| match piece {
            Piece::Swept(patch) => {
                let layout = Layout::new(patch, Some(motions));
                layout.cells.iter().for_each(|cell| tailor.add_cell(work, &layout, cell));
                layout.edges.iter().for_each(|edge| tailor.add_edge(work, &layout, edge));
            }
            Piece::Plotted(plot) => {
                plot.regions.iter().for_each(|region| tailor.add_region(work, plot, region));
                plot.edges().iter().for_each(|edge| tailor.add_plotted_edge(work, plot, edge));
            }
            Piece::Lost(lost) => work.lost += lost.sides[..scene.dimension - 1].iter().product::<f64>(),
        });
        let mut whole = Patchwork::default();
        for Patchwork { faces, rims, hindrances, lost } in tasks {
            whole.faces.extend(faces);
            whole.rims.extend(rims);
            whole.hindrances.extend(hindrances);
            whole.lost += lost;
        }
        for parameter in (0..names.len()).filter(|&parameter| motions.revives(parameter, true)) {
            let cause = (Hindrance::Parting, "a shape of no size".to_owned());
            whole.hindrances.extend([0, 1].map(|side| ([parameter, side], cause.clone())));
        }
        Ok(whole)
    }
}

fn both_sides(parameters: Vec<usize>) -> Vec<Step> {
    parameters.into_iter().flat_map(|parameter| Side::BOTH.map(|side| Step { parameter, side })).collect()
}

impl Tailor<'_> {
    /// A point of the scene as one of the model.
    fn placed(&self, point: &Vec3) -> Vec3 {
        let point = point + self.scene.origin;
        if self.scene.dimension == 2 { point.xy().push(0.0) } else { point }
    }

    fn owner(&self, [point, normal]: [Vec3; 2], is_flat: bool, primitives: impl Iterator<Item = usize>) -> Owner {
        let tags: Vec<&Arc<str>> = primitives.flat_map(|primitive| &self.scene.labels[primitive].tags).collect();
        (self.owner)(Sighting { point: self.placed(&point), normal, is_flat, tags: &tags })
    }

    fn hinder(&self, work: &mut Patchwork, step: Step, hindrance: Hindrance, primitive: usize) {
        work.hindrances
            .insert([step.parameter, step.side as usize], (hindrance, self.scene.labels[primitive].to_string()));
    }

    /// Halves a unit square, or with one axis a line, until a map is a polynomial on each part. Gives its values at their nodes.
    fn patches<T>(&self, axes: usize, map: impl Fn([f64; 2]) -> T, point: impl Fn(&T) -> Vec3) -> Vec<Vec<T>> {
        let [columns, rows] = [0, 1].map(|axis| if axis < axes { self.patching.nodes() } else { &[0.5] });
        let (mut pending, mut done) = (VecDeque::from([[[0.0, 1.0]; 2]]), Vec::new());
        while let Some(square @ [s, t]) = pending.pop_front() {
            let node = |a: f64, b: f64| map([s[0] + a * (s[1] - s[0]), t[0] + b * (t[1] - t[0])]);
            let nodes: Vec<T> =
                columns.iter().flat_map(|&a| rows.iter().map(move |&b| [a, b])).map(|[a, b]| node(a, b)).collect();
            let roughness = |axis: usize| {
                let (along, across, lines) =
                    if axis == 0 { (rows.len(), 1, rows.len()) } else { (1, rows.len(), columns.len()) };
                let of_line = |index: usize| {
                    self.patching.roughness(|i| point(&nodes[index / 3 * across + i * along])[index % 3])
                };
                (0..3 * lines).map(of_line).fold(0.0, f64::max)
            };
            let worst = (0..axes).map(|axis| (roughness(axis), axis)).max_by(|a, b| a.0.total_cmp(&b.0));
            let has_room = done.len() + pending.len() < MOST_PATCHES;
            match worst.filter(|own| own.0 > 2.0 * self.patching.tolerance() * self.scene.size && has_room) {
                Some((_, axis)) => {
                    let (middle, mut halves) = (0.5 * (square[axis][0] + square[axis][1]), [square; 2]);
                    (halves[0][axis][1], halves[1][axis][0]) = (middle, middle);
                    pending.extend(halves);
                }
                None => done.push(nodes),
            }
        }
        done
    }

    /// The patches of a map that gives points and normals, each in the order that puts the solid behind it, with about its area.
    fn oriented(&self, jump: i32, map: impl Fn([f64; 2]) -> [Vec3; 2]) -> (Vec<Vec<[Vec3; 2]>>, f64) {
        let (mut patches, mut total) = (self.patches(self.scene.dimension - 1, map, |node| node[0]), 0.0);
        for nodes in &mut patches {
            let (rows, last) = (nodes.len() / self.patching.nodes().len(), nodes.len() - 1);
            let diagonals = [nodes[last][0] - nodes[0][0], nodes[rows - 1][0] - nodes[last + 1 - rows][0]];
            let area = if rows == 1 { diagonals[0].cross(&Vec3::z()) } else { 0.5 * diagonals[0].cross(&diagonals[1]) };
            total += area.norm();
            if area.dot(&nodes[last / 2][1]) * f64::from(jump) < 0.0 {
                *nodes = nodes.chunks(rows).rev().flatten().copied().collect();
            }
        }
        (patches, total)
    }

    fn is_sliver(&self, area: f64) -> bool {
        area <= SLIVER * self.scene.size.powi(self.scene.dimension as i32 - 1)
    }

    /// `velocities` holds the outward ones for each parameter and side that has any.
    fn face(&self, nodes: &[[Vec3; 2]], jump: i32, owner: Owner, velocities: BTreeMap<usize, [Vec<f64>; 2]>) -> Face {
        let moves = velocities.into_iter().map(|(parameter, sides)| Move { parameter, sides });
        let is_moving = |own: &Move<f64>| {
            let slowest = SLIDING * self.motions.top_speed(own.parameter);
            own.sides.iter().flatten().any(|velocity| velocity.is_nan() || velocity.abs() > slowest)
        };
        Face {
            points: nodes.iter().map(|node| self.placed(&node[0])).collect(),
            normals: nodes.iter().map(|node| node[1] * f64::from(jump)).collect(),
            owner,
            moves: moves.filter(is_moving).collect(),
        }
    }

    fn add_cell(&self, work: &mut Patchwork, layout: &Layout<'_>, cell: &Cell) {
        let (scene, jump) = (self.scene, jump(self.scene, &cell.formula));
        let Some(sheet) = layout.patch.sheet else { return };
        let Response { movers, parting } = Response::new(scene, self.motions, sheet, cell, &cell.sample, jump);
        if jump == 0 && parting.is_empty() {
            return;
        }
        let (patches, area) = self.oriented(jump, |at| layout.map(cell, at));
        for (step, literal) in parting.into_iter().filter(|_| !self.is_sliver(area)) {
            self.hinder(work, step, Hindrance::Parting, scene.literals[literal].primitive);
        }
        let primitives = cell.formula.literals(scene).map(|literal| scene.literals[literal].primitive);
        let place = [cell.sample, layout.patch.locus.normal(&cell.sample) * f64::from(jump)];
        let owner = self.owner(place, layout.patch.locus.form == Form::Plane, primitives);
        for nodes in patches.iter().filter(|_| jump != 0) {
            let mut velocities = BTreeMap::<usize, [Vec<f64>; 2]>::new();
            for mover in &movers {
                let (motion, sides) = (self.motions.of(mover.literal), velocities.entry(mover.step.parameter));
                let sums =
                    &mut sides.or_insert_with(|| [0, 1].map(|_| vec![0.0; nodes.len()]))[mover.step.side as usize];
                for (sum, [point, normal]) in sums.iter_mut().zip(nodes) {
                    *sum += f64::from(mover.jump) * motion.modes[mover.mode].velocity(&motion.basis(point, normal));
                }
            }
            work.faces.push(self.face(nodes, jump, owner, velocities));
        }
    }

    fn add_region(&self, work: &mut Patchwork, plot: &Plot<'_>, region: &Region) {
        let stir = Stir::new(plot, region, self.motions);
        let (now, steps) = (stir.layers(None), both_sides(stir.wedge.parameters()));
        let jump: i32 = now.iter().map(|layer| layer.jump).sum();
        let after: Vec<_> = steps.iter().map(|&step| (step, stir.layers(Some(step)))).collect();
        let (patches, area) = self.oriented(jump, |at| plot.map(region, at));
        let primitives = || region.site.members.iter().map(|&member| plot.members[member].primitive);
        for (step, _) in after.iter().filter(|own| own.1.len() != now.len() && !self.is_sliver(area)) {
            self.hinder(work, *step, Hindrance::Parting, primitives().next().unwrap_or_default());
        }
        let owner =
            self.owner([region.sample.point, region.sample.normal * f64::from(jump)], plot.is_plane(), primitives());
        for nodes in patches.iter().filter(|_| jump != 0) {
            let mut velocities = BTreeMap::<usize, [Vec<f64>; 2]>::new();
            for (index, [point, _]) in nodes.iter().enumerate().filter(|_| self.motions.all_slopes().is_some()) {
                let wedge = Wedge::new(plot, &region.site, Some(self.motions), [point, &nodes[index][1]], None);
                // A parameter that is not felt at the region's sample may be at this node.
                for step in both_sides(wedge.parameters()) {
                    let layers = after.iter().find(|own| own.0 == step).map_or(&now, |own| &own.1);
                    let rate =
                        |rank: usize| rate_of(&wedge.lines[rank].rates, step.parameter).sides[step.side as usize];
                    let sides =
                        velocities.entry(step.parameter).or_insert_with(|| [0, 1].map(|_| vec![0.0; nodes.len()]));
                    sides[step.side as usize][index] =
                        layers.iter().map(|own| f64::from(own.jump) * own.facing * rate(own.rank)).sum();
                }
            }
            work.faces.push(self.face(nodes, jump, owner, velocities));
        }
    }

    /// Adds the rims of an edge, and tells whether a face ends there.
    fn add_rims(
        &self,
        work: &mut Patchwork,
        (steps, owner): (&[Step], impl Fn([Vec3; 2]) -> Owner),
        point: impl Fn(f64) -> Vec3,
        ending: impl Fn(f64) -> Option<Ending>,
    ) -> bool {
        if self.scene.dimension == 3 && (point(OFF_CENTRE) - point(0.0)).norm() < SHORTEST * self.scene.size {
            return true;
        }
        let Some(middle) = ending(OFF_CENTRE) else { return false };
        let is_concave = self.scene.contains(
            &self.placed(&(middle.point + (middle.exit + middle.normal * CONCAVE) * (INSET * self.scene.size))),
        );
        let owner = owner([middle.point - middle.exit * (INSET * self.scene.size), middle.normal]);
        for nodes in self.patches(self.scene.dimension - 2, |[share, _]| (share, point(share)), |node| node.1) {
            let Some(nodes) = nodes.iter().map(|node| ending(node.0)).collect::<Option<Vec<Ending>>>() else {
                continue;
            };
            let of_parameter = |(index, pair): (usize, &[Step])| Move {
                parameter: pair[0].parameter,
                sides: [0, 1].map(|side| nodes.iter().map(|node| node.velocities[2 * index + side]).collect()),
            };
            let is_moving = |own: &Move<Vec3>| own.sides.iter().flatten().any(|velocity| *velocity != Vec3::zeros());
            work.rims.push(Rim {
                points: nodes.iter().map(|node| self.placed(&node.point)).collect(),
                normals: nodes.iter().map(|node| node.normal).collect(),
                exits: nodes.iter().map(|node| node.exit).collect(),
                is_concave,
                owner,
                moves: steps.chunks(2).enumerate().map(of_parameter).filter(is_moving).collect(),
            });
        }
        true
    }

    /// Whether some primitives that meet at a point differ in the conditions that their tags bring.
    fn is_seam(&self, point: &Vec3, primitives: impl Iterator<Item = usize>) -> Option<usize> {
        let tags = |primitive: usize| self.owner([*point, Vec3::zeros()], false, [primitive].into_iter()).tags;
        let mut all: Vec<(u64, usize)> = primitives.map(|primitive| (tags(primitive), primitive)).collect();
        all.sort_unstable();
        all.last().filter(|last| last.0 != all[0].0).map(|last| last.1)
    }

    fn add_edge(&self, work: &mut Patchwork, layout: &Layout<'_>, edge: &Edge) {
        let Some((other, crosses)) = layout.owner(edge).filter(|own| layout.edge_sheet(edge) == Some(own.0)) else {
            return;
        };
        let (scene, literals) = (self.scene, || edge.formula.literals(self.scene));
        let (steps, is_own) =
            (Step::all(self.motions, literals()), |&own: &usize| Some(scene.literals[own].sheet) == layout.patch.sheet);
        let primitive = |literal: usize| scene.literals[literal].primitive;
        let owner =
            |place| self.owner(place, layout.patch.locus.form == Form::Plane, literals().filter(is_own).map(primitive));
        let point = |share: f64| layout.edge_point_at(edge, share);
        if !(crosses
            && self.add_rims(work, (&steps, owner), point, |share| {
                layout.ending((edge, other), share, self.motions, &steps)
            }))
            && let Some(tagged) = self.is_seam(&point(OFF_CENTRE), literals().map(primitive))
        {
            let steps = Step::all(self.motions, literals().filter(|literal| !is_own(literal)));
            steps.into_iter().for_each(|step| self.hinder(work, step, Hindrance::Seam, tagged));
        }
    }

    fn add_plotted_edge(&self, work: &mut Patchwork, plot: &Plot<'_>, edge: &free::Edge) {
        let wedge = Wedge::new(
            plot,
            &edge.site,
            Some(self.motions),
            [&edge.middle.point, &edge.middle.normal],
            Some(&edge.across),
        );
        let (steps, members) = (both_sides(wedge.parameters()), || edge.site.members.iter().copied());
        let primitive = |member: usize| plot.members[member].primitive;
        let owner =
            |place| self.owner(place, plot.is_plane(), members().filter(|&own| plot.is_flush(own)).map(primitive));
        let ending = |share: f64| plot.ending(edge, share, self.motions, &steps);
        if (edge.is_in_doubt || !self.add_rims(work, (&steps, owner), |share| plot.edge_point(edge, share), ending))
            && let Some(tagged) = self.is_seam(&edge.middle.point, members().map(primitive))
        {
            steps.iter().for_each(|&step| self.hinder(work, step, Hindrance::Seam, tagged));
        }
    }
}
