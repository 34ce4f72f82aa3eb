//! How to read data files.

use std::path::PathBuf;

use wsindy_io::{DateOrder, Decimal, ReadOptions, TimeFormat, parse_size};

/// The data options. Each is needed only where the file does not settle the matter.
#[derive(clap::Args)]
#[command(next_help_heading = "Data", about = None, long_about = None)]
pub struct DataArgs {
    /// The variables or columns that get an equation; NEW=OLD renames one
    #[arg(long, value_name = "U,V", value_delimiter = ',')]
    fields: Vec<String>,

    /// The coordinate variables, columns or files, in the array's order
    #[arg(long, value_name = "X,T", value_delimiter = ',')]
    axes: Vec<String>,

    /// The coordinate that is time [default: the one with a time-like name, else the last]
    #[arg(long, value_name = "NAME")]
    time: Option<String>,

    /// The step of each axis, for a file without coordinates
    #[arg(long, value_name = "DX,DT", value_delimiter = ',', allow_hyphen_values = true)]
    spacing: Vec<f64>,

    /// Forcing and control: variables that appear on right sides only
    #[arg(long, value_name = "F,G", value_delimiter = ',')]
    inputs: Vec<String>,

    /// The column, cell array or dimension that tells trajectories apart, or columns that do so together
    #[arg(long, value_name = "COLUMN[,COLUMN]")]
    trajectory: Option<String>,

    /// Use only this part of an axis, as in t=1.6:12.6 or t=1.6: ; repeat it for other axes or more stretches
    #[arg(long, value_name = "AXIS=FROM:TO", value_delimiter = ',')]
    range: Vec<String>,

    /// The sheet of a workbook, the key of a pandas table in HDF5, or one run of a COMSOL sweep
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,

    /// A table's decimal mark, where a number such as 1,234 leaves it open
    #[arg(long, value_name = "point|comma")]
    decimal: Option<Decimal>,

    /// A table's order of day, month and year, where a date such as 01/02/24 leaves it open
    #[arg(long, value_name = "dmy|mdy|ymd")]
    date_order: Option<DateOrder>,

    /// What a table's times such as 12:30, 12.30 or 1230 mean, where that is open
    #[arg(long, value_name = "h:m|m:s|h:m:s|number")]
    time_format: Option<TimeFormat>,

    /// Stream larger HDF5 data from disk, in slabs of this size: 64M, 1GiB [default: 256MiB]
    #[arg(long, value_name = "LIMIT", value_parser = parse_size)]
    memory: Option<u64>,
}

impl DataArgs {
    /// The `files`, and any that these options may name, which no output may replace.
    pub fn inputs(&self, files: &[PathBuf]) -> Vec<PathBuf> {
        let named = self.axes.iter().chain(&self.time).filter_map(|name| name.rsplit('=').next());
        files.iter().cloned().chain(named.map(PathBuf::from)).collect()
    }

    /// The options as the library takes them.
    pub fn options(&self) -> ReadOptions {
        let trimmed = |names: &[String]| names.iter().map(|name| name.trim().to_owned()).collect();
        ReadOptions {
            fields: trimmed(&self.fields),
            axes: trimmed(&self.axes),
            inputs: trimmed(&self.inputs),
            time: self.time.clone(),
            spacing: self.spacing.clone(),
            trajectory: self.trajectory.clone(),
            range: self.range.clone(),
            sheet: self.sheet.clone(),
            decimal: self.decimal,
            date_order: self.date_order,
            time_format: self.time_format,
            memory: self.memory,
            ..ReadOptions::default()
        }
    }
}
