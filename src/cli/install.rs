//! The `install-library` command: puts `shapegrad.scad` where OpenSCAD finds it.

use std::path::{Path, PathBuf};

use crate::scad::LIBRARY;
use crate::source::Diagnostic;

use super::output::{Output, cannot_write};
use super::{Refusal, Results};

/// The folder of a user's own libraries, as OpenSCAD's manual gives it for each system.
fn usual_folder() -> Option<PathBuf> {
    let below = if cfg!(any(windows, target_os = "macos")) { "Documents" } else { ".local/share" };
    Some(std::env::home_dir()?.join(below).join("OpenSCAD").join("libraries"))
}

pub fn run(folder: Option<&Path>) -> Result<Results, Refusal> {
    let no_home =
        || Diagnostic::new("there is no home folder").with_help("name the folder to put the library in".to_owned());
    let folder = folder.map(Path::to_owned).or_else(usual_folder).ok_or_else(no_home)?;
    let path = folder.join("shapegrad.scad");
    let is_ours = |text: Vec<u8>| LIBRARY.lines().next().is_some_and(|first| text.starts_with(first.as_bytes()));
    if std::fs::read(&path).is_ok_and(|text| !is_ours(text)) {
        return Err(cannot_write(&path, "another file of that name is there").into());
    }
    std::fs::create_dir_all(&folder).map_err(|cause| cannot_write(&path, cause))?;
    Output::create(&path, &[])?.save(LIBRARY.as_bytes())?;
    Ok(Results { output: format!("wrote {}\n", path.display()).into(), warnings: Vec::new(), succeeded: true })
}
