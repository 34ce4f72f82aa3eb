//! CSV files of Tektronix oscilloscopes.
//!
//! The MDO, MSO, DPO and TBS2000 series write their settings above a row `TIME,CH1,…`. The TDS and
//! TBS1000 series write them in three columns beside time and value, once for each channel. Times
//! have so few digits that they repeat in a long record, so `Sample Interval` gives the step.

use wsindy_model::Result;

use super::instruments::{MAX_HEADER_LINES, cell};
use crate::{
    ReadOptions,
    table::{Builder, Table},
    text::{
        cells::split,
        lines::{Line, Lines},
    },
};

const STEP: &str = "Sample Interval";
/// Where a channel's times stand, after the name, value and unit of a setting.
const TIME_OFFSET: usize = 3;

fn cells(line: &str) -> Vec<String> {
    split(line, ',').into_iter().map(String::from).collect()
}

fn header(sample: &[Line]) -> Vec<Vec<String>> {
    sample.iter().take(MAX_HEADER_LINES).map(|(_, line)| cells(line)).collect()
}

/// The cells after the name of a setting that stands in `column`.
fn setting<'a>(header: &'a [Vec<String>], column: usize, name: &str) -> &'a [String] {
    let row = header.iter().find(|row| row.get(column).is_some_and(|cell| cell == name));
    row.map_or(&[], |row| &row[column + 1..])
}

fn step(header: &[Vec<String>]) -> Option<f64> {
    setting(header, 0, STEP).first()?.parse().ok().filter(|step| *step > 0.0)
}

fn names_row(header: &[Vec<String>]) -> Option<usize> {
    let is_names = |row: &Vec<String>| row[0] == "TIME" && row.len() > 1;
    // A file may hold the values alone.
    let is_channels = |pair: &[Vec<String>]| {
        pair[0][0].starts_with("CH") && pair[1][0].parse::<f64>().is_ok() && step(header).is_some()
    };
    header.iter().position(is_names).or_else(|| header.windows(2).position(is_channels))
}

pub(super) fn has_settings_above(sample: &[Line]) -> bool {
    let has_step = sample.iter().take(MAX_HEADER_LINES).any(|(_, line)| line.starts_with(STEP));
    has_step && names_row(&header(sample)).is_some()
}

pub(super) fn read_below(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let header = header(lines.sample());
    let row = names_row(&header).unwrap_or_default();
    let mut names = header[row].clone();
    names.truncate(names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
    let counted = step(&header).filter(|_| names[0] != "TIME");
    names.splice(..0, counted.map(|_| "t".into()));
    let first_unit = setting(&header, 0, "Horizontal Units").first().cloned().unwrap_or_default();
    let units = [&[first_unit], setting(&header, 0, "Vertical Units")].concat();
    let units =
        units.into_iter().map(|unit| if unit.ends_with("Units") { String::new() } else { unit });
    let mut builder = Builder::headed(names, units.collect())?;
    for _ in 0..=row {
        lines.next()?;
    }
    let mut rows = 0.0;
    while let Some((number, line)) = lines.next()? {
        let mut row = split(&line, ',');
        row.splice(..0, counted.map(|step| cell(rows * step).into()));
        rows += 1.0;
        builder.push(number, &row)?;
    }
    finish(builder, &header, options)
}

pub(super) fn has_settings_beside(sample: &[Line]) -> bool {
    let line = &sample[0].1;
    line.trim_start_matches('"').starts_with("Record Length")
        && cells(line).get(TIME_OFFSET + 1).is_some_and(|value| value.parse::<f64>().is_ok())
}

pub(super) fn read_beside(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let header = header(lines.sample());
    let starts =
        (0..header[0].len()).filter(|&column| header[0][column].starts_with("Record Length"));
    let starts: Vec<_> = starts.collect();
    let mut names = Vec::new();
    let mut units = Vec::new();
    for (channel, &start) in starts.iter().enumerate() {
        let text = |name| setting(&header, start, name).first().cloned();
        names.extend(["t".into(), text("Source").unwrap_or(format!("CH{}", channel + 1))]);
        units.extend(
            ["Horizontal Units", "Vertical Units"].map(|name| text(name).unwrap_or_default()),
        );
    }
    let mut builder = Builder::headed(names, units)?;
    while let Some((number, line)) = lines.next()? {
        let row = split(&line, ',');
        let pairs = starts.iter().flat_map(|start| row.iter().skip(start + TIME_OFFSET).take(2));
        builder.push(number, &pairs.collect::<Vec<_>>())?;
    }
    finish(builder, &header, options)
}

fn finish(builder: Builder, header: &[Vec<String>], options: &ReadOptions) -> Result<Table> {
    let mut table = builder.finish(options)?;
    if let Some(step) = step(header) {
        table.even_times(step);
    }
    Ok(table)
}
