//! Dimensions whose steps the file holds.

use wsindy_model::Result;

use super::Finder;
use crate::{
    arrays::{lookup::family, settings::Settings},
    limits::MAX_COMPONENTS,
    naming::{TimeLike, argument, axis_like, axis_name, listed, time_like},
    sampling::Setting,
};

impl Finder<'_> {
    /// Takes `dt`, `Fs`, `dx` and the like from the file, if there is one for each dimension that lacks
    /// coordinates.
    pub(super) fn take_held_steps(&mut self) -> Result<()> {
        let (shape, settings) = (&self.lead.shape, Settings::of(self.lead, self.record));
        let placed = || self.slots.iter().flatten();
        let mut axes = Vec::new();
        for axis in
            ["x", "y", "z"].into_iter().filter(|axis| placed().all(|c| c.origin.name != *axis))
        {
            axes.extend(settings.get(Setting::Spacing(axis))?.map(|_| axis));
        }
        let lacks_time = placed().all(|c| c.time_like == TimeLike::No);
        let mut free = self.free();
        let is_short = |&d: &usize| {
            shape[d] <= MAX_COMPONENTS && !self.labels[d].as_deref().is_some_and(axis_like)
        };
        if let Some(fields) = free.iter().copied().filter(is_short).min_by_key(|&d| shape[d]) {
            free.retain(|&d| d != fields);
        }
        // A file may hold the steps of axes that this array lacks.
        let takes_time = lacks_time && settings.has_time_step();
        axes.truncate(free.len().saturating_sub(usize::from(takes_time)));
        axes.extend(takes_time.then_some("t"));
        if free.is_empty() || axes.len() != free.len() || (lacks_time && !takes_time) {
            return Ok(());
        }
        for (d, axis) in self.lay(free, axes, &settings)? {
            let step = match axis {
                "t" => settings.time_step(shape[d])?,
                _ => settings.get(Setting::Spacing(axis))?,
            };
            let Some(step) = step else { continue };
            let name = self.labels[d].clone().unwrap_or(axis.into());
            let placed = self.space_evenly(d, step.value, step.origin(name))?;
            placed.time_like = if axis == "t" { TimeLike::Surely } else { TimeLike::No };
            placed.is_place = axis != "t";
        }
        Ok(())
    }

    /// Whether the file holds a step for an axis that `--axes` names.
    pub(super) fn holds_step(&self, name: &str) -> Result<bool> {
        let settings = Settings::of(self.lead, self.record);
        match ["x", "y", "z"].into_iter().find(|axis| *axis == name) {
            Some(axis) => Ok(settings.get(Setting::Spacing(axis))?.is_some()),
            None => Ok(time_like(name) > TimeLike::No && settings.has_time_step()),
        }
    }

    /// Pairs dimensions with axes, by their labels or by counts such as `nx`. Space axes of one step go
    /// in order, as only their names are open.
    fn lay(
        &self,
        mut free: Vec<usize>,
        all: Vec<&'static str>,
        settings: &Settings,
    ) -> Result<Vec<(usize, &'static str)>> {
        let (mut pairs, mut axes) = (Vec::new(), Vec::new());
        for axis in all {
            let points = settings.get(Setting::Points(axis))?.map(|points| points.value);
            let is_it =
                |&&d: &&usize| match self.labels[d].as_deref().filter(|label| axis_like(label)) {
                    Some(label) => {
                        axis_name(label) == axis || (axis == "t" && time_like(label) > TimeLike::No)
                    }
                    None => points == Some(self.lead.shape[d] as f64),
                };
            match free.iter().filter(is_it).collect::<Vec<_>>()[..] {
                [&d] => {
                    pairs.push((d, axis));
                    free.retain(|&other| other != d);
                }
                _ => axes.push(axis),
            }
        }
        let step =
            |axis| settings.get(Setting::Spacing(axis)).ok().flatten().map(|held| held.value);
        if axes.len() < 2 || axes.iter().all(|&axis| axis != "t" && step(axis) == step(axes[0])) {
            pairs.extend(free.into_iter().zip(axes));
            return Ok(pairs);
        }
        let option = |axes: Vec<&'static str>| {
            let way: Vec<_> = pairs.iter().copied().chain(free.iter().copied().zip(axes)).collect();
            let name = |d: usize| match way.iter().find(|(own, _)| *own == d) {
                Some((_, axis)) => Some(axis.to_string()),
                None => self.slots[d].as_ref().map(|placed| family(&placed.origin.source)),
            };
            format!("--axes {}", argument((0..self.slots.len()).filter_map(name)))
        };
        let mut turned = axes.clone();
        turned.rotate_right(1);
        Err(self.fault(
            format!("has the steps of {} beside it, but nothing tells their order", listed(&axes)),
            format!("Give them in the array's order, as in {} or {}", option(axes), option(turned)),
        ))
    }
}
