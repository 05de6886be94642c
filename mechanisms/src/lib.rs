//! Numbers that follow from constraints: sketches, linkages and assemblies. This is a part of `shapegrad`, which re-exports what
//! is stable as `shapegrad::mechanism`.
//!
//! All three only write down equations. One solver does the rest.
//!
//! | Module | Job |
//! |---|---|
//! | `term`, `space` | Formulas in unknowns and dimensions, and vectors and frames of them. |
//! | `graph`, `program` | Their symbolic derivatives, and flat programs that evaluate them. |
//! | `solver` | Closing the equations, following a change, least energy, rank and conflicts, derivatives and errors. |
//! | `sketch`, `linkage`, `assembly` | The equations of each kind of constraint. |

mod assembly;
mod error;
mod graph;
mod linkage;
mod program;
mod sketch;
mod solver;
mod space;
mod term;

pub use assembly::{Assembly, Component, Map};
pub use error::{Constraint, Gap, SolveError};
pub use linkage::{Body, Drive, Joint, Marker, Mass, Mechanism, Pose};
pub use sketch::{Entity, Sketch, Stroke};
pub use solver::{Change, Solution, System};
pub use space::Coordinates;
pub use term::Term;
