//! The files of geometry that a model reads. Each is found, read and checked once, however often the model is evaluated.

use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::eval::{Evaluator, Outcome};
use super::syntax::FileId;
use crate::import::dxf::Drawing;
use crate::import::height_map::Relief;
use crate::import::svg::Picture;
use crate::import::{self, Dialect, Format, Imported, MeshFormat, Reader};
use crate::source::Diagnostic;

/// Looking for a file takes about as long as this many operators.
const STEPS_PER_SEARCH: usize = 500;

/// Making and joining an edge takes about as long as this many.
const STEPS_PER_EDGE: usize = 20;

/// An edge of a drawing takes about as much memory as this many triangles of a mesh.
const TRIANGLES_PER_EDGE: usize = 5;

/// The levels of a file's nesting are fewer than those of a model's by this factor: each places all that is within it.
const NESTING_RATIO: usize = 20;

/// Results that are computed once.
pub struct Memo<K, V>(Mutex<FxHashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Clone> Memo<K, V> {
    /// The lock is not held during the work, which may be parallel and so run another evaluation on this very thread.
    pub fn get(&self, key: K, compute: impl FnOnce() -> V) -> V {
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = entries().get(&key).cloned();
        known.unwrap_or_else(|| {
            let value = compute();
            entries().entry(key).or_insert(value).clone()
        })
    }
}

/// What came of reading each file in each way, with the warnings.
pub type Readings<Way, T> = Memo<(PathBuf, Way), Result<Arc<(T, Vec<String>)>, Diagnostic>>;

#[derive(Default)]
pub struct Imports {
    /// If the model's own file is a mesh or a drawing, its format.
    pub model_format: Option<Format>,
    paths: Memo<(FileId, String), Option<PathBuf>>,
    pub meshes: Readings<MeshFormat, Imported>,
    pub drawings: Readings<(), Drawing>,
    pub pictures: Readings<(), Picture>,
    /// By whether they are inverted.
    pub reliefs: Readings<bool, Relief>,
    #[cfg(feature = "text")]
    pub fonts: super::shapes::Fonts,
}

impl Imports {
    /// The files that have been sought and found, in the order of their paths.
    pub fn found(&self) -> std::collections::BTreeSet<PathBuf> {
        self.paths.0.lock().unwrap_or_else(PoisonError::into_inner).values().flatten().cloned().collect()
    }
}

impl Evaluator<'_> {
    /// Looks for a file beside the used file that names it and then beside the model, as OpenSCAD 2021.01 does, and last
    /// beside an included file that names it, as later releases do. If it is not there, that is a warning.
    pub fn find_file(&mut self, written: &str) -> Outcome<Option<PathBuf>> {
        self.spend(STEPS_PER_SEARCH)?;
        self.spend_on_text(written.len())?;
        let (program, from) = (self.program, self.at.file);
        let path = self.imports.paths.get((from, written.into()), || {
            let beside = |file: FileId| program[file].source.path().parent().unwrap_or(Path::new(""));
            let portable = written.replace('\\', "/");
            [program[from].host, FileId::MODEL, from]
                .into_iter()
                .map(|file| beside(file).join(&portable))
                .find(|path| path.is_file())
        });
        if path.is_none() {
            self.warn(|_| format!("cannot find the file `{written}`"));
        }
        Ok(path)
    }

    fn reader<'p>(&self, path: &'p Path) -> Reader<'p> {
        let own = self.options.limits;
        let limits = import::Limits {
            bytes: own.import_size,
            triangles: own.triangles,
            edges: own.triangles / TRIANGLES_PER_EDGE,
            nesting: own.nesting / NESTING_RATIO,
            advice: super::Limits::ADVICE,
        };
        Reader::new(path, limits, if self.imports.model_format.is_some() { Dialect::Whole } else { Dialect::OpenScad })
    }

    /// Reads a file, unless it has been read in this way, and passes its warnings on.
    pub fn read_once<Way: Eq + Hash, T>(
        &mut self,
        readings: &Readings<Way, T>,
        (path, way): (&Path, Way),
        read: impl FnOnce(&mut Reader<'_>) -> Outcome<T>,
    ) -> Outcome<Arc<(T, Vec<String>)>> {
        let reading = readings.get((path.into(), way), || {
            let mut reader = self.reader(path);
            Ok(Arc::new((read(&mut reader).map_err(advised)?, reader.warnings)))
        })?;
        reading.1.iter().for_each(|warning| self.warn_once(warning));
        Ok(reading)
    }

    /// Does work on what was read from a file, at the cost of this evaluation, and passes its warnings on.
    pub fn work_on<T>(
        &mut self,
        path: &Path,
        work: impl FnOnce(&mut Self, &mut Reader<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        let mut reader = self.reader(path);
        let result = work(self, &mut reader);
        reader.warnings.iter().for_each(|warning| self.warn_once(warning));
        // Work that failed may have gone as far as the limit, and under `%` it can be asked for again and again.
        let edges = if result.is_ok() { reader.edges } else { self.options.limits.triangles / TRIANGLES_PER_EDGE };
        self.spend(STEPS_PER_EDGE.saturating_mul(edges))?;
        result.map_err(advised)
    }
}

/// Adds to the report of a limit how to raise it.
fn advised(fault: Diagnostic) -> Diagnostic {
    if fault.message().contains("than the limit of") { fault.with_note(super::Limits::ADVICE) } else { fault }
}
