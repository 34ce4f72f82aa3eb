//! Arrays with a coordinate for each point: `u[place, time]` beside `x[place]` and `y[place]`, or
//! beside a matrix of the points, or beside tracks `x[place, time]`.

use std::ops::Range;

use wsindy_model::{Axis, Error, Result, Trajectory};

use super::{coordinates, lead, lookup};
use crate::{
    ReadOptions,
    axis::is_monotone,
    found::{Found, Origin},
    limits::{Budget, MAX_COMPONENTS},
    naming::{
        TimeLike, argument, axis_name, coordinate_like, field_name, mesh_like, renaming, shape_text,
    },
    points::{Frames, Rows, Sites, bounds, spanned},
    scalar::Part,
    table::{self, Column, Table},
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

fn origin(variable: &Variable, name: String) -> Origin {
    Origin { name, source: variable.path.clone(), units: variable.units.clone() }
}

/// Whether it is a matrix with two or three coordinates for each point.
fn is_list(variable: &Variable, options: &ReadOptions) -> bool {
    let is_named =
        mesh_like(&variable.name) || coordinate_like(&variable.name) || !options.axes.is_empty();
    matches!(variable.shape[..], [a, b] if a.min(b) <= 3 && a.max(b) > MAX_COMPONENTS) && is_named
}

/// The arrays that may be coordinates, each with its name in equations.
struct Coordinates<'a> {
    space: Vec<(&'a Variable, String)>,
    time: (&'a Variable, String),
    /// Whether `--axes` has time first, if it is given.
    is_time_first: Option<bool>,
}

impl<'a> Coordinates<'a> {
    fn find(record: &'a [Variable], options: &ReadOptions) -> Option<Self> {
        let named = |text: &String| {
            let (new, old) = renaming(text);
            Some((
                *lookup::all(record, old).first()?,
                new.map_or_else(|| axis_name(old), String::from),
            ))
        };
        let own = |v: &'a Variable| (v, axis_name(&v.name));
        let mut space: Vec<_> = options.axes.iter().map(named).collect::<Option<_>>()?;
        let is_time = |v: &&Variable| {
            v.shape.len() == 1 && v.time_like() > TimeLike::Perhaps && !v.is_bookkeeping()
        };
        let time = match &options.time {
            Some(name) => named(name)?,
            None if space.is_empty() => {
                own(record.iter().filter(is_time).max_by_key(|v| v.time_like())?)
            }
            None => space.iter().max_by_key(|(v, _)| v.time_like())?.clone(),
        };
        let is_time_first = space.first().map(|(v, _)| v.path == time.0.path);
        space.retain(|(v, _)| v.path != time.0.path);
        if options.axes.is_empty() {
            let is_chosen = |v: &Variable| {
                let mut chosen = options.fields.iter().chain(&options.inputs);
                chosen.any(|name| {
                    lookup::all(record, renaming(name).1).iter().any(|own| own.path == v.path)
                })
            };
            let is_place = |v: &&Variable| {
                !is_chosen(v)
                    && (is_list(v, options)
                        || (coordinate_like(&v.name) && (v.shape.len() == 1 || v.is_scale)))
            };
            space.extend(record.iter().filter(is_place).map(own));
            if let Some(list) = space.iter().position(|(v, _)| is_list(v, options)) {
                space = vec![space.swap_remove(list)];
            }
            // A file's own order is often that of the alphabet, in which latitude comes first.
            space.sort_by_key(|(_, name)| {
                (name.to_lowercase().starts_with("lat"), name.to_lowercase())
            });
        }
        let are_arrays =
            space.iter().all(|(v, _)| (1..=2).contains(&v.shape.len()) && !v.is_complex());
        let is_plain =
            options.spacing.is_empty() && options.trajectory.is_none() && time.0.shape.len() == 1;
        (!space.is_empty() && are_arrays && is_plain).then_some(Self { space, time, is_time_first })
    }

    /// Whether they are anything but the axes of a grid, or its `meshgrid` arrays.
    fn are_scattered(&self, options: &ReadOptions) -> Result<bool> {
        let mut are = false;
        for (variable, _) in &self.space {
            are |= is_list(variable, options)
                || coordinates::along(variable)?.is_none_or(|(_, values)| !is_monotone(&values));
        }
        Ok(are)
    }

    /// Each coordinate of fixed places that is not constant.
    fn varying(&self, options: &ReadOptions) -> Result<Vec<(Origin, Vec<f64>)>> {
        let mut all = Vec::new();
        for (variable, name) in &self.space {
            if !is_list(variable, options) {
                all.push((origin(variable, name.clone()), variable.values()?));
                continue;
            }
            let long = usize::from(variable.shape[1] > variable.shape[0]);
            for (i, name) in ["x", "y", "z"].into_iter().enumerate().take(variable.shape[1 - long])
            {
                let source = format!("{}[{}]", variable.path, i + 1);
                all.push((
                    Origin { source, ..origin(variable, name.into()) },
                    variable.line(long, &[i, i])?,
                ));
            }
        }
        let space = spanned(&Vec::from_iter(all.iter().map(|(_, x)| bounds(x.iter().copied()))));
        Ok(all
            .into_iter()
            .enumerate()
            .filter(|(axis, _)| space.contains(axis))
            .map(|(_, own)| own)
            .collect())
    }

    /// Vectors of one length, if the rules for tables find a space in them. Most such files go there
    /// anyway; this is for those with a matrix of points, a named dimension or a great size.
    fn as_table(
        &self,
        rest: &[Variable],
        options: &ReadOptions,
        memory: u64,
    ) -> Result<Option<Found>> {
        let (first, (time, time_name)) = (self.space[0].0, &self.time);
        let beside: Vec<_> = rest
            .iter()
            .filter(|v| v.shape == time.shape && !v.is_scale && !v.is_complex())
            .collect();
        let values = time.size() * (beside.len() + self.space.len() + 1) as u64;
        let is_labelled =
            time.dimensions[0].label.as_ref().is_some_and(|label| *label != time.name);
        let is_due = match first.shape.len() {
            1 if time.is_on_disk() && 8 * values > memory => !is_monotone(&time.values()?),
            1 => is_labelled,
            // `X` beside `t` is as a rule the state of an ODE.
            _ => is_list(first, options) && (mesh_like(&first.name) || !options.axes.is_empty()),
        };
        if !is_due {
            return Ok(None);
        }
        Budget::new().spend("its points", values)?;
        let mut all = self.varying(options)?;
        all.push((origin(time, time_name.clone()), time.values()?));
        let is_told = first.shape.len() > 1 || !options.axes.is_empty();
        let axes = all.iter().filter(|_| is_told).map(|(origin, _)| origin.name.clone()).collect();
        for variable in beside {
            all.push((origin(variable, variable.name.clone()), variable.values()?));
        }
        let column = |(i, (own, values)): (usize, (Origin, _))| {
            Column::named(&own.source, &own.name, own.units, i, values)
        };
        let table = Table::from_columns(all.into_iter().enumerate().map(column).collect());
        let options = ReadOptions { axes, time: Some(time_name.clone()), ..options.clone() };
        Ok(Some(table::interpret(table, &options)?).filter(|found| found.axes.len() > 1))
    }
}

/// How the arrays lie on places and times.
struct Layout<'a> {
    /// The number of places, and of times.
    lengths: [usize; 2],
    time: &'a Variable,
    is_time_first: Option<bool>,
}

impl Layout<'_> {
    /// An array's dimension of places and that of time.
    fn dimensions(&self, variable: &Variable) -> Result<[Option<usize>; 2]> {
        let first = self.lengths.map(|length| variable.shape.iter().position(|&n| n == length));
        let last = variable.shape.iter().rposition(|&n| n == self.lengths[1]);
        let [Some(a), Some(b)] = [first[0], last].map(|d| d.filter(|_| first[0] == first[1]))
        else {
            return Ok(first);
        };
        let is_time = |d: usize| {
            let label = variable.dimensions[d].label.as_ref()?;
            Some(*label == self.time.name || Some(label) == self.time.dimensions[0].label.as_ref())
        };
        match is_time(a).or(if a == b { Some(true) } else { self.is_time_first }) {
            Some(true) => Ok([(a != b).then_some(b), Some(a)]),
            Some(false) => Ok([Some(a), (a != b).then_some(b)]),
            None => Err(Error::input(
                format!(
                    "{} ({}) has as many places as times",
                    variable.path,
                    shape_text(&variable.shape)
                ),
                format!(
                    "Name its coordinates in --axes, with {} first or last as in the array",
                    argument([&self.time.name])
                ),
            )),
        }
    }

    /// The `chosen` component of an array, or else all.
    fn views(&self, variable: &Variable, chosen: Option<usize>, name: String) -> Result<Vec<View>> {
        let dimensions = self.dimensions(variable)?;
        let others = (0..variable.shape.len()).filter(|d| !dimensions.contains(&Some(*d)));
        let count: usize = others.clone().map(|d| variable.shape[d]).product();
        if others.count() > 1
            || count > MAX_COMPONENTS
            || variable.is_complex()
            || chosen >= Some(count)
        {
            let [places, times] = self.lengths;
            return Err(Error::input(
                format!(
                    "{} ({}) holds no such field on {places} places and {times} times",
                    variable.path,
                    shape_text(&variable.shape)
                ),
                "Choose real arrays with a value for each place, each time, or both",
            ));
        }
        let view = |component: usize| {
            let mut origin = origin(variable, name.clone());
            if count > 1 {
                origin.source += &format!("[{}]", component + 1);
                origin.name.extend(chosen.is_none().then(|| (component + 1).to_string()));
            }
            View { variable: variable.clone(), dimensions, component, origin }
        };
        Ok(chosen.map_or(0..count, |chosen| chosen..chosen + 1).map(view).collect())
    }

    fn named(&self, record: &[Variable], option: &str, names: &[String]) -> Result<Vec<View>> {
        let mut all = Vec::new();
        for text in names {
            let Some(request) = lookup::request(record, text) else {
                return lookup::unknown(record, option, text);
            };
            let variable = lookup::unambiguous(&request, option, text)?[0];
            let number = request.component.map_or(String::new(), |i| (i + 1).to_string());
            let name = request.name.unwrap_or_else(|| field_name(&variable.name) + &number);
            all.extend(self.views(variable, request.component, name)?);
        }
        Ok(all)
    }
}

/// One component of an array, which is constant along what it lacks.
#[derive(Clone, Debug)]
struct View {
    variable: Variable,
    dimensions: [Option<usize>; 2],
    component: usize,
    origin: Origin,
}

#[derive(Debug)]
struct Views {
    views: Vec<View>,
    places: usize,
}

impl Frames for Views {
    fn read(&self, frames: Range<usize>, variables: Range<usize>) -> Result<Vec<Vec<Vec<f64>>>> {
        let mut all = vec![Vec::new(); frames.len()];
        for View { variable, dimensions: [place, time], component, .. } in &self.views[variables] {
            let range = |d| match Some(d) {
                d if d == *place => 0..self.places,
                d if d == *time => frames.clone(),
                _ => *component..component + 1,
            };
            let block =
                variable.read(&Vec::from_iter((0..variable.shape.len()).map(range)), Part::Real)?;
            for (index, frame) in all.iter_mut().enumerate() {
                let own = time.map_or(block.view(), |d| block.index_axis(ndarray::Axis(d), index));
                frame.push(own.iter().copied().cycle().take(self.places).collect());
            }
        }
        Ok(all)
    }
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
