//! The `[grid]` table.

use toml::Value;
use wsindy_model::{Axis, Names};

use super::Reader;

const MAX_AXIS_POINTS: f64 = 1e8;
/// The most values in one frame's state. The integrator needs some 400 bytes for each.
const MAX_STATE_VALUES: f64 = (1 << 25) as f64;

/// The most values in a solution: 2 TiB.
const MAX_VALUES: f64 = (1u64 << 38) as f64;

pub(super) struct Extent {
    start: f64,
    end: f64,
    points: f64,
}

impl Reader {
    pub(super) fn axis(&mut self, name: &str, value: Option<&Value>) -> Option<Extent> {
        let place = format!("grid.{}", name.escape_debug());
        let Some(table) = value.and_then(Value::as_table) else {
            return self.note(format!(
                "{place} must be given like {{ start = 0, end = 10, points = 100 }}"
            ));
        };
        self.known_keys(table, &format!("in {place}"), &["start", "end", "points"]);
        let start =
            table.get("start").map_or(Some(0.0), |v| self.number(&format!("{place}.start"), v));
        let end = match table.get("end") {
            Some(end) => self.number(&format!("{place}.end"), end),
            None => self.note(format!("{place} has no end")),
        };
        let points = table
            .get("points")
            .map_or(Some(0.0), |v| self.number(&format!("{place}.points"), v))?;
        let points =
            Some(points).filter(|n| n.fract() == 0.0 && (2.0..=MAX_AXIS_POINTS).contains(n));
        let points = points.or_else(|| {
            self.note(format!("{place}.points must be a whole number from 2 to {MAX_AXIS_POINTS}"))
        });
        let (start, end) = (start?, end?);
        if end <= start {
            return self
                .note(format!("{place} ends at {end}, which is not after its start, {start}"));
        }
        Some(Extent { start, end, points: points? })
    }

    /// Checks the sizes before anything is allocated. Time includes its end. A space axis leaves
    /// it out, since it is the start again.
    pub(super) fn grid(
        &mut self,
        extents: &[Extent],
        names: &Names,
        states: usize,
    ) -> Option<Vec<Axis>> {
        let (time, space) = extents.split_last()?;
        let frame: f64 = space.iter().map(|extent| extent.points).product();
        let (most, values) = (
            MAX_STATE_VALUES / states as f64,
            frame * time.points * names.variables().len() as f64,
        );
        if frame > most {
            return self.note(format!("the space grid has {frame:.0} points, and the limit for these equations is {most:.0}"));
        }
        if values > MAX_VALUES {
            return self.note(format!(
                "the solution would take {:.1} TiB, and the limit is 2",
                2.0 * values / MAX_VALUES
            ));
        }
        // Each axis is copied once, as it is checked.
        let bytes = 2.0 * 8.0 * extents.iter().map(|extent| extent.points).sum::<f64>();
        self.checked(wsindy_memory::require(bytes, "the coordinates", "Use fewer points"))?;
        let axis = |(&Extent { start, end, points }, name): (&Extent, &String)| {
            let intervals = if name == "t" { points - 1.0 } else { points };
            let coordinates =
                (0..points as usize).map(|i| start + (end - start) * (i as f64 / intervals));
            self.checked(
                Axis::new(coordinates.collect())
                    .map_err(|error| error.about(format_args!("grid.{name}"))),
            )
        };
        extents.iter().zip(names.axes()).map(axis).collect()
    }
}
