//! The optimiser on problems with known solutions.

mod endings;
mod hock_schittkowski;
mod jet;
mod kinks;
mod level_set;
mod many;
mod multi_start;
mod newton;
mod planted;
mod studies;
mod units;
