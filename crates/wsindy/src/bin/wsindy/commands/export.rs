use std::path::PathBuf;

use wsindy::{Language, Result};
use wsindy_io::Output;

use crate::{options::choice, terminal};

/// Print a saved model as LaTeX, or as code that integrates it
#[derive(clap::Args)]
pub struct Args {
    /// The model, as `wsindy fit -o` wrote it; a built-in system or a system file serves too
    #[arg(value_name = "MODEL.json")]
    model: PathBuf,

    /// The language
    #[arg(long, value_name = "LANGUAGE", value_parser = choice::<Language>(Language::NAMES))]
    to: Language,

    /// Write to this file instead
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args) -> Result<()> {
    let (model, _) = wsindy::load_equations(&args.model)?;
    let text =
        wsindy::export(&model, args.to).map_err(|error| error.about(args.model.display()))?;
    match args.output {
        Some(path) => Output::new(path, args.force, &[&args.model])?.write(text + "\n"),
        None => terminal::print(text),
    }
}
