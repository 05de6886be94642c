//! An implicit primitive in a scene.
//!
//! Its functions stay in its own *local* coordinates, in which a level set's knots lie across the axes and a revolution or a
//! twist is a prism. One program leads there from the scene, so that a moving frame is differentiated like any other number.

use std::f64::consts::TAU;
use std::sync::Arc;

use shapegrad_primitives::implicit::{Dual, Implicit, Interval, Logic, Program, Warp};
use shapegrad_primitives::{Bounds, Locus, Mat3, Real, Vec3};

use super::block::Block;
use super::flatten::Placement;

/// Its domain is grown by these shares below and above, so that no face of the solid lies in a side of it.
const BORDER: [f64; 2] = [0.003_7, 0.005_3];
/// The angle at which a revolution's coordinates start, which no model uses.
const SEAM: f64 = 0.381_966;
/// A box is cut this many slacks beside a seam. No face that passes through the seam then lies in the cut, and the sliver
/// that takes the wrong one of two functions is far below any tolerance.
const BESIDE: f64 = 64.0;

#[derive(Debug)]
pub(crate) struct Placed {
    /// The index of its label.
    pub primitive: usize,
    pub logic: Logic,
    /// The local box that holds its boundary.
    pub domain: Bounds,
    pub warp: Warp,
    /// The map from the scene to local coordinates.
    pub inverse: Arc<Program>,
    /// Outside this box of the scene, it makes no difference to the solid.
    pub clip: Bounds,
    /// A bit for each local coordinate that its shape depends on.
    pub axes: u8,
    /// The local distance from a seam at which boxes are cut.
    pub beside: f64,
    /// The maps between the warp's image and the scene.
    to_scene: (Mat3, Vec3),
    from_scene: (Mat3, Vec3),
    undo: Program,
}

fn intervals(bounds: &Bounds) -> [Interval; 3] {
    [0, 1, 2].map(|i| Interval::between(bounds.low[i], bounds.high[i]))
}

fn bounds(ranges: [Interval; 3]) -> Bounds {
    Bounds::new(ranges.map(|range| range.low), ranges.map(|range| range.high))
}

impl Placed {
    pub(super) fn new(implicit: &Implicit, primitive: usize, at: &Placement<'_>, slack: f64) -> Self {
        let (logic, domain, warp) = match (at.profile, at.heights) {
            (Some(profile), _) => {
                let (linear, shift) = profile.values();
                let domain = implicit.domain.mapped(&linear, &shift).with_range(2, 0.0, 0.0);
                (implicit.logic.pulled_back(&profile.inverse()), domain, Warp::Revolve)
            }
            (None, Some([low, high])) => (implicit.logic.clone(), implicit.domain.with_range(2, low, high), Warp::None),
            (None, None) => (implicit.logic.clone(), implicit.domain, implicit.warp),
        };
        let size = domain.high - domain.low;
        let mut grown = Bounds { low: domain.low - size * BORDER[0], high: domain.high + size * BORDER[1] };
        if at.profile.is_some() {
            grown = grown.with_range(0, grown.low.x.max(0.0), grown.high.x).with_range(2, SEAM, SEAM + TAU);
        }
        let back = at.frame.inverse();
        let rounding = f64::EPSILON * grown.low.amax().max(grown.high.amax());
        Self {
            primitive,
            axes: logic.axes(),
            logic,
            domain: grown,
            warp,
            inverse: Arc::new(Program::of(|point| warp.undo(back.apply(point)))),
            clip: at.clip,
            beside: BESIDE * (slack * back.stretch(3)).max(4.0 * rounding),
            to_scene: at.frame.values(),
            from_scene: back.values(),
            undo: Program::of(|point| warp.undo(point)),
        }
    }

    pub(super) fn numbers(&self) -> impl Iterator<Item = Real> {
        self.logic.numbers().into_iter().chain(self.inverse.numbers().iter().copied())
    }

    /// A point of the scene in local coordinates.
    pub fn local(&self, point: &Vec3) -> Vec3 {
        self.inverse.at::<f64, 3>((*point).into()).into()
    }

    /// Whether a point of the scene is inside.
    pub(super) fn contains(&self, point: &Vec3) -> bool {
        self.logic.contains(&self.local(point))
    }

    /// A local point in the scene.
    #[inline]
    pub fn point(&self, local: &Vec3) -> Vec3 {
        self.to_scene.0 * Vec3::from(self.warp.apply((*local).into())) + self.to_scene.1
    }

    /// A local direction at a local point, in the scene.
    #[inline]
    pub fn direction(&self, local: &Vec3, direction: &Vec3) -> Vec3 {
        let image = self.warp.apply([0, 1, 2].map(|i| Dual { value: local[i], rate: direction[i] }));
        self.to_scene.0 * Vec3::from(image.map(|own| own.rate))
    }

    /// A block of the scene around a local box.
    pub fn block(&self, local: &Bounds) -> Block {
        Block::of(&bounds(self.warp.apply(intervals(local)))).mapped(&self.to_scene)
    }

    /// A local box around a block of the scene.
    pub fn local_bounds(&self, block: &Block) -> Bounds {
        let around = block.mapped(&self.from_scene).bounds().padded(self.beside);
        if matches!(self.warp, Warp::None) { around } else { bounds(self.undo.at(intervals(&around))) }
    }

    /// If a plane of the scene is one on which a local coordinate is constant: that coordinate, and its value.
    pub fn wall(&self, plane: &Locus) -> Option<(usize, f64)> {
        let slope = self.to_scene.0.tr_mul(&plane.to_world.column(2));
        let axis = slope.iamax();
        let is_across = (slope - Vec3::ith(axis, slope[axis])).amax() <= 8.0 * f64::EPSILON * slope.amax();
        Some((self.warp.keeps(axis).filter(|_| is_across)?, plane.value(&self.to_scene.1) / slope[axis]))
    }

    /// The logic within a local box, given that within a larger one.
    pub fn refined(&self, logic: &Logic, local: &Bounds) -> Logic {
        let is_apart = (0..3).any(|i| {
            self.axes >> i & 1 == 1 && (local.low[i] > self.domain.high[i] || local.high[i] < self.domain.low[i])
        });
        if is_apart { Logic::Constant(false) } else { logic.refined(local, 4.0 * self.beside) }
    }
}
