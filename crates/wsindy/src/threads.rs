//! The size of the thread pool.

use wsindy_model::{Error, Result};

/// More than any one machine has, and few enough to start.
const MAX_THREADS: usize = 4096;

/// The number of worker threads: the one `asked` for, or else the CPUs that this process may use
/// by its affinity and quota, at most `SLURM_CPUS_PER_TASK`.
pub fn threads(asked: Option<usize>) -> Result<usize> {
    match asked {
        Some(count @ 1..=MAX_THREADS) => Ok(count),
        Some(count) => {
            Err(Error::input(format!("--threads is {count}"), format!("Give 1 to {MAX_THREADS}")))
        }
        None => {
            let usable = std::thread::available_parallelism().map_or(1, usize::from);
            let allotted =
                std::env::var("SLURM_CPUS_PER_TASK").ok().and_then(|n| n.trim().parse().ok());
            Ok(allotted.filter(|&cpus| cpus > 0).map_or(usable, |cpus| usable.min(cpus)))
        }
    }
}
