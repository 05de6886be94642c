//! Running a parser on one mutant after another, and noticing when it fails.
//!
//! Messages stand in for coverage. A mutant that draws a message of a new kind has reached new code, so it joins the
//! seeds and is mutated further. Nothing but the random seed decides the sequence of inputs.
//!
//! The parser runs on a thread of its own while the test's thread watches the processor time that each input takes, so
//! a busy machine is not mistaken for a hang. Each input is saved before it is read, and so survives even an abort.

use std::collections::HashSet;
use std::io::Write;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{env, fs, thread};

use cpu_time::ProcessTime;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::mutation::Mutator;

/// The inputs that each parser gets in an ordinary run of the tests.
const QUICK_INPUTS: usize = 300;

/// Processor time on one input that counts as a hang. Most inputs take under a millisecond.
const HANG: Duration = Duration::from_secs(10);

/// Mutants that may join the seeds. Beyond this, new messages mostly differ only in the user's text that they quote.
const MOST_PROMOTED: usize = 2000;

/// Bytes in a mutant that joins the seeds. Longer ones are repetitions, and would only slow the campaign.
const LONGEST_PROMOTED: usize = 8192;

/// One input in this many is read twice, to see that it ends the same way.
const REPEAT_EVERY: usize = 16;

/// Processor time is counted for the whole process, so campaigns take turns.
static TURN: Mutex<()> = Mutex::new(());

/// All that came of an input, as text: what was read and the warnings, or why it was refused.
pub type Outcome = Result<String, String>;

/// A parser, and what to feed it.
pub struct Target {
    /// The name of the file that holds each input.
    pub file: &'static str,
    /// Valid inputs, which between them should use every part of the format.
    pub seeds: Vec<Vec<u8>>,
    /// Pieces of the format that the seeds lack.
    pub words: &'static [&'static str],
    /// Reads the file. It may panic to report an outcome that is wrong.
    pub read: fn(&Path) -> Outcome,
}

impl Target {
    /// Panics if any mutant makes the parser panic or hang.
    pub fn fuzz(self) {
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("fuzz-{}-{}", std::process::id(), self.file));
        fs::create_dir_all(&folder).unwrap();
        let path = folder.join(self.file);
        let begun = Arc::new(AtomicUsize::new(0));
        let campaign = Campaign { target: self, path: path.clone(), begun: Arc::clone(&begun) };

        let (running, finished) = mpsc::channel::<()>();
        let worker = thread::spawn(move || {
            let _running = running;
            campaign.run()
        });
        let (mut watched, mut since) = (0, ProcessTime::now());
        while finished.recv_timeout(Duration::from_millis(500)) == Err(RecvTimeoutError::Timeout) {
            let current = begun.load(Ordering::Relaxed);
            if current != watched {
                (watched, since) = (current, ProcessTime::now());
            }
            assert!(since.elapsed() < HANG, "input {current} hangs: {}", path.display());
        }
        let failures = worker.join().unwrap_or_else(|cause| panic::resume_unwind(cause));
        assert!(failures.is_empty(), "{}", failures.join("\n"));
        fs::remove_dir_all(folder).unwrap();
    }
}

struct Campaign {
    target: Target,
    path: PathBuf,
    /// How many times the parser has been started.
    begun: Arc<AtomicUsize>,
}

impl Campaign {
    /// Returns a line for each kind of panic.
    fn run(&self) -> Vec<String> {
        let seconds = setting("SHAPEGRAD_FUZZ_SECONDS").map(Duration::from_secs);
        let mut random = ChaCha8Rng::seed_from_u64(setting("SHAPEGRAD_FUZZ_SEED").unwrap_or(0));
        let (seeds, start) = (&self.target.seeds, ProcessTime::now());
        for (number, seed) in seeds.iter().enumerate() {
            let outcome = self.attempt(seed, true);
            assert!(matches!(outcome, Ok(Ok(_))), "seed {number} of {} is not valid: {outcome:?}", self.target.file);
        }
        let mutator = Mutator::new(seeds, self.target.words);
        let (mut promoted, mut kinds, mut failures) = (Vec::new(), HashSet::new(), Vec::new());
        let (mut count, mut accepted) = (0, 0);
        while seconds.map_or(count < QUICK_INPUTS, |seconds| start.elapsed() < seconds) {
            let parents = if promoted.is_empty() || random.random_bool(0.6) { seeds } else { &promoted };
            let input = mutator.mutant(&parents[random.random_range(0..parents.len())], &mut random);
            match self.attempt(&input, count % REPEAT_EVERY == 0) {
                Ok(outcome) => {
                    accepted += usize::from(outcome.is_ok());
                    let (Ok(text) | Err(text)) = outcome;
                    if promoted.len() < MOST_PROMOTED && input.len() < LONGEST_PROMOTED && kinds.insert(kind(&text)) {
                        promoted.push(input);
                    }
                }
                Err(cause) if kinds.insert(kind(&cause)) => {
                    let saved = self.path.with_file_name(format!("{count}-{}", self.target.file));
                    fs::write(&saved, self.shrunk(input, &kind(&cause))).unwrap();
                    failures.push(format!("{}: {cause}", saved.display()));
                }
                Err(_) => {}
            }
            count += 1;
        }
        let (file, time) = (self.target.file, start.elapsed().as_secs_f64());
        println!("{file}: {count} inputs in {time:.0} s, {accepted} accepted, {} kinds of outcome", kinds.len());
        assert!(accepted > count / 50, "only {accepted} of {count} mutants get past the parser");
        failures
    }

    /// The outcome, or the message of a panic.
    fn attempt(&self, input: &[u8], twice: bool) -> Result<Outcome, String> {
        save(&self.path, input);
        self.begun.fetch_add(1, Ordering::Relaxed);
        let read = || (self.target.read)(&self.path);
        let checked = || {
            let outcome = read();
            assert!(!twice || outcome == read(), "the same input ends in two ways");
            outcome
        };
        panic::catch_unwind(AssertUnwindSafe(checked)).map_err(|cause| {
            let text = cause.downcast_ref::<String>().map(String::as_str).or(cause.downcast_ref::<&str>().copied());
            text.unwrap_or("a panic").to_owned()
        })
    }

    /// Cuts ever shorter runs of bytes out of an input, for as long as it panics in the same way.
    fn shrunk(&self, mut input: Vec<u8>, wanted: &str) -> Vec<u8> {
        let mut run = input.len() / 2;
        while run > 0 {
            let mut at = 0;
            while at + run <= input.len() {
                let shorter = [&input[..at], &input[at + run..]].concat();
                match self.attempt(&shorter, false) {
                    Err(cause) if kind(&cause) == wanted => input = shorter,
                    _ => at += run,
                }
            }
            run /= 2;
        }
        input
    }
}

/// Writes over a file in place. Some file systems wait for the disk when a file is emptied and refilled.
pub fn save(path: &Path, contents: &[u8]) {
    let mut file = fs::File::options().write(true).create(true).truncate(false).open(path).unwrap();
    file.write_all(contents).unwrap();
    file.set_len(contents.len() as u64).unwrap();
}

/// The words of a message's first line, without the numbers and the quoted text that vary from input to input.
fn kind(message: &str) -> String {
    let unquoted = message.lines().next().unwrap_or("").split(['`', '"']).step_by(2);
    unquoted.flat_map(str::chars).filter(char::is_ascii_alphabetic).collect()
}

fn setting(name: &str) -> Option<u64> {
    env::var(name).ok().map(|text| text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}
