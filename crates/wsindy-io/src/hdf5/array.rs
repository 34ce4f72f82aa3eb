//! A numeric data set that is read a block at a time, and unpacked as netCDF's conventions say.

use std::{fmt, ops::Range};

use ndarray::ArrayD;
use rust_hdf5::{ByteOrder, DatatypeMessage, FillValue, H5Dataset, H5Type};
use wsindy_model::{Error, Result};

use super::{Reader, reader::guarded};
use crate::{
    cf::Packing,
    fault::damaged,
    limits::{Budget, check_compression, count, reserve},
    scalar::{Class, Part, Scalar},
    stored::{Stored, by_chunks},
};

/// The type of a plain number.
pub(crate) fn scalar(datatype: &DatatypeMessage) -> Option<Scalar> {
    let (class, size, order) = match datatype {
        DatatypeMessage::FixedPoint { size, byte_order, signed, .. } => {
            (if *signed { Class::Signed } else { Class::Unsigned }, size, byte_order)
        }
        DatatypeMessage::FloatingPoint { size, byte_order, .. } => {
            (datatype.ieee_format().map(|_| Class::Float)?, size, byte_order)
        }
        // PyTables' truth values.
        DatatypeMessage::BitField { size: size @ 1, byte_order, .. } => {
            (Class::Unsigned, size, byte_order)
        }
        DatatypeMessage::Enum { base, .. } => return scalar(base),
        _ => return None,
    };
    Scalar::new(class, *size as usize, *order == ByteOrder::BigEndian)
}

/// The type and offsets of a complex number's real and imaginary parts.
fn complex(datatype: &DatatypeMessage) -> Option<(Scalar, Vec<usize>)> {
    let DatatypeMessage::Compound { members, size } = datatype else { return None };
    let part = |names: [&str; 4]| {
        let member = members.iter().find(|m| names.contains(&m.name.to_lowercase().as_str()))?;
        Some((scalar(&member.datatype)?, member.offset as usize))
    };
    let (kind, real) = part(["r", "re", "real", "real_part"])?;
    let (same, imaginary) = part(["i", "im", "imag", "imaginary"])?;
    let packed = *size as usize == 2 * kind.size && real + imaginary == kind.size;
    (kind == same && packed).then(|| (kind, vec![real, imaginary]))
}

pub(crate) struct DiskArray {
    dataset: H5Dataset,
    path: String,
    scalar: Scalar,
    /// The offset of the real part, and of the imaginary part if there is one.
    offsets: Vec<usize>,
    /// Whether the dimensions are stored in reverse, as MATLAB does.
    reversed: bool,
    packing: Packing,
    /// The file's size, unless the values lie in other files.
    file_bytes: Option<u64>,
    /// A file with some of the values that is not there. HDF5 would give zeros for them.
    absent: Option<String>,
}

impl fmt::Debug for DiskArray {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DiskArray({})", self.path)
    }
}

impl DiskArray {
    /// The data set at `path`, if it holds real or complex numbers.
    pub(crate) fn open(file: &Reader, path: &str, reversed: bool, netcdf: bool) -> Option<Self> {
        let dataset = guarded(|| file.file.dataset(path)).ok().filter(|found| !found.is_null())?;
        let datatype = guarded(|| dataset.datatype()).ok()?;
        let (scalar, offsets) =
            scalar(&datatype).map(|real| (real, vec![0])).or_else(|| complex(&datatype))?;
        let (mut packing, scalar) = Packing::new(&file.attributes(path), scalar, netcdf);
        // netCDF's fills are in its attributes and its defaults.
        if let (false, Ok(FillValue::UserDefined(bytes))) = (netcdf, dataset.fill_value())
            && bytes.len() == scalar.size
        {
            let mut fill = Vec::new();
            scalar.decode(&bytes, scalar.size, 0, &mut fill);
            packing.fill_with(fill[0]);
        }
        let sources = dataset.virtual_mappings().unwrap_or_default();
        let mut names = sources.iter().map(|source| &source.source_file_name);
        let absent = names.find(|name| file.lacks_source(name)).cloned();
        let elsewhere =
            !sources.is_empty() || dataset.external_files().is_ok_and(|list| !list.is_empty());
        let file_bytes = file.bytes().filter(|_| !elsewhere);
        Some(Self {
            dataset,
            path: path.into(),
            scalar,
            offsets,
            reversed,
            packing,
            file_bytes,
            absent,
        })
    }

    /// Whether the library gives only the whole of it, as it cannot swap the bytes of a record.
    pub(crate) fn is_read_whole(&self) -> bool {
        self.is_complex() && self.scalar.big_endian != cfg!(target_endian = "big")
    }

    /// Whether each chunk has one index of the last dimension, as when frames were appended there.
    fn is_in_frames(&self, counts: &[usize]) -> bool {
        let Some((&frames, frame)) = counts.split_last() else { return false };
        let thin =
            self.dataset.chunk_dims().is_some_and(|chunk| chunk.get(frame.len()) == Some(&1));
        thin && !self.is_read_whole() && frames > 1 && count(frame) >= 256
    }

    /// Reads a frame at a time. The library would interleave the frames value by value.
    fn frames(
        &self,
        mut starts: Vec<usize>,
        mut counts: Vec<usize>,
        offset: usize,
    ) -> Result<ArrayD<f64>> {
        let (last, mut values) = (counts.len() - 1, reserve(count(&counts) as usize)?);
        let frames = std::mem::replace(&mut counts[last], 1);
        for _ in 0..frames {
            values.extend(self.values(&starts, &counts, offset)?);
            starts[last] += 1;
        }
        let stack = ArrayD::from_shape_vec([&[frames], &counts[..last]].concat(), values);
        Ok(stack.map_err(damaged)?.permuted_axes((1..=last).chain([0]).collect::<Vec<_>>()))
    }

    /// The stored numbers of a block, in row-major order.
    fn values(&self, starts: &[usize], counts: &[usize], offset: usize) -> Result<Vec<f64>> {
        match (self.scalar.class, self.scalar.size * self.offsets.len()) {
            _ if counts.is_empty() || self.is_read_whole() => {
                let bytes = guarded(|| self.dataset.read_raw_bytes())?;
                self.decode(self.scalar, &bytes, offset)
            }
            (Class::Float, 8) if !self.is_complex() => {
                guarded(|| self.dataset.read_slice(starts, counts))
            }
            (_, 1) => self.block::<1>(starts, counts, offset),
            (_, 2) => self.block::<2>(starts, counts, offset),
            (_, 4) => self.block::<4>(starts, counts, offset),
            (_, 8) => self.block::<8>(starts, counts, offset),
            _ => self.block::<16>(starts, counts, offset),
        }
    }

    fn block<const N: usize>(
        &self,
        starts: &[usize],
        counts: &[usize],
        at: usize,
    ) -> Result<Vec<f64>> {
        let records = guarded(|| self.dataset.read_slice::<Bytes<N>>(starts, counts))?;
        let records: Vec<_> = records.into_iter().map(|record| record.0).collect();
        // The library has put the bytes in this machine's order.
        let native = Scalar { big_endian: cfg!(target_endian = "big"), ..self.scalar };
        self.decode(native, records.as_flattened(), at)
    }

    fn decode(&self, scalar: Scalar, records: &[u8], offset: usize) -> Result<Vec<f64>> {
        let stride = scalar.size * self.offsets.len();
        let mut values = reserve(records.len() / stride)?;
        scalar.decode(records, stride, offset, &mut values);
        Ok(values)
    }

    fn check_written(&self) -> Result<()> {
        if let Some(file) = &self.absent {
            return Err(Error::input(
                format!("{} has its values in {file}, which is not there", self.path),
                "Copy that file too, to the same place beside this one",
            ));
        }
        let bytes = count(&self.dataset.shape()).saturating_mul(self.scalar.size as u64);
        check_compression(&self.path, bytes, |_| self.file_bytes)
    }

    fn oriented(&self, mut list: Vec<usize>) -> Vec<usize> {
        if self.reversed {
            list.reverse();
        }
        list
    }
}

impl Stored for DiskArray {
    fn kind(&self) -> String {
        self.scalar.to_string()
    }

    fn shape(&self) -> Vec<usize> {
        self.oriented(self.dataset.shape())
    }

    fn is_complex(&self) -> bool {
        self.offsets.len() > 1
    }

    fn slab_dimensions(&self) -> Vec<usize> {
        let shape = self.dataset.shape();
        let order = by_chunks(&shape, &self.dataset.chunk_dims().unwrap_or_default());
        order.into_iter().map(|d| if self.reversed { shape.len() - 1 - d } else { d }).collect()
    }

    fn chunk_shape(&self) -> Vec<usize> {
        let chunk = self.dataset.chunk_dims().unwrap_or_default();
        self.oriented(chunk.into_iter().take(self.dataset.shape().len()).collect())
    }

    fn unwritten(&self) -> f64 {
        self.packing.unwritten()
    }

    fn read(&self, ranges: &[Range<usize>], part: Part) -> Result<ArrayD<f64>> {
        self.check_written()?;
        let starts = self.oriented(ranges.iter().map(|range| range.start).collect());
        let counts = self.oriented(ranges.iter().map(Range::len).collect());
        let offset = self.offsets[usize::from(part == Part::Imaginary)];
        let about = |error: Error| error.about(&self.path);
        let mut block = if self.is_in_frames(&counts) {
            self.frames(starts, counts, offset).map_err(about)?
        } else {
            let values = self.values(&starts, &counts, offset).map_err(about)?;
            ArrayD::from_shape_vec(counts, values).map_err(damaged)?
        };
        self.packing.unpack(block.as_slice_memory_order_mut().expect("the block is whole"));
        Ok(if self.reversed { block.reversed_axes() } else { block })
    }

    fn integers(&self) -> Result<Option<Vec<i64>>> {
        if !self.scalar.is_long() || self.is_complex() || !self.packing.is_plain() {
            return Ok(None);
        }
        self.check_written()?;
        Budget::new().spend(&self.path, count(&self.dataset.shape()))?;
        Ok(self.scalar.integers(&guarded(|| self.dataset.read_raw_bytes())?, 8, 0))
    }
}

/// An element of any type, as its bytes.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Bytes<const N: usize>([u8; N]);

impl<const N: usize> H5Type for Bytes<N> {
    fn hdf5_type() -> DatatypeMessage {
        DatatypeMessage::Opaque { size: N as u32, tag: String::new() }
    }

    fn element_size() -> usize {
        N
    }
}
