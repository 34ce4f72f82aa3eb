//! Parquet tables, with what pandas and Arrow note of their index, periods and durations.

mod arrow;

use std::fs::File;

use half::f16;
use parquet::{
    basic::{Compression, ConvertedType, LogicalType, TimeUnit, Type},
    column::reader::get_typed_column_reader,
    data_type::{
        BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
        Int64Type, Int96Type,
    },
    file::reader::{FileReader, SerializedFileReader},
    schema::types::ColumnDescriptor,
};
use serde_json::Value;
use wsindy_model::{Error, Result};

use crate::{
    ReadOptions,
    fault::damaged,
    limits::{Budget, reserve},
    table::{Column, Table},
    ticks::{self, MISSING},
    time_units::Tick,
};

pub(super) const MAGIC: &[u8] = b"PAR1";
/// The rows that are decoded at once.
const BATCH: usize = 1 << 16;

struct Reader {
    file: SerializedFileReader<File>,
    rows: usize,
    pandas: Value,
    durations: Vec<(String, Tick)>,
}

pub(super) fn read(file: File, options: &ReadOptions) -> Result<Table> {
    let file = SerializedFileReader::new(file).map_err(damaged)?;
    let about = file.metadata().file_metadata();
    let schema = about.schema_descr_ptr();
    let rows = u64::try_from(about.num_rows()).map_err(damaged)?;
    if rows == 0 {
        return Err(Error::input("the table has no rows", "Save or copy it again"));
    }
    Budget::new().spend("its table", rows.saturating_mul(schema.num_columns() as u64 + 1))?;
    let mut chunks = file.metadata().row_groups().iter().flat_map(|group| group.columns());
    if chunks.any(|chunk| matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO))
    {
        return Err(Error::input(
            "the table is compressed with Brotli or LZO, which wsindy does not read",
            "Save it again in Python, with `pandas.read_parquet(OLD).to_parquet(NEW)`",
        ));
    }
    let note = |key: &str| {
        about.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.as_deref()
    };
    let pandas =
        note("pandas").and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    let durations = note("ARROW:schema").and_then(arrow::durations).unwrap_or_default();
    let reader = Reader { file, rows: rows as usize, pandas, durations };

    // pandas stores its index last, and shows it first.
    let mut order: Vec<_> = (0..schema.num_columns()).collect();
    order.sort_by_key(|&i| !reader.indices().iter().any(|index| index == schema.column(i).name()));
    let (mut columns, mut skipped) = (Vec::from_iter(reader.range()), Vec::new());
    for (index, about) in order.into_iter().map(|i| (i, schema.column(i))) {
        match reader
            .column(index, &about, columns.len(), options)
            .map_err(|error| error.about(about.path()))?
        {
            Some(column) => columns.push(column),
            None => skipped.push(about.path().parts()[0].clone()),
        }
    }
    let mut table = Table::checked(columns).ok_or_else(|| {
        Error::input(
            "the table has no column with one number in each row",
            "Save each field as a column",
        )
    })?;
    for name in skipped {
        table.skip(&name, "lists or bytes");
        table.warn(format!("column {name} holds lists or bytes, and is left out"));
    }
    Ok(table)
}

impl Reader {
    fn indices(&self) -> &[Value] {
        self.pandas["index_columns"].as_array().map_or(&[], Vec::as_slice)
    }

    /// An index with a name and even steps, of which pandas stores only the ends.
    fn range(&self) -> Option<Column> {
        let range = self.indices().iter().find(|index| index["kind"] == "range")?;
        let (name, start, step) =
            (range["name"].as_str()?, range["start"].as_f64()?, range["step"].as_f64()?);
        Some(Column::new(name, 0, (0..self.rows).map(|row| start + row as f64 * step).collect()))
    }

    /// The tick of a column of pandas' periods, which count from 1970.
    fn period(&self, name: &str) -> Option<Tick> {
        let about =
            self.pandas["columns"].as_array()?.iter().find(|about| about["field_name"] == name)?;
        let frequency =
            about["numpy_type"].as_str()?.strip_prefix("period[")?.split(['-', ']']).next()?;
        match frequency.trim_start_matches(char::is_numeric) {
            "A" => Tick::read("[Y]"),
            "Q" => Tick::read("[3M]"),
            "min" => Tick::read("[m]"),
            unit => Tick::read(&format!("[{unit}]")),
        }
    }

    fn column(
        &self,
        index: usize,
        about: &ColumnDescriptor,
        position: usize,
        options: &ReadOptions,
    ) -> Result<Option<Column>> {
        let path = about.path().string();
        let name = if path.starts_with("__index_level_") { "" } else { &path };
        let scale = match about.converted_type() {
            ConvertedType::DECIMAL => Some(10f64.powi(about.type_scale())),
            _ => None,
        };
        let numbers = match about.physical_type() {
            _ if about.max_rep_level() > 0 => return Ok(None),
            Type::DOUBLE => self.values::<DoubleType, _>(index, f64::NAN, |&x| x)?,
            Type::FLOAT => self.values::<FloatType, _>(index, f64::NAN, |&x| x.into())?,
            Type::BOOLEAN => {
                self.values::<BoolType, _>(index, f64::NAN, |&x| u8::from(x).into())?
            }
            Type::INT32 | Type::INT64 | Type::INT96 => {
                let counts = self.counts(index, about)?;
                if let Some(times) = self.times(&path, about, &counts) {
                    return Ok(Some(Column::of_times(name, position, times)));
                }
                let mut values = ticks::numbers(name, &counts);
                let wraps = if about.converted_type() == ConvertedType::UINT_64 {
                    2f64.powi(64)
                } else {
                    0.0
                };
                values.iter_mut().for_each(|x| {
                    *x = (*x + if *x < 0.0 { wraps } else { 0.0 }) / scale.unwrap_or(1.0)
                });
                values
            }
            Type::FIXED_LEN_BYTE_ARRAY => match (scale, about.logical_type_ref()) {
                (Some(scale), _) => {
                    self.values::<FixedLenByteArrayType, _>(index, f64::NAN, |x| {
                        whole(x.data()) / scale
                    })?
                }
                (_, Some(LogicalType::Float16)) => {
                    self.values::<FixedLenByteArrayType, _>(index, f64::NAN, |x| {
                        x.data()
                            .try_into()
                            .map_or(f64::NAN, |bytes| f16::from_le_bytes(bytes).into())
                    })?
                }
                _ => return Ok(None),
            },
            Type::BYTE_ARRAY => {
                let cells = self.values::<ByteArrayType, _>(index, None, |x| Some(x.clone()))?;
                let bytes = cells.iter().map(|cell| cell.as_ref().map(|cell| cell.data()));
                if let Some(scale) = scale {
                    bytes.map(|cell| cell.map_or(f64::NAN, whole) / scale).collect()
                } else {
                    let texts = bytes.map(|cell| str::from_utf8(cell.unwrap_or_default()).ok());
                    let texts = texts.collect::<Option<Vec<_>>>();
                    return texts
                        .map(|texts| Column::of_texts(name, position, texts, options))
                        .transpose();
                }
            }
        };
        Ok(Some(Column::new(name, position, numbers)))
    }

    fn counts(&self, index: usize, about: &ColumnDescriptor) -> Result<Vec<i64>> {
        let is_unsigned = about.converted_type() == ConvertedType::UINT_32;
        match about.physical_type() {
            Type::INT32 => self.values::<Int32Type, _>(index, MISSING, |&n| {
                if is_unsigned { (n as u32).into() } else { n.into() }
            }),
            Type::INT96 => self.values::<Int96Type, _>(index, MISSING, |n| n.to_nanos()),
            _ => self.values::<Int64Type, _>(index, MISSING, |&n| n),
        }
    }

    /// Whole numbers as times and their unit, if they are dates, times of day, periods or durations.
    fn times(
        &self,
        name: &str,
        about: &ColumnDescriptor,
        counts: &[i64],
    ) -> Option<(Vec<f64>, String)> {
        if let Some((_, tick)) = self.durations.iter().find(|(own, _)| own == name) {
            return Some(ticks::durations(counts, *tick));
        }
        if let Some(tick) = self.period(name) {
            return Some(ticks::dates(counts, tick));
        }
        let symbol = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => "[ms]",
            TimeUnit::MICROS => "[us]",
            TimeUnit::NANOS => "[ns]",
        };
        let (tick, are_dates) = match (about.logical_type_ref(), about.converted_type()) {
            _ if about.physical_type() == Type::INT96 => ("[ns]", true),
            (Some(LogicalType::Timestamp(stamp)), _) => (symbol(&stamp.unit), true),
            (Some(LogicalType::Time(time)), _) => (symbol(&time.unit), false),
            (_, ConvertedType::DATE) => ("[D]", true),
            (_, ConvertedType::TIMESTAMP_MILLIS) => ("[ms]", true),
            (_, ConvertedType::TIMESTAMP_MICROS) => ("[us]", true),
            (_, ConvertedType::TIME_MILLIS) => ("[ms]", false),
            (_, ConvertedType::TIME_MICROS) => ("[us]", false),
            _ => return None,
        };
        Some(if are_dates { ticks::calendar } else { ticks::durations }(counts, Tick::read(tick)?))
    }

    /// A column through all groups of rows, with `missing` for its nulls.
    fn values<T: DataType, V: Clone>(
        &self,
        index: usize,
        missing: V,
        convert: impl Fn(&T::T) -> V,
    ) -> Result<Vec<V>> {
        // Room for as many numbers shows that there is memory, where a lack of it is still an error.
        drop(reserve(self.rows * size_of::<V>() / 8)?);
        let (mut all, mut levels, mut batch) =
            (Vec::with_capacity(self.rows), Vec::new(), Vec::new());
        let present =
            self.file.metadata().file_metadata().schema_descr().column(index).max_def_level();
        for group in 0..self.file.num_row_groups() {
            let column =
                self.file.get_row_group(group).and_then(|group| group.get_column_reader(index));
            let mut column = get_typed_column_reader::<T>(column.map_err(damaged)?);
            while all.len() <= self.rows
                && column
                    .read_records(BATCH, Some(&mut levels), None, &mut batch)
                    .map_err(damaged)?
                    .0
                    > 0
            {
                let mut values = batch.iter().map(&convert);
                if levels.is_empty() {
                    all.extend(values);
                } else {
                    let cell = |level| {
                        (level == present)
                            .then(|| values.next())
                            .flatten()
                            .unwrap_or_else(|| missing.clone())
                    };
                    all.extend(levels.drain(..).map(cell));
                }
                batch.clear();
            }
        }
        if all.len() == self.rows { Ok(all) } else { Err(damaged("its length is not the table's")) }
    }
}

/// A whole number of any length, big-endian and in two's complement.
fn whole(bytes: &[u8]) -> f64 {
    let sign = if bytes.first().is_some_and(|&first| first >= 0x80) { -1.0 } else { 0.0 };
    bytes.iter().fold(sign, |number, &byte| number * 256.0 + f64::from(byte))
}
