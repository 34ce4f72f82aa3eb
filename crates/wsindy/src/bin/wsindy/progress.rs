//! A progress bar on a terminal, and a clean stop on a signal.

use std::{
    io::{self, IsTerminal},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError, Sender},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use signal_hook::{consts, flag};
use wsindy::{Error, Progress, Result};

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const TICK: Duration = Duration::from_millis(100);
const COUNTED: &str = "{spinner} {msg} [{bar:32}] {percent:>3}%, {eta} left";
/// For a stage whose steps are not known beforehand.
const OPEN: &str = "{spinner} {msg}, {elapsed}";

/// Draws on standard error if that is a terminal, and clears itself when dropped.
pub struct Bar {
    bar: ProgressBar,
    /// The thread that draws it, even while the work reports no step. It ends when the sender is dropped.
    painter: Option<(Sender<()>, JoinHandle<()>)>,
    stop: Arc<AtomicBool>,
}

impl Bar {
    /// A bar for work that Ctrl-C may end on the spot.
    pub fn new() -> Self {
        let (bar, (sender, ended)) = (ProgressBar::hidden(), mpsc::channel());
        let drawn = bar.clone();
        let paint = move || {
            let goes_on = |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            if goes_on(PATIENCE) {
                drawn.set_draw_target(ProgressDrawTarget::stderr());
                while goes_on(TICK) {
                    drawn.tick();
                }
            }
        };
        let painter = io::stderr().is_terminal().then(|| thread::Builder::new().spawn(paint).ok());
        let this = Self { bar, painter: Some(sender).zip(painter.flatten()), stop: Arc::default() };
        this.begin("Starting", 0);
        this
    }

    /// Shows that files are being read.
    pub fn reading<T>(read: impl FnOnce() -> T) -> T {
        let bar = Self::new();
        bar.begin("Reading", 0);
        read()
    }

    /// A bar for work that has files to save or remove. After Ctrl-C or SIGTERM, `advance` returns
    /// [`Error::interrupted`]; a second Ctrl-C ends the process on the spot.
    pub fn stoppable() -> Result<Self> {
        let bar = Self::new();
        let pressed = Arc::new(AtomicBool::new(false));
        flag::register_conditional_default(consts::SIGINT, pressed.clone())
            .and_then(|_| flag::register(consts::SIGINT, pressed))
            .and_then(|_| flag::register(consts::SIGINT, bar.stop.clone()))
            .and_then(|_| flag::register(consts::SIGTERM, bar.stop.clone()))
            .map_err(|error| {
                Error::failure(format!("signals cannot be caught: {error}"), "Try again")
            })?;
        Ok(bar)
    }
}

impl Progress for Bar {
    fn begin(&self, stage: &str, total: u64) {
        if self.painter.is_none() {
            return;
        }
        let style = ProgressStyle::with_template(if total > 0 { COUNTED } else { OPEN });
        self.bar.set_style(style.expect("it is valid").progress_chars("=> ").tick_chars("|/-\\ "));
        self.bar.reset();
        self.bar.set_length(total);
        self.bar.set_message(stage.to_owned());
    }

    fn advance(&self, steps: u64) -> Result<()> {
        self.bar.inc(steps);
        if self.stop.load(Ordering::Relaxed) { Err(Error::interrupted()) } else { Ok(()) }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((sender, painter)) = self.painter.take() {
            drop(sender);
            drop(painter.join());
        }
        self.bar.finish_and_clear();
    }
}
