//! One trajectory of a table with a column for each field.

use ndarray::Array1;
use wsindy_model::{Axis, Error, Result, Trajectory, significant};

use super::{Kind, Table, grid::is_unique, replicates::Replicates};
use crate::{
    axis::{is_rare, unbunch, unround},
    limits::MAX_COMPONENTS,
    naming::{argument, listed, wall_clock},
};

/// Runs this long are experiments of their own, and not rows that were shuffled.
const MIN_RUN: usize = 8;

/// Where a table's times come from.
#[derive(Clone, Copy)]
pub(super) enum Clock {
    Column(usize),
    Step(f64),
}

/// The trajectory of some rows, and the variance of each variable's samples if replicates show it.
pub(super) fn trajectory(
    table: &mut Table,
    mut rows: Vec<usize>,
    clock: Clock,
    variables: &[usize],
    suspects: &[usize],
) -> Result<(Trajectory, Option<Vec<f64>>)> {
    let mut times = match clock {
        Clock::Step(step) => Axis::uniform(0.0, step, rows.len())?.coordinates().to_vec(),
        Clock::Column(time) => {
            let series = Series { table, time, variables, suspects };
            let (times, mut warnings) = series.in_order(&mut rows)?;
            warnings.retain(|warning| !table.warnings.contains(warning));
            table.warnings.append(&mut warnings);
            times
        }
    };
    times.dedup();
    let (columns, scatter): (Vec<Vec<f64>>, _) = match clock {
        Clock::Column(time) if times.len() < rows.len() => {
            let all = Series { table, time, variables, suspects }.replicates(&rows);
            (
                all.iter().map(Replicates::means).collect(),
                all.iter().map(Replicates::variance_of_means).collect(),
            )
        }
        _ => {
            let values =
                |&index: &usize| rows.iter().map(|&row| table.columns[index].values[row]).collect();
            (variables.iter().map(values).collect(), None)
        }
    };
    let arrays = columns.into_iter().map(|values| Array1::from(values).into_dyn());
    Ok((Trajectory::new(vec![Axis::new(times)?], arrays.collect())?, scatter))
}

pub(super) struct Series<'a> {
    pub table: &'a Table,
    pub time: usize,
    pub variables: &'a [usize],
    /// The columns that might tell apart rows of the same time.
    pub suspects: &'a [usize],
}

impl Series<'_> {
    pub fn at(&self, row: usize) -> f64 {
        self.table.columns[self.time].values[row]
    }

    pub fn times(&self, rows: &[usize]) -> Vec<f64> {
        rows.iter().map(|&row| self.at(row)).collect()
    }

    /// The first neighbours whose times pass `test`.
    pub fn first_pair(&self, rows: &[usize], test: fn(f64, f64) -> bool) -> Option<[usize; 2]> {
        rows.windows(2).map(|pair| [pair[0], pair[1]]).find(|&[a, b]| test(self.at(a), self.at(b)))
    }

    /// The rows parted where the clock restarts, unless a column may make them a grid.
    pub fn runs(&self, rows: Vec<usize>) -> Vec<Vec<usize>> {
        match self.are_runs(&rows) && self.divider(&rows).is_none() {
            true => self.table.at_restarts(&rows, self.time),
            false => vec![rows],
        }
    }

    fn are_runs(&self, rows: &[usize]) -> bool {
        self.restarts(rows) && !self.has_only_copies(rows) && !self.is_one_record(rows)
    }

    /// Whether times repeat, and each time has the same values whenever it does.
    fn has_only_copies(&self, rows: &[usize]) -> bool {
        let distinct = self.sorted_without_copies(rows);
        let falls = rows.windows(2).filter(|pair| self.at(pair[1]) < self.at(pair[0])).count();
        // Runs at their own times may still start from one state.
        rows.len() - distinct.len() > falls && self.first_pair(&distinct, |a, b| a == b).is_none()
    }

    /// Each variable in some sorted rows.
    fn replicates(&self, rows: &[usize]) -> Vec<Replicates> {
        let times: Vec<_> = rows.chunk_by(|&a, &b| self.at(a) == self.at(b)).collect();
        self.variables
            .iter()
            .map(|&index| Replicates::new(&self.table.columns[index].values, &times))
            .collect()
    }

    /// Puts the rows in order of time where there is only one way to. Gives their times, of which only
    /// those of replicates repeat, and warnings.
    fn in_order(&self, rows: &mut Vec<usize>) -> Result<(Vec<f64>, Vec<String>)> {
        if self.first_pair(rows, |a, b| a < b).is_none()
            && self.at(rows[0]) > self.at(rows[rows.len() - 1])
        {
            rows.reverse();
        }
        if self.first_pair(rows, |a, b| b <= a).is_none() {
            return Ok((self.times(rows), Vec::new()));
        }
        let back = self.first_pair(rows, |a, b| b < a);
        let restart = back.filter(|_| self.are_runs(rows));
        let distinct = self.sorted_without_copies(rows);
        let Some(clash) = restart.or_else(|| self.first_pair(&distinct, |a, b| a == b)) else {
            if let Some(pair) = back.filter(|_| self.is_torn_by_sorting(rows, &distinct)) {
                let time = argument([self.table.columns[self.time].handle()]);
                return Err(Error::input(
                    format!(
                        "{}, but the values run on, as if the clock had wrapped or been set",
                        self.describe(pair)
                    ),
                    format!(
                        "Mend the times, or give --spacing DT if the rows are evenly spaced, or --trajectory {time} to part them there"
                    ),
                ));
            }
            let copies = rows.len() - distinct.len();
            let sorted =
                back.map(|pair| format!("{}, so the rows are sorted by time", self.describe(pair)));
            let dropped = (copies > 0)
                .then(|| format!("{copies} rows that repeat others exactly are left out"));
            *rows = distinct;
            return Ok((self.times(rows), sorted.into_iter().chain(dropped).collect()));
        };
        if back.is_none()
            && let Some(warning) =
                self.drop_before_jumps(rows).or_else(|| self.drop_stalled_start(rows))
        {
            return Ok((self.times(rows), vec![warning]));
        }
        let (cause, time) = (self.describe(clash), self.table.columns[self.time].handle());
        if let Some(column) = self.divider(rows).map(|index| &self.table.columns[index]) {
            let other = match column.kind {
                Kind::Labels(_) if column.labels.is_empty() => {
                    "give each field a column if it names fields".into()
                }
                Kind::Labels(_) => format!(
                    "--fields {} if it names fields",
                    argument(column.label_texts().iter().take(MAX_COMPONENTS))
                ),
                _ => format!("--axes {} if it is a place", argument([&column.handle(), &time])),
            };
            return Err(Error::input(
                format!("{cause}, and {} tells such rows apart", column.describe()),
                format!(
                    "Give --trajectory {} if it numbers experiments, or {other}",
                    argument([column.handle()])
                ),
            ));
        }
        let mut sorted = rows.clone();
        sorted.sort_by(|&a, &b| self.at(a).total_cmp(&self.at(b)));
        let replicates = self.replicates(&sorted);
        let moves_on = replicates.iter().map(Replicates::progress).sum::<f64>() >= 0.0;
        // A lone pair of rows may as well be a slip of the pen.
        let repeats = sorted.windows(2).filter(|pair| self.at(pair[0]) == self.at(pair[1])).count();
        let agree = replicates.iter().any(Replicates::agree)
            && (!is_rare(repeats, rows.len()) || replicates.iter().all(Replicates::are_neighbours));
        if let Some(even) =
            (back.is_none() && (moves_on || !agree)).then(|| self.evened(rows)).flatten()
        {
            let step = significant(even[1] - even[0], 6);
            return Ok((
                even,
                vec![format!("{cause}: the stamps are taken as rounded from even steps of {step}")],
            ));
        }
        if !agree {
            let remedy = "Remove one of the rows, label each run in a column of its own, or give --spacing DT if the rows are evenly spaced";
            return Err(Error::input(
                format!("{cause}, and such rows differ too much to be replicates"),
                remedy,
            ));
        }
        *rows = sorted;
        Ok((
            self.times(rows),
            vec!["rows of one time are taken as replicates, and averaged".into()],
        ))
    }

    /// The even times behind stamps that repeat.
    fn evened(&self, rows: &[usize]) -> Option<Vec<f64>> {
        let stamps = self.times(rows);
        let column = &self.table.columns[self.time];
        let in_seconds = column.unit.as_deref().is_some_and(|unit| unit.starts_with("seconds"));
        unround(&stamps)
            .or_else(|| unbunch(&stamps).filter(|_| in_seconds && wall_clock(&column.name)))
    }

    /// Where an input steps, loggers and solvers write the moment twice, and only such inputs
    /// differ. Keeps the later row, if all repeats are of that kind and few.
    fn drop_before_jumps(&self, rows: &mut Vec<usize>) -> Option<String> {
        let columns = || self.variables.iter().map(|&index| &self.table.columns[index]);
        let repeats: Vec<_> =
            rows.windows(2).filter(|pair| self.at(pair[0]) == self.at(pair[1])).collect();
        let mut stepping = Vec::new();
        for column in columns() {
            let changes =
                |pair: &[usize]| column.values[pair[0]].total_cmp(&column.values[pair[1]]).is_ne();
            if repeats.iter().any(|pair| changes(pair)) {
                // At the first moment, an input may start from rest and go on in any way.
                let only_starts = repeats.iter().all(|pair| pair[0] == rows[0] || !changes(pair));
                let is_stepwise =
                    2 * rows.windows(2).filter(|pair| changes(pair)).count() < rows.len();
                (only_starts || is_stepwise).then_some(())?;
                stepping.push(column.handle());
            }
        }
        if stepping.len() == self.variables.len() || !is_rare(repeats.len(), rows.len()) {
            return None;
        }
        let warning = format!(
            "{}, where only {} changes, so the later row is kept",
            self.describe([repeats.first()?[0], repeats[0][1]]),
            listed(stepping)
        );
        let same_time = rows.chunk_by(|&a, &b| self.at(a) == self.at(b));
        *rows = same_time.map(|same| same[same.len() - 1]).collect();
        Some(warning)
    }

    /// A logger may write some rows before its clock starts, and then their times are not known. Leaves them out, if
    /// no other time repeats and the record can spare them.
    fn drop_stalled_start(&self, rows: &mut Vec<usize>) -> Option<String> {
        let start = self.at(rows[0]);
        let count = rows.iter().take_while(|&&row| self.at(row) == start).count();
        let rest = &rows[count..];
        (rest.len() >= (2 * MIN_RUN).max(count) && self.first_pair(rest, |a, b| a == b).is_none())
            .then(|| {
                rows.drain(..count);
                format!("the first {count} rows all have the time {start}, and are left out")
            })
    }

    fn describe(&self, [a, b]: [usize; 2]) -> String {
        let (before, after, table) = (self.at(a), self.at(b), self.table);
        match before == after {
            true => format!("{} and {} both have the time {after}", table.at(a), table.at(b)),
            false => format!("time goes back from {before} to {after} at {}", table.at(b)),
        }
    }

    /// Whether most rows lie in long runs, of which some cover the same times.
    fn restarts(&self, rows: &[usize]) -> bool {
        let runs = rows.chunk_by(|&a, &b| self.at(a) <= self.at(b));
        let mut runs: Vec<_> = runs.filter(|run| run.len() >= MIN_RUN).collect();
        runs.sort_by(|a, b| self.at(a[0]).total_cmp(&self.at(b[0])));
        let overlap =
            |pair: &[&[usize]]| self.at(pair[1][MIN_RUN / 2]) < self.at(pair[0][pair[0].len() - 1]);
        runs.windows(2).any(overlap)
            && 2 * runs.iter().map(|run| run.len()).sum::<usize>() > rows.len()
    }

    pub fn sorted_without_copies(&self, rows: &[usize]) -> Vec<usize> {
        let mut rows = rows.to_vec();
        rows.sort_by(|&a, &b| self.at(a).total_cmp(&self.at(b)));
        rows.dedup_by(|a, b| {
            let mut columns = self.variables.iter().map(|&index| &self.table.columns[index].values);
            self.at(*a) == self.at(*b)
                && columns.all(|values| values[*a].total_cmp(&values[*b]).is_eq())
        });
        rows
    }

    /// A column that tells apart the rows of each time: it has few values, or it sweeps upward
    /// within each time and falls back at the next.
    fn divider(&self, rows: &[usize]) -> Option<usize> {
        let whole = [rows.to_vec()];
        self.suspects.iter().copied().find(|&index| {
            let column = &self.table.columns[index];
            let sweeps = |pair: &[usize]| {
                (self.at(pair[0]) == self.at(pair[1]))
                    == (column.values[pair[0]] < column.values[pair[1]])
            };
            rows.windows(2).all(sweeps)
                || (4 * column.distinct().len() <= rows.len()
                    && is_unique(self.table, &whole, &[index, self.time]))
        })
    }
}
