//! How numerical code reports long work, and learns that it should stop, without printing.

use crate::Result;

/// A listener to long work. It is called from any thread.
pub trait Progress: Sync {
    /// A stage of `total` steps begins, and replaces the one before.
    fn begin(&self, _stage: &str, _total: u64) {}

    /// `steps` more steps are done; it may be 0. An error stops the work and is passed on.
    fn advance(&self, _steps: u64) -> Result<()> {
        Ok(())
    }
}

/// Shows nothing and never stops the work.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Progress for Silent {}
