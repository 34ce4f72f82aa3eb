//! What a file's reader may do to its table, from what it knows of the producer.

use wsindy_model::{Error, significant};

use super::{Column, Kind, Table};
use crate::{ReadOptions, missing::blank_marks, naming::trajectory_like};

impl Table {
    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    /// Lists something in the file that is not read.
    pub fn skip(&mut self, name: &str, reason: &str) {
        self.skipped.push((name.into(), reason.into()));
    }

    /// Gives a column the fault of one of its cells, unless that row holds no data.
    pub fn spoil(&mut self, number: usize, position: usize, fault: impl FnOnce() -> Error) {
        let column = self.columns.iter_mut().find(|column| column.position == position);
        if let Some(column) =
            column.filter(|column| matches!(column.kind, Kind::Numbers | Kind::Stamps(_)))
            && self.numbers.binary_search(&number).is_ok()
        {
            column.is_aside = false;
            column.kind = Kind::Faulty(fault().about(column.describe()));
        }
    }

    /// Makes missing values of marks such as -9999, before they are averaged or taken for times. A run may be number 999.
    pub(super) fn blank_marks(&mut self, options: &ReadOptions) {
        let runs = self.run_columns(options);
        for (index, column) in self.columns.iter_mut().enumerate() {
            if matches!(column.kind, Kind::Numbers)
                && !runs.contains(&index)
                && !trajectory_like(&column.name)
            {
                let name = column.describe();
                self.warnings.extend(blank_marks(&mut column.values, &name));
            }
        }
    }

    /// Whether a value is missing in some column.
    pub fn has_holes(&self) -> bool {
        self.columns.iter().any(|column| match column.stamps() {
            Some(stamps) => stamps.contains(&None),
            None => column.values.iter().any(|value| value.is_nan()),
        })
    }

    /// Removes those of the named columns that never change, and gives their names.
    pub fn drop_constant(&mut self, names: &[impl AsRef<str>]) -> Vec<String> {
        let is_named = |column: &Column| names.iter().any(|name| name.as_ref() == column.name);
        let dropped =
            self.columns.extract_if(.., |column| is_named(column) && column.is_constant());
        dropped.map(|column| column.name).collect()
    }

    /// Removes the columns of this name, and lists them as skipped.
    pub fn leave_out(&mut self, name: &str, reason: &str) {
        self.columns.retain(|column| column.name != name);
        self.skip(name, reason);
    }

    /// Says that the first column is in seconds, unless it has a unit or counts the rows.
    pub fn assume_seconds(&mut self) {
        if let Some(column) = self.columns.first_mut().filter(|column| !column.is_counter()) {
            column.unit.get_or_insert("s".into());
        }
    }

    /// Says that these columns, and time, are the axes.
    pub fn declare_space(&mut self, names: &[impl AsRef<str>]) {
        self.space = names.iter().map(|name| name.as_ref().to_owned()).collect();
    }

    /// Names the column at `index` if it has no name and rises as a count of rows or a clock does.
    /// Tells whether it is the clock.
    pub fn name_if_rising(&mut self, index: usize) -> bool {
        let Some(column) = self.columns.get_mut(index).filter(|column| {
            column.name.is_empty()
                && column.check_numeric().is_ok()
                && ((column.is_rising_count() && column.is_steady()) || column.ticks())
        }) else {
            return false;
        };
        let is_clock = column.values.windows(2).any(|pair| pair[1] - pair[0] != 1.0);
        column.name = if is_clock { "t" } else { "sample" }.into();
        is_clock
    }

    /// Replaces the times by even steps, if they are those steps as printed with few digits. They
    /// are the first column, and any other with the same heading.
    pub fn even_times(&mut self, step: f64) {
        let Some(heading) = self.columns.first().map(|column| column.heading.clone()) else {
            return;
        };
        let times = self.columns.iter_mut().filter(|column| column.heading == heading);
        if times.map(|column| make_even(&mut column.values, step)).filter(|even| !even).count() > 0
        {
            let step = significant(step, 6);
            self.warn(format!(
                "the header gives a step of {step}, but the times differ and are used"
            ));
        }
    }
}

/// Tells whether the times were even but for rounding, and makes them exactly so.
fn make_even(times: &mut [f64], step: f64) -> bool {
    let errors = times.iter().zip(0u32..).map(|(time, row)| time - f64::from(row) * step);
    let low = errors.clone().fold(f64::INFINITY, f64::min);
    let high = errors.clone().fold(f64::NEG_INFINITY, f64::max);
    let jumps = times.windows(2).map(|pair| pair[1] - pair[0]);
    // Rounding to the last digit spreads the errors by less than that digit, which is under a
    // step unless times repeat. A lost row spreads them by a whole step.
    let repeat = jumps.clone().any(|jump| jump == 0.0);
    let digit = if repeat { 1.01 * jumps.fold(step, f64::max) } else { 0.99 * step };
    let is_even = high - low < digit && errors.clone().all(f64::is_finite);
    if is_even {
        let start = (low + high) / 2.0;
        times.iter_mut().zip(0u32..).for_each(|(time, row)| *time = start + f64::from(row) * step);
    }
    is_even
}
