//! What a small step of a parameter does at a site, seen in a plane across the face.
//!
//! There each member is a line, which the step moves by its normal velocity. Those that run along the face are *layers*: they
//! then stand apart in the order of their velocities, and the site tells which have become boundary. The others are *cuts*. A
//! layer at the height `z` meets a cut at `(w - c z) / s`, where `w` is the cut's velocity and `c` and `s` the cosine and sine
//! between them, and it gains a strip that wide if it ends there.

use shapegrad_primitives::Vec3;
use smallvec::SmallVec;

use super::equation::{Rate, rate_of};
use super::plot::{Plot, State};
use super::site::Site;
use crate::boundary::Step;
use crate::solid::Motions;

/// Velocities that differ by less than this share of their terms are equal. It allows for the error of a point on an edge.
pub(super) const SAME_SPEED: f64 = 1e-10;

/// A velocity, and how closely it is known.
pub(crate) type Travel = (f64, f64);

/// A member through the point.
pub(crate) struct Line {
    /// The unit normal that points out of it, or zero for a divider that vanishes all around.
    pub normal: Vec3,
    /// Its velocity for each parameter that moves it.
    pub rates: Vec<Rate>,
    cosine: f64,
    /// None for a layer.
    sine: Option<f64>,
}

pub(crate) struct Wedge<'a> {
    site: &'a Site,
    motions: Option<&'a Motions>,
    /// One for each of the site's members.
    pub lines: SmallVec<[Line; 3]>,
}

type Groups = SmallVec<[(f64, usize, usize); 4]>;

impl<'a> Wedge<'a> {
    /// `across` is a unit tangent of the face, at right angles to the edge. With none, every member is a layer.
    pub fn new(
        plot: &Plot<'_>,
        site: &'a Site,
        motions: Option<&'a Motions>,
        [point, normal]: [&Vec3; 2],
        across: Option<&Vec3>,
    ) -> Self {
        let line = |&member: &usize| {
            let (equation, surface) = (plot.equation(member), &plot.surfaces[plot.members[member].surface]);
            let (gradient, mut rates) =
                motions.map_or_else(|| (equation.gradient(point), Vec::new()), |own| equation.rates(point, own));
            let is_void =
                plot.members[member].leaf.is_some() && gradient.norm() * plot.scene.size <= 1e3 * surface.noise;
            let steepness = if is_void { 1.0 } else { gradient.norm() };
            for rate in &mut rates {
                (rate.sides, rate.size) = (rate.sides.map(|side| side / steepness), rate.size / steepness);
            }
            let own = if is_void { Vec3::zeros() } else { gradient / -steepness };
            let sine = across.filter(|_| surface.state != State::Flush).map(|across| own.dot(across));
            Line { normal: own, rates, cosine: own.dot(normal), sine }
        };
        Self { site, motions, lines: site.members.iter().map(line).collect() }
    }

    /// At a point where a surface touches the face.
    pub fn at_contact(plot: &Plot<'_>, site: &'a Site, motions: &'a Motions, point: &Vec3) -> Self {
        Self::new(plot, site, Some(motions), [point, &-plot.gradient(0, point).normalize()], None)
    }

    /// The parameters that move any of its lines, in order.
    pub fn parameters(&self) -> Vec<usize> {
        let mut all: Vec<usize> = self.lines.iter().flat_map(|line| &line.rates).map(|rate| rate.parameter).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// The velocity of each line on one side of a parameter.
    pub fn velocities(&self, step: Step) -> SmallVec<[f64; 4]> {
        self.lines.iter().map(|line| rate_of(&line.rates, step.parameter).sides[step.side as usize]).collect()
    }

    /// How far each line goes in a step, or along the heading if there is one. This decides their order.
    pub fn travels(&self, step: Option<Step>) -> SmallVec<[Travel; 4]> {
        let travel = |line: &Line| match (step, self.motions.filter(|motions| motions.has_heading)) {
            (None, _) => (0.0, 0.0),
            (Some(step), None) => {
                let rate = rate_of(&line.rates, step.parameter);
                (step.side.sign() * rate.sides[step.side as usize], SAME_SPEED * rate.size)
            }
            (_, Some(motions)) => line.rates.iter().fold((0.0, 0.0), |(sum, blur), rate| {
                let share = motions.heading[rate.parameter];
                (sum + share * rate.sides[1], blur + SAME_SPEED * share.abs() * rate.size)
            }),
        };
        self.lines.iter().map(travel).collect()
    }

    /// The bits of the members that the site is inside below every layer and before every cut.
    fn start(&self, travels: &[Travel]) -> usize {
        let is_inside = |(line, travel): (&Line, &Travel)| match line.normal == Vec3::zeros() {
            true => travel.0 >= -travel.1,
            false => line.sine.unwrap_or(line.cosine) > 0.0,
        };
        self.lines.iter().zip(travels).map(is_inside).enumerate().map(|(rank, bit)| usize::from(bit) << rank).sum()
    }

    /// The layers from below to above, in groups that stay together: each one's height, its first line, and its bits.
    fn layers(&self, travels: &[Travel]) -> Groups {
        let is_layer = |&rank: &usize| self.lines[rank].sine.is_none() && self.lines[rank].normal != Vec3::zeros();
        let height = |rank: usize| (travels[rank].0 * self.lines[rank].cosine.signum(), rank, 1 << rank);
        let mut groups: Groups = (0..self.lines.len()).filter(is_layer).map(height).collect();
        groups.sort_by(|a, b| a.0.total_cmp(&b.0));
        groups.dedup_by(|next, kept| {
            let is_same = next.0 - kept.0 <= travels[next.1].1 + travels[kept.1].1;
            kept.2 |= if is_same { next.2 } else { 0 };
            is_same
        });
        groups
    }

    fn jump(&self, below: usize, bits: usize) -> i32 {
        i32::from(self.site.is_solid(below)) - i32::from(self.site.is_solid(below ^ bits))
    }

    /// Whether the layers stay together.
    pub fn stays_flush(&self, travels: &[Travel]) -> bool {
        self.layers(travels).len() <= 1
    }

    /// Whether the site is solid just below the face.
    pub fn is_solid_below(&self) -> bool {
        self.site.is_solid(self.start(&self.travels(None)))
    }

    /// Inside a region: the lines that are boundary after they have travelled, each with 1 if the solid is below it and -1 if
    /// it is above.
    pub fn jumps(&self, travels: &[Travel]) -> SmallVec<[(usize, i32); 2]> {
        let mut below = self.start(travels);
        let pass = |(_, rank, bits): (f64, usize, usize)| {
            below ^= bits;
            (rank, self.jump(below ^ bits, bits))
        };
        self.layers(travels).into_iter().map(pass).filter(|(_, jump)| *jump != 0).collect()
    }

    /// 1 if a layer's own normal is the face's, and -1 if it is the opposite.
    pub fn facing(&self, rank: usize) -> f64 {
        self.lines[rank].cosine.signum()
    }

    /// On an edge: visits each strip with its layer, the layer's jumps on its two sides, and its width at these velocities.
    pub fn strips(&self, travels: &[Travel], velocities: &[f64], mut visit: impl FnMut(usize, [i32; 2], f64)) {
        let mut below = self.start(travels);
        for (height, layer, bits) in self.layers(travels) {
            let place = |rank: usize, travel: f64, height: f64| {
                Some((travel - self.lines[rank].cosine * height) / self.lines[rank].sine?)
            };
            let cuts = (0..self.lines.len()).filter_map(|rank| Some((place(rank, travels[rank].0, height)?, rank)));
            let (mut cuts, mut inside): (SmallVec<[(f64, usize); 4]>, _) = (cuts.collect(), below);
            cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
            for (_, rank) in cuts {
                let jumps = [self.jump(inside, bits), self.jump(inside ^ 1 << rank, bits)];
                inside ^= 1 << rank;
                if jumps[0] != jumps[1] {
                    visit(
                        layer,
                        jumps,
                        place(rank, velocities[rank], velocities[layer] * self.facing(layer)).unwrap_or(0.0),
                    );
                }
            }
            below ^= bits;
        }
    }

    /// At a contact: whether the layers part or press in a step, and if so whether that changes how many are boundary.
    pub fn presses(&self, step: Step) -> Option<bool> {
        // A contact is known to about half the digits of its surfaces.
        let travels: SmallVec<[Travel; 4]> = self.travels(Some(step)).iter().map(|own| (own.0, 1e3 * own.1)).collect();
        let reversed: SmallVec<[Travel; 4]> = travels.iter().map(|own| (-own.0, own.1)).collect();
        (!self.stays_flush(&travels)).then(|| self.jumps(&travels).len() != self.jumps(&reversed).len())
    }
}
