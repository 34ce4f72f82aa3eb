//! The tables that pandas' `to_hdf` writes, as `pandas/io/pytables.py` lays them out.
//!
//! In the fixed format a group has the index, and for each type a block of columns with their
//! names. In the table format it has one array of records, whose names are pickled in attributes.

use rust_hdf5::DatatypeMessage;
use wsindy_model::Result;

use crate::{
    ReadOptions,
    contents::Contents,
    fault::damaged,
    formats::sheets::choose_sheet,
    hdf5::{Reader, guarded, scalar},
    limits::{Budget, count},
    scalar::read_records,
    table::{Column, Table},
    time_units::Tick,
};

/// The name of the format.
pub(crate) const PANDAS: &str = "pandas HDF5";
/// Python's `None`, pickled.
const NONE: &str = "N.";

/// The groups that hold a data frame or a series.
pub(super) fn keys(file: &Reader, paths: &[String]) -> Vec<String> {
    let parts = paths.iter().filter_map(|path| path.rsplit_once('/'));
    let groups =
        parts.filter(|(_, name)| ["axis0", "block0_values", "values", "table"].contains(name));
    let mut keys: Vec<_> = groups.map(|(group, _)| group.to_owned()).collect();
    keys.sort();
    keys.dedup();
    // The categories of a column are a table of their own.
    keys.retain(|key| file.attribute(key, "pandas_type").is_some() && !key.contains("/meta/"));
    keys
}

pub(super) fn read(file: &Reader, options: &ReadOptions) -> Result<Contents> {
    choose_sheet(&keys(file, &file.datasets()), options, |key| {
        let mut frame =
            Frame { file, key, budget: Budget::new(), columns: Vec::new(), skipped: Vec::new() };
        match file.attribute_text(key, "pandas_type").unwrap_or_default().as_str() {
            "frame" => frame.fixed_frame()?,
            "series" => frame.fixed_series()?,
            _ => frame.records()?,
        }
        let mut table =
            Table::checked(frame.columns).ok_or_else(|| damaged("its columns differ in length"))?;
        for name in frame.skipped {
            table.skip(&name, "not numbers");
            table.warn(format!("column {name} holds no numbers, and is left out"));
        }
        Ok(table)
    })
}

struct Frame<'a> {
    file: &'a Reader,
    key: &'a str,
    budget: Budget,
    columns: Vec<Column>,
    skipped: Vec<String>,
}

impl Frame<'_> {
    fn fixed_frame(&mut self) -> Result<()> {
        self.index("axis1")?;
        let order = self.names("axis0");
        let first = self.columns.len();
        let blocks = self.file.attribute_numbers(self.key, "nblocks").unwrap_or_default();
        let mut columns = Vec::new();
        for block in 0..blocks.first().map_or(0, |&blocks| blocks as u8) {
            let names = self.names(&format!("block{block}_items"));
            let node = format!("block{block}_values");
            let Some(values) = self.numbers(&node)? else {
                self.skipped.extend(names);
                continue;
            };
            let width = self.file.shape(&self.path(&node))?.get(1).copied().unwrap_or(1);
            for i in 0..width {
                let values = values.iter().skip(i).step_by(width).copied().collect();
                let name = names.get(i).cloned().unwrap_or_default();
                columns.push((name, self.text(&node, "value_type"), values));
            }
        }
        columns.sort_by_cached_key(|(name, ..)| order.iter().position(|other| other == name));
        for (name, dtype, values) in columns {
            self.push(&name, &dtype, values);
        }
        if self.columns.len() == first && self.skipped.is_empty() {
            return Err(damaged("it has no columns"));
        }
        Ok(())
    }

    fn fixed_series(&mut self) -> Result<()> {
        self.index("index")?;
        let name = self.file.attribute_text(self.key, "name").filter(|name| name != NONE);
        let name = name.unwrap_or("u".into());
        match self.numbers("values")? {
            Some(values) => self.push(&name, &self.text("values", "value_type"), values),
            None => self.skipped.push(name),
        }
        Ok(())
    }

    /// A plain index, or each level of a MultiIndex, which is stored as codes into its values.
    fn index(&mut self, node: &str) -> Result<()> {
        let levels = self.file.attribute_numbers(self.key, &format!("{node}_nlevels"));
        let Some(&[levels]) = levels.as_deref() else {
            if let Some(values) = self.numbers(node)? {
                self.push(&self.text(node, "name"), &self.text(node, "kind"), values);
            } else {
                self.skipped.push("index".into());
            }
            return Ok(());
        };
        for level in 0..levels as u8 {
            let codes = self.numbers(&format!("{node}_label{level}"))?.unwrap_or_default();
            let node = format!("{node}_level{level}");
            let name = self.text(&node, "name");
            let Some(values) = self.numbers(&node)? else {
                self.columns.push(Column::new(&name, self.columns.len(), codes).into_labels());
                continue;
            };
            let decoded = codes.iter().map(|&code| {
                values.get(code as usize).filter(|_| code >= 0.0).copied().unwrap_or(f64::NAN)
            });
            self.push(&name, &self.text(&node, "kind"), decoded.collect());
        }
        Ok(())
    }

    fn records(&mut self) -> Result<()> {
        let dataset = guarded(|| self.file.file.dataset(&self.path("table")))?;
        let DatatypeMessage::Compound { size, members } = guarded(|| dataset.datatype())? else {
            return Err(damaged("its table has no records"));
        };
        let stride = size as usize;
        let rows = count(&dataset.shape());
        self.budget.spend(self.key, rows.saturating_mul(stride as u64))?;
        let bytes = guarded(|| dataset.read_raw_bytes())?;
        for member in &members {
            let (names, dtype) = self.describe(&member.name);
            let (base, width) = match &member.datatype {
                DatatypeMessage::Array { dims, base } => {
                    (&**base, dims.first().map_or(1, |&n| n as usize))
                }
                plain => (plain, 1),
            };
            let offset = member.offset as usize;
            let Some(kind) = scalar(base).filter(|kind| offset + width * kind.size <= stride)
            else {
                self.skipped.extend(names.into_iter().filter(|name| !name.is_empty()));
                continue;
            };
            let wanted: Vec<_> = (0..width).map(|i| (kind, offset + i * kind.size)).collect();
            let columns = read_records(&mut &bytes[..], rows as usize, stride, &wanted)?;
            for (i, values) in columns.into_iter().enumerate() {
                self.push(
                    names.get(i).filter(|_| names.len() == width).map_or("", String::as_str),
                    &dtype,
                    values,
                );
            }
        }
        Ok(())
    }

    /// The names of the columns in a member of the records, and their type.
    fn describe(&self, member: &str) -> (Vec<String>, String) {
        let kind = self.text("table", &format!("{member}_kind"));
        if member == "index" {
            let info = unpickled(&self.file.attribute_text(self.key, "info").unwrap_or_default());
            let name = info.iter().skip_while(|word| *word != "index_name").nth(1);
            return (vec![name.cloned().unwrap_or_default()], kind);
        }
        let mut dtype = self.text("table", &format!("{member}_dtype"));
        if self.text("table", &format!("{member}_meta")) == "category" {
            dtype = "category".into();
        }
        (unpickled(&kind), dtype)
    }

    /// Adds a column. Dates and durations become seconds, or days if all are at midnight.
    fn push(&mut self, name: &str, dtype: &str, mut values: Vec<f64>) {
        let position = self.columns.len();
        let is_date = dtype.starts_with("datetime64");
        let tick = Tick::read(dtype).or(Tick::read("[ns]"));
        let Some(tick) = tick.filter(|_| is_date || dtype.starts_with("timedelta64")) else {
            let column = Column::new(name, position, values);
            self.columns.push(if dtype == "category" { column.into_labels() } else { column });
            return;
        };
        let unit = if is_date {
            since_first(&mut values, tick)
        } else {
            tick.convert(&mut values);
            tick.unit
        };
        let name = if name.is_empty() { "time" } else { name };
        self.columns.push(Column::named(name, name, Some(unit.into()), position, values));
    }

    fn path(&self, node: &str) -> String {
        format!("{}/{node}", self.key)
    }

    /// An attribute of a node, which is empty if it is absent or `None`.
    fn text(&self, node: &str, attribute: &str) -> String {
        let text = self.file.attribute_text(&self.path(node), attribute);
        text.filter(|text| text != NONE).unwrap_or_default()
    }

    /// The values of a node, unless they are text, truth values or objects.
    fn numbers(&mut self, node: &str) -> Result<Option<Vec<f64>>> {
        let path = self.path(node);
        let dataset = guarded(|| self.file.file.dataset(&path))?;
        if scalar(&guarded(|| dataset.datatype())?).is_none() {
            return Ok(None);
        }
        self.budget.spend(&path, count(&dataset.shape()))?;
        self.file.floats(&path).map(Some)
    }

    /// The names of columns, which may be numbers.
    fn names(&self, node: &str) -> Vec<String> {
        let path = self.path(node);
        let numbers = || Some(self.file.floats(&path).ok()?.iter().map(f64::to_string).collect());
        self.file.strings(&path).ok().or_else(numbers).unwrap_or_default()
    }
}

/// Turns ticks since 1970 into time since the earliest, and gives the unit.
fn since_first(values: &mut [f64], tick: Tick) -> &'static str {
    const DAY: f64 = 86_400.0;
    tick.convert(values);
    let earliest = values.iter().copied().fold(f64::INFINITY, f64::min);
    let are_days = values.iter().all(|seconds| seconds.is_nan() || seconds % DAY == 0.0);
    for value in values {
        // An f64 holds today's seconds since 1970 to a quarter of a microsecond.
        *value = ((*value - earliest) * 1e6).round() / if are_days { 1e6 * DAY } else { 1e6 };
    }
    if are_days { "days since the first" } else { "seconds since the first" }
}

/// The strings, numbers and `None`s in a pickle of protocol 0, in order. Nothing is run.
fn unpickled(mut pickle: &str) -> Vec<String> {
    let mut items = Vec::new();
    while let Some(opcode) = pickle.chars().next() {
        pickle = &pickle[opcode.len_utf8()..];
        // An import has a line for the module and one for the name.
        let lines = match opcode {
            'c' => 2,
            'V' | 'I' | 'L' | 'F' | 'S' | 'p' | 'g' => 1,
            _ => 0,
        };
        let mut argument = "";
        for _ in 0..lines {
            (argument, pickle) = pickle.split_once('\n').unwrap_or((pickle, ""));
        }
        if "VIFN".contains(opcode) {
            items.push(unescaped(argument));
        }
    }
    items
}

/// Undoes the `\u03b8` with which a pickle writes θ.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split("\\u");
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(4).unwrap_or(("", piece));
        plain.extend(u32::from_str_radix(digits, 16).ok().and_then(char::from_u32));
        plain.push_str(rest);
    }
    plain
}
