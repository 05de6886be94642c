//! The curves on which two flush faces move equally fast, and on either side of which a different one leads.

use shapegrad_primitives::implicit::Dual;
use shapegrad_primitives::{Real, Vec3};

use super::equation::Stages;
use super::face::Spot;
use super::plot::{Plot, State};
use super::wedge::SAME_SPEED;
use crate::solid::{Motions, Side};

/// Places in a plot at which velocities are compared first.
const LOOKOUTS: [[f64; 2]; 5] = [[0.0, 0.0], [1.0, 0.0], [0.47, 0.53], [0.0, 1.0], [1.0, 1.0]];

/// Two members, with their numbers changing as one step makes them.
pub(super) struct Tie(std::cell::RefCell<[Stages<Dual>; 2]>);

/// How far a surface rises along a normal.
fn rise(stages: &mut Stages<Dual>, spot: &Spot) -> f64 {
    let (value, gradient) = stages.sweep([0, 1, 2].map(|i| Dual { value: spot.point[i], rate: 0.0 }));
    Some(-value.rate / spot.normal.dot(&Vec3::from(gradient.map(|own| own.value))))
        .filter(|rise| rise.is_finite())
        .unwrap_or(0.0)
}

impl Tie {
    pub fn value(&self, spot: &Spot) -> f64 {
        let [first, second] = &mut *self.0.borrow_mut();
        rise(first, spot) - rise(second, spot)
    }
}

impl Plot<'_> {
    /// The ties that may cross it, each with its noise.
    pub(super) fn ties(&self, motions: &Motions) -> Vec<(Tie, f64)> {
        let is_layer = |&member: &usize| self.surfaces[self.members[member].surface].state == State::Flush;
        let (layers, mut ties): (Vec<usize>, _) = ((0..self.members.len()).filter(is_layer).collect(), Vec::new());
        if layers.len() < 2 || motions.all_slopes().is_none() {
            return ties;
        }
        let spots = LOOKOUTS.map(|shares| self.face.spot(self.rect.at(shares)));
        let bounds = |member: usize| {
            self.members[member].literal.map_or(self.around.bounds, |own| self.scene.literals[own].bounds)
        };
        let rates: Vec<_> = layers.iter().map(|&layer| self.equation(layer).rates(&spots[2].point, motions)).collect();
        for (a, b) in (0..layers.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            if !bounds(layers[a]).overlaps(&bounds(layers[b])) {
                continue;
            }
            let both = || [a, b].into_iter().flat_map(|own| rates[own].1.iter().map(move |rate| (own, rate)));
            let mut steps: Vec<(usize, usize)> =
                both().map(|(_, rate)| (rate.parameter, Side::Right as usize)).collect();
            steps
                .extend(both().filter(|(_, rate)| rate.sides[0] != rate.sides[1]).map(|(_, rate)| (rate.parameter, 0)));
            steps.sort_unstable();
            steps.dedup();
            for (parameter, side) in steps.into_iter().take(if motions.has_heading { 1 } else { usize::MAX }) {
                let share = |own: usize| motions.heading.get(own).copied().unwrap_or(f64::from(own == parameter));
                let change = |number: Real| {
                    let slopes = motions.slopes(number).iter().filter(|slope| share(slope.parameter) != 0.0);
                    slopes.map(|slope| share(slope.parameter) * [slope.left, slope.right][side]).sum()
                };
                let tie = Tie([a, b].map(|own| self.equation(layers[own]).moving(change)).into());
                let speed =
                    |(own, rate): (usize, &super::Rate)| share(rate.parameter).abs() * rate.size / rates[own].0.norm();
                let values = spots.each_ref().map(|spot| tie.value(spot));
                let (low, high) =
                    (values.into_iter().fold(f64::MAX, f64::min), values.into_iter().fold(f64::MIN, f64::max));
                let noise =
                    0.1 * SAME_SPEED * (both().map(speed).filter(|own| own.is_finite()).sum::<f64>() + high - low);
                ties.extend((high - low > noise && low.max(-high) < 2.0 * (high - low)).then_some((tie, noise)));
            }
        }
        ties
    }
}
