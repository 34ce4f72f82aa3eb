//! Excel workbooks. Cells become the text that a CSV file would hold, and are read as such.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::File,
    io::{self, BufReader, Read, Seek},
};

use calamine::{Data, Dimensions, Reader, Xls, XlsError, Xlsx};
use wsindy_model::{Error, Result};
use zip::ZipArchive;

use super::sheets::choose_sheet;
use crate::{
    ReadOptions,
    contents::Contents,
    fault::{damaged, refusal, unreadable},
    limits::{MAX_COLUMNS, MAX_WORKBOOK_BYTES, gibibytes},
    table::{Builder, Cell, Row, SAMPLE_ROWS, Table},
};

/// A row's number, from 1, and its cells.
type Cells = (usize, Vec<String>);

pub(super) fn read_xlsx(
    mut archive: ZipArchive<impl Read + Seek>,
    options: &ReadOptions,
) -> Result<Contents> {
    check_size(&mut archive)?;
    let is_stale = awaits_computing(&mut archive);
    let mut file = archive.into_inner();
    file.rewind().map_err(unreadable)?;
    let mut workbook = Xlsx::new(file).map_err(damaged)?;
    let names = workbook.sheet_names();
    choose_sheet(&names, options, |name| {
        let table = xlsx_sheet(&mut workbook, name, is_stale, Vec::new(), options)?;
        // Merged cells are listed after all others, so only a sheet that may have some is parsed again.
        let merged = match table.has_holes() {
            true => workbook.merge_cells_by_sheet_name(name).map_err(damaged)?,
            false => Vec::new(),
        };
        match merged.iter().any(|area| area.end.0 > area.start.0) {
            true => xlsx_sheet(&mut workbook, name, is_stale, merged, options),
            false => Ok(table),
        }
    })
}

/// Whether the workbook asks to be computed when it is opened, as those that libraries write do.
fn awaits_computing(archive: &mut ZipArchive<impl Read + Seek>) -> bool {
    let text =
        archive.by_name("xl/workbook.xml").ok().and_then(|part| io::read_to_string(part).ok());
    text.is_some_and(|text| text.contains(r#"fullCalcOnLoad="1""#))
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
        let mut texts = Texts::default();
        let mut rows = range.rows().zip(top as usize + 1..).map(|(cells, number)| {
            let margin = std::iter::repeat_n(String::new(), left as usize);
            (
                number,
                margin.chain(cells.iter().enumerate().map(|(i, cell)| texts.of(cell, i))).collect(),
            )
        });
        let merged = workbook.merge_cells_by_sheet_name(name).map_err(damaged)?;
        table(|| Ok(rows.next()), merged, options)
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
    is_stale: bool,
    merged: Vec<Dimensions>,
    options: &ReadOptions,
) -> Result<Table> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let mut pending = reader.next_cell_with_formula_metadata().map_err(damaged)?;
    // Libraries write formulas without computing them: openpyxl with no value, and XlsxWriter with 0.
    let (mut unsaved, mut zeros, mut computed) = (Vec::new(), Vec::new(), BTreeSet::new());
    let mut texts = Texts::default();
    let next_row = || -> Result<Option<Cells>> {
        let Some(row) = pending.as_ref().map(|cell| cell.pos.0) else { return Ok(None) };
        let number = row as usize + 1;
        let mut cells = Vec::new();
        while let Some(cell) = pending.take_if(|cell| cell.pos.0 == row) {
            let column = cell.pos.1 as usize;
            let value = Data::from(cell.value);
            match cell.formula.as_ref().map(|_| &value) {
                None => {}
                Some(Data::Empty) => unsaved.push((number, column)),
                Some(value) if is_stale && is_zero(value) => zeros.push((number, column)),
                Some(_) => _ = computed.insert(column),
            }
            let text = texts.of(&value, column);
            if !text.is_empty() && column < MAX_COLUMNS {
                cells.resize(cells.len().max(column + 1), String::new());
                cells[column] = text;
            }
            pending = reader.next_cell_with_formula_metadata().map_err(damaged)?;
        }
        Ok(Some((number, cells)))
    };
    let mut table = table(next_row, merged, options);
    unsaved.extend(zeros.into_iter().filter(|(_, column)| !computed.contains(column)));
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

fn is_zero(value: &Data) -> bool {
    match value {
        Data::DateTime(moment) => moment.as_f64() == 0.0,
        _ => matches!(value, Data::Int(0) | Data::Float(0.0)),
    }
}

fn without_values(row: usize) -> Error {
    Error::input(
        format!("the formulas from row {row} on have no saved values"),
        "Open the workbook in Excel or LibreOffice and save it, which computes them",
    )
}

fn table(
    mut read_row: impl FnMut() -> Result<Option<Cells>>,
    merged: Vec<Dimensions>,
    options: &ReadOptions,
) -> Result<Table> {
    let mut merged = Merged::new(merged);
    let mut next_row = || read_row().map(|row| row.map(|row| merged.filled(row)));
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

/// Cells that are merged down a column, as pandas writes an index with several levels. Only the first holds the value.
struct Merged {
    /// The last row of the area that starts at each row and column.
    ends: BTreeMap<(usize, usize), usize>,
    /// By column, the last row and the text of the latest area.
    open: BTreeMap<usize, (usize, String)>,
}

impl Merged {
    fn new(areas: Vec<Dimensions>) -> Self {
        let end = |Dimensions { start, end }| {
            ((start.0 as usize + 1, start.1 as usize), end.0 as usize + 1)
        };
        Self { ends: areas.into_iter().map(end).collect(), open: BTreeMap::new() }
    }

    fn filled(&mut self, (number, mut cells): Cells) -> Cells {
        self.open.retain(|_, (end, _)| number <= *end);
        // A tall heading is not repeated in the row of units, nor a label in an empty row.
        let has_values = |cells: &[String]| cells.iter().any(|cell| Cell::read(cell).is_value());
        if !self.open.is_empty() && has_values(&cells) {
            for (&column, (_, text)) in &self.open {
                cells.resize(cells.len().max(column + 1), String::new());
                cells[column].clone_from(text);
            }
        }
        for (&(_, column), &end) in self.ends.range((number, 0)..(number + 1, 0)) {
            self.open.extend(cells.get(column).map(|text| (column, (end, text.clone()))));
        }
        (number, cells)
    }
}

/// Writes cells as text.
#[derive(Default)]
struct Texts {
    /// The columns with times that have no date. Past 24 hours, a spreadsheet gives those a day in 1900.
    of_durations: BTreeSet<usize>,
}

impl Texts {
    fn of(&mut self, value: &Data, column: usize) -> String {
        if matches!(value, Data::DateTime(moment) if moment.as_f64() < 1.0) {
            self.of_durations.insert(column);
        }
        text(value, matches!(value, Data::DateTime(_)) && self.of_durations.contains(&column))
    }
}

fn text(value: &Data, is_duration: bool) -> String {
    match value {
        Data::Int(number) => number.to_string(),
        // An exponent keeps 1.234 from being taken for 1234 with a thousands mark.
        Data::Float(number) if number.fract() != 0.0 => format!("{number:e}"),
        Data::Float(number) => number.to_string(),
        Data::Bool(truth) => u8::from(*truth).to_string(),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
            text.trim().into()
        }
        Data::DateTime(moment) if moment.is_duration() || is_duration => {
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
