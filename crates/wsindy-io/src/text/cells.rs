//! Splits lines into cells. `csv_core` reads the quoted ones.
//!
//! A whole CSV reader would not do: cells may be padded or parted by runs of spaces, and a quotation
//! mark that nothing closes is plain text.

use std::borrow::Cow;

use csv_core::{ReadFieldResult, ReadRecordResult, Reader, ReaderBuilder, Terminator};

/// ASCII's unit separator, which stands in for a separator of several bytes.
const STAND_IN: char = '\x1f';

/// Splits one line. For many, keep a [`Splitter`].
pub(crate) fn split(line: &str, separator: char) -> Vec<Cow<'_, str>> {
    Splitter::new(separator).split(line)
}

pub(super) struct Splitter {
    /// A space stands for any run of spaces and tabs.
    separator: char,
    /// Built at the first quoted cell, as that takes far longer than splitting a line.
    reader: Option<Box<Reader>>,
    buffer: Vec<u8>,
}

impl Splitter {
    pub fn new(separator: char) -> Self {
        Self { separator, reader: None, buffer: Vec::new() }
    }

    /// The trimmed cells of a line, with quotes taken off.
    pub fn split<'a>(&mut self, line: &'a str) -> Vec<Cow<'a, str>> {
        let separator = self.separator;
        if !separator.is_ascii() {
            let (wide, narrow) = (separator.to_string(), STAND_IN.to_string());
            let line = line.replace(&wide, &narrow);
            let cells = split(&line, STAND_IN).into_iter();
            return cells.map(|cell| cell.replace(&narrow, &wide).into()).collect();
        }
        let is_separator = |c: char| c == separator || (separator == ' ' && c == '\t');
        let is_padding = |c: char| c.is_whitespace() && (separator == ' ' || c != separator);
        let starts_as_a_number =
            line.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let remark = line.find(" # ").filter(|_| starts_as_a_number && !line.contains('"'));
        let mut rest = line[..remark.unwrap_or(line.len())].trim_end_matches(is_padding);
        let mut cells = Vec::new();
        loop {
            rest = rest.trim_start_matches(is_padding);
            let quoted = if rest.starts_with('"') { self.quoted(rest) } else { None };
            let (cell, next) = quoted.unwrap_or_else(|| match rest.split_once(is_separator) {
                Some((cell, next)) => (cell.trim().into(), Some(next)),
                None => (rest.trim().into(), None),
            });
            cells.push(cell);
            match next {
                Some(next) => rest = next,
                None => return cells,
            }
        }
    }

    /// The quoted cell that starts `text`, and the text after its separator if it has one. There is
    /// no such cell if the quotation is never closed.
    fn quoted<'a>(&mut self, text: &'a str) -> Option<(Cow<'a, str>, Option<&'a str>)> {
        let separator = self.separator as u8;
        let reader = self.reader.get_or_insert_with(|| {
            // The reader has one delimiter, but its terminator ends a cell too.
            let other = Terminator::Any(if separator == b' ' { b'\t' } else { b'\n' });
            Box::new(ReaderBuilder::new().delimiter(separator).terminator(other).build())
        });
        reader.reset();
        self.buffer.resize(self.buffer.len().max(text.len()), 0);
        let (end, read, written) = reader.read_field(text.as_bytes(), &mut self.buffer);
        let next = ends_cell(end).then(|| &text[read..]);
        // The last cell is closed if a separator after it would end it.
        if next.is_none() && !ends_cell(reader.read_field(&[separator], &mut [0]).0) {
            return None;
        }
        let cell = str::from_utf8(&self.buffer[..written]).expect("only ASCII is taken out");
        Some((cell.trim().to_owned().into(), next))
    }
}

fn ends_cell(result: ReadFieldResult) -> bool {
    matches!(result, ReadFieldResult::Field { .. })
}

/// Finds the lines that break inside a quoted cell, before the separator is known.
pub(super) struct QuoteWatch {
    reader: Reader,
    /// The line, with a comma for every possible separator.
    line: Vec<u8>,
}

impl QuoteWatch {
    pub fn new() -> Self {
        Self { reader: Reader::new(), line: Vec::new() }
    }

    /// Whether a quoted cell is open at the end of the line. A mark inside a cell, as in `5" pipe`,
    /// opens none, and nor does one in a comment.
    pub fn is_open(&mut self, line: &[u8]) -> bool {
        if !line.contains(&b'"') || b"#%".contains(&line[0]) {
            return false;
        }
        let as_comma = |&byte| if matches!(byte, b';' | b'\t' | b'|' | b' ') { b',' } else { byte };
        self.line.clear();
        self.line.extend(line.iter().map(as_comma).chain([b'\n']));
        self.reader.reset();
        let (mut rest, mut cells, mut ends) = (&self.line[..], [0; 256], [0; 32]);
        loop {
            let (result, read, ..) = self.reader.read_record(rest, &mut cells, &mut ends);
            rest = &rest[read..];
            if rest.is_empty() {
                return result != ReadRecordResult::Record;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_hold_separators_only_if_they_are_closed() {
        for (line, separator, cells) in [
            (r#""a,b", "c ""d""" ,"""#, ',', &["a,b", r#"c "d""#, ""][..]),
            (r#""a";"#, ';', &["a", ""]),
            ("\"a b\"\t\"c\td\"   \"é\"", ' ', &["a b", "c\td", "é"]),
            (r#"5" pipe,"a,b"#, ',', &[r#"5" pipe"#, r#""a"#, "b"]),
            (r#""a§b"§c"#, '§', &["a§b", "c"]),
        ] {
            assert_eq!(split(line, separator), cells, "{line}");
        }
    }

    #[test]
    fn a_line_is_open_only_inside_a_quoted_cell() {
        let mut watch = QuoteWatch::new();
        for line in [r#"1;"a"#, r#"1 "a ""b"""#, &format!("\"{}", "a".repeat(600))] {
            assert!(watch.is_open(line.as_bytes()), "{line}");
        }
        for line in [r#""a;b"|"c""#, r#"1,5" pipe"#, r#"# "a"#, &r#""a","#.repeat(99)] {
            assert!(!watch.is_open(line.as_bytes()), "{line}");
        }
    }
}
