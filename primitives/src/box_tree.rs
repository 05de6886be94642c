//! A hierarchy of boxes in which every branch holds a run of items, so that a whole branch can be handled at once.

use crate::{Bounds, Vec3};

/// A branch with no more items than this is a leaf.
const LEAF: usize = 4;

/// A balanced binary tree over numbered boxes. It takes about 30 bytes for each.
#[derive(Clone, Debug)]
pub struct BoxTree {
    /// The children of node `i` are `2 i + 1` and `2 i + 2`.
    nodes: Vec<Bounds>,
    order: Vec<u32>,
}

/// A node of a [`BoxTree`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Branch {
    node: usize,
    start: usize,
    end: usize,
}

impl Branch {
    /// Its two children, unless it is a leaf.
    #[inline]
    pub fn halves(self) -> Option<[Self; 2]> {
        let (Self { node, start, end }, middle) = (self, self.start.midpoint(self.end));
        (end - start > LEAF).then_some([
            Self { node: 2 * node + 1, start, end: middle },
            Self { node: 2 * node + 2, start: middle, end },
        ])
    }
}

impl BoxTree {
    /// The tree of `count` boxes. Each branch is halved across its longest side.
    pub fn new(count: usize, bounds: impl Fn(u32) -> Bounds) -> Self {
        let mut items: Vec<_> = (0..count as u32).map(|item| (bounds(item).centre().cast::<f32>(), item)).collect();
        let mut nodes = vec![Bounds::EMPTY; 2 * count.div_ceil(LEAF).next_power_of_two()];
        Self::grow(Branch { node: 0, start: 0, end: count }, &mut items, &mut nodes, &bounds);
        Self { nodes, order: items.iter().map(|&(_, item)| item).collect() }
    }

    fn grow(
        branch: Branch,
        items: &mut [(nalgebra::Vector3<f32>, u32)],
        nodes: &mut [Bounds],
        bounds: &impl Fn(u32) -> Bounds,
    ) {
        let own = &mut items[branch.start..branch.end];
        let Some(halves) = branch.halves() else {
            nodes[branch.node] = own.iter().fold(Bounds::EMPTY, |all, &(_, item)| all.union(&bounds(item)));
            return;
        };
        let spread = own.iter().step_by(own.len() / 32 + 1).map(|(centre, _)| centre.cast());
        let axis = Bounds::around(spread).half_size().imax();
        own.select_nth_unstable_by(halves[0].end - branch.start, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        halves.into_iter().for_each(|half| Self::grow(half, items, nodes, bounds));
        nodes[branch.node] = nodes[halves[0].node].union(&nodes[halves[1].node]);
    }

    /// The branch that holds everything.
    pub fn root(&self) -> Branch {
        Branch { node: 0, start: 0, end: self.order.len() }
    }

    /// The box around a branch.
    #[inline]
    pub fn bounds(&self, branch: Branch) -> &Bounds {
        &self.nodes[branch.node]
    }

    /// The items of a branch.
    #[inline]
    pub fn items(&self, branch: Branch) -> &[u32] {
        &self.order[branch.start..branch.end]
    }

    /// Whether `is_found` holds for an item of the leaves that are reached through boxes that `may_hold` one.
    pub fn any(&self, may_hold: impl Fn(&Bounds) -> bool, mut is_found: impl FnMut(u32) -> bool) -> bool {
        self.any_in(self.root(), &may_hold, &mut is_found)
    }

    fn any_in(
        &self,
        branch: Branch,
        may_hold: &impl Fn(&Bounds) -> bool,
        is_found: &mut impl FnMut(u32) -> bool,
    ) -> bool {
        may_hold(self.bounds(branch))
            && match branch.halves() {
                Some([first, second]) => {
                    self.any_in(first, may_hold, is_found) || self.any_in(second, may_hold, is_found)
                }
                None => self.items(branch).iter().any(|&item| is_found(item)),
            }
    }

    /// Visits the items of those leaves.
    pub fn search(&self, may_hold: impl Fn(&Bounds) -> bool, mut visit: impl FnMut(u32)) {
        self.any(may_hold, |item| {
            visit(item);
            false
        });
    }

    /// Visits the items of the leaves that a ray may pass through. No part of `direction` may be zero or negative.
    pub fn along(&self, origin: &Vec3, direction: &Vec3, visit: impl FnMut(u32)) {
        let pace = direction.map(f64::recip);
        let pad = 16.0 * f64::EPSILON * (self.nodes[0].half_size().amax() + origin.amax()) * pace.amax();
        let is_hit = |bounds: &Bounds| {
            let enters = (bounds.low - origin).component_mul(&pace).max().max(0.0);
            enters <= (bounds.high - origin).component_mul(&pace).min() + pad
        };
        self.search(is_hit, visit);
    }
}
