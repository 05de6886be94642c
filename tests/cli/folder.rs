//! A folder of input files in which to run the command.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub const CAN: &str = "r = 20;\nh = 50;\ncylinder(r = r, h = h);\n";

/// A hole of depth `h` in a plate of thickness `t`. At `h = t` it breaks through.
pub const BLIND_HOLE: &str =
    "t = 4;\nh = 4;\ndifference() { cube([10, 10, t]); translate([5, 5, -1]) cylinder(r = 2, h = h + 1); }\n";

pub struct Folder(TempDir);

#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    /// A folder that holds `can.scad` and these files.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files.iter().chain(&[("can.scad", CAN)]).for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// How many files it holds.
    pub fn files(&self) -> usize {
        fs::read_dir(self.0.path()).unwrap().count()
    }

    /// The command with arguments that are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_shapegrad"));
        command.args(arguments.split(' ')).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    /// The JSON of a run that must succeed.
    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        self.run(&format!("{arguments} --json")).json(0)
    }
}

impl Run {
    #[track_caller]
    pub fn json(&self, code: i32) -> Value {
        assert_eq!(self.code, Some(code), "{self:?}");
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// Whether some line of the results begins with these words.
    pub fn has_row(&self, words: &[&str]) -> bool {
        self.stdout.lines().any(|line| line.split_whitespace().take(words.len()).eq(words.iter().copied()))
    }
}

#[track_caller]
pub fn assert_near(found: &Value, wanted: f64, relative: f64) {
    let near = found.as_f64().is_some_and(|found| (found - wanted).abs() <= relative * wanted.abs().max(1.0));
    assert!(near, "found {found}, wanted {wanted}");
}

pub fn keys(object: &Value) -> Vec<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}
