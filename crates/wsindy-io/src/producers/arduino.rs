//! Logs from the Arduino IDE's serial monitor and plotter.
//!
//! The monitor puts the computer's clock and ` -> ` before each line. The plotter takes values with
//! labels, as in `x:0.5,y:1.2`, and sketches also print them on a line each.

use wsindy_model::Result;

use crate::{
    ReadOptions,
    table::{Builder, Cell, Table},
    text::{
        cells::split,
        delimited::find_separator,
        lines::{Line, Lines},
    },
};

/// The stamps tell when a line arrived, so a time that the sketch prints comes before them.
const STAMPS: &str = "host time";
const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];
/// The lines that tell the layout. They are the sample's last, since a sketch starts with a greeting.
const TELLING_LINES: usize = 64;

/// What sketches print between a value and the next label, as in `21.5 C Flow: 3`.
const UNITS: [&str; 14] =
    ["C", "F", "K", "V", "mV", "mA", "g", "s", "ms", "cm", "mm", "Pa", "hPa", "deg"];

fn telling(sample: &[Line]) -> &[Line] {
    &sample[(sample.len() / 2).max(sample.len().saturating_sub(TELLING_LINES))..]
}

fn most(sample: &[Line], test: impl Fn(&str) -> bool) -> bool {
    2 * telling(sample).iter().filter(|(_, line)| test(line)).count() > telling(sample).len()
}

pub(super) fn recognise(sample: &[Line]) -> bool {
    most(sample, |line| !unstamped(line).0.is_empty() || pairs(line).is_some())
}

/// The stamp, which is empty if there is none, and what the sketch printed.
fn unstamped(line: &str) -> (&str, &str) {
    // PlatformIO's monitor writes ` > `, and other terminals put the stamp in brackets.
    let bracketed = line.strip_prefix('[').and_then(|rest| rest.split_once(']'));
    let parts = bracketed.or_else(|| line.split_once(" ->")).or_else(|| line.split_once(" > "));
    let parts = parts.filter(|(stamp, _)| Cell::read(stamp) == Cell::Stamp);
    parts.map_or(("", line), |(stamp, rest)| (stamp, rest.trim()))
}

/// The labels and values of `x:0.5,y:1.2` or `Temp = 21.5 C  Flow = 3`.
fn pairs(line: &str) -> Option<Vec<(&str, &str)>> {
    let mut pieces = line.split([':', '=']);
    // Teleplot marks its lines with `>`.
    let mut label = pieces.next()?.trim().trim_start_matches('>');
    let mut found = Vec::new();
    for piece in pieces {
        let is_spaced = piece.starts_with(' ');
        let piece = piece.trim_start();
        let end = piece.find(SEPARATORS).unwrap_or(piece.len());
        let word = &piece[..end];
        // `Serial.print` writes `ovf` for a float that is too large.
        let value = match word.trim_end_matches(|c: char| !c.is_ascii_digit()) {
            "" if ["nan", "inf", "ovf"].contains(&word) => "NaN",
            digits => digits,
        };
        // `Sensor 1: 5` has a label, and `May 1 12:05` has none.
        let word = if is_spaced { label } else { label.rsplit(' ').next()? };
        let is_name = word.starts_with(|c: char| c.is_alphabetic() || "([".contains(c));
        if !is_name
            || label.contains(&SEPARATORS[..4])
            || label.starts_with(['#', '%', '/', '!'])
            || value.parse::<f64>().is_err()
        {
            return None;
        }
        found.push((label, value));
        // A unit may stand between the value and the next label.
        let rest = piece[end..].rsplit(&SEPARATORS[..4]).next()?;
        label = rest.trim().rsplit("  ").next()?.trim_start_matches(|c: char| !c.is_alphabetic());
        if let Some((unit, name)) = label.split_once(' ')
            && rest.len() == piece.len() - end
            && UNITS.contains(&unit)
        {
            label = name;
        }
    }
    let ends_in_numbers = line
        .rsplit([':', '='])
        .next()?
        .trim()
        .split(SEPARATORS)
        .skip(1)
        .any(|word| word.parse::<f64>().is_ok());
    (!found.is_empty() && !ends_in_numbers).then_some(found)
}

pub(super) fn read(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let sample = lines.sample();
    let is_stamped = most(sample, |line| !unstamped(line).0.is_empty());
    if most(sample, |line| pairs(unstamped(line).1).is_some()) {
        read_labelled(lines, is_stamped, options)
    } else {
        read_plain(lines, options)
    }
}

fn read_plain(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let printed: Vec<Line> =
        lines.sample().iter().map(|(number, line)| (*number, unstamped(line).1.into())).collect();
    let separator = find_separator(&printed, None);
    let mut widths: Vec<_> =
        telling(&printed).iter().map(|(_, line)| values(line, separator).len()).collect();
    widths.sort_unstable();
    let width = widths[widths.len() / 2];
    let is_data = |cells: &[String]| {
        cells.len() == width && cells.iter().any(|cell| Cell::read(cell).is_value())
    };
    let above =
        printed.iter().map(|(_, line)| values(line, separator)).take_while(|cells| !is_data(cells));
    let names = above
        .filter(|cells| {
            cells.len() == width
                && cells.iter().all(|cell| !cell.starts_with(char::is_numeric))
                && (separator != ' ' && width > 1
                    || cells.iter().all(|cell| !cell.ends_with(['.', '!'])))
        })
        .last();
    let mut headings = names.unwrap_or(vec![String::new(); width]);
    headings.insert(0, STAMPS.into());
    let mut builder = Builder::headed(headings, Vec::new())?;
    let mut others = Others::default();
    while let Some((number, line)) = lines.next()? {
        let (stamp, text) = unstamped(&line);
        let mut cells = values(text, separator);
        if is_data(&cells) && !stamp.is_empty() {
            cells.insert(0, stamp.into());
            builder.push(number, &cells)?;
        } else {
            others.note(number);
        }
    }
    let mut table = builder.finish(options)?;
    if table.name_if_rising(1) {
        table.warn("the first value on each line rises as millis() does, so it is time; --time 1 takes the stamps".into());
    }
    Ok(others.told(table))
}

fn values(text: &str, separator: char) -> Vec<String> {
    split(text.trim_end_matches(SEPARATORS), separator).into_iter().map(String::from).collect()
}

fn read_labelled(lines: &mut Lines, is_stamped: bool, options: &ReadOptions) -> Result<Table> {
    let labels = labels(lines.sample());
    let first = usize::from(is_stamped);
    let headings = is_stamped.then(|| STAMPS.to_owned()).into_iter().chain(headings(&labels));
    let mut builder = Builder::headed(headings.collect(), Vec::new())?;
    let mut others = Others::default();
    let mut row = vec![String::new(); first + labels.len()];
    // The line on which the row began, and the last column that it has.
    let mut open: Option<(usize, usize)> = None;
    while let Some((number, line)) = lines.next()? {
        let (stamp, text) = unstamped(&line);
        let pairs = labelled(text);
        let columns: Vec<_> = pairs
            .iter()
            .filter_map(|(label, value)| {
                Some((first + labels.iter().position(|known| known == label)?, *value))
            })
            .collect();
        if columns.len() < pairs.len().max(1) && !text.is_empty() {
            others.note(number);
        }
        for (column, value) in columns {
            if let Some((began, _)) = open.take_if(|(_, last)| column <= *last) {
                builder.push(began, &row)?;
                row.iter_mut().for_each(String::clear);
            }
            if open.is_none() && is_stamped {
                row[0] = stamp.into();
            }
            row[column] = value.into();
            open = Some((open.map_or(number, |(began, _)| began), column));
        }
    }
    if let Some((began, _)) = open {
        builder.push(began, &row)?;
    }
    Ok(others.told(builder.finish(options)?))
}

/// What tells a value from the others. `Y` may stand in a line of accelerations and in one of rates.
#[derive(Clone, PartialEq)]
struct Label {
    name: String,
    first_in_line: String,
    /// The values of this name before it in the line.
    repeats: usize,
}

fn labelled(text: &str) -> Vec<(Label, &str)> {
    let pairs = pairs(text).unwrap_or_default();
    let label = |(i, &(name, value)): (usize, &(&str, _))| {
        let repeats = pairs[..i].iter().filter(|pair| pair.0 == name).count();
        (Label { name: name.into(), first_in_line: pairs[0].0.into(), repeats }, value)
    };
    pairs.iter().enumerate().map(label).collect()
}

/// The labels' names, with a number after each that came before.
fn headings(labels: &[Label]) -> impl Iterator<Item = String> {
    labels.iter().enumerate().map(|(i, Label { name, .. })| {
        match labels[..i].iter().filter(|other| other.name == *name).count() {
            0 => name.clone(),
            before => format!("{name}_{}", before + 1),
        }
    })
}

/// The labels that recur, in the order of the first line that has the most of them.
fn labels(sample: &[Line]) -> Vec<Label> {
    let labels_of = |(_, line): &Line| -> Vec<Label> {
        labelled(unstamped(line).1).into_iter().map(|(label, _)| label).collect()
    };
    let late: Vec<_> = telling(sample).iter().flat_map(labels_of).collect();
    let mut lines: Vec<_> = sample.iter().map(labels_of).collect();
    lines.iter_mut().for_each(|line| {
        line.retain(|label| late.iter().filter(|other| *other == label).nth(1).is_some())
    });
    let longest = lines.iter().map(Vec::len).max().unwrap_or(0);
    let mut labels = Vec::new();
    for label in lines.into_iter().skip_while(|line| line.len() < longest).flatten() {
        if !labels.contains(&label) {
            labels.push(label);
        }
    }
    labels
}

/// The lines that hold no sample: greetings, and lines that were cut as the port opened.
#[derive(Default)]
struct Others {
    first: usize,
    count: usize,
}

impl Others {
    fn note(&mut self, number: usize) {
        if self.count == 0 {
            self.first = number;
        }
        self.count += 1;
    }

    fn told(self, mut table: Table) -> Table {
        if self.count > 0 {
            table.warn(format!("{} lines hold other things than the samples and are left out, the first at line {}", self.count, self.first));
        }
        table
    }
}
