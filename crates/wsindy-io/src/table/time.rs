//! Finds a table's time column.

use wsindy_model::{Error, Result};

use super::{
    Column, Kind, Table,
    calendar::{Stamp, elapsed},
    steps::{MIN_TICKS, MOSTLY, evenness, steps},
};
use crate::{
    ReadOptions, TimeFormat,
    naming::{
        TimeLike, argument, bookkeeping, coordinate_like, counter_like, length_unit, listed,
        row_labels, space_like, time_like, wall_clock,
    },
    points::steady,
    time_units::TimeUnit,
};

/// The remedy for a table that lies in space alone.
pub(super) const TIMELESS: &str = "Give a table with times in a column named t, or --spacing DT if the rows are evenly spaced in time";

impl Column {
    fn steps(&self) -> impl Iterator<Item = f64> + Clone {
        steps(&self.values)
    }

    fn share_of_steps(&self, test: impl Fn(f64) -> bool) -> f64 {
        self.steps().filter(|&step| test(step)).count() as f64 / self.steps().count().max(1) as f64
    }

    /// Whether it moves one way, but for restarts, as time does.
    pub(super) fn is_orderly(&self) -> bool {
        let rises = self.share_of_steps(|step| step > 0.0);
        let falls = self.share_of_steps(|step| step < 0.0);
        rises > 3.0 * falls || (rises == 0.0 && falls > 0.0)
    }

    /// Whether most steps are forward and about the same.
    pub(super) fn ticks(&self) -> bool {
        let mut steps: Vec<_> = self.steps().take(999).collect();
        steps.sort_unstable_by(f64::total_cmp);
        steps.get(steps.len() / 2).is_some_and(|&usual| {
            usual > 0.0 && self.share_of_steps(|step| (step - usual).abs() < 0.02 * usual) > MOSTLY
        })
    }

    /// The same for a clock that may jitter.
    pub(super) fn is_steady(&self) -> bool {
        evenness(&self.values) > MOSTLY
    }

    pub(super) fn increases(&self) -> bool {
        self.share_of_steps(|step| step > 0.0) == 1.0 || self.ticks()
    }

    pub(super) fn is_rising_count(&self) -> bool {
        self.present().all(|value| value.fract() == 0.0) && self.steps().all(|step| step > 0.0)
    }

    /// Whether it is a row number or a count of steps that a program added.
    pub(super) fn is_index(&self, bare: bool) -> bool {
        // R calls a column of row names X when it reads one, and the next X.1.
        let is_from_r = self.name == "X" || self.name.starts_with("X.");
        !bare
            && self.unit.is_none()
            && match &self.name {
                // Whole numbers with no name may as well be an instrument's readings, unless they stand first.
                name if name.is_empty() && self.position > 0 => {
                    self.share_of_steps(|step| step == 1.0) > MOSTLY
                }
                name if row_labels(name) => self.steps().all(|step| step.fract() == 0.0),
                name if bookkeeping(name) && self.is_rising_count() => true,
                name => (counter_like(name) || is_from_r) && self.is_counter(),
            }
    }

    pub(super) fn has_time_unit(&self) -> bool {
        self.unit.as_deref().and_then(TimeUnit::read).is_some()
    }

    /// Whether its name or its unit says that it is a place.
    pub(super) fn is_place(&self) -> bool {
        (space_like(&self.name) || self.unit.as_deref().is_some_and(length_unit))
            && self.stamps().is_none()
            && !self.has_time_unit()
            && time_like(&self.name) == TimeLike::No
    }

    /// What to tell a user who did not say that this is time, or to ask if it may well be something else.
    pub(super) fn doubt_as_time(&self, bare: bool, is_axis: bool) -> Result<Option<String>> {
        let column = self.describe();
        if self.is_place() && !is_axis && !self.is_index(bare) {
            return Err(steady(
                format!("no column is named as time, and {column}, which increases, is a place"),
                TIMELESS,
            ));
        }
        let is_named = time_like(&self.name) > TimeLike::Perhaps || self.has_time_unit();
        let has_name = !self.name.is_empty() && self.name.parse::<f64>().is_err();
        // A count of steps or samples is the time of a map, but a row's number is only where it was saved.
        let counts_steps = bookkeeping(&self.name) && !self.name.to_lowercase().starts_with("ind")
            || ["n", "i"].contains(&self.name.as_str());
        let objection = if is_axis || is_named {
            None
        } else if self.is_index(bare) {
            (self.is_counter() && !counts_steps).then_some("only numbers the rows")
        } else {
            let is_measured =
                has_name && time_like(&self.name) == TimeLike::No && !self.is_steady();
            (is_measured && !wall_clock(&self.name))
                .then_some("does so unevenly, as a measurement may")
        };
        if let Some(objection) = objection {
            return Err(Error::input(
                format!("no column is named as time, and {column}, which increases, {objection}"),
                format!(
                    "Give --time {} if it is time, or --spacing DT if the rows are evenly spaced in time",
                    argument([self.handle()])
                ),
            ));
        }
        Ok(if self.is_index(bare) {
            Some(format!(
                "time is the count in {column}; give --spacing for a step in another unit"
            ))
        } else if wall_clock(&self.name) && !is_axis && self.unit.is_none() {
            Some(format!(
                "time is the computer's clock in {column}; --time or --spacing gives another"
            ))
        } else if self.is_place() || !(is_named || is_axis || self.name.is_empty()) {
            Some(format!(
                "no column is named as time, so {column} is taken to be it; --time names it"
            ))
        } else {
            None
        })
    }

    /// Whether it holds dates of 1950 to 2100 as spreadsheets count them, in days since 1900.
    pub(super) fn is_serial_date(&self) -> bool {
        let name = self.name.to_lowercase();
        (name.contains("date") || name.contains("stamp"))
            && self.unit.is_none()
            && self.present().all(|day| (18_264.0..73_051.0).contains(&day))
    }

    pub(super) fn stamps(&self) -> Option<&[Option<Stamp>]> {
        if let Kind::Stamps(stamps) = &self.kind { Some(stamps) } else { None }
    }
}

impl Table {
    /// Among the `free` columns, the one with a time-like name, else the first that increases.
    pub(super) fn find_time(&self, free: &[usize], only_by_name: bool) -> Option<usize> {
        let columns =
            || free.iter().map(|&index| (index, &self.columns[index])).filter(|(_, c)| !c.is_aside);
        let has_points = columns().any(|(_, column)| coordinate_like(&column.name));
        let likeness = |column: &Column| match time_like(&column.name) {
            _ if column.stamps().is_some() => TimeLike::Surely,
            _ if wall_clock(&column.name) && column.is_orderly() => TimeLike::Likely,
            // Scattered points come in any order, and a unit as in `time_s` leaves no doubt.
            TimeLike::Likely if has_points && column.is_named_with_time_unit() => TimeLike::Likely,
            TimeLike::Likely | TimeLike::Perhaps if !column.is_orderly() => TimeLike::No,
            likeness => likeness,
        };
        // A number is preferred to a date, whose resolution is often coarser.
        let merit = |(index, column): (usize, &Column)| {
            let moves = column.stamps().is_some() || column.steps().any(|step| step != 0.0);
            let is_numeric = matches!(column.kind, Kind::Numbers);
            let likeness = likeness(column);
            let is_physical = !wall_clock(&column.name) && !bookkeeping(&column.name);
            let is_time = likeness > TimeLike::Perhaps && moves;
            let is_fine = is_time && is_numeric && column.steps().all(|step| step != 0.0);
            (
                (is_time, is_time && is_physical, likeness, is_numeric, is_fine),
                std::cmp::Reverse(index),
            )
        };
        let named =
            columns().map(merit).max().map(|((_, _, likeness, ..), index)| (likeness, index.0));
        match named {
            Some((TimeLike::Surely | TimeLike::Likely, index)) => return Some(index),
            _ if only_by_name => return None,
            _ => {}
        }
        let numeric = || columns().filter(|(_, c)| !matches!(c.kind, Kind::Labels(_)));
        let is_index = |column: &Column| column.is_index(self.is_bare());
        let has_index = numeric().any(|(_, column)| is_index(column));
        let is_time = |column: &Column| match has_index {
            _ if time_like(&column.name) == TimeLike::Perhaps && column.is_orderly() => true,
            true => !is_index(column) && column.ticks(),
            false => column.increases(),
        };
        let index = || numeric().find(|(_, column)| is_index(column) && column.increases());
        let by_unit = numeric().find(|(_, column)| column.has_time_unit() && column.ticks());
        by_unit
            .or_else(|| numeric().find(|(_, column)| is_time(column)))
            .or_else(index)
            .map(|(index, _)| index)
    }

    /// Warns of the fields that may be a second time, or the true one beside a count of rows.
    pub(super) fn doubt_clocks(&mut self, fields: impl Iterator<Item = usize>) {
        let columns = fields.map(|index| &self.columns[index]);
        let clocks =
            columns.filter(|column| column.ticks() && column.present().count() >= MIN_TICKS);
        let clocks = listed(clocks.map(Column::describe));
        if !clocks.is_empty() {
            self.warn(format!(
                "even steps, as of a clock, are read as a field in {clocks}; --time and --fields say otherwise"
            ));
        }
    }

    /// Turns a column of dates or clock times into time since the earliest.
    pub(super) fn convert_stamps(&mut self, index: usize, options: &ReadOptions) -> Result<()> {
        let column = &mut self.columns[index];
        if options.time_format != Some(TimeFormat::Number) {
            column.read_date_digits();
        }
        column
            .read_clock(options.time_format, false)
            .map_err(|error| error.about(column.describe()))?;
        if let Some(stamps) = column.stamps() {
            let since = elapsed(stamps, options.date_order)
                .map_err(|error| error.about(column.describe()))?;
            self.warnings
                .extend(since.note.map(|note| format!("in {}, {note}", column.describe())));
            (column.values, column.kind) = (since.values, Kind::Numbers);
            column.unit = Some(format!("{} since the first", since.unit));
        } else if column.is_serial_date() {
            self.warnings.push(format!(
                "{} looks like a spreadsheet's dates, so time is in days",
                column.describe()
            ));
        }
        Ok(())
    }
}
