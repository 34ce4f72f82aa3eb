//! Monte-Carlo studies and their results.

use std::path::{Path, PathBuf};

use numpy::IntoPyArray;
use pyo3::{prelude::*, types::PyDict};
use toml::Table;
use wsindy::{Conditions, Error, Progress, Result};
use wsindy_study::{Column, Results, Study};

use crate::{
    simulation,
    work::{Running, options, run},
};

/// Runs or resumes a study, merges it and draws its figures. Gives the warnings.
#[pyfunction]
pub fn study(
    py: Python<'_>,
    name: PathBuf,
    directory: PathBuf,
    system: Option<String>,
    conditions: &str,
    trials: Option<u64>,
    running: Running<'_>,
) -> PyResult<Vec<String>> {
    let conditions: Conditions = options(conditions)?;
    run(py, &running, move |progress| {
        let study = opened(&name, system.as_deref(), conditions, progress)?;
        let study = trials.into_iter().try_fold(study, Study::with_trials)?;
        Ok(study.complete(directory, progress)?.warnings)
    })
}

/// A study, with the system and the conditions that are given in place of its own.
fn opened(
    name: &Path,
    system: Option<&str>,
    conditions: Conditions,
    progress: &dyn Progress,
) -> Result<Study> {
    let text = Study::text(name)?;
    let is_changed = system.is_some() || conditions != Conditions::default();
    let Some(mut file) = text.parse::<Table>().ok().filter(|_| is_changed) else {
        return Study::parse(&text, name, progress);
    };
    let mut own = Table::new();
    let Conditions { initial, grid, inputs, .. } = conditions;
    for (key, given) in [("initial", initial), ("grid", grid), ("inputs", inputs)] {
        let written = file.remove(key);
        let value = if given.is_empty() { written } else { Some(given.into()) };
        own.extend(value.map(|value| (key.to_owned(), value)));
    }
    match system {
        None => file.extend(own),
        Some(system) => {
            let conditions = own.try_into().map_err(|error: toml::de::Error| {
                Error::input(error.message(), "Correct initial, grid or inputs")
                    .about(name.display())
            })?;
            let system = simulation::system(system, &conditions)?;
            let table: Table = system.text().parse().expect("a system is read from TOML");
            file.insert("system".into(), table.into());
        }
    }
    Study::parse(&file.to_string(), name, progress)
}

/// The fields of `wsindy.Results`, by name.
#[pyfunction]
pub fn load_results(py: Python<'_>, path: PathBuf) -> PyResult<Bound<'_, PyDict>> {
    let results = run(py, &Running::QUIET, move |_| Results::read(path))?;
    let fields = PyDict::new(py);
    fields.set_item("text", results.summary.to_string())?;
    fields.set_item("summary", table(py, results.summary.columns())?)?;
    fields.set_item("trials", table(py, results.trials)?)?;
    fields.set_item("equations", results.equations)?;
    fields.set_item("terms", results.terms)?;
    fields.set_item("coefficients", results.coefficients.into_pyarray(py))?;
    fields.set_item("truth", results.truth.into_pyarray(py))?;
    Ok(fields)
}

fn table(py: Python<'_>, columns: Vec<(String, Column)>) -> PyResult<Bound<'_, PyDict>> {
    let table = PyDict::new(py);
    for (name, column) in columns {
        match column {
            Column::Integers(values) => table.set_item(name, values.into_pyarray(py)),
            Column::Floats(values) => table.set_item(name, values.into_pyarray(py)),
            Column::Flags(values) => table.set_item(name, values.into_pyarray(py)),
            Column::Texts(values) => {
                table.set_item(name, py.import("numpy")?.call_method1("array", (values, "O"))?)
            }
        }?;
    }
    Ok(table)
}
