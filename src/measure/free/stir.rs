//! Which members of a region are boundary after a step, and how fast they move.

use shapegrad_primitives::Vec3;
use smallvec::SmallVec;

use crate::boundary::Step;
use crate::boundary::free::{Plot, Region, Wedge, rate_of};
use crate::solid::Motions;

/// A face that is slower than this share of the terms of its velocity only slides along itself.
const SLIDING: f64 = 1e-12;

/// A member that is boundary.
#[derive(Clone, Copy)]
pub(in crate::measure) struct Layer {
    pub member: usize,
    /// Its place in the site.
    pub rank: usize,
    /// 1 if the solid is on the inner side of the plot's face, and -1 if on the outer.
    pub jump: i32,
    /// 1 if its own normal is the face's, and -1 if it is the opposite.
    pub facing: f64,
}

pub(in crate::measure) struct Stir<'a> {
    plot: &'a Plot<'a>,
    region: &'a Region,
    motions: &'a Motions,
    pub wedge: Wedge<'a>,
}

impl<'a> Stir<'a> {
    pub fn new(plot: &'a Plot<'a>, region: &'a Region, motions: &'a Motions) -> Self {
        Self::with(plot, region, motions, motions.all_slopes().is_some())
    }

    /// Without `has_rates`, the wedge is as if nothing moved, which is enough for a region of one member.
    pub fn with(plot: &'a Plot<'a>, region: &'a Region, motions: &'a Motions, has_rates: bool) -> Self {
        let place = [&region.sample.point, &region.sample.normal];
        Self {
            plot,
            region,
            motions,
            wedge: Wedge::new(plot, &region.site, Some(motions).filter(|_| has_rates), place, None),
        }
    }

    /// Those after a step, or with none as it is now.
    pub fn layers(&self, step: Option<Step>) -> SmallVec<[Layer; 2]> {
        let layer = |(rank, jump)| Layer {
            member: self.region.site.members[rank],
            rank,
            jump,
            facing: self.wedge.facing(rank),
        };
        self.wedge.jumps(&self.wedge.travels(step)).into_iter().map(layer).collect()
    }

    pub fn is_moved(&self, layer: &Layer, parameter: usize) -> bool {
        let rate = rate_of(&self.wedge.lines[layer.rank].rates, parameter);
        rate.sides.iter().any(|side| side.is_nan() || side.abs() > SLIDING * rate.size)
    }

    /// How fast a layer moves out of the solid at a point.
    pub fn velocity(&self, layer: &Layer, point: &Vec3, step: Step) -> f64 {
        let (gradient, rates) = self.plot.equation(layer.member).rates(point, self.motions);
        f64::from(layer.jump) * layer.facing * rate_of(&rates, step.parameter).sides[step.side as usize]
            / gradient.norm()
    }
}
