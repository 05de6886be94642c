//! A line of text as a region of the plane.
//!
//! A shaper picks the glyphs and their positions, with kerning and ligatures. Each glyph is a polygon of plain numbers,
//! so the size and the spacing act only through maps, which carry their derivatives.
//!
//! The proportions are OpenSCAD's. It fits glyphs to the pixels of a very large size, which moves their edges by up to
//! 2e-4 em. An em is 100/72 of `size`, and positions are 1000/1024 of what the font asks for.

mod catalogue;
mod pattern;

use std::collections::hash_map::Entry;

use harfrust::{Buffer, Direction, GlyphPosition, ShapeOptions, ShaperFont};
use kurbo::{Point, Rect};
use rustc_hash::FxHashMap;
use skrifa::raw::TableProvider;
use skrifa::{DrawMemory, Font, GlyphId, HintOptions, PathSink, ScalerFont};

use super::clipping::non_zero;
use super::contour::{self, Chords, Pen};
use super::{Imported, Reader};
use crate::source::Diagnostic;
use crate::{Real, Solid};
pub(crate) use catalogue::{Catalogue, Choice};

/// Pixels in a length of `size`, and in an em.
const PIXELS_PER_SIZE: f64 = 1e5 / 64.0;
const PIXELS_PER_EM: f64 = PIXELS_PER_SIZE * 100.0 / 72.0;

/// The length, in units of `size`, of a pixel in a position or an extent.
const POSITION_PER_PIXEL: f64 = 1000.0 / 1024.0 / PIXELS_PER_SIZE;

/// Fine chords stay within this many pixels of their curves: no further than fitting to the pixels moves them.
const FINE_PIXELS: f64 = 0.5;

/// Which part of a line of text lies on an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anchor {
    /// Where the pen starts: the left end, or the baseline.
    Origin,
    /// The foot of the lowest glyph.
    Low,
    Middle,
    /// The right end, or the top of the highest glyph.
    High,
}

/// What to write, and how.
pub(crate) struct Lettering<'a> {
    pub text: &'a str,
    pub size: Real,
    /// The factor on each advance.
    pub spacing: Real,
    /// Along x and y.
    pub anchors: [Anchor; 2],
    /// These are guessed from the text unless they are given.
    pub direction: Option<&'a str>,
    pub script: Option<&'a str>,
    pub language: &'a str,
    /// The number of chords for each curve. With none, they are fine and stand for the curves.
    pub chords: Option<usize>,
}

/// A font that has been read.
pub(crate) struct Typeface {
    font: Font,
    scaler: ScalerFont,
}

#[derive(Clone)]
struct Glyph {
    /// In units of `size`.
    shape: Imported,
    /// In whole pixels.
    bounds: Option<Rect>,
}

impl Typeface {
    /// Reads a font, by its index in a file that holds several.
    pub fn read(reader: &Reader<'_>, index: u32) -> Result<Self, Diagnostic> {
        let font = Font::new(reader.bytes()?, index).filter(|font| font.units_per_em() > 0);
        let font = font.ok_or_else(|| reader.fault("the font is damaged"))?;
        let scaler = ScalerFont::hinted(font.clone(), PIXELS_PER_EM as f32, HintOptions::default());
        if scaler.outline_source().is_none() {
            return Err(reader.fault("the font has no outlines"));
        }
        Ok(Self { font, scaler })
    }

    pub fn write(&self, reader: &mut Reader<'_>, lettering: &Lettering<'_>) -> Result<Imported, Diagnostic> {
        reader.count_edges(lettering.text.len())?;
        let (shaper, mut buffer) = (ShaperFont::new(&self.font), Buffer::new());
        buffer.push_str(lettering.text);
        buffer.set_script(lettering.script.and_then(|script| script.parse().ok()));
        buffer.set_language(lettering.language.parse().ok());
        if let Some(direction) = lettering.direction.and_then(|direction| direction.parse().ok()) {
            buffer.set_direction(direction);
        }
        buffer.guess_segment_properties();
        let is_vertical = matches!(buffer.direction(), Direction::TopToBottom | Direction::BottomToTop);
        harfrust::shape(&shaper, &mut buffer, ShapeOptions::new())
            .map_err(|error| reader.fault(format_args!("the text cannot be set in this font: {error}")))?;

        let per_unit = POSITION_PER_PIXEL * PIXELS_PER_EM / f64::from(self.font.units_per_em());
        let (mut glyphs, mut whole) = (FxHashMap::<u32, Glyph>::default(), Imported::default());
        let (mut pen, mut ink) = ([0.0; 2], Rect::ZERO);
        let mut widest: f64 = 0.0;
        for (info, position) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
            let Glyph { mut shape, bounds } = match glyphs.entry(info.glyph_id) {
                Entry::Occupied(known) => known.get().clone(),
                Entry::Vacant(new) => new.insert(self.glyph(reader, info.glyph_id, lettering.chords)?).clone(),
            };
            if info.glyph_id == 0 {
                let character = lettering.text.get(info.cluster as usize..).and_then(|rest| rest.chars().next());
                reader.warn(format_args!(
                    "the font has no {:?}, so its stand-in is drawn",
                    character.unwrap_or_default()
                ));
            }
            let (offset, advance) = self.step(&shaper, info.glyph_id.into(), position, is_vertical);
            let at = [0, 1].map(|axis| lettering.spacing * pen[axis] + offset[axis] * per_unit);
            pen = [0, 1].map(|axis| pen[axis] + advance[axis] * per_unit);
            if let Some(bounds) = bounds {
                (ink, widest) = (ink.union(bounds), widest.max(bounds.width()));
            }
            reader.count_edges(shape.elements)?;
            shape.solid = shape.solid.translate(at);
            whole.add(shape);
        }
        let extents: [[Real; 2]; 2] = if is_vertical {
            [[Real::ZERO, (widest * POSITION_PER_PIXEL).into()], [Real::ZERO, lettering.spacing * pen[1]]]
        } else {
            [[Real::ZERO, lettering.spacing * pen[0]], [ink.y0, ink.y1].map(|y| (y * POSITION_PER_PIXEL).into())]
        };
        let shift = [0, 1].map(|axis| match (lettering.anchors[axis], extents[axis]) {
            (Anchor::Origin, _) => Real::ZERO,
            (Anchor::Low, [low, _]) => -low,
            (Anchor::Middle, [low, high]) => (low + high) * -0.5,
            (Anchor::High, [_, high]) => -high,
        });
        Ok(Imported { solid: whole.solid.translate(shift).scale([lettering.size; 2]), ..whole })
    }

    /// A glyph's offset from the pen and its advance, in font units.
    fn step(
        &self,
        shaper: &ShaperFont<'_, '_>,
        glyph: GlyphId,
        position: &GlyphPosition,
        is_vertical: bool,
    ) -> ([f64; 2], [f64; 2]) {
        let mut offset = [position.x_offset, position.y_offset].map(f64::from);
        let mut advance = [position.x_advance, position.y_advance].map(f64::from);
        // Without vertical metrics, FreeType centres each glyph in a cell of the typographic height.
        let tables = self.font.tables();
        if is_vertical && tables.vmtx().is_err() && position.y_advance != 0 {
            let typographic =
                tables.os2().map(|os2| f64::from(os2.s_typo_ascender()) - f64::from(os2.s_typo_descender()));
            let cell = typographic.unwrap_or(-advance[1]);
            let ink = shaper.glyph_extents(glyph).map_or([0; 2], |ink| [ink.y_bearing, ink.height]).map(f64::from);
            offset[0] = -f64::from(shaper.glyph_h_advance(glyph)) / 2.0;
            (offset[1], advance[1]) = (-ink[0] - ((cell + ink[1]) / 2.0).trunc(), -cell);
        }
        (offset, advance)
    }

    fn glyph(&self, reader: &Reader<'_>, id: u32, chords: Option<usize>) -> Result<Glyph, Diagnostic> {
        let chords = chords.map_or(Chords::Within(FINE_PIXELS), Chords::Count);
        let mut tracing =
            Tracing { reader, chords, pen: Pen::default(), at: Point::ZERO, loops: Vec::new(), bounds: None, edges: 0 };
        if let Some(outline) = self.scaler.outline(id.into()) {
            let drawn = outline.draw(DrawMemory::Scratch, &mut tracing);
            drawn.map_err(|error| reader.fault(format_args!("glyph {id} of the font is damaged: {error}")))?;
        }
        tracing.close();
        reader.check_edges(tracing.edges)?;
        let solid: Solid = contour::polygons(non_zero(&tracing.loops));
        let deviation = tracing.pen.deviation;
        let solid = if deviation > 0.0 { solid.approximating("a curve of `text`", deviation) } else { solid };
        let shape = Imported { solid: solid.scale([PIXELS_PER_SIZE.recip(); 2]), elements: tracing.edges };
        Ok(Glyph { shape, bounds: tracing.bounds.map(|bounds| bounds.expand()) })
    }
}

/// The outline of a glyph as it is drawn, in pixels.
struct Tracing<'a> {
    reader: &'a Reader<'a>,
    chords: Chords,
    pen: Pen,
    at: Point,
    loops: Vec<Vec<Point>>,
    /// The box around the control points.
    bounds: Option<Rect>,
    edges: usize,
}

impl Tracing<'_> {
    /// Draws a Bézier curve, whose first control point stands for where the pen is.
    fn draw<const N: usize>(&mut self, points: [(f32, f32); N]) {
        let mut points = points.map(|(x, y)| Point::new(x.into(), y.into()));
        points[0] = std::mem::replace(&mut self.at, points[N - 1]);
        let bounds = self.bounds.unwrap_or(Rect::from_points(points[0], points[0]));
        self.bounds = Some(points.into_iter().fold(bounds, |bounds, point| bounds.union_pt(point)));
        // Past the limit nothing more is drawn, and the caller refuses the glyph.
        if self.reader.check_edges(self.edges).is_ok() {
            let before = self.pen.edges.len();
            if N == 2 {
                self.pen.line(points[0], points[1])
            } else {
                self.pen.bezier(points, self.chords)
            }
            self.edges += self.pen.edges.len() - before;
        }
    }
}

impl PathSink for Tracing<'_> {
    fn move_to(&mut self, x: f32, y: f32) {
        self.close();
        self.at = Point::new(x.into(), y.into());
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.draw([(0.0, 0.0), (x, y)]);
    }

    fn quad_to(&mut self, cx: f32, cy: f32, x: f32, y: f32) {
        self.draw([(0.0, 0.0), (cx, cy), (x, y)]);
    }

    fn curve_to(&mut self, cx0: f32, cy0: f32, cx1: f32, cy1: f32, x: f32, y: f32) {
        self.draw([(0.0, 0.0), (cx0, cy0), (cx1, cy1), (x, y)]);
    }

    fn close(&mut self) {
        if !self.pen.edges.is_empty() {
            self.loops.push(contour::corners(&std::mem::take(&mut self.pen.edges)));
        }
    }
}
