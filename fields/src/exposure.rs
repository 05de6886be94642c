//! The error that a derivative has from a face's passage through the cells.
//!
//! A leaf's error depends on where the face lies in it, and so swings once for each cell that the face crosses. That adds to the
//! derivative of the discrete value, but may not show in how that changes from grid to grid.

use crate::space::Space;

/// The swing's slope, in units of the leaf's error over its size.
const SWING: f64 = 100.0;
/// Cells are only finer than this share of the solid around corners, which the grid follows.
pub(crate) const FINEST: f64 = 0.01;

pub(crate) struct Exposure {
    /// For the derivative by each parameter.
    pub parameters: Vec<f64>,
    /// For each leaf, at a unit of speed.
    pub leaves: Vec<f64>,
}

impl Exposure {
    pub fn new(space: &Space<'_>, errors: &[f64]) -> Self {
        let selection = space.selection;
        let mut all = Self { parameters: vec![0.0; selection.boundary.parameters], leaves: vec![0.0; errors.len()] };
        for ((leaf, error), share) in space.grid.leaves.iter().zip(errors).zip(&mut all.leaves) {
            let moves = leaf.pieces.iter().flat_map(|piece| &selection.boundary.faces[piece.source].moves);
            let mut speeds: Vec<_> = moves
                .map(|own| (own.parameter, own.sides.iter().flatten().fold(0.0, |most, v| v.abs().max(most))))
                .collect();
            speeds.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
            speeds.dedup_by_key(|own| own.0);
            for (parameter, speed) in speeds {
                *share = SWING * error / leaf.size.max(FINEST * selection.knife.size);
                all.parameters[parameter] += *share * speed;
            }
        }
        all
    }
}
