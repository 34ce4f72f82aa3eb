//! Finds where a table's data start, and which line above them names the columns.

use std::collections::{BTreeMap, BTreeSet};

use wsindy_model::{Error, Result};

use super::Cell;
use crate::naming::{TimeLike, time_like};

/// The rows that are looked at first.
pub(crate) const SAMPLE_ROWS: usize = 2000;

/// More rows of bare numbers than this are data, whatever follows them.
const MAX_BARE_SETTINGS: usize = 8;

const UNITS: &[&str] = &[
    "s", "ms", "sec", "min", "h", "m", "cm", "mm", "km", "kg", "g", "rad", "deg", "V", "mV", "mA",
    "K", "Pa", "Hz", "-", "unit", "units", "a.u.", "Volt",
];

/// A row near the top of a table.
pub(crate) struct Row {
    pub number: usize,
    pub cells: Vec<String>,
    /// The unsplit line, since a heading need not be split as the data are.
    pub text: String,
    pub comment: bool,
}

/// The shape of a table.
pub(super) struct Layout {
    /// The index of the first row of data.
    pub start: usize,
    /// The cells that every row has.
    pub least: usize,
    /// Each column's heading, which may be empty.
    pub headings: Vec<String>,
    pub units: Vec<String>,
    /// Whether each column mostly holds values.
    pub numeric: Vec<bool>,
    pub warning: Option<String>,
}

/// The cells up to the last that is not empty.
pub(super) fn filled<S: AsRef<str>>(cells: &[S]) -> &[S] {
    &cells[..cells.iter().rposition(|cell| !cell.as_ref().is_empty()).map_or(0, |last| last + 1)]
}

fn commonest(widths: impl Iterator<Item = usize>) -> Option<usize> {
    let mut counts = BTreeMap::<usize, usize>::new();
    widths.for_each(|width| *counts.entry(width).or_default() += 1);
    counts.into_iter().max_by_key(|&(width, count)| (count, width)).map(|(width, _)| width)
}

/// `padded` tells that short rows are full ones whose last cells are empty, as in a spreadsheet.
pub(super) fn find_layout(rows: &[Row], padded: bool, place: &str) -> Result<Layout> {
    let read = |row: &Row| match row.comment {
        true => Vec::new(),
        false => row.cells.iter().map(|cell| Cell::read(cell)).collect(),
    };
    let cells: Vec<Vec<Cell>> = rows.iter().map(read).collect();
    let values = |i: usize| cells[i].iter().filter(|cell| cell.is_value()).count();
    let body: Vec<_> = (0..rows.len()).filter(|&i| values(i) > 0).collect();
    // The later rows are the surest to be data.
    let late = &body[body.len() / 2..];
    let (Some(least), Some(most)) = (
        commonest(late.iter().map(|&i| filled(&rows[i].cells).len())),
        commonest(late.iter().map(|&i| cells[i].len())),
    ) else {
        return Err(Error::input(
            "the file has no rows of numbers",
            "Give a table with a column for each field, or HDF5, netCDF, MATLAB, npy, npz or Excel",
        ));
    };
    let mut balance = vec![0isize; most];
    for (sum, cell) in late.iter().flat_map(|&i| cells[i].iter().enumerate()) {
        if let Some(sum) = balance.get_mut(sum) {
            *sum += isize::from(cell.is_value()) - isize::from(*cell == Cell::Text);
        }
    }
    let mut numeric: Vec<_> = balance.iter().map(|&sum| sum > 0).collect();
    let misfits = |i: usize| {
        cells[i]
            .iter()
            .zip(&numeric)
            .filter(|(cell, numeric)| **numeric && **cell == Cell::Text)
            .count()
    };
    let is_data = |i: usize| values(i) > misfits(i) && (padded || cells[i].len() >= least);
    let pair = body.windows(2).find(|pair| {
        let between_is_blank = (pair[0] + 1..pair[1]).all(|i| misfits(i) == 0);
        is_data(pair[0]) && is_data(pair[1]) && between_is_blank
    });
    let mut start = pair.map_or(body[body.len() - 1], |pair| pair[0]);

    let is_names =
        |i: usize| values(i) == 0 && misfits(i) > 0 && filled(&rows[i].cells).len() >= least;
    // Settings look like data if they hold numbers, until the real header follows them.
    let ends_settings = |&names: &usize| {
        let settings: Vec<_> = (start..names).filter(|&i| values(i) > 0).collect();
        let few = settings.len() <= MAX_BARE_SETTINGS
            && names < late[0]
            && names_time(&rows[names].cells);
        (few || settings.iter().all(|&i| misfits(i) > 0))
            && rows[..start].iter().all(|row| row.cells != rows[names].cells)
    };
    if let Some(names) =
        (start..late[late.len() - 1]).filter(|&i| is_names(i)).take(4).filter(ends_settings).last()
    {
        start = (names..rows.len()).find(|&i| values(i) > 0).unwrap_or(start);
    }

    // Rows between a line of names and the first sound row are data too, however faulty.
    let has_data =
        |i: usize| values(i) > 0 || (misfits(i) == 0 && cells[i].contains(&Cell::Missing));
    let above = (0..start).rev().find(|&i| !(has_data(i) || filled(&rows[i].cells).is_empty()));
    if let Some(names) = above.filter(|&i| is_names(i)) {
        start = names + 1;
    } else if start + 1 < rows.len() && is_numeric_heading(&rows[start], &cells[start..], &numeric)
    {
        start += 1;
    } else {
        while start > 0
            && values(start - 1) == 0
            && has_data(start - 1)
            && cells[start - 1].len() >= least
        {
            start -= 1;
        }
    }

    let body: Vec<_> = (start..rows.len()).filter(|&i| values(i) > 0).collect();
    let (mut headings, units, warning) = match short_heading(
        &rows[..start],
        least,
        &body.iter().map(|&i| &rows[i]).collect::<Vec<_>>(),
    ) {
        Some(names) => (names, Vec::new(), None),
        None => headings(&rows[..start], least, place),
    };
    // Settings may stand beside the first rows, after an empty cell.
    let is_wide = |&i: &usize| padded || cells[i].get(least) == Some(&Cell::Empty);
    let widest = body.iter().copied().filter(is_wide).map(|i| cells[i].len()).max();
    let width = most.max(headings.len()).max(widest.unwrap_or(0));
    headings.resize(width, String::new());
    numeric.resize(width, false);
    Ok(Layout { start, least: if padded { 0 } else { least }, headings, units, numeric, warning })
}

fn names_time(names: &[String]) -> bool {
    names.iter().any(|name| time_like(split_unit(name).0) == TimeLike::Surely)
}

/// The names in a header that leaves out the first column, as R's `write.table` does with row names.
fn short_heading(above: &[Row], width: usize, data: &[&Row]) -> Option<Vec<String>> {
    let mut near = above.iter().rev().filter(|row| !filled(&row.cells).is_empty());
    let header = near.next().filter(|row| !row.comment && row.cells.len() + 1 == width)?;
    let is_quoted = |row: &Row| row.text.starts_with('"');
    let column = |i: usize| data.iter().map(move |row| row.cells.get(i).map_or("", String::as_str));
    let counts: Option<Vec<u64>> = column(0).map(|cell| cell.parse().ok()).collect();
    let has_row_names = (is_quoted(header) && data.iter().all(|row| is_quoted(row)))
        || column(0).all(|cell| Cell::read(cell) == Cell::Text)
        || counts.is_some_and(|counts| counts.is_sorted_by(|a, b| a < b));
    // Were time the first column, and the last the one with no name, the second would not rise.
    let time = header.cells.iter().position(|name| names_time(std::slice::from_ref(name)));
    let rises = |i: usize| {
        let numbers: Vec<_> =
            column(i).filter_map(|cell| cell.replace(',', ".").parse::<f64>().ok()).collect();
        4 * numbers.windows(2).filter(|pair| pair[1] < pair[0]).count() <= numbers.len()
    };
    let agrees = time.map_or(is_quoted(header), |time| rises(time + 1));
    (has_row_names
        && agrees
        && near.take(3).all(|row| row.comment || filled(&row.cells).len() != width))
    .then(|| [&[String::new()], &header.cells[..]].concat())
}

/// A first row such as `t,0.0,0.1,0.2`, `,time,1,2` or pandas' `0,1`. `cells` are its own and those below it.
fn is_numeric_heading(row: &Row, cells: &[Vec<Cell>], numeric: &[bool]) -> bool {
    let first = &cells[0];
    let has_index = numeric[0] && first[0] == Cell::Empty;
    let names = &row.cells[usize::from(has_index)..];
    let counts = names.iter().enumerate().all(|(i, cell)| *cell == i.to_string());
    let numbers: Option<Vec<_>> = first[1..filled(&row.cells).len()].iter().map(number).collect();
    let ordered =
        numbers.is_some_and(|numbers| numbers.len() > 2 && crate::axis::is_monotone(&numbers));
    let has_name = first.iter().zip(numeric).any(|(cell, numeric)| *numeric && *cell == Cell::Text);
    (counts && (has_index || names.len() > 3 || (names.len() > 1 && !leads_on(cells))))
        || (numeric[0] && first[0] == Cell::Text)
        || (has_index && ordered)
        || (has_name && (has_index || names_time(&row.cells)))
}

fn number(cell: &Cell) -> Option<f64> {
    if let Cell::Number(x, _) = cell { Some(*x) } else { None }
}

/// Whether the first row may be a sample: time moves on from it, and no column jumps as it does nowhere else.
fn leads_on(cells: &[Vec<Cell>]) -> bool {
    (0..cells[0].len()).all(|i| {
        let values: Vec<_> = cells.iter().filter_map(|row| number(row.get(i)?)).collect();
        let mut steps = values.windows(2).map(|pair| pair[1] - pair[0]);
        let Some(first) = steps.next() else { return false };
        let is_stalled = i == 0 && first == 0.0 && steps.clone().next() != Some(0.0);
        !is_stalled && first.abs() <= 2.0 * steps.map(f64::abs).fold(0.0, f64::max)
    })
}

/// The names and units of the columns, from the rows above the data.
fn headings(
    above: &[Row],
    width: usize,
    place: &str,
) -> (Vec<String>, Vec<String>, Option<String>) {
    let near: Vec<_> =
        above.iter().rev().filter(|row| !filled(&row.cells).is_empty()).take(4).collect();
    let fitting: Vec<_> =
        near.iter().filter_map(|row| Some((row.comment, fit(row, width)?))).collect();
    let merit = |(distance, (comment, names)): (usize, &(bool, Vec<String>))| {
        let has_time = names_time(names);
        let distinct = names.iter().collect::<BTreeSet<_>>().len() == names.len();
        ((!comment, !is_units(names), has_time, distinct), std::cmp::Reverse(distance))
    };
    if let Some((_, best)) = fitting.iter().enumerate().map(merit).max() {
        let units = fitting[..best.0].last().map(|(_, units)| units.clone());
        return (fitting[best.0].1.clone(), units.unwrap_or_default(), None);
    }
    let Some(nearest) = near.first() else { return Default::default() };
    let names = words(&nearest.text);
    let short =
        names.iter().all(|name| name.chars().count() <= 3 && name.starts_with(char::is_alphabetic));
    let (number, count) = (nearest.number, names.len());
    if (1..width).contains(&count) && width < 10 && short && time_like(&names[0]) == TimeLike::No {
        let warning = format!(
            "{place} {number} has {count} names for {width} columns, so they name the last {count}"
        );
        return ([vec![String::new(); width - count], names].concat(), Vec::new(), Some(warning));
    }
    let names = if nearest.cells.len() > 1 { filled(&nearest.cells).to_vec() } else { names };
    let count = names.len();
    let is_list = names.iter().all(|name| {
        !name.is_empty() && Cell::read(name) == Cell::Text && !name.ends_with([':', '='])
    });
    if (2..width).contains(&count) && width < 10 && is_list && names_time(&names[..1]) {
        let warning = format!(
            "{place} {number} has {count} names for {width} columns, so they name the first {count}"
        );
        return (names, Vec::new(), Some(warning));
    }
    let warning =
        format!("{place} {number} does not name the {width} columns, so they are numbered");
    (Vec::new(), Vec::new(), (!nearest.comment).then_some(warning))
}

/// The row's cells as names for `width` columns, if there is a way to split it so.
fn fit(row: &Row, width: usize) -> Option<Vec<String>> {
    let cells = filled(&row.cells);
    let aligned =
        row.text.split("  ").map(|name| name.trim().to_owned()).filter(|name| !name.is_empty());
    let named = cells.iter().filter(|cell| !cell.is_empty()).count();
    let spaced = !row.text.is_empty() && !row.text.contains([',', ';', '\t', '|']);
    let ruled = cells.iter().all(|cell| cell.chars().all(|c| "-=:".contains(c)));
    // Columns that are named but empty make a heading longer than the rows.
    let wide_enough = cells.len() == width || (cells.len() > width && !spaced && !row.comment);
    match [words(&row.text), aligned.collect()].into_iter().find(|names| names.len() == width) {
        _ if ruled => None,
        _ if wide_enough && (named > 1 || width <= 2) => Some(cells.to_vec()),
        names => names.filter(|_| spaced || (row.comment && cells.len() == 1)),
    }
}

/// Splits at white space and commas, but keeps a unit in brackets with its name.
fn words(text: &str) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for word in text.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
        match names.last_mut() {
            Some(name) if word.starts_with(['(', '[']) => *name += &format!(" {word}"),
            _ => names.push(word.to_owned()),
        }
    }
    names
}

fn is_units(cells: &[String]) -> bool {
    let is_unit = |cell: &&String| {
        cell.is_empty()
            || cell.starts_with(['(', '[', '°', '%'])
            || UNITS.contains(&cell.as_str())
            || cell.contains('/')
    };
    2 * cells.iter().filter(is_unit).count() > cells.len()
}

/// `x (m)` or `x [m]` as the name and the unit.
pub(crate) fn split_unit(heading: &str) -> (&str, Option<&str>) {
    let inside = [('(', ')'), ('[', ']')].into_iter().find_map(|(open, close)| {
        heading.strip_suffix(close)?.split_once(open).filter(|(name, _)| !name.trim().is_empty())
    });
    inside.map_or((heading, None), |(name, unit)| {
        (name.trim_end_matches([' ', '_']), Some(unit.trim()))
    })
}
