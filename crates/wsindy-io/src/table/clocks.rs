//! Columns beside time that rise with it: row numbers and second clocks, which are no fields, and ramps, which are.

use wsindy_model::{Error, Result};

use super::{Column, Kind, Table, steps::MIN_TICKS};
use crate::{
    naming::{argument, space_like, words},
    time_units::TimeUnit,
};

/// The seconds in the units that clocks count.
const UNITS: [f64; 7] = [1e-9, 1e-6, 1e-3, 1.0, 60.0, 3600.0, 86_400.0];
/// Two clocks agree to this share of a record, for all their jitter and rounding.
const AGREEMENT: f64 = 0.01;
/// A clock with an epoch starts at over this many times the length of the record.
const EPOCH: f64 = 100.0;
const CLOCK_WORDS: [&str; 13] = [
    "time", "clock", "stamp", "tick", "epoch", "unix", "utc", "gps", "rtc", "elapsed", "counter",
    "frame", "mjd",
];

impl Column {
    /// Its rate, and its start over its rise, if it is a straight line in time until that first goes back.
    fn line_in(&self, times: &[f64]) -> Option<(f64, f64)> {
        let points = times.iter().zip(&self.values).filter(|(t, u)| t.is_finite() && u.is_finite());
        let mut latest = f64::NEG_INFINITY;
        let points = points.take_while(move |&(&t, _)| t >= std::mem::replace(&mut latest, t));
        // Most columns soon fall, and are spared the rest.
        let mut highest = f64::NEG_INFINITY;
        let rises = points.clone().all(|(_, &u)| u >= std::mem::replace(&mut highest, u));
        points.clone().nth(MIN_TICKS - 1).filter(|_| rises)?;
        let ((t0, u0), (t1, u1)) = (points.clone().next()?, points.clone().last()?);
        let rate = (u1 - u0) / (t1 - t0);
        let is_near =
            |(t, u): (&f64, &f64)| (u - u0 - rate * (t - t0)).abs() < AGREEMENT * (u1 - u0);
        points.clone().all(is_near).then(|| (rate, u0 / (u1 - u0)))
    }

    /// Whether it tells the `times` again. It is open if only its rate is that of a clock.
    pub(super) fn is_second_clock(&self, times: &[f64]) -> Option<bool> {
        let is_measured = space_like(&self.name) || (self.unit.is_some() && !self.has_time_unit());
        let Some((rate, start)) = self.line_in(times).filter(|_| !is_measured) else {
            return Some(false);
        };
        let words = words(&self.name);
        let is_named = self.has_time_unit()
            || words.iter().any(|word| CLOCK_WORDS.iter().any(|clock| word.contains(clock)))
            || (words.len() > 1 && words.last().is_some_and(|word| TimeUnit::read(word).is_some()));
        let ratios = UNITS.iter().flat_map(|a| UNITS.iter().map(move |b| a / b));
        let keeps_time =
            ratios.into_iter().any(|ratio| (rate / ratio - 1.0).abs() < AGREEMENT / 2.0);
        match (is_named || (self.name.is_empty() && self.is_counter()), keeps_time) {
            (true, _) => Some(true),
            (false, true) if start > EPOCH || self.name.is_empty() => Some(true),
            (false, true) => None,
            (false, false) => Some(false),
        }
    }
}

impl Table {
    /// The question about a column that may be a clock or a ramp, among the `fields`.
    pub(super) fn clock_or_ramp(&self, index: usize, fields: impl Iterator<Item = usize>) -> Error {
        let column = &self.columns[index];
        let others =
            fields.filter(|&other| other != index).map(|other| self.columns[other].handle());
        Error::input(
            format!("{} rises just as time does, so it may be a second clock", column.describe()),
            format!(
                "Give --fields {} to leave it out, or --inputs {} if it drives them",
                argument(others),
                argument([column.handle()])
            ),
        )
    }

    /// Asks, if a file has no header and its first column may number the rows, before another that is time.
    pub(super) fn check_row_numbers(&self, time: usize, free: &[usize]) -> Result<()> {
        let is_from_text = !self.numbers.is_empty();
        if !(is_from_text && self.is_bare() && time == 0 && self.columns[0].is_counter()) {
            return Ok(());
        }
        let may_be_time = |&&index: &&usize| {
            let column = &self.columns[index];
            matches!(column.kind, Kind::Numbers)
                && !column.is_counter()
                && (column.ticks() || (index == 1 && column.increases()))
        };
        match free.iter().find(may_be_time).filter(|_| self.columns.len() > 2) {
            None => Ok(()),
            Some(&other) => {
                let [first, other] = [0, other].map(|index| self.columns[index].handle());
                Err(Error::input(
                    format!("column {first} may number the rows, and column {other} rises too"),
                    format!("Give --time {other} or --time {first}, whichever is time"),
                ))
            }
        }
    }
}
