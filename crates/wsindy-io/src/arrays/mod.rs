//! Finds the fields and axes among a file's arrays.
//!
//! The variables are first dealt into records, one for each trajectory. In each record one array
//! leads: its dimensions get their roles, and the other fields and inputs follow it.

mod axes;
mod columns;
mod coordinates;
mod fields;
mod indices;
mod lead;
mod lookup;
mod points;
mod records;
mod settings;
mod unwritten;
mod view;

use std::sync::Arc;

use wsindy_model::{Axis, Error, ErrorKind, Result, Trajectory};

use self::{
    unwritten::Written,
    view::{View, Views},
};
use crate::{
    ReadOptions,
    axis::is_monotone,
    found::Found,
    limits::{count, gibibytes},
    naming::listed,
    scalar::Part,
    variable::{Arrays, Variable},
};

/// Reads arrays as a data set. Those on disk come into memory while `memory` has bytes left.
pub(crate) fn interpret(
    mut arrays: Arrays,
    options: &ReadOptions,
    memory: &mut u64,
) -> Result<Found> {
    if let Some(question) = arrays.question {
        return Err(question);
    }
    let warnings = std::mem::take(&mut arrays.warnings);
    let mut found = read_records(arrays, options, memory).map_err(|error| match error.kind() {
        // What was skipped may be the very thing that is missed.
        ErrorKind::Input if !warnings.is_empty() => {
            Error::input(format!("{}; {}", error.cause(), warnings.join("; ")), error.remedy())
        }
        _ => error,
    })?;
    found.warnings.extend(warnings);
    Ok(found)
}

fn read_records(arrays: Arrays, options: &ReadOptions, memory: &mut u64) -> Result<Found> {
    let Arrays { variables, skipped, declared, .. } = arrays;
    let mut options = options.clone();
    let without = |names: &[String], taken: &[String]| {
        names.iter().filter(|name| !taken.contains(name)).cloned().collect()
    };
    if options.inputs.is_empty() {
        options.inputs = without(&declared.inputs, &options.fields);
    }
    if options.fields.is_empty() {
        options.fields = without(&declared.fields, &options.inputs);
    }
    let is_array = |name: &String| !lookup::all(&variables, name).is_empty();
    if options.fields.is_empty() && options.velocity.iter().all(is_array) {
        options.fields = options.velocity.clone();
    }
    if options.axes.is_empty() {
        options.axes = declared.axes;
    }
    if variables.iter().all(|variable| variable.shape.is_empty()) {
        let held = skipped.iter().map(|(path, kind)| format!("{path} ({kind})"));
        let held = listed(held.chain(variables.iter().map(|v| format!("{} (one number)", v.path))));
        return Err(Error::input(
            format!(
                "the file holds no array of numbers{}{held}",
                if held.is_empty() { "" } else { ", only " }
            ),
            "Save the fields and their coordinates as plain numeric arrays",
        ));
    }
    let has_named_fields = !options.fields.is_empty();
    let records::Records { records, split, warnings } = records::deal(variables, &mut options)?;
    let read = |record: Vec<Variable>| read_record(&record, &options, memory);
    let mut found = Found::joined(records.into_iter().map(read))?;
    found.split = split.or(found.split);
    found.has_named_fields = has_named_fields;
    found.warnings.extend(warnings);
    Ok(found)
}

fn read_record(record: &[Variable], options: &ReadOptions, memory: &mut u64) -> Result<Found> {
    if let Some(found) = points::read(record, options, memory)? {
        return Ok(found);
    }
    let lead = lead::find(record, options)?;
    if let Some(found) = columns::as_table(record, lead, options, *memory)? {
        return Ok(found);
    }
    let mut warnings = Vec::new();
    let mut grid = axes::find(record, lead, options, &mut warnings)?;
    let [fields, inputs] = fields::choose(record, lead, &grid, options, &mut warnings)?;
    let time = grid.axes.len() - 1;
    let times = &mut grid.axes[time].values;
    let allotted = times.len();
    times.truncate(unwritten::written_times(times));
    let (origins, mut views): (Vec<_>, Vec<View>) = fields.iter().chain(&inputs).cloned().unzip();
    let shape: Vec<_> = grid.axes.iter().map(|axis| axis.values.len()).collect();
    let bytes = count(&[&shape[..], &[views.len(), grid.trajectories, 8]].concat());
    let streamed = bytes > *memory && views.iter().any(|view| view.variable.is_on_disk());
    if streamed {
        // An array that cannot be read fails here, before each of its runs gets a trajectory.
        for variable in views.iter().map(|view| &view.variable) {
            variable.read(&variable.shape.iter().map(|_| 0..1).collect::<Vec<_>>(), Part::Real)?;
        }
    } else {
        *memory = memory.saturating_sub(bytes);
        check_broadcast(&views, bytes)?;
        view::load_shared(&mut views, grid.trajectories)?;
    }
    let mut found = Found {
        fields: origins[..fields.len()].to_vec(),
        inputs: origins[fields.len()..].to_vec(),
        axes: grid.axes.iter().map(|axis| axis.origin.clone()).collect(),
        split: (grid.trajectories > 1).then(|| format!("a dimension of {}", lead.path)),
        trajectories: Vec::new(),
        has_named_fields: false,
        scatter: Vec::new(),
        warnings,
    };
    if let [time] = &grid.axes[..]
        && !is_monotone(&time.values)
        && !streamed
        && grid.trajectories == 1
    {
        found
            .warnings
            .extend((shape[0] < allotted).then(|| unwritten::warning(shape[0], allotted)));
        let views = Views { views, shape, falling: vec![false], trajectory: 0, slab_axis: 0 };
        return columns::with_faulty_times(
            found,
            time,
            Written::new(views, fields.len()).all()?,
            options,
        );
    }

    let falling: Vec<_> =
        grid.axes.iter().map(|axis| axis.values.first() > axis.values.last()).collect();
    let mut axes = Vec::new();
    for (axis, &falls) in grid.axes.iter().zip(&falling) {
        let values =
            if falls { axis.values.iter().rev().copied().collect() } else { axis.values.clone() };
        axes.push(Axis::new(values).map_err(|error| error.about(&axis.origin.source))?);
    }
    let slab_axis =
        lead.slab_dimensions().into_iter().find_map(|d| grid.roles[d].axis()).unwrap_or(0);
    let mut fewest = allotted;
    for trajectory in 0..grid.trajectories {
        let (views, shape, falling) = (views.clone(), shape.clone(), falling.clone());
        let mut written =
            Written::new(Views { views, shape, falling, trajectory, slab_axis }, fields.len());
        let (frames, mut axes) = (written.trim()?, axes.clone());
        if frames < axes[time].points() {
            axes[time] = Axis::new(axes[time].coordinates()[..frames].to_vec())?;
        }
        fewest = fewest.min(frames);
        found.trajectories.push(match streamed {
            true => Trajectory::stored(axes, origins.len(), Arc::new(written)),
            false => Trajectory::new(axes, written.all()?)?,
        });
    }
    found.warnings.extend((fewest < allotted).then(|| unwritten::warning(fewest, allotted)));
    Ok(found)
}

/// Small inputs are spread over the whole grid, which must not multiply memory without bound.
fn check_broadcast(views: &[View], bytes: u64) -> Result<()> {
    if bytes > 8 * crate::limits::MAX_VALUES && !views.iter().any(|view| view.variable.is_on_disk())
    {
        return Err(Error::input(
            format!(
                "the fields and inputs need {} on their grid, past the limit",
                gibibytes(bytes as f64)
            ),
            "Save the data as HDF5, which is streamed",
        ));
    }
    Ok(())
}
