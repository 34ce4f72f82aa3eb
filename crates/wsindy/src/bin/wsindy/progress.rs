//! A progress bar on a terminal, and a clean stop on a signal.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use signal_hook::{consts, flag};
use wsindy::{Error, Progress, Result};

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const TEMPLATE: &str = "{msg} [{bar:32}] {percent:>3}%, {eta} left";

/// Draws on standard error if that is a terminal, and clears itself when dropped.
pub struct Bar {
    bar: ProgressBar,
    start: Instant,
    shown: AtomicBool,
    stop: Arc<AtomicBool>,
}

impl Bar {
    /// A bar for work that Ctrl-C may end on the spot.
    pub fn new() -> Self {
        let (shown, stop) = Default::default();
        Self { bar: ProgressBar::hidden(), start: Instant::now(), shown, stop }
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
        self.bar.reset();
        self.bar.set_length(total);
        self.bar.set_message(stage.to_owned());
    }

    fn advance(&self, steps: u64) -> Result<()> {
        if self.start.elapsed() > PATIENCE && !self.shown.swap(true, Ordering::Relaxed) {
            let style = ProgressStyle::with_template(TEMPLATE).expect("the template is valid");
            self.bar.set_style(style.progress_chars("=> "));
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.inc(steps);
        if self.stop.load(Ordering::Relaxed) { Err(Error::interrupted()) } else { Ok(()) }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
