//! An array that stays in its file, and is read a block at a time.

use std::{fmt::Debug, ops::Range};

use ndarray::ArrayD;
use wsindy_model::Result;

use crate::scalar::Part;

pub(crate) trait Stored: Debug + Send + Sync {
    /// Its type in the file.
    fn kind(&self) -> String;

    fn shape(&self) -> Vec<usize>;

    fn is_complex(&self) -> bool;

    /// The dimensions, from the one that slabs cut most cheaply.
    fn slab_dimensions(&self) -> Vec<usize>;

    /// The shape of its chunks, or nothing if it has none.
    fn chunk_shape(&self) -> Vec<usize>;

    /// The value that is read where nothing was written.
    fn unwritten(&self) -> f64;

    /// A block of one part, in any memory order.
    fn read(&self, ranges: &[Range<usize>], part: Part) -> Result<ArrayD<f64>>;

    /// All its values with every digit, if they are plain integers of 64 bits.
    fn integers(&self) -> Result<Option<Vec<i64>>>;
}

/// The dimensions, from the one that the most chunks lie along, or else the slowest.
pub(crate) fn by_chunks(shape: &[usize], chunk: &[usize]) -> Vec<usize> {
    let mut order: Vec<_> = (0..shape.len()).collect();
    if chunk.len() >= shape.len() {
        order.sort_by_key(|&d| std::cmp::Reverse(shape[d].div_ceil(chunk[d].max(1))));
    }
    order
}
