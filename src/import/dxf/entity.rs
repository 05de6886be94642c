//! The sections of a DXF file, and the entities in them.

use std::f64::consts::TAU;

use kurbo::{Point, Vec2};
use rustc_hash::FxHashMap;

use super::dimension::Dimension;
use super::record::Record;
use super::spline::Spline;
use super::{Block, Drawing};
use crate::import::Reader;
use crate::import::words::Word;
use crate::source::{Diagnostic, Source, Span};

/// Entities that bound nothing, and so can be left out without a warning.
const ANNOTATIONS: [&str; 13] = [
    "ATTDEF",
    "ATTRIB",
    "DIMENSION",
    "LEADER",
    "MTEXT",
    "MULTILEADER",
    "POINT",
    "RAY",
    "SEQEND",
    "TEXT",
    "TOLERANCE",
    "VIEWPORT",
    "XLINE",
];

/// The flag of a closed polyline, those of one that is a surface, and that of a vertex which only steers a curve.
const CLOSED: u32 = 1;
const SURFACE: u32 = 16 | 64;
const CONTROL_POINT: u32 = 16;

/// A normal that leans by less than this is upright: files hold 1e-16 from rounding, and the cosine is still 1.
const UPRIGHT: f64 = 1e-8;

#[derive(Debug)]
pub(super) struct Entity {
    pub figure: Figure,
    pub layer: String,
    pub span: Span,
    /// Whether its normal points down, as after mirroring.
    pub is_flipped: bool,
    /// Whether it belongs to a sheet, as a title block does, and not to the model.
    pub is_on_paper: bool,
}

#[derive(Debug)]
pub(super) enum Figure {
    Line(Point, Point),
    Arc {
        centre: Point,
        radius: f64,
        start: f64,
        degrees: f64,
    },
    Ellipse {
        centre: Point,
        major: Vec2,
        ratio: f64,
        start: f64,
        sweep: f64,
    },
    /// Each vertex has the bulge of the side that follows it. A heavy polyline has its vertices in records of their own.
    Polyline {
        vertices: Vec<(Point, f64)>,
        is_closed: bool,
        is_heavy: bool,
    },
    Spline(Spline),
    Insert(Insert),
    /// One that cannot be drawn, by its kind.
    Other(String),
}

#[derive(Debug)]
pub(super) struct Insert {
    pub block: String,
    pub at: Point,
    pub scale: Vec2,
    pub degrees: f64,
    /// Columns and rows, and the distances between them.
    pub copies: [usize; 2],
    pub pitch: Vec2,
}

pub(super) fn parse(reader: &Reader<'_>, source: Source) -> Result<Drawing, Diagnostic> {
    let (mut entities, mut blocks, mut dimensions) = (Vec::new(), FxHashMap::default(), Vec::new());
    let (mut rest, mut count) = (Word::from(&source), 0);
    let mut section: Option<Record<'_>> = None;
    let mut block: Option<(String, Block)> = None;
    while let Some(record) = Record::take(&mut rest)? {
        let kind = record.kind.text.to_ascii_uppercase();
        let is_in = |name: &str| section.as_ref().is_some_and(|section| section.text(2).eq_ignore_ascii_case(name));
        match kind.as_str() {
            "SECTION" => section = Some(Record { groups: record.groups.into_iter().take(1).collect(), ..record }),
            "ENDSEC" => section = None,
            _ if !is_in("ENTITIES") && !is_in("BLOCKS") => {}
            "BLOCK" => {
                let opened = Block { base: record.point_or_zero(10)?, entities: Vec::new() };
                blocks.extend(block.replace((record.text(2).to_uppercase(), opened)));
            }
            "ENDBLK" => blocks.extend(block.take()),
            _ => {
                count += 1;
                reader.check_edges(count)?;
                match &mut block {
                    _ if kind == "DIMENSION" => dimensions.push(Dimension::parse(&record)?),
                    Some((_, block)) if is_in("BLOCKS") => add(&mut block.entities, &kind, &record)?,
                    _ => add(&mut entities, &kind, &record)?,
                }
            }
        }
    }
    if let Some(section) = section {
        return Err(section.kind.fault("the file is cut short: this section has no end"));
    }
    Ok(Drawing { source, entities, blocks, dimensions })
}

fn add(entities: &mut Vec<Entity>, kind: &str, record: &Record<'_>) -> Result<(), Diagnostic> {
    if kind == "VERTEX" {
        if let Some(Entity { figure: Figure::Polyline { vertices, is_heavy: true, .. }, .. }) = entities.last_mut()
            && record.flags()? & CONTROL_POINT == 0
        {
            vertices.push((record.point(10)?, record.number_or(42, 0.0)?));
        }
        return Ok(());
    }
    if ANNOTATIONS.contains(&kind) {
        return Ok(());
    }
    let mut figure = Figure::parse(kind, record)?;
    let has_own_plane = !matches!(figure, Figure::Line(..) | Figure::Spline(_) | Figure::Other(_));
    if has_own_plane && record.point_or_zero(210)?.to_vec2().hypot() > UPRIGHT {
        figure = Figure::Other(format!("tilted {kind}"));
    }
    entities.push(Entity {
        figure,
        layer: record.text(8).into(),
        span: record.kind.span(),
        is_flipped: has_own_plane && record.number_or(230, 1.0)? < 0.0,
        is_on_paper: record.text(67) == "1",
    });
    Ok(())
}

/// The angle from one direction anticlockwise to another, which is at most a whole turn.
fn sweep(start: f64, end: f64, turn: f64) -> f64 {
    if end >= start { (end - start).min(turn) } else { (end - start).rem_euclid(turn) }
}

impl Figure {
    fn parse(kind: &str, record: &Record<'_>) -> Result<Self, Diagnostic> {
        Ok(match kind {
            "LINE" => Self::Line(record.point(10)?, record.point(11)?),
            "CIRCLE" | "ARC" => {
                let (start, end) = if kind == "ARC" { (record.number(50)?, record.number(51)?) } else { (0.0, 360.0) };
                let (centre, radius) = (record.point(10)?, record.number(40)?);
                Self::Arc { centre, radius, start, degrees: sweep(start, end, 360.0) }
            }
            "ELLIPSE" => {
                let (start, end) = (record.number_or(41, 0.0)?, record.number_or(42, TAU)?);
                let (centre, major, ratio) = (record.point(10)?, record.point(11)?.to_vec2(), record.number(40)?);
                Self::Ellipse { centre, major, ratio, start, sweep: sweep(start, end, TAU) }
            }
            "POLYLINE" if record.flags()? & SURFACE != 0 => Self::Other("mesh POLYLINE".into()),
            "LWPOLYLINE" | "POLYLINE" => {
                let is_heavy = kind == "POLYLINE";
                let vertices = if is_heavy { Vec::new() } else { record.points_with(42, 0.0)? };
                Self::Polyline { vertices, is_closed: record.flags()? & CLOSED != 0, is_heavy }
            }
            "SPLINE" if record.all(10).next().is_none() => Self::Other("fit-point SPLINE".into()),
            "SPLINE" => Self::Spline(Spline::parse(record)?),
            "INSERT" => Self::Insert(Insert {
                block: record.text(2).to_uppercase(),
                at: record.point_or_zero(10)?,
                scale: Vec2::new(record.number_or(41, 1.0)?, record.number_or(42, 1.0)?),
                degrees: record.number_or(50, 0.0)?,
                copies: [record.number_or(70, 1.0)?, record.number_or(71, 1.0)?].map(|count| (count as usize).max(1)),
                pitch: Vec2::new(record.number_or(44, 0.0)?, record.number_or(45, 0.0)?),
            }),
            _ => Self::Other(kind.into()),
        })
    }
}
