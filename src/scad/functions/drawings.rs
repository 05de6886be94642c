//! `dxf_dim` and `dxf_cross`: numbers that are marked on a DXF drawing.

use std::path::Path;

use super::Returned;
use crate::Real;
use crate::import::dxf::Drawing;
use crate::scad::eval::Evaluator;
use crate::scad::shapes::{Placement, string};
use crate::scad::value::Value;

/// The parameters of both. Unlike other built-in functions, they go by the names of their arguments.
pub const PARAMETERS: &[&str] = &["file", "layer", "origin", "scale", "name"];

pub fn dxf_dim(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    let name = arguments.get(4).and_then(string).filter(|name| !name.is_empty());
    with_drawing(evaluator, arguments, |evaluator, _, drawing, placement| {
        evaluator.spend(drawing.dimension_count())?;
        let Some(reading) = drawing.dimension(placement.view(evaluator.options.facets), name) else {
            evaluator.warn(|_| format!("the drawing has no dimension `{}` that can be read", name.unwrap_or_default()));
            return Ok(Some(Value::Undef));
        };
        let from_origin = reading.value - reading.axis.map_or(Real::ZERO, |axis| placement.origin[axis]);
        Ok(Some(if reading.is_length { from_origin * placement.scale } else { from_origin }.into()))
    })
}

pub fn dxf_cross(evaluator: &mut Evaluator<'_>, arguments: &[Value]) -> Returned {
    with_drawing(evaluator, arguments, |evaluator, path, drawing, placement| {
        let view = placement.view(evaluator.options.facets);
        let Some(point) = evaluator.work_on(path, |_, reader| drawing.cross(reader, view))? else {
            evaluator.warn(|_| "the drawing has no two lone lines that cross on this layer".into());
            return Ok(Some(Value::Undef));
        };
        let (factor, shift) = placement.motion();
        Ok(Some(Value::list([0, 1].map(|axis| (factor * point[axis] + shift[axis]).into()))))
    })
}

fn with_drawing(
    evaluator: &mut Evaluator<'_>,
    arguments: &[Value],
    read: impl FnOnce(&mut Evaluator<'_>, &Path, &Drawing, Placement<'_>) -> Returned,
) -> Returned {
    let (undef, imports) = (Value::Undef, evaluator.imports);
    let [file, layer, origin, scale] = [0, 1, 2, 3].map(|position| arguments.get(position).unwrap_or(&undef));
    let Some(written) = string(file) else { return Ok(None) };
    let Some(path) = evaluator.find_file(written)? else { return Ok(Some(Value::Undef)) };
    let reading = evaluator.read_once(&imports.drawings, (&path, ()), Drawing::read)?;
    read(evaluator, &path, &reading.0, Placement::new(layer, origin, scale))
}
