//! A table with many named columns, which may be fields or the points of one field on a grid.

use wsindy_model::{Error, Result};

use super::{Column, Kind, Table};
use crate::{
    ReadOptions,
    limits::MAX_COMPONENTS,
    naming::{argument, renaming},
    variable::{Arrays, Variable},
};

/// How many standard deviations smoother than unrelated columns a grid must be.
const SIGNIFICANCE: f64 = 3.0;

impl Table {
    /// Asks before so many columns become as many equations, if they look like a grid.
    pub fn check_not_a_grid(&self, options: &ReadOptions) -> Result<()> {
        if self.columns.len() <= MAX_COMPONENTS
            || !options.fields.is_empty()
            || !options.axes.is_empty()
        {
            return Ok(());
        }
        let all: Vec<_> = (0..self.columns.len()).collect();
        let time = match &options.time {
            Some(name) => self.lookup(renaming(name).1),
            None => self.find_time(&all, !options.spacing.is_empty()),
        };
        let points = self.points(time);
        // A column of something else may stand at either end.
        if points.len() <= MAX_COMPONENTS
            || !(is_smooth_across(&points) || is_smooth_across(&points[1..points.len() - 1]))
        {
            return Ok(());
        }
        let handle = time.map_or("t".into(), |index| self.columns[index].handle());
        let named = if handle.parse::<usize>().is_ok() { format!("t={handle}") } else { handle };
        let has_times = time.is_some() && options.spacing.is_empty();
        if has_times && options.time.is_none() && time.is_some_and(|i| self.columns[i].is_place()) {
            return Err(Error::input(
                format!("its rows are places, and its {} columns may be times", points.len()),
                format!(
                    "Give --axes {} --spacing DT if they are, or --axes {} if the rows are times",
                    argument([&named, "t"]),
                    argument([&named])
                ),
            ));
        }
        Err(Error::input(
            format!(
                "neighbours among its {} columns are alike, as if they were the points of a grid",
                points.len()
            ),
            format!(
                "Give --axes {} --spacing {} to read them as one field, or --axes {}{} to give each an equation",
                argument([&named, "x"]),
                if has_times { "DX" } else { "DT,DX" },
                argument([&named]),
                if has_times { "" } else { " --spacing DT" },
            ),
        ))
    }

    /// Whether the options lay an axis across the columns, as `--axes t,x --spacing DX` does.
    pub(super) fn is_asked_as_grid(&self, options: &ReadOptions) -> bool {
        let [down, across] = &options.axes[..] else { return false };
        !options.spacing.is_empty()
            && self.lookup(renaming(across).1).is_none()
            && self.edge().is_none()
            && (!self.is_bare() || self.lookup(renaming(down).1).is_some())
    }

    /// The first of `--axes` as a vector, if it is a column, and the other columns as one matrix.
    pub(super) fn into_grid(mut self, options: &ReadOptions) -> Result<Arrays> {
        let mut found = Arrays::default();
        let name = renaming(&options.axes[0]).1;
        let time = self.lookup(name);
        if let Some(index) = time {
            self.convert_stamps(index, options)?;
            let column = &self.columns[index];
            column.check_numeric()?;
            let mut times = Variable::vector(name, column.values.clone());
            times.units = column.unit.clone();
            found.add(times)?;
        }
        let points: Vec<_> = self.points(time).iter().map(|column| column.position).collect();
        for column in
            self.columns.iter().filter(|column| points.binary_search(&column.position).is_err())
        {
            if Some(column.position) != time.map(|index| self.columns[index].position) {
                found.warnings.push(format!(
                    "{} is no point of the grid, and is left out",
                    column.describe()
                ));
            }
        }
        found.warnings.append(&mut self.warnings);
        let rows = self.rows();
        self.columns.retain(|column| points.binary_search(&column.position).is_ok());
        found.add(super::matrix::side_by_side(self.columns, rows, Vec::new())?)?;
        Ok(found)
    }

    /// The columns of numbers, apart from time and row numbers.
    fn points(&self, time: Option<usize>) -> Vec<&Column> {
        let others = self.columns.iter().enumerate().filter(|(index, _)| Some(*index) != time);
        let is_point = |column: &&Column| {
            matches!(column.kind, Kind::Numbers | Kind::Faulty(_))
                && !column.is_index(self.is_bare())
        };
        others.map(|(_, column)| column).filter(is_point).collect()
    }
}

/// Von Neumann's ratio: the mean square of the steps across a row, over twice the row's variance.
/// For n unrelated columns it is 1, with a standard deviation of at most 1/√n.
fn is_smooth_across(columns: &[&Column]) -> bool {
    let mut steps = 0.0;
    let mut spread = 0.0;
    for row in 0..columns[0].values.len() {
        let values: Vec<_> =
            columns.iter().map(|column| column.values[row]).filter(|x| x.is_finite()).collect();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        steps += values.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>();
        spread += values.iter().map(|value| (value - mean).powi(2)).sum::<f64>();
    }
    steps < (1.0 - SIGNIFICANCE / (columns.len() as f64).sqrt()) * 2.0 * spread
}
