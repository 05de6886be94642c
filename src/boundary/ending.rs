//! How a face ends at an edge, and how that edge moves. Sheets and plots both tell it in these terms.

use shapegrad_primitives::Vec3;

use super::Step;

/// A point at which a face ends.
pub(crate) struct Ending {
    pub point: Vec3,
    /// The face's unit normal, out of the solid.
    pub normal: Vec3,
    /// Its unit tangent that leads off it.
    pub exit: Vec3,
    /// The edge's velocity, at right angles to it, for each step that was asked about. It is NaN where there is none.
    pub velocities: Vec<Vec3>,
}

impl Ending {
    /// `before` is the number of layers of boundary that end there when going along `across`, less those that begin, and `jump`
    /// is the same with the sign of each. `motion` gives the face's rise along `normal`, and the width that it gains.
    pub(super) fn new(
        [point, normal, across]: [Vec3; 3],
        [before, jump]: [i32; 2],
        steps: &[Step],
        motion: impl Fn(Step) -> [f64; 2],
    ) -> Option<Self> {
        let exit = across * f64::from(before.signum());
        let velocity = |&step: &Step| {
            let [rise, gain] = motion(step);
            normal * rise + exit * gain
        };
        let outward = normal * f64::from((before * jump).signum());
        (before != 0 && exit.sum().is_finite()).then(|| Self {
            point,
            normal: outward,
            exit,
            velocities: steps.iter().map(velocity).collect(),
        })
    }
}
