//! Tells the columns that place a table's rows in space from states that are named as places.
//!
//! A state, such as Lorenz's x, is a function of time. A coordinate is not: it comes back in every
//! frame, or it fills a region. And the fields are then functions of it.

mod sample;
mod scattered;
mod search;

use wsindy_model::Result;

pub(super) use self::search::Known;
use self::search::Search;
use super::{Column, Kind, Table, grid::is_unique, series::Clock};
use crate::{
    naming::{bookkeeping, coordinate_like, point_like, space_like, words},
    time_units::TimeUnit,
};

impl Column {
    pub(super) fn at_rows(&self, rows: &[usize]) -> Vec<f64> {
        rows.iter().map(|&row| self.values[row]).collect()
    }

    fn holds_numbers(&self) -> bool {
        matches!(self.kind, Kind::Numbers) && !self.is_aside
    }

    pub(super) fn is_named_with_time_unit(&self) -> bool {
        let last_word = words(&self.name).pop();
        self.unit.iter().chain(&last_word).any(|unit| TimeUnit::read(unit).is_some())
    }

    /// Whether it is a coordinate that never changes, as z is in a plane.
    fn is_level(&self) -> bool {
        self.holds_numbers() && self.is_constant()
    }

    pub(super) fn is_whole(&self) -> bool {
        self.present().all(|value| value.fract() == 0.0)
    }
}

impl Table {
    /// The columns of space, which are the `given` ones unless that is `None`. They leave `free`,
    /// with the columns that only number the points or the frames.
    pub(super) fn take_space(
        &mut self,
        known: &Known,
        given: Option<Vec<usize>>,
        free: &mut Vec<usize>,
    ) -> Result<Vec<usize>> {
        let is_place = |&index: &usize| {
            let Column { name, .. } = &self.columns[index];
            (space_like(name) || coordinate_like(name)) && self.columns[index].holds_numbers()
        };
        let (mut flat, places): (Vec<_>, Vec<_>) =
            free.iter().copied().filter(is_place).partition(|&i| self.columns[i].is_level());
        flat.retain(|&index| coordinate_like(&self.columns[index].name));
        let declared = self.space.iter().filter_map(|name| self.lookup(name)).collect::<Vec<_>>();
        let given = given.or((!declared.is_empty()).then_some(declared));
        if given.as_ref().unwrap_or(&places).is_empty() {
            return Ok(Vec::new());
        }
        let numbers_points = |&index: &usize| {
            let column = &self.columns[index];
            point_like(&column.name) && column.is_whole()
        };
        let (mut ids, others): (Vec<_>, Vec<_>) = free.iter().copied().partition(numbers_points);
        let run = self.find_group(&others).filter(|_| known.labels.is_empty());
        let labels = [known.labels, run.as_slice()].concat();
        let runs = self.parted(vec![known.rows.to_vec()], &labels, Clock::Column(known.time))?;
        ids.retain(|&id| is_unique(self, &runs, &[id, known.time]));
        let space = match given {
            Some(given) => given.into_iter().filter(|&i| !self.columns[i].is_level()).collect(),
            None => {
                let longest = runs.iter().max_by_key(|rows| rows.len()).expect("a row has a time");
                let rest = free.iter().filter(|i| !ids.contains(i) && !labels.contains(i));
                let rest: Vec<_> = rest.copied().collect();
                let search = Search { table: self, known, rows: longest, places, ids: &ids, rest };
                search.fixed().map_or_else(|| search.scattered(), Ok)?
            }
        };
        if !space.is_empty() {
            let counts_frames = |column: &Column| bookkeeping(&column.name) && column.is_whole();
            free.retain(|index| {
                ![&space, &ids, &flat].iter().any(|taken| taken.contains(index))
                    && !counts_frames(&self.columns[*index])
            });
        }
        Ok(space)
    }
}
