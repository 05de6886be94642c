//! SVG pictures, painted as OpenSCAD paints them.
//!
//! Colours play no part. A closed shape is filled by the even-odd rule and has no stroke, an open one is its stroke, and
//! the picture is the union of them all. It is kept in the file's user units, and its [`Page`] places it.

mod document;
mod page;
mod shapes;

use kurbo::{Affine, Rect};

use super::contour::{self, Edge};
use super::{Imported, Reader};
use crate::Real;
use crate::source::Diagnostic;
use document::{Document, Element};
use page::Page;

/// Parsing this many bytes of attributes takes about as long as making an edge.
const BYTES_PER_EDGE: usize = 64;

/// A picture in its user units, with y downwards.
pub(crate) struct Picture {
    shape: Imported,
    bounds: Option<Rect>,
    page: Page,
}

impl Picture {
    /// Dots per inch, for a page whose size has no unit.
    pub const USUAL_DPI: f64 = 72.0;

    /// Reads a picture. If `is_faceted`, its curves are the chords that OpenSCAD takes.
    pub fn read(reader: &mut Reader<'_>, is_faceted: bool) -> Result<Self, Diagnostic> {
        let document = Document::read(reader)?;
        let root = document.root();
        let picture = Self { shape: Imported::default(), bounds: None, page: Page::of(&document, root)? };
        let has_style_sheet = document.has("style");
        let mut painter = Painter { document: &document, is_faceted, has_style_sheet, picture, using: Vec::new() };
        let map = document.transform(root)?;
        painter.paint_children(reader, root, map)?;
        Ok(painter.picture)
    }

    /// The picture in millimetres, with the lower left corner of its page at the origin, or else its own middle.
    pub fn placed(&self, dpi: Real, is_centred: bool) -> Imported {
        let (scale, mut shift) = self.page.placement(dpi);
        if let Some(middle) = self.bounds.filter(|_| is_centred).map(|bounds| bounds.center()) {
            shift = [scale[0] * -middle.x, scale[1] * -middle.y];
        }
        Imported { solid: self.shape.solid.clone().scale(scale).translate(shift), ..self.shape }
    }
}

struct Painter<'a> {
    document: &'a Document,
    is_faceted: bool,
    has_style_sheet: bool,
    picture: Picture,
    /// The `use` elements that are being followed.
    using: Vec<&'a Element>,
}

impl<'a> Painter<'a> {
    fn paint_children(&mut self, reader: &mut Reader<'_>, parent: &'a Element, map: Affine) -> Result<(), Diagnostic> {
        let document = self.document;
        reader.deeper(|reader| document.children(parent).try_for_each(|child| self.paint(reader, child, map)))
    }

    fn paint(&mut self, reader: &mut Reader<'_>, element: &'a Element, outer: Affine) -> Result<(), Diagnostic> {
        reader.count_edges(1 + element.size() / BYTES_PER_EDGE)?;
        let is_hidden = element.property("display") == Some("none");
        if element.name == "defs" || is_hidden && reader.heeds("that an element is hidden") {
            return Ok(());
        }
        let map = outer * self.document.transform(element)?;
        match element.name.as_str() {
            "clipPath" | "mask" | "marker" | "pattern" | "symbol" | "flowRegion"
                if reader.heeds(&format!("that the shapes in a `{}` are not to be drawn", element.name)) => {}
            "use" if reader.heeds("`use` elements") => self.paint_use(reader, element, map)?,
            "svg" if reader.heeds("that one `svg` element lies within another") => {
                let viewport = self.document.shift(reader, element)? * Page::of(self.document, element)?.viewport();
                self.paint_children(reader, element, map * viewport)?;
            }
            "text" | "image" => reader.warn(format_args!("`{}` elements are left out", element.name)),
            name => {
                if name == "svg" {
                    self.picture.page = Page::of(self.document, element)?;
                }
                self.paint_shape(reader, element, map)?;
                self.paint_children(reader, element, map)?;
            }
        }
        if ["clip-path", "mask"].iter().any(|name| element.property(name).is_some_and(|value| value != "none")) {
            reader.warn("clipping and masks are not applied");
        }
        Ok(())
    }

    fn paint_shape(&mut self, reader: &mut Reader<'_>, element: &Element, map: Affine) -> Result<(), Diagnostic> {
        let (chains, deviation) = shapes::outline(reader, self.document, element, self.is_faceted)?;
        if !chains.is_empty() && element.get("class").is_some() && self.has_style_sheet {
            reader.warn("style sheets are not read, so a class neither hides a shape nor sets its stroke");
        }
        let placed = |chain: Vec<Edge>| chain.iter().map(|edge| edge.mapped(map)).collect();
        let chains: Vec<Vec<Edge>> = chains.into_iter().map(placed).collect();
        let Some(own) = contour::bounds(chains.iter().flatten()).filter(|_| map.determinant() != 0.0) else {
            return Ok(());
        };
        let shape = contour::enclosed(&chains, "a curve of an SVG picture", deviation * contour::stretch(map));
        if let Some(error) = shape.solid.error() {
            return Err(self.document.fault(element, error.to_string()));
        }
        self.picture.bounds = Some(self.picture.bounds.map_or(own, |bounds| bounds.union(own)));
        self.picture.shape.add(shape);
        Ok(())
    }

    fn paint_use(&mut self, reader: &mut Reader<'_>, element: &'a Element, map: Affine) -> Result<(), Diagnostic> {
        let (document, link) = (self.document, element.get("href").unwrap_or_default());
        let Some(target) = link.strip_prefix('#').and_then(|id| document.with_id(id)) else {
            reader.warn(format_args!("`{link}` is used, but is not in this file"));
            return Ok(());
        };
        if self.using.iter().any(|&outer| std::ptr::eq(outer, element)) {
            return Err(document.fault(element, format!("`{link}` uses itself")));
        }
        self.using.push(element);
        let map = map * document.shift(reader, element)?;
        if target.name == "symbol" {
            let page = Page::of(document, target)?.resized(&Page::of(document, element)?);
            self.paint_children(reader, target, map * page.viewport())?;
        } else {
            reader.deeper(|reader| self.paint(reader, target, map))?;
        }
        self.using.pop();
        Ok(())
    }
}
