//! Which of a file's several tables is the data.

use wsindy_model::{Error, Result};

use crate::{
    ReadOptions,
    contents::Contents,
    fault::damaged,
    naming::{argument, listed},
    table::Table,
    variable::Arrays,
};

/// A sheet with fewer rows of numbers holds notes or parameters.
const MIN_DATA_ROWS: usize = 8;

/// The table that `--sheet` names, or the only one with data. Where there are several, their list
/// and the question.
pub(super) fn choose_sheet(
    names: &[String],
    options: &ReadOptions,
    mut read: impl FnMut(&str) -> Result<Table>,
) -> Result<Contents> {
    let mut read = |name: &str| read(name).map_err(|error| error.about(format!("sheet {name:?}")));
    if let Some(wanted) = &options.sheet {
        let lower = wanted.to_lowercase();
        let name = names.iter().find(|name| name.to_lowercase() == lower.trim_start_matches('/'));
        let name = name.ok_or_else(|| {
            Error::input(
                format!("--sheet names {wanted:?}, which the file lacks"),
                format!("Give one of {}", listed(names)),
            )
        })?;
        return Ok(Contents::Table(noting_others(read(name)?, name, names)));
    }
    let mut sheets: Vec<_> = names.iter().map(|name| (name, read(name))).collect();
    // phyphox adds sheets such as `Metadata Device`, with a row for each property of each sensor.
    let rows = |(name, table): &(&String, Result<Table>)| match table {
        Ok(table) if !name.starts_with("Metadata ") => table.rows(),
        _ => 0,
    };
    let with_data: Vec<_> = sheets.iter().filter(|sheet| rows(sheet) >= MIN_DATA_ROWS).collect();
    if let [(first, _), _, ..] = with_data[..] {
        let question = Error::input(
            format!("the sheets {} all hold tables", listed(with_data.iter().map(|sheet| sheet.0))),
            format!("Choose one, as in --sheet {}", argument([first])),
        );
        let skipped = sheets
            .iter()
            .map(|sheet| (sheet.0.clone(), format!("a sheet with {} rows of data", rows(sheet))));
        let skipped = skipped.collect();
        return Ok(Contents::Arrays(Arrays {
            skipped,
            question: Some(question),
            ..Arrays::default()
        }));
    }
    sheets.sort_by_key(|sheet| std::cmp::Reverse(rows(sheet)));
    let (name, table) = sheets.into_iter().next().ok_or_else(|| damaged("it has no sheet"))?;
    Ok(Contents::Table(noting_others(table?, name, names)))
}

fn noting_others(mut table: Table, chosen: &str, names: &[String]) -> Table {
    for name in names.iter().filter(|name| *name != chosen) {
        table.skip(name, "another sheet, which --sheet reads");
    }
    table
}
