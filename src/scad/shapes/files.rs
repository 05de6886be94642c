//! Shapes from files: `import`, its older forms, and `surface`.

use std::path::Path;

use super::{Arguments, Shape};
use crate::Real;
use crate::import::dxf::{Drawing, View};
use crate::import::svg::Picture;
use crate::import::{Format, Imported, MeshFormat, height_map};
use crate::scad::Facets;
use crate::scad::eval::{Evaluator, Outcome};
use crate::scad::syntax::FileId;
use crate::scad::value::Value;
use crate::source::Diagnostic;

pub const IMPORT_POSITIONAL: &[&str] = &["file", "layer", "convexity", "origin", "scale"];
pub const IMPORT_NAMED: &[&str] = &["width", "height", "filename", "layername", "center", "dpi"];

/// The memory that a triangle or an edge takes in a scene, roughly. Each copy of a file counts.
const BYTES_PER_ELEMENT: usize = 64;

/// OpenSCAD ignores a `dpi` below this.
const LEAST_DPI: f64 = 0.001;

/// The text of a string.
pub fn string(value: &Value) -> Option<&str> {
    if let Value::Text(text) = value { Some(text) } else { None }
}

/// How a drawing is taken. Each of these concerns either DXF or SVG, and the other ignores it.
#[derive(Clone, Copy)]
pub struct Placement<'a> {
    layer: Option<&'a str>,
    pub origin: [Real; 2],
    pub scale: Real,
    is_centred: bool,
    dpi: Real,
}

impl Default for Placement<'_> {
    fn default() -> Self {
        Self {
            layer: None,
            origin: [Real::ZERO; 2],
            scale: Real::ONE,
            is_centred: false,
            dpi: Picture::USUAL_DPI.into(),
        }
    }
}

impl<'a> Placement<'a> {
    pub fn new(layer: &'a Value, origin: &Value, scale: &Value) -> Self {
        let origin = origin.numbers().filter(|origin: &[Real; 2]| origin.iter().all(|x| x.value().is_finite()));
        Self {
            layer: string(layer).filter(|layer| !layer.is_empty()),
            origin: origin.unwrap_or_default(),
            scale: scale.finite().filter(|scale| scale.value() > 0.0).unwrap_or(Real::ONE),
            ..Self::default()
        }
    }

    pub fn view(&self, facets: Facets) -> View<'a> {
        let snaps = facets == Facets::OpenScad;
        View { layer: self.layer, origin: self.origin.map(Real::value), scale: self.scale.value(), snaps }
    }

    /// A factor of 1 and then a shift of 0, which give what was drawn in the [view](Self::view) its derivatives.
    pub fn motion(&self) -> (Real, [Real; 2]) {
        (self.scale / self.scale.value(), self.origin.map(|x| (x.value() - x) * self.scale))
    }
}

pub fn import(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let either = |name, old| if arguments[name].is_undef() { &arguments[old] } else { &arguments[name] };
    let written = string(either("file", "filename")).unwrap_or_default();
    let format = match arguments.builtin.name {
        "import_stl" => Some(Format::Mesh(MeshFormat::Stl)),
        "import_off" => Some(Format::Mesh(MeshFormat::Off)),
        "import_dxf" => Some(Format::Dxf),
        _ => Format::of(Path::new(written)),
    };
    let Some(format) = format else {
        if [".amf", ".nef3"].iter().any(|extension| written.to_ascii_lowercase().ends_with(extension)) {
            let help = format!("save it as {}", Format::EXTENSIONS);
            return Ok(evaluator.unsupported(&format!("the format of `{written}`"), Some(&help)));
        }
        evaluator.warn(|_| format!("`{written}` is left out: a file's name must end in {}", Format::EXTENSIONS));
        return Ok(Shape::Void(3));
    };
    let placement = Placement {
        is_centred: arguments.flag("center"),
        dpi: arguments["dpi"].finite().filter(|dpi| dpi.value() >= LEAST_DPI).unwrap_or(Picture::USUAL_DPI.into()),
        ..Placement::new(either("layer", "layername"), &arguments["origin"], &arguments["scale"])
    };
    evaluator.file_shape(written, format.dimension(), |evaluator, path| evaluator.geometry(path, format, placement))
}

/// What an extrusion sweeps: the DXF drawing that it names as its `file`, or else its children.
pub fn swept(evaluator: &mut Evaluator<'_>, arguments: &Arguments, children: Vec<Shape>) -> Outcome<Vec<Shape>> {
    // The first argument of `linear_extrude` was once the file, as that of `rotate_extrude` still is.
    let first = arguments.builtin.positional.first().map(|&name| &arguments[name]);
    let Some(written) = string(&arguments["file"]).or(first.and_then(string)).filter(|name| !name.is_empty()) else {
        return Ok(children);
    };
    let factor = arguments["scale"].elements().and_then(<[Value]>::first).unwrap_or(&arguments["scale"]);
    let placement = Placement::new(&arguments["layer"], &arguments["origin"], factor);
    Ok(vec![evaluator.file_shape(written, 2, |evaluator, path| evaluator.geometry(path, Format::Dxf, placement))?])
}

pub fn surface(evaluator: &mut Evaluator<'_>, arguments: &Arguments) -> Outcome<Shape> {
    let (imports, invert) = (evaluator.imports, arguments.flag("invert"));
    evaluator.file_shape(string(&arguments["file"]).unwrap_or_default(), 3, |evaluator, path| {
        let reading =
            evaluator.read_once(&imports.reliefs, (path, invert), |reader| height_map::read(reader, invert))?;
        let (mut shape, size) = (reading.0.shape.clone(), reading.0.size);
        if arguments.flag("center") {
            shape.solid = shape.solid.translate(size.map(|side| side * -0.5));
        }
        Ok(shape)
    })
}

impl Evaluator<'_> {
    /// The solid of a mesh or a drawing that is itself the model.
    pub fn whole_file(&mut self, format: Format) -> Outcome<Shape> {
        let path = self.program[FileId::MODEL].source.path();
        let solid = self.geometry(path, format, Placement::default())?.solid;
        match solid.error() {
            Some(error) => Err(Diagnostic::new(format!("{}: {error}", path.display()))),
            None => Ok(solid.named(path.file_name().unwrap_or_default().to_string_lossy()).into()),
        }
    }

    fn file_shape(
        &mut self,
        written: &str,
        dimension: usize,
        read: impl FnOnce(&mut Self, &Path) -> Outcome<Imported>,
    ) -> Outcome<Shape> {
        let Some(path) = self.find_file(written)? else { return Ok(Shape::Void(dimension)) };
        let imported = read(self, &path);
        if imported.as_ref().is_ok_and(|imported| Shape::from(imported.solid.clone()).is_nothing()) {
            self.warn(|_| format!("`{written}` gives no shape"));
        }
        self.imported(imported, dimension)
    }

    /// Counts what a file gave against the limits. A fault in the file is an error only if its shape is part of the
    /// result: an open mesh is often shown with `%` for reference.
    pub(super) fn imported(&mut self, imported: Outcome<Imported>, dimension: usize) -> Outcome<Shape> {
        match imported {
            Ok(Imported { solid, elements }) => {
                self.keep(elements.saturating_mul(BYTES_PER_ELEMENT))?;
                Ok(Some(Shape::from(solid)).filter(|shape| !shape.is_nothing()).unwrap_or(Shape::Void(dimension)))
            }
            Err(error) => {
                Ok(self
                    .refuse_with(|this| error.with_note(format!("read from {}", this.program.file_and_line(this.at)))))
            }
        }
    }

    fn geometry(&mut self, path: &Path, format: Format, placement: Placement<'_>) -> Outcome<Imported> {
        let (imports, facets) = (self.imports, self.options.facets);
        match format {
            Format::Mesh(format) => {
                Ok(self.read_once(&imports.meshes, (path, format), |reader| format.read(reader))?.0.clone())
            }
            Format::Svg => {
                let is_faceted = facets == Facets::OpenScad;
                let reading =
                    self.read_once(&imports.pictures, (path, ()), |reader| Picture::read(reader, is_faceted))?;
                Ok(reading.0.placed(placement.dpi, placement.is_centred))
            }
            Format::Dxf => {
                let reading = self.read_once(&imports.drawings, (path, ()), Drawing::read)?;
                let (factor, shift) = placement.motion();
                let shape = self.work_on(path, |this, reader| {
                    reading.0.region(reader, placement.view(facets), &mut |radius| this.sides(factor * radius.abs()))
                })?;
                Ok(Imported { solid: shape.solid.scale([factor; 2]).translate(shift), ..shape })
            }
        }
    }
}
