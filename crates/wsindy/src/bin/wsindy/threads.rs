//! The size of the thread pool.

use std::num::NonZeroUsize;

use wsindy::{Error, Result};

/// More than any one machine has, and few enough to start.
const MAX_THREADS: usize = 4096;

/// Starts the pool that all parallel work shares.
pub fn start(asked: Option<NonZeroUsize>) -> Result<()> {
    let threads = asked.map_or_else(wsindy::default_threads, NonZeroUsize::get);
    if threads > MAX_THREADS {
        return Err(Error::input(
            format!("--threads is {threads}"),
            format!("Give at most {MAX_THREADS}"),
        ));
    }
    rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().map_err(|error| {
        Error::failure(format!("{threads} threads cannot start: {error}"), "Give fewer --threads")
    })
}
