//! Meshes, drawings, height maps and text, from files that the tests write.

mod dxf;
#[cfg(feature = "text")]
mod font;
mod height_maps;
mod meshes;
mod paths;
mod svg;
#[cfg(feature = "text")]
mod text;
mod three_mf;

use std::fs;
use std::path::PathBuf;

use shapegrad::scad::{Facets, Model, Options};
use shapegrad::{Axis, Design, Estimate, Measure};
use tempfile::TempDir;

/// A folder of files, and the options with which they are read.
struct Folder {
    folder: TempDir,
    options: Options,
}

impl Folder {
    fn with(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let folder = Self { folder: TempDir::new().unwrap(), options: Options::default() };
        folder.write(name, bytes);
        folder
    }

    fn faceted(mut self) -> Self {
        self.options.facets = Facets::OpenScad;
        self
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// The design of a model's text, which ends in `;` or `}`, or else of the file of that name.
    fn design(&self, model: &str) -> Design {
        let model = match model.ends_with([';', '}']) {
            true => Model::from_text(self.path("part.scad"), model, &self.options),
            false => Model::open(self.path(model), &self.options),
        };
        model.unwrap().design(&[]).unwrap()
    }

    #[track_caller]
    fn measure(&self, model: &str, measure: Measure) -> Estimate {
        let estimate = self.design(model).measure(measure).unwrap_or_else(|error| panic!("{model}: {error}"));
        assert!(estimate.within_tolerance, "{model}: {estimate:?}");
        estimate
    }

    /// The volume, or in 2D the area.
    #[track_caller]
    fn size(&self, model: &str) -> Estimate {
        self.measure(model, Measure::Mass)
    }

    #[track_caller]
    fn centroid(&self, model: &str, axis: Axis) -> f64 {
        self.measure(model, Measure::Centroid(axis)).value
    }

    /// Checks the size, and that the warnings hold these words or that there are none.
    #[track_caller]
    fn expect(&self, model: &str, size: f64, words: &[&str]) {
        assert_near(self.size(model).value, size, 1e-9);
        let warnings = self.warnings(model);
        assert_eq!(warnings.is_empty(), words.is_empty(), "{model}: {warnings}");
        assert_mentions(&warnings, words);
    }

    #[track_caller]
    fn expect_centre(&self, model: &str, [x, y]: [f64; 2]) {
        assert_near(self.centroid(model, Axis::X), x, 1e-9);
        assert_near(self.centroid(model, Axis::Y), y, 1e-9);
    }

    fn warnings(&self, model: &str) -> String {
        self.design(model).build().unwrap().warnings().join("\n")
    }

    #[track_caller]
    fn expect_refusal(&self, model: &str, words: &[&str]) {
        assert_mentions(&self.design(model).build().map(drop).expect_err(model).to_string(), words);
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs().max(1.0), "{found}, not {expected}");
}

#[track_caller]
fn assert_mentions(message: &str, words: &[&str]) {
    for word in words {
        assert!(message.contains(word), "no {word:?} in:\n{message}");
    }
}

/// A text with a letter of Latin-1 in it, as editors and systems save it.
fn as_saved(text: &str) -> Vec<Vec<u8>> {
    assert!(!text.is_ascii());
    vec![
        text.into(),
        format!("\u{FEFF}{text}").into(),
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|character| character as u8).collect(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', " \t\n  ").into(),
        text.trim_end().into(),
        format!("{text}\n\n\x1A").into(),
    ]
}
