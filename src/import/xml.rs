//! XML as a stream of elements, which is all that SVG and 3MF need of it.
//!
//! Names lose their prefixes, and entities are not expanded: geometry is written in numbers.

use std::borrow::Cow;

use quick_xml::events::{BytesStart, Event};
use smallvec::SmallVec;

use super::Reader;
use crate::source::{Diagnostic, Source, Span};

/// The opening tag of an element.
pub(super) struct Tag<'a> {
    pub name: &'a str,
    pub attributes: SmallVec<[(&'a str, Cow<'a, str>); 4]>,
    /// How many elements are around it.
    pub depth: usize,
    pub span: Span,
}

impl Tag<'_> {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| *key == name).map(|(_, value)| value.trim())
    }
}

fn local(name: &str) -> &str {
    name.rsplit_once(':').map_or(name, |(_, local)| local)
}

/// Visits the elements in the order of the file.
pub(super) fn each_tag(
    reader: &Reader<'_>,
    source: &Source,
    mut visit: impl FnMut(&Tag<'_>) -> Result<(), Diagnostic>,
) -> Result<(), Diagnostic> {
    let malformed = |offset: usize, cause: &dyn std::fmt::Display| {
        Diagnostic::at(source, offset..offset + 1, format!("this is not well-formed XML: {cause}"))
    };
    let mut xml = quick_xml::Reader::from_str(source.text());
    let mut depth = 0;
    loop {
        let start = xml.buffer_position() as usize;
        let event = xml.read_event().map_err(|error| malformed(xml.error_position() as usize, &error))?;
        let mut open = |tag: &BytesStart<'_>| {
            let (name, mut attributes) = (tag.name().0, SmallVec::new());
            for attribute in tag.attributes().with_checks(false) {
                let attribute = attribute.map_err(|error| malformed(start, &error))?;
                // The prefix matters: `inkscape:transform` is not `transform`.
                let key = attribute.key.0;
                attributes
                    .push((if matches!(local(key), "href" | "path") { local(key) } else { key }, attribute.value));
            }
            visit(&Tag { name: local(name), attributes, depth, span: Span::new(start, start + 1 + name.len()) })
        };
        match event {
            Event::Start(tag) => {
                open(&tag)?;
                depth += 1;
                reader.within(depth, reader.limits.nesting, "levels of nesting")?;
            }
            Event::Empty(tag) => open(&tag)?,
            Event::End(_) => depth = depth.saturating_sub(1),
            Event::Eof if depth > 0 => return Err(malformed(start, &"the file ends inside an element")),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
