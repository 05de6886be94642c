//! A mesh as a file lists it, and its way to a checked solid.

use super::{Imported, Reader};
use crate::Real;
use crate::solid::{MeshError, Soup};
use crate::source::{Diagnostic, Source, Span};

#[derive(Default)]
pub(super) struct Mesh {
    pub points: Vec<[f64; 3]>,
    corners: Vec<u32>,
    /// Where each face ends in `corners`, and in a text file where it is written.
    face_ends: Vec<u32>,
    spans: Vec<Span>,
}

impl Mesh {
    pub fn add_corner(&mut self, point: u32) {
        self.corners.push(point);
    }

    /// Makes a face of the corners that have been added since the last one.
    pub fn end_face(&mut self, span: Option<Span>) {
        self.face_ends.push(self.corners.len() as u32);
        self.spans.extend(span);
    }

    pub fn check_size(&self, reader: &Reader<'_>) -> Result<(), Diagnostic> {
        reader.check_triangles(self.points.len().max(self.triangles()).max(self.corners.len() / 3))
    }

    fn triangles(&self) -> usize {
        self.corners.len().saturating_sub(2 * self.face_ends.len()).max(self.face_ends.len())
    }

    fn face(&self, index: usize) -> &[u32] {
        let start = index.checked_sub(1).map_or(0, |previous| self.face_ends[previous]);
        &self.corners[start as usize..self.face_ends[index] as usize]
    }

    /// The solid that it bounds.
    pub fn to_solid(&self, reader: &mut Reader<'_>, source: Option<&Source>) -> Result<Imported, Diagnostic> {
        let (mut soup, mut warnings) = (Soup::default(), Vec::new());
        soup.points = self.points.iter().map(|point| point.map(Real::from)).collect();
        (0..self.face_ends.len()).for_each(|face| soup.add_face(self.face(face).iter().copied()));
        let solid = soup.checked(&mut warnings).map_err(|error| self.explain(reader, source, &error))?;
        warnings.iter().for_each(|warning| reader.warn(warning));
        Ok(Imported { solid, elements: self.triangles() })
    }

    /// An error at the line of the first face that has a corner nearest to the fault.
    fn explain(&self, reader: &Reader<'_>, source: Option<&Source>, error: &MeshError) -> Diagnostic {
        let located = source.zip(error.place()).and_then(|(source, place)| {
            let distance = |&corner: &u32| (0..3).map(|i| (self.points[corner as usize][i] - place[i]).abs()).sum();
            let gaps =
                (0..self.spans.len()).map(|face| self.face(face).iter().map(distance).fold(f64::INFINITY, f64::min));
            let (_, &span) = gaps.zip(&self.spans).min_by(|(a, _), (b, _)| a.total_cmp(b))?;
            Some(Diagnostic::at(source, span, error.to_string()))
        });
        located.unwrap_or_else(|| reader.fault(error))
    }
}
