//! Height maps: a table of numbers, or the brightness of a PNG image.
//!
//! Heights stand one unit apart. Each square between four of them is four triangles that meet at its middle, at their
//! mean height. The floor is at zero, or one unit below the lowest height if that is lower.

use std::io::Cursor;

use super::words::{Word, is_blank};
use super::{Imported, Reader};
use crate::Real;
use crate::solid::Soup;
use crate::source::{Diagnostic, Source};

const PNG_SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";

/// The shares of red, green and blue in brightness, as in sRGB.
const LUMA: [f64; 3] = [0.2126, 0.7152, 0.0722];

/// White is 100 high.
const HEIGHT_PER_LEVEL: f64 = 100.0 / 255.0;

const TRIANGLES_PER_SQUARE: usize = 4;

/// The solid under a height map, with a corner on the z axis.
pub(crate) struct Relief {
    pub shape: Imported,
    /// Its extent along x and y.
    pub size: [f64; 2],
}

#[derive(Default)]
struct Grid {
    /// Row after row, in the order of y.
    heights: Vec<f64>,
    columns: usize,
    lowest: f64,
}

/// Reads a height map. `invert` concerns images only.
pub(crate) fn read(reader: &mut Reader<'_>, invert: bool) -> Result<Relief, Diagnostic> {
    let bytes = reader.bytes()?;
    let grid = if bytes.starts_with(PNG_SIGNATURE) {
        read_image(reader, &bytes, invert)?
    } else {
        let text =
            Source::decode(reader.path, bytes).map_err(|_| reader.fault("it is neither text nor a PNG image"))?;
        read_table(reader, &text)?
    };
    let (columns, rows) = (grid.columns, grid.heights.len() / grid.columns.max(1));
    if columns < 2 || rows < 2 {
        reader.warn("a height map needs two rows and two columns, so this one is left out");
        return Ok(Relief { shape: Imported::default(), size: [0.0; 2] });
    }
    let shape = Imported { solid: grid.soup(rows).trusted(), elements: TRIANGLES_PER_SQUARE * grid.heights.len() };
    Ok(Relief { shape, size: [columns, rows].map(|count| count as f64 - 1.0) })
}

fn check_size(reader: &Reader<'_>, columns: usize, rows: usize) -> Result<(), Diagnostic> {
    reader.within(columns.saturating_mul(rows), reader.limits.triangles / TRIANGLES_PER_SQUARE, "pixels or heights")
}

fn read_image(reader: &Reader<'_>, bytes: &[u8], invert: bool) -> Result<Grid, Diagnostic> {
    let damaged = |error: png::DecodingError| reader.fault(format_args!("the PNG image is damaged: {error}"));
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let (width, height) = decoder.read_header_info().map_err(damaged)?.size();
    check_size(reader, width as usize, height as usize)?;
    let mut image = decoder.read_info().map_err(damaged)?;
    let mut pixels = vec![0; image.output_buffer_size().unwrap_or_default()];
    let frame = image.next_frame(&mut pixels).map_err(damaged)?;
    let height_of = |pixel: &[u8]| {
        let level = match *pixel {
            [red, green, blue, ..] => LUMA.iter().zip([red, green, blue]).map(|(share, x)| share * f64::from(x)).sum(),
            _ => f64::from(pixel[0]),
        };
        // OpenSCAD inverts about level 1, not about the middle, so an inverted image hangs below the plane.
        HEIGHT_PER_LEVEL * if invert { 1.0 - level } else { level }
    };
    let rows = pixels[..frame.buffer_size()].chunks_exact(frame.line_size).rev();
    let heights: Vec<f64> = rows.flat_map(|row| row.chunks_exact(frame.color_type.samples()).map(height_of)).collect();
    Ok(Grid { lowest: least(&heights), heights, columns: frame.width as usize })
}

fn least<'a>(heights: impl IntoIterator<Item = &'a f64>) -> f64 {
    heights.into_iter().copied().fold(f64::INFINITY, f64::min)
}

/// Numbers are parted by blanks, or as a spreadsheet saves them by semicolons or commas.
fn read_table(reader: &mut Reader<'_>, source: &Source) -> Result<Grid, Diagnostic> {
    let lines = || {
        let mut rest = Word::from(source);
        std::iter::from_fn(move || rest.take_line()).map(|line| line.before('#').trimmed())
    };
    let has_other_parting = |line: Word<'_>| line.text.split(',').any(|field| field.trim().contains([' ', '\t', ';']));
    let commas_part = !lines().any(has_other_parting);
    let parts =
        |character: char| is_blank(character) || matches!(character, ';' | '"') || commas_part && character == ',';
    let (mut rows, mut columns) = (Vec::new(), 0);
    for mut line in lines() {
        if !commas_part && line.text.contains(',') {
            reader.warn("its commas are read as decimal marks");
        }
        let mut row = Vec::new();
        while let Some(word) = Some(line.take_field(parts)).filter(|word| !word.text.is_empty()) {
            row.push(word.number()?);
            columns = columns.max(row.len());
            check_size(reader, columns, rows.len() + 1)?;
        }
        if !row.is_empty() {
            rows.push((row, line.offset));
        }
    }
    if let Some((row, offset)) = rows.iter().find(|(row, _)| row.len() < columns) {
        let (line, count) = (source.line_number(*offset), row.len());
        reader.warn(format_args!("line {line} has only {count} of {columns} heights; those missing are 0"));
    }
    let padded = rows.iter().flat_map(|(row, _)| (0..columns).map(|column| row.get(column).copied().unwrap_or(0.0)));
    Ok(Grid { heights: padded.collect(), columns, lowest: least(rows.iter().flat_map(|(row, _)| row)) })
}

impl Grid {
    fn soup(&self, rows: usize) -> Soup {
        let (mut soup, columns) = (Soup::default(), self.columns);
        let point = |index: usize, offset: f64, z: f64| {
            [(index % columns) as f64 + offset, (index / columns) as f64 + offset, z].map(Real::from)
        };
        for (index, &height) in self.heights.iter().enumerate() {
            soup.add_point(point(index, 0.0, height));
        }
        for index in (0..rows - 1).flat_map(|row| (0..columns - 1).map(move |column| row * columns + column)) {
            let square = [index, index + 1, index + columns + 1, index + columns];
            let ([a, b, c, d], corners) = (square.map(|index| self.heights[index]), square.map(|index| index as u32));
            if a + c == b + d {
                soup.add_face(corners);
            } else {
                let middle = soup.add_point(point(index, 0.5, (a + b + c + d) / 4.0));
                (0..4).for_each(|side| soup.add_face([corners[side], corners[(side + 1) % 4], middle]));
            }
        }
        // Each wall is a strip of squares, anticlockwise from the origin as seen from above.
        let (last, floor) = (rows * columns - 1, (self.lowest - 1.0).min(0.0));
        let rim: Vec<usize> = (0..columns - 1)
            .chain((columns - 1..last).step_by(columns))
            .chain((last + 2 - columns..=last).rev())
            .chain((columns..=last + 1 - columns).rev().step_by(columns))
            .collect();
        let feet: Vec<u32> = rim.iter().map(|&index| soup.add_point(point(index, 0.0, floor))).collect();
        for (this, next) in (0..rim.len()).map(|this| (this, (this + 1) % rim.len())) {
            soup.add_face([feet[this], feet[next], rim[next] as u32, rim[this] as u32]);
        }
        soup.add_face(feet.into_iter().rev());
        soup
    }
}
