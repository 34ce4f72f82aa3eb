//! JSON and JSON lines: records, named lists, and the layouts of pandas' `to_json` and xarray's `to_dict`.
//!
//! Lists of one length are a table. Anything else is read as the arrays of an npz file are.

mod lists;
mod syntax;

use std::io::Read;

use ndarray::ArrayD;
use serde_json::Value;
use wsindy_model::{Error, Result};

use self::lists::{List, Lists};
pub(super) use self::syntax::{document, is_json};
use crate::{
    ReadOptions,
    contents::Contents,
    conventions::Mentions,
    fault::damaged,
    sampling::{Setting, setting},
    table::{Column, Table},
    text::encoding::narrowed,
    variable::{Arrays, Dimension, Variable},
};

pub(super) fn read(from: impl Read, start: &[u8], options: &ReadOptions) -> Result<Contents> {
    let text = syntax::text(narrowed(from, start))?;
    let mut values = syntax::values(&text)?.peekable();
    let first = values.next().ok_or_else(|| damaged("it is empty"))?.map_err(damaged)?;
    if first["equations"].is_array() && first["axes"].is_array() {
        return Err(Error::input(
            "the file holds a model from wsindy, and no data",
            "Give the data file that it was fitted to",
        ));
    }
    let (mut found, mut warnings) = (Lists::new(), Vec::new());
    if values.peek().is_none() {
        found.add("", "", &first)?;
    } else {
        let are_records = first.is_object();
        // A logger that was stopped leaves half a line.
        let whole = values.filter(|line| {
            let is_cut = line.as_ref().is_err_and(serde_json::Error::is_eof);
            warnings
                .extend(is_cut.then(|| "the last line is cut short, and is left out".to_owned()));
            !is_cut
        });
        let lines = [Ok(first)].into_iter().chain(whole.map(|line| line.map_err(damaged)));
        match are_records {
            true => found.records("", lines)?,
            false => found.add("", "", &lines.collect::<Result<Value>>()?)?,
        }
    }
    if is_table(&found.lists) {
        table(found, warnings, options)
    } else {
        arrays(found, warnings, options)
    }
}

/// Whether the lists are columns of one object, with no step beside them.
fn is_table(all: &[List]) -> bool {
    let (numbers, lists): (Vec<_>, Vec<_>) = all.iter().partition(|list| list.shape.is_empty());
    let is_column = |list: &&List| {
        list.shape.len() == 1 && (&list.shape, &list.group) == (&lists[0].shape, &lists[0].group)
    };
    lists.len() > 1
        && lists.iter().all(is_column)
        && numbers
            .iter()
            .all(|number| !matches!(setting(&number.name), Setting::Step | Setting::Rate))
}

fn table(
    Lists { lists, mut skipped, .. }: Lists,
    warnings: Vec<String>,
    options: &ReadOptions,
) -> Result<Contents> {
    let mut columns = Vec::new();
    for list in lists {
        match list.shape.is_empty() {
            true => skipped.push((list.group + &list.name, "one number")),
            false => columns.push(column(list, columns.len(), options)?),
        }
    }
    let mut table = Table::from_columns(columns);
    skipped.iter().for_each(|(path, reason)| table.skip(path, reason));
    warnings.into_iter().for_each(|warning| table.warn(warning));
    Ok(Contents::Table(table))
}

fn column(list: List, position: usize, options: &ReadOptions) -> Result<Column> {
    if list.texts.is_empty() {
        return Ok(Column::new(&list.name, position, list.numbers));
    }
    let mut texts = list.texts.into_iter().peekable();
    let cell = |(row, number): (usize, &f64)| match texts.next_if(|(own, _)| *own == row) {
        Some((_, text)) => text,
        None => format!("{number:e}"),
    };
    Column::of_texts(&list.name, position, list.numbers.iter().enumerate().map(cell), options)
}

fn arrays(
    Lists { lists, skipped, .. }: Lists,
    warnings: Vec<String>,
    options: &ReadOptions,
) -> Result<Contents> {
    let (mut found, mut mentions) = (Arrays { warnings, ..Arrays::default() }, Mentions::default());
    let is_bare = matches!(&lists[..], [only] if only.name.is_empty());
    for mut list in lists {
        if list.name.is_empty() {
            list.name = if is_bare { "u" } else { "index" }.into();
        }
        let path = format!("{}{}", list.group, list.name);
        let (dimensions, attributes) =
            (std::mem::take(&mut list.dimensions), std::mem::take(&mut list.attributes));
        let variable = if list.texts.is_empty() {
            let values = ArrayD::from_shape_vec(list.shape, list.numbers).map_err(damaged)?;
            Some(Variable::in_memory(&path, "numbers", vec![values]))
        } else {
            // Dates become numbers by the rules for tables.
            let dates = Table::from_columns(vec![column(list, 0, options)?])
                .into_arrays(options, &mut found.warnings);
            dates.ok().and_then(|mut dates| dates.variables.pop())
        };
        let Some(mut variable) = variable else {
            found.skip(&path, "text")?;
            continue;
        };
        variable.describe(dimensions.iter().map(|name| Dimension::named(name)).collect());
        (variable.is_scale, variable.anonymous) = (dimensions == [path.as_str()], is_bare);
        variable.path = path;
        mentions.describe(&mut variable, &attributes);
        found.add(variable)?;
    }
    mentions.apply(&mut found);
    skipped.into_iter().try_for_each(|(path, reason)| found.skip(&path, reason))?;
    Ok(Contents::Arrays(found))
}
