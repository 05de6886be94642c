//! `rands`, which for a given seed yields the numbers that OpenSCAD does on Linux.
//!
//! The generator is the 32-bit Mersenne Twister, and two of its words make one fraction. It is seeded with the
//! residue of the seed modulo 2³¹ − 1, as Python hashes a number, so a whole seed is itself. Without a seed the
//! sequence carries on from a fixed start, because a design must be the same at every evaluation.

use rand_mt::Mt;

use super::Returned;
use crate::Real;
use crate::scad::eval::Evaluator;
use crate::scad::value::Value;

/// Seeding fills a state of 624 words.
const STEPS_PER_SEED: usize = 300;

pub fn rands(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    use Value::Number;
    let (low, high, count, seed) = match *arguments {
        [Number(low), Number(high), Number(count)] => (low, high, count.discrete(), None),
        [Number(low), Number(high), Number(count), Number(seed)] => (low, high, count.discrete(), Some(seed)),
        _ => return Ok(None),
    };
    if ![low.value(), high.value(), count].iter().all(|number| number.is_finite()) {
        evaluator.warn(|_| "the limits and the count of `rands` must be finite".into());
    }
    let finite_or = |number: Real, instead: f64| if number.value().is_finite() { number } else { instead.into() };
    let (low, high) = (finite_or(low, f64::MIN / 2.0), finite_or(high, f64::MAX / 2.0));
    let (low, high) = if low.value() > high.value() { (high, low) } else { (low, high) };
    let count = if count.is_finite() { count.abs() as usize } else { 1 };
    evaluator.check_length(count)?;
    evaluator.spend(STEPS_PER_SEED + 2 * count)?;

    if let Some(seed) = seed {
        evaluator.random = Some(Box::new(Mt::new(residue(seed.discrete()))));
    } else if evaluator.random.is_none() {
        evaluator
            .warn(|_| "`rands` has no seed: OpenSCAD would give other numbers at each run, but these are fixed".into());
    }
    let mut generator = evaluator.random.take().unwrap_or_default();
    let width = high - low;
    let numbers = Value::list((0..count).map(|_| {
        let word = 2f64.powi(32);
        let fraction = (f64::from(generator.next_u32()) + word * f64::from(generator.next_u32())) / (word * word);
        evaluator.recorded(low + width * fraction).into()
    }));
    evaluator.random = Some(generator);
    Ok(Some(numbers))
}

fn residue(seed: f64) -> u32 {
    const BITS: i32 = 31;
    const MODULUS: u64 = (1 << BITS) - 1;
    let magnitude = if seed.is_finite() {
        // The seed is an integer times a power of two, and 2³¹ is 1 modulo the modulus.
        let (exponent, fraction) = ((seed.to_bits() >> 52 & 0x7FF) as i32, seed.to_bits() & ((1 << 52) - 1));
        let (integer, power) = if exponent == 0 { (fraction, -1074) } else { (fraction | 1 << 52, exponent - 1075) };
        (((integer % MODULUS) << power.rem_euclid(BITS)) % MODULUS) as u32
    } else if seed.is_infinite() {
        314_159
    } else {
        0
    };
    if seed < 0.0 { magnitude.wrapping_neg() } else { magnitude }
}
