//! Dates and clock times, as time since the first of them.

use jiff::{civil, fmt::strtime, tz::Offset};
use wsindy_model::{Error, Result};

use crate::DateOrder;

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

#[derive(Clone, Copy, Debug, PartialEq)]
struct Date {
    year: i16,
    month: i16,
    day: i16,
    /// Whether it was written as `01/02/2024`, so that day and month may be the other way round.
    open: bool,
}

/// How a clock time is written.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Face {
    Full,
    /// `12:30.5`, as a spreadsheet shows the minutes past the hour.
    Minutes,
    /// `12:30`, which may start with hours or with minutes.
    Open,
}

/// A date, a clock time, or both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stamp {
    date: Option<Date>,
    /// Seconds since midnight, in UTC if a zone is given.
    clock: Option<f64>,
    face: Face,
}

impl Stamp {
    pub fn read(text: &str) -> Option<Self> {
        if text.len() > 64 || !text.contains(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let Some(colon) = text.find(':') else {
            return Some(Self { date: Some(Date::read(text)?), clock: None, face: Face::Full });
        };
        let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        let (mut clock, face) = clock(&text[date.len()..])?;
        let date = date.trim_end_matches(['T', ' ', ',', '_']);
        // pandas writes a duration as `2 days 03:00:00`.
        let date = match date.strip_suffix(" days").or_else(|| date.strip_suffix(" day")) {
            Some(days) => {
                clock += f64::from(days.parse::<u32>().ok()?) * DAY;
                None
            }
            None if date.is_empty() => None,
            None => Some(Date::read(date)?),
        };
        Some(Self { date, clock: Some(clock), face })
    }

    /// A date from numbers, if there is such a day.
    pub fn from_parts(parts: [f64; 3]) -> Option<Self> {
        let whole = parts.iter().all(|part| part.fract() == 0.0 && (1.0..1e4).contains(part));
        let [year, month, day] = parts.map(|part| part as i16);
        let date = Date { year, month, day, open: false };
        (whole && date.civil().is_some()).then_some(Self {
            date: Some(date),
            clock: None,
            face: Face::Full,
        })
    }

    pub fn is_date_only(&self) -> bool {
        self.clock.is_none_or(|clock| clock == 0.0) && self.date.is_some()
    }

    pub fn is_clock_only(&self) -> bool {
        self.date.is_none()
    }

    /// This date at the clock time of `other`.
    pub fn at(self, other: Self) -> Self {
        Self { clock: other.clock, ..self }
    }
}

/// The seconds since midnight of a clock time.
pub(crate) fn seconds_of_day(text: &str) -> Option<f64> {
    clock(text).map(|(seconds, _)| seconds)
}

/// Reads `13:05`, `1:05:07.25 PM` or `13:05:07+02:00`.
fn clock(text: &str) -> Option<(f64, Face)> {
    let end = text.find(|c: char| !(c.is_ascii_digit() || ":.,".contains(c))).unwrap_or(text.len());
    let digits = text[..end].replace(',', ".");
    let parts: Vec<f64> = digits.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let (mut hours, minutes, seconds) = match parts[..] {
        [minutes, seconds] if digits.contains('.') && seconds < 61.0 => (0.0, minutes, seconds),
        [hours, minutes] if minutes < 60.0 => (hours, minutes, 0.0),
        [hours, minutes, seconds] if minutes < 60.0 && seconds < 61.0 => (hours, minutes, seconds),
        _ => return None,
    };
    let ending = text[end..].trim().to_ascii_lowercase();
    let mut zone = ending.as_str();
    for (half, offset) in [("am", 0.0), ("pm", 12.0)] {
        if let Some(rest) = zone.strip_prefix(half) {
            (hours, zone) = (hours % 12.0 + offset, rest.trim_start());
        }
    }
    let zone = ["z", "utc", "gmt"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    let east = if zone.is_empty() { Offset::UTC } else { offset(zone)? };
    let face = match parts.len() {
        2 if digits.contains('.') => Face::Minutes,
        2 if ending.is_empty() => Face::Open,
        _ => Face::Full,
    };
    Some(((hours * 60.0 + minutes) * 60.0 - f64::from(east.seconds()) + seconds, face))
}

/// Reads `+05:30`, `+0530` or `-8`.
fn offset(text: &str) -> Option<Offset> {
    // `%z` takes just two digits each of hours and minutes.
    let mut padded = String::with_capacity(8);
    padded.extend(text.split(':'));
    if matches!(padded.len(), 2 | 3) {
        padded.push_str("00");
    }
    if padded.len() == 4 && padded.is_ascii() {
        padded.insert(1, '0');
    }
    strtime::parse("%z", padded).ok()?.offset()
}

impl Date {
    fn read(text: &str) -> Option<Self> {
        let parts = text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty());
        let parts: Vec<_> = parts.collect();
        let number = |part: &str| part.parse::<i16>().ok().filter(|_| part.len() <= 4);
        let named = |part: &str| {
            let part = part.to_lowercase();
            let month = MONTHS.iter().position(|month| part.len() >= 3 && month.starts_with(&part));
            month.map(|index| index as i16 + 1)
        };
        let year = |part: &str| match (part.len(), number(part)?) {
            (2, short) => Some(short + if short < 69 { 2000 } else { 1900 }),
            (4, year) => Some(year),
            _ => None,
        };
        let has_name = parts.iter().any(|part| named(part).is_some());
        let marks = ['-', '/', '.', ' ', ','].iter().filter(|&&mark| text.contains(mark)).count();
        if !has_name && (marks != 1 || text.contains([' ', ',']) || text.starts_with('-')) {
            return None;
        }
        let month = |part| named(part).or_else(|| number(part));
        let (year, month, day, open) = match parts[..] {
            [y, m] if y.len() == 4 && number(y).is_some() => (year(y)?, month(m)?, 1, false),
            [m, y] if y.len() == 4 => (year(y)?, month(m)?, 1, false),
            [y, m, d] if y.len() == 4 && number(y).is_some() => {
                (year(y)?, month(m)?, number(d)?, false)
            }
            [m, d, y] if named(m).is_some() => (year(y)?, named(m)?, number(d)?, false),
            // Points come only with the day first.
            [d, m, y] => (year(y)?, month(m)?, number(d)?, !has_name && !text.contains('.')),
            _ => return None,
        };
        let date = Self { year, month, day, open };
        date.civil().or_else(|| date.in_order(DateOrder::Mdy).civil()).map(|_| date)
    }

    fn in_order(self, order: DateOrder) -> Self {
        let swap = self.open && order == DateOrder::Mdy;
        if swap { Self { month: self.day, day: self.month, ..self } } else { self }
    }

    /// The day in the Gregorian calendar, if there is such a day.
    fn civil(self) -> Option<civil::Date> {
        civil::Date::new(self.year, self.month.try_into().ok()?, self.day.try_into().ok()?).ok()
    }
}

/// Times since the earliest stamp, and their unit.
pub(super) struct Elapsed {
    pub values: Vec<f64>,
    pub unit: &'static str,
    pub doubt: Option<&'static str>,
}

/// Seconds, or days if there are only dates, or years if they are all one day of the year.
pub(super) fn elapsed(stamps: &[Option<Stamp>], order: Option<DateOrder>) -> Result<Elapsed> {
    let present = || stamps.iter().flatten();
    if present().all(Stamp::is_clock_only) {
        return Ok(clock_times(stamps));
    }
    let orders = order.map_or(vec![DateOrder::Dmy, DateOrder::Mdy], |order| vec![order]);
    let mut readings: Vec<_> =
        orders.into_iter().filter_map(|order| dated(stamps, order)).collect();
    let in_sequence = |reading: &Elapsed| {
        let known: Vec<_> = reading.values.iter().filter(|value| !value.is_nan()).collect();
        known.is_sorted() || known.iter().rev().is_sorted()
    };
    if readings.iter().any(in_sequence) {
        readings.retain(in_sequence);
    }
    readings.dedup_by(|a, b| {
        a.unit == b.unit && a.values.iter().zip(&b.values).all(|(a, b)| a.total_cmp(b).is_eq())
    });
    match readings.len() {
        1 => Ok(readings.remove(0)),
        0 => Err(Error::input(
            "its dates are not all real days in one order of day and month",
            "Write them all as 2024-01-31, or check --date-order",
        )),
        _ => Err(Error::input(
            "its dates, like 01/02/2024, can be read with the day or the month first",
            "Give --date-order dmy or --date-order mdy",
        )),
    }
}

fn dated(stamps: &[Option<Stamp>], order: DateOrder) -> Option<Elapsed> {
    let present = || stamps.iter().flatten();
    let date = |stamp: &Stamp| stamp.date.map(|date| date.in_order(order));
    let first = date(present().next()?)?;
    let dates_only = present().all(Stamp::is_date_only);
    let anniversary = |date: Date| (date.month, date.day) == (first.month, first.day);
    let yearly = dates_only && present().all(|stamp| date(stamp).is_some_and(anniversary));
    let value = |stamp: &Option<Stamp>| {
        let Some(stamp) = stamp else { return Some(f64::NAN) };
        let days = date(stamp)?.civil()?.duration_since(first.civil()?).as_secs_f64() / DAY;
        Some(match (yearly, dates_only) {
            (true, _) => f64::from(date(stamp)?.year),
            (_, true) => days,
            _ => days * DAY + stamp.clock.unwrap_or(0.0),
        })
    };
    let values = from_earliest(stamps.iter().map(value).collect::<Option<_>>()?);
    let unit = if yearly {
        "years"
    } else if dates_only {
        "days"
    } else {
        "seconds"
    };
    Some(Elapsed { values, unit, doubt: None })
}

fn clock_times(stamps: &[Option<Stamp>]) -> Elapsed {
    let all = |face| stamps.iter().flatten().all(|stamp| stamp.face == face);
    let mut clocks: Vec<_> = stamps
        .iter()
        .map(|stamp| stamp.and_then(|stamp| stamp.clock).unwrap_or(f64::NAN))
        .collect();
    // No clock of hours goes from 59:59 to 00:00.
    let wraps_at_sixty = all(Face::Open)
        && clocks.iter().all(|&clock| clock.is_nan() || clock < 60.0 * HOUR)
        && clocks.windows(2).any(|pair| pair[0] - pair[1] > 50.0 * HOUR);
    if wraps_at_sixty {
        clocks.iter_mut().for_each(|clock| *clock /= 60.0);
    }
    unwrap(&mut clocks, if wraps_at_sixty || all(Face::Minutes) { HOUR } else { DAY });
    let doubt =
        "times such as 12:30 are read as hours and minutes; write 0:12:30 for minutes and seconds";
    let doubt = (all(Face::Open) && !wraps_at_sixty).then_some(doubt);
    Elapsed { values: from_earliest(clocks), unit: "seconds", doubt }
}

/// A clock that falls back by over half its period has begun the next one.
fn unwrap(clocks: &mut [f64], period: f64) {
    let mut passed = 0.0;
    let mut latest = f64::NAN;
    for clock in clocks.iter_mut().filter(|clock| !clock.is_nan()) {
        if *clock < latest - period / 2.0 && latest < period {
            passed += period;
        }
        latest = *clock;
        *clock += passed;
    }
}

fn from_earliest(mut values: Vec<f64>) -> Vec<f64> {
    let earliest = values.iter().copied().fold(f64::INFINITY, f64::min);
    // Stamps are decimal, and the subtraction's rounding lies far below a nanosecond.
    values.iter_mut().for_each(|value| *value = ((*value - earliest) * 1e9).round() / 1e9);
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    fn since(texts: &[&str]) -> Result<(Vec<f64>, &'static str)> {
        let stamps: Vec<_> =
            texts.iter().map(|text| Some(Stamp::read(text).expect(text))).collect();
        elapsed(&stamps, None).map(|elapsed| (elapsed.values, elapsed.unit))
    }

    #[test]
    fn stamps_become_time_since_the_first() {
        for (texts, span, unit) in [
            (["2024-02-28", "2024-03-01"], 2.0, "days"),
            (["28.02.1900", "1.3.1900"], 1.0, "days"),
            (["12/31/99", "1/2/00"], 2.0, "days"),
            (["31-Dec-2023", "January 2, 2024"], 2.0, "days"),
            (["1900-01-01", "1920-01-01"], 20.0, "years"),
            (["2024-03-31T01:59:59.5+01:00", "2024-03-31 03:00:00,25+0200"], 0.75, "seconds"),
            (["2024-01-01 12:00:00 GMT+1", "2024-01-01 16:30:01 UTC+5:30"], 1.0, "seconds"),
            (["2024-01-01T00:00:00Z", "2023-12-31T16:00:01-08"], 1.0, "seconds"),
            (["11:59:59 PM", "12:00:01 AM"], 2.0, "seconds"),
            (["00:59.5", "01:00.0"], 0.5, "seconds"),
            (["59:59.5", "00:00.0"], 0.5, "seconds"),
            (["59:59", "00:01"], 2.0, "seconds"),
            (["0 days 23:59:59", "1 days 00:00:01"], 2.0, "seconds"),
        ] {
            assert_eq!(since(&texts).unwrap(), (vec![0.0, span], unit), "{texts:?}");
        }
        assert!(
            since(&["01/02/2024", "01/03/2024"]).unwrap_err().remedy().contains("--date-order")
        );
        for text in
            ["2023-02-29", "1,2,2024", "25:61", "1.5-2.5", "run 1", "12:00:00+", "12:00:00+0175"]
        {
            assert_eq!(Stamp::read(text), None, "{text}");
        }
    }
}
