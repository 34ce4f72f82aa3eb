//! Runs the library without the GIL, and brings its errors, its progress and Python's signals across.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicU64, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    time::Duration,
};

use pyo3::{exceptions::PyKeyboardInterrupt, import_exception, prelude::*};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use wsindy::{Error, ErrorKind, Progress, Result};

import_exception!(wsindy.errors, InputError);
import_exception!(wsindy.errors, Failure);

/// How often Python's signal handlers and the progress display get to run.
const POLL: Duration = Duration::from_millis(40);
/// How long interrupted work has to save what it has, before it is left to end by itself.
const GRACE: Duration = Duration::from_secs(2);

/// The exception for an error, with options named as Python's arguments.
pub fn raised(error: Error) -> PyErr {
    let message = Python::attach(|py| {
        let messages = py.import("wsindy._messages")?;
        messages.call_method1("reworded", (error.to_string(),))?.extract::<String>()
    });
    match (error.kind(), message) {
        (ErrorKind::Interrupted, _) => PyKeyboardInterrupt::new_err(()),
        (_, Err(other)) => other,
        (ErrorKind::Input, Ok(message)) => InputError::new_err(message),
        (_, Ok(message)) => Failure::new_err(message),
    }
}

/// Options from JSON. An error names the option.
pub fn options<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    let wrong = |cause: String| raised(Error::input(cause, "See the options in help(wsindy.fit)"));
    let all: Map<String, Value> = serde_json::from_str(json).map_err(|e| wrong(e.to_string()))?;
    for (name, value) in &all {
        let alone = Map::from_iter([(name.clone(), value.clone())]);
        serde_json::from_value::<T>(alone.into()).map_err(|e| wrong(format!("{name}: {e}")))?;
    }
    serde_json::from_value(all.into()).map_err(|error| wrong(error.to_string()))
}

/// The threads and the progress display of one call, as `wsindy._running.Running` holds them.
#[derive(FromPyObject)]
pub struct Running<'py> {
    threads: Option<usize>,
    display: Option<Bound<'py, PyAny>>,
}

impl Running<'_> {
    /// For short work: one thread and no display.
    pub const QUIET: Self = Self { threads: Some(1), display: None };

    fn show(&self, watch: &Watch) -> PyResult<()> {
        let (stage, total) = watch.stage.lock().expect("no holder panics").clone();
        match &self.display {
            Some(display) if !stage.is_empty() => {
                let done = watch.done.load(Ordering::Relaxed).min(total);
                display.call_method1("show", (stage, done, total)).map(drop)
            }
            _ => Ok(()),
        }
    }
}

/// What the workers and the waiting thread share. Only that thread ever calls Python.
#[derive(Default)]
struct Watch {
    /// Its name and its steps.
    stage: Mutex<(String, u64)>,
    done: AtomicU64,
    stop: AtomicBool,
}

impl Progress for Watch {
    fn begin(&self, stage: &str, total: u64) {
        self.done.store(0, Ordering::Relaxed);
        *self.stage.lock().expect("no holder panics") = (stage.to_owned(), total);
    }

    fn advance(&self, steps: u64) -> Result<()> {
        self.done.fetch_add(steps, Ordering::Relaxed);
        if self.stop.load(Ordering::Relaxed) { Err(Error::interrupted()) } else { Ok(()) }
    }
}

/// Runs `work` on a pool of its own, which also keeps the module safe to use after a fork.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    running: &Running<'_>,
    work: impl FnOnce(&dyn Progress) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(wsindy::threads(running.threads).map_err(raised)?)
        .panic_handler(drop)
        .build()
        .map_err(|error| Failure::new_err(format!("threads cannot start: {error}")))?;
    let (watch, (sender, receiver)) = (Arc::new(Watch::default()), mpsc::channel());
    let progress = watch.clone();
    pool.spawn(move || drop(sender.send(work(&*progress))));
    let receiver = Mutex::new(receiver);
    let wait = |time| py.detach(|| receiver.lock().expect("one thread waits").recv_timeout(time));
    let outcome = loop {
        match wait(POLL) {
            Ok(result) => break running.show(&watch).and(result.map_err(raised)),
            Err(RecvTimeoutError::Disconnected) => {
                break Err(Failure::new_err("a bug in wsindy stopped the work. Please report it."));
            }
            Err(RecvTimeoutError::Timeout) => {
                if let Err(error) = py.check_signals().and_then(|()| running.show(&watch)) {
                    watch.stop.store(true, Ordering::Relaxed);
                    let _ = wait(GRACE);
                    break Err(error);
                }
            }
        }
    };
    if let Some(display) = &running.display {
        display.call_method0("close")?;
    }
    outcome
}
