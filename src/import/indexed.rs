//! OFF and OBJ: text that lists points, and faces by the numbers of their points.
//!
//! Colours, normals and texture coordinates, which follow on the same lines or have their own, are ignored.

use super::mesh::Mesh;
use super::words::Word;
use super::{Imported, Reader};
use crate::source::Diagnostic;

/// The next line that is not empty, without its comment. At the end of the file it is empty.
fn take_statement<'a>(rest: &mut Word<'a>) -> Word<'a> {
    while let Some(line) = rest.take_line() {
        let statement = line.before('#').trimmed();
        if !statement.text.is_empty() {
            return statement;
        }
    }
    *rest
}

fn count(word: Word<'_>, what: &str) -> Result<usize, Diagnostic> {
    word.text.parse().map_err(|_| word.expected(what))
}

fn no_such_point(word: Word<'_>, points: usize) -> Diagnostic {
    word.fault(format!("there is no point {} among the {points} that are listed", word.text))
}

pub(super) fn read_off(reader: &mut Reader<'_>) -> Result<Imported, Diagnostic> {
    let source = reader.text()?;
    let mut rest = Word::from(&source);
    let mut line = take_statement(&mut rest);
    // The keyword is optional, has prefixes such as `C` for colours, and is often joined to the first count.
    if let Some(position) = line.text.to_ascii_uppercase().find("OFF") {
        if !line.text[..position].chars().all(|prefix| "STCNstcn".contains(prefix)) {
            return Err(line.expected("`OFF`"));
        }
        line = line.part(position + "OFF".len(), line.text.len()).trimmed();
        if line.text.is_empty() {
            line = take_statement(&mut rest);
        }
    }
    let points = count(line.take_word(), "the number of points")?;
    let faces = count(line.take_word(), "the number of faces")?;
    reader.check_triangles(points.max(faces))?;
    let mut mesh = Mesh::default();
    for _ in 0..points {
        mesh.points.push(take_statement(&mut rest).take_point()?);
    }
    for _ in 0..faces {
        let mut line = take_statement(&mut rest);
        let span = line.span();
        for _ in 0..count(line.take_word(), "the number of corners of a face")? {
            let word = line.take_word();
            match count(word, "the number of a point")? {
                index if index < points => mesh.add_corner(index as u32),
                _ => return Err(no_such_point(word, points)),
            }
            mesh.check_size(reader)?;
        }
        mesh.end_face(Some(span));
    }
    let surplus = take_statement(&mut rest);
    if !surplus.text.is_empty() {
        let line = source.line_number(surplus.offset);
        reader.warn(format_args!("it announces {faces} faces, so line {line} and what follows are ignored"));
    }
    mesh.to_solid(reader, Some(&source))
}

pub(super) fn read_obj(reader: &mut Reader<'_>) -> Result<Imported, Diagnostic> {
    let source = reader.text()?;
    let (mut rest, mut mesh) = (Word::from(&source), Mesh::default());
    loop {
        let mut line = take_statement(&mut rest);
        let (span, keyword) = (line.span(), line.take_word());
        if keyword.is("v") {
            mesh.points.push(line.take_point()?);
        } else if keyword.is("f") {
            while !line.text.is_empty() {
                // Points count from 1, or backwards from the latest.
                let (word, points) = (line.take_word().before('/'), mesh.points.len());
                let number: i64 = word.text.parse().map_err(|_| word.expected("the number of a point"))?;
                let index = if number < 0 { number + points as i64 } else { number - 1 };
                if !(0..points as i64).contains(&index) {
                    return Err(no_such_point(word, points));
                }
                mesh.add_corner(index as u32);
            }
            mesh.end_face(Some(span));
        } else if keyword.is("surf") {
            return Err(keyword.fault("free-form surfaces are not supported: save the part as a mesh"));
        } else if keyword.text.is_empty() {
            return mesh.to_solid(reader, Some(&source));
        }
        mesh.check_size(reader)?;
    }
}
