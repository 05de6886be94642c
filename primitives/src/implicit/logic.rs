//! A region as a Boolean formula in the signs of functions, which gets simpler as the box that it must hold in shrinks.
//!
//! Over a box, most `min`, `max` and `abs` of a formula always take the same operand, and drop out. Each of the rest parts
//! the formula in two smooth ones. If the formula rises with a `max`, it is positive where either of them is. Otherwise a
//! third function *divides* the box between them. In the end only smooth functions are left, and every crease is an edge.

use std::sync::Arc;

use super::machine::Machine;
use super::program::{Op, Program};
use super::{Builder, Grid, Interval, Outline};
use crate::{Bounds, Frame, Real, Vec3};

/// A formula with more undecided kinks than this in a box is left for smaller boxes, since each doubles its pieces.
const MOST_KINKS: usize = 4;

/// A function whose sign a [`Logic`] asks for.
#[derive(Clone, Debug)]
pub struct Leaf {
    /// True where this is not negative.
    pub program: Arc<Program>,
    /// False if it only divides space between other functions, so that its zeros are never boundary.
    pub is_face: bool,
}

/// `branches[0]` where `divider` holds, and `branches[1]` elsewhere.
#[derive(Clone, Debug)]
pub struct Choice {
    /// What chooses.
    pub divider: Logic,
    /// What is chosen.
    pub branches: [Logic; 2],
    /// The axis and the place of the divider, if that is a plane across an axis at which the branches join smoothly.
    pub seam: Option<(usize, f64)>,
}

/// A region.
#[derive(Clone, Debug)]
pub enum Logic {
    /// Everything, or nothing.
    Constant(bool),
    /// A smooth function.
    Smooth(Leaf),
    /// A function that may have kinks.
    Kinked(Leaf),
    /// The complement.
    Not(Box<Logic>),
    /// The intersection.
    All(Vec<Logic>),
    /// The union.
    Any(Vec<Logic>),
    /// The points that are in an odd number.
    Odd(Vec<Logic>),
    /// One of two.
    Choice(Box<Choice>),
    /// A B-spline.
    Grid(Arc<Grid>),
    /// The inside of closed curves.
    Outline(Arc<Outline>),
}

impl std::ops::Not for Logic {
    type Output = Self;
    fn not(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Not(inner) => *inner,
            _ => Self::Not(Box::new(self)),
        }
    }
}

impl Logic {
    /// Where a function is not negative.
    pub fn of(program: Program, is_face: bool) -> Self {
        let leaf = Leaf { program: Arc::new(program), is_face };
        match leaf.program.kinks().next() {
            _ if leaf.program.axes() == 0 => Self::Constant(leaf.program.at::<f64, 1>([0.0; 3])[0] >= 0.0),
            Some(_) => Self::Kinked(leaf.clone()),
            None => Self::Smooth(leaf.clone()),
        }
    }

    /// The intersection, without the operands that are constant.
    pub fn all(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::list(operands, false, Self::All)
    }

    /// The union, likewise.
    pub fn any(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::list(operands, true, Self::Any)
    }

    fn list(operands: impl IntoIterator<Item = Self>, settles: bool, join: fn(Vec<Self>) -> Self) -> Self {
        let mut kept = Vec::new();
        for operand in operands {
            match operand {
                Self::Constant(value) if value == settles => return operand,
                Self::Constant(_) => {}
                _ => kept.push(operand),
            }
        }
        if kept.len() > 1 { join(kept) } else { kept.pop().unwrap_or(Self::Constant(!settles)) }
    }

    pub(super) fn odd(operands: impl IntoIterator<Item = Self>) -> Self {
        let (constants, mut kept): (Vec<_>, Vec<_>) = operands.into_iter().partition(|own| own.constant().is_some());
        let odd = if kept.len() > 1 { Self::Odd(kept) } else { kept.pop().unwrap_or(Self::Constant(false)) };
        constants.iter().fold(odd, |odd, own| if own.constant() == Some(true) { !odd } else { odd })
    }

    /// `branch(0)` where the divider holds, and `branch(1)` elsewhere.
    pub fn choice(divider: Self, seam: Option<(usize, f64)>, mut branch: impl FnMut(usize) -> Self) -> Self {
        if let Some(holds) = divider.constant() {
            return branch(usize::from(!holds));
        }
        match [branch(0), branch(1)] {
            [Self::Constant(a), Self::Constant(b)] if a == b => Self::Constant(a),
            [Self::Smooth(a), Self::Smooth(b)] if a.program.identity() == b.program.identity() => Self::Smooth(a),
            branches => Self::Choice(Box::new(Choice { divider, branches, seam })),
        }
    }

    /// Its value, if that is the same everywhere.
    pub fn constant(&self) -> Option<bool> {
        if let Self::Constant(value) = self { Some(*value) } else { None }
    }

    /// Its operands. The divider of a choice is the first.
    pub fn operands(&self) -> impl Iterator<Item = &Self> {
        let (first, rest): (Option<&Self>, &[Self]) = match self {
            Self::Not(inner) => (Some(inner), &[]),
            Self::All(operands) | Self::Any(operands) | Self::Odd(operands) => (None, operands),
            Self::Choice(choice) => (Some(&choice.divider), &choice.branches),
            _ => (None, &[]),
        };
        first.into_iter().chain(rest)
    }

    /// Visits it and all that it is made of.
    pub fn visit<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        self.operands().for_each(|operand| operand.visit(visit));
    }

    /// Whether it has only smooth functions.
    pub fn is_resolved(&self) -> bool {
        !matches!(self, Self::Kinked(_) | Self::Grid(_) | Self::Outline(_)) && self.operands().all(Self::is_resolved)
    }

    /// Its smooth functions, each once.
    pub fn leaves(&self) -> Vec<Leaf> {
        let mut leaves: Vec<Leaf> = Vec::new();
        self.visit(&mut |part| {
            if let Self::Smooth(leaf) = part {
                match leaves.iter_mut().find(|known| known.program.identity() == leaf.program.identity()) {
                    Some(known) => known.is_face |= leaf.is_face,
                    None => leaves.push(leaf.clone()),
                }
            }
        });
        leaves
    }

    /// The numbers that define it.
    pub fn numbers(&self) -> Vec<Real> {
        let mut numbers = Vec::new();
        self.visit(&mut |part| match part {
            Self::Smooth(leaf) | Self::Kinked(leaf) => numbers.extend(leaf.program.numbers()),
            Self::Grid(grid) => numbers.extend(grid.numbers()),
            Self::Outline(outline) => numbers.extend(outline.numbers()),
            _ => {}
        });
        numbers
    }

    /// A bit for each coordinate that it depends on.
    pub fn axes(&self) -> u8 {
        match self {
            Self::Smooth(leaf) | Self::Kinked(leaf) => leaf.program.axes(),
            Self::Grid(grid) => (1 << grid.dimension()) - 1,
            Self::Outline(_) => 3,
            _ => self.operands().fold(0, |axes, operand| axes | operand.axes()),
        }
    }

    /// The value of one that is resolved, given whether each function is positive.
    pub fn evaluate(&self, holds: &impl Fn(&Leaf) -> bool) -> bool {
        self.decide(holds, None)
    }

    /// Whether a point is inside.
    pub fn contains(&self, point: &Vec3) -> bool {
        self.decide(&|leaf| leaf.program.at::<f64, 1>((*point).into())[0] >= 0.0, Some(point))
    }

    fn decide(&self, holds: &impl Fn(&Leaf) -> bool, point: Option<&Vec3>) -> bool {
        let mut values = self.operands().map(|operand| operand.decide(holds, point));
        match self {
            Self::Constant(value) => *value,
            Self::Smooth(leaf) | Self::Kinked(leaf) => holds(leaf),
            Self::Not(_) => !values.any(|value| value),
            Self::All(_) => values.all(|value| value),
            Self::Any(_) => values.any(|value| value),
            Self::Odd(_) => values.fold(false, |odd, value| odd != value),
            Self::Choice(choice) => {
                choice.branches[usize::from(!choice.divider.decide(holds, point))].decide(holds, point)
            }
            Self::Grid(grid) => point.is_some_and(|point| grid.contains(point)),
            Self::Outline(outline) => point.is_some_and(|point| outline.contains(point)),
        }
    }

    /// A function that is positive inside and zero on the boundary, with derivatives.
    pub fn field(&self, point: [Real; 3]) -> Real {
        let (values, endless) = (self.operands().map(|operand| operand.field(point)), Real::from(f64::INFINITY));
        match self {
            Self::Constant(value) => endless * if *value { 1.0 } else { -1.0 },
            Self::Smooth(leaf) | Self::Kinked(leaf) => leaf.program.live::<1>(point)[0],
            Self::Not(inner) => -inner.field(point),
            Self::All(_) => values.fold(endless, Real::min),
            Self::Any(_) => values.fold(-endless, Real::max),
            Self::Odd(_) => values.fold(-endless, |a, b| a.min(-b).max(b.min(-a))),
            Self::Choice(choice) => {
                choice.branches[usize::from(choice.divider.field(point).value() < 0.0)].field(point)
            }
            Self::Grid(grid) => grid.field(point),
            Self::Outline(outline) => outline.field(point),
        }
    }

    /// The points that `frame` takes into it. The tape of its numbers must be recording.
    #[must_use]
    pub fn pulled_back(&self, frame: &Frame) -> Self {
        let operands = self.operands().map(|operand| operand.pulled_back(frame));
        match self {
            Self::Constant(_) => self.clone(),
            Self::Smooth(leaf) | Self::Kinked(leaf) => {
                Self::of(Program::of(|point| leaf.program.live::<1>(frame.apply(point))), leaf.is_face)
            }
            Self::Not(inner) => !inner.pulled_back(frame),
            Self::All(_) => Self::all(operands),
            Self::Any(_) => Self::any(operands),
            Self::Odd(_) => Self::odd(operands),
            Self::Choice(own) => {
                Self::choice(own.divider.pulled_back(frame), None, |side| own.branches[side].pulled_back(frame))
            }
            Self::Grid(grid) => Self::Grid(Arc::new(grid.pulled_back(frame))),
            Self::Outline(outline) => Self::Outline(Arc::new(outline.mapped(&frame.inverse()))),
        }
    }

    /// The same region within a finite box. A seam that is within `slack` of a side of the box counts as outside it.
    #[must_use]
    pub fn refined(&self, region: &Bounds, slack: f64) -> Self {
        let operands = self.operands().map(|operand| operand.refined(region, slack));
        match self {
            Self::Constant(_) => self.clone(),
            Self::Smooth(leaf) => {
                let known = Machine::new(&leaf.program).enclose(region);
                known.value.sign(known.margin).map_or_else(|| self.clone(), Self::Constant)
            }
            Self::Kinked(leaf) => unkinked(leaf, region, slack),
            Self::Not(inner) => !inner.refined(region, slack),
            Self::All(_) => Self::all(operands),
            Self::Any(_) => Self::any(operands),
            Self::Odd(_) => Self::odd(operands),
            Self::Choice(own) => {
                let within = if own.seam.is_some() { shrunk(region, slack) } else { *region };
                Self::choice(own.divider.refined(&within, slack), own.seam, |i| own.branches[i].refined(region, slack))
            }
            Self::Grid(grid) => grid.refined(region, slack).unwrap_or_else(|| self.clone()),
            Self::Outline(outline) => outline.refined(region, slack).unwrap_or_else(|| self.clone()),
        }
    }

    /// The axis and the place of a seam across a box, at which it is best to cut that.
    pub fn seam(&self, region: &Bounds, slack: f64) -> Option<(usize, f64)> {
        let inner = shrunk(region, slack);
        let own = match self {
            Self::Choice(choice) => choice.seam,
            Self::Grid(grid) => grid.seam(&inner),
            _ => None,
        };
        let own = own.filter(|&(axis, at)| inner.low[axis] < at && at < inner.high[axis]);
        own.or_else(|| self.operands().find_map(|operand| operand.seam(region, slack)))
    }
}

pub(super) fn shrunk(region: &Bounds, slack: f64) -> Bounds {
    let inner = region.padded(-slack);
    Bounds { low: inner.low.inf(&region.centre()), high: inner.high.sup(&region.centre()) }
}

/// The axis and the place of a function's zeros, if they are a plane across an axis.
pub(super) fn plane_across(program: &Program) -> Option<(usize, f64)> {
    let axis = (0..3).find(|axis| program.axes() == 1 << axis && program.degree() == Some(1))?;
    let root = |from: f64| {
        let [value] = program.at([super::Dual { value: from, rate: 1.0 }; 3]);
        from - value.value / value.rate
    };
    Some((axis, root(root(0.0))))
}

/// The logic of a function with kinks within a box.
fn unkinked(leaf: &Leaf, region: &Bounds, slack: f64) -> Logic {
    let (program, mut machine) = (&leaf.program, Machine::<Interval>::new(&leaf.program));
    let known = machine.enclose(region);
    if let Some(sign) = known.value.sign(known.margin) {
        return Logic::Constant(sign);
    }
    // The operand that each kink takes all over the box, if there is one. Operands that tie are both kept.
    let choice = |index: usize| {
        let own = program.instructions[index];
        let [a, b, _] = own.operands.map(|operand| machine.value(operand as usize));
        match own.op {
            Op::Max => (a - b).sign(0.0).map(|is_first| usize::from(!is_first)),
            Op::Seam => a.sign(0.0).map(|is_above| 2 - usize::from(is_above)),
            _ => None,
        }
    };
    let refined = |program: Program, is_face: bool| Logic::of(program, is_face).refined(region, slack);
    if program.kinks().any(|kink| choice(kink).is_some()) {
        return refined(program.part(program.output(), choice), leaf.is_face);
    }
    let (top, of) = (program.instructions[program.output()], |index: u32| program.part(index as usize, |_| None));
    let inner = program.instructions[top.operands[0] as usize];
    match (top.op, program.kinks().last()) {
        // This is no complement of the union, since the zeros of a constant operand are inside either way.
        (Op::Neg, _) if inner.op == Op::Max => {
            Logic::all(inner.operands[..2].iter().map(|&own| refined(negated(program, own), leaf.is_face)))
        }
        (Op::Max, _) => Logic::any(top.operands[..2].iter().map(|&own| refined(of(own), leaf.is_face))),
        (_, Some(kink)) if program.kinks().count() <= MOST_KINKS => parted(leaf, kink, region, slack),
        _ => Logic::Kinked(leaf.clone()),
    }
}

/// The opposite of one of a program's instructions.
fn negated(program: &Program, index: u32) -> Program {
    let mut builder = Builder::default();
    let own = builder.copy(program, Builder::AXES, |_| None)[index as usize];
    let opposite = builder.neg(own);
    builder.finish(&[opposite])
}

/// The logic of the two functions that a kink chooses between.
fn parted(leaf: &Leaf, kink: usize, region: &Bounds, slack: f64) -> Logic {
    let (program, own) = (&leaf.program, leaf.program.instructions[kink]);
    let branch = |side: usize| {
        let choice = |index: usize| (index == kink).then_some(side + usize::from(own.op == Op::Seam));
        Logic::of(program.part(program.output(), choice), leaf.is_face).refined(region, slack)
    };
    match polarity(program, kink).filter(|_| own.op == Op::Max) {
        Some(true) => Logic::any([0, 1].into_iter().map(branch)),
        Some(false) => Logic::all([0, 1].into_iter().map(branch)),
        None => {
            let mut builder = Builder::default();
            let ids = builder.copy(program, Builder::AXES, |_| None);
            let [a, b, _] = own.operands.map(|operand| ids[operand as usize]);
            let margin = if own.op == Op::Max { builder.sub(a, b) } else { a };
            let divider = builder.finish(&[margin]);
            let seam = plane_across(&divider).filter(|_| own.op == Op::Seam);
            let within = if seam.is_some() { shrunk(region, slack) } else { *region };
            Logic::choice(Logic::of(divider, false).refined(&within, slack), seam, branch)
        }
    }
}

/// Whether a program plainly rises with one of its instructions, or plainly falls, wherever the point is.
fn polarity(program: &Program, of: usize) -> Option<bool> {
    let fixed = Machine::<f64>::new(&Arc::new(program.clone()));
    // For each instruction: whether it may rise, and whether it may fall.
    let mut ways = vec![[false; 2]; program.instructions.len()];
    ways[of][0] = true;
    for (index, own) in program.instructions.iter().enumerate().skip(of + 1) {
        let sign = |operand: usize| Some(fixed.value(own.operands[operand] as usize)).filter(|value| !value.is_nan());
        for operand in 0..own.op.arity() {
            let [rises, falls] = ways[own.operands[operand] as usize];
            let slope = match (own.op, operand) {
                (Op::Add | Op::Max | Op::Exp | Op::Sqrt, _) | (Op::Sub, 0) => Some(1.0),
                (Op::Neg | Op::Sub, _) => Some(-1.0),
                (Op::Mul, _) | (Op::Div, 0) => sign(1 - operand),
                _ => None,
            };
            let own =
                slope.map_or([rises | falls; 2], |slope| if slope < 0.0 { [falls, rises] } else { [rises, falls] });
            ways[index] = [ways[index][0] | own[0], ways[index][1] | own[1]];
        }
    }
    let [rises, falls] = ways[program.output()];
    (rises != falls).then_some(rises)
}
