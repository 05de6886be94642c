//! The boundary as grids of points, with the velocities that parameters give them.
//!
//! The cells and the movers are those that derivatives are integrated over, so a picture of them shows the method itself.

use std::collections::BTreeMap;

use shapegrad_primitives::{Locus, Vec3};

use super::faces::Response;
use super::free::Stir;
use super::integrals::Integrator;
use super::pass::for_each_piece;
use super::{MeasureError, Options};
use crate::boundary::free::{Cover, Piece, Plot, Region};
use crate::boundary::{Cell, Layout, Step, jump};
use crate::design::Part;
use crate::solid::{Motions, Side};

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
        let tasks = for_each_piece(Cover::new(scene, Some(&motions)), Tiling::default, |tiling, piece| match piece {
            Piece::Swept(patch) => {
                let layout = Layout::new(patch, Some(&motions));
                tiling.tiles.extend(layout.cells.iter().filter_map(|cell| tile(&layout, &motions, patch.sheet?, cell)));
                let edges = layout.edges.iter().filter(|_| scene.dimension == 3);
                tiling.creases.extend(edges.filter_map(|edge| layout.crease(edge)));
            }
            Piece::Plotted(plot) => {
                tiling.tiles.extend(plot.regions.iter().filter_map(|region| plotted_tile(plot, &motions, region)));
                let edges = if scene.dimension == 3 { plot.edges() } else { Vec::new() };
                tiling.creases.extend(edges.iter().filter_map(|edge| plot.crease(edge)));
            }
            Piece::Lost(_) => {}
        });
        let mut whole = Tiling::default();
        for Tiling { tiles, creases } in tasks {
            whole.tiles.extend(tiles);
            whole.creases.extend(creases);
        }
        if scene.dimension == 2 {
            let mut fill = |points: Vec<Vec3>, rows: usize| {
                let (normals, velocities) = (vec![Vec3::z(); points.len()], BTreeMap::new());
                whole.tiles.push(Tile { rows, points, normals, is_face: true, velocities });
            };
            Cover::new(scene, None).slice(&Locus::GROUND, &mut |piece| match piece {
                Piece::Swept(patch) => {
                    let layout = Layout::new(patch, None);
                    let grids = layout.cells.iter().map(|cell| layout.grid(cell));
                    grids.for_each(|(nodes, rows)| fill(nodes.iter().map(|node| node.point).collect(), rows));
                }
                Piece::Plotted(plot) => {
                    let grids = plot.regions.iter().map(|region| plot.grid(region));
                    grids.for_each(|(spots, rows)| fill(spots.iter().map(|spot| spot.point).collect(), rows));
                }
                Piece::Lost(_) => {}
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

fn plotted_tile(plot: &Plot<'_>, motions: &Motions, region: &Region) -> Option<Tile> {
    let (stir, (spots, rows)) = (Stir::new(plot, region, motions), plot.grid(region));
    let before: i32 = stir.layers(None).iter().map(|layer| layer.jump).sum();
    let velocities = |parameter: usize| {
        let on_side = |side: Side| {
            let (step, layers) = (Step { parameter, side }, stir.layers(Some(Step { parameter, side })));
            let moves = layers.iter().any(|layer| stir.is_moved(layer, parameter));
            let sum = |point: &Vec3| layers.iter().map(|layer| stir.velocity(layer, point, step)).sum();
            spots.iter().filter(|_| moves).map(|spot| sum(&spot.point)).collect::<Vec<f64>>()
        };
        Some((parameter, Side::BOTH.map(on_side))).filter(|(_, sides)| sides.iter().any(|side| !side.is_empty()))
    };
    let velocities: BTreeMap<_, _> = stir.wedge.parameters().into_iter().filter_map(velocities).collect();
    (before != 0 || !velocities.is_empty()).then(|| Tile {
        rows,
        points: spots.iter().map(|spot| spot.point).collect(),
        normals: spots.iter().map(|spot| if before < 0 { -spot.normal } else { spot.normal }).collect(),
        is_face: before != 0,
        velocities,
    })
}
