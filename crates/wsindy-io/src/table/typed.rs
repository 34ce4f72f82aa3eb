//! Columns from formats that tell each one's type.

use wsindy_model::Result;

use super::{Builder, Column};
use crate::ReadOptions;

impl Column {
    /// Dates or durations as numbers in a unit.
    pub fn of_times(name: &str, position: usize, (values, unit): (Vec<f64>, String)) -> Self {
        let name = if name.is_empty() { "time" } else { name };
        Self::named(name, name, Some(unit), position, values)
    }

    /// Strings, which may be dates, numbers or labels, as the cells of a text table may.
    pub fn of_texts(
        heading: &str,
        position: usize,
        texts: impl IntoIterator<Item = impl AsRef<str>>,
        options: &ReadOptions,
    ) -> Result<Self> {
        // A number in front keeps each row from being taken for a note.
        let mut builder = Builder::headed(vec!["#".into(), heading.into()], Vec::new())?;
        let mut rows = 0;
        for text in texts {
            rows += 1;
            builder.push(rows, &["0", text.as_ref().trim()])?;
        }
        let column = builder.finish(options)?.columns.into_iter().nth(1);
        Ok(Self {
            position,
            ..column.unwrap_or_else(|| Self::new(heading, 0, vec![f64::NAN; rows]))
        })
    }
}
