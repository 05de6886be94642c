//! From a solid to quadrature rules on its boundary: the hot path.
//!
//! No boundary representation is built. Each sheet is handled alone, so faces never have to agree on a shared edge, and
//! a contact that is nearly degenerate can only misplace a sliver.
//!
//! 1. [`patch`] prunes the solid's formula to the few literals that can touch a rectangle of the sheet.
//! 2. [`trace`] follows each of those surfaces across the sheet's family of lines or circles, giving [`arc`]s.
//! 3. [`layout`] keeps the pieces between [`crossings`] that are edges, and the [`cells`] between them that are boundary.
//!    The [`ends`] of the edges must join up.
//! 4. [`cell_rule`] and [`edge_rule`] apply exact or adaptive rules to those, a [`wide`](mod@wide) vector of [`nodes`] at a time.
//! 5. [`gaps`] says what a step of a parameter does where faces are flush or tangent.
//!
//! Implicit surfaces, and the parts of sheets that they cross, take the slower and more general path of [`free`].

mod along;
mod arc;
mod cell_rule;
mod cells;
mod crossings;
mod cutter;
mod edge_rule;
mod ellipse;
#[cfg(feature = "fields")]
mod ending;
mod ends;
pub(crate) mod free;
mod gaps;
#[cfg(feature = "export")]
mod grid;
mod layout;
#[cfg(feature = "fields")]
mod maps;
mod nodes;
mod parabola;
mod patch;
mod peaks;
mod polynomial;
mod quadrature;
mod rules;
mod stand_in;
mod trace;
pub(crate) mod wide;
mod zeros;

pub(crate) use arc::Stretch;
pub(crate) use cell_rule::{MAX_DEGREE, Tallies};
#[cfg(feature = "fields")]
pub(crate) use ending::Ending;
pub(crate) use gaps::{MovingStrip, Section, Step, Strip, TANGENT, jump};
pub(crate) use layout::{Cell, Edge, Layout, Touch};
pub(crate) use nodes::{Node, Nodes, one_by_one};
pub(crate) use patch::Patch;
pub(crate) use peaks::{Peak, Ridge, THROUGH};
pub(crate) use polynomial::Polynomial;
pub(crate) use quadrature::{Demand, Tally};
pub(crate) use rules::{KRONROD_31, gauss};
pub(crate) use zeros::{OFF_CENTRE, find as find_zeros, nodes as zero_nodes};
