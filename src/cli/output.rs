//! Files that appear whole or not at all.

use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::source::Diagnostic;

/// A file that is being written beside its place, and takes that place when it is finished.
pub struct Output {
    /// As the user named it.
    name: PathBuf,
    /// With links followed, so that a link stays one.
    place: PathBuf,
    /// It has no name, so nothing is left of it if the process is killed.
    draft: fs::File,
}

/// The one path of a file, or of the place where it would be.
pub fn true_path(path: &Path) -> PathBuf {
    let folder = || Some(Path::new(".").join(path.parent()?).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(folder).unwrap_or_else(|| env::current_dir().unwrap_or_default().join(path))
}

pub fn cannot_write(name: &Path, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("cannot write {}: {cause}", name.display()))
}

impl Output {
    /// It fails at once if the file cannot be written, or is one of the `inputs`.
    pub fn create(name: &Path, inputs: &[PathBuf]) -> Result<Self, Diagnostic> {
        let place = true_path(name);
        if inputs.iter().any(|input| true_path(input) == place) {
            return Err(cannot_write(name, "it is an input of this run"));
        }
        if !place.parent().is_some_and(Path::is_dir) {
            return Err(cannot_write(name, "its folder does not exist"));
        }
        match fs::metadata(&place) {
            Ok(old) if !old.is_file() => return Err(cannot_write(name, "it is not an ordinary file")),
            Ok(old) if old.permissions().readonly() => return Err(cannot_write(name, "it is read-only")),
            _ => {}
        }
        let draft = tempfile::tempfile_in(place.parent().unwrap_or(&place));
        Ok(Self { name: name.into(), draft: draft.map_err(|error| cannot_write(name, error.kind()))?, place })
    }

    pub fn failure(&self, cause: &io::Error) -> Diagnostic {
        cannot_write(&self.name, cause.kind())
    }

    /// Writes the whole of it, and [finishes](Self::finish).
    pub fn save(mut self, bytes: &[u8]) -> Result<(), Diagnostic> {
        self.write_all(bytes).map_err(|error| self.failure(&error))?;
        self.finish()
    }

    /// Puts it in place of the old file, whose permissions it takes.
    pub fn finish(mut self) -> Result<(), Diagnostic> {
        self.replace().map_err(|error| self.failure(&error))
    }

    fn replace(&mut self) -> io::Result<()> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut named = builder.prefix(".shapegrad-").tempfile_in(self.place.parent().unwrap_or(&self.place))?;
        self.draft.rewind()?;
        io::copy(&mut self.draft, named.as_file_mut())?;
        if let Ok(old) = fs::metadata(&self.place) {
            named.as_file().set_permissions(old.permissions())?;
        }
        named.as_file().sync_all()?;
        Ok(named.persist(&self.place).map(drop)?)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.flush()
    }
}
