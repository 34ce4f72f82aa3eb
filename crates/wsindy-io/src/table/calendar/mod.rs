//! Dates and clock times: how they are written, and the time that passes between them.

mod date;
mod elapsed;
mod stamp;

pub(super) use date::{Date, Year, month_named};
pub(super) use elapsed::{elapsed, open_clock};
pub(crate) use stamp::seconds_of_day;
pub(super) use stamp::{Face, Stamp};

pub(super) const MINUTE: f64 = 60.0;
pub(super) const HOUR: f64 = 60.0 * MINUTE;
pub(super) const DAY: f64 = 24.0 * HOUR;
