//! Excel workbooks. Cells become the text that a CSV file would hold, and are read as such.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek},
};

use calamine::{Data, Reader, Xls, XlsError, Xlsx};
use wsindy_model::{Error, Result};
use zip::ZipArchive;

use super::sheets::choose_sheet;
use crate::{
    ReadOptions,
    contents::Contents,
    fault::{damaged, refusal, unreadable},
    limits::{MAX_COLUMNS, MAX_WORKBOOK_BYTES, gibibytes},
    table::{Builder, Row, SAMPLE_ROWS, Table},
};

/// A row's number, from 1, and its cells.
type Cells = (usize, Vec<String>);

pub(super) fn read_xlsx(
    mut archive: ZipArchive<impl Read + Seek>,
    options: &ReadOptions,
) -> Result<Contents> {
    check_size(&mut archive)?;
    let mut file = archive.into_inner();
    file.rewind().map_err(unreadable)?;
    let mut workbook = Xlsx::new(file).map_err(damaged)?;
    let names = workbook.sheet_names();
    choose_sheet(&names, options, |name| xlsx_sheet(&mut workbook, name, options))
}

pub(super) fn read_xls(mut file: File, options: &ReadOptions) -> Result<Contents> {
    file.rewind().map_err(unreadable)?;
    let mut workbook = Xls::new(BufReader::new(file)).map_err(|error| match error {
        // An xlsx file with a password is wrapped in the container of xls, as are other documents.
        XlsError::Password | XlsError::Cfb(_) => refusal(
            "an encrypted or damaged workbook, or another Office document",
            "Save it as xlsx or CSV, with no password",
        ),
        _ => damaged(error),
    })?;
    let names = workbook.sheet_names();
    choose_sheet(&names, options, |name| {
        let range = workbook.worksheet_range(name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        let mut rows = range.rows().zip(top as usize + 1..).map(|(cells, number)| {
            let margin = std::iter::repeat_n(String::new(), left as usize);
            (number, margin.chain(cells.iter().map(text)).collect())
        });
        table(|| Ok(rows.next()), options)
    })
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

fn xlsx_sheet(
    workbook: &mut Xlsx<impl Read + Seek>,
    name: &str,
    options: &ReadOptions,
) -> Result<Table> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let mut pending = reader.next_cell_with_formula_metadata().map_err(damaged)?;
    // Libraries write formulas without computing them.
    let mut unsaved = Vec::new();
    let next_row = || -> Result<Option<Cells>> {
        let Some(row) = pending.as_ref().map(|cell| cell.pos.0) else { return Ok(None) };
        let number = row as usize + 1;
        let mut cells = Vec::new();
        while let Some(cell) = pending.take_if(|cell| cell.pos.0 == row) {
            let column = cell.pos.1 as usize;
            let value = Data::from(cell.value);
            if cell.formula.is_some() && value == Data::Empty {
                unsaved.push((number, column));
            }
            let text = text(&value);
            if !text.is_empty() && column < MAX_COLUMNS {
                cells.resize(cells.len().max(column + 1), String::new());
                cells[column] = text;
            }
            pending = reader.next_cell_with_formula_metadata().map_err(damaged)?;
        }
        Ok(Some((number, cells)))
    };
    let mut table = table(next_row, options);
    if let Some(&(row, _)) = unsaved.first()
        && table.as_ref().map_or(0, Table::rows) <= 1
    {
        return Err(without_values(row));
    }
    if let Ok(table) = &mut table {
        for (row, column) in unsaved {
            table.spoil(row, column, || without_values(row));
        }
    }
    table
}

fn without_values(row: usize) -> Error {
    Error::input(
        format!("the formulas from row {row} on have no saved values"),
        "Open the workbook in Excel or LibreOffice and save it, which computes them",
    )
}

fn table(
    mut next_row: impl FnMut() -> Result<Option<Cells>>,
    options: &ReadOptions,
) -> Result<Table> {
    let (mut sample, mut held) = (Vec::new(), 0);
    while sample.len() < SAMPLE_ROWS && (held < 1 << 18 || sample.len() < 8) {
        let Some((number, cells)) = next_row()? else { break };
        held += cells.len();
        let comment = cells.first().is_some_and(|cell| cell.starts_with("# "));
        sample.push(Row { number, cells, text: String::new(), comment });
    }
    let mut builder = Builder::new(sample, "row", None)?;
    while let Some((number, cells)) = next_row()? {
        builder.push(number, &cells)?;
    }
    builder.finish(options)
}

fn text(value: &Data) -> String {
    match value {
        Data::Int(number) => number.to_string(),
        // An exponent keeps 1.234 from being taken for 1234 with a thousands mark.
        Data::Float(number) if number.fract() != 0.0 => format!("{number:e}"),
        Data::Float(number) => number.to_string(),
        Data::Bool(truth) => u8::from(*truth).to_string(),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
            text.trim().into()
        }
        Data::DateTime(moment) if moment.is_duration() || moment.as_f64() < 1.0 => {
            let microseconds = (moment.as_f64() * 86_400e6).round() as u64;
            let (minutes, seconds) = (microseconds / 60_000_000, microseconds % 60_000_000);
            format!("{}:{:02}:{:09.6}", minutes / 60, minutes % 60, seconds as f64 / 1e6)
        }
        Data::DateTime(moment) => {
            let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        Data::Error(_) => "#N/A".into(),
        Data::Empty => String::new(),
    }
}
