use std::path::PathBuf;

use wsindy::Result;
use wsindy_io::{Output, write_weak_system};

use crate::{
    options::{DataArgs, FitArgs},
    progress::Bar,
    terminal,
};

/// Write the weak system G w = b of data files, for a solver of your own
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// Data files, as for fit
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// The HDF5 file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    fit: FitArgs,
}

pub fn run(args: Args) -> Result<()> {
    let data = args.data.options();
    let options = args.fit.options(&data)?;
    let output = Output::new(&args.output, args.force, &args.data.inputs(&args.files))?;

    let reading =
        wsindy::without_rates(Bar::reading(|| wsindy_io::read(&args.files, &data))?, &options)?;
    let system = terminal::about_reading(&args.files, &reading, || {
        wsindy::assemble_reading(&reading, &options, &Bar::new())
    })?;
    system.warnings.iter().for_each(terminal::warn);
    write_weak_system(&output, &system)?;

    let (names, (rows, columns), path) = (&system.names, system.g.dim(), args.output.display());
    if args.json {
        return terminal::print_json(&serde_json::json!({
            "output": path.to_string(),
            "fields": names.fields(),
            "inputs": names.inputs(),
            "axes": names.axes(),
            "rows": rows,
            "terms": system.terms.iter().map(|term| names.term_text(term)).collect::<Vec<_>>(),
            "settings": system.settings,
            "warnings": system.warnings,
        }));
    }
    let (settings, equations) =
        (wsindy_report::settings_summary(&system.settings), system.b.ncols());
    terminal::print(terminal::inert(&format!(
        "{reading}\n{settings}\n\nWrote {path}: G is {rows} × {columns}, and b is {rows} × {equations}"
    )))
}
