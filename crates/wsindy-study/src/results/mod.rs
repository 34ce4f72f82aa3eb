//! `results.h5`: every fit of a study in one sorted table, and its summary.

mod columns;
mod merge;
mod spool;
mod statistics;
mod summary;
mod text;

use std::path::{Path, PathBuf};

use merge::Kind;
pub use merge::{Merged, RESULTS_FORMAT};
use ndarray::{Array2, Array3};
pub use statistics::Estimate;
pub use summary::{Abscissa, Cell, Summary};
use wsindy_io::hdf5::Reader;
use wsindy_model::{Error, Result};

use crate::directory::RESULTS;

/// One column of a table.
#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    /// Counts and indices.
    Integers(Vec<i64>),
    /// Measurements; NaN where there is none.
    Floats(Vec<f64>),
    /// Yes or no.
    Flags(Vec<bool>),
    /// Names and reasons.
    Texts(Vec<String>),
}

/// All of a `results.h5`, in memory.
#[derive(Clone, Debug)]
pub struct Results {
    /// A row for each cell.
    pub summary: Summary,
    /// The named columns of a table with a row for each fit.
    pub trials: Vec<(String, Column)>,
    /// The left side of each equation.
    pub equations: Vec<String>,
    /// The true terms, and then every other that some fit selected.
    pub terms: Vec<String>,
    /// Fits × equations × terms; NaN for a fit that failed.
    pub coefficients: Array3<f64>,
    /// The true coefficients, equations × terms.
    pub truth: Array2<f64>,
}

impl Results {
    /// Reads a `results.h5`, or the one in a study directory.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (file, path) = open(path.as_ref())?;
        let summary = Summary::from_file(&file).ok_or_else(|| not_results(&path))?;
        let (equations, terms) = (file.strings("equations")?, file.strings("terms")?);
        let column = |&(name, kind): &(&str, Kind)| {
            let place = format!("trials/{name}");
            let integers = || file.integers(&place).map(Vec::into_iter);
            let texts = |names: Vec<String>| {
                let texts = integers()?.map(|index| names.get(index as usize).cloned());
                texts.collect::<Option<_>>().ok_or_else(|| not_results(&path))
            };
            let column = match (name, kind) {
                ("method", _) => Column::Texts(texts(summary.methods.clone())?),
                ("reason", _) => Column::Texts(texts(file.strings("reasons")?)?),
                (_, Kind::Flag) => Column::Flags(integers()?.map(|n| n > 0).collect()),
                (_, Kind::Integer) => Column::Integers(integers()?.map(|n| n as i64).collect()),
                (_, Kind::Float) => Column::Floats(file.floats(&place)?),
            };
            Ok((name.to_owned(), column))
        };
        let trials =
            merge::columns(summary.concentration).iter().map(column).collect::<Result<_>>()?;
        let shape = (summary.fits() as usize, equations.len(), terms.len());
        let coefficients = Array3::from_shape_vec(shape, file.floats("coefficients")?);
        let truth = Array2::from_shape_vec((shape.1, shape.2), file.floats("truth")?);
        let (coefficients, truth) =
            coefficients.ok().zip(truth.ok()).ok_or_else(|| not_results(&path))?;
        Ok(Self { summary, trials, equations, terms, coefficients, truth })
    }
}

impl Summary {
    /// Reads the summary alone from a `results.h5`, or from the one in a study directory.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (file, path) = open(path.as_ref())?;
        Self::from_file(&file).ok_or_else(|| not_results(&path))
    }
}

fn open(given: &Path) -> Result<(Reader, PathBuf)> {
    let path = if given.is_dir() { given.join(RESULTS) } else { given.to_owned() };
    if given.is_dir() && !path.exists() {
        return Err(not_results(given));
    }
    let file = Reader::open(&path)?;
    file.format_version(RESULTS_FORMAT)?;
    Ok((file, path))
}

fn not_results(path: &Path) -> Error {
    Error::input(
        format!("{} holds no results of a study", path.display()),
        format!("Give a study's {RESULTS}, which `wsindy merge DIR` writes"),
    )
}
