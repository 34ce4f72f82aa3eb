use std::path::PathBuf;

use wsindy::{FitOptions, NoiseLaw, Queries, Result, TestFunction, Theory};

use crate::{options::choice, progress::Bar, terminal};

/// Show what noise does to raw least squares: the critical noise, the limit model and the margin
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Args {
    /// A built-in system, a system file, or a model from `wsindy fit -o`
    #[arg(value_name = "SYSTEM|MODEL.json")]
    source: PathBuf,

    /// Also give the limit model, the gap and the moment matrix at this noise level
    #[arg(long, value_name = "S")]
    sigma: Option<f64>,

    /// The noise's law
    #[arg(long, value_name = "LAW", default_value_t)]
    #[arg(value_parser = choice::<NoiseLaw>(NoiseLaw::ADDITIVE))]
    noise: NoiseLaw,

    /// Print the results as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    margin: MarginArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The margin μ* and the one-shot bound, which need a solution")]
struct MarginArgs {
    /// Clean data that obey the equations [default: the system's own simulation]
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,

    /// The library's degree [default: 4, or the equations' own if higher]
    #[arg(long, value_name = "P")]
    degree: Option<u32>,

    /// The library's order in space [default: 4, or the equations' own if higher]
    #[arg(long, value_name = "Q")]
    derivatives: Option<u32>,

    /// The library's frequencies [default: those of the equations]
    #[arg(long, value_name = "1,2", value_delimiter = ',')]
    trig: Vec<f64>,

    /// Terms that replace the library
    #[arg(long, value_name = "LIST")]
    terms: Option<String>,

    /// The test function [default: bump]
    #[arg(long, value_name = "SHAPE", value_parser = choice::<TestFunction>(TestFunction::NAMES))]
    test_function: Option<TestFunction>,

    /// The share of each axis under a test function [default: from the data]
    #[arg(long, value_name = "S[,S]", value_delimiter = ',')]
    support: Vec<f64>,

    /// The query points on each axis [default: from the data]
    #[arg(long, value_name = "K[,K]|all", value_delimiter = ',')]
    queries: Vec<Queries>,
}

pub fn run(args: Args) -> Result<()> {
    let (model, system) = wsindy::load_equations(&args.source)?;
    let mut theory = Theory::new(&model, args.noise, args.sigma)?;

    let given = args.margin;
    let options = FitOptions {
        degree: given.degree,
        derivatives: given.derivatives,
        trig: given.trig,
        terms: given.terms,
        test_function: given.test_function,
        support: given.support,
        queries: given.queries,
        ..Default::default()
    };
    options.check()?;
    let clean = (!given.data.is_empty())
        .then(|| wsindy::read_for(&model, &given.data, &Default::default()))
        .transpose()?;
    wsindy::measure_margin(&mut theory, system.as_ref(), clean.as_ref(), &options, &Bar::new())?;
    theory.warnings.iter().for_each(terminal::warn);
    if args.json {
        terminal::print_json(&theory.to_json())
    } else {
        terminal::print(terminal::inert(&theory.to_string()))
    }
}
