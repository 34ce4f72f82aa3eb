//! CSV files of Rigol oscilloscopes, which give the first time and the step in their header.
//!
//! The DS1000Z and its kin write `X,CH1,Start,Increment` over `Sequence,Volt,-6e-3,1e-5`, and then
//! numbered rows. Later models write `CH1V,t0 = -6e-3,tInc = 1e-5` over bare values.

use wsindy_model::{Error, Result};

use super::cell;
use crate::{
    ReadOptions,
    formats::{
        delimited::split,
        lines::{Line, Lines},
    },
    naming::{TimeLike, time_like},
    table::{Builder, Table, split_unit},
};

pub(super) fn recognise(sample: &[Line]) -> bool {
    let names = cells(&sample[0].1);
    is_numbered(&names) || names.iter().any(|name| setting(name, "tInc").is_some())
}

fn is_numbered(names: &[String]) -> bool {
    matches!(names, [x, _, .., start, step] if x == "X" && start == "Start" && step == "Increment")
}

/// The cells before the trailing separator.
fn cells(line: &str) -> Vec<String> {
    split(line.trim_end_matches([',', ' ']), ',').into_iter().map(String::from).collect()
}

/// The number in `tInc = 1e-05`, which may end in its unit.
fn setting(cell: &str, name: &str) -> Option<f64> {
    cell.strip_prefix(name)?
        .trim_start()
        .strip_prefix('=')?
        .trim()
        .trim_end_matches('s')
        .parse()
        .ok()
}

pub(super) fn read(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let mut next_cells =
        || -> Result<_> { Ok(lines.next()?.map(|(_, line)| cells(&line)).unwrap_or_default()) };
    let mut names = next_cells()?;
    let mut units = Vec::new();
    let numbered = is_numbered(&names);
    let (start, step) = if numbered {
        names.truncate(names.len() - 2);
        units = next_cells()?;
        let number = |i: usize| units.get(names.len() + i)?.parse::<f64>().ok();
        (number(0), number(1))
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
    names.retain(|name| !name.is_empty() && !name.contains('='));
    let has_times =
        names.first().is_some_and(|name| time_like(split_unit(name).0) == TimeLike::Surely);
    if !has_times {
        names.splice(..usize::from(numbered), ["t".to_owned()]);
        units.splice(..usize::from(numbered), ["s".to_owned()]);
    }
    let mut builder = Builder::headed(names, units)?;
    let mut rows = 0.0;
    while let Some((number, line)) = lines.next()? {
        let mut row = cells(&line);
        if numbered {
            // What is not a number stays, and is named as the fault.
            row[0] = row[0].parse().map_or(row[0].clone(), |count: f64| cell(start + count * step));
        } else if !has_times {
            row.insert(0, cell(start + rows * step));
        }
        rows += 1.0;
        builder.push(number, &row)?;
    }
    let mut table = builder.finish(options)?;
    if has_times {
        table.even_times(step);
    }
    Ok(table)
}
