//! Tables: columns of samples, from text, a sheet or memory, and how they become a data set.

mod blocks;
mod builder;
mod calendar;
mod cell;
mod clocks;
mod digits;
mod edits;
mod grid;
mod groups;
mod header;
mod matrix;
mod melted;
mod order;
mod parts;
mod replicates;
mod roles;
mod series;
mod space;
mod steps;
mod time;
mod typed;
mod wide;

use wsindy_model::{Error, Result};

pub(crate) use builder::Builder;
pub(crate) use calendar::seconds_of_day;
pub(crate) use cell::Cell;
pub(crate) use header::{Row, SAMPLE_ROWS, split_unit};
pub(crate) use roles::interpret;

use crate::{
    ReadOptions,
    naming::{excerpt, listed, renaming},
};

#[derive(Clone, Debug)]
enum Kind {
    Numbers,
    Stamps(Vec<Option<calendar::Stamp>>),
    /// Text, with a number for each label; the error is for one who needs it to be numbers.
    Labels(Error),
    /// Numbers with a fault, which matters only if the column is used.
    Faulty(Error),
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    /// Its heading as written, which may be empty.
    heading: String,
    /// The heading without its unit.
    name: String,
    unit: Option<String>,
    /// Its place in the file, from 0.
    position: usize,
    kind: Kind,
    /// Whether only its first few cells are filled, as with settings beside the data.
    is_aside: bool,
    values: Vec<f64>,
    /// If it was text, the value that stands for each text, in increasing order.
    labels: Vec<(f64, Box<str>)>,
}

impl Column {
    pub fn new(heading: &str, position: usize, values: Vec<f64>) -> Self {
        let (name, unit) = header::split_unit(heading);
        Self::named(heading, name, unit.map(str::to_owned), position, values)
    }

    pub fn named(
        heading: &str,
        name: &str,
        unit: Option<String>,
        position: usize,
        values: Vec<f64>,
    ) -> Self {
        Self {
            heading: heading.into(),
            name: name.into(),
            unit,
            position,
            kind: Kind::Numbers,
            is_aside: false,
            values,
            labels: Vec::new(),
        }
    }

    /// The same column, with numbers that stand for text.
    pub fn into_labels(self) -> Self {
        let error = Error::input("it holds text", "Choose columns of numbers");
        Self { kind: Kind::Labels(error), ..self }
    }

    /// The same, with the texts for which 0, 1 and so on stand.
    pub fn with_texts(self, texts: &[String]) -> Self {
        let labels = texts.iter().zip(0u32..).map(|(text, id)| (id.into(), text.as_str().into()));
        Self { labels: labels.collect(), ..self }
    }

    /// The text of a value in a column of labels.
    fn label(&self, value: f64) -> Option<String> {
        match self.labels.binary_search_by(|(id, _)| id.total_cmp(&value)) {
            Ok(at) => Some(self.labels[at].1.to_string()),
            Err(_) => value.is_finite().then(|| value.to_string()),
        }
    }

    /// Whether the file has it as text, if only as True and False.
    fn is_text(&self) -> bool {
        matches!(self.kind, Kind::Labels(_)) || !self.labels.is_empty()
    }

    /// What an option calls it: its name, or else its number.
    fn handle(&self) -> String {
        if self.name.is_empty() { (self.position + 1).to_string() } else { self.name.clone() }
    }

    fn describe(&self) -> String {
        format!("column {}", excerpt(&self.handle()))
    }

    /// Fails unless it holds numbers.
    fn check_numeric(&self) -> Result<()> {
        match &self.kind {
            Kind::Numbers => Ok(()),
            Kind::Faulty(error) => Err(error.clone()),
            Kind::Labels(error) => Err(error.clone().about(self.describe())),
            Kind::Stamps(_) => Err(Error::input(
                format!("{} holds dates or times", self.describe()),
                "Use it only as --time",
            )),
        }
    }

    fn present(&self) -> impl Iterator<Item = f64> + Clone {
        self.values.iter().copied().filter(|value| !value.is_nan())
    }

    fn is_constant(&self) -> bool {
        let first = self.present().next();
        self.present().all(|value| Some(value) == first)
    }

    /// Its different values, in increasing order.
    fn distinct(&self) -> Vec<f64> {
        let mut values: Vec<_> = self.present().collect();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        values
    }

    /// Whether it counts the rows from 0 or 1.
    fn is_counter(&self) -> bool {
        let first = self.values.first().copied().filter(|first| [0.0, 1.0].contains(first));
        first.is_some_and(|first| {
            self.values.iter().zip(0..).all(|(&x, i)| x == first + f64::from(i))
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    columns: Vec<Column>,
    /// Each row's number in the file, or none if the rows count from 1.
    numbers: Vec<usize>,
    /// What the file calls a row.
    place: &'static str,
    warnings: Vec<String>,
    /// The name of each thing in the file that is not read, and the reason.
    skipped: Vec<(String, String)>,
    /// The columns that the file says are axes of space.
    space: Vec<String>,
    /// Whether `--sheet` chose it among the runs of a text file.
    pub is_chosen: bool,
}

impl Table {
    /// A table of numbers that are already read. The columns have one length.
    pub fn from_columns(columns: Vec<Column>) -> Self {
        Self { columns, ..Self::empty("sample") }.tidied()
    }

    /// The same for columns that may differ in length, in which case there is none.
    pub fn checked(columns: Vec<Column>) -> Option<Self> {
        let even = columns.windows(2).all(|pair| pair[0].values.len() == pair[1].values.len());
        (even && !columns.is_empty()).then(|| Self::from_columns(columns))
    }

    fn empty(place: &'static str) -> Self {
        Self {
            columns: Vec::new(),
            numbers: Vec::new(),
            place,
            warnings: Vec::new(),
            skipped: Vec::new(),
            space: Vec::new(),
            is_chosen: false,
        }
    }

    /// Drops the columns that only separators made, and keeps units where they tell names apart.
    fn tidied(mut self) -> Self {
        let is_blank = |column: &Column| {
            matches!(column.kind, Kind::Numbers)
                && column.heading.is_empty()
                && column.present().next().is_none()
        };
        // A blank column inside a bare matrix is missing data, and keeps its place.
        let bare = self.is_bare();
        let first = self.columns.iter().position(|column| !is_blank(column)).unwrap_or(0);
        let last = self.columns.iter().rposition(|column| !is_blank(column)).unwrap_or(0);
        self.columns.retain(|column| {
            !is_blank(column) || (bare && (first..=last).contains(&column.position))
        });
        let mut names: Vec<_> = self.columns.iter().map(|column| column.name.clone()).collect();
        names.sort_unstable();
        for column in &mut self.columns {
            let first = names.partition_point(|name| *name < column.name);
            if names.get(first + 1) == Some(&column.name) {
                // A unit from a row of its own is no part of the heading, and stays.
                column.unit.take_if(|_| column.name != column.heading);
                column.name = column.heading.clone();
            }
        }
        self
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.values.len())
    }

    fn is_bare(&self) -> bool {
        self.columns.iter().all(|column| column.heading.is_empty())
    }

    /// `line 12`, for a message about a row.
    fn at(&self, row: usize) -> String {
        format!("{} {}", self.place, self.numbers.get(row).copied().unwrap_or(row + 1))
    }

    /// The column with this heading, name or number.
    fn lookup(&self, wanted: &str) -> Option<usize> {
        let tests: [&dyn Fn(&Column) -> bool; 4] = [
            &|column| column.heading == wanted,
            &|column| column.name == wanted,
            &|column| column.name.to_lowercase() == wanted.to_lowercase(),
            &|column| wanted.parse() == Ok(column.position + 1),
        ];
        tests.iter().find_map(|test| self.columns.iter().position(test))
    }

    /// Names as a list was split at its commas, with those joined again that a heading has a comma between.
    pub fn rejoined<'a>(&self, parts: impl IntoIterator<Item = &'a str>) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        for part in parts {
            let whole = names.last().and_then(|last| {
                let is_heading = |text: &String| {
                    self.columns.iter().any(|c| c.heading.starts_with(renaming(text).1))
                };
                [", ", ","].map(|comma| format!("{last}{comma}{part}")).into_iter().find(is_heading)
            });
            names.truncate(names.len() - usize::from(whole.is_some()));
            names.push(whole.unwrap_or_else(|| part.into()));
        }
        names
    }

    /// The columns that `--trajectory` names, if they are there.
    fn run_columns(&self, options: &ReadOptions) -> Vec<usize> {
        self.run_names(options).iter().filter_map(|name| self.lookup(name)).collect()
    }

    fn run_names(&self, options: &ReadOptions) -> Vec<String> {
        self.rejoined(options.trajectory.iter().flat_map(|names| names.split(',').map(str::trim)))
    }

    fn unknown(&self, option: &str, wanted: &str) -> Error {
        Error::input(
            format!("{option} names {wanted:?}, which is not a column"),
            format!("Choose among {}", listed(self.columns.iter().map(Column::handle))),
        )
    }

    /// The name, size and kind of each column.
    pub fn listing(&self) -> Vec<crate::Entry> {
        let bare = self.is_bare();
        let entry = |column: &Column| {
            let kind = match column.kind {
                _ if column.is_aside => "settings",
                Kind::Numbers if column.is_index(bare) => "row numbers",
                Kind::Numbers => "numbers",
                Kind::Stamps(_) => "dates or times",
                Kind::Labels(_) => "text",
                Kind::Faulty(_) => "numbers and text",
            };
            crate::Entry::new(&column.handle(), Some(vec![self.rows()]), kind, column.unit.clone())
        };
        let skipped =
            self.skipped.iter().map(|(name, why)| crate::Entry::new(name, None, why, None));
        self.columns.iter().map(entry).chain(skipped).collect()
    }
}
