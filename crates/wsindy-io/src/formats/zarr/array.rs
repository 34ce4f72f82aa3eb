//! A Zarr array, of which only the chunks that a block touches are read.

use std::{
    io::{Read, SeekFrom},
    ops::Range,
    sync::{Arc, OnceLock},
};

use ndarray::{ArrayD, ArrayViewMutD, Dimension, Slice, indices};
use wsindy_model::Result;

use super::{
    codecs::{bound, decode},
    metadata::{Layout, Shard},
    store::{Piece, Store},
};
use crate::{
    cf::Packing,
    fault::{damaged, unreadable},
    limits::{Budget, check_compression, count, reserve},
    scalar::{Part, Scalar},
    stored::{Stored, by_chunks},
};

/// A shard's index has an offset and a length for each chunk.
const ENTRY_BYTES: usize = 16;

type Visit<'a> = dyn FnMut(&[usize], &[u8]) -> Result<()> + 'a;

#[derive(Debug)]
pub(super) struct Array {
    pub store: Arc<Store>,
    pub path: String,
    /// Its folder in the store.
    pub folder: String,
    pub shape: Vec<usize>,
    pub scalar: Scalar,
    /// 2 if it is complex.
    pub parts: usize,
    pub fill: [f64; 2],
    pub packing: Packing,
    pub layout: Result<Layout>,
    pub is_written: OnceLock<Result<()>>,
}

/// The indices of the cells of some size that a range touches, along each dimension.
fn cells(ranges: &[Range<usize>], size: &[usize]) -> impl Iterator<Item = Vec<usize>> {
    let spans: Vec<_> = ranges
        .iter()
        .zip(size)
        .map(|(range, &size)| range.start / size..range.end.div_ceil(size))
        .collect();
    let counts: Vec<_> = spans.iter().map(Range::len).collect();
    indices(counts)
        .into_iter()
        .map(move |at| spans.iter().zip(at.slice()).map(|(span, i)| span.start + i).collect())
}

/// The part of some ranges that lies in one cell.
fn within(ranges: &[Range<usize>], size: &[usize], cell: &[usize]) -> Vec<Range<usize>> {
    let part = |d: usize| {
        ranges[d].start.max(cell[d] * size[d])
            ..ranges[d].end.min((cell[d] + 1).saturating_mul(size[d]))
    };
    (0..ranges.len()).map(part).collect()
}

fn take(from: &mut dyn Piece, at: SeekFrom, most: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    from.seek(at)
        .and_then(|_| from.take(most as u64).read_to_end(&mut bytes))
        .map_err(unreadable)?;
    Ok(bytes)
}

impl Array {
    fn stride(&self) -> usize {
        self.scalar.size * self.parts
    }

    fn layout(&self) -> Result<&Layout> {
        let bytes = count(&self.shape).saturating_mul(self.stride() as u64);
        let stored = |enough| Some(self.store.bytes(&self.folder, enough));
        self.is_written.get_or_init(|| check_compression(&self.path, bytes, stored)).clone()?;
        self.layout.as_ref().map_err(|error| error.clone().about(&self.path))
    }

    /// Copies into `block` what the chunks hold in `ranges`, and leaves the rest as it is.
    fn gather<T: Copy>(
        &self,
        ranges: &[Range<usize>],
        mut block: ArrayViewMutD<T>,
        numbers: impl Fn(&[u8]) -> Result<Vec<T>>,
    ) -> Result<()> {
        let Layout { chunk, order, .. } = self.layout()?;
        let stored: Vec<_> = order.iter().map(|&d| chunk[d]).collect();
        let mut back: Vec<_> = (0..order.len()).collect();
        back.sort_by_key(|&at| order[at]);
        self.each_chunk(ranges, &mut |at, bytes| {
            let values =
                ArrayD::from_shape_vec(stored.clone(), numbers(bytes)?).map_err(damaged)?;
            let common = within(ranges, chunk, at);
            let from = |d: usize, origin: usize| {
                Slice::from(common[d].start - origin..common[d].end - origin)
            };
            let values = values.permuted_axes(back.clone());
            let own = values.slice_each_axis(|about| {
                from(about.axis.index(), at[about.axis.index()] * chunk[about.axis.index()])
            });
            block
                .slice_each_axis_mut(|about| {
                    from(about.axis.index(), ranges[about.axis.index()].start)
                })
                .assign(&own);
            Ok(())
        })
    }

    /// Gives the place and the plain bytes of each chunk in `ranges` that was written.
    fn each_chunk(&self, ranges: &[Range<usize>], visit: &mut Visit) -> Result<()> {
        let Layout { chunk, codecs, shard, prefix, separator, .. } = self.layout()?;
        let size = count(chunk) as usize * self.stride();
        let chunks = |d: usize| shard.as_ref().map_or(1, |shard| shard.chunks[d]);
        let file: Vec<_> = (0..chunk.len()).map(|d| chunk[d].saturating_mul(chunks(d))).collect();
        for place in cells(ranges, &file) {
            let words: Vec<_> = prefix
                .iter()
                .map(|&word| word.into())
                .chain(place.iter().map(usize::to_string))
                .collect();
            let name = if words.is_empty() { "0".into() } else { words.join(separator) };
            let key = format!("{}{name}", self.folder);
            let Some(mut piece) = self.store.open(&key)? else { continue };
            let mut read = || {
                let index = shard.as_ref().map(|shard| index(shard, &mut *piece)).transpose()?;
                for at in cells(&within(ranges, &file, &place), chunk) {
                    let entry =
                        (0..at.len()).fold(0, |entry, d| entry * chunks(d) + at[d] % chunks(d));
                    let [offset, length] =
                        index.as_ref().map_or([0, u64::MAX], |index| index[entry]);
                    if offset != u64::MAX {
                        let bytes = take(
                            &mut *piece,
                            SeekFrom::Start(offset),
                            length.min(bound(size) as u64) as usize,
                        )?;
                        visit(&at, &decode(codecs, bytes, size)?)?;
                    }
                }
                Ok(())
            };
            read().map_err(|error: wsindy_model::Error| error.about(&key))?;
        }
        Ok(())
    }
}

/// The offset and the length of each chunk in a shard. One that is absent has the largest.
fn index(shard: &Shard, piece: &mut dyn Piece) -> Result<Vec<[u64; 2]>> {
    let size = count(&shard.chunks) as usize * ENTRY_BYTES;
    // The only codec that keeps a fixed size is the checksum.
    let stored = size + 4 * shard.index_codecs.len();
    let at =
        if shard.index_is_first { SeekFrom::Start(0) } else { SeekFrom::End(-(stored as i64)) };
    let bytes = decode(&shard.index_codecs, take(piece, at, stored)?, size)?;
    Ok(bytes
        .as_chunks()
        .0
        .as_chunks()
        .0
        .iter()
        .map(|pair: &[[u8; 8]; 2]| pair.map(u64::from_le_bytes))
        .collect())
}

impl Stored for Array {
    fn kind(&self) -> String {
        self.scalar.to_string()
    }

    fn shape(&self) -> Vec<usize> {
        self.shape.clone()
    }

    fn is_complex(&self) -> bool {
        self.parts > 1
    }

    fn slab_dimensions(&self) -> Vec<usize> {
        by_chunks(&self.shape, &self.chunk_shape())
    }

    fn chunk_shape(&self) -> Vec<usize> {
        self.layout.as_ref().map_or(Vec::new(), |layout| layout.chunk.clone())
    }

    fn unwritten(&self) -> f64 {
        self.packing.unwritten()
    }

    fn read(&self, ranges: &[Range<usize>], part: Part) -> Result<ArrayD<f64>> {
        self.layout()?;
        let (side, shape) = (
            usize::from(part == Part::Imaginary),
            ranges.iter().map(Range::len).collect::<Vec<_>>(),
        );
        let mut values = reserve(count(&shape) as usize)?;
        values.resize(count(&shape) as usize, self.fill[side]);
        let mut block = ArrayD::from_shape_vec(shape, values).map_err(damaged)?;
        self.gather(ranges, block.view_mut(), |bytes| {
            let mut values = reserve(bytes.len() / self.stride())?;
            self.scalar.decode(bytes, self.stride(), side * self.scalar.size, &mut values);
            Ok(values)
        })?;
        self.packing.unpack(block.as_slice_mut().expect("the block is whole"));
        Ok(block)
    }

    fn integers(&self) -> Result<Option<Vec<i64>>> {
        if !self.scalar.is_long() || !self.packing.is_plain() {
            return Ok(None);
        }
        self.layout()?;
        Budget::new().spend(&self.path, count(&self.shape))?;
        let mut all = ArrayD::from_elem(self.shape.clone(), self.fill[0] as i64);
        let whole: Vec<_> = self.shape.iter().map(|&length| 0..length).collect();
        self.gather(&whole, all.view_mut(), |bytes| {
            Ok(self.scalar.integers(bytes, 8, 0).unwrap_or_default())
        })?;
        Ok(Some(all.into_raw_vec_and_offset().0))
    }
}
