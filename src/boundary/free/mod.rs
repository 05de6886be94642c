//! Quadrature on faces that have no ready family of curves, and on the parts of other faces that they cross.
//!
//! The method is R. Saye's (2015), with a convex case added so that tangencies end the subdivision.
//!
//! 1. [`carve`] halves the box of an implicit primitive until interval arithmetic shows each function to be absent from a
//!    part, or to be a height over it. So no piece is missed, however small.
//! 2. [`cover`] halves a [`face`], whether such a height or a chart of a sheet, until every surface in its
//!    [`surroundings`] takes a simple [`course`] across it.
//! 3. A [`plot`] follows those surfaces as [`strands`], and keeps the [`regions`] between them that are boundary. The
//!    [`site`] of each tells what the solid is like there, and a [`wedge`] what a step of a parameter does to it.
//! 4. [`rule`] integrates over regions and along their edges, and [`landmarks`] finds where they are highest.

mod carve;
mod course;
mod cover;
mod equation;
mod face;
mod grazes;
#[cfg(feature = "export")]
mod grid;
mod landmarks;
#[cfg(feature = "fields")]
mod maps;
mod plot;
mod regions;
mod rule;
mod site;
mod strands;
mod surroundings;
mod ties;
mod wedge;

pub(crate) use cover::{Cover, Item, Lost, Piece};
pub(crate) use equation::{Equation, Rate, Stages, rate_of};
pub(crate) use face::Spot;
pub(crate) use landmarks::Landmark;
pub(crate) use plot::Plot;
pub(crate) use regions::{Edge, Region};
pub(crate) use rule::Margins;
pub(crate) use site::Site;
pub(crate) use wedge::{Travel, Wedge};
