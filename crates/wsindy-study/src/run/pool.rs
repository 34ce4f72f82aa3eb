//! Worker threads that run trials, and the calling thread, which saves their results.

use std::{
    sync::{
        Mutex, OnceLock, PoisonError,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, Receiver, SyncSender, TryRecvError},
    },
    thread,
    time::{Duration, Instant},
};

use wsindy_memory::is_shortage;
use wsindy_model::{Error, Progress, Result};

use super::trial::{Task, Worker};
use crate::{
    directory::{Directory, Fit},
    memory::trials_at_once,
    plan::Plan,
};

/// The first part is written this soon, so that a directory that takes no writes costs little.
const FIRST_SAVE: Duration = Duration::from_millis(250);
/// The time between parts doubles up to this, which is the most that a crash can lose.
const LONGEST_UNSAVED: Duration = Duration::from_secs(3);
/// Bounds memory where trials are very quick.
const FITS_PER_THREAD: usize = 2048;
const POLL: Duration = Duration::from_millis(50);

/// A finished fit and its estimated cost.
type Finished = (Fit, u64);

/// Tells the fits in progress to give up.
#[derive(Default)]
struct Stop(AtomicBool);

impl Progress for Stop {
    fn advance(&self, _: u64) -> Result<()> {
        if self.0.load(Ordering::Relaxed) { Err(Error::interrupted()) } else { Ok(()) }
    }
}

/// Runs every task, and passes the fits to `save` in batches.
pub(super) fn run(
    directory: &Directory,
    plan: &Plan,
    mut tasks: impl Iterator<Item = Task> + Send,
    save: impl Fn(&[Fit]) -> Result<()>,
    progress: &dyn Progress,
) -> Result<()> {
    let threads = rayon::current_num_threads();
    let room = trials_at_once(threads, directory.design(), &directory.solution.data)?;
    let first: Vec<_> = tasks.by_ref().take(room).collect();
    let workers = first.len();
    // Each worker has a rayon pool to itself. In a shared pool, a thread that waits inside one
    // fit would steal other trials, and hold the data of them all at once.
    let pools = (0..workers)
        .map(|_| rayon::ThreadPoolBuilder::new().num_threads(threads / workers).build());
    let pools = pools.collect::<std::result::Result<Vec<_>, _>>().map_err(|error| {
        Error::failure(format!("{threads} threads cannot start: {error}"), "Give fewer --threads")
    })?;
    let tasks = Mutex::new(first.into_iter().chain(tasks));
    let next = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();
    let (stop, caller) = (Stop::default(), thread::current());
    let shortage = OnceLock::new();
    let work = |sender: SyncSender<Finished>| {
        let mut worker = Worker::new(directory, plan);
        let send = |fit, cost| sender.send((fit, cost)).map_err(|_| Error::interrupted());
        let ended = std::iter::from_fn(next).try_for_each(|task| worker.run(&task, &stop, send));
        if let Some(error) = ended.err().filter(is_shortage) {
            shortage.get_or_init(|| error);
            stop.0.store(true, Ordering::Relaxed);
        }
    };
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(FITS_PER_THREAD * workers);
        for pool in &pools {
            let (sender, work, caller) = (sender.clone(), &work, &caller);
            scope.spawn(move || {
                pool.install(|| work(sender));
                caller.unpark();
            });
        }
        drop(sender);
        let result = collect(&receiver, FITS_PER_THREAD * workers, &stop, save, progress);
        stop.0.store(true, Ordering::Relaxed);
        result
    })?;
    shortage.into_inner().map_or(Ok(()), Err)
}

/// Saves what the workers send until all have ended. It polls, since waking for each quick fit
/// would take a core from them.
fn collect(
    receiver: &Receiver<Finished>,
    most_unsaved: usize,
    stop: &Stop,
    save: impl Fn(&[Fit]) -> Result<()>,
    progress: &dyn Progress,
) -> Result<()> {
    let (mut unsaved, mut stopped) = (Vec::new(), Ok(()));
    let (mut saved_at, mut interval) = (Instant::now(), FIRST_SAVE);
    loop {
        let (mut steps, mut ended) = (0, false);
        while unsaved.len() < most_unsaved && !ended {
            match receiver.try_recv() {
                Ok((fit, cost)) => {
                    unsaved.push(fit);
                    steps += cost;
                }
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => ended = true,
            }
        }
        stopped = stopped.and_then(|()| progress.advance(steps));
        stop.0.fetch_or(stopped.is_err(), Ordering::Relaxed);
        let full = unsaved.len() >= most_unsaved;
        let due = ended || full || stopped.is_err() || saved_at.elapsed() >= interval;
        if due && !unsaved.is_empty() {
            saved_at = Instant::now();
            interval = LONGEST_UNSAVED.min(2 * interval);
            save(&unsaved)?;
            unsaved.clear();
        }
        if ended {
            return stopped;
        }
        if !full {
            thread::park_timeout(POLL);
        }
    }
}
