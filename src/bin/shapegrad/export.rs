//! The `export` command, and what it tells of a part's pieces.

use std::io::Write;
use std::path::Path;

use serde_json::json;
use shapegrad::Design;
use shapegrad::export::{Drawing, ExportError, Mesh};
use shapegrad::source::Diagnostic;
use shapegrad::study::{Study, StudyError};

use crate::arguments::Input;
use crate::output::Output;
use crate::report::counted;
use crate::table::{bound, number};
use crate::{LEAVE_OUT, Refusal, Results, inputs, model_path, open, refusal};

enum Format {
    Mesh(fn(&Mesh) -> Vec<u8>),
    Drawing(fn(&Drawing) -> Vec<u8>),
}

fn format(path: &Path) -> Result<Format, Diagnostic> {
    Ok(match &*path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase() {
        "stl" => Format::Mesh(Mesh::stl),
        "3mf" => Format::Mesh(Mesh::three_mf),
        "obj" => Format::Mesh(Mesh::obj),
        "svg" => Format::Drawing(Drawing::svg),
        "dxf" => Format::Drawing(Drawing::dxf),
        _ => {
            let known = "`.stl`, `.3mf` or `.obj`, or for a 2D model `.svg` or `.dxf`";
            return Err(Diagnostic::new(format!("cannot write {}: its name must end in {known}", path.display())));
        }
    })
}

pub fn run(input: &Input, path: &Path, chord: Option<f64>) -> Result<Results, Refusal> {
    let (format, study) = (format(path)?, open(input, &[], false)?);
    let refused = |error: StudyError| refusal(error, input, &study, LEAVE_OUT);
    let failed = |error: ExportError| Diagnostic::new(format!("{}: {error}", model_path(input, &study).display()));
    let part = study.design().build().map_err(|error| refused(error.into()))?;
    let mut file = Output::create(path, &inputs(input, &study))?;
    let (bytes, own_warnings, mut facts, summary, succeeded) = match format {
        Format::Mesh(write) => {
            let mesh = part.mesh(chord).map_err(failed)?;
            let (triangles, pieces, volume) = (mesh.triangles.len(), mesh.pieces, mesh.volume);
            let facts = json!({"pieces": pieces, "triangles": triangles, "chord": mesh.chord, "volume": volume});
            let (pieces, chord, volume) = (counted(pieces, "piece"), bound(mesh.chord), number(volume, 7));
            let summary = format!("{pieces}, {triangles} triangles within {chord} of the faces, volume {volume}");
            (write(&mesh), mesh.warnings.clone(), facts, summary, mesh.within_tolerance)
        }
        Format::Drawing(write) => {
            let drawing = part.drawing().map_err(failed)?;
            (
                write(&drawing),
                drawing.warnings.clone(),
                json!({"pieces": drawing.pieces}),
                counted(drawing.pieces, "piece"),
                true,
            )
        }
    };
    let warnings: Vec<String> = part.warnings().iter().cloned().chain(own_warnings).collect();
    if input.strict && !warnings.is_empty() {
        return Err(refused(StudyError::Strict(warnings)));
    }
    file.write_all(&bytes).map_err(|error| file.failure(&error))?;
    file.finish()?;
    facts["warnings"] = warnings.clone().into();
    let output = if input.json { format!("{facts}\n") } else { format!("{}: {summary}\n", path.display()) };
    Ok(Results { output: output.into(), warnings, succeeded })
}

/// A warning if a search has ended in more pieces than it began with.
pub fn falling_apart(study: &Study, best: &Design) -> Option<String> {
    let pieces = |design: &Design| design.build().ok()?.pieces().ok();
    let after = pieces(best).filter(|&after| after > 1)?;
    let before = pieces(study.design()).filter(|&before| before < after)?;
    Some(format!("the part has fallen apart: it is in {after} separate pieces, and began as {before}"))
}
