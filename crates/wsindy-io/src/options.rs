//! What a user may say about how to read a file.

use serde::{Deserialize, Deserializer, Serialize};
use wsindy_model::{Error, Result};

use crate::range::Span;

/// The data options of `wsindy fit`. The default finds everything from the file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReadOptions {
    /// The variables or columns that get an equation. `NEW=OLD` renames one.
    #[serde(deserialize_with = "names", skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<String>,
    /// The coordinate variables, columns or files, in the array's order.
    #[serde(deserialize_with = "names", skip_serializing_if = "Vec::is_empty")]
    pub axes: Vec<String>,
    /// The coordinate that is time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<String>,
    /// The step of each axis that has no coordinates, in the array's order.
    #[serde(deserialize_with = "numbers", skip_serializing_if = "Vec::is_empty")]
    pub spacing: Vec<f64>,
    /// The variables or columns that appear on right sides only.
    #[serde(deserialize_with = "names", skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<String>,
    /// The column, cell array or dimension that tells trajectories apart, or several columns split by commas.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trajectory: Option<String>,
    /// The parts of the axes to use, each as `t=1.6:12.6`. An end may be left out.
    #[serde(deserialize_with = "names", skip_serializing_if = "Vec::is_empty")]
    pub range: Vec<String>,
    /// The sheet of a workbook, or the key of a pandas table in HDF5.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    /// The decimal mark of a table, where its numbers do not show it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal: Option<Decimal>,
    /// The order of day, month and year in a table, where its dates do not show it.
    #[serde(alias = "date-order", skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
    /// The parts of a table's clock times, where neither they nor their heading show them.
    #[serde(alias = "time-format", skip_serializing_if = "Option::is_none")]
    pub time_format: Option<TimeFormat>,
    /// HDF5 arrays larger than this many bytes stay on disk. The default is
    /// [`DEFAULT_MEMORY`](crate::DEFAULT_MEMORY).
    #[serde(skip_serializing)]
    pub memory: Option<u64>,
    /// Whether an ODE's files may have different columns, as they may for a stated model. A column that a file lacks
    /// is then missing in its runs.
    #[serde(skip)]
    pub may_differ: bool,
    /// The components of an incompressible velocity, which are the fields if nothing else names any.
    #[serde(skip)]
    pub velocity: Vec<String>,
}

impl ReadOptions {
    /// Checks the options that can be checked without a file.
    pub fn check(&self) -> Result<()> {
        if let Some(step) = self.spacing.iter().find(|step| !(step.is_finite() && **step > 0.0)) {
            return Err(Error::input(
                format!("--spacing has the step {step}"),
                "Give steps that are finite and above 0",
            ));
        }
        self.range.iter().try_for_each(|text| Span::parse(text).map(drop))?;
        let lists =
            [("--fields", &self.fields), ("--inputs", &self.inputs), ("--axes", &self.axes)];
        let mut seen = Vec::new();
        for (option, name) in lists.iter().flat_map(|(o, names)| names.iter().map(move |n| (o, n)))
        {
            if name.trim().is_empty() {
                return Err(Error::input(
                    format!("{option} has an empty name"),
                    "Separate the names by single commas",
                ));
            }
            if let Some((first, _)) = seen.iter().find(|(_, other)| *other == name) {
                return Err(Error::input(
                    format!("{name:?} is named in {first} and again in {option}"),
                    "Name each field, input and axis once",
                ));
            }
            seen.push((option, name));
        }
        Ok(())
    }
}

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Decimal {
    /// `1,234.5`.
    Point,
    /// `1.234,5`.
    Comma,
}

wsindy_model::named_choices!(Decimal: Point = "point", Comma = "comma");

/// The meaning of `01/02/24`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    /// Day, month, year.
    Dmy,
    /// Month, day, year.
    Mdy,
    /// Year, month, day.
    Ymd,
}

wsindy_model::named_choices!(DateOrder: Dmy = "dmy", Mdy = "mdy", Ymd = "ymd");

/// The meaning of a time such as `12:30`, `12.30` or `1230`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum TimeFormat {
    /// Hours and minutes.
    #[serde(rename = "h:m")]
    HoursMinutes,
    /// Minutes and seconds.
    #[serde(rename = "m:s")]
    MinutesSeconds,
    /// Hours, minutes and seconds, as in `123059`.
    #[serde(rename = "h:m:s")]
    HoursMinutesSeconds,
    /// A plain number, even if its digits look like a clock time or a date.
    #[serde(rename = "number")]
    Number,
}

wsindy_model::named_choices!(
    TimeFormat: HoursMinutes = "h:m", MinutesSeconds = "m:s", HoursMinutesSeconds = "h:m:s", Number = "number"
);

/// Reads a size such as `64M`, `1.5GiB`, `200MB` or `1000000` as bytes.
///
/// `K`, `M`, `G` and `T` count in 1024s, as they do in Slurm, alone or with `iB`; with a plain `B`
/// they count in 1000s.
pub fn parse_size(text: &str) -> Result<u64> {
    let lower = text.trim().to_ascii_lowercase();
    let number = lower.trim_end_matches(char::is_alphabetic);
    let unit = &lower[number.len()..];
    let scale = match unit.chars().next().and_then(|prefix| "kmgt".find(prefix)) {
        None => matches!(unit, "" | "b").then_some(1.0),
        Some(power) => match &unit[1..] {
            "" | "i" | "ib" => Some(1024f64.powi(power as i32 + 1)),
            "b" => Some(1000f64.powi(power as i32 + 1)),
            _ => None,
        },
    };
    let bytes = number.trim().parse::<f64>().ok().zip(scale).map(|(number, scale)| number * scale);
    bytes.filter(|bytes| bytes.is_finite() && *bytes >= 1.0).map(|bytes| bytes as u64).ok_or_else(
        || {
            Error::input(
                format!("{text:?} is not a size"),
                "Give a size above 0, such as 64M, 1GiB or a number of bytes",
            )
        },
    )
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected one value or a list")]
enum OneOrMany<T> {
    One(T),
    Many(Vec<T>),
}

fn names<'de, D: Deserializer<'de>>(from: D) -> std::result::Result<Vec<String>, D::Error> {
    Ok(match OneOrMany::<String>::deserialize(from)? {
        OneOrMany::One(list) => list.split(',').map(|name| name.trim().to_owned()).collect(),
        OneOrMany::Many(names) => names,
    })
}

fn numbers<'de, D: Deserializer<'de>>(from: D) -> std::result::Result<Vec<f64>, D::Error> {
    Ok(match OneOrMany::deserialize(from)? {
        OneOrMany::One(number) => vec![number],
        OneOrMany::Many(numbers) => numbers,
    })
}
