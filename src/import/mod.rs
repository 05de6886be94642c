//! Geometry from files: meshes, drawings, height maps and fonts.
//!
//! Each format is a function of a [`Reader`], which holds the file's name and limits and gathers its warnings. A fault
//! is a [`Diagnostic`] that names the file and, in text, the line.
//!
//! OpenSCAD ignores parts of several formats, such as the bulges of a DXF polyline and the build list of a 3MF file. A
//! model must get the solid that its author saw, and a file that is measured by itself the one that it describes. So a
//! parser that meets such a part asks [`Reader::heeds`], and the [`Dialect`] decides.

mod clipping;
mod contour;
pub(crate) mod dxf;
pub(crate) mod height_map;
mod indexed;
mod mesh;
mod stl;
pub(crate) mod svg;
#[cfg(feature = "text")]
pub(crate) mod text;
mod three_mf;
mod words;
mod xml;

use std::fmt::Display;
use std::path::Path;

use crate::Solid;
use crate::source::{self, Diagnostic, ReadError, Source};

/// More warnings about one file would not be read.
const MOST_WARNINGS: usize = 20;

/// The stack that one level of nesting may need, and the size of a new one when less is left.
const STACK: (usize, usize) = (256 << 10, 4 << 20);

/// A kind of file that holds a mesh or a drawing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Format {
    Mesh(MeshFormat),
    Dxf,
    Svg,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum MeshFormat {
    Stl,
    Off,
    Obj,
    ThreeMf,
}

impl Format {
    /// The extensions that [`of`](Self::of) knows, for messages.
    pub const EXTENSIONS: &str = ".stl, .off, .obj, .3mf, .dxf or .svg";

    /// The format that a file's extension names, in any case.
    pub fn of(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "stl" => Self::Mesh(MeshFormat::Stl),
            "off" => Self::Mesh(MeshFormat::Off),
            "obj" => Self::Mesh(MeshFormat::Obj),
            "3mf" => Self::Mesh(MeshFormat::ThreeMf),
            "dxf" => Self::Dxf,
            "svg" => Self::Svg,
            _ => return None,
        })
    }

    pub fn dimension(self) -> usize {
        if matches!(self, Self::Mesh(_)) { 3 } else { 2 }
    }
}

impl MeshFormat {
    /// Reads a mesh and checks that it bounds a solid.
    pub fn read(self, reader: &mut Reader<'_>) -> Result<Imported, Diagnostic> {
        match self {
            Self::Stl => stl::read(reader),
            Self::Off => indexed::read_off(reader),
            Self::Obj => indexed::read_obj(reader),
            Self::ThreeMf => three_mf::read(reader),
        }
    }
}

/// A solid from a file. Its numbers are constants, so it can be kept from one evaluation to the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Imported {
    pub solid: Solid,
    /// How many triangles it has, or in 2D how many sides and arcs.
    pub elements: usize,
}

impl Imported {
    /// Unites another with it.
    fn add(&mut self, other: Self) {
        self.solid = std::mem::take(&mut self.solid) | other.solid;
        self.elements = self.elements.saturating_add(other.elements);
    }
}

/// How much of a format is heeded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// What OpenSCAD 2021.01 heeds. Whatever else would change the shape gives a warning.
    OpenScad,
    /// All that shapes the geometry.
    Whole,
}

/// How large a file may be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// Bytes in the file, and in all that is unpacked from it.
    pub bytes: usize,
    /// Triangles, and also points, in a mesh or a height map, counting every copy.
    pub triangles: usize,
    /// Sides and arcs in a drawing, counting every copy.
    pub edges: usize,
    /// Depth of XML elements, DXF blocks, 3MF components and SVG references.
    pub nesting: usize,
    /// How the user can raise them.
    pub advice: &'static str,
}

/// The reading of one file.
pub(crate) struct Reader<'a> {
    path: &'a Path,
    limits: Limits,
    dialect: Dialect,
    pub warnings: Vec<String>,
    /// The edges that have been made so far.
    pub edges: usize,
    depth: usize,
}

impl<'a> Reader<'a> {
    pub fn new(path: &'a Path, limits: Limits, dialect: Dialect) -> Self {
        Self { path, limits, dialect, warnings: Vec::new(), edges: 0, depth: 0 }
    }

    fn bytes(&self) -> Result<Vec<u8>, Diagnostic> {
        source::read_bytes(self.path, self.limits.bytes).map_err(|error| {
            let advice = matches!(error, ReadError::TooLarge { .. }).then(|| self.limits.advice.to_owned());
            Diagnostic::from(error).with_help(advice)
        })
    }

    fn text(&self) -> Result<Source, Diagnostic> {
        Ok(Source::decode(self.path, self.bytes()?)?)
    }

    /// An error about the file as a whole.
    fn fault(&self, cause: impl Display) -> Diagnostic {
        Diagnostic::new(format!("{}: {cause}", self.path.display()))
    }

    fn warn(&mut self, message: impl Display) {
        if self.warnings.len() < MOST_WARNINGS {
            let warning = self.fault(message).to_string();
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    /// Whether to heed something that the file has and OpenSCAD ignores. If not, the user is warned.
    fn heeds(&mut self, what: &str) -> bool {
        if self.dialect == Dialect::OpenScad {
            self.warn(format_args!("`import` ignores {what}, as OpenSCAD 2021.01 does"));
        }
        self.dialect == Dialect::Whole
    }

    fn within(&self, count: usize, limit: usize, what: &str) -> Result<(), Diagnostic> {
        if count > limit {
            Err(self
                .fault(format_args!("it has more {what} than the limit of {limit}"))
                .with_help(self.limits.advice.to_owned()))
        } else {
            Ok(())
        }
    }

    fn check_triangles(&self, count: usize) -> Result<(), Diagnostic> {
        self.within(count, self.limits.triangles.min(u32::MAX as usize / 4), "triangles or points")
    }

    /// Refuses to make so many edges, if they would be too many with those that have been counted.
    fn check_edges(&self, count: usize) -> Result<(), Diagnostic> {
        self.within(self.edges.saturating_add(count), self.limits.edges, "lines and arcs")
    }

    /// Counts edges, or work of the same cost.
    fn count_edges(&mut self, count: usize) -> Result<(), Diagnostic> {
        self.check_edges(count)?;
        self.edges += count;
        Ok(())
    }

    /// Goes one level deeper into a block, a component or a group.
    fn deeper<T>(&mut self, level: impl FnOnce(&mut Self) -> Result<T, Diagnostic>) -> Result<T, Diagnostic> {
        self.depth += 1;
        self.within(self.depth, self.limits.nesting, "levels of nesting")?;
        let result = stacker::maybe_grow(STACK.0, STACK.1, || level(self));
        self.depth -= 1;
        result
    }
}
