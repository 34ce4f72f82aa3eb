//! Text tables: finds the separator, and splits lines into cells as they stream past.

use std::borrow::Cow;

use wsindy_model::Result;

use super::{
    cells::{Splitter, split},
    lines::{Line, Lines},
    octave::OctaveWatch,
};
use crate::{
    Decimal, ReadOptions,
    table::{Builder, Cell, Row, Table},
};

/// In order of preference. A space stands for any run of white space.
const SEPARATORS: [char; 5] = ['\t', ';', ',', '|', ' '];

pub(crate) fn read(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let sample = lines.take_sample();
    let mut octave = OctaveWatch::default();
    sample.iter().try_for_each(|(_, line)| octave.check(line))?;
    let declared = sample.first().and_then(|(_, line)| {
        line.trim_matches('"').strip_prefix("sep=").and_then(|rest| rest.chars().next())
    });
    let separator = declared.unwrap_or_else(|| find_separator(&sample, options.decimal));
    let mut splitter = Splitter::new(separator);
    let rows = sample.into_iter().skip(usize::from(declared.is_some())).map(|(number, line)| {
        let comment = comment(&line);
        let text = comment.unwrap_or(&line);
        let cells = splitter.split(text).into_iter().map(Cow::into_owned).collect();
        Row { number, cells, text: text.to_owned(), comment: comment.is_some() }
    });
    let mut builder = Builder::new(rows.collect(), "line", Some(separator))?;
    while let Some((number, line)) = lines.next()? {
        match comment(&line) {
            None => builder.push(number, &splitter.split(&line))?,
            Some(_) => octave.check(&line)?,
        }
    }
    if let Some(number) = lines.unended {
        builder.end_within(number);
    }
    builder.finish(options)
}

/// The separator that leaves the least of most lines unread as numbers.
pub(crate) fn find_separator(sample: &[Line], decimal: Option<Decimal>) -> char {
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
            let unread: usize = words.iter().map(|cell| unread(cell, separator)).sum();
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

/// The length of a cell that is no value. Between tabs, `0.5 sec` counts only by its word, or else
/// spaces would always seem to read more.
fn unread(cell: &str, separator: char) -> usize {
    let words = cell.split(' ').filter(|word| Cell::read(word) == Cell::Text);
    match words.map(str::len).sum() {
        letters if separator == '\t' && letters > 0 && !cell.contains([',', ';', '|']) => letters,
        _ => cell.len(),
    }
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
