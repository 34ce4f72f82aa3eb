//! Rows of text to columns of numbers.

use std::collections::HashMap;

use wsindy_model::{Error, Result};

use super::{
    Cell, Column, Kind, Row, Table,
    calendar::Stamp,
    cell::{Mark, truth},
    header::{Layout, filled, find_layout},
};
use crate::{
    Decimal, ReadOptions,
    limits::{Budget, Growth, MAX_COLUMNS},
    naming::excerpt,
    time_units::{TimeUnit, duration},
};

/// The most lines of notes under a table.
const MAX_FOOTER_ROWS: usize = 1000;
/// The most settings in a column beside the data.
const MAX_SETTINGS: usize = 64;
/// So many rows show how short a column's cells can be.
const TELLING_ROWS: usize = 32;

/// A column as it is read.
#[derive(Default)]
struct Draft {
    values: Vec<f64>,
    numbers: usize,
    /// The cells that are not numbers, by row.
    texts: Vec<(usize, Box<str>)>,
    /// The rows whose point, and whose comma, may group thousands.
    open: [Vec<u32>; 2],
    /// Whether some number surely has a decimal point, and a decimal comma.
    sure: [bool; 2],
    is_percent: bool,
}

impl Draft {
    /// Whether its cells end within the first few rows, and long before the table does.
    fn is_aside(&self) -> bool {
        let last_number = self.values.iter().rposition(|value| !value.is_nan());
        let last = last_number.max(self.texts.last().map(|(row, _)| *row));
        last.is_some_and(|last| last < MAX_SETTINGS && 4 * (last + 1) <= self.values.len())
    }

    /// Turns `0.025 sec` all the way down into numbers, and gives their unit, that of the first.
    fn read_durations(&mut self, decimal_comma: bool) -> Option<String> {
        let pointed = |text: &str| text.replace(',', if decimal_comma { "." } else { "," });
        let first = pointed(&self.texts.first().filter(|_| self.numbers == 0)?.1);
        let name = duration(&first)?.1.to_owned();
        let unit = TimeUnit::read(&name)?;
        let numbers = self.texts.iter().map(|(_, text)| {
            let text = pointed(text);
            let (number, own) = duration(&text)?;
            Some(number * TimeUnit::read(own)?.measured_in(unit)?)
        });
        let numbers: Vec<_> = numbers.collect::<Option<_>>()?;
        for ((row, _), number) in std::mem::take(&mut self.texts).into_iter().zip(numbers) {
            self.values[row] = number;
        }
        Some(name)
    }

    /// Turns True and False into 1 and 0, and gives their texts.
    fn read_truths(&mut self) -> Option<Vec<(f64, Box<str>)>> {
        let truths: Vec<_> =
            self.texts.iter().map(|(_, text)| truth(text)).collect::<Option<_>>()?;
        let is_switch = |value: &f64| value.is_nan() || [0.0, 1.0].contains(value);
        (!truths.is_empty() && self.values.iter().all(is_switch)).then_some(())?;
        for ((row, _), truth) in std::mem::take(&mut self.texts).into_iter().zip(truths) {
            self.values[row] = truth;
        }
        Some(vec![(0.0, "False".into()), (1.0, "True".into())])
    }

    /// Takes back the last row.
    fn pop(&mut self) {
        let was_number = self.values.pop().is_some_and(|value| !value.is_nan());
        self.numbers -= usize::from(was_number);
        let row = self.values.len();
        self.texts.pop_if(|(last, _)| *last == row);
        self.open.iter_mut().for_each(|rows| _ = rows.pop_if(|last| *last as usize == row));
    }
}

fn side(decimal: Decimal) -> usize {
    usize::from(decimal == Decimal::Comma)
}

/// Takes a table a row at a time.
pub(crate) struct Builder {
    layout: Layout,
    drafts: Vec<Draft>,
    separator: Option<char>,
    table: Table,
    /// Rows that start with a word: notes or totals if no data follow them.
    held: Vec<(usize, Vec<String>)>,
    notes: Vec<usize>,
    /// A row with too few cells, which is a fault unless it is the last.
    short: Option<(usize, Error)>,
    /// The length of the last cell in the latest row, and the least of those before it.
    last_cell: [usize; 2],
    budget: Budget,
    growth: Growth,
}

impl Builder {
    /// Starts from the first rows. `place` is what a row is called; a sheet has no `separator`.
    pub fn new(sample: Vec<Row>, place: &'static str, separator: Option<char>) -> Result<Self> {
        let layout = find_layout(&sample, separator.is_none(), place)?;
        let start = layout.start;
        let mut builder = Self::with_layout(layout, place, separator)?;
        for row in sample[start..].iter().filter(|row| !row.comment) {
            builder.push(row.number, &row.cells)?;
        }
        Ok(builder)
    }

    /// For lines of text whose producer says what the columns are. Their numbers have decimal points.
    pub fn headed(headings: Vec<String>, units: Vec<String>) -> Result<Self> {
        let numeric = vec![true; headings.len()];
        let layout =
            Layout { start: 0, least: headings.len(), headings, units, numeric, warning: None };
        Self::with_layout(layout, "line", None)
    }

    fn with_layout(layout: Layout, place: &'static str, separator: Option<char>) -> Result<Self> {
        if layout.headings.len() > MAX_COLUMNS {
            return Err(Error::input(
                format!(
                    "there are {} columns, and the limit is {MAX_COLUMNS}",
                    layout.headings.len()
                ),
                "Save the table with one sample on each line, or as npy or HDF5",
            ));
        }
        let mut table = Table::empty(place);
        table.warnings.extend(layout.warning.clone());
        Ok(Self {
            drafts: layout.headings.iter().map(|_| Draft::default()).collect(),
            layout,
            separator,
            table,
            held: Vec::new(),
            notes: Vec::new(),
            short: None,
            last_cell: [usize::MAX; 2],
            budget: Budget::new(),
            growth: Growth::default(),
        })
    }

    pub fn push(&mut self, number: usize, cells: &[impl AsRef<str>]) -> Result<()> {
        let Some(first) = cells.iter().position(|cell| !cell.as_ref().is_empty()) else {
            return Ok(());
        };
        let is_text = |cell: &_| Cell::read(AsRef::<str>::as_ref(cell)) == Cell::Text;
        let is_note = match self.layout.numeric.get(first) {
            Some(true) => is_text(&cells[first]),
            _ => cells.iter().all(|cell| cell.as_ref().is_empty() || is_text(cell)),
        };
        if is_note && self.held.len() < MAX_FOOTER_ROWS {
            self.held.push((number, cells.iter().map(|cell| cell.as_ref().to_owned()).collect()));
            return Ok(());
        }
        for (number, cells) in std::mem::take(&mut self.held) {
            let is_heading = filled(&cells) == filled(&self.layout.headings);
            let is_first = self.table.numbers.is_empty();
            // Such as `Gain,1,1` between the header and the data.
            let is_setting =
                is_first && filled(&cells).iter().any(|cell| cell.starts_with(char::is_alphabetic));
            // Such as `Experiment no. 2` between two runs.
            let is_caption = filled(&cells).len() > self.drafts.len();
            if (has_values(&cells) && !is_setting && !is_caption)
                || (self.drafts.len() == 1 && !is_heading && !is_first)
            {
                self.push_data(number, &cells)?;
            } else if !is_heading {
                self.notes.push(number);
            }
        }
        self.push_data(number, cells)
    }

    fn push_data(&mut self, number: usize, cells: &[impl AsRef<str>]) -> Result<()> {
        let (least, place) = (self.layout.least, self.table.place);
        if let Some((_, error)) = self.short.take() {
            return Err(error);
        }
        if cells.len() < least || filled(cells).len() > self.drafts.len() {
            let error = Error::input(
                format!(
                    "{place} {number} has {} cells, but most have {}",
                    filled(cells).len(),
                    least.max(1)
                ),
                "Mend or remove it, and write a missing value as NaN",
            );
            if cells.len() >= least {
                return Err(error);
            }
            self.short = Some((number, error));
            return Ok(());
        }
        let length = cells.last().map_or(0, |cell| cell.as_ref().len());
        self.last_cell = [length, self.last_cell[0].min(self.last_cell[1])];
        let row = self.table.numbers.len();
        self.table.numbers.push(number);
        let mut cost = self.drafts.len() + 1;
        for (i, draft) in self.drafts.iter_mut().enumerate() {
            let text = cells.get(i).map_or("", AsRef::as_ref);
            draft.values.push(match Cell::read_number(text) {
                Cell::Number(value, mark) => {
                    match mark {
                        Mark::None => {}
                        Mark::Sure(decimal) => draft.sure[side(decimal)] = true,
                        Mark::Open(decimal) => draft.open[side(decimal)].push(row as u32),
                    }
                    draft.is_percent |= draft.numbers == 0 && text.ends_with('%');
                    draft.numbers += 1;
                    value
                }
                Cell::Empty | Cell::Missing => f64::NAN,
                Cell::Stamp | Cell::Text => {
                    cost += 4 + text.len() / 8;
                    draft.texts.push((row, text.into()));
                    f64::NAN
                }
            });
        }
        self.budget.spend("the rows read so far", cost as u64)?;
        self.growth.add(cost).map_err(|error| error.about(format!("{place} {number}")))
    }

    /// Says that the file ends in this line, with no line end. It is left out if its last cell was cut: that is then
    /// no number, or clearly shorter than any above it.
    pub fn end_within(&mut self, number: usize) {
        let rows = self.table.numbers.len();
        let Some(last) = self.drafts.last().filter(|_| self.table.numbers.last() == Some(&number))
        else {
            return;
        };
        let is_broken = matches!(last.texts[..], [(row, _)] if row + 1 == rows)
            && last.texts[0].1.ends_with(['e', 'E', '-', '+']);
        let is_short = rows > TELLING_ROWS && self.last_cell[0] + 1 < self.last_cell[1];
        if is_broken || (is_short && last.texts.is_empty()) {
            self.table.numbers.pop();
            self.drafts.iter_mut().for_each(Draft::pop);
            self.warn_of_cut(number);
        }
    }

    fn warn_of_cut(&mut self, number: usize) {
        let place = self.table.place;
        self.table.warn(format!("the last {place}, {number}, is cut short and is left out"));
    }

    pub fn finish(mut self, options: &ReadOptions) -> Result<Table> {
        let place = self.table.place;
        if let Some((number, _)) = self.short.take() {
            self.warn_of_cut(number);
        }
        if self.table.numbers.is_empty() {
            return Err(Error::input("the file has no rows of numbers", "Save or copy it again"));
        }
        self.notes.extend(self.held.iter().filter(|(_, cells)| has_values(cells)).map(|row| row.0));
        if let Some((first, more)) = self.notes.split_first() {
            let more =
                if more.is_empty() { String::new() } else { format!(", with {} more", more.len()) };
            self.table
                .warnings
                .push(format!("{place} {first} starts with text and is left out{more}"));
        }
        let sure = [0, 1].map(|side| self.drafts.iter().any(|draft| draft.sure[side]));
        for (i, mut draft) in std::mem::take(&mut self.drafts).into_iter().enumerate() {
            let mut column = Column::new(&self.layout.headings[i], i, Vec::new());
            let unit = self.layout.units.get(i).map(|unit| unit.trim_matches(['(', ')', '[', ']']));
            column.unit = column.unit.or(unit.filter(|unit| !unit.is_empty()).map(str::to_owned));
            column.is_aside = draft.is_aside();
            if let Some(unit) = draft.read_durations(sure == [false, true]) {
                column.unit = Some(unit);
            }
            if draft.is_percent {
                // The heading's % no longer holds for the values.
                column.unit = None;
                self.table.warn(format!(
                    "the percentages in {} are read as fractions of 1",
                    column.describe()
                ));
            }
            column.labels = draft.read_truths().unwrap_or_default();
            let settled = self.settle_marks(&mut draft, sure, options.decimal);
            column.kind = match settled.and_then(|()| self.kind(&mut draft, &mut column.labels)) {
                Ok(kind) => kind,
                Err(error) => Kind::Faulty(error.about(column.describe())),
            };
            column.values = draft.values;
            self.table.columns.push(column);
        }
        Ok(self.table.tidied())
    }

    /// Decides what `1.234` and `1,234` mean: by the option, the column, the table, the separator.
    fn settle_marks(
        &self,
        draft: &mut Draft,
        table: [bool; 2],
        given: Option<Decimal>,
    ) -> Result<()> {
        let only = |sure: [bool; 2]| match sure {
            [true, false] => Some(Decimal::Point),
            [false, true] => Some(Decimal::Comma),
            _ => None,
        };
        let [points, commas] = &draft.open;
        let Some(&row) = commas.first().or(points.first()) else { return Ok(()) };
        let usual = match (self.separator, points.is_empty(), commas.is_empty()) {
            (Some(';'), true, _) => Some(Decimal::Comma),
            (Some(';'), false, _) => None,
            (_, _, true) => Some(Decimal::Point),
            _ => None,
        };
        let decimal = given.or(only(draft.sure)).or(only(table)).or(usual).ok_or_else(|| {
            let value = format!("{:.3}", draft.values[row as usize]);
            let value = if commas.is_empty() { value } else { value.replace('.', ",") };
            Error::input(
                format!(
                    "{} has {value}, whose mark may be decimal or group thousands",
                    self.table.at(row as usize)
                ),
                "Give --decimal point or --decimal comma",
            )
        })?;
        for &row in &draft.open[1 - side(decimal)] {
            draft.values[row as usize] = (draft.values[row as usize] * 1000.0).round();
        }
        Ok(())
    }

    fn kind(&self, draft: &mut Draft, labels: &mut Vec<(f64, Box<str>)>) -> Result<Kind> {
        let fault = |(row, text): &(usize, Box<str>), wanted: &str| {
            Error::input(
                format!("{} has {:?}, which is not {wanted}", self.table.at(*row), excerpt(text)),
                "Mend that cell or leave it empty, or choose other columns with --fields",
            )
        };
        let Some(first) = draft.texts.first() else { return Ok(Kind::Numbers) };
        // `12 mV` or `$5` all the way down are numbers that cannot be read, and no labels.
        let like_a_number = |text: &str| {
            text.trim_start_matches(['-', '+', '(', '$', '€', '£', '<', '>'])
                .starts_with(char::is_numeric)
        };
        let stamps: Vec<_> = draft.texts.iter().map(|(_, text)| Stamp::read(text)).collect();
        if 2 * stamps.iter().flatten().count() > draft.texts.len() + draft.numbers {
            if let Some(bad) = stamps.iter().position(Option::is_none) {
                return Err(fault(&draft.texts[bad], "a date or time"));
            }
            let mut by_row = vec![None; draft.values.len()];
            draft.texts.iter().zip(stamps).for_each(|((row, _), stamp)| by_row[*row] = stamp);
            return Ok(Kind::Stamps(by_row));
        }
        let mut ids = HashMap::new();
        for (_, text) in &draft.texts {
            let next = ids.len();
            ids.entry(text).or_insert(next);
        }
        let numeric =
            2 * ids.len() > draft.texts.len() && ids.keys().all(|text| like_a_number(text));
        if draft.numbers > draft.texts.len() || numeric {
            return Err(fault(first, "a number"));
        }
        // Labels are numbered past any numbers among them.
        let past = draft.values.iter().copied().filter(|x| x.is_finite()).fold(0.0, f64::max) + 1.0;
        for (row, text) in &draft.texts {
            draft.values[*row] = past + ids[text] as f64;
        }
        labels.extend(ids.iter().map(|(&text, &id)| (past + id as f64, text.clone())));
        labels.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Kind::Labels(fault(first, "a number")))
    }
}

fn has_values(cells: &[String]) -> bool {
    cells.iter().any(|cell| Cell::read(cell).is_value())
}
