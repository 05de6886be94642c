//! The formula of an implicit primitive as an expression for fidget.

use std::sync::Arc;

use fidget::context::Tree;
use shapegrad_primitives::Vec3;
use shapegrad_primitives::implicit::{EVERY_AXIS, Implicit, Leaf, Logic, Machine, Op, Program};

use super::tree::{Place, number};

/// A formula's slope is averaged over this many places along each axis of its box.
const LOOKOUTS: usize = 6;

/// Whether a logic is made of formulas alone.
pub(super) fn is_expressible(logic: &Logic) -> bool {
    match logic {
        Logic::Smooth(_) | Logic::Kinked(_) | Logic::All(_) | Logic::Constant(_) => {
            logic.operands().all(is_expressible)
        }
        _ => false,
    }
}

/// Positive inside, and with a slope near 1 on its boundary, so that it meets other faces as a distance would.
pub(super) fn of_implicit(implicit: &Implicit, dimension: usize, place: &Place) -> Option<Tree> {
    let point = [0, 1, 2].map(|axis| place.affine(Vec3::ith(axis, 1.0), 0.0));
    let mut leaves: Vec<&Leaf> = Vec::new();
    implicit.logic.visit(&mut |part| {
        leaves.extend(if let Logic::Smooth(leaf) | Logic::Kinked(leaf) = part { Some(leaf) } else { None })
    });
    let field = |leaf: &&Leaf| {
        place.curved(expression(&leaf.program, &point) * number(slope(&leaf.program, implicit).recip()), dimension)
    };
    leaves.iter().map(field).reduce(|a, b| a.min(b)).or((implicit.logic.constant() == Some(true)).then(|| number(1e9)))
}

/// The mean length of a formula's gradient at those of some places that are nearest to its zeros.
fn slope(program: &Arc<Program>, implicit: &Implicit) -> f64 {
    let (mut machine, domain) = (Machine::<f64>::new(program), implicit.domain);
    let sample = |index: usize| {
        let share = |axis: usize| ((index / LOOKOUTS.pow(axis as u32) % LOOKOUTS) as f64 + 0.47) / LOOKOUTS as f64;
        let point = Vec3::from_fn(|i, _| domain.low[i] + share(i) * (domain.high[i] - domain.low[i]))
            .map(|x| if x.is_finite() { x } else { 0.0 });
        let (value, slope) = (machine.at(&point), Vec3::from(machine.gradient(&[1.0], EVERY_AXIS)).norm());
        [value.abs() / slope, slope]
    };
    let mut samples: Vec<[f64; 2]> =
        (0..LOOKOUTS.pow(3)).map(sample).filter(|[distance, _]| distance.is_finite()).collect();
    samples.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let nearest = &samples[..samples.len().div_ceil(8)];
    Some(nearest.iter().map(|[_, slope]| slope).sum::<f64>() / nearest.len() as f64)
        .filter(|mean| mean.is_normal())
        .unwrap_or(1.0)
}

fn expression(program: &Arc<Program>, point: &[Tree; 3]) -> Tree {
    let (fixed, mut trees) = (Machine::<f64>::new(program), Vec::<Tree>::new());
    for (index, own) in program.instructions().iter().enumerate() {
        let of = |operand: usize| trees[own.operands[operand] as usize].clone();
        trees.push(match own.op {
            _ if own.axes == 0 => number(fixed.value(index)),
            Op::Number | Op::Axis | Op::CubicRoot => point[(index - program.start()) % 3].clone(),
            Op::Add => of(0) + of(1),
            Op::Sub => of(0) - of(1),
            Op::Mul => of(0) * of(1),
            Op::Div => of(0) / of(1),
            Op::Neg => of(0).neg(),
            Op::Powi(exponent) => of(0).pow(exponent.into()),
            Op::Power => (of(0).max(number(1e-30)).ln() * of(1)).exp(),
            Op::Sqrt => of(0).max(number(0.0)).sqrt(),
            Op::Exp => of(0).exp(),
            Op::Ln => of(0).abs().ln(),
            Op::Sin => of(0).sin(),
            Op::Cos => of(0).cos(),
            Op::Atan2 => of(0).atan2(of(1)),
            Op::Max => of(0).max(of(1)),
            // A seam joins the two sides of an even power, of which the right one is the greater.
            Op::Seam => of(1).max(of(2)),
        });
    }
    trees.swap_remove(program.output())
}
