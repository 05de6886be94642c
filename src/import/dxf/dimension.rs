//! The DIMENSION entity: a length or an angle that is marked on a drawing, and which a model can read by its text.

use kurbo::{Point, Vec2};

use super::record::Record;
use super::{Drawing, View};
use crate::source::Diagnostic;

/// The bits of group 70 that give the kind of a dimension, and the one that makes an ordinate an x.
const KIND: u32 = 7;
const ALONG_X: u32 = 64;

#[derive(Clone, Copy, Debug)]
enum Quantity {
    Length(f64),
    Degrees(f64),
    /// A coordinate, and its axis.
    Ordinate(f64, usize),
}

#[derive(Debug)]
pub(super) struct Dimension {
    text: String,
    layer: String,
    /// `None` for the kinds that OpenSCAD does not read.
    quantity: Option<Quantity>,
}

impl Dimension {
    pub fn parse(record: &Record<'_>) -> Result<Self, Diagnostic> {
        let point = |code| record.point_or_zero(code);
        // One line or distance runs between points 13 and 14, and the other between 15 and 10.
        let (feature, flags): (Point, u32) = (point(13)?, record.flags()?);
        let (first, second) = (point(14)? - feature, point(10)? - point(15)?);
        let bearing = |run: Vec2| run.x.atan2(run.y).to_degrees();
        let quantity = match flags & KIND {
            0 => Some(Quantity::Length(first.dot(Vec2::from_angle(record.number_or(50, 0.0)?.to_radians())).abs())),
            1 => Some(Quantity::Length(first.hypot())),
            2 => Some(Quantity::Degrees((bearing(second) - bearing(first)).abs())),
            3 | 4 => Some(Quantity::Length(second.hypot())),
            6 if flags & ALONG_X != 0 => Some(Quantity::Ordinate(feature.x, 0)),
            6 => Some(Quantity::Ordinate(feature.y, 1)),
            _ => None,
        };
        Ok(Self { text: record.text(1).into(), layer: record.text(8).into(), quantity })
    }
}

/// The value of a dimension, and how the view changes it.
pub(crate) struct Reading {
    pub value: f64,
    /// Whether it grows with the scale.
    pub is_length: bool,
    /// The axis along which it is measured from the origin, if it is.
    pub axis: Option<usize>,
}

impl Drawing {
    pub fn dimension_count(&self) -> usize {
        self.dimensions.len()
    }

    /// The first dimension on the view's layer that has this text, or any text, in the drawing's own coordinates.
    pub fn dimension(&self, view: View<'_>, text: Option<&str>) -> Option<Reading> {
        let is_wanted = |own: &&Dimension| view.shows(&own.layer) && text.is_none_or(|text| text == own.text);
        Some(match self.dimensions.iter().find(is_wanted)?.quantity? {
            Quantity::Length(value) => Reading { value, is_length: true, axis: None },
            Quantity::Degrees(value) => Reading { value, is_length: false, axis: None },
            Quantity::Ordinate(value, axis) => Reading { value, is_length: true, axis: Some(axis) },
        })
    }
}
