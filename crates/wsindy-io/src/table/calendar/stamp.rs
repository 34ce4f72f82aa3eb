//! One cell's date, clock time and zone.

use jiff::{
    civil,
    fmt::strtime,
    tz::{AmbiguousOffset, Offset, TimeZone},
};

use super::{DAY, Date, HOUR, MINUTE, Year, date::civil_date};

/// Hours east of Greenwich. Only differences within a record count, so these are the zones with a summer time.
const ZONES: [(f64, &[&str]); 17] = [
    (-9.0, &["AKST"]),
    (-8.0, &["PST", "AKDT"]),
    (-7.0, &["MST", "PDT"]),
    (-6.0, &["CST", "MDT"]),
    (-5.0, &["EST", "CDT"]),
    (-4.0, &["AST", "EDT"]),
    (-3.0, &["ADT"]),
    (0.0, &["WET"]),
    (1.0, &["CET", "MEZ", "BST", "WEST"]),
    (2.0, &["EET", "CEST", "MESZ"]),
    (3.0, &["EEST"]),
    (9.5, &["ACST"]),
    (10.0, &["AEST"]),
    (10.5, &["ACDT"]),
    (11.0, &["AEDT"]),
    (12.0, &["NZST"]),
    (13.0, &["NZDT"]),
];

/// How a clock time is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Face {
    /// With hours, which may be those of a 12-hour clock.
    Full,
    /// With AM, PM or a zone.
    Marked,
    /// `12:30.5`, as a spreadsheet shows the minutes past the hour.
    Minutes,
    /// `12:30`, which may start with hours or with minutes. It is read as hours for now.
    Open,
}

/// What is left open about a stamp's zone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Zone {
    /// None is written.
    Local,
    Settled,
    /// Letters whose offset is not known.
    Unknown([u8; 5]),
    /// The hour that comes twice as summer time ends. It is read as the first for now.
    Repeated,
}

/// A date, a clock time, or both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp {
    pub date: Option<Date>,
    /// Seconds since midnight, in UTC if a zone is given.
    pub clock: f64,
    pub face: Face,
    pub zone: Zone,
}

impl Stamp {
    pub fn new(date: Option<Date>, clock: f64) -> Self {
        Self { date, clock, face: Face::Full, zone: Zone::Local }
    }

    pub fn read(text: &str) -> Option<Self> {
        if text.len() > 96 || !text.contains(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let spelt = with_colons(text);
        let text = spelt.as_deref().unwrap_or(text);
        let Some(colon) = text.find(':') else {
            return Some(Self::new(Some(Date::read(text)?), 0.0));
        };
        let before = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
        let (mut stamp, ending) = Self::from_clock(&text[before.len()..])?;
        let before = before.trim_end_matches(['T', ' ', ',', '_']);
        // pandas writes a duration as `2 days 03:00:00`.
        let days = before.strip_suffix(" days").or_else(|| before.strip_suffix(" day"));
        if let Some(days) = days {
            stamp.clock += f64::from(days.parse::<u32>().ok()?) * DAY;
            stamp.face = Face::Marked;
        }
        let mut date = std::borrow::Cow::from(if days.is_some() { "" } else { before });
        let mut zone = None;
        // JavaScript adds the zone's full name in brackets.
        let words = ending.split('(').next()?.split([' ', ',', '[', ']']);
        for word in words.filter(|word| !word.is_empty()) {
            let is = |names: [&str; 2]| names.iter().any(|name| name.eq_ignore_ascii_case(word));
            if is(["am", "a.m."]) || is(["pm", "p.m."]) {
                let half = if is(["pm", "p.m."]) { DAY / 2.0 } else { 0.0 };
                (stamp.clock, stamp.face) = (stamp.clock % (DAY / 2.0) + half, Face::Marked);
            } else if word.starts_with(|c: char| c.is_ascii_uppercase() || "+-zug".contains(c))
                && super::month_named(word).is_none()
            {
                // Of `+0100 CET`, the first says it all.
                zone.get_or_insert(word);
            } else {
                // ctime puts the year last.
                date = format!("{date} {word}").into();
            }
        }
        if !date.is_empty() {
            stamp.date = Some(Date::read(&date)?);
        }
        zone.map_or(Some(stamp), |name| stamp.in_zone(name))
    }

    /// Reads `13:05`, `1:05:07.25` or `13:05:07:250`, and gives the text after it.
    fn from_clock(text: &str) -> Option<(Self, &str)> {
        let ending = text.trim_start_matches(|c: char| c.is_ascii_digit() || ":.,".contains(c));
        let digits = text[..text.len() - ending.len()].trim_end_matches(',').replace(',', ".");
        let parts: Vec<f64> =
            digits.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
        let (face, [hours, minutes, seconds]) = match parts[..] {
            [m, s] if digits.contains('.') && s < 61.0 => (Face::Minutes, [0.0, m, s]),
            [h, m] if m < 60.0 => (Face::Open, [h, m, 0.0]),
            [h, m, s] if m < 60.0 && s < 61.0 => (Face::Full, [h, m, s]),
            [h, m, s, ms]
                if m < 60.0 && s < 61.0 && digits.rfind(':') == Some(digits.len() - 4) =>
            {
                (Face::Full, [h, m, s + ms / 1000.0])
            }
            _ => return None,
        };
        Some((Self { face, ..Self::new(None, hours * HOUR + minutes * MINUTE + seconds) }, ending))
    }

    /// The stamp in UTC, from `Z`, `+05:30`, `GMT-8`, `CEST` or `Europe/Berlin`.
    fn in_zone(mut self, name: &str) -> Option<Self> {
        self.zone = Zone::Settled;
        let greenwich = ["Z", "UTC", "GMT", "z", "utc", "gmt"];
        let bare = greenwich.iter().find_map(|start| name.strip_prefix(start)).unwrap_or(name);
        let east = if bare.is_empty() {
            0.0
        } else if bare.starts_with(['+', '-']) {
            offset(bare)?.seconds().into()
        } else if let Some((hours, _)) = ZONES.iter().find(|(_, names)| names.contains(&name)) {
            hours * HOUR
        } else if name.contains('/') {
            let Date::Plain(Year::Full(year), month, day) = self.date? else { return None };
            let since_midnight = jiff::SignedDuration::try_from_secs_f64(self.clock).ok()?;
            let local = civil::DateTime::from(civil_date(year, month, day)?);
            let local = local.checked_add(since_midnight).ok()?;
            match TimeZone::get(name).ok()?.to_ambiguous_timestamp(local).offset() {
                AmbiguousOffset::Unambiguous { offset } => offset,
                AmbiguousOffset::Gap { before, .. } => before,
                AmbiguousOffset::Fold { before, .. } => {
                    self.zone = Zone::Repeated;
                    before
                }
            }
            .seconds()
            .into()
        } else if (3..=5).contains(&name.len()) && name.bytes().all(|b| b.is_ascii_uppercase()) {
            let mut letters = [0; 5];
            letters[..name.len()].copy_from_slice(name.as_bytes());
            self.zone = Zone::Unknown(letters);
            0.0
        } else {
            return None;
        };
        Some(Self { clock: self.clock - east, face: Face::Marked, ..self })
    }

    pub fn is_date_only(&self) -> bool {
        self.clock == 0.0 && self.date.is_some()
    }

    pub fn is_clock_only(&self) -> bool {
        self.date.is_none()
    }

    /// The same digits as minutes and seconds, where they were read as hours and minutes.
    pub fn in_minutes(self) -> Self {
        Self { clock: self.clock / 60.0, face: Face::Minutes, ..self }
    }
}

/// The seconds since midnight of a clock time.
pub(crate) fn seconds_of_day(text: &str) -> Option<f64> {
    Stamp::read(text).filter(Stamp::is_clock_only).map(|stamp| stamp.clock)
}

/// `20240131T0830Z`, `2024-01-31_08-30-00` or 17 digits to the millisecond, with the clock spelt as `08:30:00`.
fn with_colons(text: &str) -> Option<String> {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    if text.len() == 17 && is_digits(text) {
        return with_colons(&format!("{}T{}.{}", &text[..8], &text[8..14], &text[14..]));
    }
    let (date, rest) = text.split_at_checked(if text.get(4..5)? == "-" { 10 } else { 8 })?;
    let mut rest = rest.strip_prefix(['T', '_', ' ', '-']).filter(|_| is_digits(&date[..4]))?;
    if rest.get(2..3) == Some(":") {
        return None;
    }
    let mut parts = ["00"; 3];
    let mark = rest.get(2..3).filter(|mark| ["-", ".", "_"].contains(mark)).unwrap_or("");
    for (i, part) in parts.iter_mut().enumerate() {
        let next = rest.strip_prefix(if i == 0 { "" } else { mark });
        match next.and_then(|next| next.split_at_checked(2)).filter(|(pair, _)| is_digits(pair)) {
            Some((pair, after)) => (*part, rest) = (pair, after),
            // Only ISO's T makes a clock of hours alone.
            None if i == 2 || (i == 1 && text[date.len()..].starts_with('T')) => break,
            None => return None,
        }
    }
    let is_whole = !rest.starts_with(|c: char| c.is_ascii_digit() || c == ':') && parts[0] <= "24";
    is_whole.then(|| format!("{date} {}{rest}", parts.join(":")))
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
