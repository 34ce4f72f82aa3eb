use std::path::PathBuf;

use wsindy::{Error, Result};
use wsindy_io::Output;

use crate::{
    options::{DataArgs, FitArgs},
    progress::Bar,
    terminal,
};

const EXAMPLES: &str = "Examples:
  wsindy fit burgers.mat
  wsindy fit pendulum.csv --time-order 2 --trig 1 -o model.json
  wsindy fit run1.csv run2.csv --inputs force
  wsindy fit flu.csv --equations 'S_t = -b*S*I; I_t = b*S*I - g*I' --parameters b,g --initial S=762,I=1";

/// Find the equations in data files
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
pub struct Args {
    /// HDF5, netCDF, Zarr, MATLAB, npy, npz, Parquet, JSON, Excel or text; several files are several trajectories
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Print the model as JSON
    #[arg(long)]
    json: bool,

    /// Save the model as JSON
    #[arg(short, long, value_name = "MODEL.json")]
    output: Option<PathBuf>,

    /// Write one HTML page with the equations, their verdicts, and data against prediction
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    /// Replace an output that exists
    #[arg(long)]
    force: bool,

    /// Tell each decision of the fit, with its reason, on standard error
    #[arg(short, long)]
    verbose: bool,

    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    fit: FitArgs,
}

pub fn run(args: Args) -> Result<()> {
    if args.verbose {
        terminal::note_decisions();
    }
    let data = args.data.options();
    let options = args.fit.options(&data)?;
    let data = wsindy::read_options(data, &options);
    let mut inputs = args.data.inputs(&args.files);
    inputs.extend(options.system_file().map(PathBuf::from));
    let place =
        |path: Option<PathBuf>| path.map(|path| Output::new(path, args.force, &inputs)).transpose();
    let (output, report) = (place(args.output)?, place(args.report)?);
    if output.as_ref().zip(report.as_ref()).is_some_and(|(a, b)| a.collides_with(b)) {
        return Err(Error::input("-o and --report name the same file", "Give each its own"));
    }

    let reading =
        wsindy::without_rates(Bar::reading(|| wsindy_io::read(&args.files, &data))?, &options)?;
    let model = terminal::about_reading(&args.files, &reading, || {
        wsindy::fit_reading(&reading, &options, &Bar::new())
    })?;
    model.warnings.iter().for_each(terminal::warn);
    // The result is printed first, so that a failed write does not lose it.
    terminal::print(match args.json {
        true => model.to_json(),
        false => {
            terminal::inert(&format!("{}\n{}", wsindy::summary(&model), reading.account(&model)))
        }
    })?;
    output.map_or(Ok(()), |output| output.write(model.to_json() + "\n"))?;
    report.map_or(Ok(()), |report| {
        // A page is passed on, and the folders of its author are no part of it.
        let name =
            |path: &PathBuf| path.file_name().unwrap_or(path.as_os_str()).display().to_string();
        let files: Vec<_> = args.files.iter().map(name).collect();
        report.write(wsindy_report::report_on_files(&model, &reading.dataset, &files, &Bar::new())?)
    })
}
