//! Finds a model's variables in data that it was not fitted to.

use std::{borrow::Cow, path::Path};

use serde_json::{Value, json};
use wsindy_io::{ReadOptions, Reading, argument, read};
use wsindy_model::{Dataset, Error, Model, Names, Result, Trajectory};

/// Reads data files for a model, in its units. What `given` leaves open is taken from the options
/// that the model was fitted with, where these files allow it.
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
    let (spacing, axes) = (given.spacing.clone(), given.axes.clone());
    let on_own_grid = ReadOptions { spacing, axes, ..remembered.clone() };
    let mut attempts = vec![remembered.clone(), on_own_grid, given.clone()];
    attempts.dedup();
    let attempts = attempts.into_iter().flat_map(|options| [named(&options), options]);
    let first = paths.first().map(|path| path.as_ref().display().to_string()).unwrap_or_default();
    let mut failure = None;
    for options in attempts {
        match read(paths, &options).map(|reading| (check(model, &reading.dataset), reading)) {
            Ok((_, reading)) if options.spacing != given.spacing && loses_grid(model, &reading) => {
            }
            Ok((Ok(()), reading)) => {
                let mut reading =
                    in_units_of(model, reading).map_err(|error| error.about(&first))?;
                // These two give the grid, and the new file could be on another.
                if options.spacing != given.spacing || options.axes != given.axes {
                    reading.warnings.push(format!(
                        "The data were read as for the fit, with {}.",
                        json!(remembered)
                    ));
                }
                return Ok(reading);
            }
            Ok((Err(mismatch), _)) => failure = Some(mismatch.about(&first)),
            Err(error) => drop(failure.get_or_insert(error)),
        }
    }
    Err(failure.expect("there was an attempt"))
}

/// Whether a fit's `--spacing`, which stood in for coordinates that its data lacked, has replaced
/// those of a reading. One that replaced the fit's own is meant to.
pub fn loses_grid(model: &Model, reading: &Reading) -> bool {
    let replaces =
        |warnings: &[String]| warnings.iter().any(|text| text.contains("--spacing replaces"));
    replaces(&reading.warnings) && !replaces(&model.warnings)
}

/// A reading that has a model's variables, converted to the units that the model was fitted in.
pub fn in_units_of(model: &Model, reading: Reading) -> Result<Reading> {
    check(model, &reading.dataset)?;
    let (own, data) = (&model.names, reading.dataset.names());
    let used = [&model.columns()[..], own.inputs()].concat();
    let variables = data.variables().iter().map(|name| used.iter().find(|used| *used == name));
    let mut axes = vec![None; data.axes().len()];
    for (name, place) in own.axes().iter().zip(axis_places(own, data).into_iter().flatten()) {
        axes[place] = Some(name);
    }
    let names: Vec<_> = variables.chain(axes).map(|name| name.map(String::as_str)).collect();
    reading.in_units_of(model, &names)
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

/// Where the data have each of the model's axes. Time is last under any name, and one space axis
/// may have another name, since it is the only one left.
fn axis_places(model: &Names, data: &Names) -> Option<Vec<usize>> {
    let space = model.space_dimensions();
    let (wanted, found) = (&model.axes()[..space], &data.axes()[..data.space_dimensions()]);
    let mut spare = (0..found.len()).filter(|&axis| !wanted.contains(&found[axis]));
    let spare = spare.next().filter(|_| spare.next().is_none());
    let place = |name| found.iter().position(|other| other == name).or(spare);
    let places = wanted.iter().map(place).chain([Some(space)]);
    places.collect::<Option<_>>().filter(|_| found.len() == space)
}

/// Where the data have each of the model's variables and axes.
struct Matching {
    variables: Vec<usize>,
    axes: Vec<usize>,
}

impl Matching {
    fn new(model: &Names, data: &Names) -> Result<Self> {
        let place = |name| data.variables().iter().position(|other| other == name);
        let variables: Option<_> = model.variables().iter().map(place).collect();
        let remedy = match (variables, axis_places(model, data)) {
            (Some(variables), Some(axes)) => return Ok(Self { variables, axes }),
            _ if model.axes().len() != data.axes().len() => "Give data on the model's axes".into(),
            (Some(_), None) => "Say which axis is which, with --axes NEW=OLD for each".into(),
            (None, _) => format!(
                "Give data with the model's variables, or say which is which, as in {}",
                renamings(model, data)
            ),
        };
        Err(Error::input(
            format!(
                "the model is of {:?} on {:?}, but the data have {:?} on {:?}",
                model.variables(),
                model.axes(),
                data.variables(),
                data.axes()
            ),
            remedy,
        ))
    }

    fn apply<'a>(&self, names: &Names, data: &'a Dataset) -> Result<Cow<'a, Dataset>> {
        if data.names() == names {
            return Ok(Cow::Borrowed(data));
        }
        let arrange = |run: &Trajectory| run.with_variables(&self.variables)?.with_axes(&self.axes);
        let trajectories = data.trajectories().iter().map(arrange).collect::<Result<_>>()?;
        Dataset::new(names.clone(), trajectories).map(Cow::Owned)
    }
}

/// The options that would give the model's missing names to the data's spare variables, in order.
fn renamings(model: &Names, data: &Names) -> String {
    let mut spare = data.variables().iter().filter(|name| !model.variables().contains(name));
    let mut option = |(flag, names): (&str, &[String])| {
        let renamed = names.iter().map(|name| match data.variables().contains(name) {
            true => name.clone(),
            false => format!("{name}={}", spare.next().map_or("OLD", String::as_str)),
        });
        (!names.is_empty()).then(|| format!("{flag} {}", argument(renamed)))
    };
    let options = [("--fields", model.fields()), ("--inputs", model.inputs())];
    Vec::from_iter(options.into_iter().filter_map(&mut option)).join(" ")
}

/// The data with the model's names, in its order.
pub fn matched<'a>(model: &Model, data: &'a Dataset) -> Result<Cow<'a, Dataset>> {
    if model.statement.is_some() {
        return measured(model, data).map(Cow::Owned);
    }
    Matching::new(&model.names, data.names())?.apply(&model.names, data)
}
