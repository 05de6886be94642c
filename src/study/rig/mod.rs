//! A study's sketch, mechanism or assembly, and the measures of those.
//!
//! Each is compiled and solved once, at the file's own numbers: its *home*. Every number in it that depends on the parameters is a
//! dimension, so any other values are reached by following a change from home. A measure is thus a function of the parameters alone,
//! and stays on the branch that the file shows.
//!
//! | Module | Job |
//! |---|---|
//! | `opening`, `reading`, `scope` | The parameters, the keys and clauses of the tables, and the formulas in those. |
//! | `drawing`, `linkage`, `bodies`, `stack` | Reading a sketch, a mechanism and its bodies, and an assembly. |
//! | `state`, `failure` | All of those at some values, or why they cannot get there. |
//! | `readout`, `integrals`, `sampling` | Named numbers, and a formula of them with its derivatives and errors. |
//! | `motion` | Peaks and means over a motion. |
//! | `solids`, `film` | The solid of the whole, and the frames of its animation. |

mod bodies;
mod drawing;
mod failure;
#[cfg(feature = "export")]
mod film;
mod integrals;
mod linkage;
mod motion;
mod opening;
mod reading;
mod readout;
mod sampling;
mod scope;
mod solids;
mod stack;
mod state;

use std::collections::BTreeMap;

use self::bodies::Shaped;
use self::drawing::Drawing;
#[cfg(feature = "export")]
pub(crate) use self::film::Film;
use self::linkage::Linkage;
pub(super) use self::opening::own_defines;
pub(super) use self::readout::Readout;
use self::stack::Stack;
use super::expression::Phrase;
use crate::Parameter;
use crate::scad::Model;

pub(super) struct Rig {
    /// At home.
    parameters: Vec<Parameter>,
    /// Where each of the first of those is written in the study file.
    written: Vec<Phrase>,
    drawing: Option<Drawing>,
    linkage: Option<Linkage>,
    stack: Option<Stack>,
    /// The study's own model.
    model: Option<Shaped>,
    names: BTreeMap<String, Readout>,
    /// Those that are reported when none is asked for.
    usual: Vec<String>,
    /// The models of bodies and parts.
    models: Vec<Model>,
    warnings: Vec<String>,
}

impl Rig {
    pub fn find(&self, name: &str) -> Option<Readout> {
        self.names.get(name).or_else(|| self.names.get(&name.to_lowercase())).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.keys().map(String::as_str)
    }

    pub fn usual(&self) -> &[String] {
        &self.usual
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub fn models(&self) -> &[Model] {
        &self.models
    }

    /// Whether the study is about one solid, which measures such as `volume` are of.
    pub fn has_part(&self) -> bool {
        self.model.is_some() || self.drawing.as_ref().is_some_and(|own| own.is_solid)
    }

    /// Whether such measures can be taken, of that solid or of an assembly.
    pub fn has_solid(&self) -> bool {
        self.has_part() || self.stack.is_some()
    }

    pub fn has_motion(&self) -> bool {
        self.linkage.as_ref().is_some_and(|own| own.motion.is_some())
    }

    pub fn dimension(&self) -> usize {
        if self.stack.is_some() || self.linkage.as_ref().is_some_and(|own| !own.is_planar) { 3 } else { 2 }
    }

    /// The length that its parts have, roughly.
    pub fn size(&self) -> f64 {
        let of_linkage = self.linkage.as_ref().map(|own| own.home.reach());
        of_linkage
            .or(self.stack.as_ref().map(|own| own.home.reach()))
            .or(self.drawing.as_ref().map(|own| own.home.reach()))
            .unwrap_or(1.0)
    }

    fn name(&mut self, name: String, readout: Readout, is_usual: bool) {
        self.usual.extend((is_usual && !self.usual.contains(&name)).then(|| name.clone()));
        self.names.insert(name, readout);
    }

    /// Names the three components of a vector, of which so many are usual.
    fn name_vector(&mut self, name: &str, readout: impl Fn(usize) -> Readout, usual: usize) {
        for (axis, letter) in ["x", "y", "z"].into_iter().enumerate() {
            self.name(format!("{name}.{letter}"), readout(axis), axis < usual);
        }
    }
}

impl std::fmt::Debug for Rig {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rig").field("usual", &self.usual).finish_non_exhaustive()
    }
}
