//! The lines of a text file, in any encoding and with any line ends.

use std::{
    borrow::Cow,
    collections::VecDeque,
    io::{BufRead, BufReader, Read},
};

use wsindy_model::{Error, Result};

use super::{
    cells::QuoteWatch,
    encoding::{decode_narrow, narrowed},
};
use crate::{fault::unreadable, limits::MAX_LINE_BYTES, table::SAMPLE_ROWS};

/// A quotation that runs over more lines than this has lost its end.
const MAX_QUOTED_LINES: usize = 64;

/// A line's number, from 1, and its text.
pub(crate) type Line = (usize, String);

/// The lines that are not blank, with their numbers.
pub(crate) struct Lines<'a> {
    from: Box<dyn BufRead + 'a>,
    quotes: QuoteWatch,
    /// The first lines, which are read ahead to tell the layout.
    sample: VecDeque<Line>,
    line: Vec<u8>,
    /// The lines that were read in vain for the end of a quotation.
    ahead: VecDeque<Vec<u8>>,
    number: usize,
    after_return: bool,
    /// The last line's number, once it is read, if it has no line end.
    pub unended: Option<usize>,
}

impl<'a> Lines<'a> {
    /// `start` is a copy of the first bytes, which tell the encoding.
    pub fn new(from: impl Read + 'a, start: &[u8]) -> Result<Self> {
        let mut lines = Self {
            from: Box::new(BufReader::with_capacity(256 << 10, narrowed(from, start))),
            quotes: QuoteWatch::new(),
            sample: VecDeque::new(),
            line: Vec::new(),
            ahead: VecDeque::new(),
            number: 0,
            after_return: false,
            unended: None,
        };
        let mut sample = VecDeque::new();
        let mut bytes = 0;
        // Very long lines fill the sample early, but it must reach past a header of some length.
        while sample.len() < SAMPLE_ROWS && (bytes < 1 << 20 || sample.len() < 16) {
            let Some((number, line)) = lines.next()? else { break };
            bytes += line.len();
            sample.push_back((number, line.into_owned()));
        }
        lines.sample = sample;
        Ok(lines)
    }

    /// Those of the first lines that `next` has not yet given.
    pub fn sample(&mut self) -> &[Line] {
        self.sample.make_contiguous()
    }

    pub fn take_sample(&mut self) -> Vec<Line> {
        std::mem::take(&mut self.sample).into()
    }

    pub fn next(&mut self) -> Result<Option<(usize, Cow<'_, str>)>> {
        if let Some((number, line)) = self.sample.pop_front() {
            return Ok(Some((number, line.into())));
        }
        loop {
            self.line.clear();
            let more = self.append_line()?;
            let number = self.number;
            if more && !self.line.contains(&0) && self.quotes.is_open(&self.line) {
                self.join_quotation()?;
            }
            let end = self.line.iter().rposition(|&byte| !matches!(byte, 0 | 0x1a | b' '));
            self.line.truncate(end.map_or(0, |end| end + 1));
            if self.line.contains(&0) {
                return Err(Error::input(
                    "the file is neither text nor in a format that wsindy knows",
                    "Give HDF5, netCDF, Zarr, MATLAB v5 to v7.3, npy, npz, Parquet, JSON, Excel or a text table",
                ));
            }
            if !self.line.is_empty() {
                self.unended = (!more).then_some(number);
                return Ok(Some((number, decode_narrow(&self.line))));
            }
            if !more {
                return Ok(None);
            }
        }
    }

    /// Appends the lines up to the end of a quoted cell. A mark that nothing closes is plain text,
    /// and so is one that only the like mark of another row would close, as with ditto marks.
    fn join_quotation(&mut self) -> Result<()> {
        let mut ends = Vec::new();
        while ends.len() < MAX_QUOTED_LINES {
            let end = self.line.len();
            ends.push(end);
            self.line.push(b' ');
            let more = self.append_line()?;
            let added = &self.line[end + 1..];
            let is_open = self.quotes.is_open(&self.line);
            if !is_open && (added.starts_with(b"\"") || !self.quotes.is_open(added)) {
                return Ok(());
            }
            if !is_open || !more {
                break;
            }
        }
        for end in ends.into_iter().rev() {
            self.ahead.push_front(self.line.split_off(end + 1));
            self.line.truncate(end);
            self.number -= 1;
        }
        Ok(())
    }

    /// Appends one line without its end, and tells whether the file may go on.
    fn append_line(&mut self) -> Result<bool> {
        self.number += 1;
        if let Some(line) = self.ahead.pop_front() {
            self.line.extend(line);
            return Ok(true);
        }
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
