//! Waiting on something that many processes ask about, such as a file server or a scheduler.

use std::{
    ops::RangeInclusive,
    thread,
    time::{Duration, Instant},
};

use wsindy_model::{Progress, Result};

/// How soon a pause notices an interruption.
const SLICE: Duration = Duration::from_millis(100);

/// Sleeps for half the time since `start`, within `limits`. So questions grow rarer, and an answer
/// is late by at most half of the wait.
pub(crate) fn back_off(
    start: Instant,
    limits: RangeInclusive<Duration>,
    progress: &dyn Progress,
) -> Result<()> {
    let end = Instant::now() + (start.elapsed() / 2).clamp(*limits.start(), *limits.end());
    while let Some(left) = end.checked_duration_since(Instant::now()) {
        progress.advance(0)?;
        thread::sleep(left.min(SLICE));
    }
    Ok(())
}
