//! From arrays and files to a model.

use std::{borrow::Cow, path::Path};

use ndarray::{ArrayView, Dimension};
use wsindy_fit::{FitOptions, Method, assemble, fit_columns, measured_rates, with_system};
use wsindy_io::{ReadOptions, Reading, Settings, read_text};
use wsindy_model::{Axis, Dataset, Model, Names, Progress, Result, Silent, Trajectory, WeakSystem};

/// Finds the equations behind the data.
pub fn fit(data: &Dataset, options: &FitOptions, progress: &dyn Progress) -> Result<Model> {
    wsindy_fit::fit(data, &*resolved(options)?, progress)
}

/// The options with the model in the system file that they name, if they name one.
fn resolved(options: &FitOptions) -> Result<Cow<'_, FitOptions>> {
    let Some(path) = options.system_file() else { return Ok(Cow::Borrowed(options)) };
    with_system(options, &read_text(Path::new(path))?)
        .map(Cow::Owned)
        .map_err(|error| error.about(path))
}

/// Finds an equation for each of the named `fields`, which lie on the named `axes`, time last.
///
/// The arrays may have any memory order, and NaN marks a missing value. Measured rates are left
/// out as in [`without_rates`]. For inputs, several trajectories or progress, build a [`Dataset`] and call [`fit`].
///
/// ```
/// use wsindy::{FitOptions, ndarray::Array2};
///
/// // Two waves that drift at speed 1.5 and diffuse.
/// let x: Vec<f64> = (0..96).map(|i| 0.07 * i as f64).collect();
/// let t: Vec<f64> = (0..80).map(|j| 0.03 * j as f64).collect();
/// let wave = |k: f64, x: f64, t: f64| (-0.1 * k * k * t).exp() * (k * (x - 1.5 * t)).sin();
/// let u = Array2::from_shape_fn((96, 80), |(i, j)| {
///     [1.0, 2.0, 3.0].iter().map(|&k| wave(k, x[i], t[j])).sum::<f64>()
/// });
///
/// let options = FitOptions::default();
/// let model = wsindy::fit_arrays(&[("u", u.view())], &[("x", &x), ("t", &t)], &options)?;
/// assert_eq!(model.to_string(), "u_t = -1.5 u_x + 0.1 u_xx");
/// # Ok::<(), wsindy::Error>(())
/// ```
pub fn fit_arrays<D: Dimension>(
    fields: &[(&str, ArrayView<'_, f64, D>)],
    axes: &[(&str, &[f64])],
    options: &FitOptions,
) -> Result<Model> {
    let data = dataset(fields, axes)?;
    let (rates, warnings) = measured_rates(&data, options, false);
    let kept = fields.iter().enumerate().filter(|(field, _)| !rates.contains(field));
    let kept: Vec<_> = kept.map(|(_, (name, array))| (*name, array.view())).collect();
    let data = if rates.is_empty() { data } else { dataset(&kept, axes)? };
    let mut model = fit(&data, options, &Silent)?;
    model.warnings.splice(0..0, warnings);
    Ok(model)
}

fn dataset<D: Dimension>(
    fields: &[(&str, ArrayView<'_, f64, D>)],
    axes: &[(&str, &[f64])],
) -> Result<Dataset> {
    let field_names: Vec<_> = fields.iter().map(|(name, _)| *name).collect();
    let axis_names: Vec<_> = axes.iter().map(|(name, _)| *name).collect();
    let names = Names::new(&field_names, &[], &axis_names)?;
    let axis = |(name, points): &(&str, &[f64])| {
        Axis::new(points.to_vec()).map_err(|error| error.about(name))
    };
    let arrays = fields.iter().map(|(_, array)| array.as_standard_layout().into_owned().into_dyn());
    let trajectory =
        Trajectory::new(axes.iter().map(axis).collect::<Result<_>>()?, arrays.collect())?;
    Dataset::new(names, vec![trajectory])
}

/// Finds the equations in files of any format, as `wsindy fit` does.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("growth.csv");
/// let row = |i: i32| {
///     let t = 0.05 * f64::from(i);
///     format!("{t},{}\n", 1.0 / (1.0 + 20.0 * (-t).exp()))
/// };
/// std::fs::write(&path, "time,n\n".to_owned() + &(0..200).map(row).collect::<String>()).unwrap();
///
/// let model = wsindy::fit_files(&[path], &Default::default(), &Default::default())?;
/// assert_eq!(model.to_string(), "n_t = -n^2 + n");
/// # Ok::<(), wsindy::Error>(())
/// ```
pub fn fit_files(
    paths: &[impl AsRef<Path>],
    data: &ReadOptions,
    options: &FitOptions,
) -> Result<Model> {
    options.check()?;
    let reading = wsindy_io::read(paths, &read_options(data.clone(), options))?;
    fit_reading(&without_rates(reading, options)?, options, &Silent)
}

/// The options for reading data, with what those of its fit imply.
pub fn read_options(data: ReadOptions, fit: &FitOptions) -> ReadOptions {
    ReadOptions {
        may_differ: fit.equations.is_some(),
        velocity: fit.incompressible.clone(),
        ..data
    }
}

/// Leaves out each field that is the time derivative of another, if the equations are of higher
/// order in time.
///
/// A file often holds an angle and its velocity. With both, the best equation of second order is
/// `θ_tt = ω_t`, which is true and says nothing. A field that the options name stays, with a warning.
pub fn without_rates(mut reading: Reading, options: &FitOptions) -> Result<Reading> {
    let named = reading.options.fields.len() >= reading.dataset.names().fields().len();
    let (rates, warnings) = measured_rates(&reading.dataset, options, named);
    reading.warnings.extend(warnings);
    if rates.is_empty() {
        return Ok(reading);
    }
    let names = reading.dataset.names();
    let kept = (0..names.variables().len()).filter(|variable| !rates.contains(variable));
    let (fields, inputs): (Vec<_>, Vec<_>) =
        kept.partition(|&variable| variable < names.fields().len());
    reading.with_roles(&fields, &inputs)
}

/// [`fit`], with the reading's warnings, and its options under `settings["data"]`. Unless the reading names
/// its fields, those that are no states become inputs or are left out.
pub fn fit_reading(
    reading: &Reading,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<Model> {
    let mut options = resolved(options)?.into_owned();
    let scatter = &reading.replicate_noise;
    // A stated model finds its noise's law as well as its level, which a given level would settle.
    if options.sigma.is_empty()
        && options.equations.is_none()
        && options.method == Method::Robust
        && scatter.iter().all(|sigma| sigma.is_normal())
    {
        options.sigma = scatter.clone();
    }
    let fit = if reading.has_named_fields { fit } else { fit_columns };
    let mut model = fit(&reading.dataset, &options, progress)?;
    let units: Settings = reading.units().map(|(name, unit)| (name.into(), unit.into())).collect();
    model.settings.extend((!units.is_empty()).then(|| ("units".into(), units.into())));
    record(reading, &mut model.settings, &mut model.warnings);
    Ok(model)
}

/// [`assemble`], with the reading's warnings, and its options under `settings["data"]`.
pub fn assemble_reading(
    reading: &Reading,
    options: &FitOptions,
    progress: &dyn Progress,
) -> Result<WeakSystem> {
    let mut system = assemble(&reading.dataset, options, progress)?;
    record(reading, &mut system.settings, &mut system.warnings);
    Ok(system)
}

fn record(reading: &Reading, settings: &mut Settings, warnings: &mut Vec<String>) {
    settings.insert("data".into(), serde_json::json!(reading.options));
    warnings.splice(0..0, reading.warnings.iter().cloned());
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;

    #[test]
    fn arrays_lose_a_measured_rate_as_files_do() {
        let t: Vec<_> = (0..400).map(|i| 0.05 * f64::from(i)).collect();
        let x = Array1::from_iter(t.iter().map(|t| (2.0 * t).sin()));
        let v = Array1::from_iter(t.iter().map(|t| 2.0 * (2.0 * t).cos()));
        let options = FitOptions { time_order: Some(2), ..Default::default() };
        let model =
            fit_arrays(&[("x", x.view()), ("v", v.view())], &[("t", &t)], &options).unwrap();
        assert_eq!(model.to_string(), "x_tt = -4 x");
        assert!(model.warnings[0].starts_with("v is the time derivative of x"));
    }
}
