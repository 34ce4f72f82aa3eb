//! What one cell of a table holds.

use super::calendar::Stamp;
use crate::Decimal;

const MISSING: &[&str] = &[
    "na", "n/a", "n.a.", "null", "none", "missing", "nat", "<na>", "-", "--", "---", "–", "—", "?",
    ".", "#n/a", "#na", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "#nv",
    "1.#qnan", "-1.#ind", "1.#ind", "ovf",
];

/// What a number shows about its file's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    None,
    Sure(Decimal),
    /// `1.234` or `1,234`, whose mark may as well group thousands. It is read as decimal for now.
    Open(Decimal),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    Empty,
    /// `NaN`, `n/a`, a spreadsheet's error and the like.
    Missing,
    Number(f64, Mark),
    /// A date or a clock time.
    Stamp,
    Text,
}

impl Cell {
    /// Reads a trimmed cell.
    pub fn read(text: &str) -> Self {
        match Self::read_number(text) {
            Self::Text if Stamp::read(text).is_some() => Self::Stamp,
            cell => cell,
        }
    }

    /// The same, but a date or time may be left as text, which is far quicker.
    pub fn read_number(text: &str) -> Self {
        if text.is_empty() {
            return Self::Empty;
        }
        match text.parse::<f64>() {
            Ok(number) if number.is_nan() => Self::Missing,
            // A date to the millisecond has more digits than a number keeps.
            Ok(1e16..1e17) if Stamp::read(text).is_some() => Self::Stamp,
            Ok(number) => Self::Number(number, mark(text, '.', Decimal::Point)),
            Err(_) if MISSING.iter().any(|word| text.eq_ignore_ascii_case(word)) => Self::Missing,
            Err(_) => percentage(text).or_else(|| local_number(text)).unwrap_or(Self::Text),
        }
    }

    pub fn is_value(self) -> bool {
        matches!(self, Self::Number(..) | Self::Stamp)
    }
}

/// `12.5%` as 0.125, which is what a spreadsheet holds where it shows that. Its mark is always decimal.
fn percentage(text: &str) -> Option<Cell> {
    match local_number(text.strip_suffix('%')?.trim_end())? {
        Cell::Number(number, Mark::Open(_)) => Some(Cell::Number(number / 100.0, Mark::None)),
        Cell::Number(number, mark) => Some(Cell::Number(number / 100.0, mark)),
        _ => None,
    }
}

/// The number for `True`, `no`, `ON` and the like.
pub(super) fn truth(text: &str) -> Option<f64> {
    let pairs =
        [["false", "true"], ["no", "yes"], ["off", "on"], ["falsch", "wahr"], ["faux", "vrai"]];
    let place = |pair: &[&str; 2]| pair.iter().position(|word| word.eq_ignore_ascii_case(text));
    pairs.iter().find_map(place).map(|place| place as f64)
}

/// For a number with at most one `symbol`, and no other mark.
fn mark(text: &str, symbol: char, decimal: Decimal) -> Mark {
    match text.trim_start_matches(['-', '+']).split_once(symbol) {
        None => Mark::None,
        Some((whole, fraction)) if is_grouped([whole, fraction].into_iter()) => Mark::Open(decimal),
        Some(_) => Mark::Sure(decimal),
    }
}

/// Whether these are the digits of a whole number in groups of three.
fn is_grouped<'a>(mut groups: impl Iterator<Item = &'a str>) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads = |group: &str| (1..=3).contains(&group.len()) && !group.starts_with('0');
    groups.next().is_some_and(|first| leads(first) && digits(first))
        && groups.all(|group| group.len() == 3 && digits(group))
}

/// A number with a decimal comma, thousands marks, a typographic minus or Fortran's exponent.
fn local_number(text: &str) -> Option<Cell> {
    let plain = |c: char| match c {
        '−' | '–' => Some('-'),
        'd' | 'D' => Some('e'),
        '＋'..='９' => char::from_u32(c as u32 - 0xfee0),
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’' => Some(' '),
        '0'..='9' | '+' | '-' | '.' | ',' | ' ' | 'e' | 'E' => Some(c),
        _ => None,
    };
    let text: String = text.chars().map(plain).collect::<Option<_>>()?;
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
    let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
    let reading = |(point, thousands): (char, char)| {
        let (whole, fraction) = unsigned.split_once(point).unwrap_or((unsigned, "0"));
        let grouping = [thousands, ' '].into_iter().find(|&symbol| whole.contains(symbol));
        if fraction.is_empty() || grouping.is_some_and(|symbol| !is_grouped(whole.split(symbol))) {
            return None;
        }
        let digits = unsigned.replace([thousands, ' '], "").replace(point, ".");
        let tidy = !fraction.contains([thousands, ' ']) && !digits.starts_with(['-', '+']);
        digits.parse::<f64>().ok().filter(|_| tidy).map(|number| sign * number)
    };
    Some(match (reading(('.', ',')), reading((',', '.'))) {
        (Some(number), None) => Cell::Number(number, Mark::Sure(Decimal::Point)),
        (None, Some(number)) => Cell::Number(number, Mark::Sure(Decimal::Comma)),
        (Some(_), Some(number)) if text.contains(',') => {
            Cell::Number(number, Mark::Open(Decimal::Comma))
        }
        (Some(number), Some(_)) => Cell::Number(number, mark(&text, '.', Decimal::Point)),
        (None, None) => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use Decimal::{Comma, Point};

    #[test]
    fn numbers_are_read_as_people_write_them() {
        for (text, number, mark) in [
            ("12", 12.0, Mark::None),
            ("0.125", 0.125, Mark::Sure(Point)),
            ("−1.125", -1.125, Mark::Open(Point)),
            ("1,125", 1.125, Mark::Open(Comma)),
            ("-0,125", -0.125, Mark::Sure(Comma)),
            ("1,5E-1", 0.15, Mark::Sure(Comma)),
            ("1.5D+02", 150.0, Mark::Sure(Point)),
            ("－１．５", -1.5, Mark::Sure(Point)),
            ("12,5 %", 0.125, Mark::Sure(Comma)),
            ("1,234.5", 1234.5, Mark::Sure(Point)),
            ("1.234.567", 1_234_567.0, Mark::Sure(Comma)),
            ("1\u{a0}234,5", 1234.5, Mark::Sure(Comma)),
        ] {
            assert_eq!(Cell::read(text), Cell::Number(number, mark), "{text}");
        }
        for text in ["1,", "1,2,3", "1.5,2.5", "1 2", "12 m", "--1", "e", "1,5 2", "%"] {
            assert_eq!(Cell::read(text), Cell::Text, "{text}");
        }
    }
}
