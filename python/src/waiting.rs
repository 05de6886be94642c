//! Work that runs on a thread of its own, so that Python's threads, signals and callbacks go on meanwhile.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// How often signals are looked for.
const POLL: Duration = Duration::from_millis(50);
/// That of a main thread, which a design's Python function may count on.
const STACK: usize = 16 << 20;

/// What is counted, how many are done, and how many there are if that is known.
pub type Step = (&'static str, usize, Option<usize>);

enum Message<T> {
    Progress(Step),
    Done(PyResult<T>),
}

/// The work's side of the wait.
pub struct Line<T> {
    sender: Sender<Message<T>>,
    is_abandoned: Arc<AtomicBool>,
}

impl<T> Clone for Line<T> {
    fn clone(&self) -> Self {
        Self { sender: self.sender.clone(), is_abandoned: self.is_abandoned.clone() }
    }
}

impl<T> Line<T> {
    pub fn tell(&self, step: Step) {
        // Nobody may be listening any more.
        let _ = self.sender.send(Message::Progress(step));
    }

    /// Whether the caller has left, and the work may as well stop.
    pub fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Ordering::Relaxed)
    }
}

type Job = Box<dyn FnOnce() + Send>;

/// A thread that does jobs until this is dropped. It is kept between calls, since a new one pays for a cold stack and heap.
struct Worker {
    jobs: Sender<Job>,
    /// The thread does not outlive a fork.
    process: u32,
}

thread_local! {
    static IDLE: Cell<Option<Worker>> = const { Cell::new(None) };
}

impl Worker {
    fn take() -> PyResult<Self> {
        let process = std::process::id();
        if let Some(idle) = IDLE.take().filter(|own| own.process == process) {
            return Ok(idle);
        }
        let (jobs, queue) = channel::<Job>();
        std::thread::Builder::new().stack_size(STACK).spawn(move || queue.into_iter().for_each(|job| job()))?;
        Ok(Self { jobs, process })
    }
}

/// Waits for some work, and hands its progress to a callback on this thread. Ctrl-C, or an exception of the callback, ends the wait at once.
pub fn wait<T: Send + 'static>(
    py: Python<'_>,
    progress: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&Line<T>) -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let ((sender, mut receiver), is_abandoned) = (channel(), Arc::new(AtomicBool::new(false)));
    let line = Line { sender, is_abandoned: is_abandoned.clone() };
    let worker = Worker::take()?;
    // If the thread is gone, so is the line, which the loop reports.
    drop(worker.jobs.send(Box::new(move || drop(line.sender.send(Message::Done(work(&line)))))));
    loop {
        let listener = &mut receiver;
        let outcome = match py.detach(move || listener.recv_timeout(POLL)) {
            Ok(Message::Done(result)) => {
                IDLE.set(Some(worker));
                return result;
            }
            Ok(Message::Progress(step)) => progress.map_or(Ok(()), |callback| callback.call1(step).map(drop)),
            Err(RecvTimeoutError::Timeout) => Ok(()),
            Err(RecvTimeoutError::Disconnected) => {
                Err(PyRuntimeError::new_err("shapegrad has failed; its message is on standard error"))
            }
        };
        outcome.and_then(|()| py.check_signals()).inspect_err(|_| is_abandoned.store(true, Ordering::Relaxed))?;
    }
}
