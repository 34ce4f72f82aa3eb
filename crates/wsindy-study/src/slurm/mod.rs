//! A study as a Slurm job array, followed by a job that merges and plots.

mod commands;
mod options;
mod script;

use std::{
    fmt,
    ops::RangeInclusive,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use commands::{call, is_queued, max_array_size, on_cluster};
use script::quoted;
use wsindy_io::Output;
use wsindy_model::{Error, Progress, Result};

use crate::{
    Shard, Study, Summary,
    directory::{Caller, Directory, Jobs, SLURM},
    pause::back_off,
    run::Split,
};

/// The shortest and the longest pause between two questions to the controller.
const POLL: RangeInclusive<Duration> = Duration::from_secs(2)..=Duration::from_secs(60);
/// A controller that is restarting misses a few questions, but not this many in a row.
const MOST_SILENCES: usize = 10;

/// How to put a study on a cluster.
#[derive(Clone, Debug)]
pub struct BatchOptions {
    /// The `wsindy` binary, at a path that the compute nodes see.
    pub program: PathBuf,
    /// The number of shards. Each that has work left becomes a task.
    pub shards: u64,
    /// The most tasks that run at once.
    pub max_running: Option<u64>,
    /// Passed to `sbatch` for both jobs.
    pub sbatch: Vec<String>,
    /// Check the study and make the scripts, but write and submit nothing.
    pub dry_run: bool,
}

impl BatchOptions {
    /// No limit on running tasks, and no options for `sbatch`.
    pub fn new(program: PathBuf, shards: u64) -> Self {
        Self { program, shards, max_running: None, sbatch: vec![], dry_run: false }
    }

    fn check(&self) -> Result<()> {
        Shard::new(0, self.shards).map_err(|error| error.about("--shards"))?;
        options::check(&self.sbatch)
    }
}

/// One script, and the options that come before the user's.
#[derive(Debug)]
struct Job {
    path: PathBuf,
    script: String,
    options: Vec<String>,
}

/// The jobs that finish a study. It displays as their scripts and `sbatch` commands.
#[derive(Debug)]
pub struct Batch {
    /// The shards that have work left.
    pub tasks: Vec<u64>,
    /// The fits that they have to compute.
    pub fits: u64,
    /// What the user should know.
    pub warnings: Vec<String>,
    directory: PathBuf,
    array: Option<Job>,
    merge: Job,
}

/// Jobs in the queue.
#[derive(Debug)]
pub struct Submitted {
    /// The array's job id, unless every trial was done already.
    pub array: Option<String>,
    /// The merge job's id.
    pub merge: String,
    /// The folder of the scripts and logs.
    pub folder: PathBuf,
    directory: PathBuf,
    cluster: Option<String>,
}

impl Study {
    /// Checks the study, computes its fine solution, and finds the shards that have work left.
    pub fn batch(
        &self,
        directory: impl AsRef<Path>,
        options: &BatchOptions,
        progress: &dyn Progress,
    ) -> Result<Batch> {
        options.check()?;
        let given = directory.as_ref();
        let path = std::path::absolute(given).unwrap_or_else(|_| given.to_owned());
        let (place, program) = (text(&path)?, text(&options.program)?);
        let (directory, plan) = if options.dry_run {
            Directory::preview(self, given, progress)?
        } else if which::which("sbatch").is_ok() {
            refuse_if_queued(given)?;
            Directory::set_up(self, given, Caller::Submit, progress)?
        } else {
            let remedy =
                script::by_hand(&self.origin, text(given)?, self.design.trials, options.shards);
            return Err(Error::input("sbatch is not on the PATH", remedy));
        };
        let ledger = directory.ledger(|_| true, progress)?;
        let loads = Split::new(&directory, &plan, options.shards).loads(&ledger);
        let tasks: Vec<_> = (0..).zip(&loads).filter(|(_, l)| l.fits > 0).map(|(i, _)| i).collect();

        let job = |name: &str, log: &str, script| {
            // Slurm expands % in a log's path, and has no way to keep a backslash.
            let log = format!("--output={}/{SLURM}/{log}.log", place.replace('%', "%%"));
            let log = Some(log).filter(|log| !log.contains('\\'));
            let options = log.into_iter().chain(options.sbatch.clone()).collect();
            Job { path: path.join(SLURM).join(name), script, options }
        };
        let limit = options.max_running.map_or(String::new(), |most| format!("%{most}"));
        let numbers = script::ranges(&tasks) + &limit;
        let array = script::array(program, place, &numbers, options.shards, self.design.trials);
        Ok(Batch {
            array: (!tasks.is_empty()).then(|| job("array.sh", "%A_%a", array)),
            merge: job("merge.sh", "merge-%j", script::merge(program, place)),
            fits: loads.iter().map(|load| load.fits).sum(),
            warnings: [directory.solution.warnings, ledger.warnings()].concat(),
            directory: given.to_owned(),
            tasks,
        })
    }
}

/// Two sets of jobs would compute the same trials, and merge each other's half.
fn refuse_if_queued(directory: &Path) -> Result<()> {
    let Some(jobs) = Jobs::read(directory)? else { return Ok(()) };
    let cluster = jobs.cluster.as_deref();
    let silent = |message: String| {
        Error::failure(
            format!("squeue does not say whether the study's jobs ({jobs}) have ended: {message}"),
            "Submit again when it answers",
        )
    };
    for id in jobs.ids() {
        if is_queued(id, cluster).map_err(silent)? {
            let cluster = on_cluster(cluster.map(quoted).as_deref());
            let words: Vec<_> = cluster.into_iter().chain(jobs.ids().map(Into::into)).collect();
            return Err(Error::input(
                format!(
                    "the study in {} has jobs in the queue already: {jobs}",
                    directory.display()
                ),
                format!(
                    "Watch them with `wsindy status`, or run `scancel {}` and submit again",
                    words.join(" ")
                ),
            ));
        }
    }
    Ok(())
}

/// The remedy for what sbatch complained of.
fn remedy_for(message: &str) -> String {
    if !message.contains("Invalid job array specification") {
        return "Correct the options after --, and submit again".into();
    }
    let size =
        max_array_size().map_or("see `scontrol show config`".into(), |n| format!("{n} here"));
    format!(
        "Give no more --shards than the cluster's MaxArraySize ({size}), and more CPUs to each task"
    )
}

/// The merge runs however the array ends, so that it can say what is missing.
fn after(array: Option<&str>) -> Vec<String> {
    let options = |id| [format!("--dependency=afterany:{id}"), "--kill-on-invalid-dep=yes".into()];
    array.into_iter().flat_map(options).collect()
}

impl Job {
    fn arguments(&self, extra: Vec<String>) -> Vec<String> {
        let path = self.path.display().to_string();
        [vec!["--parsable".into()], self.options.clone(), extra, vec![path]].concat()
    }

    /// The job's id, and its cluster if it is not the local one.
    fn submit(&self, extra: Vec<String>) -> Result<(String, Option<String>)> {
        Output::replacing(&self.path).write(&self.script)?;
        let printed = call("sbatch", &self.arguments(extra)).map_err(|message| {
            let cause = format!("sbatch refused {}: {message}", self.path.display());
            Error::input(cause, remedy_for(&message))
        })?;
        let mut words = printed.lines().last().unwrap_or_default().split(';').map(str::to_owned);
        // Some sites wrap sbatch in a script that prints "Submitted batch job 12".
        let id = words.next().and_then(|first| Some(first.rsplit(' ').next()?.to_owned()));
        let id = id.filter(|id| id.parse::<u64>().is_ok()).ok_or_else(|| {
            Error::failure(format!("sbatch printed {printed:?}, and no job id"), "Check squeue")
        })?;
        Ok((id, words.next()))
    }
}

impl Batch {
    /// Writes the scripts into the study's directory and submits them.
    pub fn submit(self) -> Result<Submitted> {
        let folder = self.directory.join(SLURM);
        std::fs::create_dir_all(&folder).map_err(|e| crate::directory::unwritable(&folder, &e))?;
        let mut jobs = Jobs::default();
        if let Some(array) = &self.array {
            let (id, cluster) = array.submit(vec![])?;
            jobs = Jobs { array: Some(id), merge: None, cluster };
            jobs.write(&self.directory)?;
        }
        // Of several clusters Slurm picks one for each job, and a dependency holds only within one.
        let mut extra = after(jobs.array.as_deref());
        extra.extend(on_cluster(jobs.cluster.as_deref()));
        let (merge, cluster) = self.merge.submit(extra).map_err(|error| {
            let Some(id) = &jobs.array else { return error };
            let remedy = format!(
                "Job {id} runs the trials; when it ends, run `wsindy merge` and `wsindy plot`"
            );
            Error::failure(error.cause(), remedy)
        })?;
        let jobs = Jobs { merge: Some(merge.clone()), cluster: cluster.or(jobs.cluster), ..jobs };
        jobs.write(&self.directory)?;
        let Jobs { array, cluster, .. } = jobs;
        Ok(Submitted { array, merge, folder, directory: self.directory, cluster })
    }
}

impl fmt::Display for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dependency = after(self.array.as_ref().map(|_| "ARRAY_JOB_ID"));
        let jobs = self.array.iter().map(|job| (job, vec![])).chain([(&self.merge, dependency)]);
        let show = |(job, extra): (&Job, _)| {
            let words: Vec<_> = job.arguments(extra).iter().map(|word| quoted(word)).collect();
            // A line end in a path must not end the comment.
            format!(
                "{}# Submitted with: sbatch {}",
                job.script,
                words.join(" ").replace('\n', "\n# ")
            )
        };
        f.write_str(&jobs.map(show).collect::<Vec<_>>().join("\n\n"))
    }
}

impl Submitted {
    /// Waits for the merge job to leave the queue, and reads its results. An error from `progress`
    /// ends the wait and leaves the jobs running.
    pub fn wait(&self, progress: &dyn Progress) -> Result<Summary> {
        let start = Instant::now();
        let mut silences = 0;
        loop {
            match is_queued(&self.merge, self.cluster.as_deref()) {
                Ok(false) => break,
                Ok(true) => silences = 0,
                Err(_) if silences < MOST_SILENCES => silences += 1,
                Err(message) => {
                    let cause = format!("squeue does not answer: {message}");
                    return Err(Error::failure(
                        cause,
                        "The jobs go on; watch them with `wsindy status`",
                    ));
                }
            }
            back_off(start, POLL, progress)?;
        }
        let fits = Directory::open(&self.directory)?.design().fits();
        Summary::read(&self.directory).ok().filter(|summary| summary.fits() == fits).ok_or_else(
            || {
                Error::failure(
                    format!("job {} ended without complete results", self.merge),
                    format!(
                        "Read the logs in {}, and submit again to run what is missing",
                        self.folder.display()
                    ),
                )
            },
        )
    }
}

fn text(path: &Path) -> Result<&str> {
    path.to_str().ok_or_else(|| {
        Error::input(format!("the path {} is not UTF-8", path.display()), "Give another path")
    })
}
