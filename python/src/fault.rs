//! The engine's errors as Python's exceptions.

use pyo3::prelude::*;
use shapegrad::source::Diagnostic;
use shapegrad::study::StudyError;
use shapegrad::{BuildError, MeasureError};

pyo3::import_exception!(shapegrad._errors, Error);

pub fn placed(fault: &Diagnostic) -> PyErr {
    let (text, place) = (fault.to_string(), fault.location().filter(|own| own.path().as_os_str() != "expression"));
    match place {
        Some(place) => {
            Error::new_err((text, place.path().to_string_lossy().into_owned(), place.line(), place.column()))
        }
        None => Error::new_err((text,)),
    }
}

/// What a design's own Python function has raised stays as it is.
pub fn raised(error: impl Into<StudyError>) -> PyErr {
    match error.into() {
        StudyError::Invalid(fault) => placed(&fault),
        StudyError::Measure(MeasureError::Build(BuildError::Rejected(cause))) => match cause.downcast::<PyErr>() {
            Ok(own) => *own,
            Err(cause) => cause.downcast_ref().map_or_else(|| Error::new_err((cause.to_string(),)), placed),
        },
        other => Error::new_err((other.to_string(),)),
    }
}
