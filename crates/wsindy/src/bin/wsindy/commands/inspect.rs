use std::path::PathBuf;

use wsindy::Result;

use crate::{options::DataArgs, progress::Bar, terminal};

/// Show the fields and axes of a data file
#[derive(clap::Args)]
pub struct Args {
    /// Data files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    data: DataArgs,
}

pub fn run(args: Args) -> Result<()> {
    let _bar = Bar::new();
    let reading = wsindy::io::read(&args.files, &args.data.options())?;
    reading.warnings.iter().for_each(terminal::warn);
    let names = reading.dataset.names();
    terminal::print_json(&serde_json::json!({"fields": names.fields(), "axes": names.axes()}))
}
