use std::path::PathBuf;

use serde_json::json;
use wsindy::{Error, Obstacle, PredictOptions, Result};
use wsindy_io::{Output, Settings, model_unit, write_data};

use crate::{options::DataArgs, progress::Bar, terminal};

/// Integrate a saved model from the start of some data, and compare the two
///
/// On a file that the model was not fitted to, this is the check on unseen data. A PDE whose data
/// are not periodic takes its boundary values from them.
#[derive(clap::Args)]
pub struct Args {
    /// The model, as `wsindy fit -o` wrote it; a built-in system or a system file serves too
    #[arg(value_name = "MODEL.json")]
    model: PathBuf,

    /// Data files; several are several trajectories
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Write the prediction to this HDF5 file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Treat space as periodic, even where the data do not look it
    #[arg(long)]
    periodic: bool,

    /// Take the boundary values from the data, even where they look periodic
    #[arg(long, conflicts_with = "periodic")]
    bounded: bool,

    /// Print the scores as JSON
    #[arg(long)]
    json: bool,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    data: DataArgs,
}

pub fn run(args: Args) -> Result<()> {
    let (model, _) = wsindy::load_equations(&args.model)?;
    let inputs = [args.data.inputs(&args.files), vec![args.model.clone()]].concat();
    let output =
        args.output.as_ref().map(|path| Output::new(path, args.force, &inputs)).transpose()?;
    let reading = Bar::reading(|| wsindy::read_for(&model, &args.files, &args.data.options()))?;
    let options = PredictOptions { periodic: args.periodic, bounded: args.bounded };
    let mut prediction = wsindy::predict(&model, &reading.dataset, &options, &Bar::new())?;
    prediction.warnings.splice(..0, reading.warnings);
    prediction.warnings.iter().for_each(terminal::warn);

    if let (Err(Obstacle::Implicit | Obstacle::TooLarge), None) = (&prediction.forecast, &output) {
        terminal::note("If you know the data to be periodic, give --periodic.");
    }
    if model.statement.is_some() && output.is_none() && !args.json {
        terminal::note("-o writes the path of each state, with its band.");
    }
    if args.json {
        terminal::print_json(&prediction.to_json())?;
    } else {
        terminal::print(terminal::inert(&format!("{model}\n\n{prediction}")))?;
    }
    let Some(output) = output else { return Ok(()) };
    let forecast = prediction.forecast.as_ref().map_err(|obstacle| {
        Error::input(
            format!(
                "{}: there is no prediction to write, because {obstacle}",
                output.path().display()
            ),
            "Leave out -o, or give --periodic if the data are periodic after all",
        )
    })?;
    let files: Vec<_> = args.files.iter().map(|path| path.display().to_string()).collect();
    let names = forecast.data.names();
    let unit = |name: &String| Some((name.clone(), model_unit(&model, name)?.into()));
    let units: Settings = names.variables().iter().chain(names.axes()).filter_map(unit).collect();
    let settings = [
        ("units", json!(units)),
        ("equations", json!(model.to_string())),
        ("data", json!(files)),
        ("periodic", json!(args.periodic)),
        ("relative_error", json!(forecast.relative_error)),
    ];
    write_data(
        &output,
        &forecast.data,
        &settings.into_iter().map(|(key, value)| (key.into(), value)).collect::<Settings>(),
    )
}
