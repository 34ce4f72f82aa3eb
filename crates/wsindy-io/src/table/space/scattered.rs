//! The coordinates of points that do not come back: samples anywhere, and tracked particles.

use wsindy_model::{Error, Result};

use super::{
    sample::{FILLS, Sample, roughness},
    search::{MIN_CROWD, Search},
};
use crate::{
    naming::{argument, coordinate_like, listed},
    points::scrambled,
    table::{Kind, grid::is_unique},
};

/// Fewer points hold no PDE, and are too few to judge.
const MIN_POINTS: usize = 100;

/// A roughness between this and [`FILLS`] may be a noisy field's, or that of a slanted region.
const NOISY: f64 = 0.1;

fn successive(rows: &[usize]) -> impl Iterator<Item = (usize, usize)> + Clone {
    rows.windows(2).map(|pair| (pair[0], pair[1]))
}

impl Search<'_> {
    /// The columns that fill a region, if the fields are functions of them.
    pub fn scattered(&self) -> Result<Vec<usize>> {
        let (time, none) = (self.known.time, Ok(Vec::new()));
        let times = &self.column(time).values;
        if self.rows.len() < MIN_POINTS || self.fields(&self.places[..1]).is_empty() {
            return none;
        }
        let mut rows = self.rows.to_vec();
        let is_series = successive(&rows).all(|(a, b)| times[a] < times[b]);
        let label = if is_series { None } else { self.label() };
        let along_tracks = if is_series { Vec::new() } else { self.roughness_along_tracks(label) };
        let is_tracked = along_tracks.iter().any(|&roughness| roughness > 0.0 && roughness < FILLS);
        let id = label.filter(|label| self.ids.contains(label));
        let is_plain = id.is_some_and(|id| self.is_plain_id(id));
        let coordinates = self.places.iter().filter(|&&i| coordinate_like(&self.column(i).name));
        let tracks = id.map_or(0, |id| self.classes(id).count);
        // Runs of an ODE are tracks too. Only a crowd that is labelled as points can be anything else.
        if is_tracked && (tracks < MIN_CROWD || self.fields(&self.places).is_empty())
            || is_plain && coordinates.count() < 1 + usize::from(is_tracked)
        {
            return none;
        }
        if !is_series {
            rows.sort_by_cached_key(|&row| scrambled(row));
            rows.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        }
        let fills = |&i: &usize| roughness(&self.column(i).values, successive(&rows)) > FILLS;
        // Sensors that are read in turn need not seem to fill anything.
        let still = along_tracks.iter().position(|&roughness| roughness == 0.0);
        let first = match still.map(|still| &self.column(self.places[still]).name) {
            _ if is_tracked => Some(0),
            // A height that each labelled run keeps is its setting.
            Some(name) if label != id && !coordinate_like(name) => None,
            _ => still.or_else(|| self.places.iter().position(fills)),
        };
        let Some(first) = first else { return none };
        let sample = Sample::new(self.table, &rows, label);
        let (mut space, mut doubtful) = (vec![self.places[first]], Vec::new());
        for &candidate in &self.places[first + 1..] {
            if space.len() < 3 && !self.fields(&[&space[..], &[candidate]].concat()).is_empty() {
                match sample.roughness(&[&space[..], &[time]].concat(), &[candidate])[0] {
                    FILLS.. => space.push(candidate),
                    NOISY.. => doubtful.push(candidate),
                    _ => {}
                }
            }
        }
        let widest = [&space[..], &doubtful].concat();
        let (fields, axes) = (self.fields(&widest), [&widest[..], &[time]].concat());
        let are_sensors = still.is_some() && !is_tracked && tracks >= MIN_CROWD;
        let follows = are_sensors || sample.is_smoother(&fields, &axes, &[time]);
        // On the attractor of a map or an ODE, states follow each other too, but alike at all times.
        let may_be_map =
            self.column(time).ticks() && along_tracks.iter().all(|&roughness| roughness >= FILLS);
        if (may_be_map || (is_tracked && is_plain))
            && !(follows && sample.is_smoother(&fields, &axes, &widest))
        {
            return none;
        }
        let frames = 1 + successive(&rows).filter(|&(a, b)| times[a] < times[b]).count();
        let may_be_replicates = (2..MIN_CROWD).contains(&(rows.len() / frames));
        if !follows && (is_tracked || may_be_replicates) {
            none
        } else if !follows || (is_tracked && is_plain) {
            Err(self.places_or_states(&widest, label.filter(|_| is_tracked)))
        } else if !doubtful.is_empty() {
            Err(self.place_or_field(&space, &doubtful))
        } else {
            Ok(space)
        }
    }

    /// The columns that would be fields in some space.
    fn fields(&self, space: &[usize]) -> Vec<usize> {
        if !self.known.fields.is_empty() {
            return self.known.fields.clone();
        }
        let is_field = |index: &usize| {
            let column = self.column(*index);
            !space.contains(index)
                && column.holds_numbers()
                && !column.is_constant()
                && !column.is_index(false)
        };
        self.rest.iter().copied().filter(is_field).collect()
    }

    /// The column that tells apart the rows of each time, and is no place.
    fn label(&self) -> Option<usize> {
        self.ids.iter().chain(&self.rest).copied().find(|&index| {
            matches!(self.column(index).kind, Kind::Labels(_) | Kind::Numbers)
                && !self.places.contains(&index)
                && 4 * self.classes(index).count <= self.rows.len()
                && is_unique(self.table, &[self.rows.to_vec()], &[index, self.known.time])
        })
    }

    /// The roughness of each place in time under each label, or else between restarts of time. It is
    /// 0 for a sensor, and small for a particle.
    fn roughness_along_tracks(&self, label: Option<usize>) -> Vec<f64> {
        let times = &self.column(self.known.time).values;
        let mut rows = self.rows.to_vec();
        if let Some(labels) = label.map(|label| &self.column(label).values) {
            rows.sort_by(|&a, &b| {
                labels[a].total_cmp(&labels[b]).then(times[a].total_cmp(&times[b]))
            });
        }
        let steps = successive(&rows).filter(|&(a, b)| times[a] < times[b]);
        // Rows in an order of their places step back in time as often as forward.
        let are_tracks = 4 * steps.clone().count() > 3 * rows.len();
        let places = self.places.iter().filter(|_| are_tracks).map(|&i| &self.column(i).values);
        // No state rises through all its runs, so such rows are sorted by place.
        let is_sorted = |values: &Vec<f64>| successive(&rows).all(|(a, b)| values[a] <= values[b]);
        let are_still = label.is_none() && places.clone().any(is_sorted);
        places
            .map(|values| if are_still { 0.0 } else { roughness(values, steps.clone()) })
            .collect()
    }

    fn handles(&self, columns: &[usize]) -> Vec<String> {
        columns.iter().map(|&index| self.column(index).handle()).collect()
    }

    fn axes_option(&self, space: &[usize]) -> String {
        format!("--axes {}", argument(self.handles(&[space, &[self.known.time]].concat())))
    }

    fn places_or_states(&self, space: &[usize], label: Option<usize>) -> Error {
        let as_states = label.map_or(self.axes_option(&[]), |label| {
            format!("--trajectory {}", argument(self.handles(&[label])))
        });
        Error::input(
            format!(
                "{} may place the rows in space, or be states of an ODE",
                listed(self.handles(space))
            ),
            format!(
                "Give {} for scattered points, or {as_states} for an ODE",
                self.axes_option(space)
            ),
        )
    }

    fn place_or_field(&self, space: &[usize], doubtful: &[usize]) -> Error {
        Error::input(
            format!("{} may be a coordinate, or a noisy field", listed(self.handles(doubtful))),
            format!(
                "Give {} for a coordinate, or {} for a field",
                self.axes_option(&[space, doubtful].concat()),
                self.axes_option(space)
            ),
        )
    }
}
