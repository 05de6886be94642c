//! OpenSCAD text to a solid.
//!
//! A [`Model`] is a file in the language of OpenSCAD 2021.01, parsed once with all that it includes. Its
//! [`design`](Model::design) runs it again for each set of parameter values, with numbers that carry derivatives.
//!
//! ```
//! use shapegrad::scad::{Model, Options};
//!
//! let text = "outer = 10; wall = 2; inner = outer - wall; difference() { circle(outer); circle(inner); }";
//! let design = Model::from_text("ring.scad", text, &Options::default())?.design(&[])?;
//! let names: Vec<_> = design.parameters().iter().map(|parameter| &parameter.name).collect();
//! assert_eq!(names, ["outer", "wall"]);
//! assert_eq!(design.build()?.dimension(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assignment;
mod customizer;
mod eval;
mod functions;
mod imports;
mod literals;
mod model;
mod number;
mod options;
mod parameter_set;
mod parameters;
mod rewrite;
mod shapes;
mod stack;
mod syntax;
mod value;

pub use model::Model;
pub use options::{Facets, Limits, Options, UnknownFacets};
pub use parameter_set::ParameterSet;
pub use rewrite::Rewritten;
#[cfg(feature = "mechanisms")]
pub(crate) use rewrite::edited;

/// The text of `shapegrad.scad`. A model that uses that file gets shapes which OpenSCAD lacks, and needs no copy of it to be
/// measured. The text holds stand-ins for them, with which OpenSCAD can preview the model.
pub const LIBRARY: &str = include_str!("../../library/shapegrad.scad");
