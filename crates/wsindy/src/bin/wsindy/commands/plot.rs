use std::path::PathBuf;

use wsindy::Result;
use wsindy_study::Directory;

use crate::{log::Logged, terminal};

/// Draw a study's figures into DIR/figures, in SVG, PNG and PDF
#[derive(clap::Args)]
pub struct Args {
    /// The study's directory
    #[arg(value_name = "DIR")]
    directory: PathBuf,

    /// Merge the parts again first, as `merge --force` does
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args) -> Result<()> {
    let plotted = Directory::open(&args.directory)?.plot(args.force, &Logged::new()?)?;
    plotted.warnings.iter().for_each(terminal::warn);
    plotted.paths.iter().try_for_each(|path| terminal::print(path.display()))
}
