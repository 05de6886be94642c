//! A 2D part as lines and true arcs.

use std::f64::consts::TAU;
use std::fmt::Write;

use super::ExportError;
use crate::derived::free::Grain;
use crate::derived::plane::{Contours, Course, Piece, area};
use crate::{Part, Real};

/// SVG gives an arc by its ends, which tell little of its centre if they are nearly opposite. So no arc turns further.
const WIDEST_ARC: f64 = TAU / 3.0;
/// An arc that lacks fewer radians than this is a whole circle but for rounding.
const WHOLE: f64 = 1e-12;

/// The outlines and the holes of a 2D part.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Drawing {
    /// The number of separate pieces.
    pub pieces: usize,
    /// The curves that are neither lines nor circular arcs, and had to be given as chords.
    pub warnings: Vec<String>,
    pub(super) contours: Contours,
}

impl Part {
    /// The outlines and the holes of a 2D part.
    pub fn drawing(&self) -> Result<Drawing, ExportError> {
        if self.dimension() == 3 {
            return Err(ExportError::NotFlat);
        }
        let contours = self
            .tape
            .clone()
            .record(|| Contours::of(&self.solid.flat_faced(Grain { is_live: false, ..Grain::MEASURED })))?;
        let pieces = contours.loops.iter().filter(|pieces| area(pieces) > 0.0).count();
        let warning = |(what, deviation): &(_, f64)| format!("{what} is drawn as chords, to within {deviation:.1e}");
        let warnings = contours.marks.iter().map(warning).collect();
        if pieces == 0 { Err(ExportError::Empty) } else { Ok(Drawing { pieces, warnings, contours }) }
    }
}

fn plain(point: [Real; 2]) -> [f64; 2] {
    point.map(|x| x.value() + 0.0)
}

/// The centre and the radius of an arc, the angle at which it starts, and that by which it turns anticlockwise.
fn arc(piece: &Piece) -> Option<([f64; 2], f64, [f64; 2])> {
    let Course::Arc { centre, radius, sweep } = piece.course else { return None };
    let ([x, y], centre) = (plain(piece.from), plain(centre));
    Some((centre, radius.value().abs(), [(y - centre[1]).atan2(x - centre[0]), sweep]))
}

impl Drawing {
    /// An SVG file, in millimetres, whose page just holds the part.
    pub fn svg(&self) -> Vec<u8> {
        let (bounds, mut path) = (self.contours.bounds(), String::new());
        let place = |[x, y]: [f64; 2]| format!("{:?} {:?}", x - bounds.low.x, bounds.high.y - y);
        for pieces in &self.contours.loops {
            path.extend(pieces.first().map(|first| format!("\nM {}", place(plain(first.from)))));
            for piece in pieces {
                let Some(([x, y], radius, [start, sweep])) = arc(piece) else {
                    let _ = write!(path, " L {}", place(plain(piece.to)));
                    continue;
                };
                let parts = (sweep.abs() / WIDEST_ARC).ceil() as usize;
                let angles = (1..parts).map(|part| start + sweep * part as f64 / parts as f64);
                for end in angles.map(|a| [x + radius * a.cos(), y + radius * a.sin()]).chain([plain(piece.to)]) {
                    let _ = write!(path, " A {radius:?} {radius:?} 0 0 {} {}", u8::from(sweep < 0.0), place(end));
                }
            }
            path += " Z";
        }
        let size = bounds.high - bounds.low;
        let page = format!(r#"width="{0:?}mm" height="{1:?}mm" viewBox="0 0 {0:?} {1:?}""#, size.x, size.y);
        let path = format!(r#"<path fill="gray" fill-rule="evenodd" d="{path}"/>"#);
        format!("<svg xmlns=\"http://www.w3.org/2000/svg\" {page}>\n{path}\n</svg>\n").into()
    }

    /// A DXF file of `LINE`, `ARC` and `CIRCLE` entities, which every version of that format has.
    pub fn dxf(&self) -> Vec<u8> {
        let mut text = "0\nSECTION\n2\nENTITIES\n".to_owned();
        let mut entity = |kind: &str, groups: &[(u8, f64)]| {
            let _ = writeln!(text, "0\n{kind}\n8\n0");
            groups.iter().for_each(|(code, value)| _ = writeln!(text, "{code}\n{value:?}"));
        };
        for piece in self.contours.pieces() {
            match (arc(piece), plain(piece.from), plain(piece.to)) {
                (None, from, to) => entity("LINE", &[(10, from[0]), (20, from[1]), (11, to[0]), (21, to[1])]),
                (Some(([x, y], radius, [_, sweep])), ..) if sweep.abs() >= TAU - WHOLE => {
                    entity("CIRCLE", &[(10, x), (20, y), (40, radius)]);
                }
                (Some(([x, y], radius, [start, sweep])), ..) => {
                    // An arc of this format always runs anticlockwise.
                    let [from, to] =
                        [sweep.min(0.0), sweep.max(0.0)].map(|turn| (start + turn).to_degrees().rem_euclid(360.0));
                    entity("ARC", &[(10, x), (20, y), (40, radius), (50, from), (51, to)]);
                }
            }
        }
        (text + "0\nENDSEC\n0\nEOF\n").into()
    }
}
