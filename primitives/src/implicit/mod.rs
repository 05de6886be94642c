//! Regions that are given by formulas.
//!
//! A function of a point is [traced](Program::trace) into a [`Program`], which a [`Machine`] runs on plain numbers, on
//! numbers with a derivative, or on intervals. A [`Logic`] joins the signs of such functions into a region, and an
//! [`Implicit`] makes a primitive of that.

mod builder;
mod grid;
mod interval;
mod logic;
mod machine;
mod outline;
mod program;
mod scalar;
mod stroke;
mod warp;

pub use builder::{Builder, Id};
pub use grid::Grid;
pub use interval::Interval;
pub use logic::{Choice, Leaf, Logic};
pub use machine::{EVERY_AXIS, Enclosure, Machine};
pub use outline::Outline;
pub use program::{Instruction, Op, Program, Untraceable};
pub use scalar::{Dual, Scalar};
pub use stroke::Stroke;
pub use warp::Warp;

use crate::shape::{Primitive, Region};
use crate::{Bounds, Real};

/// The points of a box at which a [`Logic`] holds. The box has no faces: where the region reaches it, other primitives must
/// cut the region off.
#[derive(Clone, Debug)]
pub struct Implicit {
    /// What users call it.
    pub name: &'static str,
    /// The region, in the coordinates of `warp`.
    pub logic: Logic,
    /// The box, in the same coordinates. In 2D it is infinite along z.
    pub domain: Bounds,
    /// The map from those to the primitive's.
    pub warp: Warp,
}

impl Primitive for Implicit {
    fn name(&self) -> &'static str {
        self.name
    }

    fn dimension(&self) -> usize {
        if self.domain.high.z == f64::INFINITY { 2 } else { 3 }
    }

    fn numbers(&self) -> Vec<Real> {
        self.logic.numbers()
    }

    fn bounds(&self) -> Bounds {
        let Bounds { low, high } = self.domain;
        match self.warp {
            Warp::None => self.domain,
            Warp::Revolve => self.domain.revolved(),
            Warp::Twist { growth, .. } => {
                let radius = low.xy().abs().sup(&high.xy().abs()).norm();
                let [x, y] = growth.map(|growth| radius * (1.0 + growth.value() * high.z).max(1.0));
                Bounds::new([-x, -y, low.z], [x, y, high.z])
            }
        }
    }

    fn region(&self) -> Region<'_> {
        Region::Implicit(self)
    }
}
