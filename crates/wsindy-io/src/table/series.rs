//! One trajectory of a table with a column for each field.

use ndarray::Array1;
use wsindy_model::{Axis, Error, Result, Trajectory};

use super::{Table, grid::is_unique, roles::Clock};
use crate::{axis::unround, naming::argument};

/// Runs this long are experiments of their own, and not rows that were shuffled.
const MIN_RUN: usize = 8;

/// `suspects` are the columns that might tell apart rows of the same time.
pub(super) fn trajectory(
    table: &mut Table,
    mut rows: Vec<usize>,
    clock: Clock,
    variables: &[usize],
    suspects: &[usize],
) -> Result<Trajectory> {
    let axis = match clock {
        Clock::Step(step) => Axis::uniform(0.0, step, rows.len())?,
        Clock::Column(time) => Axis::new(in_order(table, &mut rows, time, variables, suspects)?)?,
    };
    let array = |&index: &usize| {
        rows.iter().map(|&row| table.columns[index].values[row]).collect::<Array1<_>>().into_dyn()
    };
    Trajectory::new(vec![axis], variables.iter().map(array).collect())
}

/// Puts the rows in order of time where there is only one way to, and gives their times.
fn in_order(
    table: &mut Table,
    rows: &mut Vec<usize>,
    time: usize,
    variables: &[usize],
    suspects: &[usize],
) -> Result<Vec<f64>> {
    let Table { columns, .. } = &*table;
    let at = |row: usize| columns[time].values[row];
    let times = |rows: &[usize]| rows.iter().map(|&row| at(row)).collect::<Vec<_>>();
    if rows.is_sorted_by(|&a, &b| at(a) >= at(b)) && at(rows[0]) > at(rows[rows.len() - 1]) {
        rows.reverse();
    }
    let Some(fault) =
        rows.windows(2).find(|pair| at(pair[1]) <= at(pair[0])).map(|pair| (pair[0], pair[1]))
    else {
        return Ok(times(rows));
    };
    let mut warnings = Vec::new();
    let runs: Vec<_> = rows.chunk_by(|&a, &b| at(a) <= at(b)).collect();
    let long: Vec<_> = runs
        .iter()
        .filter(|run| run.len() >= MIN_RUN)
        .map(|run| (at(run[0]), at(run[run.len() - 1]), run.len()))
        .collect();
    let mut spans = long.clone();
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let overlap = |pair: &[(f64, f64, usize)]| {
        let (shared, span) = (pair[0].1.min(pair[1].1) - pair[1].0, pair[1].1 - pair[1].0);
        shared / span * pair[1].2 as f64 >= (MIN_RUN / 2) as f64
    };
    let restarts = spans.windows(2).any(overlap)
        && long.iter().map(|run| run.2).sum::<usize>() * 2 > rows.len();
    let was_sorted = runs.len() == 1;

    let mut sorted = rows.clone();
    sorted.sort_by(|&a, &b| at(a).total_cmp(&at(b)));
    let same = |a: usize, b: usize| {
        at(a) == at(b)
            && variables
                .iter()
                .all(|&i| columns[i].values[a].total_cmp(&columns[i].values[b]).is_eq())
    };
    let mut distinct = sorted.clone();
    distinct.dedup_by(|a, b| same(*a, *b));
    let repeat =
        distinct.windows(2).find(|pair| at(pair[0]) == at(pair[1])).map(|pair| (pair[0], pair[1]));
    let found = if repeat.is_none() && !restarts {
        if !was_sorted {
            warnings.push(format!(
                "time goes back at {}, so the rows are sorted by time",
                table.at(fault.1)
            ));
        }
        if distinct.len() < rows.len() {
            warnings.push(format!(
                "{} rows that repeat others exactly are left out",
                rows.len() - distinct.len()
            ));
        }
        *rows = distinct;
        times(rows)
    } else {
        let (name, whole) = (columns[time].handle(), [rows.clone()]);
        let divides = |&&index: &&usize| {
            4 * columns[index].distinct().len() <= rows.len()
                && is_unique(table, &whole, &[index, time])
        };
        let (before, after) = if restarts { fault } else { repeat.unwrap_or(fault) };
        let cause = match at(before) == at(after) {
            true => format!(
                "{} and {} both have the time {}",
                table.at(before),
                table.at(after),
                at(after)
            ),
            false => format!(
                "time goes back from {} to {} at {}",
                at(before),
                at(after),
                table.at(after)
            ),
        };
        let even = was_sorted.then(|| unround(&times(rows))).flatten();
        match (suspects.iter().find(divides).map(|&index| columns[index].handle()), even) {
            (Some(other), _) => {
                return Err(Error::input(
                    format!("{cause}, and column {other} tells such rows apart"),
                    format!(
                        "Give --trajectory {} if it numbers experiments, or --axes {} if it is a place",
                        argument([&other]),
                        argument([&other, &name])
                    ),
                ));
            }
            (None, Some(even)) => {
                warnings.push(format!(
                    "{cause}: the stamps are taken as rounded from even steps of {}",
                    wsindy_model::significant(even[1] - even[0], 6)
                ));
                even
            }
            (None, None) if restarts => {
                return Err(Error::input(
                    cause,
                    format!(
                        "Give --trajectory {} to start a new trajectory wherever time goes back",
                        argument([&name])
                    ),
                ));
            }
            (None, None) => {
                return Err(Error::input(
                    cause,
                    "Remove one of the rows, or give --spacing DT if the rows are evenly spaced",
                ));
            }
        }
    };
    table.warnings.append(&mut warnings);
    Ok(found)
}
