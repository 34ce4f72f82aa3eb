use std::{num::NonZeroU64, path::PathBuf};

use wsindy::{Error, Result, Silent};
use wsindy_study::BatchOptions;

use super::merge::print_summary;
use crate::{options::StudyArgs, progress::Bar, terminal};

/// Run a study on Slurm: a job array of shards, then a job that merges and plots
///
/// A task that meets its time limit or is pre-empted saves its trials and is requeued. Submitting
/// again runs only what is missing.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    study: StudyArgs,

    /// The study's directory, on a file system that all nodes share
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// The number of shards, one to a task
    #[arg(long, value_name = "N")]
    shards: u64,

    /// The most tasks that run at once
    #[arg(long, value_name = "N")]
    max_running: Option<NonZeroU64>,

    /// Wait for the jobs to end, and print the summary
    #[arg(long)]
    wait: bool,

    /// Check the study and print the scripts; write and submit nothing
    #[arg(long)]
    dry_run: bool,

    /// Options for sbatch, such as --time=30 --cpus-per-task=8 --partition=short
    #[arg(last = true, value_name = "SBATCH OPTIONS")]
    sbatch: Vec<String>,
}

pub fn run(args: Args) -> Result<()> {
    let program = std::env::current_exe().map_err(|error| {
        Error::failure(format!("wsindy cannot find itself: {error}"), "Start it by its full path")
    })?;
    let mut options = BatchOptions::new(program, args.shards);
    options.max_running = args.max_running.map(NonZeroU64::get);
    (options.sbatch, options.dry_run) = (args.sbatch, args.dry_run);
    let batch = args.study.open(&Bar::new())?.batch(&args.output, &options, &Bar::new())?;
    batch.warnings.iter().for_each(terminal::warn);
    if args.dry_run {
        return terminal::print(batch);
    }
    let (tasks, fits) = (batch.tasks.len(), batch.fits);
    let jobs = batch.submit()?;
    terminal::print(match &jobs.array {
        Some(id) => format!("job {id} runs {fits} fits in {tasks} tasks"),
        None => "every trial is done already".into(),
    })?;
    terminal::print(format_args!("job {} merges and plots", jobs.merge))?;
    terminal::note(format_args!("scripts and logs are in {}", jobs.folder.display()));
    if args.wait { print_summary(&jobs.wait(&Silent)?, false) } else { Ok(()) }
}
