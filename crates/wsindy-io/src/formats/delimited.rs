//! Text tables: finds the separator, and splits lines into cells as they stream past.

use std::{
    borrow::Cow,
    io::{BufRead, Cursor, Read},
};

use wsindy_model::{Error, Result};

use crate::{
    Decimal, ReadOptions,
    fault::unreadable,
    limits::{MAX_LINE_BYTES, MAX_VALUES},
    table::{Builder, Cell, Row, SAMPLE_ROWS, Table},
    text::{decode_narrow, wide_encoding},
};

/// In order of preference. A space stands for any run of white space.
const SEPARATORS: [char; 5] = ['\t', ';', ',', '|', ' '];

pub(super) fn read(mut from: impl BufRead, start: &[u8], options: &ReadOptions) -> Result<Table> {
    let Some(encoding) = wide_encoding(start) else {
        return parse(Lines::new(from), options);
    };
    let mut bytes = Vec::new();
    from.by_ref().take(8 * MAX_VALUES).read_to_end(&mut bytes).map_err(unreadable)?;
    let text = encoding.decode(&bytes).0.into_owned();
    drop(bytes);
    parse(Lines::new(Cursor::new(text)), options)
}

fn parse(mut lines: Lines<impl BufRead>, options: &ReadOptions) -> Result<Table> {
    let (mut sample, mut bytes) = (Vec::new(), 0);
    while sample.len() < SAMPLE_ROWS && (bytes < 1 << 20 || sample.len() < 8) {
        let Some((number, line)) = lines.next()? else { break };
        bytes += line.len();
        sample.push((number, line.into_owned()));
    }
    let declared = sample.first().and_then(|(_, line)| {
        line.trim_matches('"').strip_prefix("sep=").and_then(|rest| rest.chars().next())
    });
    let separator = declared.unwrap_or_else(|| find_separator(&sample, options.decimal));
    let rows = sample.into_iter().skip(usize::from(declared.is_some())).map(|(number, line)| {
        let comment = comment(&line);
        let text = comment.unwrap_or(&line);
        let cells = split(text, separator).into_iter().map(Cow::into_owned).collect();
        Row { number, cells, text: text.to_owned(), comment: comment.is_some() }
    });
    let mut builder = Builder::new(rows.collect(), "line", Some(separator))?;
    while let Some((number, line)) = lines.next()? {
        if comment(&line).is_none() {
            builder.push(number, &split(&line, separator))?;
        }
    }
    builder.finish(options)
}

/// The separator that leaves the least of most lines unread as numbers.
fn find_separator(sample: &[(usize, String)], decimal: Option<Decimal>) -> char {
    let mut votes = [0usize; SEPARATORS.len()];
    let lines = sample.iter().rev().map(|(_, line)| line).filter(|line| comment(line).is_none());
    for line in lines.take(if sample[sample.len() / 2..].iter().any(|(_, l)| l.len() > 999) {
        4
    } else {
        64
    }) {
        let outcome = |(index, &separator): (usize, &char)| {
            let cells = split(line, separator);
            let (values, words): (Vec<_>, Vec<_>) =
                cells.iter().partition(|cell| Cell::read(cell) != Cell::Text);
            let unread: usize = words.iter().map(|cell| cell.len()).sum();
            let cuts_numbers = separator == ',' && decimal == Some(Decimal::Comma);
            let any = values.iter().any(|cell| Cell::read(cell).is_value());
            any.then_some((unread, cuts_numbers, cells.len() == 1, index))
        };
        if let Some((.., single, index)) = SEPARATORS.iter().enumerate().filter_map(outcome).min() {
            // A lone number fits every separator, and so says little.
            votes[index] += if single { 1 } else { 100 };
        }
    }
    let most = votes.iter().max();
    SEPARATORS[votes.iter().position(|count| Some(count) == most).unwrap_or(0)]
}

/// The text of a comment line.
fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let first_cell = || line.split(SEPARATORS).next().unwrap_or(line);
    let marks = ["#", "%", "//", "!", "```"];
    let marked = marks.iter().any(|mark| line.starts_with(mark));
    (marked && Cell::read(first_cell()) != Cell::Missing)
        .then(|| line.trim_start_matches(['#', '%', '/', '!', '`']))
}

/// Splits a line into trimmed cells, with quotes taken off.
fn split(line: &str, separator: char) -> Vec<Cow<'_, str>> {
    let is_separator = |c: char| c == separator || (separator == ' ' && c == '\t');
    let is_padding = |c: char| c.is_whitespace() && (separator == ' ' || c != separator);
    let starts_as_a_number =
        line.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '-');
    let remark = line.find(" # ").filter(|_| starts_as_a_number && !line.contains('"'));
    let mut rest = line[..remark.unwrap_or(line.len())].trim_end_matches(is_padding);
    let mut cells = Vec::new();
    loop {
        rest = rest.trim_start_matches(is_padding);
        let (inner, after) =
            quoted(rest).map_or((None, rest), |(inner, after)| (Some(inner), after));
        let (tail, next) =
            after.split_once(is_separator).map_or((after, None), |(a, b)| (a, Some(b)));
        cells.push(match inner {
            Some(inner) => (inner.replace("\"\"", "\"") + tail).trim().to_owned().into(),
            None => tail.trim().into(),
        });
        match next {
            Some(next) => rest = next,
            None => return cells,
        }
    }
}

/// The inside of a leading quotation, and what follows it.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let inside = text.strip_prefix('"')?;
    let mut at = 0;
    loop {
        at += inside[at..].find('"')?;
        if !inside[at + 1..].starts_with('"') {
            return Some((&inside[..at], &inside[at + 1..]));
        }
        at += 2;
    }
}

/// The lines that are not blank, with their numbers, whichever way they end.
struct Lines<R> {
    from: R,
    line: Vec<u8>,
    number: usize,
    after_return: bool,
}

impl<R: BufRead> Lines<R> {
    fn new(from: R) -> Self {
        Self { from, line: Vec::new(), number: 0, after_return: false }
    }

    fn next(&mut self) -> Result<Option<(usize, Cow<'_, str>)>> {
        loop {
            self.line.clear();
            let mut more = self.append_line()?;
            let number = self.number;
            // A quoted heading may run over a few lines.
            while more && self.number < number + 4 && self.ends_inside_quotes() {
                self.line.push(b' ');
                more = self.append_line()?;
            }
            let end = self.line.iter().rposition(|&byte| !matches!(byte, 0 | 0x1a | b' '));
            self.line.truncate(end.map_or(0, |end| end + 1));
            if self.line.contains(&0) {
                return Err(Error::input(
                    "the file is neither text nor in a format that wsindy knows",
                    "Give HDF5, netCDF-4, MATLAB v5 to v7.3, npy, npz, xlsx or a text table",
                ));
            }
            if !self.line.is_empty() {
                return Ok(Some((number, decode_narrow(&self.line))));
            }
            if !more {
                return Ok(None);
            }
        }
    }

    fn ends_inside_quotes(&self) -> bool {
        let Some(last) = self.line.iter().rposition(|&byte| byte == b'"') else { return false };
        let opens_a_cell = last == 0 || b",;\t".contains(&self.line[last - 1]);
        let quotes = self.line.iter().filter(|&&byte| byte == b'"').count();
        opens_a_cell && quotes % 2 == 1 && !b"#%".contains(&self.line[0])
    }

    /// Appends one line without its end, and tells whether the file goes on.
    fn append_line(&mut self) -> Result<bool> {
        self.number += 1;
        loop {
            let buffer = self.from.fill_buf().map_err(unreadable)?;
            if std::mem::take(&mut self.after_return) && buffer.starts_with(b"\n") {
                self.from.consume(1);
                continue;
            }
            let end = buffer.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            let taken = end.unwrap_or(buffer.len());
            self.line.extend_from_slice(&buffer[..taken]);
            self.after_return = buffer.get(taken) == Some(&b'\r');
            self.from.consume(taken + usize::from(end.is_some()));
            if self.line.len() > MAX_LINE_BYTES {
                return Err(Error::input(
                    format!(
                        "line {} is past the limit of {} MiB",
                        self.number,
                        MAX_LINE_BYTES >> 20
                    ),
                    "Save the table with one sample on each line, or as npy or HDF5",
                ));
            }
            if end.is_some() || taken == 0 {
                return Ok(end.is_some());
            }
        }
    }
}
