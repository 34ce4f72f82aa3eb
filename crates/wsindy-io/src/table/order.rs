//! Why a series' time goes back: its rows are out of order, or its clock has wrapped.

use super::{
    Table,
    series::Series,
    steps::{forward_steps, is_unbroken, starts_anew, steps, unwrap, wraps_at},
};

/// The periods of dials, in their own unit: those of clocks and calendars, and of decimal and binary counters.
fn periods() -> impl Iterator<Item = f64> {
    let clocks = [12.0, 24.0, 60.0, 365.0, 366.0, 1440.0, 3600.0, 43_200.0, 86_400.0, 604_800.0];
    let counters = (8..=32).map(|bits| 2f64.powi(bits)).chain((2..10).map(|n| 10f64.powi(n)));
    // A count of milliseconds may be written in seconds, and a clock may count in thousandths.
    let scaled = |period| [1.0, 1e-3, 1e-6, 1e3, 1e6].map(|scale| period * scale);
    clocks.into_iter().chain(counters).flat_map(scaled)
}

impl Series<'_> {
    /// Whether the variables change across each of the `joins` as they do between other rows that follow in the file.
    fn runs_on(&self, rows: &[usize], joins: &[[usize; 2]]) -> bool {
        self.variables.iter().all(|&index| {
            let values = &self.table.columns[index].values;
            let change = |a: usize, b: usize| (values[b] - values[a]).abs();
            let forward = rows.windows(2).filter(|pair| self.at(pair[0]) <= self.at(pair[1]));
            let largest = forward.map(|pair| change(pair[0], pair[1])).fold(0.0, f64::max);
            !joins.iter().any(|&[a, b]| change(a, b) > 2.0 * largest)
        })
    }

    /// Whether the variables run on wherever time goes back.
    fn runs_on_in_the_file(&self, rows: &[usize]) -> bool {
        let pairs = rows.windows(2).map(|pair| [pair[0], pair[1]]);
        self.runs_on(rows, &Vec::from_iter(pairs.filter(|&[a, b]| self.at(b) < self.at(a))))
    }

    /// Whether neither time nor the variables jump where sorting has brought rows together.
    fn runs_on_when_sorted(&self, rows: &[usize], sorted: &[usize]) -> bool {
        let pairs = sorted.windows(2).map(|pair| [pair[0], pair[1]]);
        let joins: Vec<_> = pairs.filter(|&[a, b]| b != a + 1).collect();
        let longest = forward_steps(&self.times(rows)).1;
        joins.iter().all(|&[a, b]| self.at(b) - self.at(a) <= 2.0 * longest)
            && self.runs_on(rows, &joins)
    }

    /// Whether the rows are one record in another order, such as that of their times as text.
    pub fn is_one_record(&self, rows: &[usize]) -> bool {
        let sorted = self.sorted_without_copies(rows);
        let times = self.times(&sorted);
        let texts = || rows.iter().map(|&row| self.at(row).to_string());
        times.is_sorted_by(|a, b| a < b)
            && (texts().is_sorted()
                || texts().rev().is_sorted()
                || (is_unbroken(&times) && self.runs_on_when_sorted(rows, &sorted)))
    }

    /// Whether the order of the file is the true one, so that sorting would tear the record apart.
    pub fn is_torn_by_sorting(&self, rows: &[usize], sorted: &[usize]) -> bool {
        self.runs_on_in_the_file(rows)
            && !self.runs_on_when_sorted(rows, sorted)
            && !self.is_one_record(rows)
    }

    /// The period at which the clock wraps, if it does.
    fn period(&self, rows: &[usize]) -> Option<f64> {
        self.first_pair(rows, |a, b| b < a)?;
        let times = self.times(rows);
        let (shortest, longest) = forward_steps(&times);
        let falls: Vec<_> = steps(&times).filter(|step| *step < 0.0).collect();
        let rounding = 0.01 * shortest;
        let is_period = |&period: &f64| {
            let is_step =
                |fall: &f64| (shortest - rounding..=longest + rounding).contains(&(fall + period));
            falls.iter().all(is_step)
                && wraps_at(&times, period)
                // A signed counter is centred on zero.
                && [0.0, period / 2.0].iter().any(|below| times.iter().all(|t| (0.0..=period).contains(&(t + below))))
        };
        periods().find(is_period).filter(|_| {
            !starts_anew(&times) && self.runs_on_in_the_file(rows) && !self.is_one_record(rows)
        })
    }
}

impl Table {
    /// Makes the times of each group run on, where its clock wraps and its variables do not jump.
    pub(super) fn unwrap_clock(&mut self, groups: &[Vec<usize>], time: usize, variables: &[usize]) {
        for rows in groups {
            let series = Series { table: self, time, variables, suspects: &[] };
            let Some(period) = series.period(rows) else { continue };
            let mut times = series.times(rows);
            unwrap(&mut times, period);
            let column = &mut self.columns[time];
            rows.iter().zip(times).for_each(|(&row, time)| column.values[row] = time);
            let warning = format!("{} wraps at {period}, and is unwrapped", column.describe());
            if !self.warnings.contains(&warning) {
                self.warn(warning);
            }
        }
    }
}
