//! Behaving well in a shell.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value;

use crate::folder::{Folder, assert_near};

#[test]
fn help_has_examples_and_shells_have_completions() {
    let folder = Folder::with(&[]);
    for command in ["measure", "optimize", "check", "sweep", "export"] {
        assert!(folder.run(&format!("{command} --help")).stdout.contains(&format!("  shapegrad {command} ")));
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(folder.run(&format!("completions {shell}")).stdout.contains("subject-to"));
    }
}

#[test]
fn a_sweep_ends_quietly_when_its_reader_leaves() {
    let folder = Folder::with(&[]);
    let mut command = folder.command("sweep can.scad --vary r=1:2:10000000");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().take(3).count(), 3);
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn a_watch_follows_an_included_file_through_a_mistake() {
    let folder = Folder::with(&[("box.scad", "include <side.scad>\ncube(side);"), ("side.scad", "side = ;")]);
    let mut command = folder.command("measure box.scad --of volume --json --watch");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut results = BufReader::new(child.stdout.take().unwrap()).lines();
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(messages.next().unwrap().contains("side.scad:1"));
    for side in [2.0, 30.0] {
        assert!(messages.any(|line| line.contains("watching")));
        folder.write("side.scad", format!("side = {side};"));
        let found: Value = serde_json::from_str(&results.next().unwrap().unwrap()).unwrap();
        assert_near(&found["measures"]["volume"]["value"], side * side * side, 1e-12);
    }
    child.kill().unwrap();
    child.wait().unwrap();
}
