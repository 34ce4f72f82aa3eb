//! What COMSOL Multiphysics exports in its spreadsheet format, as text or CSV.
//!
//! Comments start with `%`, and the last names the columns. A data export has a row for each point:
//! its coordinates, and then a column such as `T (K) @ t=0.5` for each expression and time, with any
//! parameters of a sweep after the time. A table, as of probes, has a row for each time.

use wsindy_model::{Error, Result};

use crate::{
    ReadOptions,
    naming::{argument, listed, renaming},
    table::{Builder, Table, split_unit},
    text::{
        cells::split,
        lines::{Line, Lines},
    },
    time_units::TimeUnit,
};

/// The column that numbers the sets of parameters.
const RUN: &str = "run";
const SEPARATORS: [char; 4] = [' ', ',', ';', '\t'];
/// The width to which text exports pad each column.
const WIDTH: usize = 25;

pub(super) fn recognise(sample: &[Line]) -> bool {
    let mut comments = sample.iter().map_while(|(_, line)| line.strip_prefix('%'));
    comments.any(|line| {
        (line.trim_start().starts_with("Version") && line.contains("COMSOL"))
            || line.matches(" @ t=").nth(1).is_some()
    })
}

pub(super) fn read(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let mut heading = String::new();
    let mut length_unit = String::new();
    let mut reader = None;
    while let Some((number, line)) = lines.next()? {
        if let Some(comment) = line.strip_prefix('%') {
            if ["Grid", "Coordinates"].contains(&comment.trim_matches([' ', ','])) {
                return Err(Error::input(
                    "this is COMSOL's grid or sectionwise format, which wsindy does not read",
                    "Export it with the data format Spreadsheet, on a regular grid",
                ));
            }
            if let Some(unit) = comment.trim_start().strip_prefix("Length unit") {
                length_unit = unit.trim_matches([':', ',', ';', ' ']).to_owned();
            }
            heading = line.into_owned();
            continue;
        }
        let separator = [';', ','].into_iter().find(|&mark| line.contains(mark)).unwrap_or(' ');
        let cells = split(&line, separator);
        let reader = match &mut reader {
            Some(reader) => reader,
            None if heading.contains('@') => {
                reader.insert(Reader::of_points(&heading, cells.len(), &length_unit, options)?)
            }
            None => reader.insert(Reader::of_times(&heading, cells.len(), separator)?),
        };
        reader.push(number, &cells)?;
    }
    let Reader { builder, mut coordinates, frames, .. } =
        reader.map_or_else(|| Reader::of_times("", 0, ' '), Ok)?;
    let mut table = builder.finish(options)?;
    if !frames.is_empty() {
        // A cut line or plane keeps the coordinates that it does not vary.
        let constant = table.drop_constant(&[&coordinates[..], &[RUN.into()]].concat());
        coordinates.retain(|name| !constant.contains(name));
        table.declare_space(&coordinates);
        if options.trajectory.as_ref().is_some_and(|name| name != RUN)
            && !constant.iter().any(|name| name == RUN)
        {
            table.leave_out(RUN, "the runs, which --trajectory tells apart");
        }
        table.is_chosen = options.sheet.is_some();
    }
    Ok(table)
}

/// The sets of parameters in an export, each as words such as `k=2`.
struct Sweep<'a>(Vec<Vec<&'a str>>);

impl<'a> Sweep<'a> {
    fn value(&self, run: usize, name: &str) -> Option<&'a str> {
        self.0[run].iter().find_map(|word| word.strip_prefix(name)?.strip_prefix('='))
    }

    /// The parameters that are not the same in all `runs`.
    fn varied(&self, runs: &[usize]) -> Vec<&'a str> {
        let names = self.0[runs[0]].iter().filter_map(|word| Some(word.split_once('=')?.0));
        names
            .filter(|name| {
                runs.iter().any(|&run| self.value(run, name) != self.value(runs[0], name))
            })
            .collect()
    }

    /// The runs to read, and the parameters that become columns. Runs with other parameters obey other laws, so they
    /// are read together only on request.
    fn chosen(&self, options: &ReadOptions) -> Result<(Vec<usize>, Vec<&'a str>)> {
        let wanted = options.sheet.iter().flat_map(|text| text.split(',')).map(str::trim);
        let has = |run: usize, word: &str| {
            let number = |text: &str| text.trim().parse::<f64>().ok();
            word.split_once('=').is_some_and(|(name, value)| {
                number(value).is_some()
                    && self.value(run, name.trim()).and_then(number) == number(value)
            })
        };
        let runs = (0..self.0.len()).filter(|&run| wanted.clone().all(|word| has(run, word)));
        let runs: Vec<_> = runs.collect();
        let Some(&first) = runs.first() else {
            return Err(Error::input(
                "--sheet names no run of the COMSOL export",
                format!("Give one of {}", listed(self.0.iter().map(argument))),
            ));
        };
        let varied = self.varied(&runs);
        let inputs = options.inputs.iter().map(|name| renaming(name).1);
        let named = inputs.chain(options.trajectory.iter().flat_map(|names| names.split(',')));
        if varied.iter().all(|name| named.clone().any(|other| other.trim() == *name)) {
            return Ok((runs, varied));
        }
        if options.trajectory.as_deref() == Some(RUN) {
            return Ok((runs, Vec::new()));
        }
        let names = argument(&varied);
        Err(Error::input(
            format!(
                "the export is a sweep of {} over {} runs, whose laws may differ",
                listed(&varied),
                runs.len()
            ),
            format!(
                "Give --sheet {} for one run, or --inputs {names} for one law in terms of {}, or --trajectory {names} if all obey the same law",
                argument(&self.0[first]),
                listed(&varied)
            ),
        ))
    }
}

/// The columns of one time and one set of parameters.
struct Frame {
    time: String,
    run: usize,
    /// The values of the parameters that are columns.
    parameters: Vec<String>,
    /// Each expression's column.
    columns: Vec<usize>,
}

struct Reader {
    builder: Builder,
    coordinates: Vec<String>,
    frames: Vec<Frame>,
    width: usize,
}

impl Reader {
    fn of_times(heading: &str, width: usize, separator: char) -> Result<Self> {
        let names = table_names(heading, width, separator).ok_or_else(|| unmatched(width))?;
        // `u (m), Point Probe 1` is u, unless other probes have u too.
        let short: Vec<_> =
            names.iter().map(|name| name.split(", ").next().unwrap_or(name)).collect();
        let stems: Vec<_> = short.iter().map(|name| split_unit(name).0).collect();
        let is_unique = |i: usize| stems.iter().filter(|stem| **stem == stems[i]).count() == 1;
        let headings = (0..width)
            .map(|i| if is_unique(i) { short[i].to_owned() } else { names[i].replace(',', "") });
        let builder = Builder::headed(headings.collect(), Vec::new())?;
        Ok(Self { builder, coordinates: Vec::new(), frames: Vec::new(), width })
    }

    fn of_points(
        heading: &str,
        width: usize,
        length_unit: &str,
        options: &ReadOptions,
    ) -> Result<Self> {
        let heading = heading.trim_start_matches('%').replace('"', "");
        let mut pieces = heading.split('@');
        let mut rest = pieces.next().unwrap_or_default();
        let dimensions = width.checked_sub(pieces.clone().count()).filter(|count| *count <= 3);
        let mut coordinates = Vec::new();
        for _ in 0..dimensions.ok_or_else(|| unmatched(width))? {
            let (name, after) =
                trimmed(rest).split_once(SEPARATORS).ok_or_else(|| unmatched(width))?;
            coordinates.push(name.to_owned());
            rest = after;
        }
        let mut expressions: Vec<&str> = Vec::new();
        let mut sweeps = Vec::new();
        let mut frames: Vec<Frame> = Vec::new();
        for (column, piece) in (coordinates.len()..).zip(pieces) {
            let expression = trimmed(rest);
            let (time, parameters, after) = assignments(piece);
            rest = after;
            let time = time.ok_or_else(|| {
                Error::input(
                    "the COMSOL export has no times",
                    "Export the solution of a time-dependent study, with all its times",
                )
            })?;
            let run = position_or_push(&mut sweeps, parameters);
            let index = position_or_push(&mut expressions, expression);
            let at = frames.iter().rposition(|frame| frame.time == time && frame.run == run);
            let at = at.unwrap_or_else(|| {
                frames.push(Frame {
                    time: time.into(),
                    run,
                    parameters: Vec::new(),
                    columns: Vec::new(),
                });
                frames.len() - 1
            });
            if frames[at].columns.len() == index {
                frames[at].columns.push(column);
            }
        }
        let sweep = Sweep(sweeps);
        let (runs, parameters) = sweep.chosen(options)?;
        frames.retain(|frame| runs.contains(&frame.run));
        for frame in &mut frames {
            let value = |name: &&str| sweep.value(frame.run, name).unwrap_or_default().to_owned();
            frame.parameters = parameters.iter().map(value).collect();
        }
        let names = ["t", RUN].into_iter().chain(parameters).chain(expressions).map(String::from);
        let units = vec![length_unit.to_owned(); coordinates.len()];
        let builder = Builder::headed(coordinates.iter().cloned().chain(names).collect(), units)?;
        Ok(Self { builder, coordinates, frames, width })
    }

    fn push(&mut self, number: usize, cells: &[impl AsRef<str>]) -> Result<()> {
        if self.frames.is_empty() {
            return self.builder.push(number, cells);
        }
        if cells.len() != self.width {
            return Err(Error::input(
                format!(
                    "line {number} has {} cells, but the first has {}",
                    cells.len(),
                    self.width
                ),
                "Export it again; if it is the last, the file may be truncated",
            ));
        }
        for frame in &self.frames {
            let run = frame.run.to_string();
            let mut row: Vec<_> =
                cells[..self.coordinates.len()].iter().map(AsRef::as_ref).collect();
            row.extend([frame.time.as_str(), &run]);
            row.extend(frame.parameters.iter().map(String::as_str));
            row.extend(frame.columns.iter().map(|&column| cells[column].as_ref()));
            self.builder.push(number, &row)?;
        }
        Ok(())
    }
}

fn unmatched(width: usize) -> Error {
    Error::input(
        format!("the last comment of the COMSOL header does not name its {width} columns"),
        "Export it again as CSV, with its header",
    )
}

fn trimmed(text: &str) -> &str {
    text.trim_matches(SEPARATORS)
}

fn position_or_push<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|other| *other == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

/// Splits `t=0.5, k=2   u (m)` into the time, the other assignments and the next expression.
fn assignments(mut text: &str) -> (Option<&str>, Vec<&str>, &str) {
    let mut time = None;
    let mut others = Vec::new();
    loop {
        text = trimmed(text);
        let (word, mut rest) = text.split_once(SEPARATORS).unwrap_or((text, ""));
        match word.split_once('=').filter(|(_, value)| value.parse::<f64>().is_ok()) {
            Some(("t" | "Time", value)) => time = Some(value),
            Some(_) => others.push(word),
            // A solution's number, as in `@ 3: t=0.5`.
            None if word.ends_with(':') => {}
            None => return (time, others, text),
        }
        // In `t=1 h u (m)` the h is the time's unit, but in `t=1 h (m)` the next expression.
        let (unit, after) = rest.split_at(rest.find(SEPARATORS).unwrap_or(rest.len()));
        let precedes_a_name = trimmed(after).starts_with(|c| c != '(');
        if text[word.len()..].starts_with(' ') && precedes_a_name && TimeUnit::read(unit).is_some()
        {
            rest = after;
        }
        text = rest;
    }
}

/// The `width` names of a table's columns, which may hold spaces and commas.
fn table_names(heading: &str, width: usize, separator: char) -> Option<Vec<String>> {
    let text = heading.trim_start_matches('%');
    let mut ways: Vec<Vec<String>> = Vec::new();
    if separator != ' ' {
        ways.push(split(text, separator).into_iter().map(String::from).collect());
        ways.push(
            text.replace(", ", "\n").split(',').map(|name| name.replace('\n', ", ")).collect(),
        );
    } else {
        ways.push(
            text.split("  ").filter(|name| !name.trim().is_empty()).map(String::from).collect(),
        );
        ways.push(padded_names(heading));
    }
    let names = match ways.into_iter().find(|names| names.len() == width) {
        Some(names) => names,
        // Long names run into each other, but the first is still plain.
        None => {
            let first = text.trim_start().split("  ").next().filter(|first| first.len() < WIDTH)?;
            [first.to_owned()].into_iter().chain((1..width).map(|i| format!("u{i}"))).collect()
        }
    };
    Some(names.iter().map(|name| name.trim().to_owned()).collect())
}

/// Names that are padded to the width of a column, or followed by one space if they are longer.
/// A long one is taken to end after the number of its probe or the bracket of its point.
fn padded_names(heading: &str) -> Vec<String> {
    let mut names = Vec::new();
    for piece in
        heading.trim_start_matches('%').split("  ").filter(|piece| !piece.trim().is_empty())
    {
        let mut name = String::new();
        for word in piece.split_whitespace() {
            let is_whole = name.len() >= WIDTH
                && name.contains(", ")
                && name.trim_end().ends_with(|c: char| c.is_ascii_digit() || c == ')');
            if is_whole && word.starts_with(char::is_alphabetic) {
                names.push(std::mem::take(&mut name));
            }
            name = name + word + " ";
        }
        names.push(name);
    }
    names
}
