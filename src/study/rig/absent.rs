//! What stands for a study's sketch, mechanism or assembly where the `mechanisms` feature is off. There never is one.

use std::sync::Arc;

use super::definition::Variable;
use super::evaluation::Evaluator;
use super::item::Item;
use crate::scad::{self, Model, Rewritten};
use crate::source::{Diagnostic, Source};
use crate::{Design, Estimate, Options, Part, Undefined};

#[derive(Debug)]
pub(super) enum Rig {}

#[derive(Clone, Copy, Debug)]
pub(super) enum Readout {}

pub(super) fn own_defines(_: &[(&str, Item)], _: &scad::Options, _: bool) -> (Vec<String>, Vec<String>) {
    Default::default()
}

type Found = (Vec<Result<Estimate, Undefined>>, bool);

impl Rig {
    pub fn open(
        tables: &[(&str, Item)],
        _: (&Source, &scad::Options, &[String]),
        _: Option<(&Model, &[&str])>,
    ) -> Result<(Arc<Self>, Design, Vec<Variable>), Diagnostic> {
        Err(tables[0].1.fault("this needs the `mechanisms` feature, which shapegrad was built without"))
    }

    pub fn find(&self, _: &str) -> Option<Readout> {
        match *self {}
    }

    pub fn clearance(&self, _: [&str; 2]) -> Result<Readout, String> {
        match *self {}
    }

    pub fn names(&self) -> std::iter::Empty<&str> {
        match *self {}
    }

    pub fn usual(&self) -> &[String] {
        match *self {}
    }

    pub fn warnings(&self) -> &[String] {
        match *self {}
    }

    pub fn models(&self) -> &[Model] {
        match *self {}
    }

    pub fn has_part(&self) -> bool {
        match *self {}
    }

    pub fn has_solid(&self) -> bool {
        match *self {}
    }

    pub fn has_motion(&self) -> bool {
        match *self {}
    }

    pub fn dimension(&self) -> usize {
        match *self {}
    }

    pub fn size(&self) -> f64 {
        match *self {}
    }

    pub fn rewritten(&self, _: &Source, _: &[(&str, f64)]) -> Result<Rewritten, Diagnostic> {
        match *self {}
    }

    pub fn widen(&self, _: (&Part, &Options), _: &[crate::Measure], _: &mut [Result<Estimate, Undefined>]) {
        match *self {}
    }

    pub fn measure(&self, _: &Evaluator<'_>, _: &[usize], _: (&Part, &Options)) -> Result<Found, Diagnostic> {
        match *self {}
    }
}
