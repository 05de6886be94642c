//! The boundary as grids of points, with the velocities that parameters give them.
//!
//! The cells and the movers are those that derivatives are integrated over, so a picture of them shows the method itself.

use std::collections::BTreeMap;

use shapegrad_primitives::{Locus, Vec3};

use super::faces::Response;
use super::integrals::Integrator;
use super::pass::for_each_sheet;
use super::{MeasureError, Options};
use crate::boundary::{Cell, Layout, Patch, jump};
use crate::design::Part;
use crate::solid::Motions;

/// A face that is slower than this share of its parameter's greatest speed only slides along itself.
const SLIDING: f64 = 1e-9;

/// One cell. Its points are relative to the scene's origin, and come column by column.
pub(crate) struct Tile {
    pub rows: usize,
    pub points: Vec<Vec3>,
    /// Out of the solid. In 2D, those of the region's own tiles point along z.
    pub normals: Vec<Vec3>,
    /// If not, it lies between flush faces, and only becomes boundary after a step.
    pub is_face: bool,
    /// For each parameter that moves it, the outward velocity at each point, on the left and on the right. A still side has none.
    pub velocities: BTreeMap<usize, [Vec<f64>; 2]>,
}

#[derive(Default)]
pub(crate) struct Tiling {
    pub tiles: Vec<Tile>,
    pub creases: Vec<Vec<Vec3>>,
}

impl Part {
    /// Tiles on every face, and in 2D over the region too. Parameters are known by their places in this list.
    pub(crate) fn tiling(&self, parameters: &[String]) -> Result<Tiling, MeasureError> {
        let options = Options { with_respect_to: Some(parameters.to_vec()), ..Options::default() };
        let (scene, motions) = (&self.swept().scene, Integrator::new(self.swept(), &options)?.motions);
        let tasks = for_each_sheet(scene, Tiling::default, |tiling, sheet| {
            Patch::cover_sheet(scene, sheet, &mut |patch| {
                let layout = Layout::new(patch, Some(&motions));
                tiling.tiles.extend(layout.cells.iter().filter_map(|cell| tile(&layout, &motions, sheet, cell)));
                let edges = layout.edges.iter().filter(|_| scene.dimension == 3);
                tiling.creases.extend(edges.filter_map(|edge| layout.crease(edge)));
            });
        });
        let mut whole = Tiling::default();
        for Tiling { tiles, creases } in tasks {
            whole.tiles.extend(tiles);
            whole.creases.extend(creases);
        }
        if scene.dimension == 2 {
            Patch::cover_slice(scene, &Locus::GROUND, &mut |patch| {
                let layout = Layout::new(patch, None);
                whole.tiles.extend(layout.cells.iter().map(|cell| layout.grid(cell)).map(|(nodes, rows)| Tile {
                    rows,
                    points: nodes.iter().map(|node| node.point).collect(),
                    normals: vec![Vec3::z(); nodes.len()],
                    is_face: true,
                    velocities: BTreeMap::new(),
                }));
            });
        }
        Ok(whole)
    }
}

fn tile(layout: &Layout<'_>, motions: &Motions, sheet: usize, cell: &Cell) -> Option<Tile> {
    let scene = layout.patch.scene;
    let before = jump(scene, &cell.formula);
    let movers = Response::new(scene, motions, sheet, cell, &cell.sample, before).movers;
    if before == 0 && movers.is_empty() {
        return None;
    }
    let ((nodes, rows), mut velocities) = (layout.grid(cell), BTreeMap::<usize, [Vec<f64>; 2]>::new());
    // The two walls of a gap that opens are on one tile, which shows how fast they part.
    for mover in movers {
        let (motion, sides) = (motions.of(mover.literal), velocities.entry(mover.step.parameter).or_default());
        let sums = &mut sides[mover.step.side as usize];
        sums.resize(nodes.len(), 0.0);
        for (sum, node) in sums.iter_mut().zip(&nodes) {
            *sum += f64::from(mover.jump) * motion.modes[mover.mode].velocity(&motion.basis(&node.point, &node.normal));
        }
    }
    velocities.retain(|&parameter, sides| {
        let moves = |velocity: &f64| velocity.abs() > SLIDING * motions.top_speed(parameter);
        sides.iter_mut().filter(|side| !side.iter().any(moves)).for_each(Vec::clear);
        sides.iter().any(|side| !side.is_empty())
    });
    (before != 0 || !velocities.is_empty()).then(|| Tile {
        rows,
        points: nodes.iter().map(|node| node.point).collect(),
        normals: nodes.iter().map(|node| if before < 0 { -node.normal } else { node.normal }).collect(),
        is_face: before != 0,
        velocities,
    })
}
