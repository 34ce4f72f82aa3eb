//! The HDF5 library's decompressors, for other formats that use the same ones.

use rust_hdf5::format::messages::filter::{self, Filter, FilterPipeline};
use wsindy_model::Result;

use super::reader::guarded;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Compression {
    Zlib,
    Zstandard,
    Blosc,
    /// The bytes of elements of this size, sorted by their place in the element.
    Shuffle(u32),
}

impl Compression {
    /// The bytes as they were, of which there may be at most `limit`.
    pub fn undo(self, bytes: &[u8], limit: usize) -> Result<Vec<u8>> {
        let (id, cd_values) = match self {
            Self::Zlib => (filter::FILTER_DEFLATE, Vec::new()),
            Self::Zstandard => (filter::FILTER_ZSTD, Vec::new()),
            Self::Blosc => (filter::FILTER_BLOSC, Vec::new()),
            Self::Shuffle(size) => (filter::FILTER_SHUFFLE, vec![size]),
        };
        let pipeline = FilterPipeline { filters: vec![Filter { id, flags: 0, cd_values }] };
        guarded(|| Ok(filter::reverse_filters_masked_bounded(&pipeline, bytes, 0, limit)?))
    }
}
