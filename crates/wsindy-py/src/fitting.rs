//! Fits, and what can be done with a model.

use std::{path::PathBuf, sync::Arc};

use numpy::IntoPyArray;
use pyo3::{IntoPyObjectExt, prelude::*};
use serde_json::json;
use wsindy::{FitOptions, Model, PredictOptions, Result};
use wsindy_io::Output;

use crate::{
    arrays::{Reading, Source, Trajectories, trajectories},
    work::{Running, options, raised, run},
};

pub fn model(json: &str) -> PyResult<Model> {
    Model::from_json(json).map_err(raised)
}

/// The source and the checked options of a fit.
fn prepared(source: &Bound<'_, PyAny>, json: &str) -> PyResult<(Source, FitOptions)> {
    let (mut source, mut options) = (Source::new(source)?, options::<FitOptions>(json)?);
    options.memory = source.options.memory;
    source.options = wsindy::read_options(source.options, &options);
    options.check().map_err(raised)?;
    Ok((source, options))
}

fn read(source: Source, options: &FitOptions) -> Result<wsindy_io::Reading> {
    wsindy::without_rates(source.read(None)?, options)
}

#[pyfunction]
pub fn fit(
    py: Python<'_>,
    source: &Bound<'_, PyAny>,
    json: &str,
    running: Running<'_>,
) -> PyResult<(String, Reading)> {
    let (source, options) = prepared(source, json)?;
    run(py, &running, move |progress| {
        let files = source.files();
        let reading = read(source, &options)?;
        Ok((
            wsindy::fit_reading(&reading, &options, progress)?.to_json(),
            Reading(Arc::new(reading), files),
        ))
    })
}

/// G, b, the rows' centres, and the rest as JSON.
#[pyfunction]
pub fn weak_system<'py>(
    py: Python<'py>,
    source: &Bound<'_, PyAny>,
    json: &str,
    running: Running<'_>,
) -> PyResult<Bound<'py, PyAny>> {
    let (source, options) = prepared(source, json)?;
    let system = run(py, &running, move |progress| {
        wsindy::assemble_reading(&read(source, &options)?, &options, progress)
    })?;
    let names = &system.names;
    let rest = json!({
        "terms": system.terms.iter().map(|term| names.term_text(term)).collect::<Vec<_>>(),
        "fields": names.fields(),
        "axes": names.axes(),
        "trajectory": system.trajectory,
        "settings": system.settings,
        "warnings": system.warnings,
    });
    let [g, b, centres] = [system.g, system.b, system.centres].map(|array| array.into_pyarray(py));
    (g, b, centres, rest.to_string()).into_bound_py_any(py)
}

/// The scores as JSON and as text, and the predicted trajectories.
#[pyfunction]
pub fn predict<'py>(
    py: Python<'py>,
    json: &str,
    data: &Reading,
    periodic: bool,
    bounded: bool,
    running: Running<'_>,
) -> PyResult<(String, String, Trajectories<'py>)> {
    let (model, mut options) = (model(json)?, PredictOptions::default());
    options.periodic = periodic;
    options.bounded = bounded;
    let reading = data.0.clone();
    let prediction = run(py, &running, move |progress| {
        wsindy::predict(&model, &reading.dataset, &options, progress)
    })?;
    let predicted =
        prediction.forecast.as_ref().ok().map(|forecast| trajectories(py, &forecast.data));
    Ok((
        prediction.to_json().to_string(),
        prediction.to_string(),
        predicted.transpose()?.unwrap_or_default(),
    ))
}

#[pyfunction]
pub fn report(
    py: Python<'_>,
    json: &str,
    data: &Reading,
    running: Running<'_>,
) -> PyResult<String> {
    let model = model(json)?;
    let reading = data.0.clone();
    let files = data.1.clone();
    run(py, &running, move |progress| {
        wsindy_report::report_on_files(&model, &reading.dataset, &files, progress)
    })
}

/// Reads data for a model. It is an error if they lack its variables.
#[pyfunction]
pub fn read_for(py: Python<'_>, json: &str, source: &Bound<'_, PyAny>) -> PyResult<Reading> {
    let (source, model) = (Source::new(source)?, model(json)?);
    let files = source.files();
    run(py, &Running::QUIET, move |_| Ok(Reading(Arc::new(source.read(Some(&model))?), files)))
}

/// A model's JSON, checked and in its usual form, its text, and its summary.
#[pyfunction]
pub fn describe(json: &str) -> PyResult<(String, String, String)> {
    model(json).map(|model| (model.to_json(), model.to_string(), wsindy::summary(&model)))
}

#[pyfunction]
pub fn export(json: &str, language: &str) -> PyResult<String> {
    wsindy::export(&model(json)?, language.parse().map_err(raised)?).map_err(raised)
}

#[pyfunction]
pub fn check_output(path: PathBuf, force: bool, inputs: Vec<PathBuf>) -> PyResult<()> {
    Output::new(path, force, &inputs).map(drop).map_err(raised)
}

#[pyfunction]
pub fn write(path: PathBuf, text: &str, force: bool) -> PyResult<()> {
    Output::new(path, force, &[] as &[PathBuf])
        .and_then(|output| output.write(text))
        .map_err(raised)
}
