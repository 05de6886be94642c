//! From a user's function to a program that is known to stand for it all over a box.

use std::sync::Arc;

use shapegrad_primitives::implicit::{EVERY_AXIS, Interval, Machine, Op, Program, Untraceable};
use shapegrad_primitives::{Bounds, Real, Tape, Vec3};

/// Places in a box, as shares of its sides. The function is traced at the first, and compared with its program at all.
const LOOKOUTS: [[f64; 3]; 5] =
    [[0.53, 0.41, 0.67], [0.11, 0.83, 0.29], [0.89, 0.17, 0.13], [0.23, 0.31, 0.91], [0.79, 0.71, 0.43]];
/// The share of its terms by which a program's value may differ from the function's, which may round angles otherwise.
const SAME_VALUE: f64 = 1e4;
/// The most boxes in which a negative operand of one root is sought.
const MOST_BOXES: usize = 3000;

/// Why a function cannot be the formula of a solid or of a density.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FormulaError {
    /// It compares or rounds a number that depends on the point.
    #[error(
        "the formula compares or rounds a coordinate, so it may jump: use min, max and abs, and sin to repeat a shape"
    )]
    Jumps,
    /// It computes with a coordinate in a way that cannot be followed, or gives different results each time.
    #[error("the formula cannot be followed: it must be plain arithmetic on its point, with the same result each time")]
    Opaque,
    /// It takes too many operations.
    #[error("the formula has more operations than the limit of {}", Program::LONGEST)]
    TooLong,
    /// It is not a finite number at this point of its box, as the root of a negative number is not.
    #[error("the formula is not a number at {0:?}, which is inside its box")]
    Undefined(Vec<f64>),
    /// It jumps where an angle that it takes passes a half turn, as at this point.
    #[error("the formula jumps at {0:?}, where an angle from atan2 passes a half turn")]
    Torn(Vec<f64>),
}

/// The program of a function on a finite box.
pub(in crate::solid) fn traced(
    function: &mut dyn FnMut([Real; 3]) -> Real,
    region: &Bounds,
    dimension: usize,
) -> Result<Program, FormulaError> {
    let points = LOOKOUTS.map(|shares| region.low + (region.high - region.low).component_mul(&Vec3::from(shares)));
    let flattened = |[x, y, z]: [Real; 3]| [x, y, if dimension == 2 { Real::ZERO } else { z }];
    let program = Arc::new(Program::trace(points[0].into(), |point| [function(flattened(point))]).map_err(
        |fault| match fault {
            Untraceable::Jumps => FormulaError::Jumps,
            Untraceable::Opaque => FormulaError::Opaque,
            Untraceable::TooLong => FormulaError::TooLong,
        },
    )?);
    let shown = |point: &Vec3| point.iter().take(dimension).map(|x| (x * 1e6).round() / 1e6 + 0.0).collect();
    let mut machine = Machine::<f64>::new(&program);
    for point in points.into_iter().chain(doubtful_points(&program, region)) {
        let own = Tape::default().record(|| function(<[f64; 3]>::from(point).map(Real::constant)).value());
        let (value, _) = (machine.at(&point), machine.gradient(&[1.0], EVERY_AXIS));
        if !own.is_finite() {
            return Err(FormulaError::Undefined(shown(&point)));
        } else if (own - value).abs() > SAME_VALUE * machine.rounding() {
            return Err(FormulaError::Opaque);
        }
    }
    tear(&program, region).map_or_else(|| Ok(Program::clone(&program)), |point| Err(FormulaError::Torn(shown(&point))))
}

/// Halves a box, widest first, into those that `may_hold` what is sought, until `find` gives it.
fn search<T>(
    region: &Bounds,
    mut may_hold: impl FnMut(&Bounds) -> bool,
    mut find: impl FnMut(&Bounds) -> Option<T>,
) -> Option<T> {
    let mut pending = std::collections::VecDeque::from([*region]);
    for _ in 0..MOST_BOXES {
        let own = pending.pop_front()?;
        if may_hold(&own) {
            if let Some(found) = find(&own) {
                return Some(found);
            }
            let axis = own.half_size().imax();
            let cut = own.low[axis] + 0.974_3 * own.half_size()[axis];
            pending.extend([own.with_range(axis, own.low[axis], cut), own.with_range(axis, cut, own.high[axis])]);
        }
    }
    None
}

/// The range of an instruction over a box.
fn range(machine: &mut Machine<Interval>, instruction: u32, region: &Bounds) -> Interval {
    machine.run([0, 1, 2].map(|i| Interval::between(region.low[i], region.high[i])), EVERY_AXIS);
    machine.value(instruction as usize)
}

/// The instructions that do one of some operations, and vary from place to place. A long formula is checked only in part.
fn varying<'a>(program: &'a Program, ops: &'a [Op]) -> impl Iterator<Item = [u32; 3]> + 'a {
    let found = program.instructions().iter().filter(|own| own.axes != 0 && ops.contains(&own.op));
    found.map(|own| own.operands).take(1 + 20_000 / program.instructions().len())
}

/// Points at which a root, a power or a logarithm is taken of a negative number. The program goes on there, but the function may not.
fn doubtful_points(program: &Arc<Program>, region: &Bounds) -> Vec<Vec3> {
    let (mut ranges, mut plain) = (Machine::new(program), Machine::<f64>::new(program));
    let negative = |[operand, ..]: [u32; 3]| {
        let find = |own: &Bounds| {
            plain.at(&own.centre());
            (plain.value(operand as usize) < 0.0).then(|| own.centre())
        };
        search(region, |own| range(&mut ranges, operand, own).low < 0.0, find)
    };
    varying(program, &[Op::Sqrt, Op::Power, Op::Ln]).filter_map(negative).collect()
}

/// A point at which the formula jumps, because it is not periodic in an angle.
fn tear(program: &Arc<Program>, region: &Bounds) -> Option<Vec3> {
    let (mut ranges, mut plain) = (Machine::new(program), Machine::<f64>::new(program));
    varying(program, &[Op::Atan2]).find_map(|[y, x, _]| {
        let mut state = |point: &Vec3| (plain.at(point), plain.value(y as usize) < 0.0, plain.value(x as usize) < 0.0);
        let find = |own: &Bounds| {
            let ends = |axis: usize| [-1.0, 1.0].map(|way| own.centre() + Vec3::ith(axis, way * own.half_size()[axis]));
            let [mut a, mut b] = (0..3).map(ends).find(|[a, b]| state(a).1 != state(b).1)?;
            let swing = (state(&a).0 - state(&b).0).abs() + state(&a).0.abs();
            for _ in 0..48 {
                let middle = 0.5 * (a + b);
                *if state(&middle).1 == state(&a).1 { &mut a } else { &mut b } = middle;
            }
            state(&a).2.then(|| ((state(&a).0 - state(&b).0).abs() > 1e-6 * swing).then_some(a))
        };
        search(region, |own| range(&mut ranges, y, own).least() == 0.0 && range(&mut ranges, x, own).low < 0.0, find)
            .flatten()
    })
}
