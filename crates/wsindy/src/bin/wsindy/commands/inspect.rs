use std::path::PathBuf;

use wsindy::{Inspection, Result};

use crate::{options::DataArgs, progress::Bar, terminal};

/// Show what a file holds, how fit would read it, and its noise
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// Data files, as for fit
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Print it all as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    data: DataArgs,
}

pub fn run(args: Args) -> Result<()> {
    let inspection = Bar::reading(|| Inspection::of_files(&args.files, &args.data.options()))?;
    inspection.warnings().iter().for_each(terminal::warn);
    if args.json {
        terminal::print_json(&inspection.to_json())
    } else {
        terminal::print(terminal::inert(&inspection.to_string()))
    }
}
