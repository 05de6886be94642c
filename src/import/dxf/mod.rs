//! DXF drawings, in their text form.
//!
//! A drawing is a list of entities, and blocks of further ones that it inserts. It has no notion of inside: the entities
//! are turned into loose edges, these are [joined](joining) end to end, and the region is what an odd number of the
//! chains enclose.

mod dimension;
mod entity;
mod joining;
mod record;
mod spline;

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::rc::Rc;

use kurbo::{Affine, Point, Vec2};
use rustc_hash::FxHashMap;

use super::contour::{self, Arc, Chords, Edge, Pen};
use super::{Imported, Reader};
use crate::Real;
use crate::source::{Diagnostic, Source};
use dimension::Dimension;
use entity::{Entity, Figure, Insert};

/// A polyline's bulge below this lifts its side by less than rounding does.
const LEAST_BULGE: f64 = 1e-12;

/// The names of layers that a warning lists.
const LAYERS_SHOWN: usize = 12;

#[derive(Debug, Default)]
struct Block {
    base: Point,
    entities: Vec<Entity>,
}

/// A parsed file.
#[derive(Debug)]
pub(crate) struct Drawing {
    source: Source,
    entities: Vec<Entity>,
    blocks: FxHashMap<String, Block>,
    dimensions: Vec<Dimension>,
}

/// Which part of a drawing is taken, and how.
#[derive(Clone, Copy, Debug)]
pub(crate) struct View<'a> {
    /// With none, all layers are taken.
    pub layer: Option<&'a str>,
    /// The point of the drawing that goes to the origin.
    pub origin: [f64; 2],
    pub scale: f64,
    /// Whether points are rounded to OpenSCAD's grid.
    pub snaps: bool,
}

impl View<'_> {
    fn map(&self) -> Affine {
        Affine::translate(-Vec2::new(self.origin[0], self.origin[1])).then_scale(self.scale)
    }

    fn shows(&self, layer: &str) -> bool {
        self.layer.is_none_or(|wanted| wanted == layer)
    }
}

/// The number of sides that a circle of a radius has, or `None` if it is round.
pub(crate) type Sides<'a> = &'a mut dyn FnMut(f64) -> Result<Option<usize>, Diagnostic>;

impl Drawing {
    pub fn read(reader: &mut Reader<'_>) -> Result<Self, Diagnostic> {
        let bytes = reader.bytes()?;
        if bytes.starts_with(b"AutoCAD Binary DXF") || bytes.starts_with(b"AC10") {
            return Err(reader.fault("it is binary").with_help("save the drawing as ASCII DXF".to_owned()));
        }
        entity::parse(reader, Source::decode(reader.path, bytes)?)
    }

    /// The region that the drawing encloses.
    pub fn region(&self, reader: &mut Reader<'_>, view: View<'_>, sides: Sides<'_>) -> Result<Imported, Diagnostic> {
        if let Some(layer) = view.layer.filter(|&layer| self.entities.iter().all(|entity| entity.layer != layer)) {
            let layers: BTreeSet<_> = self.entities.iter().map(|entity| entity.layer.as_str()).collect();
            let listed: Vec<_> = layers.iter().take(LAYERS_SHOWN).map(|layer| format!("`{layer}`")).collect();
            reader.warn(format_args!("nothing is on the layer `{layer}`; there are {}", listed.join(", ")));
        }
        let is_ellipse = |entity: &Entity| matches!(entity.figure, Figure::Ellipse { .. }) && view.shows(&entity.layer);
        if view.map() != Affine::IDENTITY && self.entities.iter().any(is_ellipse) {
            reader.warn("`origin` and `scale` keep the shape of its ellipses, which OpenSCAD 2021.01 distorts");
        }
        let (chains, deviation) = self.chains(reader, view, sides)?;
        // A lone line, such as a centre line, encloses nothing and needs no warning.
        let is_open = |chain: &&Vec<Edge>| {
            (chain.len() > 1 || chain[0].arc.is_some()) && chain[0].from != chain[chain.len() - 1].to
        };
        if let Some(chain) = chains.iter().find(is_open) {
            let [from, to] = [chain[0].from, chain[chain.len() - 1].to].map(|end| view.map().inverse() * end);
            reader.warn(format_args!("an outline is open from {from:.3} to {to:.3}, and is closed with a line"));
        }
        let region = contour::enclosed(&chains, "a curve of a DXF drawing", deviation);
        // Arcs that overlap too much have become many chords each.
        reader.check_edges(region.elements)?;
        Ok(region)
    }

    /// Where the first two lone lines cross, if there are two and they do.
    pub fn cross(&self, reader: &mut Reader<'_>, view: View<'_>) -> Result<Option<[f64; 2]>, Diagnostic> {
        let (chains, _) = self.chains(reader, view, &mut |_| Ok(None))?;
        let mut lines = chains.iter().filter_map(|chain| match chain.as_slice() {
            [Edge { from, to, arc: None }] => Some(kurbo::Line::new(*from, *to)),
            _ => None,
        });
        Ok(lines.next().zip(lines.next()).and_then(|(a, b)| a.crossing_point(b)).map(|point| [point.x, point.y]))
    }

    fn chains(
        &self,
        reader: &mut Reader<'_>,
        view: View<'_>,
        sides: Sides<'_>,
    ) -> Result<(Vec<Vec<Edge>>, f64), Diagnostic> {
        let mut tracer = Tracer { drawing: self, sides, snaps: view.snaps, blocks: FxHashMap::default() };
        let shown = self.entities.iter().filter(|entity| view.shows(&entity.layer));
        let pen = tracer.trace(reader, shown, view.map())?;
        Ok((joining::chains(pen.edges), pen.deviation))
    }
}

/// Turns entities into edges.
struct Tracer<'a, 's> {
    drawing: &'a Drawing,
    sides: Sides<'s>,
    snaps: bool,
    /// The edges of each block in its own coordinates. One that is being traced has none yet.
    blocks: FxHashMap<&'a str, Option<Rc<Pen>>>,
}

impl<'a> Tracer<'a, '_> {
    /// The edges of entities under a map, which turns and scales alike in all directions, with their ends welded.
    fn trace(
        &mut self,
        reader: &mut Reader<'_>,
        entities: impl Iterator<Item = &'a Entity>,
        map: Affine,
    ) -> Result<Pen, Diagnostic> {
        let mut pen = Pen::default();
        for entity in entities {
            if entity.is_on_paper && reader.heeds("that an entity is in paper space") {
                continue;
            }
            let first = pen.edges.len();
            let is_flipped = entity.is_flipped && reader.heeds("that an entity is seen from below");
            let mut own = Pen::default();
            self.draw(reader, entity, is_flipped, contour::stretch(map), &mut own)?;
            // The entity's own x axis is reversed, unless its points are given in the drawing's axes as an ellipse's are.
            let is_mirrored = is_flipped && !matches!(entity.figure, Figure::Ellipse { .. });
            let map = if is_mirrored { map * Affine::FLIP_X } else { map };
            pen.edges.extend(own.edges.iter().map(|edge| edge.mapped(map)));
            pen.deviation = pen.deviation.max(own.deviation * contour::stretch(map));
            reader.count_edges(1.max(pen.edges.len() - first))?;
        }
        joining::weld(&mut pen, self.snaps);
        Ok(pen)
    }

    /// Draws an entity in its own coordinates. Its facets are counted for its size after `scale`.
    fn draw(
        &mut self,
        reader: &mut Reader<'_>,
        entity: &'a Entity,
        is_flipped: bool,
        scale: f64,
        pen: &mut Pen,
    ) -> Result<(), Diagnostic> {
        match &entity.figure {
            &Figure::Line(from, to) => pen.line(from, to),
            &Figure::Arc { centre, radius, start, degrees } => {
                let arc = Arc::circular(centre, radius, start.to_radians(), degrees.to_radians());
                self.arc(reader, arc, (radius * scale, degrees, 360.0), pen)?;
            }
            &Figure::Ellipse { centre, major, ratio, start, sweep } => {
                let minor = major.turn_90() * if is_flipped { -ratio } else { ratio };
                let frame = Affine::new([major.x, major.y, minor.x, minor.y, centre.x, centre.y]);
                self.arc(reader, Arc { frame, start, sweep }, (major.hypot() * scale, sweep, TAU), pen)?;
            }
            Figure::Polyline { is_heavy: true, .. } if !reader.heeds("POLYLINE entities") => {}
            Figure::Polyline { vertices, is_closed, .. } => {
                let ends = vertices.iter().skip(1).chain(vertices.first().filter(|_| *is_closed));
                for (&(from, bulge), &(to, _)) in vertices.iter().zip(ends) {
                    if bulge.abs() > LEAST_BULGE && from != to && reader.heeds("the bulges of polylines") {
                        let arc = bulging(from, to, bulge);
                        self.arc(reader, arc, (contour::stretch(arc.frame) * scale, arc.sweep, TAU), pen)?;
                    } else {
                        pen.line(from, to);
                    }
                    reader.check_edges(pen.edges.len())?;
                }
            }
            Figure::Spline(spline) if reader.heeds("SPLINE entities") => spline.draw(reader, pen)?,
            Figure::Spline(_) => {}
            Figure::Insert(insert) => self.insert(reader, entity, insert, pen)?,
            Figure::Other(kind) => reader.warn(format_args!("{kind} entities are left out")),
        }
        Ok(())
    }

    /// Draws an arc that has its share of the sides of a circle: `angle` out of a `turn`.
    fn arc(
        &mut self,
        reader: &Reader<'_>,
        arc: Arc,
        (radius, angle, turn): (f64, f64, f64),
        pen: &mut Pen,
    ) -> Result<(), Diagnostic> {
        let chords = (self.sides)(radius)?.map(|sides| (sides as f64 * angle.abs() / turn).ceil() as usize);
        reader.check_edges(chords.unwrap_or(0))?;
        pen.arc(arc, chords.map(Chords::Count));
        Ok(())
    }

    fn insert(
        &mut self,
        reader: &mut Reader<'_>,
        entity: &Entity,
        insert: &'a Insert,
        pen: &mut Pen,
    ) -> Result<(), Diagnostic> {
        let (drawing, name) = (self.drawing, insert.block.as_str());
        let Some(block) = drawing.blocks.get(name) else {
            reader.warn(format_args!("the block `{name}` is inserted but never defined"));
            return Ok(());
        };
        let edges = match self.blocks.get(name) {
            Some(Some(edges)) => Rc::clone(edges),
            Some(None) => {
                return Err(Diagnostic::at(&drawing.source, entity.span, format!("the block `{name}` inserts itself")));
            }
            None => {
                self.blocks.insert(name, None);
                let edges = reader.deeper(|reader| self.trace(reader, block.entities.iter(), Affine::IDENTITY))?;
                let edges = Rc::new(edges);
                self.blocks.insert(name, Some(Rc::clone(&edges)));
                edges
            }
        };
        let is_later = block.entities.first().is_some_and(|first| first.span.start() > entity.span.start());
        if is_later && !reader.heeds("a block that is inserted before it is defined") {
            return Ok(());
        }
        let has_base = block.base != Point::ZERO && reader.heeds("the base points of blocks");
        let is_array = insert.copies != [1, 1] && reader.heeds("the rows and columns of an INSERT");
        let [columns, rows] = if is_array { insert.copies } else { [1, 1] };
        let (sin, cos) = Real::from(insert.degrees).sin_cos_degrees();
        let turn = Affine::new([cos.value(), sin.value(), -sin.value(), cos.value(), insert.at.x, insert.at.y]);
        let sized = Affine::translate(if has_base { -block.base.to_vec2() } else { Vec2::ZERO })
            .then_scale_non_uniform(insert.scale.x, insert.scale.y);
        let copies = if edges.edges.is_empty() { 0 } else { columns.saturating_mul(rows) };
        reader.check_edges(copies.saturating_mul(edges.edges.len()))?;
        for copy in 0..copies {
            let step = Vec2::new((copy % columns) as f64 * insert.pitch.x, (copy / columns) as f64 * insert.pitch.y);
            pen.edges.extend(edges.edges.iter().map(|edge| edge.mapped(turn * sized.then_translate(step))));
        }
        pen.deviation = edges.deviation * contour::stretch(sized);
        Ok(())
    }
}

/// The arc between two points whose bulge, the tangent of a quarter of its angle, is given.
fn bulging(from: Point, to: Point, bulge: f64) -> Arc {
    let centre = from.midpoint(to) + (to - from).turn_90() * (1.0 / bulge - bulge) / 4.0;
    Arc::circular(centre, from.distance(centre), (from - centre).atan2(), 4.0 * bulge.atan())
}
