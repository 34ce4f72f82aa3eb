//! Excel workbooks. Cells become the text that a CSV file would hold, and are read as such.

use std::io::{self, Read, Seek};

use calamine::{DataRef, Reader, Xlsx};
use wsindy_model::{Error, Result};
use zip::ZipArchive;

use crate::{
    ReadOptions,
    fault::{damaged, unreadable},
    limits::{MAX_COLUMNS, MAX_WORKBOOK_BYTES, gibibytes},
    naming::{argument, listed},
    table::{Builder, Row, SAMPLE_ROWS, Table},
};

/// A sheet with fewer rows of numbers holds notes or parameters.
const MIN_DATA_ROWS: usize = 8;

pub(super) fn read(
    mut archive: ZipArchive<impl Read + Seek>,
    options: &ReadOptions,
) -> Result<Table> {
    check_size(&mut archive)?;
    let mut file = archive.into_inner();
    file.rewind().map_err(unreadable)?;
    let mut workbook = Xlsx::new(file).map_err(damaged)?;
    let names = workbook.sheet_names();
    if let Some(wanted) = &options.sheet {
        let name = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
        let name = name.ok_or_else(|| {
            Error::input(
                format!("--sheet names {wanted:?}, which the workbook lacks"),
                format!("Give one of {}", listed(&names)),
            )
        })?;
        return sheet(&mut workbook, name, options);
    }
    let mut sheets: Vec<_> =
        names.iter().map(|name| (name, sheet(&mut workbook, name, options))).collect();
    let rows = |table: &Result<Table>| table.as_ref().map_or(0, Table::rows);
    let with_data = sheets.iter().filter(|(_, table)| rows(table) >= MIN_DATA_ROWS);
    if let [first, _, ..] = with_data.clone().collect::<Vec<_>>()[..] {
        return Err(Error::input(
            format!("the sheets {} all hold tables", listed(with_data.map(|(name, _)| name))),
            format!("Choose one, as in --sheet {}", argument([first.0])),
        ));
    }
    sheets.sort_by_key(|(_, table)| std::cmp::Reverse(rows(table)));
    sheets.into_iter().next().ok_or_else(|| damaged("it has no sheet"))?.1
}

/// Refuses a workbook that unpacks to more than the limit, or to more than it declares.
fn check_size(archive: &mut ZipArchive<impl Read + Seek>) -> Result<()> {
    let entries = archive.len();
    let size = |index| archive.by_index_raw(index).map(|entry| entry.size()).map_err(damaged);
    let sizes = (0..entries).map(size).collect::<Result<Vec<_>>>()?;
    let total = sizes.iter().fold(0u64, |all, &size| all.saturating_add(size));
    if total > MAX_WORKBOOK_BYTES {
        return Err(Error::input(
            format!(
                "the workbook unpacks to {}, and the limit is {}",
                gibibytes(total as f64),
                gibibytes(MAX_WORKBOOK_BYTES as f64)
            ),
            "Save the sheet as CSV",
        ));
    }
    for (index, size) in sizes.into_iter().enumerate() {
        let mut entry = archive.by_index(index).map_err(damaged)?.take(size + 1);
        if io::copy(&mut entry, &mut io::sink()).map_err(unreadable)? > size {
            return Err(damaged("a part is larger than it declares"));
        }
    }
    Ok(())
}

fn sheet(
    workbook: &mut Xlsx<impl Read + Seek>,
    name: &str,
    options: &ReadOptions,
) -> Result<Table> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let mut pending = reader.next_cell().map_err(damaged)?;
    let mut next_row = || -> Result<Option<(usize, Vec<String>)>> {
        let Some(row) = pending.as_ref().map(|cell| cell.get_position().0) else { return Ok(None) };
        let mut cells = Vec::new();
        while let Some(cell) = pending.take_if(|cell| cell.get_position().0 == row) {
            let (column, text) = (cell.get_position().1 as usize, text(cell.get_value()));
            if !text.is_empty() && column < MAX_COLUMNS {
                cells.resize(cells.len().max(column + 1), String::new());
                cells[column] = text;
            }
            pending = reader.next_cell().map_err(damaged)?;
        }
        Ok(Some((row as usize + 1, cells)))
    };
    let (mut sample, mut held) = (Vec::new(), 0);
    while sample.len() < SAMPLE_ROWS && (held < 1 << 18 || sample.len() < 8) {
        let Some((number, cells)) = next_row()? else { break };
        held += cells.len();
        let comment = cells.first().is_some_and(|cell| cell.starts_with("# "));
        sample.push(Row { number, cells, text: String::new(), comment });
    }
    let about = |error: Error| error.about(format!("sheet {name:?}"));
    let mut builder = Builder::new(sample, "row", None).map_err(about)?;
    while let Some((number, cells)) = next_row()? {
        builder.push(number, &cells).map_err(about)?;
    }
    builder.finish(options).map_err(about)
}

fn text(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        // An exponent keeps 1.234 from being taken for 1234 with a thousands mark.
        DataRef::Float(number) if number.fract() != 0.0 => format!("{number:e}"),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => u8::from(*truth).to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.trim().into()
        }
        DataRef::SharedString(text) => text.trim().into(),
        DataRef::DateTime(moment) if moment.is_duration() || moment.as_f64() < 1.0 => {
            let microseconds = (moment.as_f64() * 86_400e6).round() as u64;
            let (minutes, seconds) = (microseconds / 60_000_000, microseconds % 60_000_000);
            format!("{}:{:02}:{:09.6}", minutes / 60, minutes % 60, seconds as f64 / 1e6)
        }
        DataRef::DateTime(moment) => {
            let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        DataRef::Error(_) => "#N/A".into(),
        DataRef::Empty => String::new(),
    }
}
