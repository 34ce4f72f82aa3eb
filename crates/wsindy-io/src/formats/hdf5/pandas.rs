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
    limits::{Budget, count, reserve},
    scalar::Scalar,
    table::{Column, Table},
    ticks,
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

/// A column's numbers, with their unit if they were dates or durations.
#[derive(Default)]
struct Typed {
    values: Vec<f64>,
    unit: Option<String>,
}

impl Typed {
    /// The numbers at `offset` in each record of `stride` bytes.
    fn read(
        bytes: &[u8],
        stride: usize,
        (kind, offset): (Scalar, usize),
        dtype: &str,
    ) -> Result<Self> {
        let convert = match dtype.split('[').next() {
            Some("datetime64") => Some(ticks::calendar as fn(&[i64], Tick) -> _),
            Some("timedelta64") => Some(ticks::durations as _),
            _ => None,
        };
        if let Some((convert, tick)) = convert.zip(Tick::read(dtype).or(Tick::read("[ns]")))
            && let Some(counts) = kind.integers(bytes, stride, offset)
        {
            let (values, unit) = convert(&counts, tick);
            return Ok(Self { values, unit: Some(unit) });
        }
        let mut values = reserve(bytes.len() / stride)?;
        kind.decode(bytes, stride, offset, &mut values);
        Ok(Self { values, unit: None })
    }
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
            let Some(Typed { values, unit }) = self.numbers(&node, "value_type")? else {
                self.skipped.extend(names);
                continue;
            };
            let width = self.file.shape(&self.path(&node))?.get(1).copied().unwrap_or(1);
            for i in 0..width {
                let values = values.iter().skip(i).step_by(width).copied().collect();
                let name = names.get(i).cloned().unwrap_or_default();
                columns.push((name, Typed { values, unit: unit.clone() }));
            }
        }
        columns.sort_by_cached_key(|(name, ..)| order.iter().position(|other| other == name));
        for (name, values) in columns {
            self.push(&name, values);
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
        match self.numbers("values", "value_type")? {
            Some(values) => self.push(&name, values),
            None => self.skipped.push(name),
        }
        Ok(())
    }

    /// A plain index, or each level of a MultiIndex, which is stored as codes into its values.
    fn index(&mut self, node: &str) -> Result<()> {
        let levels = self.file.attribute_numbers(self.key, &format!("{node}_nlevels"));
        let Some(&[levels]) = levels.as_deref() else {
            if let Some(values) = self.numbers(node, "kind")? {
                self.push(&self.text(node, "name"), values);
            } else {
                self.skipped.push("index".into());
            }
            return Ok(());
        };
        for level in 0..levels as u8 {
            let codes =
                self.numbers(&format!("{node}_label{level}"), "kind")?.unwrap_or_default().values;
            let node = format!("{node}_level{level}");
            let name = self.text(&node, "name");
            let Some(Typed { values, unit }) = self.numbers(&node, "kind")? else {
                self.columns.push(Column::new(&name, self.columns.len(), codes).into_labels());
                continue;
            };
            let decoded = codes.iter().map(|&code| {
                values.get(code as usize).filter(|_| code >= 0.0).copied().unwrap_or(f64::NAN)
            });
            self.push(&name, Typed { values: decoded.collect(), unit });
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
            for i in 0..width {
                let typed = Typed::read(&bytes, stride, (kind, offset + i * kind.size), &dtype)?;
                let name = names.get(i).filter(|_| names.len() == width).map_or("", String::as_str);
                match dtype.as_str() {
                    "category" => self
                        .columns
                        .push(Column::new(name, self.columns.len(), typed.values).into_labels()),
                    _ => self.push(name, typed),
                }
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

    fn push(&mut self, name: &str, Typed { values, unit }: Typed) {
        let position = self.columns.len();
        self.columns.push(match unit {
            Some(unit) => Column::of_times(name, position, (values, unit)),
            None => Column::new(name, position, values),
        });
    }

    fn path(&self, node: &str) -> String {
        format!("{}/{node}", self.key)
    }

    /// An attribute of a node, which is empty if it is absent or `None`.
    fn text(&self, node: &str, attribute: &str) -> String {
        let text = self.file.attribute_text(&self.path(node), attribute);
        text.filter(|text| text != NONE).unwrap_or_default()
    }

    /// The values of a node, unless they are text or objects. `attribute` has their type.
    fn numbers(&mut self, node: &str, attribute: &str) -> Result<Option<Typed>> {
        let path = self.path(node);
        let dataset = guarded(|| self.file.file.dataset(&path))?;
        let Some(kind) = scalar(&guarded(|| dataset.datatype())?) else { return Ok(None) };
        self.budget.spend(&path, count(&dataset.shape()))?;
        let bytes = guarded(|| dataset.read_raw_bytes())?;
        Typed::read(&bytes, kind.size, (kind, 0), &self.text(node, attribute)).map(Some)
    }

    /// The names of columns, which may be numbers.
    fn names(&self, node: &str) -> Vec<String> {
        let path = self.path(node);
        let numbers = || Some(self.file.floats(&path).ok()?.iter().map(f64::to_string).collect());
        self.file.strings(&path).ok().or_else(numbers).unwrap_or_default()
    }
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
