//! The tree of an SVG file, and the values of its attributes.

use std::fmt::Display;
use std::str::FromStr;

use kurbo::Affine;
use rustc_hash::FxHashMap;
use svgtypes::{Length, LengthUnit, Transform};

use crate::import::Reader;
use crate::import::words::LARGEST_NUMBER;
use crate::import::xml::each_tag;
use crate::source::{Diagnostic, Source, Span};

/// User units in an inch, as CSS fixes them.
pub(super) const PIXELS_PER_INCH: f64 = 96.0;

pub(super) struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    children: Vec<usize>,
    span: Span,
}

impl Element {
    pub fn get(&self, name: &str) -> Option<&str> {
        let value = self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.trim());
        value.filter(|value| !value.is_empty())
    }

    /// An attribute, or else the entry of that name in `style`. That is OpenSCAD's order, and the reverse of CSS.
    pub fn property(&self, name: &str) -> Option<&str> {
        let mut entries = self.get("style").unwrap_or_default().split(';').filter_map(|entry| entry.split_once(':'));
        self.get(name).or_else(|| entries.rfind(|(key, _)| key.trim() == name).map(|(_, value)| value.trim()))
    }

    /// The bytes in its attributes.
    pub fn size(&self) -> usize {
        self.attributes.iter().map(|(key, value)| key.len() + value.len()).sum()
    }
}

pub(super) struct Document {
    source: Source,
    /// The root comes first.
    elements: Vec<Element>,
    by_id: FxHashMap<String, usize>,
}

/// The inches in a unit of length, if it is an absolute one.
pub(super) fn inches(unit: LengthUnit) -> Option<f64> {
    match unit {
        LengthUnit::Px => Some(1.0 / PIXELS_PER_INCH),
        LengthUnit::In => Some(1.0),
        LengthUnit::Cm => Some(1.0 / 2.54),
        LengthUnit::Mm => Some(1.0 / 25.4),
        LengthUnit::Pt => Some(1.0 / 72.0),
        LengthUnit::Pc => Some(1.0 / 6.0),
        _ => None,
    }
}

impl Document {
    pub fn read(reader: &Reader<'_>) -> Result<Self, Diagnostic> {
        let source = reader.text()?;
        let (mut elements, mut by_id, mut open) = (Vec::<Element>::new(), FxHashMap::default(), Vec::<usize>::new());
        each_tag(reader, &source, |tag| {
            let index = elements.len();
            reader.check_edges(index)?;
            open.truncate(tag.depth);
            match open.last() {
                Some(&parent) => elements[parent].children.push(index),
                None if index == 0 && tag.name.eq_ignore_ascii_case("svg") => {}
                None => return Err(Diagnostic::at(&source, tag.span, "an SVG file must be one `svg` element")),
            }
            open.push(index);
            if let Some(id) = tag.get("id") {
                by_id.entry(id.to_owned()).or_insert(index);
            }
            let attributes = tag.attributes.iter().map(|(key, value)| (key.to_string(), plain(value))).collect();
            elements.push(Element { name: tag.name.into(), attributes, children: Vec::new(), span: tag.span });
            Ok(())
        })?;
        if elements.is_empty() {
            return Err(reader.fault("it has no `svg` element"));
        }
        Ok(Self { source, elements, by_id })
    }

    pub fn has(&self, name: &str) -> bool {
        self.elements.iter().any(|element| element.name == name)
    }

    pub fn root(&self) -> &Element {
        &self.elements[0]
    }

    pub fn children<'a>(&'a self, parent: &'a Element) -> impl Iterator<Item = &'a Element> {
        parent.children.iter().map(|&child| &self.elements[child])
    }

    pub fn with_id(&self, id: &str) -> Option<&Element> {
        self.by_id.get(id).map(|&index| &self.elements[index])
    }

    pub fn fault(&self, element: &Element, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(&self.source, element.span, message)
    }

    pub fn unreadable(&self, element: &Element, name: &str, cause: impl Display) -> Diagnostic {
        self.fault(element, format!("cannot read the `{name}` of this `{}`: {cause}", element.name))
    }

    pub fn parsed<T: FromStr<Err: Display>>(&self, element: &Element, name: &str) -> Result<Option<T>, Diagnostic> {
        let text = element.get(name).filter(|&text| text != "auto");
        text.map(str::parse).transpose().map_err(|error| self.unreadable(element, name, error))
    }

    pub fn transform(&self, element: &Element) -> Result<Affine, Diagnostic> {
        if element.get("transform") == Some("none") {
            return Ok(Affine::IDENTITY);
        }
        let Transform { a, b, c, d, e, f } = self.parsed(element, "transform")?.unwrap_or_default();
        Ok(Affine::new([a, b, c, d, e, f]))
    }

    /// A length in user units, from an attribute or from `style`.
    pub fn length(&self, reader: &mut Reader<'_>, element: &Element, name: &str) -> Result<Option<f64>, Diagnostic> {
        let Some(text) = element.property(name).filter(|text| !["auto", "inherit", "none"].contains(text)) else {
            return Ok(None);
        };
        let Length { number, unit } = text.parse().map_err(|error| self.unreadable(element, name, error))?;
        if number.abs() > LARGEST_NUMBER {
            return Err(self.unreadable(element, name, "it is too large"));
        }
        if unit == LengthUnit::None {
            return Ok(Some(number));
        }
        if !reader.heeds(&format!("a `{name}` that has a unit")) {
            return Ok(None);
        }
        if inches(unit).is_none() {
            reader.warn(format_args!("a `{name}` that is relative, as `{text}` is, is ignored"));
        }
        Ok(inches(unit).map(|inches| if unit == LengthUnit::Px { number } else { number * inches * PIXELS_PER_INCH }))
    }

    /// The move by an element's `x` and `y`.
    pub fn shift(&self, reader: &mut Reader<'_>, element: &Element) -> Result<Affine, Diagnostic> {
        let (x, y) = (self.length(reader, element, "x")?, self.length(reader, element, "y")?);
        Ok(Affine::translate((x.unwrap_or(0.0), y.unwrap_or(0.0))))
    }
}

/// An attribute with its character references resolved: editors write line ends in long paths as `&#10;`.
fn plain(value: &str) -> String {
    quick_xml::escape::unescape(value).map_or_else(|_| value.into(), |plain| plain.into_owned())
}
