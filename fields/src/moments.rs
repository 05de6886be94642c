//! The moments of the solid within a cell, from the boundary alone.
//!
//! By the divergence theorem along x, each is a flux through the cell's pieces and through the solid's section on its high side.
//! That section is the *shadow* of all the pieces beyond it, so no face of a cell is ever intersected with the solid.

use std::sync::Arc;

use crate::Vec3;
use crate::piece::Piece;
use crate::tables::{Line, Tables, legendre};

/// The section of the solid on the high side of a cell.
#[derive(Clone, Default)]
pub(crate) struct Shadow {
    /// Whether the nearest cell beyond it that is not cut is solid.
    pub is_backed: bool,
    /// The pieces up to that cell.
    pub pieces: Vec<Arc<Piece>>,
}

/// The integrals of products of Legendre polynomials, in a cell that is scaled to a side of 1.
pub(crate) struct Moments<'a> {
    tables: &'a Tables,
    size: f64,
    /// Those of the section, in y and z.
    section: Vec<f64>,
}

impl<'a> Moments<'a> {
    /// Those at the start of a row of cells, any of which has this corner.
    pub fn new(tables: &'a Tables, (corner, size): (Vec3, f64), shadow: &Shadow) -> Self {
        let mut moments =
            Self { tables, size, section: vec![0.0; tables.full.points.len().pow(tables.dimension as u32 - 1)] };
        moments.section[0] = f64::from(shadow.is_backed);
        shadow.pieces.iter().for_each(|piece| moments.add(&corner, piece, &mut []));
        moments
    }

    /// Moves past a cell that is not cut, and tells whether it is solid.
    pub fn pass_whole(&mut self) -> bool {
        let is_solid = self.section[0] > 0.5;
        self.section.fill(0.0);
        self.section[0] = f64::from(is_solid);
        is_solid
    }

    /// Moves past a cut cell towards lower x, and gives its moments.
    pub fn pass_cut(&mut self, corner: &Vec3, pieces: &[Arc<Piece>]) -> Vec<f64> {
        let count = self.tables.full.points.len();
        let mut moments = vec![0.0; count * self.section.len()];
        moments.iter_mut().step_by(count).zip(&self.section).for_each(|(moment, own)| *moment = *own);
        pieces.iter().filter(|piece| casts_shadow(piece)).for_each(|piece| self.add(corner, piece, &mut moments));
        moments
    }

    fn add(&mut self, corner: &Vec3, piece: &Piece, moments: &mut [f64]) {
        let (count, per_area) = (self.tables.full.points.len(), self.size.powi(1 - self.tables.dimension as i32));
        for sample in piece.samples(&self.tables.fine) {
            let (local, flux) = ((sample.point - corner) / self.size, sample.weight * sample.normal.x * per_area);
            let [x, y, z] = [local.x, local.y, local.z].map(legendre);
            let integral = |i: usize| (x[i + 1] - x[i - 1]) / (4 * i + 2) as f64;
            let integrals: Line = std::array::from_fn(|i| if i == 0 { local.x } else { integral(i.min(count - 1)) });
            let mut rows = moments.chunks_exact_mut(count);
            for (line, z) in self.section.chunks_exact_mut(count).zip(z) {
                for (sum, y) in line.iter_mut().zip(y) {
                    let share = flux * y * z;
                    *sum += share;
                    rows.next().into_iter().flatten().zip(&integrals).for_each(|(moment, x)| *moment += share * x);
                }
            }
        }
    }
}

/// Whether a piece may have a normal with a part along x. It has none if its lines of either family run along x.
pub(crate) fn casts_shadow(piece: &Piece) -> bool {
    let (size, columns) = (piece.bounds[1] - piece.bounds[0], piece.shape[1]);
    let is_level =
        |a: usize, b: usize| (1..3).all(|axis| (piece.net[a][axis] - piece.net[b][axis]).abs() <= 1e-13 * size.x);
    let all = || 0..piece.net.len();
    let is_flat = size.y <= 1e-13 * size.max() || (columns > 1 && size.z <= 1e-13 * size.max());
    !(is_flat
        || all().all(|i| is_level(i, i % columns))
        || (columns > 1 && all().all(|i| is_level(i, i - i % columns))))
}
