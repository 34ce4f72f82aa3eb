//! CSV files of Rigol oscilloscopes, which give the first time and the step in their header.
//!
//! The DS1000Z and its kin write `X,CH1,Start,Increment` over `Sequence,Volt,-6e-3,1e-5`, and then
//! numbered rows. Later models write `CH1V,t0 = -6e-3,tInc = 1e-5` over bare values. A spreadsheet
//! may have saved the file again, with a title, another separator and decimal commas.

use wsindy_model::{Error, Result};

use super::instruments::{MAX_HEADER_LINES, cell, number};
use crate::{
    ReadOptions,
    naming::{TimeLike, time_like},
    table::{Builder, Table, split_unit},
    text::{
        cells::split,
        delimited,
        lines::{Line, Lines},
    },
};

pub(super) fn recognise(sample: &[Line]) -> bool {
    header(sample).is_some()
}

/// Early models write `X,CH1,CH2` over times in seconds.
pub(super) fn has_times_as_x(sample: &[Line]) -> bool {
    let names = cells(sample[0].1.trim_end_matches(','), ',');
    names.len() > 1 && names[0] == "X" && names[1..].iter().all(|name| name.starts_with("CH"))
}

pub(super) fn read_times_as_x(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let mut table = delimited::read(lines, options)?;
    table.assume_seconds();
    Ok(table)
}

/// The place of the line of names, and its separator.
fn header(sample: &[Line]) -> Option<(usize, char)> {
    sample.iter().take(MAX_HEADER_LINES).enumerate().find_map(|(row, (_, line))| {
        let separator = ['\t', ';', ','].into_iter().find(|&mark| line.contains(mark))?;
        let names = cells(line, separator);
        let has_step = names.iter().any(|name| setting(name, "tInc").is_some());
        (has_step || start_column(&names).is_some()).then_some((row, separator))
    })
}

/// Where `Start` and `Increment` stand, after the rows' numbers and the channels.
fn start_column(names: &[String]) -> Option<usize> {
    let is = |name: &String, word| name.eq_ignore_ascii_case(word);
    let at = names.windows(2).position(|pair| is(&pair[0], "Start") && is(&pair[1], "Increment"));
    at.filter(|&at| at > 1 && (names[0].is_empty() || is(&names[0], "X")))
}

fn cells(line: &str, separator: char) -> Vec<String> {
    split(line, separator).into_iter().map(String::from).collect()
}

/// The number in `tInc = 1e-05`, which may end in its unit.
fn setting(cell: &str, name: &str) -> Option<f64> {
    number(cell.strip_prefix(name)?.trim_start().strip_prefix('=')?.trim().trim_end_matches('s'))
}

pub(super) fn read(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let (row, separator) = header(lines.sample()).unwrap_or_default();
    let mut next_cells = || -> Result<_> {
        Ok(lines.next()?.map(|(_, line)| cells(&line, separator)).unwrap_or_default())
    };
    for _ in 0..row {
        next_cells()?;
    }
    let mut names = next_cells()?;
    let mut units = Vec::new();
    let numbered = start_column(&names);
    let (start, step) = if let Some(at) = numbered {
        names.truncate(at);
        units = next_cells()?;
        let below = |i: usize| number(units.get(i)?);
        (below(at), below(at + 1))
    } else {
        let find = |key| names.iter().find_map(|name| setting(name, key));
        (find("t0").or(Some(0.0)), find("tInc"))
    };
    let (start, step) = start.zip(step.filter(|step| *step > 0.0)).ok_or_else(|| {
        Error::input(
            "the oscilloscope's header lacks the first time or the step",
            "Save the waveform again",
        )
    })?;
    let has_times = time_like(split_unit(&names[0]).0) == TimeLike::Surely;
    if !has_times {
        names.splice(..usize::from(numbered.is_some()), ["t".to_owned()]);
        units.splice(..usize::from(numbered.is_some()), ["s".to_owned()]);
    }
    names.retain(|name| !name.is_empty() && !name.contains('='));
    let mut builder = Builder::headed(names, units)?;
    let mut rows = 0.0;
    while let Some((line_number, line)) = lines.next()? {
        let mut row =
            cells(&line.replace(',', if separator == ',' { "," } else { "." }), separator);
        if row.iter().all(String::is_empty) {
            continue;
        }
        if numbered.is_some() {
            // What is not a number stays, and is named as the fault.
            row[0] = number(&row[0]).map_or(row[0].clone(), |count| cell(start + count * step));
        } else if !has_times {
            row.insert(0, cell(start + rows * step));
        }
        rows += 1.0;
        builder.push(line_number, &row)?;
    }
    let mut table = builder.finish(options)?;
    if has_times {
        table.even_times(step);
    }
    Ok(table)
}
