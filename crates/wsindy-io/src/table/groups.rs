//! Parts a table's rows into trajectories.

use std::collections::HashMap;

use wsindy_model::{Error, Result};

use super::{Kind, Table, series::Clock};
use crate::naming::trajectory_like;

impl Table {
    /// A column whose name says that it numbers trajectories, and whose values agree.
    pub(super) fn find_group(&self, free: &[usize]) -> Option<usize> {
        free.iter().copied().find(|&index| {
            let column = &self.columns[index];
            trajectory_like(&column.name)
                && matches!(column.kind, Kind::Numbers | Kind::Labels(_))
                && column.values.iter().all(|value| value.fract() == 0.0)
                && 4 * column.distinct().len() <= column.values.len()
        })
    }

    /// The rows of each trajectory, in order of appearance. Rows with no time are left out.
    pub(super) fn groups(&mut self, group: Option<usize>, clock: Clock) -> Result<Vec<Vec<usize>>> {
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
        let Some(column) = group.map(|index| &self.columns[index]) else { return Ok(vec![rows]) };
        if group == time {
            let runs_on = |&a: &usize, &b: &usize| column.values[b] >= column.values[a];
            return Ok(rows.chunk_by(runs_on).map(<[usize]>::to_vec).collect());
        }
        if !matches!(column.kind, Kind::Labels(_)) {
            column.check_numeric()?;
        }
        let (mut groups, mut places) = (Vec::<Vec<usize>>::new(), HashMap::new());
        for row in rows {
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
