//! The optimiser on problems with known solutions.

mod endings;
mod hock_schittkowski;
mod jet;
mod kinks;
mod multi_start;
mod planted;
mod studies;
mod units;
