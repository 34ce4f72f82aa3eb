//! Solutions of systems and of models.

use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;
use wsindy::{Axis, Conditions, Result, SimulateOptions, System};

use crate::{
    arrays::{Trajectories, trajectories},
    fitting::model,
    work::{Running, options, raised, run},
};

/// `system` is a name, a path, or the text of a system file or of a model.
pub fn system(system: &str, conditions: &Conditions) -> Result<System> {
    match system.contains('\n') {
        true => System::parse_with(system, conditions),
        false => wsindy::load_system_with(system, conditions),
    }
}

/// The data, the true model's JSON, the noise level and the warnings.
#[pyfunction]
pub fn simulate<'py>(
    py: Python<'py>,
    name: String,
    conditions: &str,
    json: &str,
    running: Running<'_>,
) -> PyResult<(Trajectories<'py>, String, f64, Vec<String>)> {
    let (conditions, options): (Conditions, SimulateOptions) =
        (options(conditions)?, options(json)?);
    let ((data, simulated), truth) = run(py, &running, move |progress| {
        let system = system(&name, &conditions)?;
        Ok((system.simulate_with(&options, progress)?, system.model().to_json()))
    })?;
    Ok((trajectories(py, &data)?, truth, simulated.sigma, simulated.warnings))
}

/// A model's solution from numbers, and the warnings.
#[pyfunction]
pub fn simulate_from<'py>(
    py: Python<'py>,
    json: &str,
    axes: Vec<PyReadonlyArrayDyn<'py, f64>>,
    start: PyReadonlyArrayDyn<'py, f64>,
    inputs: Vec<PyReadonlyArrayDyn<'py, f64>>,
    seed: u64,
    running: Running<'_>,
) -> PyResult<(Trajectories<'py>, Vec<String>)> {
    let flat =
        |array: &PyReadonlyArrayDyn<f64>| array.as_array().iter().copied().collect::<Vec<_>>();
    let (model, start) = (model(json)?, flat(&start));
    let named = axes.iter().zip(model.names.axes());
    let axes = named.map(|(points, name)| Axis::new(flat(points)).map_err(|e| e.about(name)));
    let axes = axes.collect::<Result<Vec<_>>>().map_err(raised)?;
    let inputs: Vec<_> = inputs.iter().map(|input| input.as_array().to_owned()).collect();
    let (data, simulated) = run(py, &running, move |progress| {
        wsindy::simulate_seeded(&model, &axes, (&start, &inputs), seed, progress)
    })?;
    Ok((trajectories(py, &data)?, simulated.warnings))
}
