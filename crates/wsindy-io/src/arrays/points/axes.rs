//! The arrays that give each point its coordinates.

use wsindy_model::Result;

use super::views::origin;
use crate::{
    ReadOptions,
    arrays::{coordinates, lookup},
    axis::is_monotone,
    found::{Found, Origin},
    limits::{Budget, MAX_COMPONENTS},
    naming::{TimeLike, axis_name, coordinate_like, mesh_like, renaming},
    points::{bounds, spanned},
    table::{self, Column, Table},
    variable::Variable,
};

/// Whether it is a matrix with two or three coordinates for each point.
pub(super) fn is_list(variable: &Variable, options: &ReadOptions) -> bool {
    let is_named =
        mesh_like(&variable.name) || coordinate_like(&variable.name) || !options.axes.is_empty();
    matches!(variable.shape[..], [a, b] if a.min(b) <= 3 && a.max(b) > MAX_COMPONENTS) && is_named
}

/// The arrays that may be coordinates, each with its name in equations.
pub(super) struct Coordinates<'a> {
    pub space: Vec<(&'a Variable, String)>,
    pub time: (&'a Variable, String),
    /// Whether `--axes` has time first, if it is given.
    pub is_time_first: Option<bool>,
}

impl<'a> Coordinates<'a> {
    pub fn find(record: &'a [Variable], options: &ReadOptions) -> Option<Self> {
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
    pub fn are_scattered(&self, options: &ReadOptions) -> Result<bool> {
        let mut are = false;
        for (variable, _) in &self.space {
            are |= is_list(variable, options)
                || coordinates::along(variable)?.is_none_or(|(_, values)| !is_monotone(&values));
        }
        Ok(are)
    }

    /// Each coordinate of fixed places that is not constant.
    pub fn varying(&self, options: &ReadOptions) -> Result<Vec<(Origin, Vec<f64>)>> {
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
    pub fn as_table(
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
