//! Units of time, as files spell them.

/// The length of a unit. Months and years have no fixed number of seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TimeUnit {
    Seconds(f64),
    Months(f64),
}

impl TimeUnit {
    /// Reads `ms`, `Hours` or `days since 2020-01-01`.
    pub fn read(text: &str) -> Option<Self> {
        let unit = text.split(" since ").next()?.trim();
        // Capitals make other symbols of these: siemens, henry.
        let unit = if unit.len() > 2 { unit.to_lowercase() } else { unit.to_owned() };
        let singular = unit.strip_suffix('s').filter(|_| unit.chars().count() > 2);
        Some(match singular.unwrap_or(&unit) {
            "fs" | "femtosecond" => Self::Seconds(1e-15),
            "ps" | "picosecond" => Self::Seconds(1e-12),
            "ns" | "nsec" | "nanosecond" => Self::Seconds(1e-9),
            "us" | "µs" | "μs" | "usec" | "micro" | "microsecond" => Self::Seconds(1e-6),
            "ms" | "msec" | "milli" | "millisecond" => Self::Seconds(1e-3),
            "s" | "sec" | "second" => Self::Seconds(1.0),
            "min" | "minute" => Self::Seconds(60.0),
            "h" | "hr" | "hour" => Self::Seconds(3600.0),
            "d" | "day" => Self::Seconds(86_400.0),
            "week" => Self::Seconds(604_800.0),
            "month" => Self::Months(1.0),
            "yr" | "year" => Self::Months(12.0),
            _ => return None,
        })
    }

    /// How many of `other` make one of these, if that is fixed.
    pub fn measured_in(self, other: Self) -> Option<f64> {
        match (self, other) {
            (Self::Seconds(a), Self::Seconds(b)) | (Self::Months(a), Self::Months(b)) => {
                Some(a / b)
            }
            _ => None,
        }
    }
}

/// Reads `0.025 sec` as the number and its unit's text.
pub(crate) fn duration(text: &str) -> Option<(f64, &str)> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = &text[number.len()..];
    TimeUnit::read(unit)?;
    Some((number.trim().parse().ok()?, unit))
}

/// What one count of NumPy's datetime64 or timedelta64 stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tick {
    /// The unit in which times go to the fit.
    pub unit: &'static str,
    /// A tick is `multiple / parts` of the unit. Dividing rounds once, where 1e-3 would twice.
    multiple: f64,
    parts: f64,
}

impl Tick {
    /// Reads the brackets of a type such as `<m8[25ms]` or `datetime64[ns, UTC]`.
    pub fn read(dtype: &str) -> Option<Self> {
        let inside = dtype.split_once('[')?.1.split([']', ',']).next()?;
        let symbol = inside.trim_start_matches(|c: char| c.is_ascii_digit());
        let count = inside[..inside.len() - symbol.len()].parse().unwrap_or(1.0);
        let (unit, multiple, parts) = match symbol {
            "Y" => ("years", 1.0, 1.0),
            "M" => ("months", 1.0, 1.0),
            "W" => ("days", 7.0, 1.0),
            "D" => ("days", 1.0, 1.0),
            "h" => ("seconds", 3600.0, 1.0),
            "m" => ("seconds", 60.0, 1.0),
            "s" => ("seconds", 1.0, 1.0),
            "ms" => ("seconds", 1.0, 1e3),
            "us" => ("seconds", 1.0, 1e6),
            "ns" => ("seconds", 1.0, 1e9),
            "ps" => ("seconds", 1.0, 1e12),
            "fs" => ("seconds", 1.0, 1e15),
            "as" => ("seconds", 1.0, 1e18),
            _ => return None,
        };
        Some(Self { unit, multiple: count * multiple, parts })
    }

    /// How many make a day, if they count seconds and that number is whole.
    pub fn in_a_day(self) -> Option<i64> {
        let count = 86_400.0 * self.parts / self.multiple;
        (self.unit == "seconds" && count.fract() == 0.0).then_some(count as i64)
    }

    /// Turns counts into the unit.
    pub fn convert(self, counts: &mut [f64]) {
        counts.iter_mut().for_each(|count| *count = *count * self.multiple / self.parts);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_convert_only_where_their_ratio_is_fixed() {
        let ratio = |a, b| TimeUnit::read(a)?.measured_in(TimeUnit::read(b)?);
        assert_eq!(ratio("Days since 1900-1-1", "hr"), Some(24.0));
        assert_eq!(ratio("s", "millis"), Some(1000.0));
        assert_eq!(ratio("years", "month"), Some(12.0));
        assert_eq!([ratio("years", "days"), ratio("mS", "s"), ratio("m", "s")], [None; 3]);
    }
}
