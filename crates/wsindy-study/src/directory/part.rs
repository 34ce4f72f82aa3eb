//! A part: one batch of finished fits, which says what study they belong to and can prove that it
//! is undamaged.

use std::{collections::BTreeMap, path::Path};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use wsindy_fit::FitOptions;
use wsindy_io::{
    Output,
    hdf5::{Reader, Writer},
};
use wsindy_model::{Error, Model, Names, NoiseLaw, Result, Term, expression::Expression};
use wsindy_sim::NoiseKinds;

use super::{Directory, PARTS};
use crate::solution::Checksum;

/// The version that is written. All earlier ones are read.
const PART_FORMAT: u32 = 2;

/// What one method made of one trial.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fit {
    pub method: String,
    pub stride: u64,
    pub sigma: f64,
    pub trial: u64,
    /// 0 if the fit failed.
    pub m: u64,
    pub exact: bool,
    pub subset: bool,
    /// NaN if the fit failed.
    pub error: f64,
    /// NaN unless it was recorded.
    pub concentration: f64,
    /// The thread's time, with this method's share of drawing the noise.
    pub seconds: f64,
    /// Why the fit failed; empty if it did not.
    pub reason: String,
    /// The equation, name and coefficient of each selected term.
    pub terms: Vec<(usize, String, f64)>,
}

/// All that decides a fit's result besides its stride, noise level and trial number.
#[derive(Debug, Deserialize, Serialize)]
pub(super) struct Identity {
    solution: String,
    seed: u64,
    noise: NoiseLaw,
    #[serde(flatten)]
    kinds: NoiseKinds,
    concentration: bool,
    methods: BTreeMap<String, FitOptions>,
}

impl Identity {
    /// What makes the fits of `other` no part of this study, if anything does.
    pub fn conflict(&self, other: &Self) -> Option<String> {
        let differs = |(name, options): &(&String, &FitOptions)| {
            self.methods.get(*name).is_some_and(|ours| ours != *options)
        };
        let settings = [
            (self.solution != other.solution, "fine solution"),
            (self.seed != other.seed, "seed"),
            (self.noise != other.noise || self.kinds != other.kinds, "noise"),
            (self.concentration != other.concentration, "concentration setting"),
        ];
        let setting = settings.iter().find(|(differs, _)| *differs).map(|(_, s)| (*s).to_owned());
        setting.or_else(|| Some(format!("method {}", other.methods.iter().find(differs)?.0)))
    }
}

pub(super) struct Part {
    pub identity: Identity,
    pub version: String,
    pub fits: Vec<Fit>,
}

impl Directory {
    pub(super) fn identity(&self) -> Identity {
        let design = self.design();
        Identity {
            solution: self.solution.fingerprint(),
            seed: design.seed,
            noise: design.noise,
            kinds: design.kinds.clone(),
            concentration: design.concentration,
            methods: design.methods.iter().map(|m| (m.name.clone(), m.options.clone())).collect(),
        }
    }

    /// Writes a part. Its name is `prefix` and its checksum, so writers need not agree on names.
    pub(crate) fn write_part(&self, prefix: &str, fits: &[Fit]) -> Result<()> {
        let settings = serde_json::to_value(self.identity()).expect("settings are plain values");
        let checksum = checksum(&settings, fits);
        let path = self.folder(PARTS)?.join(format!("{prefix}{checksum}.h5"));
        let mut file = Writer::create(&Output::replacing(path), PART_FORMAT)?;
        file.settings(settings.as_object().expect("settings are a table"))?;
        file.attribute_text("checksum", &checksum)?;
        let rows: Vec<_> = fits.iter().map(Fit::numbers).collect();
        for (column, name) in COLUMNS.iter().enumerate() {
            let values: Vec<_> = rows.iter().map(|row| row[column]).collect();
            file.numbers(&format!("trials/{name}"), &[fits.len()], &values)?;
        }
        let terms = || fits.iter().flat_map(|fit| &fit.terms);
        write_labels(&mut file, "trials/method", fits.iter().map(|fit| &fit.method))?;
        write_labels(&mut file, "trials/reason", fits.iter().map(|fit| &fit.reason))?;
        write_labels(&mut file, "selected/term", terms().map(|term| &term.1))?;
        let (equations, values): (Vec<_>, Vec<_>) = terms().map(|t| (t.0 as u16, t.2)).unzip();
        file.numbers("selected/equation", &[equations.len()], &equations)?;
        file.numbers("selected/coefficient", &[values.len()], &values)?;
        file.finish()
    }
}

/// The last counts a fit's rows under `/selected`.
const COLUMNS: [&str; 10] = [
    "stride",
    "sigma",
    "trial",
    "m",
    "exact",
    "subset",
    "error",
    "concentration",
    "seconds",
    "terms",
];

impl Fit {
    /// A term's text in full precision, so that no two terms share it.
    pub fn name_of(names: &Names, term: &Term) -> String {
        Expression::from(term).text(names.into())
    }

    pub fn terms_of(model: &Model) -> Vec<(usize, String, f64)> {
        let terms = model.equations.iter().enumerate().flat_map(|(index, equation)| {
            equation
                .terms
                .iter()
                .map(move |w| (index, Self::name_of(&model.names, &w.term), w.coefficient))
        });
        terms.collect()
    }

    /// In the order of [`COLUMNS`].
    fn numbers(&self) -> [f64; COLUMNS.len()] {
        [
            self.stride as f64,
            self.sigma,
            self.trial as f64,
            self.m as f64,
            self.exact.into(),
            self.subset.into(),
            self.error,
            self.concentration,
            self.seconds,
            self.terms.len() as f64,
        ]
    }
}

impl Part {
    /// Reads a part. The outer error is a newer format, and the inner one is damage.
    pub fn read(path: &Path) -> Result<Result<Self>> {
        let file = match Reader::open(path) {
            Ok(file) => file,
            Err(error) => return Ok(Err(error)),
        };
        // A flipped bit could pass for a newer format, but would leave the writer's version ours.
        let version = file.attribute_text("", "wsindy_version");
        match (file.format_version(PART_FORMAT), version) {
            (Err(error), Some(version)) if version != env!("CARGO_PKG_VERSION") => Err(error),
            (Err(error), _) => Ok(Err(error)),
            (Ok(_), version) => {
                Ok(Self::decode(&file, version.unwrap_or_default()).ok_or_else(|| {
                    Error::input("the contents do not match their checksum", "Run the study again")
                        .about(path.display())
                }))
            }
        }
    }

    fn decode(file: &Reader, version: String) -> Option<Self> {
        let settings: Value = serde_json::from_str(&file.attribute_text("", "settings")?).ok()?;
        let columns = COLUMNS.iter().map(|name| file.floats(&format!("trials/{name}")).ok());
        let columns: Vec<_> = columns.collect::<Option<_>>()?;
        let mut terms = (file.integers("selected/equation").ok()?.into_iter())
            .zip(read_labels(file, "selected/term")?)
            .zip(file.floats("selected/coefficient").ok()?)
            .map(|((equation, name), coefficient)| (equation as usize, name, coefficient));
        let labels = read_labels(file, "trials/method")?.into_iter();
        let mut fits = Vec::new();
        for (row, (method, reason)) in labels.zip(read_labels(file, "trials/reason")?).enumerate() {
            let numbers = columns.iter().map(|column| column.get(row).copied());
            let [stride, sigma, trial, m, exact, subset, error, concentration, seconds, count] =
                numbers.collect::<Option<Vec<_>>>()?.try_into().ok()?;
            let [stride, trial, m] = [stride, trial, m].map(|whole| whole as u64);
            let (exact, subset) = (exact != 0.0, subset != 0.0);
            let terms = terms.by_ref().take(count as usize).collect();
            fits.push(Fit {
                method,
                stride,
                sigma,
                trial,
                m,
                exact,
                subset,
                error,
                concentration,
                seconds,
                reason,
                terms,
            });
        }
        (file.attribute_text("", "checksum")? == checksum(&settings, &fits)).then_some(())?;
        Some(Self { identity: serde_json::from_value(settings).ok()?, version, fits })
    }
}

fn checksum(settings: &Value, fits: &[Fit]) -> String {
    let mut hash = Checksum::default();
    hash.text(&settings.to_string());
    for fit in fits {
        hash.text(&fit.method);
        hash.text(&fit.reason);
        hash.numbers(&fit.numbers());
        for (equation, name, coefficient) in &fit.terms {
            hash.text(name);
            hash.numbers(&[*equation as f64, *coefficient]);
        }
    }
    hash.hex()
}

/// Strings that repeat, as indices into the list `PATH_names`.
fn write_labels<'a>(
    file: &mut Writer,
    path: &str,
    labels: impl Iterator<Item = &'a String>,
) -> Result<()> {
    let labels: Vec<_> = labels.collect();
    let mut names = labels.clone();
    names.sort_unstable();
    names.dedup();
    let index = |label| names.partition_point(|name| name < label) as u32;
    let indices: Vec<_> = labels.iter().map(index).collect();
    file.numbers(path, &[indices.len()], &indices)?;
    file.strings(&format!("{path}_names"), &names)
}

fn read_labels(file: &Reader, path: &str) -> Option<Vec<String>> {
    let names = file.strings(&format!("{path}_names")).ok()?;
    file.integers(path).ok()?.iter().map(|&index| names.get(index as usize).cloned()).collect()
}
