//! The second derivatives that a solid does not follow, since it was built on an equality that holds only to first order.
//!
//! A point on a face of a hull that rises by `p²` is no corner of it at `p = 0`, and a shape whose size is `p²` has no faces there.

use shapegrad_primitives::{Bends, Real, SecondSlope};

use crate::measure::integrals::Integrator;

/// Second derivatives that differ by less than this share of their natural size are equal. Rounding leaves 1e-13 on a
/// slender face, and this is the default tolerance.
const SAME_BEND: f64 = 1e-9;

impl Integrator<'_> {
    /// The pairs of parameters that undo a tie of the tape, or open a collapsed shape. `bends` are those of the scene's numbers.
    pub(super) fn undoing(&self, bends: &Bends) -> Option<Vec<[usize; 2]>> {
        let collapsed = self.part.scene.collapsed.iter().filter(|_| self.motions.all_slopes().is_some());
        let mut found: Vec<_> = collapsed.flat_map(|&size| self.parting(bends, [size, Real::ZERO])).collect();
        if let Some((tape, pairs)) = self.part.tape.tied_pairs() {
            let bends = Bends::new(&tape, &self.slopes_of(&tape, pairs.as_flattened()), |_, _| {})?;
            found.extend(pairs.into_iter().flat_map(|pair| self.parting(&bends, pair)));
        }
        found.sort_unstable();
        found.dedup();
        Some(found)
    }

    /// The pairs of parameters by which two numbers are not known to have the same second derivative.
    fn parting(&self, bends: &Bends, numbers: [Real; 2]) -> Vec<[usize; 2]> {
        let both = numbers.map(|number| bends.of(number));
        let agree = |parameters: &[usize; 2]| {
            let find = |all: &[SecondSlope]| {
                all.binary_search_by_key(parameters, |own| own.parameters).map_or(0.0, |index| all[index].value)
            };
            let ([a, b], speeds) = (both.map(find), parameters.map(|own| self.motions.top_speed(own)));
            (a - b).abs() <= SAME_BEND * (a.abs() + speeds[0] * speeds[1] / self.part.scene.size)
        };
        both.into_iter().flatten().map(|own| own.parameters).filter(|own| !agree(own)).collect()
    }
}
