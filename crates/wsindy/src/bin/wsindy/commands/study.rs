use std::path::PathBuf;

use wsindy::Result;
use wsindy_study::{Shard, Study};

use super::merge::print_summary;
use crate::{log::Logged, options::StudyArgs, terminal};

/// Run or resume a Monte-Carlo study: how much data does an equation need at each noise level?
///
/// Finished trials are saved every few seconds, and the same command carries on from them. So does
/// one with more trials, strides, noise levels or methods.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    study: StudyArgs,

    /// The study's directory
    #[arg(short, long, value_name = "DIR", required_unless_present = "print")]
    output: Option<PathBuf>,

    /// Run share I of N, counted from 0, and leave merging and plotting for later
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,

    /// Print the study file, to start your own from, and run nothing
    #[arg(long, conflicts_with_all = ["output", "shard", "json", "trials"])]
    print: bool,
}

pub fn run(args: Args) -> Result<()> {
    let Some(directory) = args.output else {
        return terminal::print(Study::text(&args.study.study)?.trim_end());
    };
    let progress = Logged::new()?;
    let ran = args.study.open(&progress)?.run(&directory, args.shard, &progress)?;
    let (computed, reused) = (ran.computed, ran.reused);
    let counts = format!("{computed} fits computed, {reused} done before");
    if let Some(shard) = args.shard {
        drop(progress);
        ran.warnings.iter().for_each(terminal::warn);
        let json = serde_json::json!({"computed": computed, "reused": reused});
        return match args.json {
            true => terminal::print_json(&json),
            false => terminal::print(format_args!("shard {shard} is complete: {counts}")),
        };
    }
    let merged = ran.finish(&progress)?;
    drop(progress);
    print_summary(&merged.summary, args.json)?;
    merged.warnings.iter().for_each(terminal::warn);
    let [results, figures] = ["results.h5", "figures"].map(|name| directory.join(name));
    terminal::note(format_args!("\n{counts}. See {} and {}", results.display(), figures.display()));
    Ok(())
}
