//! Progress for work that may run in a batch job: a bar on a terminal, and plain lines in a log.

use std::{
    io::{self, IsTerminal},
    sync::Mutex,
    time::{Duration, Instant},
};

use indicatif::HumanDuration;
use wsindy::{Progress, Result};

use crate::{progress::Bar, terminal};

/// The first line of a stage comes after this long, and then ever more seldom.
const FIRST_LINE: Duration = Duration::from_secs(10);
const LONGEST_SILENCE: Duration = Duration::from_secs(600);

/// Like [`Bar::stoppable`], with a line now and then where no bar can be drawn.
pub struct Logged {
    bar: Bar,
    stage: Mutex<Option<Stage>>,
}

struct Stage {
    name: String,
    done: u64,
    total: u64,
    start: Instant,
    next_line: Duration,
}

impl Logged {
    pub fn new() -> Result<Self> {
        Ok(Self { bar: Bar::stoppable()?, stage: Mutex::default() })
    }
}

impl Progress for Logged {
    fn begin(&self, name: &str, total: u64) {
        self.bar.begin(name, total);
        if let Ok(mut stage) = self.stage.lock() {
            let (name, start) = (name.to_owned(), Instant::now());
            let new = Stage { name, done: 0, total, start, next_line: FIRST_LINE };
            *stage = Some(new).filter(|_| !io::stderr().is_terminal());
        }
    }

    fn advance(&self, steps: u64) -> Result<()> {
        if let Ok(Some(stage)) = self.stage.lock().as_deref_mut() {
            stage.done += steps;
            let elapsed = stage.start.elapsed();
            if elapsed >= stage.next_line && stage.done > 0 {
                stage.next_line = elapsed + (elapsed / 2).clamp(FIRST_LINE, LONGEST_SILENCE);
                let share = (stage.done as f64 / stage.total as f64).min(1.0);
                let left = Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 / share - 1.0));
                let (percent, left) = (100.0 * share, HumanDuration(left.unwrap_or_default()));
                terminal::note(format_args!("{}: {percent:.0}% done, {left} left", stage.name));
            }
        }
        self.bar.advance(steps)
    }
}
