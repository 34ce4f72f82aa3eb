//! Runs the trials that a directory still lacks.

mod pool;
mod score;
mod shard;
mod trial;

use std::{
    fs,
    path::Path,
    time::{Duration, SystemTime},
};

use shard::Deal;
pub use shard::Shard;
use trial::Task;
pub(crate) use trial::add_trial_noise;
use wsindy_model::{Progress, Result};

use crate::{
    Merged, Study,
    directory::{Caller, Directory, Key, Ledger, PARTS, unwritable},
    plan::{Grid, Plan},
    solution::Checksum,
};

/// Where a run puts damaged parts, once it has set out to replace them.
const DAMAGED: &str = "damaged";
/// A temporary file that has not changed for this long has lost its writer.
const ABANDONED: Duration = Duration::from_secs(3600);

/// What one run did.
#[derive(Debug)]
pub struct Ran {
    /// The study's directory.
    pub directory: Directory,
    /// The fits that this run computed.
    pub computed: u64,
    /// The fits of its shard that earlier runs had computed.
    pub reused: u64,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl Study {
    /// Runs or resumes the study in `directory`, merges its parts and draws its figures.
    pub fn complete(&self, directory: impl AsRef<Path>, progress: &dyn Progress) -> Result<Merged> {
        self.run(directory, None, progress)?.finish(progress)
    }

    /// Computes the fits that `directory` lacks, of one shard or of the whole study.
    ///
    /// It uses as many threads as the current rayon pool has. During the trials only the calling
    /// thread calls `progress`; an error from it stops them, and what is finished is saved.
    pub fn run(
        &self,
        directory: impl AsRef<Path>,
        shard: Option<Shard>,
        progress: &dyn Progress,
    ) -> Result<Ran> {
        let caller = shard.map_or(Caller::Run, |shard| Caller::Shard(shard.count()));
        let shard = shard.unwrap_or(Shard::WHOLE);
        let (directory, plan) = Directory::set_up(self, directory.as_ref(), caller, progress)?;
        let split = Split::new(&directory, &plan, shard.count());
        // Parts that other shards of this same split wrote hold none of this shard's trials.
        let prefix = format!("{}{}-", split.tag, shard.index());
        let wanted = |name: &str| !name.starts_with(&split.tag) || name.starts_with(&prefix);
        let ledger = directory.ledger(wanted, progress)?;
        directory.tidy(&ledger)?;

        let load = split.loads(&ledger)[shard.index() as usize];
        if load.fits > 0 {
            progress.begin(&format!("Running {} fits", load.fits), load.cost);
            let tasks = split.tasks(shard.index(), &ledger);
            let save = |fits: &[_]| directory.write_part(&prefix, fits);
            pool::run(&directory, &plan, tasks, save, progress)?;
        }
        let warnings = [directory.solution.warnings.clone(), ledger.warnings()].concat();
        Ok(Ran { directory, computed: load.fits, reused: load.reused, warnings })
    }
}

impl Ran {
    /// Merges and plots. The result's warnings include those of the run.
    pub fn finish(self, progress: &dyn Progress) -> Result<Merged> {
        let mut merged = self.directory.merge(false, progress)?;
        self.directory.draw(&merged.summary, progress)?;
        merged.warnings.retain(|warning| !self.warnings.contains(warning));
        merged.warnings.splice(0..0, self.warnings);
        Ok(merged)
    }
}

/// The work that a shard has left.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    pub fits: u64,
    cost: u64,
    reused: u64,
}

/// A study divided between shards.
pub(crate) struct Split<'a> {
    directory: &'a Directory,
    plan: &'a Plan,
    deal: Deal,
    shards: u64,
    /// Starts the name of each part that a shard of this very split writes.
    tag: String,
}

impl<'a> Split<'a> {
    pub fn new(directory: &'a Directory, plan: &'a Plan, shards: u64) -> Self {
        let design = directory.design();
        let trial_cost = |grid: &Grid| grid.methods.iter().map(|method| method.cost).sum();
        let costs = plan.grids.iter().flat_map(|grid| vec![trial_cost(grid); design.levels.len()]);
        let costs: Vec<u64> = costs.collect();
        let mut hash = Checksum::default();
        hash.text(&format!("{:?} {costs:?} {}", design.strides, design.trials));
        hash.numbers(&directory.sigmas);
        let tag = format!("{}-{shards}-", &hash.hex()[..8]);
        Self { directory, plan, deal: Deal::new(&costs, design.trials, shards), shards, tag }
    }

    fn group(&self, stride: usize, sigma: usize) -> usize {
        stride * self.directory.sigmas.len() + sigma
    }

    pub fn loads(&self, ledger: &Ledger) -> Vec<Load> {
        let mut loads = vec![Load::default(); self.shards as usize];
        for (key, tally) in self.directory.design().keys().zip(&ledger.cells) {
            let group = self.group(key.stride, key.sigma);
            let mut left = self.deal.counts(group);
            for owner in tally.trials().map(|trial| self.deal.owner(group, trial) as usize) {
                left[owner] -= 1;
                loads[owner].reused += 1;
            }
            let cost = self.plan.grids[key.stride].methods[key.method].cost;
            for (load, left) in loads.iter_mut().zip(left) {
                load.fits += left;
                load.cost = load.cost.saturating_add(left.saturating_mul(cost));
            }
        }
        loads
    }

    /// A shard's unfinished trials. The finest grid comes first, so that threads end together.
    fn tasks(&self, shard: u64, ledger: &Ledger) -> impl Iterator<Item = Task> + Send {
        let design = self.directory.design();
        let groups = design.keys().take_while(|key| key.method == 0);
        groups.flat_map(move |Key { stride, sigma, .. }| {
            self.deal.trials(self.group(stride, sigma), shard).filter_map(move |trial| {
                let tally = |method| &ledger.cells[design.index(Key { method, stride, sigma })];
                let methods = (0..design.methods.len()).filter(|&m| !tally(m).contains(trial));
                let methods: Vec<_> = methods.collect();
                (!methods.is_empty()).then_some(Task { stride, sigma, trial, methods })
            })
        })
    }
}

impl Directory {
    /// Moves damaged parts out of the way, and removes what killed writers left behind.
    fn tidy(&self, ledger: &Ledger) -> Result<()> {
        for (path, _) in &ledger.damaged {
            let aside = self.folder(DAMAGED)?.join(path.file_name().unwrap_or_default());
            // Another shard may have been first.
            if let Err(error) = fs::rename(path, &aside)
                && path.exists()
            {
                return Err(unwritable(&aside, &error));
            }
        }
        let folders = [self.path.clone(), self.path.join(PARTS)];
        for entry in folders.iter().flat_map(fs::read_dir).flatten().flatten() {
            let age =
                || SystemTime::now().duration_since(entry.metadata().ok()?.modified().ok()?).ok();
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.starts_with(".wsindy-") && name.ends_with(".tmp") && age() > Some(ABANDONED) {
                let _ = fs::remove_file(entry.path());
            }
        }
        Ok(())
    }
}
