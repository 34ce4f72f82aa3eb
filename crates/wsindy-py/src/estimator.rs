//! What the scikit-learn estimator needs beyond a fit.

use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2, ndarray::Array2};
use pyo3::prelude::*;
use wsindy::{Error, FitOptions};
use wsindy_fit::Fitter;
use wsindy_model::first_order::FirstOrder;

use crate::{
    arrays::Reading,
    fitting::model,
    work::{Running, options, raised, run},
};

/// The candidate terms of a fit to these data.
#[pyfunction]
pub fn library(
    py: Python<'_>,
    data: &Reading,
    json: &str,
    running: Running<'_>,
) -> PyResult<Vec<String>> {
    let (reading, options) = (data.0.clone(), options::<FitOptions>(json)?);
    run(py, &running, move |_| {
        let (fitter, names) = (Fitter::new(&reading.dataset, &options)?, reading.dataset.names());
        Ok(fitter.library().iter().map(|term| names.term_text(term)).collect())
    })
}

/// The same from a fitted model, with its estimates inside the terms.
#[pyfunction]
pub fn candidates(json: &str) -> PyResult<Vec<String>> {
    Ok(wsindy_report::candidate_names(&model(json)?).unwrap_or_default())
}

/// `‖G w − b‖ / ‖b‖` of each equation. The test functions come from the data and not from the
/// fit's options, so that fits with different options can be compared. For a map or under process noise, it is the
/// error one step ahead.
#[pyfunction]
pub fn weak_residuals(
    py: Python<'_>,
    json: &str,
    data: &Reading,
    running: Running<'_>,
) -> PyResult<Vec<f64>> {
    let (mut model, reading) = (model(json)?, data.0.clone());
    model.settings.retain(|key, _| key == "keep_outliers");
    run(py, &running, move |progress| {
        let data = wsindy_predict::matched(&model, &reading.dataset)?;
        if model.kind() != wsindy::Kind::Ode {
            let forecast = wsindy::predict(&model, &data, &Default::default(), progress)?.forecast;
            return Ok(
                forecast.map_or(vec![1.0; model.equations.len()], |found| found.field_errors)
            );
        }
        let residuals = wsindy_fit::weak_residuals(&model, &data, progress)?;
        Ok(residuals.iter().map(|residual| residual.relative).collect())
    })
}

/// Whether a right side holds the time itself.
#[pyfunction]
pub fn uses_time(json: &str) -> PyResult<bool> {
    Ok(wsindy_io::uses_time(&model(json)?))
}

/// A map's next values, or a drift, or else the rates.
fn right_form(model: &wsindy::Model) -> PyResult<FirstOrder> {
    if !model.lags().is_empty() {
        return Err(raised(Error::input(
            "a law with a delay is no function of the states alone",
            "Use model_.predict or simulate",
        )));
    }
    model.plain().and_then(|plain| FirstOrder::new(&plain)).map_err(raised)
}

/// What the right sides are functions of: each slot's variable, its order in time, and whether
/// any term uses it.
#[pyfunction]
pub fn slots(json: &str) -> PyResult<Vec<(usize, u32, bool)>> {
    let form = right_form(&model(json)?)?;
    let is_used = |i| form.summands.iter().flat_map(|s| &s.factors).any(|f| f.involves(i));
    Ok(form
        .slots
        .iter()
        .enumerate()
        .map(|(i, jet)| (jet.variable, jet.order, is_used(i)))
        .collect())
}

/// The right sides of ODEs, as samples × fields, from samples × slots with the time as a last column.
#[pyfunction]
pub fn right_sides<'py>(
    py: Python<'py>,
    json: &str,
    values: PyReadonlyArray2<'py, f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (model, values) = (model(json)?, values.as_array());
    let form = right_form(&model)?;
    if model.names.space_dimensions() > 0
        || form.is_implicit()
        || values.ncols() != form.slots.len() + 1
    {
        let cause = "the right sides are no function of these values alone";
        return Err(raised(Error::input(cause, "Use an explicit ODE, and give its whole state")));
    }
    let mut sides = Array2::zeros((values.nrows(), model.equations.len()));
    for (mut side, sample) in sides.outer_iter_mut().zip(values.outer_iter()) {
        for summand in &form.summands {
            let factors = summand.factors.iter().map(|factor| factor.evaluate(|i| sample[i]));
            side[summand.field] += summand.coefficient * factors.product::<f64>();
        }
    }
    Ok(sides.into_pyarray(py))
}
