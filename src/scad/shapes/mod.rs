//! The built-in modules. To add one, write its function and give it a line in [`TABLE`].

mod booleans;
mod canvas;
mod convex;
mod extrusions;
mod facets;
mod files;
mod library;
mod planar;
mod primitives;
mod resize;
#[cfg(feature = "text")]
mod text;
mod transforms;

use shapegrad_primitives::Frame;
use smallvec::{SmallVec, smallvec};

use super::eval::{Control, Evaluator, Outcome};
use super::value::Value;
use crate::Solid;
use Action::{Control as Steer, Operator, Primitive, Transform, Unsupported};
pub use canvas::Canvas;
pub use files::{Placement, string};
#[cfg(feature = "text")]
pub use text::Fonts;

/// What a statement draws.
#[derive(Clone, Default)]
pub enum Shape {
    /// An empty group.
    #[default]
    Nothing,
    /// A primitive with no extent. Its dimension still decides that of its group.
    Void(usize),
    /// A solid that is valid and has primitives.
    Solid(Solid),
}

impl Shape {
    pub fn is_nothing(&self) -> bool {
        matches!(self, Self::Nothing)
    }

    fn dimension(&self) -> Option<usize> {
        match self {
            Self::Nothing => None,
            Self::Void(dimension) => Some(*dimension),
            Self::Solid(solid) => solid.dimension(),
        }
    }

    pub fn into_solid(self) -> Option<Solid> {
        if let Self::Solid(solid) = self { Some(solid) } else { None }
    }
}

impl From<Solid> for Shape {
    fn from(solid: Solid) -> Self {
        if solid.dimension().is_none() && solid.error().is_none() { Self::Nothing } else { Self::Solid(solid) }
    }
}

#[derive(Clone, Copy)]
pub enum Action {
    /// Makes a shape from its arguments alone.
    Primitive(fn(&mut Evaluator<'_>, &Arguments) -> Outcome<Shape>),
    /// Maps the union of its children.
    Transform(fn(&mut Evaluator<'_>, &Arguments) -> Frame),
    /// Makes a shape from its children.
    Operator(fn(&mut Evaluator<'_>, &Arguments, Vec<Shape>) -> Outcome<Shape>),
    /// Decides how its children are evaluated.
    Control(Control),
    /// Is an error, unless it is no part of the result.
    Unsupported,
}

pub struct Builtin {
    pub name: &'static str,
    /// The parameters that unnamed arguments go to, in order.
    pub positional: &'static [&'static str],
    /// The parameters that must be named.
    pub named: &'static [&'static str],
    pub action: Action,
}

const fn builtin(name: &'static str, positional: &'static [&str], named: &'static [&str], action: Action) -> Builtin {
    Builtin { name, positional, named, action }
}

#[rustfmt::skip]
pub static TABLE: &[Builtin] = &[
    builtin("cube", &["size", "center"], &[], Primitive(primitives::cube)),
    builtin("sphere", &["r"], &["d"], Primitive(primitives::sphere)),
    builtin("cylinder", &["h", "r1", "r2", "center"], &["r", "d", "d1", "d2"], Primitive(primitives::cylinder)),
    builtin("polyhedron", &["points", "faces", "convexity"], &["triangles"], Primitive(primitives::polyhedron)),
    builtin("square", &["size", "center"], &[], Primitive(primitives::square)),
    builtin("circle", &["r"], &["d"], Primitive(primitives::circle)),
    builtin("polygon", &["points", "paths", "convexity"], &[], Primitive(primitives::polygon)),

    builtin("translate", &["v"], &[], Transform(transforms::translate)),
    builtin("rotate", &["a", "v"], &[], Transform(transforms::rotate)),
    builtin("scale", &["v"], &[], Transform(transforms::scale)),
    builtin("mirror", &["v"], &[], Transform(transforms::mirror)),
    builtin("multmatrix", &["m"], &[], Transform(transforms::multmatrix)),
    builtin("resize", &["newsize", "auto", "convexity"], &[], Operator(resize::resize)),

    builtin("union", &[], &[], Operator(booleans::union)),
    builtin("difference", &[], &[], Operator(booleans::difference)),
    builtin("intersection", &[], &[], Operator(booleans::intersection)),
    builtin("group", &[], &[], Operator(booleans::union)),
    builtin("color", &["c", "alpha"], &[], Operator(booleans::union)),
    builtin("render", &["convexity"], &[], Operator(booleans::union)),
    builtin("linear_extrude", &["height"], extrusions::LINEAR_OPTIONS, Operator(extrusions::linear_extrude)),
    builtin("rotate_extrude", &["file"], extrusions::ROTARY_OPTIONS, Operator(extrusions::rotate_extrude)),
    builtin("offset", &["r"], &["delta", "chamfer"], Operator(planar::offset)),
    builtin("projection", &["cut"], &["convexity"], Operator(planar::projection)),

    builtin("import", files::IMPORT_POSITIONAL, files::IMPORT_NAMED, Primitive(files::import)),
    builtin("import_stl", files::IMPORT_POSITIONAL, files::IMPORT_NAMED, Primitive(files::import)),
    builtin("import_off", files::IMPORT_POSITIONAL, files::IMPORT_NAMED, Primitive(files::import)),
    builtin("import_dxf", files::IMPORT_POSITIONAL, files::IMPORT_NAMED, Primitive(files::import)),
    builtin("dxf_linear_extrude", &["height"], extrusions::LINEAR_OPTIONS, Operator(extrusions::linear_extrude)),
    builtin("dxf_rotate_extrude", &["file"], extrusions::ROTARY_OPTIONS, Operator(extrusions::rotate_extrude)),
    builtin("surface", &["file", "center", "convexity"], &["invert"], Primitive(files::surface)),
    #[cfg(feature = "text")]
    builtin("text", &["text", "size", "font"], text::OPTIONS, Primitive(text::text)),
    #[cfg(not(feature = "text"))]
    builtin("text", &[], &[], Unsupported),

    builtin("for", &[], &[], Steer(Control::For)),
    builtin("intersection_for", &[], &[], Steer(Control::IntersectionFor)),
    builtin("let", &[], &[], Steer(Control::Let)),
    builtin("assign", &[], &[], Steer(Control::Assign)),
    builtin("echo", &[], &[], Steer(Control::Echo)),
    builtin("assert", &[], &[], Steer(Control::Assert)),
    builtin("children", &[], &[], Steer(Control::Children)),
    builtin("child", &[], &[], Steer(Control::Child)),

    builtin("hull", &[], &[], Operator(convex::hull)),
    builtin("minkowski", &["convexity"], &[], Operator(convex::minkowski)),
    builtin("fill", &[], &[], Unsupported),
    builtin("roof", &[], &[], Unsupported),
];

/// The modules that `shapegrad.scad` adds.
#[rustfmt::skip]
pub static LIBRARY_TABLE: &[Builtin] = &[
    builtin("material", &["density", "young", "poisson", "conductivity"], &[], Operator(library::material)),
    builtin("tagged", &["name"], &[], Operator(library::tagged)),
    builtin("blend", &["r"], &[], Operator(library::blend)),
    builtin("spline", &["points"], &[], Primitive(library::spline)),
    builtin("implicit", &["f", "box"], &[], Primitive(library::implicit)),
    builtin("level_set", &["values", "box"], &[], Primitive(library::level_set)),
    builtin("lattice", &["kind", "period", "thickness", "box"], &[], Primitive(library::lattice)),
    builtin("superellipsoid", &["r", "n"], &[], Primitive(library::superellipsoid)),
];

impl Builtin {
    /// Whether its children go straight into a hull, given whether it does.
    pub fn leads_to_hull(&self, is_in_hull: bool) -> bool {
        let is_passive =
            matches!(self.action, Transform(_)) || ["union", "group", "color", "render"].contains(&self.name);
        self.name == "hull" || (is_in_hull && is_passive)
    }

    pub fn parameters(&self) -> impl Iterator<Item = &'static str> {
        self.positional.iter().chain(self.named).copied()
    }
}

/// The values given to the parameters of a built-in module, indexed by name. Those not given are `undef`.
pub struct Arguments {
    builtin: &'static Builtin,
    values: SmallVec<[Value; 8]>,
}

impl Arguments {
    pub fn new(builtin: &'static Builtin) -> Self {
        Self { builtin, values: smallvec![Value::Undef; builtin.positional.len() + builtin.named.len()] }
    }

    pub fn slot(&mut self, name: &str) -> Option<&mut Value> {
        self.builtin.parameters().position(|known| known == name).map(|position| &mut self.values[position])
    }

    /// Whether a parameter is `true` itself: no other value counts.
    fn flag(&self, name: &str) -> bool {
        matches!(self[name], Value::Bool(true))
    }
}

impl std::ops::Index<&str> for Arguments {
    type Output = Value;

    fn index(&self, name: &str) -> &Value {
        let position = self.builtin.parameters().position(|known| known == name);
        &self.values[position.expect("a built-in module reads only the parameters of its line in the table")]
    }
}

impl Evaluator<'_> {
    /// Runs a built-in module whose arguments and children have been evaluated.
    pub fn draw(&mut self, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Shape> {
        let Builtin { name, action, .. } = *arguments.builtin;
        let shape = match action {
            Primitive(make) => {
                let shape = make(self, arguments)?;
                self.label(name, shape)?
            }
            Transform(frame) => {
                let frame = frame(self, arguments);
                transforms::apply(self, &frame, children)?
            }
            Operator(operate) => operate(self, arguments, children)?,
            Unsupported | Steer(_) => self.unsupported(&format!("`{name}`"), None),
        };
        match &shape {
            Shape::Solid(solid) if let Some(error) = solid.error() => Err(self.error(error.to_string())),
            Shape::Solid(solid) if !solid.bounds().is_finite(solid.dimension().unwrap_or(0)) => {
                Err(self.error("this shape is too large for its coordinates to be numbers"))
            }
            _ => Ok(shape),
        }
    }
}
