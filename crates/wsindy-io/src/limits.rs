//! Limits on what a file may ask for, each far above real use and checked before allocating.

use wsindy_model::{Error, Result};

/// The most values that one file may bring into memory, after decompression: 4 GiB of f64.
pub(crate) const MAX_VALUES: u64 = 1 << 29;
/// The deepest nesting of cells and structs.
pub(crate) const MAX_DEPTH: usize = 32;
/// The most variables in a file, with each cell counted.
pub(crate) const MAX_VARIABLES: usize = 100_000;
/// The most dimensions of an array.
pub(crate) const MAX_RANK: usize = 32;
/// The most fields that one dimension of an array is taken to hold, unless the options say so.
pub(crate) const MAX_COMPONENTS: usize = 16;
/// The longest text in a file of arrays that is kept, as it may name one.
pub(crate) const MAX_LABEL_LENGTH: u64 = 64;
/// The most columns of a table.
pub(crate) const MAX_COLUMNS: usize = 1 << 20;
/// The longest line of a text table.
pub(crate) const MAX_LINE_BYTES: usize = 32 << 20;
/// The most XML in a workbook, after decompression.
pub(crate) const MAX_WORKBOOK_BYTES: u64 = 2 << 30;

/// The largest file of a mesh, each of which is read whole.
pub(crate) const MAX_MESH_BYTES: u64 = 4 << 30;
/// The most elements in the XML of a mesh: twenty for each of the most frames.
pub(crate) const MAX_ELEMENTS: usize = 20 * MAX_VARIABLES;

/// Refuses a series of meshes with too many frames, or parts of frames.
pub(crate) fn check_frames(count: usize) -> Result<()> {
    if count > MAX_VARIABLES {
        return Err(Error::input(
            format!("the series has over the limit of {MAX_VARIABLES} frames and parts"),
            "Save fewer frames",
        ));
    }
    Ok(())
}

/// The values that a file may still bring into memory.
pub(crate) struct Budget(u64);

impl Budget {
    pub fn new() -> Self {
        Self(MAX_VALUES)
    }

    /// Sets aside room for `values` numbers, or refuses with the estimate.
    pub fn spend(&mut self, what: &str, values: u64) -> Result<()> {
        self.0 = self.0.checked_sub(values).ok_or_else(|| {
            Error::input(
                format!(
                    "with {what}, the file needs {} of memory, and the limit is {}",
                    gibibytes((MAX_VALUES - self.0).saturating_add(values) as f64 * 8.0),
                    gibibytes(MAX_VALUES as f64 * 8.0)
                ),
                "Save a part of the data, or save it as HDF5 or MATLAB v7.3, which are streamed",
            )
        })?;
        Ok(())
    }
}

/// Watches something that grows by many small allocations, any of which would abort if it failed.
#[derive(Default)]
pub(crate) struct Growth {
    values: usize,
    checked: usize,
}

impl Growth {
    /// Less than this is taken for granted: 8 MiB.
    const SMALL: usize = 1 << 20;

    /// Each time that it has grown by a quarter, checks that there is room for twice as much
    /// again. That covers its vectors as they double, and the copy that is made of it in the end.
    pub fn add(&mut self, values: usize) -> Result<()> {
        self.values += values;
        if self.values > Self::SMALL.max(self.checked + self.checked / 4) {
            self.checked = self.values;
            std::hint::black_box(reserve(2 * self.values)?);
        }
        Ok(())
    }
}

/// The number of values in an array, which stops at the largest `u64`.
pub(crate) fn count(shape: &[usize]) -> u64 {
    shape.iter().fold(1, |all, &length| all.saturating_mul(length as u64))
}

/// An empty vector with room for `length` values, or an error where the machine has none.
pub(crate) fn reserve(length: usize) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    values.try_reserve_exact(length).map_err(|_| {
        Error::failure(
            format!("there is no memory for {}", gibibytes(length as f64 * 8.0)),
            "Ask for more memory, or save the data as HDF5 and give a smaller --memory",
        )
    })?;
    Ok(values)
}

pub(crate) fn gibibytes(bytes: f64) -> String {
    format!("{} GiB", wsindy_model::significant(bytes / f64::from(1 << 30), 3))
}

/// Refuses a large array that was declared but not written. `stored` gives the bytes that it has on disk,
/// if they are known, and may stop counting at its argument.
pub(crate) fn check_compression(
    path: &str,
    bytes: u64,
    stored: impl FnOnce(u64) -> Option<u64>,
) -> Result<()> {
    /// Twice what deflate can reach.
    const MAX_COMPRESSION: u64 = 2048;
    let least = bytes.div_ceil(MAX_COMPRESSION);
    match (bytes > 1 << 28).then(|| stored(least)).flatten() {
        Some(stored) if stored < least => Err(Error::input(
            format!(
                "{path} is declared as {}, past the limit of {MAX_COMPRESSION} times the file's {stored} bytes",
                gibibytes(bytes as f64)
            ),
            "Check that its values were written",
        )),
        _ => Ok(()),
    }
}

/// Refuses one more variable past the limit.
pub(crate) fn check_variables(count: usize) -> Result<()> {
    if count > MAX_VARIABLES {
        return Err(Error::input(
            format!("the file has over the limit of {MAX_VARIABLES} variables and cells"),
            "Save only the variables to fit",
        ));
    }
    Ok(())
}
