//! Monte-Carlo studies and their results.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::{prelude::*, types::PyDict};
use wsindy::study::{Column, Results, Study};

use crate::work::{Running, run};

/// Runs or resumes a study, merges it and draws its figures. Gives the warnings.
#[pyfunction]
pub fn study(
    py: Python<'_>,
    name: PathBuf,
    directory: PathBuf,
    trials: Option<u64>,
    running: Running<'_>,
) -> PyResult<Vec<String>> {
    run(py, &running, move |progress| {
        let study =
            trials.into_iter().try_fold(Study::open(name, progress)?, Study::with_trials)?;
        Ok(study.complete(directory, progress)?.warnings)
    })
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
