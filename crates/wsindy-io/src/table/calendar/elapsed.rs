//! A column of stamps as time since the earliest. The whole column settles what one stamp leaves open.

use jiff::civil::{self, Weekday};
use wsindy_model::{Error, Result};

use super::{DAY, Date, Face, HOUR, Stamp, date::in_turn, stamp::Zone};
use crate::{
    DateOrder,
    table::steps::{
        MIN_TICKS, evenness, is_unbroken, starts_anew, steps, unwrap, usual_step, wraps_at,
    },
};

const HALF_DAY: f64 = DAY / 2.0;

/// Times since the earliest stamp, and their unit.
pub(crate) struct Elapsed {
    pub values: Vec<f64>,
    pub unit: &'static str,
    pub note: Option<&'static str>,
}

impl Elapsed {
    fn new(values: Vec<f64>, unit: &'static str) -> Self {
        Self { values, unit, note: None }
    }
}

/// Seconds, or days if there are only dates, or years if they are all one day of the year.
pub(crate) fn elapsed(stamps: &[Option<Stamp>], order: Option<DateOrder>) -> Result<Elapsed> {
    let present: Vec<_> = stamps.iter().flatten().copied().collect();
    check_zones(&present)?;
    let Elapsed { values, unit, note } = match present.iter().all(Stamp::is_clock_only) {
        true => Elapsed::new(clock_times(&present)?, "seconds"),
        false => in_best_order(&present, order)?,
    };
    let earliest = values.iter().copied().fold(f64::INFINITY, f64::min);
    // Stamps are decimal, and the subtraction's rounding lies far below a nanosecond.
    let mut values = values.into_iter().map(|value| ((value - earliest) * 1e9).round() / 1e9);
    let by_row = stamps.iter().map(|stamp| stamp.and_then(|_| values.next()).unwrap_or(f64::NAN));
    Ok(Elapsed { values: by_row.collect(), unit, note })
}

/// A zone whose offset is not known does no harm as long as it stays the same.
fn check_zones(stamps: &[Stamp]) -> Result<()> {
    match stamps.iter().map(|stamp| stamp.zone).find(|zone| matches!(zone, Zone::Unknown(_))) {
        Some(zone @ Zone::Unknown(name)) if stamps.iter().any(|stamp| stamp.zone != zone) => {
            let name = String::from_utf8_lossy(&name).replace('\0', "");
            Err(Error::input(
                format!("its time zone changes, and the offset of {name} is not known"),
                "Write the zones as offsets, such as +01:00",
            ))
        }
        _ => Ok(()),
    }
}

fn in_best_order(stamps: &[Stamp], given: Option<DateOrder>) -> Result<Elapsed> {
    let dates = stamps.iter().map(|stamp| stamp.date).collect::<Option<Vec<_>>>();
    let dates = dates.ok_or_else(|| {
        Error::input("some of its times have a date, and some have none", "Give each its date")
    })?;
    let open = dates.iter().copied().max_by_key(|date| date.orders().len()).unwrap_or(dates[0]);
    let orders = given.as_ref().map_or(open.orders(), std::slice::from_ref);
    let mut readings: Vec<_> =
        orders.iter().filter_map(|&order| Some((order, dated(stamps, &dates, order)?))).collect();
    prefer(&mut readings, |times| times.len() >= MIN_TICKS && is_unbroken(&sorted(times)));
    // Few write 24/01/31, so that reading must be far the shorter: the days of a month, and not one day of many years.
    if let [(_, other), .., (DateOrder::Ymd, last)] = &readings[..]
        && !matches!(open, Date::Open(_, b'-'))
        && 2.0 * span(last) > span(other)
    {
        readings.pop();
    }
    prefer(&mut readings, |times| times.is_sorted() || times.iter().rev().is_sorted());
    readings.dedup_by(|(_, a), (_, b)| a.unit == b.unit && steps(&a.values).eq(steps(&b.values)));
    match readings.len() {
        1 => Ok(readings.remove(0).1),
        0 => Err(Error::input(
            "its dates are not all real days in one order of day, month and year",
            "Write them all as 2024-01-31, or check --date-order",
        )),
        _ => {
            let (firsts, options): (Vec<_>, Vec<_>) = readings
                .iter()
                .map(|(order, _)| match order {
                    DateOrder::Dmy => ("the day", "--date-order dmy"),
                    DateOrder::Mdy => ("the month", "--date-order mdy"),
                    DateOrder::Ymd => ("the year", "--date-order ymd"),
                })
                .unzip();
            Err(Error::input(
                format!("its dates can be read with {} first", firsts.join(" or ")),
                format!("Give {}", options.join(" or ")),
            ))
        }
    }
}

/// Keeps the readings whose times pass a test, if any do.
fn prefer(readings: &mut Vec<(DateOrder, Elapsed)>, test: fn(&[f64]) -> bool) {
    if readings.len() > 1 && readings.iter().any(|(_, reading)| test(&reading.values)) {
        readings.retain(|(_, reading)| test(&reading.values));
    }
}

fn sorted(times: &[f64]) -> Vec<f64> {
    let mut times = times.to_vec();
    times.sort_by(f64::total_cmp);
    times
}

/// About how many seconds lie between the earliest time and the latest.
fn span(Elapsed { values, unit, .. }: &Elapsed) -> f64 {
    let seconds = match *unit {
        "years" => 365.0 * DAY,
        "days" => DAY,
        _ => 1.0,
    };
    seconds * steps(&sorted(values)).sum::<f64>()
}

fn dated(stamps: &[Stamp], dates: &[Date], order: DateOrder) -> Option<Elapsed> {
    let dates_only = stamps.iter().all(Stamp::is_date_only);
    // In `Jan-24` the number is the day if it changes more often than the month does.
    let lead = |pair: &[Date]| match *pair {
        [Date::Partial(a, m), Date::Partial(b, n)] => i64::from(m != n) - i64::from(a != b),
        _ => 0,
    };
    let has_day = !dates_only || dates.windows(2).map(lead).sum::<i64>() > 0;
    let days = in_turn(&Vec::from_iter(dates.iter().map(|date| date.parts(order, has_day))))?;
    let first = days[0];
    if dates_only && days.iter().all(|day| (day.month(), day.day()) == (first.month(), first.day()))
    {
        return Some(Elapsed::new(days.iter().map(|day| day.year().into()).collect(), "years"));
    }
    let midnights = days.iter().map(|day| day.duration_since(first).as_secs_f64());
    if dates_only {
        return Some(Elapsed::new(midnights.map(|time| time / DAY).collect(), "days"));
    }
    let mut values: Vec<_> =
        midnights.clone().zip(stamps).map(|(day, at)| day + at.clock).collect();
    for i in (1..stamps.len()).filter(|&i| stamps[i].zone == Zone::Repeated) {
        // Hourly rows show that hour twice in a row, and finer ones fall back to its start.
        let hourly = i > 1 && values[i - 1] - values[i - 2] == HOUR;
        if values[i] < values[i - 1] || (hourly && values[i] == values[i - 1]) {
            values[i] += HOUR;
        }
    }
    if may_lack_pm(stamps) {
        let mended = with_afternoons(&midnights.collect::<Vec<_>>(), stamps);
        if mended.is_sorted() && evenness(&mended) > evenness(&values) {
            values = mended;
        }
    }
    let note = "the clock is set by an hour as summer time starts or ends, which is undone";
    let note = undo_summer_time(&mut values, &days, stamps).then_some(note);
    Some(Elapsed { values, unit: "seconds", note })
}

/// Mends even times that gain or lose just an hour early on a Sunday on which clocks are set. Tells whether any did.
fn undo_summer_time(times: &mut [f64], days: &[civil::Date], stamps: &[Stamp]) -> bool {
    let Some(usual) = usual_step(times).filter(|step| (0.0..=HOUR).contains(step)) else {
        return false;
    };
    let (mut shift, mut is_set) = (0.0, false);
    for i in 1..times.len() {
        let (day, stamp) = (days[i], stamps[i]);
        let excess = times[i] + shift - times[i - 1] - usual;
        let is_by = |change: f64| (excess - change).abs() < usual / 4.0;
        if stamp.zone == Zone::Local
            && (HOUR..5.0 * HOUR).contains(&stamp.clock)
            && day.weekday() == Weekday::Sunday
        {
            // A lost hour may be lost rows, so it counts only on the days of America's and Europe's rules.
            let change = match (day.month(), day.day()) {
                (3, 8..=14 | 25..) if is_by(HOUR) => -HOUR,
                (10, 25..) | (11, ..=7) if is_by(-HOUR) => HOUR,
                _ => 0.0,
            };
            shift += change;
            is_set |= change != 0.0;
        }
        times[i] += shift;
    }
    is_set
}

/// Whether these may be the times of a 12-hour clock, without AM and PM.
fn may_lack_pm(stamps: &[Stamp]) -> bool {
    stamps.iter().all(|stamp| {
        matches!(stamp.face, Face::Full | Face::Open) && (HOUR..13.0 * HOUR).contains(&stamp.clock)
    })
}

/// The times of such a clock. It is afternoon once it has fallen back on that day.
fn with_afternoons(midnights: &[f64], stamps: &[Stamp]) -> Vec<f64> {
    let mut times: Vec<f64> = Vec::with_capacity(stamps.len());
    for (midnight, stamp) in midnights.iter().zip(stamps) {
        let time = midnight + stamp.clock % HALF_DAY;
        times.push(time + if times.last() > Some(&time) { HALF_DAY } else { 0.0 });
    }
    // A record that starts in the afternoon shows it by running on into the next day.
    let first_day = midnights.iter().take_while(|&&midnight| midnight == 0.0).count();
    if let (Some(next), Some(step)) = (times.get(first_day), usual_step(&times))
        && (0.0..=2.0 * step).contains(&(next - times[first_day - 1] - HALF_DAY))
    {
        times[..first_day].iter_mut().for_each(|time| *time += HALF_DAY);
    }
    times
}

/// The question about times that are `written` with two parts.
pub(crate) fn open_clock(written: &str) -> Error {
    Error::input(
        format!("times such as {written} may be hours and minutes, or minutes and seconds"),
        "Give --time-format h:m or --time-format m:s",
    )
}

fn clock_times(stamps: &[Stamp]) -> Result<Vec<f64>> {
    let all = |face| stamps.iter().all(|stamp| stamp.face == face);
    let mut hours: Vec<_> = stamps.iter().map(|stamp| stamp.clock).collect();
    let as_minutes =
        |stamp: &Stamp| if stamp.face == Face::Open { stamp.in_minutes() } else { *stamp };
    let mut minutes: Vec<_> = stamps.iter().map(|stamp| as_minutes(stamp).clock).collect();
    // A record with its newest row first falls at nearly every step, and a shuffled one at half.
    let count = |test: fn(&f64) -> bool| steps(&hours).filter(test).count();
    let is_reversed = count(|step| *step < 0.0) > 4 * count(|step| *step > 0.0).max(1);
    if is_reversed {
        hours.reverse();
        minutes.reverse();
    }
    let passes_noon = may_lack_pm(stamps) && wraps_at(&hours, HALF_DAY) && !starts_anew(&hours);
    // No clock of hours goes from 59:59 to 00:00.
    let passes_sixty = hours.iter().all(|&clock| clock < 60.0 * HOUR)
        && steps(&hours).any(|step| step < -50.0 * HOUR);
    let (mut times, period) = if passes_noon {
        (hours, HALF_DAY)
    } else if all(Face::Minutes) || (all(Face::Open) && passes_sixty) {
        (minutes, HOUR)
    } else if all(Face::Open) && !wraps_at(&hours, DAY) {
        let last = hours[hours.len() - 1] / 60.0;
        return Err(open_clock(&format!("{}:{:02}", (last / 60.0).floor(), last % 60.0)));
    } else if !all(Face::Open) && evenness(&minutes) > evenness(&hours) {
        // A stopwatch shows hours only once it has some.
        (minutes, DAY)
    } else {
        (hours, DAY)
    };
    if !times.is_sorted() && is_on_a_dial(&times, period) {
        unwrap(&mut times, period);
    }
    if is_reversed {
        times.reverse();
    }
    Ok(times)
}

/// Whether times fall back because they start a new period, and not because they are elapsed times or out of order.
fn is_on_a_dial(times: &[f64], period: f64) -> bool {
    let short_falls = steps(times).filter(|step| (-period / 2.0..0.0).contains(step)).count();
    let sorted = sorted(times);
    let is_one_stretch =
        times.len() >= MIN_TICKS && sorted.is_sorted_by(|a, b| a < b) && is_unbroken(&sorted);
    let mut unwrapped = times.to_vec();
    unwrap(&mut unwrapped, period);
    steps(times).all(|step| step > -period)
        && 4 * short_falls < times.len()
        && (!is_one_stretch || is_unbroken(&unwrapped))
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
            (["12/31/68", "1/2/69"], 2.0, "days"),
            (["31-Dec-2023", "Tuesday, January 2nd, 2024"], 2.0, "days"),
            (["2023Q4", "Q1 2024"], 92.0, "days"),
            (["2024M02", "2024-W10"], 32.0, "days"),
            (["1900-01-01", "1920-01-01"], 20.0, "years"),
            (["2024-03-31T01:59:59.5+01:00", "2024-03-31 03:00:00,25+0200"], 0.75, "seconds"),
            (["2024-01-01 12:00:00 GMT+1", "2024-01-01 16:30:01 UTC+5:30"], 1.0, "seconds"),
            (["2024-01-01T00:00:00Z", "2023-12-31T16:00:01-08"], 1.0, "seconds"),
            (["20240101T1200Z", "20240101T130001.5+01:00"], 1.5, "seconds"),
            (["2024-01-01_12-00-00", "20240101120000250"], 0.25, "seconds"),
            (["Dec 31 23:59:59", "Jan  1 00:00:01"], 2.0, "seconds"),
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
        for text in [
            "2023-02-29",
            "1,2,2024",
            "25:61",
            "1.5-2.5",
            "run 1",
            "12:00:00+",
            "12:00:00+0175",
            "12:00 lunch",
            "2024Q5",
        ] {
            assert_eq!(Stamp::read(text), None, "{text}");
        }
    }
}
