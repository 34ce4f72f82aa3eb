//! The memory that this process may still take, so that large work is refused before it starts.
//!
//! Past `ulimit -v` an allocation fails, and past a cgroup's limit, such as Slurm's `--mem`, the
//! kernel kills the process without a word.
//!
//! This crate is a part of `wsindy`, which is the stable interface.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};
use wsindy_model::{Error, Result, significant};

const MIB: f64 = (1 << 20) as f64;
/// Less than this is taken for granted, since a look at the limits costs as much as a small fit.
const SMALL: f64 = 32.0 * MIB;
/// What each refusal says.
const LEFT: &str = "is left of the";

/// One limit on memory, in bytes.
#[derive(Clone, Copy, Debug)]
struct Limit {
    /// It ends the sentence "… left of the 2 GiB".
    source: &'static str,
    total: u64,
    used: u64,
}

impl Limit {
    /// The one that leaves the least, if the system tells of any.
    fn tightest() -> Option<Self> {
        let (mut system, id) = (System::new().ok()?, sysinfo::get_current_pid().ok()?);
        system.refresh_memory();
        let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[id]), false, memory);
        let process = system.process(id)?;
        let total = system.total_memory() + system.total_swap();
        let mut all = vec![Self { source: "that the machine has", total, used: process.memory() }];
        // A cgroup's own count of what is free leaves out the cache of files, which would give way.
        all.extend(process.cgroup_limits().map(|group| Self {
            source: "that the job or container (its cgroup) may use",
            total: group.total_memory,
            used: group.rss,
        }));
        let used = process.virtual_memory();
        all.extend(address_limits().map(|(source, total)| Self { source, total, used }));
        all.into_iter().min_by_key(Self::left)
    }

    fn left(&self) -> u64 {
        self.total.saturating_sub(self.used)
    }

    fn copies(&self, bytes: f64, what: &str, remedy: &str) -> Result<usize> {
        match (self.left() as f64 / bytes) as usize {
            0 => Err(Error::input(
                format!(
                    "{what} would take about {} of memory, and {} {LEFT} {} {}",
                    size(bytes),
                    size(self.left() as f64),
                    size(self.total as f64),
                    self.source
                ),
                format!("{remedy}, or ask for more memory"),
            )),
            copies => Ok(copies),
        }
    }
}

/// The limits that count the addresses which a process has reserved, used or not.
#[cfg(target_os = "linux")]
fn address_limits() -> impl Iterator<Item = (&'static str, u64)> {
    use rustix::process::{Resource, getrlimit};
    let all =
        [("that `ulimit -v` allows", Resource::As), ("that `ulimit -d` allows", Resource::Data)];
    all.into_iter().filter_map(|(source, resource)| Some((source, getrlimit(resource).current?)))
}

/// Only Linux enforces them.
#[cfg(not(target_os = "linux"))]
fn address_limits() -> impl Iterator<Item = (&'static str, u64)> {
    std::iter::empty()
}

/// Whether `ulimit -v` or `-d` is set. It allocates nothing, so an allocator may ask.
pub fn are_addresses_limited() -> bool {
    address_limits().next().is_some()
}

/// Refuses work that would take more `bytes` than are left. The `remedy` says how to need fewer.
pub fn require(bytes: f64, what: &str, remedy: &str) -> Result<()> {
    at_once(1, bytes, what, remedy).map(drop)
}

/// How many of the `wanted` pieces of work fit side by side. It refuses as [`require`] does if none does.
pub fn at_once(wanted: usize, bytes: f64, what: &str, remedy: &str) -> Result<usize> {
    match (wanted as f64 * bytes > SMALL).then(Limit::tightest).flatten() {
        Some(limit) => limit.copies(bytes, what, remedy).map(|copies| copies.min(wanted)),
        None => Ok(wanted),
    }
}

/// Whether an error is such a refusal, which says nothing of the data or the method.
pub fn is_shortage(error: &Error) -> bool {
    error.cause().contains(LEFT)
}

fn size(bytes: f64) -> String {
    match bytes / MIB {
        mebibytes @ ..999.5 => format!("{} MiB", significant(mebibytes, 3)),
        mebibytes => format!("{} GiB", significant(mebibytes / 1024.0, 3)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_has_the_need_and_the_limit() {
        let limit = Limit { source: "of the job", total: 2 << 30, used: 1536 << 20 };
        assert_eq!(limit.copies(200.0 * MIB, "a trial", "Thin it"), Ok(2));
        let refusal = limit.copies(3072.0 * MIB, "a trial", "Thin it").unwrap_err();
        assert_eq!(
            refusal.cause(),
            "a trial would take about 3 GiB of memory, and 512 MiB is left of the 2 GiB of the job"
        );
        assert!(is_shortage(&refusal));
    }
}
