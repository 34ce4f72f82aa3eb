//! Runs the library without the GIL, and brings its errors and Python's signals across.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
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

/// How often Python's signal handlers get to run.
const POLL: Duration = Duration::from_millis(40);
/// How long interrupted work has to save what it has, before it is left to end by itself.
const GRACE: Duration = Duration::from_secs(2);

pub fn raised(error: Error) -> PyErr {
    match error.kind() {
        ErrorKind::Input => InputError::new_err(error.to_string()),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => Failure::new_err(error.to_string()),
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

#[derive(Default)]
struct Stop(AtomicBool);

impl Progress for Stop {
    fn advance(&self, _: u64) -> Result<()> {
        if self.0.load(Ordering::Relaxed) { Err(Error::interrupted()) } else { Ok(()) }
    }
}

/// Runs `work` on a pool of its own, which also keeps the module safe to use after a fork.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce(&dyn Progress) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(wsindy::threads(threads).map_err(raised)?)
        .panic_handler(drop)
        .build()
        .map_err(|error| Failure::new_err(format!("threads cannot start: {error}")))?;
    let (stop, (sender, receiver)) = (Arc::new(Stop::default()), mpsc::channel());
    let progress = stop.clone();
    pool.spawn(move || drop(sender.send(work(&*progress))));
    let receiver = Mutex::new(receiver);
    let wait = |time| py.detach(|| receiver.lock().expect("one thread waits").recv_timeout(time));
    loop {
        match wait(POLL) {
            Ok(result) => return result.map_err(raised),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Failure::new_err(
                    "a bug in wsindy stopped the work. Please report it.",
                ));
            }
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| {
                stop.0.store(true, Ordering::Relaxed);
                let _ = wait(GRACE);
            })?,
        }
    }
}
