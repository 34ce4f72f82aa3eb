//! Numbers whose digits are a date or a clock time, such as `202401300830`, `83059` and `1.59`.

use wsindy_model::{Error, Result};

use super::{
    Column, Kind,
    calendar::{DAY, Date, Face, HOUR, MINUTE, Stamp, Year, elapsed, open_clock},
    steps::{MIN_TICKS, MOSTLY, evenness, is_unbroken, steps, usual_step, wraps_at},
};
use crate::{
    TimeFormat,
    naming::{TimeLike, time_like, words},
    time_units::TimeUnit,
};

/// The years of records. Digits that start otherwise are a plain number.
const YEARS: std::ops::RangeInclusive<f64> = 1800.0..=2100.0;
/// So many different last two digits of plain numbers are all under 60 once in 10,000 times.
const TELLING_DIGITS: usize = 18;

type Reader = fn(f64) -> Option<Stamp>;

/// The number before its last `count` digits, and those digits with any fraction.
fn cut(number: f64, count: i32) -> (f64, f64) {
    let scale = 10f64.powi(count);
    ((number / scale).floor(), number % scale)
}

fn day(date: Date) -> Option<Stamp> {
    date.is_real().then_some(Stamp::new(Some(date), 0.0))
}

fn full_year(year: f64) -> Option<Year> {
    YEARS.contains(&year).then_some(Year::Full(year as i16))
}

fn whole(number: f64) -> Option<f64> {
    Some(number.round()).filter(|rounded| (rounded - number).abs() < 1e-6)
}

/// `20240131`, and after it a fraction of the day or the digits of a clock.
fn long_date(number: f64) -> Option<Stamp> {
    let extra = [0, 2, 4, 6].into_iter().find(|&extra| number < 10f64.powi(8 + extra))?;
    let (date, rest) = cut(number, extra);
    let clock = match extra {
        0 => rest * DAY,
        6 => unpacked(rest, TimeFormat::HoursMinutesSeconds)?,
        _ => unpacked(whole(rest)? * 10f64.powi(6 - extra), TimeFormat::HoursMinutesSeconds)?,
    };
    let (year, (month, date)) = (cut(date, 4).0, cut(date % 1e4, 2));
    let stamp = day(Date::Plain(full_year(year)?, month as i16, date as i16))?;
    (clock <= DAY).then_some(Stamp { clock, ..stamp })
}

/// `202401`.
fn month(number: f64) -> Option<Stamp> {
    let (year, month) = cut(whole(number)?, 2);
    day(Date::Plain(full_year(year)?, month as i16, 1))
}

/// `2024031`.
fn day_of_year(number: f64) -> Option<Stamp> {
    let (year, count) = cut(whole(number)?, 3);
    full_year(year).and_then(|_| day(Date::of_year(year as i16, count as i16)?))
}

/// Three numbers, of which the last has `count` digits and the others two.
fn three(number: f64, count: i32) -> Option<[i16; 3]> {
    let (rest, last) = cut(whole(number)?, count);
    let (first, second) = cut(rest, 2);
    (0.0..100.0).contains(&first).then(|| [first, second, last].map(|part| part as i16))
}

/// The seconds of a clock time whose parts have two digits each. Only seconds after hours may have a fraction.
fn unpacked(number: f64, format: TimeFormat) -> Option<f64> {
    let has_three = format == TimeFormat::HoursMinutesSeconds;
    let (first, last) = cut(if has_three { number } else { whole(number)? }, 2);
    let (hours, first) = if has_three { cut(first, 2) } else { (0.0, first) };
    let scale = if format == TimeFormat::HoursMinutes { 60.0 } else { 1.0 };
    (number >= 0.0 && last < 60.0 && (first < 60.0 || !has_three))
        .then_some(scale * (hours * HOUR + first * MINUTE + last))
}

impl Column {
    fn read_each(&self, read: impl Fn(f64) -> Option<Stamp>) -> Option<Vec<Option<Stamp>>> {
        let cell = |&value: &f64| if value.is_nan() { Some(None) } else { read(value).map(Some) };
        self.present().next()?;
        self.values.iter().map(cell).collect()
    }

    /// Turns numbers into dates, if all are real ones and nothing speaks against it.
    pub(super) fn read_date_digits(&mut self) {
        let heading = self.heading.to_lowercase();
        let is_date = ["date", "datum", "month", "yy"].iter().any(|word| heading.contains(word));
        if !matches!(self.kind, Kind::Numbers) || (self.has_time_unit() && !is_date) {
            return;
        }
        let is_time = || is_date || time_like(&self.name) > TimeLike::No || self.is_orderly();
        // Each form, and whether it is too long to be valid by chance.
        let forms: [(Reader, bool); 7] = [
            (long_date, true),
            (month, false),
            (|number| month(100.0 * number), false),
            (day_of_year, false),
            (
                |number| {
                    day(Date::Open(
                        three(number, 4).filter(|n| full_year(n[2].into()).is_some())?,
                        b'-',
                    ))
                },
                false,
            ),
            (|number| day(Date::Open(three(number, 2).filter(|_| number >= 1e4)?, b'-')), false),
            (
                |number| {
                    three(number, 2)
                        .and_then(|[y, m, d]| day(Date::Plain(Year::Short(y), m, d)))
                        .filter(|_| number >= 1e5)
                },
                false,
            ),
        ];
        let stamps = forms.into_iter().find_map(|(read, is_long)| {
            let stamps = self.read_each(read).filter(|_| is_time())?;
            let is_named = is_date && !(self.is_serial_date() && is_unbroken(&self.values));
            let times = elapsed(&stamps, None).map(|elapsed| elapsed.values);
            let is_likely = match times {
                _ if is_named => true,
                Ok(times) if is_long => is_unbroken(&times) || !is_unbroken(&self.values),
                Ok(times) => {
                    times.len() >= MIN_TICKS
                        && evenness(&times) > evenness(&self.values).max(MOSTLY)
                }
                Err(_) => false,
            };
            is_likely.then_some(stamps)
        });
        if let Some(stamps) = stamps {
            self.kind = Kind::Stamps(stamps);
        }
    }

    /// The parts that the heading names, as `time (min:sec)` and `hhmm` do. One unit alone is the first of two.
    fn format_in_heading(&self) -> Option<(TimeFormat, usize)> {
        let words = words(&format!("{} {}", self.name, self.unit.as_deref().unwrap_or("")));
        let has = |names: &[&str], pair: &str| {
            let is_pattern = |word: &str| word.chars().all(|c| "hms".contains(c));
            words.iter().any(|word| {
                names.contains(&word.as_str()) || (is_pattern(word) && word.contains(pair))
            })
        };
        let parts = [
            has(&["h", "hr", "hrs", "hour", "hours", "uhrzeit", "utc", "local"], "hh"),
            has(&["m", "min", "mins", "minute", "minutes"], "mm"),
            has(&["s", "sec", "secs", "second", "seconds"], "ss"),
        ];
        let format = match parts {
            [true, true, true] => TimeFormat::HoursMinutesSeconds,
            [true, ..] => TimeFormat::HoursMinutes,
            [false, false, false] => return None,
            _ => TimeFormat::MinutesSeconds,
        };
        Some((format, parts.iter().filter(|&&has| has).count()))
    }

    /// Settles what the parts of a clock time are, by the option, the heading or the steps. `has_dates` tells that a
    /// column of dates goes with it.
    pub(super) fn read_clock(&mut self, given: Option<TimeFormat>, has_dates: bool) -> Result<()> {
        let named = self.format_in_heading();
        if let Kind::Stamps(stamps) = &mut self.kind {
            return settle_faces(stamps, given, named);
        }
        if !matches!(self.kind, Kind::Numbers) || given == Some(TimeFormat::Number) {
            return Ok(());
        }
        let has_point = self.present().any(|value| value.fract() != 0.0);
        let largest = self.present().fold(0.0, f64::max);
        let read = |format| {
            let scale =
                if has_point && format != TimeFormat::HoursMinutesSeconds { 100.0 } else { 1.0 };
            let face =
                if format == TimeFormat::MinutesSeconds { Face::Minutes } else { Face::Full };
            self.read_each(|value| {
                Some(Stamp { face, ..Stamp::new(None, unpacked(scale * value, format)?) })
            })
        };
        let is_digits = |&(format, parts): &(TimeFormat, usize)| {
            let is_hour = has_dates && format == TimeFormat::HoursMinutes && !has_point;
            (parts > 1 || is_hour) && (has_point || largest >= 100.0)
        };
        let in_seconds = self.unit.as_deref().and_then(TimeUnit::read).is_some_and(|unit| {
            unit.measured_in(TimeUnit::Seconds(1.0)).is_some_and(|seconds| seconds <= 1.0)
        });
        let likely = |format| read(format).filter(|stamps| !in_seconds && self.skips_sixty(stamps));
        let stamps = if let Some(format) = given {
            Some(read(format).ok_or_else(|| {
                Error::input(
                    "--time-format does not suit its numbers, as minutes and seconds are under 60",
                    "Leave it out, or give --time-format number",
                )
            })?)
        } else if let Some((format, _)) = named.filter(is_digits) {
            read(format)
        } else if largest >= 1e4 {
            (largest <= 24e4).then(|| likely(TimeFormat::HoursMinutesSeconds)).flatten()
        } else if has_dates && !has_point && wraps_at(&self.values, 2400.0) {
            read(TimeFormat::HoursMinutes)
        } else if likely(TimeFormat::MinutesSeconds).is_some() {
            if !has_dates || largest > if has_point { 24.0 } else { 2400.0 } {
                let question = open_clock(&largest.to_string());
                return Err(Error::input(
                    format!("its last two digits never reach 60, so {}", question.cause()),
                    format!("{}, or --time-format number if they are neither", question.remedy()),
                ));
            }
            read(TimeFormat::HoursMinutes)
        } else {
            None
        };
        if let Some(stamps) = stamps {
            self.kind = Kind::Stamps(stamps);
        }
        Ok(())
    }

    /// Whether the numbers jump from 59 to 100, as the clock times of `stamps` would.
    fn skips_sixty(&self, stamps: &[Option<Stamp>]) -> bool {
        let times: Vec<_> =
            stamps.iter().map(|stamp| stamp.map_or(f64::NAN, |at| at.clock)).collect();
        let (Some(usual), Some(own)) = (usual_step(&times), usual_step(&self.values)) else {
            return false;
        };
        let is_near = |step: f64, usual: f64| (step / usual - 1.0).abs() < 0.1;
        let pairs = steps(&times).zip(steps(&self.values));
        let gain: i64 =
            pairs.map(|(a, b)| i64::from(is_near(a, usual)) - i64::from(is_near(b, own))).sum();
        // One such jump in a short record may as well be a longer wait.
        let is_evener = gain >= if times.len() < MIN_TICKS { 2 } else { 1 };
        let mut seen = [false; 60];
        times
            .iter()
            .filter(|time| !time.is_nan())
            .for_each(|time| seen[(time % 60.0) as usize] = true);
        let is_dense = usual < MINUTE / 2.0
            && steps(&times).sum::<f64>() > 2.0 * MINUTE
            && seen.iter().filter(|&&seen| seen).count() >= TELLING_DIGITS;
        (is_evener && evenness(&times) > MOSTLY) || is_dense
    }
}

/// Says what times such as `12:30` start with, if the option or the heading does.
fn settle_faces(
    stamps: &mut [Option<Stamp>],
    given: Option<TimeFormat>,
    named: Option<(TimeFormat, usize)>,
) -> Result<()> {
    let Some(format) = given.or(named.map(|(format, _)| format)) else { return Ok(()) };
    let in_minutes = format == TimeFormat::MinutesSeconds;
    // A spreadsheet takes a typed 1:30 for 1:30:00, whatever the heading says.
    let may_be_retyped = |stamp: &Stamp| {
        stamp.is_clock_only() && stamp.face == Face::Full && stamp.clock % MINUTE == 0.0
    };
    let is_retyped = in_minutes
        && (given.is_some() || named.is_some_and(|(_, parts)| parts > 1))
        && stamps.iter().flatten().all(may_be_retyped)
        && stamps.iter().flatten().any(|stamp| stamp.clock >= HOUR);
    if is_retyped && given.is_none() {
        return Err(open_clock("1:30:00, under a heading of minutes and seconds,"));
    }
    for stamp in stamps.iter_mut().flatten() {
        if stamp.is_clock_only() && (stamp.face == Face::Open || is_retyped) {
            *stamp =
                if in_minutes { stamp.in_minutes() } else { Stamp { face: Face::Full, ..*stamp } };
        }
    }
    Ok(())
}
