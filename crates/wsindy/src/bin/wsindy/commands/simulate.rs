use std::path::PathBuf;

use wsindy::{Conditions, NoiseLaw, Result, SimulateOptions, Simulated, System};
use wsindy_io::Output;
use wsindy_model::significant;

use crate::{options::choice, progress::Bar, terminal};

/// Solve a built-in system, a system file or a fitted model, and write the data, with noise if asked
#[derive(clap::Args)]
#[command(allow_negative_numbers = true, after_help = built_in_systems())]
pub struct Args {
    /// A built-in name, a TOML file with equations, grid and initial values, or a model's JSON
    system: PathBuf,

    /// The HDF5 file to write
    #[arg(short, long, value_name = "FILE", required_unless_present = "print_system")]
    output: Option<PathBuf>,

    /// Start values as expressions of space, as in "u=0,v=2" or "u=sin(x),u_t=0"
    #[arg(long, value_name = "NAME=VALUE,...")]
    initial: Vec<String>,

    /// An axis, as in "t=0:3:31"; repeat it for each. Space is periodic, and leaves out its end
    #[arg(long, value_name = "AXIS=START:END:POINTS")]
    grid: Vec<String>,

    /// Inputs as expressions of space and time, as in "f=sin(3 t)"
    #[arg(long, value_name = "NAME=VALUE,...")]
    inputs: Vec<String>,

    /// Keep every Nth point on each axis; the equations are still solved on the full grid
    #[arg(long, value_name = "N", default_value_t = 1)]
    stride: usize,

    /// Add noise of this standard deviation to the fields
    #[arg(long, value_name = "S", conflicts_with = "noise_ratio")]
    sigma: Option<f64>,

    /// Add noise of R times the standard deviation of the clean values
    #[arg(long, value_name = "R")]
    noise_ratio: Option<f64>,

    /// The noise's law
    #[arg(long, value_name = "LAW", default_value_t)]
    #[arg(value_parser = choice::<NoiseLaw>(NoiseLaw::NAMES))]
    noise: NoiseLaw,

    /// Correlate the noise of neighbouring samples: in time, or along each axis with time last
    #[arg(long, value_name = "R[,R]", value_delimiter = ',', allow_hyphen_values = true)]
    correlation: Vec<f64>,

    /// Add noise of P times the size of each clean value
    #[arg(long, value_name = "P")]
    proportional: Option<f64>,

    /// Turn this share of the samples into outliers, as in 0.01 for 1%
    #[arg(long, value_name = "SHARE")]
    outliers: Option<f64>,

    /// How far an outlier is moved, in standard deviations of the clean values [default: 5]
    #[arg(long, value_name = "K")]
    outlier_size: Option<f64>,

    /// The noise's seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Print the system file, to start your own from, and solve nothing
    #[arg(long, conflicts_with_all = ["output", "json"])]
    print_system: bool,

    /// Print the summary as JSON
    #[arg(long)]
    json: bool,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
}

fn built_in_systems() -> String {
    format!("Built-in systems: {}", System::built_in_names().collect::<Vec<_>>().join(", "))
}

pub fn run(args: Args) -> Result<()> {
    let conditions = Conditions { initial: args.initial, grid: args.grid, inputs: args.inputs };
    let system = wsindy::load_system_with(&args.system, &conditions)?;
    let Some(path) = &args.output else { return terminal::print(system.text().trim_end()) };
    let options = SimulateOptions {
        stride: args.stride,
        sigma: args.sigma,
        noise_ratio: args.noise_ratio,
        noise: args.noise,
        correlation: args.correlation,
        proportional: args.proportional,
        outliers: args.outliers,
        outlier_size: args.outlier_size,
        seed: args.seed,
    };
    let shape: Vec<_> = system.sampled_axes(&options)?.iter().map(|axis| axis.points()).collect();

    let is_file = args.system.to_str().and_then(System::built_in).is_none();
    let output = Output::new(path, args.force, is_file.then_some(&args.system).as_slice())?;
    let name = args.system.display().to_string();
    let simulated =
        wsindy::simulate_to_file(&system, &name, &options, &output, &Bar::stoppable()?)?;
    simulated.warnings.iter().for_each(terminal::warn);

    let (model, names) = (system.model(), system.names());
    if args.json {
        return terminal::print_json(&serde_json::json!({
            "output": path.display().to_string(),
            "equations": model.to_string().lines().collect::<Vec<_>>(),
            "fields": names.fields(),
            "inputs": names.inputs(),
            "axes": names.axes(),
            "shape": shape,
            "std": simulated.std,
            "sigma": simulated.sigma,
            "noise": options.noise,
            "noise_kinds": simulated.noise_kinds,
            "seed": options.seed,
            "warnings": simulated.warnings,
        }));
    }
    let grid: Vec<_> = shape.iter().map(usize::to_string).collect();
    let noise = noise_text(&options, &simulated);
    terminal::print(terminal::inert(&format!(
        "{model}\nWrote {}: {} on {} points ({}), with {noise}",
        path.display(),
        names.variables().join(", "),
        grid.join(" × "),
        names.axes().join(", "),
    )))
}

fn noise_text(options: &SimulateOptions, simulated: &Simulated) -> String {
    let mut phrases = simulated.noise_kinds.clone();
    if simulated.sigma > 0.0 {
        let sigma = significant(simulated.sigma, 4);
        phrases.insert(0, format!("{} noise of σ = {sigma}", options.noise));
    }
    if phrases.is_empty() {
        return "no noise".into();
    }
    format!("{} (seed {})", phrases.join(", "), options.seed)
}
