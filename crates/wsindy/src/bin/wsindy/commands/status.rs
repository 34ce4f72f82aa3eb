use std::path::PathBuf;

use wsindy::Result;
use wsindy_study::Status;

use crate::{progress::Bar, terminal};

/// Show how far a study has come; safe while it runs
#[derive(clap::Args)]
pub struct Args {
    /// The study's directory
    #[arg(value_name = "DIR")]
    directory: PathBuf,

    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let status = Status::of(&args.directory, &Bar::new())?;
    status.warnings.iter().for_each(terminal::warn);
    match args.json {
        true => terminal::print_json(&serde_json::json!(status)),
        false => terminal::print(terminal::inert(&status.to_string())),
    }
}
