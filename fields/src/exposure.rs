//! The error that a derivative has from a face's passage through the cells.
//!
//! A leaf's error depends on where the face lies in it, and so swings once for each cell that the face crosses. That adds to the
//! derivative of the discrete value, but may not show in how that changes from grid to grid.

use crate::corners::FINE;
use crate::singular::Singular;
use crate::space::Space;

/// The swing's slope, in units of a leaf's error over its size. On smooth faces it is steep, in 2D and in 3D, because a small
/// error falls with a high power of the size. Near a corner, and for a stress, it is the last.
const SWINGS: [f64; 3] = [100.0, 10.0, 3.0];
/// Where the grid follows a corner, the error changes over this share of the solid instead.
const FOLLOWED: f64 = 0.1;

pub(crate) struct Exposure {
    /// For the derivative by each parameter.
    pub parameters: Vec<f64>,
    /// For each leaf, at a unit of speed.
    pub leaves: Vec<f64>,
}

impl Exposure {
    pub fn new(space: &Space<'_>, singular: &Singular, errors: &[f64], is_stress: bool) -> Self {
        let selection = space.selection;
        let mut all = Self { parameters: vec![0.0; selection.boundary.parameters], leaves: vec![0.0; errors.len()] };
        for (((leaf, error), share), &is_near) in
            space.grid.leaves.iter().zip(errors).zip(&mut all.leaves).zip(&singular.is_near)
        {
            let speeds = leaf.pieces.iter().flat_map(|piece| &selection.face_speeds[piece.source]);
            let mut speeds: Vec<(usize, f64)> = speeds.copied().collect();
            speeds.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
            speeds.dedup_by_key(|own| own.0);
            let swing = SWINGS[if is_stress || is_near { 2 } else { selection.tables.dimension - 2 }];
            let length = if is_near && !is_stress && leaf.size < FINE * selection.knife.size {
                FOLLOWED * selection.knife.size
            } else {
                leaf.size
            };
            for (parameter, speed) in speeds {
                *share = swing * error / length;
                all.parameters[parameter] += *share * speed;
            }
        }
        all
    }
}
