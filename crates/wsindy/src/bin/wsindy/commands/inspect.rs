use std::path::PathBuf;

use serde_json::json;
use wsindy::{
    Measured, Result,
    io::{Entry, Files, Listing, ReadOptions, Reading},
};

use crate::{options::DataArgs, terminal};

/// The variables listed for each file, unless JSON is asked for.
const MOST_LISTED: usize = 40;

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
    let options = args.data.options();
    let files = Files::open(&args.files, &options)?;
    let listings = files.listings();
    let reading = match files.read() {
        // Finding out which options a file needs is this command's job; wrong ones are an error.
        Err(error) if options != ReadOptions::default() || !error.remedy().contains("--") => {
            return Err(error);
        }
        reading => reading,
    };
    let noise =
        reading.as_ref().ok().map(|reading| wsindy::measure(&reading.dataset, &Default::default()));
    reading.iter().flat_map(|reading| &reading.warnings).for_each(terminal::warn);
    if args.json {
        let mut all = match &reading {
            Ok(reading) => reading.to_json(),
            Err(error) => json!({"needs": error.to_string()}),
        };
        let measured = noise.and_then(Result::ok);
        all["noise"] = json!(measured.as_ref().map(|measured| &measured.noise));
        all["noise_kind"] = json!(measured.as_ref().map(|measured| &measured.noise_kinds));
        all["set_aside"] = json!(measured.as_ref().map(|measured| &measured.set_aside));
        all["files"] = json!(listings);
        return terminal::print_json(&all);
    }
    let mut blocks: Vec<_> = listings.iter().map(listing).collect();
    blocks.push(outcome(reading, noise));
    terminal::print(terminal::inert(&blocks.join("\n\n")))
}

fn listing(Listing { file, format, variables, .. }: &Listing) -> String {
    let shape = |entry: &Entry| match &entry.shape {
        Some(shape) if shape.is_empty() => "1".into(),
        Some(shape) => shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × "),
        None => "skipped".into(),
    };
    let shown = &variables[..variables.len().min(MOST_LISTED)];
    let width = |text: &dyn Fn(&Entry) -> String| {
        shown.iter().map(|entry| text(entry).chars().count().min(60)).max().unwrap_or(0)
    };
    let (names, shapes) = (width(&|entry| entry.name.clone()), width(&shape));
    let mut lines = vec![format!("{file} ({format})")];
    for entry in shown {
        let units = entry.units.as_ref().map_or(String::new(), |units| format!(" [{units}]"));
        lines.push(format!(
            "  {:<names$}  {:<shapes$}  {}{units}",
            entry.name,
            shape(entry),
            entry.kind
        ));
    }
    if shown.len() < variables.len() {
        lines.push(format!("  and {} more, which --json lists", variables.len() - shown.len()));
    }
    lines.join("\n")
}

fn outcome(reading: Result<Reading>, noise: Option<Result<Measured>>) -> String {
    match (reading, noise) {
        (Ok(reading), Some(Ok(measured))) => {
            format!("{reading}\n{}", wsindy::measured_summary(reading.dataset.names(), &measured))
        }
        (Ok(reading), Some(Err(error))) => format!("{reading}\nnoise  unknown: {error}"),
        (Ok(reading), None) => reading.to_string(),
        (Err(error), _) => format!("fit would stop and ask:\n{error}"),
    }
}
