//! Lets one of the shards that start together compute the fine solution while the others wait.
//!
//! The claim is an ordinary file that its holder keeps changing, so it needs no locking from the
//! file system, and lapses if the holder dies. It only saves work: should two shards compute the
//! solution after all, the first to finish gives it its name and both read that one.

use std::{
    fs::{self, File},
    io::ErrorKind,
    ops::RangeInclusive,
    path::{Path, PathBuf},
    sync::mpsc::{self, RecvTimeoutError, Sender},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use wsindy_model::{Progress, Result};

use crate::pause::back_off;

pub(super) const CLAIM: &str = ".solving";
const BEAT: Duration = Duration::from_millis(500);
const LAPSE: Duration = Duration::from_secs(6);
/// The shortest and the longest pause between two looks at the directory.
const POLL: RangeInclusive<Duration> = Duration::from_millis(200)..=Duration::from_secs(3);

/// Held until it is dropped.
pub(super) struct Claim {
    path: PathBuf,
    heart: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Claim {
    /// Waits until `done` holds, or else until the claim is free or has lapsed, and then takes it.
    pub fn wait(
        directory: &Path,
        done: impl Fn() -> bool,
        progress: &dyn Progress,
    ) -> Result<Option<Self>> {
        let path = directory.join(CLAIM);
        let start = Instant::now();
        let mut seen = (None, start);
        while !done() {
            // Clocks differ between nodes, so watch the contents and not the time stamp.
            let beat = fs::read(&path).ok();
            if beat != seen.0 {
                seen = (beat, Instant::now());
            }
            let held = seen.0.is_some()
                || File::create_new(&path).is_err_and(|e| e.kind() == ErrorKind::AlreadyExists);
            if !held || seen.1.elapsed() > LAPSE {
                return Ok(Some(Self::seize(directory)));
            }
            back_off(start, POLL, progress)?;
        }
        Ok(None)
    }

    /// Takes the claim whoever holds it.
    pub fn seize(directory: &Path) -> Self {
        let path = directory.join(CLAIM);
        let (stop, stopped) = mpsc::channel();
        let file = path.clone();
        let heart = thread::spawn(move || {
            for beat in 0u64.. {
                // A claim that cannot be written only lapses early.
                let _ = fs::write(&file, format!("{} {beat}\n", std::process::id()));
                if stopped.recv_timeout(BEAT) != Err(RecvTimeoutError::Timeout) {
                    break;
                }
            }
        });
        Self { path, heart: Some((stop, heart)) }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Some((stop, heart)) = self.heart.take() {
            drop(stop);
            let _ = heart.join();
        }
        let _ = fs::remove_file(&self.path);
    }
}
