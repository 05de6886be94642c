//! The page of an SVG picture: its size, and how the `viewBox` is fitted to it.

use kurbo::Affine;
use svgtypes::{Align, AspectRatio, Length, LengthUnit, ViewBox};

use super::document::{Document, Element, PIXELS_PER_INCH, inches};
use crate::Real;
use crate::source::Diagnostic;

const MILLIMETRES_PER_INCH: f64 = 25.4;

#[derive(Clone, Copy)]
pub(super) struct Page {
    size: [Option<Length>; 2],
    view: Option<ViewBox>,
    aspect: AspectRatio,
}

impl Page {
    pub fn of(document: &Document, element: &Element) -> Result<Self, Diagnostic> {
        let size = [document.parsed(element, "width")?, document.parsed(element, "height")?];
        let aspect = document.parsed(element, "preserveAspectRatio")?.unwrap_or_default();
        Ok(Self { size, view: document.parsed(element, "viewBox")?, aspect })
    }

    /// This page with the size of another, as far as that has one.
    pub fn resized(self, other: &Self) -> Self {
        Self { size: [0, 1].map(|axis| other.size[axis].or(self.size[axis])), ..self }
    }

    /// The factors and then the shift that take user units to millimetres, with y upwards from the foot of the page.
    ///
    /// As in OpenSCAD, a user unit is a millimetre if there is no `viewBox`, and the box's own y has the wrong sign.
    pub fn placement(&self, dpi: Real) -> ([Real; 2], [Real; 2]) {
        let extent = self.view.map_or([0.0; 2], |view| [view.w, view.h]);
        let size = [0, 1].map(|axis| match self.size[axis] {
            None => extent[axis] * MILLIMETRES_PER_INCH / dpi,
            Some(Length { number, unit: LengthUnit::None }) => number * MILLIMETRES_PER_INCH / dpi,
            Some(Length { number, unit: LengthUnit::Mm }) => number.into(),
            Some(Length { number, unit }) => {
                inches(unit).map_or(extent[axis], |inches| number * inches * MILLIMETRES_PER_INCH).into()
            }
        });
        let Some(view) = self.view else { return ([Real::ONE, -Real::ONE], [Real::ZERO, size[1]]) };
        let ([x, y], margin) = self.fit(view, size);
        ([x, -y], [margin[0] - x * view.x, size[1] - margin[1] - y * view.y])
    }

    /// The map from the user units of a page within a picture to those around it.
    pub fn viewport(&self) -> Affine {
        let Some(view) = self.view else { return Affine::IDENTITY };
        let size = [(self.size[0], view.w), (self.size[1], view.h)].map(|(length, extent)| match length {
            Some(Length { number, unit: LengthUnit::None }) => number,
            Some(Length { number, unit }) => inches(unit).map_or(extent, |inches| number * inches * PIXELS_PER_INCH),
            None => extent,
        });
        let (scale, margin) = self.fit(view, size.map(Real::from));
        let ([x, y], margin) = (scale.map(Real::value), margin.map(Real::value));
        Affine::new([x, 0.0, 0.0, y, margin[0] - x * view.x, margin[1] - y * view.y])
    }

    /// The factors that fit the box to a size, and the margins that are left before it.
    fn fit(&self, view: ViewBox, size: [Real; 2]) -> ([Real; 2], [Real; 2]) {
        let (extent, [x, y]) = ([view.w, view.h], [size[0] / view.w, size[1] / view.h]);
        let shares = match self.aspect.align {
            Align::None => return ([x, y], [Real::ZERO; 2]),
            Align::XMinYMin => [0.0, 0.0],
            Align::XMidYMin => [0.5, 0.0],
            Align::XMaxYMin => [1.0, 0.0],
            Align::XMinYMid => [0.0, 0.5],
            Align::XMidYMid => [0.5, 0.5],
            Align::XMaxYMid => [1.0, 0.5],
            Align::XMinYMax => [0.0, 1.0],
            Align::XMidYMax => [0.5, 1.0],
            Align::XMaxYMax => [1.0, 1.0],
        };
        let scale = if self.aspect.slice { x.max(y) } else { x.min(y) };
        ([scale; 2], [0, 1].map(|axis| (size[axis] - scale * extent[axis]) * shares[axis]))
    }
}
