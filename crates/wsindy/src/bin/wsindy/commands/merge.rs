use std::path::PathBuf;

use wsindy::{Error, Result};
use wsindy_study::{Directory, Summary};

use crate::{log::Logged, terminal};

/// Check a study's parts, gather them into DIR/results.h5, and print the summary
#[derive(clap::Args)]
pub struct Args {
    /// The study's directory
    #[arg(value_name = "DIR")]
    directory: PathBuf,

    /// Exit with 1 if trials are missing; the others are merged either way
    #[arg(long)]
    require_complete: bool,

    /// Replace results.h5 even if it holds more trials than the parts do
    #[arg(long)]
    force: bool,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let merged = Directory::open(&args.directory)?.merge(args.force, &Logged::new()?)?;
    print_summary(&merged.summary, args.json)?;
    merged.warnings.iter().for_each(terminal::warn);
    if merged.repeated > 0 {
        terminal::note(format_args!("{} repeated fits are counted once", merged.repeated));
    }
    if args.require_complete && merged.missing > 0 {
        let cause = format!("{}: {} fits are missing", args.directory.display(), merged.missing);
        return Err(Error::failure(cause, "Run or submit the study again"));
    }
    Ok(())
}

pub(super) fn print_summary(summary: &Summary, json: bool) -> Result<()> {
    match json {
        true => terminal::print_json(&serde_json::json!(summary)),
        false => terminal::print(terminal::inert(&summary.to_string())),
    }
}
