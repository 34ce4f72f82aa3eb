//! Gives each dimension of the leading array its role.

mod held;
mod steps;
mod time;

use wsindy_model::{Error, Result};

use super::{
    coordinates::{self, Coordinate},
    indices::is_superseded,
    lookup,
};
use crate::{
    ReadOptions,
    cf::Meaning,
    limits::MAX_COMPONENTS,
    naming::{
        TimeLike, argument, axis_like, renaming, shape_text, space_like, time_like, trajectory_like,
    },
    variable::Variable,
};

/// Time, three space axes, fields and trajectories.
const MAX_DIMENSIONS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// The data set's axis of this number; time is the last.
    Axis(usize),
    /// Each index is a field.
    Components,
    Trajectories,
}

impl Role {
    pub fn axis(self) -> Option<usize> {
        if let Self::Axis(axis) = self { Some(axis) } else { None }
    }
}

pub(super) struct Grid {
    /// One for each dimension of the leading array.
    pub roles: Vec<Role>,
    /// Time last.
    pub axes: Vec<Coordinate>,
    pub trajectories: usize,
}

struct Finder<'a> {
    record: &'a [Variable],
    lead: &'a Variable,
    options: &'a ReadOptions,
    /// The coordinates of each dimension, so far.
    slots: Vec<Option<Coordinate>>,
    /// The name of each dimension, for those that get no coordinates.
    labels: Vec<Option<String>>,
    trajectories: Option<usize>,
}

pub(super) fn find(
    record: &[Variable],
    lead: &Variable,
    options: &ReadOptions,
    warnings: &mut Vec<String>,
) -> Result<Grid> {
    let labels = lead.dimensions.iter().map(|dimension| dimension.label.clone()).collect();
    let slots = vec![None; lead.shape.len()];
    let mut finder = Finder { record, lead, options, slots, labels, trajectories: None };
    if lead.shape.len() > MAX_DIMENSIONS {
        return Err(finder.fault(
            "has too many dimensions".into(),
            "Give time and at most three space axes".into(),
        ));
    }
    finder.find_trajectories()?;
    if options.axes.is_empty() {
        finder.search(warnings)?
    } else {
        finder.place_named(warnings)?
    }
    finder.step(warnings)?;
    finder.grid(warnings)
}

impl Finder<'_> {
    fn fault(&self, cause: String, remedy: String) -> Error {
        let name = if self.lead.anonymous { "the array" } else { &self.lead.path };
        Error::input(format!("{name} ({}) {cause}", shape_text(&self.lead.shape)), remedy)
    }

    fn free(&self) -> Vec<usize> {
        (0..self.slots.len())
            .filter(|&d| self.slots[d].is_none() && Some(d) != self.trajectories)
            .collect()
    }

    fn coordinate(&self, name: &str) -> Result<Option<Coordinate>> {
        let variable = lookup::nearest(self.record, name, self.lead);
        variable.map_or(Ok(None), |variable| Coordinate::of(variable, self.lead))
    }

    /// The dimension that `--trajectory` names or numbers, or whose label says so.
    fn find_trajectories(&mut self) -> Result<()> {
        let Some(wanted) = &self.options.trajectory else {
            self.trajectories = self.lead.dimensions.iter().position(|dimension| {
                let scale = self.record.iter().find(|v| Some(&v.path) == dimension.scale.as_ref());
                match scale.and_then(|scale| scale.meaning) {
                    Some(meaning) => meaning == Meaning::Runs,
                    None => dimension.label.as_deref().is_some_and(trajectory_like),
                }
            });
            return Ok(());
        };
        if time_like(wanted) > TimeLike::No && self.lead.shape.len() <= 2 {
            // Trajectories start wherever time goes back, which the rules for tables find.
            return Ok(());
        }
        let numbered = wanted.parse::<usize>().ok().and_then(|number| {
            let stored = &self.lead.stored_shape;
            (*stored.get(number.checked_sub(1)?)? > 1)
                .then(|| stored[..number - 1].iter().filter(|&&n| n > 1).count())
        });
        self.trajectories =
            self.labels.iter().position(|label| label.as_ref() == Some(wanted)).or(numbered);
        self.trajectories.map(drop).ok_or_else(|| {
            self.fault(
                format!("has no dimension {wanted:?} for --trajectory"),
                "Give a dimension's name, or its number from 1".into(),
            )
        })
    }

    /// Takes coordinates from dimension scales and labels, and then from lengths and names.
    fn search(&mut self, warnings: &mut Vec<String>) -> Result<()> {
        for d in self.free() {
            let dimension = &self.lead.dimensions[d];
            let Some(name) = dimension.scale.as_ref().or(dimension.label.as_ref()) else {
                continue;
            };
            let scale = lookup::nearest(self.record, name, self.lead);
            let is_asked = scale.is_some_and(|v| self.options.time.as_ref() == Some(&v.name));
            if !is_asked && scale.map_or(Ok(false), |v| is_superseded(v, self.record))? {
                continue;
            }
            // A scale that only numbers the fields is no axis.
            let is_axis = |c: &Coordinate| {
                self.lead.shape[d] > 4 || c.time_like > TimeLike::No || axis_like(&c.origin.name)
            };
            self.slots[d] = self.coordinate(name)?.filter(|c| c.fits(self.lead, d) && is_axis(c));
        }
        let free = self.free();
        let time = self
            .options
            .time
            .as_ref()
            .and_then(|name| lookup::nearest(self.record, renaming(name).1, self.lead));
        let named = self.options.fields.iter().chain(&self.options.inputs);
        let named = named
            .flat_map(|name| lookup::all(self.record, renaming(name).1))
            .map(|v| v.path.as_str());
        let taken: Vec<_> =
            self.slots.iter().flatten().map(|c| c.origin.source.as_str()).chain(named).collect();
        let time = time.map(|variable| variable.path.as_str());
        let found = coordinates::assign(
            self.record,
            self.lead,
            &free,
            time,
            &taken,
            &self.slots,
            warnings,
        )?;
        free.into_iter().zip(found).for_each(|(d, coordinate)| self.slots[d] = coordinate);
        for (slot, label) in self.slots.iter_mut().zip(&self.labels) {
            // A label speaks for coordinates whose own name says nothing.
            if let (Some(found), Some(label)) = (slot, label)
                && !found.is_place
                && found.time_like == TimeLike::No
            {
                found.time_like = time_like(label);
                found.is_place = space_like(label);
            }
        }
        Ok(())
    }

    /// Lays the names of `--axes` on the dimensions in order, passing over one that holds fields.
    fn place_named(&mut self, warnings: &mut Vec<String>) -> Result<()> {
        let mut named = Vec::new();
        for text in &self.options.axes {
            let (new, old) = if lookup::all(self.record, text).is_empty() {
                renaming(text)
            } else {
                (None, text.as_str())
            };
            let variable = lookup::nearest(self.record, old, self.lead);
            let mut coordinate = self.coordinate(old)?;
            if let (Some(found), Some(variable)) = (&mut coordinate, variable) {
                let as_typed = (old == variable.name).then_some(old);
                found.origin.name = new.or(as_typed).map_or(found.origin.name.clone(), Into::into);
                found.time_like = new.map_or(found.time_like, time_like);
                found.is_place = new.map_or(found.is_place, space_like);
            }
            match variable {
                // An axis of one point has dropped out of the array.
                Some(variable) if variable.shape.is_empty() => {}
                _ if coordinate.is_none()
                    && self.options.spacing.is_empty()
                    && !self.holds_step(old)? =>
                {
                    return lookup::unknown(self.record, "--axes", old);
                }
                _ => named.push((text.as_str(), coordinate)),
            }
        }
        let free = self.free();
        let mut spare: Vec<_> =
            (0..free.len()).filter(|_| named.len() + 1 == free.len()).map(Some).collect();
        spare.sort_by_key(|at| at.map(|at| self.lead.shape[free[at]]));
        spare.extend((named.len() == free.len()).then_some(None));
        let dimensions = |spare: Option<usize>| {
            (0..free.len()).filter(move |&at| Some(at) != spare).map(|at| free[at])
        };
        let fits = |(d, (_, found)): (usize, &(&str, Option<Coordinate>))| {
            found.as_ref().is_none_or(|c| c.fits(self.lead, d))
        };
        let Some(spare) = spare.into_iter().find(|&spare| dimensions(spare).zip(&named).all(fits))
        else {
            let length = |found: &Option<Coordinate>| found.as_ref().map(|c| c.values.len());
            let given = named.iter().map(|(name, found)| {
                length(found).map_or(name.to_string(), |n| format!("{name} ({n})"))
            });
            let by_length = |d: &usize| {
                named.iter().find(|(_, found)| length(found) == Some(self.lead.shape[*d]))
            };
            let mut ordered: Vec<_> =
                free.iter().filter_map(by_length).map(|(name, _)| *name).collect();
            ordered.dedup();
            let example = if ordered.len() == free.len() {
                format!(": --axes {}", argument(ordered))
            } else {
                String::new()
            };
            return Err(self.fault(
                format!("does not match the axes {}", crate::naming::listed(given)),
                format!(
                    "Give --axes a coordinate for each dimension, in the array's order{example}"
                ),
            ));
        };
        for (d, (name, coordinate)) in dimensions(spare).zip(named) {
            let attached = self.lead.dimensions[d].scale.as_ref().zip(coordinate.as_ref());
            if let Some((scale, _)) =
                attached.filter(|(scale, found)| **scale != found.origin.source)
            {
                warnings.push(format!(
                    "--axes puts {name} on dimension {}, where the file has {scale}",
                    d + 1
                ));
            }
            (self.slots[d], self.labels[d]) = (coordinate, Some(name.to_owned()));
        }
        // `--axes x --time t` leaves the spare dimension to time.
        if let (Some(d), Some(time)) = (spare.map(|at| free[at]), &self.options.time) {
            let is_new = |found: &Coordinate| {
                self.slots.iter().flatten().all(|c| c.origin.source != found.origin.source)
            };
            self.slots[d] =
                self.coordinate(time)?.filter(|found| found.fits(self.lead, d) && is_new(found));
        }
        Ok(())
    }

    /// Puts time last, and names the axes that have no name.
    fn grid(mut self, warnings: &mut Vec<String>) -> Result<Grid> {
        let (shape, free) = (&self.lead.shape, self.free());
        let mut order: Vec<_> = (0..shape.len()).filter(|&d| self.slots[d].is_some()).collect();
        let is_fields = |&d: &usize| {
            !self.options.axes.is_empty()
                || (shape[d] <= MAX_COMPONENTS && !self.labels[d].as_deref().is_some_and(axis_like))
        };
        let unused_time = self.record.iter().find(|v| {
            let has_time = self.slots.iter().flatten().any(|c| c.time_like > TimeLike::No);
            v.shape.len() == 1 && v.time_like() == TimeLike::Surely && !has_time
        });
        let told = !self.options.axes.is_empty()
            || self.options.time.is_some()
            || !self.options.spacing.is_empty();
        if order.is_empty()
            || free.len() > 1
            || !free.iter().all(is_fields)
            || (unused_time.is_some() && !told)
        {
            return Err(self.lacks_coordinates(&free));
        }
        let time = self.find_time(warnings)?;
        order[time..].rotate_left(1);
        let mut roles = vec![Role::Components; shape.len()];
        let mut axes: Vec<Coordinate> =
            order.iter().filter_map(|&d| self.slots[d].take()).collect();
        for (axis, &d) in order.iter().enumerate() {
            roles[d] = Role::Axis(axis);
            if axes[axis].origin.name.is_empty() {
                let usual: &[_] =
                    if axis + 1 == order.len() { &["t", "time"] } else { &["x", "y", "z", "w"] };
                let unused =
                    usual.iter().find(|&&name| axes.iter().all(|other| other.origin.name != name));
                axes[axis].origin.name = unused.unwrap_or(&"axis").to_string();
            }
        }
        self.trajectories.iter().for_each(|&d| roles[d] = Role::Trajectories);
        Ok(Grid { roles, axes, trajectories: self.trajectories.map_or(1, |d| shape[d]) })
    }
}
