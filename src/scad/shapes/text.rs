//! The `text` module.

use std::sync::OnceLock;

use super::files::string;
use super::{Arguments, Shape};
use crate::Real;
use crate::import::text::{Anchor, Catalogue, Choice, Lettering, Typeface};
use crate::scad::eval::{Evaluator, Outcome};
use crate::scad::imports::{Memo, Readings};

pub const OPTIONS: &[&str] = &["halign", "valign", "spacing", "direction", "language", "script"];

const USUAL_SIZE: f64 = 10.0;

/// A curve of a glyph is taken for an eighth of a circle whose radius is the size, and has at least two chords.
const CURVES_PER_CIRCLE: usize = 8;

/// Choosing a font and shaping a word take about as long as this many operators.
const STEPS_PER_TEXT: usize = 5000;

/// The fonts of a model. Nothing is looked for until there is text to write.
#[derive(Default)]
pub struct Fonts {
    catalogue: OnceLock<Catalogue>,
    by_name: Memo<String, Option<Choice>>,
    /// By their index in the file.
    typefaces: Readings<u32, Typeface>,
}

pub fn text(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let number = |name, default: f64| arguments[name].number().unwrap_or(default.into());
    let (size, spacing) = (number("size", USUAL_SIZE), number("spacing", 1.0));
    let word = |name| string(&arguments[name]);
    if word("text").is_none() && !arguments["text"].is_undef() {
        evaluator.warn(|_| format!("a {} is not written; make it a string with `str`", arguments["text"].kind()));
    }
    let is_sound = |number: Real| number.value().is_finite();
    let Some(text) =
        word("text").filter(|text| !text.is_empty() && is_sound(size) && is_sound(spacing) && size.value() != 0.0)
    else {
        return Ok(Shape::Void(2));
    };
    let anchor = |name| match (name, word(name)) {
        (_, Some("center")) => Anchor::Middle,
        ("halign", Some("right")) | ("valign", Some("top")) => Anchor::High,
        ("valign", Some("bottom")) => Anchor::Low,
        _ => Anchor::Origin,
    };
    let lettering = Lettering {
        text,
        size,
        spacing,
        anchors: ["halign", "valign"].map(anchor),
        direction: word("direction"),
        script: word("script"),
        language: word("language").unwrap_or("en"),
        chords: evaluator.sides(size)?.map(|sides| (sides / CURVES_PER_CIRCLE + 1).max(2)),
    };
    let (fonts, supplied, name) =
        (&evaluator.imports.fonts, &evaluator.program.fonts, word("font").unwrap_or_default());
    evaluator.spend(STEPS_PER_TEXT + name.len())?;
    let choice = fonts.by_name.get(name.into(), || fonts.catalogue.get_or_init(|| Catalogue::new(supplied)).find(name));
    let Some(Choice { path, index, substitution }) = choice else {
        let help = "install Liberation Sans, or name a font file with `use <font.ttf>`";
        return Ok(evaluator.refuse("`text` needs a font, and none is installed".into(), Some(help)));
    };
    substitution.iter().for_each(|warning| evaluator.warn_once(warning));
    let written = evaluator
        .read_once(&fonts.typefaces, (&path, index), |reader| Typeface::read(reader, index))
        .and_then(|reading| evaluator.work_on(&path, |_, reader| reading.0.write(reader, &lettering)));
    evaluator.imported(written, 2)
}
