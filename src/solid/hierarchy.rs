//! Finds the boxes of a list that overlap a given one.

use parry3d_f64::bounding_volume::Aabb;
use parry3d_f64::math::Vector;
use parry3d_f64::partitioning::{Bvh, BvhBuildStrategy};
use shapegrad_primitives::Bounds;

/// Up to this many boxes, testing each is faster than building and walking a tree.
const FEW: usize = 48;

/// A list of finite boxes.
pub(crate) enum Hierarchy {
    List(Vec<Bounds>),
    Tree(Box<Bvh>),
}

fn aabb(bounds: &Bounds) -> Aabb {
    Aabb::new(Vector::from_array(bounds.low.into()), Vector::from_array(bounds.high.into()))
}

impl Hierarchy {
    pub fn new(boxes: impl ExactSizeIterator<Item = Bounds>) -> Self {
        if boxes.len() <= FEW {
            return Self::List(boxes.collect());
        }
        Self::Tree(Box::new(Bvh::from_iter(BvhBuildStrategy::Binned, boxes.map(|bounds| aabb(&bounds)).enumerate())))
    }

    /// Visits the index of each box that overlaps `region`, in an order that depends only on the boxes.
    pub fn overlapping(&self, region: &Bounds, mut visit: impl FnMut(usize)) {
        match self {
            Self::List(boxes) => (0..boxes.len()).filter(|&i| boxes[i].overlaps(region)).for_each(visit),
            Self::Tree(tree) => tree.intersect_aabb(&aabb(region)).for_each(|i| visit(i as usize)),
        }
    }

    /// Whether `is_found` holds for one of those.
    pub fn any(&self, region: &Bounds, mut is_found: impl FnMut(usize) -> bool) -> bool {
        match self {
            Self::List(boxes) => (0..boxes.len()).any(|i| boxes[i].overlaps(region) && is_found(i)),
            Self::Tree(tree) => tree.intersect_aabb(&aabb(region)).any(|i| is_found(i as usize)),
        }
    }
}

impl std::fmt::Debug for Hierarchy {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Hierarchy")
    }
}
