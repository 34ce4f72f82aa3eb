//! Parts a table's rows into trajectories.

use std::collections::HashMap;

use wsindy_model::{Error, Result};

use super::{Column, Kind, Table, grid::repeats, series::Clock};
use crate::naming::{space_like, trajectory_like};

/// A column of numbers with more values may as well be a place, since so many points make a grid.
const MOST_SETTINGS: usize = 8;

impl Column {
    /// Whether it has few values, and none missing, as the label of a run has.
    pub(super) fn is_label(&self) -> bool {
        matches!(self.kind, Kind::Numbers | Kind::Labels(_))
            && self.values.iter().all(|value| value.is_finite())
            && 4 * self.distinct().len() <= self.values.len()
    }
}

impl Table {
    /// Gives every row its run's label, where that stands only on the first, as it does once merged cells are saved as
    /// text. `named` are the columns that `--trajectory` names.
    pub(super) fn fill_labels(&mut self, named: &[usize]) {
        for (index, column) in self.columns.iter_mut().enumerate() {
            if (named.contains(&index) || trajectory_like(&column.name))
                && column.values.first().is_some_and(|first| !first.is_nan())
                && column.present().nth(1).is_some()
                && 4 * column.present().count() <= column.values.len()
            {
                let mut latest = f64::NAN;
                for value in &mut column.values {
                    latest = if value.is_nan() { latest } else { *value };
                    *value = latest;
                }
                column.is_aside = false;
            }
        }
    }

    /// A column whose name says that it numbers trajectories, and whose values agree.
    pub(super) fn find_group(&self, free: &[usize]) -> Option<usize> {
        free.iter().copied().find(|&index| {
            let column = &self.columns[index];
            trajectory_like(&column.name)
                && column.is_label()
                && column.values.iter().all(|value| value.fract() == 0.0)
        })
    }

    /// The `free` columns that plainly name runs, where the rows of some `groups` repeat their times.
    pub(super) fn find_labels(
        &self,
        groups: &[Vec<usize>],
        time: usize,
        free: &[usize],
    ) -> Vec<usize> {
        let rows: usize = groups.iter().map(Vec::len).sum();
        let times = &self.columns[time].values;
        // Most tables have rising times, and are spared the sorting.
        if groups.iter().all(|rows| rows.is_sorted_by(|&a, &b| times[a] < times[b])) {
            return Vec::new();
        }
        let distinct = |labels: &[usize]| rows - repeats(self, groups, &[labels, &[time]].concat());
        let starts_anew = |column: &Column| {
            let mut changes =
                (1..times.len()).filter(|&row| column.values[row] != column.values[row - 1]);
            changes.all(|row| times[row] < times[row - 1])
        };
        let numbers = free
            .iter()
            .map(|&index| &self.columns[index])
            .filter(|c| matches!(c.kind, Kind::Numbers) && !c.is_label());
        let may_be_melted = numbers.clone().count() == 1;
        let names_runs = |&index: &usize| {
            let column = &self.columns[index];
            column.is_label()
                && if trajectory_like(&column.name) {
                    true
                } else if column.is_text() {
                    !may_be_melted || !numbers.clone().chain([column]).any(Column::suggests_melting)
                } else {
                    !space_like(&column.name)
                        && column.distinct().len() <= MOST_SETTINGS
                        && starts_anew(column)
                }
        };
        let (mut labels, mut before) = (Vec::new(), distinct(&[]));
        for index in free
            .iter()
            .copied()
            .filter(|index| before < rows && names_runs(index))
            .collect::<Vec<_>>()
        {
            // Two runs at the same times double the count. A remark beside a coarse clock hardly changes it.
            let after = distinct(&[&labels[..], &[index]].concat());
            if after > before && (after == rows || 2 * after >= 3 * before) {
                labels.push(index);
                before = after;
            }
        }
        labels
    }

    /// The rows that have a time.
    pub(super) fn timed_rows(&mut self, clock: Clock) -> Result<Vec<usize>> {
        let time = if let Clock::Column(index) = clock { Some(index) } else { None };
        let has_time =
            |&row: &usize| time.is_none_or(|time| self.columns[time].values[row].is_finite());
        let (rows, timeless): (Vec<_>, Vec<_>) = (0..self.rows()).partition(has_time);
        if rows.is_empty() {
            return Err(Error::input("no row has a time", "Choose another column with --time"));
        }
        if let Some(&first) = timeless.first() {
            self.warnings.push(format!(
                "{} rows with no time are left out, the first at {}",
                timeless.len(),
                self.at(first)
            ));
        }
        Ok(rows)
    }

    /// The `groups` parted by each of some columns, in order of appearance. Time parts them where it goes back.
    pub(super) fn parted(
        &self,
        groups: Vec<Vec<usize>>,
        labels: &[usize],
        clock: Clock,
    ) -> Result<Vec<Vec<usize>>> {
        labels.iter().try_fold(groups, |groups, &label| {
            let is_time = matches!(clock, Clock::Column(time) if time == label);
            let parts = groups.iter().map(|rows| match is_time {
                true => Ok(self.at_restarts(rows, label)),
                false => self.by_label(rows, &self.columns[label]),
            });
            Ok(parts.collect::<Result<Vec<_>>>()?.concat())
        })
    }

    pub(super) fn at_restarts(&self, rows: &[usize], time: usize) -> Vec<Vec<usize>> {
        let times = &self.columns[time].values;
        rows.chunk_by(|&a, &b| times[b] >= times[a]).map(<[usize]>::to_vec).collect()
    }

    fn by_label(&self, rows: &[usize], column: &Column) -> Result<Vec<Vec<usize>>> {
        if !matches!(column.kind, Kind::Labels(_)) {
            column.check_numeric()?;
        }
        let (mut groups, mut places) = (Vec::<Vec<usize>>::new(), HashMap::new());
        for &row in rows {
            if column.values[row].is_nan() {
                return Err(Error::input(
                    format!("{} has no trajectory in {}", self.at(row), column.describe()),
                    "Give every row its trajectory's label",
                ));
            }
            let place = *places.entry((column.values[row] + 0.0).to_bits()).or_insert(groups.len());
            groups.resize_with(groups.len().max(place + 1), Vec::new);
            groups[place].push(row);
        }
        Ok(groups)
    }
}
