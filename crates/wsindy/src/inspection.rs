//! What data hold, how a fit would read them, and their noise.

use std::{fmt, path::Path};

use serde_json::{Value, json};
use wsindy_fit::{Measured, measure};
use wsindy_io::{Entry, Files, InMemory, Listing, ReadOptions, Reading};
use wsindy_model::Result;
use wsindy_report::measured_summary;

/// The variables shown for each file. JSON has them all.
const MOST_LISTED: usize = 40;

/// The findings of `wsindy inspect`. It displays as that command prints it.
#[derive(Clone, Debug)]
pub struct Inspection {
    listings: Vec<Listing>,
    /// The reading and its noise, or else the option that the data need.
    outcome: Result<(Reading, Result<Measured>)>,
}

impl Inspection {
    /// Looks at files of any format.
    pub fn of_files(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self> {
        let files = Files::open(paths, options)?;
        Self::new(files.listings(), files.read(), options)
    }

    /// Looks at arrays or tables that a program holds.
    pub fn of_memory(parts: Vec<InMemory>, options: &ReadOptions) -> Result<Self> {
        Self::new(Vec::new(), InMemory::read(parts, options), options)
    }

    fn new(listings: Vec<Listing>, read: Result<Reading>, options: &ReadOptions) -> Result<Self> {
        let with_noise = |reading: Reading| {
            let noise = measure(&reading.dataset, &Default::default());
            (reading, noise)
        };
        match read {
            // Finding out which options the data need is the purpose; wrong ones are an error.
            Err(error) if *options != ReadOptions::default() || !error.remedy().contains("--") => {
                Err(error)
            }
            read => Ok(Self { listings, outcome: read.map(with_noise) }),
        }
    }

    /// What the user should know about the reading.
    pub fn warnings(&self) -> &[String] {
        self.outcome.as_ref().map_or(&[], |(reading, _)| &reading.warnings)
    }

    /// Everything as JSON.
    pub fn to_json(&self) -> Value {
        let (mut all, measured) = match &self.outcome {
            Ok((reading, noise)) => (reading.to_json(), noise.as_ref().ok()),
            Err(error) => (json!({"needs": error.to_string()}), None),
        };
        all["noise"] = json!(measured.map(|measured| &measured.noise));
        all["noise_kind"] = json!(measured.map(|measured| &measured.noise_kinds));
        all["set_aside"] = json!(measured.map(|measured| &measured.set_aside));
        all["files"] = json!(self.listings);
        all
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.listings.iter().try_for_each(|file| write!(f, "{}\n\n", listing(file)))?;
        match &self.outcome {
            Ok((reading, Ok(measured))) => {
                write!(f, "{reading}\n{}", measured_summary(reading.dataset.names(), measured))
            }
            Ok((reading, Err(error))) => write!(f, "{reading}\nnoise  unknown: {error}"),
            Err(error) => write!(f, "fit would stop and ask:\n{error}"),
        }
    }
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
