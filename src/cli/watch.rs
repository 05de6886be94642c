//! `measure --watch`: measuring again whenever a file changes.
//!
//! The files are polled. Unlike the system's notifications, that also works on network drives, and when an editor saves
//! by putting a new file in place of the old.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, SystemTime};

use crate::study::Study;

use super::arguments::Input;
use super::{Refusal, Results, conclude, inputs, labelled, tell};

const PAUSE: Duration = Duration::from_millis(150);
const CLEAR_SCREEN: &str = "\x1b[2J\x1b[H";

/// When a file last changed and how long it is, if it exists.
type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().and_then(|about| Some((about.modified().ok()?, about.len())))
}

/// Runs until Ctrl-C, or until nothing reads the results.
pub fn follow(
    input: &Input,
    open: impl Fn() -> Result<Study, Refusal>,
    measure: impl Fn(&Study) -> Result<Results, Refusal>,
) -> u8 {
    if stamp(&input.file).is_none() {
        return conclude(open().and_then(|study| measure(&study)));
    }
    let mut watched: BTreeMap<PathBuf, Stamp> =
        [&input.file].into_iter().chain(&input.parameters).map(|path| (path.clone(), None)).collect();
    loop {
        // A change during the run must count, so what is known already is stamped before it.
        watched.iter_mut().for_each(|(path, known)| *known = stamp(path));
        if io::stdout().is_terminal() && io::stderr().is_terminal() {
            tell(CLEAR_SCREEN);
        }
        let mut read = Vec::new();
        let results = open().and_then(|study| {
            let results = measure(&study);
            read = inputs(input, &study);
            results
        });
        if let Err(Refusal(_, Some(culprit))) = &results {
            read.push(culprit.clone());
        }
        read.into_iter().for_each(|path| _ = watched.entry(path).or_insert_with_key(|path| stamp(path)));
        match results {
            Ok(Results { output, warnings, .. }) => {
                tell(&labelled("warning", &warnings));
                if io::stdout().write_all(&output).and_then(|()| io::stdout().flush()).is_err() {
                    return 0;
                }
            }
            Err(Refusal(messages, _)) => tell(&labelled("error", &messages)),
        }
        tell("\nwatching for changes; Ctrl-C to stop\n");
        while watched.iter().all(|(path, known)| stamp(path) == *known) {
            thread::sleep(PAUSE);
        }
        // Some editors empty a file and then fill it.
        thread::sleep(PAUSE);
    }
}
