//! Dimensions that have no coordinates in the file.

use wsindy_model::{Error, Result};

use super::Finder;
use crate::{
    arrays::{coordinates::Coordinate, lookup::described},
    found::Origin,
    limits::{Budget, MAX_COMPONENTS},
    naming::{TimeLike, argument, shape_text, space_like, time_like},
};

impl Finder<'_> {
    /// Gives even steps, from `--spacing` or else the file, to the dimensions that need them.
    pub(super) fn step(&mut self, warnings: &mut Vec<String>) -> Result<()> {
        let (shape, free) = (&self.lead.shape, self.free());
        let steps = self.options.spacing.clone();
        if steps.is_empty() {
            return self.take_held_steps();
        }
        let shortest = free.iter().copied().min_by_key(|&d| shape[d]);
        let placed: Vec<_> = (0..shape.len()).filter(|&d| self.slots[d].is_some()).collect();
        let but_fields: Vec<_> = free.iter().copied().filter(|&d| Some(d) != shortest).collect();
        let may_be_fields = shortest.is_some_and(|d| shape[d] <= MAX_COMPONENTS);
        let sorted = |mut all: Vec<usize>| {
            all.sort_unstable();
            all
        };
        let mut ways = vec![free.clone(), sorted([&placed[..], &free].concat())];
        if may_be_fields {
            // A short dimension is more likely fields than an axis.
            let at =
                if shortest.is_some_and(|d| shape[d] <= 4) && !placed.is_empty() { 0 } else { 2 };
            ways.splice(at..at, [but_fields.clone(), sorted([placed, but_fields].concat())]);
        } else if self.options.axes.len() == steps.len() {
            ways.push(but_fields);
        }
        let dimensions =
            ways.into_iter().find(|way| way.len() == steps.len()).ok_or_else(|| {
                self.fault(
                    format!(
                        "does not match --spacing {}",
                        argument(steps.iter().map(f64::to_string))
                    ),
                    "Give one step for each axis, in the array's order".into(),
                )
            })?;
        for (d, step) in dimensions.into_iter().zip(steps) {
            let replaced = self.slots[d].take().map(|old| old.origin);
            warnings.extend(
                replaced
                    .iter()
                    .map(|old| format!("--spacing replaces the coordinates in {}", old.source)),
            );
            let name = replaced.map(|old| old.name).or(self.labels[d].clone()).unwrap_or_default();
            self.space_evenly(d, step, Origin { name, source: "--spacing".into(), units: None })?;
        }
        Ok(())
    }

    pub(super) fn space_evenly(
        &mut self,
        d: usize,
        step: f64,
        origin: Origin,
    ) -> Result<&mut Coordinate> {
        Budget::new().spend("its coordinates", self.lead.shape[d] as u64)?;
        let time_like = time_like(&origin.name);
        let is_place = time_like == TimeLike::No && space_like(&origin.name);
        let values = (0..self.lead.shape[d]).map(|i| i as f64 * step).collect();
        Ok(self.slots[d].insert(Coordinate { origin, values, time_like, is_place, pinned: None }))
    }

    /// Says what is missing, and the ways to give it.
    pub(super) fn lacks_coordinates(&self, free: &[usize]) -> Error {
        let shape = &self.lead.shape;
        let lacking: Vec<_> = free.iter().map(|&d| shape[d]).collect();
        let others = described(
            self.record.iter().filter(|v| v.path != self.lead.path && v.shape.len() == 1),
        );
        let others = if others.is_empty() { others } else { format!("; the vectors are {others}") };
        let cause = match lacking[..] {
            [] => format!("has no dimension as long as time{others}"),
            _ if free.len() == shape.len() => format!("has no coordinates{others}"),
            _ => format!("has no coordinates for its {} points{others}", shape_text(&lacking)),
        };
        let long = lacking.iter().filter(|&&length| length > MAX_COMPONENTS).count();
        let has_time = self.slots.iter().flatten().find(|c| c.time_like > TimeLike::No);
        let steps = match has_time {
            Some(_) => ["DX", "DY", "DZ"][..long.clamp(1, 3)].join(","),
            None => [&["DX", "DY", "DZ"][..long.clamp(1, 4) - 1], &["DT"]].concat().join(","),
        };
        let mut remedy =
            format!("Give --spacing {steps}, or the coordinates in a second file or with --axes");
        match (has_time, free) {
            (Some(time), [_]) if shape.len() == 2 => {
                remedy += &format!(
                    "; --axes {} alone reads each series as a field",
                    argument([&time.origin.name])
                )
            }
            (None, [_, _, ..]) if (2..=4).contains(&long) && long == shape.len() => {
                remedy += &format!(
                    "; if time is first and not last, give --axes {} --spacing {}",
                    ["t", "x", "y", "z"][..long].join(","),
                    ["DT", "DX", "DY", "DZ"][..long].join(",")
                )
            }
            _ => {}
        }
        if free.len() > 1 && shape.len() > 2 {
            remedy += "; --trajectory N takes dimension N as trajectories";
        }
        self.fault(cause, remedy)
    }
}
