//! A study as values, and as the table that its directory keeps.

use std::path::PathBuf;

use toml::{Table, Value};
use wsindy_fit::FitOptions;
use wsindy_io::ReadOptions;
use wsindy_model::{Error, NoiseLaw, Result};
use wsindy_sim::{NoiseKinds, System};

/// The version of the study file that is written. All earlier ones are read.
pub const STUDY_FORMAT: u32 = 2;
/// The version of a study directory's layout, which its copy of the study file carries.
pub(super) const DIRECTORY_FORMAT: u32 = 1;
pub(super) const MAX_TRIALS: u64 = 1_000_000_000;

/// A Monte-Carlo study, as its file describes it.
#[derive(Clone, Debug)]
pub struct Study {
    /// The name or path that errors cite.
    pub(crate) origin: String,
    pub(crate) title: String,
    pub(crate) source: Source,
    pub(crate) design: Design,
    /// Whether this is a study directory's own copy.
    pub(crate) resolved: bool,
}

/// Where the clean data and their true equations come from.
#[derive(Clone, Debug)]
pub(crate) enum Source {
    System { built_in: Option<String>, system: Box<System> },
    Data { paths: Vec<PathBuf>, options: Box<ReadOptions>, truth: Vec<String> },
}

/// The cells and trials of a study.
#[derive(Clone, Debug)]
pub(crate) struct Design {
    /// Ascending.
    pub strides: Vec<usize>,
    /// Ascending: σ, or noise ratios if `ratios` is set.
    pub levels: Vec<f64>,
    pub ratios: bool,
    pub noise: NoiseLaw,
    /// In their resolved form.
    pub kinds: NoiseKinds,
    pub trials: u64,
    pub seed: u64,
    pub concentration: bool,
    pub methods: Vec<Method>,
}

impl Design {
    /// The keys of a study file that make its noise other than white.
    pub fn kinds_table(&self) -> Table {
        Table::try_from(&self.kinds).expect("options are plain values")
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Method {
    pub name: String,
    pub options: FitOptions,
}

impl Method {
    /// The options as a table of a study file.
    pub fn table(&self) -> Table {
        let mut table = Table::try_from(&self.options).expect("options are plain values");
        table.retain(|_, value| value.as_array().is_none_or(|list| !list.is_empty()));
        table
    }
}

impl Study {
    /// The same study with another number of trials in each cell.
    pub fn with_trials(mut self, trials: u64) -> Result<Self> {
        if !(1..=MAX_TRIALS).contains(&trials) {
            return Err(Error::input(
                format!("--trials is {trials}"),
                format!("Give a number from 1 to {MAX_TRIALS}"),
            ));
        }
        self.design.trials = trials;
        Ok(self)
    }

    /// The study as a file that needs nothing but the clean data in `solution`, a file beside it.
    pub(crate) fn resolved_table(&self, solution: &str) -> Table {
        let design = &self.design;
        let mut table = Table::new();
        let mut put = |key: &str, value: Value| table.insert(key.into(), value);
        put("format", STUDY_FORMAT.into());
        put("directory_format", DIRECTORY_FORMAT.into());
        put("title", self.title.as_str().into());
        match &self.source {
            Source::System { built_in: Some(name), .. } => put("system", name.as_str().into()),
            Source::System { system, .. } => put("system", system_table(system).into()),
            Source::Data { truth, .. } => {
                put("data", solution.into());
                put("truth", truth.clone().into())
            }
        };
        put("strides", design.strides.iter().map(|&s| s as i64).collect::<Vec<_>>().into());
        put(if design.ratios { "noise_ratios" } else { "sigmas" }, design.levels.clone().into());
        put("noise", design.noise.to_string().into());
        for (key, value) in design.kinds_table() {
            put(&key, value);
        }
        put("trials", (design.trials as i64).into());
        put("seed", (design.seed as i64).into());
        put("concentration", design.concentration.into());
        let methods = design.methods.iter().map(|m| (m.name.clone(), m.table().into()));
        put("methods", methods.collect::<Table>().into());
        table
    }
}

pub(crate) fn system_table(system: &System) -> Table {
    system.text().parse().expect("a system is read from TOML")
}
