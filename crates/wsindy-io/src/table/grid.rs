//! Long form: a row for each point in space and time, in any order.

use wsindy_model::{Error, Result, Trajectory};

use super::Table;
use crate::{
    naming::listed,
    points::{Rows, steady},
};

/// Whether the values in `columns` tell apart the rows of each group.
pub(super) fn is_unique(table: &Table, groups: &[Vec<usize>], columns: &[usize]) -> bool {
    repeats(table, groups, columns) == 0
}

/// The rows that agree with an earlier one of their group in all of `columns`.
pub(super) fn repeats(table: &Table, groups: &[Vec<usize>], columns: &[usize]) -> usize {
    let compare = |a: &usize, b: &usize| {
        let mut orders = columns
            .iter()
            .map(|&i| table.columns[i].values[*a].total_cmp(&table.columns[i].values[*b]));
        orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
    };
    let in_group = |rows: &Vec<usize>| {
        let mut rows = rows.clone();
        rows.sort_by(compare);
        rows.windows(2).filter(|pair| compare(&pair[0], &pair[1]).is_eq()).count()
    };
    groups.iter().map(in_group).sum()
}

/// Places the rows by the `axes` columns. Points of a grid that have no row are missing.
pub(super) fn trajectory(
    table: &Table,
    rows: &[usize],
    axes: &[usize],
    variables: &[usize],
) -> Result<Trajectory> {
    let names = || listed(axes.iter().map(|&index| table.columns[index].handle()));
    let value = |column: usize, row: usize| table.columns[column].values[row];
    let is_placed = |row: usize| axes.iter().all(|&axis| value(axis, row).is_finite());
    // A tracker writes a row of nothing for a particle that it has lost.
    let is_empty = |row: usize| variables.iter().all(|&column| value(column, row).is_nan());
    let placed: Vec<_> = rows.iter().copied().filter(|&row| is_placed(row)).collect();
    if let Some(&row) =
        rows.iter().find(|&&row| !is_placed(row) && (placed.is_empty() || !is_empty(row)))
    {
        return Err(Error::input(
            format!("{} lacks one of {}", table.at(row), names()),
            "Give its coordinates, or remove it",
        ));
    }
    let time = |&row: &usize| value(axes[axes.len() - 1], row);
    if placed.iter().all(|row| time(row) == time(&placed[0])) {
        let sign = format!("the rows all have the time {}", time(&placed[0]));
        return Err(steady(sign, "Give one table with the rows of all times"));
    }
    let coordinates = |&axis: &usize| placed.iter().map(|&row| value(axis, row)).collect();
    let samples = Rows {
        coordinates: axes.iter().map(coordinates).collect(),
        variables: variables.len(),
        value: |variable: usize, row: usize| value(variables[variable], placed[row]),
    };
    samples.trajectory(|a, b| {
        let [a, b] = [a, b].map(|row| table.at(placed[row]));
        Error::input(
            format!("{a} and {b} have the same {}", names()),
            "Remove one, or name the column that tells them apart in --axes or --trajectory",
        )
    })
}
