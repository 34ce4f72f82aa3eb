//! `inspect` and `theory`, each as JSON and as text.

use pyo3::prelude::*;
use wsindy::{FitOptions, Model, System, Theory};

use crate::{
    arrays::{Reading, Source},
    work::{Running, options, raised, run},
};

#[pyfunction]
pub fn inspect(
    py: Python<'_>,
    source: &Bound<'_, PyAny>,
    running: Running<'_>,
) -> PyResult<(String, String)> {
    let source = Source::new(source)?;
    let found = run(py, &running, move |_| source.inspect())?;
    Ok((found.to_json().to_string(), found.to_string()))
}

/// `equations` is a name, a path, or the text of a system file or of a model. `json` holds the
/// margin's options, with `sigma` and `noise`. `read` gives clean data for a model's JSON.
#[pyfunction]
pub fn theory(
    py: Python<'_>,
    equations: &str,
    json: &str,
    read: Option<&Bound<'_, PyAny>>,
    running: Running<'_>,
) -> PyResult<(String, String)> {
    let (model, system) = match equations.contains('\n') {
        false => wsindy::load_equations(equations),
        true if equations.starts_with('{') => Model::from_json(equations).map(|m| (m, None)),
        true => System::parse(equations).map(|system| (system.model().clone(), Some(system))),
    }
    .map_err(raised)?;
    let mut options: FitOptions = options(json)?;
    options.check().map_err(raised)?;
    let (law, sigma) = (options.noise.take().unwrap_or_default(), options.sigma.pop());
    let clean = match read {
        Some(read) => Some(read.call1((model.to_json(),))?.cast::<Reading>()?.get().0.clone()),
        None => None,
    };
    run(py, &running, move |progress| {
        let mut theory = Theory::new(&model, law, sigma)?;
        wsindy::measure_margin(&mut theory, system.as_ref(), clean.as_deref(), &options, progress)?;
        Ok((theory.to_json().to_string(), theory.to_string()))
    })
}
