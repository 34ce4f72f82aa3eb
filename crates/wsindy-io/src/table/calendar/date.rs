//! A date as it is written, which may leave the order of its parts open.

use jiff::civil;

use crate::DateOrder;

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
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const MARKS: [char; 5] = ['-', '/', '.', ' ', ','];
/// A year that has every day.
const LEAP_YEAR: i16 = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Year {
    Full(i16),
    /// Its last two digits.
    Short(i16),
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Date {
    /// The year, month and day.
    Plain(Year, i16, i16),
    /// Three numbers, as in `01/02/24`, and the mark between them, which is `b'a'` around a month's name.
    Open([i16; 3], u8),
    /// `Jan-24`: a month, and its day or its year.
    Partial(i16, i16),
}

/// The place, from 1, of the name that starts with these three letters or more.
fn place_among(names: &[&str], text: &str) -> Option<i16> {
    if text.len() < 3 || !text.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return None;
    }
    let starts = |name: &&str| name.get(..text.len()).is_some_and(|s| s.eq_ignore_ascii_case(text));
    names.iter().position(starts).map(|index| index as i16 + 1)
}

pub(crate) fn month_named(text: &str) -> Option<i16> {
    place_among(&MONTHS, text)
}

/// A whole number with a count of digits in `digits`.
fn number(text: &str, digits: std::ops::RangeInclusive<usize>) -> Option<i16> {
    let is_plain = digits.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    is_plain.then(|| text.parse().ok())?
}

impl Date {
    pub fn read(text: &str) -> Option<Self> {
        let date = Self::from_three(text).or_else(|| Self::from_period(text))?;
        date.is_real().then_some(date)
    }

    fn from_three(text: &str) -> Option<Self> {
        let is_part = |part: &&str| !part.is_empty() && place_among(&WEEKDAYS, part).is_none();
        let parts: Vec<_> = text.split(MARKS).filter(is_part).collect();
        let has_name = parts.iter().any(|part| month_named(part).is_some());
        // A weekday may stand before the numbers, with marks of its own.
        let numbers = text.trim_start_matches(|c: char| c.is_alphabetic() || " ,".contains(c));
        let mut marks = MARKS.into_iter().filter(|&mark| numbers.contains(mark));
        let mark = match (marks.next(), marks.next()) {
            _ if has_name => b'a',
            (Some(mark @ ('-' | '/' | '.')), None) if !text.starts_with('-') => mark as u8,
            (None, _) if numbers.len() == 8 && numbers.is_ascii() && parts.len() == 1 => {
                return Self::from_three(&[&numbers[..4], &numbers[4..6], &numbers[6..]].join("-"));
            }
            _ => return None,
        };
        let year = |part| number(part, 4..=4).map(Year::Full);
        let month = |part| month_named(part).or_else(|| number(part, 1..=2));
        let day = |part: &str| {
            let bare = ["st", "nd", "rd", "th"].iter().find_map(|end| part.strip_suffix(end));
            number(bare.unwrap_or(part), 1..=2)
        };
        Some(match parts[..] {
            [y, m] | [m, y] if year(y).is_some() => Self::Plain(year(y)?, month(m)?, 1),
            [m, n] | [n, m] if month_named(m).is_some() => Self::Partial(month(m)?, day(n)?),
            [y, m, d] if year(y).is_some() => Self::Plain(year(y)?, month(m)?, day(d)?),
            [m, d, y] if month_named(m).is_some() => {
                let year = year(y).or_else(|| number(y, 2..=2).map(Year::Short))?;
                Self::Plain(year, month(m)?, day(d)?)
            }
            [a, b, c] if c.len() == 4 || c.len() == 2 || a.len() == 2 => {
                let last = number(c, 4..=4).or_else(|| day(c))?;
                Self::Open([day(a)?, month(b)?, last], mark)
            }
            _ => return None,
        })
    }

    /// The first day of `2024Q1`, `Q1 2024`, `2024M01` or `2024-W05`.
    fn from_period(text: &str) -> Option<Self> {
        let (before, after) = text.split_once(['Q', 'q', 'M', 'm', 'W'])?;
        let (count, year) = match before.trim_end_matches(MARKS) {
            "" => after.split_once(MARKS)?,
            year => (after, year),
        };
        let (count, year) = (number(count, 1..=2)?, number(year, 4..=4)?);
        Some(match text.as_bytes()[before.len()].to_ascii_uppercase() {
            b'Q' => Self::Plain(Year::Full(year), 3 * count - 2, 1),
            b'M' => Self::Plain(Year::Full(year), count, 1),
            _ => civil::ISOWeekDate::new(year, count as i8, civil::Weekday::Monday)
                .ok()?
                .date()
                .into(),
        })
    }

    /// A day that is counted from 1 at the start of its year.
    pub fn of_year(year: i16, day: i16) -> Option<Self> {
        civil::Date::new(year, 1, 1).ok()?.with().day_of_year(day).build().ok().map(Self::from)
    }

    /// Whether some reading of it is a day of the calendar.
    pub fn is_real(self) -> bool {
        let is_day = |order| {
            let (year, month, day) = self.parts(order, false);
            civil_date(if let Year::Full(year) = year { year } else { LEAP_YEAR }, month, day)
        };
        self.orders().iter().any(|&order| is_day(order).is_some())
    }

    /// The orders in which people write such a date.
    pub fn orders(self) -> &'static [DateOrder] {
        use DateOrder::{Dmy, Mdy, Ymd};
        match self {
            // Points and names never come with the month first.
            Self::Open([_, _, 100..=9999], b'.' | b'a') => &[Dmy],
            Self::Open([_, _, 100..=9999], _) => &[Dmy, Mdy],
            Self::Open(_, b'.' | b'a') => &[Dmy, Ymd],
            Self::Open(..) => &[Dmy, Mdy, Ymd],
            _ => &[Dmy],
        }
    }

    /// The year, month and day. `has_day` tells what the number beside a lone month is.
    pub fn parts(self, order: DateOrder, has_day: bool) -> (Year, i16, i16) {
        let year = |year| if year < 100 { Year::Short(year) } else { Year::Full(year) };
        match (self, order) {
            (Self::Plain(year, month, day), _) => (year, month, day),
            (Self::Partial(month, day), _) if has_day => (Year::Unknown, month, day),
            (Self::Partial(month, short), _) => (Year::Short(short), month, 1),
            (Self::Open([y, month, day], _), DateOrder::Ymd) => (year(y), month, day),
            (Self::Open([month, day, y], b'-' | b'/'), DateOrder::Mdy)
            | (Self::Open([day, month, y], _), _) => (year(y), month, day),
        }
    }
}

impl From<civil::Date> for Date {
    fn from(date: civil::Date) -> Self {
        Self::Plain(Year::Full(date.year()), date.month().into(), date.day().into())
    }
}

/// The day in the Gregorian calendar, if there is such a day.
pub(super) fn civil_date(year: i16, month: i16, day: i16) -> Option<civil::Date> {
    civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// The days of a record's dates, if all are real. A year that is not written in full follows from the date before.
pub(super) fn in_turn(dates: &[(Year, i16, i16)]) -> Option<Vec<civil::Date>> {
    /// POSIX takes two digits for a year up to this one.
    const LATEST: i16 = 2068;
    let mut years: Vec<i16> = Vec::with_capacity(dates.len());
    for (i, &(year, month, _)) in dates.iter().enumerate() {
        years.push(match (year, years.last()) {
            (Year::Full(year), _) => year,
            (Year::Short(short), None) => LATEST - (LATEST - short).rem_euclid(100),
            (Year::Short(short), Some(&last)) => {
                last.checked_add((short - last % 100 + 50).rem_euclid(100) - 50)?
            }
            (Year::Unknown, None) => LEAP_YEAR + 1,
            (Year::Unknown, Some(&last)) => last.checked_add((dates[i - 1].1 - month) / 7)?,
        });
    }
    let shift = match dates.first()?.0 {
        Year::Short(_) if years.iter().any(|&year| year > LATEST) => 100,
        Year::Unknown => {
            let leap = dates.iter().position(|&(_, month, day)| (month, day) == (2, 29));
            leap.map_or(0, |i| years[i] % 4)
        }
        _ => 0,
    };
    let day = |(&(_, month, day), year): (_, i16)| civil_date(year.checked_sub(shift)?, month, day);
    dates.iter().zip(years).map(day).collect()
}
