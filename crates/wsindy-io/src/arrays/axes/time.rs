//! Which axis is time.

use wsindy_model::Result;

use super::Finder;
use crate::{
    arrays::{coordinates::Coordinate, lookup},
    naming::{TimeLike, argument, listed, renaming},
};

impl Finder<'_> {
    /// The place of time among the dimensions that have coordinates, of which there is at least one.
    pub(super) fn find_time(&self, warnings: &mut Vec<String>) -> Result<usize> {
        let axes: Vec<_> = self.slots.iter().flatten().collect();
        if let Some(name) = &self.options.time {
            return self.named_time(&axes, name);
        }
        let is_told = !self.options.axes.is_empty();
        let best = axes.iter().map(|axis| axis.time_like).max().unwrap_or(TimeLike::No);
        let likeliest: Vec<_> = (0..axes.len())
            .filter(|&at| axes[at].time_like == best && !axes[at].is_place)
            .collect();
        let time = match likeliest[..] {
            [] if !is_told => {
                let sign = format!("lies in space ({}), and has no axis of time", names(&axes));
                let error = crate::points::steady(sign, "Give data that change in time");
                return Err(self.fault(error.cause().into(), error.remedy().to_owned()));
            }
            [first, .., last] if best > TimeLike::Perhaps && !is_told => {
                let [first, last] = [first, last].map(|at| argument([&axes[at].origin.name]));
                return Err(self.fault(
                    format!("has two axes of time, {first} and {last}"),
                    format!("Give --time {first} or --time {last}; --trajectory N takes dimension N as trajectories"),
                ));
            }
            [first, .., last] if !is_told && !axes[last].origin.name.is_empty() => {
                let [first, last] = [first, last].map(|at| argument([&axes[at].origin.name]));
                return Err(self.fault(
                    format!("has no axis that is named as time, among {}", names(&axes)),
                    format!("Give --time {first} or --time {last}"),
                ));
            }
            [] => axes.len() - 1,
            [.., last] => last,
        };
        let Coordinate { origin, is_place, .. } = axes[time];
        // `--axes` and `--spacing` have time last, unless names say otherwise.
        let is_as_told = time + 1 == axes.len() && (is_told || origin.name.is_empty());
        if best == TimeLike::No && (*is_place || !is_as_told) {
            let name = if origin.name.is_empty() { "the axis with no name" } else { &origin.name };
            warnings.push(format!(
                "no axis is named as time, so {name} is taken to be it; --time names the axis"
            ));
        }
        Ok(time)
    }

    fn named_time(&self, axes: &[&Coordinate], text: &str) -> Result<usize> {
        let name = renaming(text).1;
        let path = lookup::nearest(self.record, name, self.lead).map(|variable| &variable.path);
        let named =
            axes.iter().position(|c| c.origin.name == name || Some(&c.origin.source) == path);
        let unnamed = axes.iter().rposition(|c| c.origin.name.is_empty()).filter(|_| name == "t");
        named.or(unnamed).ok_or_else(|| {
            self.fault(
                format!("has no axis {text:?} for --time"),
                format!("Choose among {}, or name the axes with --axes", names(axes)),
            )
        })
    }
}

fn names(axes: &[&Coordinate]) -> String {
    listed(
        axes.iter().map(|axis| if axis.origin.name.is_empty() { "t" } else { &axis.origin.name }),
    )
}
