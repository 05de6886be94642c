//! How a model is read: overrides, facets, libraries, limits and where `echo` goes.

use std::env;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

/// Whether circles, cylinders and spheres are round, or the polygons that OpenSCAD draws for them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Facets {
    /// Round, unless the model sets `$fn` to 16 or less for that shape, as for a nut trap.
    #[default]
    Auto,
    /// Always round.
    Exact,
    /// Always the polygons that OpenSCAD makes from `$fn`, `$fa` and `$fs`.
    OpenScad,
}

/// A word that names no [`Facets`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected `auto`, `exact` or `openscad`")]
#[non_exhaustive]
pub struct UnknownFacets;

impl FromStr for Facets {
    type Err = UnknownFacets;

    fn from_str(word: &str) -> Result<Self, UnknownFacets> {
        match word.to_ascii_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "exact" => Ok(Self::Exact),
            "openscad" => Ok(Self::OpenScad),
            _ => Err(UnknownFacets),
        }
    }
}

/// How large a model may be. The defaults are far above real use, and low enough that a runaway model is refused in a
/// few seconds and under a gigabyte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes in one file.
    pub file_size: usize,
    /// Bytes in all files, counting a file each time that it is included.
    pub program_size: usize,
    /// Depth of brackets, blocks and `else` chains in the text.
    pub nesting: usize,
    /// Depth of function calls and of the expressions that wait for them.
    pub function_depth: usize,
    /// Depth of module calls.
    pub module_depth: usize,
    /// Calls in one chain of tail recursion.
    pub tail_calls: usize,
    /// Steps in one evaluation. A step is about one operator, or one element of a list operated on.
    pub steps: u64,
    /// Elements in one list, or bytes in one string.
    pub list_length: usize,
    /// Bytes, roughly, in the syntax tree, and in all that one evaluation holds at a time.
    pub memory: usize,
    /// Primitives drawn in one evaluation.
    pub primitives: usize,
    /// Bytes in one mesh, drawing, height map or font, and in all that is unpacked from it.
    pub import_size: usize,
    /// Triangles in one mesh or height map. A drawing may have a fifth as many lines and arcs.
    pub triangles: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            file_size: 32 << 20,
            program_size: 128 << 20,
            nesting: 5_000,
            function_depth: 100_000,
            module_depth: 10_000,
            tail_calls: 2_000_000,
            steps: 300_000_000,
            list_length: 5_000_000,
            memory: 400 << 20,
            primitives: 200_000,
            import_size: 320 << 20,
            triangles: 5_000_000,
        }
    }
}

impl Limits {
    /// What to tell someone who has met one.
    pub(crate) const ADVICE: &str = "`--raise-limits 10` makes each limit ten times as high";

    /// Multiplies every limit by `factor`.
    #[must_use]
    pub fn times(self, factor: usize) -> Self {
        let raise = |limit: usize| limit.saturating_mul(factor);
        Self {
            file_size: raise(self.file_size),
            program_size: raise(self.program_size),
            nesting: raise(self.nesting),
            function_depth: raise(self.function_depth),
            module_depth: raise(self.module_depth),
            tail_calls: raise(self.tail_calls),
            steps: self.steps.saturating_mul(factor as u64),
            list_length: raise(self.list_length),
            memory: raise(self.memory),
            primitives: raise(self.primitives),
            import_size: raise(self.import_size),
            triangles: raise(self.triangles),
        }
    }
}

type Listener = Arc<dyn Fn(&str) + Send + Sync>;

/// How to read a [`Model`](super::Model).
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Assignments such as `wall=2` or `size[0]=50`, which override the model's own as OpenSCAD's `-D` does.
    pub defines: Vec<String>,
    /// Values from a Customizer file, which replace the model's own before [`defines`](Self::defines) do.
    pub parameter_set: Option<super::ParameterSet>,
    /// Whether round shapes are round.
    pub facets: Facets,
    /// Where `include` and `use` look after the including file's own folder. By default, the folders of
    /// `OPENSCADPATH` and then those where OpenSCAD keeps libraries.
    pub library_paths: Vec<PathBuf>,
    /// How large the model may be.
    pub limits: Limits,
    /// Whether each number other than 0 that is written in the model's own files is a parameter too, named by its place as
    /// in `part.scad:12:5`. A [measurement](crate::study::Reading::literals) then ranks them by their effect.
    pub literals: bool,
    pub(super) echo: Option<Listener>,
}

impl Options {
    /// Calls `listener` with each `ECHO: ...` line.
    ///
    /// The lines come once for each design, from its first evaluation at the model's own values, and they come even if
    /// that evaluation fails.
    #[must_use]
    pub fn on_echo(mut self, listener: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.echo = Some(Arc::new(listener));
        self
    }
}

impl Default for Options {
    fn default() -> Self {
        let library_paths = usual_library_paths();
        Self {
            defines: Vec::new(),
            parameter_set: None,
            facets: Facets::default(),
            library_paths,
            limits: Limits::default(),
            literals: false,
            echo: None,
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("defines", &self.defines)
            .field("parameter_set", &self.parameter_set)
            .field("facets", &self.facets)
            .field("library_paths", &self.library_paths)
            .field("limits", &self.limits)
            .field("literals", &self.literals)
            .finish_non_exhaustive()
    }
}

fn usual_library_paths() -> Vec<PathBuf> {
    let (personal, installed): (&[&str], &[&str]) = match env::consts::OS {
        "windows" => (
            &[r"Documents\OpenSCAD\libraries", r"OneDrive\Documents\OpenSCAD\libraries"],
            &[r"C:\Program Files\OpenSCAD\libraries", r"C:\Program Files (x86)\OpenSCAD\libraries"],
        ),
        "macos" => (&["Documents/OpenSCAD/libraries"], &["/Applications/OpenSCAD.app/Contents/Resources/libraries"]),
        _ => (
            &[
                ".local/share/OpenSCAD/libraries",
                "snap/openscad/current/.local/share/OpenSCAD/libraries",
                ".var/app/org.openscad.OpenSCAD/data/OpenSCAD/libraries",
            ],
            &["/usr/local/share/openscad/libraries", "/usr/share/openscad/libraries"],
        ),
    };
    let listed = env::var_os("OPENSCADPATH").unwrap_or_default();
    env::split_paths(&listed)
        .filter(|path| !path.as_os_str().is_empty())
        .chain(env::home_dir().iter().flat_map(|home| personal.iter().map(|folder| home.join(folder))))
        .chain(installed.iter().map(PathBuf::from))
        .collect()
}
