//! The records of a DXF file.
//!
//! Lines come in pairs: a group code, which says what a value means, and the value. Code 0 begins a record and names
//! its kind. Code 10 is an x coordinate, and its y has a code that is greater by ten.

use kurbo::Point;

use crate::import::words::Word;
use crate::source::Diagnostic;

const COMMENT: i32 = 999;

pub(super) struct Record<'a> {
    pub kind: Word<'a>,
    pub groups: Vec<(i32, Word<'a>)>,
}

impl<'a> Record<'a> {
    /// Takes the next record from the rest of a file.
    pub fn take(rest: &mut Word<'a>) -> Result<Option<Self>, Diagnostic> {
        let mut record: Option<Self> = None;
        loop {
            let mut ahead = *rest;
            // A value may be empty, but a code never is: a blank line in its place is passed over.
            let mut lines = std::iter::from_fn(|| ahead.take_line().map(Word::trimmed));
            let Some(word) = lines.find(|line| !line.text.is_empty()) else { return Ok(record) };
            let code: i32 = word.text.parse().map_err(|_| word.expected("a DXF group code"))?;
            if code == 0 && record.is_some() {
                return Ok(record);
            }
            let value = lines.next().ok_or_else(|| word.fault("the file ends after this group code"))?;
            match &mut record {
                _ if code == COMMENT => {}
                Some(record) => record.groups.push((code, value)),
                // Whatever follows the end mark is not read.
                None if code == 0 && value.is("EOF") => return Ok(None),
                None if code == 0 => record = Some(Self { kind: value, groups: Vec::new() }),
                None => return Err(word.expected("the group code 0")),
            }
            *rest = ahead;
        }
    }

    pub fn all(&self, code: i32) -> impl Iterator<Item = Word<'a>> {
        self.groups.iter().filter(move |&&(own, _)| own == code).map(|&(_, value)| value)
    }

    pub fn text(&self, code: i32) -> &'a str {
        self.all(code).next().map_or("", |value| value.text)
    }

    pub fn number_or(&self, code: i32, default: f64) -> Result<f64, Diagnostic> {
        self.all(code).next().map_or(Ok(default), Word::number)
    }

    pub fn numbers(&self, code: i32) -> Result<Vec<f64>, Diagnostic> {
        self.all(code).map(Word::number).collect()
    }

    /// A number that the record must have.
    pub fn number(&self, code: i32) -> Result<f64, Diagnostic> {
        let missing = || self.kind.fault(format!("this {} lacks its group {code}", self.kind.text));
        self.all(code).next().ok_or_else(missing)?.number()
    }

    /// A point that the record must have, by the code of its x.
    pub fn point(&self, code: i32) -> Result<Point, Diagnostic> {
        Ok(Point::new(self.number(code)?, self.number(code + 10)?))
    }

    pub fn point_or_zero(&self, code: i32) -> Result<Point, Diagnostic> {
        Ok(Point::new(self.number_or(code, 0.0)?, self.number_or(code + 10, 0.0)?))
    }

    /// The points of a polyline or a spline, each with the value of another code that follows it, or else `default`.
    pub fn points_with(&self, other: i32, default: f64) -> Result<Vec<(Point, f64)>, Diagnostic> {
        if self.all(10).count() != self.all(20).count() {
            return Err(self.kind.fault(format!("a point of this {} lacks a coordinate", self.kind.text)));
        }
        let mut points: Vec<(Point, f64)> = Vec::new();
        for &(code, value) in &self.groups {
            match (code, points.last_mut()) {
                (10, _) => points.push((Point::new(value.number()?, 0.0), default)),
                (20, Some((point, _))) => point.y = value.number()?,
                (_, Some((_, extra))) if code == other => *extra = value.number()?,
                _ => {}
            }
        }
        Ok(points)
    }

    /// The bits of group 70.
    pub fn flags(&self) -> Result<u32, Diagnostic> {
        Ok(self.number_or(70, 0.0)? as u32)
    }
}
