//! Keeping a person company during long work: a progress bar, and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use crate::study::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::consts::SIGINT;
use signal_hook::flag;

/// The exit code by which shells tell of Ctrl-C.
const INTERRUPTED: i32 = 130;
/// A signal's handler cannot safely print, so a thread looks for it this often.
const POLL: Duration = Duration::from_millis(100);

/// A bar on standard error, if that is a terminal. It has no colour, and is erased when it is dropped.
pub fn progress(total: usize, what: &str) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {msg}, {eta} left");
    let bar = ProgressBar::new(total as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.with_message(what.to_owned()).with_finish(ProgressFinish::AndClear)
}

/// Shows each stage of a study's work as a bar.
pub fn listener() -> impl Fn(Progress) + Send + Sync {
    let current = Mutex::new(None);
    move |Progress { task, done, total, .. }| {
        let mut bar = current.lock().unwrap_or_else(PoisonError::into_inner);
        match done < total {
            true => bar.get_or_insert_with(|| progress(total, task)).set_position(done as u64),
            false => *bar = None,
        }
    }
}

/// Whether Ctrl-C has been pressed.
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// From now on the first Ctrl-C is only noted, and the second ends the process.
    pub fn catch() -> Self {
        let has_come = Arc::new(AtomicBool::new(false));
        // If the system refuses, Ctrl-C ends the process as it always does.
        let _ = flag::register_conditional_shutdown(SIGINT, INTERRUPTED, Arc::clone(&has_come))
            .and_then(|_| flag::register(SIGINT, Arc::clone(&has_come)));
        let watched = Arc::clone(&has_come);
        thread::spawn(move || {
            while !watched.load(Ordering::Relaxed) {
                thread::sleep(POLL);
            }
            super::tell("stopping after the work in hand; Ctrl-C again quits at once, and saves nothing\n");
        });
        Self(has_come)
    }

    pub fn has_come(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
