//! A mesh as a file lists it, and its way to a checked solid.

use std::ops::Range;

use rustc_hash::FxHashMap;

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
    /// The first face of each named body, after the first.
    bodies: Vec<usize>,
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

    pub fn begin_body(&mut self) {
        if self.face_ends.len() > self.bodies.last().copied().unwrap_or(0) {
            self.bodies.push(self.face_ends.len());
        }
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

    /// The solid that it bounds. Bodies are taken together, since each may be only a patch of the surface; if that
    /// fails, they may be whole solids that overlap, and then their union is meant.
    pub fn to_solid(&self, reader: &mut Reader<'_>, source: Option<&Source>) -> Result<Imported, Diagnostic> {
        let mut warnings = Vec::new();
        let solid = self.whole().checked(&mut warnings).or_else(|error| {
            warnings.clear();
            let starts = std::iter::once(0).chain(self.bodies.iter().copied());
            let ranges = starts.zip(self.bodies.iter().copied().chain([self.face_ends.len()]));
            let bodies = ranges.map(|(start, end)| self.body(start..end).checked(&mut warnings).ok());
            let solids: Option<Vec<_>> = if self.bodies.is_empty() { None } else { bodies.collect() };
            solids.map(crate::Solid::union).ok_or_else(|| self.explain(reader, source, &error))
        })?;
        warnings.iter().for_each(|warning| reader.warn(warning));
        Ok(Imported { solid, elements: self.triangles() })
    }

    fn whole(&self) -> Soup {
        let mut soup = Soup::default();
        soup.points = self.points.iter().map(|point| point.map(Real::from)).collect();
        (0..self.face_ends.len()).for_each(|face| soup.add_face(self.face(face).iter().copied()));
        soup
    }

    /// Some of the faces, with only the points that they use.
    fn body(&self, faces: Range<usize>) -> Soup {
        let (mut soup, mut renumbered) = (Soup::default(), FxHashMap::default());
        for face in faces {
            let mut own = |&corner: &u32| {
                *renumbered
                    .entry(corner)
                    .or_insert_with(|| soup.add_point(self.points[corner as usize].map(Real::from)))
            };
            let corners: Vec<u32> = self.face(face).iter().map(&mut own).collect();
            soup.add_face(corners);
        }
        soup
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
