//! Times as integers of 64 bits, such as NumPy's dates.
//!
//! An f64 holds today's nanoseconds since 1970 only to the nearest 256, so the earliest is taken off first.

use crate::{
    naming::{TimeLike, time_like},
    time_units::Tick,
};

/// NumPy's "not a time".
pub(crate) const MISSING: i64 = i64::MIN;

/// Whether an f64 may have lost digits of this whole number.
pub(crate) fn is_rounded(count: f64) -> bool {
    count.abs() >= (1u64 << f64::MANTISSA_DIGITS) as f64
}

fn present(counts: &[i64]) -> impl Iterator<Item = i64> {
    counts.iter().copied().filter(|&count| count != MISSING)
}

/// The counts since the least.
pub(crate) fn elapsed(counts: &[i64]) -> Vec<f64> {
    let least = present(counts).min().unwrap_or(0);
    let since = |&n: &i64| if n == MISSING { f64::NAN } else { n.abs_diff(least) as f64 };
    counts.iter().map(since).collect()
}

/// A unit of time with its epoch, if it has one, moved to the first time.
pub(crate) fn since_first(unit: &str) -> String {
    format!("{} since the first", unit.split(" since ").next().unwrap_or(unit))
}

/// Dates as time since the earliest, and the unit of that.
pub(crate) fn dates(counts: &[i64], tick: Tick) -> (Vec<f64>, String) {
    let mut values = elapsed(counts);
    tick.convert(&mut values);
    (values, since_first(tick.unit))
}

/// The same for a table's column, which is in days if all are at midnight, as it would be in text.
pub(crate) fn calendar(counts: &[i64], tick: Tick) -> (Vec<f64>, String) {
    match tick.in_a_day().filter(|day| present(counts).all(|count| count % day == 0)) {
        Some(day) => {
            (elapsed(counts).iter().map(|n| n / day as f64).collect(), since_first("days"))
        }
        None => dates(counts, tick),
    }
}

/// Durations in their tick's unit, and that unit.
pub(crate) fn durations(counts: &[i64], tick: Tick) -> (Vec<f64>, String) {
    let mut values = plain(counts);
    tick.convert(&mut values);
    (values, tick.unit.into())
}

/// Whole numbers under some name. Times that are too long for an f64 count from the earliest.
pub(crate) fn numbers(name: &str, counts: &[i64]) -> Vec<f64> {
    let is_long = present(counts).next().is_some_and(|first| is_rounded(first as f64));
    if is_long && time_like(name) > TimeLike::Perhaps { elapsed(counts) } else { plain(counts) }
}

fn plain(counts: &[i64]) -> Vec<f64> {
    counts.iter().map(|&n| if n == MISSING { f64::NAN } else { n as f64 }).collect()
}
