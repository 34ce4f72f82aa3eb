//! How a Zarr array's chunks became bytes, and the way back.

use std::io::Read;

use crc::{CRC_32_ISCSI, Crc, Table};
use flate2::read::MultiGzDecoder;
use serde_json::Value;
use wsindy_model::{Error, Result};

use crate::{
    fault::{damaged, unreadable},
    hdf5::Compression,
};

static CRC32C: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISCSI);

/// A step from bytes to bytes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Codec {
    Shared(Compression),
    Gzip,
    Lz4,
    Checksum,
}

impl Codec {
    /// The codec of a name and its settings. There is none for a step that needs no undoing.
    pub fn named(name: &str, settings: &Value) -> Result<Option<Self>> {
        Ok(Some(match name.trim_start_matches("numcodecs.") {
            "zstd" => Self::Shared(Compression::Zstandard),
            "blosc" => Self::Shared(Compression::Blosc),
            "zlib" => Self::Shared(Compression::Zlib),
            "shuffle" => Self::Shared(Compression::Shuffle(
                settings["elementsize"].as_u64().unwrap_or(4) as u32,
            )),
            "gzip" => Self::Gzip,
            "lz4" => Self::Lz4,
            "crc32c" if settings["location"] != "start" => Self::Checksum,
            "bitround" => return Ok(None),
            other => return Err(unsupported(&format!("the codec {other:?}"))),
        }))
    }

    fn undo(self, mut bytes: Vec<u8>, limit: usize) -> Result<Vec<u8>> {
        match self {
            Self::Shared(compression) => compression.undo(&bytes, limit),
            Self::Gzip => {
                let mut plain = Vec::new();
                MultiGzDecoder::new(&bytes[..])
                    .take(limit as u64)
                    .read_to_end(&mut plain)
                    .map_err(unreadable)?;
                Ok(plain)
            }
            Self::Lz4 => {
                let (size, block) = lz4_flex::block::uncompressed_size(&bytes).map_err(damaged)?;
                lz4_flex::decompress(block, size.min(limit)).map_err(damaged)
            }
            Self::Checksum => match bytes.split_last_chunk() {
                Some((rest, &sum)) if CRC32C.checksum(rest) == u32::from_le_bytes(sum) => {
                    bytes.truncate(rest.len());
                    Ok(bytes)
                }
                _ => Err(damaged("a checksum does not match")),
            },
        }
    }
}

/// More than any codec makes of so many bytes.
pub(super) fn bound(bytes: usize) -> usize {
    2 * bytes + 1024
}

/// Undoes the codecs, which must leave `size` bytes.
pub(super) fn decode(codecs: &[Codec], bytes: Vec<u8>, size: usize) -> Result<Vec<u8>> {
    let plain =
        codecs.iter().rev().try_fold(bytes, |bytes, codec| codec.undo(bytes, bound(size)))?;
    if plain.len() != size {
        return Err(damaged(format!("a chunk has {} bytes, and not {size}", plain.len())));
    }
    Ok(plain)
}

pub(super) fn unsupported(what: &str) -> Error {
    Error::input(
        format!("it is stored with {what}, which wsindy does not read"),
        "Convert the store in Python, with `xarray.open_zarr(OLD).to_netcdf(NEW)`",
    )
}
