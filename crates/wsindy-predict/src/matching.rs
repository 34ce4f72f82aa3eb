//! Finds a model's variables in data that it was not fitted to.

use std::{borrow::Cow, path::Path};

use serde_json::{Value, json};
use wsindy_io::{ReadOptions, Reading, read};
use wsindy_model::{Dataset, Error, Model, Names, Result, Trajectory};

/// Reads data files for a model. What `given` leaves open is taken from the options that the model
/// was fitted with, where these files allow it.
pub fn read_for(model: &Model, paths: &[impl AsRef<Path>], given: &ReadOptions) -> Result<Reading> {
    let as_map = |value: Value| value.as_object().cloned().unwrap_or_default();
    let mut merged = as_map(model.settings.get("data").cloned().unwrap_or_default());
    // A part of one record says nothing of another.
    merged.remove("range");
    merged.extend(as_map(json!(given)));
    let mut remembered: ReadOptions =
        serde_json::from_value(merged.into()).unwrap_or_else(|_| given.clone());
    remembered.memory = given.memory;
    let named = |options: &ReadOptions| {
        let mut named = options.clone();
        if model.statement.is_some() {
            return ReadOptions { may_differ: true, ..named };
        }
        if named.fields.is_empty() {
            named.fields = model.names.fields().to_vec();
        }
        if named.inputs.is_empty() {
            named.inputs = model.names.inputs().to_vec();
        }
        named
    };
    let mut attempts = vec![named(&remembered), remembered.clone()];
    attempts.extend([named(given), given.clone()].into_iter().filter(|_| remembered != *given));
    let mut failure = None;
    for (attempt, options) in attempts.iter().enumerate() {
        match read(paths, options).map(|reading| (check(model, &reading.dataset), reading)) {
            Ok((Ok(()), mut reading)) => {
                // These two give the grid, and the new file could be on another.
                if attempt < 2 && (options.spacing != given.spacing || options.axes != given.axes) {
                    reading.warnings.push(format!(
                        "The data were read as for the fit, with {}.",
                        json!(remembered)
                    ));
                }
                return Ok(reading);
            }
            Ok((Err(mismatch), _)) => failure = Some(mismatch.about(paths[0].as_ref().display())),
            Err(error) => drop(failure.get_or_insert(error)),
        }
    }
    Err(failure.expect("there was an attempt"))
}

fn check(model: &Model, data: &Dataset) -> Result<()> {
    match model.statement {
        Some(_) => measured(model, data).map(drop),
        None => Matching::new(&model.names, data.names()).map(drop),
    }
}

/// Those of a statement's columns that the data have, and its inputs.
fn measured(model: &Model, data: &Dataset) -> Result<Dataset> {
    let (mut columns, names) = (model.columns(), data.names());
    columns.retain(|column| names.variables().contains(column));
    if columns.is_empty() || names.space_dimensions() > 0 {
        return Err(Error::input(
            format!(
                "the model measures {:?} over time, but the data have {:?} on {:?}",
                model.columns(),
                names.variables(),
                names.axes()
            ),
            "Give data with one of those columns, or rename it with --fields NEW=OLD",
        ));
    }
    wsindy_fit::measurements(data, &columns, model.names.inputs())
}

/// Where the data have each of the model's variables and axes.
struct Matching {
    variables: Vec<usize>,
    axes: Vec<usize>,
    warnings: Vec<String>,
}

impl Matching {
    fn new(model: &Names, data: &Names) -> Result<Self> {
        let mut warnings = Vec::new();
        let mut places = |wanted: &[String], found: &[String]| {
            let named: Vec<_> =
                wanted.iter().map(|name| found.iter().position(|other| other == name)).collect();
            if let Some(all) = named.iter().copied().collect::<Option<Vec<_>>>() {
                return Some(all);
            }
            // Order can stand in for names only where no name contradicts it.
            let agrees =
                named.iter().enumerate().all(|(i, place)| place.is_none_or(|place| place == i));
            (agrees && wanted.len() == found.len()).then(|| {
                warnings.push(format!(
                    "The data's {found:?} were taken for the model's {wanted:?}, in that order."
                ));
                (0..wanted.len()).collect()
            })
        };
        let (space, time) = (model.space_dimensions(), data.space_dimensions());
        let variables = places(model.variables(), data.variables());
        let axes = places(&model.axes()[..space], &data.axes()[..time]).filter(|_| space == time);
        match variables.zip(axes) {
            Some((variables, axes)) => {
                Ok(Self { variables, axes: [axes, vec![time]].concat(), warnings })
            }
            None => Err(Error::input(
                format!(
                    "the model is of {:?} on {:?}, but the data have {:?} on {:?}",
                    model.variables(),
                    model.axes(),
                    data.variables(),
                    data.axes()
                ),
                "Give data with the model's variables, or rename them with --fields NEW=OLD",
            )),
        }
    }

    fn apply<'a>(&self, names: &Names, data: &'a Dataset) -> Result<Cow<'a, Dataset>> {
        if data.names() == names {
            return Ok(Cow::Borrowed(data));
        }
        let arrange = |trajectory: &Trajectory| {
            let whole = trajectory.whole()?;
            let arrays = self
                .variables
                .iter()
                .map(|&i| whole[i].view().permuted_axes(&self.axes[..]).to_owned());
            Trajectory::new(
                self.axes.iter().map(|&i| trajectory.axes()[i].clone()).collect(),
                arrays.collect(),
            )
        };
        let trajectories = data.trajectories().iter().map(arrange).collect::<Result<_>>()?;
        Dataset::new(names.clone(), trajectories).map(Cow::Owned)
    }
}

/// The data with the model's names, in its order, and warnings of what was assumed.
pub fn matched<'a>(model: &Model, data: &'a Dataset) -> Result<(Cow<'a, Dataset>, Vec<String>)> {
    if model.statement.is_some() {
        return Ok((Cow::Owned(measured(model, data)?), Vec::new()));
    }
    let matching = Matching::new(&model.names, data.names())?;
    Ok((matching.apply(&model.names, data)?, matching.warnings))
}
