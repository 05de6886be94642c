//! One sparse solver for equations `C(q, b) = 0` in unknowns q and dimensions b.
//!
//! Rows and unknowns are scaled to be about 1, and J is the Jacobian by q after that. It may lack rank on both sides: rows may be
//! redundant, and freedoms may be left. So every step uses the pseudo-inverse, `J⁺ = Jᵀ (J Jᵀ + μ)⁻¹` with a tiny μ.
//!
//! | Module | Job |
//! |---|---|
//! | `system`, `equations` | The rows, and their programs. |
//! | `sparse` | `J⁺`, by one Cholesky factor. |
//! | `closing` | Newton's method, and Levenberg and Marquardt's for a rough start. |
//! | `following` | A change of dimensions, in steps that stay on one branch. |
//! | `settling` | The least energy, or the least change, over the freedoms that are left. |
//! | `diagnosis` | Rank, singular poses, gaps and conflicts. |
//! | `response`, `solution` | Velocities, accelerations and multipliers; derivatives and errors; reading any term. |

mod closing;
mod diagnosis;
mod equations;
mod following;
mod response;
mod settling;
mod solution;
mod sparse;
mod system;

pub(crate) use equations::Equations;
pub(crate) use settling::Energy;
pub use solution::{Change, Solution};
pub use system::System;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// The greatest size of an entry. Unlike with `f64::max`, one that is NaN makes it so.
fn largest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |most, own| if own.abs() > most || own.is_nan() { own.abs() } else { most })
}

fn add(sum: &mut [f64], factor: f64, vector: &[f64]) {
    sum.iter_mut().zip(vector).for_each(|(sum, own)| *sum += factor * own);
}

/// Numbers between 0.5 and 1 in size that have no pattern, and are the same for the same seed.
fn scatter(seed: usize, count: usize) -> Vec<f64> {
    let number = |index: usize| {
        let mix = |bits: u64| (bits ^ (bits >> 29)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let bits = mix(mix(mix(((seed as u64 + 1) << 32) + index as u64)));
        let share = (bits >> 11) as f64 / (1u64 << 53) as f64 - 0.5;
        share + 0.5f64.copysign(share)
    };
    (0..count).map(number).collect()
}
