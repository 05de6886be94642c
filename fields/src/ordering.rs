//! An order of the unknowns that keeps the Cholesky factor small: nested dissection by planes across the axes.

use crate::Vec3;

/// Fewer unknowns than this are left in any order.
const SMALLEST: usize = 24;
/// The shares of the unknowns below the planes that are tried.
const SHARES: [f64; 9] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

struct Unknown {
    number: usize,
    place: Vec3,
    /// The corners of a box around the places of its neighbours.
    reach: [Vec3; 2],
}

/// A plane, and the side of it from which the separator is taken.
#[derive(Clone, Copy)]
struct Cut {
    axis: usize,
    level: f64,
    is_above: bool,
}

impl Cut {
    /// 0 below the plane, 1 above it, and 2 in the separator.
    fn group(self, own: &Unknown) -> usize {
        let is_above = own.place[self.axis] > self.level;
        let reaches_over = (own.reach[usize::from(!is_above)][self.axis] > self.level) != is_above;
        if reaches_over && is_above == self.is_above { 2 } else { usize::from(is_above) }
    }
}

/// The new number of each unknown, given its place and the sets of unknowns that are coupled.
pub(crate) fn dissect<'a>(places: &[Vec3], cliques: impl Iterator<Item = &'a Vec<u32>>) -> Vec<u32> {
    let mut unknowns: Vec<_> =
        places.iter().enumerate().map(|(number, &place)| Unknown { number, place, reach: [place; 2] }).collect();
    let join = |a: [Vec3; 2], b: [Vec3; 2]| [a[0].inf(&b[0]), a[1].sup(&b[1])];
    for clique in cliques {
        let Some(reach) = clique.iter().map(|&own| [places[own as usize]; 2]).reduce(join) else { continue };
        clique.iter().for_each(|&own| unknowns[own as usize].reach = join(unknowns[own as usize].reach, reach));
    }
    arrange(&mut unknowns);
    let mut numbers = vec![0; places.len()];
    unknowns.iter().zip(0..).for_each(|(own, number)| numbers[own.number] = number);
    numbers
}

fn arrange(unknowns: &mut [Unknown]) {
    let Some((cut, [below, above, _])) = best_cut(unknowns) else { return };
    unknowns.sort_by_key(|own| cut.group(own));
    let (first, rest) = unknowns.split_at_mut(below);
    arrange(first);
    arrange(&mut rest[..above]);
}

/// The plane with the smallest separator for the sizes of its sides, and the sizes of all three groups.
fn best_cut(unknowns: &[Unknown]) -> Option<(Cut, [usize; 3])> {
    let mut cuts = Vec::new();
    let has_extent = |axis: usize| unknowns.iter().any(|own| own.place[axis] != unknowns[0].place[axis]);
    for axis in (0..3).filter(|&axis| unknowns.len() >= SMALLEST && has_extent(axis)) {
        let mut levels: Vec<f64> = unknowns.iter().map(|own| own.place[axis]).collect();
        levels.sort_unstable_by(f64::total_cmp);
        let mut levels = SHARES.map(|share| levels[(share * levels.len() as f64) as usize]).to_vec();
        levels.dedup();
        cuts.extend(levels.into_iter().flat_map(|level| [false, true].map(|is_above| Cut { axis, level, is_above })));
    }
    let counted = cuts.into_iter().map(|cut| {
        let mut sizes = [0; 3];
        unknowns.iter().for_each(|own| sizes[cut.group(own)] += 1);
        (cut, sizes)
    });
    let cost = |[below, above, between]: [usize; 3]| between as f64 / (below * above) as f64;
    counted.filter(|(_, sizes)| sizes[0] * sizes[1] > 0).min_by(|a, b| cost(a.1).total_cmp(&cost(b.1)))
}
