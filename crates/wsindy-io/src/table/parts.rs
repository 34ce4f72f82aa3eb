//! Time that is spread over columns: year, month and day; a date and a clock; seconds and nanoseconds.

use wsindy_model::Result;

use super::{
    Column, Kind, Table,
    calendar::{DAY, Date, Face, HOUR, MINUTE, Stamp, Year, month_named},
};
use crate::{
    ReadOptions, TimeFormat,
    naming::{TimeLike, renaming, time_like, words},
};

/// The names of a part. Only the first is too plain to be that of anything else, as `min` and `mm` may be.
type Part = &'static [&'static str];
/// The date of a row's parts.
type Calendar<'a> = &'a dyn Fn(&[i16]) -> Option<Date>;

const YEAR: Part = &["year", "yr", "yyyy", "yy", "jahr"];
const QUARTER: Part = &["quarter", "qtr"];
const MONTH: Part = &["month", "mon", "mo", "mm", "monat"];
const DAY_OF_MONTH: Part = &["day", "dd", "dy", "da", "tag"];
const DAY_OF_YEAR: Part = &["doy", "yday", "jday", "dayofyear", "julianday", "day", "days"];
/// The names of whole seconds, where a fraction follows them.
const SECONDS_SINCE: Part = &["time", "timestamp", "stamp", "epoch"];
/// The parts of a clock, each with its seconds.
const CLOCK: [(Part, f64); 7] = [
    (DAY_OF_YEAR, DAY),
    (&["hour", "hours", "hr", "hh", "stunde"], HOUR),
    (&["minute", "minutes", "min", "mn", "mi", "mm"], MINUTE),
    (&["second", "seconds", "sec", "secs", "ss", "s", "sekunde"], 1.0),
    (&["millisecond", "milliseconds", "millisec", "millis", "msec", "ms"], 1e-3),
    (&["usec", "usecs", "microsecond", "microseconds", "microsec", "micros", "us"], 1e-6),
    (&["nanosec", "nsec", "nsecs", "nanosecond", "nanoseconds", "nanos", "ns"], 1e-9),
];

impl Column {
    /// The words before the name of a part, as `stamp` in `stamp.sec`, and whether that name is the plain one.
    fn as_part(&self, part: Part) -> Option<(Vec<String>, bool)> {
        let mut words = words(&self.name);
        let joined = words.concat();
        if part.contains(&joined.as_str()) {
            return Some((Vec::new(), joined == part[0]));
        }
        let last = words.pop()?;
        part.contains(&last.as_str()).then(|| (words, last == part[0]))
    }

    /// Its whole numbers, with `Jan` and `Q1` as 1. A missing one is none.
    fn counts(&self) -> Option<Vec<Option<i16>>> {
        let count = |&value: &f64| match self.kind {
            _ if value.is_nan() => Some(None),
            Kind::Numbers => {
                (value.fract() == 0.0 && (0.0..1e4).contains(&value)).then_some(Some(value as i16))
            }
            Kind::Labels(_) => {
                let text = self.label(value)?;
                month_named(&text)
                    .or_else(|| text.strip_prefix(['Q', 'q'])?.parse().ok().filter(|n| *n < 5))
                    .map(Some)
            }
            _ => None,
        };
        self.values.iter().map(count).collect()
    }

    fn all_stamps(&self, test: fn(&Stamp) -> bool) -> bool {
        self.stamps().is_some_and(|stamps| stamps.iter().flatten().all(test))
    }
}

/// Whether a time comes twice in a row, so that a finer part has something to tell.
fn repeats<T: PartialEq>(times: &[Option<T>]) -> bool {
    times.windows(2).any(|pair| pair[0].is_some() && pair[0] == pair[1])
}

/// A table, and the positions of the columns that are no part of time.
struct Joiner<'a> {
    table: &'a mut Table,
    taken: Vec<usize>,
}

impl Table {
    /// Finds the dates that are written as digits, and joins the parts of time into one column of stamps.
    pub(super) fn gather_stamps(&mut self, options: &ReadOptions) -> Result<()> {
        let runs = self.run_columns(options);
        let chosen = options.fields.iter().chain(&options.inputs).map(|name| renaming(name).1);
        let taken = chosen.filter_map(|name| self.lookup(name)).chain(runs);
        let taken: Vec<_> = taken.map(|index| self.columns[index].position).collect();
        if options.time_format != Some(TimeFormat::Number) {
            let free = self.columns.iter_mut().filter(|column| !taken.contains(&column.position));
            free.for_each(Column::read_date_digits);
        }
        if options.time.is_none() && options.axes.is_empty() {
            let mut joiner = Joiner { table: self, taken };
            joiner.join_calendar();
            joiner.join_date_and_clock(options.time_format)?;
            joiner.join_finer_parts();
        }
        Ok(())
    }
}

impl Joiner<'_> {
    fn free(&self) -> impl Iterator<Item = (usize, &Column)> {
        let columns = self.table.columns.iter().enumerate();
        columns.filter(|(_, column)| !column.is_aside && !self.taken.contains(&column.position))
    }

    /// The first column with the name of a part after the words `before`, and whether the name is the plain one.
    fn find(&self, part: Part, before: Option<&[String]>, used: &[usize]) -> Option<(usize, bool)> {
        self.free().filter(|(index, _)| !used.contains(index)).find_map(|(index, column)| {
            let (words, is_plain) = column.as_part(part)?;
            before.is_none_or(|before| before == words).then_some((index, is_plain))
        })
    }

    fn merge(&mut self, used: &[usize], stamps: Vec<Option<Stamp>>) {
        self.table.columns[used[0]].kind = Kind::Stamps(stamps);
        let mut index = 0..;
        self.table
            .columns
            .retain(|_| index.next().is_some_and(|index| !used[1..].contains(&index)));
    }

    fn join_calendar(&mut self) {
        if self.free().any(|(_, column)| column.all_stamps(Stamp::is_date_only)) {
            return;
        }
        let is_short = self.find(&["yy"], None, &[]).is_some();
        let year = |y| if is_short && y < 100 { Year::Short(y) } else { Year::Full(y) };
        let forms: [(&[Part], Calendar); 5] = [
            (&[YEAR, MONTH, DAY_OF_MONTH], &|n| Some(Date::Plain(year(n[0]), n[1], n[2]))),
            (&[YEAR, DAY_OF_YEAR], &|n| Date::of_year(n[0], n[1])),
            (&[YEAR, MONTH], &|n| Some(Date::Plain(year(n[0]), n[1], 1))),
            (&[YEAR, QUARTER], &|n| Some(Date::Plain(year(n[0]), 3 * n[1] - 2, 1))),
            (&[MONTH, DAY_OF_MONTH], &|n| Some(Date::Plain(Year::Unknown, n[0], n[1]))),
        ];
        if let Some((used, stamps)) = forms.iter().find_map(|(parts, date)| self.dates(parts, date))
        {
            self.merge(&used, stamps);
        }
    }

    /// The columns of some parts of the calendar, and their dates, if all are real.
    fn dates(&self, parts: &[Part], date: Calendar) -> Option<(Vec<usize>, Vec<Option<Stamp>>)> {
        let mut used = vec![self.find(parts[0], None, &[])?.0];
        let before = self.table.columns[used[0]].as_part(parts[0])?.0;
        let mut counts = vec![self.table.columns[used[0]].counts()?];
        for part in &parts[1..] {
            // A day for each year, as of the first blossom, is a measurement.
            let (index, _) =
                self.find(part, Some(&before), &used).filter(|_| repeats(&counts[0]))?;
            counts.push(self.table.columns[index].counts()?);
            used.push(index);
        }
        let stamp =
            |row: usize| match counts.iter().map(|part| part[row]).collect::<Option<Vec<_>>>() {
                Some(parts) => date(&parts)
                    .filter(|date| date.is_real())
                    .map(|date| Some(Stamp::new(Some(date), 0.0))),
                None => Some(None),
            };
        Some((used, (0..self.table.rows()).map(stamp).collect::<Option<_>>()?))
    }

    fn join_date_and_clock(&mut self, format: Option<TimeFormat>) -> Result<()> {
        // A date may stand only on the first row of its day, and so look like a setting.
        let is_date = |column: &Column| {
            column.all_stamps(Stamp::is_date_only)
                && !self.taken.contains(&column.position)
                && !(column.is_aside && column.name.is_empty())
        };
        let Some(date) = self.table.columns.iter().position(is_date) else { return Ok(()) };
        let is_digits = |column: &Column| {
            matches!(column.kind, Kind::Numbers)
                && (time_like(&column.name) > TimeLike::Perhaps
                    || column.as_part(&["hr", "hh", "hhmm", "hhmmss"]).is_some())
        };
        let written = self.free().find(|(_, column)| column.all_stamps(Stamp::is_clock_only));
        let digits = || {
            self.free().find(|(_, column)| {
                is_digits(column)
                    && column.present().any(|value| value >= 100.0 || value.fract() != 0.0)
            })
        };
        let Some((clock, _)) = written.or_else(digits) else {
            return Ok(());
        };
        let column = &mut self.table.columns[clock];
        column.read_clock(format, true).map_err(|error| error.about(column.describe()))?;
        let columns = &self.table.columns;
        if let (Some(dates), Some(clocks)) = (columns[date].stamps(), columns[clock].stamps()) {
            let mut latest = None;
            let both = dates.iter().zip(clocks).map(|(date, clock)| {
                latest = date.and_then(|date| date.date).or(latest);
                Some(Stamp { date: Some(latest?), ..(*clock)? })
            });
            let both = both.collect();
            self.merge(&[clock, date], both);
        }
        Ok(())
    }

    /// Adds the hours to a date, the minutes to the hours, and so on.
    fn join_finer_parts(&mut self) {
        let stamped = self.free().filter_map(|(index, column)| {
            let level = if column.all_stamps(Stamp::is_date_only) { 0 } else { 3 };
            column.stamps().map(|_| (index, level))
        });
        // Beside dates, `hours` and `min` are rather those of sunshine and of a temperature.
        let has_stamps = self.free().any(|(_, column)| column.stamps().is_some());
        let heads = (0..4).map(|level| (CLOCK[level].0, level)).chain([(SECONDS_SINCE, 3)]);
        let counted = heads
            .filter(|_| !has_stamps)
            .filter_map(|(part, level)| Some((self.find(part, None, &[])?.0, level)));
        let joined = stamped.chain(counted).find_map(|(index, level)| self.refined(index, level));
        if let Some((used, stamps)) = joined {
            let name = ["time", "t"].into_iter().find(|name| self.table.lookup(name).is_none());
            let head = &mut self.table.columns[used[0]];
            // `year` would be a poor name for seconds.
            if let Some(name) = name.filter(|_| time_like(&head.name) < TimeLike::Surely) {
                (head.name, head.unit) = (name.into(), None);
            }
            self.merge(&used, stamps);
        }
    }

    /// The columns from `head` on to the finest part, and their sum, if there is a finer one.
    fn refined(&self, head: usize, level: usize) -> Option<(Vec<usize>, Vec<Option<Stamp>>)> {
        let column = &self.table.columns[head];
        let (names, mut unit) = CLOCK[level];
        let before = column.as_part(names).map(|(words, _)| words).unwrap_or_default();
        let before = if column.stamps().is_some() { Vec::new() } else { before };
        let (mut used, mut stamps) = (vec![head], None);
        for &(part, seconds) in &CLOCK[level + 1..] {
            let Some((index, is_plain)) = self.find(part, Some(&before), &used) else {
                // Any one fraction of a second may follow the seconds.
                if unit > 1.0 { break } else { continue }
            };
            let so_far = match &mut stamps {
                Some(stamps) => stamps,
                None => stamps.insert(column.as_head(unit)?),
            };
            let finer = &self.table.columns[index];
            // `ns` and `mm` may name measurements, which do not count on within each coarser time.
            let within = (1..so_far.len()).filter(|&row| so_far[row] == so_far[row - 1]);
            let changes = within.map(|row| finer.values[row] - finer.values[row - 1]);
            let counts_on = !changes.clone().any(|change| change < 0.0)
                || !changes.clone().any(|change| change > 0.0);
            let is_named = is_plain || (seconds < 1e-3 && finer.name.len() > 2);
            let is_part = matches!(finer.kind, Kind::Numbers)
                && so_far.iter().flatten().all(|stamp| unit < 1.0 || stamp.clock % unit == 0.0)
                && finer.present().all(|value| (0.0..=unit).contains(&(value * seconds)))
                && ((repeats(so_far) && (is_named || counts_on))
                    || (is_named && finer.is_whole())
                    || (unit > 1.0 && finer.is_constant()));
            if !is_part {
                break;
            }
            for (stamp, value) in so_far.iter_mut().zip(&finer.values) {
                let later = |stamp: Stamp| Stamp { clock: stamp.clock + value * seconds, ..stamp };
                *stamp = stamp.filter(|_| !value.is_nan()).map(later);
            }
            used.push(index);
            unit = seconds;
        }
        (used.len() > 1).then_some((used, stamps?))
    }
}

impl Column {
    /// Its stamps, or its numbers as counts of a `unit` of so many seconds.
    fn as_head(&self, unit: f64) -> Option<Vec<Option<Stamp>>> {
        if let Some(stamps) = self.stamps() {
            return Some(stamps.to_vec());
        }
        self.check_numeric().ok()?;
        // Seconds since 1970 would leave no digits for the nanoseconds.
        let start =
            if unit == 1.0 { self.present().fold(f64::INFINITY, f64::min).floor() } else { 0.0 };
        let face = if unit == MINUTE { Face::Minutes } else { Face::Full };
        let stamp = |value: &f64| Stamp { face, ..Stamp::new(None, (value - start) * unit) };
        Some(self.values.iter().map(|value| value.is_finite().then(|| stamp(value))).collect())
    }
}
