//! Arrays with a coordinate for each point: `u[place, time]` beside `x[place]` and `y[place]`, or
//! beside a matrix of the points, or beside tracks `x[place, time]`.

mod axes;
mod views;

use wsindy_model::{Axis, Error, Result, Trajectory};

use self::{
    axes::{Coordinates, is_list},
    views::{Layout, View, Views, origin},
};
use super::lead;
use crate::{
    ReadOptions,
    found::{Found, Origin},
    limits::Budget,
    naming::field_name,
    points::{Frames, Rows, Sites},
    variable::Variable,
};

/// Reads a record as scattered points, if it has such coordinates.
pub(super) fn read(
    record: &[Variable],
    options: &ReadOptions,
    memory: &mut u64,
) -> Result<Option<Found>> {
    let Some(axes) = Coordinates::find(record, options) else { return Ok(None) };
    let is_axis =
        |v: &Variable| axes.space.iter().chain([&axes.time]).any(|(own, _)| own.path == v.path);
    let rest: Vec<_> = record.iter().filter(|v| !is_axis(v)).cloned().collect();
    let Ok(lead) = lead::find(&rest, options) else { return Ok(None) };
    let (first, time) = (axes.space[0].0, axes.time.0);
    let places = if is_list(first, options) {
        *first.shape.iter().max().unwrap_or(&0)
    } else {
        first.shape[0]
    };
    if lead.is_complex() || axes.space.iter().any(|(v, _)| v.shape != first.shape) {
        return Ok(None);
    }
    if lead.shape == [places] && time.shape == [places] {
        return axes.as_table(&rest, options, *memory);
    }
    let is_tracked = first.shape.len() == 2 && !is_list(first, options);
    let places = if is_tracked { first.size() as usize / time.shape[0] } else { places };
    let lengths = [places, time.shape[0]];
    if lead.shape.len() > 3
        || (lead.shape.len() == 3 && lead.shape.iter().all(|n| lengths.contains(n)))
    {
        return Ok(None);
    }
    let layout = Layout { lengths, time, is_time_first: axes.is_time_first };
    if !matches!(layout.dimensions(lead), Ok([Some(_), Some(_)]) | Err(_))
        || !axes.are_scattered(options)?
    {
        return Ok(None);
    }
    let (fields, inputs) = match &options.fields[..] {
        [] => (
            layout.views(lead, None, field_name(&lead.name))?,
            layout.named(&rest, "--inputs", &options.inputs)?,
        ),
        names => (
            layout.named(&rest, "--fields", names)?,
            layout.named(&rest, "--inputs", &options.inputs)?,
        ),
    };
    let origins = |views: &[View]| Vec::from_iter(views.iter().map(|view| view.origin.clone()));
    let (field_origins, input_origins) = (origins(&fields), origins(&inputs));
    let views = Views { views: [fields, inputs].concat(), places };
    let (mut axis_origins, trajectory) = match is_tracked {
        true => tracked(&axes, &layout, &views)?,
        false => {
            let (origins, coordinates): (Vec<_>, Vec<_>) =
                axes.varying(options)?.into_iter().unzip();
            let time = Axis::new(time.values()?).map_err(|error| error.about(&time.path))?;
            let mut unlimited = u64::MAX;
            let memory = if lead.is_on_disk() { memory } else { &mut unlimited };
            (origins, Sites::new(coordinates)?.series(time, views.views.len(), views, memory)?)
        }
    };
    axis_origins.push(origin(time, axes.time.1.clone()));
    Ok(Some(Found {
        fields: field_origins,
        inputs: input_origins,
        axes: axis_origins,
        split: None,
        trajectories: vec![trajectory],
        warnings: Vec::new(),
        has_named_fields: false,
        scatter: Vec::new(),
    }))
}

/// Particles that have coordinates for each time, and none while they are lost.
fn tracked(
    axes: &Coordinates,
    layout: &Layout,
    fields: &Views,
) -> Result<(Vec<Origin>, Trajectory)> {
    let mut views = Vec::new();
    for (variable, name) in axes.space.iter().chain([&axes.time]) {
        let dimensions = if variable.path == axes.time.0.path {
            [None, Some(0)]
        } else {
            layout.dimensions(variable)?
        };
        views.push(View {
            variable: (*variable).clone(),
            dimensions,
            component: 0,
            origin: origin(variable, name.clone()),
        });
    }
    let (origins, count) =
        (Vec::from_iter(views[..axes.space.len()].iter().map(|v| v.origin.clone())), views.len());
    views.extend(fields.views.iter().cloned());
    let [places, times] = layout.lengths;
    Budget::new().spend("its tracks", crate::limits::count(&[places, times, views.len()]))?;
    let all = 0..views.len();
    let frames = Views { views, places }.read(0..times, all)?;
    let value = |view: usize, row: usize| frames[row / places][view][row % places];
    let rows: Vec<_> = (0..places * times)
        .filter(|&row| (0..count).all(|axis| value(axis, row).is_finite()))
        .collect();
    if rows.is_empty() {
        return Err(Error::input(
            "no point has all its coordinates",
            "Give numbers in the arrays of --axes",
        ));
    }
    let samples = Rows {
        coordinates: (0..count)
            .map(|axis| rows.iter().map(|&row| value(axis, row)).collect())
            .collect(),
        variables: fields.views.len(),
        value: |variable: usize, row: usize| value(count + variable, rows[row]),
    };
    let clash = |_, _| {
        Error::input(
            "many points share a place and a time, and differ",
            "Give each run as a file of its own",
        )
    };
    Ok((origins, samples.trajectory(clash)?))
}
