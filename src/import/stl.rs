//! STL, in its binary form and as text.
//!
//! The word `solid` does not tell the forms apart, since many programs begin a binary header with it. The length does:
//! a binary file holds 84 bytes and then 50 for each triangle that it announces. Stated normals are ignored, as they are
//! by every slicer. Several solids in one text are one mesh, since each may be only a patch of the surface.

use rustc_hash::FxHashMap;

use super::mesh::Mesh;
use super::words::{LARGEST_NUMBER, Word};
use super::{Imported, Reader};
use crate::source::{Diagnostic, Source};

const HEADER: usize = 84;
const RECORD: usize = 50;

/// A mesh whose triangles repeat their corners, as it is gathered.
#[derive(Default)]
struct Welding {
    mesh: Mesh,
    known: FxHashMap<[u64; 3], u32>,
}

impl Welding {
    fn add_corner(&mut self, point: [f64; 3]) {
        // Adding zero turns -0 into 0. The low bits of a widened `f32` are zeros, which would hash badly.
        let key = point.map(|x| (x + 0.0).to_bits().rotate_right(f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS));
        let points = &mut self.mesh.points;
        let index = *self.known.entry(key).or_insert_with(|| {
            points.push(point);
            points.len() as u32 - 1
        });
        self.mesh.add_corner(index);
    }
}

pub(super) fn read(reader: &mut Reader<'_>) -> Result<Imported, Diagnostic> {
    let bytes = reader.bytes()?;
    let announced = bytes.get(HEADER - 4..).and_then(<[u8]>::first_chunk).map(|&count| u32::from_le_bytes(count));
    let present = bytes.len().saturating_sub(HEADER) / RECORD;
    let fits = |count: usize| bytes.len() == HEADER + RECORD * count;
    let count = match announced.map(|count| count as usize) {
        Some(count) if count == present && fits(count) => count,
        _ if is_text(&bytes) => return read_text(reader, &Source::decode(reader.path, bytes)?),
        // Programs that write to a pipe cannot go back to fill in the count.
        Some(0) if fits(present) => present,
        Some(count) if count <= present => {
            let rest = &bytes[HEADER + RECORD * count..];
            if rest.len() >= RECORD && rest.iter().any(|&byte| byte != 0) {
                reader.warn(format_args!("the {} bytes after its {count} triangles are ignored", rest.len()));
            }
            count
        }
        Some(count) => {
            let cause = format!("it is cut short or no STL file: it announces {count} triangles, but holds {present}");
            return Err(reader.fault(cause));
        }
        None => return Err(reader.fault("it is too short for a binary STL file, and is not text")),
    };
    let mesh = binary_mesh(reader, &bytes[HEADER..][..RECORD * count])?;
    drop(bytes);
    mesh.to_solid(reader, None)
}

/// Whether a file begins as text does. The count and the first triangles of a binary one hold control characters, or
/// two zeros in a row, which UTF-16 does not.
fn is_text(bytes: &[u8]) -> bool {
    let head = &bytes[..bytes.len().min(HEADER + 4 * RECORD)];
    !head.chunks_exact(2).any(|pair| pair == [0, 0]) && Source::decode("", head.to_vec()).is_ok()
}

fn binary_mesh(reader: &Reader<'_>, records: &[u8]) -> Result<Mesh, Diagnostic> {
    let (records, _) = records.as_chunks::<RECORD>();
    reader.check_triangles(records.len())?;
    let mut welding = Welding::default();
    welding.known.reserve(records.len() / 2);
    for (index, record) in records.iter().enumerate() {
        let (numbers, _) = record.as_chunks::<4>();
        for corner in numbers[3..12].as_chunks::<3>().0 {
            let point = corner.map(|bytes| f64::from(f32::from_le_bytes(bytes)));
            if !point.iter().all(|x| x.abs() <= LARGEST_NUMBER) {
                return Err(reader.fault(format_args!("triangle {} has a corner that is not finite", index + 1)));
            }
            welding.add_corner(point);
        }
        welding.mesh.end_face(None);
    }
    Ok(welding.mesh)
}

fn read_text(reader: &mut Reader<'_>, source: &Source) -> Result<Imported, Diagnostic> {
    let (mut rest, mut welding) = (Word::from(source), Welding::default());
    loop {
        let word = rest.take_word();
        if word.is("facet") {
            read_facet(reader, &mut rest, &mut welding)?;
            welding.mesh.end_face(Some(word.span()));
        } else if word.is("solid") {
            skip_name(&mut rest, &["facet", "normal"]);
        } else if word.is("endsolid") || word.is("end") {
            skip_name(&mut rest, &["solid"]);
        } else if word.is("color") {
            rest.take_line();
        } else if word.text.is_empty() {
            drop(welding.known);
            return welding.mesh.to_solid(reader, Some(source));
        } else {
            return Err(word.expected(if word.offset == 0 { "`solid`" } else { "`facet` or `endsolid`" }));
        }
    }
}

/// Skips the name of a solid: the rest of the line, or in a file without line ends whatever comes before these words.
fn skip_name(rest: &mut Word<'_>, sequel: &[&str]) {
    loop {
        let mut ahead = *rest;
        let word = ahead.take_word();
        let is_on_next_line = rest.text[..word.offset - rest.offset].contains(['\n', '\r']);
        let mut onward = *rest;
        if word.text.is_empty() || is_on_next_line || sequel.iter().all(|keyword| onward.take_word().is(keyword)) {
            return;
        }
        *rest = ahead;
    }
}

/// Reads what follows the word `facet`.
fn read_facet(reader: &Reader<'_>, rest: &mut Word<'_>, welding: &mut Welding) -> Result<(), Diagnostic> {
    let expect = |word: Word<'_>, keyword: &str| match word.is(keyword) {
        true => Ok(()),
        false => Err(word.expected(&format!("`{keyword}`"))),
    };
    let mut word = rest.take_word();
    if word.is("normal") {
        // Triangles of no area get normals such as `nan` and `-1.#IND00`, so these are not parsed.
        word = (0..4).map(|_| rest.take_word()).find(|word| word.is("outer")).unwrap_or(word);
    }
    expect(word, "outer")?;
    expect(rest.take_word(), "loop")?;
    for corners in 0.. {
        word = rest.take_word();
        if corners >= 3 && !word.is("vertex") {
            break;
        }
        expect(word, "vertex")?;
        welding.add_corner(rest.take_point()?);
        welding.mesh.check_size(reader)?;
    }
    for (joined, second) in [("endloop", "loop"), ("endfacet", "facet")] {
        if !(word.is("end") && rest.take_word().is(second)) {
            expect(word, joined)?;
        }
        if second == "loop" {
            word = rest.take_word();
        }
    }
    Ok(())
}
