//! The numbers in JSON values, gathered into one list for each name.

use std::{borrow::Borrow, collections::HashMap};

use serde_json::{Map, Value};
use wsindy_model::Result;

use crate::{
    limits::{Budget, Growth, MAX_COMPONENTS, MAX_RANK, check_variables},
    naming::{TimeLike, time_like},
    table::Cell,
    ticks,
};

/// A column, an array or a single number.
#[derive(Default)]
pub(super) struct List {
    /// Empty for pandas' index, and for a bare array.
    pub name: String,
    /// The path of the object that holds it, with a `/` at its end.
    pub group: String,
    pub shape: Vec<usize>,
    /// In row-major order, with NaN for all that is no number.
    pub numbers: Vec<f64>,
    pub texts: Vec<(usize, String)>,
    /// The names of its dimensions and its attributes, where xarray wrote it.
    pub dimensions: Vec<String>,
    pub attributes: Map<String, Value>,
    /// The first time, if times are integers too long for an f64 and so count from that.
    origin: Option<i64>,
}

impl List {
    fn push(&mut self, value: &Value) {
        let long = value.as_i64().filter(|&n| {
            ticks::is_rounded(n as f64)
                && (self.origin.is_some() || time_like(&self.name) > TimeLike::Perhaps)
        });
        if let Value::String(text) = value {
            self.texts.push((self.numbers.len(), text.clone()));
        }
        self.numbers.push(match long {
            Some(count) => count.saturating_sub(*self.origin.get_or_insert(count)) as f64,
            None => value
                .as_f64()
                .or(value.as_bool().map(|truth| u8::from(truth).into()))
                .unwrap_or(f64::NAN),
        });
    }

    /// Takes nested lists, and tells whether they have this shape throughout.
    fn fill(&mut self, value: &Value, shape: &[usize]) -> bool {
        match (value, shape) {
            (Value::Array(items), [length, rest @ ..]) => {
                items.len() == *length && items.iter().all(|item| self.fill(item, rest))
            }
            (Value::Array(_) | Value::Object(_), _) | (_, [_, ..]) => false,
            _ => {
                self.push(value);
                true
            }
        }
    }
}

pub(super) struct Lists {
    pub lists: Vec<List>,
    /// The path of each thing that is not read, and the reason.
    pub skipped: Vec<(String, &'static str)>,
    budget: Budget,
    growth: Growth,
}

/// Records that are becoming columns.
struct Rows {
    group: String,
    /// Each name's place among the lists.
    columns: HashMap<String, usize>,
    count: usize,
}

/// Whether the keys are numbers or dates, as those of pandas' rows are.
fn is_indexed(object: &Map<String, Value>) -> bool {
    object.len() > 1 && object.keys().all(|key| Cell::read(key).is_value())
}

fn is_single(value: &Value) -> bool {
    !value.is_array() && !value.is_object()
}

/// Whether a record can be a table's row: its lists are short enough to be a field's components.
fn is_row(value: &Value) -> bool {
    match value {
        Value::Array(items) => {
            items.len() <= MAX_COMPONENTS
                && items.iter().all(|item| !item.is_array() && is_row(item))
        }
        Value::Object(members) => members.iter().all(|(name, member)| {
            is_row(member) && !(member.is_array() && time_like(name) == TimeLike::Surely)
        }),
        _ => true,
    }
}

impl Lists {
    pub fn new() -> Self {
        Self {
            lists: Vec::new(),
            skipped: Vec::new(),
            budget: Budget::new(),
            growth: Growth::default(),
        }
    }

    /// Takes the value that is called `name` in `group`.
    pub fn add(&mut self, group: &str, name: &str, value: &Value) -> Result<()> {
        let inside = if name.is_empty() { group.into() } else { format!("{group}{name}/") };
        match value {
            Value::Object(members) => self.object(group, name, &inside, members),
            Value::Array(items) if items.first().is_some_and(Value::is_object) => {
                self.records(&inside, items.iter().map(Ok))
            }
            // Rows with dates or labels in them.
            Value::Array(rows)
                if value[0].as_array().is_some_and(|row| row.iter().any(Value::is_string)) =>
            {
                self.rows(&inside, &[], rows)
            }
            _ => self.array(group, name, value).map(drop),
        }
    }

    fn object(
        &mut self,
        group: &str,
        name: &str,
        inside: &str,
        members: &Map<String, Value>,
    ) -> Result<()> {
        let list = |key: &str| members.get(key).and_then(Value::as_array);
        if let (Some(names), Some(rows)) = (list("columns"), list("data")) {
            members.get("index").map(|index| self.array(inside, "", index)).transpose()?;
            return self.rows(inside, names, rows);
        }
        if let (Some(names), Some(values)) = (list("dims"), members.get("data")) {
            // xarray keeps its variables apart, in `coords` and `data_vars`.
            if let Some(list) = self.array("", if name.is_empty() { "u" } else { name }, values)? {
                list.dimensions = names.iter().filter_map(Value::as_str).map(Into::into).collect();
                list.attributes =
                    members.get("attrs").and_then(Value::as_object).cloned().unwrap_or_default();
            }
            return members
                .get("coords")
                .map_or(Ok(()), |coordinates| self.add("", "", coordinates));
        }
        let keys =
            |object: &Map<String, Value>| Value::from_iter(object.keys().map(String::as_str));
        let column = |value| {
            Value::as_object(value)
                .filter(|cells| is_indexed(cells) && cells.values().all(is_single))
        };
        if let Some(columns) = members.values().map(column).collect::<Option<Vec<_>>>()
            && let Some(first) = columns.first()
        {
            self.array(inside, "", &keys(first))?;
            for (name, cells) in members.keys().zip(columns.iter()) {
                let cells = first.keys().map(|key| cells.get(key).cloned().unwrap_or_default());
                self.array(inside, name, &cells.collect())?;
            }
        } else if is_indexed(members) && members.values().all(is_single) {
            self.array(group, "", &keys(members))?;
            self.array(
                group,
                if name.is_empty() { "u" } else { name },
                &members.values().cloned().collect(),
            )?;
        } else if is_indexed(members) && members.values().all(|row| row.is_object() && is_row(row))
        {
            self.array(inside, "", &keys(members))?;
            self.records(inside, members.values().map(Ok))?;
        } else {
            // The schema of pandas' tables, and the lengths of xarray's dimensions, repeat what the data show.
            let repeats = |key: &str| {
                (key == "schema" && members.contains_key("data"))
                    || (key == "dims" && members.contains_key("data_vars"))
            };
            for (key, member) in members.iter().filter(|(key, _)| !repeats(key)) {
                self.add(inside, key, member)?;
            }
        }
        Ok(())
    }

    fn array(&mut self, group: &str, name: &str, value: &Value) -> Result<Option<&mut List>> {
        let lengths = std::iter::successors(value.as_array(), |items| items.first()?.as_array());
        let shape: Vec<_> = lengths.map(Vec::len).take(MAX_RANK).collect();
        let mut list = List { name: name.into(), group: group.into(), ..List::default() };
        let is_whole = list.fill(value, &shape);
        self.budget.spend(name, list.numbers.len() as u64)?;
        check_variables(self.lists.len() + self.skipped.len())?;
        let reason = match shape.len() {
            _ if !is_whole => "lists of unequal length",
            _ if list.numbers.is_empty() || value.is_null() => "empty",
            0 | 2.. if !list.texts.is_empty() => "text",
            _ => {
                self.lists.push(List { shape, ..list });
                return Ok(self.lists.last_mut());
            }
        };
        self.skipped.push((format!("{group}{name}"), reason));
        Ok(None)
    }

    /// Rows that are lists, with the names of their columns if they have any.
    fn rows(&mut self, group: &str, names: &[Value], rows: &[Value]) -> Result<()> {
        for i in 0..rows.first().and_then(Value::as_array).map_or(0, Vec::len) {
            let name = names.get(i).map(|name| name.as_str().map_or(name.to_string(), Into::into));
            self.array(
                group,
                &name.unwrap_or_default(),
                &rows.iter().map(|row| row[i].clone()).collect(),
            )?;
        }
        Ok(())
    }

    /// Objects that are a table's rows. If they hold arrays, each is a numbered group: a frame or a run.
    pub fn records<V: Borrow<Value>>(
        &mut self,
        group: &str,
        records: impl Iterator<Item = Result<V>>,
    ) -> Result<()> {
        let mut records = records.peekable();
        if !records
            .peek()
            .is_some_and(|first| first.as_ref().is_ok_and(|first| is_row(first.borrow())))
        {
            return records
                .enumerate()
                .try_for_each(|(i, record)| self.add(group, &i.to_string(), record?.borrow()));
        }
        let mut rows = Rows { group: group.into(), columns: HashMap::new(), count: 0 };
        for record in records {
            self.cells(&mut rows, &mut String::new(), record?.borrow())?;
            rows.count += 1;
        }
        for &index in rows.columns.values() {
            self.lengthen(index, rows.count)?;
            self.lists[index].shape = vec![rows.count];
        }
        Ok(())
    }

    /// Puts what a record has under `name` into its columns: `accel.x` for a member, `y1` for a list's item.
    fn cells(&mut self, rows: &mut Rows, name: &mut String, value: &Value) -> Result<()> {
        let length = name.len();
        let mut inner = |ending: &str, value| {
            name.push_str(ending.strip_prefix('.').filter(|_| length == 0).unwrap_or(ending));
            let done = self.cells(rows, name, value);
            name.truncate(length);
            done
        };
        match value {
            Value::Object(members) => {
                members.iter().try_for_each(|(key, member)| inner(&format!(".{key}"), member))
            }
            Value::Array(items) => items
                .iter()
                .zip(1..)
                .try_for_each(|(item, number)| inner(&format!("{number}"), item)),
            Value::Null => Ok(()),
            _ => {
                if !rows.columns.contains_key(name) {
                    check_variables(self.lists.len())?;
                    rows.columns.insert(name.clone(), self.lists.len());
                    self.lists.push(List {
                        name: name.clone(),
                        group: rows.group.clone(),
                        ..List::default()
                    });
                }
                let index = rows.columns[name];
                self.lengthen(index, rows.count + 1)?;
                self.lists[index].numbers.pop();
                self.lists[index].push(value);
                Ok(())
            }
        }
    }

    /// Gives a column missing values up to some number of rows.
    fn lengthen(&mut self, index: usize, rows: usize) -> Result<()> {
        let numbers = &mut self.lists[index].numbers;
        self.budget.spend("the records read so far", (rows - numbers.len()) as u64)?;
        self.growth.add(rows - numbers.len())?;
        numbers.resize(rows, f64::NAN);
        Ok(())
    }
}
