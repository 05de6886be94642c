//! A parsed model, and the design that it defines.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::eval::{Evaluator, Linked};
use super::parameters::Parameters;
use super::syntax::{self, FileId};
use super::{Options, ParameterSet, Rewritten, parameter_set, rewrite};
use crate::import::Format;
use crate::source::{Diagnostic, ReadError, Source};
use crate::{Design, Real, Solid};

/// The first warnings usually tell why nothing was drawn; the later ones follow from them.
const WARNINGS_IN_ERROR: usize = 3;
/// Extensions of other CAD formats. A file with any other unknown extension is taken for OpenSCAD text.
const FOREIGN: [&str; 12] = ["step", "stp", "iges", "igs", "amf", "ply", "dwg", "fcstd", "f3d", "sldprt", "ipt", "glb"];

/// An OpenSCAD file, parsed with everything that it includes and uses. Cloning it is cheap.
#[derive(Clone)]
pub struct Model(Arc<Linked>);

impl Model {
    /// Reads and parses a file.
    ///
    /// A mesh or a drawing (`.stl`, `.off`, `.obj`, `.3mf`, `.dxf` or `.svg`) is a model too, with no text and no
    /// parameters. It is read when its design is first built.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self, Diagnostic> {
        let path = path.as_ref();
        let Some(format) = Format::of(path) else {
            let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
            if FOREIGN.contains(&&*extension) {
                let error = Diagnostic::new(format!("{}: `.{extension}` files are not read", path.display()));
                return Err(error.with_help("export it as STL, 3MF, OFF or OBJ, or in 2D as DXF or SVG".to_owned()));
            }
            return Self::parse(Source::read_at_most(path, options.limits.file_size).map_err(unreadable)?, options);
        };
        path.metadata().map_err(|cause| ReadError::Io { path: path.into(), cause })?;
        let mut linked = Linked::new(syntax::parse(Source::new(path, ""), options)?, options.clone());
        linked.imports.model_format = Some(format);
        Ok(Self(Arc::new(linked)))
    }

    /// Parses text as if it were the file at `path`, which names it in messages and is where its includes are sought.
    pub fn from_text(path: impl Into<PathBuf>, text: impl Into<String>, options: &Options) -> Result<Self, Diagnostic> {
        let (path, text, limit) = (path.into(), text.into(), options.limits.file_size);
        if text.len() > limit {
            return Err(unreadable(ReadError::TooLarge { path, limit }));
        }
        Self::parse(Source::new(path, text), options)
    }

    fn parse(source: Source, options: &Options) -> Result<Self, Diagnostic> {
        Ok(Self(Arc::new(Linked::new(syntax::parse(source, options)?, options.clone()))))
    }

    /// The model as a function of its parameters.
    ///
    /// These are the top-level variables whose value is a number, or a vector of numbers (`size[0]`), and names no other
    /// variable. Any other top-level number follows its inputs, unless an override assigns it or `also` names it, whole
    /// or by element. Included files count as the model does, except that in a library which was found through the
    /// library paths, a direction such as `UP = [0, 0, 1]` is a parameter only if it is named.
    ///
    /// Only top-level assignments are run here. The rest runs when the design is built, and an error in it is a
    /// [`BuildError::Rejected`](crate::BuildError::Rejected) that holds a [`Diagnostic`].
    pub fn design(&self, also: &[&str]) -> Result<Design, Diagnostic> {
        let parameters = Parameters::find(&self.0, also)?;
        let (model, echoed, listed) = (self.clone(), AtomicBool::new(false), parameters.listed.clone());
        Ok(Design::of(listed, move |values, warnings| {
            let echoes = parameters.are_own(values) && !echoed.swap(true, Ordering::Relaxed);
            Ok(model.draw(&parameters, values, echoes, warnings)?)
        }))
    }

    /// The model's own file with new values for some parameters. No other byte changes, whatever the encoding, except that
    /// a variable of an included file is assigned again in a line at the end.
    ///
    /// A vector or a grid that the model computes is replaced by a literal if all its elements are given. It fails for only
    /// some of them, since they have no text of their own.
    pub fn rewritten(&self, values: &[(&str, f64)]) -> Result<Rewritten, Diagnostic> {
        rewrite::model(&self.0, values)
    }

    /// A Customizer file whose set `name` holds the model's overrides, and the values that `design` has for the `varied`
    /// parameters. If the file is `existing` already, its other sets are kept.
    pub fn parameter_set(
        &self,
        design: &Design,
        varied: &[&str],
        name: &str,
        existing: Option<&Source>,
    ) -> Result<Rewritten, Diagnostic> {
        parameter_set::written(&self.0, (design.parameters(), varied), name, existing)
    }

    /// The files that it has read so far, its own first, and the first that it misses. Imports are read when a design is built.
    pub fn files(&self) -> Vec<PathBuf> {
        let Linked { program, imports, options, .. } = &*self.0;
        let texts = program.files.iter().filter(|file| file.origin != syntax::Origin::Define);
        let set = options.parameter_set.iter().map(ParameterSet::path);
        let named = texts.map(|file| file.source.path()).chain(set).map(Path::to_owned);
        let beside = |place: &syntax::Place| program[place.file].source.path().parent();
        let missing = program.missing.iter().filter_map(|(place, name)| Some(beside(place)?.join(name)));
        named.chain(missing).chain(program.fonts.iter().cloned()).chain(imports.found()).collect()
    }

    /// The model's own file.
    pub fn source(&self) -> &Source {
        &self.0.program[FileId::MODEL].source
    }

    fn draw(
        &self,
        parameters: &Parameters,
        values: &[Real],
        echoes: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Solid, Diagnostic> {
        let mut listener = self.0.options.echo.as_deref().filter(|_| echoes);
        let mut evaluator = Evaluator::new(&self.0);
        evaluator.overrides = parameters.overrides(values);
        evaluator.echo = listener.as_mut().map(|listener| listener as _);
        let drawn = evaluator.run();
        let first = warnings.len();
        warnings
            .extend(self.0.program.warnings.iter().chain(&evaluator.warnings).map(|warning| format!("{warning:#}")));
        drawn?.into_solid().ok_or_else(|| self.drew_nothing(&warnings[first..]))
    }

    fn drew_nothing(&self, warnings: &[String]) -> Diagnostic {
        let program = &self.0.program;
        if let Some((place, file)) = &program.missing {
            let help = "put it beside the model, or add its library's folder to OPENSCADPATH".to_owned();
            return program
                .diagnostic(*place, format!("cannot find `{file}`, and without it the model draws no solid"))
                .with_help(help);
        }
        let error = Diagnostic::new(format!("{}: the model draws no solid", self.source().path().display()));
        let body = &program[program[syntax::UnitId::MODEL].body];
        let only_defines = body.instances.is_empty() && !body.modules.is_empty();
        let mentions_preview = self.source().text().contains("$preview");
        let help = match (only_defines, mentions_preview) {
            (true, _) => Some("it defines modules but calls none".to_owned()),
            (_, true) => Some("if it draws only for a preview, add `-D '$preview=true'`".to_owned()),
            _ => None,
        };
        warnings.iter().take(WARNINGS_IN_ERROR).fold(error.with_help(help), Diagnostic::with_note)
    }
}

fn unreadable(error: ReadError) -> Diagnostic {
    syntax::advised(&error, Diagnostic::new(error.to_string()))
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("path", &self.source().path()).finish_non_exhaustive()
    }
}
