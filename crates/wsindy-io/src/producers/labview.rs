//! LabVIEW measurement files (lvm), as NI's specification of them has it.
//!
//! Rows of tags make the file's header, and then that of each segment, or of the first alone. A row
//! that starts with `X_Value` names the columns. `X_Columns` says whether there is no column of
//! times, one, or one for each channel; with none, `X0` and `Delta_X` give them.

use std::collections::HashMap;

use wsindy_model::{Error, Result};

use super::instruments::{cell, number};
use crate::{
    ReadOptions,
    naming::{TimeLike, time_like},
    table::{Builder, Table, seconds_of_day, split_unit},
    text::lines::{Line, Lines},
};

const MARK: &str = "LabVIEW Measurement";
const TIMES: &str = "X_Value";
const COMMENTS: &str = "Comment";
/// The column that numbers the stretches of unbroken time.
const SEGMENT: &str = "segment";

pub(super) fn recognise(sample: &[Line]) -> bool {
    sample[0].1.starts_with(MARK) && sample.iter().any(|(_, line)| line.starts_with(TIMES))
}

pub(super) fn read(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let declared = lines.sample().iter().find_map(|(_, line)| line.strip_prefix("Separator"));
    let separator = declared.and_then(|rest| rest.chars().next()).unwrap_or('\t');
    let mut file = File::default();
    let mut in_special = false;
    while let Some((number, line)) = lines.next()? {
        let cells: Vec<_> = line.split(separator).map(str::trim).collect();
        match cells[0] {
            "***Start_Special***" => in_special = true,
            "***End_Special***" => in_special = false,
            _ if in_special || cells.iter().all(|cell| cell.is_empty()) => {}
            TIMES => file
                .start_segment(&cells, options)
                .map_err(|error| error.about(format!("line {number}")))?,
            tag if tag.starts_with(|c: char| c.is_alphabetic() || c == '*')
                && tag.parse::<f64>().is_err() =>
            {
                file.tags.insert(tag.into(), cells[1..].iter().map(|&cell| cell.into()).collect());
            }
            // A description may run over several lines.
            _ if file.builder.is_none() => {}
            _ => file.push(number, &cells)?,
        }
    }
    let mut table = file.builder.take().ok_or_else(no_columns)?.finish(options)?;
    table.drop_constant(&[SEGMENT]);
    if file.has_comments {
        table.skip(COMMENTS, "text");
    }
    if file.has_own_time() {
        table.leave_out(TIMES, "LabVIEW's own count, beside a channel of times");
    } else if file.is_counted()
        && file.has_no_step()
        && !file.was_single
        && options.spacing.is_empty()
    {
        return Err(Error::input(
            "there are no times, and Delta_X is 1, as LabVIEW writes when it knows no step",
            "Give the step with --spacing DT, which is --spacing 1 if it is right",
        ));
    }
    Ok(table)
}

fn no_columns() -> Error {
    Error::input(
        "the LabVIEW file has no row that names its columns",
        "Save it with segment headers",
    )
}

#[derive(Default)]
struct File {
    /// The latest cells after each tag.
    tags: HashMap<String, Vec<String>>,
    builder: Option<Builder>,
    /// The columns' names in the file, without the comment's.
    names: Vec<String>,
    /// The rows so far in this segment.
    rows: u32,
    /// What is added to this segment's times.
    shift: f64,
    /// The latest time, and the first and the time of day at which the stretch began.
    latest: Option<f64>,
    origin: Option<(f64, f64)>,
    was_single: bool,
    has_comments: bool,
    stretch: u32,
}

impl File {
    fn start_segment(&mut self, cells: &[&str], options: &ReadOptions) -> Result<()> {
        let names: Vec<String> =
            cells.iter().take_while(|&&name| name != COMMENTS).map(|&name| name.into()).collect();
        let names =
            &names[..names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1)];
        self.check_axis(names, options)?;
        self.was_single = std::mem::take(&mut self.rows) == 1;
        if self.builder.is_some() {
            return if self.names == names {
                Ok(())
            } else {
                Err(Error::input(
                    "this segment has other channels than the first",
                    "Save each set of channels in a file of its own",
                ))
            };
        }
        self.names = names.to_vec();
        let labels = self.tags.get("Y_Unit_Label").map_or(&[][..], Vec::as_slice);
        let mut headings = Vec::new();
        let mut units = Vec::new();
        for (i, name) in names.iter().enumerate() {
            let is_time = name == TIMES && !self.has_own_time();
            headings.push(if is_time { "t".into() } else { name.clone() });
            let label = match name.as_str() {
                TIMES => self.values("X_Unit_Label").next(),
                _ => labels.get(i - 1).map(String::as_str),
            };
            units.push(label.unwrap_or_default().to_owned());
        }
        headings.push(SEGMENT.into());
        self.builder = Some(Builder::headed(headings, units)?);
        Ok(())
    }

    /// Refuses a spectrum, and channels at different rates whose times are not written.
    fn check_axis(&self, names: &[String], options: &ReadOptions) -> Result<()> {
        if let Some(axis) = self.values("X_Dimension").find(|axis| *axis != "Time")
            && options.time.is_none()
        {
            return Err(Error::input(
                format!("the samples run over {axis}, and not time"),
                "Give a record in time, or --time t to take that axis as time",
            ));
        }
        if names.iter().filter(|name| *name == TIMES).count() > 1 {
            return Ok(());
        }
        let steps = self.of_filled("Delta_X");
        let step = steps.first().copied().unwrap_or(f64::INFINITY);
        // One converter scans its channels within a step.
        let starts = self.of_filled("X0");
        let tag = if steps.iter().any(|other| *other != step) {
            "Delta_X"
        } else if starts.iter().any(|start| (start - starts[0]).abs() >= step) {
            "X0"
        } else {
            return Ok(());
        };
        Err(Error::input(
            format!("the channels differ in {tag}, but share their rows"),
            "Save the file with one X column for each channel",
        ))
    }

    /// A tag's number for each channel that has samples.
    fn of_filled(&self, tag: &str) -> Vec<f64> {
        let samples = self.values("Samples").chain(std::iter::repeat(""));
        let filled = self.values(tag).zip(samples).filter(|(_, samples)| *samples != "0");
        filled.filter_map(|(text, _)| number(text)).collect()
    }

    fn is_counted(&self) -> bool {
        self.values("X_Columns").next() == Some("No")
    }

    /// Plain numbers, which are no waveform, get a step of 1.
    fn has_no_step(&self) -> bool {
        self.number("Delta_X") == Some(1.0)
    }

    /// Whether the program wrote its times as a channel.
    fn has_own_time(&self) -> bool {
        let is_time = |name: &String| time_like(split_unit(name).0) == TimeLike::Surely;
        self.has_no_step() && self.names.iter().any(is_time)
    }

    fn values(&self, tag: &str) -> impl Iterator<Item = &str> {
        self.tags.get(tag).into_iter().flatten().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    fn number(&self, tag: &str) -> Option<f64> {
        number(self.values(tag).next()?)
    }

    fn push(&mut self, line: usize, cells: &[&str]) -> Result<()> {
        let mut row: Vec<_> =
            cells.iter().take(self.names.len()).map(|cell| cell.replace(',', ".")).collect();
        self.has_comments |= cells.get(self.names.len()).is_some_and(|cell| !cell.is_empty());
        row.resize(self.names.len().max(1), String::new());
        let counted = || {
            Some(self.number("X0").unwrap_or(0.0) + f64::from(self.rows) * self.number("Delta_X")?)
        };
        if let Some(time) = if self.is_counted() { counted() } else { number(&row[0]) } {
            if self.rows == 0 {
                self.place_segment(time);
            }
            self.latest = Some(time + self.shift);
            row[0] = cell(time);
        }
        for (text, _) in row.iter_mut().zip(&self.names).filter(|(_, name)| *name == TIMES) {
            if let Some(time) = number(text) {
                *text = cell(time + self.shift);
            }
        }
        self.rows += 1;
        row.push(self.stretch.to_string());
        self.builder.as_mut().ok_or_else(no_columns)?.push(line, &row)
    }

    /// Segments whose times start again go on from the last if the time of day says so, and are
    /// otherwise a trajectory of their own.
    fn place_segment(&mut self, start: f64) {
        const DAY: f64 = 86_400.0;
        let clock = self.values("Time").next().and_then(seconds_of_day);
        let step = self.number("Delta_X").unwrap_or(0.0);
        if let Some(latest) = self.latest {
            let by_clock = self
                .origin
                .zip(clock)
                .map(|((first, began), now)| first + (now - began).rem_euclid(DAY));
            match by_clock {
                _ if start > latest => return self.shift = 0.0,
                // A loop that writes single readings has no step but the clock's.
                Some(time) if self.was_single && time > latest => return self.shift = time - start,
                Some(time) if (time - latest - step).abs() < step / 2.0 => {
                    return self.shift = latest + step - start;
                }
                _ => self.stretch += 1,
            }
        }
        self.shift = 0.0;
        self.origin = clock.map(|clock| (start, clock));
    }
}
